"""Short circuits on buses and along lines."""

from functools import cache
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from gridsim.components.base import PHASES, Nodes, Phases, PowerCircuit
from gridsim.components.fault_models import PathModel
from gridsim.errors import ScenarioError
from gridsim.parameters import Name, NonNegative, Number, Positive
from gridsim.solver.circuit import EARTH, across

FAULT_TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG")
_BY_LETTERS = {"".join(sorted(name)): name for name in FAULT_TYPES}
_PATHS = ("AG", "BG", "CG", "AB", "BC", "CA")
# Small letters are the phases of the other circuit.
_CROSS_PATHS = (*map(str.lower, _PATHS[3:]), *(own + other for own in "GABC" for other in "abc"))


def fault_type(text: Any) -> str:
    """The standard name of a fault type, from spellings such as `ag`, `A-G`, `AN` or `AC`."""
    letters = str(text).upper().translate(str.maketrans("NE", "GG", "-_ "))
    if name := _BY_LETTERS.get("".join(sorted(letters))):
        return name
    raise ValueError(f"must be one of {', '.join(FAULT_TYPES)}")


FaultType = Annotated[str, BeforeValidator(fault_type)]


def _type_or_phase(text: Any) -> str:
    return letter if (letter := str(text).upper()) in tuple(PHASES) else fault_type(text)


class FaultPaths(NamedTuple):
    """The switches AG BG CG AB BC CA. Every fault has all six, so all types can share lanes.

    A cross-circuit fault has a further one for each path that touches the other circuit.
    """

    switches: tuple[int, ...]
    nodes: Nodes
    cross_phases: str = ""

    def of_type(self, name: str) -> list[int]:
        return [self.switches[k] for k in _paths_joining(name + self.cross_phases.lower())]


@cache
def _paths_joining(conductors: str) -> list[int]:
    return [
        k
        for k, path in enumerate(_PATHS + _CROSS_PATHS)
        if set(path) <= set(conductors) and ("G" in path) == ("G" in conductors)
    ]


class Fault(PathModel):
    """A short circuit. It is permanent unless temporary or duration_s says otherwise."""

    line: Name | None = Field(None, description="The faulted line")
    distance_km: NonNegative | None = Field(None, description="From the line's first bus")
    bus: Name | None = Field(None, description="In place of line: the faulted bus")
    type: Annotated[str, BeforeValidator(_type_or_phase)] = Field(
        description=f"{' '.join(FAULT_TYPES)}; with cross_line, also A, B or C alone"
    )
    cross_line: Name | None = Field(
        None, description="For a cross-circuit fault: the line that is coupled to line"
    )
    cross_phases: Phases | None = Field(
        None, description='The phases of cross_line that join the fault, such as "B"'
    )
    ground_resistance_ohm: NonNegative = Field(0, description="From the earth point to earth")
    time_s: NonNegative = Field(description="When it starts")
    inception_deg: Number | None = Field(
        None,
        description="Delays it until phase A's voltage at the fault has this angle, "
        "0 being its rising zero",
    )
    duration_s: Positive | None = Field(
        None, description="After this long, each path goes out at its next current zero"
    )
    temporary: bool = Field(False, description="Each path goes out once its current has stopped")
    extinction_a: Positive = Field(
        150, description="Stopped means: for one cycle under this, and under 10 % of its peak"
    )
    evolves_to: FaultType | None = Field(None, description="The type that it spreads to")
    evolves_after_s: Positive | None = Field(None, description="Time from inception to that")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.line is None) == (self.bus is None):
            raise ScenarioError("say where it is: either line with distance_km, or bus.")
        if (self.line is None) != (self.distance_km is None):
            raise ScenarioError("line and distance_km go together. Give both, or bus alone.")
        if (self.cross_line is None) != (self.cross_phases is None):
            raise ScenarioError("cross_line and cross_phases go together. Give both or neither.")
        if len(self.type) == 1 and not self.cross_line:
            raise ScenarioError(
                f'type = "{self.type}" must be one of {", ".join(FAULT_TYPES)}. '
                "One phase alone needs cross_line and cross_phases."
            )
        if (self.evolves_to is None) != (self.evolves_after_s is None):
            raise ScenarioError("evolves_to and evolves_after_s go together. Give both or neither.")
        if self.evolves_to and not set(self.type) <= set(self.evolves_to):
            raise ScenarioError(
                f"{self.type} cannot evolve to {self.evolves_to}: a fault only spreads. "
                "For one that moves, use two faults and give the first a duration_s."
            )
        if self.duration_s and self.duration_s <= (self.evolves_after_s or 0):
            raise ScenarioError(
                "it ends before it evolves. Make duration_s exceed evolves_after_s."
            )
        return self

    def add_at(self, circuit: PowerCircuit, nodes: Nodes, cross_nodes: Nodes = ()) -> FaultPaths:
        earth = EARTH
        if self.ground_resistance_ohm:
            earth = circuit.node(conductor=False)
            circuit.resistor(across(earth), self.ground_resistance_ohm)
        node = dict(zip("GABCabc", (earth, *nodes, *cross_nodes), strict=False))
        paths = _PATHS + _CROSS_PATHS if cross_nodes else _PATHS
        switches = [self.add_path(circuit, node[path[0]], node[path[1]]) for path in paths]
        return FaultPaths(tuple(switches), nodes, self.cross_phases or "")
