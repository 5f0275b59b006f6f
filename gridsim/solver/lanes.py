"""A Numba type for SIMD lanes, so that one kernel source serves one case or many.

In compiled code, `array[row]` of a `LaneArray` is a vector with one value per lane. Vectors have
arithmetic, comparisons and the functions below; a plain number stands for itself in every lane.
No operation is reordered or fused implicitly, so a lane's result does not depend on the width.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    intrinsic,
    models,
    overload,
    register_model,
    typeof_impl,
    unbox,
)
from numpy.typing import ArrayLike

Vector = Any
"""What indexing a `LaneArray` gives in compiled code."""

_ALIGNMENT = 64
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)


class LaneArray:
    """Rows of one float per lane. Python reaches them as `values[row, lane]`.

    Compiled code gets only the address, and checks no bounds.
    """

    __slots__ = ("address", "values")

    def __init__(self, rows: int, width: int, fill: ArrayLike | None = 0.0) -> None:
        memory = np.empty(rows * width + _ALIGNMENT // 8)
        base = memory.__array_interface__["data"][0]
        skip = -base % _ALIGNMENT // 8
        self.values = memory[skip : skip + rows * width].reshape(rows, width)
        if fill is not None:
            self.values[...] = fill
        self.address = base + 8 * skip

    @classmethod
    def of(cls, values: np.ndarray) -> "LaneArray":
        return cls(values.shape[0], values.shape[1], values)

    def __getitem__(self, row: Any) -> Vector:
        return self.values[row]

    def __setitem__(self, row: Any, value: Vector) -> None:
        self.values[row] = value


class _Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"{type(self).__name__}({width})")

    def of(self, element: Any) -> Any:
        return element if self.width == 1 else ir.VectorType(element, self.width)


class ArrayType(_Lanes):
    pass


class VectorType(_Lanes):
    pass


class MaskType(_Lanes):
    pass


def _register_model(numba_type: type, llvm_type: Callable[[Any], Any]) -> None:
    @register_model(numba_type)
    class Model(models.PrimitiveModel):
        def __init__(self, manager: Any, lanes: Any) -> None:
            super().__init__(manager, lanes, llvm_type(lanes))


_register_model(ArrayType, lambda lanes: ir.DoubleType().as_pointer())
_register_model(VectorType, lambda lanes: lanes.of(ir.DoubleType()))
_register_model(MaskType, lambda lanes: lanes.of(ir.IntType(1)))


@typeof_impl.register(LaneArray)
def _typeof(array: LaneArray, _: Any) -> ArrayType:
    return ArrayType(array.values.shape[1])


@unbox(ArrayType)
def _unbox(_: Any, array: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(array, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), ir.DoubleType().as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _splat(builder: Any, lanes: _Lanes, scalar: Any) -> Any:
    if lanes.width == 1:
        return scalar
    empty = ir.Constant(lanes.of(scalar.type), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(lanes.of(_INT32), None))


def _vector(context: Any, builder: Any, lanes: _Lanes, value: Any, numba_type: Any) -> Any:
    if isinstance(numba_type, _Lanes):
        return value
    return _splat(builder, lanes, context.cast(builder, value, numba_type, types.float64))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    lanes = signature.args[0]
    row = context.cast(builder, arguments[1], signature.args[1], types.int64)
    first = builder.gep(arguments[0], [builder.mul(row, _INT64(lanes.width))])
    return builder.bitcast(first, lanes.of(ir.DoubleType()).as_pointer())


@intrinsic
def _load(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=8)

    return VectorType(array.width)(array, row), generate


@intrinsic
def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _vector(context, builder, array, arguments[2], value)
        builder.store(vector, _row_pointer(context, builder, signature, arguments), align=8)

    return types.void(array, row, value), generate


@overload(operator.getitem, jit_options={"forceinline": True})
def _getitem(array: Any, row: Any) -> Any:
    def implementation(array: Any, row: Any) -> Any:
        return _load(array, row)

    return implementation if isinstance(array, ArrayType) else None


@overload(operator.setitem, jit_options={"forceinline": True})
def _setitem(array: Any, row: Any, value: Any) -> Any:
    def implementation(array: Any, row: Any, value: Any) -> Any:
        _store(array, row, value)

    return implementation if isinstance(array, ArrayType) else None


def _lane_wise(result: Any, emit: Callable[..., Any], *operands: Any) -> Any:
    """The signature and code of an operation on vectors, masks and plain numbers."""
    lanes = next(operand for operand in operands if isinstance(operand, _Lanes))

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        pairs = zip(arguments, operands, strict=True)
        return emit(builder, *(_vector(context, builder, lanes, *pair) for pair in pairs))

    return result(lanes.width)(*operands), generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
        signature = ir.FunctionType(kind, [kind] * len(values))
        name_with_type = f"llvm.{name}.{suffix}"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, signature, name_with_type), values
        )

    return emit


def _define_binary(operations: tuple[Any, ...], result: type, emit: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _lane_wise(result, emit, left, right)

    def choose(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if isinstance(left, _Lanes) or isinstance(right, _Lanes) else None

    for operation in operations:
        overload(operation, jit_options={"forceinline": True})(choose)


def _define_unary(operation: Any, emit: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: Any, value: Any) -> Any:
        return _lane_wise(VectorType, emit, value)

    @overload(operation, jit_options={"forceinline": True})
    def choose(value: Any) -> Any:
        def implementation(value: Any) -> Any:
            return apply(value)

        return implementation if isinstance(value, VectorType) else None


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


_define_binary((operator.add, operator.iadd), VectorType, ir.IRBuilder.fadd)
_define_binary((operator.sub, operator.isub), VectorType, ir.IRBuilder.fsub)
_define_binary((operator.mul, operator.imul), VectorType, ir.IRBuilder.fmul)
_define_binary((operator.truediv,), VectorType, ir.IRBuilder.fdiv)
_define_binary((operator.and_,), MaskType, ir.IRBuilder.and_)
_define_binary((operator.or_,), MaskType, ir.IRBuilder.or_)
_define_binary((operator.lt,), MaskType, _comparison("<"))
_define_binary((operator.le,), MaskType, _comparison("<="))
_define_binary((operator.gt,), MaskType, _comparison(">"))
_define_binary((operator.ge,), MaskType, _comparison(">="))
_define_unary(operator.neg, ir.IRBuilder.fneg)
_define_unary(abs, _llvm("fabs"))
_define_unary(math.sqrt, _llvm("sqrt"))


@intrinsic
def muladd(_: Any, factor: Any, other: Any, addend: Any) -> Any:
    """factor * other + addend, in one instruction where the processor has it."""
    return _lane_wise(VectorType, _llvm("fmuladd"), factor, other, addend)


@intrinsic
def where(_: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    return _lane_wise(VectorType, ir.IRBuilder.select, mask, if_true, if_false)


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        bits = ir.IntType(mask.width)
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], bits), bits(0))

    return types.boolean(mask), generate


@intrinsic
def gather(_: Any, array: Any, rows: Any) -> Any:
    """Each lane's value from its own row; `rows` is a vector of whole numbers."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        base, width = arguments[0], array.width
        indices = builder.fptosi(arguments[1], array.of(_INT32))
        if width == 1:
            return builder.load(builder.gep(base, [indices]))
        result = ir.Constant(array.of(ir.DoubleType()), ir.Undefined)
        for lane in map(_INT32, range(width)):
            row = builder.zext(builder.extract_element(indices, lane), _INT64)
            offset = builder.add(builder.mul(row, _INT64(width)), _INT64(lane.constant))
            result = builder.insert_element(result, builder.load(builder.gep(base, [offset])), lane)
        return result

    return VectorType(array.width)(array, rows), generate


@intrinsic
def call_address(_: Any, address: Any, array: Any, first: Any, second: Any) -> Any:
    """Call the machine code at an address with an array's data and two whole numbers."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type, _INT64, _INT64])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [data, *arguments[2:]])

    return types.void(address, array, types.int64, types.int64), generate
