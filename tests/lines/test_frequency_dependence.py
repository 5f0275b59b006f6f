"""The frequency-dependent line, against the Laplace solution of the same constants."""

from functools import cache

import numpy as np
import pytest
from networks import OMEGA
from oracles import laplace
from test_exact_line import SOURCES

import gridsim
from gridsim.components.lines import fitting
from gridsim.errors import ScenarioError
from gridsim.simulation.case import Case
from gridsim.simulation.loop import simulate_together
from gridsim.solver.circuit import Circuit, Rational, across
from gridsim.solver.solver import Solver

NO_DATA = dict.fromkeys(f"line.SR.{key}" for key in gridsim.LineType.model_fields)
DATA = {"sequence": {}, "tower": NO_DATA | {"line.SR.tower": "230kv_flat"}}
PATTERNS = np.array([[1, -1, 0], [1, 1, -2], [1, 1, 1]]) / np.sqrt([[2], [6], [3]])


def scenario_of(values):
    base = {"line.SR.model": "frequency_dependent", "simulation.duration_s": 0.03}
    return gridsim.load("benchmark_fault", base | {"fault.F.time_s": 0.004} | values)


def spectra_of(scenario):
    """Positive sequence, then zero."""
    line = scenario.network().line("SR")
    earth, aerial, _ = line.line_modes(OMEGA)
    return line.spectrum(aerial, PATTERNS[:2], OMEGA), line.spectrum(earth, PATTERNS[2], OMEGA)


@cache
def series_at(data, s_bytes):
    s = np.frombuffer(s_bytes, complex)
    return np.array([each.series(s) for each in spectra_of(scenario_of(DATA[data]))])


def laplace_errors(data, kind, km, step_us, model="frequency_dependent"):
    """RMS after the fault, of the worst voltage and the worst current, over their peaks."""
    fault = laplace.Fault(kind, km, resistance_ohm=10, time_s=0.004)
    values = {f"fault.F.{key}": value for key, value in vars(fault).items()}
    values |= {f"recorder.{bus}.sample_rate_hz": 100_000 for bus in "SR"}
    scenario = scenario_of(
        DATA[data] | values | {"simulation.step_us": step_us, "line.SR.model": model}
    )
    records = gridsim.simulate(scenario).records
    line = laplace.Line(
        180,
        lambda s: series_at(data, s.tobytes()),
        lambda s: np.array([each.siemens + s * each.farads for each in spectra_of(scenario)]),
    )
    time_s = records["S"].time_s
    exact = laplace.fault_waveforms(SOURCES, line, fault, 60, time_s).reshape(2, 2, 3, -1)
    error = np.array([records[bus].analog for bus in "SR"]).reshape(exact.shape) - exact
    peaks = abs(exact).max(axis=(2, 3))
    assert (abs(error[..., time_s < fault.time_s]).max(axis=(2, 3)) < 1e-4 * peaks).all()
    rms = np.sqrt(np.mean(error[..., time_s > fault.time_s] ** 2, axis=-1))
    return (rms.max(axis=2) / peaks).max(axis=0)


@pytest.mark.parametrize(
    ("data", "kind", "km", "step_us"),
    [
        ("sequence", "AG", 90, 10),
        ("tower", "AG", 90, 10),
        ("tower", "AG", 47.3, 10),
        ("tower", "AG", 1, 10),
        ("sequence", "AG", 0, 10),
        ("tower", "BC", 47.3, 2),
        ("sequence", "ABCG", 47.3, 2),
    ],
)
def test_fault_waveforms_match_the_laplace_solution(data, kind, km, step_us, within):
    volts, amperes = laplace_errors(data, kind, km, step_us)
    within(volts, 0.01, "voltage")
    within(amperes, 0.01, "current")


def test_constant_parameters_would_not_match():
    volts, _ = laplace_errors("tower", "AG", 47.3, 10, "bergeron")
    print(f"\nBergeron against the frequency-dependent solution: {volts:.2g}", end="")
    assert volts > 0.01


