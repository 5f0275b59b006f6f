"""Magnetic and capacitive voltage transformers, in per unit of their own rated voltage.

Powers in VA are then admittances, and each equation reads as it would in volts and amperes.
"""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from gridsim.arrays import Floats
from gridsim.instruments.model import Curve, Model
from gridsim.parameters import Parameters, Positive


class _WoundTransformer(Parameters):
    rated_kv: Positive | None = Field(None, description="Line-to-line; the bus's if not given")
    burden_va: Positive = Field(100, description="Burden per phase at rated voltage")
    burden_power_factor: Positive = Field(1, le=1, description="Lagging")
    core_loss_w: Positive = Field(15, description="At rated voltage")
    magnetising_va: Positive = Field(10, description="At rated voltage")
    knee_pu: Positive = Field(2, gt=1, description="Flux at which the core saturates")
    saturated_va: Positive = Field(
        5000, description="Rated voltage squared over the air-core reactance"
    )

    def _core(self, omega: float) -> Curve:
        return _two_slopes(omega, self.knee_pu, self.magnetising_va, self.saturated_va)

    def _burden(self, omega: float) -> tuple[float, float, float]:
        """Conductance across the winding, then resistance and inductance of a series branch."""
        factor = self.burden_power_factor
        if factor == 1:
            return self.core_loss_w + self.burden_va, 0.0, 0.0
        reactance = math.sqrt(1 - factor**2) / self.burden_va
        return self.core_loss_w, factor / self.burden_va, reactance / omega

    def _base_v(self, bus_kv: float) -> float:
        return (self.rated_kv or bus_kv) * 1e3 / math.sqrt(3)


def _two_slopes(omega: float, knee_pu: float, below_va: float, above_va: float) -> Curve:
    knee = knee_pu * math.sqrt(2) / omega
    current = knee * omega * np.array([below_va, below_va + above_va])
    return Curve.symmetric([knee, 2 * knee], current)


def _inductive(volts: Floats, current: Floats, ohms: float, henries: float) -> Floats:
    """The derivative of an R-L branch's current; a branch that is absent stays at zero."""
    return (volts - ohms * current) / henries if henries else -current


class VoltageTransformer(_WoundTransformer):
    """A magnetic VT from each phase to earth. Its output is referred back to primary volts."""

    leakage_percent: tuple[Positive, Positive] = Field(
        (0.1, 0.1), description="[R, X] of the windings, on a base of 100 VA"
    )

    def model(self, omega: float, rated_kv: float) -> Model:
        base_v, (shunt, burden_r, burden_l) = self._base_v(rated_kv), self._burden(omega)
        series_r, series_x = (percent / 100 / 100 for percent in self.leakage_percent)
        winding, flux, burden, primary, magnetising = np.eye(5)
        volts = (winding - burden - magnetising) / shunt
        rows = [
            _inductive(primary / base_v - volts, winding, series_r, series_x / omega),
            volts,
            _inductive(volts, burden, burden_r, burden_l),
            volts * base_v,
            flux,
        ]
        return Model(np.array(rows), (self._core(omega),))


class CapacitorVoltageTransformer(_WoundTransformer):
    """A CVT: a capacitive divider, a tuning reactor, a step-down transformer and a damper."""

    capacitance_nf: Positive = Field(100, description="C1 + C2, the divider seen from its tap")
    intermediate_kv: Positive = Field(11, description="RMS voltage of the tap at rated voltage")
    reactor_mh: Positive | None = Field(
        None, description="Tuning reactor plus leakage; tuned to the system frequency if not given"
    )
    reactor_x_over_r: Positive = Field(40, description="Its quality factor, windings included")
    damper: Literal["passive", "active", "none"] = Field(
        "passive",
        description="passive: a resistor behind a saturable reactor. "
        "active: a resistor behind a tank tuned to the system frequency",
    )
    damper_w: Positive = Field(
        1000, description="Rated voltage squared over the damper's resistance"
    )
    damper_tank_va: Positive = Field(500, description="Active: the tank capacitor's reactive power")
    damper_knee_pu: Positive = Field(1.5, gt=1, description="Passive: where its reactor saturates")

    def model(self, omega: float, rated_kv: float) -> Model:
        base_v, (shunt, burden_r, burden_l) = self._base_v(rated_kv), self._burden(omega)
        tap_squared = (self.intermediate_kv * 1e3) ** 2
        farads = self.capacitance_nf * 1e-9 * tap_squared
        henries = (
            self.reactor_mh / 1e3 / tap_squared if self.reactor_mh else 1 / (omega**2 * farads)
        )

        divider, reactor, flux, burden, damper_flux, tank, primary, magnetising, damping = np.eye(9)
        inflow, curves = reactor - burden - magnetising, [self._core(omega)]
        if self.damper == "active":
            volts = (inflow + self.damper_w * tank) / (shunt + self.damper_w)
            tank_current = (
                self.damper_w * (volts - tank) - omega * self.damper_tank_va * damper_flux
            )
            damper_rows = [tank, tank_current * omega / self.damper_tank_va]
        elif self.damper == "passive":
            volts = (inflow - damping) / shunt
            damper_rows = [volts - damping / self.damper_w, -tank]
            curves.append(_two_slopes(omega, self.damper_knee_pu, 0.0, 10 * self.damper_w))
        else:
            volts, damper_rows = inflow / shunt, [-damper_flux, -tank]
        series_r = omega * henries / self.reactor_x_over_r
        rows = [
            reactor / farads,
            _inductive(primary / base_v - divider - volts, reactor, series_r, henries),
            volts,
            _inductive(volts, burden, burden_r, burden_l),
            *damper_rows,
            volts * base_v,
            *[flux, damper_flux][: len(curves)],
        ]
        return Model(np.array(rows)[:, : len(rows)], tuple(curves))
