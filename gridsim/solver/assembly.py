"""Writes traced steps as LLVM assembly, in an order that keeps few values waiting in registers."""

import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from gridsim.solver.tracing import Cell, Symbol, Trace

OUTPUTS, WANTED, PACKED = "outputs.values", "outputs.wanted", "packed"

_INTRINSICS = {"fmuladd": 3, "sqrt": 1}


class Assembly:
    """Functions of (the addresses of `arrays`, a row of outputs, a count of steps).

    Each takes the lanes `group` at a time.
    """

    def __init__(self, width: int, group: int, probes: int) -> None:
        self.arrays: dict[str, int] = {}
        self.packed_rows = 0
        """The rows of `group` lanes that the array `PACKED` must have."""
        self._width, self._group, self._probes = width, group, probes
        self._type, self._mask, self._suffix = "double", "i1", "f64"
        if group > 1:
            self._type, self._mask = f"<{group} x double>", f"<{group} x i1>"
            self._suffix = f"v{group}f64"
        self._lines = [
            f"declare {self._type} @llvm.{name}.{self._suffix}({', '.join([self._type] * count)})"
            for name, count in _INTRINSICS.items()
        ]
        self._names: dict[Symbol, str] = {}
        self._outputs = ""
        self._packed_at: dict[str, int] = {}

    def __str__(self) -> str:
        return "\n".join(self._lines)

    def add_function(self, name: str, trace: Trace) -> None:
        """One pass of a trace, on the state's own arrays."""
        with self._function(name, _rows_used(trace)):
            self._add_trace(trace, "%row")

    def add_stretch(self, name: str, step: Trace, output: Trace) -> None:
        """Many steps for one group of lanes before the next, on a copy that fits the cache."""
        used = _rows_used(step, output)
        with self._function(name, used):
            self._lines += [
                f"%packed = {self._address(PACKED)}",
                f"%wanted = {self._address(WANTED)}",
            ]
            used.pop(OUTPUTS, None)
            for array, rows in used.items():
                self._packed_at[array] = self.packed_rows
                self.packed_rows += rows
                self._add_copy(array, rows, inwards=True)
            with self._loop("%count") as done:
                self._add_trace(step, "")
                row = self._assign(f"add i64 %row, {done}")
                flag = self._assign(f"getelementptr i8, ptr %wanted, i64 {row}")
                flag = self._assign(f"icmp ne i8 {self._assign(f'load i8, ptr {flag}')}, 0")
                self._lines += [f"br i1 {flag}, label %output, label %onward", "output:"]
                self._add_trace(output, row)
                self._lines += ["br label %onward", "onward:"]
            for array in dict.fromkeys(cell.array for cell in step.results):
                self._add_copy(array, used[array], inwards=False)
        self._packed_at = {}

    @contextmanager
    def _function(self, name: str, arrays: Iterable[str]) -> Iterator[None]:
        self._lines.append(f"define void @{name}(ptr %addresses, i64 %row, i64 %count) nounwind {{")
        with self._loop(str(self._width // self._group)) as group:
            for array in arrays:
                base = self._assign(self._address(array))
                first = f"getelementptr {self._type}, ptr {base}, i64 {group}"
                self._lines.append(f"%array{self.arrays[array]} = {first}")
            yield
        self._lines += ["ret void", "}"]

    @contextmanager
    def _loop(self, count: str) -> Iterator[str]:
        """Runs at least once. Gives the name of its counter."""
        k = len(self._lines)
        self._lines += [f"br label %before{k}", f"before{k}:", f"br label %body{k}", f"body{k}:"]
        self._lines.append(f"%turn{k} = phi i64 [0, %before{k}], [%next{k}, %latch{k}]")
        yield f"%turn{k}"
        self._lines += [f"br label %latch{k}", f"latch{k}:", f"%next{k} = add i64 %turn{k}, 1"]
        more = self._assign(f"icmp ult i64 %next{k}, {count}")
        self._lines += [f"br i1 {more}, label %body{k}, label %after{k}", f"after{k}:"]

    def _address(self, array: str) -> str:
        place = self.arrays.setdefault(array, len(self.arrays))
        return f"load ptr, ptr {self._assign(f'getelementptr ptr, ptr %addresses, i64 {place}')}"

    def _add_copy(self, array: str, rows: int, inwards: bool) -> None:
        with self._loop(str(rows)) as row:
            first = self._pointer(Cell(array, 0))
            packed = self._assign(f"getelementptr {self._type}, ptr {first}, i64 {row}")
            own = self._row_of(f"%array{self.arrays[array]}", row)
            source, target = (own, packed) if inwards else (packed, own)
            value = self._assign(f"load {self._type}, ptr {source}, align 8")
            self._lines.append(f"store {self._type} {value}, ptr {target}, align 8")

    def _add_trace(self, trace: Trace, row: str) -> None:
        if any(cell.array == OUTPUTS for cell in trace.results):
            first = self._assign(f"mul i64 {row}, {self._probes}")
            self._outputs = self._row_of(f"%array{self.arrays[OUTPUTS]}", first)
        for work in _schedule(trace):
            if isinstance(work, Symbol):
                self._names[work] = self._assign(self._expression(work))
            else:
                value = self._typed(trace.results[work])
                self._lines.append(f"store {value}, ptr {self._pointer(work)}, align 8")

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
        array, row = cell
        if array in self._packed_at:
            place = self._packed_at[array] + row
            return self._assign(f"getelementptr {self._type}, ptr %packed, i64 {place}")
        return self._row_of(
            self._outputs if array == OUTPUTS else f"%array{self.arrays[array]}", row
        )

    def _row_of(self, array: str, row: int | str) -> str:
        return self._assign(f"getelementptr [{self._width} x double], ptr {array}, i64 {row}")

    def _operand(self, value: Any) -> str:
        if isinstance(value, Symbol):
            return self._names[value]
        bits = f"0x{struct.pack('>d', value).hex().upper()}"
        return bits if self._group == 1 else f"<{', '.join([f'double {bits}'] * self._group)}>"

    def _typed(self, value: Any) -> str:
        return f"{self._type} {self._operand(value)}"


def _rows_used(*traces: Trace) -> dict[str, int]:
    rows: dict[str, int] = {}
    for array, row in (cell for trace in traces for cell in (*trace.loads, *trace.results)):
        rows[array] = max(rows.get(array, 0), row + 1)
    return rows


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
