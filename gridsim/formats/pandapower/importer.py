"""Carries each table of a network over, and checks the outcome against the load flow."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gridsim.errors import FileError, ScenarioError
from gridsim.formats.pandapower import branches, injections, transformers
from gridsim.formats.pandapower.assumptions import Assumptions
from gridsim.formats.pandapower.checks import START_TOLERANCE, check_set_points, start_errors
from gridsim.formats.pandapower.draft import OUT_OF_SERVICE, Draft, bus_name, listed
from gridsim.formats.pandapower.load_flow import solved
from gridsim.formats.pandapower.tables import Row, UnsupportedError, read_tables, tables_of
from gridsim.scenario.scenario import Scenario

Converter = Callable[[Draft, str, int, Row], None]
_INJECTIONS: dict[str, Converter] = {
    "ext_grid": injections.add_ext_grid,  # first, as the first source is the reference
    "gen": injections.add_gen,
    "sgen": injections.add_sgen,
    "load": injections.add_load,
    "motor": injections.add_load,
    "storage": injections.add_load,
    "ward": injections.add_load,
    "xward": injections.add_xward,
    "shunt": injections.add_shunt,
}
_CONVERTERS: dict[str, Converter] = _INJECTIONS | {
    "line": branches.add_line,
    "impedance": branches.add_impedance,
    "switch": branches.add_switch,
    "trafo": transformers.add_trafo,
    "trafo3w": transformers.add_trafo3w,
}
_AUTOMATION = ("controller", "protection")


class Imported(NamedTuple):
    scenario: Scenario
    notes: list[str]
    """What was assumed, simplified or left out, and for which elements."""
    start_error: float
    """The largest departure of a bus voltage from the load flow, as a share of its peak."""


def import_net(
    net: Mapping[str, Any] | str | os.PathLike[str], assumptions: Assumptions, solve: bool = False
) -> Imported:
    if isinstance(net, Mapping):
        file, in_memory, tables = "", net, tables_of(net)
    else:
        file, in_memory, tables = Path(net).name, None, read_tables(Path(net))
    if not tables["bus"]:
        raise FileError(f"{file or 'the network'} has no buses. Give a pandapower network.")
    notes = []
    if solve or not tables.solved:
        tables = solved(tables, in_memory)
        notes.append("The load flow was solved by pandapower.runpp, without running controllers")
    try:
        draft = Draft(tables, assumptions)
        _carry_over(draft)
        scenario = _scenario(draft)
        error = _checked_start(draft, scenario)
    except UnsupportedError as problem:
        raise ScenarioError(f"{problem}. Correct the network.", file=file) from None
    except ScenarioError as problem:
        raise problem.within(file=file) from None
    return Imported(scenario, notes + listed(draft.notes), error)


def _carry_over(draft: Draft) -> None:
    refused: dict[str, list[str]] = defaultdict(list)
    others = [
        table
        for table, columns in draft.net.columns.items()
        if "in_service" in columns and table != "bus" and table not in _CONVERTERS
    ]
    for table in [*_CONVERTERS, *others]:
        for index, row in draft.net[table].items():
            draft.element = element = f"{table}_{index}" if "3" in table else f"{table}{index}"
            try:
                _carry_element(draft, table, index, row)
            except (UnsupportedError, ScenarioError, ArithmeticError, ValueError, TypeError) as why:
                label = f"{element} ({row['name']!r})" if "name" in row else element
                refused[str(why).rstrip(".")].append(label)
    if refused:
        raise ScenarioError(
            "these elements cannot be carried over. Correct them, or replace them or take them "
            "out of service, and solve again.\n  " + "\n  ".join(listed(refused))
        )


def _carry_element(draft: Draft, table: str, index: int, row: Row) -> None:
    if not row.in_service or (table in _INJECTIONS and not draft.live(row.index("bus"))):
        results = draft.net[f"res_{table}"].get(index, Row())
        flow_mw = max(abs(results.number(key, 0)) for key in ("p_mw", "p_from_mw", "p_hv_mw"))
        if not row.in_service and flow_mw > 1e-9:
            raise UnsupportedError("it is out of service, yet has a flow; solve the network again")
        draft.note(OUT_OF_SERVICE)
    elif table in _AUTOMATION:
        draft.note("Left out, so settings stay as the load flow has them")
    elif table not in _CONVERTERS:
        raise UnsupportedError(f"gridsim has no model of {table}")
    else:
        if table in _INJECTIONS:
            check_set_points(draft, table, index, row)
        _CONVERTERS[table](draft, table, index, row)


def _scenario(draft: Draft) -> Scenario:
    if not draft.tables["source"]:
        raise ScenarioError("nothing feeds the network. Add an ext_grid, and solve again.")
    simulation = {"frequency_hz": draft.frequency_hz, "step_us": draft.assumptions.step_us}
    first = next(iter(draft.tables["source"]))
    recorder = {first: {"equipment": f"source.{first}"}}
    return Scenario.from_dict({"simulation": simulation, **draft.tables, "recorder": recorder})


def _checked_start(draft: Draft, scenario: Scenario) -> float:
    errors = start_errors(scenario, {bus_name(bus): kv for bus, kv in draft.voltages_kv.items()})
    astray = sorted(
        (bus for bus, error in errors.items() if not error <= START_TOLERANCE),
        key=lambda bus: -errors[bus],
    )
    if astray:
        worst = ", ".join(f"{bus} by {100 * errors[bus]:.3g} %" for bus in astray[:5])
        raise ScenarioError(
            f"{len(astray)} buses would start more than {100 * START_TOLERANCE:g} % from the load "
            f"flow: {worst}. The results may be older than the network, or come from other "
            "options than runpp's defaults: solve again, with --solve or solve=True. "
            'Otherwise lower step_us, or set line_model = "pi".'
        )
    return max(errors.values())
