"""Finding a user's relay class. Naming one in a file runs nothing unless the user allows it."""

import importlib
import sys
import types
from functools import cache
from pathlib import Path
from typing import Any

from gridsim import library
from gridsim.errors import ScenarioError, suggest
from gridsim.protection.virtual_relay import VirtualRelay

_REFERENCE = "__gridsim_reference__"


def class_or_reference(value: Any) -> type[VirtualRelay] | str:
    if isinstance(value, type) and issubclass(value, VirtualRelay):
        return value
    if isinstance(value, str) and all(value.rpartition(":")):
        return value
    raise ValueError(
        'must be "file.py:Class", "module:Class" or a subclass of gridsim.VirtualRelay'
    )


def reference_to(value: type[VirtualRelay] | str) -> str:
    if isinstance(value, str):
        return value
    return value.__dict__.get(_REFERENCE) or f"{value.__module__}:{value.__qualname__}"


def relay_class(value: type[VirtualRelay] | str) -> type[VirtualRelay]:
    """The class to run. Of references, only one to a bundled relay is followed unasked."""
    if not isinstance(value, str):
        return value
    for entry in library.entries("relays", suffixes=(".py",)):
        if value.rpartition(":")[0] == entry.name:
            return _from_module(value, _bundled_module(entry.path))
    raise ScenarioError(
        f'python = "{value}" would run code. If you trust it, pass --allow-python, or '
        "allow_python=True to gridsim.load."
    )


def import_relay(reference: str, folder: Path) -> type[VirtualRelay]:
    """Runs the file or imports the module that a reference names."""
    where = reference.rpartition(":")[0]
    if where in [entry.name for entry in library.entries("relays", suffixes=(".py",))]:
        return relay_class(reference)
    try:
        is_file = where.endswith(".py")
        module = _run_file(folder / where) if is_file else importlib.import_module(where)
    except Exception as error:
        raise ScenarioError(
            f'python = "{reference}" could not be loaded: {type(error).__name__}: {error}'
        ) from error
    return _from_module(reference, module)


@cache
def _bundled_module(path: Path) -> types.ModuleType:
    return _run_file(path)


def _run_file(path: Path) -> types.ModuleType:
    """The module stays out of sys.modules, so that its classes are sent whole to workers."""
    module = types.ModuleType(f"gridsim_relay_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up as they are defined
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
    finally:
        del sys.modules[module.__name__]
    return module


def _from_module(reference: str, module: types.ModuleType) -> type[VirtualRelay]:
    classes = {
        name: each
        for name, each in vars(module).items()
        if isinstance(each, type) and issubclass(each, VirtualRelay) and each is not VirtualRelay
    }
    name = reference.rpartition(":")[2]
    if name not in classes:
        raise ScenarioError(
            f'python = "{reference}": {name} is no subclass of gridsim.VirtualRelay there. '
            f"{suggest(name, classes)}"
        )
    setattr(classes[name], _REFERENCE, reference)
    return classes[name]
