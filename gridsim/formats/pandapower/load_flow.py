"""Solving a network that has no results: the only use of pandapower itself."""

import copy
from collections.abc import Mapping
from typing import Any

from gridsim.errors import FileError, SimulationError
from gridsim.formats.pandapower.tables import Tables, tables_of

_PLAIN_TYPES = ("bool", "float64", "int32", "int64", "uint32", "Int64")
_OBJECT_TABLES = ("controller", "characteristic", "protection", "output_writer", "group")


def solved(tables: Tables, net: Mapping[str, Any] | None) -> Tables:
    """The tables after a load flow on a copy of `net`, or on a network rebuilt from them."""
    try:
        import pandapower
    except ImportError:
        raise FileError(
            "the network's load flow must be solved, which needs pandapower. Install it with "
            'pip install "gridsim-emt[pandapower]", or save the network after pandapower.runpp.'
        ) from None
    try:
        own = _rebuilt(tables) if net is None else copy.deepcopy(net)
        pandapower.runpp(own, numba=False)
    except Exception as error:  # pandapower raises many kinds, UserWarning among them
        raise SimulationError(
            f"pandapower could not solve the load flow ({type(error).__name__}: {error}). "
            "Solve it there with the options that it needs, and import the solved network."
        ) from None
    return tables_of(own)


def _rebuilt(tables: Tables) -> Any:
    """Only numbers, flags and text reach pandapower."""
    import pandapower
    import pandas as pd

    settings = tables.settings
    net = pandapower.create_empty_network(
        f_hz=settings.positive("f_hz"), sn_mva=settings.positive("sn_mva")
    )
    for name, rows in tables.rows.items():
        if rows and not name.startswith(("_", "res_")) and name not in _OBJECT_TABLES:
            types = tables.columns[name]
            frame = pd.DataFrame(list(rows.values()), index=list(rows), columns=list(types))
            net[name] = frame.astype(
                {column: kind if kind in _PLAIN_TYPES else object for column, kind in types.items()}
            )
    net.version = str(settings.get("version", net.version))
    net.format_version = str(settings.get("format_version", net.version))
    net.user_pf_options = {
        key: value
        for key, value in settings.get("user_pf_options", {}).items()
        if isinstance(value, str | int | float)
    }
    pandapower.convert_format(net)
    return net
