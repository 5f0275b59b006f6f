"""The [campaign] table: which keys vary, and how."""

import bisect
import itertools
import math
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from gridsim.errors import ScenarioError
from gridsim.parameters import Count, NonNegative, Number, Parameters

MAX_CASES = 10**8


class Variation(Parameters):
    """How one key varies: give exactly one of uniform, choice and sweep."""

    uniform: tuple[Number, Number] | None = Field(None, description="[least, greatest]")
    choice: list[Any] | None = Field(None, min_length=1, description="Values to draw from")
    weights: list[NonNegative] | None = Field(None, description="Their relative likelihoods")
    sweep: list[Any] | None = Field(None, min_length=1, description="Values to take in turn")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.uniform, self.choice, self.sweep].count(None) != 2:
            raise ScenarioError("give exactly one of uniform, choice and sweep.")
        if self.uniform and self.uniform[0] > self.uniform[1]:
            raise ScenarioError(f"uniform = {list(self.uniform)} must have the lesser value first.")
        weights = self.weights
        if weights is not None and (len(weights) != len(self.choice or ()) or not any(weights)):
            raise ScenarioError("weights needs one number for each value of choice, not all zero.")
        return self

    @property
    def extremes(self) -> list[Any]:
        """Values that span all that it can give."""
        return list(self.uniform or self.choice or self.sweep or ())

    def quantile(self, share: float) -> Any:
        """The value drawn when a uniform random number in [0, 1) comes out as `share`."""
        if self.uniform:
            return self.uniform[0] + share * (self.uniform[1] - self.uniform[0])
        assert self.choice
        bounds = list(itertools.accumulate(self.weights or [1.0] * len(self.choice)))
        return self.choice[bisect.bisect_right(bounds, share * bounds[-1], hi=len(bounds) - 1)]


class Campaign(Parameters):
    """Many cases of one scenario."""

    cases: Count = Field(1, description="Random draws, for each point of the sweeps")
    vary: dict[str, Variation] = Field({}, description='Variations by key, as "kind.NAME.key"')

    @field_validator("vary", mode="before")
    @classmethod
    def _join_keys(cls, vary: Any) -> Any:
        """TOML makes nested tables of a dotted key that lacks its quotes."""
        if not isinstance(vary, dict):
            return vary
        joined: dict[str, Any] = {}
        for key, value in vary.items():
            if (
                isinstance(value, dict)
                and value
                and all(isinstance(v, dict) for v in value.values())
            ):
                joined |= cls._join_keys({f"{key}.{part}": inner for part, inner in value.items()})
            else:
                joined[key] = value
        return joined

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.total_cases > MAX_CASES:
            raise ScenarioError(
                f"it has {self.total_cases:,} cases, over the limit of {MAX_CASES:,} in one file. "
                "Lower cases, or split it into campaigns with different seeds."
            )
        return self

    @property
    def total_cases(self) -> int:
        return self.cases * math.prod(len(v.sweep) for v in self.vary.values() if v.sweep)
