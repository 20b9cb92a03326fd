"""Bring a window `(channel, time)` into the form in which it is judged, and learn from many.

Such a window has no mains hum and no offsets, and its clean EEG has a spread of one in every
channel. Its missing channels hold zeros.
"""

import numpy as np

from ..._base.jit import Array, allocating, helper, kernel
from ..._base.median import median_magnitude
from ..._base.reduce import dot, mean_and_range, peak
from ..._base.simd import lanes, load, splat, store_clipped
from ..stuck import extremes_of
from .algebra import add, assign, fill
from .constants import Constants
from .smoothing import low_pass_columns, running_power, workspace

_CORRUPT = 1e25  # no recording has such a range in any unit, and its powers would overflow
_FLAT = 1e-6  # of the typical channel's range: what a filter leaves of a constant


@helper
def median(x: Array, work: Array) -> float:
    lowest, shifted = mean_and_range(x)[1], work[: len(x)]
    for t in range(len(x)):
        shifted[t] = x[t] - lowest
    return lowest + median_magnitude(shifted, work[len(x) :])


@allocating
def find_missing(signals: Array, is_missing: Array) -> None:
    """Which channels are flat, stuck or not finite in a window."""
    ranges = np.empty(len(signals))
    for channel in range(len(signals)):
        low, high, is_missing[channel] = extremes_of(signals[channel])
        ranges[channel] = high - low if high - low < _CORRUPT else 0.0
    least = _FLAT * median(ranges, workspace(len(ranges)))
    for channel in range(len(signals)):
        is_missing[channel] |= ranges[channel] <= least


@helper
def copy_without_hum(signal: Array, hum: Array, out: Array) -> None:
    """The rows of `hum` are orthonormal, and have no offset."""
    assign(out, 1.0, signal)
    for wave in range(len(hum)):
        add(out, -dot(hum[wave], out), hum[wave])


@helper
def standardise(
    x: Array, is_missing: Array, centre: Array, scale: Array, drifts: bool, work: Array
) -> None:
    for channel in range(len(x)):
        row, gain = x[channel], 1 / scale[channel]
        if is_missing[channel]:
            row[:] = 0.0
            continue
        offset = median(row, work) if drifts else centre[channel]
        for t in range(len(row)):
            row[t] = (row[t] - offset) * gain


@allocating
def level_of(x: Array) -> float:
    """How much louder than usual the EEG is: the power that three channels in four exceed.

    A channel's power is that of its second quietest quarter. An artefact spares some channels or
    most of the time. Drowsiness, a seizure or another head does not, and raises every limit.
    """
    size, powers = x.shape[1] // 4, np.empty(len(x))
    for channel in range(len(x)):
        least = second = np.inf
        for start in range(0, 4 * size, size):
            part = x[channel][start : start + size]
            power = dot(part, part) / size
            least, second = min(least, power), min(second, max(least, power))
        place = channel  # an insertion sort; all that is below one counts as one
        while place and powers[place - 1] > max(second, 1.0):
            powers[place], place = powers[place - 1], place - 1
        powers[place] = max(second, 1.0)
    return powers[(len(x) + 1) // 4]


@helper
def rescale(x: Array, gain: float) -> None:
    for channel in range(len(x)):
        assign(x[channel], gain, x[channel])


@helper
def loudest(x: Array, least: float, width: float, work: Array, power: Array, out: Array) -> None:
    """The running power of the loudest row at each time, or `least` if that is more."""
    out[:] = least
    for row in range(len(x)):
        if peak(x[row]) ** 2 > least:
            running_power(x[row], width, work, power)
            for t in range(len(out)):
                out[t] = max(out[t], power[t])


@kernel
def gather(
    windows: Array, hum: Array, step: int, out: Array, missing: Array, moments: Array
) -> None:
    """Keep every `step`-th sample. `moments` is `(window, channel, mean or standard deviation)`."""
    row, n_kept = np.empty(windows.shape[2]), out.shape[2]
    for window in range(len(windows)):
        find_missing(windows[window], missing[window])
        for channel in range(windows.shape[1]):
            kept = out[window, channel]
            if missing[window, channel]:
                kept[:] = 0.0
            else:
                copy_without_hum(windows[window, channel], hum, row)
                for t in range(n_kept):
                    kept[t] = row[np.uintp(t * step)]
            mean = mean_and_range(kept)[0]
            for t in range(n_kept):
                row[t] = kept[t] - mean
            moments[window, channel, 0] = mean
            moments[window, channel, 1] = np.sqrt(dot(row[:n_kept], row[:n_kept]) / n_kept)


@kernel
def standardise_all(
    windows: Array,
    missing: Array,
    centre: Array,
    scale: Array,
    drifts: bool,
    sfreq: float,
    constants: Constants,
    out: Array,
    loudness: Array,
) -> None:
    """`loudness` `(window, time)` is the loudest channel's power, where that is loud."""
    work, power = workspace(windows.shape[2]), np.empty(windows.shape[2])
    for window in range(len(windows)):
        x = out[window]
        for channel in range(len(x)):
            assign(x[channel], 1.0, windows[window, channel])
        standardise(x, missing[window], centre, scale, drifts, work)
        level = level_of(x)
        if level > 1:
            rescale(x, level**-0.5)
        loudest(x, constants.loud, constants.burst * sfreq, work, power, loudness[window])


@kernel
def fill_all(windows: Array, missing: Array, precision: Array) -> None:
    for window in range(len(windows)):
        fill(windows[window], missing[window], precision)


@helper
def _keep_bands(lows: Array, is_clean: Array, out: Array, first: int) -> int:
    """Store the clean samples from `first` on, and count them. The last of `lows` is whole."""
    place = first
    for t in range(len(is_clean)):
        if is_clean[t]:
            for at in range(0, lows.shape[2], lanes(lows[0, 0])):
                below = splat(lows[0, 0], 0)
                for band in range(len(lows)):
                    low = load(lows[band, t], at)
                    store_clipped(out[1 + band, place], at, low - below)
                    below = low
                store_clipped(out[0, place], at, below)
            place += 1
    return place - first


@kernel
def split_bands(windows: Array, is_clean: Array, edges: Array, out: Array) -> None:
    """The clean samples `(band, sample, channel)`: first whole, then from the slowest band up."""
    (_, n_channels, n_times), done = windows.shape, 0
    n_columns = n_channels + -n_channels % lanes(edges)
    lows, sums = np.zeros((len(edges) + 1, n_times, n_columns)), np.empty((n_times + 1, n_columns))
    whole = lows[len(edges)]
    for window in range(len(windows)):
        for channel in range(n_channels):
            for t in range(n_times):
                whole[t, channel] = windows[window, channel, t]
        for edge in range(len(edges)):
            low_pass_columns(whole, edges[edge], sums, lows[edge])
        done += _keep_bands(lows, is_clean[window], out, done)
