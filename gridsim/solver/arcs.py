"""Kernel step: arcs in series with switches, by Kizilcay and Pniok's equation (1991).

    dg/dt = (G - g) / tau,   G = |i| / ((u + r |i|) length)

The conductance follows the current one step late, and the matrix is refactored while one burns.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Indices
from gridsim.jit import kernel_step
from gridsim.solver.branches import Branches, current
from gridsim.solver.circuit import Circuit
from gridsim.solver.lanes import LaneArray, any_lane, muladd, where
from gridsim.solver.layout import Layout
from gridsim.solver.rows import indices

_LEAST_SIEMENS = 1e-12  # a switch of no conductance would count as open


class Arcs(NamedTuple):
    branch: Indices
    series_ohms: LaneArray
    volts_per_m: LaneArray
    ohms_per_m: LaneArray
    first_length_m: LaneArray
    first_siemens: LaneArray
    growth_m: LaneArray
    """In a step."""
    share: LaneArray
    """Of the way to G that g goes in a step."""
    length_m: LaneArray
    siemens: LaneArray


def build_arcs(layout: Layout, circuits: Sequence[Circuit]) -> Arcs:
    step_s = circuits[0].step_s
    values = [[(ohms, *arc) for ohms, arc in circuit.arcs.values()] for circuit in circuits]
    table = np.array(values).reshape(len(circuits), -1, 7).T
    *constants, growth, time_constant_s = table
    changing = (growth * step_s, -np.expm1(-step_s / time_constant_s), *constants[-2:])
    return Arcs(
        indices(layout.branch_place[list(layout.topology.arcs)]),
        *map(LaneArray.of, (*constants, *changing)),
    )


@kernel_step
def burn(arcs: Arcs, branches: Branches, voltage: LaneArray) -> bool:
    """Set the conductances for the next step; true if any arc is burning."""
    changed = False
    for k in range(len(arcs.branch)):
        branch = arcs.branch[k]
        closed = branches.conductance[branch] > 0.0
        amperes, length, g = (
            abs(current(branches, branch, voltage)),
            arcs.length_m[k],
            arcs.siemens[k],
        )
        if any_lane(closed):
            changed = True
            steady = amperes / (muladd(arcs.ohms_per_m[k], amperes, arcs.volts_per_m[k]) * length)
            g = muladd(arcs.share[k], steady + _LEAST_SIEMENS - g, g)
            branches.conductance[branch] = where(
                closed, g / muladd(arcs.series_ohms[k], g, 1.0), 0.0
            )
        arcs.siemens[k] = where(closed, g, arcs.first_siemens[k])
        arcs.length_m[k] = where(closed, length + arcs.growth_m[k], arcs.first_length_m[k])
    return changed
