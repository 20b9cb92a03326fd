"""The Wiener denoiser: gain max(1 − noise / S, 0), with S the smoothed periodogram.

Layout: spectra are rows in the order of `real_fft`. Smoothing needs neighbours, so the power is
summed up bin by bin in float64, with a margin on both sides; any average is then the difference of
two vectors. The gain is gathered back from an array by bin.
"""

import numpy as np

from .._base.jit import Array, helper, inline, kernel
from .._base.reduce import mean_and_range
from .._base.simd import (
    WIDE_LANES,
    Vec,
    lane_max,
    lane_sum,
    lanes,
    load,
    load_padded,
    load_scaled,
    load_wide,
    maximum,
    prefetch,
    scratch,
    splat,
    store,
    store_clipped,
    where,
)
from .._fft import real_fft
from .._fft.real_fft import RealPlan, work_size
from .drift import end_line, steady_power
from .noise_floor import band_levels, floor_and_noise
from .units import rescale
from .wiener_plan import WienerPlan

_LANE_NUMBERS = np.arange(WIDE_LANES, dtype=np.float64)
# The gain for a signal that is all noise. A constant would pass for a dead channel in later steps.
_TRACE = 1e-4
_TINY = float(np.finfo(np.float64).tiny)


@helper
def _remove_line(
    signal: Array, mean: float, start: float, slope: float, scale: float, out: Array
) -> float:
    """Also scale the signal, and return its variance with the line still in."""
    line, energy = load(_LANE_NUMBERS, 0) * slope + start, splat(_LANE_NUMBERS, 0)
    for at in range(0, len(out), WIDE_LANES):
        samples = load_wide(signal, at, signal[0])
        store_clipped(out, at, (samples - (line + at * slope)) * scale)
        deviations = (samples - mean) * scale
        energy += deviations * deviations
    past_the_end = -len(out) % WIDE_LANES * ((signal[0] - mean) * scale) ** 2
    return (lane_sum(energy) - past_the_end) / len(out)


@helper
def _restore_line(signal: Array, start: float, slope: float, gain: float, out: Array) -> None:
    line = load(_LANE_NUMBERS, 0) * slope + start
    for at in range(0, len(out), WIDE_LANES):
        store_clipped(out, at, load_wide(signal, at, 0) * gain + (line + at * slope))


@helper
def _square(spectrum: Array, power: Array, ahead: Array) -> None:
    """The power of each point. `ahead` is fetched from main memory meanwhile."""
    for at in range(0, len(power), lanes(power)):
        real, imag = load(spectrum, 2 * at), load(spectrum, 2 * at + lanes(power))
        store(power, at, real * real + imag * imag)
        prefetch(ahead, 2 * at)
        prefetch(ahead, 2 * at + lanes(power))


