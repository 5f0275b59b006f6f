"""Networks from other programs."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from gridsim.formats.pandapower.assumptions import Assumptions, AssumptionWarning
from gridsim.formats.pandapower.importer import import_net
from gridsim.scenario.scenario import Scenario

__all__ = ["from_pandapower"]


def from_pandapower(
    net: Mapping[str, Any] | str | os.PathLike[str], *, solve: bool = False, **assumptions: Any
) -> Scenario:
    """A pandapower network, or its JSON file, as a scenario that starts from its load flow.

    A network without results is solved first, on a copy; `solve` does so in any case. One warning
    lists every assumed value, under the keyword that sets it, such as `line_x0_over_x1=3.5`.
    """
    imported = import_net(net, Assumptions.from_dict(assumptions), solve)
    warnings.warn("\n".join(imported.notes), AssumptionWarning, stacklevel=2)
    return imported.scenario
