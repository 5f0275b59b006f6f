"""The [campaign] table: which keys vary, and how."""

import bisect
import itertools
import math
from collections.abc import Iterator, Mapping
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from gridsim.errors import ScenarioError
from gridsim.parameters import Count, NonNegative, Number, Parameters, Positive
from gridsim.scenario.tables import dotted

MAX_CASES = 10**8
REMOVED = "none"
"""As a value, it removes the key: TOML has no null."""

_FORMS = ("uniform", "log_uniform", "normal", "choice", "sweep", "function")
_CHECKED_DEVIATIONS = 3


def _function_or_name(value: Any) -> Any:
    if callable(value) or isinstance(value, str):
        return value
    raise ValueError("must be a Python function of the case")


def _name_of(function: Any) -> str:
    if isinstance(function, str):
        return function
    return getattr(function, "__qualname__", type(function).__qualname__)


Function = Annotated[Any, PlainValidator(_function_or_name), PlainSerializer(_name_of)]


class Variation(Parameters):
    """How one key varies: give one of uniform, log_uniform, normal, choice, sweep and function."""

    uniform: tuple[Number, Number] | None = Field(None, description="[least, greatest]")
    log_uniform: tuple[Positive, Positive] | None = Field(
        None, description="[least, greatest], with every decade as likely as another"
    )
    normal: tuple[Number, Positive] | None = Field(None, description="[mean, standard deviation]")
    within: tuple[Number, Number] | None = Field(
        None, description="[least, greatest], to which a normal draw is truncated"
    )
    choice: list[Any] | None = Field(None, min_length=1, description="Values to draw from")
    weights: list[NonNegative] | None = Field(None, description="Their relative likelihoods")
    sweep: list[Any] | None = Field(None, min_length=1, description="Values to take in turn")
    function: Function | None = Field(
        None, description="From Python only: a function of the case. A file keeps just its name"
    )
    scale: bool = Field(False, description="The draw multiplies the key's own number or list")
    also: list[str] = Field([], description="Further keys that take the same draw")

    @field_validator("choice", "sweep")
    @classmethod
    def _spell_none(cls, values: list[Any] | None) -> list[Any] | None:
        return values and [REMOVED if value is None else value for value in values]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(getattr(self, form) is not None for form in _FORMS) != 1:
            raise ScenarioError(f"give exactly one of {', '.join(_FORMS)}.")
        for key in ("uniform", "log_uniform", "within"):
            if (ends := getattr(self, key)) and ends[0] > ends[1]:
                raise ScenarioError(f"{key} = {list(ends)} must have the lesser value first.")
        weights = self.weights
        if weights is not None and (len(weights) != len(self.choice or ()) or not any(weights)):
            raise ScenarioError("weights needs one number for each value of choice, not all zero.")
        if self.within and not self.normal:
            raise ScenarioError("within truncates a normal draw. Add normal, or remove it.")
        if self.within and self._kept_shares[1] - self._kept_shares[0] < 1e-9:
            raise ScenarioError("within leaves next to nothing of the normal draw. Widen it.")
        if self.scale and not all(type(value) in (int, float) for value in self.extremes):
            raise ScenarioError("with scale, every value must be a number.")
        return self

    @property
    def _kept_shares(self) -> tuple[float, float]:
        assert self.normal
        least, greatest = map(NormalDist(*self.normal).cdf, self.within or (-math.inf, math.inf))
        return least, greatest

    @property
    def extremes(self) -> list[Any]:
        """Values that span what it can give; of an unbounded normal draw, 99.7 % of it."""
        if self.normal and not self.within:
            mean, deviation = self.normal
            return [mean + sign * _CHECKED_DEVIATIONS * deviation for sign in (-1, 1)]
        ends = self.uniform or self.log_uniform or self.within
        return list(ends or self.choice or self.sweep or ())

    def quantile(self, share: float) -> Any:
        """The value drawn when a uniform random number in [0, 1) comes out as `share`."""
        if self.uniform:
            return self.uniform[0] + share * (self.uniform[1] - self.uniform[0])
        if self.log_uniform:
            least, greatest = self.log_uniform
            return min(least * (greatest / least) ** share, greatest)
        if self.normal:
            low, high = self._kept_shares
            share = min(max(low + share * (high - low), 2**-53), 1 - 2**-53)
            least, greatest = self.within or (-math.inf, math.inf)
            return min(max(NormalDist(*self.normal).inv_cdf(share), least), greatest)
        assert self.choice
        return self.choice[weighted_place(self.weights or [1.0] * len(self.choice), share)]

    def to_dict(self) -> dict[str, Any]:
        """A function stays a function, so that a changed copy of the campaign can still run."""
        return super().to_dict() | ({"function": self.function} if self.function else {})


