"""From a configuration and its data to a record in primary SI units."""

import math

import numpy as np

from gridsim.arrays import Floats
from gridsim.formats.comtrade.config import AnalogChannel, Config, parse_config
from gridsim.formats.comtrade.missing import blank_markers
from gridsim.formats.comtrade.rows import read_rows
from gridsim.formats.comtrade.timing import sample_times
from gridsim.formats.request import listed, unique_names
from gridsim.formats.units import to_si
from gridsim.record import Record
from gridsim.text import decode_text


def decode_record(header: bytes, data: bytes, encoding: str | None) -> Record:
    warnings: list[str] = []
    config = parse_config(decode_text(header, encoding, warnings), warnings)
    rows = read_rows(data, config, warnings)
    time_s, rate_hz = sample_times(rows, config, warnings)
    channels = config.analog
    names = unique_names([*(channel.name for channel in channels), *config.digital], warnings)
    conversions = [_to_primary(channel) for channel in channels]
    _note_filler_row(rows.analog, warnings)
    _scale(rows.analog, [factor for _, factor, _ in conversions], config, warnings)
    _note_doubtful_channels(config, warnings)
    return Record(
        time_s,
        rows.analog,
        tuple(names[: len(channels)]),
        tuple(unit for unit, _, _ in conversions),
        rate_hz,
        config.frequency_hz,
        rows.digital,
        tuple(names[len(channels) :]),
        name=config.station,
        start_time=config.start,
        trigger_s=_trigger_s(config, float(time_s[-1]), warnings),
        phases=tuple(channel.phase for channel in channels),
        circuits=tuple(channel.circuit for channel in channels),
        warnings=warnings,
        ratios=tuple(ratio for _, _, ratio in conversions),
        to_primary=tuple(factor for _, factor, _ in conversions),
        skews_s=tuple(channel.skew_s for channel in channels),
        device=config.device,
        utc_offset_s=config.utc_offset_s,
    )


def _to_primary(channel: AnalogChannel) -> tuple[str, float, float]:
    """The SI unit, the factor that brings values to primary in it, and the transformer's ratio."""
    unit, prefix = to_si(channel.unit)
    ratio = 1.0 if math.isnan(channel.ratio) else channel.ratio
    # "V/kV" gives the units of the secondary and of the primary rating.
    (low_unit, low), (high_unit, high) = map(to_si, channel.unit.partition("/")[::2])
    if low_unit == high_unit and low_unit in ("V", "A"):
        low, high = sorted((low, high))
        ratio *= high / low
        unit, prefix = low_unit, low if channel.secondary else high
    return unit, prefix * ratio if channel.secondary else prefix, ratio


def _scale(analog: Floats, factors: list[float], config: Config, warnings: list[str]) -> None:
    gaps, clipped = [], []
    for values, channel, factor in zip(analog, config.analog, factors, strict=True):
        if blank_markers(values, channel, config):
            clipped.append(channel.name)
        values *= channel.gain * factor
        if channel.offset:
            values += channel.offset * factor
        if not (finite := np.isfinite(values)).all():
            values[~finite] = np.nan
            gaps.append(f"{channel.name} ({np.count_nonzero(~finite)})")
    if gaps:
        warnings.append(f"Samples are missing, and read as NaN, in {listed(gaps)}.")
    if clipped:
        warnings.append(
            f"The waveform reaches the code for a missing value in {listed(clipped)}. "
            "Those samples were kept, and may be clipped."
        )


def _note_filler_row(codes: Floats, warnings: list[str]) -> None:
    if codes.shape[0] > 3 and codes.shape[1] > 1:
        last, before = codes[:, -1], codes[:, -2]
        if last[0] != 0 and np.ptp(last) == 0 and np.ptp(before) > 0:
            warnings.append("The last row has one code in every channel, and may be filler.")


def _note_doubtful_channels(config: Config, warnings: list[str]) -> None:
    electrical = [c for c in config.analog if _to_primary(c)[0] in ("V", "A")]
    if no_ratio := [c.name for c in electrical if c.secondary and math.isnan(c.ratio)]:
        warnings.append(f"Values stay secondary, for want of a ratio, in {listed(no_ratio)}.")
    if unclear := [c.name for c in config.analog if c.unit in ("MV", "MA")]:
        warnings.append(f"MV or MA may mean mega or milli; left unscaled in {listed(unclear)}.")
    skews_s = [channel.skew_s for channel in electrical] or [0.0]
    if (spread_s := max(skews_s) - min(skews_s)) > 50e-6:  # about a degree
        warnings.append(
            f"Channels were sampled up to {spread_s * 1e6:.0f} us apart; not corrected."
        )


def _trigger_s(config: Config, duration_s: float, warnings: list[str]) -> float | None:
    trigger_s = config.trigger_s
    if trigger_s is not None and -3600 < trigger_s < duration_s + 3600:
        return trigger_s
    warnings.append("The trigger time is impossible or far from the record, and was dropped.")
    return None
