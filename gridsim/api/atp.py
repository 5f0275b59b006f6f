"""Running ATP decks."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from gridsim.atp.cards import DeckError
from gridsim.atp.deck import read_deck
from gridsim.atp.scan import FrequencyScan, scan
from gridsim.atp.transient import Shot, simulate

__all__ = ["scan_deck", "simulate_deck"]


def simulate_deck(
    path: str | PathLike[str],
    settings: Mapping[str, Any] | None = None,
    *,
    case: int = 1,
    machines_as_sources: bool = False,
) -> list[Shot]:
    """Run a deck in memory: one shot, or one for each draw of its statistical switches.

    A shot has a `record` (see its `warnings`), `events`, `switch_times` and `peaks`. `settings`
    are those of `--set`, and `case` counts the file's data cases from 1.
    """
    deck = read_deck(Path(path), settings, case, machines_as_sources)
    if deck.is_scan:
        raise DeckError(f"{path}: this case asks for phasors, not waveforms. Use scan_deck.")
    return list(simulate(deck, all_in_memory=True))


def scan_deck(
    path: str | PathLike[str],
    settings: Mapping[str, Any] | None = None,
    *,
    case: int = 1,
    machines_as_sources: bool = False,
) -> FrequencyScan:
    """A deck's FREQUENCY SCAN, or its steady state, as `frequency_hz` and `phasors[output]`."""
    return scan(read_deck(Path(path), settings, case, machines_as_sources))
