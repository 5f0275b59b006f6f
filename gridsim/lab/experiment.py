"""A bundled model with the lab's fault and instruments on it, simulated and analysed."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import gridsim
from gridsim.lab.study import Strip, Study, line_around
from gridsim.lab.uploads import bundled_scenarios
from gridsim.text import read_toml

_PRIMARY = " primary"
_SAMPLES_A_CYCLE = 256


class Settings(NamedTuple):
    model: str
    line: str
    fault_type: str
    distance_km: float
    resistance_ohm: float
    inception_deg: float
    ct: str | None = None
    vt: str | None = None
    samples_a_cycle: int = _SAMPLES_A_CYCLE
    noise_snr_db: float | None = None


@cache
def models() -> dict[str, tuple[gridsim.Scenario, str]]:
    """The bundled single cases that have a line to put a fault on, each with its summary."""
    found = {}
    for entry in bundled_scenarios():
        tables = read_toml(entry.path).keys()
        is_case = "campaign" not in tables and tables & {"include", "source", "machine"}
        if is_case and "/" not in entry.folder:
            scenario = gridsim.load(entry.path)
            if scenario.line and not scenario.campaign:
                found[entry.name] = (scenario, entry.summary)
    return found


def model_named(name: str) -> gridsim.Scenario:
    if name not in models():
        raise gridsim.ScenarioError(f"There is no bundled model {name}.")
    return models()[name][0]


def instruments(*kinds: str) -> list[str]:
    """The bundled instruments of these kinds."""
    files = (read_toml(entry.path) for entry in bundled_scenarios() if entry.folder == "models")
    alone = [tables for tables in files if tables.keys() <= set(kinds)]
    return [name for tables in alone for kind in tables for name in tables[kind]]


def own_settings(name: str) -> Settings:
    """The model's own fault and instruments, where it has them."""
    scenario = model_named(name)
    fault = next((each for each in scenario.fault.values() if each.line), None)
    line = fault.line if fault and fault.line else next(iter(scenario.line))
    settings = Settings(name, line, "AG", round(scenario.line[line].length_km / 3), 10, 90)
    if fault:
        settings = settings._replace(
            fault_type=fault.type if len(fault.type) > 1 else f"{fault.type}G",
            distance_km=fault.distance_km or 0,
            resistance_ohm=fault.resistance_ohm,
            inception_deg=90 if fault.inception_deg is None else fault.inception_deg % 360,
        )
    relay = next(iter(scenario.relays.values()), None)
    return settings._replace(ct=relay.ct, vt=relay.vt) if relay else settings


def scenario_with(settings: Settings) -> gridsim.Scenario:
    """The lab's recorders, one at each end of the faulted line, replace the model's."""
    model = model_named(settings.model)
    if settings.line not in model.line:
        raise gridsim.ScenarioError(f"{settings.model} has no line {settings.line}. Choose one.")
    simulation, name = model.simulation, next(iter(model.fault), "F")
    start_s = min(0.1, simulation.duration_s / 2)
    fault = (model.fault[name].to_dict() if model.fault else {"time_s": start_s}) | {
        "line": settings.line,
        "type": settings.fault_type,
        "distance_km": settings.distance_km,
        "resistance_ohm": settings.resistance_ohm,
        "inception_deg": settings.inception_deg,
    }
    chain = {"ct": settings.ct, "vt": settings.vt, "noise_snr_db": settings.noise_snr_db}
    rate_hz = min(settings.samples_a_cycle * simulation.frequency_hz, simulation.rate_hz)
    line = line_around(model, settings.line)
    recorders = {}
    for bus in line.terminals:
        leg = next(leg.name for leg in line.legs if bus in leg.buses)
        place = {"line": leg, "bus": bus}
        recorders[bus] = place | {"sample_rate_hz": rate_hz} | _given(chain)
        if _given(chain):
            fine_hz = min(_SAMPLES_A_CYCLE * simulation.frequency_hz, simulation.rate_hz)
            recorders[bus + _PRIMARY] = place | {"sample_rate_hz": max(rate_hz, fine_hz)}
    tables = model.to_dict()
    elsewhere = ("bus", "cross_line", "cross_phases")
    fault = {key: value for key, value in fault.items() if key not in elsewhere}
    tables["fault"] = tables.get("fault", {}) | {name: fault}
    tables["recorder"] = recorders
    tables["relay"] = {
        relay: _given(table | chain | {"record": True})
        for relay, table in tables.get("relay", {}).items()
    }
    return gridsim.Scenario.from_dict(tables)


def _given(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}


def carry_out(settings: Settings) -> tuple[gridsim.Result, Study]:
    scenario = scenario_with(settings)
    result = gridsim.simulate(scenario)
    line = line_around(scenario, settings.line)
    line = replace(line, recorders={bus: bus for bus in line.terminals})
    ends = [result.records[bus] for bus in line.terminals]
    return result, Study(
        f"{settings.model}: {settings.fault_type} at {settings.distance_km:g} km, simulated",
        gridsim.analyze(*ends, line=line),
        [Strip(record, result.records.get(record.name + _PRIMARY)) for record in ends],
        [result.records[name] for name in scenario.relay],
        result.events,
        scenario,
        result.labels,
    )
