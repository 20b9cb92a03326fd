"""The zero-phase band-pass filter."""

from __future__ import annotations

import functools

import numpy as np

from fasteeg_kernels._fft.fft import fir
from fasteeg_kernels._fft.plan import fast_size

from .._core import checks, mne_objects
from .._core.arrays import Array, for_kernel
from .._core.batch import Batch, map_signals, map_stretches
from .._core.errors import InputError, warn
from .._core.inputs import unwrap_linear
from .._core.plans import folded_plan
from .._core.public import Signals, keeps_kind
from .flat import keep_flat

_HAMMING_CYCLES = 3.3  # a filter's length times its transition width
_LONGEST_FILTER = 1 << 25


def _lowpass_taps(cutoff: float, transition: float, sfreq: float) -> Array:
    """A windowed sinc, as from `scipy.signal.firwin`, which is slow to import."""
    n_taps = round(_HAMMING_CYCLES * sfreq / transition) | 1
    if n_taps > _LONGEST_FILTER:
        raise InputError(
            f"an edge near {cutoff:g} Hz needs a filter of {n_taps:,} samples; move it "
            "further from 0 Hz and from Nyquist, or pass None"
        )
    taps = np.sinc(2 * cutoff / sfreq * (np.arange(n_taps) - n_taps // 2)) * np.hamming(n_taps)
    return taps / taps.sum()


@functools.lru_cache(8)
def _design(sfreq: float, low: float | None, high: float | None) -> Array:
    """MNE's default design: the difference of two low-passes, each as long as its edge needs."""
    upper, lower = np.ones(1), np.zeros(1)
    if high is not None:
        transition = min(max(high / 4, 2.0), sfreq / 2 - high)
        upper = _lowpass_taps(high + transition / 2, transition, sfreq)
    if low is not None:
        transition = min(max(low / 4, 2.0), low)
        lower = _lowpass_taps(low - transition / 2, transition, sfreq)
    length = max(len(upper), len(lower))
    return np.pad(upper, (length - len(upper)) // 2) - np.pad(lower, (length - len(lower)) // 2)


def bandpass_taps(sfreq: float | None, low: float | None, high: float | None) -> Array:
    sfreq = checks.positive(sfreq, "sfreq")
    for name, edge in {"low": low, "high": high}.items():
        if edge is not None and checks.positive(edge, name) >= sfreq / 2:
            raise InputError(
                f"{name}={edge:g} Hz is not below Nyquist ({sfreq / 2:g} Hz); lower it or pass None"
            )
    if low is not None and high is not None and low >= high:
        raise InputError(f"low={low:g} Hz must be below high={high:g} Hz; swap them")
    return _design(sfreq, low, high)


def _filter(taps: Array, tile: Array, out: Array) -> None:
    reach = len(taps) // 2
    block = min(tile.shape[1] + 2 * reach, max(6 * len(taps), 4096))
    plan = folded_plan(fast_size((block + 1) // 2, tile.dtype), tile.dtype)
    padded = np.pad(tile, ((0, 0), (reach, reach)), mode="reflect", reflect_type="odd")
    fir(for_kernel(padded, tile.dtype), taps, plan, out)
    keep_flat(tile, taps, out)


@keeps_kind
def bandpass(
    x: Signals,
    sfreq: float | None = None,
    *,
    low: float | None = 1.0,
    high: float | None = 30.0,
    axis: int | None = None,
    workers: int | None = None,
) -> Signals:
    """Zero-phase FIR filter of signals `(..., n_times)` that passes `low` to `high` Hz.

    The design is MNE's default, and the ends are mirrored about their last sample. A recording is
    filtered stretch by stretch, between its joins and missing spans.

    Parameters
    ----------
    x : array (..., n_times), or an object that holds signals
        In any unit. Objects give their good EEG channels in µV.
    sfreq : float, optional
        The sampling rate in Hz, unless `x` states it.
    low, high : float or None
        The edges of the pass band, in Hz. None leaves that side open.
    axis : int, optional
        The time axis of `x`. By default, the one that its labels name, or else the last.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    like `x`
        The same shape, unit and kind of object.

    Examples
    --------
    >>> t = np.arange(2560) / 256
    >>> alpha, hum = np.sin(2 * np.pi * 10 * t), np.sin(2 * np.pi * 50 * t)
    >>> np.allclose(fasteeg.bandpass(alpha + hum, 256)[500:-500], alpha[500:-500], atol=0.01)
    True
    """
    source = unwrap_linear(x, axis)
    taps, lengths = bandpass_taps(source.rate(sfreq), low, high), []

    def apply(signals: Batch) -> Array:
        lengths.append(signals.n_times)
        work = functools.partial(_filter, taps.astype(signals.dtype))
        return map_signals(work, signals, tail=(signals.n_times,), workers=workers)

    filtered = source.like(map_stretches(apply, source))
    if len(taps) > min(lengths, default=len(taps)):
        warn(
            f"the filter ({len(taps)} samples) is longer than the signal ({min(lengths)}), "
            "which distorts it; filter before cutting epochs, or raise low"
        )
    if mne_objects.is_mne(filtered):
        mne_objects.note_filter(filtered, low, high)
    return filtered
