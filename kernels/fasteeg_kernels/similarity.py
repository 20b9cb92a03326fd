"""The search for the most similar trial.

Layout: epochs are (trial, channel, time) and vectors run along time. One stretch of one channel at
a time, the trials are scaled by their range into packed rows. Three donors, packed alike, then stay
in L1 while the trials pass by, three at a time, into nine accumulators: few enough for AVX2.
As |x − y| = 2 max(x, y) − x − y, a pair of samples costs one maximum and one multiply-add.
"""

import numpy as np

from ._jit import Array, helper, inline, kernel
from .simd import (
    Vec,
    lane_sum,
    lanes,
    load,
    load_padded,
    maximum,
    minimum,
    prefetch,
    scratch,
    splat,
    store,
    store_clipped,
    where,
)

__all__: list[str] = []

_STRETCH = 512
_ROW = _STRETCH + 16  # not a power of two, or all rows would compete for the same cache sets
_Three = tuple[Vec, Vec, Vec]


@helper
def _take_in(row: Array, copy: Array, low: Array, high: Array, ahead: tuple[Array, Array]) -> bool:
    """Copy `row` and, if it is finite, widen the ranges to hold it."""
    probe = splat(row, 0)
    for at in range(0, len(row), lanes(row)):
        samples = load_padded(row, at, 0)
        store_clipped(copy, at, samples)
        probe += samples * 0  # NaN for NaN and infinity, else zero
        prefetch(ahead[0], at)
    if lane_sum(probe) != 0:
        return False
    for at in range(0, len(row), lanes(row)):
        samples = load_padded(row, at, 0)
        store(low, at, minimum(samples, load(low, at)))
        store(high, at, maximum(samples, load(high, at)))
        prefetch(ahead[1], at)
    return True


@kernel
def survey(
    epochs: Array, members: Array, first: int, stop: int, copy: Array, missing: Array, out: Array
) -> None:
    """For channels [first, stop) of one group, find the gaps and each attribute's 1 / range.

    `missing` is (trial, channel) and `out` (channel, time). The pass also fills `copy`, unless that
    is empty. A range of zero gets the weight 0, so that its attribute scores 1.
    """
    n_times, width = epochs.shape[2], lanes(out)
    low, high = scratch(n_times + width, out.dtype), scratch(n_times + width, out.dtype)
    spare = scratch(n_times, out.dtype)
    for channel in range(first, stop):
        for at in range(0, n_times, width):
            store(low, at, np.inf)
            store(high, at, -np.inf)
        for i, trial in enumerate(members):
            following = _nth(members, i + 1)
            target = copy[trial, channel] if len(copy) else spare
            ahead = epochs[following, channel], copy[following, channel] if len(copy) else spare
            missing[trial, channel] = not _take_in(epochs[trial, channel], target, low, high, ahead)
        for at in range(0, n_times, width):
            extent = load(high, at) - load(low, at)
            store_clipped(out[channel], at, where(extent > np.finfo(out.dtype).tiny, 1 / extent, 0))


@helper
def _pack(samples: Array, origin: Array, weights: Array, row: Array, ahead: Array) -> float:
    """Write (samples − origin) · weights, padded with zeros, and return its sum."""
    total = splat(row, 0)
    for at in range(0, len(weights), lanes(row)):
        moved = load_padded(samples, at, 0) - load_padded(origin, at, 0)
        store(row, at, moved * load_padded(weights, at, 0))
        total += load(row, at)
        prefetch(ahead, at)
    return lane_sum(total)


@inline
def _add_maxima(sums: _Three, x: Vec, y: _Three) -> _Three:
    # The exact factor makes each sum a multiply-add, which runs beside the maximum, not after it.
    return (
        sums[0] + 4 * maximum(x, y[0]),
        sums[1] + 4 * maximum(x, y[1]),
        sums[2] + 4 * maximum(x, y[2]),
    )


@helper
def _sums_of_maxima(x: Array, y: Array, length: int, out: Array, ahead: Array) -> None:
    """Four times those of three packed rows of `x` with three of `y`."""
    zero = splat(x, 0)
    s0 = s1 = s2 = (zero, zero, zero)
    for at in range(0, length, lanes(x)):
        donors = load(y, at), load(y, at + _ROW), load(y, at + 2 * _ROW)
        s0 = _add_maxima(s0, load(x, at), donors)
        s1 = _add_maxima(s1, load(x, at + _ROW), donors)
        s2 = _add_maxima(s2, load(x, at + 2 * _ROW), donors)
        prefetch(ahead, at)
    for k in range(3):
        out[0, k], out[1, k], out[2, k] = lane_sum(s0[k]), lane_sum(s1[k]), lane_sum(s2[k])


@inline
def _nth(trials: Array, i: int) -> int:
    """Past the end, the last."""
    return trials[min(i, len(trials) - 1)]


@kernel
def distances(
    trials: Array,
    chosen: Array,
    missing: Array,
    pool: Array,
    donors: Array,
    channels: Array,
    origin: Array,
    weights: Array,
    out: Array,
) -> None:
    """out[i, j] = Σ weights · |trials[chosen[i]] − pool[donors[j]]| over the `channels` i has.

    `origin` is any complete trial of the group: subtracting it keeps an offset out of the sums.
    """
    x, y = scratch((len(chosen) + 2) * _ROW, pool.dtype), scratch(3 * _ROW, pool.dtype)
    x[:], out[:] = 0, 0
    present, x_sums = np.empty(len(chosen), np.intp), np.empty(len(chosen))
    y_sums, maxima = np.empty(3), np.empty((3, 3))
    for channel in channels:
        for time in range(0, weights.shape[1], _STRETCH):
            zero, scale, count = origin[channel][time:], weights[channel][time:][:_STRETCH], 0
            for i, trial in enumerate(chosen):
                if not missing[trial, channel]:
                    samples = trials[trial, channel][time:]
                    ahead = trials[_nth(chosen, i + 1), channel][time:]
                    x_sums[count] = _pack(samples, zero, scale, x[count * _ROW :], ahead)
                    present[count], count = i, count + 1
            for j in range(0, len(donors), 3):
                for k in range(3):
                    samples = pool[_nth(donors, j + k), channel][time:]
                    y_sums[k] = _pack(samples, zero, scale, y[k * _ROW :], samples)
                for i in range(0, count, 3):
                    ahead = pool[_nth(donors, j + 3 + min(i // 3, 2)), channel][time:]
                    _sums_of_maxima(x[i * _ROW :], y, len(scale), maxima, ahead)
                    for row in range(i, min(i + 3, count)):
                        for k in range(min(3, len(donors) - j)):
                            total = maxima[row - i, k] / 2 - x_sums[row] - y_sums[k]
                            out[present[row], j + k] += total
