"""A change of nodal variables that shortens the rows which every step has to visit.

A balanced three-phase element has rows of three to six weights on phase voltages, and of one or two
on modal ones. The change is orthogonal, so the solution and each conductor's insulation stay as
they were.
"""

import math

from gridsim.solver.circuit import Probe, Row, Topology

# Clarke's transform, scaled to be orthogonal: the earth mode, then the two aerial modes.
CLARKE = (
    (1 / math.sqrt(3), 1 / math.sqrt(3), 1 / math.sqrt(3)),
    (2 / math.sqrt(6), -1 / math.sqrt(6), -1 / math.sqrt(6)),
    (0.0, 1 / math.sqrt(2), -1 / math.sqrt(2)),
)
_ROUNDING = 1e-14

Triple = tuple[int, ...]


def in_sparsest_basis(topology: Topology) -> Topology:
    """The same circuit, with some triples of nodes holding their modes and not their phases."""
    triple_of = {node: triple for triple in topology.triples for node in triple}
    saving = dict.fromkeys(topology.triples, 0)
    switches = set(topology.switches)
    for branch, row in enumerate(topology.rows):
        for triple in {triple_of[node] for node, _ in row if node in triple_of}:
            if branch not in switches:
                saving[triple] += sum(node in triple for node, _ in row) - len(_modal(row, triple))
    modal = {node: triple for node, triple in triple_of.items() if saving[triple] > 0}

    def changed(row: Row) -> Row:
        triples = dict.fromkeys(modal[node] for node, _ in row if node in modal)
        entries = [entry for entry in row if entry[0] not in modal]
        entries += [entry for triple in triples for entry in _modal(row, triple)]
        return tuple(sorted(entries, key=lambda entry: -entry[1])) if triples else row

    return topology._replace(
        rows=tuple(map(changed, topology.rows)),
        probes=tuple(Probe(changed(each.nodes), each.branches) for each in topology.probes),
    )


def _modal(row: Row, triple: Triple) -> list[tuple[int, float]]:
    """A row's weights on one triple's modes, with the transform's rounding errors taken out."""
    own = [(triple.index(node), weight) for node, weight in row if node in triple]
    size, entries = max(abs(weight) for _, weight in own), []
    for node, mode in zip(triple, CLARKE, strict=True):
        weight = sum(mode[phase] * each for phase, each in own)
        if abs(weight) > _ROUNDING * size:
            is_unit = abs(abs(weight) - 1) < _ROUNDING
            entries.append((node, math.copysign(1.0, weight) if is_unit else weight))
    return entries
