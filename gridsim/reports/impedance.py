"""The impedance that a distance relay sees, over its zones."""

import cmath
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsim.analysis.location.line import ZERO, Leg
from gridsim.arrays import Complexes, Floats
from gridsim.errors import SignalError
from gridsim.instruments.sampler import Clock
from gridsim.protection.distance import Distance
from gridsim.protection.site import Site
from gridsim.record import Record
from gridsim.reports.excerpts import excerpt
from gridsim.reports.style import GREY, INK, PHASE_COLOURS, new_figure, shortened, tidy
from gridsim.signals.phasor import estimate_phasor

LOOPS = ("AG", "BG", "CG", "AB", "BC", "CA")
LOOP_COLOURS = dict(zip(LOOPS, PHASE_COLOURS, strict=True))


class Plane(NamedTuple):
    """Primary ohms."""

    zones: dict[str, Complexes]
    line_ohm: complex
    time_s: Floats
    loci: dict[str, Complexes]

    @property
    def limits(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """A square around the zones, as ranges of R and of X."""
        points = np.concatenate([*self.zones.values(), [0, self.line_ohm]])
        half = 0.6 * max(np.ptp(points.real), np.ptp(points.imag))
        r, x = (float(part.max() + part.min()) / 2 for part in (points.real, points.imag))
        return (r - half, r + half), (x - half, x + half)


def usual_zones(leg: Leg, frequency_hz: float) -> Distance:
    """The default mho zones for a line whose relay is not known."""
    z1, z0 = leg.series() * leg.length_km, leg.series(ZERO) * leg.length_km
    size, angle = cmath.polar((z0 / z1 - 1) / 3)
    settings = Distance.from_dict(
        {"line_ohm": [z1.real, z1.imag], "k0": [size, math.degrees(angle)]}
    )
    return settings.settled(Site(frequency_hz, Clock(32 * frequency_hz), 1.0))


def impedance_plane(
    record: Record,
    settings: Distance,
    start_s: float,
    end_s: float,
    fault_type: str | None,
    estimator: str = "auto",
) -> Plane:
    """The faulted loops, or all six, from the fault's start until its current begins to stop.

    Earth loops: Z = Va / (Ia + k0 (Ia + Ib + Ic)). Phase loops: Z = (Va - Vb) / (Ia - Ib).
    """
    if not {"va", "ia"} <= set(record.channels):
        raise SignalError(f"An impedance needs voltages and currents; {record.name} lacks one.")
    assert settings.k0 and settings.line_ohm
    part = excerpt(record, start_s, most_per_cycle=64)
    assert part.sample_rate_hz and part.frequency_hz
    samples = np.concatenate([part.voltages, part.currents])
    phasors = estimate_phasor(samples, part.sample_rate_hz, part.frequency_hz, estimator)
    last_s = max(end_s - 0.75 / part.frequency_hz, start_s + 1 / part.frequency_hz)
    shown = (part.time_s >= start_s) & (part.time_s <= last_s)
    v, i = phasors[:3, shown], phasors[3:, shown]
    k0 = cmath.rect(settings.k0[0], math.radians(settings.k0[1]))
    with np.errstate(all="ignore"):
        earth = v / (i + k0 * i.sum(axis=0))
        between = (v - np.roll(v, -1, axis=0)) / (i - np.roll(i, -1, axis=0))
    loci = dict(zip(LOOPS, [*earth, *between], strict=True))
    return Plane(
        {name: settings.outline(zone) for name, zone in settings.zones.items()},
        complex(*settings.line_ohm),
        part.time_s[shown],
        {loop: loci[loop] for loop in _faulted_loops(fault_type)},
    )


def _faulted_loops(fault_type: str | None) -> list[str]:
    phases = set(fault_type or "") - {"G"}
    involved = phases | {"G"} if len(phases) == 1 else phases
    return [loop for loop in LOOPS if set(loop) <= involved] or list(LOOPS)


def plot_planes(planes: Mapping[str, Plane]) -> Figure:
    columns = min(len(planes), 2)
    rows = -(-len(planes) // columns)
    figure = new_figure(4.4 * rows)
    for number, (title, plane) in enumerate(planes.items(), 1):
        _plot_plane(figure.add_subplot(rows, columns, number), title, plane)
    return figure


def _plot_plane(axes: Axes, title: str, plane: Plane) -> None:
    for name, outline in plane.zones.items():
        axes.fill(outline.real, outline.imag, facecolor=(GREY, 0.06), edgecolor=GREY, lw=0.9)
        top = outline[np.abs(outline.imag).argmax()]
        axes.text(top.real, top.imag, name, ha="right", va="bottom", fontsize=8.5, color=GREY)
    axes.plot([0, plane.line_ohm.real], [0, plane.line_ohm.imag], color=INK, lw=2, label="line")
    for loop, locus in plane.loci.items():
        colour = LOOP_COLOURS[loop]
        axes.plot(locus.real, locus.imag, ".-", ms=3, lw=0.9, color=colour, label=f"{loop} loop")
        axes.plot(locus.real[-1:], locus.imag[-1:], "o", color=colour, mec="white", ms=8)
    r_limits, x_limits = plane.limits
    axes.set(xlim=r_limits, ylim=x_limits, xlabel="R, ohm", ylabel="X, ohm", aspect="equal")
    axes.set_title(shortened(title, 50), fontsize=10, parse_math=False)
    axes.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    tidy(axes)
