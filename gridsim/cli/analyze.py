"""`gridsim analyze`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gridsim
from gridsim.cli.console import announce_compiling, err, out, print_table
from gridsim.errors import ChannelError

if TYPE_CHECKING:
    from gridsim.analysis.verdict import Verdict


def analyze(
    records: Annotated[
        list[Path],
        typer.Argument(metavar="RECORD...", help="A record from each of one, two or three ends."),
    ],
    line: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A line file, a scenario, or a bundled name."),
    ] = None,
    length_km: Annotated[
        float | None, typer.Option(help="The line's length, if nothing else is known of it.")
    ] = None,
    line_names: Annotated[
        list[str] | None,
        typer.Option("--line-name", metavar="NAME", help="The line, or each leg, among several."),
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option(
            metavar="va=NAME,...", help="The channels to use: once for all records, or for each."
        ),
    ] = None,
    case: Annotated[int | None, typer.Option(min=0, help="The case of a campaign's file.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False,
    report: Annotated[
        bool, typer.Option("--report", help="Also write an HTML report, into this folder.")
    ] = False,
) -> None:
    """Say what happened in records, when, on which phases and where."""
    from gridsim.jit import on_first_compile

    records = _without_data_files(records)
    overrides = [_parse_channels(text) for text in channels or ()]
    with on_first_compile(announce_compiling):
        verdict = gridsim.analyze(
            *records,
            line=line,
            length_km=length_km,
            channels=overrides[0] if len(overrides) == 1 else overrides or None,
            line_names=line_names or (),
            case=case,
        )
    if as_json:
        typer.echo(json.dumps(verdict.to_dict(), indent=2))
    else:
        _print_verdict(verdict)
    if report:
        from gridsim.reports.analysis_report import write_analysis_report

        path = write_analysis_report(verdict, Path(f"{records[0].stem}.analysis.html"))
        (err if as_json else out).print(f"Wrote {path}")


def _without_data_files(paths: list[Path]) -> list[Path]:
    """A wildcard names a COMTRADE record by each of its files, and it counts once."""
    stems = {path.with_suffix("") for path in paths if path.suffix.lower() == ".cfg"}
    beside = (".dat", ".hdr", ".inf")
    return [p for p in paths if not (p.suffix.lower() in beside and p.with_suffix("") in stems)]


def _parse_channels(text: str) -> dict[str, str]:
    """An empty text leaves that record's channels to be found unaided."""
    named: dict[str, str] = {}
    for part in filter(str.strip, text.split(",")):
        role, equals, name = (each.strip() for each in part.partition("="))
        if not (role and equals and name) or role.lower() in named:
            raise ChannelError(
                f"--channels {text}: name each channel once, as va=NAME,vb=NAME,vc=NAME."
            )
        named[role.lower()] = name
    return named


def _print_verdict(verdict: "Verdict") -> None:
    from gridsim.reports import analysis_wording as wording

    for sentence in wording.describe_verdict(verdict):
        out.print(sentence)
    for table in (wording.location_table, wording.disturbance_table, wording.record_table):
        headings, rows = table(verdict)
        if rows:
            out.print()
            print_table(headings, rows)
    for number, warning in enumerate(wording.other_warnings(verdict)):
        out.print("\n" * (number == 0) + f"warning: {warning}")
