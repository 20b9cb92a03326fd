"""The extremes of windows, and whether they rest there or on any one value.

Layout: vectors run along time. Windows lie anywhere in one flat array, so none is cut out first.
"""

import numpy as np

from .._base.jit import Array, helper, kernel
from .._base.reduce import mean_and_range
from .._base.simd import lane_sum, lanes, load_padded, splat, where

_STUCK_SHARE, _LEAST_STUCK = 4, 16  # a quarter of a window, and more samples than EEG repeats


@helper
def _n_between(x: Array, low: float, high: float) -> int:
    total, one = 0, splat(x, 1)
    for start in range(0, len(x), 1 << 16):  # few enough for float32 to count
        count = splat(x, 0)
        for at in range(start, min(start + (1 << 16), len(x)), lanes(x)):
            samples = load_padded(x, at, low)
            count += where(samples > low, where(samples < high, one, 0), 0)
        total += int(lane_sum(count))
    return total


@helper
def _has_run(x: Array, least: int) -> bool:
    """Any run of `least` equal samples covers one of every `least`."""
    for probe in range(least - 1, len(x), least):
        start, stop = probe, probe + 1
        while start > 0 and x[start - 1] == x[probe]:
            start -= 1
        while stop < len(x) and x[stop] == x[probe]:
            stop += 1
        if stop - start >= least:
            return True
    return False


@helper
def extremes_of(x: Array) -> tuple[float, float, bool]:
    """The lowest and highest value, which are NaN unless all are finite, and whether x is stuck."""
    mean, low, high = mean_and_range(x)
    if not abs(mean) < np.inf:
        low = high = np.nan
    least = max(len(x) // _STUCK_SHARE, _LEAST_STUCK)
    is_clipped = low < high and len(x) - _n_between(x, low, high) >= least
    return low, high, len(x) > 1 and (low == high or is_clipped or _has_run(x, least))


@kernel
def survey(samples: Array, starts: Array, length: int, extremes: Array, stuck: Array) -> None:
    """`extremes` is (low or high, window)."""
    for window in range(len(starts)):
        x = samples[starts[window] : starts[window] + length]
        extremes[0, window], extremes[1, window], stuck[window] = extremes_of(x)
