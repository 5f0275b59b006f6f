"""A netlist as the solver's circuit."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from gridsim.arrays import Floats
from gridsim.atp import limits
from gridsim.atp.deck import Deck
from gridsim.atp.header import TIMES
from gridsim.atp.netlist import Capacitance, Characteristic, Contact, Element, Impedance, Mode
from gridsim.atp.waveforms import Waveform
from gridsim.solver.circuit import Circuit, Sinusoid
from gridsim.solver.rational import Rational


class Lowered(NamedTuple):
    circuit: Circuit
    branches: list[int]
    """Per element."""
    outputs: list[int]
    """The probe of each output."""
    gap_voltages: list[int]


def lower(deck: Deck) -> Lowered:
    net, header = deck.net, deck.header
    _check_step(deck)
    circuit, floating = Circuit(header.step_s), net.floating_nodes()
    for node in range(net.node_count):
        # ATP has no leakage, and on every node it would show in small currents.
        circuit.node(conductor=node in floating)
    branches = [_add(circuit, element) for element in net.elements]
    for node, waveforms in net.drives.items():
        steady = [Sinusoid(each.phasor, each.omega) for each in waveforms if each.is_steady]
        end_s = header.duration_s + 2 * header.step_s
        lasting = all(each.is_steady and each.stop_s > end_s for each in waveforms)
        circuit.drive(node, steady, None if lasting else partial(_total, waveforms))
    outputs = [
        circuit.probe(output.nodes, tuple((branches[k], weight) for k, weight in output.elements))
        for output in net.outputs
    ]
    return Lowered(circuit, branches, outputs, [circuit.probe(gap.across) for gap in net.gaps])


def _check_step(deck: Deck) -> None:
    header, delay_steps = deck.header, 0.0
    if header.step_s <= 0:
        raise header.card.error("DELTAT, the time step, should be positive.", TIMES[0])
    if header.duration_s / header.step_s > limits.MAX_STEPS:
        raise header.card.error(f"a run has at most {limits.MAX_STEPS:,} steps.", TIMES[1])
    for wave in (each.wave for each in deck.net.elements if isinstance(each, Mode)):
        if wave.travel_s < header.step_s * (1 - 1e-9):
            raise wave.card.error(
                f"this mode's travel time, {wave.travel_s:.4g} s, is less than the time step. "
                "Shorten the step, or make the line a pi section.",
                27,
            )
        if (delay_steps := delay_steps + wave.travel_s / header.step_s) > limits.MAX_DELAY_STEPS:
            limit = f"{limits.MAX_DELAY_STEPS:,}"
            raise wave.card.error(f"the lines' travel times pass the limit of {limit} steps.", 27)


def _total(waveforms: Sequence[Waveform], time_s: Floats) -> Floats:
    return sum((each.at(time_s) for each in waveforms), 0 * time_s)


def _add(circuit: Circuit, element: Element) -> int:
    match element:
        case Impedance(row, ohms, henries):
            return circuit.inductor(row, henries, ohms)
        case Capacitance(row, farads):
            return circuit.capacitor(row, farads)
        case Contact(row, closed):
            return circuit.switch(row, closed=closed)
        case Characteristic(row, points, of_flux):
            add = circuit.nonlinear_inductor if of_flux else circuit.nonlinear_resistor
            return add(row, points)
    near, far, wave, _ = element
    travel_s = max(wave.travel_s, circuit.step_s)
    if wave.propagation is None:
        return circuit.line_mode(near, far, wave.surge.constant, travel_s, wave.ohms)[0]
    surge, propagation = Rational(*wave.surge), Rational(*wave.propagation)
    return circuit.rational_line_mode(near, far, surge, propagation, travel_s)[0]
