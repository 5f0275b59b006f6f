"""What happens to samples once taken: noise, clipping and quantisation."""

import math
import zlib

import numpy as np

from gridsim.arrays import Complexes, Floats
from gridsim.instruments.measurement import Measurement
from gridsim.instruments.noise import Noise

_DEAD_SHARE = 0.01
_STAND_IN_A = 100.0  # noise needs a level even where no current flows at t = 0


class Converter:
    """One device's converter in one case. Its noise depends only on the seed and the name."""

    def __init__(
        self, device: Measurement, name: str, seed: int, rated_kv: float, steady_peak: Complexes
    ) -> None:
        """`steady_peak` is [tone, channel]."""
        channels = steady_peak.shape[1]
        self._seed = [seed, zlib.crc32(name.encode())]
        self._sigma = None
        if device.noise_snr_db is not None:
            squares = (steady_peak.real**2 + steady_peak.imag**2).sum(axis=0).tolist()
            stand_ins, levels = (rated_kv * 1e3 / math.sqrt(3), _STAND_IN_A), []
            for first, stand_in in zip(range(0, channels, 3), stand_ins, strict=False):
                rms = math.sqrt(sum(squares[first : first + 3]) / 6)
                levels += [stand_in if rms < _DEAD_SHARE * stand_in else rms] * 3
            self._sigma = np.array(levels) * 10 ** (-device.noise_snr_db / 20)
            self._noise = Noise(self._seed)
        ranges = [device.adc_range_v or np.inf, device.adc_range_a or np.inf]
        self._range = np.repeat(ranges, 3)[:channels, None] if min(ranges) < np.inf else None
        self._levels = 2 ** (device.adc_bits - 1) if device.adc_bits else 0

    @staticmethod
    def needed(device: Measurement) -> bool:
        return device.noise_snr_db is not None or bool(device.adc_range_v or device.adc_range_a)

    def convert(self, samples: Floats) -> None:
        """In place, on the next [channel, sample]."""
        if self._sigma is not None:
            self._noise.add_to(samples, self._sigma)
        self._digitise(samples)

    def convert_past(self, samples: Floats) -> None:
        """The same for the samples before the first, whose noise is drawn backwards in time."""
        if self._sigma is not None:
            Noise([*self._seed, 1]).add_to(samples[:, ::-1], self._sigma)
        self._digitise(samples)

    def _digitise(self, samples: Floats) -> None:
        if self._range is not None and self._levels:
            step = self._range / self._levels
            samples[...] = np.clip(np.rint(samples / step), -self._levels, self._levels - 1) * step
        elif self._range is not None:
            np.clip(samples, -self._range, self._range, out=samples)
