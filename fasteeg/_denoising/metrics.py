"""How close an estimate is to the clean signal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.batch import Batch, map_signals, paired
from .._core.errors import InputError
from .._core.inputs import check_same_channels, unwrap_pair
from .._core.public import Floats, Signals, public


@public
class DenoiseMetrics(NamedTuple):
    """One value per signal. `ncc` is the cosine of the two signals without their means."""

    mse: Floats
    mae: Floats
    snr_db: Floats
    psnr_db: Floats
    ncc: Floats


def _by_peak(x: Array) -> Array:
    peak = np.abs(x).max(axis=1, keepdims=True)
    return x / np.where(peak > 0, peak, 1)


def _unit_deviations(x: Array) -> Array:
    x = x - x[:, :1]  # makes a constant exactly zero
    x -= x.mean(axis=1, keepdims=True)
    return x / np.linalg.norm(x, axis=1, keepdims=True)


@public
def denoise_metrics(
    clean: Signals,
    estimate: Signals,
    *,
    normalize: bool = False,
    axis: int | None = None,
    workers: int | None = None,
) -> DenoiseMetrics:
    """MSE, MAE, SNR, PSNR and NCC of signals `(..., n_times)`; leading axes broadcast.

    A perfect estimate has an infinite SNR, and a constant signal a NaN NCC.

    Parameters
    ----------
    clean, estimate : arrays (..., n_times), or objects that hold signals
        In one unit. Objects give their good EEG channels in µV.
    normalize : bool
        First divide each signal by its own peak, as the paper's tables do.
    axis : int, optional
        The time axis of both. By default, the one that labels name, or else the last.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    DenoiseMetrics
        `mse` (the unit squared), `mae` (the unit), `snr_db`, `psnr_db` and `ncc`, each `(...)`.

    Examples
    --------
    >>> metrics = fasteeg.denoise_metrics([1, -1, 1, -1], [0.9, -0.9, 0.9, -0.9])
    >>> round(float(metrics.snr_db)), round(float(metrics.ncc))
    (20, 1)
    """
    sources = unwrap_pair(clean, estimate, ("clean", "estimate"), axis)
    check_same_channels(*sources)
    truth, guess = paired(*map(Batch.of, sources))
    if truth.n_times != guess.n_times:
        raise InputError(
            f"clean has {truth.n_times} samples and estimate {guess.n_times}; give them one length"
        )

    def work(x: Array, y: Array, out: Array) -> None:
        x, y = x.astype(np.float64), y.astype(np.float64)
        if normalize:
            x, y = _by_peak(x), _by_peak(y)
        mse = np.mean((y - x) ** 2, axis=1)
        out[:, 0], out[:, 1] = mse, np.abs(y - x).mean(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            out[:, 2] = 10 * np.log10(np.mean(x * x, axis=1) / mse)
            out[:, 3] = 10 * np.log10(np.max(x * x, axis=1) / mse)
            out[:, 4] = np.clip(np.sum(_unit_deviations(x) * _unit_deviations(y), axis=1), -1, 1)

    table = map_signals(work, truth, guess, tail=(5,), workers=workers)
    return DenoiseMetrics(*(table[..., column][()] for column in range(5)))
