"""The report of `gridsim run --report`."""

from pathlib import Path

import h5py
import numpy as np

from gridsim.campaign.draws import case_scenario
from gridsim.campaign.runner import Summary
from gridsim.reports.page import write_page
from gridsim.reports.waveforms import plot_records
from gridsim.reports.wording import Table, describe_run, event_table, peak_table
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.loop import simulate

_MOST_RECORDS_DRAWN = 6


def write_run_report(scenario: Scenario, summary: Summary) -> Path:
    """Beside the HDF5 file. A campaign's report has its statistics and its first good case."""
    result, tables, of_case = summary.result, {}, ""
    if result is None:
        with h5py.File(summary.path) as file:
            index = int(np.argmax(file["cases/status"][:] == b"ok"))
            tables["Over all cases"] = _statistics(file)
        result, of_case = simulate(case_scenario(scenario, index)), f" of case {index}"
    records = list(result.records.values())[:_MOST_RECORDS_DRAWN]
    figures = {f"Waveforms{of_case}": plot_records(records, result.events)} if records else {}
    tables[f"Events{of_case}"] = event_table(result.events)
    tables[f"Recorders{of_case}"] = peak_table(result.records)
    return write_page(
        summary.path.with_suffix(".html"),
        Path(scenario.file).stem or summary.path.stem,
        describe_run(scenario, summary),
        figures,
        tables,
        scenario.to_toml(),
    )


def _statistics(file: h5py.File) -> Table:
    columns = dict(file["cases"].items())
    for device, group in file["results"].items():
        columns |= {f"{device}: {quantity}": column for quantity, column in group.items()}
    rows: list[tuple[str, ...]] = []
    for name, column in columns.items():
        if column.dtype.kind == "f" and (values := column[:][~np.isnan(column[:])]).size:
            spread = np.percentile(values, [0, 50, 100])
            rows.append((name, f"{len(values):,}", *(f"{value:.5g}" for value in spread)))
    return Table(("quantity", "cases with a value", "least", "median", "greatest"), rows)
