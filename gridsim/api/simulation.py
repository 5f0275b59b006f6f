"""Scenarios, simulation and campaigns."""

from gridsim.campaign.draws import case_scenario
from gridsim.campaign.runner import Summary, run
from gridsim.components.breaker import Breaker
from gridsim.components.capacitor_bank import CapacitorBank
from gridsim.components.fault import Fault
from gridsim.components.line import Line, LineType
from gridsim.components.load import Load
from gridsim.components.reactor import Reactor
from gridsim.components.series_capacitor import SeriesCapacitor
from gridsim.components.series_impedance import SeriesImpedance
from gridsim.components.source import Harmonic, Source
from gridsim.errors import (
    ChannelError,
    FileError,
    GridsimError,
    ResourceError,
    ScenarioError,
    SignalError,
    SimulationError,
)
from gridsim.protection.recorder import Recorder
from gridsim.protection.relay import Relay
from gridsim.record import Event, Record
from gridsim.scenario.loading import load
from gridsim.scenario.scenario import Scenario
from gridsim.scenario.settings import Simulation
from gridsim.scenario.variation import Campaign, Variation
from gridsim.simulation.loop import simulate
from gridsim.simulation.result import Result

__all__ = [
    "Breaker",
    "Campaign",
    "CapacitorBank",
    "ChannelError",
    "Event",
    "Fault",
    "FileError",
    "GridsimError",
    "Harmonic",
    "Line",
    "LineType",
    "Load",
    "Reactor",
    "Record",
    "Recorder",
    "Relay",
    "ResourceError",
    "Result",
    "Scenario",
    "ScenarioError",
    "SeriesCapacitor",
    "SeriesImpedance",
    "SignalError",
    "Simulation",
    "SimulationError",
    "Source",
    "Summary",
    "Variation",
    "case_scenario",
    "load",
    "run",
    "simulate",
]