def weighted_place(weights: list[float], share: float) -> int:
    bounds = list(itertools.accumulate(weights))
    return bisect.bisect_right(bounds, share * bounds[-1], hi=len(bounds) - 1)


def _joined_keys(vary: Any) -> Any:
    """TOML makes nested tables of a dotted key that lacks its quotes."""
    if not isinstance(vary, dict):
        return vary
    joined: dict[str, Any] = {}
    for key, value in vary.items():
        if isinstance(value, dict) and value and all(isinstance(v, dict) for v in value.values()):
            joined |= _joined_keys({f"{key}.{part}": inner for part, inner in value.items()})
        else:
            joined[key] = {"function": value} if callable(value) else value
    return joined


class _Varying(Parameters):
    vary: dict[str, Variation] = Field({}, description='Variations by key, as "kind.NAME.key"')

    @field_validator("vary", mode="before")
    @classmethod
    def _join_keys(cls, vary: Any) -> Any:
        return _joined_keys(vary)

    def to_dict(self) -> dict[str, Any]:
        vary = {key: variation.to_dict() for key, variation in self.vary.items()}
        return super().to_dict() | ({"vary": vary} if vary else {})


class Mix(_Varying):
    """One kind of case in a campaign that mixes several."""

    weight: NonNegative = Field(1, description="Its likelihood, relative to the others")
    set: dict[str, Any] = Field(
        {}, description='Keys and tables that its cases get; "none" removes one'
    )

    @field_validator("set")
    @classmethod
    def _flatten(cls, tables: dict[str, Any]) -> dict[str, Any]:
        return {key: REMOVED if value is None else value for key, value in dotted(tables).items()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(variation.sweep for variation in self.vary.values()):
            raise ScenarioError(
                "a sweep spans all cases. Move it to [campaign.vary], or use choice."
            )
        if both := self.set.keys() & self.vary.keys():
            raise ScenarioError(f"{min(both)} is both set and varied. Keep one.")
        return self


class Campaign(_Varying):
    """Many cases of one scenario."""

    cases: Count = Field(1, description="Random draws, for each point of the sweeps")
    mix: dict[str, Mix] = Field({}, description="Kinds of case by name; each case is one of them")
    sampling: Literal["random", "latin_hypercube", "sobol"] = Field(
        "random", description="How the draws are spread"
    )
    strata: Count | None = Field(
        None, le=MAX_CASES, description="The number of draws in each Latin hypercube"
    )
    storage: Literal["float32", "int16"] = Field(
        "float32", description="int16 halves the file, with a scale for each case and channel"
    )
    gzip: bool = Field(False, description="Compress the waveforms")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.total_cases > MAX_CASES:
            raise ScenarioError(
                f"it has {self.total_cases:,} cases, over the limit of {MAX_CASES:,} in one file. "
                "Lower cases, or split it into campaigns with different seeds."
            )
        if self.sampling == "latin_hypercube" and not self.strata:
            raise ScenarioError(
                f"latin_hypercube needs strata. Add strata = {self.cases} for one hypercube."
            )
        if self.mix and not any(mix.weight for mix in self.mix.values()):
            raise ScenarioError("every mix has weight = 0. Raise one.")
        sweeps = {key for key, variation in self.vary.items() if variation.sweep}
        for name, mix in self.mix.items():
            if both := sweeps & {*mix.set, *mix.vary}:
                raise ScenarioError(f"{min(both)} is swept, so mix {name} cannot change it.")
        return self

    @property
    def sweep_points(self) -> int:
        return math.prod(len(v.sweep) for v in self.vary.values() if v.sweep)

    @property
    def total_cases(self) -> int:
        return self.cases * self.sweep_points

    def variations(self, mix: str) -> Mapping[str, Variation]:
        """What varies in the cases of one mix, whose own keys override the campaign's."""
        if not self.mix:
            return self.vary
        own = self.mix[mix]
        return {key: each for key, each in self.vary.items() if key not in own.set} | own.vary

    def all_variations(self) -> Iterator[tuple[str, Variation]]:
        for table in (self, *self.mix.values()):
            yield from table.vary.items()

    def names_used(self) -> set[str]:
        """Every text that a case can be given, and so every bundled table that it may name."""
        values = [value for _, each in self.all_variations() for value in each.extremes]
        values += [value for mix in self.mix.values() for value in mix.set.values()]
        return {value for value in values if isinstance(value, str)}

    def to_dict(self) -> dict[str, Any]:
        mixes = {name: mix.to_dict() for name, mix in self.mix.items()}
        return super().to_dict() | ({"mix": mixes} if mixes else {})
