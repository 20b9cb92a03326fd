"""Lagged cross-correlation."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import TypedDict, Unpack, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._core.arrays import Array
from .._core.batch import Batch, map_blocks, paired
from .._core.errors import warn
from .._core.inputs import unwrap_pair
from .._core.machine import allocate
from .._core.offsets import lasting_offsets
from .._core.public import Floats, Lazy, Signals, public
from .._core.tiles import row_tiles, run_tiles
from .correlator import Correlator, Operand
from .lags import Lags

_MOST_FROM_OFFSETS = 0.15
_Work = Callable[[Correlator, Operand, Operand, Array], None]


def warn_of_offsets(first: Array, second: Array) -> None:
    """Two signals whose offsets are these shares of their rms correlate by the product."""
    if (most := np.max(first * second, initial=0)) > _MOST_FROM_OFFSETS:
        warn(
            f"offsets alone give some of these signals a correlation of about {most:.1f}, since no "
            "mean is removed; subtract each signal's mean first, or filter with fasteeg.bandpass"
        )


def _each_pair(
    work: _Work,
    lags: Lags,
    width: int,
    dtype: DTypeLike,
    normalize: bool,
    a: Batch,
    b: Batch,
    workers: int | None,
) -> Array:
    """Fill a result `(..., width)` by calling `work` on runs of pairs."""
    out = allocate((*a.shape, width), dtype, "pass fewer signals at a time, or a Dask array")
    out_rows, correlator = out.reshape(math.prod(a.shape), width), Correlator(lags, a.dtype)
    first, second = correlator.operands(a, b, workers)

    def fill(rows: slice) -> None:
        work(correlator, first(rows), second(rows), out_rows[rows])

    samples = max(width, a.n_times, b.n_times)
    run_tiles(fill, row_tiles(len(out_rows), samples), workers=workers, tile_samples=samples)
    if normalize:
        warn_of_offsets(lasting_offsets(a.array), lasting_offsets(b.array))
    return out


class _Options(TypedDict, total=False):
    max_lag: int | None
    normalize: bool
    axis: int | None
    workers: int | None


@overload
def xcorr(a: Lazy, b: Signals, **options: Unpack[_Options]) -> Lazy: ...
@overload
def xcorr(a: Signals, b: Lazy, **options: Unpack[_Options]) -> Lazy: ...
@overload
def xcorr(a: Signals, b: Signals, **options: Unpack[_Options]) -> Floats: ...
@public
def xcorr(
    a: Signals,
    b: Signals,
    *,
    max_lag: int | None = None,
    normalize: bool = False,
    axis: int | None = None,
    workers: int | None = None,
) -> Signals:
    """Cross-correlate signals: `r[lag] = Σ a[n + lag] · b[n]`.

    Leading axes broadcast. The lags run from `1 - len(b)` to `len(a) - 1`, as in
    `scipy.signal.correlate`, or from `-max_lag` to `max_lag`, with zeros where nothing overlaps.

    Parameters
    ----------
    a, b : arrays (..., n_times), or objects that hold signals
        Their lengths may differ. Objects give their good EEG channels in µV.
    max_lag : int, optional
        The largest lag either way, in samples.
    normalize : bool
        Divide by both signals' norms, without removing their means. Offsets on both get a warning.
        A constant signal, at any level, then gives NaN.
    axis : int, optional
        The time axis of both. By default, the one that labels name, or else the last.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    array (..., n_lags)
        In the unit of `a` times that of `b`, or from -1 to 1 if normalized.

    Examples
    --------
    >>> fasteeg.xcorr([1, 2, 3], [0, 1, 0.5])
    array([0.5, 2. , 3.5, 3. , 0. ])
    """
    first, second = paired(*map(Batch.of, unwrap_pair(a, b, ("a", "b"), axis)))
    lags = Lags.of(first.n_times, second.n_times, max_lag)

    def work(correlator: Correlator, a: Operand, b: Operand, out: Array) -> None:
        if out.shape[1] == lags.count:
            correlator.values(a, b, out)
        else:
            start = out.shape[1] // 2 + lags.first
            out[:] = 0
            out[:, start : start + lags.count] = correlator.values(a, b)
        if normalize:
            correlator.normalize(out, a, b)

    width = lags.count if max_lag is None else 2 * int(max_lag) + 1
    compute = functools.partial(_each_pair, work, lags, width, first.dtype, normalize)
    return map_blocks(compute, [first, second], (width,), first.dtype, workers)


@overload
def max_xcorr(
    a: Lazy, b: Signals, *, absolute: bool = ..., **options: Unpack[_Options]
) -> tuple[Lazy, Lazy]: ...
@overload
def max_xcorr(
    a: Signals, b: Lazy, *, absolute: bool = ..., **options: Unpack[_Options]
) -> tuple[Lazy, Lazy]: ...
@overload
def max_xcorr(
    a: Signals, b: Signals, *, absolute: bool = ..., **options: Unpack[_Options]
) -> tuple[Floats, NDArray[np.int64]]: ...
@public
def max_xcorr(
    a: Signals,
    b: Signals,
    *,
    max_lag: int | None = None,
    normalize: bool = False,
    absolute: bool = False,
    axis: int | None = None,
    workers: int | None = None,
) -> tuple[Signals, Signals]:
    """The largest value of `xcorr` among the lags that overlap, and its lag.

    A positive lag means that `a` is later than `b`. Of equal peaks, the lowest lag is given.
    For all pairs of channels, `max_xcorr_pairs` does half the work.

    Parameters
    ----------
    a, b : arrays (..., n_times), or objects that hold signals
        Their lengths may differ. Objects give their good EEG channels in µV.
    max_lag : int, optional
        The largest lag either way, in samples.
    normalize : bool
        Divide by both signals' norms, without removing their means. Offsets on both get a warning.
        A constant signal, at any level, then gives NaN.
    absolute : bool
        Find the peak of `|r|`, and give `|r|` there.
    axis : int, optional
        The time axis of both. By default, the one that labels name, or else the last.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    value : array (...)
        As in `xcorr`.
    lag : int array (...)
        In samples.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=500)
    >>> value, lag = fasteeg.max_xcorr(np.roll(x, 7), x, normalize=True)
    >>> round(float(value), 2), int(lag)
    (0.98, 7)
    """
    first, second = paired(*map(Batch.of, unwrap_pair(a, b, ("a", "b"), axis)))
    lags = Lags.of(first.n_times, second.n_times, max_lag)

    def work(correlator: Correlator, a: Operand, b: Operand, out: Array) -> None:
        peaks = correlator.peaks(a, b, absolute=absolute, normalize=normalize)
        out[:, 0], out[:, 1] = peaks.value, peaks.first_lag

    compute = functools.partial(_each_pair, work, lags, 2, np.float64, normalize)
    both = map_blocks(compute, [first, second], (2,), np.float64, workers)
    return both[..., 0].astype(first.dtype)[()], both[..., 1].astype(np.int64)[()]
