"""Sub-band correlation features (Das and Bhuiyan)."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import checks
from .._core.arrays import Array, for_kernel
from .._core.batch import Batch, map_blocks
from .._core.choices import Convention
from .._core.errors import InputError, require
from .._core.inputs import Input, unwrap, unwrap_channels
from .._core.machine import allocate
from .._core.public import Floats, Signals, public, stays_lazy
from .._core.tiles import TILE_SAMPLES, row_tiles, run_tiles
from .._core.timeline import Gap
from . import input_checks
from .recipe import Recipe
from .windows import Framing, Grid

if TYPE_CHECKING:
    import pandas


@public
def subband_feature_names(levels: int = 4) -> list[str]:
    """The names of the columns of `subband_features`. Bands count from 1, finest first.

    Parameters
    ----------
    levels : int
        As given to `subband_features`.

    Returns
    -------
    list of str
        One for each feature; 35 for four levels.

    Examples
    --------
    >>> fasteeg.subband_feature_names(1)
    ['max12_real', 'max12_imag', 'xcorr_sub1', 'xcorr_sub2', 'corr_sub1', ...]
    """
    bands = range(1, checks.whole(levels, "levels") + 2)
    gap = "_" if len(bands) > 9 else ""
    pairs = [f"max{i}{gap}{j}" for i, j in itertools.combinations(bands, 2)]
    within_trees = [f"{pair}_{tree}" for tree in ("real", "imag") for pair in pairs]
    return within_trees + [f"{kind}_sub{i}" for kind in ("xcorr", "corr", "cov") for i in bands]


def _of_whole_signals(recipe: Recipe, grid: Grid, signals: Batch, workers: int | None) -> Array:
    remedy = "pass fewer signals at a time, or a Dask array"
    out = allocate((*signals.shape, recipe.n_features), signals.dtype, remedy)
    out_rows, offsets = out.reshape(-1, recipe.n_features), []

    def work(rows: slice) -> None:
        if grid.framing.detrend or grid.framing.rate:
            tile = for_kernel(grid.cut(signals.tile(rows), 0, range(1))[0], signals.dtype)
        else:
            tile = signals.unchecked(rows)
        try:
            recipe.fill(grid.rate, tile, out_rows[rows])
        except InputError:
            signals.tile(rows)  # names the sample, if one is at fault
            raise
        if not grid.framing.detrend:
            offsets.append(input_checks.has_offset(tile, grid.rate))

    size = max(signals.n_times, grid.length)
    run_tiles(work, row_tiles(len(out_rows), size), workers=workers, tile_samples=size)
    if any(offsets):
        input_checks.warn_of_offset()
    return out


def _samples(signals: Batch, rows: slice, times: slice) -> Array:
    """As `Batch.tile`, but NaN passes as a gap."""
    try:
        return signals.tile(rows, times)
    except InputError:
        places = np.unravel_index(range(rows.start, rows.stop), signals.shape or (1,))
        found = np.atleast_2d(signals.array)[..., times][places].astype(signals.dtype)
        if np.isinf(found).any():
            row, sample = np.argwhere(np.isinf(found))[0] + (rows.start, times.start)
            signals.tile(slice(row, row + 1), slice(sample, sample + 1))  # names the sample
        return found


def _of_windows(
    recipe: Recipe, grid: Grid, gaps: Sequence[Gap], signals: Batch, workers: int | None
) -> Array:
    """Only a tile of windows is ever cut out, and it is used while it is in cache."""
    n_rows, tail = math.prod(signals.shape), (grid.count, recipe.n_features)
    out = allocate((*signals.shape, *tail), signals.dtype, "raise step, or pass fewer signals")
    out.fill(np.nan)
    out_rows, offsets = out.reshape(n_rows, *tail), []

    def work(tile: tuple[slice, range, slice]) -> None:
        rows, run, times = tile
        windows = grid.cut(_samples(signals, rows, times), times.start, run)
        flat = windows.reshape(-1, grid.length)
        if not grid.framing.detrend:
            offsets.append(input_checks.has_offset(flat, grid.rate))
        found = recipe.of_windows(flat, grid.rate, 1).reshape(*windows.shape[:2], -1)
        out_rows[rows, run.start : run.stop] = found.swapaxes(0, 1)

    # Tiles four times the usual size leave few lanes empty, whatever the number of windows.
    tiles = [
        (rows, run, times)
        for run, times in grid.blocks(gaps, TILE_SAMPLES)
        if times
        for rows in row_tiles(n_rows, max(len(run) * grid.length, times.stop - times.start) // 4)
    ]
    run_tiles(work, tiles, workers=workers, tile_samples=max(grid.length, grid.width))
    if any(offsets):
        input_checks.warn_of_offset()
    input_checks.warn_of_lost_windows(int(np.isnan(out_rows[..., 0]).any(axis=0).sum()), grid.count)
    return out


def _features(
    source: Input, sfreq: float | None, recipe: Recipe, framing: Framing, workers: int | None
) -> tuple[Array, Grid]:
    signals = Batch.of(source)
    grid = framing.grid(signals.n_times, checks.positive(source.rate(sfreq), "sfreq"))
    checks.levels(recipe.levels, grid.length)
    input_checks.warn_if_too_fast(grid.rate, recipe.levels)
    if framing.window is None:
        input_checks.warn_if_spanning(source.gaps)
        compute = functools.partial(_of_whole_signals, recipe, grid)
    else:
        compute = functools.partial(_of_windows, recipe, grid, source.gaps)
    tail = (*[grid.count] * (framing.window is not None), recipe.n_features)
    return map_blocks(compute, [signals], tail, signals.dtype, workers), grid


@stays_lazy
def subband_features(
    x: Signals,
    sfreq: float | None = None,
    *,
    lowpass: float | None = 60.0,
    levels: int = 4,
    convention: Convention = "standard",
    detrend: bool = False,
    rate: float | None = None,
    window: float | None = None,
    step: float | None = None,
    axis: int | None = None,
    workers: int | None = None,
) -> Floats:
    """Seizure features of signals `(..., n_times)`; four levels give `(..., 35)`.

    Signals are low-passed at `lowpass` Hz (not if that is None or beyond Nyquist), cut to a
    multiple of `2**levels` samples, and split by `dtcwt`. `subband_feature_names` names the
    columns. A `corr_sub` feature is NaN where the signal or its band is constant.

    For clinical recordings, pass `detrend=True` and `rate=173.61`: an offset rings through every
    feature, and the bands move with the rate.

    Parameters
    ----------
    x : array (..., n_times), or an object that holds signals
        In any unit. Objects give their good EEG channels in µV.
    sfreq : float, optional
        The sampling rate in Hz, unless `x` states it.
    lowpass : float or None
        The cut-off of the pre-filter, in Hz.
    levels : int
        How often the spectrum is halved. The signals need at least `2**levels` samples.
    convention : {"standard", "paper"}
        "paper" reproduces the published tables. It divides covariances by N - 1, and wraps a
        single sample beyond a multiple of `2**levels` into the start, which adds a spike.
    detrend : bool
        Remove the straight line of each window, or of each signal, first.
    rate : float, optional
        Resample to this rate in Hz first, with an anti-aliasing filter. The paper's is 173.61.
    window : float, optional
        Give the features of each window of this many seconds. One that holds NaN, or touches a
        join or a bad span of a recording, gives NaN.
    step : float, optional
        Seconds from one window's start to the next; by default, their length. Without `rate`, it
        is rounded to whole samples.
    axis : int, optional
        The time axis of `x`. By default, the one that its labels name, or else the last.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    array (..., n_features), or (..., n_windows, n_features) with `window`
        In the square of the unit of `x`, but for the `corr_sub` features, which have none.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(10, 4097))
    >>> fasteeg.subband_features(x, 173.61).shape
    (10, 35)
    >>> fasteeg.subband_features(x + 500, 512, detrend=True, rate=173.61, window=2, step=1).shape
    (10, 7, 35)
    """
    recipe, framing = Recipe(lowpass, levels, convention), Framing(window, step, rate, detrend)
    return _features(unwrap(x, axis=axis), sfreq, recipe, framing, workers)[0]


@public
def subband_table(
    x: Signals,
    sfreq: float | None = None,
    *,
    lowpass: float | None = 60.0,
    levels: int = 4,
    convention: Convention = "standard",
    detrend: bool = False,
    rate: float | None = None,
    window: float | None = None,
    step: float | None = None,
    axis: int | None = None,
    workers: int | None = None,
) -> pandas.DataFrame:
    """`subband_features` as a table, with the rows and columns of `fasteeg features`.

    Parameters
    ----------
    x : array (n_times,), (n_channels, n_times) or (n_trials, n_channels, n_times), or an object
        In any unit. Objects give their good EEG channels in µV.
    sfreq, lowpass, levels, convention, detrend, rate, window, step, axis, workers
        As in `subband_features`.

    Returns
    -------
    DataFrame
        A column for each feature. The index has the `trial` of epochs, the `channel`, and with
        `window` its `start`: the time of its first sample, in seconds. Rows run by start.
        Channels without names are `ch1`, `ch2` and so on.

    Examples
    --------
    >>> session = fasteeg.simulate.utem_session(n_trials=10)  # simulated
    >>> table = fasteeg.subband_table(session, window=5, detrend=True, rate=173.61)
    >>> table.shape, table.loc["CZ"].index.tolist()
    ((105, 35), [0.0, 5.0, 10.0, 15.0, 20.0])
    """
    library = require("pandas", extra="formats", purpose="subband_table")
    source = unwrap_channels(x, axis)
    if source.array.ndim > 3:
        raise InputError(
            f"x has shape {source.array.shape}, and a table has room for trials and channels; "
            "reshape it, or use subband_features"
        )
    recipe, framing = Recipe(lowpass, levels, convention), Framing(window, step, rate, detrend)
    features, grid = _features(source, sfreq, recipe, framing, workers)
    *trials, n_channels = source.array.shape[:-1] or (1,)
    labels: dict[str, Any] = {"trial": range(trials[0])} if trials else {}
    labels["channel"] = source.ch_names or [f"ch{i + 1}" for i in range(n_channels)]
    if window is not None:
        labels = {"start": source.tmin + grid.starts(range(grid.count)) / grid.sfreq, **labels}
        features = np.moveaxis(np.asarray(features), -2, 0)
    index = library.MultiIndex.from_product(list(labels.values()), names=list(labels))
    if window is not None:
        index = index.reorder_levels([*index.names[1:], "start"])
    return library.DataFrame(
        np.asarray(features).reshape(-1, recipe.n_features),
        index if len(labels) > 1 else index.get_level_values(0),
        subband_feature_names(levels),
    )
