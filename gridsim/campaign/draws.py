"""The values that case k takes. They depend on the seed and k, and not on the other cases."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from gridsim.campaign.shares import latin_share, random_share, sobol_share
from gridsim.errors import ScenarioError
from gridsim.scenario.catalogue import bundled_tables
from gridsim.scenario.scenario import Scenario, require_scenario
from gridsim.scenario.tables import takes_none
from gridsim.scenario.variation import REMOVED, Campaign, weighted_place


class DrawnCase(dict[str, Any]):
    """What a function of the case is given: the draws and the earlier functions' values, by key."""

    def __init__(self, values: Mapping[str, Any], index: int, mix: str, seed: int) -> None:
        super().__init__(values)
        self.index, self.mix, self.rng = index, mix, np.random.default_rng(seed)


def case_count(scenario: Scenario) -> int:
    return scenario.campaign.total_cases if scenario.campaign else 1


def _share(campaign: Campaign, seed: int, index: int, key: str, dimension: int) -> float:
    if campaign.sampling == "random":
        return random_share(seed, index, key)
    draw, point = divmod(index, campaign.sweep_points)
    if campaign.sampling == "sobol":
        return sobol_share(f"{seed}/{point}/{key}", draw, dimension)
    return latin_share(f"{seed}/{point}/{key}", draw, campaign.strata or 1)


def _seed_for(seed: int, index: int, key: str) -> int:
    return int(random_share(seed, index, key) * 2**53)


def case_mix(scenario: Scenario, index: int) -> str:
    """The name of the mix that a case belongs to; "" if the campaign has none."""
    if not (campaign := scenario.campaign) or not campaign.mix:
        return ""
    share = _share(campaign, scenario.simulation.seed, index, "campaign.mix", 0)
    return list(campaign.mix)[weighted_place([mix.weight for mix in campaign.mix.values()], share)]


def draw(scenario: Scenario, index: int, mix: str, only: Collection[str] | None = None) -> Any:
    """All but the functions' values. The sweeps run through their points, the last fastest."""
    if not (campaign := scenario.campaign):
        return {}
    vary, seed, values = campaign.variations(mix), scenario.simulation.seed, {}
    stride, dimension = campaign.sweep_points, int(bool(mix))
    for key, variation in vary.items():
        if variation.sweep:
            stride //= len(variation.sweep)
            values[key] = variation.sweep[index // stride % len(variation.sweep)]
        elif not variation.function:
            if only is None or key in only:
                values[key] = variation.quantile(_share(campaign, seed, index, key, dimension))
            dimension += 1
    return values


def call_functions(scenario: Scenario, index: int, mix: str, values: dict[str, Any]) -> None:
    """Adds their values to `values`, but for those that it already has."""
    for key, variation in scenario.campaign.variations(mix).items() if scenario.campaign else ():
        if not variation.function or key in values:
            continue
        if isinstance(variation.function, str):
            raise ScenarioError(
                f'"{key}" comes from the Python function {variation.function}, of which a file '
                "keeps only the name. Give the function itself, from Python.",
                "campaign.vary",
            )
        case = DrawnCase(values, index, mix, _seed_for(scenario.simulation.seed, index, key))
        try:
            value = variation.function(case)
        except Exception as error:
            raise ScenarioError(
                f'the function for "{key}" raised {type(error).__name__}: {error}', "campaign.vary"
            ) from error
        value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        values[key] = REMOVED if value is None else value


def case_values(
    scenario: Scenario, index: int, known: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """`known` has values that were stored, whose functions then need not run."""
    if not 0 <= index < case_count(scenario):
        raise ScenarioError(f"there is no case {index}: cases are 0 to {case_count(scenario) - 1}.")
    mix = case_mix(scenario, index)
    values: dict[str, Any] = draw(scenario, index, mix) | dict(known or {})
    call_functions(scenario, index, mix, values)
    return values


def case_scenario(scenario: Scenario, index: int) -> Scenario:
    """Case `index` of a campaign, as a scenario of its own, with its own seed for noise."""
    require_scenario(scenario)
    return with_draws(scenario, index, case_mix(scenario, index), case_values(scenario, index))


def with_draws(scenario: Scenario, index: int, mix: str, values: Mapping[str, Any]) -> Scenario:
    if not (campaign := scenario.campaign):
        return scenario
    fixed, vary = campaign.mix[mix].set if mix else {}, campaign.variations(mix)
    keys = {
        "simulation.seed": _seed_for(scenario.simulation.seed, index, "simulation.seed")
    } | fixed
    for key, value in values.items():
        for each in (key, *vary[key].also):
            if vary[key].scale:
                keys[each] = _scaled(each, fixed.get(each) or _own_value(scenario, each), value)
            else:
                keys[each] = value
    # A whole table goes in before the keys within it.
    ordered = sorted(keys.items(), key=lambda item: item[0].count("."))
    changes = {
        key: None if value == REMOVED and not takes_none(key) else value for key, value in ordered
    }
    return scenario.with_values(changes | {"campaign": None})


def with_fault_draws(scenario: Scenario, index: int, values: Mapping[str, Any]) -> Scenario:
    """As `with_draws`, but faster, where `varies_only_faults`. `Case` checks the rest of it."""
    tables: dict[str, dict[str, Any]] = {}
    for key, value in values.items():
        _, name, field = key.split(".")
        if name not in tables:
            tables[name] = scenario.fault[name].to_dict()
        tables[name][field] = value
    try:
        faults = {name: scenario.fault[name].from_dict(table) for name, table in tables.items()}
    except ScenarioError:
        return with_draws(scenario, index, "", values)  # which says where the error is
    seed = _seed_for(scenario.simulation.seed, index, "simulation.seed")
    settings = scenario.simulation.model_copy(update={"seed": seed})
    return scenario.model_copy(
        update={"simulation": settings, "fault": scenario.fault | faults, "campaign": None}
    )


def varies_only_faults(scenario: Scenario) -> bool:
    if not (campaign := scenario.campaign) or campaign.mix:
        return False
    tables = {f"fault.{name}" for name in scenario.fault}
    return all(
        key.rpartition(".")[0] in tables
        and not (each.function or each.scale or each.also or REMOVED in each.extremes)
        for key, each in campaign.vary.items()
    )


def _own_value(scenario: Scenario, key: str) -> Any:
    kind, *path = key.split(".")
    value = getattr(scenario, kind, None)
    if isinstance(value, dict) and not (path and path[0] in value):
        value = bundled_tables(kind) | value
    for part in path:
        if isinstance(value, (list, tuple)):
            value = {str(place): item for place, item in enumerate(value)}
        value = value.get(part) if isinstance(value, dict) else getattr(value, part, None)
    return value


def _scaled(key: str, value: Any, factor: float) -> Any:
    if type(value) in (int, float):
        return value * factor
    if isinstance(value, (list, tuple)):
        return [_scaled(key, each, factor) for each in value]
    raise ScenarioError(f"{key} has no number of its own to scale. Give it one.")
