"""Sums and extremes of one contiguous signal. Several accumulators hide the latency of each."""

import numpy as np

from ._jit import Array, helper, kernel
from .simd import (
    lane_max,
    lane_sum,
    lanes,
    load,
    load_padded,
    magnitude,
    maximum,
    splat,
    store_clipped,
    where,
)


@helper
def dot(a: Array, b: Array) -> float:
    width = lanes(a)
    bulk = len(a) - len(a) % (4 * width)
    s0 = s1 = s2 = s3 = splat(a, 0)
    for at in range(0, bulk, 4 * width):
        s0 += load(a, at) * load(b, at)
        s1 += load(a, at + width) * load(b, at + width)
        s2 += load(a, at + 2 * width) * load(b, at + 2 * width)
        s3 += load(a, at + 3 * width) * load(b, at + 3 * width)
    for at in range(bulk, len(a), width):
        s0 += load_padded(a, at, 0) * load_padded(b, at, 0)
    return lane_sum((s0 + s1) + (s2 + s3))


@helper
def mean(x: Array) -> float:
    """Summed about the first sample: exact for a constant, and unharmed by an offset."""
    width, origin = lanes(x), x[0]
    s0 = s1 = splat(x, 0)
    for at in range(0, len(x), 2 * width):
        s0 += load_padded(x, at, origin) - origin
        s1 += load_padded(x, at + width, origin) - origin
    return np.float64(origin) + np.float64(lane_sum(s0 + s1)) / len(x)


@helper
def peak(x: Array) -> float:
    """The largest absolute value."""
    width = lanes(x)
    p0 = p1 = splat(x, 0)
    for at in range(0, len(x), 2 * width):
        p0 = maximum(magnitude(load_padded(x, at, 0)), p0)
        p1 = maximum(magnitude(load_padded(x, at + width, 0)), p1)
    return lane_max(maximum(p0, p1))


@helper
def is_finite(x: Array) -> bool:
    width = lanes(x)
    s0 = s1 = splat(x, 0)
    for at in range(0, len(x), 2 * width):
        s0 += load_padded(x, at, 0) * 0  # NaN for NaN and infinity, else zero
        s1 += load_padded(x, at + width, 0) * 0
    return lane_sum(s0 + s1) == 0


@kernel
def all_finite(signals: Array) -> bool:
    return is_finite(signals.reshape(-1))


@helper
def _select(values: Array, rank: int, spare: Array) -> float:
    """Quickselect with no branch on the data: every value is written to both sides."""
    count = len(values)
    seed = np.uint64(count)
    while True:
        seed = seed * np.uint64(6364136223846793005) + np.uint64(1)
        pivot = values[np.intp((seed >> np.uint64(32)) % np.uint64(count))]
        below = above = np.uint64(0)
        for at in range(count):
            value = values[at]
            values[below], spare[above] = value, value
            below += np.uint64(value < pivot)
            above += np.uint64(value > pivot)
        n_below, n_above = int(np.intp(below)), int(np.intp(above))
        if rank < n_below:
            count = n_below
        elif rank >= count - n_above:
            rank, count = rank - count + n_above, n_above
            values, spare = spare, values
        else:
            return pivot


@helper
def median_magnitude(x: Array, work: Array, spare: Array) -> float:
    """The median of |x|. The two scratch arrays are at least as long as `x`."""
    width, middle = lanes(x), len(x) // 2
    for at in range(0, len(x), width):
        store_clipped(work, at, magnitude(load_padded(x, at, 0)))
    upper = _select(work[: len(x)], middle, spare)
    if len(x) % 2:
        return upper
    one, n_below, lower = splat(x, 1), splat(x, 0), splat(x, 0)
    for at in range(0, len(x), width):
        size = magnitude(load_padded(x, at, upper))
        n_below += where(size < upper, one, 0)
        lower = maximum(where(size < upper, size, 0), lower)
    return (lane_max(lower) + upper) / 2 if lane_sum(n_below) == middle else upper
