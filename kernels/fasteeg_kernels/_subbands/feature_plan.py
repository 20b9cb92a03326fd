"""Which spectra the sub-band features need, and how each correlation gets by on a part of them.

Every band is transformed once, at the size that the longest pair needs. A shorter pair inverts only
a sub-block of those spectra: a remainder modulo z^m − c with c not real still determines 2m real
lags, two to each complex point.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._base.jit import Array
from .._base.simd import lane_count
from .._fft.plan import FOLDED, Block, fast_size, leaf_size, make_plans
from .dual_tree_filters import filter_banks


class FeaturePlan(NamedTuple):
    """Flat, because `prange` cannot pass a tuple that holds a tuple."""

    banks: Array
    edges: Array  # band i is [edges[i], edges[i + 1]); the imaginary tree follows the real one
    spectra: Array  # per spectrum: its band, its transform, and where it starts and stops
    pairs: Array  # per correlation: its two spectra and its inverse transform
    roots: Array  # c of each transform
    screens: bool  # whether the FFT only finds the lags, whose sums are then taken directly
    # The fields of the transforms' `Plans`.
    steps: Array
    first_step: Array
    sizes: Array
    twiddles: Array
    sources: Array

    def __reduce__(self) -> tuple[Callable[..., "FeaturePlan"], tuple[int, int, np.dtype]]:
        """The tables depend on the CPU, so a pickle holds only what to plan for."""
        return plan, planned_for(self.banks, self.edges)


def planned_for(banks: Array, edges: Array) -> tuple[int, int, np.dtype]:
    return int(edges[-1]) // 2, len(edges) // 2 - 1, banks.dtype


def plan(n_times: int, levels: int, dtype: DTypeLike) -> FeaturePlan:
    """Prepare `features` for signals of one length and dtype. The result is opaque."""
    return make_feature_plan(n_times, levels, dtype, screens=False)


def _part(whole: Block, least: int, leaf: int) -> Block | None:
    """The smallest sub-block of `least` points or more, with c as far from real as can be."""
    for parts in range(whole.size // max(least, leaf), 0, -1):
        if whole.size // leaf % parts == 0:
            if parts == 1:
                return whole
            turns = (whole.turn + np.arange(parts)) / parts
            turn = turns[np.abs(np.cos(2 * np.pi * turns)).argmin()]
            return Block(whole.size // parts, float(turn), whole)
    return None


def _inverses(needs: list[int], shared_size: int, dtype: DTypeLike) -> list[Block]:
    shared, leaf = Block(shared_size, FOLDED), leaf_size(dtype)
    return [_part(shared, need, leaf) or Block(fast_size(need, dtype), FOLDED) for need in needs]


def make_feature_plan(
    n_times: int, levels: int, dtype: DTypeLike, *, screens: bool, columns: bool = False
) -> FeaturePlan:
    """With `columns`, the transforms take a signal in each lane. A screen is always float32."""
    fft_dtype = np.float32 if screens else dtype
    per_tree = [n_times >> levels << (levels - level) for level in [*range(1, levels + 1), levels]]
    lengths, width = per_tree * 2, lane_count(fft_dtype)
    real, imag = range(levels + 1), range(levels + 1, len(lengths))
    within = [pair for tree in (real, imag) for pair in itertools.combinations(tree, 2)]
    pairs = [*within, *zip(real, imag, strict=True)]
    # The negative lags take whole rows.
    spans = [length * width for length in lengths] if columns else lengths
    needs = [(spans[a] + spans[b] + -spans[b] % width + 1) // 2 for a, b in pairs]

    def spectra_of(inverses: list[Block]) -> list[tuple[int, Block]]:
        jobs = zip(pairs, inverses, strict=True)
        return [(band, block.part_of or block) for pair, block in jobs for band in pair]

    def cost(inverses: list[Block]) -> int:
        forward = set(spectra_of(inverses))
        return sum(block.size for _, block in forward) + sum(block.size for block in inverses)

    sizes = {fast_size(math.ceil(needs[0] * slack), fft_dtype) for slack in (1, 1.1, 1.2, 1.33)}
    inverses = min((_inverses(needs, size, fft_dtype) for size in sorted(sizes)), key=cost)
    uses = spectra_of(inverses)
    spectra = list(dict.fromkeys(uses))
    blocks = list(dict.fromkeys([*(block for _, block in spectra), *inverses]))
    stops = np.cumsum([2 * block.size for _, block in spectra])
    return FeaturePlan(
        filter_banks(dtype),
        np.cumsum([0, *lengths]),
        np.array(
            [
                (band, blocks.index(block), stop - 2 * block.size, stop)
                for (band, block), stop in zip(spectra, stops, strict=True)
            ]
        ),
        np.array(
            [
                (spectra.index(a), spectra.index(b), blocks.index(block))
                for a, b, block in zip(uses[::2], uses[1::2], inverses, strict=True)
            ]
        ),
        np.exp([-2j * np.pi * block.turn for block in blocks]),
        screens,
        *make_plans([[block] for block in blocks], fft_dtype, columns=columns),
    )
