"""Options that several subcommands share."""

import tomllib
from typing import Annotated, Any

import typer

from gridsim.errors import ScenarioError
from gridsim.scenario.tables import takes_none

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a key, as fault.F.distance_km=30."),
]
AllowPython = Annotated[
    bool, typer.Option("--allow-python", help="Run the Python relays that the scenario names.")
]


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    return dict(map(_parse_setting, settings or ()))


def _parse_setting(text: str) -> tuple[str, Any]:
    """A value is read as TOML, or else as text. `none` removes a key that cannot be "none"."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise ScenarioError(f"--set {text}: write it as KEY=VALUE, as fault.F.distance_km=30.")
    key = key.replace('"', "")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, None if value == "none" and not takes_none(key) else value
