"""Imported networks against pandapower's own load flow and short-circuit calculation."""

import math

import numpy as np
import pytest
from importing.substation import substation

import gridsim

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
shortcircuit = pytest.importorskip("pandapower.shortcircuit")
pytestmark = pytest.mark.filterwarnings("ignore")


def phasor(record, channel, hertz, cycle):
    """RMS, fitted beside an offset to the cycle that starts after `cycle` others."""
    inside = np.floor(record.time_s * hertz) == cycle
    angle = 2 * np.pi * hertz * record.time_s[inside]
    basis = np.array([np.cos(angle), -np.sin(angle), np.ones_like(angle)]).T
    real, imaginary, _ = np.linalg.lstsq(basis, record[channel][inside])[0]
    return complex(real, imaginary) / math.sqrt(2)


def run(scenario, net, cycles, **tables):
    recorders = {f"bus{bus}": {"bus": f"bus{bus}"} for bus in net.res_bus.dropna().index}
    values = {"simulation.duration_s": cycles / net.f_hz, "recorder": recorders}
    return gridsim.simulate(scenario.with_values(values | tables)).records


def start_error(records, net):
    errors = []
    for bus, result in net.res_bus.dropna().iterrows():
        volts = result.vm_pu * net.bus.vn_kv[bus] * 1e3 / math.sqrt(3)
        wanted = volts * np.exp(1j * math.radians(result.va_degree))
        errors.append(abs(phasor(records[f"bus{bus}"], "va", net.f_hz, 0) / wanted - 1))
    return max(errors)


@pytest.mark.parametrize(
    "name",
    [
        *("case9", "case14", "case30", "case39", "case118", "case300", "example_simple"),
        *(f"create_cigre_network_{level}" for level in ("hv", "mv", "lv")),
    ],
)
def test_a_bundled_network_starts_from_its_load_flow_and_takes_a_fault(name):
    net = getattr(networks, name)()
    pp.runpp(net, numba=False)
    scenario = gridsim.from_pandapower(net)
    line = max(scenario.line, key=lambda key: scenario.line[key].length_km)
    fault = {"line": line, "distance_km": 0.02 * scenario.line[line].length_km, "type": "ABCG"}
    records = run(scenario, net, 3, fault={"F": fault | {"time_s": 1.1 / net.f_hz}})
    error = start_error(records, net)
    lumped = start_error(run(gridsim.from_pandapower(net, line_model="pi"), net, 1), net)
    print(f"{name}: {100 * error:.2g} %, with pi sections {100 * lumped:.2g} %")
    assert max(error, lumped) < 1e-3
    before, during = (
        abs(phasor(records[scenario.line[line].buses[0]], "va", net.f_hz, cycle))
        for cycle in (0, 2)
    )
    assert during < 0.8 * before


@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
@pytest.mark.parametrize("at_star_point", [False, True])
def test_a_tap_on_any_of_three_windings(side, at_star_point):
    net = substation()
    net.trafo3w.loc[0, ["tap_side", "tap_at_star_point"]] = side, at_star_point
    pp.runpp(net, numba=False)
    assert start_error(run(gridsim.from_pandapower(net), net, 1), net) < 1e-4


def test_an_unsolved_network_is_solved_on_a_copy_and_its_file_likewise(tmp_path):
    net = substation()
    pp.to_json(net, str(path := tmp_path / "net.json"))
    scenarios = gridsim.from_pandapower(net), gridsim.from_pandapower(path)
    assert net.res_bus.empty
    pp.runpp(net, numba=False)
    assert all(start_error(run(each, net, 1), net) < 1e-4 for each in scenarios)


@pytest.mark.parametrize(("ours", "theirs"), [("ABCG", "3ph"), ("AG", "1ph")])
def test_fault_currents_are_those_of_iec_60909(ours, theirs):
    net = pp.create_empty_network()
    near, far = pp.create_buses(net, 2, 110)
    # At 1.1 pu and no load, the source is the standard's equivalent voltage.
    pp.create_ext_grid(net, near, 1.1, s_sc_max_mva=2000, rx_max=0.2, x0x_max=1.5, r0x0_max=0.3)
    zero = {"r0_ohm_per_km": 0.4, "x0_ohm_per_km": 1.3, "c0_nf_per_km": 0}
    pp.create_line_from_parameters(net, near, far, 30, 0.15, 0.4, 0, 1, parallel=2, **zero)
    fault = {"bus": "bus1", "type": ours, "time_s": 0.01}
    scenario = gridsim.from_pandapower(net).with_values({"fault.F": fault})
    amperes = abs(phasor(gridsim.simulate(scenario).records["ext_grid0"], "ia", net.f_hz, 12))
    shortcircuit.calc_sc(net, fault=theirs)
    error = abs(amperes / 1e3 / net.res_bus_sc.ikss_ka[far] - 1)
    print(f"{theirs}: {100 * error:.2g} %")
    assert error < 1e-4
