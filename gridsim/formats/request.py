"""What every reader is asked, and the wording that they share."""

from collections.abc import Iterable
from typing import NamedTuple


class Request(NamedTuple):
    """A reader ignores what its format has no use for."""

    name: str | None = None
    """The one record that is wanted. A reader may use this to skip the others."""
    case: int | None = None
    encoding: str | None = None


def listed(names: Iterable[str], most: int = 6) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def unique_names(names: Iterable[str], warnings: list[str]) -> list[str]:
    """Blank and repeated names get a number, so that every channel can be reached by name."""
    given = list(names)
    reserved, used, result, changed = set(given), set(), [], []
    for number, name in enumerate(given, 1):
        if not name or name in used:
            name = f"{name or 'channel'} #{number}"
            while name in reserved:
                name += "'"
            changed.append(name)
        used.add(name)
        result.append(name)
    if changed:
        warnings.append(f"Blank or repeated names were numbered: {listed(changed)}.")
    return result
