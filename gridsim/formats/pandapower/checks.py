"""Whether the results belong to the network, and whether the scenario starts from them."""

import math
from collections.abc import Mapping

import numpy as np

from gridsim.formats.pandapower.draft import Draft
from gridsim.formats.pandapower.tables import Row, UnsupportedError
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.loop import simulate

START_TOLERANCE = 1e-3


def check_set_points(draft: Draft, table: str, index: int, row: Row) -> None:
    """An edit after the load flow would otherwise be lost in silence."""
    if draft.net.settings.get("OPF_converged") and not draft.net.settings.get("converged"):
        return
    result, bus = draft.result(table, index), row.index("bus")
    voltage_pu = abs(draft.voltages_kv[bus]) / draft.rated_kv(bus)
    scaling, powers = row.number("scaling", 1), ("p_mw", "q_mvar")
    wanted: dict[str, list[float]] = {}
    if table in ("load", "sgen", "storage"):
        for column in powers:
            z, i = (
                row.number(f"const_{k}_{column[0]}_percent", row.get(f"const_{k}_percent", 0)) / 100
                for k in "zi"
            )
            power = row.number(column) * scaling
            wanted[column] = [power, power * (1 + z * (voltage_pu**2 - 1) + i * (voltage_pu - 1))]
    elif table == "gen" and not (row.get("slack") or row.get("slack_weight")):
        wanted["p_mw"] = [row.number("p_mw") * scaling]
    elif table == "ward":
        for column, fixed, z_part in (("p_mw", "ps_mw", "pz_mw"), ("q_mvar", "qs_mvar", "qz_mvar")):
            wanted[column] = [row.number(fixed) + row.number(z_part) * voltage_pu**2]
    elif table == "shunt" and not row.get("step_dependency_table"):
        share = (abs(draft.voltages_kv[bus]) / row.positive("vn_kv", draft.rated_kv(bus))) ** 2
        wanted = {c: [row.number(c) * row.number("step", 1) * share] for c in powers}
    limits = [row[c] for c in ("min_q_mvar", "max_q_mvar") if c in row]
    at_limit = any(_close(result.number("q_mvar"), limit) for limit in limits)
    stale = [
        column
        for column, values in wanted.items()
        if not any(_close(result.number(column), value) for value in values)
        and not (at_limit and column == "q_mvar")
    ]
    if (
        table in ("ext_grid", "gen")
        and not at_limit
        and not _close(voltage_pu, row.number("vm_pu"))
    ):
        stale.append("vm_pu")
    if stale:
        raise UnsupportedError(f"{stale[0]} differs from its result; solve the network again")


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-5, abs_tol=1e-7)


def start_errors(scenario: Scenario, voltages_kv: Mapping[str, complex]) -> dict[str, float]:
    """By bus, the first cycle's largest departure from the load flow's wave, over its peak."""
    frequency_hz = scenario.simulation.frequency_hz
    recorders = {bus: {"bus": bus} for bus in voltages_kv}
    result = simulate(
        scenario.with_values({"simulation.duration_s": 1 / frequency_hz, "recorder": recorders})
    )
    errors = {}
    for bus, kv in voltages_kv.items():
        record, peak = result.records[bus], kv * 1e3 * math.sqrt(2 / 3)
        turns = frequency_hz * record.time_s - np.arange(3)[:, None] / 3
        waves = np.array([record[channel] for channel in ("va", "vb", "vc")])
        errors[bus] = float(
            np.abs(waves - (peak * np.exp(2j * np.pi * turns)).real).max() / abs(peak)
        )
    return errors
