"""What a user must know about a set before trusting results from it."""

from collections.abc import Iterator

import numpy as np

from gridsim.analysis.channels.messages import KEYS, describe
from gridsim.analysis.channels.names import Label, field_phase, si_unit
from gridsim.analysis.channels.sets import PhaseSet
from gridsim.analysis.channels.waveforms import Cycles


def caveats(cycles: Cycles, labels: list[Label], phases: PhaseSet) -> Iterator[str]:
    record, view = cycles.record, cycles[phases]
    names = describe(record, phases)
    if phases.between_phases:
        yield (
            f"{names} are line-to-line voltages. The phase voltages derived from them lack the "
            "zero sequence, so distances to earth faults that rely on it are wrong."
        )
    elif None in phases.rows:
        yield (
            f"Only {names} were recorded; {KEYS[phases.quantity][phases.rows.index(None)]} is "
            "taken as minus their sum. That is wrong while current flows to earth, so an earth "
            "fault may be missed or look like a fault between phases."
        )
    units = [record.units[row] if record.units else "" for row in phases.recorded]
    known = [si_unit(unit) for unit in units]
    if None in known or (phases.evidence != "user" and known[0] and known[0][0] != phases.quantity):
        stated = f"have the unit {units[0]!r}" if units[0] else "have no unit"
        yield f"{names} {stated}; their values are taken as primary {phases.quantity}."
    fields = [field_phase(labels[row].phase_field) for row in phases.recorded]
    if phases.evidence == "letters" and set(fields) == {0, 1, 2} and fields != [0, 1, 2]:
        yield f"The phase fields of {names} contradict their names. The names were followed."
    if view.is_magnitude:
        yield f"{names} never go negative: they look like RMS values, not waveforms."
    for row in phases.recorded:
        if not np.isfinite(record.analog[row]).any():
            yield f"{record.channels[row]} has no valid sample."
        elif phases.quantity == "V" and not record.analog[row].any():
            yield f"{record.channels[row]} is zero throughout."
