"""What --set may change in a deck, beside its $PARAMETER variables."""

from collections.abc import Mapping
from typing import Any

from gridsim.atp.header import Header
from gridsim.errors import ScenarioError, suggest

KEYS = (
    "simulation.duration_s",
    "simulation.step_us",
    "simulation.plot_every",
    "simulation.seed",
    "campaign.cases",
)


def apply_settings(header: Header, settings: Mapping[str, Any], variables: set[str]) -> None:
    statistics = header.statistics
    for key, value in settings.items():
        if key not in KEYS:
            if key.upper().rstrip("_") not in variables:
                known = [*KEYS, *sorted(variables)]
                raise ScenarioError(f"a deck has no setting {key}. {suggest(key, known)}")
            continue
        whole, may_be_zero = not key.endswith(("_s", "_us")), key.endswith("seed")
        is_number = type(value) is int or (isinstance(value, float) and not whole)
        if not (is_number and (0 < value < 1e18 or (may_be_zero and value == 0))):
            raise ScenarioError(
                f"{key} should be a positive {'whole ' * whole}number, not {value}."
            )
        if key == "simulation.duration_s":
            header.duration_s = value
        elif key == "simulation.step_us":
            header.step_s = value / 1e6
        elif key == "simulation.plot_every":
            header.plot_every = value
        elif key == "simulation.seed":
            statistics.seed = value
        elif statistics.shots > 0:
            statistics.shots = value
        else:
            raise ScenarioError(f"{key} applies only to a deck with STATISTICS switches.")
