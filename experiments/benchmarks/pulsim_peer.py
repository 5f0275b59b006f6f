"""The case of benchmark_fault.toml in pulsim, as a peer for accuracy and for speed.

pulsim has no branch with mutual resistance, so a pi section is Z1 in each phase plus one shared
(Z0 - Z1)/3 that carries the sum of the phase currents. There are two exact ways to share it:

- "transformers": 1:1 ideal transformers couple it into each phase. This works in any network.
- "earth_wire": it joins the local earths of the section's ends. This has fewer unknowns, so it is
  faster, but it holds only where lines form no loop.

The numbers are written out here, not read through gridsim, so that the two share no mistake.
"""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import pulsim

Coupling = Literal["transformers", "earth_wire"]
COUPLINGS: tuple[Coupling, ...] = ("transformers", "earth_wire")
CHANNELS = ("va", "vb", "vc", "ia", "ib", "ic")
PHASES = "abc"

FREQUENCY_HZ = 60.0
DURATION_S = 0.3
STEP_S = 10e-6
RATED_PEAK_V = 230e3 * math.sqrt(2 / 3)
SOURCES_PU_DEG = {"S": (1.02, 0.0), "R": (0.98, -10.0)}
SOURCE_OHM = 1.83 + 10.4j
LENGTH_KM = 180.0
Z1_OHM_PER_KM = 0.09127 + 0.51879j
Z0_OHM_PER_KM = 0.44016 + 1.5659j
C1_F_PER_KM = 8.47e-9
C0_F_PER_KM = 6.1e-9


@dataclass(frozen=True)
class Fault:
    """A fault inside the line. The step that ends at time_s is the last without it."""

    type: str = "AG"
    distance_km: float = 90.0
    resistance_ohm: float = 10.0
    time_s: float = 0.1


