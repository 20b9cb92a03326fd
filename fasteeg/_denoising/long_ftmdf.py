"""`ftmdf` of one very long signal, on SciPy's FFT and in a third of the kernel's memory."""

import functools

import numpy as np

from fasteeg_kernels._denoising.ftmdf import CEPSTRUM_FLOOR

from .._core.arrays import Array, complex_dtype
from .._core.tiles import TILE_SAMPLES, spans


def _spectrum(signal: Array, peak: float, power: int, n_fft: int) -> Array:
    """Of the signal times n to that power. As in the kernel, both factors are at most 1."""
    from scipy import fftpack  # its transform works in place, unlike that of scipy.fft

    packed, n_times = np.zeros(n_fft + 2 - n_fft % 2, signal.dtype), len(signal)
    for part in spans(n_times, TILE_SAMPLES):
        ramp = (np.arange(part.start, part.stop) - (n_times - 1) / 2) / n_times
        packed[1:][part] = signal[part] / peak * ramp**power
    packed[1 : n_fft + 1] = fftpack.rfft(packed[1 : n_fft + 1], overwrite_x=True)
    packed[0], packed[1] = packed[1], 0
    return packed.view(complex_dtype(signal.dtype))


def _along(first: Array, second: Array) -> Array:
    return first.real * second.real + first.imag * second.imag


def _numerator(signal: Array, peak: float, n_fft: int, order: int, out: Array) -> Array:
    """Fill `out`, and return |X|²."""
    spectrum = functools.partial(_spectrum, signal, peak, n_fft=n_fft)
    x, y, parts = spectrum(0), spectrum(1), spans(len(out), TILE_SAMPLES)
    for part in parts:
        product = x[part].conj() * y[part]
        out[part] = product.imag if order == 1 else product.real**2
    del y
    if order == 2:
        z = spectrum(2)
        for part in parts:
            out[part] -= _along(x[part], x[part]) * _along(x[part], z[part])
        del z
    return _along(x, x)


def _smooth(power: Array, n_fft: int, n_cepstra: int) -> None:
    """In place: cut the logarithm to its first cepstral coefficients."""
    parts, floor = spans(len(power), TILE_SAMPLES), power.max() * CEPSTRUM_FLOOR**2
    levels = np.log(np.maximum(power, floor, out=power), out=power)
    levels[1 : (n_fft + 1) // 2] *= 2  # these bins have mirror images

    def wave(k: int, part: slice) -> Array:
        return np.cos(2 * np.pi * k / n_fft * np.arange(part.start, part.stop))

    cepstra = [
        sum(levels[part] @ wave(k, part) for part in parts) * (2 if 2 * k % n_fft else 1) / n_fft
        for k in range(n_cepstra)
    ]
    for part in parts:
        power[part] = np.exp(sum(size * wave(k, part) for k, size in enumerate(cepstra)))


def derivative(signal: Array, n_fft: int, order: int, n_cepstra: int, out: Array) -> None:
    """The derivative of order 1 or 2 on the rfft grid; exact where `n_cepstra` is 0."""
    peak = float(max(signal.max(), -signal.min()))
    if peak < np.finfo(signal.dtype).tiny:
        out[:] = 0
        return
    power = _numerator(signal, peak, n_fft, order, out)
    if n_cepstra:
        _smooth(power, n_fft, n_cepstra)
    else:
        np.maximum(power, power.max() * np.finfo(out.dtype).eps ** 2, out=power)
    for part in spans(len(out), TILE_SAMPLES):
        size = power[part].astype(np.float64)
        out[part] *= (
            peak * float(len(signal)) ** order / np.sqrt(size) / (size if order == 2 else 1)
        )
