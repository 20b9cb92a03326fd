"""MNE's `tfr_array_morlet` on the wavelet kernels."""

from __future__ import annotations

import itertools
import numbers
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import checks, mne_objects
from .._core.arrays import Array, as_real, complex_dtype
from .._core.batch import Batch
from .._core.choices import TFR_OUTPUTS, Precision, TfrOutput
from .._core.errors import InputError, listing, warn
from .._core.inputs import Input, unwrap_epochs
from .._core.machine import allocate, worker_count
from .._core.public import Complexes, Floats, Signals, public
from .convolution import COMPLEX, LENGTH, MEAN_POWER, PHASE, POWER, Convolution, arithmetic
from .survey import Survey
from .wavelets import DEFAULT_CYCLES, Wavelets

_SINGLE_TRIAL = {"complex": COMPLEX, "power": POWER, "phase": PHASE}
_AVERAGED = {"avg_power": [MEAN_POWER], "itc": [LENGTH], "avg_power_itc": [MEAN_POWER, LENGTH]}
_SHRINK = "raise decim, ask for fewer frequencies or channels, or choose an averaged output"


def _is_whole(value: object) -> bool:
    return isinstance(value, numbers.Integral)


def _kept_samples(decim: int | slice, n_times: int) -> range:
    try:
        if _is_whole(decim) or isinstance(decim, slice):
            return range(n_times)[decim if isinstance(decim, slice) else slice(None, None, decim)]
    except (TypeError, ValueError):
        pass
    raise InputError(f"decim must be a whole number or a slice, with a step not 0, not {decim!r}")


def _threads(n_jobs: int | None) -> int | None:
    """Negative numbers count back from all CPUs, as in joblib."""
    if n_jobs is None:
        return None
    if not _is_whole(n_jobs) or n_jobs == 0:
        raise InputError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}")
    return int(n_jobs if n_jobs > 0 else max(worker_count(None) + 1 + n_jobs, 1))


def _morlets(
    sfreq: float | None, freqs: ArrayLike, n_cycles: ArrayLike, zero_mean: object
) -> Wavelets:
    if np.ndim(freqs) != 1:
        raise InputError(f"freqs must be a flat list of frequencies in Hz, not {freqs!r}")
    if np.ndim(n_cycles) and np.size(n_cycles) != np.size(freqs):
        raise InputError(
            f"n_cycles has {np.size(n_cycles)} values; give a number, or all {np.size(freqs)}"
        )
    return Wavelets.morlets(freqs, sfreq, n_cycles, False if zero_mean is None else zero_mean)


def _check_length(wavelets: Wavelets, n_times: int, use_fft: bool) -> None:
    """MNE refuses a first wavelet that is too long, and any such without the FFT."""
    too_long = wavelets.longer_than(n_times)
    if too_long[0] or (too_long.any() and not use_fft):
        raise InputError(
            f"at least one of the wavelets is longer than the signal ({n_times} samples), at "
            f"{listing(f'{freq:.3g}' for freq in wavelets.freqs[too_long])} Hz; use longer "
            "epochs, higher frequencies or fewer cycles"
        )
    wavelets.warn_if_longer(n_times)


def _as_mne_reads(data: Signals) -> Input:
    """MNE takes epochs as the array that they hold: every channel, in its own unit."""
    if isinstance(data, list | tuple) and data and mne_objects.is_epochs(data[0]):
        data = mne_objects.joined(data, "data")
    if not mne_objects.is_epochs(data):
        return unwrap_epochs(data, "data")
    epochs = mne_objects.readable(data)
    array = as_real(epochs.get_data(copy=False), "data")
    return Input(array, "data", sfreq=epochs.info["sfreq"], ch_names=epochs.ch_names)


def _averaged(source: Input, convolution: Convolution, output: str) -> Array:
    epochs, parts = source.array, _AVERAGED[output]
    if not len(epochs):
        raise InputError("data has no trials to average; pass at least one")
    sums = convolution.allocate_sums(len(parts), 1, epochs.shape[1], _SHRINK)
    survey = Survey.of(epochs, convolution.workers, finds_copies=False)
    if (is_missing := np.isnan(survey.peaks)).any():
        Batch(epochs, np.dtype(float), "data").tile(slice(first := is_missing.argmax(), first + 1))
    convolution.sum_into(
        sums, epochs, survey.peaks, np.array([len(epochs)]), parts, has_noise=False
    )
    if "itc" in output and (is_flat := survey.ranges.min(axis=0) == 0).any():
        flat = listing(itertools.compress(source.ch_names or range(len(is_flat)), is_flat))
        warn(
            f"channel {flat} is flat in some trials, which makes its coherence NaN or too "
            "high, as in MNE; drop it, or use fasteeg.wps, which leaves such trials out"
        )
    if len(parts) == 1:
        return sums[0, 0]
    out = allocate(sums.shape[2:], complex_dtype(convolution.dtype), _SHRINK)
    out.real, out.imag = sums[:, 0]
    return out


