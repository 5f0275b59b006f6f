"""Runs a kernel step in Python on symbols, which leaves its arithmetic as a graph.

The loops and index arrays of one topology vanish. Each operation and its operands are the step's
own, so the graph gives the same result to the last bit.
"""

from collections.abc import Callable
from functools import partial
from types import FunctionType, SimpleNamespace
from typing import Any, NamedTuple

from gridsim.solver.lanes import LaneArray


class Cell(NamedTuple):
    array: str
    """Its path among the state's attributes."""
    row: int


class Symbol:
    """A vector: the result of an LLVM operation on symbols and numbers, or a "load" of a `Cell`."""

    __array_ufunc__ = None  # a NumPy number on the left must leave the operation to us

    def __init__(self, operation: str, *operands: Any) -> None:
        self.operation, self.operands = operation, operands
        self.depth: int = 1 + max(getattr(each, "depth", 0) for each in operands)

    def __add__(self, other: Any) -> "Symbol":
        return Symbol("fadd", self, other)

    def __sub__(self, other: Any) -> "Symbol":
        return Symbol("fsub", self, other)

    def __rsub__(self, other: Any) -> "Symbol":
        return Symbol("fsub", other, self)

    def __mul__(self, other: Any) -> "Symbol":
        return Symbol("fmul", self, other)

    def __neg__(self) -> "Symbol":
        return Symbol("fneg", self)

    def __lt__(self, other: Any) -> "Symbol":
        return Symbol("fcmp olt", self, other)

    def __gt__(self, other: Any) -> "Symbol":
        return Symbol("fcmp ogt", self, other)

    def __bool__(self) -> bool:
        raise TypeError("A traced step cannot branch on a value.")

    __radd__, __rmul__ = __add__, __mul__


class Trace:
    """`state` is a copy whose lane arrays hold symbols. What steps store there is in `results`."""

    def __init__(self, state: Any) -> None:
        self.results: dict[Cell, Symbol | float] = {}
        self.loads: dict[Cell, Symbol] = {}
        self.state = self._symbolic(state, "")

    def _symbolic(self, part: Any, path: str) -> Any:
        if isinstance(part, LaneArray):
            return _SymbolicArray(self, path)
        if not hasattr(part, "_fields"):
            return part
        paths = (f"{path}.{name}".lstrip(".") for name in part._fields)
        return type(part)(*map(self._symbolic, part, paths))


class _SymbolicArray:
    def __init__(self, trace: Trace, path: str) -> None:
        self._results, self._loads, self._path = trace.results, trace.loads, path

    def __getitem__(self, row: Any) -> Symbol | float:
        if (cell := Cell(self._path, int(row))) in self._results:
            return self._results[cell]
        return self._loads.setdefault(cell, Symbol("load", cell))

    def __setitem__(self, row: Any, value: Symbol | float) -> None:
        self._results[Cell(self._path, int(row))] = value


def _where(mask: Symbol | bool, if_true: Any, if_false: Any) -> Any:
    if isinstance(mask, Symbol):
        return Symbol("select", mask, if_true, if_false)
    return if_true if mask else if_false


_LANE_FUNCTIONS = {
    "muladd": partial(Symbol, "fmuladd"),
    "where": _where,
    "math": SimpleNamespace(sqrt=partial(Symbol, "sqrt")),
}


def on_symbols(step: Any) -> Callable[..., Any]:
    """A kernel step as plain Python, with the steps that it calls likewise."""
    function = step.py_func
    names = {
        name: on_symbols(each) if hasattr(each, "py_func") else each
        for name in function.__code__.co_names
        if (each := function.__globals__.get(name)) is not None
    }
    return FunctionType(function.__code__, names | _LANE_FUNCTIONS)
