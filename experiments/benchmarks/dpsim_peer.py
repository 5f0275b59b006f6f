"""The case of benchmark_fault.toml in DPsim, as a peer for speed.

It is three-phase EMT at a fixed step, solved by KLU. Each series impedance is one state-space
element, and neighbouring sections share their capacitors: both outrun DPsim's own PiLine.
"""

import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from itertools import pairwise
from typing import Any

import numpy as np
import pulsim_peer as case

try:
    import dpsimpy
except ModuleNotFoundError:
    dpsimpy = None

OPEN_OHM = 1e12
IDENTITY = np.eye(3)


def installed_version() -> str | None:
    return version("dpsim") if dpsimpy else None


def _balanced(positive: complex, zero: complex) -> np.ndarray:
    return positive * IDENTITY + (zero - positive) / 3


class Network:
    """The DPsim circuit. A component's current flows from its second node to its first."""

    def __init__(self, sections: int, run_in_s: float) -> None:
        self.nodes: list[Any] = []
        self.components: list[Any] = []
        self.earth = dpsimpy.emt.SimNode.gnd
        junctions = [self._add_node() for _ in range(sections + 1)]
        section_km = case.LENGTH_KM / sections
        ohm = _balanced(case.Z1_OHM_PER_KM, case.Z0_OHM_PER_KM) * section_km
        farads = _balanced(case.C1_F_PER_KM, case.C0_F_PER_KM) * section_km
        for start, end in pairwise(junctions):
            self._add_impedance(start, end, ohm)
        for k, node in enumerate(junctions):
            share = 0.5 if k in (0, sections) else 1.0
            self._add(dpsimpy.emt.ph3.Capacitor, node, self.earth, share * farads)
        self.probes = []
        for bus, node in (("S", junctions[0]), ("R", junctions[-1])):
            self.probes += [node.attr("v"), self._add_source(bus, node, run_in_s).attr("i_intf")]
        closed_ohm = np.diag([case.Fault().resistance_ohm, OPEN_OHM, OPEN_OHM])
        middle = junctions[sections // 2]
        self.fault = self._add(
            dpsimpy.emt.ph3.Switch, middle, self.earth, OPEN_OHM * IDENTITY, closed_ohm
        )

    def _add_node(self) -> Any:
        self.nodes.append(dpsimpy.emt.SimNode(f"n{len(self.nodes)}", dpsimpy.PhaseType.ABC))
        return self.nodes[-1]

    def _add(self, kind: Any, start: Any, end: Any, *parameters: Any) -> Any:
        component = kind(f"c{len(self.components)}")
        component.set_parameters(*parameters)
        component.connect([end, start])
        self.components.append(component)
        return component

    def _add_impedance(self, start: Any, end: Any, ohm: np.ndarray) -> Any:
        per_henry = np.linalg.inv(ohm.imag / (2 * math.pi * case.FREQUENCY_HZ))
        state_space = (-per_henry @ ohm.real, per_henry, IDENTITY, 0 * IDENTITY)
        return self._add(dpsimpy.emt.ph3.GenericTwoTerminalVTypeSSN, start, end, *state_space)

    def _add_source(self, bus: str, node: Any, run_in_s: float) -> Any:
        voltage_pu, angle_deg = case.SOURCES_PU_DEG[bus]
        angles_deg = angle_deg - 360 * case.FREQUENCY_HZ * run_in_s - 120 * np.arange(3)
        line_rms_v = voltage_pu * case.RATED_PEAK_V * math.sqrt(3 / 2)
        phasors = line_rms_v * np.exp(1j * np.radians(angles_deg))[:, None]
        emf = self._add_node()
        self._add(dpsimpy.emt.ph3.VoltageSource, emf, self.earth, phasors, case.FREQUENCY_HZ)
        return self._add_impedance(emf, node, case.SOURCE_OHM * IDENTITY)


@contextmanager
def _quiet() -> Iterator[None]:
    """Even with logging off, DPsim makes a log folder and announces its solver on stderr."""
    stderr = os.dup(2)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as sink:
        dpsimpy.Logger.set_log_dir(folder)
        os.dup2(sink.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)


def simulate(sections: int, run_in_s: float = 0.0) -> dict[str, np.ndarray]:
    """CHANNELS by bus at every step, from rest at -run_in_s. `sections` must be even."""
    run_in, healthy, steps = (
        round(time_s / case.STEP_S) for time_s in (run_in_s, case.Fault().time_s, case.DURATION_S)
    )
    with _quiet():
        network = Network(sections, run_in_s)
        run = dpsimpy.Simulation("benchmark_fault", dpsimpy.LogLevel.off)
        run.set_system(dpsimpy.SystemTopology(case.FREQUENCY_HZ, network.nodes, network.components))
        run.set_domain(dpsimpy.Domain.EMT)
        run.set_direct_solver_implementation(dpsimpy.DirectLinearSolverImpl.KLU)
        # Both states of the switch are then factored once, before the run.
        run.set_system_matrix_recomputation_mode(dpsimpy.SystemMatrixRecomputationMode.Disabled)
        run.set_time_step(case.STEP_S)
        run.set_final_time(run_in_s + case.DURATION_S)
        run.start()
        for _ in range(run_in):
            run.next()
        # Reading each step from Python is faster than DPsim's loggers, which write text.
        advance, readers = run.next, [probe.get for probe in network.probes]
        samples = [read().tobytes() for read in readers]
        for step in range(steps):
            if step == healthy:
                network.fault.close()
            advance()
            for read in readers:
                samples.append(read().tobytes())
        run.stop()
    channels = np.frombuffer(b"".join(samples)).reshape(steps + 1, 2, len(case.CHANNELS))
    return {"S": channels[:, 0].T, "R": channels[:, 1].T}
