"""Costa (2010): detection and classification from the energies of wavelet coefficients.

E and A are the energies of the detail and the approximation over the last cycle.

    transient      E[k] >= 3 E[k-4] in any voltage, or any current; held for half a cycle
    disturbance    from the first transient until every E is steady, or a current has stopped
    wait           four cycles more, with detection off
    sag            A of a voltage < 0.9 of its mean before

The kind follows from whether current flowed before and after, and from the time between the first
transient and the last. `wavelet_rules` follows the samples, and `triangle` gives the type.
"""

import numpy as np

from gridsim.analysis.diagnosis.base import FAULT_FLAGS, Diagnoser, Kind, require_positive
from gridsim.analysis.diagnosis.triangle import name_conductors, with_neutral
from gridsim.analysis.diagnosis.wavelet_rules import NEVER, Rules
from gridsim.arrays import Flags, Floats
from gridsim.signals.wavelet import WaveletEnergies, WaveletTransform

_LAG = 4
_BLOCK = 1024  # few enough samples that their energies stay in the processor's cache


class WaveletEnergy(Diagnoser):
    """`wavelet` is a PyWavelets name. RMS values under the floors count as nothing."""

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
        lag = _LAG * max(transform.stride, 2 ** (level - 1))  # in coefficients of its scale
        ready = self._energies.history_samples + lag
        self.history_samples = ready + self.cycle
        self._block = max(_BLOCK, self.cycle)
        floors = (voltage_floor_v**2, current_floor_a**2)
        self._rules = Rules(self.cycle, lag, ready, floors, self._block)

    def _advance(self, samples: Floats, flags: Flags) -> None:
        rules = self._rules
        for first in range(0, samples.shape[1], self._block):
            block = with_neutral(np.ascontiguousarray(samples[:, first : first + self._block]))
            self._energies.write(block, rules.energies, rules.kept)
            done, count = 0, block.shape[1]
            while (done := rules.apply(done, count, self._seen, flags, first)) < count:
                self._conclude()
            self._seen += count

    def _conclude(self) -> None:
        state = self._rules.state
        first, end = int(state["first"]), int(state["end"])
        if first == NEVER:
            return
        kind = self._kind()
        is_typed = kind in ("fault", "sag", "failed_reclose")
        fault_type = name_conductors(self._conductors_before_clearing()) if is_typed else None
        self._report(kind, first, self._seen - 1 if end == NEVER else end, fault_type, first)
        state["first"] = state["end"] = NEVER

    def _conductors_before_clearing(self) -> int:
        """The transients of the last cycle are those of the breaker's poles, and no stage."""
        state = self._rules.state
        # A takes a cycle to show that a current has stopped, and poles part within half a cycle.
        if not state["live_after"] and state["end"] - state["last"] > 1.5 * self.cycle:
            return int(state["conductors"])  # the breaker made no transient of its own
        stages = zip(state["stage_at"], state["known_at_stage"], strict=True)
        clearing = (known for at, known in stages if at > max(state["last"] - self.cycle, NEVER))
        return int(next(clearing) or state["conductors"])

    def _kind(self) -> Kind:
        state = self._rules.state
        lasted = state["last"] - state["first"] >= 2 * self.cycle
        if state["was_live"]:
            if not state["live_after"]:
                return "fault" if lasted else "de_energisation"
            return "sag" if lasted and state["sagged"] > self.cycle / 2 else "switching"
        if state["live_after"]:
            return "energisation"
        return "failed_reclose" if lasted and state["in_current"] else "switching"
