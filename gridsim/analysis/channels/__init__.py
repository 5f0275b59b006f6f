"""Finding the phase voltages and currents of one bay among a record's channels."""

from gridsim.analysis.channels.bay import Bay, identify

__all__ = ["Bay", "identify"]
