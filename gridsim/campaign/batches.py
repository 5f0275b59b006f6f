"""Sorts a run of cases into batches of one structure, and simulates each batch in lanes."""

import gc
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gridsim.campaign.draws import (
    call_functions,
    case_mix,
    draw,
    varies_only_faults,
    with_draws,
    with_fault_draws,
)
from gridsim.campaign.export import exported_records
from gridsim.campaign.plan import Plan
from gridsim.components.reuse import Reuse
from gridsim.errors import GridsimError, ResourceError
from gridsim.formats.hdf5_chunks import pack
from gridsim.formats.hdf5_writer import StoredCase
from gridsim.simulation.case import Case
from gridsim.simulation.loop import simulate_together
from gridsim.simulation.result import Result, Value
from gridsim.solver.solver import LANES

_BATCH_BYTES = 256 * 2**20
_FEWEST_WORTH_LANES = 4
_OBJECTS_IN_A_BATCH = 10_000
_LONGEST_WAIT_CASES = 2048  # bounds the cases, and the events after them, that wait in memory


class _Drawn(NamedTuple):
    case: Case
    columns: dict[str, Value]


@contextmanager
def fewer_collections() -> Iterator[None]:
    """A batch's objects live until it ends, so collecting many times within one frees nothing."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], _OBJECTS_IN_A_BATCH), 2, thresholds[2])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def run_cases(plan: Plan, indices: Iterable[int]) -> Iterator[list[StoredCase]]:
    """Yields cases as they finish, which is not in order."""
    waiting: dict[Hashable, list[_Drawn]] = {}
    only_faults, reuse = varies_only_faults(plan.scenario), Reuse()
    sibling = None
    for index in indices:
        mix = case_mix(plan.scenario, index)
        values = draw(plan.scenario, index, mix)
        try:
            call_functions(plan.scenario, index, mix, values)
            if only_faults:
                scenario = with_fault_draws(plan.scenario, index, values)
                sibling = case = Case(scenario, index, reuse, sibling)
            else:
                case = Case(with_draws(plan.scenario, index, mix, values), index, reuse)
            plan.check_fit(case, mix)
        except Exception as error:
            yield [StoredCase(index, plan.columns(index, mix, values), _reason(error))]
            continue
        batch = waiting.setdefault(case.structure, [])
        batch.append(_Drawn(case, plan.columns(index, mix, values)))
        if len(batch) == LANES or (len(batch) + 1) * case.record_bytes > _BATCH_BYTES:
            yield from _run_batch(plan, waiting.pop(case.structure))
        oldest = next(iter(waiting.values()), None)
        if oldest and index - oldest[0].case.index > _LONGEST_WAIT_CASES:
            yield from _run_batch(plan, waiting.pop(oldest[0].case.structure))
    for batch in waiting.values():
        yield from _run_batch(plan, batch)


def _run_batch(plan: Plan, batch: list[_Drawn]) -> Iterator[list[StoredCase]]:
    for_float32 = plan.storage.dtype == "float32" and not plan.exports
    if len(batch) >= _FEWEST_WORTH_LANES:
        try:
            results = simulate_together([each.case for each in batch], for_float32=for_float32)
        except Exception as error:
            _pass_on_interrupt(error)  # else run alone below, so that only the case at fault fails
        else:
            pairs = zip(batch, results, strict=True)
            finished = [stored(plan, case.index, columns, each) for (case, columns), each in pairs]
            del results, pairs
            yield finished
            return
    for case, columns in batch:
        try:
            alone = stored(plan, case.index, columns, simulate_together([case])[0])
        except Exception as error:
            alone = StoredCase(case.index, columns, _reason(error))
        yield [alone]


def stored(plan: Plan, index: int, columns: dict[str, Value], result: Result) -> StoredCase:
    records = {
        name: pack(record, plan.samples[name], plan.storage)
        for name, record in result.records.items()
    }
    exports = exported_records(result) if plan.exports else {}
    columns = columns | result.labels
    return StoredCase(index, columns, "", records, result.events, result.results, exports)


def _reason(error: Exception) -> str:
    """Trouble that is the machine's and not the case's stops the run, to be tried again."""
    _pass_on_interrupt(error)
    if isinstance(error, ResourceError):
        raise error
    if isinstance(error, MemoryError):
        raise ResourceError("The memory ran out. Try fewer workers.") from None
    return str(error) if isinstance(error, GridsimError) else f"{type(error).__name__}: {error}"


def _pass_on_interrupt(error: BaseException | None) -> None:
    """Compiled code reports Ctrl-C as another error's cause."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            raise error
        error = error.__cause__ or error.__context__
