"""The values that case k takes. They depend on the seed, k and the key, and on nothing else."""

import hashlib
from typing import Any

from gridsim.errors import ScenarioError
from gridsim.scenario.scenario import Scenario


def case_count(scenario: Scenario) -> int:
    return scenario.campaign.total_cases if scenario.campaign else 1


def random_share(seed: int, index: int, key: str) -> float:
    """Uniform in [0, 1). A hash, so that no library's release can change a stored campaign."""
    digest = hashlib.blake2b(f"{seed}/{index}/{key}".encode(), digest_size=8).digest()
    return (int.from_bytes(digest) >> 11) / 2**53


def case_values(scenario: Scenario, index: int) -> dict[str, Any]:
    """The sweeps run through all their points, the last fastest, before the next round of draws."""
    if not 0 <= index < case_count(scenario):
        raise ScenarioError(f"there is no case {index}: cases are 0 to {case_count(scenario) - 1}.")
    vary = scenario.campaign.vary if scenario.campaign else {}
    values, rest = dict.fromkeys(vary), index
    for key, variation in reversed(vary.items()):
        if variation.sweep:
            rest, point = divmod(rest, len(variation.sweep))
            values[key] = variation.sweep[point]
        else:
            values[key] = variation.quantile(random_share(scenario.simulation.seed, index, key))
    return values


def case_scenario(scenario: Scenario, index: int) -> Scenario:
    """Case `index` of a campaign, as a scenario of its own, with its own seed for noise."""
    values = case_values(scenario, index)
    if scenario.campaign is None:
        return scenario
    seed = int(random_share(scenario.simulation.seed, index, "simulation.seed") * 2**53)
    return scenario.with_values({"simulation.seed": seed} | values | {"campaign": None})
