"""A solver that starts from a deck's initial-condition cards."""

from collections.abc import Mapping

import numpy as np

from gridsim.solver.solver import Solver


class ChargedSolver(Solver):
    def impose(self, volts: Mapping[int, float], amperes: Mapping[int, float]) -> None:
        """Set node voltages and branch currents at t = 0. Other L and C keep their currents."""
        layout, branches = self._layout, self._state.branches
        voltage = self._state.voltage.values[: layout.node_count]
        history, conductance = branches.history.values, branches.conductance.values
        currents = conductance * (layout.incidence @ voltage) + history
        for node, value in volts.items():
            voltage[layout.node_place[node]] = value
        for branch, value in amperes.items():
            currents[layout.branch_place[branch]] = value
        resistive = conductance * (layout.incidence @ voltage)
        storing = np.flatnonzero(branches.p.values[:, 0])
        history[storing] = (currents - resistive)[storing]
        observed = (resistive + history)[layout.observed]
        self._outputs[0] = layout.probe_matrix @ np.concatenate([voltage, observed])
