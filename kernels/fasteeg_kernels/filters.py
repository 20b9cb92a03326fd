"""Recursive and FIR filters.

Layout of `sosfilt`: one signal per vector lane. A short stretch of each signal is transposed into a float64 tile, time-major, so that one
vector holds one instant of every signal. The state stays float64 for float32 signals too, because
poles near the unit circle amplify rounding.
"""

import numpy as np

from . import fft
from ._codelets import load_legs, store_legs, transpose
from ._fft_plan import Plans
from ._jit import Array, inline, kernel
from .simd import lanes, load, load_wide, scratch, store, store_clipped

__all__ = ["sosfilt"]


@inline
def _transpose_squares(tile: Array) -> None:
    width = lanes(tile)
    store_legs(tile, 0, 2 * width, transpose(load_legs(tile, 0, 2 * width, width)))


@inline
def _filter_instant(tile: Array, at: int, sos: Array, state: Array) -> None:
    width = lanes(tile)
    x = load(tile, at)
    for section in range(len(sos)):
        near, far = 2 * section * width, (2 * section + 1) * width
        y = x * sos[section, 0] + load(state, near)
        store(state, near, (x * sos[section, 1] + load(state, far)) - y * sos[section, 4])
        store(state, far, x * sos[section, 2] - y * sos[section, 5])
        x = y
    store(tile, at, x)


@kernel
def sosfilt(signals: Array, sos: Array, out: Array) -> None:
    """Filter each row forwards from zero state, as `scipy.signal.sosfilt`.

    `sos` is float64 with shape (n_sections, 6) and a0 = 1. Rows of `out` may be shorter than those
    of `signals`.
    """
    width = lanes(sos)
    tile = scratch(2 * width * width, np.float64)  # two squares, row by row in turn
    state = scratch(2 * width * len(sos), np.float64)
    for first in range(0, len(signals), width):
        count = min(width, len(signals) - first)
        state[:] = 0
        for time in range(0, out.shape[1], 2 * width):
            for lane in range(width):
                row = signals[first + min(lane, count - 1)]
                store(tile, 2 * lane * width, load_wide(row, time, 0))
                store(tile, (2 * lane + 1) * width, load_wide(row, time + width, 0))
            _transpose_squares(tile)
            for square in range(2):
                for instant in range(width):
                    _filter_instant(tile, (2 * instant + square) * width, sos, state)
            _transpose_squares(tile)
            for lane in range(count):
                store_clipped(out[first + lane], time, load(tile, 2 * lane * width))
                store_clipped(out[first + lane], time + width, load(tile, (2 * lane + 1) * width))


@kernel
def fir(padded: Array, taps: Array, plans: Plans, out: Array) -> None:
    """The "valid" convolution of each row with `taps`, by overlap-save with one FOLDED transform."""
    size = plans.sizes[0]
    response, block = scratch(2 * size, out.dtype), scratch(2 * size, out.dtype)
    fft.fold(taps, 1 / size, size, response)
    fft.forward(response, plans, 0)
    hop = 2 * size - len(taps) + 1
    for row in range(len(out)):
        for start in range(0, out.shape[1], hop):
            fft.fold(padded[row][start : start + 2 * size], 1.0, size, block)
            fft.forward(block, plans, 0)
            fft.inverse_of_product(block, response, plans, 0, block)
            fft.unfold(block, size, len(taps) - 1, out[row][start : start + hop])
