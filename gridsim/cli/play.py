"""`gridsim play`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gridsim
from gridsim.cli.console import announce_compiling, err, out, print_notes, print_table
from gridsim.cli.options import AllowPython, Settings, parse_settings
from gridsim.errors import FileError, suggest

if TYPE_CHECKING:
    from gridsim.record import Record


def play(
    scenario: Annotated[
        str, typer.Argument(help="The scenario that holds the relay and its line.")
    ],
    relay: Annotated[str, typer.Argument(help="The relay's name.")],
    records: Annotated[
        list[Path],
        typer.Argument(help="Its record, then those of the far ends for a differential."),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write its samples and signals here.")
    ] = None,
    recorders: Annotated[
        list[str] | None,
        typer.Option(
            "--recorder", metavar="NAME", help="The record to take among several; then far ends."
        ),
    ] = None,
    case: Annotated[int | None, typer.Option(min=0, help="The case of a campaign's file.")] = None,
    settings: Settings = None,
    allow_python: AllowPython = False,
) -> None:
    """Play a recorded file to a relay, and print what it does."""
    from gridsim.jit import on_first_compile
    from gridsim.reports.wording import describe_relay, event_table

    loaded = gridsim.load(scenario, parse_settings(settings), allow_python=allow_python)
    with on_first_compile(announce_compiling):
        own, *remote = _read(records, recorders or [], case)
        playback = gridsim.play(own, relay, loaded, remote=remote)
    for warning in playback.warnings:
        err.print(f"warning: {warning}")
    out.print(
        f"Relay {relay} {describe_relay(playback.results, lambda s: f'at {s * 1e3:.1f} ms')}."
    )
    if playback.events:
        out.print()
        print_table(*event_table(playback.events))
    if output:
        print_notes(gridsim.write_record(playback.record, output))
        out.print(f"\nWrote {output}")


def _read(paths: list[Path], names: list[str], case: int | None) -> list["Record"]:
    files = [gridsim.read_records(path, case=case) for path in paths]
    if not names:
        for path, records in zip(paths, files, strict=True):
            if len(records) > 1:
                held = ", ".join(record.name for record in records[:20])
                raise FileError(f"{path}: it holds the records {held}. Choose with --recorder.")
        return [records[0] for records in files]
    every = [record for records in files for record in records]
    known = {record.name: record for record in every}
    for name in names:
        if name not in known:
            raise FileError(f"--recorder {name}: there is no such record. {suggest(name, known)}")
        if sum(record.name == name for record in every) > 1:
            raise FileError(f"--recorder {name}: several of the files hold one. Give fewer.")
    return [known[name] for name in names]
