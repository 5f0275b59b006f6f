"""The nodal matrix as L D L^T, analysed once and refactored inside the kernel.

Driven nodes are numbered last and never eliminated. Their rows of L then bring the known voltages
into the back substitution, so sources need no other treatment.
"""

import heapq
from collections.abc import Iterable, Sequence
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Floats, Indices
from gridsim.jit import kernel_step
from gridsim.solver.circuit import Row
from gridsim.solver.lanes import LaneArray, muladd, where
from gridsim.solver.rows import Rows, indices, withdraw

NO_CURRENT = 1e-100
"""Not zero: a dead part of the network would decay into denormal numbers, which are slow."""

_SMALLEST_PIVOT = 1e-18


class Pattern(NamedTuple):
    """The matrix is one array of slots: the diagonal, then the entries below it by column."""

    unknowns: int
    column_start: Indices
    stamps: Rows
    """For each branch, the slots that its conductance is subtracted from."""
    update_start: Indices
    updates: Indices
    """[target slot, two source slots] for each product of an elimination."""
    forward: Indices
    """[slot, row, column] of the entries whose row is unknown."""
    backward: Indices
    base: Floats
    """Each slot's value before any branch is added."""


def elimination_order(rows: Iterable[Row], node_count: int, driven: Sequence[int]) -> list[int]:
    """Minimum degree, then regrouped so that neighbours in the order are independent.

    A chain of dependent substitutions would leave the processor waiting for each result.
    """
    known = set(driven)
    neighbours: dict[int, set[int]] = {n: set() for n in range(node_count) if n not in known}
    for row in rows:
        for a, b in combinations({node for node, _ in row} - known, 2):
            neighbours[a].add(b)
            neighbours[b].add(a)
    depth = dict.fromkeys(neighbours, 0)
    queue = sorted((len(adjacent), 0, node) for node, adjacent in neighbours.items())
    order = []
    while queue:
        degree, queued_depth, node = heapq.heappop(queue)
        if node not in neighbours or (degree, queued_depth) != (len(neighbours[node]), depth[node]):
            continue
        order.append(node)
        clique = neighbours.pop(node)
        for other in clique:
            neighbours[other] |= clique
            neighbours[other] -= {node, other}
            depth[other] = max(depth[other], depth[node] + 1)
            heapq.heappush(queue, (len(neighbours[other]), depth[other], other))
    return sorted(order, key=depth.__getitem__) + list(driven)


def analyse(rows: Sequence[Row], unknowns: int, diagonal: Floats) -> Pattern:
    """The symbolic factorisation, for nodes already numbered in elimination order."""
    below: list[set[int]] = [set() for _ in range(unknowns)]
    for row in rows:
        for low, high in combinations(sorted({node for node, _ in row}), 2):
            if low < unknowns:
                below[low].add(high)
    for column in below:
        if column and (parent := min(column)) < unknowns:
            below[parent] |= column - {parent}
    columns = [sorted(column) for column in below]
    entries = [(row, column) for column in range(unknowns) for row in columns[column]]
    slot = {(node, node): node for node in range(unknowns)}
    slot |= {entry: unknowns + k for k, entry in enumerate(entries)}

    updates: list[tuple[int, int, int]] = []
    update_start = [0]
    for pivot, column_rows in enumerate(columns):
        updates += [
            (slot[high, low], slot[high, pivot], slot[low, pivot])
            for low, high in combinations_with_replacement(column_rows, 2)
            if low < unknowns
        ]
        update_start.append(len(updates))
    stamps = [
        tuple((slot[a, b], -wa * wb) for a, wa in row for b, wb in row if (a, b) in slot)
        for row in rows
    ]
    located = [(slot[entry], *entry) for entry in entries]
    return Pattern(
        unknowns,
        indices(unknowns + np.cumsum([0, *map(len, columns)])),
        Rows.of(stamps),
        indices(update_start),
        indices(updates).reshape(-1, 3),
        indices([entry for entry in located if entry[1] < unknowns]).reshape(-1, 3),
        indices(sorted(located, key=lambda entry: -entry[1])).reshape(-1, 3),
        np.concatenate([diagonal[:unknowns], np.zeros(len(entries))]),
    )


@kernel_step
def factor(pattern: Pattern, conductance: LaneArray, slots: LaneArray) -> None:
    """Assemble and factor. The slots end up holding 1/D and -L."""
    for slot in range(len(pattern.base)):
        slots[slot] = pattern.base[slot]
    for branch in range(len(pattern.stamps.start)):
        withdraw(pattern.stamps, branch, conductance[branch], slots)
    for column in range(pattern.unknowns):
        pivot = slots[column]
        # A node that nothing connects to is held at zero.
        inverse = where(abs(pivot) > _SMALLEST_PIVOT, 1.0 / pivot, 0.0)
        slots[column] = inverse
        for k in range(pattern.update_start[column], pattern.update_start[column + 1]):
            target, left = pattern.updates[k, 0], slots[pattern.updates[k, 1]]
            slots[target] = muladd(-left * inverse, slots[pattern.updates[k, 2]], slots[target])
        for slot in range(pattern.column_start[column], pattern.column_start[column + 1]):
            slots[slot] = -slots[slot] * inverse


@kernel_step
def solve(pattern: Pattern, slots: LaneArray, injected: LaneArray, voltage: LaneArray) -> None:
    """Find the unknown voltages from the injected currents, which are used up."""
    forward, backward = pattern.forward, pattern.backward
    for k in range(len(forward)):
        slot, row, column = forward[k, 0], forward[k, 1], forward[k, 2]
        injected[row] = muladd(slots[slot], injected[column], injected[row])
    for node in range(pattern.unknowns):
        voltage[node] = injected[node] * slots[node]
        injected[node] = NO_CURRENT
    for k in range(len(backward)):
        slot, row, column = backward[k, 0], backward[k, 1], backward[k, 2]
        voltage[column] = muladd(slots[slot], voltage[row], voltage[column])
