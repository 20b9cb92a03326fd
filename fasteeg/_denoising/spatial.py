"""Denoising by what the channels share.

The cosine transform of all channels is cut into bands. In each, the noise is whitened and the
eigenvalues of the channel covariance are shrunk by Gavish and Donoho's rule. Where channels share
little, the Wiener result of each alone is better. So the two are blended, by channel and band, in
the proportion that minimises Stein's unbiased estimate of the error.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, for_kernel
from .._core.errors import InputError
from .._core.tiles import TILE_SAMPLES, even_spans, run_tiles
from . import wiener
from .shared_noise import Noise, estimate_noise

MOST_CHANNELS = 1024
_PER_CHANNEL, _LEAST_BAND = 32, 128  # coefficients in a band
_FIRST_BAND = 32
_PRIOR = 16.0  # how far a channel's blend leans on that of all channels, in noise variances
_LEAST_FLOOR = 1e-8  # of a channel's variance, so that whitening cannot drown the others


class _Estimate(NamedTuple):
    """Of one band, or of a stack of them."""

    values: Array  # (channels, coefficients)
    kept: Array  # how many of each channel's coefficients of noise are in it, in effect


def check_channels(n_channels: int) -> None:
    if n_channels > MOST_CHANNELS:
        raise InputError(
            f"spatial takes at most {MOST_CHANNELS} channels, not {n_channels}; pass signals as "
            "(..., n_channels, n_times), with trials on an axis of their own"
        )


def _bands(n_channels: int, n_times: int) -> list[tuple[slice, int]]:
    """Octaves at first, where the spectrum is steep and may hold drift, and then of one width.

    Bands of one width come in runs, each as its coefficients and its number of bands.
    """
    widest, edges = max(_PER_CHANNEL * n_channels, _LEAST_BAND), [0, _FIRST_BAND]
    while edges[-1] < n_times:
        edges.append(edges[-1] + min(edges[-1], widest))
    if len(edges) > 2 and 2 * n_times < edges[-2] + edges[-1]:
        del edges[-2]
    edges[-1], runs = n_times, []
    for width, alike in itertools.groupby(itertools.pairwise(edges), lambda b: b[1] - b[0]):
        bands = list(alike)
        for run in even_spans(len(bands), TILE_SAMPLES // 2 // (n_channels * width)):
            runs.append((slice(bands[run][0][0], bands[run][-1][1]), len(bands[run])))
    return runs


def _shrinkage(power: Array, ratio: float) -> Array:
    """The gain for each eigenvalue, in unit noise with `ratio` channels per sample."""
    power = np.maximum(power, edge := (1 + math.sqrt(ratio)) ** 2)
    return np.sqrt((power - edge) * (power - (1 - math.sqrt(ratio)) ** 2)) / power


def _freedom(power: Array, gains: Array, ratio: float, n_samples: int) -> Array:
    """How much noise each eigenvector keeps: by its gain, and by having been fitted to it."""
    step = 0.05 * math.sqrt(ratio) * (1 + math.sqrt(ratio))  # the rule has no slope at its edge
    slopes = (_shrinkage(power + step, ratio) - _shrinkage(power - step, ratio)) / (2 * step)
    gaps = power[..., None] - power[..., None, :]
    is_near = np.abs(gaps) < step
    divided = np.where(
        is_near,
        (slopes[..., None] + slopes[..., None, :]) / 2,
        (gains[..., None] - gains[..., None, :]) / np.where(is_near, 1, gaps),
    )
    return n_samples * gains + np.vecdot(divided, power[..., None, :]) + slopes * power


def _jointly(white: Array, colouring: Array) -> _Estimate:
    """`colouring` turns a band in unit noise, `white`, back into channels."""
    n_channels, n_samples = white.shape[-2:]
    power, vectors = np.linalg.eigh(white @ white.mT / n_samples)
    gains = _shrinkage(power, ratio := n_channels / n_samples)
    patterns, kept = colouring @ vectors, gains.reshape(-1, n_channels).any(axis=0)
    values = (patterns * gains[..., None, :])[..., kept] @ (vectors[..., kept].mT @ white)
    shares = patterns**2 / np.sum(patterns**2, axis=-1, keepdims=True)
    freedom = _freedom(power, gains, ratio, n_samples)
    return _Estimate(values, np.vecdot(shares, freedom[..., None, :]))


def _blend(noisy: Array, alone: _Estimate, joint: _Estimate, variances: Array) -> Array:
    """The step from `alone` toward `joint` that is expected to leave the least error."""
    change = joint.values - alone.values
    benefit = np.vecdot(change, noisy - alone.values) - variances * (joint.kept - alone.kept)
    size = np.vecdot(change, change)
    usual = np.clip(benefit.sum(axis=-1) / (size.sum(axis=-1) + _PRIOR), 0, 1)[..., None]
    return change * np.clip((benefit + _PRIOR * usual) / (size + _PRIOR), 0, 1)[..., None]


class _Whitened(NamedTuple):
    """A row for each channel, in units of its noise floor, and with zeros for a flat one."""

    scale: Array  # the root of that floor
    removed: Array  # the noise that the Wiener filter assumed
    power: Array  # its smoothed periodogram
    noisy: Array  # cosine coefficients
    alone: Array  # those of the Wiener result


def _whitened(noisy: Array, alone: Array, noise_std: float) -> _Whitened:
    """Fill `alone` with the Wiener result."""
    from scipy import fft

    seen = wiener.clean_and_measure(noisy, alone, noise_std)
    both = np.array([noisy, alone]) - noisy.mean(axis=1, keepdims=True)
    least = _LEAST_FLOOR * np.vecdot(both[0], both[0]) / noisy.shape[1]
    floor = np.where(seen.floor > 0, np.maximum(seen.floor, least), np.inf)[:, None]
    both /= np.sqrt(floor)
    both = fft.dct(both, norm="ortho", overwrite_x=True)
    return _Whitened(np.sqrt(floor), seen.noise[:, None] / floor, seen.power / floor, *both)


def _correct(white: _Whitened, is_told: bool, workers: int | None) -> None:
    """Turn `white.alone` into what is to be added to it."""
    (n_channels, n_times), removed = white.noisy.shape, white.removed
    bins = (2 * np.arange(n_times) * (white.power.shape[1] - 1) + n_times) // (2 * n_times)
    noise = Noise.independent(n_channels)
    if not is_told:
        noise = estimate_noise(white.noisy, white.power, bins, removed[:, 0], workers)

    def work(run: tuple[slice, int]) -> None:
        span, count = run
        noisy, alone, power = (
            x.reshape(n_channels, count, -1).swapaxes(0, 1)
            for x in (white.noisy[:, span], white.alone[:, span], white.power.take(bins[span], 1))
        )
        lost = removed / np.maximum(power, np.maximum(removed, _LEAST_FLOOR))
        by_wiener = _Estimate(alone, lost.shape[2] - lost.sum(axis=2))
        joint = _jointly(noise.whitening @ noisy, noise.colouring)
        alone[:] = _blend(noisy, by_wiener, joint, noise.variances)

    run_tiles(work, _bands(n_channels, n_times), workers=workers)


def clean(channels: Array, out: Array, noise_std: float, workers: int | None = 1) -> None:
    """Denoise one set of two or more channels. A NaN `noise_std` is estimated."""
    from scipy import fft

    (n_channels, n_times), noisy = channels.shape, for_kernel(channels, np.float64)
    alone = out if out.dtype == noisy.dtype else np.empty(noisy.shape)
    widths = (1, 1, wiener.n_bins(n_times), n_times, n_times)
    white = _Whitened(*(np.empty((n_channels, width)) for width in widths))

    def whiten(rows: slice) -> None:
        for whole, part in zip(white, _whitened(noisy[rows], alone[rows], noise_std), strict=True):
            whole[rows] = part

    def add_correction(rows: slice) -> None:
        change = fft.idct(white.alone[rows], norm="ortho", overwrite_x=True)
        alone[live[rows]] += change * white.scale[rows]

    at_once = TILE_SAMPLES // n_times
    run_tiles(whiten, even_spans(n_channels, at_once), workers=workers)
    if len(live := np.flatnonzero(np.isfinite(white.scale))) > 1:
        white = white if len(live) == n_channels else _Whitened(*(each[live] for each in white))
        _correct(white, not math.isnan(noise_std), workers)
        run_tiles(add_correction, even_spans(len(live), at_once), workers=workers)
    if alone is not out:
        out[:] = alone
