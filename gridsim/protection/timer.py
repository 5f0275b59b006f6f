"""A SimPy timer that can be restarted or cancelled."""

from collections.abc import Callable

Scheduler = Callable[[float, Callable[[], None]], None]


class Timer:
    def __init__(self, at: Scheduler, action: Callable[[float], None]) -> None:
        """`action` gets the time at which the timer ran out."""
        self._at, self._action = at, action
        self._due_s: float | None = None

    @property
    def running(self) -> bool:
        return self._due_s is not None

    def start(self, due_s: float) -> None:
        def run_out() -> None:
            if self._due_s == due_s:
                self._due_s = None
                self._action(due_s)

        self._due_s = due_s
        self._at(due_s, run_out)

    def cancel(self) -> None:
        self._due_s = None