class Network:
    """The pulsim circuit. Junctions between sections count from 0 at bus S."""

    def __init__(self, sections: int, fault: Fault, coupling: Coupling, run_in_s: float) -> None:
        self.builder = pulsim.CircuitBuilder()
        self.coupling = coupling
        self.bus_junctions = {"S": 0, "R": sections}

        near = min(max(round(sections * fault.distance_km / LENGTH_KM), 1), sections - 1)
        far = sections - near
        lengths_km = [fault.distance_km / near] * near
        lengths_km += [(LENGTH_KM - fault.distance_km) / far] * far
        for section, length_km in enumerate(lengths_km):
            self._add_section(section, length_km)
        # Neighbouring sections share their capacitors, which halves the number to update.
        for junction, length_km in enumerate(np.convolve(lengths_km, [0.5, 0.5])):
            self._add_capacitances(junction, length_km)
        for bus in SOURCES_PU_DEG:
            self._add_source(bus, run_in_s)
        self._add_fault(near, fault)

    def channels(self, states: np.ndarray, bus: str) -> np.ndarray:
        """CHANNELS at one bus, from pulsim's [step, unknown] history."""
        column = self.builder.state_var_names().index
        junction = self.bus_junctions[bus]
        names = [f"V({phase}{junction})" for phase in PHASES]
        names += [f"I(L_source_{bus}{phase})" for phase in PHASES]
        values = states[:, [column(name) for name in names]].T
        if (earth := self._earth(junction)) != "gnd":
            values[:3] -= states[:, column(f"V({earth})")]
        return values

    def _earth(self, junction: int) -> str:
        return f"earth{junction}" if self.coupling == "earth_wire" and junction else "gnd"

    def _add_impedance(self, name: str, start: str, end: str, ohm: complex) -> None:
        henries = ohm.imag / (2 * math.pi * FREQUENCY_HZ)
        self.builder.add_resistor(f"R_{name}", start, f"inside_{name}", ohm.real)
        self.builder.add_inductor(f"L_{name}", f"inside_{name}", end, henries)

    def _add_section(self, section: int, length_km: float) -> None:
        shared = f"shared{section}"
        if self.coupling == "transformers":
            shared_ends = shared, "gnd"
        else:
            shared_ends = self._earth(section), self._earth(section + 1)
        self._add_impedance(shared, *shared_ends, (Z0_OHM_PER_KM - Z1_OHM_PER_KM) / 3 * length_km)
        for phase in PHASES:
            start, end = f"{phase}{section}", f"{phase}{section + 1}"
            if self.coupling == "transformers":
                winding = f"winding_{start}"
                self.builder.add_ideal_transformer(f"T_{start}", *shared_ends, start, winding, 1.0)
                start = winding
            self._add_impedance(f"line_{end}", start, end, Z1_OHM_PER_KM * length_km)

    def _add_capacitances(self, junction: int, length_km: float) -> None:
        nodes = [f"{phase}{junction}" for phase in PHASES]
        to_earth, between = C0_F_PER_KM * length_km, (C1_F_PER_KM - C0_F_PER_KM) / 3 * length_km
        for node in nodes:
            self.builder.add_capacitor(f"C_{node}", node, self._earth(junction), to_earth)
        for first, second in combinations(nodes, 2):
            self.builder.add_capacitor(f"C_{first}{second}", first, second, between)

    def _add_source(self, bus: str, run_in_s: float) -> None:
        voltage_pu, angle_deg = SOURCES_PU_DEG[bus]
        angle_deg -= 360 * FREQUENCY_HZ * run_in_s
        junction = self.bus_junctions[bus]
        for index, phase in enumerate(PHASES):
            emf = f"emf_{bus}{phase}"
            self.builder.add_sine_voltage_source(
                f"E_{bus}{phase}",
                emf,
                self._earth(junction),
                v_dc=0.0,
                v_amplitude=voltage_pu * RATED_PEAK_V,
                frequency=FREQUENCY_HZ,
                phase=math.radians(angle_deg + 90 - 120 * index),  # pulsim's reference is a sine
            )
            self._add_impedance(f"source_{bus}{phase}", emf, f"{phase}{junction}", SOURCE_OHM)

    def _add_fault(self, junction: int, fault: Fault) -> None:
        nodes = [f"{phase}{junction}" for phase in fault.type.removesuffix("G").lower()]
        if fault.type.endswith("G"):
            paths = [(node, self._earth(junction)) for node in nodes]
        else:
            paths = list(combinations(nodes, 2))
        for start, end in paths:
            self.builder.add_switch(f"F_{start}{end}", start, end, 1 / fault.resistance_ohm, 1e-12)


def simulate(
    sections: int,
    fault: Fault,
    coupling: Coupling = "transformers",
    run_in_s: float = 0.0,
    store_every: int = 1,
) -> dict[str, np.ndarray]:
    """CHANNELS by bus, at every store_every-th step from 0 to DURATION_S.

    pulsim starts from rest, run_in_s before t = 0. Its start-up decays as exp(-30 t) or faster.
    """
    network = Network(sections, fault, coupling, run_in_s)
    switch_count = network.builder.graph.num_switches
    healthy, faulted = pulsim.SwitchStateMask(switch_count), pulsim.SwitchStateMask(switch_count)
    for switch in range(switch_count):
        faulted.set(switch, True)
    end_s = run_in_s + DURATION_S
    closing_s = run_in_s + fault.time_s + STEP_S / 2
    # A compiled schedule, which outruns a Python callback. Its period outlasts the run.
    period_s = 2 * end_s
    schedule = pulsim.NativeMultiMaskPwm(period_s, [closing_s / period_s, 1.0], [healthy, faulted])
    result = pulsim.simulate(
        network.builder,
        t_end=end_s,
        dt=STEP_S,
        engine="pwl",  # fixed-step trapezoidal
        switch_fn=schedule,
        store_every=store_every,
        auto_regularize=False,  # a search for floating nodes, which this circuit does not need
    )
    states = result.states[round(run_in_s / STEP_S / store_every) :]
    return {bus: network.channels(states, bus) for bus in SOURCES_PU_DEG}
