"""Kernel step: the voltages of driven nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Complexes, Floats, Indices
from gridsim.jit import kernel_step
from gridsim.solver.circuit import Circuit
from gridsim.solver.lanes import LaneArray, muladd
from gridsim.solver.layout import Layout
from gridsim.solver.rows import indices


class Drives(NamedTuple):
    """A sinusoid is a complex number turned at each step. Any other waveform is tabulated."""

    first_node: int
    node_count: int
    sinusoid_node: Indices
    real: LaneArray
    imaginary: LaneArray
    cosine: LaneArray
    sine: LaneArray
    half_cosine: LaneArray
    half_sine: LaneArray
    waveform_node: Indices
    table: LaneArray
    """[half step of the block, waveform], flattened."""
    tabled: LaneArray
    """Each waveform's value for the solution under way."""


def sinusoid_values(circuits: Sequence[Circuit]) -> tuple[Complexes, Floats]:
    """Peak and angular frequency, as [sinusoid, lane]."""
    values = np.array([circuit.sinusoids for circuit in circuits], complex)
    peak, omega = values.reshape(len(circuits), -1, 2).T
    return peak, omega.real


def build_drives(layout: Layout, circuits: Sequence[Circuit], block_steps: int) -> Drives:
    peak, omega = sinusoid_values(circuits)
    angle, topology = omega * circuits[0].step_s, layout.topology
    return Drives(
        layout.unknowns,
        layout.node_count,
        indices(layout.node_place[list(topology.sinusoid_nodes)]),
        LaneArray.of(peak.real),
        LaneArray.of(peak.imag),
        LaneArray.of(np.cos(angle)),
        LaneArray.of(np.sin(angle)),
        LaneArray.of(np.cos(angle / 2)),
        LaneArray.of(np.sin(angle / 2)),
        indices(layout.node_place[list(topology.waveform_nodes)]),
        LaneArray(2 * block_steps * len(topology.waveform_nodes), len(circuits)),
        LaneArray(len(topology.waveform_nodes), len(circuits)),
    )


def tabulate(drives: Drives, circuits: Sequence[Circuit], first_step: int, steps: int) -> None:
    """Evaluate the waveforms for the block that follows `first_step`."""
    if count := len(drives.waveform_node):
        time_s = (first_step + np.arange(1, 2 * steps + 1) / 2) * circuits[0].step_s
        table = drives.table.values.reshape(-1, count, len(circuits))
        for lane, circuit in enumerate(circuits):
            for k, waveform in enumerate(circuit.waveforms.values()):
                table[: 2 * steps, k, lane] = waveform(time_s)


@kernel_step
def look_up(drives: Drives, step_in_block: int, halfway: bool) -> None:
    count = len(drives.waveform_node)
    first = (2 * step_in_block + (0 if halfway else 1)) * count
    for k in range(count):
        drives.tabled[k] = drives.table[first + k]


@kernel_step
def drive(drives: Drives, voltage: LaneArray, halfway: bool) -> None:
    """Set the driven voltages for the middle of the coming step, or move them on to its end."""
    for node in range(drives.first_node, drives.node_count):
        voltage[node] = 0.0
    for k in range(len(drives.sinusoid_node)):
        real, imaginary = drives.real[k], drives.imaginary[k]
        if halfway:
            value = muladd(real, drives.half_cosine[k], -imaginary * drives.half_sine[k])
        else:
            drives.real[k] = value = muladd(real, drives.cosine[k], -imaginary * drives.sine[k])
            drives.imaginary[k] = muladd(real, drives.sine[k], imaginary * drives.cosine[k])
        voltage[drives.sinusoid_node[k]] += value
    for k in range(len(drives.waveform_node)):
        voltage[drives.waveform_node[k]] = drives.tabled[k]
