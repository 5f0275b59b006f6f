"""Spreads a campaign over a pool, with a bounded number of results in flight."""

import itertools
import math
import pickle
from collections import deque
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import loky

from gridsim.campaign.batches import fewer_collections, run_cases
from gridsim.campaign.draws import case_mix, draw
from gridsim.campaign.plan import Plan
from gridsim.campaign.pools import DaskPool, Pool
from gridsim.errors import ResourceError, SimulationError
from gridsim.formats.hdf5_writer import StoredCase
from gridsim.solver.solver import LANES
from gridsim.version import __version__

_JOB_BYTES = 8 * 2**20
_MOST_JOB_CASES = 128
_SORTED_TOGETHER = 2048
_WORK_WORTH_A_PROCESS = 2e9  # branch steps: about what one solves while another starts up


def default_workers(plan: Plan) -> int:
    """All cores, unless the campaign would be over before they had started."""
    case = plan.largest
    work = plan.cases * (case.settings.steps + 10_000) * len(case.wiring.circuit.rows)
    return max(min(loky.cpu_count(), int(work / _WORK_WORTH_A_PROCESS)), 1)


def run_on_pool(
    plan: Plan, indices: Iterator[int], count: int, pool: Pool
) -> Iterator[list[StoredCase]]:
    """`count` is the number of indices. The jobs of a worker that dies are run again."""
    sent, jobs = cloudpickle.dumps(plan), _jobs(plan, indices, count, pool.workers)
    waiting: deque[list[int]] = deque()
    running: deque[Any] = deque()
    last_lost: list[int] = []
    for turn in itertools.count(1):
        waiting += itertools.islice(jobs, max(2 * pool.workers + 1 - len(waiting), 0))
        if not waiting:
            return
        try:
            for job in list(waiting)[len(running) :]:
                running.append(pool.submit(_run_job, __version__, sent, job))
            cases = running.popleft().result()
        except pool.deaths:
            running.clear()
            pool.recover()
            if waiting[0] is not last_lost:
                last_lost = waiting[0]
                continue
            cases = _run_apart(plan, sent, waiting[0], pool)
        waiting.popleft()
        yield cases
        if isinstance(pool, DaskPool) and turn % 16 == 0:
            pool.recover()  # a cluster can grow


def _jobs(plan: Plan, indices: Iterator[int], count: int, workers: int) -> Iterator[list[int]]:
    """Like cases go together, so that a job fills its lanes."""
    fitting = max(_JOB_BYTES // plan.case_bytes, 1)
    size = min(fitting, _MOST_JOB_CASES, math.ceil(count / workers / 2))
    if plan.case_bytes * LANES <= 8 * _JOB_BYTES:
        size = max(size // LANES, 1) * LANES
    for window in _sorted_windows(plan, indices):
        yield from (window[first : first + size] for first in range(0, len(window), size))


def _sorted_windows(plan: Plan, indices: Iterator[int]) -> Iterator[list[int]]:
    """Whole batches of like cases, then the rare kinds. What a kind has over joins the next window.

    No case is put off twice, since the events of all later cases wait in memory for it.
    """
    put_off: dict[str, list[int]] = {}
    while window := list(itertools.islice(indices, _SORTED_TOGETHER)):
        kinds, put_off = put_off, {}
        for index in window:
            kinds.setdefault(plan.likeness(index), []).append(index)
        whole: list[int] = []
        rest: list[int] = []
        for likeness, alike in sorted(kinds.items()):
            count = len(alike) // LANES * LANES
            whole += alike[:count]
            if count and len(window) == _SORTED_TOGETHER:
                put_off[likeness] = alike[count:]
            else:
                rest += alike[count:]
        yield whole + rest
    yield [index for alike in put_off.values() for index in alike]


def _run_apart(plan: Plan, sent: bytes, indices: list[int], pool: Pool) -> list[StoredCase]:
    """Halves a job that was lost twice, until the case that ends its worker stands alone."""
    for attempt in (indices, []):
        try:
            cases: list[StoredCase] = pool.submit(_run_job, __version__, sent, attempt).result()
        except pool.deaths:
            if not attempt:
                raise SimulationError(
                    "The workers die before they run a case, perhaps for lack of memory. Try fewer."
                ) from None
            pool.recover()
        else:
            if attempt:
                return cases
    if half := len(indices) // 2:
        parts = (indices[:half], indices[half:])
        return [case for part in parts for case in _run_apart(plan, sent, part, pool)]
    mix = case_mix(plan.scenario, index := indices[0])
    columns = plan.columns(index, mix, draw(plan.scenario, index, mix))
    return [StoredCase(index, columns, "its worker died each time, perhaps for lack of memory.")]


def _run_job(version: str, sent: bytes, indices: list[int]) -> list[StoredCase]:
    if version != __version__:
        raise ResourceError(f"A worker has gridsim {__version__}. Install {version} there too.")
    with fewer_collections():
        return [case for batch in run_cases(_received(sent), indices) for case in batch]


@lru_cache(maxsize=1)
def _received(sent: bytes) -> Plan:
    plan: Plan = pickle.loads(sent)
    return plan
