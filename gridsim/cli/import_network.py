"""`gridsim import`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli.console import err, out
from gridsim.errors import FileError, ScenarioError


def import_network(
    source: Annotated[Path, typer.Argument(metavar="NET.json", help="From pandapower.to_json.")],
    target: Annotated[Path, typer.Argument(metavar="OUT.toml", help="The scenario to write.")],
    assume: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Set a value that the network lacks. Repeatable."),
    ] = None,
    solve: Annotated[
        bool, typer.Option("--solve", help="Solve the load flow again. Needs pandapower.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace OUT.toml if it exists.")] = False,
) -> None:
    """Turn a pandapower network into a scenario that starts from its load flow."""
    from gridsim.formats.output import replacing
    from gridsim.formats.pandapower.assumptions import Assumptions
    from gridsim.formats.pandapower.importer import import_net

    if target.suffix.lower() != ".toml":
        raise FileError(f"{target}: a scenario is a TOML file. End its name in .toml.")
    if target.exists() and not force:
        raise FileError(f"{target}: this file exists. Choose another name, or add --force.")
    values = {}
    for setting in assume or ():
        key, equals, value = setting.partition("=")
        if not equals:
            raise ScenarioError(f"--assume {setting} has no value. Write KEY=VALUE.")
        values[key.strip()] = value.strip().strip("\"'")
    imported = import_net(source, Assumptions.from_dict(values), solve)
    # The notes quote the file, which must not be able to end a comment.
    notes = ["".join(c if c.isprintable() else " " for c in note) for note in imported.notes]
    header = "".join(
        textwrap.fill(note, 100, initial_indent="# ", subsequent_indent="#     ") + "\n"
        for note in ["Imported from pandapower.", *notes]
    )
    with replacing(target) as temporary:
        temporary.write_text(f"{header}\n{imported.scenario.to_toml()}", encoding="utf-8")
    for note in notes:
        err.print(f"note: {textwrap.shorten(note, 240, placeholder=' ... (all are in the file)')}")
    out.print(
        f"Wrote {target}. It starts within {100 * imported.start_error:.2g} % of the load flow."
    )
