"""Costa (2010): detection and classification from the energies of wavelet coefficients.

E and A are the energies of the detail and the approximation over the last cycle.

    transient      E[k] >= 3 E[k-4] in any voltage, or any current; held for half a cycle
    disturbance    from the first transient until every E is steady, or a current has stopped
    wait           four cycles more, with detection off
    sag            A of a voltage < 0.9 of its mean before

The kind follows from whether current flowed before and after, and from the time between the first
transient and the last. `triangle` gives the type.
"""

import numpy as np

from gridsim.analysis.diagnosis.base import (
    FAULT_FLAGS,
    Diagnoser,
    Kind,
    name_fault,
    require_positive,
)
from gridsim.analysis.diagnosis.triangle import faulted_conductors, with_neutral
from gridsim.arrays import Flags, Floats
from gridsim.signals.wavelet import WaveletEnergies, WaveletTransform

_RISE = 3
_LAG = 4
_SAG = 0.9
_SIGMAS = 3
_WAIT_CYCLES = 4
_BLOCK = 4096

# The thesis leaves these open.
_STOPPED_SHARE = 0.05  # of the RMS current before
_NOISE_RATIO = 4  # white noise has A = E; a current at power frequency has far more A
_STEADY_MARGIN = 1e-6  # of E's mean, as sigma is zero without noise
_LONGEST_QUIET_CYCLES = 8  # a new steady state need never match the old one