@pytest.mark.parametrize("km", [47.3, 4])
def test_the_step_limits_the_ringing_of_a_phase_fault(km, within):
    """Its square waves have edges that no step resolves, so here the error only converges."""
    coarse, fine = (laplace_errors("sequence", "BC", km, step_us) for step_us in (10, 2))
    within(fine[0], coarse[0] / 2, f"voltage {coarse[0]:.3g} at 10 us; at 2 us")
    within(coarse[1], 0.01, "current at 10 us")


def test_sequence_data_are_kept_at_the_system_frequency_and_extended_as_a_tower_would(within):
    tower = scenario_of(DATA["tower"] | {"tower.230kv_flat.earth_wires": None})
    line = tower.network().line("SR")
    data = scenario_of({key: getattr(line, key.split(".")[2]) for key in NO_DATA})
    s = 2j * np.pi * np.array([60, 1, 1e3, 1e4, 1e5])
    for true, guessed in zip(spectra_of(tower), spectra_of(data), strict=True):
        ratio = guessed.series(s) / true.series(s)
        assert ratio[0] == pytest.approx(1, abs=1e-9)
        within(abs(ratio[2:] - 1).max(), 0.03, "1 to 100 kHz")
        # Resistance that the earth return does not explain stays constant down to direct current.
        within(abs(ratio[1] - 1), 0.05, "1 Hz")


def test_trapped_charge_only_decays_over_ten_seconds(within):
    """With both ends open nothing but the line itself can absorb energy."""
    values = {"fault.F": None, "simulation.duration_s": 10, "simulation.step_us": 20}
    for bus in "SR":
        values[f"breaker.B{bus}"] = {
            "line": "SR",
            "bus": bus,
            "open_at_s": 0.01 + 0.05 * (bus == "R"),
        }
        values[f"recorder.{bus}.sample_rate_hz"] = 1000
        values[f"recorder.{bus}.voltage_side"] = "line"
    scenario = scenario_of(DATA["tower"] | values)
    volts = gridsim.simulate(scenario).records["S"].analog[:3]
    aerial = np.linalg.norm(PATTERNS[:2] @ volts, axis=0)
    spectrum = spectra_of(scenario)[0]
    assert (np.diff(aerial[1000:]) < 0).all()
    rate = np.log(aerial[1000] / aerial[-1]) / 9
    within(abs(rate * spectrum.farads / spectrum.siemens - 1), 0.05, "decay rate against G/C")


def test_a_faulted_line_repeats_its_cycle_after_ten_seconds(within):
    values = {f"recorder.{bus}.sample_rate_hz": 1000 for bus in "SR"}
    values |= {"simulation.duration_s": 10, "fault.F.distance_km": 3.4}
    analog = gridsim.simulate(scenario_of(DATA["tower"] | values)).records["S"].analog
    change = abs(analog[:, 9900:10000] - analog[:, 4900:5000]).max(axis=1)
    within((change / abs(analog).max(axis=1)).max(), 1e-5)


def least_loss(fit, step_s):
    """The least eigenvalue of the two-port's conductance, on a far finer grid than the fit's."""
    z = np.exp(1j * np.r_[np.geomspace(1e-3 * step_s, 0.5, 2000), np.linspace(0.5, np.pi, 500)])
    recursions = (each.recursion(step_s) for each in (fit.surge, fit.propagation))
    ohms, a = (r.direct + (r.weights / (z[:, None] - r.decays)).sum(axis=1) for r in recursions)
    whole, fraction = divmod(fit.travel_s / step_s, 1)
    a *= z**-whole * (1 - fraction + fraction / z)
    own, mutual = (np.array([1 + a**2, -2 * a]) / (ohms * (1 - a**2))).real
    return (own - abs(mutual)).min()


