"""The report of `gridsim run --report`."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from gridsim.campaign.draws import case_scenario
from gridsim.campaign.runner import Summary
from gridsim.errors import SignalError
from gridsim.protection.relay import Relay
from gridsim.reports.campaign_statistics import (
    DELAY,
    count_table,
    plot_histograms,
    spread_table,
    trip_delays,
)
from gridsim.reports.impedance import Plane, impedance_plane, plot_planes
from gridsim.reports.page import write_page
from gridsim.reports.waveforms import plot_records
from gridsim.reports.wording import Table, describe_case, describe_run, event_table, peak_table
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.loop import simulate
from gridsim.simulation.playback import relay_settings
from gridsim.simulation.result import Result

_MOST_RECORDS_DRAWN = 6


def write_run_report(scenario: Scenario, summary: Summary) -> Path:
    """Beside the HDF5 file. A campaign's report has its statistics and its first fault."""
    verdict, settings = describe_run(scenario, summary), scenario.to_toml()
    figures: dict[str, Figure] = {}
    tables: dict[str, Table] = {}
    result, of_case = summary.result, ""
    if result is None:
        columns = _columns(summary.path)
        columns |= trip_delays(columns)
        if histograms := plot_histograms(columns):
            figures["Spread over all cases"] = histograms
        tables = {"Numbers": spread_table(columns), "Outcomes": count_table(columns)}
        verdict += _describe_trips(scenario, columns)
        if (good := np.flatnonzero(columns["status"] == "ok")).size:
            case = int(good[np.isfinite(columns["fault_inception_s"][good]).argmax()])
            result = _with_relay_records(case_scenario(scenario, case))
            of_case = f" of case {case}"
            verdict += [f"Case {case} is drawn below. {s}" for s in describe_case(result)[:1]]
    elif any(name not in result.records for name in scenario.relay):
        result = _with_relay_records(result.scenario)
    if result:
        relays = relay_settings(result.scenario)
        figures |= {title + of_case: each for title, each in _figures(result, relays).items()}
        tables[f"Events{of_case}"] = event_table(result.events)
        tables[f"Peaks{of_case}"] = peak_table(result.records)
        tables[f"Relay settings{of_case}, with those derived"] = _relay_table(relays)
    title = Path(scenario.file).stem or summary.path.stem
    return write_page(summary.path.with_suffix(".html"), title, verdict, figures, tables, settings)


def _with_relay_records(scenario: Scenario) -> Result:
    """A run keeps a relay's samples and signals only if asked, and the report draws them."""
    names = [name for name in scenario.relay if name not in scenario.recorder]
    return simulate(scenario.with_values({f"relay.{name}.record": True for name in names}))


def _figures(result: Result, relays: dict[str, Relay]) -> dict[str, Figure]:
    of_relays = [record for name, record in result.records.items() if name in relays]
    of_recorders = [record for name, record in result.records.items() if name not in relays]
    figures = {}
    if drawn := (of_recorders or of_relays)[:_MOST_RECORDS_DRAWN]:
        signals = of_relays if of_recorders else []
        figures["Waveforms"] = plot_records(drawn, result.events, signals=signals)
    if planes := _planes(result, relays):
        figures["Zones and impedance loci"] = plot_planes(planes)
    return figures


def _planes(result: Result, relays: dict[str, Relay]) -> dict[str, Plane]:
    start_s = float(result.labels["fault_inception_s"])
    if math.isnan(start_s):
        return {}
    ends_s = (
        event.time_s
        for event in result.events
        if event.time_s > start_s and event.event.startswith(("open_", "extinction"))
    )
    end_s, fault_type, planes = min(ends_s, default=math.inf), result.labels["fault_type"], {}
    for name, relay in list(relays.items())[:_MOST_RECORDS_DRAWN]:
        if "distance" in relay.functions and name in result.records:
            zones = relay.functions["distance"]
            estimator = zones.estimator or relay.estimator
            with suppress(SignalError):  # a run too short for a phasor has no locus
                planes[f"Relay {name}"] = impedance_plane(
                    result.records[name], zones, start_s, end_s, str(fault_type), estimator
                )
    return planes


def _relay_table(relays: dict[str, Relay]) -> Table:
    rows: list[tuple[str, ...]] = [
        (name, key, _flat(element.to_dict()) or "defaults")
        for name, relay in relays.items()
        for key, element in relay.functions.items()
    ]
    return Table(("relay", "function", "settings"), rows)


def _flat(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{key} ({_flat(each)})" if isinstance(each, dict) else f"{key} = {_flat(each)}"
            for key, each in value.items()
            if each is not None
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flat, value))}]"
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def _columns(path: Path) -> dict[str, NDArray[Any]]:
    with h5py.File(path) as file:
        datasets = dict(file["cases"].items())
        for device, group in file["results"].items():
            datasets |= {f"{device}.{quantity}": each for quantity, each in group.items()}
        return {
            name: each.asstr()[:] if h5py.check_string_dtype(each.dtype) else each[:]
            for name, each in datasets.items()
            if each.ndim == 1
        }


def _describe_trips(scenario: Scenario, columns: dict[str, NDArray[Any]]) -> list[str]:
    sentences, good = [], columns["status"] == "ok"
    for name in scenario.relay if good.any() else ():
        trips_s = columns[f"{name}.trip_time_s"][good]
        delays_ms = columns[f"{name}.{DELAY}"][good]
        timing = ""
        if (delays_ms := delays_ms[np.isfinite(delays_ms)]).size:
            median, latest = np.median(delays_ms), delays_ms.max()
            timing = f": a median {median:.1f} ms after inception, and {latest:.1f} ms at most"
        count = f"{np.isfinite(trips_s).sum():,} of {good.sum():,}"
        sentences.append(f"Relay {name} tripped in {count} cases{timing}.")
    return sentences
