"""Lines from towers, against their conductors solved exactly in the phase domain."""

import numpy as np
import pytest
from networks import OMEGA, PEAK_V
from scipy.linalg import expm

import gridsim
from gridsim.errors import ScenarioError

KM, FAULT_KM, SOURCE_OHM, FAULT_OHM = 120, 41, 8 + 20j, 20


def scenario_of(tower, model, transposed, **values):
    names = ["L1", "L2"][: 2 if tower.endswith("double") else 1]
    line = {"buses": ["S", "R"], "length_km": KM, "tower": tower, "transposed": transposed}
    source = {"rated_kv": 230, "z1_ohm": [SOURCE_OHM.real, SOURCE_OHM.imag]}
    fault = {"line": "L1", "distance_km": FAULT_KM, "type": "AG", "resistance_ohm": FAULT_OHM}
    tables = {
        "simulation": {"duration_s": 0.25},
        "source": {"S": source | {"bus": "S"}, "R": source | {"bus": "R", "angle_deg": -15}},
        "line": {
            n: line | {"model": model, "sections": 8, "circuit": k + 1} for k, n in enumerate(names)
        },
        "coupling": {"M": {"lines": names}} if len(names) == 2 else {},
        "fault": {"F": fault | {"time_s": 0.05}},
        "recorder": {name: {"line": name, "bus": "S"} for name in names},
    }
    return gridsim.Scenario.from_dict(tables).with_values(values)


def balanced(matrix):
    """Each circuit transposed, and coupled to the other in zero sequence alone."""
    circuit = np.arange(len(matrix)) // 3
    kind = np.add.outer(2 * circuit, circuit) + 4 * np.eye(len(matrix))
    return sum((kind == k) * matrix[kind == k].mean() for k in np.unique(kind))


def exact_channels(section, transposed, omega, fault_siemens, emf):
    """At S: the three voltages, and the current of each conductor."""
    z, y = (
        section.series_ohm_per_km(np.array([1j * omega]))[0],
        section.farads_per_km() * 1j * omega,
    )
    z, y = (balanced(z), balanced(y)) if transposed else (z, y)
    n = len(z)
    nodal, bus = np.zeros((6 + n, 6 + n), complex), np.tile(np.eye(3), (n // 3, 1))
    fault_point, at_bus = np.eye(6 + n)[6:], []
    for end, km in enumerate((FAULT_KM, KM - FAULT_KM)):
        chain = expm(km * np.block([[0 * z, z], [y, 0 * y]]))
        mutual = np.linalg.inv(chain[:n, n:])
        own, terminal = chain[n:, n:] @ mutual, bus @ np.eye(6 + n)[3 * end : 3 * end + 3]
        at_bus.append(own @ terminal - mutual @ fault_point)
        nodal += terminal.T @ at_bus[-1] + fault_point.T @ (own @ fault_point - mutual @ terminal)
    nodal[range(7), range(7)] += [*[1 / SOURCE_OHM] * 6, fault_siemens]
    volts = np.linalg.solve(nodal, np.r_[emf / SOURCE_OHM, np.zeros(n)])
    return volts[:3], at_bus[0] @ volts


@pytest.mark.parametrize("transposed", [True, False])
@pytest.mark.parametrize("model", ["pi", "bergeron", "frequency_dependent"])
@pytest.mark.parametrize("tower", ["138kv_triangle", "500kv_flat", "230kv_double"])
def test_load_and_fault_phasors_are_exact(tower, model, transposed, within):
    scenario = scenario_of(tower, model, transposed)
    analog = np.array([each.analog for each in gridsim.simulate(scenario).records.values()])
    section = scenario.network().line("L1").cross_section
    emf = PEAK_V * np.exp(1j * np.radians([0, -120, 120, -15, -135, 105]))
    for first, siemens in ((0, 0), (20_000, 1 / FAULT_OHM)):
        steps = np.arange(first, first + 5000)
        phasors = analog[..., steps] @ np.exp(-1j * OMEGA * 1e-5 * steps) / 2500
        ours = phasors[0, :3], phasors[:, 3:].ravel()
        exact = exact_channels(section, transposed, OMEGA, siemens, emf)
        errors = [abs(a - b).max() / abs(b).max() for a, b in zip(ours, exact, strict=True)]
        within(max(errors), 1e-3, "fault" if siemens else "load")


@pytest.mark.parametrize("km", [0, 1, FAULT_KM])
def test_an_untransposed_double_circuit_starts_steady_and_settles_after_a_fault(km):
    values = {"fault.F.distance_km": km, "simulation.duration_s": 1, "fault.F.time_s": 0.06}
    record = gridsim.simulate(scenario_of("230kv_double", "frequency_dependent", False, **values))
    analog = record.records["L2"].analog
    peaks = abs(analog).max(axis=1, keepdims=True)
    # A stub of a millimetre leaves rounding errors of 1e-7.
    assert abs((analog[:, 5000:6000] - analog[:, :1000]) / peaks).max() < 1e-6
    assert abs((analog[:, -1000:] - analog[:, -6000:-5000]) / peaks).max() < 1e-3


def test_coupled_sequence_data_give_the_phasors_of_constant_parameters(within):
    def fault_phasors(model):
        values = {f"line.{name}.model": model for name in ("L1", "L2")}
        for name, kind in (("L1", "230kv"), ("L2", "138kv")):
            values |= {
                f"line.{name}.{k}": v for k, v in (("tower", None), ("circuit", 1), ("type", kind))
            }
        values |= {"coupling.M.z0m_ohm_per_km": [0.27, 0.82], "coupling.M.c0m_nf_per_km": 1.7}
        analog = (
            gridsim.simulate(scenario_of("230kv_double", model, True, **values))
            .records["L2"]
            .analog
        )
        return analog[3:, -5000:] @ np.exp(-1j * OMEGA * 1e-5 * np.arange(5000))

    lumped = fault_phasors("pi")
    within(abs(fault_phasors("frequency_dependent") - lumped).max() / abs(lumped).max(), 1e-3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"line.L2.circuit": 1}, "give one circuit = 2"),
        ({"line.L2.transposed": True}, "differ in transposed"),
        ({"coupling.M.z0m_ohm_per_km": [0.2, 0.8]}, "tower gives the coupling"),
    ],
)
def test_a_coupling_that_contradicts_its_tower_is_refused(values, message):
    with pytest.raises(ScenarioError, match=message):
        scenario_of("230kv_double", "pi", False, **values)
