"""Writing what a deck gives: its shots, or its frequency scan."""

import csv
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from gridsim.atp.deck import Deck
from gridsim.atp.scan import FrequencyScan
from gridsim.atp.shots import shot_count
from gridsim.atp.transient import Shot, sample_count
from gridsim.errors import FileError
from gridsim.formats import registry
from gridsim.formats.hdf5_writer import CaseWriter, StoredCase
from gridsim.formats.output import check_room, replacing
from gridsim.formats.pl4_writer import write_table_as_pl4
from gridsim.record import Record


def check_output(deck: Deck, path: Path) -> None:
    """Refuse before the run what could not be written after it."""
    kind, shots = registry.format_of(path), 1 if deck.is_scan else shot_count(deck)
    # A COMTRADE pair is written under both of its names.
    written = (
        [path.with_suffix(each) for each in kind.extensions] if ".dat" in kind.extensions else []
    )
    if any(str(each.resolve()).lower() == str(deck.path.resolve()).lower() for each in written):
        raise FileError(f"{path}: this would overwrite the deck. Choose another name.")
    if deck.is_scan and not kind.has_cases and path.suffix.lower() not in (".csv", ".pl4"):
        raise FileError(f"{path}: a frequency scan is written as .h5, .csv or .pl4.")
    if shots > 1 and not kind.has_cases:
        raise FileError(f"{path}: only an HDF5 file holds the deck's {shots:,} shots. Name it .h5.")
    samples = 0 if deck.is_scan else sample_count(deck)
    check_room(path, 4 * shots * samples * len(deck.channels), "Store fewer, by a larger IPLOT.")


def write_shots(deck: Deck, shots: Iterable[Shot], path: Path, options: str) -> list[str]:
    """Tells what the format could not keep."""
    if not registry.format_of(path).has_cases:
        (shot,) = shots
        notes = registry.write_record(shot.record, path)
        return notes + ["Only an HDF5 file keeps the switching events."] * bool(shot.events)
    cases = (
        StoredCase(
            index,
            {_key(name): time_s for name, time_s in shot.switch_times.items()},
            records={_key(deck.path.stem): _storable(shot.record)},
            events=shot.events,
            results={_key(name): {"peak": peak} for name, peak in shot.peaks.items()},
        )
        for index, shot in enumerate(shots)
    )
    with _hdf5(deck, path, cases, shot_count(deck), sample_count(deck), options):
        return []


def write_scan(deck: Deck, scan: FrequencyScan, path: Path, options: str) -> list[str]:
    phasors, hertz = np.array(list(scan.phasors.values())), scan.frequency_hz
    record = Record(hertz, abs(phasors), deck.channels, deck.units)
    angles = np.degrees(np.angle(phasors))
    if path.suffix.lower() == ".pl4":
        return [*write_table_as_pl4(record, path, is_scan=True), "The PL4 file has no angles."]
    if path.suffix.lower() == ".csv":
        with (
            replacing(path) as temporary,
            temporary.open("w", encoding="utf-8", newline="") as file,
        ):
            table = csv.writer(file)
            table.writerow(["frequency_hz", *record, *(f"{name} angle_deg" for name in record)])
            table.writerows(np.vstack([hertz, record.analog, angles]).T.tolist())
        return []
    case = StoredCase(0, {}, records={_key(deck.path.stem): _storable(record)})
    with _hdf5(deck, path, [case], 1, len(hertz), options) as group:
        group["frequency_hz"] = hertz
        group["angle_deg"] = angles[np.newaxis].astype(np.float32)
        # Readers of records know no other axis.
        group["time_s"] = hertz[np.newaxis]
        note = f"This is a frequency scan: its time axis holds hertz above {hertz[0]:g} Hz."
        group["analog"].attrs["warnings"] = [note, *deck.warnings]
    return []


def _key(name: str) -> str:
    return name.replace("/", "_") if name.strip(".") else "deck"


def _storable(record: Record) -> Record:
    rate_hz, frequency_hz = record.sample_rate_hz or math.nan, record.frequency_hz or math.nan
    return Record(
        record.time_s, record.analog, record.channels, record.units, rate_hz, frequency_hz
    )


@contextmanager
def _hdf5(
    deck: Deck, path: Path, cases: Iterable[StoredCase], count: int, samples: int, options: str
) -> Iterator[h5py.Group]:
    """Writes the cases, then gives the record's group to add to."""
    name = _key(deck.path.stem)
    with replacing(path) as temporary:
        writer = CaseWriter(temporary, "", count, {name: samples})
        try:
            for case in cases:
                writer.write([case])
        finally:
            writer.close()
        with h5py.File(temporary, "r+") as file:
            file.attrs.update(deck=deck.text.replace("\0", " "), deck_options=options)
            group = file["records"][name]
            group["analog"].attrs["warnings"] = np.array(deck.warnings, h5py.string_dtype())
            yield group
