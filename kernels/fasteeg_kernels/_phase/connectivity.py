"""Measures of two channels' coefficients, for blocks of 2 × 2 pairs that stay in registers.

Layout: `coefficients` is (real or imaginary, trial, channel, frequency, time), with time padded by
zeros to whole cache lines. A slot is one vector of results, and its terms are what is summed: the
trials of a vector of samples, or the vectors of one trial. The terms of a slot are first packed, a
channel after the other and a row for each term. A term with a zero in it is left out.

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
_PACKED_BYTES = 4 << 20
_RUN = 64  # vectors of one trial that are packed at once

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
def _row(packed: Array, at: int) -> tuple[Vec, Vec]:
    return load(packed, at), load(packed, at + lanes(packed))


@inline
def _sum_products(add: Any, packed: Array, size: int, block: Array, out: Array) -> None:
    width, zero, rounding = lanes(packed), splat(packed, 0), _rounding(packed)
    a, b, c, d = size * block[0], size * block[1], size * block[2], size * block[3]
    ac = ad = bc = bd = (zero, zero, zero)
    for at in range(0, size, 2 * width):
        first, third, fourth = _row(packed, a + at), _row(packed, c + at), _row(packed, d + at)
        ac, ad = add(ac, first, third, rounding), add(ad, first, fourth, rounding)
        second = _row(packed, b + at)
        bc, bd = add(bc, second, third, rounding), add(bd, second, fourth, rounding)
    for i in range(3):
        for pair, sums in enumerate((ac, ad, bc, bd)):
            store(out, (N_SUMS * pair + i) * width, sums[i])


@inline
def _power(packed: Array, at: int) -> Vec:
    real, imag = _row(packed, at)
    return real * real + imag * imag


@helper
def _sum_block(
    method: int, packed: Array, size: int, powers: Array, block: Array, out: Array
) -> None:
    """`powers` has each channel's sum, and then the least of its terms."""
    align_stack()
    if method <= PPC:
        _sum_products(_add_cross, packed, size, block, out)
    elif method == PLI:
        _sum_products(_add_sign, packed, size, block, out)
    elif method == WPLI:
        _sum_products(_add_lag, packed, size, block, out)
    else:
        _sum_products(_add_lag_and_square, packed, size, block, out)
    width = lanes(packed)
    for pair in range(4):
        a, b = block[pair >> 1], block[2 + (pair & 1)]
        (own, own_least), (other, other_least) = (
            _row(powers, 2 * width * a),
            _row(powers, 2 * width * b),
        )
        if any_lane(minimum(own_least, other_least) < np.finfo(packed.dtype).tiny):
            own = other = splat(packed, 0)
            for at in range(0, size, 2 * width):
                first, second = _power(packed, size * a + at), _power(packed, size * b + at)
                own, other = own + where(second > 0, first, 0), other + where(first > 0, second, 0)
        store(out, (N_SUMS * pair + 3) * width, own)
        store(out, (N_SUMS * pair + 4) * width, other)


