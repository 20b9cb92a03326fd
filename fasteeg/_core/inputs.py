"""The one way in and out: whatever a caller passes becomes an array with time last, and back."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import EllipsisType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import checks, labelled, mne_objects
from .arrays import Array, as_real, is_lazy
from .errors import InputError, warn
from .imputation import Imputation
from .orientation import warn_if_transposed
from .public import Labelled
from .recording import Recording
from .timeline import Gap, gaps_of_raw

_Axis = int | EllipsisType | None  # `...` for a function that has no such option
_SAME_RATE = 1e-4
_SAME_CLOCK_RATE = 1e-2
# A label or a row of labels per trial, a column per factor, or names of metadata columns.
GroupLabels: TypeAlias = ArrayLike | Sequence[Any] | Mapping[str, Any] | Labelled


def _unchanged(result: Array) -> Array:
    return result


@dataclass(slots=True)
class Input:
    """An argument, unwrapped. `like` wraps a result of the same shape as the argument was."""

    array: Array  # real, with time last, and in µV if the object has a unit
    name: str
    like: Callable[[Array], Any] = _unchanged
    sfreq: float | None = None
    ch_names: list[str] | None = None  # of the last axis but one
    gaps: Sequence[Gap] = ()
    held: Any = None  # the MNE object, Recording or Imputation
    clock_sfreq: float | None = None  # from time labels, which a caller's rate overrules

    @property
    def is_continuous(self) -> bool:
        is_recording = isinstance(self.held, Recording) and self.array.ndim == 2
        return is_recording or mne_objects.is_raw(self.held)

    @property
    def tmin(self) -> float:
        """The time of the first sample of epochs or an average, in seconds."""
        return float(getattr(self.held, "tmin", 0))

    @property
    def times(self) -> Array | None:
        """Of each sample, in seconds, if the object states its rate."""
        return self.tmin + np.arange(self.array.shape[-1]) / self.sfreq if self.sfreq else None

    def rate(self, given: float | None) -> float | None:
        """The object's own sampling rate, or else the one given."""
        if given is None:
            return self.sfreq or self.clock_sfreq
        if not isinstance(given, numbers.Real):
            return given  # for the caller's check to name
        if self.sfreq and not math.isclose(given, self.sfreq, rel_tol=_SAME_RATE):
            raise InputError(
                f"sfreq={given:g}, but {self.name} says {self.sfreq:g} Hz; leave sfreq out"
            )
        if self.clock_sfreq and not math.isclose(given, self.clock_sfreq, rel_tol=_SAME_CLOCK_RATE):
            warn(
                f"sfreq={given:g} is used, but the times of {self.name} run at "
                f"{self.clock_sfreq:g} Hz; leave sfreq out if they are right"
            )
        return self.sfreq or given


def _of_array(x: Any, name: str, axis: _Axis, keep_lazy: bool) -> Input:
    array = as_real(x, name, keep_lazy=keep_lazy)
    if axis is None or axis is ...:
        if array.ndim == 2:
            warn_if_transposed(array, name, takes_axis=axis is None)
    elif (time := checks.axis(axis, array.ndim, name)) < array.ndim - 1:
        return Input(np.moveaxis(array, time, -1), name, lambda y: np.moveaxis(y, -1, time))
    return Input(array, name)


def _of_mne(x: Any, name: str, is_linear: bool) -> Input:
    loaded = mne_objects.readable(x)
    microvolts = mne_objects.volts(loaded) * mne_objects.MICROVOLTS
    mne_objects.warn_of_types(loaded, name)
    if not is_linear:
        mne_objects.warn_of_unit(microvolts, name)
        mne_objects.warn_of_projectors(loaded, name)
    return Input(
        microvolts,
        name,
        lambda result: mne_objects.with_microvolts(loaded, result),
        x.info["sfreq"],
        mne_objects.channels(x),
        gaps_of_raw(x) if mne_objects.is_raw(x) else (),
        loaded,
    )


def _of_record(x: Recording | Imputation, name: str, keep_lazy: bool) -> Input:
    array = as_real(x.data, name, keep_lazy=keep_lazy)
    source = Input(array, name, lambda result: dataclasses.replace(x, data=result), held=x)
    if isinstance(x, Recording):
        source.sfreq, source.ch_names, source.gaps = x.sfreq, list(x.ch_names), x.gaps
    return source


def _of_labelled(x: Any, name: str, axis: _Axis, as_epochs: bool) -> Input:
    time = None if axis is None or axis is ... else checks.axis(axis, x.ndim, name)
    found = labelled.oriented(x, name, time, channels_next=as_epochs)
    if found is None:
        return _of_array(x, name, axis, False)
    array = as_real(found.values, name)
    return Input(array, name, found.relabel, ch_names=found.ch_names, clock_sfreq=found.sfreq)


