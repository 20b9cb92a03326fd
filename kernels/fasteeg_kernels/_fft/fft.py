"""A lane-parallel, in-place FFT for fast correlation.

Layout: complex point p is lane p % lanes of row p // lanes, and a row is a vector of real parts
followed by a vector of imaginary parts. The lanes of a row share their twiddles, so the passes need
no shuffles; only the last step transposes, in registers. A spectrum stays in the order in which it
falls out (`plan.frequencies`), because products do not mind and the inverse expects it.
Without that last step the lanes never meet, and each holds a signal of its own: a column.
"""

from typing import Any

from .._base.jit import Array, helper, inline, kernel
from .._base.simd import Vec, align_stack, lanes, load, load_scaled, scratch, store, store_clipped
from .codelets import (
    butterfly,
    inverse_butterfly,
    join_pairs,
    lane_twiddles,
    leaf_rows,
    load_legs,
    multiply_conjugate,
    scale_points,
    shared_twiddles,
    split_pairs,
    store_legs,
    transpose,
)
from .passes import join_blocks, split_blocks
from .plan import LEAF, Plans

_Legs = tuple[Vec, ...]


@inline
def _mix_lanes(legs: _Legs, twiddles: Array, table: int) -> _Legs:
    n = leaf_rows(twiddles)
    legs = butterfly(transpose(legs), lane_twiddles(twiddles, table + 2 * n, n))
    return split_pairs(legs, twiddles, table + 2 * n + 2 * lanes(twiddles) * (n - 1))


@inline
def _keep_lanes(legs: _Legs, twiddles: Array, table: int) -> _Legs:
    return legs


@helper
def _forward(end_leaf: Any, data: Array, plans: Plans, which: int, span: int) -> None:
    """The steps that split `data` into blocks of `span` items are taken as done."""
    align_stack()
    twiddles, row, n = plans.twiddles, 2 * lanes(data), leaf_rows(data)
    for index in range(plans.first_step[which], plans.first_step[which + 1]):
        step = plans.steps[index]
        if step[0] == LEAF:
            table = step[4]
            for at in range(step[1], step[2], row * n):
                legs = butterfly(load_legs(data, at, row, n), shared_twiddles(twiddles, table, n))
                store_legs(data, at, row, end_leaf(legs, twiddles, table))
                table += step[5]
        elif step[3] >= span:
            continue
        else:
            split_blocks(data, step, twiddles)


@inline
def forward(data: Array, plans: Plans, which: int) -> None:
    """Replace `data` by its spectrum."""
    _forward(_mix_lanes, data, plans, which, 2 * plans.sizes[which])


@inline
def _within_rows(legs: _Legs, twiddles: Array, table: int) -> _Legs:
    """The part of a leaf's inverse that mixes the lanes."""
    n = leaf_rows(twiddles)
    legs = join_pairs(legs, twiddles, table + 2 * n + 2 * lanes(twiddles) * (n - 1))
    return transpose(inverse_butterfly(legs, lane_twiddles(twiddles, table + 2 * n, n)))


@inline
def _product_leaf(spectra: tuple[Array, Array], plans: Plans, leaf: int, table: int) -> _Legs:
    return _within_rows(_column_leaf(spectra, plans, leaf, table), plans.twiddles, table)


@inline
def _column_leaf(spectra: tuple[Array, Array], plans: Plans, leaf: int, table: int) -> _Legs:
    at, row, n = plans.sources[leaf], 2 * lanes(spectra[0]), leaf_rows(spectra[0])
    return multiply_conjugate(load_legs(spectra[0], at, row, n), load_legs(spectra[1], at, row, n))


@inline
def _filtered_leaf(parts: tuple[Array, Array], plans: Plans, leaf: int, table: int) -> _Legs:
    (spectrum, gains), at = parts, plans.sources[leaf]
    legs = load_legs(spectrum, at, 2 * lanes(spectrum), leaf_rows(spectrum))
    return _within_rows(scale_points(legs, gains, at >> 1), plans.twiddles, table)


