"""Terminal output. Names come from users' files, so nothing printed is read as markup."""

from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=None, header_style="bold", pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*row)
    out.print(table)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        err.print(f"note: {note}")


def announce_compiling() -> None:
    err.print("Compiling for this processor. Each part compiles once, and is cached on disk.")
