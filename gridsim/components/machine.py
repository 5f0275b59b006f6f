"""Synchronous machines, from the values of a data sheet."""

import cmath
import math
from typing import ClassVar, Self

from pydantic import Field, model_validator

from gridsim.components.base import PowerCircuit, ShuntComponent, modes
from gridsim.components.source import Source
from gridsim.errors import ScenarioError
from gridsim.parameters import Impedance, NonNegative, Number, Positive
from gridsim.solver.rotor_data import AxisData, Dispatch, RegulatorData, RotorData

_MOST_SALIENCY = 1.8  # the lagging part of the subtransient inductance must stay the smaller part


class Machine(ShuntComponent):
    """A wye-connected synchronous machine. Defaults are typical of a round-rotor generator."""

    feeds: ClassVar[bool] = True

    rated_kv: Positive = Field(description="Line-to-line RMS voltage")
    rated_mva: Positive = Field(description="Three-phase rating, the base of every per-unit value")
    p_mw: Number | None = Field(
        None,
        description="Power given out at the start; negative for a motor. If not given, it starts "
        "at angle_deg and gives whatever the network takes",
    )
    q_mvar: Number | None = Field(
        None, description="With p_mw, in place of voltage_pu: reactive power given out at the start"
    )
    voltage_pu: Positive = Field(1, description="Terminal voltage at the start")
    angle_deg: Number = Field(
        0, description="Without p_mw: angle of the cosine of phase A's terminal voltage at t = 0"
    )
    ra_pu: NonNegative = Field(0.003, description="Stator resistance")
    xd_pu: Positive = Field(1.8, description="Synchronous reactance, d axis")
    xq_pu: Positive = Field(1.7, description="Synchronous reactance, q axis")
    xd_transient_pu: Positive = Field(0.3, description="Transient reactance, d axis")
    xq_transient_pu: Positive | None = Field(
        None,
        description="Transient reactance, q axis; xq_pu for salient poles. If not given, 0.55 "
        "where xq_pu is at least 0.8 of xd_pu, and xq_pu otherwise",
    )
    xd_subtransient_pu: Positive = Field(0.22, description="Subtransient reactance, d axis")
    xq_subtransient_pu: Positive | None = Field(
        None, description="Subtransient reactance, q axis; that of the d axis if not given"
    )
    x0_pu: Positive = Field(0.1, description="Zero-sequence reactance")
    td0_transient_s: Positive = Field(8, description="Open-circuit time constant T'd0")
    tq0_transient_s: Positive = Field(0.6, description="Open-circuit time constant T'q0")
    td0_subtransient_s: Positive = Field(0.03, description="Open-circuit time constant T''d0")
    tq0_subtransient_s: Positive = Field(0.05, description="Open-circuit time constant T''q0")
    inertia_s: Positive = Field(4, ge=0.01, description="H: stored energy over rated_mva")
    damping_pu: NonNegative = Field(
        0, description="Torque over change of speed, beyond that of the damper windings"
    )
    neutral_ohm: Impedance = Field((0, 0), description="[R, X] from the neutral to earth")
    earthed: bool = Field(True, description="False leaves the neutral unconnected")
    exciter_gain: NonNegative = Field(
        0, description="Field voltage over terminal voltage error; 0 keeps the field voltage fixed"
    )
    exciter_time_s: Positive = Field(0.05, description="The exciter's lag")
    field_limits_pu: tuple[Number, Number] = Field(
        (0, 6), description="[Lowest, highest] field voltage; 1 gives rated voltage on open circuit"
    )
    droop_pu: Positive | None = Field(
        None, description="The governor's change of speed over torque; constant torque if not given"
    )
    governor_time_s: Positive = Field(0.5, description="The lag of governor and turbine")
    torque_limits_pu: tuple[Number, Number] = Field(
        (0, 1.1), description="[Lowest, highest] torque that the governor may set"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_fields_set
        if self.q_mvar is not None and (self.p_mw is None or "voltage_pu" in given):
            raise ScenarioError("q_mvar goes with p_mw, and in place of voltage_pu. Remove one.")
        if self.p_mw is not None and "angle_deg" in given:
            raise ScenarioError("p_mw sets the angle, so angle_deg cannot. Remove one.")
        if any(self.neutral_ohm) and not self.earthed:
            raise ScenarioError("neutral_ohm is given, but earthed = false. Remove one.")
        for key in ("field_limits_pu", "torque_limits_pu"):
            if getattr(self, key)[0] > getattr(self, key)[1]:
                raise ScenarioError(f"{key} must give the lowest value first. Swap the two.")
        if max(self._subtransient_pu) > _MOST_SALIENCY * min(self._subtransient_pu):
            raise ScenarioError(
                "xd_subtransient_pu and xq_subtransient_pu are too far apart for this model. "
                f"Keep them within a factor of {_MOST_SALIENCY:g}."
            )
        self._axes(1.0)
        return self

    @property
    def _subtransient_pu(self) -> tuple[float, float]:
        return self.xd_subtransient_pu, self.xq_subtransient_pu or self.xd_subtransient_pu

    def as_source(self) -> Source:
        """Its stand-in where a level, a frequency and an angle of reference are wanted."""
        base_ohm = self.rated_kv**2 / self.rated_mva
        return Source(
            bus=self.bus,
            rated_kv=self.rated_kv,
            voltage_pu=self.voltage_pu,
            angle_deg=self.angle_deg,
            z1_ohm=(self.ra_pu * base_ohm, self.xd_subtransient_pu * base_ohm),
        )

    def add_to(self, circuit: PowerCircuit) -> None:
        base_ohm = self.rated_kv**2 / self.rated_mva
        base_henries, ohms = base_ohm / circuit.omega, self.ra_pu * base_ohm
        henries = min(self._subtransient_pu) * base_henries
        zero, alpha, beta = modes(circuit.terminals[self.bus])
        rotor = self._rotor(circuit, *self._axes(base_henries))
        circuit.rotor_signals[rotor.name] = circuit.rotor(alpha, beta, henries, ohms, rotor)
        if self.earthed:
            r_ohm, x_ohm = self.neutral_ohm
            circuit.impedance(zero, (ohms + 3 * r_ohm, self.x0_pu * base_ohm + 3 * x_ohm))

    def _axes(self, base_henries: float) -> tuple[AxisData, AxisData]:
        round_rotor = self.xq_pu >= 0.8 * self.xd_pu
        xq_transient = self.xq_transient_pu or (
            min(0.55, self.xq_pu) if round_rotor else self.xq_pu
        )
        xd_subtransient, xq_subtransient = self._subtransient_pu
        d = self.xd_pu, self.xd_transient_pu, xd_subtransient
        q = self.xq_pu, xq_transient, xq_subtransient
        stator = min(self._subtransient_pu)
        return (
            _axis("d", d, (self.td0_transient_s, self.td0_subtransient_s), stator, base_henries),
            _axis("q", q, (self.tq0_transient_s, self.tq0_subtransient_s), stator, base_henries),
        )

    def _rotor(self, circuit: PowerCircuit, d: AxisData, q: AxisData) -> RotorData:
        omega, volts, rated_va = circuit.omega, self.rated_kv * 1e3, self.rated_mva * 1e6
        flux, torque = volts / omega, rated_va / omega
        dispatch = Dispatch(
            "voltage and angle"
            if self.p_mw is None
            else "power and voltage"
            if self.q_mvar is None
            else "power and vars",
            cmath.rect(self.voltage_pu * volts, math.radians(self.angle_deg)),
            complex(self.p_mw or 0, self.q_mvar or 0) * 1e6,
            rated_va,
        )
        exciter = RegulatorData(
            self.exciter_gain / omega,
            self.exciter_time_s,
            *(limit * flux for limit in self.field_limits_pu),
        )
        governor = RegulatorData(
            torque / omega / self.droop_pu if self.droop_pu else 0.0,
            self.governor_time_s,
            *(limit * torque for limit in self.torque_limits_pu),
        )
        inertia, friction = 2 * self.inertia_s * torque / omega, self.damping_pu * torque / omega
        return RotorData(
            circuit.table, circuit.start_omega, dispatch, d, q, inertia, friction, exciter, governor
        )


def _axis(
    name: str,
    reactances: tuple[float, float, float],
    open_circuit_s: tuple[float, float],
    stator_pu: float,
    base_henries: float,
) -> AxisData:
    """The partial fractions of the operational reactance X(s), without the usual approximations.

    Its poles are the open-circuit time constants. With the short-circuit ones, T' and T'',
    1/X(s) = 1/X + (1/X' - 1/X) sT'/(1 + sT') + (1/X'' - 1/X') sT''/(1 + sT'').
    """
    (x, transient, subtransient), (slow_s, fast_s) = reactances, open_circuit_s
    if not x >= transient >= subtransient:
        raise ScenarioError(
            f"x{name}_pu, x{name}_transient_pu and x{name}_subtransient_pu are {x:g}, "
            f"{transient:g} and {subtransient:g}. Give values that do not rise in that order."
        )
    product = slow_s * fast_s * subtransient / x
    first, second = x / transient, 1 - x / transient + x / subtransient
    discriminant = (slow_s + fast_s) ** 2 - 4 * first * second * product
    if slow_s <= fast_s or discriminant < 0:
        raise ScenarioError(
            f"t{name}0_transient_s = {slow_s:g} and t{name}0_subtransient_s = {fast_s:g} fit no "
            "rotor with these reactances. Make the first several times the second."
        )
    shorted_s = (slow_s + fast_s + math.sqrt(discriminant)) / (2 * first)
    slow = x * (1 - shorted_s / slow_s) * (1 - product / shorted_s / slow_s) / (1 - fast_s / slow_s)
    prompt, fast = subtransient - stator_pu, x - subtransient - slow
    return AxisData(prompt * base_henries, slow * base_henries, slow_s, fast * base_henries, fast_s)
