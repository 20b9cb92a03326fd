"""The features of short signals, whose correlations are found several signals at a time.

Layout: each signal goes alone through the dual tree, into a row of `bands`. Those rows are then
turned into float32 columns, a signal in each lane, whose FFTs need no shuffles. As in `features`,
the lags that float32 cannot rule out are summed directly.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from .._base.jit import Array, allocating, helper, inline, kernel
from .._base.simd import lanes, maximum, minimum, scratch, splat, store, where
from .._fft import fft
from .._fft.codelets import to_columns
from .._fft.plan import Plans
from .dtcwt import decompose, phase_buffer
from .feature_plan import FeaturePlan
from .features import MARGIN_EPSILONS, compare_trees, lags_at, two_lags
from .prefilter import cascade_of, filter_rows
from .xcorr import at_lag

_EPSILON = float(np.finfo(np.float32).eps)
_MOST_PRODUCTS = 1 << 20  # for one maximum; past this a float64 FFT is quicker
_SPARE = 48  # items after a row of bands: for a last, partial square, and to spread cache sets


class _Buffers(NamedTuple):
    bands: Array  # (signal, coefficient)
    norms: Array  # (signal, band)
    scales: Array
    columns: Array  # of one band
    spectra: Array
    lags: Array
    ranking: Array  # a vector each: the best value, the best at any other point, the best's point


@allocating
def _buffers(plan: FeaturePlan, dtype: object) -> _Buffers:
    width, stride = lanes(plan.twiddles), plan.edges[-1] + -plan.edges[-1] % 16 + _SPARE
    longest = 0
    for size in plan.sizes:
        longest = max(size, longest)
    return _Buffers(
        scratch(width * stride, dtype).reshape(width, stride),
        scratch(width * len(plan.edges), np.float64).reshape(width, len(plan.edges)),
        scratch(width, dtype),
        scratch(width * (plan.edges[1] + width), np.float32),
        scratch(plan.spectra[-1, 3], np.float32),
        scratch(2 * longest, np.float32),
        scratch(3 * width, np.float32),
    )


@helper
def _transform(plan: FeaturePlan, transforms: Plans, index: int, buffers: _Buffers) -> None:
    """One spectrum of each signal, with its band scaled to a norm of 1."""
    band, which, start, stop = to_fixed_tuple(plan.spectra[index], 4)
    bands, columns, width = buffers.bands, buffers.columns, lanes(buffers.columns)
    first, length = plan.edges[band], plan.edges[band + 1] - plan.edges[band]
    for lane in range(width):
        norm = buffers.norms[lane, band]
        buffers.scales[lane] = 1 / norm if 0 < norm < np.inf else 0.0
    flat = bands.reshape(-1)
    for at in range(0, length, width):
        to_columns(flat, first + at, bands.shape[1], buffers.scales, columns, at * width)
    fft.forward_of_columns(
        columns[: length * width], transforms, which, buffers.spectra[start:stop]
    )


@inline
def _rank(lags: Array, cosine: Any, cosecant: Any, turn: int, ranking: Array) -> None:
    """Point p holds lags p and p + size or, from `turn` on, lags p and p − size."""
    width, middle = lanes(lags), 2 * lanes(lags) * turn
    best = second = splat(lags, -np.inf)
    place = point = splat(lags, 0)
    for start, stop, slope in ((0, middle, cosecant), (middle, len(lags), -cosecant)):
        for at in range(start, stop, 2 * width):
            near, far = two_lags(lags, at, cosine, slope)
            value = maximum(near, far)
            second = maximum(minimum(best, value), second)
            place, point = where(value > best, point, place), point + 1
            best = maximum(value, best)
    store(ranking, 0, best)
    store(ranking, width, second)
    store(ranking, 2 * width, place)


@helper
def _largest_by_lane(
    buffers: _Buffers, size: int, root: complex, i: int, j: int, edges: Array, out: Array
) -> None:
    """Each signal's maximum for bands i and j, or NaN if the screen leaves too many candidates."""
    bands, ranking, width = buffers.bands, buffers.ranking, lanes(buffers.lags)
    lags, turn = buffers.lags[: 2 * size * width], size - (edges[j + 1] - edges[j])
    cosine, cosecant = np.float32(root.real), np.float32(1 / root.imag)
    _rank(lags, cosine, cosecant, turn, ranking)
    margin = MARGIN_EPSILONS * _EPSILON * np.log2(size) * size
    for lane in range(len(out)):
        best, norms = ranking[lane], buffers.norms[lane, i] * buffers.norms[lane, j]
        if not 0 < norms < np.inf:
            out[lane] = norms
            continue
        # A best value near zero may be the padding's, and then no lag can be ruled out.
        least, first = best - margin if best > margin else -np.inf, int(ranking[2 * width + lane])
        first, stop = (first, first + 1) if ranking[width + lane] < least else (0, size)
        a, b = bands[lane][edges[i] : edges[i + 1]], bands[lane][edges[j] : edges[j + 1]]
        found, n_products = -np.inf, 0
        for point in range(first, stop):
            slope, other = (cosecant, size) if point < turn else (-cosecant, -size)
            real, imag = lags[2 * point * width + lane], lags[(2 * point + 1) * width + lane]
            for lag, value in lags_at(real, imag, cosine, slope, point, other):
                if value > least and -len(b) < lag < len(a):
                    n_products += len(b)
                    if n_products <= _MOST_PRODUCTS:
                        found = max(found, at_lag(a, b, lag))
        out[lane] = found if n_products <= _MOST_PRODUCTS else np.nan


