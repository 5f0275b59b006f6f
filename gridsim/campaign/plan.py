"""Checks a campaign before it runs, and works out the form of its file."""

import json
from collections.abc import Hashable, Iterator
from typing import Any

from gridsim.campaign.draws import call_functions, case_count, case_mix, draw, with_draws
from gridsim.campaign.shares import SPLIT_SHARES, split_share
from gridsim.errors import ScenarioError
from gridsim.formats.hdf5_chunks import Storage
from gridsim.scenario.scenario import Scenario
from gridsim.scenario.variation import REMOVED, Campaign, Variation, weighted_place
from gridsim.simulation.case import Case
from gridsim.simulation.result import Value

_TRIAL_CASES = 8
_MAX_EXTREMES = 64
_SIZING_KEYS = ("simulation", "recorder", "relay")


def column_name(key: str, variation: Variation) -> str:
    return f"{key}.scale" if variation.scale else key


class Plan:
    """A value that fails beside every trial case is refused here.

    One that fails only in some combinations makes those cases fail when they run.
    """

    def __init__(self, scenario: Scenario, exports: bool = False) -> None:
        self.scenario, self.exports = scenario, exports
        self.cases = case_count(scenario)
        self._campaign = campaign = scenario.campaign or Campaign()
        self.storage = Storage(campaign.storage, campaign.gzip)
        self.samples: dict[str, int] = {}
        self._forms: dict[str, Hashable] = {}
        self._text_keys: set[str] = set()
        self._shaping_keys: set[str] = set()
        """The choices that change a case's structure."""
        self._tried: set[int] = set()
        largest = None
        for mix in [name for name, each in campaign.mix.items() if each.weight] or [""]:
            for case in self._trials(mix):
                self._note_records(case, mix)
                largest = max(largest or case, case, key=lambda each: each.record_bytes)
        assert largest
        self.largest = largest
        self._record_bytes = sum(
            (4 if campaign.storage == "float32" else 2) * len(tap.probes) * self.samples[name]
            + self.samples[name]
            for name, tap in largest.stored_taps.items()
        )

    def _trials(self, mix: str) -> Iterator[Case]:
        vary = self._campaign.variations(mix)
        also = [key for variation in vary.values() for key in variation.also]
        for key in (*vary, *also, *(self._campaign.mix[mix].set if mix else ())):
            if key.startswith("campaign"):
                raise self._error(f'"{key}" is part of the campaign itself, and cannot vary.', mix)
        draws = self._trial_draws(mix)
        for key, variation in vary.items():
            extremes = [each[key] for each in draws] if variation.function else variation.extremes
            if not all(isinstance(value, int | float) or value == REMOVED for value in extremes):
                self._text_keys.add(key)
            elif len(extremes) > _MAX_EXTREMES and REMOVED not in extremes:
                extremes = [min(extremes), max(extremes)]
            if id(variation) in self._tried and not key.startswith(_SIZING_KEYS):
                continue
            self._tried.add(id(variation))
            cases = [self._try(mix, draws, {key: value}) for value in extremes]
            if (variation.choice or variation.sweep) and len({c.structure for c in cases}) > 1:
                self._shaping_keys.add(key)
            yield from cases
        yield self._try(mix, draws, {}) if self.scenario.campaign else Case(self.scenario)

    def _trial_draws(self, mix: str) -> list[dict[str, Any]]:
        draws, errors = [], []
        for index in range(_TRIAL_CASES):
            values = draw(self.scenario, index, mix)
            try:
                call_functions(self.scenario, index, mix, values)
                draws.append(values)
            except ScenarioError as error:
                errors.append(error)
        if not draws:
            raise errors[0].within(file=self.scenario.file)
        return draws

    def _try(self, mix: str, draws: list[dict[str, Any]], fixed: dict[str, Any]) -> Case:
        errors = []
        for others in (*draws, {}):
            try:
                return Case(with_draws(self.scenario, 0, mix, others | fixed))
            except ScenarioError as error:
                errors.append(error)
        # A mix may be incomplete without its draws, so the last error says little there.
        found = errors[0 if mix else -1]
        problem = f"[{found.table}]: {found.problem}" if found.table else found.problem
        for key, value in fixed.items():
            problem = f'"{key}" can be {value!r}, but then {problem}'
        raise self._error(problem, mix)

    def _note_records(self, case: Case, mix: str) -> None:
        for name in case.stored_taps:
            self._forms.setdefault(name, case.record_form(name))
            self.samples[name] = max(self.samples.get(name, 0), case.samples(name))
        self.check_fit(case, mix)

    def check_fit(self, case: Case, mix: str) -> None:
        for name in case.stored_taps:
            if self._forms.get(name) != case.record_form(name):
                raise self._error(
                    f"recorder {name} would differ in sample rate or channels between cases, "
                    "but a file has one of each. Give it a fixed sample_rate_hz, and use "
                    "several recorders for several rates.",
                    mix,
                )
            if case.samples(name) > self.samples[name]:
                raise self._error(
                    f"record {name} is longer than the file's {self.samples[name]} samples. "
                    "Draw duration_s between fixed limits.",
                    mix,
                )

    def _error(self, problem: str, mix: str) -> ScenarioError:
        table = f"campaign.mix.{mix}" if mix else "campaign.vary"
        return ScenarioError(problem, table, self.scenario.file)

    @property
    def case_bytes(self) -> int:
        """About what a case takes in the file, before compression."""
        return self._record_bytes + 1000

    def likeness(self, index: int) -> str:
        """Cheap to find, and equal for cases that are likely to share lanes."""
        mix = case_mix(self.scenario, index)
        keys = self._shaping_keys
        values = draw(self.scenario, index, mix, keys) if keys else {}
        return repr([mix, *(value for key, value in values.items() if key in keys)])

    def columns(self, index: int, mix: str, values: dict[str, Any]) -> dict[str, Value]:
        """Varied values as the file stores them: numbers, or else text, with lists in JSON."""
        if not self.scenario.campaign:
            return {}
        share = split_share(self.scenario.simulation.seed, index)
        split = list(SPLIT_SHARES)[weighted_place(list(SPLIT_SHARES.values()), share)]
        columns: dict[str, Value] = {"split": split, "mix": mix} if mix else {"split": split}
        vary = self._campaign.variations(mix)
        for key, value in values.items():
            name = column_name(key, vary[key])
            if key in self._text_keys:
                columns[name] = value if isinstance(value, str) else json.dumps(value, default=str)
            else:
                columns[name] = float(value if isinstance(value, int | float) else "nan")
        return columns

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "largest"}
