"""Small scenarios and measurements that many tests share."""

import numpy as np

import gridsim

OMEGA = 2 * np.pi * 60
PEAK_V = 230e3 * np.sqrt(2 / 3)
LINE_END = {"line": "SR", "bus": "S"}


def two_sources(values=None, duration_s=0.1):
    """The 230 kV line with a recorder at S."""
    base = {"simulation.duration_s": duration_s, "recorder.S": LINE_END}
    return gridsim.load("two_source_230kv", base | (values or {}))


def one_bus(duration_s=0.1, source=None, **tables):
    """A 230 kV source on bus S, ideal unless `source` says otherwise, and the given tables."""
    feeder = {"G": {"bus": "S", "rated_kv": 230} | (source or {})}
    base = {"simulation": {"duration_s": duration_s}, "source": feeder}
    return gridsim.Scenario.from_dict(base | tables)


def fault(kind="AG", distance_km=90, time_s=0.02, **more):
    return {"line": "SR", "distance_km": distance_km, "type": kind, "time_s": time_s} | more


def peak_phasors(record, start_s, end_s, hertz=60):
    """Each channel's complex peak over a span, fitted with a sloping offset."""
    span = (record.time_s >= start_s) & (record.time_s < end_s)
    t = record.time_s[span]
    basis = np.stack([np.cos(2 * np.pi * hertz * t), -np.sin(2 * np.pi * hertz * t), t**0, t], 1)
    fit = np.linalg.lstsq(basis, record.analog[:, span].T, rcond=None)[0]
    return fit[0] + 1j * fit[1]


def times_of(result, device, event):
    return [each.time_s for each in result.events if each[1:] == (device, event)]


def time_of(result, device, event):
    (time_s,) = times_of(result, device, event)
    return time_s
