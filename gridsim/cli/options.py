"""Options that several subcommands share."""

import tomllib
from typing import Annotated, Any

import typer

from gridsim.errors import ScenarioError

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a key, as fault.F.distance_km=30."),
]
AllowPython = Annotated[
    bool, typer.Option("--allow-python", help="Run the Python relays that the scenario names.")
]

# Removing one of these would bring back a default or a preset's value, and not give "none".
KEYS_THAT_TAKE_NONE = ("damper", "direction")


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
        is_choice = key.rpartition(".")[2] in KEYS_THAT_TAKE_NONE and not key.startswith(
            "campaign."
        )
        return key, None if value == "none" and not is_choice else value
