"""Fault waveforms against the exact distributed line, and that oracle against closed forms.

`python tests/test_exact_line.py` prints the errors.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from oracles.laplace import (
    CHANNELS,
    Fault,
    Line,
    Source,
    capacitance,
    fault_waveforms,
    resistance_and_inductance,
)

import gridsim

# benchmark_fault.toml, written out again so that the oracle takes nothing from gridsim.
FREQUENCY_HZ = 60
OMEGA = 2 * np.pi * FREQUENCY_HZ
RATED_PEAK_V = 230e3 * np.sqrt(2 / 3)
SOURCE_OHM = resistance_and_inductance([1.83, 10.4], [1.83, 10.4], FREQUENCY_HZ)
SOURCES = Source(1.02 * RATED_PEAK_V, 0, SOURCE_OHM), Source(0.98 * RATED_PEAK_V, -10, SOURCE_OHM)
LINE = Line(
    180,
    resistance_and_inductance([0.09127, 0.51879], [0.44016, 1.5659], FREQUENCY_HZ),
    capacitance(8.47, 6.1),
)
BENCHMARK_FAULT = Fault("AG", distance_km=90, resistance_ohm=10, time_s=0.1)
BENCHMARK_DURATION_S = 0.3
STEP_S = 10e-6

VOLTAGE_TOLERANCE = 0.03
CURRENT_TOLERANCE = 0.005
FAULT_TYPES = ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG"]
OFF_CENTRE_FAULT = Fault("AG", distance_km=47.3, resistance_ohm=5, time_s=0.012)
OFF_CENTRE_DURATION_S = 0.06
# The tolerances are those of the benchmark. This harsher fault rings faster, and interpolating the
# delays at 10 us rounds its wave fronts by more than they allow; the printout gives both steps.
OFF_CENTRE_STEP_US = 2


def time_axis(duration_s):
    return np.arange(round(duration_s / STEP_S) + 1) * STEP_S


@cache
def exact_waveforms(fault, duration_s, **options):
    return fault_waveforms(SOURCES, LINE, fault, FREQUENCY_HZ, time_axis(duration_s), **options)


def rms_errors(waveforms, fault, duration_s):
    """Of the worst voltage and the worst current, as shares of the peak of that end's three phases.

    Only the time after the fault counts, so the quiet time before it cannot dilute the error.
    """
    faulted = time_axis(duration_s) > fault.time_s
    exact = exact_waveforms(fault, duration_s)[..., faulted].reshape(2, 2, 3, -1)
    error = waveforms[..., faulted].reshape(exact.shape) - exact
    rms = np.sqrt(np.mean(error**2, axis=-1))
    return (rms.max(axis=2) / np.abs(exact).max(axis=(2, 3))).max(axis=0)


def simulated_waveforms(values):
    records = gridsim.simulate(gridsim.load("benchmark_fault").with_values(values)).records
    return np.array([[records[bus][channel] for channel in CHANNELS] for bus in "SR"])


def benchmark_errors(values):
    return rms_errors(simulated_waveforms(values), BENCHMARK_FAULT, BENCHMARK_DURATION_S)


def off_centre_errors(fault_type, step_us):
    fault = replace(OFF_CENTRE_FAULT, type=fault_type)
    values = {f"fault.F.{name}": value for name, value in vars(fault).items()}
    values |= {f"recorder.{bus}.sample_rate_hz": round(1 / STEP_S) for bus in "SR"}
    values |= {"simulation.duration_s": OFF_CENTRE_DURATION_S, "simulation.step_us": step_us}
    return rms_errors(simulated_waveforms(values), fault, OFF_CENTRE_DURATION_S)


def oracle_change_on_refining():
    finer = exact_waveforms(BENCHMARK_FAULT, BENCHMARK_DURATION_S, resolution_s=0.5e-6)
    return rms_errors(finer, BENCHMARK_FAULT, BENCHMARK_DURATION_S)


def test_benchmark_fault_matches_the_exact_line():
    voltage_error, current_error = benchmark_errors({})
    assert voltage_error < VOLTAGE_TOLERANCE
    assert current_error < CURRENT_TOLERANCE


@pytest.mark.parametrize("fault_type", FAULT_TYPES)
def test_every_fault_type_off_centre_matches_the_exact_line_at_a_fine_step(fault_type):
    voltage_error, current_error = off_centre_errors(fault_type, OFF_CENTRE_STEP_US)
    assert voltage_error < VOLTAGE_TOLERANCE
    assert current_error < CURRENT_TOLERANCE


def test_oracle_has_converged_to_a_tenth_of_the_tolerances():
    voltage_change, current_change = oracle_change_on_refining()
    assert voltage_change < VOLTAGE_TOLERANCE / 10
    assert current_change < CURRENT_TOLERANCE / 10


@pytest.mark.parametrize("fault_type", ["AG", "BC", "ABC", "ABCG"])
def test_oracle_gives_the_offset_current_of_a_line_without_capacitance(fault_type):
    """With equal sources and a fault at mid-line, each end feeds one R-L loop from no load."""
    fault = Fault(fault_type, distance_km=90, resistance_ohm=6, time_s=0.004)
    z1, z0 = (1.83 + 10.4j + 90 * z for z in (0.09127 + 0.51879j, 0.44016 + 1.5659j))
    # The fault resistance carries both ends' currents, so each end sees it doubled.
    channel, emf_pu, loop_ohm = {
        "AG": ("ia", 1, (2 * z1 + z0) / 3 + 2 * 6),
        "BC": ("ib", -1j * np.sqrt(3), 2 * z1 + 2 * 6),
        "ABC": ("ia", 1, z1 + 2 * 6 / 3),
        "ABCG": ("ia", 1, z1 + 2 * 6),
    }[fault_type]
    elapsed_s = np.arange(1, 400) * 1e-4
    at_inception = SOURCES[0].peak_v * emf_pu / loop_ohm * np.exp(1j * OMEGA * fault.time_s)
    decay = np.exp(-elapsed_s * OMEGA * loop_ohm.real / loop_ohm.imag)
    expected = (at_inception * (np.exp(1j * OMEGA * elapsed_s) - decay)).real

    line = replace(LINE, shunt_siemens_per_km=capacitance(0, 0))
    ends = fault_waveforms([SOURCES[0]] * 2, line, fault, FREQUENCY_HZ, fault.time_s + elapsed_s)
    error = ends[:, CHANNELS.index(channel)] - expected
    assert np.abs(error).max() < 1e-5 * np.abs(expected).max()


def test_oracle_gives_the_lattice_diagram_of_a_lossless_line():
    """A bolted fault sends a wave that shuttles between itself and each ideal source."""
    surge_ohm, km_per_s, distance_km = 400.0, 3e5, 60.0
    reactance, nanofarads = OMEGA * surge_ohm / km_per_s, 1e9 / (surge_ohm * km_per_s)
    line = Line(
        180,
        resistance_and_inductance([0, reactance], [0, 3 * reactance], FREQUENCY_HZ),
        capacitance(nanofarads, 0.7 * nanofarads),
    )
    ideal = Source(RATED_PEAK_V, 0, resistance_and_inductance([0, 0], [0, 0], FREQUENCY_HZ))
    fault = Fault("ABCG", distance_km, resistance_ohm=0, time_s=0.001)
    time_s = np.arange(50) * 2e-4 + 1e-4  # midway between wave fronts, which the window rounds
    ends = fault_waveforms([ideal, ideal], line, fault, FREQUENCY_HZ, time_s)

    beta = OMEGA / km_per_s
    fault_point_v = RATED_PEAK_V * np.cos(beta * (90 - distance_km)) / np.cos(beta * 90)
    charging = -RATED_PEAK_V / surge_ohm * np.tan(beta * 90) * np.sin(OMEGA * time_s)
    for channels, km in zip(ends, (distance_km, 180 - distance_km), strict=True):
        launched_s = time_s - (2 * np.arange(50)[:, None] + 1) * km / km_per_s
        waves_v = fault_point_v * np.cos(OMEGA * launched_s) * (launched_s > fault.time_s)
        expected = charging + 2 * waves_v.sum(axis=0) / surge_ohm
        error = channels[CHANNELS.index("ia")] - expected
        assert np.abs(error).max() < 1e-5 * np.abs(expected).max()


if __name__ == "__main__":

    def show(label, errors):
        print(f"{label:<44} voltages {100 * errors[0]:6.3f} %   currents {100 * errors[1]:6.4f} %")

    print("RMS error after the fault, of the worst channel, as a share of peak")
    show("benchmark, Bergeron", benchmark_errors({}))
    for sections in (2, 18):
        pi_line = {"line.SR.model": "pi", "line.SR.sections": sections}
        show(f"benchmark, {sections} pi sections", benchmark_errors(pi_line))
    for step_us in (10, OFF_CENTRE_STEP_US):
        worst = np.max([off_centre_errors(kind, step_us) for kind in FAULT_TYPES], axis=0)
        show(f"worst type at {OFF_CENTRE_FAULT.distance_km} km, Bergeron, {step_us} us", worst)
    show("the oracle against itself, twice as fine", oracle_change_on_refining())
