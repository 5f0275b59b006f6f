"""Reading one case of a deck, from its file to a checked netlist."""

from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridsim.atp.branches import read_branch
from gridsim.atp.cards import Card, DeckError
from gridsim.atp.files import Includes, cards_of, read_text, split_cases
from gridsim.atp.header import Header, read_header
from gridsim.atp.machines import TYPES, Machine, add_machines, read_machine
from gridsim.atp.netlist import Netlist
from gridsim.atp.outputs import read_output, request_every_node
from gridsim.atp.reader import Reader, places
from gridsim.atp.sections import Sections
from gridsim.atp.settings import KEYS, apply_settings
from gridsim.atp.sources import read_source
from gridsim.atp.switches import read_switch
from gridsim.atp.variables import Variables
from gridsim.atp.waveforms import COSINE


@dataclass
class Deck:
    path: Path
    text: str
    """The deck's own file, without what it includes."""
    header: Header
    net: Netlist
    warnings: list[str]

    @property
    def is_scan(self) -> bool:
        """A case of no duration is a phasor solution, and so a scan of one frequency."""
        return self.header.scan_hz is not None or self.header.duration_s <= 0

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(output.name for output in self.net.outputs)

    @property
    def units(self) -> tuple[str, ...]:
        return tuple("V" if name.startswith("v:") else "A" for name in self.channels)

    @property
    def frequency_hz(self) -> float | None:
        """The power frequency: that of most sources, or else what the deck states."""
        waveforms = (each for drive in self.net.drives.values() for each in drive)
        counts = Counter(each.frequency for each in waveforms if each.kind == COSINE)
        usual = [hertz for hertz, _ in counts.most_common() if 10 <= hertz <= 1000]
        return usual[0] if usual else self.header.frequency_hz


def read_deck(
    path: Path,
    settings: Mapping[str, Any] | None = None,
    case: int = 1,
    machines_as_sources: bool = False,
) -> Deck:
    if path.exists() and not path.is_file():
        raise DeckError(f"{path}: this is not a file.")
    text, settings = read_text(path), settings or {}
    cases = split_cases(cards_of(text, str(path), included=False))
    if not 1 <= case <= len(cases):
        raise DeckError(f"{path}: it has {len(cases)} data cases, so there is no case {case}.")
    variables = Variables({key: value for key, value in settings.items() if key not in KEYS})
    cards = list(variables.substitute(Includes(path).expand(cases[case - 1])))
    reader, first = Reader(), cases[case - 1][0]
    try:
        header, machines = _read_case(reader, Sections(cards, reader), first, machines_as_sources)
    except DeckError as error:
        if not reader.refused:
            raise
        raise DeckError(f"{_refusal(path, reader)}\nReading stopped at {error}") from None
    if reader.refused:
        raise DeckError(_refusal(path, reader))
    apply_settings(header, settings, variables.names)
    if machines:
        add_machines(reader.net, machines)
    warnings = reader.warnings + _settle_outputs(reader.net, first) + _loose_ends(reader.net)
    if not (reader.net.drives or reader.net.initial_volts or reader.net.initial_amperes):
        warnings.append("The case has no source and no initial condition.")
    if len(cases) > 1:
        warnings.append(f"This is case {case} of {len(cases)}; --deck-case chooses another.")
    return Deck(path, text, header, reader.net, warnings)


def _read_case(
    reader: Reader, sections: Sections, first: Card, machines_as_sources: bool
) -> tuple[Header, list[Machine]]:
    machines: list[Machine] = []

    def read_source_or_machine(reader: Reader, card: Card) -> None:
        if card.code not in TYPES:
            read_source(reader, card)
        elif machine := read_machine(reader, card, machines_as_sources):
            machines.append(machine)

    reader.cards = deque(sections.opening)
    header = read_header(reader, first)
    classes = sections.classes(reader.cards)
    try:
        reader.read_all(classes["BRANCH"], read_branch)
        reader.read_all(classes["SWITCH"], read_switch)
        reader.read_all(classes["SOURCE"], read_source_or_machine)
        reader.read_all(classes["INITIAL"] + classes["OUTPUT"], read_output)
        reader.read_all(classes["PLOT"], _check_plot_card)
        if not header.statistics.shots:
            reader.read_all(classes["STATISTICS"], _refuse_leftover)
    except DeckError as error:
        if blank := sections.empty_line:
            note = f"The empty line {blank.line} of {blank.file} counts as a blank card."
            raise DeckError(f"{error} {note}") from None
        raise
    for card in classes["LOAD FLOW"]:
        reader.refuse("load flow", card)
    return header, machines


def _check_plot_card(reader: Reader, card: Card) -> None:
    """Plot cards change nothing, but an extra blank card would put others among them."""
    asks_for_output = card.text == " 1" or card.text[2:8].rstrip() in reader.net.nodes
    if asks_for_output or card.code not in (None, 0, 1, 2):
        _refuse_leftover(reader, card)


def _refuse_leftover(_: Reader, card: Card) -> None:
    raise card.error("this card comes after the blank card that ends its class.")


def _refusal(path: Path, reader: Reader) -> str:
    lines = [f"  {what}: {places(cards)}" for what, cards in reader.refused.items()]
    return "\n".join([f"{path}: gridsim does not run these cards, so nothing was run.", *lines])


def _settle_outputs(net: Netlist, first: Card) -> list[str]:
    """Put the outputs in ATP's order, and number those of parallel branches."""
    warnings = []
    if not net.nodes:
        raise first.error("this case has no branch and no switch.")
    if not net.outputs:
        warnings.append("The deck asks for no output, so every node voltage is stored.")
        request_every_node(net)
    seen: Counter[str] = Counter()
    outputs, net.outputs = sorted(dict.fromkeys(net.outputs), key=lambda each: each.rank), []
    for output in outputs:
        seen[output.name] += 1
        number = f" #{seen[output.name]}" if seen[output.name] > 1 else ""
        net.outputs.append(output._replace(name=output.name + number))
    return warnings


def _loose_ends(net: Netlist) -> list[str]:
    """A misspelt name makes a node of its own, which nothing else would show."""
    loose = [name.strip() for name in net.nodes if net.mentions[name] == 1]
    more = f" and {len(loose) - 10} more" if len(loose) > 10 else ""
    return (
        [f"Only one card names each of the nodes {', '.join(loose[:10])}{more}."] if loose else []
    )
