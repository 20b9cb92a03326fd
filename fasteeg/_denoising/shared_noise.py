"""How the noise is spread over the channels.

Noise is what stays level across the spectrum. It is seldom quite independent: a reference, an
average reference and bridged electrodes all share it between channels. So its covariance is read
from the frequencies at which every channel lies on its floor.

All values are in units of each channel's own noise floor.
"""

from typing import NamedTuple

import numpy as np

from fasteeg_kernels._denoising.noise_floor import LEAST_NOISE, OWN_FLOOR

from .._core.arrays import Array
from .._core.tiles import run_tiles

_STOP_BAND = 0.5  # of the floor
_QUIET = 1.25  # times the level of the quietest frequencies
_RHYTHM = 4.0  # times the floor, in any one channel
_LEAST_QUIET = 0.2  # of the pass band
_MARGIN = 1.1  # on the spread that chance gives the eigenvalues of independent noise
_LEAST_DOUBT, _FEW_SAMPLES = 0.3, 32
_LEAST_VARIANCE = 1e-6
_SLOW_SHARE, _LEAST_SLOW = 128, 4  # these lowest coefficients may hold drift


class Noise(NamedTuple):
    """The matrix that makes the noise independent and of unit variance, and its inverse."""

    whitening: Array
    colouring: Array
    variances: Array  # of each channel, to judge results by

    @classmethod
    def independent(cls, n_channels: int) -> "Noise":
        return cls(np.eye(n_channels), np.eye(n_channels), np.ones(n_channels))


def _quiet(power: Array, bins: Array) -> Array:
    """The places along the spectrum that hold only the floor."""
    level = np.maximum(power.mean(axis=0), power.max(axis=0) / _RHYTHM)[bins]
    passed = np.flatnonzero(level > _STOP_BAND * min(level.max(), 1))
    lowest = np.quantile(level[passed], _LEAST_QUIET)
    return passed[level[passed] <= _QUIET * lowest]


def _without_chance(variances: Array, n_samples: int) -> tuple[Array, float]:
    """Level the eigenvalues that lie within Marchenko and Pastur's bounds, and give that level."""
    spread = _MARGIN * np.sqrt(len(variances) / n_samples) + n_samples**-0.5
    level = variances.mean()
    for _ in range(3):
        is_low = variances <= level * (1 + spread) ** 2
        level = variances[is_low].mean()
    is_chance = is_low & (variances >= level * max(1 - spread, 0) ** 2 - _LEAST_VARIANCE)
    level = variances[is_chance].mean() if is_chance.any() else level
    return np.where(is_chance, level, variances), float(level)


def _less_own(floors: Array, level: float, directions: Array, covariance: Array) -> Array:
    """As for one channel, a floor that is weak beside the signal may be the EEG's own."""
    # What channels do not share is judged by the typical direction, which no loud channel sways.
    typical = max(np.median(np.linalg.eigvalsh(covariance)) / max(level, _LEAST_VARIANCE), 1)
    unshared = np.minimum(floors, level) * max(1 - OWN_FLOOR * (typical - 1), LEAST_NOISE)
    excess = np.maximum(np.sum((covariance @ directions) * directions, axis=0) - floors, 0)
    return np.where(floors > level, np.maximum(floors - OWN_FLOOR * excess, unshared), unshared)


def estimate_noise(
    coefficients: Array, power: Array, bins: Array, alone: Array, workers: int | None
) -> Noise:
    """From the channels' cosine coefficients, and their smoothed `power` at the `bins` of those.

    `alone` is the noise that each channel shows by itself.
    """
    (n_channels, n_times), found = coefficients.shape, {}

    def add_up(is_quiet: bool) -> None:
        steady = coefficients[:, max(n_times // _SLOW_SHARE, _LEAST_SLOW) :]
        chosen = coefficients.take(_quiet(power, bins), axis=1) if is_quiet else steady
        found[is_quiet] = chosen @ chosen.T / chosen.shape[1], chosen.shape[1]

    run_tiles(add_up, [True, False], workers=workers)
    (quiet, n_quiet), (steady, _) = found[True], found[False]
    floors, directions = np.linalg.eigh(quiet)
    floors, level = _without_chance(np.maximum(floors, 0), n_quiet)
    variances = _less_own(floors, level, directions, steady)
    deviations = np.sqrt(np.maximum(variances, _LEAST_VARIANCE))
    colouring = directions * deviations
    # Few samples cannot tell noise from the EEG's floor, and then each channel's own word counts.
    doubt = min(_LEAST_DOUBT + (n_channels + _FEW_SAMPLES) / n_quiet, 1)
    believed = np.maximum(alone, np.sum(colouring**2, axis=1) ** (1 - doubt) * alone**doubt)
    return Noise((directions / deviations).T, colouring, believed)
