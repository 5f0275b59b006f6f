"""`gridsim run` for an ATP deck."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridsim.atp.deck import Deck, read_deck
from gridsim.atp.scan import scan
from gridsim.atp.transient import Shot, simulate
from gridsim.cli.console import err, out, print_notes, print_table
from gridsim.errors import ScenarioError
from gridsim.formats.deck_results import check_output, write_scan, write_shots
from gridsim.reports.wording import Table, event_table

_MOST_ROWS_SHOWN = 60
_MOST_CHANNELS_DRAWN = 18


def run_deck(
    path: Path,
    output: Path | None,
    values: dict[str, Any],
    report: bool,
    deck_case: int,
    machines_as_sources: bool,
) -> None:
    deck = read_deck(path, values, deck_case, machines_as_sources)
    for warning in deck.warnings:
        err.print(f"warning: {warning}")
    output = output or Path(f"{path.stem}.h5")
    options = [f"--deck-case {deck_case}", *(f"--set {key}={values[key]}" for key in values)]
    options += ["--machines-as-sources"] * machines_as_sources
    run = _run_scan if deck.is_scan else _run_in_time
    print_notes(run(deck, output, " ".join(options), report))
    out.print(f"\nWrote {output}")


def _run_scan(deck: Deck, output: Path, options: str, report: bool) -> list[str]:
    if report:
        raise ScenarioError(
            "--report draws waveforms, and a frequency scan has none. Leave it out."
        )
    check_output(deck, output)
    result = scan(deck)
    notes, hertz = write_scan(deck, result, output, options), result.frequency_hz
    out.print(f"Solved {len(hertz):,} frequencies from {hertz[0]:g} to {hertz[-1]:g} Hz.")
    rows: list[tuple[str, ...]] = []
    for (name, phasors), unit in zip(result.phasors.items(), deck.units, strict=True):
        at = np.argmax(abs(phasors))
        angle = f"{np.degrees(np.angle(phasors[at])):.2f}"
        rows.append((name, f"{abs(phasors[at]):.6g} {unit}", angle, f"{hertz[at]:g}"))
    _show(Table(("output", "largest", "angle, deg", "at, Hz"), rows))
    return notes


def _run_in_time(deck: Deck, output: Path, options: str, report: bool) -> list[str]:
    started, shots = time.perf_counter(), simulate(deck)
    check_output(deck, output)
    first: list[Shot] = []
    peaks: list[list[float]] = []

    def noting() -> Iterator[Shot]:
        for shot in shots:
            first[:] = first or [shot]
            peaks.append(list(shot.peaks.values()))
            yield shot

    notes, header = write_shots(deck, noting(), output, options), deck.header
    many = f"{len(peaks):,} shots of " * (len(peaks) > 1)
    sentences = [
        f"Simulated {many}{header.steps * header.step_s:g} s at {header.step_s * 1e6:g} us, with "
        f"{len(deck.net.nodes):,} nodes, in {time.perf_counter() - started:.2f} s."
    ]
    if header.plot_every > 1:
        sentences.append(
            f"One step in {header.plot_every} is stored, as IPLOT asks; "
            "--set simulation.plot_every=1 stores them all."
        )
    tables = {"Peaks": _peak_table(deck, np.array(peaks))}
    tables["Switching" + " of shot 0" * bool(many)] = event_table(first[0].events)
    out.print("\n".join(sentences))
    for table in [tables["Peaks"]] if many else tables.values():
        _show(table)
    if report:
        out.print(f"\nWrote {_write_report(deck, first[0], sentences, tables, output)}")
    return notes


def _peak_table(deck: Deck, peaks: np.ndarray) -> Table:
    columns = {"peak": peaks[0]}
    if len(peaks) > 1:
        columns = {
            "mean peak": peaks.mean(axis=0),
            "deviation": peaks.std(axis=0, ddof=1),
            "passed by 2 %": np.percentile(peaks, 98, axis=0),
            "largest": peaks.max(axis=0),
        }
    rows: list[tuple[str, ...]] = [
        (name, *(f"{column[k]:.6g} {unit}" for column in columns.values()))
        for k, (name, unit) in enumerate(zip(deck.channels, deck.units, strict=True))
    ]
    return Table(("output", *columns), rows)


def _show(table: Table) -> None:
    if table.rows:
        out.print()
        print_table(table.headings, table.rows[:_MOST_ROWS_SHOWN])
    if len(table.rows) > _MOST_ROWS_SHOWN:
        out.print(f"and {len(table.rows) - _MOST_ROWS_SHOWN:,} more")


def _write_report(
    deck: Deck, shot: Shot, sentences: list[str], tables: dict[str, Table], output: Path
) -> Path:
    from dataclasses import replace

    from gridsim.reports.page import write_page
    from gridsim.reports.waveforms import plot_records

    record, most = shot.record, _MOST_CHANNELS_DRAWN
    drawn = replace(
        record,
        analog=record.analog[:most],
        channels=record.channels[:most],
        units=record.units[:most],
    )
    heading = "Waveforms" + f" of the first {most} outputs" * (len(record.channels) > most)
    figures = {heading: plot_records([drawn])}
    verdict = sentences + deck.warnings
    return write_page(
        output.with_suffix(".html"), deck.path.stem, verdict, figures, tables, deck.text
    )
