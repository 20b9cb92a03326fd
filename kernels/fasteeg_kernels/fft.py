"""A lane-parallel, in-place FFT for fast correlation.

Layout: complex point p is lane p % lanes of row p // lanes, and a row is a vector of real parts
followed by a vector of imaginary parts. The lanes of a row share their twiddles, so the passes need
no shuffles; only the last step transposes, in registers. A spectrum stays in the order in which it
falls out (`_fft_plan.frequencies`), because products do not mind and the inverse expects it.
"""

from ._codelets import (
    butterfly,
    inverse_butterfly,
    join_pairs,
    lane_twiddles,
    leaf_rows,
    load_legs,
    multiply_conjugate,
    shared_twiddles,
    split_pairs,
    store_legs,
    transpose,
)
from ._fft_plan import LEAF, Plans
from ._jit import Array, helper, specialised
from .simd import align_stack, lanes, load, load_padded, store, store_clipped

__all__: list[str] = []


@specialised
def _split_blocks(data: Array, step: Array, twiddles: Array, radix: int) -> None:
    block, stop, stride, table = step[1], step[2], step[3], step[4]
    while block < stop:
        for at in range(block, block + stride, 2 * lanes(data)):
            legs = load_legs(data, at, stride, radix)
            store_legs(data, at, stride, butterfly(legs, shared_twiddles(twiddles, table, radix)))
        block += radix * stride
        table += step[5]


@specialised
def _join_blocks(data: Array, step: Array, twiddles: Array, radix: int) -> None:
    block, stop, stride, table = step[1], step[2], step[3], step[4]
    while block < stop:
        for at in range(block, block + stride, 2 * lanes(data)):
            legs = load_legs(data, at, stride, radix)
            legs = inverse_butterfly(legs, shared_twiddles(twiddles, table, radix))
            store_legs(data, at, stride, legs)
        block += radix * stride
        table += step[5]


@helper
def forward(data: Array, plans: Plans, which: int) -> None:
    """Replace `data` by its spectrum."""
    align_stack()
    twiddles, row, n = plans.twiddles, 2 * lanes(data), leaf_rows(data)
    for index in range(plans.first_step[which], plans.first_step[which + 1]):
        step = plans.steps[index]
        if step[0] == LEAF:
            table = step[4]
            for at in range(step[1], step[2], row * n):
                legs = butterfly(load_legs(data, at, row, n), shared_twiddles(twiddles, table, n))
                legs = butterfly(transpose(legs), lane_twiddles(twiddles, table + 2 * n, n))
                store_legs(
                    data, at, row, split_pairs(legs, twiddles, table + 2 * n + row * (n - 1))
                )
                table += step[5]
        elif step[0] == 8:
            _split_blocks(data, step, twiddles, 8)
        elif step[0] == 6:
            _split_blocks(data, step, twiddles, 6)
        elif step[0] == 5:
            _split_blocks(data, step, twiddles, 5)
        elif step[0] == 4:
            _split_blocks(data, step, twiddles, 4)
        elif step[0] == 3:
            _split_blocks(data, step, twiddles, 3)
        else:
            _split_blocks(data, step, twiddles, 2)


@helper
def inverse_of_product(first: Array, second: Array, plans: Plans, which: int, out: Array) -> None:
    """Invert first × conj(second), a correlation, without dividing by the size.

    `out` may be either spectrum, unless the transform reads a part of larger ones.
    """
    align_stack()
    twiddles, row, n = plans.twiddles, 2 * lanes(out), leaf_rows(out)
    for index in range(plans.first_step[which + 1] - 1, plans.first_step[which] - 1, -1):
        step = plans.steps[index]
        if step[0] == LEAF:
            table = step[4]
            for leaf, at in enumerate(range(step[1], step[2], row * n)):
                source = plans.sources[step[3] + leaf]
                legs = load_legs(first, source, row, n)
                legs = multiply_conjugate(legs, load_legs(second, source, row, n))
                legs = join_pairs(legs, twiddles, table + 2 * n + row * (n - 1))
                legs = inverse_butterfly(legs, lane_twiddles(twiddles, table + 2 * n, n))
                legs = inverse_butterfly(transpose(legs), shared_twiddles(twiddles, table, n))
                store_legs(out, at, row, legs)
                table += step[5]
        elif step[0] == 8:
            _join_blocks(out, step, twiddles, 8)
        elif step[0] == 6:
            _join_blocks(out, step, twiddles, 6)
        elif step[0] == 5:
            _join_blocks(out, step, twiddles, 5)
        elif step[0] == 4:
            _join_blocks(out, step, twiddles, 4)
        elif step[0] == 3:
            _join_blocks(out, step, twiddles, 3)
        else:
            _join_blocks(out, step, twiddles, 2)


# A real signal of up to 2n samples folds into n complex points: sample n + p is the imaginary part
# of point p. Under a FOLDED plan a product of spectra is then a real correlation, with nothing to
# untangle. Lag −k wraps around to sample 2n − k, with its sign flipped.


@helper
def fold(signal: Array, scale: float, size: int, data: Array) -> None:
    width = lanes(data)
    half = min(len(signal), size)
    half += -half % width
    for at in range(0, half, width):
        store(data, 2 * at, load_padded(signal, at, 0) * scale)
        store(data, 2 * at + width, 0)
    for at in range(2 * half, 2 * size, width):
        store(data, at, 0)
    for at in range(0, len(signal) - size, width):
        store(data, 2 * at + width, load_padded(signal, size + at, 0) * scale)


@helper
def unfold(data: Array, size: int, start: int, sign: int, out: Array) -> None:
    """Copy `len(out)` samples of a folded signal, from sample `start` on, times `sign`."""
    width = lanes(data)
    for sample in range(start - start % width, start + len(out), width):
        at = 2 * sample if sample < size else 2 * (sample - size) + width
        store_clipped(out, sample - start, load(data, at) * sign)
