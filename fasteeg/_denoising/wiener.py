"""The Wiener denoiser, and what it learns of each signal on the way."""

from typing import NamedTuple

import numpy as np

from fasteeg_kernels._denoising import wiener as kernels
from fasteeg_kernels._denoising.wiener_plan import WienerPlan, fft_size, make_wiener_plan
from fasteeg_kernels._fft.real_fft import RealPlan

from .._core.arrays import Array
from .._core.errors import InputError
from .._core.plans import real_plan, remembered

_LEAST_SAMPLES = 16
_UNSEEN = np.empty((0, 0))


class Spectra(NamedTuple):
    """Variances, with a row for each signal. A constant signal has zeros."""

    floor: Array
    noise: Array  # the part of the floor that is removed
    power: Array  # the smoothed periodogram, from 0 to the Nyquist frequency


def check_length(n_times: int, method: str) -> None:
    if n_times < _LEAST_SAMPLES:
        raise InputError(
            f"{method} needs at least {_LEAST_SAMPLES} samples and the signals have {n_times}; "
            "pass longer signals, with time as the last axis"
        )


@remembered
def _plans(n_times: int, dtype: np.dtype) -> tuple[RealPlan, RealPlan, WienerPlan]:
    size = fft_size(n_times)
    # Planned as for a signal that fills the size, so that neither has the wide step.
    exact, rough = (real_plan(size, size, np.dtype(each)) for each in (dtype, np.float32))
    return exact, rough, make_wiener_plan(n_times, exact, rough)


def clean(tile: Array, out: Array, noise_std: float, seen: Array = _UNSEEN) -> None:
    """A NaN `noise_std` is estimated."""
    kernels.denoise(tile, *_plans(tile.shape[1], tile.dtype), noise_std, out, seen)


def n_bins(n_times: int) -> int:
    return fft_size(n_times) // 2 + 1


def clean_and_measure(tile: Array, out: Array, noise_std: float) -> Spectra:
    seen = np.zeros((len(tile), 2 + n_bins(tile.shape[1])))
    clean(tile, out, noise_std, seen)
    return Spectra(seen[:, 0], seen[:, 1], seen[:, 2:])
