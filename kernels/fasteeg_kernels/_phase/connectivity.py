"""Measures of two channels' coefficients, for blocks of 2 × 2 pairs that stay in registers.

Layout: `coefficients` is (channel, slot, trial, real and then imaginary parts), as the wavelets
write it. A slot is a vector of samples, and the last is padded by zeros. The terms of a sum follow
each other: the trials of a slot, or the slots of a single trial. One with a zero in it is left out.

A row of `blocks` is two first channels, two second ones, and the place in the result of each of
their four pairs, or −1.
"""

from typing import Any

import numpy as np

from .._base.jit import Array, helper, inline, kernel
from .._base.simd import (
    Vec,
    align_stack,
    any_lane,
    lane_sum,
    lanes,
    load,
    magnitude,
    minimum,
    prefetch,
    scratch,
    splat,
    sqrt,
    store,
    store_clipped,
    where,
)

COH, IMCOH, PLV, CIPLV, PPC, PLI, WPLI, WPLI2_DEBIASED = range(8)
N_SUMS = 5  # of a pair: three of its products, then the power of each channel
_RUN = 64  # vectors of one trial that are summed at once, within the first cache

_Sums = tuple[Vec, Vec, Vec]


@inline
def _add_cross(sums: _Sums, a: tuple[Vec, Vec], b: tuple[Vec, Vec], _: Vec) -> _Sums:
    return sums[0] + a[0] * b[0] + a[1] * b[1], sums[1] + a[1] * b[0] - a[0] * b[1], sums[2]


@inline
def _add_lag(sums: _Sums, a: tuple[Vec, Vec], b: tuple[Vec, Vec], _: Vec) -> _Sums:
    lag = a[1] * b[0] - a[0] * b[1]
    return sums[0] + lag, sums[1] + magnitude(lag), sums[2]


@inline
def _add_lag_and_square(sums: _Sums, a: tuple[Vec, Vec], b: tuple[Vec, Vec], _: Vec) -> _Sums:
    lag = a[1] * b[0] - a[0] * b[1]
    return sums[0] + lag, sums[1] + magnitude(lag), sums[2] + lag * lag


@inline
def _add_sign(sums: _Sums, a: tuple[Vec, Vec], b: tuple[Vec, Vec], rounding: Vec) -> _Sums:
    lag, one = a[1] * b[0] - a[0] * b[1], rounding * 0 + 1
    return sums[0] + where(magnitude(lag) > rounding, where(lag < 0, -1, one), 0), sums[1], sums[2]


@inline
def _rounding(like: Array) -> Vec:
    """What rounding alone leaves of a product that should be zero, over the size of its factors."""
    return splat(like, 16 * np.finfo(like.dtype).eps)


@inline
def _row(terms: Array, at: int) -> tuple[Vec, Vec]:
    return load(terms, at), load(terms, at + lanes(terms))


@inline
def _sum_products(add: Any, terms: Array, size: int, apart: int, block: Array, out: Array) -> None:
    width, zero, rounding = lanes(terms), splat(terms, 0), _rounding(terms)
    a, b, c, d = apart * block[0], apart * block[1], apart * block[2], apart * block[3]
    ac = ad = bc = bd = (zero, zero, zero)
    # A step that the compiler cannot know keeps it from unrolling, which would spill the sums.
    at, step = 0, len(out) // (2 * N_SUMS)
    while at < size:
        first, third, fourth = _row(terms, a + at), _row(terms, c + at), _row(terms, d + at)
        ac, ad = add(ac, first, third, rounding), add(ad, first, fourth, rounding)
        second = _row(terms, b + at)
        bc, bd = add(bc, second, third, rounding), add(bd, second, fourth, rounding)
        at += step
    for i in range(3):
        for pair, sums in enumerate((ac, ad, bc, bd)):
            store(out, (N_SUMS * pair + i) * width, sums[i])


@inline
def _power(terms: Array, at: int) -> Vec:
    real, imag = _row(terms, at)
    return real * real + imag * imag


@helper
def _sum_block(
    method: int, terms: Array, size: int, apart: int, powers: Array, block: Array, out: Array
) -> None:
    """Each channel's terms take `size` items, and channels lie `apart`."""
    align_stack()
    if method <= PPC:
        _sum_products(_add_cross, terms, size, apart, block, out)
    elif method == PLI:
        _sum_products(_add_sign, terms, size, apart, block, out)
    elif method == WPLI:
        _sum_products(_add_lag, terms, size, apart, block, out)
    else:
        _sum_products(_add_lag_and_square, terms, size, apart, block, out)
    width = lanes(terms)
    for pair in range(4):
        a, b = block[pair >> 1], block[2 + (pair & 1)]
        own, own_least = _row(powers, 2 * width * a)
        other, other_least = _row(powers, 2 * width * b)
        if any_lane(minimum(own_least, other_least) < np.finfo(terms.dtype).tiny):
            own = other = splat(terms, 0)
            for at in range(0, size, 2 * width):
                first, second = _power(terms, apart * a + at), _power(terms, apart * b + at)
                own, other = own + where(second > 0, first, 0), other + where(first > 0, second, 0)
        store(out, (N_SUMS * pair + 3) * width, own)
        store(out, (N_SUMS * pair + 4) * width, other)


