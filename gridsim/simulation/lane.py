"""One case's share of the loop: the clock, its lane of the solver and its log."""

from collections.abc import Callable
from functools import partial

from gridsim.protection.station import Station
from gridsim.simulation.case import Case
from gridsim.simulation.point_on_wave import WaveWatch
from gridsim.solver.solver import Solver, Switching


class Lane(Station):
    """SimPy's clock follows the solver's, up to one block behind.

    So whatever is to act on the network must be commanded at least a block ahead, or from a
    time at which the solver has been told to `pause`.
    """

    def __init__(self, case: Case, index: int, solver: Solver, watch: WaveWatch | None) -> None:
        super().__init__()
        self.case, self.index, self.solver = case, index, solver
        self.pauses: set[int] = set()
        self.listeners: dict[int, Callable[[Switching], None]] = {}
        """By switch, who is told when it moves."""
        self.fault_followers: dict[str, list[Callable[[float], None]]] = {}
        """By fault, who is told its inception time as soon as that is known."""
        self._watch = watch

    def pause(self, time_s: float, action: Callable[[], None]) -> None:
        """Like `at`, with the solver waiting there, so that `action` may act at once."""
        self.pauses.add(max(self.solver.step_at(time_s), 0))
        self.at(time_s, action, rank=1)

    def notice(self, switching: Switching) -> None:
        if listener := self.listeners.get(switching.branch):
            self.at(self.time_of(switching.step), partial(listener, switching))

    def time_of(self, step: int) -> float:
        return step / self.case.settings.rate_hz

    def step_at_angle(
        self, node: int, phase: int, now_s: float, earliest_s: float, angle_deg: float
    ) -> int:
        """The step nearest to when a node's voltage next has an angle."""
        assert self._watch
        source = self.case.wiring.network.sources[0]
        time_s = self._watch.next_time(
            self.index, node, phase, source, now_s=now_s, earliest_s=earliest_s, angle_deg=angle_deg
        )
        return max(round(time_s / self.solver.step_s), self.solver.step_at(earliest_s))
