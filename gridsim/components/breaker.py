"""Circuit breakers."""

from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from gridsim.components.base import PHASES, Nodes, Phases, PowerCircuit
from gridsim.components.place import Place
from gridsim.errors import ScenarioError
from gridsim.parameters import Name, NonNegative, Number, Positive
from gridsim.solver.circuit import across

CONTACT_OHM = 1e-5


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Times = Annotated[list[NonNegative], BeforeValidator(_as_list)]


class Contacts(NamedTuple):
    """A breaker's switches, by pole, and the nodes on its bus side."""

    main: tuple[int, ...]
    resistor: tuple[int, ...]
    bus_nodes: Nodes


class Breaker(Place):
    """A breaker at a terminal, or between two buses. Each pole opens at its own current zero."""

    buses: tuple[Name, Name] | None = Field(None, description="In place of a terminal: two buses")
    closed: bool | None = Field(
        None, description="State at t = 0; closed unless its first scheduled command is to close"
    )
    operating_time_ms: NonNegative = Field(33, description="From command to contact parting")
    closing_time_ms: NonNegative | None = Field(
        None, description="From command to contact making; operating_time_ms if not given"
    )
    open_at_s: Times = Field([], description="Time of a scheduled open command, or a list of times")
    close_at_s: Times = Field([], description="Time of a scheduled close command, or a list")
    after_fault: Name | None = Field(
        None, description="Those times count from this fault's inception, not from t = 0"
    )
    poles: Phases = Field(
        PHASES, description="The poles that scheduled commands move; the others start closed"
    )
    pole_scatter_ms: tuple[NonNegative, NonNegative, NonNegative] = Field(
        (0, 0, 0), description="Extra delay of poles A, B and C, opening and closing"
    )
    close_angle_deg: Number | tuple[Number, Number, Number] | None = Field(
        None,
        description="Point on wave: the poles wait for this angle of the bus's phase A voltage, "
        "0 being its rising zero. With three angles, each pole waits for its own phase",
    )
    closing_resistor_ohm: Positive | None = Field(None, description="Pre-insertion resistor")
    insertion_time_ms: Positive = Field(8, description="How long that resistor is in circuit")
    chop_current_a: Positive = Field(0.01, description="A current this small counts as a zero")

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if bool(self.buses) == bool(self.line or self.equipment) or (self.buses and self.bus):
            raise ScenarioError("say where it is: line and bus, or equipment, or two buses.")
        if both := set(self.open_at_s) & set(self.close_at_s):
            raise ScenarioError(f"open_at_s and close_at_s are both {min(both):g}. Move one.")
        return self

    def starts_closed(self, pole: str) -> bool:
        if self.closed is not None:
            return self.closed
        never = float("inf")
        closes_first = min(self.close_at_s, default=never) < min(self.open_at_s, default=never)
        return not (closes_first and pole in self.poles)

    def add_between(self, circuit: PowerCircuit, bus_nodes: Nodes, far_nodes: Nodes) -> Contacts:
        rows = list(map(across, bus_nodes, far_nodes))
        main = [
            circuit.switch(row, CONTACT_OHM, self.starts_closed(pole))
            for row, pole in zip(rows, PHASES, strict=True)
        ]
        ohms = self.closing_resistor_ohm
        resistor = [circuit.switch(row, ohms) for row in rows] if ohms else []
        return Contacts(tuple(main), tuple(resistor), bus_nodes)
