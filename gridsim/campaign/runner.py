"""Runs a scenario or a campaign into an HDF5 file."""

import itertools
import os
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from gridsim.campaign.batches import run_cases, stored
from gridsim.campaign.export import write_comtrade_files
from gridsim.campaign.plan import Plan
from gridsim.campaign.workers import default_workers, run_on_workers
from gridsim.errors import ResourceError, ScenarioError, SimulationError
from gridsim.formats.hdf5_writer import CaseWriter, StoredCase
from gridsim.formats.output import check_room, replacing
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.loop import check_memory, simulate
from gridsim.simulation.result import Result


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


def run(
    scenario: Scenario,
    path: str | os.PathLike[str],
    *,
    workers: int | None = None,
    progress: Callable[[int], None] | None = None,
    realtime: bool = False,
    comtrade: str | os.PathLike[str] | None = None,
) -> Summary:
    """Run every case and store it. `progress` is called with the number of cases done.

    `realtime` paces a single case to the wall clock. `comtrade` is a folder that gets each
    triggered recorder's captures, and each other recorder's whole record.
    """
    started, plan = time.perf_counter(), Plan(scenario, comtrade is not None)
    if realtime and scenario.campaign:
        raise ScenarioError(
            "a campaign cannot run in real time. Set campaign=none.", file=scenario.file
        )
    if workers is not None and workers < 1:
        raise ResourceError(f"workers = {workers} must be at least 1.")
    summary = Summary(
        Path(path), plan.cases, workers=min(workers or default_workers(plan), plan.cases)
    )
    check_memory(plan.largest, 2 * summary.workers)
    check_room(summary.path, plan.file_bytes, "Lower campaign.cases, duration_s or sample_rate_hz.")
    with replacing(summary.path) as temporary:
        with closing(CaseWriter(temporary, scenario.to_toml(), plan.cases, plan.samples)) as writer:
            done = 0
            for cases in _finished_cases(plan, summary, realtime):
                for case in cases:
                    if comtrade is not None:
                        summary.comtrade_files += write_comtrade_files(
                            case, Path(comtrade), summary.path.stem, plan.cases
                        )
                    if case.error:
                        summary.failed += 1
                        summary.first_error = (
                            summary.first_error or f"case {case.index}: {case.error}"
                        )
                writer.write(cases)
                done += len(cases)
                if progress:
                    progress(done)
        if summary.failed == plan.cases:
            raise SimulationError(f"Every case failed. The first was {summary.first_error}")
        if summary.failed and summary.path.exists():
            summary.kept = summary.path.rename(_unused_name(summary.path))
    summary.wall_s = time.perf_counter() - started
    return summary


def _finished_cases(plan: Plan, summary: Summary, realtime: bool) -> Iterable[list[StoredCase]]:
    if plan.scenario.campaign is None:
        summary.result = simulate(plan.scenario, realtime=realtime)
        return [[stored(plan, 0, summary.result)]]
    if summary.workers > 1:
        return run_on_workers(plan, summary.workers)
    return run_cases(plan, range(plan.cases))


def _unused_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.previous{n or ''}") for n in itertools.count())
    return next(name for name in names if not name.exists())
