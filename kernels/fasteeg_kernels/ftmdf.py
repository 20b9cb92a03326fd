"""Derivatives of the Fourier magnitude, fused with cepstral smoothing and resynthesis.

Layout: X, Y and Z, the spectra of x, n·x and n²·x, are rows in the order of `_real_fft`. All else
is one value per point in that order, so nothing is sorted unless a spectrum is the result.
"""

import numpy as np

from . import _real_fft
from ._elementary import exp, inverse_sqrt, log
from ._jit import Array, allocating, helper, kernel
from ._real_fft import RealPlan, work_size
from ._reduce import dot, peak
from ._units import rescale, standardise
from .simd import (
    lane_max,
    lane_sum,
    lanes,
    load,
    load_padded,
    magnitude,
    maximum,
    scratch,
    splat,
    sqrt,
    store,
    store_clipped,
    where,
)

__all__: list[str] = []

# The logarithm sees no bin below this share of the peak. It is above float32's rounding, so that an
# exactly zero bin, such as the mean's, tilts both precisions alike.
CEPSTRUM_FLOOR = 1e-6
_TINY = float(np.finfo(np.float32).tiny)


@helper
def _cepstral_envelope(
    levels: Array, plan: RealPlan, n_cepstra: int, turned: Array, out: Array
) -> None:
    """Cut `levels` to its first cepstral coefficients: each is one dot product with cos(kω)."""
    width = lanes(out)
    for k in range(n_cepstra):
        phasors = plan.phasors if k < 2 else turned
        total = splat(out, 0)
        for at in range(0, len(out), width):
            weighted = load(levels, at) * load(plan.shares, 2 * at)
            total += weighted * load(phasors, 2 * at) if k else weighted
        coefficient = lane_sum(total)
        if k == 0:
            out[:] = coefficient
            continue
        mirrored = splat(out, coefficient if 2 * k == plan.n_fft else 2 * coefficient)
        for at in range(0, len(out), width):
            store(out, at, load(out, at) + mirrored * load(phasors, 2 * at))
        if k + 1 < n_cepstra:
            _real_fft.multiply_rows(phasors, plan.phasors, len(turned), turned)


@allocating
def _buffers(n_times: int, plan: RealPlan, dtype: object) -> tuple[Array, Array, Array, Array]:
    n_items = len(plan.shares)
    spectra = scratch(3 * n_items, dtype).reshape(3, n_items)
    points = scratch(3 * n_items // 2, dtype).reshape(3, n_items // 2)
    padded = n_times + -n_times % 16
    series = scratch(3 * padded, dtype).reshape(3, padded)
    # Centring n changes no result, and keeps float32 accurate.
    for n in range(padded):
        series[2, n] = (n - (n_times - 1) / 2) / n_times
    return spectra, points, series, scratch(work_size(plan), dtype)


@helper
def _differentiate(
    n_times: int,
    plan: RealPlan,
    order: int,
    n_cepstra: int,
    buffers: tuple[Array, Array, Array, Array],
) -> None:
    """From the signal in series[0], leave X in spectra[0] and the derivative in points[0]."""
    spectra, points, series, work = buffers
    x, y, z, width = spectra[0], spectra[1], spectra[2], lanes(work)
    derivative, levels, envelope = points[0], points[1], points[2]
    source, weighted, ramp = series[0][:n_times], series[1][:n_times], series[2]
    for power_of_n in range(order + 1):
        if power_of_n:
            for at in range(0, n_times, width):
                store_clipped(weighted, at, load_padded(source, at, 0) * load(ramp, at))
            source = weighted
        _real_fft.forward(source, plan, work, spectra[power_of_n])

    loudest = splat(work, 0)
    for at in range(0, len(levels), width):
        x_re, x_im = load(x, 2 * at), load(x, 2 * at + width)
        y_re, y_im = load(y, 2 * at), load(y, 2 * at + width)
        power = x_re * x_re + x_im * x_im
        if order == 1:
            store(derivative, at, x_re * y_im - x_im * y_re)
        else:
            along_y = x_re * y_re + x_im * y_im
            along_z = x_re * load(z, 2 * at) + x_im * load(z, 2 * at + width)
            store(derivative, at, along_y * along_y - power * along_z)
        store(levels, at, power)
        loudest = maximum(power, loudest)

    floor = lane_max(loudest) * (CEPSTRUM_FLOOR if n_cepstra else np.finfo(work.dtype).eps) ** 2
    if n_cepstra:
        for at in range(0, len(levels), width):
            store(levels, at, log(maximum(load(levels, at), floor)))
        _cepstral_envelope(levels, plan, n_cepstra, y, envelope)
        for at in range(0, len(levels), width):
            store(derivative, at, load(derivative, at) * exp(load(envelope, at) * (0.5 - order)))
    else:
        for at in range(0, len(levels), width):
            power = maximum(load(levels, at), floor)
            divisor = sqrt(power) if order == 1 else sqrt(power) * power
            store(derivative, at, load(derivative, at) / divisor)


@kernel
def derivative(signals: Array, plan: RealPlan, order: int, n_cepstra: int, out: Array) -> None:
    """The derivative of order 1 or 2 on the rfft grid; exact where `n_cepstra` is 0."""
    n_times = signals.shape[1]
    buffers = _buffers(n_times, plan, out.dtype)
    values, signal = buffers[1][0], buffers[2][0][:n_times]
    for row in range(len(signals)):
        size = np.float64(peak(signals[row]))
        if size < np.finfo(np.float64).tiny:
            out[row] = 0
            continue
        rescale(signals[row], 1 / size, 0.0, signal)
        _differentiate(n_times, plan, order, n_cepstra, buffers)
        gain = size * n_times if order == 1 else size * n_times * n_times
        mirrored_gain = -gain if order == 1 else gain
        for point, bin_ in enumerate(plan.bins):
            out[row, abs(bin_)] = values[point] * (mirrored_gain if bin_ < 0 else gain)


@kernel
def denoise(signals: Array, plan: RealPlan, order: int, n_cepstra: int, out: Array) -> None:
    """Give each row the absolute derivative as its magnitude, keeping its phase and its units."""
    n_times, width = signals.shape[1], lanes(out)
    buffers = _buffers(n_times, plan, out.dtype)
    spectra, points, series, work = buffers
    x, values, noisy, cleaned = spectra[0], points[0], series[0][:n_times], series[1][:n_times]
    for row in range(len(signals)):
        gain, offset = standardise(signals[row], noisy)
        if gain == 0:
            rescale(signals[row], 1.0, 0.0, out[row])
            continue
        _differentiate(n_times, plan, order, n_cepstra, buffers)
        to_unit = 1 / max(peak(values), _TINY)
        for at in range(0, len(values), width):
            real, imag = load(x, 2 * at), load(x, 2 * at + width)
            power = real * real + imag * imag
            ratio = magnitude(load(values, at)) * to_unit * inverse_sqrt(power)
            ratio = where(power > _TINY, ratio, 0)
            store(x, 2 * at, real * ratio)
            store(x, 2 * at + width, imag * ratio)
        _real_fft.inverse(x, plan, work, cleaned)
        energy = dot(cleaned, cleaned)
        fit = dot(cleaned, noisy) / energy if energy > 0 else 0.0
        rescale(cleaned, gain * fit, offset, out[row])
