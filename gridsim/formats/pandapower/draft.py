"""The scenario being written, beside the load flow that it must reproduce."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from gridsim.formats.pandapower.assumptions import Assumptions
from gridsim.formats.pandapower.tables import Row, Tables, UnsupportedError
from gridsim.parameters import table_class
from gridsim.scenario.scenario import Scenario

OUT_OF_SERVICE = "Left out, being out of service or without supply"


def bus_name(index: int) -> str:
    return f"bus{index}"


def pair(z: complex) -> list[float]:
    return [z.real, z.imag]


def listed(remarks: Mapping[str, Iterable[str]]) -> list[str]:
    return [f"{remark}: {', '.join(names)}" for remark, names in remarks.items()]


class Draft:
    def __init__(self, net: Tables, assumptions: Assumptions) -> None:
        self.net, self.assumptions = net, assumptions
        self.frequency_hz = net.settings.positive("f_hz")
        self.omega = 2 * math.pi * self.frequency_hz
        self.tables: dict[str, dict[str, Any]] = defaultdict(dict)
        self.notes: dict[str, dict[str, None]] = defaultdict(dict)
        """By remark, the elements that it applies to."""
        self.element = ""
        """The element being carried over, as "line3"."""
        self.voltages_kv = {
            bus: cmath.rect(
                result.positive("vm_pu") * self.rated_kv(bus),
                math.radians(result.number("va_degree")),
            )
            for bus, result in net["res_bus"].items()
            if "vm_pu" in result and bus in net["bus"] and net["bus"][bus].in_service
        }
        """Line-to-line, at the angle of phase A. Dead buses are absent."""
        self.switches: dict[tuple[str, int, int], dict[int, bool]] = defaultdict(dict)
        """By (kind, element, bus), whether each switch at that terminal is closed."""
        for index, row in net["switch"].items():
            terminal = (str(row.get("et")), row.index("element"), row.index("bus"))
            self.switches[terminal][index] = bool(row.get("closed", True))

    def rated_kv(self, bus: int) -> float:
        if bus not in self.net["bus"]:
            raise UnsupportedError(f"bus {bus} does not exist")
        return self.net["bus"][bus].positive("vn_kv")

    def live(self, bus: int) -> bool:
        self.rated_kv(bus)
        if self.net["bus"][bus].in_service:
            self.result("bus", bus)
        return bus in self.voltages_kv

    def check_supply(self, kind: str, index: int, buses: Iterable[int]) -> None:
        """A closed path from a live bus to a dead one was made after the load flow."""
        states = {
            self.live(bus)
            for bus in buses
            if self.net["bus"].get(bus, Row()).in_service
            and all(self.switches.get((kind, index, bus), {}).values())
        }
        if len(states) > 1:
            raise UnsupportedError("it feeds a bus that has no result; solve the network again")

    def result(self, table: str, index: int) -> Row:
        if index not in self.net[f"res_{table}"]:
            raise UnsupportedError("it has no load-flow result; solve the network again")
        return self.net[f"res_{table}"][index]

    def note(self, remark: str) -> None:
        self.notes[remark][self.element] = None

    def assume(self, key: str, instead_of: str = "") -> Any:
        value = getattr(self.assumptions, key)
        self.note(f"Assumed {key} = {value}" + (f", for want of {instead_of}" * bool(instead_of)))
        return value

    def given_or_assumed(self, row: Row, column: str, key: str, scale: float = 1) -> float:
        return row.number(column) if column in row else scale * self.assume(key, column)

    def add(self, kind: str, name: str, /, **values: Any) -> None:
        """Checks the table now, so that every faulty element is found in one pass."""
        equipment: Any = table_class(Scenario.model_fields[kind].annotation)[0]
        self.tables[kind][name] = equipment.from_dict(values)

    def connected(self, kind: str, index: int, bus: int) -> bool:
        return self.live(bus) and all(self.switches.get((kind, index, bus), {}).values())

    def end_name(self, name: str, bus: int) -> str:
        """A branch that ends on a dead bus keeps its open end, on a bus of its own."""
        return bus_name(bus) if self.live(bus) else f"{name}_end{bus}"

    def circuits(self, row: Row) -> dict[str, str]:
        """The name of each parallel circuit, and its suffix."""
        count = row.number("parallel", 1)
        if count not in range(1, 101):
            raise UnsupportedError(f"parallel = {count:g} is not a whole number from 1 to 100")
        suffixes = [f"_{n + 1}" for n in range(int(count))] if count > 1 else [""]
        return {self.element + suffix: suffix for suffix in suffixes}

    def add_breakers(
        self, kind: str, index: int, buses: Iterable[int], equipment: str, suffix: str = ""
    ) -> None:
        for bus in filter(self.live, buses):
            if switches := self.switches.get((kind, index, bus)):
                if len(switches) > 1:
                    self.note("Switches at one terminal became one breaker, named after the first")
                self.add(
                    "breaker",
                    f"switch{min(switches)}{suffix}",
                    equipment=equipment,
                    bus=bus_name(bus),
                    closed=all(switches.values()),
                )
