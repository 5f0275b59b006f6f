"""From diagnosed records to locations: which end is which, which methods apply, which is best."""

import itertools
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridsim.analysis.location import checks, synchronise, travelling_wave, wavefronts, window
from gridsim.analysis.location.ends import End
from gridsim.analysis.location.from_all_ends import locate_from_all_ends
from gridsim.analysis.location.from_one_end import locate_from_one_end
from gridsim.analysis.location.line import LineData, NoLocationError
from gridsim.analysis.location.result import Location, Position
from gridsim.record import VOLTAGES, Record

_MOST_PAIRINGS = 9


class Sighting(NamedTuple):
    """A record of rotation ABC, and the start of each disturbance in it that may be the fault."""

    record: Record
    starts_s: list[float]
    tripped: bool = False
    """Whether a relay there is known to have tripped for it."""
    whole: bool = True
    """False if a phase was derived from the others, which hides the zero sequence."""
    defect: str = ""
    """Why the record cannot be used, if that is known already."""


def locate(line: LineData, sightings: list[Sighting], warnings: list[str]) -> list[Location]:
    """Every method's location, the best first. Raises NoLocationError if there is none."""
    line, sightings = _matched(line, sightings, warnings)
    try:
        return _from_every_record(line, sightings, warnings)
    except NoLocationError:
        if len(sightings) > 1 and (found := _from_a_sound_end(line, sightings, warnings)):
            return found
        raise


def _from_a_sound_end(
    line: LineData, sightings: list[Sighting], warnings: list[str]
) -> list[Location]:
    """Only where a record is of no use. Sound records that disagree must still be refused."""
    defects = [_defect(each) for each in sightings]
    for number in sorted(range(len(sightings)), key=lambda k: bool(defects[k])):
        sighting = sightings[number]
        reasons = " ".join(each for k, each in enumerate(defects) if each and k != number)
        if not reasons or not sighting.whole:
            continue
        notes: list[str] = []
        try:
            alone = _from_every_record(line.alone(number), [sighting], notes)
        except NoLocationError:
            continue
        warnings += [f"Located from {sighting.record.name} alone, on its clock: {reasons}", *notes]
        locations = []
        for each in alone:
            km = each.distance_km
            if line.tapped:
                position = Position.on_leg(line, number, km)
            else:
                position = Position.on_leg(line, 0, line.length_km - km if number else km)
            locations.append(
                Location.at(line, position, each.uncertainty_km, each.method, each.window_s)
            )
        return locations
    return []


def _defect(sighting: Sighting) -> str:
    """Why a record may give no phasors of the fault, whatever the others hold; or nothing."""
    record = sighting.record
    if sighting.defect:
        return sighting.defect
    if not sighting.starts_s:
        # A live end that saw nothing speaks against a fault on the line.
        blank = not any(np.nan_to_num(record[name]).any() for name in record.channels)
        return f"{record.name} is blank." * blank
    if wavefronts.is_fast(record) and not _has_phasors(record):
        return ""  # made for travelling waves
    try:
        with np.errstate(all="ignore"):
            end = End.around(record, sighting.starts_s[0])
            (before,) = synchronise.load_before([end])
            during = end.at(window.fault_instants([end], [0.0]))
            checks.require_primary_values(end.name, before, during)
            checks.require_three_sound_phases(end.name, before, during)
    except NoLocationError as error:
        return str(error) if record.name in str(error) else f"in {record.name}, {error}"
    # Behind an open pole, a VT on the bus no longer shows the line's voltage.
    return f"a current of {record.name} stops early in the fault." * end.lost_load


def _from_every_record(
    line: LineData, sightings: list[Sighting], warnings: list[str]
) -> list[Location]:
    for each in sightings:
        if each.defect:
            raise NoLocationError(each.defect)
    records = [each.record for each in sightings]
    fast = all(map(wavefronts.is_fast, records))
    by_phasors: list[Location] = []
    refusal = None
    with np.errstate(all="ignore"):
        if not fast or all(_has_phasors(record) for record in records):
            try:
                by_phasors = _by_phasors(line, sightings, warnings)
            except NoLocationError as error:
                refusal = error
                # Phasors that show an outside fault, or unrelated records, overrule the waves.
                if not fast or not error.lacks_data:
                    raise
        if not fast:
            return by_phasors
        try:
            cut = [wavefronts.around(each.record, each.starts_s[:1]) for each in sightings]
            found = _by_waves(line, cut, by_phasors, warnings)
            skipped_s = float(cut[0].time_s[0] - records[0].time_s[0])
            window_s = (found.window_s[0] + skipped_s, found.window_s[1] + skipped_s)
            return [replace(found, window_s=window_s), *by_phasors]
        except NoLocationError as error:
            if not by_phasors:
                raise NoLocationError(f"{error} Also, {refusal}" if refusal else error) from None
            warnings.append(f"Travelling waves were not used: {error}")
            return by_phasors


