"""`repair`: the way in and out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, TypedDict, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from ..._core import checks, labelled, mne_objects
from ..._core.arrays import Array, working_dtype
from ..._core.errors import InputError
from ..._core.groups import Groups, split_groups
from ..._core.imputation import Imputation
from ..._core.inputs import GroupLabels, Input, trial_groups, unwrap, unwrap_epochs
from ..._core.machine import allocate, worker_count
from ..._core.public import DaskArray, Floats, Labelled, MneObject, Signals, Trials, public
from ..._core.recording import Recording
from ..._core.timeline import Gap, runs
from ..epochs import onsets_of
from . import cautions
from .epochs import Models, guess_rate, learn_groups, mend_groups
from .eyes import Montage
from .record import Repair, account
from .windows import LEAST_TIMES, ContinuousRepair

Only = Literal["eyes"] | None

_MOST_CHANNELS = 1024
_REMEDY = "use `fasteeg repair`, which streams a recording from its file"


def check_shape(shape: tuple[int, ...], name: str) -> None:
    if len(shape) not in (2, 3) or shape[-2] < 2:
        raise InputError(
            f"{name} has shape {shape}, and repair compares channels; pass (n_trials, n_channels, "
            "n_times) or (n_channels, n_times) with two channels or more"
        )
    if shape[-1] < LEAST_TIMES:
        raise InputError(
            f"repair needs at least {LEAST_TIMES} samples and {name} has {shape[-1]}; pass "
            "longer signals, with time as the last axis"
        )
    if shape[-2] > _MOST_CHANNELS:
        raise InputError(
            f"repair takes at most {_MOST_CHANNELS} channels and {name} has {shape[-2]}; put time "
            "on the last axis, or repair each probe alone"
        )


def is_only_eyes(only: Only) -> bool:
    return only is not None and checks.choice(only, "only", ("eyes",)) == "eyes"


def montage_of(source: Input, ch_names: Sequence[str] | None) -> Montage:
    """Names that the caller gives overrule those of the object, which may say nothing."""
    montage = Montage.of(source.ch_names, getattr(source.held, "info", None))
    if ch_names is None:
        return montage
    names = list(ch_names) if np.iterable(ch_names) and not isinstance(ch_names, str) else []
    if len(names) != source.array.shape[-2] or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"ch_names must be a list of {source.array.shape[-2]} names, one for each channel of "
            f"{source.name} that is repaired, such as ['Fp1', 'Cz', ...]"
        )
    return montage._replace(names=names)


def eog_to_add(source: Input, montage: Montage) -> list[str]:
    """The EOG channels of an MNE object show the eyes where no EEG channel lies beside them."""
    if not mne_objects.is_mne(held := source.held) or montage.has_channel_beside_eyes():
        return []
    kinds = zip(held.ch_names, held.get_channel_types(), strict=True)
    return [name for name, kind in kinds if kind == "eog" and name not in held.info["bads"]]


def with_eog(source: Input, montage: Montage, eog: list[str]) -> tuple[Array, Montage]:
    """The signals with these channels after them, to be read but not returned."""
    if not eog:
        return source.array, montage
    signals = source.held.get_data(eog) * mne_objects.MICROVOLTS
    names = [*(montage.names or ()), *(f"{name} (EOG)" for name in eog)]
    places = montage.positions
    if places is not None:
        places = np.vstack([places, np.zeros((len(eog), 3))])
    return np.concatenate([source.array, signals], axis=-2), Montage(names, places)


def baseline_of(source: Input) -> slice | None:
    """The samples by which MNE epochs were corrected, as far as they still have them."""
    if not mne_objects.is_epochs(source.held) or source.held.baseline is None:
        return None
    (first, last), times = source.held.baseline, source.held.times
    inside = np.flatnonzero((times >= first) & (times <= last))
    return slice(inside[0], inside[-1] + 1) if len(inside) else None


def apply_models(
    epochs: Array,
    groups: Groups,
    models: Models,
    seconds: float,
    names: Sequence[str] | None,
    *,
    only_eyes: bool,
    baseline: slice | None,
    n_kept: int | None,
    workers: int | None,
) -> tuple[Array, Repair]:
    """`seconds` is how much EEG the models were learnt from. The first `n_kept` channels return."""
    out, results = mend_groups(epochs, groups, models, only_eyes, baseline, workers)
    out = out[:, :n_kept]
    details = account(results, np.tile([0, out.shape[2]], (len(out), 1)), out.shape[1])
    used = [model for _, model, _ in results]
    peaks = np.concatenate([[], *(found.peak[found.peak >= 0] for _, _, found in results)])
    cautions.say(
        *cautions.of_models(used, seconds, names, only_eyes),
        *cautions.of_trials(details, peaks, used, names),
    )
    return out, details


def repair_trials(
    epochs: Array,
    sfreq: float | None,
    groups: Any,
    montage: Montage,
    *,
    only_eyes: bool,
    baseline: slice | None = None,
    n_kept: int | None = None,
    workers: int | None,
) -> tuple[Array, Repair]:
    """Each of `groups` gets a model."""
    members = split_groups(groups, len(epochs)) if len(epochs) else {}
    rate = sfreq or guess_rate(epochs)
    return apply_models(
        epochs,
        members,
        learn_groups(epochs, members, rate, montage, only_eyes, workers),
        epochs[:, 0].size / rate,
        montage.names,
        only_eyes=only_eyes,
        baseline=baseline,
        n_kept=n_kept,
        workers=workers,
    )


def _blank_spans(x: Array) -> list[Gap]:
    """Where no channel has a value, which is how an array marks a pause."""
    is_blank = ~np.isfinite(x[0])
    for channel in x[1:]:
        if is_blank.any():
            is_blank &= ~np.isfinite(channel)
    return [Gap(start, stop, "missing") for start, stop in runs(is_blank).tolist()]


def _repair_recording(
    source: Input, x: Array, sfreq: float, montage: Montage, only_eyes: bool, workers: int | None
) -> tuple[Array, Repair]:
    out, n_kept = allocate(x.shape, working_dtype(x.dtype), _REMEDY), len(source.array)
    gaps = [*source.gaps, *_blank_spans(source.array)]
    work = ContinuousRepair(
        lambda start, stop: x[:, start:stop], x.shape, sfreq, gaps, montage, only_eyes, workers
    )
    work.write(out)
    return out[:n_kept], work.finish(onsets_of(source.held), n_kept)


def _unwrapped(x: Any, axis: int | None) -> Input:
    if labelled.is_labelled(x) and x.ndim == 3 and axis is None:
        return unwrap_epochs(x, "x")
    source = unwrap(x, axis=axis, keep_lazy=False)
    if mne_objects.is_evoked(source.held):
        raise InputError("x is an average, in which artefacts are smeared; pass its epochs")
    return source


class _Options(TypedDict, total=False):
    groups: GroupLabels | None
    ch_names: Sequence[str] | None
    only: Only
    axis: int | None
    workers: int | None


_Kept = TypeVar("_Kept", bound=MneObject | Labelled | Recording)
_Bare = ArrayLike | Imputation | DaskArray


@overload
def repair(
    x: _Kept,
    sfreq: float | None = ...,
    *,
    return_details: Literal[False] = ...,
    **options: Unpack[_Options],
) -> _Kept: ...
@overload
def repair(
    x: _Kept,
    sfreq: float | None = ...,
    *,
    return_details: Literal[True],
    **options: Unpack[_Options],
) -> tuple[_Kept, Repair]: ...
@overload
def repair(
    x: _Bare,
    sfreq: float | None = ...,
    *,
    return_details: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Floats: ...
@overload
def repair(
    x: _Bare,
    sfreq: float | None = ...,
    *,
    return_details: Literal[True],
    **options: Unpack[_Options],
) -> tuple[Floats, Repair]: ...
@overload
def repair(
    x: Sequence[Trials],
    sfreq: float | None = ...,
    *,
    return_details: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Trials: ...
@overload
def repair(
    x: Signals, sfreq: float | None = ..., *, return_details: bool, **options: Unpack[_Options]
) -> Any: ...
@public
def repair(
    x: Signals,
    sfreq: float | None = None,
    *,
    groups: GroupLabels | None = None,
    ch_names: Sequence[str] | None = None,
    only: Only = None,
    return_details: bool = False,
    axis: int | None = None,
    workers: int | None = None,
) -> Any:
    """Remove blinks, eye movements, electrode pops and muscle bursts, and fill missing channels.

    It learns clean EEG from `x` itself, and needs no EOG channel or threshold. What it finds clean
    comes back bit for bit. No trial borrows from another, and events are not used, so statistics
    on the result stay valid. Spikes, seizures and the large waves of sleep can look like artefacts:
    where they matter, pass `only="eyes"`.

    Parameters
    ----------
    x : array (n_trials, n_channels, n_times) or (n_channels, n_times), or an object with signals
        Epochs or a continuous recording, in any unit, and best high-passed. A channel that is flat
        or not finite in a trial is predicted from the others.
    sfreq : float, optional
        In Hz. Objects bring their own. For epochs without one, it is guessed from the signals.
    groups : array (n_trials,) or (n_trials, n_factors), or column names, optional
        For epochs: labels, or columns of the metadata of MNE epochs. Each person or sitting needs
        a group, which is learnt alone. Never group by a condition that you will compare.
    ch_names : list of str, optional
        Names of the 10-20 system, which tell where the eyes are. Objects bring their own names and
        positions. Without either, only large blinks are removed.
    only : "eyes", optional
        Remove blinks and eye movements, and nothing else. Missing channels then stay missing.
    return_details : bool
        Give the pair of the result and a `Repair`, which says what changed.
    axis : int, optional
        The time axis of `x`. By default, the one that its labels name, or else the last.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    like `x`
        The same shape, unit and kind of object. A trial that is beyond repair stays in it
        unchanged, with a warning. Baseline-corrected MNE epochs stay so. An `Imputation` or a Dask
        array gives an array.

    Examples
    --------
    >>> epochs = np.random.default_rng(0).normal(size=(40, 8, 128))
    >>> epochs[3, 5, 60:] += 30 * np.exp(-np.arange(68) / 20)
    >>> repaired, details = fasteeg.repair(epochs, 128, return_details=True)
    >>> np.argwhere(details.electrodes).tolist(), bool(np.abs(repaired).max() < 6)
    ([[3, 5]], True)
    """
    source = _unwrapped(x, axis)
    check_shape(source.array.shape, "x")
    worker_count(workers)
    rate = source.rate(sfreq)
    rate = None if rate is None else checks.positive(rate, "sfreq")
    only_eyes, montage = is_only_eyes(only), montage_of(source, ch_names)
    signals, montage = with_eog(source, montage, eog_to_add(source, montage))
    if signals.ndim == 3:
        out, details = repair_trials(
            signals,
            rate,
            None if groups is None else trial_groups(source, groups),
            montage,
            only_eyes=only_eyes,
            baseline=baseline_of(source),
            n_kept=source.array.shape[1],
            workers=workers,
        )
    elif groups is not None:
        raise InputError("groups label trials, and x is a continuous recording; leave them out")
    elif rate is None:
        raise InputError("x is a continuous recording without a sampling rate; pass sfreq")
    else:
        out, details = _repair_recording(source, signals, rate, montage, only_eyes, workers)
    names = list(montage.names or ())[: source.array.shape[-2]]
    details = replace(details, ch_names=names or None, sfreq=rate)
    # An Imputation's account of its trials would not hold for the result.
    result = out if isinstance(source.held, Imputation) else source.like(out)
    return (result, details) if return_details else result
