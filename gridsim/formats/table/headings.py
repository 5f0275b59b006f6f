"""What a column's heading says: a name, perhaps a unit, and perhaps that it holds the time."""

import re

from gridsim.formats.units import to_si

SECONDS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds", "seg", "\u0441", "秒"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds", "мс", "毫秒"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "microsecond", "microseconds", "мкс"), 1e-6),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), 1e-9),
}
_TIME = re.compile(
    r"(?:t|time(?: ?stamp)?|tempo|tiempo|temps|zeit|tijd|czas|время|时间)(?:[ _/,]+(?:in )?(\w+))?"
)
_UNIT = re.compile(r"(.*)(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_FULL_WIDTH = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011", "()[][]")  # as typed in Chinese
# A spreadsheet runs a cell that starts so, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@]")


def name_and_unit(heading: str, letters_are_phases: bool = False) -> tuple[str, str]:
    """Square brackets always hold a unit; round ones only if it is of voltage, current or time."""
    if heading.startswith("'") and _FORMULA.match(heading):
        heading = heading[1:]
    if not (match := _UNIT.fullmatch(heading.translate(_FULL_WIDTH))):
        return heading, ""
    name, unit = heading[: match.end(1)].strip(), (match[2] or match[3] or "").strip()
    electrical = to_si(unit)[0] in ("V", "A") and not (letters_are_phases and len(unit) == 1)
    if match[3] is None or electrical or _TIME.fullmatch(name.lower()):
        return name, unit
    return heading, ""


def time_unit(heading: str) -> str | None:
    """The unit of a time column, empty if it gives none; None for any other column."""
    name, unit = name_and_unit(heading)
    if match := _TIME.fullmatch(name.lower()):
        return unit.lower() or match[1] or ""
    return name.lower() if len(name) > 2 and name.lower() in SECONDS else None


def heading_for(name: str, unit: str) -> str:
    """A heading that reads back as `name`, and that a spreadsheet takes for text."""
    heading = f"'{name}" if _FORMULA.match(name) else name
    if name_and_unit(heading) != (name, ""):
        heading += f" [{re.sub(r'[][]', '', unit)}]"
    return heading
