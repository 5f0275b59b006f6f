"""`gridsim play`."""

from pathlib import Path
from typing import Annotated

import typer

import gridsim
from gridsim.cli.console import announce_compiling, err, out, print_table
from gridsim.cli.options import AllowPython, Settings, parse_settings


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
    settings: Settings = None,
    allow_python: AllowPython = False,
) -> None:
    """Play a recorded file to a relay, and print what it does."""
    from gridsim.jit import on_first_compile
    from gridsim.reports.wording import describe_relay, event_table

    loaded = gridsim.load(scenario, parse_settings(settings), allow_python=allow_python)
    with on_first_compile(announce_compiling):
        own, *remote = map(gridsim.read_record, records)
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
        gridsim.write_record(playback.record, output)
        out.print(f"\nWrote {output}")
