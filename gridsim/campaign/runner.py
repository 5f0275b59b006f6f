"""Runs a scenario or a campaign into an HDF5 file."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from gridsim.campaign.batches import fewer_collections, run_cases, stored
from gridsim.campaign.destination import Destination, claim
from gridsim.campaign.export import write_comtrade_files
from gridsim.campaign.plan import Plan
from gridsim.campaign.pools import DaskPool, LocalPool, Pool
from gridsim.campaign.workers import default_workers, run_on_pool
from gridsim.errors import ResourceError, ScenarioError, SimulationError
from gridsim.formats.hdf5_writer import CaseWriter, StoredCase
from gridsim.formats.output import check_room
from gridsim.scenario.scenario import Scenario, require_scenario
from gridsim.simulation.loop import check_memory, simulate
from gridsim.simulation.result import Result

_COMMIT_EVERY_S = (0.5, 10.0)  # between these, as often as keeps its cost to a fiftieth
_WORTH_SYNCING_S = 60  # a shorter run is cheaper to repeat after a power cut than to slow down
_CASES_RECHECKED = 16


@dataclass
class Summary:
    """How a run went."""

    path: Path
    cases: int
    failed: int = 0
    first_error: str = ""
    wall_s: float = 0.0
    workers: int = 1
    comtrade_files: int = 0
    result: Result | None = None
    """The case itself, if the scenario has no campaign."""
    kept: Path | None = None
    """Where the file that stood at `path` was moved, because some cases failed."""
    resumed: int = 0
    """The cases that an earlier run had stored."""


def run(
    scenario: Scenario,
    path: str | os.PathLike[str],
    *,
    workers: int | None = None,
    progress: Callable[[int], None] | None = None,
    realtime: bool = False,
    comtrade: str | os.PathLike[str] | None = None,
    resume: bool = False,
    scheduler: str | None = None,
) -> Summary:
    """Run every case and store it. `progress` is called with the number of cases done.

    `realtime` paces a single case to the wall clock. `comtrade` is a folder that gets each
    triggered recorder's captures, and each other recorder's whole record. `resume` goes on with
    an unfinished run, if there is one. `scheduler` is the address of a Dask cluster.
    """
    require_scenario(scenario)
    started, plan = time.perf_counter(), Plan(scenario, comtrade is not None)
    if realtime and scenario.campaign:
        raise ScenarioError(
            "a campaign cannot run in real time. Set campaign=none.", file=scenario.file
        )
    if workers is not None and workers < 1:
        raise ResourceError(f"workers = {workers} must be at least 1.")
    if scheduler is not None and (workers or not scenario.campaign):
        raise ResourceError("A scheduler takes a campaign, and has its own number of workers.")
    workers = 1 if scheduler is not None else min(workers or default_workers(plan), plan.cases)
    summary, toml = Summary(Path(path), plan.cases, workers=workers), scenario.to_toml()
    check_memory(plan.largest, 2 * summary.workers)
    with claim(summary.path), ExitStack() as stack:
        destination = Destination(summary.path, toml, resume)
        failure = None
        if earlier := destination.earlier:
            summary.resumed, summary.failed = earlier.stored, earlier.failed
            failure = earlier.first_failure
            _check_same_code(plan, destination.working)
        if left := plan.cases - summary.resumed:
            needed = left * plan.case_bytes // (2 if plan.storage.gzip else 1)
            check_room(summary.path, needed, "Lower campaign.cases, duration_s or sample_rate_hz.")
            indices = map(int, np.flatnonzero(earlier.pending) if earlier else range(plan.cases))
            batches = _finished_cases(plan, indices, summary, realtime, scheduler, stack)
            writer = CaseWriter(
                destination.working, toml, plan.cases, plan.samples, plan.storage, bool(earlier)
            )
            for case in _store(batches, writer, summary, progress, comtrade):
                failure = min(failure or (plan.cases, ""), case)
        summary.first_error = f"case {failure[0]}: {failure[1]}" if failure else ""
        if summary.failed == plan.cases:
            destination.working.unlink()
            raise SimulationError(f"Every case failed. The first was {summary.first_error}")
        summary.kept = destination.finish(keep_earlier=bool(summary.failed))
    summary.wall_s = time.perf_counter() - started
    return summary


def _finished_cases(
    plan: Plan,
    indices: Iterator[int],
    summary: Summary,
    realtime: bool,
    scheduler: str | None,
    stack: ExitStack,
) -> Iterable[list[StoredCase]]:
    if plan.scenario.campaign is None:
        summary.result = simulate(plan.scenario, realtime=realtime)
        return [[stored(plan, 0, {}, summary.result)]]
    stack.enter_context(fewer_collections())
    if scheduler is None and summary.workers == 1:
        return run_cases(plan, indices)
    pool: Pool = LocalPool(summary.workers) if scheduler is None else DaskPool(scheduler)
    summary.workers = stack.enter_context(closing(pool)).workers
    return run_on_pool(plan, indices, plan.cases - summary.resumed, pool)


def _store(
    batches: Iterable[list[StoredCase]],
    writer: CaseWriter,
    summary: Summary,
    progress: Callable[[int], None] | None,
    comtrade: str | os.PathLike[str] | None,
) -> list[tuple[int, str]]:
    """Gives the number and the reason of the first case that failed, if any did."""
    done, failures = summary.resumed, list[tuple[int, str]]()
    started = time.monotonic()
    due = started if progress else started + _COMMIT_EVERY_S[0]
    try:
        for cases in batches:
            for case in cases:
                if comtrade is not None:
                    place = (Path(comtrade), summary.path.stem, case.index, summary.cases)
                    summary.comtrade_files += len(write_comtrade_files(case.exports, *place))
                if case.error:
                    summary.failed += 1
                    failures = [min([*failures, (case.index, case.error)])]
            writer.write(cases)
            done += len(cases)
            if (now := time.monotonic()) >= due and done < summary.cases:
                writer.commit(sync=now - started > _WORTH_SYNCING_S)
                least_s, most_s = _COMMIT_EVERY_S
                # The first commit also creates the datasets, so its cost says little.
                first = due <= started + least_s
                due = now + (least_s if first else min(max(50 * _since(now), least_s), most_s))
            if progress:
                progress(done)
    finally:
        writer.close(sync=_since(started) > _WORTH_SYNCING_S)
    return failures


def _since(moment: float) -> float:
    return time.monotonic() - moment


def _check_same_code(plan: Plan, path: Path) -> None:
    """The file has only the names of Python functions and relays, so stored cases are run again."""
    scenario = plan.scenario
    variations = scenario.campaign.all_variations() if scenario.campaign else ()
    code = [each.function for _, each in variations] + [r.python for r in scenario.relays.values()]
    if not any(code):
        return
    with h5py.File(path) as file:
        good = np.flatnonzero(file["cases/status"][:] == b"ok")
        spread = good[:: max(len(good) // _CASES_RECHECKED, 1)][:_CASES_RECHECKED]
        for case in (case for batch in run_cases(plan, spread.tolist()) for case in batch):
            values = {f"cases/{key}": value for key, value in case.columns.items()}
            for device, results in case.results.items():
                values |= {f"results/{device}/{key}": value for key, value in results.items()}
            for key, value in (values | {"cases/error": case.error}).items():
                if key not in file or not _same(file[key][case.index], value):
                    raise ScenarioError(
                        f"{path} cannot be resumed, since the Python code has changed: case "
                        f"{case.index} now has another /{key}. Undo the change, or choose "
                        "another output."
                    )


def _same(old: bytes | float, new: str | float) -> bool:
    if isinstance(old, bytes) or isinstance(new, str):
        return old == str(new).encode()
    return bool(np.isclose(old, new, rtol=1e-6, atol=0, equal_nan=True))
