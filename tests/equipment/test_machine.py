"""The synchronous machine against classical results, and against Park's equations."""

import numpy as np
import pytest
from networks import OMEGA, peak_phasors
from scipy.linalg import expm
from scipy.optimize import curve_fit, fsolve

import gridsim
from gridsim.components.wiring import Wiring
from gridsim.errors import ScenarioError
from gridsim.solver.solver import Solver

KV, MVA = 20, 400
BASE_OHM, PEAK_V = KV**2 / MVA, KV * 1e3 * np.sqrt(2 / 3)
PEAK_A = PEAK_V / BASE_OHM
RATING = {"bus": "G", "rated_kv": KV, "rated_mva": MVA}
HELD = {"inertia_s": 1e9}
SALIENT = {"xd_pu": 1.0, "xq_pu": 0.65, "xq_subtransient_pu": 0.28}
GRID = {"N": {"bus": "G", "rated_kv": KV, "z1_ohm": [0.0, 0.3 * BASE_OHM]}}
LOAD = {"bus": "G", "rated_kv": KV, "p_mw": 200, "q_mvar": 60}


def build(machine, duration_s, step_us=50, **tables):
    return gridsim.Scenario.from_dict(
        {
            "simulation": {"duration_s": duration_s, "step_us": step_us},
            "machine": {"M": RATING | machine},
            "recorder": {"M": {"equipment": "M"}},
        }
        | tables
    )


def record_of(*arguments, **tables):
    return gridsim.simulate(build(*arguments, **tables)).records["M"]


def fault(kind="ABCG", **more):
    return {"F": {"bus": "G", "type": kind, "time_s": 0} | more}


def space_vector(phases):
    return np.exp(2j * np.pi / 3 * np.arange(3)) @ phases * 2 / 3


