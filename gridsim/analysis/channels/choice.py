"""Which of several bays was disturbed, and which voltages belong to it."""

import re
from itertools import combinations, pairwise

import numpy as np

from gridsim.analysis.channels.messages import NOUNS, describe, offer
from gridsim.analysis.channels.names import MARK
from gridsim.analysis.channels.sets import PhaseSet
from gridsim.analysis.channels.waveforms import Cycles
from gridsim.errors import ChannelError

_DISTURBED = 0.1
_COMPARABLE = 0.75
_TIED = 0.98
_FIRST_WAVE_S = 1e-3
_QUANTITY = re.compile(
    rf"(?<![a-z])[iuve][ _]?l?(?={MARK})|^[iuv]:?|(?<![a-z])[uv](?![a-z])|voltage|current|电[压流]"
)
_SIDES = {
    "high": r"(?<![a-z])(hv|вн)(?![a-z])|高压侧",
    "middle": r"(?<![a-z])(mv|сн)(?![a-z])|中压侧",
    "low": r"(?<![a-z])(lv|нн)(?![a-z])|低压侧",
}


def choose_currents(
    cycles: Cycles, currents: list[PhaseSet], voltages: list[PhaseSet], warnings: list[str]
) -> PhaseSet:
    if len(currents) == 1:
        return currents[0]
    if cycles.count < 2 and (struck := _first_wave(cycles, currents)):
        warnings.append(_taken(cycles, struck, currents, "it carries the largest first wave"))
        return struck
    change = {phases: cycles[phases].change for phases in currents}
    # Noise on a spare input changes greatly, but only in relation to itself.
    floor = 0.01 * max(cycles[phases].level for phases in currents)
    disturbed = [
        p for p in currents if cycles[p].relative_change > _DISTURBED and change[p] > floor
    ]
    score = {p: change[p] for p in disturbed} or {p: cycles[p].level for p in currents}
    best = max(score, key=score.__getitem__)
    if voltages and not _compatible(best, voltages):
        # Amperes do not compare across a transformer, so take the side that has voltages.
        alike = _COMPARABLE * cycles[best].relative_change
        sided = [p for p in score if _compatible(p, voltages) and cycles[p].relative_change > alike]
        score = {p: score[p] for p in sided} or score
    rivals = [p for p in score if score[p] >= _COMPARABLE * max(score.values())]
    sums = [p for p in rivals if _is_sum(cycles, p, currents)]
    chosen = _leader(cycles, {p: score[p] for p in sums or rivals})
    reason = "the most disturbed" if disturbed else "the most loaded, as none is disturbed"
    if sums:
        reason = "the sum of two others, as a line's current is of its two breakers'"
    warnings.append(_taken(cycles, chosen, currents, reason))
    return chosen


def choose_voltages(
    cycles: Cycles,
    voltages: list[PhaseSet],
    currents: list[PhaseSet],
    bay: PhaseSet | None,
    warnings: list[str],
) -> PhaseSet | None:
    fitting = _compatible(bay, voltages) if bay else voltages
    if not fitting:
        warnings.append(
            "No voltages are used, because by their names they are at another voltage level than "
            f"the currents: {offer(cycles.record, voltages)}."
        )
        return None
    if len(voltages) == 1:
        return voltages[0]
    named = best_named(bay, fitting) if bay else fitting
    top = max(cycles[phases].level for phases in fitting)
    alive = [p for p in fitting if cycles[p].clean.any() and cycles[p].level > 1e-4 * top]
    live = [p for p in named if p in alive] or alive or named
    if len(live) == 1:
        chosen = live[0]
        reason = "the nearest in name to the currents" if live == named else "the live one"
    elif (beside := _listed_with(bay, currents, voltages)) and beside in live:
        chosen, reason = beside, "the one listed with the currents"
    else:
        # Voltage falls most near the fault. Spare inputs pick up a little from their neighbours.
        live = [p for p in live if cycles[p].level >= 0.01 * max(cycles[q].level for q in live)]
        score = {p: cycles[p].dip for p in live}
        if max(score.values()) < _DISTURBED / 2:
            chosen, reason = live[0], "the first, as neither names nor waveforms decide"
        else:
            chosen, reason = _leader(cycles, score), "the most disturbed, as names do not decide"
    warnings.append(_taken(cycles, chosen, voltages, reason))
    return chosen


