"""Holds a run to the wall clock."""

import time
from dataclasses import dataclass, field

LONGEST_BLOCK_S = 0.01


@dataclass
class Pacing:
    """A block overruns if it is finished after the wall clock has passed its end."""

    blocks: int = 0
    overruns: int = 0
    worst_late_s: float = 0.0
    _started: float = field(default_factory=lambda: time.perf_counter(), repr=False)

    def wait_until(self, simulated_s: float) -> None:
        late_s = time.perf_counter() - self._started - simulated_s
        self.blocks += 1
        if late_s > 0:
            self.overruns += 1
            self.worst_late_s = max(self.worst_late_s, late_s)
        else:
            time.sleep(-late_s)
