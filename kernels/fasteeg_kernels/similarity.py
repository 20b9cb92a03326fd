"""The search for the most similar trial.

Layout: epochs are (trial, channel, time) and vectors run along time. One stretch of one channel at
a time, trials and donors are scaled by their range into packed rows. Three donors then stay in L1
while the trials pass by, three at a time, into nine accumulators: few enough for AVX2's registers.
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
def _take_in(row: Array, copy: Array, low: Array, high: Array) -> bool:
    """Copy `row` and, if it is finite, widen the ranges to hold it."""
    probe = splat(row, 0)
    for at in range(0, len(row), lanes(row)):
        samples = load_padded(row, at, 0)
        store_clipped(copy, at, samples)
        probe += samples * 0  # NaN for NaN and infinity, else zero
    if lane_sum(probe) != 0:
        return False
    for at in range(0, len(row), lanes(row)):
        samples = load_padded(row, at, 0)
        store(low, at, minimum(samples, load(low, at)))
        store(high, at, maximum(samples, load(high, at)))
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
        for trial in members:
            target = copy[trial, channel] if len(copy) else spare
            missing[trial, channel] = not _take_in(epochs[trial, channel], target, low, high)
        for at in range(0, n_times, width):
            extent = load(high, at) - load(low, at)
            store_clipped(out[channel], at, where(extent > np.finfo(out.dtype).tiny, 1 / extent, 0))


@helper
def _pack(samples: Array, origin: Array, weights: Array, row: Array) -> float:
    """Write (samples − origin) · weights, padded with zeros, and return its sum."""
    total = splat(row, 0)
    for at in range(0, len(weights), lanes(row)):
        scaled = (load_padded(samples, at, 0) - load_padded(origin, at, 0)) * load_padded(
            weights, at, 0
        )
        store(row, at, scaled)
        total += load(row, at)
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
def _sums_of_maxima(x: Array, n_x: int, y: Array, n_y: int, length: int, out: Array) -> None:
    """Four times those of every pair of packed rows, in whole blocks of three by three."""
    zero = splat(x, 0)
    for j in range(0, n_y, 3):
        for i in range(0, n_x, 3):
            s0 = s1 = s2 = (zero, zero, zero)
            for at in range(0, length, lanes(x)):
                at_x, at_y = i * _ROW + at, j * _ROW + at
                donors = load(y, at_y), load(y, at_y + _ROW), load(y, at_y + 2 * _ROW)
                s0 = _add_maxima(s0, load(x, at_x), donors)
                s1 = _add_maxima(s1, load(x, at_x + _ROW), donors)
                s2 = _add_maxima(s2, load(x, at_x + 2 * _ROW), donors)
            for k in range(3):
                out[i, j + k], out[i + 1, j + k] = lane_sum(s0[k]), lane_sum(s1[k])
                out[i + 2, j + k] = lane_sum(s2[k])


@kernel
def distances(
    trials: Array,
    chosen: Array,
    missing: Array,
    pool: Array,
    donors: Array,
    origin: Array,
    weights: Array,
    out: Array,
) -> None:
    """out[i, j] = Σ weights · |trials[chosen[i]] − pool[donors[j]]| over the channels i has.

    `origin` is any complete trial of the group: subtracting it keeps an offset out of the sums.
    """
    n_x, n_y = len(chosen) + 2, len(donors) + 2
    x, y = scratch(n_x * _ROW, pool.dtype), scratch(n_y * _ROW, pool.dtype)
    x[:], y[:], out[:] = 0, 0, 0
    present, x_sums, y_sums = np.empty(n_x, np.intp), np.empty(n_x), np.empty(n_y)
    maxima = np.empty((n_x, n_y))
    for channel in range(weights.shape[0]):
        for time in range(0, weights.shape[1], _STRETCH):
            span = slice(time, time + _STRETCH)
            zero, scale, count = origin[channel][span], weights[channel][span], 0
            for i, trial in enumerate(chosen):
                if not missing[trial, channel]:
                    x_sums[count] = _pack(
                        trials[trial, channel][span], zero, scale, x[count * _ROW :]
                    )
                    present[count] = i
                    count += 1
            for j, donor in enumerate(donors):
                y_sums[j] = _pack(pool[donor, channel][span], zero, scale, y[j * _ROW :])
            _sums_of_maxima(x, count, y, len(donors), len(scale), maxima)
            for i in range(count):
                for j in range(len(donors)):
                    out[present[i], j] += maxima[i, j] / 2 - x_sums[i] - y_sums[j]
