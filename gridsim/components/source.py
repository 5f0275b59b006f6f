"""Three-phase voltage sources."""

import cmath
import math
from functools import partial
from itertools import pairwise
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field

from gridsim.arrays import Floats
from gridsim.components.base import PowerCircuit, ShuntComponent, modes
from gridsim.errors import ScenarioError
from gridsim.parameters import Impedance, NonNegative, Number, Parameters, Positive
from gridsim.solver.basis import CLARKE
from gridsim.solver.circuit import Row, Sinusoid, across

_THIRD_TURN = 2 * math.pi / 3


def _in_time_order(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if any(later[0] < earlier[0] for earlier, later in pairwise(points)):
        raise ValueError("must list its times in rising order")
    return points


Profile = Annotated[
    list[tuple[NonNegative, NonNegative]], Field(min_length=1), AfterValidator(_in_time_order)
]


class Harmonic(Parameters):
    """A balanced harmonic: phase B is phase A delayed by a third of the fundamental's period."""

    order: Positive = Field(description="Multiple of the source's frequency; need not be whole")
    magnitude_pu: NonNegative = Field(description="Share of the fundamental")
    angle_deg: Number = Field(0, description="Angle in phase A at t = 0")


class Source(ShuntComponent):
    """A three-phase source behind sequence impedances, or an ideal one without them."""

    feeds: ClassVar[bool] = True

    rated_kv: Positive = Field(description="Line-to-line RMS voltage")
    voltage_pu: NonNegative = Field(1, description="Internal voltage, per unit of rated_kv")
    angle_deg: Number = Field(0, description="Angle of phase A's cosine at t = 0")
    z1_ohm: Impedance = Field((0, 0), description="Positive-sequence [R, X]")
    z0_ohm: Impedance | None = Field(None, description="Zero-sequence [R, X]; z1_ohm if not given")
    negative_sequence: tuple[NonNegative, Number] = Field(
        (0, 0), description="Unbalance: [share of the fundamental, angle in degrees]"
    )
    zero_sequence: tuple[NonNegative, Number] = Field(
        (0, 0), description="Unbalance: [share of the fundamental, angle in degrees]"
    )
    harmonics: list[Harmonic] = Field([], max_length=200, description="A list of harmonic tables")
    frequency_hz: Positive | None = Field(
        None, description="Its own constant frequency; the system's if not given"
    )
    frequency_profile: Profile | None = Field(
        None, description="[time_s, Hz] points, joined by straight lines; replaces frequency_hz"
    )
    amplitude_profile: Profile | None = Field(
        None, description="[time_s, factor on voltage_pu] points, joined by straight lines"
    )

    @property
    def ideal(self) -> bool:
        return not any(self.z1_ohm)

    def frequency_at(self, time_s: float, system_hz: float) -> float:
        if self.frequency_profile:
            return float(_follow(self.frequency_profile, time_s))
        return self.frequency_hz or system_hz

    def phase_at(self, time_s: ArrayLike, system_hz: float) -> Floats:
        """The angle in radians that the fundamental has turned through since t = 0."""
        profile = self.frequency_profile or [(0.0, self.frequency_hz or system_hz)]
        times, hertz = np.array([(0.0, profile[0][1]), *profile]).T
        turns = np.concatenate([[0], np.cumsum(np.diff(times) * (hertz[1:] + hertz[:-1]) / 2)])
        last = np.searchsorted(times, time_s, side="right") - 1
        mean_hz = (hertz[last] + _follow(profile, time_s)) / 2
        return 2 * np.pi * (turns[last] + (time_s - times[last]) * mean_hz)

    def add_to(self, circuit: PowerCircuit) -> None:
        self._check_step(circuit)
        omega = 2 * math.pi * self.frequency_at(0.0, circuit.frequency_hz)
        scale = float(_follow(self.amplitude_profile, 0.0)) if self.amplitude_profile else 1.0
        varies = self.frequency_profile or self.amplitude_profile
        internal: list[Row] = []
        for tones in self._modal_tones():
            if not tones:
                internal.append(())
                continue
            internal.append(across(node := circuit.node(conductor=False)))
            circuit.drive(
                node,
                [Sinusoid(scale * peak, order * omega) for order, peak in tones],
                partial(self._waveform, tones, circuit.frequency_hz) if varies else None,
            )
        terminal = modes(circuit.terminals[self.bus])
        circuit.sequence_impedance(terminal, internal, self.z1_ohm, self.z0_ohm or self.z1_ohm)

    def _check_step(self, circuit: PowerCircuit) -> None:
        profile = self.frequency_profile or [(0.0, self.frequency_hz or circuit.frequency_hz)]
        if min(hertz for _, hertz in profile) <= 0:
            raise ScenarioError("frequency_profile must stay above 0 Hz.")
        highest_hz = max(hertz for _, hertz in profile) * max(
            [1, *(h.order for h in self.harmonics)]
        )
        if highest_hz * circuit.step_s > 0.1:
            raise ScenarioError(
                f"it reaches {highest_hz:g} Hz, which has fewer than ten steps to a period. "
                f"Lower simulation.step_us to {1e5 / highest_hz:.3g} or less."
            )

    def _modal_tones(self) -> list[list[tuple[float, complex]]]:
        """By mode. A balanced source leaves the earth mode none, which saves the solver a node."""
        by_phase = list(zip(*map(self._tones, range(3)), strict=True))
        earth, alpha, beta = (
            [(a[0], wa * a[1] + wb * b[1] + wc * c[1]) for a, b, c in by_phase]
            for wa, wb, wc in CLARKE
        )
        return [earth if self.harmonics or self.zero_sequence[0] else [], alpha, beta]

    def _tones(self, phase: int) -> list[tuple[float, complex]]:
        """(order, complex peak volts) of each frequency in one phase."""
        peak, lag = self.voltage_pu * self.rated_kv * 1e3 * math.sqrt(2 / 3), phase * _THIRD_TURN

        def polar(share: float, angle_deg: float, behind: float) -> complex:
            return cmath.rect(share * peak, math.radians(angle_deg) - behind)

        fundamental = polar(1, self.angle_deg, lag)
        fundamental += polar(*self.negative_sequence, -lag) + polar(*self.zero_sequence, 0)
        return [(1.0, fundamental)] + [
            (h.order, polar(h.magnitude_pu, h.angle_deg, h.order * lag)) for h in self.harmonics
        ]

    def _waveform(
        self, tones: list[tuple[float, complex]], system_hz: float, time_s: Floats
    ) -> Floats:
        phase = self.phase_at(time_s, system_hz)
        volts = np.sum([abs(p) * np.cos(order * phase + cmath.phase(p)) for order, p in tones], 0)
        return volts * _follow(self.amplitude_profile, time_s) if self.amplitude_profile else volts


def _follow(profile: list[tuple[float, float]], time_s: ArrayLike) -> Floats:
    times, values = zip(*profile, strict=True)
    return np.interp(np.asarray(time_s, float), times, values)
