"""Lets the cases of a campaign copy the primitives of equipment that they have in common."""

from itertools import islice
from typing import Any, NamedTuple

from gridsim.components.base import Component, PowerCircuit

_MOST_PLACES = 64
_NOT_PRIMITIVES = ("terminals", "taps")


class _Addition(NamedTuple):
    """What one component appended to each of a circuit's lists and tables."""

    node_count: int
    lists: list[tuple[str, list[Any]]]
    tables: list[tuple[str, dict[Any, Any]]]


class Reuse:
    """Holds for one run of a campaign, during which no component can be edited in place."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[Component, dict[tuple[Any, ...], _Addition]]] = {}

    def add(self, component: Component, circuit: PowerCircuit) -> None:
        """As `component.add_to(circuit)`. One that differs from case to case is not recorded."""
        last, additions = self._last.get(circuit.table, (None, {}))
        if last is not component or circuit.taps:
            if last is not component:
                self._last[circuit.table] = (component, {})
            component.add_to(circuit)
            return
        timing = (circuit.step_s, circuit.frequency_hz, circuit.start_omega)
        numbering = (circuit.node_count, len(circuit.rows), *circuit.terminals.values())
        if addition := additions.get(place := (timing, numbering, circuit.coupled)):
            _repeat(addition, circuit)
        elif len(additions) < _MOST_PLACES:
            additions[place] = _record(component, circuit)
        else:
            component.add_to(circuit)


def _record(component: Component, circuit: PowerCircuit) -> _Addition:
    parts = {name: each for name, each in vars(circuit).items() if isinstance(each, list | dict)}
    lengths = {name: len(each) for name, each in parts.items() if name not in _NOT_PRIMITIVES}
    component.add_to(circuit)
    addition = _Addition(circuit.node_count, [], [])
    for name, before in lengths.items():
        if len(part := parts[name]) == before:
            continue
        if isinstance(part, list):
            addition.lists.append((name, part[before:]))
        else:
            addition.tables.append((name, dict(islice(part.items(), before, None))))
    return addition


def _repeat(addition: _Addition, circuit: PowerCircuit) -> None:
    circuit.node_count = addition.node_count
    for name, items in addition.lists:
        getattr(circuit, name).extend(items)
    for name, entries in addition.tables:
        getattr(circuit, name).update(entries)
