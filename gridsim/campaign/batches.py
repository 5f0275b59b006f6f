"""Sorts a run of cases into batches of one structure, and simulates each batch in lanes."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from gridsim.campaign.draws import case_scenario, case_values
from gridsim.campaign.plan import Plan
from gridsim.errors import GridsimError
from gridsim.formats.hdf5_writer import StoredCase
from gridsim.simulation.case import Case
from gridsim.simulation.loop import simulate_together
from gridsim.simulation.result import Result
from gridsim.solver.solver import LANES

_BATCH_BYTES = 256 * 2**20
_FEWEST_WORTH_LANES = 4
_LONGEST_WAIT_CASES = 2048  # bounds the cases, and the events after them, that wait in memory


def run_cases(plan: Plan, indices: Iterable[int]) -> Iterator[list[StoredCase]]:
    """Yields cases as they finish, which is not in order."""
    waiting: dict[Hashable, list[Case]] = {}
    for index in indices:
        try:
            case = Case(case_scenario(plan.scenario, index), index)
        except GridsimError as error:
            yield [_failed(plan, index, error)]
            continue
        batch = waiting.setdefault(case.structure, [])
        batch.append(case)
        if len(batch) == LANES or (len(batch) + 1) * case.record_bytes > _BATCH_BYTES:
            yield from _run_batch(plan, waiting.pop(case.structure))
        oldest = next(iter(waiting.values()), None)
        if oldest and index - oldest[0].index > _LONGEST_WAIT_CASES:
            yield from _run_batch(plan, waiting.pop(oldest[0].structure))
    for batch in waiting.values():
        yield from _run_batch(plan, batch)


def _run_batch(plan: Plan, cases: list[Case]) -> Iterator[list[StoredCase]]:
    if len(cases) >= _FEWEST_WORTH_LANES:
        try:
            results = simulate_together(cases)
        except GridsimError:
            pass  # run alone below, so that only the case at fault fails
        else:
            yield [
                stored(plan, case.index, each) for case, each in zip(cases, results, strict=True)
            ]
            return
    for case in cases:
        try:
            yield [stored(plan, case.index, simulate_together([case])[0])]
        except GridsimError as error:
            yield [_failed(plan, case.index, error)]


def stored(plan: Plan, index: int, result: Result) -> StoredCase:
    records = {
        name: replace(record, analog=record.analog.astype(np.float32))
        for name, record in result.records.items()
    }
    columns = plan.columns(case_values(plan.scenario, index)) | result.labels
    captures = result.captures if plan.keeps_captures else {}
    return StoredCase(index, columns, "", records, result.events, result.results, captures)


def _failed(plan: Plan, index: int, error: GridsimError) -> StoredCase:
    return StoredCase(index, plan.columns(case_values(plan.scenario, index)), str(error))