def rotor_signals(scenario, steps, commands=()):
    """Speed in per unit, angle, and torque in per unit; `commands` switch the fault."""
    wiring = Wiring(scenario.network(), scenario.simulation.step_s, 60)
    probes = list(wiring.rotor_probes("machine.M"))
    solver = Solver([wiring.circuit])
    for step, action in commands:
        for switch in wiring.fault_paths["F"].of_type("ABCG"):
            getattr(solver, action)(step, 0, switch)
    blocks = [solver.advance(1000)[0][:-1, probes, 0] for _ in range(steps // 1000)]
    return np.concatenate(blocks).T / [[OMEGA], [1], [MVA * 1e6 / OMEGA]]


def test_a_short_circuit_follows_the_classical_envelope(within):
    record = record_of(HELD, 2.0, 1e6 / 60 / 320, fault=fault())
    # A cycle's mean leaves the offset when taken in the stator, the envelope on the rotor.
    vector = space_vector(record.analog[3:, :-1]) / PEAK_A
    time_s = record.time_s[:-1].reshape(-1, 320)
    offset = abs(vector.reshape(-1, 320).mean(axis=1))
    envelope = abs((vector.reshape(-1, 320) * np.exp(-1j * OMEGA * time_s)).mean(axis=1))
    transient_s, subtransient_s = 8 * 0.3 / 1.8, 0.03 * 0.22 / 0.3
    expected = 1 / 1.8 + (1 / 0.3 - 1 / 1.8) * np.exp(-time_s / transient_s)
    expected += (1 / 0.22 - 1 / 0.3) * np.exp(-time_s / subtransient_s)
    within(abs(envelope / expected.mean(axis=1) - 1).max(), 0.02, "envelope")
    expected = np.exp(-time_s * OMEGA * 0.003 / 0.22).mean(axis=1) / 0.22
    within(abs(offset - expected).max() * 0.22, 0.02, "offset")


def park_short_circuit(d, q, time_s):
    """The stator current of an unloaded machine. An axis is (X, X', X'', T'0, T''0)."""
    slopes, amperes = np.zeros((6, 6)), np.zeros((2, 6))
    for k, (x, x1, x2, open1, open2) in enumerate((d, q)):
        weights = np.array([1 / x1 - 1 / x, 1 / x2 - 1 / x1])

        def admittance_at_poles(shorted, x=x, weights=weights, poles=(open1, open2)):
            (t1, t2), (w1, w2) = shorted, weights
            return [
                (t1 - t) * (t2 - t) / x + w1 * t1 * (t2 - t) + w2 * t2 * (t1 - t) for t in poles
            ]

        shorted_s = fsolve(admittance_at_poles, [open1 * x1 / x, open2 * x2 / x1])
        amperes[k, k], amperes[k, 2 + 2 * k : 4 + 2 * k] = 1 / x2, -weights
        for lag, lag_s in enumerate(shorted_s, 2 + 2 * k):
            slopes[lag, [k, lag]] = 1 / lag_s, -1 / lag_s
    slopes[:2] = -OMEGA * 0.003 * amperes
    slopes[0, 1] += OMEGA
    slopes[1, 0] -= OMEGA
    forced = np.linalg.solve(slopes, [0, -OMEGA, 0, 0, 0, 0])
    changes = np.array([amperes @ (expm(slopes * t) @ forced - forced) for t in time_s])
    return (changes @ [1, 1j]) * -1j * np.exp(1j * OMEGA * time_s)


@pytest.mark.parametrize("step_us", [10, 50])
@pytest.mark.parametrize(
    ("data", "d", "q"),
    [
        ({}, (1.8, 0.3, 0.22, 8, 0.03), (1.7, 0.55, 0.22, 0.6, 0.05)),
        (SALIENT, (1.0, 0.3, 0.22, 8, 0.03), (0.65, 0.65, 0.28, 0.6, 0.05)),
    ],
    ids=["round", "salient"],
)
def test_a_short_circuit_follows_parks_equations(data, d, q, step_us, within):
    record = record_of(HELD | data, 0.3, step_us, fault=fault())
    every = slice(None, None, 1700 // step_us)
    expected = park_short_circuit(d, q, record.time_s[every])
    found = space_vector(record.analog[3:, every]) / PEAK_A
    within(abs(found - expected).max() / abs(expected).max(), 1e-4 * step_us)


def test_an_earth_fault_meets_the_three_sequence_impedances(within):
    frozen = {f"t{axis}0_transient_s": 1e6 for axis in "dq"}
    frozen |= {f"t{axis}0_subtransient_s": 1e4 for axis in "dq"}
    machine = HELD | frozen | {"neutral_ohm": [0.1 * BASE_OHM, 0.02 * BASE_OHM]}
    amperes = peak_phasors(record_of(machine, 0.1, fault=fault("AG")), 0.05, 0.1)[3]
    within(abs(-amperes / PEAK_A * (0.309 + 0.6j) / 3 - 1), 1e-3)


def test_an_unearthed_machine_feeds_no_earth_fault():
    found = peak_phasors(record_of({"earthed": False}, 0.1, fault=fault("AG")), 0.05, 0.1)
    assert abs(found[3]) < 1e-3
    assert abs(found[1]) == pytest.approx(np.sqrt(3) * PEAK_V, rel=1e-6)


@pytest.mark.parametrize(("inertia_s", "damping_pu"), [(3, 0), (8, 10)])
def test_the_rotor_swings_at_the_classical_frequency(inertia_s, damping_pu, within):
    """The classical machine: a constant flux behind one reactance."""
    machine = {f"x{axis}_{kind}transient_pu": 0.3 for axis in "dq" for kind in ("", "sub")}
    machine |= {"td0_transient_s": 1e6, "tq0_transient_s": 1e6, "ra_pu": 0.001}
    machine |= {"p_mw": 0.7 * MVA, "inertia_s": inertia_s, "damping_pu": damping_pu}
    kick = fault(resistance_ohm=10 * BASE_OHM)
    scenario = build(machine, 3, 100, source=GRID, fault=kick)
    angle = rotor_signals(scenario, 30000, [(0, "close"), (500, "cut")])[1]
    terminal = np.exp(1j * np.arcsin(0.7 * 0.3))
    omega = np.sqrt(OMEGA * (2 * terminal - 1).real / 0.6 / (2 * inertia_s))

    def swing(t, size, own_omega, phase, decay):
        return size * np.exp(-decay * t) * np.cos(own_omega * t + phase)

    time_s = np.arange(1000, 30000, 10) * 1e-4
    fit = curve_fit(swing, time_s, angle[1000::10] - angle[0], [0.01, omega, 1.5, 0])[0]
    within(abs(np.hypot(fit[1], fit[3]) / omega - 1), 3e-3, "frequency")
    assert fit[3] == pytest.approx(damping_pu / (4 * inertia_s), abs=5e-3)


def test_the_starting_angle_and_torque_are_those_of_the_phasor_diagram():
    scenario = build(SALIENT | {"p_mw": 300, "q_mvar": 100}, 0.05, source=GRID)
    volts = peak_phasors(gridsim.simulate(scenario).records["M"], 0, 0.05)[0] / PEAK_V
    amperes = np.conj((0.75 + 0.25j) / volts)
    speed, angle, torque = rotor_signals(scenario, 1000)
    assert speed == pytest.approx(1, abs=1e-10)
    assert angle == pytest.approx(np.angle(volts + (0.003 + 0.65j) * amperes), abs=2e-4)
    assert torque == pytest.approx(0.75 + 0.003 * abs(amperes) ** 2, abs=1e-4)


def test_an_island_slows_by_its_inertia_and_settles_on_its_droop(within):
    machine = {"droop_pu": 0.05, "governor_time_s": 0.1, "exciter_gain": 200, "inertia_s": 2}
    load = {"L": LOAD | {"q_mvar": 0}}
    scenario = build(machine, 5, 200, load=load, fault=fault(resistance_ohm=10 * BASE_OHM))
    speed, _, torque = rotor_signals(scenario, 25000, [(0, "close")])
    gained = np.sum(torque[0] - torque[:10]) * 2e-4 / (2 * 2)
    assert speed[10] - 1 == pytest.approx(gained, rel=0.01)
    assert torque[-1] * speed[-1] == pytest.approx(0.6, abs=0.003)
    within(abs((1 - speed[-1]) / (torque[-1] - torque[0]) / 0.05 - 1), 1e-3)


def test_after_load_rejection_the_voltage_rises_smoothly_to_the_field_voltage(within):
    machine = HELD | SALIENT | {"td0_transient_s": 0.2, "ra_pu": 0}
    breaker = {"B": {"equipment": "M", "open_at_s": 0}}
    recorder = {"M": {"equipment": "M", "voltage_side": "line"}}
    record = record_of(machine, 2, load={"L": LOAD}, breaker=breaker, recorder=recorder)
    volts, amperes = abs(space_vector(record.analog[:3])) / PEAK_V, 0.5 - 0.15j
    behind_xq = 1 + 0.65j * amperes
    field = abs(behind_xq) + (1.0 - 0.65) * (1j * amperes * abs(behind_xq) / behind_xq).real
    within(abs(volts[-1] / field - 1), 5e-4)
    assert abs(np.diff(volts[2000:], 2)).max() < 1e-6


def test_no_saliency_step_or_terminal_capacitance_makes_it_unstable():
    random = np.random.default_rng(0)
    for _ in range(12):
        machine = HELD | {"xq_subtransient_pu": random.uniform(0.125, 0.39), "ra_pu": 0}
        bank = {"C": {"bus": "G", "rated_kv": KV, "rated_mvar": 10 ** random.uniform(-6, 1)}}
        step_us, kick = random.choice([10, 50, 800]), fault("BC", resistance_ohm=1, duration_s=0.02)
        record = record_of(machine, step_us * 0.02, step_us, capacitor_bank=bank, fault=kick)
        assert abs(record.analog[:3, -2000:]).max() < 1.3 * PEAK_V


def test_point_on_wave_works_with_a_machine_as_the_only_source():
    scenario = build({"angle_deg": 20}, 0.05, 10, fault=fault(time_s=0.02, inception_deg=90))
    inception_s = gridsim.simulate(scenario).labels["fault_inception_s"]
    assert inception_s == pytest.approx((2 - 20 / 360) / 60, abs=1e-5)


def test_machines_meet_their_set_points_across_a_phase_shift():
    machines = {
        "M": RATING | {"voltage_pu": 1.02, "angle_deg": 10},
        "V": RATING | {"bus": "H", "p_mw": 150, "voltage_pu": 1.01},
        "Q": RATING | SALIENT | {"bus": "H", "p_mw": -40, "q_mvar": 25},
    }
    link = {"buses": ["G", "H"], "rated_kv": [KV, KV], "rated_mva": MVA, "z_pu": [0.01, 0.2]}
    scenario = build({}, 0.05, load={"L": LOAD}, transformer={"T": link | {"vector_group": "YNd5"}})
    values = {"machine": machines, "recorder": {name: {"equipment": name} for name in machines}}
    records = gridsim.simulate(scenario.with_values(values)).records
    found = {name: peak_phasors(record, 0, 0.05) for name, record in records.items()}
    mva = {name: -1.5e-6 * each[0] * each[3].conj() for name, each in found.items()}
    assert found["M"][0] / PEAK_V == pytest.approx(1.02 * np.exp(1j * np.radians(10)), abs=1e-8)
    assert abs(found["V"][0]) / PEAK_V == pytest.approx(1.01, abs=1e-8)
    assert mva["V"].real == pytest.approx(150, abs=1e-4)
    assert mva["Q"] == pytest.approx(-40 + 25j, abs=1e-4)


@pytest.mark.parametrize(
    ("machine", "message"),
    [
        ({"p_mw": 100}, r"\[machine.M\].*feeds an island alone"),
        ({"q_mvar": 10}, "q_mvar goes with p_mw"),
        ({"p_mw": 200, "angle_deg": 5}, "p_mw sets the angle"),
        ({"xd_transient_pu": 0.2}, "do not rise in that order"),
        ({"tq0_subtransient_s": 0.5}, "fit no rotor"),
        ({"xq_subtransient_pu": 0.5}, "too far apart"),
        ({"earthed": False, "neutral_ohm": [1, 0]}, "earthed = false"),
        ({"field_limits_pu": [5, 0]}, "lowest value first"),
    ],
)
def test_bad_machines_are_refused(machine, message):
    with pytest.raises(ScenarioError, match=message):
        record_of(machine, 0.01, load={"L": LOAD})
