"""Cut a continuous recording into epochs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import checks, mne_objects
from .._core.arrays import Array, as_real
from .._core.batch import Batch
from .._core.errors import InputError, listing, warn
from .._core.inputs import unwrap_linear
from .._core.public import Floats, MneRaw, Signals, public
from .._core.recording import Recording
from .._core.timeline import Gap, touching

if TYPE_CHECKING:
    from mne import Epochs


def epoch_span(sfreq: float | None, tmin: float, tmax: float) -> range:
    """The samples of an epoch, counted from its event."""
    sfreq = checks.positive(sfreq, "sfreq")
    first = round(checks.finite(tmin, "tmin") * sfreq)
    span = range(first, round(checks.finite(tmax, "tmax") * sfreq))
    if not span:
        raise InputError(f"tmin={tmin:g} s to tmax={tmax:g} s holds no sample; raise tmax")
    return span


def fits(onsets: Array, span: range, n_times: int) -> Array:
    return (onsets + span.start >= 0) & (onsets + span.stop <= n_times)


def _fitting(samples: Array, span: range, n_times: int, gaps: Sequence[Gap]) -> tuple[Array, Array]:
    """The onsets whose epochs fit, and which those are."""
    if samples.ndim != 1 or not np.isfinite(samples).all() or (samples % 1).any():
        raise InputError(
            "onsets must be a flat list of whole sample numbers; from seconds take "
            "np.round(seconds * sfreq), and pass MNE's events whole, with their Raw"
        )
    onsets = samples.astype(np.int64)
    inside = fits(onsets, span, n_times)
    kept = inside & ~touching(gaps, onsets + span.start, len(span))
    causes = {
        "are too close to the start or end": ~inside,
        "touch a join, or a missing or bad span": inside & ~kept,
    }
    if not kept.all():
        dropped = ", and of ".join(
            f"events {listing(np.flatnonzero(which))} (counted from 0), which {cause}"
            for cause, which in causes.items()
            if which.any()
        )
        warn(f"dropped the epochs of {dropped}; return_kept=True tells which labels remain")
    return onsets[kept], kept


def _samples(onsets: ArrayLike, held: Any) -> Array:
    """The onsets as given, or those of the event that they name."""
    if not isinstance(onsets, str):
        return as_real(onsets, "onsets")
    if onsets not in (events := onsets_of(held)):
        known = f"choose from {listing(map(repr, events), 20)}" if events else "x has no events"
        raise InputError(f"there is no event {onsets!r}: {known}; or pass onsets in samples")
    return events[onsets]


def onsets_of(held: Any) -> dict[str, Array]:
    """The events of a `Recording` or the annotations of a `Raw`, in samples from its start."""
    if isinstance(held, Recording):
        return held.events
    if not mne_objects.is_raw(held):
        return {}
    notes = held.annotations
    samples = np.rint((notes.onset - held.first_time) * held.info["sfreq"])
    return {
        str(name): samples[notes.description == name] for name in sorted(set(notes.description))
    }


class _Span(TypedDict, total=False):
    tmin: float
    tmax: float
    reject_by_annotation: bool
    axis: int | None


@overload
def epoch(
    x: MneRaw,
    onsets: ArrayLike,
    sfreq: float | None = ...,
    *,
    return_kept: Literal[False] = ...,
    **span: Unpack[_Span],
) -> Epochs: ...
@overload
def epoch(
    x: MneRaw,
    onsets: ArrayLike,
    sfreq: float | None = ...,
    *,
    return_kept: Literal[True],
    **span: Unpack[_Span],
) -> tuple[Epochs, NDArray[np.bool_]]: ...
@overload
def epoch(
    x: Signals,
    onsets: ArrayLike,
    sfreq: float | None = ...,
    *,
    return_kept: Literal[False] = ...,
    **span: Unpack[_Span],
) -> Floats: ...
@overload
def epoch(
    x: Signals,
    onsets: ArrayLike,
    sfreq: float | None = ...,
    *,
    return_kept: Literal[True],
    **span: Unpack[_Span],
) -> tuple[Floats, NDArray[np.bool_]]: ...
@overload
def epoch(
    x: Signals,
    onsets: ArrayLike,
    sfreq: float | None = ...,
    *,
    return_kept: bool,
    **span: Unpack[_Span],
) -> Any: ...
@public
def epoch(
    x: Signals,
    onsets: ArrayLike,
    sfreq: float | None = None,
    *,
    tmin: float = 0.0,
    tmax: float = 1.0,
    return_kept: bool = False,
    reject_by_annotation: bool = True,
    axis: int | None = None,
) -> Any:
    """Cut `(n_channels, n_times)` into `(n_trials, n_channels, n_samples)` at `onsets`, in samples.

    An epoch that would leave the recording or touch one of its gaps is dropped with a warning.

    Parameters
    ----------
    x : array (n_channels, n_times), or an object that holds signals
        In any unit. Objects give their good EEG channels in µV.
    onsets : int array (n_events,), or str
        In samples from the start of the data; or the name of an event of a `Recording` or `Raw`.
        With a `Raw`, also MNE's events `(n_events, 3)`. Pass those whole: their first column counts
        from the start of the acquisition, which is `raw.first_samp` samples earlier.
    sfreq : float, optional
        The sampling rate in Hz, unless `x` states it.
    tmin, tmax : float
        An epoch runs from `tmin` up to but not including `tmax`, in seconds from its onset.
    return_kept : bool
        Also tell which onsets gave an epoch.
    reject_by_annotation : bool
        Drop the epochs that cross a join of a `Raw` or `Recording`, or overlap one of its missing
        or bad spans.
    axis : int, optional
        The time axis of `x`. By default, the one that its labels name, or else the last.

    Returns
    -------
    epochs : array (n_trials, n_channels, n_samples)
        In the unit of `x`. A `Raw` gives `Epochs`.
    kept : bool array (n_events,)
        With `return_kept`; `labels[kept]` lines up with the epochs.

    Examples
    --------
    >>> epochs, kept = fasteeg.epoch(np.ones((2, 1000)), [100, 400], 100, return_kept=True)
    >>> epochs.shape, kept
    ((2, 2, 100), array([ True,  True]))
    """
    source = unwrap_linear(x, axis, keep_lazy=False)
    span, samples = epoch_span(source.rate(sfreq), tmin, tmax), _samples(onsets, source.held)
    gaps = source.gaps if reject_by_annotation else ()
    if mne_objects.is_raw(raw := source.held):
        is_events = samples.ndim == 2 and samples.shape[1] == 3
        starts, kept = _fitting(
            samples[:, 0] - raw.first_samp if is_events else samples, span, raw.n_times, gaps
        )
        epochs = mne_objects.epochs_of(
            raw, starts, samples[kept, 2].astype(int) if is_events else 1, span
        )
    else:
        signals = Batch.of(source)
        starts, kept = _fitting(samples, span, signals.n_times, gaps)
        rows = slice(0, math.prod(signals.shape))
        epochs = np.empty((len(starts), *signals.shape, len(span)), signals.dtype)
        for trial, start in zip(epochs, starts + span.start, strict=True):
            trial[...] = signals.tile(rows, slice(start, start + len(span))).reshape(trial.shape)
    return (epochs, kept) if return_kept else epochs