@helper
def _pack(
    real: Array, imag: Array, step: int, count: int, scale: float, packed: Array, power: Array
) -> None:
    """One channel's `count` terms, which lie `step` apart."""
    width, factor = lanes(packed), splat(packed, scale)
    total, least = splat(packed, 0), splat(packed, np.inf)
    for term in range(count):
        x, y = load(real, term * step) * factor, load(imag, term * step) * factor
        store(packed, 2 * width * term, x)
        store(packed, 2 * width * term + width, y)
        total, least = total + (x * x + y * y), minimum(x * x + y * y, least)
    store(power, 0, total)
    store(power, width, least)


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
    scales: Array,
    blocks: Array,
    method: int,
    start: int,
    stop: int,
    carried: Array,
    is_last: bool,
    frequency: int,
    out: Array,
) -> None:
    """Fill `out` (pair, frequency, time) from sample `start` to `stop`, and from `frequency` on.

    Trials may come in several calls. Then `carried` holds the sums of those before, and is zero at
    first. It has room for `N_SUMS` of each sample of each pair of the blocks, and frequency.
    """
    (n_trials, n_channels), width = coefficients.shape[1:3], lanes(out)
    n_slots = _PACKED_BYTES // (2 * width * n_channels * n_trials * out.itemsize)
    n_slots = max(min(n_slots, (stop - start) // width), 1)
    buffers = (
        coefficients.reshape(-1),
        scratch(2 * width * n_channels * n_slots * n_trials, out.dtype),
        scratch(2 * width * n_channels * n_slots, out.dtype),
        scratch(4 * N_SUMS * width, out.dtype),
    )
    _run_slots(
        coefficients, scales, blocks, method, start, stop, carried, is_last, frequency, out, buffers
    )


@helper
def _run_slots(
    coefficients: Array,
    scales: Array,
    blocks: Array,
    method: int,
    start: int,
    stop: int,
    carried: Array,
    is_last: bool,
    frequency: int,
    out: Array,
    buffers: tuple[Array, Array, Array, Array],
) -> None:
    _, n_trials, n_channels, n_freqs, n_padded = coefficients.shape
    (flat, packed, powers, sums), width = buffers, lanes(out)
    size, apart = 2 * width * n_trials, n_freqs * n_padded
    step, n_slots = n_channels * apart, len(packed) // (n_channels * size)
    for first in range(start, stop, n_slots * width):
        slots = range(first, min(first + n_slots * width, stop), width)
        # Every row lies on a page of its own, so each visit serves several slots.
        for channel in range(n_channels):
            for j, slot in enumerate(slots):
                real, to = flat[channel * apart + slot :], j * n_channels + channel
                own, its_power = packed[to * size :], powers[to * 2 * width :]
                _pack(
                    real, real[n_trials * step :], step, n_trials, scales[channel], own, its_power
                )
        for j, slot in enumerate(slots):
            own, its_power = packed[j * n_channels * size :], powers[j * n_channels * 2 * width :]
            row, sample = frequency + slot // n_padded, slot % n_padded
            for i in range(len(blocks)):
                for place in blocks[i, 4:]:
                    prefetch(out[max(place, 0), row], sample)
                _sum_block(method, own, size, its_power, blocks[i], sums)
                if len(carried):
                    _carry(sums, carried[(slot // width * len(blocks) + i) * len(sums) :])
                for pair in range(4 if is_last else 0):
                    place = blocks[i, 4 + pair]
                    if place >= 0:
                        value = _measure(method, sums, N_SUMS * pair * width)
                        store_clipped(out[place, row], sample, value)


@inline
def _carry(sums: Array, carried: Array) -> None:
    for at in range(0, len(sums), lanes(sums)):
        total = load(sums, at) + load(carried, at)
        store(sums, at, total)
        store(carried, at, total)


@kernel
def over_time(
    coefficients: Array,
    scales: Array,
    blocks: Array,
    method: int,
    n_times: int,
    trial: int,
    row: int,
    out: Array,
) -> None:
    """Fill `out` (pair,) from one trial and frequency. `scales` is that trial's."""
    _, _, n_channels, n_freqs, n_padded = coefficients.shape
    real, imag = coefficients[0, trial].reshape(-1), coefficients[1, trial].reshape(-1)
    width, dtype = lanes(real), real.dtype
    packed, powers = (
        scratch(2 * width * _RUN * n_channels, dtype),
        scratch(2 * width * n_channels, dtype),
    )
    sums, carried = (
        scratch(4 * N_SUMS * width, dtype),
        scratch(4 * N_SUMS * width * len(blocks), dtype),
    )
    carried[:], done = 0, 0
    while done < n_times:
        # The last vector's zeros go in a run of their own, since they slow the run that holds them.
        count, at = max(min(_RUN, (n_times - done) // width), 1), row * n_padded + done
        for channel in range(n_channels):
            first, to = at + channel * n_freqs * n_padded, 2 * width * channel
            own, its_power = packed[to * count :], powers[to:]
            _pack(real[first:], imag[first:], width, count, scales[channel], own, its_power)
        _add_run(method, packed, 2 * width * count, powers, blocks, sums, carried)
        done += count * width
    _finish_trial(method, blocks, carried, sums, out)


@helper
def _add_run(
    method: int, packed: Array, size: int, powers: Array, blocks: Array, sums: Array, carried: Array
) -> None:
    for i in range(len(blocks)):
        _sum_block(method, packed, size, powers, blocks[i], sums)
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
