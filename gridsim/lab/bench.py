"""What the server remembers. A page holds only tokens, so samples never travel to it whole."""

import secrets
from collections import OrderedDict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

import gridsim
from gridsim.lab.study import Study
from gridsim.lab.uploads import Tray

Item = TypeVar("Item")


class Shelf(Generic[Item]):
    """Keeps the items that were used last."""

    def __init__(self, room: int) -> None:
        self._room = room
        self._items: OrderedDict[str, Item] = OrderedDict()

    def put(self, item: Item) -> str:
        self._items[token := secrets.token_hex(12)] = item
        while len(self._items) > self._room:
            self._items.popitem(last=False)
        return token

    def __contains__(self, token: object) -> bool:
        return token in self._items

    def __getitem__(self, token: str) -> Item:
        if token not in self._items:
            raise gridsim.ResourceError(
                "The lab no longer holds this. Simulate it or open it again."
            )
        self._items.move_to_end(token)
        return self._items[token]


@dataclass
class Bench:
    folder: Path
    """For uploads and downloads."""
    campaigns: dict[str, Path] = field(default_factory=dict)
    """By token: those named on the command line, and uploads. No other file is opened."""
    trays: Shelf[Tray] = field(default_factory=lambda: Shelf(8))
    # A shelf for each source, so that dragging a slider does not push out an opened record.
    studies: dict[str, Shelf[Study]] = field(
        default_factory=lambda: {source: Shelf(6) for source in ("simulate", "records", "campaign")}
    )

    def offer(self, campaign: Path) -> str:
        self.campaigns[token := secrets.token_hex(12)] = campaign
        return token

    def keep(self, source: str, study: Study) -> str:
        return f"{source}:{self.studies[source].put(study)}"

    def study(self, token: str | None) -> Study:
        source, _, key = (token or "").partition(":")
        if source not in self.studies:
            raise gridsim.ResourceError(
                "There is nothing here yet. Simulate a fault, or open a record."
            )
        return self.studies[source][key]
