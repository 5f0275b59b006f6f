"""Checks a campaign before it runs, and works out the size of its file."""

import json
from collections.abc import Hashable
from typing import Any

from gridsim.campaign.draws import case_count, case_values
from gridsim.errors import ScenarioError
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.case import Case
from gridsim.simulation.result import Value

_TRIAL_CASES = 8
_MAX_EXTREMES = 64


class Plan:
    """A value that fails beside every trial case is refused here.

    One that fails only in some combinations makes those cases fail when they run.
    """

    def __init__(self, scenario: Scenario, keeps_captures: bool = False) -> None:
        self.scenario, self.keeps_captures = scenario, keeps_captures
        self.cases = case_count(scenario)
        self._vary = scenario.campaign.vary if scenario.campaign else {}
        self._text_keys = {
            key
            for key, variation in self._vary.items()
            if not all(type(value) in (int, float, bool) for value in variation.extremes)
        }
        draws = [case_values(scenario, k) for k in range(min(self.cases, _TRIAL_CASES))]
        trials = []
        for key, variation in self._vary.items():
            if key.startswith("campaign"):
                raise self._error(f'"{key}" is part of the campaign itself, and cannot vary.')
            extremes = variation.extremes
            if len(extremes) > _MAX_EXTREMES and key not in self._text_keys:
                extremes = [min(extremes), max(extremes)]
            trials += [self._try_value(key, value, draws) for value in extremes]
        trials = trials or [Case(scenario)]
        self.largest = max(trials, key=lambda case: case.record_bytes)
        self.samples = self._record_lengths(trials)

    def _try_value(self, key: str, value: Any, draws: list[dict[str, Any]]) -> Case:
        errors = []
        for others in (*draws, {}):
            try:
                return Case(self.scenario.with_values(others | {key: value, "campaign": None}))
            except ScenarioError as error:
                errors.append(error)
        place = f"[{errors[-1].table}]: " if errors[-1].table else ""
        raise self._error(f'"{key}" can be {value!r}, but then {place}{errors[-1].problem}')

    def _record_lengths(self, trials: list[Case]) -> dict[str, int]:
        forms: dict[str, Hashable] = {}
        samples: dict[str, int] = {}
        for case in trials:
            for name in case.stored_taps:
                if forms.setdefault(name, case.record_form(name)) != case.record_form(name):
                    raise self._error(
                        f"recorder {name} would differ in sample rate or channels between cases, "
                        "but a file has one of each. Give it a fixed sample_rate_hz, and use "
                        "several recorders for several rates."
                    )
                samples[name] = max(samples.get(name, 0), case.samples(name))
        return samples

    def _error(self, problem: str) -> ScenarioError:
        return ScenarioError(problem, "campaign.vary", self.scenario.file)

    @property
    def file_bytes(self) -> int:
        taps = self.largest.stored_taps
        waveforms = sum(4 * (len(taps[name].probes) + 1) * self.samples[name] for name in taps)
        return self.cases * (waveforms + 500)

    def columns(self, values: dict[str, Any]) -> dict[str, Value]:
        """Varied values as the file stores them: numbers, or else text, with lists in JSON."""
        return {
            key: float(value) if key not in self._text_keys else _as_text(value)
            for key, value in values.items()
        }

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "largest"}


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)
