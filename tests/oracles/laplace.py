"""A fault on an exact distributed line between two sources, by numerical Laplace transform.

Nothing here comes from gridsim, and there is no time stepping. By superposition, a faulted network
is its steady state plus the response of the dead network to the fault current. That current follows
from the Thevenin equivalent at the fault point, which the telegrapher's equations give exactly at
every complex frequency s. A damped, windowed inverse FFT brings the response back to time.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

CHANNELS = ("va", "vb", "vc", "ia", "ib", "ic")
ROTATION = np.exp(-2j * np.pi / 3 * np.arange(3))
# A balanced 3 x 3 matrix is its positive-sequence value times the first of these projectors plus
# its zero-sequence value times the second.
PROJECTORS = np.array([np.eye(3) - 1 / 3, np.full((3, 3), 1 / 3)])
# The share of the response that one period of the FFT wraps into the next.
WRAP_AROUND = 1e-7

# Maps n complex frequencies to a (2, n) array: the positive sequence, then the zero sequence.
SequenceFunction = Callable[[np.ndarray], np.ndarray]


def resistance_and_inductance(z1_ohm, z0_ohm, frequency_hz) -> SequenceFunction:
    """R + sL for each sequence, from [R, X] pairs that hold at frequency_hz."""
    resistance, reactance = np.array([z1_ohm, z0_ohm], dtype=float).T[..., None]
    return lambda s: resistance + s * reactance / (2 * np.pi * frequency_hz)


def capacitance(c1_nf, c0_nf) -> SequenceFunction:
    """sC for each sequence."""
    return lambda s: s * np.array([[c1_nf], [c0_nf]]) * 1e-9


@dataclass(frozen=True)
class Source:
    """Phase A is peak_v * cos(wt + angle_deg), behind impedance_ohm."""

    peak_v: float
    angle_deg: float
    impedance_ohm: SequenceFunction


@dataclass(frozen=True)
class Line:
    """A transposed line. Its functions must be causal, that is, analytic where Re s > 0."""

    length_km: float
    series_ohm_per_km: SequenceFunction
    shunt_siemens_per_km: SequenceFunction


@dataclass(frozen=True)
class Fault:
    """With G in type, resistance_ohm joins each phase to the earth point; without, each pair."""

    type: str
    distance_km: float
    resistance_ohm: float
    time_s: float
    ground_resistance_ohm: float = 0.0

    def loops(self):
        """Incidence A and resistance R of the independent loop currents j: A^T v = R j."""
        phases = np.eye(3)[:, ["ABC".index(phase) for phase in self.type.removesuffix("G")]]
        count = phases.shape[1]
        if self.type.endswith("G"):
            return phases, self.resistance_ohm * np.eye(count) + self.ground_resistance_ohm
        # The equivalent star stays solvable at zero ohm, where a delta's own loop does not.
        incidence = np.diff(phases, axis=1)
        return incidence, self.resistance_ohm / count * incidence.T @ incidence


class _Side:
    """A source and the line up to the fault point, for each sequence and frequency."""

    def __init__(self, source, line, length_km, s):
        series = line.series_ohm_per_km(s) * length_km
        shunt = line.shunt_siemens_per_km(s) * length_km
        propagation = np.sqrt(series * shunt)
        tanh_ratio = np.divide(
            np.tanh(propagation), propagation, out=np.ones_like(series), where=propagation != 0
        )
        # cosh overflows on a lossy line at high frequency; this form of sech does not.
        sech = 2 * np.exp(-propagation) / (1 + np.exp(-2 * propagation))
        self.source_ohm = source.impedance_ohm(s)
        loading = 1 + self.source_ohm * shunt * tanh_ratio
        self.thevenin_ohm = (self.source_ohm + series * tanh_ratio) / loading
        self.charging_siemens = shunt * tanh_ratio / loading
        # Open-end voltage per source volt and, by reciprocity, bus current per ampere drawn.
        self.transfer = sech / loading

    def at_bus(self, emf, drawn):
        """Bus voltage and current into the line, given the current drawn at the fault point."""
        current = self.charging_siemens * emf + self.transfer * drawn
        return np.array([emf - self.source_ohm * current, current])


def _sides(sources, line, fault, s):
    lengths_km = fault.distance_km, line.length_km - fault.distance_km
    return [_Side(source, line, km, s) for source, km in zip(sources, lengths_km, strict=True)]


def _steady_state(sources, line, fault, omega):
    """Peak phasors: of the fault point's voltages (3,), and of both ends' channels (2, 6)."""
    near, far = _sides(sources, line, fault, np.array([1j * omega]))
    near_emf, far_emf = (
        np.array([[source.peak_v * np.exp(1j * np.radians(source.angle_deg))], [0]])
        for source in sources
    )
    through = (near.transfer * near_emf - far.transfer * far_emf) / (
        near.thevenin_ohm + far.thevenin_ohm
    )
    at_fault = near.transfer * near_emf - near.thevenin_ohm * through
    ends = np.array([near.at_bus(near_emf, through), far.at_bus(far_emf, -through)])
    return at_fault[0] * ROTATION, (ends[:, :, 0] * ROTATION).reshape(2, 6)


def _fault_response(sources, line, fault, s, open_circuit_v):
    """Transforms (2, 6, n) of what the fault adds at both ends."""
    near, far = _sides(sources, line, fault, s)
    near_share = far.thevenin_ohm / (near.thevenin_ohm + far.thevenin_ohm)
    incidence, resistance = fault.loops()
    loop_ohm = resistance + np.tensordot(
        (near.thevenin_ohm * near_share).T, incidence.T @ PROJECTORS @ incidence, axes=1
    )
    loop_currents = np.linalg.solve(loop_ohm, (open_circuit_v.T @ incidence)[..., None])[..., 0]
    sequence_currents = PROJECTORS @ incidence @ loop_currents.T
    per_ampere = np.array([near.at_bus(0, near_share), far.at_bus(0, 1 - near_share)])
    return np.einsum("eqsn,spn->eqpn", per_ampere, sequence_currents).reshape(2, 6, -1)


def fault_waveforms(sources, line, fault, frequency_hz, time_s, resolution_s=1e-6):
    """CHANNELS at both ends, shape (2, 6, len(time_s)). Currents flow from bus into line.

    The window spreads a wave front over about two resolution_s to either side.
    """
    omega = 2 * np.pi * frequency_hz
    at_fault, ends = _steady_state(sources, line, fault, omega)
    waveforms = (ends[..., None] * np.exp(1j * omega * time_s)).real
    faulted = time_s > fault.time_s
    if not faulted.any():
        return waveforms
    elapsed_s = time_s[faulted] - fault.time_s

    # Undoing the damping amplifies errors late in the period, so only its first half is used.
    half_count = fft.next_fast_len(int(elapsed_s.max() / resolution_s) + 2, real=True)
    period_s = 2 * half_count * resolution_s
    damping = -np.log(WRAP_AROUND) / period_s
    harmonic = np.arange(half_count + 1)
    s = damping + 2j * np.pi * harmonic / period_s
    hann = np.cos(np.pi / 2 * harmonic / half_count) ** 2

    at_inception = at_fault[:, None] * np.exp(1j * omega * fault.time_s)
    open_circuit_v = (at_inception.real * s - at_inception.imag * omega) / (s**2 + omega**2)
    spectra = _fault_response(sources, line, fault, s, open_circuit_v)

    grid_s = np.arange(half_count) * resolution_s
    added = fft.irfft(spectra * hann)[..., :half_count] * np.exp(damping * grid_s) / resolution_s
    for end, channel in np.ndindex(2, 6):
        waveforms[end, channel, faulted] += np.interp(elapsed_s, grid_s, added[end, channel])
    return waveforms
