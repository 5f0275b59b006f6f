"""The inner loop of every linear method, written in LLVM's vectors.

Left to the auto-vectoriser it is several times slower, and ends in a scalar remainder loop.
Here every output takes the same instructions, wherever it falls in a block.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

OUTPUTS = 16


@intrinsic
def convolve(_: Any, parts: Any, window: Any, start: Any, sums: Any) -> Any:
    """sums[part, k] = sum over tap of parts[tap, part] * window[start + k + tap], k < OUTPUTS.

    There are two parts. The arrays are contiguous float64, and no bound is checked.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        taps, samples, results = (
            context.make_array(signature.args[index])(context, builder, arguments[index])
            for index in (0, 1, 3)
        )
        vector = ir.VectorType(ir.DoubleType(), OUTPUTS)
        first_lane = ir.Constant(ir.VectorType(ir.IntType(32), OUTPUTS), None)
        multiply_add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{OUTPUTS}f64"
        )

        def vector_at(array: Any, offset: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())

        totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(2)]
        with cgutils.for_range(builder, builder.extract_value(taps.shape, 0)) as loop:
            values = builder.load(
                vector_at(samples, builder.add(arguments[2], loop.index)), align=8
            )
            row = builder.gep(taps.data, [builder.add(loop.index, loop.index)])
            for part, total in enumerate(totals):
                tap = builder.load(builder.gep(row, [cgutils.intp_t(part)]))
                spread = builder.insert_element(vector(None), tap, cgutils.int32_t(0))
                spread = builder.shuffle_vector(spread, spread, first_lane)
                builder.store(
                    builder.call(multiply_add, [spread, values, builder.load(total)]), total
                )
        for part, total in enumerate(totals):
            target = vector_at(results, cgutils.intp_t(part * OUTPUTS))
            builder.store(builder.load(total), target, align=8)

    return types.void(parts, window, types.intp, sums), generate