def best_named(partner: PhaseSet, sets: list[PhaseSet]) -> list[PhaseSet]:
    """The sets that share the most of their name and circuit with `partner`."""
    own = _terms(partner)
    shared = [len(own & _terms(phases)) for phases in sets]
    return [phases for phases, count in zip(sets, shared, strict=True) if count == max(shared)]


def _listed_with(
    bay: PhaseSet | None, currents: list[PhaseSet], voltages: list[PhaseSet]
) -> PhaseSet | None:
    """The bay's partner, if the file alternates between sets of voltages and of currents."""
    listed = sorted(currents + voltages, key=lambda phases: min(phases.recorded))
    alternate = all(one.quantity != other.quantity for one, other in pairwise(listed))
    if bay in currents and alternate and len(currents) == len(voltages):
        return voltages[currents.index(bay)]
    return None


def _terms(phases: PhaseSet) -> set[str]:
    """Words, numbers and adjacent pairs of them, so that "line 2" counts for more than "2"."""
    text = _QUANTITY.sub(" ", phases.place)
    parts = re.findall(r"[a-z]+|\d+|[^\W\d_a-z]+", text)
    terms = {*parts, *(" ".join(parts[at : at + 2]) for at in range(len(parts)))}
    if node := re.match(r"[iv]:([^-]+)", phases.place):
        # An ATP current flows away from its first node.
        terms.add(f"node {node[1].strip()}")
    return terms


def _compatible(currents: PhaseSet, voltages: list[PhaseSet]) -> list[PhaseSet]:
    """The voltages whose names do not put them at another level."""

    def levels(phases: PhaseSet) -> tuple[set[str], set[str]]:
        sides = {side for side, pattern in _SIDES.items() if re.search(pattern, phases.place)}
        return sides, set(re.findall(r"(\d+) ?(?:kv|кв)", phases.place))

    return [
        phases
        for phases in voltages
        if all(a & b for a, b in zip(levels(currents), levels(phases), strict=True) if a and b)
    ]


def _first_wave(cycles: Cycles, currents: list[PhaseSet]) -> PhaseSet | None:
    """For records too short for phasors. Later samples mislead, because a CT may saturate."""
    waves = [cycles[p].points - cycles[p].points[:, :1] for p in currents]
    envelope = np.max([np.abs(wave).max(axis=0) for wave in waves], axis=0)
    time_s = cycles.record.time_s
    arrival_s = time_s[np.argmax(envelope > 0.2 * envelope.max())]
    window = (time_s >= arrival_s) & (time_s <= arrival_s + _FIRST_WAVE_S)
    fronts = np.array([wave[:, window].ravel() for wave in waves])
    sizes = np.linalg.norm(fronts, axis=1)
    best = int(sizes.argmax())
    if not sizes[best]:
        return None
    # Two CTs on one line ring differently, but agree in shape and size.
    same = fronts @ fronts[best] >= _COMPARABLE * sizes[best] ** 2
    tied = (sizes >= _TIED * sizes[best]) & ~same
    return None if tied.any() else currents[int(same.argmax())]


def _is_sum(cycles: Cycles, total: PhaseSet, sets: list[PhaseSet]) -> bool:
    view = cycles[total]
    parts = [cycles[p] for p in sets if p != total and cycles[p].level > 0.1 * view.level]
    return any(view.matches(one.points + other.points) for one, other in combinations(parts, 2))


def _leader(cycles: Cycles, score: dict[PhaseSet, float]) -> PhaseSet:
    """The highest score. Of sets that measure the same thing, the first in the file."""
    best = max(score, key=score.__getitem__)
    same = [p for p in score if cycles[best].matches(cycles[p].points)]
    tied = [p for p in score if p not in same and score[p] >= _TIED * score[best]]
    if tied:
        raise ChannelError(
            f"several sets of {NOUNS[best.quantity]} fit equally well. Choose one: "
            f"{offer(cycles.record, [p for p in score if p == best or p in tied])}."
        )
    return same[0]


def _taken(cycles: Cycles, chosen: PhaseSet, sets: list[PhaseSet], reason: str) -> str:
    others = sorted((p for p in sets if p != chosen), key=lambda p: -cycles[p].change)
    more = f"; and {len(others) - 3} more" if len(others) > 3 else ""
    return (
        f"Of {len(sets)} sets of {NOUNS[chosen.quantity]}, {describe(cycles.record, chosen)} was "
        f"taken: {reason}. Others: {offer(cycles.record, others[:3])}{more}."
    )
