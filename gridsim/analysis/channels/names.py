# ruff: noqa: RUF001  (look-alike letters of other scripts are the subject here)
"""What a channel's name, unit and phase field say about it."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from gridsim.record import Record

MARK = "\0"
"""Stands for the phase in a name's stem."""

Alphabet = tuple[str, str, str]
"""Patterns for the first, second and third phase."""


def _whole(*words: str) -> Alphabet:
    a, b, c = (rf"(?:(?<![a-z])|(?<=\b[iuv]))(?:{word})(?![a-z])" for word in words)
    return a, b, c


ABC: Alphabet = ("[aаα]", "[bвбβ]", "[cсγ]")
DIGITS: Alphabet = ("1", "2", "3")
_RED = "red|rojo|roja|rouge|rot|rosso|vermelh[oa]|vm|merah"
_YELLOW = "yellow|yel|amarill[oa]|jaune|gelb|giallo|amarel[oa]|kuning"
_WHITE = "white|wht|blanc[oa]?|weiss|bianco|branc[oa]|br"
_BLUE = "blue|blu|azul|bleu|blau|az|biru"
LETTERS: tuple[Alphabet, ...] = (
    ABC,
    ("(?<=l)1", "(?<=l)2", "(?<=l)3"),
    ("r", "s", "t"),
    ("r", "[yw]", "b"),
    ("u", "v", "w"),
    ("а", "б", "в"),
    ("ж(?:[её]лт\\w*)?", "з(?:ел\\w*)?", "к(?:рас\\w*)?"),
    ("[甲黄]", "[乙绿]", "[丙红]"),
    # Brazil counts from blue, and other countries from red.
    _whole("azul|az", "branc[oa]|br", "vermelh[oa]|vm"),
    _whole(_RED, f"{_YELLOW}|{_WHITE}", _BLUE),
    _whole("brown|braun|marron|brun", "black|schwarz|negro|noir", "gr[ae]y|grau|gris"),
    ("(?<=[iuv_ ])a", "(?<=[iuv_ ])b", "(?<=[iuv_ ])v"),
)
NUMBERS: tuple[Alphabet, ...] = (DIGITS, ("0?4", "0?8", "12"), ("0", "4", "8"))
"""Weaker evidence: numbers also count bays, inputs and sequences. 4, 8, 12 are clock hours."""
_PAIRED: tuple[Alphabet, ...] = (ABC, DIGITS, ("r", "s", "t"), ("r", "y", "b"), ("u", "v", "w"))

_DERIVED_WORD = re.compile(
    r"([iuv][a-z]{0,2})?(rms|mag|magnitude|ang|angle|phasor|diff?|differential|bias|rest|restr"
    r"|restraint|stab|harm|harmonic|thd|seq|sequence|freq|frequency|avg|peak|real|imag|eff)"
    r"|([iuv](rms|mag|ang|diff?|bias|rest|stab)|diff|rms)[abcl]"
    r"|idl?|id[abc]|di[abcl]?|du[abcl]?|i[abc]?op[abc]?|irt[abc]?|i[abc]d|[iu]?диф\w*|[iu]?торм\w*"
)
_DERIVED_TEXT = re.compile("差流|差动电流|制动|有效值|幅值|相角|谐波|[零正负]序|действ")
_QUANTITY_CLUES = (
    ("^v:", "^i:"),
    (
        r"volt|tens[aãiõ]|spann|напряж|电压|電壓|電圧|전압|\bphv",
        r"curr|corr|courant|strom|\bток|电流|電流|전류",
    ),
    (
        r"\b[vu](l|ph|phs)?[abcrstuvwyавс][neg]?\b",
        r"\bi(l|ph|phs)?[abcrstuvwyавс]\b|\ba ?phs?[abc]\b",
    ),
    (r"\b[vu]l?\b|\be[abc]\b", r"\bil?\b"),
    (r"\b(tw)?[vu]|\be[a-z]?[abc]?\b", r"\b(tw)?i"),
)
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "m": 1e-3}
_OTHER_UNIT = re.compile(r"deg.*|°|rad|град.*|hz.*|гц|[km]?(w|var|va|wh|ohms?|ω)|ом|m?s|%|rpm|°?c")
_VOLTAGE_ACROSS = re.compile(r"v:.+-\s*(?!terra|gnd|0$)\w")


