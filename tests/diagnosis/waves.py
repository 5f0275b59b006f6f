"""Records built from formulas, which owe nothing to the simulator."""

import numpy as np

from gridsim.record import CURRENTS, VOLTAGES, Record

SHIFTS = np.exp(-2j * np.pi / 3 * np.arange(3))
VOLTS = 100e3 * SHIFTS
LOAD = 300 * np.exp(-0.3j) * SHIFTS
NOTHING = np.zeros(3)
TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC")


def phase_matrix(z1, z0):
    return z1 * np.eye(3) + (z0 - z1) / 3


def faulted(fault_type, ohms=5.0):
    """Voltages and currents at a source that feeds the load, and a fault through a line."""
    source, line = phase_matrix(1 + 15j, 2 + 20j), phase_matrix(3 + 25j, 15 + 80j)
    on = np.array([phase in fault_type for phase in "ABC"], float)
    admittance = np.diag(on) if "G" in fault_type else np.diag(on) * on.sum() - np.outer(on, on)
    admittance = admittance / ohms
    current = np.linalg.solve(np.eye(3) + admittance @ (source + line), admittance @ VOLTS)
    return VOLTS - source @ current, LOAD + current


def record_of(*stages, rate_hz=3840, hz=60.0, duration_s=0.5, noise=1e-3, time_s=None):
    """Each stage is (from when, RMS voltage phasors, RMS current phasors)."""
    even = time_s is None
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz if even else time_s
    phasors = np.array([np.concatenate(stage[1:]) for stage in stages], complex)
    active = np.searchsorted([stage[0] for stage in stages], time_s, side="right") - 1
    samples = np.sqrt(2) * (phasors[active].T * np.exp(2j * np.pi * hz * time_s)).real
    sizes = np.abs(np.concatenate([VOLTS, LOAD]))[:, np.newaxis]
    samples += noise * sizes * np.random.default_rng(7).standard_normal(samples.shape)
    return Record(time_s, samples, VOLTAGES + CURRENTS, ("",) * 6, rate_hz if even else None, 60)


def tripped_fault(fault_type, ohms=5.0, **settings):
    stages = (0, VOLTS, LOAD), (0.1, *faulted(fault_type, ohms)), (0.17, VOLTS, NOTHING)
    return record_of(*stages, **settings)


def only(record, channels):
    samples = np.array([record[name] for name in channels])
    return Record(record.time_s, samples, channels, ("",) * 3, record.sample_rate_hz, 60)


def story(disturbances):
    return [(each.kind, each.fault_type) for each in disturbances]
