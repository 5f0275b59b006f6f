"""Three-phase sets: channels whose descriptions differ in nothing but the phase."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

from gridsim.analysis.channels import names
from gridsim.analysis.channels.names import MARK, Label, Reading

Evidence = Literal["letters", "fields", "numbers", "user"]
Reader = Callable[[Label], Iterable[Reading]]
Member = tuple[Label, Reading]

_NEIGHBOURS = 4
"""The rows that one set spans at most, when voltages and currents alternate."""


@dataclass(frozen=True)
class PhaseSet:
    """Rows of a record that together give three phases."""

    quantity: str
    rows: tuple[int | None, ...]
    """Per phase, or per pair AB, BC, CA. None for one that was not recorded."""
    signs: tuple[int, ...] = (1, 1, 1)
    between_phases: bool = False
    evidence: Evidence = "letters"
    place: str = ""
    """What names and circuit fields say besides the phase."""

    @property
    def recorded(self) -> list[int]:
        return [row for row in self.rows if row is not None]

    @property
    def complete(self) -> bool:
        """Whether each phase has a channel of its own."""
        return None not in self.rows and not self.between_phases


def find_sets(labels: list[Label]) -> list[PhaseSet]:
    """In file order. The strongest evidence goes first, and a channel joins one set only."""
    free = {label.row: label for label in labels if label.quantity}
    paired_field = {row for row, label in free.items() if any(_line_field(label))}
    found: list[PhaseSet] = []

    def claim(read: Reader, evidence: Evidence, size: int = 3, lines: bool = False) -> None:
        for grouping in (_by_stem_and_circuit, _by_stem, _by_unnumbered_stem):
            if grouping is _by_unnumbered_stem and evidence == "numbers":
                continue
            pool = [
                label
                for label in free.values()
                if (label.quantity == "V" if lines else label.row not in paired_field)
            ]
            near = grouping is _by_unnumbered_stem or evidence == "fields"
            for members in sorted(_groups(pool, read, grouping, size), key=_plausibility):
                rows = [label.row for label, _ in members]
                if free.keys() >= set(rows) and not (near and _span(members) > _NEIGHBOURS):
                    found.append(_as_set(members, evidence, lines))
                    for row in rows:
                        del free[row]

    claim(_line_field, "fields", lines=True)
    for alphabet in names.LETTERS:
        claim(partial(_by_name, alphabet), "letters")
    # V12 is a line voltage, unless V11 and V13 stand beside it.
    claim(_digit_without_field, "numbers")
    claim(_line_name, "letters", lines=True)
    claim(_phase_field, "fields")
    for alphabet in names.NUMBERS:
        claim(partial(_by_name, alphabet), "numbers")
    claim(_line_field, "fields", size=2, lines=True)
    claim(_line_name, "letters", size=2, lines=True)
    for alphabet in names.LETTERS[:3]:
        claim(partial(_by_name, alphabet), "letters", size=2)
    claim(_phase_field, "fields", size=2)
    claim(partial(_by_name, names.DIGITS), "numbers", size=2)
    return sorted(found, key=lambda phases: min(phases.recorded))


def _by_name(alphabet: names.Alphabet, label: Label) -> Iterator[Reading]:
    return names.phase_readings(label.name, alphabet)


def _digit_without_field(label: Label) -> Iterator[Reading]:
    if names.field_phase(label.phase_field) is None:
        yield from _by_name(names.DIGITS, label)


def _phase_field(label: Label) -> Iterator[Reading]:
    if (phase := names.field_phase(label.phase_field)) is not None:
        yield Reading(phase, MARK)


def _line_name(label: Label) -> Iterator[Reading]:
    return names.line_readings(label.name)


def _line_field(label: Label) -> Iterator[Reading]:
    if not label.phase_field.isdigit():
        yield from names.line_readings(label.phase_field)


def _by_stem_and_circuit(label: Label, stem: str) -> str:
    return f"{stem}\n{label.circuit}"


def _by_stem(label: Label, stem: str) -> str:
    return stem


def _by_unnumbered_stem(label: Label, stem: str) -> str:
    """For names that carry their input's number, as in F1-IA, F2-IB, F3-IC."""
    return re.sub(r"^l\d+|(?<![l\d])\d+", "", stem)


def _groups(
    labels: list[Label], read: Reader, grouping: Callable[[Label, str], str], size: int
) -> Iterator[list[Member]]:
    alike: dict[tuple[str, str], list[Member]] = defaultdict(list)
    for label in labels:
        for reading in read(label):
            alike[label.quantity, grouping(label, reading.stem)].append((label, reading))
    for members in alike.values():
        by_phase = [[m for m in members if m[1].phase == phase] for phase in range(3)]
        present = [phase for phase in by_phase if phase]
        if len(present) == size and len({len(phase) for phase in present}) == 1:
            runs = [list(run) for run in zip(*present, strict=True)]
        else:
            runs = [members[start : start + size] for start in range(len(members))]
        for run in runs:
            if len({m[1].phase for m in run}) == len({m[0].row for m in run}) == size:
                yield run


def _span(members: list[Member]) -> int:
    rows = [label.row for label, _ in members]
    return max(rows) - min(rows)


def _plausibility(members: list[Member]) -> tuple[bool, int]:
    """In VA_BUS_B, the phase is the letter that follows the quantity. Digits go by nearness."""
    follows = re.search(rf"(?<![a-z])[iuv][ _]?{MARK}", members[0][1].stem)
    numbered = any(label.name[reading.stem.find(MARK)].isdigit() for label, reading in members)
    return numbered or not follows, _span(members)


def _as_set(members: list[Member], evidence: Evidence, lines: bool) -> PhaseSet:
    rows = {reading.phase: label.row for label, reading in members}
    signs = {reading.phase: reading.sign for _, reading in members}
    label, reading = members[0]
    stem = label.name if evidence == "fields" else reading.stem
    if len({member.stem for _, member in members}) > 1:
        stem = re.sub(r"^\D?\d+", "", stem)
    circuit = label.circuit if len({member.circuit for member, _ in members}) == 1 else ""
    return PhaseSet(
        label.quantity,
        tuple(rows.get(phase) for phase in range(3)),
        tuple(signs.get(phase, 1) for phase in range(3)),
        lines,
        evidence,
        f"{stem} {circuit}",
    )
