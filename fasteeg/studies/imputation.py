"""Liew, Choo and Low: hide channels of clean trials, fill them, and compare with the truth."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import simulate
from .._core.arrays import Array
from .._core.errors import InputError, warn
from .._core.recording import Recording
from .._phase.contrast import Contrast, wps_contrast
from .._trials.epochs import epoch
from .._trials.filtering import bandpass
from .._trials.rejection import reject_artifacts
from . import spline
from .imputation_group import RATE, Assignment, Example, Group, Mask, examine
from .imputation_tables import over, summary_of
from .tables import Table

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # such as `map`

SWEEP = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5)
TRIAL_SHARE = 0.3
ONE_CHANNEL_SHARES = (0.5, 0.75, 0.9)  # of the trials
CONTRASTED = ("password", "other")
_LEAST_TRIALS = 4


@dataclass
class ImputationStudy:
    is_simulated: bool
    masks: int
    groups: list[dict[str, Any]] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)
    example: Example | None = None
    contrast: Contrast | None = None  # of the simulated design


def simulated_groups(n_subjects: int, seed: int) -> Iterator[Group]:
    for subject, condition, session in simulate.utem(n_subjects=n_subjects, seed=seed):
        filtered = bandpass(session.data, session.sfreq)
        positions = spline.electrode_positions(session.ch_names)
        for event, onsets in session.events.items():
            epochs = reject_artifacts(epoch(filtered, onsets, session.sfreq))
            times = np.arange(epochs.shape[2]) / session.sfreq
            name = f"simulated {subject} / {condition} / {event}"
            yield Group(
                name,
                epochs[np.isfinite(epochs).all(axis=(1, 2))],
                session.ch_names,
                session.sfreq,
                times,
                positions,
            )


def design_contrast(session: Recording, seed: int) -> Contrast:
    """The design's own question, for one filtered session: do passwords lock the phase more?"""

    def trials(event: str) -> Recording:
        epochs = reject_artifacts(epoch(session, event, tmin=-0.5, tmax=1.5))
        return Recording(epochs, session.sfreq, session.ch_names, tmin=-0.5)

    wavelets: dict[str, Any] = {"wavelet": "morlet", "freqs": np.arange(2, 13), "n_cycles": 2}
    return wps_contrast(*map(trials, CONTRASTED), **wavelets, decim=8, seed=seed)


def _mask(rng: np.random.Generator, n_trials: int, n_channels: int, rate: float) -> Array:
    hidden = np.zeros((n_trials, n_channels), bool)
    count = max(int(rate * n_channels + 1e-9), 1)
    for trial in rng.choice(n_trials, round(TRIAL_SHARE * n_trials), replace=False):
        hidden[trial, rng.choice(n_channels, count, replace=False)] = True
    return hidden


def _one_channel_mask(
    rng: np.random.Generator, n_trials: int, n_channels: int, share: float
) -> Array:
    gaps, count = np.zeros((n_trials, n_channels), bool), round(share * n_trials)
    gaps[rng.permutation(n_trials)[: min(count, n_trials - 2)], rng.integers(n_channels)] = True
    return gaps


def _usable(group: Group) -> bool:
    n_trials, n_channels, _ = group.epochs.shape
    if n_trials < _LEAST_TRIALS or n_channels < 2:
        warn(
            f"left out {group.name}, with {n_trials} complete trials of {n_channels} channels; "
            "if a channel is flat or loud throughout, see --channels"
        )
    elif (flat := ~np.ptp(group.epochs, axis=2).any(axis=0)).any():
        warn(
            f"left out {group.name}, whose channel {group.ch_names[flat.argmax()]} is flat; "
            "see --channels"
        )
    else:
        return True
    return False


def _assignments(
    groups: Iterable[Group], study: ImputationStudy, seed: int
) -> Iterator[Assignment]:
    """The paper's rate gets all the masks, and each other case a quarter of them."""
    rng, few = np.random.default_rng(seed), range(max(study.masks // 4, 2))
    single_rng, draws = rng.spawn(1)[0], [(RATE, number) for number in range(study.masks)]
    draws += [(rate, number) for rate in SWEEP if rate != RATE for number in few]
    for group in filter(_usable, groups):
        n_trials, n_channels, n_times = group.epochs.shape
        study.groups.append(
            {"group": group.name, "trials": n_trials, "channels": n_channels, "samples": n_times}
        )
        scattered = [Mask(rate, n, _mask(rng, n_trials, n_channels, rate)) for rate, n in draws]
        one_channel = [
            Mask(share, number, _one_channel_mask(single_rng, n_trials, n_channels, share))
            for share, number in itertools.product(ONE_CHANNEL_SHARES, few)
        ]
        yield Assignment(group, scattered, one_channel, len(study.groups) == 1)


def run(
    groups: Iterable[Group],
    *,
    is_simulated: bool,
    masks: int = 20,
    seed: int = 0,
    mapper: Mapper = map,
) -> ImputationStudy:
    """Masks are drawn here, so the tables are the same however `mapper` shares out the groups."""
    study = ImputationStudy(is_simulated, masks)
    scores, cases, single = Table([]), Table([]), Table([])
    for found in mapper(examine, _assignments(groups, study, seed)):
        study.example = study.example or found.example
        scores.rows += found.scores
        cases.rows += found.cases
        single.rows += found.one_channel
    if not scores.rows:
        raise InputError(
            f"no group has {_LEAST_TRIALS} complete trials of two or more channels; "
            "raise --threshold"
        )
    study.tables = {
        "summary": summary_of(scores.where(rate=RATE), cases),
        "cases": cases,
        "sweep": over(scores, "rate"),
        "one_channel": over(single, "share", ("true_wps", "wps", "wps_change")),
    }
    if is_simulated:
        study.contrast = design_contrast(bandpass(simulate.utem_session(seed=seed)), seed)
    return study
