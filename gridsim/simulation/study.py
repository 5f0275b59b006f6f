"""A small short-circuit study, from which relays derive the settings that they were not given."""

import math

import numpy as np

from gridsim.components.fault import Fault
from gridsim.components.network import Terminal
from gridsim.components.wiring import Wiring
from gridsim.protection.site import Currents, Study
from gridsim.scenario.equipment import Equipment
from gridsim.scenario.scenario import Scenario
from gridsim.signals.phasor import estimate_phasor
from gridsim.solver.solver import Solver

_STEPS_PER_CYCLE = 128
_FAULT_TYPES = ("ABCG", "AG", "BCG")
_FAULT_OHM = 0.01  # all but bolted, and finite on the bus of an ideal source
_studies: dict[tuple[object, ...], Study] = {}


def study(scenario: Scenario, terminal: Terminal) -> Study:
    """The scenario's faults and switching play no part, so a campaign over them has one study."""
    network = scenario.network()
    own = [name for at, name in network.breaker_at.items() if at.component == terminal.component]
    closed = {
        name: name in own or each.starts_closed("A") for name, each in scenario.breaker.items()
    }
    equipment = set(Equipment.model_fields) - {"simulation", "fault", "breaker"}
    key = (
        scenario.model_dump_json(include=equipment),
        (*network.breaker_at.items(), *closed.items()),
        tuple(each.buses for each in scenario.breaker.values()),
        terminal,
        scenario.simulation.frequency_hz,
    )
    if key not in _studies:
        if len(_studies) >= 256:
            _studies.clear()
        removed = dict.fromkeys(("fault", "recorder", "relay", "campaign"))
        removed |= dict.fromkeys(f"breaker.{name}.after_fault" for name in closed)
        quiet = scenario.with_values(
            removed | {f"breaker.{n}.closed": on for n, on in closed.items()}
        )
        ends = network.components[terminal.component or ""].terminal_buses
        _studies[key] = Study(
            _currents(quiet, terminal, None, ""),
            _worst(quiet, terminal, [bus for bus in ends if bus != terminal.bus]),
            _worst(quiet, terminal, [terminal.bus]),
        )
    return _studies[key]


def _worst(scenario: Scenario, terminal: Terminal, buses: list[str]) -> Currents:
    found = [_currents(scenario, terminal, bus, kind) for bus in buses for kind in _FAULT_TYPES]
    return Currents(*np.max([(0.0, 0.0), *found], axis=0).tolist())


def _currents(scenario: Scenario, terminal: Terminal, bus: str | None, kind: str) -> Currents:
    """Simulated, so that it holds for any equipment, and measured two cycles into the fault."""
    if bus:
        fault = Fault(bus=bus, type=kind, time_s=0, resistance_ohm=_FAULT_OHM)
        scenario = scenario.with_values({"fault.F": fault})
    frequency_hz = scenario.simulation.frequency_hz
    rate_hz = _STEPS_PER_CYCLE * frequency_hz
    # Harmonics that the run's own step can carry must not be refused here.
    rate_hz *= math.ceil(
        max([1, *(h.order for s in scenario.source.values() for h in s.harmonics)]) / 10
    )
    wiring = Wiring(scenario.network(), 1 / rate_hz, frequency_hz)
    probes = list(wiring.current_probes(terminal))
    solver = Solver([wiring.circuit])
    for switch in wiring.fault_paths["F"].of_type(kind) if bus else ():
        solver.close(0, 0, switch)
    amperes = solver.advance(round(2 * rate_hz / frequency_hz))[0][:, probes, 0].T
    if not amperes.any():
        return Currents(0.0, 0.0)
    phasors = estimate_phasor(amperes, rate_hz, frequency_hz)[:, -1]
    return Currents(float(np.abs(phasors).max()), float(abs(phasors.sum())))
