"""The time-step kernel alone, against one core's peak arithmetic. solver_speed.py prints it.

Times are processor time, and the best of several, so that other load on the machine counts little.
"""

import os
import subprocess
import sys
import time

import numpy as np

import gridsim
from gridsim.simulation.case import Case
from gridsim.solver.circuit import Circuit
from gridsim.solver.layout import Layout, layout_of
from gridsim.solver.solver import LANES, Solver
from gridsim.solver.unrolling import STEPS_WORTH_UNROLLING

REPEATS = 5
LEAST_S = 0.05
MATRIX_SIZE = 2000
THREAD_LIMITS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_MATRIX_PRODUCT = f"""
import time, timeit, numpy
a, b, out = numpy.random.default_rng(0).random((3, {MATRIX_SIZE}, {MATRIX_SIZE}))
print(min(timeit.repeat(lambda: numpy.matmul(a, b, out), "", time.process_time, {REPEATS}, 1)))
"""


def peak_flops_per_s() -> float:
    """In a new process, because BLAS reads its thread count when it is loaded."""
    environment = os.environ | dict.fromkeys(THREAD_LIMITS, "1")
    seconds = subprocess.check_output([sys.executable, "-c", _MATRIX_PRODUCT], env=environment)
    return 2 * MATRIX_SIZE**3 / float(seconds)


def flops_per_step(layout: Layout) -> int:
    """Of one lane's plain step in a linear circuit with pi or Bergeron lines.

    A multiply-add counts as two. Changes of sign and the delay rings' indexing count as none.
    """
    plain = layout.shunt_count + layout.series_count
    # A general row of n weights is read (2n - 1) and then injected (2n).
    rows = sum(4 * len(row) - 1 for row in layout.branch_rows[plain : layout.first_rational_end])
    histories = 3 * layout.first_wave_end + layout.shunt_count + 3 * layout.series_count
    # Per mode: 5 for the coefficients, then 3 per end to form, to mix and to interpolate a wave.
    waves = (5 + 2 * 9) * len(layout.topology.wave_ends) // 2
    drives = 7 * len(layout.topology.sinusoid_nodes)
    solve = 2 * len(layout.pattern.forward) + layout.unknowns + 2 * len(layout.pattern.backward)
    return rows + histories + waves + drives + solve


def seconds_per_step(circuit: Circuit, lanes: int, unrolled: bool) -> float:
    """Per case. The fault stays open: closing it changes the matrix's values, not the work."""
    solver = Solver([circuit] * lanes)
    if unrolled:
        solver.expect(STEPS_WORTH_UNROLLING)
    block = solver.max_block_steps
    wanted = np.zeros(block + 1, bool)
    solver.advance(block, wanted)
    seconds = []
    for _ in range(REPEATS):
        first_step, start = solver.step, time.thread_time()
        while (elapsed_s := time.thread_time() - start) < LEAST_S:
            solver.advance(block, wanted)
        seconds.append(elapsed_s / (solver.step - first_step) / lanes)
    if solver.diverged():
        raise SystemExit("The timed solution diverged.")
    return min(seconds)


def print_table(scenarios: dict[str, gridsim.Scenario]) -> None:
    peak = peak_flops_per_s()
    print(
        "\nThe kernel alone, in ns per step and case, with no outputs\n"
        f"Peak: {peak / 1e9:.1f} GFLOP/s, by a {MATRIX_SIZE} x {MATRIX_SIZE} "
        "double-precision matrix product on one thread"
    )
    print(
        f"{'':<16}{'flops':>6}{'lanes':>7}{'general':>9}{'unrolled':>9}{'GFLOP/s':>9}{'of peak':>9}"
    )
    for label, scenario in scenarios.items():
        circuit = Case(scenario).wiring.circuit
        flops = flops_per_step(layout_of(circuit.topology()))
        for lanes in (1, LANES):
            general, seconds = (seconds_per_step(circuit, lanes, each) for each in (False, True))
            rate = flops / seconds
            figures = f"{1e9 * general:9.1f}{1e9 * seconds:9.1f}{rate / 1e9:9.1f}{rate / peak:9.1%}"
            print(f"{label:<16}{flops:6}{lanes:7}{figures}", flush=True)
