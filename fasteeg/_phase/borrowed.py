"""Finds the signals that imputation has put into a set of trials, from the data alone.

Each method leaves an exact trace: a donor is copied, a mean is nearer to the set's mean than any
real trial, and two trials that one regression filled share a waveform under some spatial filter.
"""

import numpy as np

from .._core.arrays import Array
from .survey import Survey

# A mean is this near to the other trials' mean, against the median distance, and this like it.
_NEAR_MEAN, _LIKE_MEAN = 0.3, 0.5
# A difference of two trials has lost a dimension if its weakest one has this share of theirs.
_LOST = 1e-6
_ROUNDING = 1e-11  # of the largest variance: a weaker dimension is not there at all
# Trials that each is compared with: at first, and once any is found. Rarer filling does no harm.
_NEIGHBOURS, _MOST_NEIGHBOURS = 8, 100
_MOST_CHANNELS = 64  # beyond that, a regression adds next to nothing of the mean
_SPARE_SAMPLES = 4  # beyond one for each channel, so that none is lost by chance


def _is_mean(signals: Array) -> Array:
    centred = signals - signals.mean(axis=1, keepdims=True, dtype=float)
    total, n = centred.sum(axis=0), len(signals) - 1
    own, with_total = np.einsum("ij,ij->i", centred, centred), centred @ total
    with_rest, rest = (with_total - own) / n, (total @ total - 2 * with_total + own) / n**2
    distances = own - 2 * with_rest + rest
    is_near = distances < _NEAR_MEAN**2 * np.median(distances)
    return is_near & (with_rest > _LIKE_MEAN * np.sqrt(np.abs(own * rest)))


def _variances(trials: Array) -> Array:
    return np.linalg.eigvalsh(trials @ trials.swapaxes(1, 2))


def _is_regressed(epochs: Array, trials: Array, channels: Array) -> Array:
    """Of these complete trials. A few random mixes of the samples stand in for all of them."""
    mixing = np.random.default_rng(0).normal(size=(epochs.shape[2], len(channels) + _SPARE_SAMPLES))
    mixed = np.array([epochs[trial, channels] @ mixing for trial in trials])
    mixed /= np.abs(mixed).max()
    variances, axes = np.linalg.eigh(np.einsum("ick,idk->cd", mixed, mixed))
    is_there = variances > _ROUNDING * variances[-1]  # a common reference takes one away
    white = (axes[:, is_there] / np.sqrt(variances[is_there])).T @ mixed
    own, is_found = _variances(white), np.zeros(len(trials), bool)
    weakest = np.where(own[:, 0] > _ROUNDING * own[:, -1], own[:, 0], np.nan)
    for lag in range(1, min(_MOST_NEIGHBOURS + 1, len(trials))):
        if lag > _NEIGHBOURS and not is_found.any():
            break
        left = _variances(white[lag:] - white[:-lag])[:, 0]
        is_shared = left < _LOST * np.minimum(weakest[lag:], weakest[:-lag])
        is_found[lag:] |= is_shared
        is_found[:-lag] |= is_shared
    return is_found


def own_signals(epochs: Array, survey: Survey, is_filled: Array | None) -> Array:
    """Which (trial, channel) are live and borrow from no other trial. One of each copy counts.

    Where `is_filled` does not tell, a trial that a regression filled is left out whole.
    """
    is_live = survey.is_live if is_filled is None else survey.is_live & ~is_filled
    is_own = np.zeros_like(is_live)
    for channel, live in enumerate(is_live.T):
        trials = np.flatnonzero(live)
        distinct = trials[np.unique(survey.prints[trials, channel], return_index=True)[1]]
        if len(distinct) > 2:
            distinct = distinct[~_is_mean(epochs[distinct, channel])]
        is_own[distinct, channel] = True
    channels = np.flatnonzero(2 * is_own.sum(axis=0) > len(is_own))
    trials = np.flatnonzero(is_own[:, channels].all(axis=1))
    if len(trials) > 1 and 1 < len(channels) <= min(_MOST_CHANNELS, epochs.shape[2] // 2):
        is_own[trials[_is_regressed(epochs, trials, channels)]] = False
    return is_own
