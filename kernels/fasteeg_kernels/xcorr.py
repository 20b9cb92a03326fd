"""Lagged cross-correlation: r[lag] = Σ a[n + lag] · b[n].

Layout: vectors run along time. Row i of `a` goes with row i of `b`, and column j of `out` is lag
`first_lag + j`. Every lag must overlap: −len(b) < lag < len(a).
"""

from . import fft
from ._fft_plan import Plans
from ._jit import Array, helper, inline, kernel
from ._reduce import dot
from .simd import lane_sum, lanes, load_padded, scratch, splat

__all__ = ["direct"]


@inline
def at_lag(a: Array, b: Array, lag: int) -> float:
    start, stop = max(0, -lag), min(len(b), len(a) - lag)
    return dot(a[start + lag : stop + lag], b[start:stop])


@helper
def _six_lags(a: Array, b: Array, lag: int) -> tuple[float, ...]:
    """Six sums share each load of `b`, and hide each other's latency."""
    s0 = s1 = s2 = s3 = s4 = s5 = splat(a, 0)
    for at in range(max(0, -lag - 5), min(len(b), len(a) - lag), lanes(a)):
        y, x = load_padded(b, at, 0), at + lag
        s0, s1 = s0 + load_padded(a, x, 0) * y, s1 + load_padded(a, x + 1, 0) * y
        s2, s3 = s2 + load_padded(a, x + 2, 0) * y, s3 + load_padded(a, x + 3, 0) * y
        s4, s5 = s4 + load_padded(a, x + 4, 0) * y, s5 + load_padded(a, x + 5, 0) * y
    return lane_sum(s0), lane_sum(s1), lane_sum(s2), lane_sum(s3), lane_sum(s4), lane_sum(s5)


@kernel
def direct(a: Array, b: Array, first_lag: int, out: Array) -> None:
    """Sum the products: the faster route for few lags."""
    for row in range(len(out)):
        for column in range(0, out.shape[1], 6):
            sums = _six_lags(a[row], b[row], first_lag + column)
            for i in range(min(6, out.shape[1] - column)):
                out[row, column + i] = sums[i]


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
