"""`gridsim convert`."""

from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli.console import err, out, print_notes
from gridsim.errors import FileError


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="The record to read.")],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="The file to write.")],
    recorder: Annotated[
        str | None, typer.Option(help="One recorder or terminal of several; by default all.")
    ] = None,
    case: Annotated[int | None, typer.Option(help="The case of a campaign, from 0.")] = None,
    revision: Annotated[
        int | None, typer.Option(help="Of COMTRADE: 1991, 1999 or 2013 (the default).")
    ] = None,
    data_type: Annotated[
        str | None,
        typer.Option(help="Of COMTRADE: ASCII, BINARY (the default), BINARY32, FLOAT32."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The code page of IN, as cp1251; by default guessed.")
    ] = None,
) -> None:
    """Convert a record, by extension: COMTRADE (.cfg .cff .zip), table (.csv .txt), .pl4, .h5."""
    from gridsim.formats import registry
    from gridsim.formats.request import Request

    kind, target_kind = registry.format_of(source), registry.format_of(target)
    records = registry.read(source, Request(recorder, case, encoding))
    if kind is target_kind:
        _refuse_overwriting_source(source, target)
    for warning in dict.fromkeys(warning for record in records for warning in record.warnings):
        err.print(f"warning: {warning}")
    options = {"revision": revision, "data_type": data_type}
    notes = registry.write(records, target, **{k: v for k, v in options.items() if v is not None})
    if kind.unread:
        notes.append(f"Left in {source.name}: {kind.unread}.")
    print_notes(notes)
    for record in records:
        out.print(
            f"{record.name}: {len(record.channels)} analogue and {len(record.digital_channels)} "
            f"status channels, {record.samples} samples over {record.duration_s:g} s"
        )
    out.print(f"Wrote {target}")


def _refuse_overwriting_source(source: Path, target: Path) -> None:
    # A COMTRADE pair is written under both of its names.
    paired = source.suffix.lower() in (".cfg", ".dat")
    written = target.with_suffix(source.suffix) if paired else target
    try:
        same = written.samefile(source)
    except OSError:
        same = False
    if same:
        raise FileError(
            f"{target}: this would overwrite the record being read. Choose another name."
        )
