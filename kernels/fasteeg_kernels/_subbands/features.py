"""Sub-band correlation features in one pass: filter, transform, correlate, reduce.

Layout: a vector's worth of signals is filtered together. Each then goes through the rest alone: two
trees, one spectrum per band (see `feature_plan`) and one buffer of lags, all in cache. Only the
features are written.

A plan that screens has a float32 FFT. The lags that its rounding cannot rule out are summed
directly, so float64 is exact at half the FFT's cost, and `short_features` gives the same bits.
"""

from typing import Any

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from .._base.jit import Array, helper, inline, kernel
from .._base.simd import (
    Vec,
    any_lane,
    lane_max,
    lane_sum,
    lanes,
    load,
    load_padded,
    maximum,
    scratch,
    splat,
    whole_vectors,
)
from .._fft import fft
from .._fft.plan import Plans
from .dtcwt import decompose, phase_buffer
from .feature_plan import FeaturePlan
from .prefilter import cascade_of, filter_rows
from .xcorr import at_lag

# For unit-norm inputs, the three transforms of a correlation err by less than 6 epsilons per level
# in all. Solving for the two lags of a point at most doubles that, and two values are compared.
MARGIN_EPSILONS = 24
_MOST_CANDIDATES = 64


@inline
def two_lags(rows: Array, at: int, cosine: float, cosecant: float) -> tuple[Vec, Vec]:
    """Solve z = near + c · far for one row, given Re c and 1 / Im c."""
    far = load(rows, at + lanes(rows)) * cosecant
    return load(rows, at) - far * cosine, far


@inline
def lags_at(real: float, imag: float, cosine: Any, cosecant: Any, point: int, other: int) -> Any:
    """The same for one point: both of its lags, each with its value."""
    far = imag * cosecant
    return (point, real - far * cosine), (point + other, far)


@helper
def _largest(rows: Array, root: complex, a: Array, b: Array, norms: float, screens: bool) -> float:
    """The maximum of the correlation in `rows`, or NaN if a screen leaves too many candidates.

    Point p holds lags p and p + size or, from `turn` on, lags p and p − size.
    """
    width, size = lanes(rows), len(rows) // 2
    turn = size - len(b) - -len(b) % width
    cosine, cosecant = rows.dtype.type(root.real), rows.dtype.type(1 / root.imag)
    best_near = best_far = splat(rows, -np.inf)
    for point in range(0, size, width):
        near, far = two_lags(rows, 2 * point, cosine, cosecant if point < turn else -cosecant)
        best_near, best_far = maximum(near, best_near), maximum(far, best_far)
    best = lane_max(maximum(best_near, best_far)) / size
    margin = MARGIN_EPSILONS * np.finfo(rows.dtype).eps * np.log2(size)
    if best > margin and not screens:
        return best * norms

    # A best value near zero may be the padding's, and then no lag can be ruled out.
    least = (best - margin) * size if best > margin else -np.inf
    best, n_candidates = -np.inf, 0
    for point in range(0, size, width):
        slope, other = (cosecant, size) if point < turn else (-cosecant, -size)
        near, far = two_lags(rows, 2 * point, cosine, slope)
        if not any_lane(maximum(near, far) > least):
            continue
        for lane in range(width):
            real, imag = rows[2 * point + lane], rows[2 * point + width + lane]
            for lag, value in lags_at(real, imag, cosine, slope, point + lane, other):
                if value > least and -len(b) < lag < len(a):
                    n_candidates += screens
                    if n_candidates > _MOST_CANDIDATES:
                        return np.nan
                    best = max(best, at_lag(a, b, lag) if screens else value / size * norms)
    return best


@inline
def _means(a: Array, b: Array) -> tuple[float, float]:
    """Summed about the first samples: exact for a constant, and unharmed by an offset."""
    width, bulk, origin_a, origin_b = lanes(a), whole_vectors(a, 2), a[0], b[0]
    a0 = load_padded(a, bulk, origin_a) - origin_a
    a1 = load_padded(a, bulk + width, origin_a) - origin_a
    b0 = load_padded(b, bulk, origin_b) - origin_b
    b1 = load_padded(b, bulk + width, origin_b) - origin_b
    for at in range(0, bulk, 2 * width):
        a0, a1 = a0 + (load(a, at) - origin_a), a1 + (load(a, at + width) - origin_a)
        b0, b1 = b0 + (load(b, at) - origin_b), b1 + (load(b, at + width) - origin_b)
    total_a, total_b = np.float64(lane_sum(a0 + a1)), np.float64(lane_sum(b0 + b1))
    return origin_a + total_a / len(a), origin_b + total_b / len(a)


