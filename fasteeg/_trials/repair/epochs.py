"""Repair epochs, with a model for each group. No trial's result holds another trial's samples."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fasteeg_kernels._trials.repair.model import BEYOND_REPAIR, Findings

from ..._core.arrays import Array, working_dtype
from ..._core.groups import Groups
from ..._core.machine import allocate
from ..._core.tiles import run_tiles
from .cautions import LEAST_SECONDS
from .eyes import Montage
from .learning import learn
from .model import Model, evenly
from .sample import Sample, Stack, find_hum, tiles_of
from .windows import joined, mend, most_windows, window_length, window_starts

_HALF_CORRELATED = 0.02  # seconds: the lag at which scalp EEG typically is
_GUESSED_RATES = (100.0, 2000.0)

Models = dict[Any, Model]


def guess_rate(epochs: Array) -> float:
    """A rough rate from how fast the signals change, which is enough to size the windows."""
    signals = evenly(evenly(epochs, 16).reshape(-1, epochs.shape[2]), 128).astype(np.float64)
    signals = signals[np.isfinite(signals).all(axis=1)]
    if not len(signals := signals[np.ptp(signals, axis=1) > 0]):
        return _GUESSED_RATES[0]
    signals -= signals.mean(axis=1, keepdims=True)
    signals /= np.abs(signals).max(axis=1, keepdims=True)
    lagged = np.fft.irfft(np.abs(np.fft.rfft(signals, 2 * signals.shape[1])) ** 2)
    typical = np.median(lagged / lagged[:, :1], axis=0)
    lag = int(np.argmax(typical < 0.5))
    exact = lag - (0.5 - typical[lag]) / (typical[lag - 1] - typical[lag])
    return float(np.clip(exact / _HALF_CORRELATED, *_GUESSED_RATES))


def _windows(n_times: int, sfreq: float) -> tuple[Array, int]:
    """The starts and length of a trial's windows. One of up to 3 s is a single window."""
    length = window_length(sfreq)
    length = n_times if n_times <= 1.5 * length else length
    return window_starts(n_times, length), length


def _rows_of(epochs: Array, rows: Array) -> Array:
    """Without a copy where the rows follow each other."""
    return epochs[rows[0] : rows[-1] + 1] if rows[-1] - rows[0] < len(rows) else epochs[rows]


def learn_from(
    epochs: Array, rows: Array, sfreq: float, montage: Montage, only_eyes: bool, workers: int | None
) -> Model:
    (starts, length), n_channels = _windows(epochs.shape[2], sfreq), epochs.shape[1]
    rows = evenly(rows, max(most_windows(n_channels, length, sfreq) // len(starts), 8))
    hum = find_hum(epochs[evenly(rows, 5), :, :length], sfreq)
    batches: Iterable[Stack] = [_rows_of(epochs, rows)]
    if len(starts) > 1:
        batches = ([epochs[row, :, at : at + length] for at in starts] for row in rows)
    sample = Sample.of(batches, (len(rows) * len(starts), n_channels, length), sfreq, hum, workers)
    return learn(sample, montage, only_eyes, starts, length)


def learn_groups(
    epochs: Array,
    groups: Groups,
    sfreq: float,
    montage: Montage,
    only_eyes: bool,
    workers: int | None,
) -> Models:
    """A group that is too short for a model of its own shares that of all trials."""
    how, seconds = (sfreq, montage, only_eyes, workers), epochs.shape[2] / sfreq
    models: Models = {
        key: learn_from(epochs, rows, *how)
        for key, rows in groups.items()
        if len(rows) * seconds >= LEAST_SECONDS
    }
    if len(models) < len(groups):
        shared = learn_from(epochs, np.arange(len(epochs)), *how)
        models |= {key: shared for key in groups if key not in models}
    return models


def _by_trial(found: Findings, starts: Array) -> Findings:
    """One row for all the windows of a trial."""
    status, change, missing, removed, n_other, peak = (
        x.reshape(len(x) // len(starts), len(starts), *x.shape[1:]) for x in found
    )
    peak = np.where(peak < 0, -1, peak + starts)
    worst = (x.max(axis=1) for x in (status, change, missing, removed))
    return Findings(*worst, n_other.sum(axis=1), peak.max(axis=1))  # type: ignore[call-arg]


def _keep_baseline(before: Array, after: Array, baseline: slice, change: Array) -> None:
    """Give each changed channel the mean that it had in the baseline; zero if it was missing."""
    is_changed = change != 0
    old, new, is_filled = before[is_changed], after[is_changed], np.isnan(change[is_changed])
    old[is_filled] = 0
    new -= (new - old)[:, baseline].mean(axis=1, keepdims=True)
    after[is_changed] = new
    change[is_changed] = np.where(is_filled, np.nan, np.abs(new - old).max(axis=1))


def _mend_group(
    epochs: Array,
    rows: Array,
    model: Model,
    only_eyes: bool,
    baseline: slice | None,
    out: Array,
    workers: int | None,
) -> Findings:
    starts, length = _windows(epochs.shape[2], model.sfreq)
    head, parts = model.for_kernel(length, only_eyes), {}

    def work(tile: slice) -> None:
        trials = _rows_of(epochs, rows[tile])
        result, found = mend(trials, starts, head)
        if len(starts) > 1:
            found = _by_trial(found, starts)
            lost = found.status == BEYOND_REPAIR
            result[lost], found.peak[lost] = trials[lost], -1
            found.change[lost] = found.removed[lost] = found.n_other[lost] = 0
            found.change[(result == trials).all(axis=2)] = 0  # another window may have overruled it
        if baseline is not None:
            _keep_baseline(trials, result, baseline, found.change)
        out[rows[tile]], parts[tile.start] = result, found

    run_tiles(work, tiles_of(epochs[: len(rows)]), workers=workers)
    return joined([parts[start] for start in sorted(parts)])


def mend_groups(
    epochs: Array,
    groups: Groups,
    models: Models,
    only_eyes: bool,
    baseline: slice | None,
    workers: int | None,
) -> tuple[Array, list[tuple[Array, Model, Findings]]]:
    """The repaired epochs, and the rows, model and findings of the trials that share each model."""
    out = allocate(epochs.shape, working_dtype(epochs.dtype), "pass fewer trials at a time")
    parts = []
    for model in {id(models[key]): models[key] for key in groups}.values():
        rows = np.sort(np.concatenate([groups[key] for key in groups if models[key] is model]))
        found = _mend_group(epochs, rows, model, only_eyes, baseline, out, workers)
        parts.append((rows, model, found))
    return out, parts
