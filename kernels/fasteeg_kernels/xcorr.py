"""Lagged cross-correlation: r[lag] = Σ a[n + lag] · b[n].

Layout: vectors run along time. Row i of `a` goes with row i of `b`, and column j of `out` is lag
`first_lag + j`. Every lag must overlap: −len(b) < lag < len(a).
"""

from . import fft
from ._fft_plan import Plans
from ._jit import Array, inline, kernel
from ._reduce import dot
from .simd import scratch

__all__ = ["direct"]


@inline
def at_lag(a: Array, b: Array, lag: int) -> float:
    start, stop = max(0, -lag), min(len(b), len(a) - lag)
    return dot(a[start + lag : stop + lag], b[start:stop])


@kernel
def direct(a: Array, b: Array, first_lag: int, out: Array) -> None:
    """One dot product per lag: the faster route for few lags."""
    for row in range(len(out)):
        for column in range(out.shape[1]):
            out[row, column] = at_lag(a[row], b[row], first_lag + column)


@kernel
def at_lags(a: Array, b: Array, lags: Array, out: Array) -> None:
    """The correlation of each pair of rows at a lag of its own."""
    for row in range(len(out)):
        out[row] = at_lag(a[row], b[row], lags[row])


@kernel
def spectral(a: Array, b: Array, first_lag: int, plans: Plans, out: Array) -> None:
    """Through one FOLDED transform, long enough that no wanted lag wraps onto another.

    The lags include 0.
    """
    size = plans.sizes[0]
    left, right = scratch(2 * size, out.dtype), scratch(2 * size, out.dtype)
    for row in range(len(out)):
        fft.fold(a[row], 1 / size, size, left)
        fft.fold(b[row], 1.0, size, right)
        fft.forward(left, plans, 0)
        fft.forward(right, plans, 0)
        fft.inverse_of_product(left, right, plans, 0, right)
        fft.unfold(right, size, 2 * size + first_lag, -1, out[row][:-first_lag])
        fft.unfold(right, size, 0, 1, out[row][-first_lag:])
