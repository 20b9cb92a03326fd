"""Impute the rejected channels of many files."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from .._core.arrays import mean_of_present
from .._core.errors import InputError, warn
from .._trials.donors import warn_of_repeated_donors
from .._trials.flat import least_range
from .._trials.impute import Imputation
from .._trials.rejection import always_flat
from .epoched import Loader, Member, Pooled, sharing_trouble
from .task import Outcome, Task

_BORROWING = (
    "gaps were filled within each group, which writes the group's label into the trial, so that "
    "even random labels would decode above chance; before decoding or comparing conditions, leave "
    "the event and the condition out of --group-by, as with --group-by file, or use fasteeg repair"
)


def restore_flat_channels(pooled: Pooled) -> None:
    """Put back a channel, such as the reference, that was blanked for being flat in every trial."""
    for trials in (member.trials for member in pooled.members):
        mean, is_missing = trials.mean_as_recorded, np.isnan(trials.epochs[..., 0])
        ranges = np.ptp(mean, axis=1)
        is_flat = is_missing & (ranges <= least_range(ranges, np.inf))
        kept = always_flat(is_flat, mean.T, trials.stream.ch_names)
        trials.epochs[:, kept] = mean[kept]


@dataclass(frozen=True)
class ImputeJob:
    endings: ClassVar[tuple[str, ...]] = (
        "_imputed-epo.fif",
        "_imputed.npz",
        "_trials.csv",
        "_imputed.png",
    )

    loader: Loader
    method: str
    max_missing: float
    format: str
    plot: bool

    def _write(
        self, pooled: Pooled, member: Member, result: Imputation, stem: str, task: Task
    ) -> None:
        trials, stream = member.trials, member.trials.stream
        data, usable = result.data[member.rows], result.usable[member.rows]
        missing = result.missing[member.rows]
        status = pooled.write_log(Path(f"{stem}_trials.csv"), member, result)
        if self.plot:
            from ..report.figures import png
            from ..report.trials import imputation_figure

            averages = np.array([trials.mean_as_recorded, mean_of_present(data[usable])])
            picture = imputation_figure(
                member.outcome.name,
                stream.ch_names,
                trials.times,
                trials.cut,
                len(status),
                missing,
                usable,
                averages,
            )
            Path(f"{stem}_imputed.png").write_bytes(png(picture))
        if self.format == "npz":
            path = Path(f"{stem}_imputed.npz")
            member.write_npz(
                path, task.record, data=data, missing=missing, status=status[trials.cut]
            )
        elif usable.any():
            reasons = ["" if each in ("complete", "imputed") else each for each in status.tolist()]
            member.write_fif(Path(f"{stem}_imputed-epo.fif"), task.record, data[usable], reasons)

    def run(self, task: Task) -> Iterator[Outcome]:
        for pooled in self.loader.each_unit(task):
            with sharing_trouble(pooled):
                if pooled.members:
                    restore_flat_channels(pooled)
                    result = pooled.impute(self.method, self.max_missing, task.workers)
                    names = pooled.members[0].trials.stream.ch_names
                    warn_of_repeated_donors(result, pooled.groups, self.method, names)
                    if len(set(pooled.groups)) > 1 and (result.status == "imputed").any():
                        warn(_BORROWING)
                for member in pooled.members:
                    with member.outcome.recording_trouble():
                        with task.drafting(member.outcome) as stem:
                            self._write(pooled, member, result, stem, task)
                        if not result.usable[member.rows].any():
                            raise InputError(
                                "no trial is usable, and its _trials.csv says why; leave flat or "
                                "bad channels out with --channels, or raise --threshold"
                            )
            yield from pooled.outcomes
