"""Electromagnetic transients in power networks, with relays and recorders in the loop."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from gridsim.api import AREAS
from gridsim.version import __version__ as __version__

if TYPE_CHECKING:
    from gridsim.api.atp import *  # noqa: F403
    from gridsim.api.corpus import *  # noqa: F403
    from gridsim.api.diagnosis import *  # noqa: F403
    from gridsim.api.equipment import *  # noqa: F403
    from gridsim.api.files import *  # noqa: F403
    from gridsim.api.frequency import *  # noqa: F403
    from gridsim.api.importing import *  # noqa: F403
    from gridsim.api.location import *  # noqa: F403
    from gridsim.api.phasors import *  # noqa: F403
    from gridsim.api.simulation import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """The API loads on first use, so that `gridsim --help` waits for no numerical library."""
    areas = (import_module(f"gridsim.api.{area}") for area in AREAS)
    if name == "__all__":
        return sorted(public for area in areas for public in area.__all__)
    if name.isidentifier() and not name.startswith("_") and not find_spec(f"gridsim.{name}"):
        for area in areas:
            if name in area.__all__:
                globals()[name] = getattr(area, name)
                return globals()[name]
    raise AttributeError(f"module 'gridsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]
