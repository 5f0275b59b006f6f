"""`gridsim list` and `gridsim new`."""

import os
import re
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from gridsim import library
from gridsim.cli.console import out, print_table
from gridsim.errors import FileError


def list_bundled() -> None:
    """Show the bundled scenarios, models, presets and scripts."""
    for folder, entries in groupby(library.entries(), lambda entry: entry.folder):
        print_table((folder, "what it is"), [(entry.name, entry.summary) for entry in entries])
        out.print()


def new(
    name: Annotated[str, typer.Argument(help="A name from `gridsim list`.")],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="PATH", help="The file, or its folder.")
    ] = "",
) -> None:
    """Copy a bundled file into this folder, to edit."""
    source = library.find_bundled(name)
    is_folder = output.endswith(("/", os.sep)) or Path(output).is_dir()
    target = Path(output, source.name) if is_folder else Path(output)
    try:
        with target.open("xb") as file:
            file.write(source.read_bytes())
    except FileExistsError:
        raise FileError(f"{target}: already exists. Choose another name with -o.") from None
    except OSError as error:
        raise FileError(f"{target}: cannot be written: {error.strerror}.") from None
    out.print(f"Wrote {target}")
    for companion in _imported_beside(source):
        if not target.with_name(companion.name).exists():
            new(companion.stem, str(target.with_name(companion.name)))


def _imported_beside(script: Path) -> list[Path]:
    """The bundled scripts that a script imports, without which its copy would not run."""
    text = script.read_text(encoding="utf-8") if script.suffix == ".py" else ""
    names = re.findall(r"^(?:from|import) (\w+)", text, re.MULTILINE)
    return [path for name in names if (path := script.with_name(f"{name}.py")).is_file()]
