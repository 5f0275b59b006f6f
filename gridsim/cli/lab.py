"""`gridsim lab`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli.console import announce_compiling, out
from gridsim.errors import ResourceError


def lab(
    campaigns: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE.h5]...", help="Campaigns to offer, of any size."),
    ] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port on 127.0.0.1; 0 takes a free one.")
    ] = 8050,
) -> None:
    """Make faults, and look into records and campaigns, in your browser."""
    if not (find_spec("dash") and find_spec("plotly")):
        raise ResourceError(
            'The lab needs its extra. In the folder of gridsim\'s source: pip install ".[lab]"'
        )
    from gridsim.jit import on_first_compile
    from gridsim.lab.server import lab_server

    with on_first_compile(announce_compiling), lab_server(port, campaigns or ()) as server:
        out.print(f"The lab is at http://127.0.0.1:{server.port}/ until you press Ctrl+C.")
        server.serve_forever()
