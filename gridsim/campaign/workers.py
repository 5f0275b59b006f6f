"""Spreads a campaign over processes, with a bounded number of results in flight."""

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future

import loky

from gridsim.campaign.batches import run_cases
from gridsim.campaign.plan import Plan
from gridsim.errors import SimulationError
from gridsim.formats.hdf5_writer import StoredCase
from gridsim.solver.solver import LANES

_CHUNK_BYTES = 64 * 2**20
_WORK_WORTH_A_PROCESS = 2e9  # branch steps: about what one solves while another starts up
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def default_workers(plan: Plan) -> int:
    """All cores, unless the campaign would be over before they had started."""
    case = plan.largest
    work = plan.cases * (case.settings.steps + 10_000) * len(case.wiring.circuit.rows)
    return max(min(loky.cpu_count(), int(work / _WORK_WORTH_A_PROCESS)), 1)


def run_on_workers(plan: Plan, workers: int) -> Iterator[list[StoredCase]]:
    fitting = max(_CHUNK_BYTES * plan.cases // plan.file_bytes, 1)
    size = min(fitting, 512, math.ceil(plan.cases / workers / 2))
    if fitting >= LANES:
        size = math.ceil(size / LANES) * LANES
    running: deque[Future[list[StoredCase]]] = deque()
    executor = loky.ProcessPoolExecutor(workers, env=_ONE_THREAD)
    try:
        for first in range(0, plan.cases, size):
            indices = range(first, min(first + size, plan.cases))
            running.append(executor.submit(_run_chunk, plan, indices))
            if len(running) > workers + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    except loky.BrokenProcessPool:
        raise SimulationError(
            "A worker process died, perhaps for lack of memory. Try fewer workers."
        ) from None
    finally:
        executor.shutdown(kill_workers=True)


def _run_chunk(plan: Plan, indices: range) -> list[StoredCase]:
    return [case for batch in run_cases(plan, indices) for case in batch]
