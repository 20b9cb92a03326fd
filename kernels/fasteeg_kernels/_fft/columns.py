"""An inverse FFT of any size whose lanes never meet, so that each holds a transform of its own.

Layout: a row is a vector of real parts followed by one of imaginary parts, and a point is `batch`
rows in a run. Bin k goes in at point `places[k]`, and the samples come out in their natural order.
Nothing is divided by the size. The steps are those of `plan`, without its leaves.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._base.jit import Array, helper
from .._base.simd import align_stack, lane_count, lanes, load, load_splat, splat, store
from .passes import make_pass
from .plan import block_twiddles, depth_first, split_turns

# By radix, the cycles that a step takes for each row: with twiddles, and as the last one, without.
_CYCLES = {2: (2.4, 2.1), 3: (2.7, 2.2), 4: (2.7, 2.3), 5: (3.8, 2.9), 6: (3.7, 3.0), 8: (4.4, 3.6)}
_join = make_pass([*_CYCLES, *(-radix for radix in _CYCLES)], inverse=True)


class Transform(NamedTuple):
    steps: Array  # as in `plan.Plans`, in the order in which they run
    twiddles: Array
    places: Array  # in items


def rough_part(size: int) -> int:
    """What is left of a number without its factors 2, 3 and 5."""
    return size // math.gcd(size, 30 ** size.bit_length())


@functools.cache
def _cheapest(size: int, is_last: bool) -> tuple[float, tuple[int, ...]]:
    """The cycles for each row, and the radices from the last step to the first."""
    if size == 1:
        return 0.0, ()
    rough = rough_part(size)
    steps = {rough: (2.0 * rough + 3,) * 2} if rough > 1 else _CYCLES
    rests = {radix: _cheapest(size // radix, False) for radix in steps if size % radix == 0}
    return min((steps[r][is_last] + cost, (r, *rest)) for r, (cost, rest) in rests.items())


def cycles(size: int) -> float:
    """About what one row costs while it stays in the first cache."""
    return _cheapest(size, True)[0]


def make_transform(size: int, batch: int, dtype: DTypeLike) -> Transform:
    radices, point = _cheapest(size, True)[1], 2 * lane_count(dtype) * batch
    # The first step uses each twiddle once, and a small radix keeps them all in registers.
    radices = (*radices[:1], *sorted(radices[1:], reverse=True))
    turns, tables, rough = np.zeros(1), [], rough_part(size)
    for radix in radices:
        tables.append(block_twiddles(turns, radix).ravel())
        turns = split_turns(turns, radix)
    if rough > 1:
        tables[0] = np.exp(2j * np.pi / rough * np.arange(rough)).view(float)
    starts, steps = np.cumsum([0, *map(len, tables)]).tolist(), []
    for level, block, count, span in depth_first(radices, size * point, dtype):
        radix = radices[level]
        kind, per_block = radix if level else -radix, 2 * radix - 2
        table = starts[level] + block * per_block
        steps.append((kind, block * span, (block + count) * span, span // radix, table, per_block))
    return Transform(
        np.array(steps[::-1], np.intp).reshape(-1, 6),
        np.concatenate([np.empty(0), *tables]).astype(dtype),
        point * np.argsort(turns),
    )


@helper
def _join_directly(data: Array, radix: int, stride: int, roots: Array, spare: Array) -> None:
    """A last step of any radix, by the DFT's own sum."""
    width = lanes(data)
    for at in range(0, stride, 2 * width):
        for leg in range(radix):
            store(spare, 2 * width * leg, load(data, at + leg * stride))
            store(spare, 2 * width * leg + width, load(data, at + leg * stride + width))
        for k in range(radix):
            rr = ii = ri = ir = splat(data, 0)
            turn = 0
            for leg in range(0, 2 * width * radix, 2 * width):
                real, imag = load(spare, leg), load(spare, leg + width)
                cosine, sine = load_splat(roots, 2 * turn), load_splat(roots, 2 * turn + 1)
                rr, ii = rr + real * cosine, ii + imag * sine
                ri, ir = ri + real * sine, ir + imag * cosine
                turn += k - radix if turn + k >= radix else k
            store(data, at + k * stride, rr - ii)
            store(data, at + k * stride + width, ri + ir)


@helper
def inverse(data: Array, steps: Array, twiddles: Array, spare: Array) -> None:
    """In place. `spare` holds a row for each unit of the size's `rough_part`."""
    align_stack()
    for step in steps:
        if step[0] == -7 or step[0] < -8:  # a rough part has no codelet
            _join_directly(data, -step[0], step[3], twiddles[step[4] :], spare)
        else:
            _join(data, step, twiddles)