@helper
def _inverse(read_leaf: Any, source: Any, plans: Plans, which: int, out: Array) -> None:
    align_stack()
    twiddles, row, n = plans.twiddles, 2 * lanes(out), leaf_rows(out)
    for index in range(plans.first_step[which + 1] - 1, plans.first_step[which] - 1, -1):
        step = plans.steps[index]
        if step[0] == LEAF:
            leaf, table = step[3], step[4]
            for at in range(step[1], step[2], row * n):
                legs = read_leaf(source, plans, leaf, table)
                store_legs(
                    out, at, row, inverse_butterfly(legs, shared_twiddles(twiddles, table, n))
                )
                leaf, table = leaf + 1, table + step[5]
        else:
            join_blocks(out, step, twiddles)


@inline
def inverse_of_product(first: Array, second: Array, plans: Plans, which: int, out: Array) -> None:
    """Invert first × conj(second), a correlation. No inverse divides by the size.

    `out` may be either spectrum, unless the transform reads a part of larger ones.
    """
    _inverse(_product_leaf, (first, second), plans, which, out)


@inline
def inverse_of_columns(first: Array, second: Array, plans: Plans, which: int, out: Array) -> None:
    """`inverse_of_product` for a plan with a signal in each lane."""
    _inverse(_column_leaf, (first, second), plans, which, out)


@inline
def inverse_of_filtered(spectrum: Array, gains: Array, plans: Plans, out: Array) -> None:
    """Invert a spectrum times one real gain for each point. `out` may be the spectrum."""
    _inverse(_filtered_leaf, (spectrum, gains), plans, 0, out)


# A real signal of up to 2n samples folds into n complex points: sample n + p is the imaginary part
# of point p. Under a FOLDED plan a product of spectra is then a real correlation, with nothing to
# untangle. Lag −k wraps around to sample 2n − k, with its sign flipped.


@helper
def fold(signal: Array, scale: float, size: int, data: Array) -> None:
    width = lanes(data)
    half = min(len(signal), size)
    half += -half % width
    for at in range(0, half, width):
        store(data, 2 * at, load_scaled(signal, at, scale, data))
        store(data, 2 * at + width, 0)
    for at in range(2 * half, 2 * size, width):
        store(data, at, 0)
    for at in range(0, len(signal) - size, width):
        store(data, 2 * at + width, load_scaled(signal, size + at, scale, data))


@helper
def _fold_copies(signal: Array, scale: float, plans: Plans, which: int, out: Array) -> int:
    """A signal that fits one leg of a step is its own remainder. Return the items of each copy."""
    span, index = 2 * plans.sizes[which], plans.first_step[which]
    while plans.steps[index, 0] != LEAF and 2 * len(signal) <= plans.steps[index, 3]:
        span, index = plans.steps[index, 3], index + 1
    for start in range(0, 2 * plans.sizes[which], span):
        fold(signal, scale, span // 2, out[start:])
    return span


@inline
def forward_of_real(signal: Array, scale: float, plans: Plans, which: int, out: Array) -> None:
    """`fold` and `forward`, less the steps that would only copy a short signal."""
    _forward(_mix_lanes, out, plans, which, _fold_copies(signal, scale, plans, which, out))


@inline
def forward_of_columns(signals: Array, plans: Plans, which: int, out: Array) -> None:
    """`forward_of_real` for a plan with a signal in each lane."""
    _forward(_keep_lanes, out, plans, which, _fold_copies(signals, 1.0, plans, which, out))


@helper
def unfold(data: Array, size: int, start: int, sign: int, out: Array) -> None:
    """Copy `len(out)` samples of a folded signal, from sample `start` on, times `sign`."""
    width = lanes(data)
    for sample in range(start - start % width, start + len(out), width):
        at = 2 * sample if sample < size else 2 * (sample - size) + width
        store_clipped(out, sample - start, load(data, at) * sign)


@kernel
def fir(padded: Array, taps: Array, plans: Plans, out: Array) -> None:
    """The "valid" correlation of each row with `taps`, by overlap-save with a FOLDED plan."""
    size = plans.sizes[0]
    response, block = scratch(2 * size, out.dtype), scratch(2 * size, out.dtype)
    fold(taps, 1 / size, size, response)
    forward(response, plans, 0)
    hop = 2 * size - len(taps) + 1
    for row in range(len(out)):
        for start in range(0, out.shape[1], hop):
            fold(padded[row][start : start + 2 * size], 1.0, size, block)
            forward(block, plans, 0)
            inverse_of_product(block, response, plans, 0, block)
            unfold(block, size, 0, 1, out[row][start : start + hop])
