"""Running a deck in time, with plain trapezoidal steps."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridsim.atp import limits
from gridsim.atp.charged import ChargedSolver
from gridsim.atp.deck import Deck
from gridsim.atp.header import TIMES
from gridsim.atp.lowering import Lowered, lower
from gridsim.atp.shots import instants, shot_count
from gridsim.atp.switching import Operator
from gridsim.errors import SimulationError
from gridsim.record import Event, Record
from gridsim.solver.solver import LANES

_LARGEST_VALUE = 1e30


class Shot(NamedTuple):
    """One run of a deck. A deck with statistical or systematic switches has many."""

    record: Record
    events: list[Event]
    """A switch is named FROM-TO. It moved just after the solution at the event's time."""
    switch_times: dict[str, float]
    """What was drawn, as FROM-TO.close_s or FROM-TO.open_s."""
    peaks: dict[str, float]
    """Each channel's largest magnitude over every step, stored or not."""


def sample_count(deck: Deck) -> int:
    return deck.header.steps // deck.header.plot_every + 1


def simulate(deck: Deck, all_in_memory: bool = False) -> Iterator[Shot]:
    """Checks the deck at once, and runs the shots as they are asked for."""
    lowered, count = lower(deck), shot_count(deck)
    values = sample_count(deck) * (len(deck.channels) + 1)
    if values * (count if all_in_memory else 1) > limits.MAX_VALUES:
        raise deck.header.card.error(
            f"the outputs would pass the limit of {limits.MAX_VALUES:,} values in memory. Store "
            "fewer, by a larger IPLOT.",
            TIMES[1],
        )
    together = min(LANES, limits.MAX_VALUES // values)
    batches = (range(first, min(first + together, count)) for first in range(0, count, together))
    return (shot for batch in batches for shot in _run(deck, lowered, batch))


def _run(deck: Deck, lowered: Lowered, shots: Sequence[int]) -> list[Shot]:
    net, header, lanes = deck.net, deck.header, len(shots)
    with np.errstate(all="ignore"):  # what is not finite is reported below
        solver = ChargedSolver([lowered.circuit] * lanes, damping=False)
    if net.initial_volts or net.initial_amperes:
        amperes = {lowered.branches[k]: value for k, value in net.initial_amperes.items()}
        solver.impose(net.initial_volts, amperes)
    operator, drawn = Operator(deck, lowered, solver), [instants(deck, shot) for shot in shots]
    for lane, times in enumerate(drawn):
        operator.schedule(lane, times)
    names = {lowered.branches[each.contact]: each.name for each in net.timed}
    names |= {lowered.branches[each.contact]: each.name for each in net.gaps}
    events: list[list[Event]] = [[] for _ in shots]
    analog = np.empty((lanes, len(deck.channels), sample_count(deck)))
    peaks = np.zeros((len(deck.channels), lanes))
    every, last = header.plot_every, header.steps
    solver.expect(last)
    while (start := solver.step) < last:
        probes, moves = solver.advance(1 if net.gaps else min(solver.max_block_steps, last - start))
        values = probes[:, lowered.outputs, :lanes]
        kept, first = values[-start % every :: every], -(-start // every)
        analog[:, :, first : first + len(kept)] = kept.T
        peaks = np.maximum(peaks, abs(values).max(axis=0))
        if not peaks.max() < _LARGEST_VALUE:
            raise SimulationError(
                f"{deck.path}: the solution grows without bound before "
                f"{solver.step * header.step_s:g} s. Look for a negative R, L or C, or for a "
                "current source with no path."
            )
        for step, lane, branch, closed in moves:
            if branch in names:
                verb = "close" if closed else "open"
                events[lane].append(Event(step * header.step_s, names[branch], verb))
        if net.gaps:
            operator.watch_gaps(probes[-1], [(m.lane, m.branch) for m in moves if not m.closed])
    return [
        Shot(
            _record(deck, analog[lane]),
            events[lane],
            _by_name(deck, drawn[lane]),
            dict(zip(deck.channels, map(float, peaks[:, lane]), strict=True)),
        )
        for lane in range(lanes)
    ]


def _record(deck: Deck, analog: np.ndarray) -> Record:
    interval_s = deck.header.step_s * deck.header.plot_every
    return Record(
        np.arange(analog.shape[1], dtype=np.float64) * interval_s,
        analog,
        deck.channels,
        deck.units,
        float(f"{1 / interval_s:.14g}"),
        deck.frequency_hz,
        name=deck.path.stem,
        warnings=list(deck.warnings),
    )


def _by_name(deck: Deck, drawn: dict[int, float]) -> dict[str, float]:
    times: dict[str, float] = {}
    for k, time_s in drawn.items():
        name, *_, scatter = deck.net.timed[k]
        key = f"{name}.{'open' if scatter and scatter.opens else 'close'}_s"
        times[f"{key} #{k}" if key in times else key] = time_s
    return times
