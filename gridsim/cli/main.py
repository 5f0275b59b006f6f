"""The entry point: registers the subcommands, and turns errors into messages."""

import io
import sys
from typing import Annotated

import typer

from gridsim.cli import analyze, bundled, convert, corpus, import_network, lab, play, run
from gridsim.cli.console import err, out
from gridsim.errors import GridsimError
from gridsim.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("run")(run.run)
app.command("analyze")(analyze.analyze)
app.command("convert")(convert.convert)
app.command("corpus")(corpus.corpus)
app.command("import")(import_network.import_network)
app.command("play")(play.play)
app.command("lab")(lab.lab)
app.command("list")(bundled.list_bundled)
app.command("new")(bundled.new)


def _print_version(wanted: bool) -> None:
    if wanted:
        out.print(f"gridsim {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate and analyse power-system transients, with relays and recorders in the loop."""


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                errors="backslashreplace"
            )  # a Windows pipe may lack a name's letters
    try:
        app(arguments, prog_name="gridsim")
    except GridsimError as error:
        err.print(f"error: {error}")
        sys.exit(2)
