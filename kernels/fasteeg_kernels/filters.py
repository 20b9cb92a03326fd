"""Recursive and FIR filters.

Layout of `sosfilt`: one signal per vector lane. A short stretch of each is transposed into a tile,
so that one vector holds one instant of every signal. Tile and state are float64 for float32 signals
too, because poles near the unit circle amplify rounding.
"""

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from . import fft
from ._codelets import load_legs, store_legs, transpose
from ._fft_plan import Plans
from ._jit import Array, inline, kernel
from .simd import Vec, lanes, load, load_wide, scratch, store, store_clipped

__all__ = ["sosfilt"]


@inline
def _transpose_squares(tile: Array) -> None:
    width = lanes(tile)
    store_legs(tile, 0, 2 * width, transpose(load_legs(tile, 0, 2 * width, width)))


@inline
def _section(x: Vec, state: tuple[Vec, Vec], c: tuple[float, ...]) -> tuple[Vec, tuple[Vec, Vec]]:
    y = x * c[0] + state[0]
    return y, ((x * c[1] + state[1]) - y * c[4], x * c[2] - y * c[5])


@inline
def _filter_tile(tile: Array, sos: Array, state: Array) -> None:
    """Three sections at once hide each other's latency, with their state in registers."""
    width = lanes(tile)
    c0, c1, c2 = to_fixed_tuple(sos[0], 6), to_fixed_tuple(sos[1], 6), to_fixed_tuple(sos[2], 6)
    z = load_legs(state, 0, 2 * width, 3)
    z0, z1, z2 = z[0:2], z[2:4], z[4:6]
    for square in range(2):
        for at in range(square * width, len(tile), 2 * width):
            x, z0 = _section(load(tile, at), z0, c0)
            x, z1 = _section(x, z1, c1)
            x, z2 = _section(x, z2, c2)
            store(tile, at, x)
    store_legs(state, 0, 2 * width, z0 + z1 + z2)


@kernel
def sosfilt(signals: Array, sos: Array, out: Array) -> None:
    """Filter each row forwards from zero state, as `scipy.signal.sosfilt`.

    `sos` is float64 with shape (n_sections, 6) and a0 = 1. Rows of `out` may be shorter than those
    of `signals`.
    """
    width = lanes(sos)
    tile = scratch(2 * width * width, np.float64)  # two squares, row by row in turn
    sections = np.zeros((len(sos) + -len(sos) % 3, 6))
    for section in range(len(sections)):
        for column in range(6):
            # Spare sections pass the signal through.
            sections[section, column] = sos[section, column] if section < len(sos) else column == 0
    state = scratch(2 * width * len(sections), np.float64)
    for first in range(0, len(signals), width):
        count = min(width, len(signals) - first)
        state[:] = 0
        for time in range(0, out.shape[1], 2 * width):
            for lane in range(width):
                row = signals[first + min(lane, count - 1)]
                store(tile, 2 * lane * width, load_wide(row, time, 0))
                store(tile, (2 * lane + 1) * width, load_wide(row, time + width, 0))
            _transpose_squares(tile)
            for section in range(0, len(sections), 3):
                _filter_tile(tile, sections[section:], state[2 * width * section :])
            _transpose_squares(tile)
            for lane in range(count):
                store_clipped(out[first + lane], time, load(tile, 2 * lane * width))
                store_clipped(out[first + lane], time + width, load(tile, (2 * lane + 1) * width))


@kernel
def fir(padded: Array, taps: Array, plans: Plans, out: Array) -> None:
    """The "valid" correlation of each row with `taps`, by overlap-save with a FOLDED plan."""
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
            fft.unfold(block, size, 0, 1, out[row][start : start + hop])
