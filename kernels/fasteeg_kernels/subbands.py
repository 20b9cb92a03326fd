"""Sub-band correlation features in one pass: filter, transform, correlate, reduce.

Layout: a vector's worth of signals is filtered together. Each then goes through the rest alone, in
two trees and two FFT buffers that stay in cache. Only the features are written.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from . import fft
from ._fft_plan import FOLDED, Plans, fast_size, make_plans
from ._jit import Array, helper, kernel
from ._reduce import mean
from .dtcwt import decompose, filter_banks, phase_buffer
from .filters import sosfilt
from .simd import lane_max, lane_sum, lanes, load, load_padded, maximum, scratch, splat

__all__ = ["features", "plan"]


class _FeaturePlan(NamedTuple):
    banks: Array
    edges: Array  # band i is [edges[i], edges[i + 1]); the imaginary tree follows the real one
    pairs: Array  # per correlation: band a, band b, their transform, and whether a is new
    transforms: Plans


def plan(n_times: int, levels: int, dtype: DTypeLike) -> _FeaturePlan:
    """Prepare `features` for signals of one length. The result is opaque."""
    lengths = [n_times >> levels << (levels - level) for level in [*range(1, levels + 1), levels]]
    bands = range(levels + 1)

    def size(long: int, short: int) -> int:
        return fast_size((lengths[long] + lengths[short]) // 2, dtype)

    # All later bands meet a band at one size, so that its spectrum is computed once.
    pairs = [
        (tree + i, tree + j, size(i, i + 1), j == i + 1)
        for tree in (0, len(bands))
        for i in bands
        for j in bands[i + 1 :]
    ]
    pairs += [(i, len(bands) + i, size(i, i), True) for i in bands]
    table = np.array(pairs, dtype=np.intp)
    sizes, table[:, 2] = np.unique(table[:, 2], return_inverse=True)
    transforms = make_plans([[(int(n), FOLDED)] for n in sizes], dtype)
    return _FeaturePlan(filter_banks(dtype), np.cumsum([0, *lengths * 2]), table, transforms)


@helper
def _largest(folded: Array, size: int, count: int) -> float:
    """The maximum of the first `count` samples of a folded signal; the padding must not win."""
    width = lanes(folded)
    best = splat(folded, -np.inf)
    for part in range(2):
        rows, rest = divmod(min(max(count - part * size, 0), size), width)
        at, other = part * width, best
        for _ in range(rows):
            best, other = other, maximum(load(folded, at), best)  # two chains, taken in turn
            at += 2 * width
        best = maximum(maximum(best, other), load_padded(folded[at : at + rest], 0, -np.inf))
    return lane_max(best)


@helper
def _pearson_and_covariance(a: Array, b: Array) -> tuple[float, float]:
    mean_a, mean_b = mean(a), mean(b)
    aa = bb = ab = splat(a, 0)
    for at in range(0, len(a), lanes(a)):
        from_a, from_b = load_padded(a, at, mean_a) - mean_a, load_padded(b, at, mean_b) - mean_b
        aa += from_a * from_a
        bb += from_b * from_b
        ab += from_a * from_b
    product = abs(np.float64(lane_sum(ab)))
    spread = np.sqrt(np.float64(lane_sum(aa))) * np.sqrt(np.float64(lane_sum(bb)))
    return (min(product / spread, 1.0) if spread > 0 else np.nan), product / len(a)


@kernel
def features(signals: Array, sos: Array, plan: _FeaturePlan, out: Array) -> None:
    """Write the features of each row, in the order of `fasteeg.subband_feature_names`.

    `sos` is the pre-filter as `filters.sosfilt` takes it; with no sections it passes everything.
    """
    edges, pairs, transforms = plan.edges, plan.pairs, plan.transforms
    n_times, n_bands = edges[-1] // 2, len(edges) // 2
    tile_rows = min(lanes(sos), len(signals))
    filtered = scratch(tile_rows * n_times, out.dtype).reshape(tile_rows, n_times)
    bands = scratch(2 * n_times, out.dtype)
    trees = bands.reshape(2, n_times)
    phases = phase_buffer(n_times, out.dtype)
    left = scratch(2 * transforms.sizes[-1], out.dtype)
    right = scratch(2 * transforms.sizes[-1], out.dtype)
    for row in range(len(signals)):
        if row % tile_rows == 0:
            sosfilt(signals[row : row + tile_rows], sos, filtered)
        decompose(filtered[row % tile_rows], plan.banks, n_bands - 1, phases, trees)
        for pair in range(len(pairs)):
            i, j, which = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
            a, b = bands[edges[i] : edges[i + 1]], bands[edges[j] : edges[j + 1]]
            size = transforms.sizes[which]
            if pairs[pair, 3]:
                fft.fold(a, 1 / size, size, left)
                fft.forward(left, transforms, which)
            fft.fold_reversed(b, size, right)
            fft.forward(right, transforms, which)
            fft.inverse_of_product(left, right, transforms, which, right)
            out[row, pair] = _largest(right, size, len(a) + len(b) - 1)
        for band in range(n_bands):
            start, stop = edges[band], edges[band + 1]
            real, imag = trees[0][start:stop], trees[1][start:stop]
            column = len(pairs) + band
            out[row, column], out[row, column + n_bands] = _pearson_and_covariance(real, imag)
