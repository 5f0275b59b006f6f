"""Telling a missing-value marker from a real sample that has the same code."""

import numpy as np

from gridsim.arrays import Flags, Floats
from gridsim.formats.comtrade.config import AnalogChannel, Config

_FLOAT32_LIMIT = float(np.finfo(np.float32).max)
_MARKERS = {
    "ASCII": (99_999, 999_999),
    "BINARY": (-(2**15),),
    "BINARY32": (-(2**31),),
    "FLOAT32": (-_FLOAT32_LIMIT, _FLOAT32_LIMIT),
}


def blank_markers(codes: Floats, channel: AnalogChannel, config: Config) -> bool:
    """Puts NaN in place of markers. True if some full-scale codes were kept as data."""
    kept = False
    for marker in _MARKERS[config.data_type]:
        if not (marked := codes == marker).any():
            continue
        # Many recorders declare the marker's code as their full scale, and clip to it.
        if channel.lowest <= marker <= channel.highest and not marked.all():
            jumps = _runs_jumped_to(codes, marked, marker, from_both_sides=False)
            kept |= bool((marked & ~jumps).any())
            marked = jumps
        codes[marked] = np.nan
    # The 1991 marker, FFFF, is also the ordinary value -1.
    if config.revision == 1991 and config.data_type == "BINARY" and (marked := codes == -1).any():
        codes[_runs_jumped_to(codes, marked, -1, from_both_sides=True)] = np.nan
    return kept


def _runs_jumped_to(codes: Floats, marked: Flags, marker: float, from_both_sides: bool) -> Flags:
    """The marked runs that lie further from their neighbours than the waveform ever steps."""
    others = np.concatenate(([np.nan], np.where(marked, np.nan, codes), [np.nan]))
    reach = 2 * np.fmax.reduce(np.abs(np.diff(others)), initial=1.0)
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    before, after = others[starts] - marker, others[ends + 1] - marker
    if from_both_sides:
        jumped = (np.minimum(abs(before), abs(after)) > reach) & (before * after > 0)
    else:
        jumped = ~(np.fmin(abs(before), abs(after)) <= reach)
    result = np.zeros_like(marked)
    result[marked] = np.repeat(jumped, ends - starts)
    return result
