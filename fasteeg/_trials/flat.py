"""Channels that carry no signal: unplugged, or stuck at the amplifier's rail."""

from typing import NamedTuple

import numpy as np

from fasteeg_kernels._trials.stuck import survey

from .._core.arrays import Array, for_kernel, working_dtype
from .._core.timeline import runs

_FLAT_SHARE = 1e-3  # of the typical range
_LARGEST_TYPICAL = 100.0  # µV
_ROUNDING = 1e-9  # of the loud signals' range: what a filter leaves of a constant lies far below


def _runs(signal: Array, least: int) -> Array:
    """Rows of (start, stop) for each run of at least `least` equal samples."""
    equal = runs(signal[1:] == signal[:-1]) + np.array([0, 1])
    return equal[equal[:, 1] - equal[:, 0] >= least]


def _may_have_run(signals: Array, least: int) -> Array:
    """Any such run covers three neighbours among these few samples."""
    probes = signals[..., :: max(least // 3, 1)]
    is_same = probes[..., 1:] == probes[..., :-1]
    return np.asarray((is_same[..., 1:] & is_same[..., :-1]).any(axis=-1))


class Extremes(NamedTuple):
    low: Array  # NaN for a signal that is not finite
    high: Array
    is_stuck: Array  # it holds one value, or sits at its extremes, for a quarter of the time


def extremes_of_windows(samples: Array, starts: Array, length: int) -> Extremes:
    """`starts`, of any shape, count through all of `samples` in C order."""
    flat = for_kernel(samples, working_dtype(samples.dtype)).reshape(-1)
    found, stuck = np.empty((2, starts.size), flat.dtype), np.empty(starts.size, bool)
    survey(flat, for_kernel(starts, np.intp).reshape(-1), length, found, stuck)
    return Extremes(*(each.reshape(starts.shape) for each in (*found, stuck)))


def extremes(signals: Array) -> Extremes:
    """Of each of `(..., n_times)`."""
    starts = np.arange(0, signals.size, signals.shape[-1]).reshape(signals.shape[:-1])
    return extremes_of_windows(signals, starts, signals.shape[-1])


def least_range(ranges: Array, threshold: float) -> float:
    """The peak-to-peak range below which a signal is flat beside these, in their own unit."""
    live = ranges[np.isfinite(ranges) & (ranges > 0)]
    if not live.size:
        return 0.0
    typical = np.median(live[live > _ROUNDING * np.quantile(live, 0.95, method="lower")])
    return _FLAT_SHARE * min(float(typical), threshold, _LARGEST_TYPICAL)


def keep_flat(signals: Array, taps: Array, filtered: Array) -> None:
    """Where a FIR filter saw only one value, replace the FFT's rounding noise by the exact result.

    That noise would pass for a signal, with a phase of its own. Both arrays are (signal, time).
    """
    n_times, reach, gain = signals.shape[1], len(taps) // 2, taps.sum()
    least = min(reach + 1, n_times)  # at an end, the mirrored samples continue a run
    for row in np.flatnonzero(_may_have_run(signals, least)):
        for start, stop in _runs(signals[row], least).tolist():
            inner = slice(start and start + reach, stop if stop == n_times else stop - reach)
            filtered[row, inner] = signals[row, start] * gain
