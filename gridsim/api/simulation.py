"""Scenarios, simulation and campaigns."""

from gridsim.campaign.draws import case_scenario
from gridsim.campaign.runner import Summary, run
from gridsim.errors import (
    ChannelError,
    FileError,
    GridsimError,
    ResourceError,
    ScenarioError,
    SignalError,
    SimulationError,
)
from gridsim.instruments.ct import CurrentTransformer
from gridsim.instruments.vt import CapacitorVoltageTransformer, VoltageTransformer
from gridsim.protection.recorder import Recorder
from gridsim.protection.relay import Relay
from gridsim.protection.virtual_relay import Samples, VirtualRelay
from gridsim.record import Event, Record
from gridsim.scenario.loading import load
from gridsim.scenario.scenario import Scenario
from gridsim.scenario.settings import Simulation
from gridsim.scenario.variation import Campaign, Variation
from gridsim.simulation.loop import simulate
from gridsim.simulation.playback import Playback, play, relay_settings
from gridsim.simulation.result import Result

__all__ = [
    "Campaign",
    "CapacitorVoltageTransformer",
    "ChannelError",
    "CurrentTransformer",
    "Event",
    "FileError",
    "GridsimError",
    "Playback",
    "Record",
    "Recorder",
    "Relay",
    "ResourceError",
    "Result",
    "Samples",
    "Scenario",
    "ScenarioError",
    "SignalError",
    "Simulation",
    "SimulationError",
    "Summary",
    "Variation",
    "VirtualRelay",
    "VoltageTransformer",
    "case_scenario",
    "load",
    "play",
    "relay_settings",
    "run",
    "simulate",
]
