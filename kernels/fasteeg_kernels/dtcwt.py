"""The dual-tree complex wavelet transform: two periodic 10-tap filter banks.

Layout: vectors run along time, so one signal is as fast as many. Each level splits its input into
even and odd samples, wrapped by two at each end, which makes every tap a contiguous load. A tree
is one array of the signal's length: m1, m2, … mL, then nL.
"""

from numba.np.unsafe.ndarray import to_fixed_tuple

from ._dual_tree_filters import filter_banks
from ._jit import Array, allocating, helper, inline, kernel
from .simd import (
    deinterleave,
    interleave,
    lanes,
    load,
    load_padded,
    scratch,
    splat,
    store,
    store_clipped,
)

__all__ = ["filter_banks", "forward", "inverse"]

_REACH = 2  # of the five taps of one phase, to either side
_MARGIN = 16  # items before and after a phase: room for the reach and for a last, partial vector


@allocating
def phase_buffer(n_times: int, dtype: object) -> Array:
    half = n_times // 2
    phases = scratch(2 * (half + -half % _MARGIN + 2 * _MARGIN), dtype)
    phases[:] = 0
    return phases.reshape(2, -1)


@inline
def _wrap(phase: Array, n: int) -> None:
    for step in range(_REACH):
        phase[_MARGIN + n + step] = phase[_MARGIN + step]
        phase[_MARGIN - 1 - step] = phase[_MARGIN + n - 1 - step]


@helper
def _split(pairs: Array, even: Array, odd: Array) -> None:
    width = lanes(even)
    for at in range(0, len(pairs) // 2, width):
        a, b = deinterleave(load_padded(pairs, 2 * at, 0), load_padded(pairs, 2 * at + width, 0))
        store_clipped(even, at, a)
        store_clipped(odd, at, b)


@helper
def _analyse(phases: Array, bank: Array, low: Array, high: Array) -> None:
    """out[k] = Σ f[j] · x[(2k + 5 − j) mod N], for both filters of `bank`."""
    even, odd = phases[0], phases[1]
    _wrap(even, len(low))
    _wrap(odd, len(low))
    f, g = to_fixed_tuple(bank[0], 10), to_fixed_tuple(bank[1], 10)
    for at in range(0, len(low), lanes(low)):
        low_odd = low_even = high_odd = high_even = splat(low, 0)
        for tap in range(5):
            source = _MARGIN + at + _REACH - tap
            x_odd, x_even = load(odd, source), load(even, source)
            low_odd += x_odd * f[2 * tap]
            low_even += x_even * f[2 * tap + 1]
            high_odd += x_odd * g[2 * tap]
            high_even += x_even * g[2 * tap + 1]
        store_clipped(low, at, low_odd + low_even)
        store_clipped(high, at, high_odd + high_even)


@helper
def _synthesise(phases: Array, bank: Array, out: Array) -> None:
    """The transpose of `_analyse`; `phases` holds the low and the high band."""
    low, high, width = phases[0], phases[1], lanes(out)
    _wrap(low, len(out) // 2)
    _wrap(high, len(out) // 2)
    f, g = to_fixed_tuple(bank[0], 10), to_fixed_tuple(bank[1], 10)
    for at in range(0, len(out) // 2, width):
        even = odd = splat(out, 0)
        for tap in range(5):
            source = _MARGIN + at - _REACH + tap
            x_low, x_high = load(low, source), load(high, source)
            odd += x_low * f[2 * tap] + x_high * g[2 * tap]
            even += x_low * f[2 * tap + 1] + x_high * g[2 * tap + 1]
        first, second = interleave(even, odd)
        store_clipped(out, 2 * at, first)
        store_clipped(out, 2 * at + width, second)


@helper
def decompose(signal: Array, banks: Array, levels: int, phases: Array, trees: Array) -> None:
    """Fill `trees`, shaped (2, n_times), from one signal."""
    n_times = trees.shape[1]
    even, odd = phases[0][_MARGIN:], phases[1][_MARGIN:]
    _split(signal, even, odd)
    for tree in range(2):
        _analyse(phases, banks[0, tree], trees[tree][n_times // 2 :], trees[tree][: n_times // 2])
    for tree in range(2):
        for level in range(1, levels):
            rest = trees[tree][n_times - (n_times >> level) :]
            _split(rest, even, odd)
            _analyse(phases, banks[1, tree], rest[len(rest) // 2 :], rest[: len(rest) // 2])


@kernel
def forward(signals: Array, banks: Array, levels: int, out: Array) -> None:
    """Transform each row, whose length is a multiple of 2**levels.

    `banks` is `filter_banks(signals.dtype)`. `out` is complex with the shape of `signals`, and each
    row takes the bands m1 … mL, nL one after another.
    """
    n_times, width = signals.shape[1], lanes(signals)
    phases = phase_buffer(n_times, signals.dtype)
    trees = scratch(2 * n_times, signals.dtype).reshape(2, n_times)
    real, imag = trees[0], trees[1]
    for row in range(len(signals)):
        decompose(signals[row], banks, levels, phases, trees)
        pairs = out[row].view(signals.dtype)
        for at in range(0, n_times, width):
            first, second = interleave(load_padded(real, at, 0), load_padded(imag, at, 0))
            store_clipped(pairs, 2 * at, first)
            store_clipped(pairs, 2 * at + width, second)


@kernel
def inverse(coefficients: Array, banks: Array, levels: int, out: Array) -> None:
    """Undo `forward`. Rows of `out` may be shorter, which cuts the end off."""
    n_times, width = coefficients.shape[1], lanes(out)
    phases = phase_buffer(n_times, out.dtype)
    trees = scratch(2 * n_times, out.dtype).reshape(2, n_times)
    real, imag, low, high = trees[0], trees[1], phases[0], phases[1]
    for row in range(len(out)):
        _split(coefficients[row].view(out.dtype), real, imag)
        for tree in range(2):
            for level in range(levels - 1, -1, -1):
                rest = trees[tree][n_times - (n_times >> level) :]
                half = len(rest) // 2
                for at in range(0, half, width):
                    store(high, _MARGIN + at, load_padded(rest, at, 0))
                    store(low, _MARGIN + at, load_padded(rest, half + at, 0))
                _synthesise(phases, banks[min(level, 1), tree], rest)
        for at in range(0, out.shape[1], width):
            store_clipped(out[row], at, load_padded(real, at, 0) + load_padded(imag, at, 0))
