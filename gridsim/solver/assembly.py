"""Writes traced steps as LLVM assembly, in an order that keeps few values waiting in registers."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from gridsim.solver.tracing import Cell, Symbol, Trace

_INTRINSICS = {"fmuladd": 3, "sqrt": 1}


class Assembly:
    """Functions of (the addresses of `arrays`, a row), which take the lanes `group` at a time."""

    def __init__(self, width: int, group: int) -> None:
        self.arrays: dict[str, int] = {}
        self._width, self._group = width, group
        self._type, self._mask, self._suffix = "double", "i1", "f64"
        if group > 1:
            self._type, self._mask = f"<{group} x double>", f"<{group} x i1>"
            self._suffix = f"v{group}f64"
        self._lines = [
            f"declare {self._type} @llvm.{name}.{self._suffix}({', '.join([self._type] * count)})"
            for name, count in _INTRINSICS.items()
        ]
        self._names: dict[Symbol, str] = {}

    def __str__(self) -> str:
        return "\n".join(self._lines)

    def add_function(self, name: str, trace: Trace, shifted: str = "") -> None:
        """In the array `shifted`, rows count from the function's row."""
        lines = self._lines
        lines += [f"define void @{name}(ptr %addresses, i64 %row) nounwind {{", "start:"]
        lines += [f"%shift = mul i64 %row, {self._width}", "br label %lanes", "lanes:"]
        lines += ["%lane = phi i64 [0, %start], [%next, %lanes]", "%moved = add i64 %lane, %shift"]
        for array in dict.fromkeys(cell.array for cell in (*trace.loads, *trace.results)):
            k = self.arrays.setdefault(array, len(self.arrays))
            first = "%moved" if array == shifted else "%lane"
            lines += [
                f"%entry{k} = getelementptr ptr, ptr %addresses, i64 {k}",
                f"%base{k} = load ptr, ptr %entry{k}",
                f"%array{k} = getelementptr double, ptr %base{k}, i64 {first}",
            ]
        for work in _schedule(trace):
            if isinstance(work, Symbol):
                self._names[work] = self._assign(self._expression(work))
            else:
                value = self._typed(trace.results[work])
                lines.append(f"store {value}, ptr {self._pointer(work)}, align 8")
        lines += [f"%next = add i64 %lane, {self._group}"]
        lines += [f"%more = icmp ult i64 %next, {self._width}"]
        lines += ["br i1 %more, label %lanes, label %end", "end:", "ret void", "}"]

    def _expression(self, symbol: Symbol) -> str:
        operation, operands = symbol.operation, symbol.operands
        if operation == "load":
            return f"load {self._type}, ptr {self._pointer(operands[0])}, align 8"
        if operation == "select":
            choices = ", ".join(map(self._typed, operands[1:]))
            return f"select {self._mask} {self._names[operands[0]]}, {choices}"
        if operation in _INTRINSICS:
            arguments = ", ".join(map(self._typed, operands))
            return f"call {self._type} @llvm.{operation}.{self._suffix}({arguments})"
        return f"{operation} {self._type} {', '.join(map(self._operand, operands))}"

    def _assign(self, expression: str) -> str:
        name = f"%v{len(self._lines)}"
        self._lines.append(f"{name} = {expression}")
        return name

    def _pointer(self, cell: Cell) -> str:
        array, offset = self.arrays[cell.array], cell.row * self._width
        return self._assign(f"getelementptr double, ptr %array{array}, i64 {offset}")

    def _operand(self, value: Any) -> str:
        if isinstance(value, Symbol):
            return self._names[value]
        bits = f"0x{struct.pack('>d', value).hex().upper()}"
        return bits if self._group == 1 else f"<{', '.join([f'double {bits}'] * self._group)}>"

    def _typed(self, value: Any) -> str:
        return f"{self._type} {self._operand(value)}"


def _schedule(trace: Trace) -> Iterator[Symbol | Cell]:
    """Each symbol just before its first use, and each store once its row's old value is read."""
    order = list(_depth_first(list(trace.results.values())[::-1]))
    place: dict[Any, int] = {symbol: k for k, symbol in enumerate(order)}
    stores = defaultdict(list)
    for cell, value in trace.results.items():
        stores[max(place.get(value, -1), place.get(trace.loads.get(cell), -1))].append(cell)
    yield from stores[-1]
    for k, symbol in enumerate(order):
        yield symbol
        yield from stores[k]


def _depth_first(roots: list[Any]) -> Iterator[Symbol]:
    """The deepest operand goes first, so that the others do not wait for it."""
    done: set[Symbol] = set()
    stack = [root for root in roots[::-1] if isinstance(root, Symbol)]
    while stack:
        symbol = stack[-1]
        needed = [each for each in symbol.operands if isinstance(each, Symbol) and each not in done]
        if needed:
            stack.append(max(needed, key=lambda each: each.depth))
        elif stack.pop() not in done:
            done.add(symbol)
            yield symbol
