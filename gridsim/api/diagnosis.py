"""Finding and naming disturbances, and the wavelet energies behind Costa's method."""

import numpy as np
from numpy.typing import ArrayLike

from gridsim.analysis.diagnosis import DIAGNOSIS_METHODS, Disturbance, diagnose, make_diagnoser
from gridsim.analysis.diagnosis.base import samples_per_cycle
from gridsim.analysis.diagnosis.triangle import coordinates, with_neutral
from gridsim.arrays import Floats
from gridsim.errors import SignalError
from gridsim.signals.wavelet import WaveletEnergies, WaveletTransform

__all__ = [
    "DIAGNOSIS_METHODS",
    "Disturbance",
    "diagnose",
    "fault_triangle",
    "make_diagnoser",
    "wavelet_energies",
]


def wavelet_energies(
    x: ArrayLike,
    sample_rate_hz: float,
    frequency_hz: float,
    *,
    wavelet: str = "db2",
    level: int = 1,
    decimated: bool = False,
) -> tuple[Floats, Floats]:
    """The detail's and the approximation's energy over the last cycle, each shaped as `x`.

    `x` is [sample] or [channel, sample]. The energies are NaN until the window has filled.
    """
    rows = np.atleast_2d(_real_samples(x))
    window = round(samples_per_cycle(sample_rate_hz, frequency_hz))
    transform = WaveletTransform(len(rows), wavelet, level, decimated)
    processor = WaveletEnergies(transform, len(rows), window)
    if rows.shape[1] <= processor.history_samples:
        raise SignalError(
            f"{rows.shape[1]} samples are too few: the first energy takes "
            f"{processor.history_samples + 1}."
        )
    energies = processor.process(rows)
    energies[..., : processor.history_samples] = np.nan
    return energies[0].reshape(np.shape(x)), energies[1].reshape(np.shape(x))


def fault_triangle(
    i_abc: ArrayLike,
    sample_rate_hz: float,
    frequency_hz: float,
    *,
    wavelet: str = "db2",
    level: int = 1,
    decimated: bool = False,
) -> Floats:
    """Costa's coordinates as [a b c n, sample]: each current's share of the phases' energy."""
    currents = _real_samples(i_abc)
    if currents.shape[:-1] != (3,):
        raise SignalError(f"i_abc must be shaped [3, sample], not {list(currents.shape)}.")
    detail, _ = wavelet_energies(
        with_neutral(currents),
        sample_rate_hz,
        frequency_hz,
        wavelet=wavelet,
        level=level,
        decimated=decimated,
    )
    return coordinates(detail)


def _real_samples(x: ArrayLike) -> Floats:
    values = np.asarray(x)
    if values.dtype.kind not in "fiu" or values.ndim not in (1, 2):
        raise SignalError("Wavelet energies take real numbers, as [sample] or [channel, sample].")
    return values.astype(float)
