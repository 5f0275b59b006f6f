"""One bay's voltages and currents under gridsim's own names."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gridsim.analysis.channels.caveats import caveats
from gridsim.analysis.channels.choice import best_named, choose_currents, choose_voltages
from gridsim.analysis.channels.frequency import nominal_frequency, turning_hz
from gridsim.analysis.channels.messages import KEYS, NOUNS, describe, inventory
from gridsim.analysis.channels.names import read_labels
from gridsim.analysis.channels.overrides import Picks, overridden_set, read_overrides
from gridsim.analysis.channels.sets import PhaseSet, find_sets
from gridsim.analysis.channels.waveforms import Cycles, phase_values
from gridsim.analysis.channels.wiring import Rotation, Wiring, find_wiring
from gridsim.errors import ChannelError
from gridsim.record import Record


@dataclass(frozen=True)
class Bay:
    """The three-phase voltages and currents that were found in a record."""

    record: Record
    """va vb vc and/or ia ib ic, in V and A, with the phases as the file labels them."""
    channels: dict[str, str]
    """The file's name for each, or what it was derived from."""
    rotation: Rotation
    warnings: list[str]
    derived: tuple[str, ...] = ()
    """Channels computed on the assumption that there is no zero sequence."""


def identify(record: Record, overrides: Mapping[str, str] | None = None) -> Bay:
    """Find the disturbed bay. `overrides` maps va..ic to [-]name or [-]number, counted from 1."""
    try:
        return _identify(record, read_overrides(record, overrides or {}))
    except ChannelError as error:
        raise ChannelError(f"{record.file or record.name or 'The record'}: {error}") from None


def _identify(record: Record, picks: Picks) -> Bay:
    if not record.samples:
        raise ChannelError("there are no samples.")
    warnings: list[str] = []
    labels = read_labels(record)
    found = find_sets(labels)
    forced = {q: s for q in KEYS if (s := overridden_set(record, q, picks, found, warnings))}
    taken = {row for phases in forced.values() for row in phases.recorded}
    free = [p for p in found if p.quantity not in forced and taken.isdisjoint(p.recorded)]
    frequency_hz = nominal_frequency(record, [*forced.values(), *free], warnings)
    cycles = Cycles(record, frequency_hz)
    if cycles.too_sparse:
        warnings.append(f"The samples are too far apart to show a {frequency_hz:g} Hz waveform.")

    chosen = _choose(cycles, forced, free, warnings)
    if not chosen:
        raise ChannelError(
            f"no three-phase set of voltage or current waveforms was found. {inventory(record)} "
            "Name them with --channels va=NAME,vb=NAME,vc=NAME,ia=NAME,ib=NAME,ic=NAME."
        )
    for phases in chosen:
        warnings.extend(caveats(cycles, labels, phases))
    rotation = _rotation(cycles, chosen, warnings)
    for at, phases in enumerate(chosen):
        voltages = cycles[chosen[0]] if at else None
        wiring = find_wiring(cycles[phases], voltages)
        chosen[at] = _with_polarity(record, phases, wiring, rotation, picks, warnings)

    channels = {key: name for phases in chosen for key, name in _sources(record, phases).items()}
    standard = replace(
        record,
        analog=np.concatenate([phase_values(record, phases) for phases in chosen]),
        channels=tuple(channels),
        units=tuple(phases.quantity for phases in chosen for _ in range(3)),
        phases=("A", "B", "C") * len(chosen),
        circuits=tuple(
            record.circuits[p.recorded[0]] for p in chosen for _ in range(3) if record.circuits
        ),
        frequency_hz=frequency_hz,
        warnings=list(record.warnings),
    )
    derived = tuple(
        key
        for phases in chosen
        for key, row in zip(KEYS[phases.quantity], phases.rows, strict=True)
        if row is None or phases.between_phases
    )
    return Bay(standard, channels, rotation, warnings, derived)