@inline
def _moments(a: Array, b: Array, mean_a: float, mean_b: float) -> tuple[float, float, float]:
    """The sums of squares and products about the means."""
    width, bulk = lanes(a), whole_vectors(a, 2)
    a0, a1 = load_padded(a, bulk, mean_a) - mean_a, load_padded(a, bulk + width, mean_a) - mean_a
    b0, b1 = load_padded(b, bulk, mean_b) - mean_b, load_padded(b, bulk + width, mean_b) - mean_b
    aa0, bb0, ab0, aa1, bb1, ab1 = a0 * a0, b0 * b0, a0 * b0, a1 * a1, b1 * b1, a1 * b1
    for at in range(0, bulk, 2 * width):
        a0, a1 = load(a, at) - mean_a, load(a, at + width) - mean_a
        b0, b1 = load(b, at) - mean_b, load(b, at + width) - mean_b
        aa0, bb0, ab0 = aa0 + a0 * a0, bb0 + b0 * b0, ab0 + a0 * b0
        aa1, bb1, ab1 = aa1 + a1 * a1, bb1 + b1 * b1, ab1 + a1 * b1
    aa, bb, ab = lane_sum(aa0 + aa1), lane_sum(bb0 + bb1), lane_sum(ab0 + ab1)
    return np.float64(aa), np.float64(bb), np.float64(ab)


@helper
def compare_trees(bands: Array, edges: Array, norms: Array, out: Array) -> None:
    """Each band's norm, and the features after the maxima: correlations, then covariances."""
    n_bands = len(edges) // 2
    for band in range(n_bands):
        real = bands[edges[band] : edges[band + 1]]
        imag = bands[edges[n_bands + band] : edges[n_bands + band + 1]]
        mean_real, mean_imag = _means(real, imag)
        aa, bb, ab = _moments(real, imag, mean_real, mean_imag)
        norms[band] = np.sqrt(aa + len(real) * mean_real * mean_real)
        norms[n_bands + band] = np.sqrt(bb + len(real) * mean_imag * mean_imag)
        spread = np.sqrt(aa) * np.sqrt(bb)
        out[band] = min(abs(ab) / spread, 1.0) if spread > 0 else np.nan
        out[n_bands + band] = abs(ab) / len(real)


@helper
def _maxima(
    bands: Array, plan: FeaturePlan, norms: Array, spectra: Array, rows: Array, out: Array
) -> None:
    edges = plan.edges
    transforms = Plans(plan.steps, plan.first_step, plan.sizes, plan.twiddles, plan.sources)
    for index in range(len(plan.spectra)):
        band, which, start, stop = to_fixed_tuple(plan.spectra[index], 4)
        samples = bands[edges[band] : edges[band + 1]]
        to_unit = 1 / norms[band] if norms[band] else 0.0
        fft.forward_of_real(samples, to_unit, transforms, which, spectra[start:stop])
    for pair in range(len(plan.pairs)):
        first, second, which = to_fixed_tuple(plan.pairs[pair], 3)
        i, j = plan.spectra[first, 0], plan.spectra[second, 0]
        scale = norms[i] * norms[j]
        if not 0 < scale < np.inf:
            out[pair] = scale
            continue
        left, right = spectra[plan.spectra[first, 2] :], spectra[plan.spectra[second, 2] :]
        lags = rows[: 2 * transforms.sizes[which]]
        fft.inverse_of_product(left, right, transforms, which, lags)
        a, b = bands[edges[i] : edges[i + 1]], bands[edges[j] : edges[j + 1]]
        out[pair] = _largest(lags, plan.roots[which], a, b, scale, plan.screens)


@kernel
def features(signals: Array, sos: Array, plan: FeaturePlan, out: Array) -> None:
    """Write the features of each row, in the order of `fasteeg.subband_feature_names`.

    `sos` is the pre-filter as `filters.sosfilt` takes it; with no sections it passes everything.
    """
    edges, fft_dtype = plan.edges, plan.twiddles.dtype
    n_times, n_bands = edges[-1] // 2, len(edges) // 2
    tile_rows = min(lanes(sos), len(signals))
    filtered = scratch(tile_rows * n_times, out.dtype).reshape(tile_rows, n_times)
    bands = scratch(2 * n_times, out.dtype)
    trees, phases = bands.reshape(2, n_times), phase_buffer(n_times, out.dtype)
    spectra, norms = scratch(plan.spectra[-1, 3], fft_dtype), scratch(2 * n_bands, np.float64)
    rows = scratch(2 * max(plan.sizes), fft_dtype)
    cascade = cascade_of(sos)
    for row in range(len(signals)):
        if row % tile_rows == 0:
            filter_rows(signals[row : row + tile_rows], cascade, filtered)
        ahead = signals[min(row + tile_rows, len(signals) - 1)]
        decompose(filtered[row % tile_rows], plan.banks, n_bands - 1, phases, trees, ahead)
        compare_trees(bands, edges, norms, out[row][len(plan.pairs) :])
        _maxima(bands, plan, norms, spectra, rows, out[row])