@helper
def _maxima(plan: FeaturePlan, buffers: _Buffers, out: Array) -> None:
    transforms = Plans(plan.steps, plan.first_step, plan.sizes, plan.twiddles, plan.sources)
    spectra, done = buffers.spectra, 0
    for pair in range(len(plan.pairs)):
        first, second, which = to_fixed_tuple(plan.pairs[pair], 3)
        while done <= max(first, second):  # each as late as can be, to be still in cache
            _transform(plan, transforms, done, buffers)
            done += 1
        left, right = spectra[plan.spectra[first, 2] :], spectra[plan.spectra[second, 2] :]
        fft.inverse_of_columns(left, right, transforms, which, buffers.lags)
        i = plan.spectra[first, 0]
        j = plan.spectra[second, 0]
        size = plan.sizes[which] // lanes(spectra)
        _largest_by_lane(buffers, size, plan.roots[which], i, j, plan.edges, out[:, pair])


@kernel
def features(signals: Array, sos: Array, plan: FeaturePlan, out: Array) -> None:
    """As `features.features`, for a plan that screens in columns."""
    edges, width, n_times = plan.edges, lanes(plan.twiddles), plan.edges[-1] // 2
    buffers, cascade = _buffers(plan, out.dtype), cascade_of(sos)
    filtered = scratch(lanes(sos) * n_times, out.dtype).reshape(-1, n_times)
    phases, levels = phase_buffer(n_times, out.dtype), len(edges) // 2 - 1
    for first in range(0, len(signals), width):
        group, results = signals[first : first + width], out[first : first + width]
        for lane in range(len(group)):
            if lane % len(filtered) == 0:
                filter_rows(group[lane : lane + len(filtered)], cascade, filtered)
            signal, bands = filtered[lane % len(filtered)], buffers.bands[lane][: 2 * n_times]
            ahead = signals[min(first + lane + len(filtered), len(signals) - 1)]
            decompose(signal, plan.banks, levels, phases, bands.reshape(2, n_times), ahead)
            compare_trees(bands, edges, buffers.norms[lane], results[lane][len(plan.pairs) :])
        for lane in range(len(group), width):  # what these rows hold is scaled by zero, and unused
            for band in range(len(edges)):
                buffers.norms[lane, band] = 0
        _maxima(plan, buffers, results)
