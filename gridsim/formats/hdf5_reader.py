"""Reading one case of gridsim's HDF5 layout as records."""

import math
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import FileError, suggest
from gridsim.formats.clock import SIMULATION_START, later
from gridsim.formats.hdf5_heaps import CheckedFile
from gridsim.formats.hdf5_writer import FORMAT_VERSION
from gridsim.formats.limits import MAX_FILE_BYTES, check_file_size, check_record_size
from gridsim.formats.request import Request, listed, unique_names
from gridsim.record import Record

_MISSING_INT16 = -(2**15)
_DAMAGE = (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, OverflowError)


def read_hdf5(path: Path, request: Request) -> list[Record]:
    stream = CheckedFile(path)
    try:
        with stream, h5py.File(stream, "r") as file:
            _check_format(file)
            case = _finished_case(file, request.case)
            records = _member(file, "records", h5py.Group)
            names = list(records)
            if not names:
                raise FileError("it holds no waveforms. Add a [recorder] to the scenario.")
            if request.name is not None and request.name not in names:
                raise FileError(f"it has no record {request.name}. {suggest(request.name, names)}")
            wanted = [
                name for name in _in_scenario_order(file, names) if request.name in (None, name)
            ]
            groups = {name: _member(records, name, h5py.Group) for name in wanted}
            _check_size(list(groups.values()))
            return [_read_record(group, name, case) for name, group in groups.items()]
    except _DAMAGE as error:
        raise FileError(f"not an HDF5 file, damaged, or still being written: {error}.") from None


def _member(group: h5py.Group, name: str, kind: type) -> Any:
    """Only what is stored in this file itself: a link could reach any file that the user can."""
    place = f"{group.name.rstrip('/')}/{name}"
    link = group.get(name, getlink=True)
    if link is None:
        raise FileError(f"it lacks {place}.")
    if not isinstance(link, h5py.HardLink):
        raise FileError(f"{place} is a link, and links are not followed.")
    member = group[name]
    if not isinstance(member, kind):
        raise FileError(f"{place} should be a {kind.__name__.lower()}.")
    if isinstance(member, h5py.Dataset):
        if member.is_virtual or member.external:
            raise FileError(f"{place} keeps its data in other files, which are not followed.")
        chunk_bytes = math.prod(member.chunks or ()) * member.dtype.itemsize
        check_file_size(f"a chunk of {place}", chunk_bytes, MAX_FILE_BYTES)
    return member


def _optional(group: h5py.Group, name: str) -> Any:
    return None if group.get(name, getlink=True) is None else _member(group, name, h5py.Dataset)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _check_format(file: h5py.File) -> None:
    if _text(file.attrs.get("format")) != "gridsim":
        raise FileError("this HDF5 file was not written by gridsim.")
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise FileError(
            f"its format_version is {version}, and this gridsim reads up to {FORMAT_VERSION}. "
            "Upgrade gridsim."
        )


def _finished_case(file: h5py.File, case: int | None) -> int:
    cases = _member(file, "cases", h5py.Group)
    statuses = _member(cases, "status", h5py.Dataset)
    count = len(statuses)
    if case is None and count > 1:
        raise FileError(f"it holds {count} cases. Choose a case from 0 to {count - 1}.")
    case = case or 0
    if not 0 <= case < count:
        raise FileError(f"it has no case {case}. Choose a case from 0 to {count - 1}.")
    status = _text(statuses[case])
    if status == "failed":
        errors = _optional(cases, "error")
        cause = "" if errors is None else _text(errors[case])
        raise FileError(f"case {case} failed, and has no waveforms. {cause}".strip())
    if status != "ok":
        raise FileError(f"case {case} is {status or 'pending'}: it has not been simulated yet.")
    return case


def _in_scenario_order(file: h5py.File, names: list[str]) -> list[str]:
    """HDF5 sorts names, which would put end R before end S; distances count from the first."""
    scenario = _text(file.attrs.get("scenario", ""))

    def position(name: str) -> int:
        found = (scenario.find(f"[recorder.{key}]") for key in (name, f'"{name}"'))
        return at if (at := max(found)) >= 0 else len(scenario)

    return sorted(names, key=position)