@helper
def _sum_powers(terms: Array, size: int, apart: int, out: Array) -> None:
    """For each channel, the sum of its terms' powers and then the least of them."""
    width = lanes(terms)
    for channel in range(len(out) // (2 * width)):
        total, least = splat(terms, 0), splat(terms, np.inf)
        for at in range(channel * apart, channel * apart + size, 2 * width):
            power = _power(terms, at)
            total, least = total + power, minimum(power, least)
        store(out, 2 * width * channel, total)
        store(out, 2 * width * channel + width, least)


@inline
def _measure(method: int, sums: Array, at: int) -> Vec:
    """NaN without a term. Where only rounding keeps the lag from zero, it is zero."""
    width, rounding = lanes(sums), _rounding(sums)
    x, y, z = load(sums, at), load(sums, at + width), load(sums, at + 2 * width)
    n, other = load(sums, at + 3 * width), load(sums, at + 4 * width)  # for unit vectors, the count
    if method == COH:
        return minimum(1, sqrt((x * x + y * y) / (n * other)))
    if method == IMCOH:
        return y / sqrt(n * other)
    if method == PLV:
        return minimum(1, sqrt(x * x + y * y) / n)
    if method == CIPLV:
        rest = (n - x) * (n + x)
        return where(rest > rounding * n * n, minimum(1, magnitude(y) / sqrt(rest)), 0 / n)
    if method == PPC:
        return where(n > 1.5, (x * x + y * y - n) / (n * (n - 1)), np.nan)
    if method == PLI:
        return minimum(1, magnitude(x) / n)
    has_lag = y * y > rounding * rounding * n * other
    if method == WPLI:
        return where(has_lag, magnitude(x) / y, 0 / n)
    # One term that dwarfs the others leaves too few digits of their products with each other.
    debiased = where(y * y - z > 64 * rounding * z, (x * x - z) / (y * y - z), np.nan)
    return where(has_lag, debiased, 0 / n)


@kernel
def over_trials(
    coefficients: Array,
    blocks: Array,
    method: int,
    slots: tuple[int, int],
    carried: Array,
    is_last: bool,
    out: Array,
    frequency: int,
) -> None:
    """Fill one frequency of `out` (pair, frequency, time), from one slot up to another.

    Trials may come in several calls. Then `carried` holds the sums of those before, and is zero at
    first. It has room for `N_SUMS` vectors for each slot and each pair of the blocks.
    """
    (n_channels, n_slots, n_trials, row), width = coefficients.shape, lanes(out)
    powers, sums = scratch(row * n_channels, out.dtype), scratch(4 * N_SUMS * width, out.dtype)
    flat, size = coefficients.reshape(-1), n_trials * row
    for slot in range(*slots):
        own, before = flat[slot * size :], carried[slot * len(blocks) * len(sums) :]
        place = frequency, slot * width if is_last else -1
        _fill_slot(method, own, size, n_slots * size, blocks, powers, sums, before, out, place)


@helper
def _fill_slot(
    method: int,
    terms: Array,
    size: int,
    apart: int,
    blocks: Array,
    powers: Array,
    sums: Array,
    carried: Array,
    out: Array,
    place: tuple[int, int],
) -> None:
    (row, sample), width = place, lanes(out)
    _sum_powers(terms, size, apart, powers)
    # Each block fetches a piece of one channel's next slot, so that arithmetic hides the wait.
    n_channels, channel, at = len(powers) // (2 * width), 0, size
    piece = size // max(len(blocks) // n_channels, 1)
    for i in range(len(blocks)):
        for ahead in range(at, min(at + piece, 2 * size), 2 * width):
            prefetch(terms, channel * apart + ahead)
        channel, at = (0, at + piece) if channel + 1 == n_channels else (channel + 1, at)
        for pair in blocks[i, 4:]:
            prefetch(out[max(pair, 0), row], sample)
        _sum_block(method, terms, size, apart, powers, blocks[i], sums)
        if len(carried):
            _carry(sums, carried[i * len(sums) :])
        for j in range(4 if sample >= 0 else 0):
            pair = blocks[i, 4 + j]
            if pair >= 0:
                store_clipped(out[pair, row], sample, _measure(method, sums, N_SUMS * j * width))


@inline
def _carry(sums: Array, carried: Array) -> None:
    for at in range(0, len(sums), lanes(sums)):
        total = load(sums, at) + load(carried, at)
        store(sums, at, total)
        store(carried, at, total)


@kernel
def over_time(coefficients: Array, blocks: Array, method: int, n_times: int, out: Array) -> None:
    """Fill `out` (pair,) from the coefficients of one trial and frequency."""
    (n_channels, n_slots, _, row), flat = coefficients.shape, coefficients.reshape(-1)
    width, dtype = lanes(flat), flat.dtype
    powers, sums = scratch(row * n_channels, dtype), scratch(4 * N_SUMS * width, dtype)
    carried = scratch(len(sums) * len(blocks), dtype)
    carried[:], done = 0, 0
    while done * width < n_times:
        # The last vector's zeros go in a run of their own, since they slow the run that holds them.
        count = max(min(_RUN, n_times // width - done), 1)
        _add_run(
            method, flat[done * row :], count * row, n_slots * row, powers, blocks, sums, carried
        )
        done += count
    _finish_trial(method, blocks, carried, sums, out)


@helper
def _add_run(
    method: int,
    terms: Array,
    size: int,
    apart: int,
    powers: Array,
    blocks: Array,
    sums: Array,
    carried: Array,
) -> None:
    _sum_powers(terms, size, apart, powers)
    for i in range(len(blocks)):
        _sum_block(method, terms, size, apart, powers, blocks[i], sums)
        _carry(sums, carried[i * len(sums) :])


@helper
def _finish_trial(method: int, blocks: Array, carried: Array, sums: Array, out: Array) -> None:
    width = lanes(sums)
    for i in range(4 * len(blocks)):
        place = blocks[i >> 2, 4 + (i & 3)]
        if place >= 0:
            for at in range(0, N_SUMS * width, width):
                store(sums, at, lane_sum(load(carried, N_SUMS * width * i + at)))
            store(sums, 0, _measure(method, sums, 0))
            out[place] = sums[0]
