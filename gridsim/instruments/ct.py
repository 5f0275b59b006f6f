"""Current transformers that saturate (IEEE PSRC, CT saturation theory, 2001).

d(flux)/dt = R i2 + L d(i2)/dt,    i2 = i1 / N - magnetising(flux)
"""

import math
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import beta

from gridsim.errors import ScenarioError
from gridsim.instruments.model import Curve, Model
from gridsim.parameters import Impedance, NonNegative, Number, Parameters, Positive

Remanence = Annotated[Number, Field(gt=-1, lt=1)]

_SATURATION_RMS_A = 10.0
_TABULATED_A = np.geomspace(1e-5, 2e4, 96)  # close enough that flux is within 0.1 % of the law


class CurrentTransformer(Parameters):
    """A CT in each phase. Its output is referred back to primary amperes."""

    ratio: tuple[Positive, Positive] = Field(description="[primary A, secondary A]")
    winding_ohm: NonNegative = Field(0, description="Resistance of the secondary winding")
    burden_ohm: Impedance = Field(description="[R, X] of the leads and the relay")
    saturation_v: Positive | None = Field(
        None, description="RMS secondary voltage at which 10 A RMS magnetises the core"
    )
    exponent: Positive = Field(20, ge=2, le=100, description="S in current ~ flux^S")
    excitation_curve: tuple[tuple[Positive, Positive], ...] | None = Field(
        None,
        min_length=2,
        max_length=200,
        description="In place of the power law: measured [RMS volts, RMS amperes] points",
    )
    remanence_pu: Remanence | tuple[Remanence, Remanence, Remanence] = Field(
        0, description="Flux left in the core, per unit of the saturation flux; one or three values"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.saturation_v is None) == (self.excitation_curve is None):
            raise ScenarioError("give either saturation_v or excitation_curve.")
        if not self.winding_ohm + self.burden_ohm[0]:
            raise ScenarioError("the secondary has no resistance. Give winding_ohm or burden_ohm.")
        if any(b[0] <= a[0] or b[1] <= a[1] for a, b in pairwise(self.excitation_curve or ())):
            raise ScenarioError("excitation_curve must rise in both volts and amperes.")
        return self

    def model(self, omega: float, rated_kv: float) -> Model:
        turns = self.ratio[0] / self.ratio[1]
        ohms, henries = self.winding_ohm + self.burden_ohm[0], self.burden_ohm[1] / omega
        resistive_flux, primary, magnetising = np.eye(3)
        secondary = primary / turns - magnetising
        rows = [ohms * secondary, turns * secondary, resistive_flux + henries * secondary]
        return Model(np.array(rows), (self._curve(omega),))

    def remanent_flux(self, omega: float, phase: int) -> float:
        share = (
            self.remanence_pu[phase] if isinstance(self.remanence_pu, tuple) else self.remanence_pu
        )
        volts = self.saturation_v
        if volts is None:
            measured_v, measured_a = np.array(self.excitation_curve).T
            volts = float(np.interp(_SATURATION_RMS_A, measured_a, measured_v))
        return share * math.sqrt(2) * volts / omega

    def _curve(self, omega: float) -> Curve:
        if self.saturation_v is None:
            return _peak_curve(np.array(self.excitation_curve), omega)
        rms_over_peak = math.sqrt(beta(self.exponent + 0.5, 0.5) / math.pi)
        flux_pu = (_TABULATED_A * rms_over_peak / _SATURATION_RMS_A) ** (1 / self.exponent)
        return Curve.symmetric(flux_pu * math.sqrt(2) * self.saturation_v / omega, _TABULATED_A)


def _peak_curve(rms_points: np.ndarray, omega: float) -> Curve:
    """The instantaneous curve that draws each RMS current under a sinusoidal voltage."""
    flux = np.concatenate([[0], rms_points[:, 0] * math.sqrt(2) / omega])
    wave = np.sin((np.arange(400) + 0.5) * np.pi / 800)
    peaks = [0.0]
    for k, rms_a in enumerate(rms_points[:, 1], 1):
        known = np.interp(flux[k] * wave, flux[:k], peaks)
        added = np.interp(flux[k] * wave, flux[k - 1 : k + 1], [0, 1])
        a, b, c = np.mean(added**2), np.mean(added * known), np.mean(known**2) - rms_a**2
        if c >= 0:
            raise ScenarioError(
                f"excitation_curve: no core draws as little as {rms_a:g} A at "
                f"{rms_points[k - 1, 0]:g} V after the points before. Correct that point."
            )
        peaks.append(peaks[-1] + (math.sqrt(b * b - a * c) - b) / a)
    return Curve.symmetric(flux[1:], peaks[1:])


def holding_remanence(curve: Curve, remanent_flux: float, swing: float) -> Curve:
    """The curve against flux counted from the remanent flux, which no current is needed to hold.

    A curve without hysteresis would let remanence leak away before the fault. So the core keeps
    its unsaturated slope up to the flux that load takes it to, and follows the curve beyond.
    """
    held = abs(remanent_flux) + 1.01 * swing
    flux = np.concatenate([[held], curve.flux[curve.flux > held * 1.0001]])
    if len(flux) < 2:
        return Curve(curve.flux - remanent_flux, curve.current - curve.at(remanent_flux))
    slope = curve.slope_at(0.0)
    whole = Curve.symmetric(flux, curve.at(flux) - curve.at(held) + slope * held)
    return Curve(whole.flux - remanent_flux, whole.current - slope * remanent_flux)