@helper
def _accumulate(power: Array, plan: WienerPlan, running: Array) -> None:
    """Item `reaches[0] + k` becomes the sum of the bins below k. Pairs halve the chain of sums."""
    points, sums, total = plan.points, running[plan.reaches[0] + 1 :], 0.0
    for pair in range(len(points) // 2):
        k = np.uint64(2 * pair)
        first, second = np.float64(power[points[k]]), np.float64(power[points[k + np.uint64(1)]])
        sums[k] = total + first
        total += first + second
        sums[k + np.uint64(1)] = total
    for past in range(len(points) - 1, len(sums)):
        sums[past] = total + power[points[-1]]


@inline
def _average(running: Array, plan: WienerPlan, which: int, at: int) -> Vec:
    centre, reach = plan.reaches[0] + at, plan.reaches[which]
    total = load(running, centre + reach + 1) - load(running, centre - reach)
    return total * load(plan.weights[which], at)


@inline
def _refined(wider: Vec, running: Array, plan: WienerPlan, which: int, at: int) -> Vec:
    local, limit = _average(running, plan, which, at), plan.limits[which]
    return where(local > wider * limit, local, where(local * limit < wider, local, wider))


@helper
def _smooth(running: Array, plan: WienerPlan, smooth: Array) -> None:
    for at in range(0, len(smooth), WIDE_LANES):
        power = _refined(_average(running, plan, 0, at), running, plan, 1, at)
        store(smooth, at, _refined(_refined(power, running, plan, 2, at), running, plan, 3, at))


@helper
def _gains(smooth: Array, noise: float, bins: Array, shares: Array, gains: Array) -> None:
    """Overwrites `smooth`."""
    least, most = splat(smooth, max(noise, _TINY)), splat(smooth, 0)
    for at in range(0, len(smooth), WIDE_LANES):
        gain = 1 - noise / maximum(load(smooth, at), least)
        most = maximum(gain, most)
        store(smooth, at, gain)
    if not lane_max(most):
        for at in range(0, len(smooth), WIDE_LANES):
            store(smooth, at, _TRACE)
    for point in range(len(gains)):
        gains[point] = smooth[bins[point]] * shares[point]


@helper
def _taper(signal: Array, taper: Array, out: Array) -> None:
    for at in range(0, len(signal), lanes(out)):
        store_clipped(out, at, load_scaled(signal, at, 1.0, out) * load_padded(taper, at, 0))


@kernel
def denoise(
    signals: Array,
    transform: RealPlan,
    rough: RealPlan,
    plan: WienerPlan,
    noise_std: float,
    out: Array,
    seen: Array,
) -> None:
    """A NaN `noise_std` is estimated, for which the float32 transform `rough` is enough.

    Neither transform may have a chirp or a wide step.
    `seen` has no rows, or gets for each signal its noise floor, the part of that which counts as
    noise, and S bin by bin: all as variances.
    """
    n_times, n_bins = signals.shape[1], plan.weights.shape[1]
    signal, work = scratch(n_times, out.dtype), scratch(work_size(transform), out.dtype)
    spectrum = scratch(2 * len(plan.bins), out.dtype)
    tapered, rough_work = scratch(n_times, np.float32), scratch(work_size(rough), np.float32)
    rough_spectrum = scratch(len(rough.phasors), np.float32)
    rough_power = scratch(len(rough.bins), np.float32)
    power, bands = scratch(len(plan.bins), out.dtype), scratch(plan.band_points.size, np.float32)
    smooth = scratch(n_bins, np.float64)
    running = scratch(n_bins + 2 * plan.reaches[0] + 1, np.float64)
    levels = scratch(plan.n_bands, np.float64)
    sums = running[plan.reaches[0] :][: len(plan.points) + 1]
    for at in range(plan.reaches[0] + 1):
        running[at] = 0
    for row in range(len(signals)):
        mean, low, high = mean_and_range(signals[row])
        size = max(high - mean, mean - low)
        if not (size >= _TINY and abs(mean) < np.inf):  # constant, or not finite
            rescale(signals[row], 1.0, 0.0 * mean, out[row])
            continue
        start, slope = end_line(signals[row], mean)
        variance = _remove_line(signals[row], mean, start, slope, 1 / size, signal)
        real_fft.forward_plain(signal, transform, work, spectrum)
        _square(spectrum, power, out[row])
        _accumulate(power, plan, running)
        _smooth(running, plan, smooth)
        floor = noise = (noise_std / size) ** 2
        if np.isnan(noise_std):
            _taper(signal, plan.taper, tapered)
            real_fft.forward_plain(tapered, rough, rough_work, rough_spectrum)
            _square(rough_spectrum, rough_power, signals[min(row + 1, len(signals) - 1)])
            band_levels(rough_power, plan.band_points, plan.exchanges, bands, levels)
            floor, noise = floor_and_noise(levels, n_times, variance, steady_power(sums, n_times))
        if len(seen):
            seen[row, 0], seen[row, 1] = floor * size * size, noise * size * size
            for k in range(len(plan.points)):
                seen[row, 2 + k] = smooth[k] * size * size
        _gains(smooth, noise, plan.bins, transform.shares, power)
        real_fft.inverse_plain(spectrum, power, transform, work, signal)
        _restore_line(signal, start, slope, size, out[row])
