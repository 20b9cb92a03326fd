"""The exact median of |x|. Counting in vectors halves a range of values until few are left."""

import numpy as np

from ._jit import Array, helper
from .simd import any_lane, lane_max, lane_sum, lanes, load_padded, magnitude, maximum, splat, where

_FEW = 32


@helper
def _count_below(x: Array, limit: float) -> int:
    width, one = lanes(x), splat(x, 1)
    c0 = c1 = splat(x, 0)
    for at in range(0, len(x), 2 * width):
        c0 += where(magnitude(load_padded(x, at, np.inf)) < limit, one, 0)
        c1 += where(magnitude(load_padded(x, at + width, np.inf)) < limit, one, 0)
    return int(lane_sum(c0 + c1))  # exact up to 2**24 values, the longest denoising window


@helper
def _ranked(x: Array, rank: int, few: Array) -> float:
    width, total = lanes(x), splat(x, 0)
    for at in range(0, len(x), width):
        total += magnitude(load_padded(x, at, 0))
    # No median exceeds twice the mean.
    low, high = x.dtype.type(np.finfo(x.dtype).tiny), x.dtype.type(3 * lane_sum(total) / len(x))
    n_under, n_within = _count_below(x, low), _count_below(x, high)
    if n_under > rank or n_within <= rank:
        return 0.0
    while n_within - n_under > _FEW:
        middle = x.dtype.type((low + high) / 2)
        if not low < middle < high:
            return low
        count = _count_below(x, middle)
        if count > rank:
            high, n_within = middle, count
        else:
            low, n_under = middle, count
    n_few = 0
    for start in range(0, len(x), width):
        size = magnitude(load_padded(x, start, np.inf))
        if any_lane(where(size < low, np.inf, size) < high):
            for sample in x[start : start + width]:
                if low <= abs(sample) < high:
                    place, n_few = n_few, n_few + 1
                    while place and few[place - 1] > abs(sample):
                        few[place], place = few[place - 1], place - 1
                    few[place] = abs(sample)
    return few[rank - n_under]


@helper
def median_magnitude(x: Array, work: Array) -> float:
    """`work` is scratch, at least as long as `x`."""
    upper = _ranked(x, len(x) // 2, work)
    if len(x) % 2 or _count_below(x, upper) < len(x) // 2:
        return upper
    lower = splat(x, 0)
    for at in range(0, len(x), lanes(x)):
        size = magnitude(load_padded(x, at, 0))
        lower = maximum(where(size < upper, size, 0), lower)
    return (lane_max(lower) + upper) / 2
