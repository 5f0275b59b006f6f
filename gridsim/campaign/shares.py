"""The numbers in [0, 1) behind each draw. They are hashes, so no library's release changes them."""

import hashlib
from functools import cache
from typing import Any

_SOBOL_BITS = 30
_MASK = 2**64 - 1
SPLIT_SHARES = {"train": 0.8, "validation": 0.1, "test": 0.1}


def _bits(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest()) >> 11


def random_share(seed: int, index: int, key: str) -> float:
    return _bits(f"{seed}/{index}/{key}") / 2**53


def latin_share(salt: str, draw: int, strata: int) -> float:
    """Each run of `strata` draws visits every stratum once, in an order of its own."""
    cube, place = divmod(draw, strata)
    stratum = _shuffled(f"{salt}/{cube}", place, strata)
    return min((stratum + _bits(f"{salt}/{cube}/{place}") / 2**53) / strata, 1 - 2**-53)


def _shuffled(salt: str, place: int, count: int) -> int:
    """A permutation that needs no table: a Feistel network, repeated until it lands in range."""
    half = max(((count - 1).bit_length() + 1) // 2, 2)
    while True:
        left, right = divmod(place, 1 << half)
        for turn in range(4):
            left, right = right, (left + _bits(f"{salt}/{turn}/{right}")) % (1 << half)
        if (place := left << half | right) < count:
            return place


def sobol_share(salt: str, draw: int, dimension: int) -> float:
    """Sobol's sequence under a random digital shift, which keeps its evenness."""
    point, gray = 0, draw ^ draw >> 1
    for bit in range(gray.bit_length()):
        if gray >> bit & 1:
            point ^= _directions(bit, 1 << max(dimension.bit_length(), 4))[dimension]
    return (point << 53 - _SOBOL_BITS ^ _bits(salt)) / 2**53


@cache
def _directions(bit: int, dimensions: int) -> list[int]:
    """The point whose number has only this bit in Gray's code."""
    from scipy.stats import qmc  # slow to import

    sequence = qmc.Sobol(dimensions, scramble=False, bits=_SOBOL_BITS)
    sequence.fast_forward(2 ** (bit + 1) - 1)
    return [round(share * 2**_SOBOL_BITS) for share in sequence.random(1)[0]]


def split_share(seed: int, index: Any) -> Any:
    """SplitMix64 of a case's number, or of an array of them as uint64."""
    x = ((index + 1) * 0x9E3779B97F4A7C15 + _bits(f"{seed}/split")) & _MASK
    x = ((x ^ x >> 30) * 0xBF58476D1CE4E5B9) & _MASK
    x = ((x ^ x >> 27) * 0x94D049BB133111EB) & _MASK
    return ((x ^ x >> 31) >> 11) / 2**53
