"""The DFT of a real signal at any size, for methods that work bin by bin.

Spectra have the row layout of `fft`, in an order that only the plan knows. For a size that `fft`
supports, z^n − 1 = (z^(n/2) + 1)(z^(n/2) − 1) peels off one FOLDED block after another, and no bin
needs its mirror image. Where half the input is padding, one wide step takes the place of the first
four. Any other size goes through a chirp convolution (Bluestein's algorithm).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._base.jit import Array, helper
from .._base.simd import align_stack, lane_count, lanes, load, load_padded, store, store_clipped
from . import fft
from .codelets import (
    REAL_RADIX,
    inverse_real_butterfly,
    load_legs,
    multiply,
    real_butterfly,
    store_legs,
)
from .plan import (
    CYCLIC,
    FOLDED,
    Block,
    Plans,
    aligned,
    as_rows,
    cyclic_bins,
    fast_size,
    frequencies,
    make_plans,
    supports,
)

_COMPLEX_BINS = REAL_RADIX // 2 - 1


class RealPlan(NamedTuple):
    n_fft: int
    n_narrow: int  # samples left to peel after the wide step; without one, n_fft
    n_blocks: int  # peeled blocks, before the plain complex one that ends the spectrum
    transform: Plans
    bins: Array  # the rfft bin of each point; negative where the point is that bin's conjugate
    shares: Array  # the weight of each point in a mean over all n_fft bins
    cosines: Array  # cos ω of each point
    phasors: Array  # rows of exp(iω)
    chirp: Array  # rows; empty for a supported size
    chirp_spectrum: Array


def make_real_plan(n_fft: int, n_times: int, dtype: DTypeLike) -> RealPlan:
    n_narrow, n_blocks = n_fft, 0
    if supports(n_fft, dtype):
        blocks = []
        if 2 * n_times <= n_fft and supports(n_fft // (2 * REAL_RADIX), dtype):
            n_narrow //= REAL_RADIX
            blocks += [Block(n_narrow, k / REAL_RADIX) for k in range(1, REAL_RADIX // 2)]
            blocks.append(Block(n_narrow // 2, FOLDED))
        rest = n_narrow
        while supports(rest // 4, dtype):
            blocks.append(Block(rest // 4, FOLDED))
            rest, n_blocks = rest // 2, n_blocks + 1
        blocks.append(Block(rest, CYCLIC))
        turns = np.concatenate([frequencies(n, turn, dtype).ravel() for n, turn, _ in blocks])
        points = np.rint(turns * n_fft).astype(np.intp) % n_fft
        counts = np.where(np.arange(len(points)) < len(points) - rest, 2, 1)
        chirp = chirp_spectrum = as_rows(np.empty(0), dtype)
    else:
        width = lane_count(dtype)
        points = np.arange(-(-(n_fft // 2 + 1) // width) * width)
        counts = np.select([2 * points > n_fft, 2 * points % n_fft == 0], [0, 1], 2)
        span = max(len(points), n_times + -n_times % width)
        size = fast_size(2 * span - 1, dtype)
        blocks = [Block(size, CYCLIC)]
        sweep = np.exp(-1j * np.pi / n_fft * (np.arange(span) ** 2 % (2 * n_fft)))
        kernel = np.concatenate([sweep, np.zeros(size - 2 * span + 1), sweep[:0:-1]])
        chirp = as_rows(sweep, dtype)
        chirp_spectrum = as_rows(np.fft.fft(kernel)[cyclic_bins(size, dtype)] / size, dtype)
        points = points % n_fft
    return RealPlan(
        n_fft,
        n_narrow,
        n_blocks,
        make_plans([blocks], dtype),
        np.where(2 * points > n_fft, points - n_fft, points),
        aligned(counts / n_fft, dtype),
        aligned(np.cos(2 * np.pi / n_fft * points), dtype),
        as_rows(np.exp(2j * np.pi / n_fft * points), dtype),
        chirp,
        chirp_spectrum,
    )


@helper
def work_size(plan: RealPlan) -> int:
    return max(plan.n_fft, len(plan.chirp_spectrum))


@helper
def _split_wide(signal: Array, size: int, spectrum: Array, rest: Array) -> None:
    align_stack()
    width, folded = lanes(spectrum), spectrum[(REAL_RADIX - 2) * size :]
    for at in range(0, size, width):
        first, legs, last = real_butterfly(signal, at, size)
        store(rest, at, first)
        store_legs(spectrum, 2 * at, 2 * size, legs)
        store(folded, 2 * at if 2 * at < size else 2 * at - size + width, last)


@helper
def _join_wide(spectrum: Array, size: int, rest: Array, out: Array) -> None:
    align_stack()
    width, folded = lanes(spectrum), spectrum[(REAL_RADIX - 2) * size :]
    for at in range(0, size, width):
        legs = load_legs(spectrum, 2 * at, 2 * size, _COMPLEX_BINS)
        last = load(folded, 2 * at if 2 * at < size else 2 * at - size + width)
        inverse_real_butterfly(load(rest, at), legs, last, out, at, size)


@helper
def _peel(source: Array, quarter: int, block: Array, rest: Array) -> None:
    """Fold the difference of the halves of `source` into `block`, and leave their sum in `rest`."""
    width = lanes(block)
    for part in range(2):
        for at in range(0, quarter, width):
            sample = part * quarter + at
            low, high = load_padded(source, sample, 0), load_padded(source, 2 * quarter + sample, 0)
            store(block, 2 * at + part * width, low - high)
            store(rest, sample, low + high)


@helper
def _unpeel(block: Array, quarter: int, rest: Array, out: Array) -> None:
    """Undo `_peel`, but for a factor of 2, as far as `out` reaches. It may be `rest`."""
    width = lanes(block)
    for part in range(2):
        for at in range(0, quarter, width):
            sample = part * quarter + at
            difference, total = load(block, 2 * at + part * width), load(rest, sample)
            store_clipped(out, sample, total + difference)
            if 2 * quarter + sample < len(out):
                store_clipped(out, 2 * quarter + sample, total - difference)


@helper
def multiply_rows(a: Array, b: Array, count: int, out: Array) -> None:
    for at in range(0, count, 2 * lanes(out)):
        store_legs(out, at, 0, multiply(load_legs(a, at, 0, 1), load_legs(b, at, 0, 1)))


@helper
def forward_plain(rest: Array, plan: RealPlan, work: Array, spectrum: Array) -> None:
    """`forward` after the wide step. A kernel whose plans need no more compiles far sooner."""
    length = plan.n_narrow
    for _ in range(plan.n_blocks):
        if 2 * len(rest) <= length:  # the upper half is padding, so the sum is `rest` itself
            fft.fold(rest, 1.0, length // 4, spectrum[plan.n_fft - length :])
        else:
            _peel(rest, length // 4, spectrum[plan.n_fft - length :], work)
            rest = work[: length // 2]
        length //= 2
    fft.fold(rest, 1.0, length, spectrum[plan.n_fft - length :])
    fft.forward(spectrum, plan.transform, 0)


@helper
def forward(signal: Array, plan: RealPlan, work: Array, spectrum: Array) -> None:
    """The spectrum of `signal`, padded with zeros. `spectrum` is as long as `plan.phasors`."""
    if len(plan.chirp):
        fft.fold(signal, 1.0, plan.transform.sizes[0], work)
        multiply_rows(work, plan.chirp, 2 * len(signal), work)
        fft.forward(work, plan.transform, 0)
        fft.inverse_of_product(work, plan.chirp_spectrum, plan.transform, 0, work)
        multiply_rows(work, plan.chirp, len(spectrum), spectrum)
    elif plan.n_narrow < plan.n_fft:
        _split_wide(signal, plan.n_narrow, spectrum, work)
        forward_plain(work[: plan.n_narrow], plan, work, spectrum)
    else:
        forward_plain(signal, plan, work, spectrum)


@helper
def inverse_plain(spectrum: Array, gains: Array, plan: RealPlan, work: Array, out: Array) -> None:
    """`inverse` up to the wide step, whose input it leaves in `work`."""
    fft.inverse_of_filtered(spectrum, gains, plan.transform, spectrum)
    length = plan.n_narrow >> plan.n_blocks
    target = work[:length] if length < plan.n_fft else out
    fft.unfold(spectrum[plan.n_fft - length :], length, 0, 1, target)
    while length < plan.n_narrow:
        length *= 2
        target = work if length < plan.n_fft else out
        _unpeel(spectrum[plan.n_fft - length :], length // 4, work, target)


@helper
def inverse(spectrum: Array, gains: Array, plan: RealPlan, work: Array, out: Array) -> None:
    """The first `len(out)` samples of a filtered spectrum, which is overwritten.

    `gains` is `plan.shares` times the filter's real gain at each point.
    """
    width = lanes(out)
    if len(plan.chirp):
        # A real signal is also the real part of the forward transform of the conjugate.
        for at in range(0, len(spectrum), 2 * width):
            share = load(gains, at // 2)
            store(work, at, load(spectrum, at) * share)
            store(work, at + width, 0 - load(spectrum, at + width) * share)
        for at in range(len(spectrum), len(plan.chirp_spectrum), width):
            store(work, at, 0)
        multiply_rows(work, plan.chirp, len(spectrum), work)
        fft.forward(work, plan.transform, 0)
        fft.inverse_of_product(work, plan.chirp_spectrum, plan.transform, 0, work)
        multiply_rows(work, plan.chirp, 2 * len(out), work)
        fft.unfold(work, plan.transform.sizes[0], 0, 1, out)
        return
    inverse_plain(spectrum, gains, plan, work, out)
    if plan.n_narrow < plan.n_fft:
        _join_wide(spectrum, plan.n_narrow, work, out)
