"""The DFT of a real signal at any size, for methods that work bin by bin.

Spectra have the row layout of `fft`, in an order that only the plan knows. For a size that `fft`
supports, z^n − 1 = (z^(n/2) + 1)(z^(n/2) − 1) peels off one FOLDED block after another, and no bin
needs its mirror image. Any other size goes through a chirp convolution (Bluestein's algorithm).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from . import fft
from ._codelets import load_legs, multiply, store_legs
from ._fft_plan import (
    CYCLIC,
    FOLDED,
    Block,
    Plans,
    as_rows,
    fast_size,
    frequencies,
    make_plans,
    spectrum_rows,
    supports,
)
from ._jit import Array, helper
from .simd import lane_count, lanes, load, load_padded, store, store_clipped


class RealPlan(NamedTuple):
    n_fft: int
    n_blocks: int  # FOLDED blocks, before the plain complex one that ends the spectrum
    transform: Plans
    bins: Array  # the rfft bin of each point; negative where the point is that bin's conjugate
    shares: Array  # rows; the real parts weigh the points in a mean over all n_fft bins
    phasors: Array  # rows of exp(iω)
    chirp: Array  # rows; empty for a supported size
    chirp_spectrum: Array


def make_real_plan(n_fft: int, n_times: int, dtype: DTypeLike) -> RealPlan:
    if supports(n_fft, dtype):
        blocks, rest = [], n_fft
        while supports(rest // 4, dtype):
            blocks.append(Block(rest // 4, FOLDED))
            rest //= 2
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
        chirp, chirp_spectrum = (
            as_rows(sweep, dtype),
            spectrum_rows(np.fft.fft(kernel) / size, dtype),
        )
        points = points % n_fft
    return RealPlan(
        n_fft,
        len(blocks) - 1,
        make_plans([blocks], dtype),
        np.where(2 * points > n_fft, points - n_fft, points),
        as_rows(counts / n_fft, dtype),
        as_rows(np.exp(2j * np.pi / n_fft * points), dtype),
        chirp,
        chirp_spectrum,
    )


@helper
def work_size(plan: RealPlan) -> int:
    return max(plan.n_fft, len(plan.chirp_spectrum))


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
def forward(signal: Array, plan: RealPlan, work: Array, spectrum: Array) -> None:
    """The spectrum of `signal`, padded with zeros. `spectrum` is as long as `plan.shares`."""
    if len(plan.chirp):
        fft.fold(signal, 1.0, plan.transform.sizes[0], work)
        multiply_rows(work, plan.chirp, 2 * len(signal), work)
        fft.forward(work, plan.transform, 0)
        fft.inverse_of_product(work, plan.chirp_spectrum, plan.transform, 0, work)
        multiply_rows(work, plan.chirp, len(spectrum), spectrum)
        return
    rest, length = signal, plan.n_fft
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
def inverse(spectrum: Array, plan: RealPlan, work: Array, out: Array) -> None:
    """The first `len(out)` samples. `spectrum` is overwritten."""
    width = lanes(out)
    if len(plan.chirp):
        # A real signal is also the real part of the forward transform of the conjugate.
        for at in range(0, len(spectrum), 2 * width):
            share = load(plan.shares, at)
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
    fft.inverse_of_product(spectrum, plan.shares, plan.transform, 0, spectrum)
    length = plan.n_fft >> plan.n_blocks
    target = work[:length] if plan.n_blocks else out
    fft.unfold(spectrum[plan.n_fft - length :], length, 0, 1, target)
    while length < plan.n_fft:
        length *= 2
        target = work if length < plan.n_fft else out
        _unpeel(spectrum[plan.n_fft - length :], length // 4, work, target)
