"""Gives a topology that is much in use its own copy of the plain step, with every loop unrolled."""

import threading
from collections import defaultdict
from operator import attrgetter
from weakref import WeakKeyDictionary

import numpy as np

from gridsim.solver import kernel, waves
from gridsim.solver.assembly import PACKED, WANTED, Assembly
from gridsim.solver.lanes import LaneArray
from gridsim.solver.layout import Layout
from gridsim.solver.matrix import NO_CURRENT
from gridsim.solver.object_code import ObjectCode, has_wide_vectors
from gridsim.solver.tracing import Trace, on_symbols

STEPS_WORTH_UNROLLING = 100_000
"""Both the cost of unrolling and what it saves in a step grow with the size of the network."""

_GAIN_OF_STRETCHES = 4  # with all lanes in use, they save this many times as much
_MOST_WEIGHTS = 4000  # longer code outgrows the processor's caches, and compiles slowly
_compiling = threading.Lock()  # a second copy would free the first under the thread that runs it


class Unroller:
    """Counts the steps that one topology has been asked for, and compiles once they are enough."""

    def __init__(self) -> None:
        self._steps = 0
        self._code: ObjectCode | None = None
        self._arrays: list[str] = []
        self._packed_rows = 0

    def code_for(self, state: kernel.State, steps: int) -> kernel.Unrolled | None:
        width = state.voltage.values.shape[1]
        self._steps += steps * (_GAIN_OF_STRETCHES if width > 1 and _stands_alone(state) else 1)
        weights = len(state.branches.rows.weight) + len(state.pattern.backward)
        if self._steps < STEPS_WORTH_UNROLLING or weights > _MOST_WEIGHTS:
            return None
        with _compiling:
            if self._code is None:
                assembly = _assembled(state, width)
                self._arrays, self._packed_rows = list(assembly.arrays), assembly.packed_rows
                self._code = ObjectCode(str(assembly))
        packed = LaneArray(self._packed_rows * _group(width), 1)
        others = {PACKED: packed.address, WANTED: state.outputs.wanted.ctypes.data}
        addresses = [others.get(path) or attrgetter(path)(state).address for path in self._arrays]
        functions = ("stretch",) if _stands_alone(state) else ("form_waves", "plain_step", "output")
        return kernel.Unrolled(
            np.array(addresses, np.uintp),
            packed,
            **{name: self._code.address_of(name) for name in functions},
        )


_unrollers: WeakKeyDictionary[Layout, dict[tuple[int, float], Unroller]] = WeakKeyDictionary()


def unroller_of(layout: Layout, width: int, step_s: float) -> Unroller:
    return _unrollers.setdefault(layout, {}).setdefault((width, step_s), Unroller())


def _group(width: int) -> int:
    return min(width, 8 if has_wide_vectors() else 4)


def _stands_alone(state: kernel.State) -> bool:
    """Whether a plain step is all that there is to do, while no switch waits to open."""
    others = (
        state.waves.cursor,
        state.curves.branch,
        state.arcs.branch,
        state.drives.waveform_node,
    )
    return not any(map(len, others))


def _assembled(state: kernel.State, width: int) -> Assembly:
    forming, stepping, showing = Trace(state), Trace(state), Trace(state)
    on_symbols(waves.form)(forming.state.waves, forming.state.branches, forming.state.voltage)
    # Each solution uses up the injected currents, so they need never reach memory.
    unstored = stepping.state._replace(injected=defaultdict(lambda: NO_CURRENT))
    on_symbols(kernel.plain_step)(unstored, False)
    on_symbols(kernel.output)(showing.state, 0)
    # Nor do the currents from which probes are summed.
    showing.results = {at: each for at, each in showing.results.items() if at.array != "voltage"}
    assembly = Assembly(width, _group(width), len(state.outputs.probes.start))
    if _stands_alone(state):
        assembly.add_stretch("stretch", stepping, showing)
    else:
        assembly.add_function("form_waves", forming)
        assembly.add_function("plain_step", stepping)
        assembly.add_function("output", showing)
    return assembly
