"""White Gaussian noise: NumPy's stream for a seed, drawn several times as fast.

Bits come from PCG64 (O'Neill, 2014), and the ziggurat (Marsaglia and Tsang, 2000) shapes them.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gridsim.arrays import Floats
from gridsim.jit import kernel, kernel_step

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_LAYERS = 256
_TAIL = 3.6541528853610088  # where the tail starts, for that many layers of equal area

Generator = Any
"""PCG64's state and then its increment, each as a high and a low 64-bit word."""


class Noise:
    """What `numpy.random.default_rng(seed).standard_normal` gives, to rounding."""

    def __init__(self, seed: Sequence[int]) -> None:
        state = np.random.PCG64(seed).state["state"]
        words = [*divmod(state["state"], 2**64), *divmod(state["inc"], 2**64)]
        self._words = np.array(words, np.uint64)

    def add_to(self, samples: Floats, sigma: Floats) -> None:
        """In place, on the next [channel, sample]. Each sample's channels are drawn together."""
        _machine_code()(self._words, samples, sigma)


@cache
def _machine_code() -> Callable[..., None]:
    """Compiled once, for samples of any strides."""
    return _add.specialise(np.empty(4, np.uint64), np.empty((2, 4))[:, ::2], np.empty(2))


def _layer_edges() -> Floats:
    """Each layer's half width, from the peak's 0 down; last, the base's with its tail folded in."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    return np.array([0.0, *edges[::-1]])


# By layer, of which 0 is the base and 1 the top.
_EDGES = _layer_edges()
_WIDTH = np.concatenate([_EDGES[-1:], _EDGES[1:-1]])
_UNDER_CURVE = np.concatenate([[_TAIL], _EDGES[:-2]])
_DENSITY = np.exp(-(_EDGES**2) / 2)
# The ninth bit of a draw is its sign; looking it up spares a branch that cannot be predicted.
_SIGNED_UNIT = np.concatenate([_WIDTH, -_WIDTH]) / 2**52


@intrinsic
def _step(_: Any, high: Any, low: Any, add_high: Any, add_low: Any) -> Any:
    """state * multiplier + increment in 128 bits, for which Numba has no type."""

    def generate(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        state, increment = (
            builder.or_(builder.shl(builder.zext(upper, wide), wide(64)), builder.zext(lower, wide))
            for upper, lower in (words[:2], words[2:])
        )
        state = builder.add(builder.mul(state, wide(_MULTIPLIER)), increment)
        halves = [builder.trunc(half, word) for half in (builder.lshr(state, wide(64)), state)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(types.uint64, 2)(high, low, add_high, add_low), generate


@kernel_step
def _bits(generator: Generator) -> tuple[Generator, Any]:
    high, low = _step(*generator)
    mixed, turn = high ^ low, high >> np.uint64(58)
    bits = mixed >> turn | mixed << (-turn & np.uint64(63))
    return (high, low, generator[2], generator[3]), bits


@kernel_step
def _uniform(generator: Generator) -> tuple[Generator, float]:
    generator, bits = _bits(generator)
    return generator, np.int64(bits >> np.uint64(11)) / 2.0**53


@kernel_step
def _in_tail(generator: Generator) -> tuple[Generator, float]:
    while True:
        generator, first = _uniform(generator)
        generator, second = _uniform(generator)
        beyond = -math.log1p(-first) / _TAIL
        if -2 * math.log1p(-second) > beyond * beyond:
            return generator, _TAIL + beyond


@kernel_step
def _normal(generator: Generator) -> tuple[Generator, float]:
    while True:
        generator, bits = _bits(generator)
        layer, along = np.int64(bits) & 0xFF, np.int64(bits) >> 9 & (1 << 52) - 1
        value = along * _SIGNED_UNIT[np.int64(bits) & 0x1FF]
        if abs(value) < _UNDER_CURVE[layer]:
            return generator, value
        if layer == 0:
            generator, value = _in_tail(generator)
            return generator, -value if along & 0x100 else value
        generator, height = _uniform(generator)
        floor, ceiling = _DENSITY[layer], _DENSITY[layer - 1]
        if floor + (ceiling - floor) * height < math.exp(-0.5 * value * value):
            return generator, value


@kernel
def _add(words: Any, samples: Floats, sigma: Floats, _sources: int) -> None:
    generator = (words[0], words[1], words[2], words[3])
    for k in range(samples.shape[1]):
        for channel in range(len(sigma)):
            generator, value = _normal(generator)
            samples[channel, k] += sigma[channel] * value
    words[0], words[1] = generator[:2]
