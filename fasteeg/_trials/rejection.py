"""Mark the channels of trials that artefacts spoiled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, TypedDict, TypeVar, Unpack, overload

import numpy as np

from .._core import checks
from .._core.arrays import Array, working_dtype
from .._core.errors import InputError, listing, warn
from .._core.imputation import Imputation
from .._core.inputs import unwrap, unwrap_epochs
from .._core.offsets import Levels, offset_channels
from .._core.public import DaskArray, Floats, Labelled, MneEpochs, Plain, Signals, Trials, public
from .._core.recording import Recording
from .flat import extremes, least_range

_LOOKS_LIKE_VOLTS = 1e-3  # of the threshold

Flat = float | Literal["auto"] | None


def _checked_flat(flat: Flat) -> Flat:
    if flat is None or (isinstance(flat, str) and flat == "auto"):
        return flat
    if isinstance(flat, str) or checks.finite(flat, "flat") < 0:
        raise InputError(f'flat must be a range in µV, "auto", or None for no limit, not {flat!r}')
    return float(flat)


def _warn_of_volts(peaks: Array, threshold: float) -> None:
    largest = np.max(peaks, where=np.isfinite(peaks), initial=0)
    if 0 < largest < _LOOKS_LIKE_VOLTS * threshold < math.inf:
        warn(
            f"nothing could be rejected for its size: the largest value is {largest:.3g} and the "
            f"threshold {threshold:g} µV; if the data are in volts, multiply them by 1e6"
        )


def _warn_of_offsets(
    epochs: Array, is_live: Array, is_loud: Array, threshold: float, names: Sequence[str] | None
) -> None:
    with np.errstate(all="ignore"):
        spread = np.ptp(epochs, axis=2)
        is_live = is_live & (spread > 0)
        levels = np.where(is_live, epochs.mean(axis=2) / spread, 0).astype(float)
    lost = (is_loud & is_live & ((spread < threshold) | (np.abs(levels) > 0.25))).any(axis=0)
    if shifted := [c for c in offset_channels(epochs, is_live, Levels.of(levels)) if lost[c]]:
        warn(
            f"an offset takes channel {listing(names[i] if names else i for i in shifted)} past "
            f"±{threshold:g} µV, and {is_loud[:, shifted].mean():.0%} of the trials are rejected "
            "there; high-pass filter the recording before cutting epochs, as fasteeg.bandpass does"
        )


def always_flat(is_flat: Array, values: Array, names: Sequence[str] | None) -> Array:
    """The channels that no trial could give to another, so that marking them would spoil all.

    `is_flat` is `(trial, channel)`, and `values` has some of each channel's in a column.
    """
    always = np.asarray(is_flat.all(axis=0))
    if len(is_flat) < 2 or always.mean() > 0.5:  # then it is no reference, but a broken recording
        return np.zeros_like(always)
    if len(dead := np.flatnonzero(always & values.any(axis=0))):  # zeros are a reference
        warn(
            f"channel {listing(names[i] if names else i for i in dead.tolist())} is flat in every "
            "trial, and stays as it is: drop it, unless it is the reference"
        )
    return always


def mark_missing(
    epochs: Array, threshold: float, flat: Flat, names: Sequence[str] | None = None
) -> None:
    """`reject_artifacts` in place, on `(trial, channel, time)`. The threshold may be infinite."""
    if not epochs.size:
        return
    low, high, is_stuck = extremes(epochs)
    with np.errstate(invalid="ignore", over="ignore"):
        peaks, spread = np.maximum(high, -low), high - low
    least = least_range(spread, threshold) if isinstance(flat, str) else flat or 0
    is_flat = (spread < least) | is_stuck if flat else np.zeros(spread.shape, bool)
    is_live, is_loud = np.isfinite(peaks) & ~is_flat, peaks > threshold
    _warn_of_volts(peaks[is_live], threshold)
    if is_loud.any():
        _warn_of_offsets(epochs, is_live, is_loud, threshold, names)
    is_kept = always_flat(is_flat & ~is_loud & (spread <= least), peaks, names)
    epochs[is_loud | ~(is_live | is_kept)] = np.nan


class _Options(TypedDict, total=False):
    threshold: float
    flat: Flat
    axis: int | None


_Kept = TypeVar("_Kept", bound=MneEpochs | Labelled | Recording)


@overload
def reject_artifacts(epochs: _Kept, **options: Unpack[_Options]) -> _Kept: ...
@overload
def reject_artifacts(epochs: Plain | DaskArray, **options: Unpack[_Options]) -> Floats: ...
@overload
def reject_artifacts(epochs: Sequence[Trials], **options: Unpack[_Options]) -> Trials: ...
@public
def reject_artifacts(
    epochs: Signals, *, threshold: float = 100.0, flat: Flat = "auto", axis: int | None = None
) -> Signals:
    """Copy `(..., n_times)` epochs, with NaN for each channel of a trial that is loud or flat.

    A channel is railed, and counts as flat, if it holds one value or sits at its extremes for a
    quarter of the epoch. One with a non-finite or masked sample becomes NaN as a whole. A channel
    that is flat in every trial, as a reference is, stays as it is, so that trials can be complete.

    Parameters
    ----------
    epochs : array (..., n_times), or an object that holds epochs
        Filtered, and in µV if an array.
    threshold : float
        A channel with a sample beyond this, in either direction, is loud. In µV.
    flat : float, "auto" or None
        A channel whose peak-to-peak range is below this is flat. In µV. "auto" is a thousandth of
        the median range, and at most 0.1 µV. None or 0 keeps flat and railed channels.
    axis : int, optional
        The time axis of `epochs`. By default, the one that its labels name, or else the last.

    Returns
    -------
    like `epochs`
        A copy with NaN channels, ready for `impute`. An `Imputation` gives an array.

    Examples
    --------
    >>> fasteeg.reject_artifacts([[[10, 20], [10, -120], [7, 7]]])
    array([[[10., 20.],
            [nan, nan],
            [nan, nan]]])
    """
    threshold, flat = checks.positive(threshold, "threshold"), _checked_flat(flat)
    source = unwrap(epochs, "epochs", axis, keep_lazy=False)
    if source.is_continuous:
        source = unwrap_epochs(epochs)  # which says to cut it first
    cleaned = np.array(source.array, working_dtype(source.array.dtype), order="C")
    *leading, n_channels, n_times = np.atleast_2d(cleaned).shape
    trials = cleaned.reshape(math.prod(leading), n_channels, n_times)
    mark_missing(trials, threshold, flat, source.ch_names)
    # An Imputation's account of its trials would not hold for the result.
    return cleaned if isinstance(source.held, Imputation) else source.like(cleaned)
