"""Distance protection (ANSI 21): settings. The comparators are in distance_loops.py."""

import cmath
import math
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridsim.arrays import Complexes
from gridsim.errors import ScenarioError
from gridsim.parameters import NonNegative, Number, Parameters, Positive
from gridsim.protection.distance_loops import measure_zones
from gridsim.protection.element import (
    Element,
    Phases,
    PhasorMethod,
    Running,
    Signal,
    pickup_and_operate,
)
from gridsim.protection.quantities import Quantities
from gridsim.protection.site import Site

_DEFAULT_ZONES = {"zone1": (80, 0.0), "zone2": (120, 0.35), "zone3": (200, 1.0)}
_LEAST_POLARISING_PU = 0.02


class Zone(Parameters):
    """Zones 1, 2 and 3 reach 80, 120 and 200 % after 0, 0.35 and 1 s unless told otherwise."""

    enabled: bool = Field(True, description="false turns the zone off")
    reach_percent: Positive | None = Field(None, description="Of the line's impedance")
    reach_ohm: Positive | None = Field(
        None, description="In its place: primary ohms along the line angle"
    )
    delay_s: NonNegative | None = Field(None, description="From pickup to operation")
    direction: Literal["forward", "reverse"] = Field("forward", description="Where it looks")
    resistance_ohm: Positive | None = Field(
        None,
        description="Quadrilateral: resistive reach; half the reach, at least 10 ohm, if not given",
    )

    @model_validator(mode="after")
    def _check_reach(self) -> Self:
        if self.reach_percent and self.reach_ohm:
            raise ScenarioError("reach_percent and reach_ohm are both given. Keep one.")
        return self


class Distance(Element):
    """Six loops in three zones, polarised by the memorised positive-sequence voltage."""

    estimator: PhasorMethod | None = Field(None, description="The relay's if not given")
    shape: Literal["mho", "quadrilateral"] = Field("mho", description="Of every zone")
    zone1: Zone = Field(Zone(), description="The underreaching zone")
    zone2: Zone = Field(
        Zone(), description="The overreaching zone, which also keys a transfer trip"
    )
    zone3: Zone = Field(Zone(), description="The back-up zone")
    line_ohm: tuple[NonNegative, Positive] | None = Field(
        None, description="Positive-sequence [R, X] of the whole line; the line's own if not given"
    )
    k0: tuple[NonNegative, Number] | None = Field(
        None,
        description="Residual compensation (Z0 - Z1) / 3 Z1, as [size, degrees]",
    )
    tilt_deg: Number = Field(
        -3, ge=-30, le=30, description="Quadrilateral: slope of the reactance line"
    )
    minimum_current_a: Positive = Field(
        100, description="Least phase and residual current to measure"
    )
    confirm_cycles: NonNegative = Field(
        0.25, description="A loop must stay in a zone this long to pick up"
    )

    @property
    def zones(self) -> dict[str, Zone]:
        return {name: zone for name in _DEFAULT_ZONES if (zone := getattr(self, name)).enabled}

    def settled(self, site: Site) -> Self:
        line_ohm = complex(*self.line_ohm) if self.line_ohm else site.z1_ohm
        update: dict[str, object] = {"line_ohm": (line_ohm.real, line_ohm.imag)}
        if self.k0 is None:
            size, angle = cmath.polar((site.z0_ohm / site.z1_ohm - 1) / 3)
            update["k0"] = (size, math.degrees(angle))
        for name, zone in self.zones.items():
            percent, delay_s = _DEFAULT_ZONES[name]
            reach_ohm = zone.reach_ohm or (zone.reach_percent or percent) / 100 * abs(line_ohm)
            update[name] = zone.model_copy(
                update={
                    "reach_percent": None,
                    "reach_ohm": reach_ohm,
                    "delay_s": delay_s if zone.delay_s is None else zone.delay_s,
                    "resistance_ohm": zone.resistance_ohm or max(reach_ohm / 2, 10.0),
                }
            )
        settled = self.model_copy(update=update)
        settled._check_zones()
        return settled

    def _check_zones(self) -> None:
        if not (zones := self.zones):
            raise ScenarioError("every zone is turned off. Enable one, or disable the element.")
        forward = [(n, z.reach_ohm or 0) for n, z in zones.items() if z.direction == "forward"]
        for (inner, near), (outer, far) in pairwise(forward):
            if near > far:
                raise ScenarioError(
                    f"{inner} reaches {near:.4g} ohm, beyond {outer} at {far:.4g}. Shorten {inner} "
                    f"or lengthen {outer}."
                )

    def outline(self, zone: Zone) -> Complexes:
        """A settled zone in the impedance plane; for a mho, without its growth by polarisation."""
        angle = cmath.rect(1, cmath.phase(complex(*self.line_ohm or ())))
        reach, width = angle * (zone.reach_ohm or 0), zone.resistance_ohm or 0
        if self.shape == "mho":
            points = reach / 2 * (1 + np.exp(1j * np.linspace(0, 2 * np.pi, 97)))
        else:
            sides, rise = np.array([-width, width]), math.tan(math.radians(self.tilt_deg))
            top = reach + sides + angle * rise * sides / (angle.imag - rise * angle.real)
            bottom = sides - angle * sides * angle.real
            points = np.array([*top, *bottom[::-1], top[0]])
        return points if zone.direction == "forward" else -points

    def start(self, name: str, quantities: Quantities) -> Running:
        site, phasors = quantities.site, quantities.phasors(self.estimator)
        assert self.line_ohm and self.k0
        signals: list[Signal] = []
        rows = []
        for zone_name, zone in self.zones.items():
            signals += pickup_and_operate(zone_name, zone_name == "zone1", zone_name != "zone3")
            sign, delay = (
                1 if zone.direction == "forward" else -1,
                site.samples_in(zone.delay_s or 0),
            )
            rows.append((sign, zone.reach_ohm, zone.resistance_ohm, delay))
        # A zone looking backwards, which never trips: a transfer trip needs to know of such faults.
        signals.append(Signal("reverse_pickup"))
        rows.append((-1, *max(row[1:3] for row in rows), 0))
        zones, counts = np.array(rows, float), np.zeros((len(rows), 8), np.int64)
        settings = (
            cmath.rect(1, cmath.phase(complex(*self.line_ohm))),
            cmath.rect(self.k0[0], math.radians(self.k0[1])),
            self.shape == "mho",
            cmath.rect(1, math.radians(self.tilt_deg)),
            float(self.minimum_current_a),
            _LEAST_POLARISING_PU * site.phase_v,
            site.samples_in(self.confirm_cycles / site.frequency_hz),
        )

        def process() -> Phases:
            volts, amperes, memory = phasors.voltages, phasors.currents, phasors.memory
            phases = np.empty((len(signals), len(memory)), np.uint8)
            measure_zones(phases, volts, amperes, memory, zones, counts, *settings)
            return phases

        return Running(signals, process)
