"""Signals and epochs that sit away from zero, as unfiltered ones do."""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Array

_LEAST_SAMPLES = 16
_MOST_TRIALS = 0.75
_VISIBLE = 0.04  # of a trial's range: a fifth of the standard deviation of noise
_PLAIN = 0.25  # of that range; less counts only if it is even, since short epochs ride slow waves
_EVEN = 0.75  # the least of its parts over the whole
_SURE = 4.5  # as a normal deviate, which chance passes in one channel of 150,000
_PARTS = 8
_ENOUGH_SAMPLES = 128  # to see an offset in


class Levels(NamedTuple):
    """For each channel, sums over its trials. A trial's level is its mean over its range."""

    total: Array
    squares: Array
    n_far: Array  # levels beyond ±1

    @classmethod
    def of(cls, levels: Array) -> "Levels":
        return cls(levels.sum(axis=0), np.square(levels).sum(axis=0), (abs(levels) > 1).sum(axis=0))


def _is_shifted_throughout(trials: Array) -> bool:
    """An evoked response moves the mean too, but starts from zero or crosses it."""
    average = 1 / np.ptp(trials, axis=1) @ trials / len(trials)
    parts = np.array([part.mean() for part in np.array_split(average, _PARTS)])
    level, least = abs(parts.mean()), (parts * np.sign(parts.mean())).min()
    return bool(least > _PLAIN or least > max(_VISIBLE, _EVEN * level))


def _is_beyond_chance(total: float, squares: float, n: int) -> bool:
    """A t-test, through Wallace's normal deviate for Student's t."""
    return n >= 3 and 1 - total**2 / (n * squares) < math.exp(-(_SURE**2) / (n - 1.5))


def offset_channels(epochs: Array, is_live: Array, levels: Levels) -> list[int]:
    """Those far from zero in most trials, or at a smaller offset that their trials share.

    `is_live` tells which (trial, channel) the levels cover: those neither missing nor flat.
    """
    if epochs.shape[2] < _LEAST_SAMPLES:
        return []
    counts = is_live.sum(axis=0)
    is_far, is_visible = levels.n_far > _MOST_TRIALS * counts, abs(levels.total) > _VISIBLE * counts

    def is_shared(c: int) -> bool:
        is_real = _is_beyond_chance(levels.total[c], levels.squares[c], counts[c])
        return is_real and _is_shifted_throughout(
            epochs[is_live[:, c], c].astype(float, copy=False)
        )

    return [c for c in np.flatnonzero(is_far | is_visible).tolist() if is_far[c] or is_shared(c)]


def lasting_offsets(signals: Array) -> Array:
    """Of each signal, the offset that all its quarters share, over its rms. A constant has none."""
    picked = signals[..., :: max(signals.shape[-1] // _ENOUGH_SAMPLES, 1) | 1]
    quarters = (
        picked[..., : picked.shape[-1] // 4 * 4]
        .astype(float)
        .reshape(*signals.shape[:-1], 4, picked.shape[-1] // 4)
    )
    if quarters.shape[-1] < _LEAST_SAMPLES:
        return np.zeros(signals.shape[:-1])
    with np.errstate(all="ignore"):
        means = quarters.mean(axis=-1)
        shared = np.maximum(means.min(axis=-1), -means.max(axis=-1))
        shares = shared / np.sqrt(np.square(quarters).mean(axis=(-2, -1)))
        return np.where((shares > 0) & (np.ptp(quarters, axis=(-2, -1)) > 0), shares, 0)
