"""Lagged cross-correlation: r[lag] = Σ a[n + lag] · b[n].

Layout: vectors run along time. Row i of `a` goes with row i of `b`, and column j of `out` is lag
`first_lag + j`. Every lag must overlap: −len(b) < lag < len(a).
"""

from typing import Any

from .._base.jit import Array, helper, inline, kernel
from .._base.reduce import dot
from .._base.simd import Vec, lane_sum, lanes, load, load_or_zero, splat

_Six = tuple[Vec, Vec, Vec, Vec, Vec, Vec]


@inline
def at_lag(a: Array, b: Array, lag: int) -> float:
    start, stop = max(0, -lag), min(len(b), len(a) - lag)
    return dot(a[start + lag : stop + lag], b[start:stop])


@inline
def _add_products(read: Any, sums: _Six, a: Array, b: Array, lag: int, at: int) -> _Six:
    y, x = read(b, at), at + lag
    return (
        sums[0] + read(a, x) * y,
        sums[1] + read(a, x + 1) * y,
        sums[2] + read(a, x + 2) * y,
        sums[3] + read(a, x + 3) * y,
        sums[4] + read(a, x + 4) * y,
        sums[5] + read(a, x + 5) * y,
    )


@helper
def _six_lags(a: Array, b: Array, lag: int) -> _Six:
    """Six sums share each load of `b`, and hide each other's latency."""
    zero, at, stop = splat(a, 0), max(0, -lag - 5), min(len(b), len(a) - lag)
    sums = (zero, zero, zero, zero, zero, zero)
    last_whole = min(len(b), len(a) - lag - 5) - lanes(a)
    while at < stop:
        sums, at = _add_products(load_or_zero, sums, a, b, lag, at), at + lanes(a)
        while -lag <= at <= last_whole:
            sums, at = _add_products(load, sums, a, b, lag, at), at + lanes(a)
    return sums


@helper
def sum_products(a: Array, b: Array, first_lag: int, out: Array) -> None:
    for column in range(0, len(out), 6):
        sums = _six_lags(a, b, first_lag + column)
        for i in range(min(6, len(out) - column)):
            out[column + i] = lane_sum(sums[i])


@kernel
def direct(a: Array, b: Array, first_lag: int, out: Array) -> None:
    """Sum the products: the faster route for few lags."""
    for row in range(len(out)):
        sum_products(a[row], b[row], first_lag, out[row])
