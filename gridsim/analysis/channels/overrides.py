"""The user's own choice of channels."""

from collections.abc import Mapping
from dataclasses import replace

from gridsim.analysis.channels.messages import KEYS, inventory, offer
from gridsim.analysis.channels.names import plain, si_unit
from gridsim.analysis.channels.sets import PhaseSet
from gridsim.errors import ChannelError, suggest
from gridsim.record import CURRENTS, VOLTAGES, Record

Picks = dict[str, tuple[int, int]]
"""Row and sign, by va..ic."""


def read_overrides(record: Record, overrides: Mapping[str, str]) -> Picks:
    picks: Picks = {}
    for given, text in overrides.items():
        key = given.strip().lower()
        if key not in VOLTAGES + CURRENTS:
            raise ChannelError(f"--channels has no key {given}. Use va, vb, vc, ia, ib and ic.")
        row, sign = _locate(record, str(text).strip())
        if any(other == key or taken == row for other, (taken, _) in picks.items()):
            raise ChannelError(f"--channels gives {key} or {record.channels[row]} twice.")
        picks[key] = row, sign
    return picks


def _locate(record: Record, text: str) -> tuple[int, int]:
    """A name goes before a number, and before the reading of its first letter as a minus."""
    spellings = [(text, 1), (text[1:].strip(), -1)] if text.startswith("-") else [(text, 1)]
    for name, sign in spellings:
        for form in (str.strip, plain):
            rows = [row for row, own in enumerate(record.channels) if form(own) == form(name)]
            if len(rows) > 1:
                numbers = " or ".join(str(row + 1) for row in rows)
                raise ChannelError(f"several channels are called {name}. Pass {numbers} instead.")
            if rows:
                return rows[0], sign
    if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= len(record.channels):
        return int(name) - 1, sign
    hint = inventory(record) if name.isdecimal() else suggest(name, record.channels)
    raise ChannelError(f"there is no analogue channel {name!r}. {hint}")


def overridden_set(
    record: Record, quantity: str, picks: Picks, sets: list[PhaseSet], warnings: list[str]
) -> PhaseSet | None:
    """The set that the user named, completed from the set that those channels belong to."""
    keys = KEYS[quantity]
    given = {phase: picks[key] for phase, key in enumerate(keys) if key in picks}
    if not given:
        return None
    rows = {row for row, _ in given.values()}
    for row in sorted(rows):
        unit = si_unit(record.units[row]) if record.units else None
        if unit and unit[0] != quantity:
            warnings.append(
                f"{record.channels[row]} is in {record.units[row]}, but is used as {quantity}."
            )
    own = [phases for phases in sets if phases.quantity == quantity]
    homes = [phases for phases in own if rows & set(phases.recorded)]
    signs = tuple(given[phase][1] if phase in given else 1 for phase in range(3))
    for home in homes:
        if all(home.rows[phase] == row for phase, (row, _) in given.items()):
            turned = tuple(a * b for a, b in zip(signs, home.signs, strict=True))
            return replace(home, signs=turned, evidence="user")
    sources = [p for p in homes or own if not p.between_phases] if len(given) < 3 else []
    rest = sources[0].rows if len(sources) == 1 else (None, None, None)
    filled = tuple(given[phase][0] if phase in given else rest[phase] for phase in range(3))
    elsewhere = {row for key, (row, _) in picks.items() if key not in keys}
    if None in filled or len(set(filled) - elsewhere) < 3:
        missing = " and ".join(key for key in keys if key not in picks)
        found = f"Found: {offer(record, own)}." if own else inventory(record)
        raise ChannelError(f"--channels does not settle {missing}; pass that too. {found}")
    lines = len(homes) == 1 and homes[0].between_phases and rows == set(homes[0].recorded)
    place = homes[0].place if homes else ""
    return PhaseSet(quantity, filled, signs, lines, "user", place)
