"""Wavelet phase stability."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .._core import mne_objects
from .._core.arrays import Array, as_real, is_lazy
from .._core.choices import Precision, Wavelet
from .._core.copies import warn_of_copies
from .._core.errors import InputError, listing, warn
from .._core.inputs import unwrap_epochs
from .._core.public import Floats, Lazy, MneEpochs, Signals, public
from .convolution import COUNT, IMAG, LENGTH, REAL, Convolution
from .statistics import PhaseStatistics, in_order_of_frequency, statistics_of
from .survey import Survey
from .wavelets import DEFAULT_CYCLES, Wavelets

if TYPE_CHECKING:
    from mne.time_frequency import AverageTFR


def _summed(
    epochs: Array,
    convolution: Convolution,
    moving: bool,
    parts: list[int],
    names: Sequence[object] | None,
    has_spare: bool = False,
) -> tuple[Array, Survey]:
    stops = np.arange(1 if moving else len(epochs), len(epochs) + 1)
    shape = (1, len(stops) + 1) if has_spare else (len(parts), len(stops))
    sums = convolution.allocate_sums(*shape, epochs.shape[1])
    names = names or range(epochs.shape[1])
    survey = Survey.of(epochs, convolution.workers)
    if not len(epochs):
        return sums, survey
    convolution.sum_into(sums, epochs, survey.live_peaks, stops, parts, has_noise=True)
    is_nan = np.isnan(sums[0, -2 if has_spare else 0]).any(axis=(1, 2))
    if phaseless := list(itertools.compress(names, is_nan.tolist())):
        so_far = " so far" * (len(stops) > 1 and not has_spare)
        warn(
            f"WPS is NaN in channel {listing(phaseless)} where no trial{so_far} "
            "has a phase, being missing or flat; impute or drop such channels"
        )
    survey.warn_of_offsets(epochs, names)
    warn_of_copies(names, survey.is_live.sum(axis=0), survey.n_effective)
    return sums, survey


def sums_of_runs(convolution: Convolution, signals: Array, stops: Array) -> Array:
    """(real, imaginary and count; run, scale, time) over the runs of rows that `stops` end.

    Such sums can be added to and taken from others of the same wavelets and length.
    """
    epochs, totals = signals[:, None], convolution.allocate_sums(3, len(stops), 1)
    peaks = Survey.of(epochs, convolution.workers, finds_copies=False).live_peaks
    convolution.sum_into(totals, epochs, peaks, stops, [REAL, IMAG, COUNT], has_noise=True)
    return np.diff(totals[:, :, 0], axis=1, prepend=0)


def _check_trials(epochs: Array, wavelets: Wavelets, moving: bool) -> None:
    if not len(epochs) and not moving:
        raise InputError("epochs has no trials, so there is no phase to compare; pass at least one")
    wavelets.warn_if_longer(epochs.shape[2])


def _lazily(
    epochs: Array, convolution: Convolution, moving: bool, names: Sequence[object]
) -> Array:
    import dask.array

    def on_block(block: Array, block_info: dict) -> Array:
        span = slice(*block_info[0]["array-location"][1])
        return _summed(as_real(block, "epochs"), convolution, moving, [LENGTH], names[span])[0][0]

    by_channel = "auto" if dask.array.asarray(epochs).numblocks[1] == 1 else None
    blocks = dask.array.rechunk(epochs, {0: -1, 1: by_channel, 2: -1})
    tail, meta = convolution.tail, np.empty((0,) * 4, convolution.dtype)
    chunks = ((len(epochs) if moving else 1,), blocks.chunks[1], *((size,) for size in tail))
    return blocks.map_blocks(on_block, chunks=chunks, new_axis=3, meta=meta)


def phase_stability(
    epochs: Array,
    convolution: Convolution,
    *,
    moving: bool = False,
    names: Sequence[object] | None = None,
) -> Array:
    _check_trials(epochs, convolution.wavelets, moving)
    if is_lazy(epochs) and len(epochs):
        serial = replace(convolution, workers=convolution.workers or 1)  # Dask brings its threads
        out = _lazily(epochs, serial, moving, names or range(epochs.shape[1]))
    else:
        out = _summed(np.asarray(epochs), convolution, moving, [LENGTH], names)[0][0]
    return out if moving else out[0]


def stability_in_detail(
    epochs: Array,
    convolution: Convolution,
    *,
    moving: bool = False,
    names: Sequence[object] | None = None,
    only_last: bool = False,
) -> tuple[Array, PhaseStatistics]:
    """With `only_last`, the values are moving, and the details are those after the last trial."""
    wavelets = convolution.wavelets
    _check_trials(epochs, wavelets, moving)
    sums, survey = _summed(
        epochs, convolution, moving or only_last, [LENGTH, COUNT], names, only_last
    )
    inside_cone = wavelets.inside_cone(epochs.shape[2])[:, convolution.kept]
    judged = sums[0, -2:, None] if only_last else sums
    details = statistics_of(judged, survey, wavelets.freqs, inside_cone, moving=moving)
    return sums[0, :-1] if only_last else np.asarray(details.values), details


class _Options(TypedDict, total=False):
    scales: ArrayLike | None
    freqs: ArrayLike | None
    sfreq: float | None
    wavelet: Wavelet
    n_cycles: ArrayLike
    decim: int
    precision: Precision | None
    workers: int | None


@overload
def wps(
    epochs: MneEpochs | Sequence[MneEpochs],
    *,
    moving: Literal[False] = ...,
    return_details: Literal[False] = ...,
    **options: Unpack[_Options],
) -> AverageTFR: ...
@overload
def wps(
    epochs: MneEpochs | Sequence[MneEpochs],
    *,
    moving: Literal[False] = ...,
    return_details: Literal[True],
    **options: Unpack[_Options],
) -> tuple[AverageTFR, PhaseStatistics]: ...
@overload
def wps(
    epochs: Lazy,
    *,
    moving: bool = ...,
    return_details: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Lazy: ...
@overload
def wps(
    epochs: Signals,
    *,
    moving: bool = ...,
    return_details: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Floats: ...
@overload
def wps(
    epochs: Signals,
    *,
    moving: bool = ...,
    return_details: Literal[True],
    **options: Unpack[_Options],
) -> tuple[Floats, PhaseStatistics]: ...
@overload
def wps(
    epochs: Signals, *, moving: bool = ..., return_details: bool, **options: Unpack[_Options]
) -> Any: ...
@public
def wps(
    epochs: Signals,
    *,
    scales: ArrayLike | None = None,
    freqs: ArrayLike | None = None,
    sfreq: float | None = None,
    wavelet: Wavelet = "cgau4",
    n_cycles: ArrayLike = DEFAULT_CYCLES,
    decim: int = 1,
    precision: Precision | None = None,
    moving: bool = False,
    return_details: bool = False,
    workers: int | None = None,
) -> Any:
    """Wavelet phase stability `(n_channels, n_scales, n_times)` across trials, from 0 to 1.

    With "morlet" this is MNE's inter-trial coherence. Missing and flat channels and zero
    coefficients are left out, and the result is NaN where nothing is left. Give `scales`, or
    `freqs` with `sfreq`; `sfreq` alone means the paper's 6.9 Hz.

    Parameters
    ----------
    epochs : array (n_trials, n_channels, n_times), or an object that holds epochs
        Filtered, in any unit. A channel of a trial with a non-finite or masked sample is missing.
    scales : array (n_scales,), optional
        In samples.
    freqs : array (n_scales,), optional
        Where the wavelets' spectra peak, in Hz.
    sfreq : float, optional
        The sampling rate in Hz, unless `epochs` states it.
    wavelet : "cgau1" to "cgau8", or "morlet"
        A derivative of a complex Gaussian, or MNE's Morlet wavelet.
    n_cycles : float or array (n_scales,)
        The width of "morlet".
    decim : int
        Keep every n-th sample. The others are not computed.
    precision : None or "single"
        "single" is faster and gives float32, within 1e-3.
    moving : bool
        Add a first axis, whose entry m covers trials 0 to m.
    return_details : bool
        Also give the `PhaseStatistics`. A Dask array is then computed at once.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    values : array (n_channels, n_scales, ceil(n_times / decim))
        Without `moving`, MNE epochs give an `AverageTFR`, in order of frequency.
    details : PhaseStatistics
        With `return_details`: the trials that count, the chance level, p-values and more.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=(100, 1, 512))
    >>> locked = noise + np.sin(2 * np.pi * 7 * np.arange(512) / 512)
    >>> [round(float(fasteeg.wps(x, sfreq=512).mean()), 1) for x in (noise, locked)]
    [0.1, 1.0]
    >>> values, details = fasteeg.wps(locked, sfreq=512, return_details=True)
    >>> details.n_trials, details.chance.round(2), bool(details.p.max() < 0.001)
    (array([100.]), array([0.09]), True)
    """
    source = unwrap_epochs(epochs, keep_lazy=not return_details)
    wavelets = Wavelets.of(wavelet, scales, freqs, source.rate(sfreq), n_cycles)
    convolution = Convolution.of(wavelets, source.array, decim, precision, workers)
    compute = stability_in_detail if return_details else phase_stability
    result: Any = compute(source.array, convolution, moving=moving, names=source.ch_names)
    if return_details:
        times = convolution.times(source.tmin)
        result = (
            result[0],
            replace(result[1], times=times, ch_names=source.ch_names, sfreq=wavelets.sfreq),
        )
    if moving or not mne_objects.is_epochs(source.held):
        return result
    values, details = result if return_details else (result, None)
    tfr = mne_objects.time_frequency(source.held, values, wavelets.freqs, decim, len(source.array))
    return tfr if details is None else (tfr, in_order_of_frequency(details))
