"""The solver's piecewise-linear branches, in circuits built by hand."""

import numpy as np
import pytest
from networks import OMEGA
from scipy.integrate import solve_ivp

from gridsim.errors import ScenarioError
from gridsim.solver.circuit import Circuit, Sinusoid, across
from gridsim.solver.solver import Solver

STEP_S = 2e-5


def along(points, x):
    """The odd curve through the points."""
    (x0, y0), (x1, y1) = [(0, 0), *points][-2:]
    xs, ys = np.array([(0, 0), *points, (x1 + 1e6 * (x1 - x0), y1 + 1e6 * (y1 - y0))]).T
    return np.sign(x) * np.interp(abs(x), xs, ys)


def driven(peak):
    circuit = Circuit(STEP_S)
    source = circuit.node(conductor=False)
    circuit.drive(source, [Sinusoid(peak, OMEGA)])
    return circuit, source


def random_ladder(seed):
    """Six curves of four points, whose slopes rise and fall over five decades."""
    random = np.random.default_rng(seed)
    circuit, last = driven(-30j)
    curves = []
    for _ in range(3):
        node = circuit.node(conductor=False)
        for row in (across(last, node), across(node)):
            widths = random.uniform(0.05, 3, 4)
            rises = widths * 10 ** random.uniform(-3, 2, 4)
            curves.append(list(zip(np.cumsum(widths), np.cumsum(rises), strict=True)))
            branch = circuit.nonlinear_resistor(row, curves[-1])
            circuit.probe(nodes=row)
            circuit.probe(branches=((branch, 1.0),))
        last = node
    return circuit, curves


def test_every_step_lies_on_every_curve_and_obeys_kirchhoff():
    ladders = [random_ladder(seed) for seed in range(16)]
    together = Solver([circuit for circuit, _ in ladders]).advance(600)[0]
    for lane, (circuit, curves) in enumerate(ladders):
        volts, amperes = together[:, ::2, lane].T, together[:, 1::2, lane].T
        for points, v, i in zip(curves, volts, amperes, strict=True):
            assert i == pytest.approx(along(points, v), abs=1e-6)
        onward = np.vstack([amperes[2::2], np.zeros(601)])
        assert amperes[::2] == pytest.approx(amperes[1::2] + onward, abs=1e-8)
        assert abs(volts[1]).max() > curves[1][0][0] or abs(volts[0]).max() > curves[0][0][0]
        alone = Solver([circuit]).advance(600)[0][:, :, 0]
        assert alone == pytest.approx(together[:, :, lane], abs=1e-9)


@pytest.mark.parametrize("initial_flux", [0.0, 0.5])
def test_a_saturable_reactor_follows_its_differential_equation(initial_flux, within):
    points, ohms = [(1.0, 0.01), (1.2, 0.5), (1.3, 2.0)], 20.0
    circuit, source = driven(-1j * OMEGA)
    inner, node = circuit.node(conductor=False), circuit.node(conductor=False)
    switch = circuit.switch(across(source, inner))
    circuit.resistor(across(inner, node), ohms)
    circuit.probe(branches=((circuit.nonlinear_inductor(across(node), points, initial_flux), 1.0),))
    solver = Solver([circuit])
    solver.close(0, 0, switch)
    found = solver.advance(2500)[0][:, 0, 0]
    time_s = np.arange(2501) * STEP_S

    def slope(t, flux):
        return OMEGA * np.sin(OMEGA * t) - ohms * along(points, flux)

    flux = solve_ivp(slope, (0, 0.05), [initial_flux], t_eval=time_s, rtol=1e-7, atol=1e-9).y[0]
    assert found[0] == 0
    within(abs(found - along(points, flux)).max() / found.max(), 2e-3)


@pytest.mark.parametrize("points", [[], [(0, 0), (1, 1)], [(1, 2), (2, 1)], [(2, 1), (1, 2)]])
def test_a_curve_must_rise(points):
    with pytest.raises(ScenarioError, match="must rise"):
        Circuit(STEP_S).nonlinear_resistor(across(0), points)
