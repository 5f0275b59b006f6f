"""Tables that hold two or three line ends side by side."""

import re

from gridsim.record import CURRENTS, VOLTAGES

Terminals = dict[str, dict[str, int]]
"""By terminal, each channel's name and its column."""

_SIX = VOLTAGES + CURRENTS


def default_names(count: int) -> list[str] | None:
    """The channels of a table without a heading, if it has the width of one to three terminals."""
    ends = {6: [""], 12: ["s", "r"], 18: ["s", "r", "t"]}.get(count)
    return [f"{name[0]}{end}{name[1]}" for end in ends for name in _SIX] if ends else None


def find_terminals(names: list[str]) -> Terminals:
    """Empty unless the names are as vsa .. irc, or as S.va .. R.ic."""
    return _lettered(names) or _dotted(names)


def _lettered(names: list[str]) -> Terminals:
    found: Terminals = {}
    for column, name in enumerate(names):
        if match := re.fullmatch(r"([vi])_?([a-z0-9])_?([abc])", name.lower()):
            found.setdefault(match[2].upper(), {})[match[1] + match[3]] = column
    # Whole sets only: vab, vbc and vca are line voltages, not terminals A, B and C.
    return {
        end: {name: columns[name] for name in _SIX}
        for end, columns in found.items()
        if len(columns) == 6 and sum(len(other) == 6 for other in found.values()) > 1
    }


def _dotted(names: list[str]) -> Terminals:
    ends = [name[:-3] for name in names if name.endswith((".va", ".ia"))]
    found: Terminals = {end: {} for end in ends}
    for column, name in enumerate(names):
        prefixes = (name[: dot.start()] for dot in re.finditer(r"\.", name[:200]))
        if end := max((prefix for prefix in prefixes if prefix in found), key=len, default=""):
            found[end][name[len(end) + 1 :]] = column
    return found if len(found) > 1 and all(found.values()) else {}