@overload
def tfr_array_morlet(
    data: Signals,
    sfreq: float,
    freqs: ArrayLike,
    n_cycles: ArrayLike = ...,
    zero_mean: bool | None = ...,
    use_fft: bool = ...,
    decim: int | slice = ...,
    output: Literal["complex", "avg_power_itc"] = ...,
    n_jobs: int | None = ...,
    *,
    precision: None = ...,
    verbose: bool | str | int | None = ...,
) -> NDArray[np.complex128]: ...
@overload
def tfr_array_morlet(
    data: Signals,
    sfreq: float,
    freqs: ArrayLike,
    n_cycles: ArrayLike = ...,
    zero_mean: bool | None = ...,
    use_fft: bool = ...,
    decim: int | slice = ...,
    output: Literal["power", "phase", "avg_power", "itc"] = ...,
    n_jobs: int | None = ...,
    *,
    precision: None = ...,
    verbose: bool | str | int | None = ...,
) -> NDArray[np.float64]: ...
@overload
def tfr_array_morlet(
    data: Signals,
    sfreq: float,
    freqs: ArrayLike,
    n_cycles: ArrayLike = ...,
    zero_mean: bool | None = ...,
    use_fft: bool = ...,
    decim: int | slice = ...,
    output: Literal["complex", "avg_power_itc"] = ...,
    n_jobs: int | None = ...,
    *,
    precision: Precision | None,
    verbose: bool | str | int | None = ...,
) -> Complexes: ...
@overload
def tfr_array_morlet(
    data: Signals,
    sfreq: float,
    freqs: ArrayLike,
    n_cycles: ArrayLike = ...,
    zero_mean: bool | None = ...,
    use_fft: bool = ...,
    decim: int | slice = ...,
    output: Literal["power", "phase", "avg_power", "itc"] = ...,
    n_jobs: int | None = ...,
    *,
    precision: Precision | None,
    verbose: bool | str | int | None = ...,
) -> Floats: ...
@public
def tfr_array_morlet(
    data: Signals,
    sfreq: float,
    freqs: ArrayLike,
    n_cycles: ArrayLike = DEFAULT_CYCLES,
    zero_mean: bool | None = True,
    use_fft: bool = True,
    decim: int | slice = 1,
    output: TfrOutput = "complex",
    n_jobs: int | None = None,
    *,
    verbose: bool | str | int | None = None,
    precision: Precision | None = None,
) -> Any:
    """Morlet coefficients, power, phase or inter-trial coherence, as MNE's function of this name.

    Parameters
    ----------
    data : array (n_trials, n_channels, n_times), or an object that holds epochs
        Finite, in any unit. As in MNE, `Epochs` give all their channels, in volts.
    sfreq : float
        The sampling rate in Hz.
    freqs : array (n_freqs,)
        In Hz.
    n_cycles : float or array (n_freqs,)
        The width of the wavelets.
    zero_mean : bool or None
        Take out each wavelet's mean. None is False.
    use_fft : bool
        The values are the same either way. If False, any wavelet longer than the signal is refused.
    decim : int or slice
        Keep every n-th sample of the result, or this slice of them. The others are not computed.
    output : "complex", "power", "phase", "avg_power", "itc" or "avg_power_itc"
        The first three are of single trials, and the others averages. "avg_power_itc" has the
        power as its real part and the coherence as its imaginary part.
    n_jobs : int, optional
        Threads. By default, and with -1, one for each CPU that the process may use.
    verbose : optional
        Accepted for MNE's sake. Nothing is logged.
    precision : None or "single"
        "single" is faster and gives float32 or complex64. Power is then within 1e-4 of each row's
        peak, and coherence within 1e-3.

    Returns
    -------
    array (n_trials, n_channels, n_freqs, n_kept), or (n_channels, n_freqs, n_kept) if averaged
        By default float64 or complex128, also for float32 data. Power is in the square of the
        data's unit, and phase in radians.

    Examples
    --------
    >>> alpha = np.tile(np.cos(2 * np.pi * 10 * np.arange(512) / 256), (30, 2, 1))
    >>> power = fasteeg.tfr_array_morlet(alpha, 256, [6, 10, 20], 5, output="avg_power")
    >>> power.shape, int(power[0, :, 256].argmax())
    ((2, 3, 512), 1)
    """
    source, output = _as_mne_reads(data), checks.choice(output, "output", TFR_OUTPUTS)
    wavelets = _morlets(source.rate(sfreq), freqs, n_cycles, zero_mean)
    n_times = source.array.shape[2]
    kept, workers = _kept_samples(decim, n_times), _threads(n_jobs)
    _check_length(wavelets, n_times, checks.switch(use_fft, "use_fft"))
    rising = kept if kept.step > 0 else kept[::-1]
    convolution = Convolution(wavelets, rising, *arithmetic(np.dtype(float), precision), workers)
    if output in _AVERAGED:
        out = _averaged(source, convolution, output)
    else:
        signals = Batch(source.array, np.dtype(float), "data")
        out = convolution.of_each(signals, _SINGLE_TRIAL[output], _SHRINK)
    return out if kept.step > 0 else out[..., ::-1]
