"""The difference in pairwise phase consistency between two sets of trials, under many shuffles.

Layout: `units` is (scale, slot, trial, real and then imaginary parts), with zeros where a trial has
no phase, and a lane is a sample. Trials go in fours, and a table holds the sum of each of the 16
subsets of a four. A shuffle then costs one addition for four trials (the Four Russians' method).
"""

import numpy as np

from .._base.jit import Array, helper, inline, kernel
from .._base.simd import (
    Vec,
    any_lane,
    lane_max,
    lanes,
    load,
    magnitude,
    maximum,
    scratch,
    splat,
    store,
    store_clipped,
    where,
)

TRIALS_PER_TABLE = 4
TABLES_AT_ONCE = 2
_SUBSETS = 1 << TRIALS_PER_TABLE


@helper
def _fill_tables(slot: Array, tables: Array, counts: Array) -> tuple[Vec, Vec, Vec]:
    """Returns the sum over all trials, and their count."""
    width, zero = lanes(tables), splat(tables, 0)
    real_sum = imag_sum = count = zero
    for trial in range(len(counts) // (width * _SUBSETS) * TRIALS_PER_TABLE):
        real = imag = zero
        if trial < len(slot):
            real, imag = load(slot[trial], 0), load(slot[trial], width)
        live = where(real * real + imag * imag > 0.5, splat(tables, 1), 0)
        first, bit = trial // TRIALS_PER_TABLE * _SUBSETS, 1 << trial % TRIALS_PER_TABLE
        for subset in range(first, first + bit):
            at, to = 2 * width * subset, 2 * width * (subset + bit)
            store(tables, to, load(tables, at) + real)
            store(tables, to + width, load(tables, at + width) + imag)
            store(counts, to >> 1, load(counts, at >> 1) + live)
        real_sum, imag_sum, count = real_sum + real, imag_sum + imag, count + live
    return real_sum, imag_sum, count


@inline
def _consistency(real: Vec, imag: Vec, n: Vec) -> Vec:
    return where(n > 1.5, (real * real + imag * imag - n) / (n * (n - 1)), np.nan)


@helper
def _shuffle(
    units: Array,
    picks: Array,
    sizes: tuple[int, int],
    tables: Array,
    counts: Array,
    tops: Array,
    out: Array,
) -> None:
    width, zero, n_tables = lanes(tables), splat(tables, 0), picks.shape[1]
    for point in range(0, len(out), width):
        real_sum, imag_sum, count = _fill_tables(units[point // width], tables, counts)
        has_zeros = any_lane(count < sizes[0] + sizes[1])
        for shuffle in range(len(picks)):
            own, a, b, c, d, n = picks[shuffle], zero, zero, zero, zero, splat(tables, sizes[0])
            for i in range(0, n_tables, TABLES_AT_ONCE):
                even, odd = 2 * width * own[np.uintp(i)], 2 * width * own[np.uintp(i + 1)]
                a, b = a + load(tables, even), b + load(tables, even + width)
                c, d = c + load(tables, odd), d + load(tables, odd + width)
            if has_zeros:
                n = zero
                for subset in own:
                    n = n + load(counts, width * subset)
            real, imag = a + c, b + d
            rest = _consistency(real_sum - real, imag_sum - imag, count - n)
            difference = _consistency(real, imag, n) - rest
            store(
                tops, width * shuffle, maximum(magnitude(difference), load(tops, width * shuffle))
            )
            if shuffle == 0:
                store_clipped(out, point, difference)


@kernel
def contrast(
    units: Array, picks: Array, n_first: int, n_second: int, tops: Array, out: Array
) -> None:
    """Fill `out` (scale, time) with the first shuffle's differences, `tops` with each largest.

    `picks` (shuffle, table) numbers, among all tables' subsets, those that make the first set.
    The sizes count the trials that are not missing.
    """
    width, n_subsets = lanes(out), picks.shape[1] * _SUBSETS
    tables = scratch(2 * width * n_subsets, out.dtype)
    counts = scratch(width * n_subsets, out.dtype)
    by_lane = scratch(width * len(picks), out.dtype)
    tables[:], counts[:], by_lane[:] = 0, 0, 0
    for scale in range(len(out)):
        _shuffle(units[scale], picks, (n_first, n_second), tables, counts, by_lane, out[scale])
    for shuffle in range(len(picks)):
        tops[shuffle] = lane_max(load(by_lane, width * shuffle))
