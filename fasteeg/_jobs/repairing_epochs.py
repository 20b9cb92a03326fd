"""Repair the trials of a unit together, and write each file's share."""

import functools
from collections import Counter
from pathlib import Path

import numpy as np

from .._core.arrays import Array
from .._core.errors import InputError
from .._trials.repair import Repair
from .._trials.repair.function import check_shape, repair_trials
from .._trials.repair.record import part_of
from ..report.figures import png
from .epoched import Member, Pooled
from .grouping import Grouping
from .repair_tables import COLUMNS, EyeOptions, cells, eeg_channels, write_patterns
from .task import Task


def _write_epochs(
    stem: str, member: Member, data: Array, details: Repair, task: Task, format: str
) -> None:
    if format != "fif":
        member.write_npz(
            Path(f"{stem}_repaired.npz"), task.record, data=data, status=details.status
        )
    elif details.usable.any():
        reasons = member.trials.dropped_for.copy()
        reasons[member.trials.cut[~details.usable]] = "beyond_repair"
        path = Path(f"{stem}_repaired-epo.fif")
        member.write_fif(path, task.record, data[details.usable], reasons.tolist())


def _picture(member: Member, after: Array, details: Repair) -> bytes:
    from ..report import repair as report

    trials, (channels, names) = member.trials, eeg_channels(member.trials.stream)
    pair = trials.epochs[:, channels], after[:, channels]
    excerpts = report.trial_excerpts(details, trials.cut, trials.times, *pair)
    title = member.outcome.name
    return png(report.repair_figure(title, names, details, "Trial", trials.cut, excerpts))


def _baseline(epochs: Array, times: Array) -> slice | None:
    """The samples up to the event, if the epochs were saved with their mean there removed."""
    if (count := np.count_nonzero(times < 1e-9)) < 2:
        return None
    before = np.nan_to_num(epochs[..., :count])
    is_corrected = np.abs(before.mean(axis=2)).max() < 1e-4 * np.abs(before).mean()
    return slice(count) if is_corrected else None


def repair_unit(
    pooled: Pooled, grouping: Grouping, task: Task, format: str, plot: bool, eyes: EyeOptions
) -> None:
    """Every factor but the event gets a model of its own, so that no result depends on events."""
    stream, epochs, events = pooled.members[0].trials.stream, pooled.epochs.copy(), pooled.groups
    channels, names = eeg_channels(stream)
    check_shape((len(epochs), len(channels), epochs.shape[2]), "its EEG")
    factors = [place for place, name in enumerate(grouping.factors) if name != "event"]
    groups = [[labels[place] for place in factors] for labels in events] if factors else None
    epochs[:, channels], whole = repair_trials(
        epochs[:, channels],
        stream.sfreq,
        groups,
        eyes.montage(stream),
        only_eyes=eyes.only,
        baseline=_baseline(epochs[:, channels], pooled.members[0].trials.times),
        workers=task.workers,
    )
    eyes.warn_if_not_sought(whole)
    for member in pooled.members:
        data, details, outcome = epochs[member.rows], part_of(whole, member.rows), member.outcome
        with outcome.recording_trouble():
            with task.drafting(outcome) as stem:
                told = functools.partial(cells, details, names=names)
                status = member.write_log(Path(f"{stem}_trials.csv"), COLUMNS, told)
                write_patterns(stem, details, names)
                _write_epochs(stem, member, data, details, task, format)
                if plot:
                    Path(f"{stem}_repaired.png").write_bytes(_picture(member, data, details))
            outcome.summary = dict(Counter(status.tolist()))
            if not details.usable.any():
                raise InputError(
                    "every trial is beyond repair; leave bad channels out with --channels"
                )
