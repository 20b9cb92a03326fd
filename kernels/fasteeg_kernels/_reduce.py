"""Sums and extremes of one contiguous signal. Several accumulators hide the latency of each."""

import numpy as np

from ._jit import Array, helper, inline, kernel
from .simd import (
    lane_max,
    lane_sum,
    lanes,
    load,
    load_padded,
    magnitude,
    maximum,
    minimum,
    splat,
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


@inline
def mean_and_range(x: Array) -> tuple[float, float, float]:
    """Summed about the first sample: exact for a constant, and unharmed by an offset."""
    width, origin = lanes(x), x[0]
    s0 = s1 = splat(x, 0)
    low = high = splat(x, origin)
    for at in range(0, len(x), 2 * width):
        x0, x1 = load_padded(x, at, origin), load_padded(x, at + width, origin)
        s0, s1 = s0 + (x0 - origin), s1 + (x1 - origin)
        low, high = minimum(minimum(x0, x1), low), maximum(maximum(x0, x1), high)
    mean = np.float64(origin) + np.float64(lane_sum(s0 + s1)) / len(x)
    return mean, -np.float64(lane_max(0 - low)), np.float64(lane_max(high))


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
