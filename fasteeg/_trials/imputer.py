"""Imputation as a scikit-learn transformer."""

from __future__ import annotations

import dataclasses
from typing import Any, Self

import numpy as np

from .._core import checks, mne_objects
from .._core.arrays import Array
from .._core.choices import IMPUTE_METHODS, ImputeMethod
from .._core.errors import InputError, warn
from .._core.groups import split_groups
from .._core.inputs import GroupLabels, Input, trial_groups
from .._core.public import Floats
from .._core.transformer import OneToOneFeatureMixin, Transformer, keeps_axes
from .impute import Pool, fill, find_pools
from .similarity import Survey


@keeps_axes
class TrialImputer(OneToOneFeatureMixin, Transformer):
    """`fasteeg.impute` with donors, ranges and means from `fit` alone, so nothing leaks.

    In 2-D input each column counts as a channel. A trial that cannot be filled keeps its NaNs;
    `max_missing=1` fills all that have a channel left.

    Parameters
    ----------
    method, max_missing, workers
        As for `fasteeg.impute`.

    Examples
    --------
    >>> imputer = fasteeg.sklearn.TrialImputer(max_missing=0.5).fit([[1, 10], [2, 20]])
    >>> imputer.transform([[1.9, np.nan]])
    array([[ 1.9, 20. ]])
    """

    _allows_gaps = True

    def __init__(
        self,
        method: ImputeMethod = "similarity",
        *,
        max_missing: float = 0.2,
        workers: int | None = None,
    ) -> None:
        self.method, self.max_missing, self.workers = method, max_missing, workers

    def __getstate__(self) -> dict[str, Any]:
        """Pools are stored as plain arrays, so that the pickle names nothing private."""
        state, names = super().__getstate__(), [field.name for field in dataclasses.fields(Pool)]
        if "pools_" in state:
            pools = self.pools_.items()
            state["pools_"] = {key: {n: getattr(pool, n) for n in names} for key, pool in pools}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "pools_" in state:
            pools = state["pools_"].items()
            state["pools_"] = {k: Pool(**v) if isinstance(v, dict) else v for k, v in pools}
        super().__setstate__(state)

    def _pools(self, epochs: Array, labels: Any) -> dict[Any, Pool]:
        members = split_groups(labels, len(epochs))
        return find_pools(Survey.of(epochs, list(members.values()), self.workers), members)

    def fit(self, X: Any, y: Any = None, groups: GroupLabels | None = None) -> Self:
        """Keep the complete trials of `X` as donors.

        `groups` is as for `fasteeg.impute`, and metadata columns that it names are used in
        `transform` too. Neither the classes `y` nor the events are used, as they would leak.
        """
        checks.choice(self.method, "method", IMPUTE_METHODS)
        checks.fraction(self.max_missing, "max_missing")
        source = self._checked(X, fitting=True)
        labels = None if groups is None else trial_groups(source, groups)
        self.group_columns_ = None if labels is groups else groups
        self.pools_ = self._pools(np.atleast_3d(source.array), labels)
        return self

    def _labels(self, source: Input, groups: GroupLabels | None) -> Any:
        if groups is None and mne_objects.is_epochs(source.held):
            groups = getattr(self, "group_columns_", None)
        if groups is not None and () in self.pools_:
            raise InputError("groups were not given to fit; give them to both fit and transform")
        return None if groups is None else trial_groups(source, groups)

    def transform(self, X: Any, groups: GroupLabels | None = None) -> Floats:
        """Fill the gaps of `X`. Without `groups`, every trial seen in `fit` may be a donor."""
        source = self._checked(X, fitting=False)
        trials, labels, pools = source.array, self._labels(source, groups), self.pools_
        epochs, fitted = np.atleast_3d(trials), next(iter(pools.values())).epochs
        survey = Survey.of(
            epochs.astype(fitted.dtype, copy=False), [np.arange(len(epochs))], self.workers
        )
        if labels is None and () not in pools and survey.missing.any():
            warn(
                "fit had groups and transform has none, so donors come from all groups; "
                "scikit-learn's named scorers pass none on, so use the pipeline's own score, or a "
                "metadata column of MNE epochs"
            )
            pools = self._pools(fitted, None)
        members = split_groups(labels, len(epochs))
        result = fill(
            survey,
            members,
            pools,
            method=self.method,
            max_missing=self.max_missing,
            names=getattr(self, "channels_in_", None),
            workers=self.workers,
        )
        filled = np.where(
            result.missing[..., None] & result.usable[:, None, None], result.data, epochs
        )
        return filled.astype(trials.dtype, copy=False).reshape(trials.shape)

    def fit_transform(self, X: Any, y: Any = None, groups: GroupLabels | None = None) -> Floats:
        return self.fit(X, y, groups).transform(X, groups)