class Label(NamedTuple):
    """One analogue channel's description, in lower case."""

    row: int
    name: str
    phase_field: str
    circuit: str
    quantity: str
    """V, A, or empty if it is neither a phase voltage nor a phase current."""


class Reading(NamedTuple):
    """One way to read a name: as a phase of whatever else has the same stem."""

    phase: int
    stem: str
    sign: int = 1


def plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(text: str) -> list[str]:
    return re.findall(r"[a-zà-ÿ]+|[^\W\d_a-zà-ÿ]+", text)


def si_unit(unit: str) -> tuple[str, float] | None:
    """("V", 1000) for kV. Readers have already converted the rarer spellings."""
    match = re.fullmatch("([kKm]?)([VAva])", unit.strip())
    return (match[2].upper(), _PREFIXES[match[1]]) if match else None


def read_labels(record: Record) -> list[Label]:
    blank = ("",) * len(record.channels)
    fields = zip(
        record.channels,
        record.units or blank,
        record.phases or blank,
        record.circuits or blank,
        strict=True,
    )
    return [
        Label(row, plain(name), plain(phase), plain(circuit), _quantity(plain(name), unit))
        for row, (name, unit, phase, circuit) in enumerate(fields)
    ]


def _quantity(name: str, unit: str) -> str:
    if (
        any(_DERIVED_WORD.fullmatch(word) for word in words(name))
        or _DERIVED_TEXT.search(name)
        or _VOLTAGE_ACROSS.match(name)
        or _OTHER_UNIT.fullmatch(plain(unit))
    ):
        return ""
    if known := si_unit(unit):
        # Some exporters call every channel volts.
        return "A" if re.fullmatch("i[ _]?(l[123]|[abc])", name) else known[0]
    for voltage, current in _QUANTITY_CLUES:
        text = name if ":" in voltage else " ".join(words(name))
        found = [
            (match.start(), quantity)
            for quantity, clue in (("V", voltage), ("A", current))
            if (match := re.search(clue, text))
        ]
        if found:
            return min(found)[1]
    return ""


def phase_readings(name: str, alphabet: Alphabet) -> Iterator[Reading]:
    for phase, pattern in enumerate(alphabet):
        stems = [name[: at.start()] + MARK + name[at.end() :] for at in re.finditer(pattern, name)]
        if len(stems) > 1:
            # A branch names its phase at both nodes, as in SRCA-BUSA.
            stems.append(re.sub(rf"(?:{pattern})(?![^\W_])", MARK, name))
            stems.append(re.sub(rf"(?:{pattern})(?=\s*-|$)", MARK, name))
        yield from (Reading(phase, stem) for stem in dict.fromkeys(stems) if MARK in stem)


def field_phase(field: str) -> int | None:
    """The phase that a phase field states. Bare digits there are often input numbers."""
    bare = re.sub(r"^(phase|fase|phs?|ф\.?) ?|-?[neg]$|相$", "", field)
    for alphabet in (ABC, ("l1", "l2", "l3"), ("r", "s", "t"), ("u", "v", "w")):
        for phase, pattern in enumerate(alphabet):
            if re.fullmatch(pattern, bare):
                return phase
    return None


def line_readings(text: str) -> Iterator[Reading]:
    """As a voltage between phases: 0, 1 and 2 stand for AB, BC and CA."""
    for number, alphabet in enumerate(_PAIRED):
        for phase in range(3):
            ends = alphabet[phase], alphabet[(phase + 1) % 3]
            for sign, (first, second) in ((1, ends), (-1, ends[::-1])):
                pair = rf"(?:^|(?<=[uvel\W_])){first}[-_ ]?l?{second}(?![^\W_]{{2}})"
                for at in re.finditer(pair, text):
                    stem = f"{text[: at.start()]}{MARK * (number + 1)}{text[at.end() :]}"
                    yield Reading(phase, stem, sign)
