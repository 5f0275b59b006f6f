"""The numbering and sparsity that all cases of one topology share."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from gridsim.solver import matrix
from gridsim.solver.basis import in_sparsest_basis
from gridsim.solver.circuit import INSULATION_SIEMENS, Row, Topology
from gridsim.solver.rows import Rows, indices


class Layout:
    """Nodes in elimination order; branches ordered as storing, line ends, switches, the rest."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology = in_sparsest_basis(topology)
        self.node_count = topology.node_count
        self.unknowns = topology.node_count - len(topology.driven_nodes)
        order = matrix.elimination_order(topology.rows, self.node_count, topology.driven_nodes)
        self.node_place = np.argsort(order)

        shapes = np.array([_shape(topology.rows[branch]) for branch in topology.storing], int)
        self.storing_order = np.argsort(shapes, kind="stable")
        self.shunt_count, self.series_count = int((shapes == 0).sum()), int((shapes == 1).sum())
        special = [topology.storing[k] for k in self.storing_order]
        special += [*topology.wave_ends, *topology.rational_ends, *topology.switches]
        rest = sorted(set(range(len(topology.rows))) - set(special))
        self.branch_order = np.array(special + rest, int)
        self.branch_place = np.argsort(self.branch_order)
        self.first_wave_end = len(topology.storing)
        self.first_rational_end = self.first_wave_end + len(topology.wave_ends)
        self.first_switch = self.first_rational_end + len(topology.rational_ends)

        self.branch_rows = [self._renumber(topology.rows[branch]) for branch in self.branch_order]
        self.rows = Rows.of(self.branch_rows)
        self.incidence = self.rows.matrix(self.node_count)
        self.transposed_incidence = self.incidence.T
        self.insulation = np.zeros(self.node_count)
        self.insulation[self.node_place[list(topology.conductors)]] = INSULATION_SIEMENS
        self.pattern = matrix.analyse(self.branch_rows, self.unknowns, self.insulation)
        self._lay_out_probes()
        self._lay_out_phasor_matrix()

    def _renumber(self, row: Row) -> Row:
        return tuple((int(self.node_place[node]), weight) for node, weight in row)

    def _lay_out_probes(self) -> None:
        """Probes weigh one array: the node voltages, then the currents of the observed branches."""
        probes = self.topology.probes
        observed = sorted({branch for probe in probes for branch, _ in probe.branches})
        place = {branch: self.node_count + k for k, branch in enumerate(observed)}
        self.observed = indices(self.branch_place[observed])
        self.probes = Rows.of(
            [
                self._renumber(probe.nodes) + tuple((place[b], w) for b, w in probe.branches)
                for probe in probes
            ]
        )
        self.probe_matrix = self.probes.matrix(self.node_count + len(observed))

    def _lay_out_phasor_matrix(self) -> None:
        """`phasor_stamps` turns admittances into the stored entries of `phasor_pattern`.

        The admittances are each branch's own, each line end's to its far end, and the insulation.
        """
        rows = self.branch_rows
        ends = rows[self.first_wave_end : self.first_switch]
        pairs = [(row, row) for row in rows] + [(end, ends[k ^ 1]) for k, end in enumerate(ends)]
        pairs += [(((node, 1.0),),) * 2 for node in range(self.unknowns)]
        size = self.unknowns
        terms = [
            (b * size + a, k, wa * wb)
            for k, (left, right) in enumerate(pairs)
            for a, wa in left
            for b, wb in right
            if a < size and b < size
        ]
        table = np.array(terms).reshape(-1, 3)
        cells, entry = np.unique(table[:, 0].astype(np.int64), return_inverse=True)
        self.phasor_stamps = sparse.csr_array(
            (table[:, 2], (entry, table[:, 1].astype(np.int64))), shape=(len(cells), len(pairs))
        )
        self.phasor_pattern = sparse.csc_array(
            (np.ones(len(cells), complex), np.divmod(cells, max(size, 1))[::-1]), shape=(size, size)
        )


def _shape(row: Row) -> int:
    """0 for a plain branch to earth, 1 for one between two nodes, 2 for any other."""
    return {(1.0,): 0, (1.0, -1.0): 1}.get(tuple(weight for _, weight in row), 2)


@lru_cache(maxsize=256)
def layout_of(topology: Topology) -> Layout:
    return Layout(topology)