def test_random_lines_get_good_passive_fits(within):
    random, fits = np.random.default_rng(6), []
    for tower in ("138kv_triangle", "230kv_flat", "500kv_flat", "230kv_double"):
        values = {"line.SR.tower": tower, "line.SR.earth_ohm_m": 10 ** random.uniform(1, 4)}
        for spectrum in spectra_of(scenario_of(NO_DATA | values)):
            step_s = 10 ** random.uniform(-6, -4)
            fitter = fitting.fitter_of(spectrum, step_s)
            lengths = np.exp(random.uniform(np.log(step_s * 3e5), np.log(800), 6))
            fits += [fitter.fit(km) for km in lengths]
            assert all(least_loss(fit, step_s) > 0 for fit in fits[-len(lengths) :])
            assert fitter.ladder[2] < fitting.TOLERANCE
    within(max(fit.error for fit in fits), 0.01, "in the band")
    within(max(fit.power_frequency_error for fit in fits), 1e-3, "at 60 Hz")


def test_faults_at_any_distance_share_lanes_and_blocks_change_nothing():
    scenarios = [scenario_of({"fault.F.distance_km": km}) for km in (4, 17, 55.5, 90, 171)]
    cases = [Case(scenario) for scenario in scenarios]
    assert len({case.structure for case in cases}) == 1
    assert len({sum(len(r.decays) for r in case.wiring.circuit.recursions) for case in cases}) > 1
    for scenario, together in zip(scenarios, simulate_together(cases), strict=True):
        alone = gridsim.simulate(scenario, block_steps=37).records["S"].analog
        assert abs(together.records["S"].analog - alone).max() < 1e-9 * abs(alone).max()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"line.SR.z1_ohm_per_km": [0, 0.5]}, "needs resistance and capacitance"),
        ({"line.SR.c1_nf_per_km": 0.00847}, "faster than light"),
    ],
)
def test_what_cannot_be_fitted_is_refused(values, message):
    with pytest.raises(ScenarioError, match=message):
        gridsim.simulate(scenario_of(values))


def test_a_poor_fit_is_refused(monkeypatch):
    monkeypatch.setattr(fitting, "_ORDERS", (2,))
    with pytest.raises(ScenarioError, match=r"\[line.SR\].* fit of a 90 km piece .* errs by"):
        gridsim.simulate(scenario_of({"line.SR.earth_ohm_m": 123}))


def test_a_fit_that_could_make_energy_is_refused(monkeypatch):
    """With no limits to hold it, least squares alone gives an accurate line that is not passive."""
    monkeypatch.setattr(fitting, "_passivity_limits", lambda basis, *_: (basis[:1].real * 0, [-1]))
    monkeypatch.setattr(fitting, "_ORDERS", (12,))
    with pytest.raises(ScenarioError, match="could make energy"):
        for km in range(4, 12):
            Case(scenario_of({"line.SR.earth_ohm_m": 124, "fault.F.distance_km": km}))


@pytest.mark.parametrize("damping", [False, True])
def test_a_rational_mode_started_from_zero_gives_its_closed_form(damping):
    """A ramp drives a line whose far end is so distant that nothing returns in time."""
    circuit = Circuit(1e-6)
    near, far = circuit.node(), circuit.node()
    circuit.drive(near, waveform=lambda t: t)
    surge, propagation = Rational(400, [2e6], [5e3]), Rational(0.1, [8e3], [1e4])
    ends = circuit.rational_line_mode(across(near), across(far), surge, propagation, 500.5e-6)
    circuit.probe(branches=((ends[0], 1.0),))
    circuit.probe(nodes=across(far))
    amperes, volts = Solver([circuit], damping).advance(1000)[0][:, :, 0].T
    t = np.arange(1001) * 1e-6
    assert amperes == pytest.approx((t - np.expm1(-1e4 * t) / 1e4) / 800, rel=0, abs=1e-11)
    t = np.maximum(t - 500.5e-6, 0)
    assert volts == pytest.approx(2 * (0.9 * t + 0.8 * np.expm1(-1e4 * t) / 1e4), rel=0, abs=1e-8)
