"""The cross-section of an overhead line."""

import math
from itertools import combinations
from typing import Annotated, Self

from pydantic import Field, model_validator

from gridsim.errors import ScenarioError
from gridsim.parameters import Count, NonNegative, Number, Parameters, Positive

Position = tuple[Annotated[Number, Field(ge=-500, le=500)], Annotated[Positive, Field(le=500)]]
_LEAST_HEIGHT_M = 1.0


class Wires(Parameters):
    """Like conductors or bundles: the phases of a circuit, or the earth wires."""

    positions_m: tuple[Position, ...] = Field(
        min_length=1,
        max_length=8,
        description="[[x, height], ...] at the tower; for a circuit, of phases A, B and C",
    )
    sag_m: NonNegative = Field(0, description="At mid-span. The mean height is 2/3 of it lower")
    diameter_mm: Positive = Field(ge=1, le=500, description="Of one conductor")
    core_diameter_mm: NonNegative = Field(
        0, description="Of a core that carries no current, such as the steel of ACSR"
    )
    dc_ohm_per_km: Positive = Field(
        ge=1e-4, le=100, description="Of one conductor, at its working temperature"
    )
    relative_permeability: Positive = Field(1, le=1e4, description="Above 1 for steel wires")
    bundle: Count = Field(1, le=12, description="Conductors in each bundle, on a regular polygon")
    bundle_spacing_mm: Positive | None = Field(None, description="Between neighbours in a bundle")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.core_diameter_mm > 0.99 * self.diameter_mm:
            raise ScenarioError("core_diameter_mm leaves no metal. Keep it under diameter_mm.")
        if self.bundle > 1 and (self.bundle_spacing_mm or 0) <= self.diameter_mm:
            raise ScenarioError(
                f"bundle = {self.bundle} needs a bundle_spacing_mm above diameter_mm. "
                "Give it in mm; 457 is usual."
            )
        if min(y for _, y in self.positions_m) - self.sag_m - self.outer_radius_m < _LEAST_HEIGHT_M:
            raise ScenarioError(
                f"a conductor hangs less than {_LEAST_HEIGHT_M:g} m above the earth. "
                "Give positions_m as [x, height] in metres, or lessen sag_m."
            )
        return self

    @property
    def _circle_m(self) -> float:
        if self.bundle == 1:
            return 0.0
        return (self.bundle_spacing_mm or 0) / 2000 / math.sin(math.pi / self.bundle)

    @property
    def outer_radius_m(self) -> float:
        return self._circle_m + self.diameter_mm / 2000

    @property
    def equivalent_radius_m(self) -> float:
        """Of the one conductor that has a bundle's outer field."""
        count = self.bundle
        return float(
            (count * self.diameter_mm / 2000 * self._circle_m ** (count - 1)) ** (1 / count)
        )

    @property
    def mean_positions_m(self) -> list[tuple[float, float]]:
        return [(x, y - 2 / 3 * self.sag_m) for x, y in self.positions_m]


class Tower(Parameters):
    """The conductors of one or two circuits, and their earth wires."""

    circuit: Wires = Field(description="The three phases")
    second_circuit: Wires | None = Field(None, description="Those of a second circuit")
    earth_wires: Wires | None = Field(None, description="Shield wires, earthed at every tower")
    segmented_earth_wires: bool = Field(
        False, description="The earth wires are cut into insulated lengths, and carry no current"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("circuit", "second_circuit"):
            if (wires := getattr(self, key)) and len(wires.positions_m) != 3:
                raise ScenarioError(
                    f"{key} has {len(wires.positions_m)} positions_m. Give one for each of the "
                    "three phases; for a bundle, that of its centre."
                )
        groups = filter(None, (self.circuit, self.second_circuit, self.earth_wires))
        discs = [(at, each.outer_radius_m) for each in groups for at in each.mean_positions_m]
        for (first, radius), (second, other_radius) in combinations(discs, 2):
            if math.dist(first, second) <= radius + other_radius:
                raise ScenarioError(
                    f"two conductors touch at x = {first[0]:g} m. Move one in positions_m."
                )
        return self
