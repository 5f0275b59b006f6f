"""Constants from towers, against OpenDSS and closed forms."""

import numpy as np
import pytest
from networks import OMEGA
from scipy.constants import mu_0
from scipy.integrate import quad

import gridsim
from gridsim.components.lines.constants import (
    CrossSection,
    earth_return,
    phase_constants,
    tube_ohm_per_km,
)
from gridsim.errors import ScenarioError
from gridsim.scenario.catalogue import bundled_tables

TOWERS = bundled_tables("tower")


def opendss_matrices(tower, earth_ohm_m):
    """R, X and nF per km, with every conductor of a bundle on its own, and no skin effect."""
    dss = pytest.importorskip("opendssdirect")
    commands, wires, phase_of = ["clear", "new circuit.c", "set earthmodel=fullcarson"], [], []
    for k, group in enumerate(
        filter(None, (tower.circuit, tower.second_circuit, tower.earth_wires))
    ):
        radius, q, n = (
            group.diameter_mm / 2,
            group.core_diameter_mm / group.diameter_mm,
            group.bundle,
        )
        inner = (1 - 3 * q**2) / 4 / (1 - q**2) - (q**4 * np.log(q) / (1 - q**2) ** 2 if q else 0)
        gmr = radius * np.exp(-inner * group.relative_permeability)
        commands.append(
            f"new wiredata.w{k} rac={group.dc_ohm_per_km} runits=km gmrac={gmr} gmrunits=mm "
            f"radius={radius} radunits=mm"
        )
        circle = group.bundle_spacing_mm / 2000 / np.sin(np.pi / n) if n > 1 else 0
        for x, y in group.positions_m:
            phase_of += [phase_of[-1] + 1 if phase_of else 0] * n
            for at in x + 1j * (y - group.sag_m * 2 / 3) + circle * 1j ** (4 * np.arange(n) / n):
                wires.append(f"cond={len(wires) + 1} wire=w{k} x={at.real} h={at.imag} units=m")
    count = len(wires)
    commands += [
        f"new linegeometry.g nconds={count} nphases={count} {' '.join(wires)}",
        f"new line.l bus1=a bus2=b geometry=g length=1 units=km rho={earth_ohm_m}",
        "solve",
    ]
    for command in commands:
        dss.Text.Command(command)
    dss.Lines.Name("l")
    r, x, c = (
        np.reshape(f(), (count, -1))
        for f in (dss.Lines.RMatrix, dss.Lines.XMatrix, dss.Lines.CMatrix)
    )
    joined = np.equal.outer(phase_of, range(6 if tower.second_circuit else 3)) * 1.0
    z = np.linalg.inv(joined.T @ np.linalg.inv(r + 1j * x) @ joined)
    return z, joined.T @ c @ joined


@pytest.mark.parametrize("earth_ohm_m", [30, 1000])
@pytest.mark.parametrize("name", TOWERS)
def test_every_matrix_entry_agrees_with_opendss(name, earth_ohm_m, within):
    tower = gridsim.Tower.from_dict(TOWERS[name])
    section = CrossSection(tower, (1, 2) if tower.second_circuit else (1,), earth_ohm_m)
    ohms, henries, farads = phase_constants(section, OMEGA)
    z, nanofarads = opendss_matrices(tower, earth_ohm_m)
    within(abs(ohms / z.real - 1).max(), 0.01, "R")
    within(abs(OMEGA * henries / z.imag - 1).max(), 0.01, "X")
    within(abs(1e9 * farads / nanofarads - 1).max(), 0.01, "C")


@pytest.mark.parametrize("hertz", [1, 60, 1e4, 1e6])
@pytest.mark.parametrize("across_m", [0.0, 90.0])
def test_earth_return_is_carsons_integral(hertz, across_m):
    s = 2j * np.pi * hertz

    def integrand(u):
        return np.exp(-30 * u) * np.cos(across_m * u) / (u + np.sqrt(u**2 + s * mu_0 / 100))

    total = quad(integrand, 0, 2, complex_func=True, points=np.logspace(-5, 0, 11), limit=200)[0]
    ours = earth_return(np.array([s]), 100, np.array([across_m]), np.array([30.0]))
    assert ours[0, 0] == pytest.approx(1000 * s * mu_0 / np.pi * total, rel=1e-5)


@pytest.mark.parametrize("hollow", [0, 0.4])
def test_skin_effect_is_that_of_many_concentric_shells(hollow):
    edges = np.linspace(hollow, 1, 401)
    radii, s = (edges[1:] + edges[:-1]) / 2, 2j * np.pi * np.array([1, 60, 5000])
    ohms = np.diag(0.06 * (1 - hollow**2) / np.diff(edges**2))
    henries = -2e-4 * np.log(np.maximum.outer(radii, radii))
    shells = [1 / np.linalg.inv(ohms + each * henries).sum() for each in s]
    assert tube_ohm_per_km(s, 0.06, hollow) == pytest.approx(shells, rel=5e-3)


def on_tower(values):
    return gridsim.load("frequency_dependent_line", values)


def test_a_line_from_a_tower_has_sequence_data_and_its_file_stands_alone():
    scenario = on_tower({})
    z, c = opendss_matrices(gridsim.Tower.from_dict(TOWERS["500kv_flat"]), 300)
    line = scenario.network().line("SR")
    assert complex(*line.z0_ohm_per_km) == pytest.approx(z.sum() / 3, rel=0.01)
    assert complex(*line.z1_ohm_per_km) == pytest.approx((z.trace() - z.sum() / 3) / 2, rel=0.01)
    assert line.c0_nf_per_km == pytest.approx(c.sum() / 3, rel=0.01)
    assert line.c1_nf_per_km == pytest.approx((c.trace() - c.sum() / 3) / 2, rel=0.01)
    assert "[tower.500kv_flat.circuit]" in scenario.to_toml()


def test_segmented_earth_wires_screen_but_carry_no_current():
    keys = ("segmented_earth_wires", "earth_wires")
    earthed, segmented, bare = (
        on_tower(values).network().line("SR")
        for values in (
            {},
            *({f"tower.500kv_flat.{k}": v} for k, v in zip(keys, (True, None), strict=True)),
        )
    )
    assert segmented.z0_ohm_per_km == bare.z0_ohm_per_km != earthed.z0_ohm_per_km
    assert segmented.c0_nf_per_km == earthed.c0_nf_per_km > bare.c0_nf_per_km


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"line.SR.tower": "500kv_flt"}, "Did you mean 500kv_flat"),
        ({"line.SR.type": "500kv"}, "tower and type both"),
        ({"line.SR.circuit": 2}, "Give it a second_circuit"),
        ({"line.SR.tower": None, "line.SR.type": "500kv"}, "transposed needs"),
        ({"tower.500kv_flat.circuit.sag_m": 30}, "above the earth"),
        ({"tower.500kv_flat.circuit.bundle_spacing_mm": 0.457}, "Give it in mm"),
        ({"tower.500kv_flat.circuit.positions_m.0.0": 0.1}, "touch"),
        ({"tower.500kv_flat.circuit.positions_m": [[0, 30]]}, "three phases"),
        ({"tower.500kv_flat.circuit.core_diameter_mm": 40}, "no metal"),
    ],
)
def test_a_bad_tower_is_refused(values, message):
    with pytest.raises(ScenarioError, match=message):
        on_tower(values)
