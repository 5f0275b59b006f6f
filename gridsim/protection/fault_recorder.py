"""A fault recorder in the loop (Costa, 2010): it triggers, diagnoses and captures."""

import math

import numpy as np

from gridsim.analysis.diagnosis import make_diagnoser
from gridsim.arrays import Flags, Floats
from gridsim.instruments.sampler import Clock
from gridsim.protection.capture import Capture, Stretch, high_runs
from gridsim.protection.recorder import Recorder
from gridsim.protection.station import Station


class FaultRecorder:
    def __init__(
        self, name: str, recorder: Recorder, clock: Clock, frequency_hz: float, station: Station
    ) -> None:
        assert recorder.trigger
        self._name, self._clock, self._station = name, clock, station
        rate_hz = clock.sample_rate_hz
        self.history_samples = make_diagnoser(
            recorder.trigger, rate_hz, frequency_hz
        ).history_samples
        self._diagnoser = make_diagnoser(
            recorder.trigger, rate_hz, frequency_hz, first_sample=-self.history_samples
        )
        self.flag_names = tuple(self._diagnoser.flag_names)
        self._trigger_row = self.flag_names.index("disturbance")
        self._capture = Capture(
            round(recorder.margin_cycles * rate_hz / frequency_hz),
            round(recorder.join_s * rate_hz),
            max(round(recorder.buffer_s * rate_hz), 1),
        )
        self._triggered = False
        self._flags: list[Flags] | None = [] if recorder.continuous else None
        self.results: dict[str, float | str] = {}
        self.stretches: list[Stretch] = []

    def prime(self, values: Floats) -> None:
        self._diagnoser.process(values[:, values.shape[1] - self.history_samples :])

    def process(self, first: int, values: Floats) -> None:
        flags = self._diagnoser.process(values)
        high = flags[self._trigger_row]
        for rise, _ in high_runs(high):
            if rise or not self._triggered:
                time_s = float(self._clock.true_time_s(first + rise))
                self._station.log(time_s, self._name, "trigger")
        self._triggered = high[-1]
        self._capture.add(first, values, flags, high)
        if self._flags is not None:
            self._flags.append(flags)

    @property
    def flags(self) -> Flags:
        """[flag, sample] of the whole run, from a continuous recorder."""
        return np.concatenate(self._flags or [], axis=1)

    def finish(self) -> None:
        """The results describe the first fault, or else the first disturbance, by its own clock."""
        self.stretches = self._capture.finish()
        found = self._diagnoser.finish()
        for each in found:
            time_s = self._clock.true_time_s(
                (each.end_s or each.start_s) * self._clock.sample_rate_hz
            )
            verdict = "_".join(filter(None, ["diagnosis", each.kind, each.fault_type]))
            self._station.log(float(time_s), self._name, verdict)
        main = min(found, key=lambda each: each.kind != "fault", default=None)
        self.results = {
            "disturbances": float(len(found)),
            "kind": main.kind if main else "",
            "fault_type": (main and main.fault_type) or "",
            "start_s": main.start_s if main else math.nan,
            "detected_s": main.detected_s if main else math.nan,
        }
