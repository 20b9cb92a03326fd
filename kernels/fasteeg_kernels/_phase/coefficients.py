"""Wavelet coefficients of a vector's worth of blocks, by the two routes of `wavelet_plan`.

Layout: a block is a stretch of one signal, and each lane transforms its own, so the spectrum has a
row for each bin and a lane for each block. Both routes end with time in the lanes: they leave a
row of each block of their batch, then the next row of each, and so on.
"""

import numpy as np

from .._base.jit import Array, for_float32, helper, inline
from .._base.simd import Vec, lanes, load, load_scaled, load_splat, maximum, splat, store
from .._fft import columns
from .._fft.codelets import load_transposed
from .wavelet_plan import BAND_BATCH, SEGMENT, Bank


@helper
def copy_block(signal: Array, start: int, scale: float, out: Array) -> None:
    """Samples from `start` on, times `scale`, with zeros outside the signal."""
    width = lanes(out)
    stop = min(max(len(signal) - start, 0) if scale > 0 else 0, len(out))
    for at in range(0, stop, width):
        store(out, at, load_scaled(signal, start + at, scale, out))
    for at in range(stop + -stop % width, len(out), width):
        store(out, at, 0)


@helper
def transform_blocks(blocks: Array, stride: int, bank: Bank, work: Array, spare: Array) -> None:
    """Leave in `work` the half-size transform whose real and imaginary inputs take turns."""
    width, places = lanes(work), bank.sample_places
    for at in range(0, len(places), width):
        square = load_transposed(blocks, at, stride)
        for i in range(width):
            store(work, places[np.uintp(at + i)], square[i])
    columns.inverse(work, bank.steps[: bank.n_forward_steps], bank.twiddles, spare)


@helper
def pick_bins(work: Array, pairs: Array, turns: Array, spectrum: Array) -> None:
    """Untangle the bins that the routes need from the half-size transform."""
    width = lanes(work)
    for k in range(len(pairs)):
        own, mirror = pairs[k, 0], pairs[k, 1]
        a, b = load(work, own), load(work, own + width)
        c, d = load(work, mirror), load(work, mirror + width)
        cosine, sine = load_splat(turns, 2 * k), load_splat(turns, 2 * k + 1)
        store(spectrum, 2 * width * k, (a + c) + (a - c) * cosine - (b + d) * sine)
        store(spectrum, 2 * width * k + width, (b - d) + (a - c) * sine + (b + d) * cosine)


@for_float32
def share_energy(work: Array, n_points: int, shares: Array) -> None:
    """Each segment's share of a block's energy. A point counts with its mirror image."""
    width, total = lanes(work), splat(work, 1e-30)
    for segment in range(len(shares) // width):
        a = b = c = d = splat(work, 0)
        for k in range(segment * SEGMENT, min((segment + 1) * SEGMENT, n_points // 2 + 1)):
            own, mirror = 2 * width * k, 2 * width * (n_points - k if k else 0)
            a, b = a + _squared(work, own), b + _squared(work, own + width)
            c, d = c + _squared(work, mirror), d + _squared(work, mirror + width)
        store(shares, width * segment, (a + b) + (c + d))
        total = total + ((a + b) + (c + d))
    scale = 1 / maximum(total, 0)
    for at in range(0, len(shares), width):
        store(shares, at, load(shares, at) * scale)


@inline
def _squared(data: Array, at: int) -> Vec:
    return load(data, at) * load(data, at)


@inline
def expected_error(shares: Array, losses: Array) -> Vec:
    """The square of the largest error to expect of a route, for blocks with a peak of 1."""
    width = lanes(shares)
    even = odd = splat(shares, 0)
    for i in range(0, len(losses), 2):
        even = even + load(shares, width * i) * load_splat(losses, i)
        odd = odd + load(shares, width * i + width) * load_splat(losses, i + 1)
    return even + odd


@helper
def fold_spectrum(spectrum: Array, gains: Array, fold: int, places: Array, out: Array) -> None:
    """Filter the spectrum, and add up the bins that decimation makes alike.

    Each row is a bin of one sum, and its conjugate a bin of the opposite one. `places` has the
    two sums' places side by side.
    """
    width, row = lanes(out), 0
    for j in range(0, len(places), 2):
        real, imag = load(spectrum, width * row), load(spectrum, width * row + width)
        up, down = load_splat(gains, row), load_splat(gains, row + 1)
        a, b, c, d = real * up, imag * up, real * down, 0 - imag * down
        for _ in range(1, fold):
            row += 2
            real, imag = load(spectrum, width * row), load(spectrum, width * row + width)
            up, down = load_splat(gains, row), load_splat(gains, row + 1)
            a, b, c, d = a + real * up, b + imag * up, c + real * down, d - imag * down
        row += 2
        own, opposite = places[np.uintp(j)], places[np.uintp(j + 1)]
        store(out, opposite, c)
        store(out, opposite + width, d)
        store(out, own, a)
        store(out, own + width, b)


@helper
def time_into_lanes(work: Array, count: int, every: int) -> None:
    """Keep `count` points, `every` apart, and turn each square of them in place."""
    width = lanes(work)
    for at in range(0, 2 * width * count, 2 * width * width):
        for part in (0, width):
            square = load_transposed(work, every * at + part, 2 * width * every)
            for i in range(width):
                store(work, at + part + 2 * width * i, square[i])


@inline
def _add_wave(spectrum: Array, at: int, wave: tuple[Vec, Vec], real: Vec, imag: Vec) -> tuple:
    a, b = load_splat(spectrum, at), load_splat(spectrum, at + lanes(spectrum))
    return real + a * wave[0] - b * wave[1], imag + a * wave[1] + b * wave[0]


@for_float32
def spread_band(spectrum: Array, waves: Array, first: int, places: Array, out: Array) -> None:
    """The band of `BAND_BATCH` blocks, each bin as a wave over the first samples to be kept.

    A transform of the rows then gives all samples, and is shorter by the number of lanes.
    `spectrum` starts at the band's first bin, which is bin `first` of that transform.
    """
    width, size = lanes(out), len(places)
    row, zero = 2 * width, splat(out, 0)
    for j in range(size):
        a = b = c = d = e = f = g = h = zero
        at = row * j
        while at < len(waves):
            wave = load(waves, at), load(waves, at + width)
            a, b = _add_wave(spectrum, at, wave, a, b)
            c, d = _add_wave(spectrum, at + 1, wave, c, d)
            e, f = _add_wave(spectrum, at + 2, wave, e, f)
            g, h = _add_wave(spectrum, at + 3, wave, g, h)
            at += row * size
        to = places[np.uintp(first + j - (size if first + j >= size else 0))]
        sums = a, b, c, d, e, f, g, h
        for i in range(2 * BAND_BATCH):
            store(out, to + i * width, sums[i])
