"""The peak of the cross-correlation between every two channels."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import TypedDict, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array
from .._core.batch import Batch, channels_together, map_blocks
from .._core.errors import InputError
from .._core.inputs import unwrap_channels
from .._core.machine import allocate
from .._core.offsets import lasting_offsets
from .._core.public import Floats, Lazy, Signals, public
from .._core.tiles import TILE_SAMPLES, run_tiles, spans
from .correlator import Correlator
from .lags import Lags
from .xcorr import warn_of_offsets

_SQUARE = 8  # pairs are taken in squares of this many channels, whose spectra stay in cache
_MOST_SAMPLES = 16 * TILE_SAMPLES  # correlated in one go


@functools.lru_cache(8)
def _upper_triangle(n_channels: int) -> tuple[Array, Array]:
    first, second = np.triu_indices(n_channels)
    order = np.lexsort((second // _SQUARE, first // _SQUARE))
    return first[order], second[order]


@dataclass(frozen=True)
class _AllPairs:
    lags: Lags
    normalize: bool
    absolute: bool

    def _fill(self, signals: Array, out: Array, workers: int | None) -> None:
        """`out` is `(n_sets, n_channels, n_channels, value and lag)`."""
        n_sets, n_channels = out.shape[:2]
        # Forward transforms are two thirds of an FFT route, and here the channels share them.
        correlator = Correlator(self.lags, signals.dtype, (1 + 4 / n_channels) / 5)
        as_first, as_second = correlator.among(signals, workers)
        rows, columns = _upper_triangle(n_channels)

        def fill(pairs: slice) -> None:
            sets, pair = np.divmod(np.arange(pairs.start, pairs.stop), len(rows))
            i, j = rows[pair], columns[pair]
            a = as_first.of_pairs(sets * n_channels + i)
            b = as_second.of_pairs(sets * n_channels + j)
            peaks = correlator.peaks(a, b, absolute=self.absolute, normalize=self.normalize)
            out[sets, j, i, 0], out[sets, j, i, 1] = peaks.value, -peaks.last_lag
            out[sets, i, j, 0], out[sets, i, j, 1] = peaks.value, peaks.first_lag

        at_once = max(min(_MOST_SAMPLES // self.lags.n_a, TILE_SAMPLES // self.lags.count), 1)
        tiles = spans(n_sets * len(rows), at_once)
        run_tiles(fill, tiles, workers=workers, tile_samples=self.lags.n_a)

    def __call__(self, batch: Batch, workers: int | None) -> Array:
        """Threads take runs of trials, or share the pairs where there is only one run."""
        n_sets, n_channels = math.prod(batch.shape[:-1]), batch.shape[-1]
        out = allocate(
            (*batch.shape, n_channels, 2),
            np.float64,
            "check that time is the last axis, or pass fewer channels or trials at a time",
        )
        by_set = out.reshape(n_sets, n_channels, n_channels, 2)
        tiles = spans(n_sets, max(TILE_SAMPLES // max(n_channels * batch.n_times, 1), 1))
        is_alone = len(tiles) == 1

        def fill(sets: slice) -> None:
            signals = batch.tile(slice(sets.start * n_channels, sets.stop * n_channels))
            self._fill(signals, by_set[sets], workers if is_alone else 1)

        if out.size:
            run_tiles(
                fill, tiles, workers=workers, tile_samples=n_channels**2 * batch.n_times // 32
            )
        if self.normalize and n_channels > 1:
            offsets = np.sort(lasting_offsets(batch.array))
            warn_of_offsets(offsets[..., -1], offsets[..., -2])
        return out


class _Options(TypedDict, total=False):
    max_lag: int | None
    normalize: bool
    absolute: bool
    axis: int | None
    workers: int | None


@overload
def max_xcorr_pairs(x: Lazy, **options: Unpack[_Options]) -> tuple[Lazy, Lazy]: ...
@overload
def max_xcorr_pairs(
    x: Signals, **options: Unpack[_Options]
) -> tuple[Floats, NDArray[np.int64]]: ...
@public
def max_xcorr_pairs(
    x: Signals,
    *,
    max_lag: int | None = None,
    normalize: bool = False,
    absolute: bool = False,
    axis: int | None = None,
    workers: int | None = None,
) -> tuple[Signals, Signals]:
    """`max_xcorr` of every channel with every channel.

    Entry `[..., i, j]` is that of `max_xcorr(x[..., i, :], x[..., j, :])`, so a positive lag means
    that channel `i` is later than channel `j`. No mean is removed: filter an offset away first.

    Parameters
    ----------
    x : array (..., n_channels, n_times), or an object that holds signals
        In any unit. Objects give their good EEG channels in µV.
    max_lag : int, optional
        The largest lag either way, in samples.
    normalize : bool
        Divide by both channels' norms. A constant channel, at any level, then gives NaN.
    absolute : bool
        Find the peak of `|r|`, and give `|r|` there.
    axis : int, optional
        The time axis of `x`. By default, the one that its labels name, or else the last. The
        channels are the dimension that is named so, or else the last of the other axes.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    value : array (..., n_channels, n_channels)
        Symmetric; in the unit of `x` squared, or from -1 to 1 if normalized.
    lag : int array (..., n_channels, n_channels)
        In samples. Antisymmetric, but where peaks tie: each entry has the lowest such lag.

    See Also
    --------
    max_xcorr : For two sets of signals.

    Examples
    --------
    >>> source = np.random.default_rng(0).normal(size=500)
    >>> channels = np.array([source, np.roll(source, 3), np.roll(source, -5)])
    >>> value, lag = fasteeg.max_xcorr_pairs(channels, max_lag=20)
    >>> lag.tolist()
    [[0, -3, 5], [3, 0, 8], [-5, -8, 0]]
    """
    batch = Batch.of(unwrap_channels(x, axis))
    if not batch.shape:
        raise InputError(
            f"x must have shape (..., n_channels, n_times), not {batch.array.shape}; "
            "stack the channels, or use max_xcorr for two signals"
        )
    compute = _AllPairs(Lags.of(batch.n_times, batch.n_times, max_lag), normalize, absolute)
    tail = (batch.shape[-1], 2)
    both = map_blocks(compute, [channels_together(batch)], tail, np.float64, workers)
    return both[..., 0].astype(batch.dtype), both[..., 1].astype(np.int64)