def _check_size(groups: list[h5py.Group]) -> None:
    values = 0
    for group in groups:
        for dataset in (_member(group, "analog", h5py.Dataset), _optional(group, "digital")):
            if dataset is None:
                continue
            if dataset.ndim != 3 or dataset.dtype.kind not in "fiub":
                raise FileError(f"{dataset.name} should hold numbers as [case, channel, sample].")
            _, channels, samples = dataset.shape
            check_record_size(samples, channels, 0)
            values += channels * samples
            if not dataset.id.get_storage_size() and channels * samples > 2**24:
                raise FileError(f"{dataset.name} claims {samples:,} samples, and stores none.")
    check_record_size(values // 100, 100, 0)


def _read_record(group: h5py.Group, name: str, case: int) -> Record:
    dataset = group["analog"]
    attributes = dataset.attrs
    warnings = [_text(warning) for warning in attributes.get("warnings", ())]
    analog = _analog(group, case)
    present = np.flatnonzero(~np.isnan(analog).all(axis=0))
    samples = int(attributes.get("samples", present[-1] + 1 if len(present) else 0))
    if not 0 < samples <= analog.shape[1]:
        raise FileError(f"record {name} has no samples in case {case}. Did it never trigger?")
    analog = analog[:, :samples]
    states = _optional(group, "digital")
    digital_names = [] if states is None else list(map(_text, states.attrs["channels"]))
    digital = states[case, :, :samples] != 0 if digital_names else np.zeros((0, samples), bool)
    names = unique_names([*map(_text, attributes["channels"]), *digital_names], warnings)
    if gaps := [x for x, values in zip(names, analog, strict=False) if np.isnan(values).any()]:
        warnings.append(f"Samples are missing, and read as NaN, in {listed(gaps)}.")
    if len(attributes["channels"]) != len(analog) or digital.shape != (len(digital_names), samples):
        raise FileError(f"the channel names of record {name} do not match its data.")

    def per_channel(key: str, convert: Any) -> tuple[Any, ...]:
        values = tuple(map(convert, attributes.get(key, ())))
        if len(values) != len(analog) and (values or key == "units"):
            raise FileError(f"record {name} has {len(analog)} channels and {len(values)} {key}.")
        return values

    def number(key: str) -> float | None:
        stored = _optional(group, key)
        value = attributes.get(key, math.nan) if stored is None else stored[case]
        value = float(value[case] if np.ndim(value) else value)
        return value if math.isfinite(value) else None

    rate_hz, start_s = number("sample_rate_hz"), number("start_s") or 0.0
    start_time = np.datetime64(_text(attributes.get("start_time", SIMULATION_START)), "ns")
    trigger_s = number("trigger_s")
    return Record(
        _times(group, case, samples, rate_hz),
        analog,
        tuple(names[: len(analog)]),
        per_channel("units", _text),
        rate_hz,
        number("frequency_hz"),
        digital,
        tuple(names[len(analog) :]),
        name=name,
        start_time=None if np.isnat(start_time) else later(start_time, start_s),
        trigger_s=None if trigger_s is None else trigger_s - start_s,
        phases=per_channel("phases", _text),
        circuits=per_channel("circuits", _text),
        warnings=list(dict.fromkeys(warnings)),
        ratios=per_channel("ratios", float),
        skews_s=per_channel("skews_s", float),
        device=_text(attributes.get("device", "")),
        utc_offset_s=number("utc_offset_s"),
    )


def _analog(group: h5py.Group, case: int) -> Floats:
    stored = group["analog"][case]
    values: Floats = stored.astype(float)
    if stored.dtype.kind != "f":
        scale = _member(group, "scale", h5py.Dataset)
        if scale.shape != group["analog"].shape[:2]:
            raise FileError(f"{scale.name} should be [case, channel].")
        values *= scale[case][:, np.newaxis]
        values[stored == _MISSING_INT16] = np.nan
    values[np.isinf(values)] = np.nan
    return values


def _times(group: h5py.Group, case: int, samples: int, rate_hz: float | None) -> Floats:
    if rate_hz is not None:
        if not 1e-6 <= rate_hz <= 1e12:
            raise FileError(f"{group.name} has a sample rate of {rate_hz:g} Hz.")
        return np.arange(samples) / rate_hz
    time_s: Floats = _member(group, "time_s", h5py.Dataset)[case, :samples].astype(float)
    if time_s.shape != (samples,) or not (np.diff(time_s, prepend=time_s[0]) >= 0).all():
        raise FileError(f"{group.name}/time_s should hold a rising time for each sample.")
    return time_s - time_s[0]
