"""`gridsim run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gridsim
from gridsim import library
from gridsim.cli.console import announce_compiling, err, out, print_notes, print_table
from gridsim.cli.options import AllowPython, Settings, parse_settings
from gridsim.errors import ResourceError, ScenarioError

if TYPE_CHECKING:
    from gridsim.campaign.runner import Summary
    from gridsim.scenario.scenario import Scenario
    from gridsim.simulation.result import Result

_MOST_EVENTS_SHOWN = 200
_DECK_SUFFIXES = (".atp", ".dat")
_HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf")


def run(
    scenario: Annotated[
        str, typer.Argument(help="A scenario file, an ATP deck, or a name from `gridsim list`.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The HDF5 file; NAME.h5 if not given.")
    ] = None,
    settings: Settings = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Processes for a campaign; by default all that help.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run a campaign on this Dask cluster.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with an unfinished run, if there is one.")
    ] = False,
    report: Annotated[
        bool, typer.Option("--report", help="Also write an HTML report with plots.")
    ] = False,
    comtrade: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write the records as COMTRADE.")
    ] = None,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Pace the run to the wall clock; report overruns.")
    ] = False,
    allow_python: AllowPython = False,
    deck_case: Annotated[int, typer.Option(min=1, help="ATP deck: which of its cases to run.")] = 1,
    machines_as_sources: Annotated[
        bool,
        typer.Option(
            "--machines-as-sources",
            help="ATP deck: put type-59 machines as sources behind their subtransient reactance.",
        ),
    ] = False,
) -> None:
    """Simulate a scenario or a campaign into an HDF5 file."""
    from gridsim.campaign.export import noting_losses
    from gridsim.jit import on_first_compile

    values = parse_settings(settings)
    if deck := _deck_named(scenario):
        from gridsim.cli.run_deck import run_deck

        if workers or scheduler or resume or comtrade or realtime:
            raise ScenarioError(
                "--workers, --scheduler, --resume, --comtrade and --realtime do not apply to an "
                "ATP deck. For COMTRADE, give -o NAME.cfg.",
                file=scenario,
            )
        with on_first_compile(announce_compiling):
            return run_deck(deck, output, values, report, deck_case, machines_as_sources)
    if deck_case != 1 or machines_as_sources:
        raise ScenarioError("--deck-case and --machines-as-sources apply to ATP decks only.")
    _refuse_what_is_no_scenario(scenario)
    loaded = gridsim.load(scenario, values, allow_python=allow_python)
    _refuse_setting_varied_keys(loaded, values)
    output = output or Path(f"{Path(loaded.file).stem}.h5")
    if output.suffix.lower() not in _HDF5_SUFFIXES:
        raise ResourceError(f"{output}: the output is an HDF5 file. End its name with .h5.")
    with on_first_compile(announce_compiling):
        options = {"workers": workers, "scheduler": scheduler, "resume": resume}
        try:
            with noting_losses() as notes:
                summary = _run_with_progress(
                    loaded, output, comtrade=comtrade, realtime=realtime, **options
                )
        except KeyboardInterrupt:
            if loaded.campaign:
                err.print("Interrupted. To go on, give the same command with --resume.")
            raise typer.Exit(130) from None
        _print_summary(loaded, summary)
        if summary.comtrade_files:
            out.print(f"Wrote {summary.comtrade_files:,} COMTRADE records into {comtrade}")
            print_notes(notes)
        if report:
            from gridsim.reports.run_report import write_run_report

            out.print(f"Wrote {write_run_report(loaded, summary)}")
    if summary.failed:
        raise typer.Exit(1)


def _bundled(name: str) -> library.Entry | None:
    """Unless a scenario file of the user's has that name."""
    entry = next((each for each in library.entries() if each.name == name), None)
    return None if not entry or Path(name).is_file() or Path(f"{name}.toml").is_file() else entry


def _deck_named(name: str) -> Path | None:
    if (entry := _bundled(name)) and entry.path.suffix in _DECK_SUFFIXES:
        return own if (own := Path(entry.path.name)).is_file() else entry.path
    return Path(name) if Path(name).suffix.lower() in _DECK_SUFFIXES else None


def _refuse_what_is_no_scenario(name: str) -> None:
    if Path(name).suffix.lower() in _HDF5_SUFFIXES:
        raise ScenarioError(
            f"an HDF5 file is a run's output. `gridsim corpus {name} --case 0` prints a case of it "
            "as a scenario.",
            file=name,
        )
    if (entry := _bundled(name)) and (entry.path.suffix == ".py" or entry.folder == "relays"):
        what = "Python code" if entry.path.suffix == ".py" else "a preset"
        raise ScenarioError(
            f"this is {what}, not a scenario. `gridsim new {entry.name}` copies it out.", file=name
        )


def _refuse_setting_varied_keys(scenario: "Scenario", values: dict[str, Any]) -> None:
    if not (campaign := scenario.campaign):
        return
    tables = {"campaign": campaign.vary}
    tables |= {f"campaign.mix.{name}": mix.vary for name, mix in campaign.mix.items()}
    for table, vary in tables.items():
        for varied, variation in vary.items():
            for key in () if variation.scale else values.keys() & {varied, *variation.also}:
                raise ScenarioError(
                    f"--set {key} would have no effect, since the campaign varies that key. "
                    f"To fix it, add --set {table}.vary.{varied}=none."
                )


def _run_with_progress(scenario: "Scenario", output: Path, **options: Any) -> "Summary":
    from rich.progress import MofNCompleteColumn, Progress

    if scenario.campaign is None:
        return gridsim.run(scenario, output, **options)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=err, transient=True, disable=not err.is_terminal) as bar:
        task = bar.add_task("Cases", total=scenario.campaign.total_cases)
        return gridsim.run(
            scenario, output, progress=lambda done: bar.update(task, completed=done), **options
        )


def _print_summary(scenario: "Scenario", summary: "Summary") -> None:
    from gridsim.reports.wording import describe_run

    if summary.resumed:
        out.print(f"Resumed: {summary.resumed:,} cases were already stored.")
    for sentence in describe_run(scenario, summary):
        out.print(sentence)
    if summary.result:
        _print_case(summary.result)
    if summary.kept:
        out.print(f"\nKept the earlier file as {summary.kept}")
    out.print(f"\nWrote {summary.path}")


def _print_case(result: "Result") -> None:
    from gridsim.reports.wording import event_table, peak_table

    for headings, rows in (event_table(result.events), peak_table(result.records)):
        if rows:
            out.print()
            print_table(headings, rows[:_MOST_EVENTS_SHOWN])
        if len(rows) > _MOST_EVENTS_SHOWN:
            out.print(f"and {len(rows) - _MOST_EVENTS_SHOWN} more in the file")