class WaveletEnergy(Diagnoser):
    """`wavelet` is a PyWavelets name. RMS values under the floors count as nothing."""

    # The state of the disturbance under way, which `_begin` sets.
    _mean: Floats
    _band: Floats
    _conductors: Flags
    _stages: list[tuple[int, Flags]]
    _in_current: bool

    flag_names = (
        "voltage_transient",
        "current_transient",
        "disturbance",
        "wait",
        "live_before",
        "live_after",
        "sag",
        *FAULT_FLAGS,
    )

    def __init__(
        self,
        sample_rate_hz: float,
        frequency_hz: float,
        first_sample: int = 0,
        *,
        wavelet: str = "db2",
        level: int = 1,
        decimated: bool = False,
        voltage_floor_v: float = 1e-3,
        current_floor_a: float = 1e-3,
    ) -> None:
        super().__init__(sample_rate_hz, frequency_hz, first_sample)
        require_positive(voltage_floor_v=voltage_floor_v, current_floor_a=current_floor_a)
        transform = WaveletTransform(7, wavelet, level, decimated)
        self._energies = WaveletEnergies(transform, 7, self.cycle)
        self._lag = _LAG * max(transform.stride, 2 ** (level - 1))  # in coefficients of its scale
        self._ready = self._energies.history_samples + self._lag
        self.history_samples = self._ready + self.cycle
        floors = np.repeat([voltage_floor_v, current_floor_a], 3)[:, np.newaxis] ** 2
        # E's floor is one coefficient of that size; A's is a whole cycle.
        self._detail_floor, self._current_floor = floors, floors[3:] * self.cycle
        self._past = np.zeros((2, 7, self.cycle + self._lag))
        self._held_until = [0, 0]
        self._first: int | None = None
        self._end: int | None = None

    def _advance(self, samples: Floats, flags: Flags) -> None:
        for first in range(0, samples.shape[1], _BLOCK):
            block = slice(first, first + _BLOCK)
            self._advance_block(samples[:, block], flags[:, block])

    def _advance_block(self, samples: Floats, flags: Flags) -> None:
        kept, count = self._past.shape[2], samples.shape[1]
        joined = np.concatenate([self._past, self._energies.process(with_neutral(samples))], axis=2)
        self._past = joined[..., count:].copy()
        earlier = np.maximum(joined[0, :6, kept - self._lag : -self._lag], self._detail_floor)
        rises = (joined[0, :6, kept:] >= _RISE * earlier).reshape(2, 3, count).any(axis=1)
        rises[:, : max(0, self._ready - self._seen)] = False
        column = 0
        while column < count:
            # Between two decisions the rules apply to whole runs of samples at once.
            self._decide(joined[..., : kept + column + 1], rises[:, column])
            stop = column + self._run_length(rises[:, column:])
            if self._first is not None:
                stop = column + self._follow(
                    joined[..., kept + column : kept + stop], flags[:, column:]
                )
            self._seen += stop - column
            column = stop

    def _decide(self, energies: Floats, rises: Flags) -> None:
        """The rules for the present sample, which is the last of `energies`."""
        now = self._seen
        if self._end is not None and now >= self._end + _WAIT_CYCLES * self.cycle:
            self._conclude()
        if self._end is not None:
            return
        for group in (0, 1):
            if rises[group] and now >= self._held_until[group]:
                if self._first is None:
                    self._begin(energies[..., -1 - min(self.cycle, now - self._ready + 1) : -1])
                if now >= max(self._held_until):
                    self._last = now
                    self._earlier_stages = self._conductors
                    self._stages = [*self._stages[-2:], (now, self._conductors)]
                self._held_until[group] = now + self.cycle // 2
                self._in_current |= group == 1
        if self._first is not None:
            cycles, rest = divmod(now - self._last, self.cycle)
            if cycles >= 2 and not rest:
                spread = np.abs(energies[0, :6, -self.cycle :] - self._mean[0, :6, np.newaxis])
                if (spread <= self._band).all() or cycles >= _LONGEST_QUIET_CYCLES:
                    self._end = now

    def _begin(self, before: Floats) -> None:
        self._first = self._last = self._seen
        self._mean = before.mean(axis=2)
        detail, approximation = self._mean[..., np.newaxis]
        sigma = before[0, :6].std(axis=1, keepdims=True)
        self._band = _SIGMAS * sigma + _STEADY_MARGIN * detail[:6] + self._detail_floor
        self._stopped_below = np.maximum(self._current_floor, _NOISE_RATIO * detail[3:6])
        self._was_live = approximation[3:6] > self._stopped_below
        self._stopped_below = np.maximum(
            self._stopped_below, _STOPPED_SHARE**2 * approximation[3:6]
        )
        self._live_after = bool(self._was_live.all())
        self._conductors = np.zeros(4, bool)
        self._stages = []
        self._in_current = False
        self._sagged = 0

    def _run_length(self, rises: Flags) -> int:
        """How many samples, the present one included, pass before the next decision."""
        now = self._seen
        if self._end is not None:
            return min(rises.shape[1], self._end + _WAIT_CYCLES * self.cycle - now)
        length = rises.shape[1]
        if self._first is not None:
            length = min(length, self.cycle - (now - self._last) % self.cycle)
        for group, held_until in enumerate(self._held_until):
            if held_until > now:
                length = min(length, held_until - now)
            elif rises[group, 1:length].any():
                length = 1 + int(rises[group, 1:length].argmax())
        return length

    def _follow(self, energies: Floats, flags: Flags) -> int:
        """Set the flags of a run, which a current that stops cuts short; return its length."""
        now, waiting = self._seen, self._end is not None
        held = [now < until for until in self._held_until]
        flows = energies[1, 3:6] > self._stopped_below
        stopped = ~flows.all(axis=0)
        if not (waiting or any(held)) and stopped.any():
            length = int(stopped.argmax()) + 1
            energies, stopped = energies[..., :length], stopped[:length]
            self._end = now + length
        flags = flags[:, : len(stopped)]
        if waiting:
            flags[5] = self._live_after & ~np.logical_or.accumulate(stopped)
        else:
            flags[5] = ~stopped
            flags[6] = (energies[1, :3] < _SAG * self._mean[1, :3, np.newaxis]).any(axis=0)
            self._sagged += int(flags[6].sum())
        self._live_after = bool(flags[5, -1])
        flags[:5] = np.array([*held, not waiting, waiting, self._was_live.all()])[:, np.newaxis]
        if any(held):
            stage = faulted_conductors(energies[0, 3:], energies[1, 3:], self._mean[1, 3:6])
            flags[7:] = stage | self._earlier_stages[:, np.newaxis]
            self._conductors = flags[7:, -1].copy()
        else:
            flags[7:] = self._conductors[:, np.newaxis]
        return len(stopped)

    def _conclude(self) -> None:
        if self._first is None:
            return
        kind = self._kind()
        is_typed = kind in ("fault", "sag", "failed_reclose")
        fault_type = name_fault(*self._conductors_before_clearing()) if is_typed else None
        end = self._seen - 1 if self._end is None else self._end
        self._report(kind, self._first, end, fault_type, self._first)
        self._first = self._end = None

    def _conductors_before_clearing(self) -> Flags:
        """The transients of the last cycle are those of the breaker's poles, and no stage."""
        # A takes a cycle to show that a current has stopped, and poles part within half a cycle.
        if not self._live_after and self._end and self._end - self._last > 1.5 * self.cycle:
            return self._conductors  # the breaker made no transient of its own
        clearing = (known for at, known in self._stages if at > self._last - self.cycle)
        known = next(clearing)
        return known if known.any() else self._conductors

    def _kind(self) -> Kind:
        assert self._first is not None
        lasted = self._last - self._first >= 2 * self.cycle
        if self._was_live.all():
            if not self._live_after:
                return "fault" if lasted else "de_energisation"
            return "sag" if lasted and self._sagged > self.cycle / 2 else "switching"
        if self._live_after:
            return "energisation"
        return "failed_reclose" if lasted and self._in_current else "switching"
