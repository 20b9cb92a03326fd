"""Fill the channels that trials lost to artefacts."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np

from .._core import checks, mne_objects
from .._core.arrays import Array
from .._core.choices import IMPUTE_METHODS, ImputeMethod
from .._core.errors import listing, warn
from .._core.groups import Groups, split_groups
from .._core.imputation import Imputation
from .._core.inputs import GroupLabels, trial_groups, unwrap_epochs
from .._core.public import Floats, Signals, Trials, public
from .donors import warn_of_repeated_donors
from .regression import Regression
from .similarity import Search, Survey


@dataclass
class Pool:
    """The complete trials of one group."""

    epochs: Array
    donors: Array
    weights: Array
    always_missing: Array  # channels, to explain an empty pool

    @functools.cached_property
    def mean(self) -> Array:
        total = np.zeros(self.epochs.shape[1:])
        for donor in self.donors:
            total += self.epochs[donor]
        return total / len(self.donors)

    @functools.cached_property
    def regression(self) -> Regression:
        return Regression.fit(self.epochs, self.donors, self.mean)


def find_pools(survey: Survey, groups: Groups) -> dict[Any, Pool]:
    complete = survey.missing.sum(axis=1) == 0
    return {
        key: Pool(
            survey.data,
            trials[complete[trials]],
            weights,
            np.asarray(survey.missing[trials].all(axis=0)),
        )
        for (key, trials), weights in zip(groups.items(), survey.weights, strict=True)
    }


def _fill_from(
    pool: Pool, survey: Survey, chosen: Array, method: str, result: Imputation, workers: int | None
) -> None:
    places, channels = np.nonzero(survey.missing[chosen])
    trials = chosen[places]
    if method == "similarity":
        search = Search(survey, chosen, pool.epochs, pool.donors, pool.weights, workers)
        result.donor[chosen], distances = search.nearest()
        result.similarity[chosen] = 1 - distances
        survey.data[trials, channels] = pool.epochs[result.donor[trials], channels]
    elif method == "mean":
        survey.data[trials, channels] = pool.mean[channels]
    else:
        pool.regression.fill(survey.data, chosen, survey.missing)


def _warn_of_no_donors(stranded: dict[Any, Pool | None], names: Sequence[str] | None) -> None:
    reasons = []
    for key, pool in stranded.items():
        where = f"group {'/'.join(map(str, key))}" if key else "the data"
        if pool is not None and pool.always_missing.any():
            dead = [names[i] if names else i for i in np.flatnonzero(pool.always_missing).tolist()]
            reasons.append(f"channel {listing(dead)} is missing in every trial of {where}: drop it")
        else:
            reasons.append(
                f"no trial of {where} is complete: drop the channel that is missing most often, "
                "raise the threshold or merge groups"
            )
    more = f"; and {len(reasons) - 3} more groups" if len(reasons) > 3 else ""
    warn(f"some trials have no donor and keep their gaps; {'; '.join(reasons[:3])}{more}")


def fill(
    survey: Survey,
    groups: Groups,
    pools: dict[Any, Pool],
    *,
    method: str,
    max_missing: float,
    names: Sequence[str] | None = None,
    workers: int | None,
) -> Imputation:
    """Fill the gaps of `survey.data` in place, each group from its own pool."""
    n_trials, n_channels = survey.missing.shape
    n_gaps = survey.missing.sum(axis=1)
    allowed = min(int(max_missing * n_channels + 1e-9), n_channels - 1)
    status = np.select([n_gaps == 0, n_gaps > allowed], ["complete", "excluded"], "no_donor")
    similarities = np.full(n_trials, np.nan, survey.data.dtype)
    result = Imputation(survey.data, survey.missing, status, np.full(n_trials, -1), similarities)
    stranded = {}
    for key, trials in groups.items():
        chosen, pool = trials[status[trials] == "no_donor"], pools.get(key)
        if pool is None or not len(pool.donors):
            if n_gaps[trials].any():
                stranded[key] = pool
        elif len(chosen):
            _fill_from(pool, survey, chosen, method, result, workers)
            status[chosen] = "imputed"
    if stranded:
        _warn_of_no_donors(stranded, names)
    return result


def impute_array(
    epochs: Array,
    groups: Any,
    *,
    method: str,
    max_missing: float,
    names: Sequence[str] | None = None,
    workers: int | None,
) -> Imputation:
    method = checks.choice(method, "method", IMPUTE_METHODS)
    max_missing = checks.fraction(max_missing, "max_missing")
    members = split_groups(groups, len(epochs))
    survey = Survey.of(epochs, list(members.values()), workers)
    pools = find_pools(survey, members)
    return fill(
        survey, members, pools, method=method, max_missing=max_missing, names=names, workers=workers
    )


class _Options(TypedDict, total=False):
    method: ImputeMethod
    groups: GroupLabels | None
    max_missing: float
    workers: int | None


@overload
def impute(
    epochs: Trials | Sequence[Trials],
    *,
    return_details: Literal[False] = ...,
    **options: Unpack[_Options],
) -> Trials: ...
@overload
def impute(
    epochs: Trials | Sequence[Trials], *, return_details: Literal[True], **options: Unpack[_Options]
) -> tuple[Trials, Imputation]: ...
@overload
def impute(
    epochs: Signals, *, return_details: Literal[False] = ..., **options: Unpack[_Options]
) -> Imputation: ...
@overload
def impute(
    epochs: Signals, *, return_details: Literal[True], **options: Unpack[_Options]
) -> tuple[Floats, Imputation]: ...
@overload
def impute(epochs: Signals, *, return_details: bool, **options: Unpack[_Options]) -> Any: ...
@public
def impute(
    epochs: Signals,
    *,
    method: ImputeMethod = "similarity",
    groups: GroupLabels | None = None,
    max_missing: float = 0.2,
    return_details: bool = False,
    workers: int | None = None,
) -> Any:
    """Fill the missing channels of epochs `(n_trials, n_channels, n_times)`; see `Imputation`.

    Each trial draws on the complete trials of its group (Liew, Choo and Low), which writes the
    group into it: with much missing, even random labels then decode at 65 to 80%. Before decoding
    or comparing conditions, give `groups` that ignore them, such as the subjects, or use `repair`.

    Parameters
    ----------
    epochs : array (n_trials, n_channels, n_times), or an object that holds epochs
        In any unit. A channel of a trial with a non-finite or masked sample is missing.
    method : "similarity", "regression" or "mean"
        "similarity" copies from the most similar trial. It does not recover the waveform, and
        inflates phase stability where a channel is missing so often that donors repeat.
        "regression" predicts from the trial's good channels, and recovers the waveform best.
        "mean" is the pool's average, a baseline that inflates phase stability.
    groups : array (n_trials,) or (n_trials, n_factors), or column names, optional
        Labels, or columns of the metadata of MNE epochs. By default, the events if they are known;
        one label for all trials sets them aside.
    max_missing : float
        A trial that lacks more than this share of its channels is excluded.
    return_details : bool
        Give the pair of the filled epochs and the `Imputation`.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    Imputation
        MNE epochs come back as epochs instead, with the unusable ones in the drop log.

    Examples
    --------
    >>> epochs = np.random.default_rng(0).normal(size=(4, 10, 64))
    >>> epochs[1] = epochs[3] + 0.1
    >>> epochs[1, 2] = np.nan
    >>> result = fasteeg.impute(epochs)
    >>> result.status.tolist(), result.donor
    (['complete', 'imputed', 'complete', 'complete'], array([-1,  3, -1, -1]))
    """
    source = unwrap_epochs(epochs)
    loaded, is_mne = source.held, mne_objects.is_epochs(source.held)
    labels = trial_groups(source, groups)
    # No method depends on the unit, and staying in volts copies a donor to the last bit.
    result = impute_array(
        mne_objects.volts(loaded) if is_mne else source.array,
        labels,
        method=method,
        max_missing=max_missing,
        names=source.ch_names,
        workers=workers,
    )
    warn_of_repeated_donors(result, labels, method, source.ch_names)
    result = dataclasses.replace(result, ch_names=source.ch_names, times=source.times)
    if not is_mne:
        filled = result.data if source.held is not None else source.like(result.data)
        return (filled, result) if return_details else result
    repaired = mne_objects.with_volts(loaded, result.data)
    if not result.usable.all():
        warn(f"dropped {np.sum(~result.usable)} epochs that could not be filled; see the drop log")
    for status in ("excluded", "no_donor"):
        chosen = np.isin(repaired.selection, loaded.selection[result.status == status])
        repaired.drop(chosen, reason=status, verbose="warning")
    if return_details:
        return repaired, dataclasses.replace(result, data=result.data * mne_objects.MICROVOLTS)
    return repaired
