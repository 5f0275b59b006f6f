"""`gridsim list` and `gridsim new`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from gridsim import library
from gridsim.cli.console import out, print_table
from gridsim.errors import FileError


def list_bundled() -> None:
    """Show the bundled scenarios, models, presets and scripts."""
    rows = [(entry.name, entry.folder, entry.summary) for entry in library.entries()]
    print_table(("name", "folder", "what it is"), rows)


def new(
    name: Annotated[str, typer.Argument(help="A name from `gridsim list`.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Where to put it.")] = None,
) -> None:
    """Copy a bundled file into this folder, to edit."""
    source = library.find_bundled(name)
    target = output / source.name if output and output.is_dir() else output or Path(source.name)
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
            new(companion.stem, target.with_name(companion.name))


def _imported_beside(script: Path) -> list[Path]:
    """The bundled scripts that a script imports, without which its copy would not run."""
    text = script.read_text(encoding="utf-8") if script.suffix == ".py" else ""
    names = re.findall(r"^(?:from|import) (\w+)", text, re.MULTILINE)
    return [path for name in names if (path := script.with_name(f"{name}.py")).is_file()]
