"""The instants of statistical and systematic switches, shot by shot."""

import math

import numpy as np

from gridsim.arrays import Floats
from gridsim.atp import limits
from gridsim.atp.deck import Deck
from gridsim.atp.header import Statistics
from gridsim.atp.netlist import Scatter


def shot_count(deck: Deck) -> int:
    shots, scatters = deck.header.statistics.shots, _scatters(deck)
    for scatter in scatters.values():
        if not shots or (shots < 0) != (scatter.law == "systematic"):
            raise scatter.card.error(
                "NENERG, in columns 65-72 of the second miscellaneous card, should be positive for "
                "STATISTICS switches and negative for SYSTEMATIC ones.",
                55,
            )
    if abs(shots) > limits.MAX_SHOTS:
        raise deck.header.card.error(f"a deck runs at most {limits.MAX_SHOTS:,} shots.")
    if shots < 0 and -shots != math.prod(
        s.positions for s in scatters.values() if s.follows is None
    ):
        raise deck.header.card.error("-NENERG should be the product of the switches' NSTEP.")
    return abs(shots) if scatters else 1


def _scatters(deck: Deck) -> dict[int, Scatter]:
    return {k: switch.scatter for k, switch in enumerate(deck.net.timed) if switch.scatter}


def instants(deck: Deck, shot: int) -> dict[int, float]:
    """By timed switch. A shot's draws depend only on the seed and its number."""
    statistics, scatters = deck.header.statistics, _scatters(deck)
    random = np.random.default_rng([statistics.seed, shot])
    hertz = statistics.frequency_hz or deck.header.frequency_hz or deck.frequency_hz or 60.0
    low, high = statistics.window_deg
    delays: Floats = (low + (high - low) * random.random(2)) / (360 * hertz)
    # ITEST adds the common delay to: 0, closings and openings; 1, none; 2, closings; 3, openings.
    delays *= [statistics.test in (0, 2), statistics.test in (0, 3)]
    target = next((each.mean_s for each in scatters.values() if each.is_target), None)
    times: dict[int, float] = {}
    for k, scatter in scatters.items():
        start_s = scatter.mean_s if target is None else target
        if scatter.follows is not None:
            start_s = times[scatter.follows] + scatter.mean_s
        if scatter.law != "systematic":
            start_s += delays[int(scatter.opens)] * (scatter.follows is None)
            start_s += scatter.spread_s * _deviate(scatter, statistics, random)
        elif scatter.follows is None:
            shot, position = divmod(shot, scatter.positions)
            start_s += scatter.spread_s * (
                position - (statistics.test == 0) * (scatter.positions - 1) / 2
            )
        times[k] = max(float(start_s), 0.0)
    return times


def _deviate(scatter: Scatter, statistics: Statistics, random: np.random.Generator) -> float:
    """Of unit variance, but for a normal one's clipped tails."""
    if statistics.uniform or scatter.law == "uniform":
        return math.sqrt(3) * random.uniform(-1, 1)
    return min(max(random.normal(), -statistics.most_sigmas), statistics.most_sigmas)
