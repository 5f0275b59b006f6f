"""A deck's files as cards: comments dropped, one case chosen, includes found and expanded."""

import re
from collections.abc import Iterator
from pathlib import Path

from gridsim.atp import limits
from gridsim.atp.cards import Card, DeckError
from gridsim.atp.modules import Dummies, fill_module
from gridsim.text import read_bytes, unicode_encoding

_NEW_CASE = re.compile(r"BEGIN NEW DATA CASE|BNDC$")
_INCLUDE = re.compile(r"\$(?:INCLUDE|INSERT)[\s,]*(\"[^\"]*\"|[^,]*)(.*)")
# Only a to z: other letters may change length, and with it the columns.
_CAPITALS = {letter: letter - 32 for letter in range(ord("a"), ord("z") + 1)} | {0xA0: 32}


def read_text(path: Path) -> str:
    """In a code page a byte is a column, whatever letter it stands for."""
    data = read_bytes(path, limits.MAX_FILE_BYTES)
    try:
        text = data.decode(unicode_encoding(data))
    except UnicodeError:
        text = data.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")


def cards_of(text: str, file: str, included: bool) -> list[Card]:
    if text.count("\n") > limits.MAX_CARDS:
        raise DeckError(f"{file}: it has more lines than the limit of {limits.MAX_CARDS:,}.")
    cards: list[Card] = []
    disabled: Card | None = None
    continued = False
    for number, line in enumerate(text.removesuffix("\n").split("\n"), 1):
        if line[:2].rstrip() in ("C", "c"):
            continue
        card = Card(line.translate(_CAPITALS), file, number, included)
        if "{" in line:
            bare = re.sub(r"\{[^}]*\}?", lambda comment: " " * len(comment[0]), card.text)
            card = card._replace(text=bare)
        card = card._replace(text=card.text.rstrip())
        if card.text.startswith(("$DISABLE", "$ENABLE")):
            disabled = card if card.text.startswith("$DISABLE") else None
        elif card.text.startswith("$EOF"):
            break
        elif not disabled:
            if continued:
                last = cards.pop()
                card = last._replace(text=f"{last.text.rstrip('$')} {card.text.strip()}")
            if len(card.text) > limits.MAX_LINE_LENGTH:
                raise card.error(f"a card has at most {limits.MAX_LINE_LENGTH:,} characters.")
            cards.append(card)
            listing = card.text.startswith("$IN") or (card.is_free and "=" not in card.text)
            continued = listing and card.text.endswith("$")
    if disabled:
        raise disabled.error("this $DISABLE has no $ENABLE.")
    return cards


def split_cases(cards: list[Card]) -> list[list[Card]]:
    cases: list[list[Card]] = [[]]
    for card in cards:
        if _NEW_CASE.match(card.words):
            cases.append([])
        elif cases[-1] or not card.is_blank:
            cases[-1].append(card)
    if len(cases) > 1 and all(card.text.startswith("$") for card in cases[0]):
        cases[:2] = [cases[0] + cases[1]]
    return [case for case in cases if case]


class Includes:
    """Reads only within the deck's folder, so that a deck cannot reach other files."""

    def __init__(self, deck: Path) -> None:
        self._deck, self._root = deck, deck.absolute().parent.resolve()
        self._dummies = Dummies()
        self._affixes = {"$PREFIX": "", "$SUFFIX": ""}
        self._files: dict[Path, list[Card]] = {}
        self._found: dict[tuple[str, Path], Path | None] = {}
        self._count = 0

    def expand(self, cards: list[Card], within: tuple[Path, ...] = ()) -> Iterator[Card]:
        within = within or (self._root / self._deck.name,)
        for card in cards:
            if card.text[:7] in self._affixes:
                self._affixes[card.text[:7]] = card.text[7:].strip(" ,")
            elif match := _INCLUDE.match(card.text):
                yield from self._include(card, match, within)
            elif not _NEW_CASE.match(card.words):
                yield card

    def _include(
        self, card: Card, match: re.Match[str], within: tuple[Path, ...]
    ) -> Iterator[Card]:
        name, rest, column = match[1].strip('" '), match[2], match.start(1) + 1
        path = self._find(name, within[-1].parent)
        if path is None and " " in name:  # blanks may part the arguments too
            first, _, others = name.partition(" ")
            path, rest = self._find(first, within[-1].parent), f"{others} {rest}"
        if path is None:
            wanted = card.quote(re.split(r"[\\/:]", name)[-1])
            raise card.error(
                f"the file to include, {wanted}, is not in the deck's folder, and no other place "
                "is searched. Copy it beside the deck.",
                column,
            )
        if path in within:
            chain = " > ".join(each.name for each in (*within, path))
            raise card.error(f"the includes form a loop: {chain}.", column)
        if len(within) > limits.MAX_INCLUDE_DEPTH:
            raise card.error(f"includes nest at most {limits.MAX_INCLUDE_DEPTH} deep.", column)
        if path not in self._files:
            shown = self._deck.parent / path.relative_to(self._root)
            self._files[path] = cards_of(read_text(path), str(shown), included=True)
        self._count += len(self._files[path]) + 10
        if self._count > limits.MAX_CARDS:
            raise card.error(f"the includes pass the limit of {limits.MAX_CARDS:,} cards.", column)
        arguments = re.findall(r"[^\s,$]+", rest)
        body = fill_module(self._files[path], arguments, card, self._dummies)
        yield from self.expand(body, (*within, path))

    def _find(self, name: str, beside: Path) -> Path | None:
        """The longest tail of the path that exists, in any case of letters, as on Windows."""
        name = self._affixes["$PREFIX"] + name
        if (name, beside) not in self._found:
            parts = [part for part in re.split(r"[\\/:]", name) if part not in ("", ".")][-8:]
            endings = dict.fromkeys(("", self._affixes["$SUFFIX"], ".DAT", ".LIB", ".PCH"))
            candidates = (
                self._walk(folder, [*parts[start:-1], parts[-1] + ending])
                for ending in endings
                for start in range(len(parts))
                for folder in dict.fromkeys((beside, self._root))
            )
            self._found[name, beside] = next(filter(None, candidates), None)
        return self._found[name, beside]

    def _walk(self, path: Path, parts: list[str]) -> Path | None:
        try:
            for part in parts:
                same = sorted(each for each in path.iterdir() if each.name.upper() == part.upper())
                if part != ".." and (not same or part.startswith(".")):
                    return None
                path = path.parent if part == ".." else same[0].resolve()
                if not path.is_relative_to(self._root):
                    return None
            return path if path.is_file() else None
        except (OSError, RuntimeError):
            return None
