"""A relay's settings. A field that holds an Element registers it."""

from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator

from gridsim.errors import ScenarioError
from gridsim.instruments.measurement import Measurement
from gridsim.parameters import Name, Positive, table_class
from gridsim.protection.differential import Differential
from gridsim.protection.distance import Distance
from gridsim.protection.element import Element, Function, PhasorMethod
from gridsim.protection.frequency import Overfrequency, RateOfChangeOfFrequency, Underfrequency
from gridsim.protection.locator import Locator
from gridsim.protection.overcurrent import (
    Instantaneous,
    InstantaneousEarth,
    TimeOvercurrent,
    TimeOvercurrentEarth,
)
from gridsim.protection.python_relays import class_or_reference, reference_to
from gridsim.protection.site import Site
from gridsim.protection.transfer_trip import TransferTrip
from gridsim.protection.tripping import Reclose
from gridsim.protection.voltage import Overvoltage, Undervoltage

SAMPLES_PER_CYCLE = 32
_FEWEST_SAMPLES_PER_CYCLE = 8

PythonClass = Annotated[Any, PlainValidator(class_or_reference), PlainSerializer(reference_to)]


class Relay(Measurement):
    """A numerical relay. Each element is a table within it; an empty one takes derived settings."""

    sample_rate_hz: Positive | None = Field(None, le=1e6, description="32 a cycle if not given")
    trips: list[Name] = Field([], description="The breakers that it opens and recloses")
    tripping: Literal["three_pole", "single_pole"] = Field(
        "three_pole", description="single_pole: zone 1, POTT and differential may trip one pole"
    )
    estimator: PhasorMethod = Field(
        "full_cycle", description="The phasor estimator of its elements"
    )
    memory_ms: Positive = Field(50, description="Time constant of the polarising voltage's memory")
    rated_kv: Positive | None = Field(
        None, description="Base of per-unit settings; the bus's if not given"
    )
    record: bool = Field(False, description="Keep its samples and signals as a record of its name")
    python: PythonClass | None = Field(
        None, description='In place of elements: your own class, as "file.py:Class"'
    )
    settings: dict[str, Any] = Field({}, description="Keys for that class's setup method")

    distance: Distance | None = None
    differential: Differential | None = None
    instantaneous: Instantaneous | None = None
    instantaneous_earth: InstantaneousEarth | None = None
    time_overcurrent: TimeOvercurrent | None = None
    time_overcurrent_earth: TimeOvercurrentEarth | None = None
    undervoltage: Undervoltage | None = None
    overvoltage: Overvoltage | None = None
    underfrequency: Underfrequency | None = None
    overfrequency: Overfrequency | None = None
    rocof: RateOfChangeOfFrequency | None = None
    pott: TransferTrip | None = None
    reclose: Reclose | None = None
    locator: Locator | None = None

    @property
    def functions(self) -> dict[str, Any]:
        """The tables that are present and enabled."""
        values = vars(self)
        return {key: each for key in _function_keys() if (each := values[key]) and each.enabled}

    @property
    def elements(self) -> dict[str, Element]:
        return {key: each for key, each in self.functions.items() if isinstance(each, Element)}

    def rate_hz(self, solver_rate_hz: float, frequency_hz: float) -> float:
        return self.sample_rate_hz or SAMPLES_PER_CYCLE * frequency_hz

    def to_dict(self) -> dict[str, Any]:
        """A class stays a class, so that a changed copy of the relay needs no new permission."""
        return super().to_dict() | ({"python": self.python} if self.python else {})

    def check(self, solver_rate_hz: float, frequency_hz: float) -> None:
        super().check(solver_rate_hz, frequency_hz)
        functions = self.functions
        if self.python and functions:
            raise ScenarioError(f"it has both python and {next(iter(functions))}. Use two relays.")
        if self.settings and not self.python:
            raise ScenarioError(
                "settings is for a Python relay. Put the keys in an element's table."
            )
        if not self.python and not self.elements:
            raise ScenarioError('it has no element. Add one, or a preset such as "distance".')
        if "pott" in functions and not (
            "distance" in functions and functions["distance"].zone2.enabled
        ):
            raise ScenarioError("pott is keyed by zone 2. Add a distance element with that zone.")
        if self.rate_hz(solver_rate_hz, frequency_hz) < _FEWEST_SAMPLES_PER_CYCLE * frequency_hz:
            least_hz = _FEWEST_SAMPLES_PER_CYCLE * frequency_hz
            raise ScenarioError(f"sample_rate_hz is too low. It needs at least {least_hz:g}.")

    def check_inputs(self, measures_current: bool) -> None:
        for key, element in self.elements.items():
            if element.needs_current and not measures_current:
                raise ScenarioError(
                    f"{key} needs currents, and it has none. Add line or equipment."
                )

    def settled(self, site: Site) -> Self:
        """A copy with each setting that was not given derived from the site."""
        update = {}
        for key, function in self.functions.items():
            try:
                update[key] = function.settled(site)
            except ScenarioError as error:
                raise ScenarioError(f"{key}: {error.problem}") from None
        return self.model_copy(update=update)


@cache
def _function_keys() -> tuple[str, ...]:
    classes = {key: table_class(field.annotation)[0] for key, field in Relay.model_fields.items()}
    return tuple(key for key, cls in classes.items() if cls and issubclass(cls, Function))
