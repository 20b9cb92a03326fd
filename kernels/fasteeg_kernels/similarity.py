"""The search for the most similar trial.

Layout: epochs are (trial, channel, time) and vectors run along time. One stretch of one channel of
three donors stays in L1 while the trials that have that channel pass by, three at a time, into nine
accumulators: few enough for AVX2's registers.
"""

import numpy as np

from ._jit import Array, helper, inline, kernel
from ._reduce import is_finite
from .simd import (
    Vec,
    lane_sum,
    lanes,
    load,
    load_padded,
    magnitude,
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
_Three = tuple[Vec, Vec, Vec]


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
    for channel in range(first, stop):
        for at in range(0, n_times, width):
            store(low, at, np.inf)
            store(high, at, -np.inf)
        for trial in members:
            row = epochs[trial, channel]
            missing[trial, channel] = not is_finite(row)
            if len(copy):
                target = copy[trial, channel]
                for at in range(0, n_times, width):
                    store_clipped(target, at, load_padded(row, at, 0))
            if not missing[trial, channel]:
                for at in range(0, n_times, width):
                    store(low, at, minimum(load_padded(row, at, 0), load(low, at)))
                    store(high, at, maximum(load_padded(row, at, 0), load(high, at)))
        for at in range(0, n_times, width):
            extent = load(high, at) - load(low, at)
            store_clipped(out[channel], at, where(extent > np.finfo(out.dtype).tiny, 1 / extent, 0))


@inline
def _add_gaps(sums: _Three, x: Vec, donors: _Three, weight: Vec) -> _Three:
    return (
        sums[0] + magnitude(x - donors[0]) * weight,
        sums[1] + magnitude(x - donors[1]) * weight,
        sums[2] + magnitude(x - donors[2]) * weight,
    )


@inline
def _across(sums: _Three) -> tuple[float, float, float]:
    return lane_sum(sums[0]), lane_sum(sums[1]), lane_sum(sums[2])


@helper
def _block(
    x: tuple[Array, ...], y: tuple[Array, ...], weights: Array
) -> tuple[tuple[float, float, float], ...]:
    """Weighted city-block distances of three trials to three donors."""
    width, zero = lanes(weights), splat(weights, 0)
    s0 = s1 = s2 = (zero, zero, zero)
    bulk = len(weights) - len(weights) % width
    for at in range(0, bulk, width):
        donors, weight = (load(y[0], at), load(y[1], at), load(y[2], at)), load(weights, at)
        s0 = _add_gaps(s0, load(x[0], at), donors, weight)
        s1 = _add_gaps(s1, load(x[1], at), donors, weight)
        s2 = _add_gaps(s2, load(x[2], at), donors, weight)
    if bulk < len(weights):
        donors = load_padded(y[0], bulk, 0), load_padded(y[1], bulk, 0), load_padded(y[2], bulk, 0)
        weight = load_padded(weights, bulk, 0)
        s0 = _add_gaps(s0, load_padded(x[0], bulk, 0), donors, weight)
        s1 = _add_gaps(s1, load_padded(x[1], bulk, 0), donors, weight)
        s2 = _add_gaps(s2, load_padded(x[2], bulk, 0), donors, weight)
    return _across(s0), _across(s1), _across(s2)


@kernel
def distances(
    trials: Array,
    chosen: Array,
    missing: Array,
    pool: Array,
    donors: Array,
    weights: Array,
    out: Array,
) -> None:
    """out[i, j] = Σ weights · |trials[chosen[i]] − pool[donors[j]]| over the channels i has."""
    present = np.empty(len(chosen), np.intp)
    out[:] = 0
    for channel in range(trials.shape[1]):
        count = 0
        for i in range(len(chosen)):
            present[count] = i
            count += not missing[chosen[i], channel]
        for start in range(0, trials.shape[2], _STRETCH):
            span = slice(start, start + _STRETCH)
            for j in range(0, len(donors), 3):
                # A short block repeats its last row, and the extra sums are dropped.
                y = (
                    pool[donors[j], channel][span],
                    pool[donors[min(j + 1, len(donors) - 1)], channel][span],
                    pool[donors[min(j + 2, len(donors) - 1)], channel][span],
                )
                for i in range(0, count, 3):
                    x = (
                        trials[chosen[present[i]], channel][span],
                        trials[chosen[present[min(i + 1, count - 1)]], channel][span],
                        trials[chosen[present[min(i + 2, count - 1)]], channel][span],
                    )
                    sums = _block(x, y, weights[channel][span])
                    for di in range(min(3, count - i)):
                        for dj in range(min(3, len(donors) - j)):
                            out[present[i + di], j + dj] += sums[di][dj]
