"""Small matrix operations. A precision is the inverse of a covariance of the channels."""

import numpy as np

from ..._base.jit import Array, allocating, helper, inline
from ..._base.simd import Vec, lanes, load, load_or_zero, splat, store, store_clipped, whole_vectors


@helper
def assign(out: Array, weight: float, x: Array) -> None:
    """`out = weight * x`. Rows are short, so the compiler's own checks would cost too much."""
    width, bulk = lanes(out), whole_vectors(out, 2)
    for at in range(0, bulk, 2 * width):
        store(out, at, weight * load(x, at))
        store(out, at + width, weight * load(x, at + width))
    for at in range(bulk, len(out), width):
        store_clipped(out, at, weight * load_or_zero(x, at))


@helper
def add(out: Array, weight: float, x: Array) -> None:
    """`out += weight * x`."""
    width, bulk = lanes(out), whole_vectors(out, 2)
    for at in range(0, bulk, 2 * width):
        store(out, at, load(out, at) + weight * load(x, at))
        store(out, at + width, load(out, at + width) + weight * load(x, at + width))
    for at in range(bulk, len(out), width):
        store_clipped(out, at, load_or_zero(out, at) + weight * load_or_zero(x, at))


@helper
def multiply(weights: Array, x: Array, out: Array) -> None:
    """`out = weights @ x`, with four rows by two vectors of the result in registers."""
    width, last, n_times = lanes(x[0]), len(weights) - 1, x.shape[1]
    if n_times < 2 * width:
        for row in range(len(weights)):
            combine(weights[row], x, out[row])
        return
    for start in range(0, n_times, 2 * width):
        at = min(start, n_times - 2 * width)  # the last block overlaps the one before it
        for a in range(0, len(weights), 4):
            b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
            wa, wb, wc, wd = weights[a], weights[b], weights[c], weights[d]
            a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = splat(x[0], 0)
            for i in range(len(x)):
                x0, x1 = load(x[i], at), load(x[i], at + width)
                a0, a1, b0, b1 = a0 + wa[i] * x0, a1 + wa[i] * x1, b0 + wb[i] * x0, b1 + wb[i] * x1
                c0, c1, d0, d1 = c0 + wc[i] * x0, c1 + wc[i] * x1, d0 + wd[i] * x0, d1 + wd[i] * x1
            _store_pair(out[a], at, a0, a1)
            _store_pair(out[b], at, b0, b1)
            _store_pair(out[c], at, c0, c1)
            _store_pair(out[d], at, d0, d1)


@inline
def _store_pair(out: Array, at: int, first: Vec, second: Vec) -> None:
    store(out, at, first)
    store(out, at + lanes(out), second)


@allocating
def product(weights: Array, x: Array) -> Array:
    out = np.empty((len(weights), x.shape[1]))
    multiply(weights, x, out)
    return out


@helper
def combine(weights: Array, x: Array, out: Array) -> None:
    """`out = weights @ x`, for one row of weights."""
    width, bulk = lanes(out), whole_vectors(out, 2)
    for at in range(0, bulk, 2 * width):
        first = second = splat(out, 0)
        for i in range(len(x)):
            first += weights[i] * load(x[i], at)
            second += weights[i] * load(x[i], at + width)
        _store_pair(out, at, first, second)
    for at in range(bulk, len(out), width):
        first = splat(out, 0)
        for i in range(len(x)):
            first += weights[i] * load_or_zero(x[i], at)
        store_clipped(out, at, first)


@helper
def pivot(matrix: Array, k: int) -> None:
    """One step of Gauss–Jordan elimination in place. A step for every `k` gives the inverse."""
    row, share = matrix[k], 1 / matrix[k, k]
    row[k] = 1.0
    for j in range(len(row)):
        row[j] *= share
    for i in range(len(matrix)):
        if i != k:
            weight, matrix[i, k] = matrix[i, k], 0.0
            add(matrix[i], -weight, row)


@allocating
def _pivoted(precision: Array, is_missing: Array) -> Array:
    matrix = precision
    for channel in range(len(matrix)):
        if is_missing[channel]:
            if matrix is precision:
                matrix = precision.copy()
            pivot(matrix, channel)
    return matrix


@allocating
def of_present(precision: Array, is_missing: Array) -> Array:
    """The precision of the channels that are present, with zeros for the others."""
    matrix = _pivoted(precision, is_missing)
    for channel in range(len(matrix)):
        if is_missing[channel]:
            for other in range(len(matrix)):
                matrix[channel, other] = matrix[other, channel] = 0.0
    return matrix


@allocating
def fill(x: Array, is_missing: Array, precision: Array) -> None:
    """Replace the missing channels of `x` by their expectation, given the others."""
    weights = _pivoted(precision, is_missing)
    for channel in range(len(x)):
        if is_missing[channel]:
            x[channel][:] = 0.0
            for other in range(len(x)):
                if not is_missing[other]:
                    add(x[channel], -weights[channel, other], x[other])