def _has_phasors(record: Record) -> bool:
    return {*VOLTAGES} <= {*record.channels} and record.duration_s * (record.frequency_hz or 0) > 2


def _matched(
    line: LineData, sightings: list[Sighting], warnings: list[str]
) -> tuple[LineData, list[Sighting]]:
    """The line with its terminals in the order of the records: by name, or else as they come."""
    known = {bus: bus for bus in line.terminals} | dict(line.recorders)
    named = [each for each in sightings if each.record.name in known]
    if named and len(sightings) > len(named) and len(sightings) > len(line.terminals):
        sightings = named
    buses = [known.get(each.record.name, "") for each in sightings]
    if len(sightings) not in (1, len(line.terminals)):
        raise NoLocationError(
            f"the line has {len(line.terminals)} terminals, and there are {len(sightings)} "
            "records. Give one record, or one from each terminal."
        )
    if all(buses) and len(set(buses)) < len(buses) and line.recorders:
        raise NoLocationError("two of the records come from the same terminal.")
    if all(buses) and len(set(buses)) == len(buses):
        line = line.starting_with(buses)
    elif line.tapped:
        pairs = zip(sightings, line.terminals, strict=False)
        order = ", ".join(f"{each.record.name} at {bus}" for each, bus in pairs)
        warnings.append(f"The records were taken in the order of the line's legs: {order}.")
    frequencies = {each.record.frequency_hz for each in sightings if each.record.frequency_hz}
    if frequencies and max(frequencies) > 1.05 * min(frequencies):
        raise NoLocationError("the records are from systems of different frequencies.")
    if frequencies:
        # A file may state the measured frequency; every end must use the same reference.
        line = line.at_frequency(frequency_hz := min(frequencies))
        sightings = [
            each._replace(record=replace(each.record, frequency_hz=frequency_hz))
            for each in sightings
        ]
    return (line.alone(0) if len(sightings) == 1 else line), sightings


def _by_phasors(line: LineData, sightings: list[Sighting], warnings: list[str]) -> list[Location]:
    """On the first fault that can be located, since a record may begin with an outside one."""
    for record, starts_s, *_ in sightings:
        if not starts_s:
            raise NoLocationError(f"{record.name} shows no fault.", lacks_data=True)
    refusals = []
    pairings = itertools.product(*(each.starts_s for each in sightings))
    for pairing in itertools.islice(pairings, _MOST_PAIRINGS):
        try:
            ends = [End.around(s.record, at_s) for s, at_s in zip(sightings, pairing, strict=True)]
            if len(ends) == 1:
                return locate_from_one_end(line, ends[0], warnings, sightings[0].tripped)
            return locate_from_all_ends(line, ends, warnings)
        except NoLocationError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _by_waves(
    line: LineData, records: list[Record], by_phasors: list[Location], warnings: list[str]
) -> Location:
    guide = by_phasors[0] if by_phasors else None
    if len(records) == 1:
        return travelling_wave.from_echo(line, records[0], guide)
    found = travelling_wave.from_arrivals(line, records, warnings)
    if guide is None:
        with suppress(NoLocationError):
            guide = travelling_wave.from_echo(line.alone(0), records[0], None)
    if guide is None:
        warnings.append(
            "The distance rests on the records' clocks: each microsecond between them moves it "
            "by 150 m."
        )
        return found
    gap_km = float(found.position(line).gap_km(guide.position(line), line))
    if gap_km > found.uncertainty_km + guide.uncertainty_km:
        raise NoLocationError(
            f"their arrivals put the fault {gap_km:.3g} km from where {guide.method} does. "
            "The clocks may differ."
        )
    return found
