"""Power equipment."""

from gridsim.components.arrester import Arrester
from gridsim.components.breaker import Breaker
from gridsim.components.capacitor_bank import CapacitorBank
from gridsim.components.coupling import Coupling
from gridsim.components.fault import Fault
from gridsim.components.line import Line, LineType
from gridsim.components.lines.tower import Tower, Wires
from gridsim.components.load import Load
from gridsim.components.machine import Machine
from gridsim.components.reactor import Reactor
from gridsim.components.series_capacitor import SeriesCapacitor
from gridsim.components.series_impedance import SeriesImpedance
from gridsim.components.source import Harmonic, Source
from gridsim.components.transformer import Transformer

__all__ = [
    "Arrester",
    "Breaker",
    "CapacitorBank",
    "Coupling",
    "Fault",
    "Harmonic",
    "Line",
    "LineType",
    "Load",
    "Machine",
    "Reactor",
    "SeriesCapacitor",
    "SeriesImpedance",
    "Source",
    "Tower",
    "Transformer",
    "Wires",
]