def _unwrapped(
    x: Any, name: str, axis: _Axis, keep_lazy: bool, as_epochs: bool, is_linear: bool = False
) -> Input:
    if type(x) is np.ndarray or is_lazy(x):
        return _of_array(x, name, axis, keep_lazy)
    if labelled.is_labelled(x):
        return _of_labelled(x, name, axis, as_epochs)
    if isinstance(x, list | tuple) and x and mne_objects.is_mne(x[0]):
        x = mne_objects.joined(x, name)
    if isinstance(x, Recording | Imputation):
        source = _of_record(x, name, keep_lazy)
    elif mne_objects.is_mne(x):
        source = _of_mne(x, name, is_linear)
    else:
        return _of_array(x, name, axis, keep_lazy)
    n_axes = source.array.ndim
    if axis not in (None, ...) and checks.axis(axis, n_axes, name) < n_axes - 1:
        raise InputError(f"time is the last axis of a {type(x).__name__}; leave axis={axis} out")
    return source


def is_wrapped(x: object) -> bool:
    """Whether `x` is an MNE object, a list of them or a record of fasteeg's."""
    first = x[0] if isinstance(x, list | tuple) and x else x
    return isinstance(x, Recording | Imputation) or mne_objects.is_mne(first)


def unwrap(x: Any, name: str = "x", axis: _Axis = ..., *, keep_lazy: bool = True) -> Input:
    """Signals of any shape. Time is `axis`, or else what the labels say, or else the last axis."""
    return _unwrapped(x, name, axis, keep_lazy, False)


def unwrap_channels(x: Any, axis: int | None) -> Input:
    """Like `unwrap`, but labels may also say which axis holds the channels."""
    return _unwrapped(x, "x", axis, True, True)


def unwrap_linear(x: Any, axis: int | None, *, keep_lazy: bool = True) -> Input:
    """For a step that works in any unit, and gives the same before or after MNE's projectors."""
    return _unwrapped(x, "x", axis, keep_lazy, False, is_linear=True)


def unwrap_pair(
    first: object, second: object, names: tuple[str, str], axis: int | None
) -> tuple[Input, Input]:
    """Two arguments that broadcast. A single signal beside a batch has only one axis for time."""
    second = labelled.aligned(second, first)
    pairs = zip((first, second), names, strict=True)
    is_single = [axis is not None and getattr(x, "ndim", 0) == 1 for x in (first, second)]
    a, b = (
        unwrap(x, name, -1 if single and not all(is_single) else axis)
        for (x, name), single in zip(pairs, is_single, strict=True)
    )
    return a, b


def unwrap_epochs(x: Any, name: str = "epochs", *, keep_lazy: bool = False) -> Input:
    """Epochs `(n_trials, n_channels, n_times)`."""
    is_plain = not (is_wrapped(x) or labelled.is_labelled(x))
    source = _unwrapped(x, name, -1 if is_plain else None, keep_lazy, True)
    if source.is_continuous:
        raise InputError(
            f"{name} is a continuous recording; cut it with fasteeg.epoch or mne.Epochs"
        )
    if mne_objects.is_evoked(source.held):
        raise InputError(f"{name} is an average, which has no trials left; pass its epochs")
    if source.array.ndim != 3 or source.array.shape[2] == 0:
        raise InputError(
            f"{name} must have shape (n_trials, n_channels, n_times) with at least one sample, not "
            f"{source.array.shape}; for one channel, add its axis with x[:, None, :]"
        )
    return source


def check_same_channels(first: Input, second: Input) -> None:
    """For arguments whose channels are paired by their place."""
    if first.ch_names and second.ch_names and first.ch_names != second.ch_names:
        is_held = first.held is not None and second.held is not None
        if is_held or sorted(first.ch_names) == sorted(second.ch_names):
            raise InputError(
                f"{first.name} and {second.name} differ in their good EEG channels or in their "
                "order; make them alike, as with mne.equalize_channels"
            )


def trial_groups(source: Input, groups: GroupLabels | None) -> Any:
    """Labels for `split_groups`: those given or named, or else each trial's event, if known."""
    if mne_objects.is_epochs(source.held):
        return mne_objects.trial_groups(source.held, groups)
    if isinstance(groups, str):
        raise InputError(
            f"groups={groups!r} names a column, but only MNE epochs have metadata; "
            "give one label per trial"
        )
    if groups is None and isinstance(source.held, Recording) and source.held.events:
        labels = np.full(len(source.array), "", object)
        for event, trials in source.held.events.items():
            labels[trials] = event
        return labels
    return groups
