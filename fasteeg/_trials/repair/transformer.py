"""Repair as a scikit-learn transformer."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..._core import checks, mne_objects
from ..._core.errors import InputError, listing, warn
from ..._core.groups import split_groups
from ..._core.inputs import GroupLabels, Input, trial_groups
from ..._core.public import Floats
from ..._core.transformer import OneToOneFeatureMixin, Transformer, keeps_axes
from .epochs import Models, guess_rate, learn_from, learn_groups
from .eyes import Montage
from .function import (
    Only,
    apply_models,
    baseline_of,
    check_shape,
    eog_to_add,
    is_only_eyes,
    montage_of,
    with_eog,
)
from .model import Model, blank_model

# 0.2 knew one covariance, and gave each band half of it.
_BAND_SHARES_OF_VERSION_2 = np.array([1, 0.5, 0.5, 0.5, 0.5])


def _from_version_2(old: dict[str, Any] | None, sfreq: float, n_channels: int) -> Model:
    """A model of fasteeg 0.2. Its evoked response now only raises limits."""
    if old is None:
        return blank_model(sfreq, n_channels)
    scale, evoked = old["scale"][:, 0], old["evoked"][None]
    centre = evoked.mean(axis=1)
    return Model(
        sfreq=old["sfreq"],
        live=old["live"],
        centre=centre,
        scale=np.ascontiguousarray(scale),
        drifts=old["drifts"],
        hum=old["hum"],
        precisions=old["whiten"].T @ old["whiten"] / _BAND_SHARES_OF_VERSION_2[:, None, None],
        patterns=np.where(abs(fields := old["atoms"] @ old["colour"].T) > 1e-9, fields, 0),
        n_eyes=0,
        zones=np.zeros(len(scale), np.int8),
        eyes="not sought: an earlier fasteeg fitted this model; fit it again",
        response=(evoked - centre[:, None]) / scale[:, None] if evoked.shape[1] > 1 else None,
    )


@keeps_axes
class Repairer(OneToOneFeatureMixin, Transformer):
    """`fasteeg.repair` for epochs, with all that it learns taken from `fit`, so nothing leaks.

    Each trial is then repaired alone. Neither the classes `y` nor the events are used. A 2-D `X`
    has one channel, and so nothing to compare: it passes unchanged, with a warning.

    Parameters
    ----------
    sfreq, ch_names, only, workers
        As for `fasteeg.repair`.

    Examples
    --------
    >>> epochs = np.random.default_rng(0).normal(size=(41, 8, 128))
    >>> epochs[40, 5, 60:] += 30 * np.exp(-np.arange(68) / 20)
    >>> repairer = fasteeg.sklearn.Repairer(128).fit(epochs[:40])
    >>> bool(np.abs(repairer.transform(epochs[40:])).max() < 6)
    True
    """

    _allows_gaps = True
    _pickle_version = 3

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        ch_names: Sequence[str] | None = None,
        only: Only = None,
        workers: int | None = None,
    ) -> None:
        self.sfreq, self.ch_names, self.only, self.workers = sfreq, ch_names, only, workers

    def __getstate__(self) -> dict[str, Any]:
        """Models are stored as plain arrays, so that the pickle names nothing private."""
        state = super().__getstate__()
        if "models_" in state:
            state["models_"] = {k: dataclasses.asdict(m) for k, m in self.models_.items()}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "models_" in state:
            stored = state["models_"].items()
            if state["fasteeg_pickle"] == 2:
                given = state.get("sfreq_", 0.0), state["n_features_in_"]
                state["models_"] = {key: _from_version_2(old, *given) for key, old in stored}
                state |= {"only_eyes_": False, "eog_": []}
                state.pop("kinds_", None)
            else:
                state["models_"] = {key: Model(**fields) for key, fields in stored}
        super().__setstate__(state)

    def fit(self, X: Any, y: Any = None, groups: GroupLabels | None = None) -> Self:
        """Learn clean EEG and the recurring artefacts from `X`, which may be spoiled itself.

        `groups` is as for `fasteeg.repair`, and metadata columns that it names are used in
        `transform` too.
        """
        source = self._checked(X, fitting=True)
        epochs, rate = source.array, source.rate(self.sfreq)
        rate = None if rate is None else checks.positive(rate, "sfreq")
        labels = None if groups is None else trial_groups(source, groups)
        self.group_columns_ = None if labels is groups else groups
        self.models_: Models = {}
        self.only_eyes_ = is_only_eyes(self.only)
        if epochs.ndim == 2:
            return self
        check_shape(epochs.shape, "X")
        self.sfreq_ = rate or guess_rate(epochs)
        self.seconds_ = epochs[:, 0].size / self.sfreq_
        montage = montage_of(source, self.ch_names)
        self.eog_ = eog_to_add(source, montage)
        epochs, montage = with_eog(source, montage, self.eog_)
        how = self.sfreq_, montage, self.only_eyes_, self.workers
        self.models_[()] = learn_from(epochs, np.arange(len(epochs)), *how)
        if labels is not None:
            self.models_ |= learn_groups(epochs, split_groups(labels, len(epochs)), *how)
        return self

    def _labels(self, source: Input, groups: GroupLabels | None) -> Any:
        if groups is None and mne_objects.is_epochs(source.held):
            groups = self.group_columns_
        if groups is not None and len(self.models_) < 2:
            raise InputError("groups were not given to fit; give them to both fit and transform")
        return None if groups is None else trial_groups(source, groups)

    def transform(self, X: Any, groups: GroupLabels | None = None) -> Floats:
        """Repair `X`. A trial of no group, or of one that `fit` lacked, gets the model of all."""
        source = self._checked(X, fitting=False)
        if (epochs := source.array).ndim == 2:
            warn("X has one channel, so nothing is repaired; pass (n_trials, n_channels, n_times)")
            return epochs.copy()
        members = split_groups(self._labels(source, groups), len(epochs))
        if not set(self.eog_) <= set(getattr(source.held, "ch_names", ())):
            raise InputError(
                f"fit found the eyes with channel {listing(self.eog_)}; pass MNE epochs with it"
            )
        names = self.channels_in_ if self.ch_names is None else list(self.ch_names)
        signals, montage = with_eog(source, Montage(names), self.eog_)
        return apply_models(
            signals,
            members,
            {key: self.models_.get(key, self.models_[()]) for key in members},
            self.seconds_,
            montage.names,
            only_eyes=self.only_eyes_,
            baseline=baseline_of(source),
            n_kept=epochs.shape[1],
            workers=self.workers,
        )[0]

    def fit_transform(self, X: Any, y: Any = None, groups: GroupLabels | None = None) -> Floats:
        return self.fit(X, y, groups).transform(X, groups)
