"""Overcurrent elements."""

import numpy as np
from pydantic import Field

from gridsim.arrays import Complexes, Flags
from gridsim.parameters import Parameters, Positive


class Instantaneous(Parameters):
    """Instantaneous overcurrent (ANSI 50 and 50N)."""

    pickup_a: Positive = Field(description="RMS primary phase current above which it trips")
    earth_pickup_a: Positive | None = Field(None, description="The same for ia + ib + ic")

    def operates(self, currents: Complexes) -> Flags:
        over = np.abs(currents).max(axis=0) > self.pickup_a
        if self.earth_pickup_a:
            over |= np.abs(currents.sum(axis=0)) > self.earth_pickup_a
        return over
