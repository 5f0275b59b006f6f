"""The case of benchmark_fault.toml in ngspice, as a peer for speed.

The circuit is pulsim_peer's "earth_wire" one, which needs no coupled elements. ngspice has no fixed
step, so its step is capped at STEP_S and its error control is loosened until it stays at the cap.
"""

import math
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np
import pulsim_peer as case

# ngspice takes this long to work up to the cap. Starting it that much early puts its later steps,
# and so the fault, on the same instants as the other programs'.
RAMP_S = 1.96 * case.STEP_S


def installed_version() -> str | None:
    if not shutil.which("ngspice"):
        return None
    banner = subprocess.run(["ngspice", "-v"], capture_output=True, text=True, check=True).stdout
    return match[1] if (match := re.search(r"ngspice-(\S+)", banner)) else "of unknown version"


def _earth(junction: int) -> str:
    return f"earth{junction}" if junction else "0"


def _impedance(name: str, start: str, end: str, ohm: complex) -> Iterator[str]:
    yield f"R{name} {start} inside_{name} {ohm.real}"
    yield f"L{name} inside_{name} {end} {ohm.imag / (2 * math.pi * case.FREQUENCY_HZ)}"


def _line(sections: int) -> Iterator[str]:
    section_km = case.LENGTH_KM / sections
    own_ohm = case.Z1_OHM_PER_KM * section_km
    shared_ohm = (case.Z0_OHM_PER_KM - case.Z1_OHM_PER_KM) / 3 * section_km
    for k in range(sections):
        yield from _impedance(f"shared{k}", _earth(k), _earth(k + 1), shared_ohm)
        for phase in case.PHASES:
            yield from _impedance(f"{phase}{k}", f"{phase}{k}", f"{phase}{k + 1}", own_ohm)
    for k in range(sections + 1):
        length_km = section_km / 2 if k in (0, sections) else section_km
        between = (case.C1_F_PER_KM - case.C0_F_PER_KM) / 3 * length_km
        for phase in case.PHASES:
            yield f"C{phase}{k} {phase}{k} {_earth(k)} {case.C0_F_PER_KM * length_km}"
        for first, second in combinations(case.PHASES, 2):
            yield f"C{first}{second}{k} {first}{k} {second}{k} {between}"


def _source(bus: str, junction: int, lead_s: float) -> Iterator[str]:
    voltage_pu, angle_deg = case.SOURCES_PU_DEG[bus]
    angle_deg += 90 - 360 * case.FREQUENCY_HZ * lead_s  # ngspice's reference is a sine
    for index, phase in enumerate(case.PHASES):
        name, peak_v = f"{bus}_{phase}", voltage_pu * case.RATED_PEAK_V
        sine = f"SIN(0 {peak_v} {case.FREQUENCY_HZ} 0 0 {angle_deg - 120 * index})"
        yield f"V{name} emf_{name} {_earth(junction)} {sine}"
        yield from _impedance(name, f"emf_{name}", f"{phase}{junction}", case.SOURCE_OHM)


def _netlist(sections: int, lead_s: float, saved: list[str]) -> Iterator[str]:
    fault = case.Fault()
    yield "benchmark_fault"
    yield from _line(sections)
    yield from _source("S", 0, lead_s)
    yield from _source("R", sections, lead_s)
    # A switch element would make ngspice shorten its step around the closing.
    middle = sections // 2
    closed = f"u(time - {lead_s + fault.time_s + case.STEP_S / 2})"
    amperes = f"v(a{middle}, {_earth(middle)}) * {closed} / {fault.resistance_ohm}"
    yield f"Bfault a{middle} {_earth(middle)} I = {amperes}"
    # The circuit is linear, so loose tolerances only save iterations and rejected steps.
    yield ".options method=trap trtol=1e9 reltol=1 vntol=1e9 abstol=1e9 noacct norefvalue"
    yield f".save {' '.join(saved)}"
    yield f".tran {case.STEP_S} {lead_s + case.DURATION_S} 0 {case.STEP_S} uic"
    yield ".end"


def _read_raw(path: Path) -> dict[str, np.ndarray]:
    header, _, data = path.read_bytes().partition(b"Binary:\n")
    names = re.findall(r"^\t\d+\t(\S+)", header.decode(), re.MULTILINE)
    return dict(zip(names, np.frombuffer(data).reshape(-1, len(names)).T, strict=True))


def simulate(sections: int, run_in_s: float = 0.0) -> dict[str, np.ndarray]:
    """CHANNELS by bus at every step, from rest at -run_in_s. `sections` must be even."""
    lead_s = run_in_s + RAMP_S
    names = {
        bus: [f"v({phase}{junction})" for phase in case.PHASES]
        + [f"i(l{bus.lower()}_{phase})" for phase in case.PHASES]
        for bus, junction in (("S", 0), ("R", sections))
    }
    far_earth = f"v({_earth(sections)})"
    netlist = "\n".join(_netlist(sections, lead_s, [*names["S"], *names["R"], far_earth]))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.cir").write_text(netlist + "\n")
        command = ["ngspice", "--batch", "--no-spiceinit", "--rawfile=case.raw", "case.cir"]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        raw = _read_raw(Path(folder, "case.raw"))
    time_s = lead_s + case.STEP_S * np.arange(round(case.DURATION_S / case.STEP_S) + 1)
    if raw["time"][-1] < time_s[-2] or len(raw["time"]) > 1.01 * time_s[-1] / case.STEP_S:
        raise RuntimeError("ngspice stopped early, or did not keep to the step.")
    records = {
        bus: np.array([np.interp(time_s, raw["time"], raw[name]) for name in channels])
        for bus, channels in names.items()
    }
    records["R"][:3] -= np.interp(time_s, raw["time"], raw[far_earth])
    return records
