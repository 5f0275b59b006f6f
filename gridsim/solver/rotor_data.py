"""The description of a rotor, in SI units, as for a machine of two poles.

Stator vectors keep power: in balance, a voltage's length is the line-to-line RMS value.
"""

from typing import Literal, NamedTuple


class AxisData(NamedTuple):
    """The rotor's flux over the stator's current: prompt + slow/(1 + s Ts) + fast/(1 + s Tf)."""

    prompt_henries: float
    slow_henries: float
    slow_s: float
    fast_henries: float
    fast_s: float


class RegulatorData(NamedTuple):
    """Moves its output from the starting value by `gain * error`, with a lag, within limits."""

    gain: float
    lag_s: float
    lowest: float
    highest: float


class Dispatch(NamedTuple):
    """What a machine holds at its terminals at the start. Powers leave the machine."""

    holds: Literal["voltage and angle", "power and voltage", "power and vars"]
    volts: complex
    """Also the first guess where it is not held."""
    power: complex
    rated_va: float


class RotorData(NamedTuple):
    name: str
    """The table to name in an error."""
    omega: float
    """The starting speed."""
    dispatch: Dispatch
    d: AxisData
    q: AxisData
    inertia: float
    friction: float
    """Torque over the departure from the starting speed."""
    exciter: RegulatorData
    """From the terminal voltage's drop to the field, as the flux that it gives on open circuit."""
    governor: RegulatorData
    """From the speed's drop to the shaft's torque."""


class RotorSignals(NamedTuple):
    """Nodes whose probes give a rotor's state in place of a voltage."""

    speed: int
    """Electrical radians a second."""
    angle: int
    """Radians of the q axis, against a cosine that keeps the starting speed."""
    torque: int
    """Air-gap power over speed, positive when generating."""
