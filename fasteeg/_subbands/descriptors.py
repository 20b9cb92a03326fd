"""What a detector sees of one channel in one window: the same numbers for any rate and unit."""

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from fasteeg_kernels._subbands import spectral

from .._core.arrays import Array, for_kernel
from .._core.tiles import row_tiles, run_tiles
from .baseline import BLOCK, Baseline
from .recipe import Recipe
from .windows import Framing

WINDOW = 5.0  # seconds
FRAMING, RECIPE = Framing(WINDOW, rate=spectral.RATE, detrend=True), Recipe()
SETTLING = BLOCK * WINDOW  # seconds at the start of a recording that are their own baseline
CONTEXT = 2  # windows to either side

# A row holds the paper's features, the spectrum's levels, and its shape. The first two parts are
# taken relative to the baseline.
_N_SUBBAND = RECIPE.n_features
_N_RELATIVE = _N_SUBBAND + spectral.N_LEVELS
N_DESCRIPTORS = _N_SUBBAND + spectral.N_COLUMNS
_CORRELATIONS = slice(25, 30)
_ICTAL_BANDS = slice(_N_SUBBAND + 2, _N_SUBBAND + 5)  # 3 to 13 Hz: above sleep, and below muscle
_CHUNK = 10 * BLOCK  # windows; the first is all that the baseline may look ahead

# The inputs of a model: the mean row over the context, and then the window's own spectrum.
SPECTRAL_INPUTS = slice(_N_SUBBAND, None)
SHAPE_INPUTS = slice(_N_RELATIVE, N_DESCRIPTORS)

_plan = functools.cache(spectral.make_spectral_plan)


def spectral_features(rows: Array, workers: int | None) -> Array:
    """Band powers, sustained power, spectral entropy, rhythmicity and more, of each row."""
    from scipy.fft import rfft

    plan, out = _plan(), np.empty((len(rows), spectral.N_COLUMNS), np.float32)

    def work(span: slice) -> None:
        tile, found = for_kernel(rows[span], np.float64), out[span]
        tapered, scales = np.empty((len(tile), spectral.N_FFT), np.float32), np.empty(len(tile))
        spectral.taper(tile, plan, tapered, scales)
        spectral.features(rfft(tapered).view(np.float32), plan, found)
        found[:, : spectral.N_LEVELS] += 2 * _logarithm(scales)[:, None]

    run_tiles(work, row_tiles(*rows.shape), workers=workers)
    return out


def _logarithm(sizes: Array) -> Array:
    return np.log(np.where(sizes > 0, sizes, np.nan))


def _of_windows(windows: Array, workers: int | None) -> Array:
    rows = windows.reshape(-1, windows.shape[2])
    subband = RECIPE.of_windows(rows, spectral.RATE, workers)
    found = np.hstack(
        [_logarithm(np.abs(subband)), spectral_features(rows, workers)], dtype=np.float32
    )
    found[:, _CORRELATIONS] = subband[:, _CORRELATIONS]
    found[np.isnan(found).any(axis=1)] = np.nan  # flat, or in a gap
    return found.reshape(*windows.shape[:2], -1)


def in_chunks(runs: Iterable[Array], size: int, overlap: int = 0) -> Iterator[Array]:
    """Regroup runs of windows, so that no result depends on how a file was read."""
    held: list[Array] = []
    for run in runs:
        held.append(run)
        if sum(map(len, held)) >= size + overlap:
            joined = np.concatenate(held) if len(held) > 1 else run
            while len(joined) >= size + overlap:
                yield joined[: size + overlap]
                joined = joined[size:]
            held = [joined]
    if sum(map(len, held)) > overlap:
        yield np.concatenate(held)


def describe(windows: Iterable[Array], workers: int | None) -> Iterator[Array]:
    """Turn a recording's runs of `(window, channel, time)` into `(window, channel, descriptor)`.

    A row is NaN throughout where its channel is flat or has a gap.
    """
    baseline = Baseline(_ICTAL_BANDS)
    for chunk in in_chunks((_of_windows(run, workers) for run in windows), _CHUNK):
        chunk[..., :_N_RELATIVE] = baseline.subtract(chunk[..., :_N_RELATIVE])
        yield chunk


def model_inputs(rows: Array) -> Array:
    """Of all but the first and last `CONTEXT` windows, which are along the first axis.

    The context is a plain mean over the neighbours that exist. It cannot tell before from after,
    so a model cannot learn a join or the end of a file from it.
    """
    count, is_known = len(rows) - 2 * CONTEXT, ~np.isnan(rows[..., :1])
    sums, counts = (
        sum(each[shift : shift + count] for shift in range(2 * CONTEXT + 1))
        for each in (np.where(is_known, rows, 0), is_known.astype(np.float32))
    )
    own = rows[CONTEXT:-CONTEXT, ..., _N_SUBBAND:]
    return np.concatenate([sums / np.maximum(counts, 1), own], axis=-1)


def on_levels(values: Array | float, subband: float = 0) -> Array:
    """A row of inputs with `values` at the spectrum's levels, and zero at its shapes."""
    spectrum = np.zeros(spectral.N_COLUMNS, np.float32)
    spectrum[: spectral.N_LEVELS] = values
    return np.concatenate([np.full(_N_SUBBAND, subband, np.float32), spectrum, spectrum])