def _choose(
    cycles: Cycles, forced: dict[str, PhaseSet], free: list[PhaseSet], warnings: list[str]
) -> list[PhaseSet]:
    voltages, currents = (_candidates(cycles, free, quantity, warnings) for quantity in KEYS)
    voltage, current = forced.get("V"), forced.get("A")
    if currents:
        named = best_named(voltage, currents) if voltage else currents
        if len(named) == 1 < len(currents):
            warnings.append(
                f"Of {len(currents)} sets of currents, {describe(cycles.record, named[0])} was "
                "taken: the nearest in name to the voltages."
            )
        current = choose_currents(cycles, named, [voltage] if voltage else voltages, warnings)
    if voltages:
        voltage = choose_voltages(cycles, voltages, currents, current, warnings)
    return [phases for phases in (voltage, current) if phases]


def _candidates(
    cycles: Cycles, sets: list[PhaseSet], quantity: str, warnings: list[str]
) -> list[PhaseSet]:
    own = [phases for phases in sets if phases.quantity == quantity]
    usable = [phases for phases in own if _is_usable(cycles, phases)]
    if own and not usable:
        warnings.append(
            f"No {NOUNS[quantity]} are used: {describe(cycles.record, own[0])} are not the "
            "waveforms of three phases. If they are, name them with --channels."
        )
    if quantity == "V":
        return [p for p in usable if p.complete and cycles[p].level] or usable
    return usable


def _is_usable(cycles: Cycles, phases: PhaseSet) -> bool:
    view = cycles[phases]
    if None in phases.rows and not phases.between_phases:
        # Two CTs, on the outer phases, are a standard connection. Other gaps are lost channels.
        if phases.quantity == "V" or phases.rows[1] is not None:
            return False
    elif phases.evidence == "numbers" and view.clean.any():
        # Numbered channels that are all in phase are one phase of three bays.
        phasors = view.phasors[:, view.clean]
        if np.abs(np.sin(np.angle(phasors[1:] * phasors[0].conj()))).max() < 0.5:
            return False
    return not view.is_magnitude


def _rotation(cycles: Cycles, chosen: list[PhaseSet], warnings: list[str]) -> Rotation:
    seen = [wiring.rotation for phases in chosen if (wiring := find_wiring(cycles[phases]))]
    if not seen and cycles.count < 2:
        speeds = (turning_hz(cycles.record.time_s, cycles[phases].points) for phases in chosen)
        seen = ["ABC" if hz > 0 else "ACB" for hz in speeds if hz]
    if not seen:
        warnings.append("No balanced cycle shows the phase rotation. ABC is assumed.")
        return "ABC"
    if len(set(seen)) > 1:
        warnings.append(
            f"The voltages rotate {seen[0]} but the currents {seen[1]}: two phases of one set "
            "seem to be exchanged, and nothing was corrected. Put them right with --channels."
        )
    elif seen[0] == "ACB":
        warnings.append("The phase rotation is ACB. Phases keep the names that the file gives.")
    return seen[0]


def _with_polarity(
    record: Record,
    phases: PhaseSet,
    wiring: Wiring | None,
    rotation: Rotation,
    picks: Picks,
    warnings: list[str],
) -> PhaseSet:
    if not phases.complete or wiring is None or wiring.reversed_phase is None:
        return phases
    keys, phase = KEYS[phases.quantity], wiring.reversed_phase
    finding = (
        f"{record.channels[phases.recorded[phase]]} ({keys[phase]}) is reversed relative "
        "to the other two phases"
    )
    if wiring.rotation != rotation or any(picks[key][1] < 0 for key in keys if key in picks):
        warnings.append(f"{finding}, and was left so. A minus in --channels reverses a channel.")
        return phases
    warnings.append(
        f"{finding}, as from a miswired {'VT' if phases.quantity == 'V' else 'CT'}, and was "
        "corrected. If the other two are at fault, give them a minus in --channels."
    )
    signs = tuple(-sign if at == phase else sign for at, sign in enumerate(phases.signs))
    return replace(phases, signs=signs)


def _sources(record: Record, phases: PhaseSet) -> dict[str, str]:
    keys, names = KEYS[phases.quantity], describe(record, phases)
    return {
        key: f"derived from {names}"
        if row is None or phases.between_phases
        else record.channels[row]
        for key, row in zip(keys, phases.rows, strict=True)
    }
