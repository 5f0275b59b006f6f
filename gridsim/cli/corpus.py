"""`gridsim corpus`."""

from pathlib import Path
from typing import Annotated

import typer

import gridsim
from gridsim.cli.console import out, print_notes
from gridsim.errors import FileError


def corpus(
    file: Annotated[Path, typer.Argument(help="An HDF5 file from `gridsim run`.")],
    labels: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the labels, as .csv or .parquet.")
    ] = None,
    case: Annotated[
        int | None, typer.Option(min=0, help="Print this case as a scenario file, to rerun alone.")
    ] = None,
    comtrade: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="With --case: write it as COMTRADE.")
    ] = None,
) -> None:
    """Print a corpus's datasheet, or take out its labels or one case."""
    from gridsim.campaign.export import noting_losses

    if comtrade and case is None:
        raise FileError("--comtrade writes one case. Add --case.")
    with gridsim.open_corpus(file) as opened:
        if case is not None and comtrade:
            with noting_losses() as notes:
                paths = opened.write_comtrade(case, comtrade)
            print_notes(notes)
            for path in paths:
                out.print(f"Wrote {path}")
        elif case is not None:
            out.print(opened.scenario(case).to_toml())
        if labels:
            opened.write_labels(labels)
            out.print(f"{'# ' * (case is not None)}Wrote {labels}")
        elif case is None:
            out.print(opened.datasheet())
