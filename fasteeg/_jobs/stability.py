"""Wavelet phase stability of each group of trials in many files."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from .._core.arrays import Array
from .._core.choices import Precision
from .._core.errors import InputError, warn
from .._core.inputs import Input
from .._phase.contrast import Contrast, contrast_of
from .._phase.convolution import Convolution
from .._phase.stability import stability_in_detail
from .._phase.wavelets import Wavelets
from .._trials.impute import Imputation
from ..io.writing.writers import write_npz
from ..report.figures import png
from .epoched import Loader, Pooled, by_group
from .imputing import restore_flat_channels
from .task import Outcome, Task
from .trials import select


def _sides(pooled: Pooled, events: tuple[str, str]) -> Array:
    """Whether each trial is one of each event, as (event, trial)."""
    cut = [member.trials for member in pooled.members]
    names = np.concatenate([trials.events[trials.cut] for trials in cut])
    codes = {name: code for trials in cut for name, code in trials.stream.codes.items()}
    present = sorted(set(names.tolist()))
    sides = np.array([np.isin(names, list(select([event], present, codes))) for event in events])
    if (is_both := sides.all(axis=0)).any():
        raise InputError(
            f"the event {names[is_both][0]} is on both sides of --contrast; name two events that "
            "share no trial"
        )
    return sides


@dataclass(frozen=True)
class StabilityJob:
    endings: ClassVar[tuple[str, ...]] = (
        "_wps.npz",
        "_wps_trials.csv",
        "_wps.png",
        "_wps_contrast.npz",
        "_wps_contrast.png",
    )

    loader: Loader
    method: str | None  # of imputation
    max_missing: float
    wavelet: str
    scales: tuple[float, ...]
    freqs: tuple[float, ...]
    n_cycles: float
    decim: int
    precision: Precision | None
    contrast: tuple[str, str] | None
    permutations: int
    seed: int
    moving: bool
    plot: bool

    def _write_contrast(
        self,
        pooled: Pooled,
        events: tuple[str, str],
        result: Imputation,
        convolution: Convolution,
        stem: str,
        task: Task,
    ) -> None:
        """Within each group but for its event, and without the signals that were filled."""
        first, sides = pooled.members[0].trials, _sides(pooled, events)
        is_kept = [factor != "event" for factor in self.loader.grouping.factors]

        def compute(trials: Array) -> Contrast | None:
            sets = [trials[side[trials]] for side in sides]
            if min(map(len, sets)) < 2:
                warn(f"--contrast needs two trials of {events[0]} and two of {events[1]}")
                return None
            unfilled = (
                np.where(result.missing[own, :, None], np.nan, result.data[own]) for own in sets
            )
            sources = [Input(x, "epochs", ch_names=first.stream.ch_names) for x in unfilled]
            return contrast_of(sources, convolution, self.permutations, self.seed, first.tmin)

        groups = [tuple(itertools.compress(key, is_kept)) or ("all",) for key in pooled.groups]
        found = {label: each for label, each in by_group(groups, compute).items() if each}
        if not found:
            raise InputError(f"no group holds both {events[0]} and {events[1]}; see --group-by")
        stacked = ("difference", "p", "null", "n_trials")
        shared = ("ch_names", "freqs", "times", "inside_cone")
        write_npz(
            Path(f"{stem}_wps_contrast.npz"),
            task.record,
            groups=list(found),
            events=events,
            **{name: [getattr(each, name) for each in found.values()] for name in stacked},
            **{name: getattr(next(iter(found.values())), name) for name in shared},
        )
        if self.plot:
            from ..report.stability import contrast_figure

            Path(f"{stem}_wps_contrast.png").write_bytes(png(contrast_figure(found, events)))

    def _write(self, pooled: Pooled, result: Imputation, stem: str, task: Task) -> None:
        first = pooled.members[0]
        names, times = first.trials.stream.ch_names, first.trials.times[:: self.decim]
        sfreq = first.trials.stream.sfreq
        wavelets = Wavelets.of(
            self.wavelet, self.scales or None, self.freqs or None, sfreq, self.n_cycles
        )
        first.trials.warn_outside_passband(wavelets.freqs)
        convolution = Convolution.of(
            wavelets, result.data, self.decim, self.precision, task.workers
        )
        result.data[result.status == "excluded"] = np.nan
        if self.contrast:
            self._write_contrast(pooled, self.contrast, result, convolution, stem, task)
        compute = functools.partial(stability_in_detail, names=names, only_last=self.moving)
        groups = by_group(pooled.groups, lambda own: compute(result.data[own], convolution))
        labels, (values, details) = list(groups), zip(*groups.values(), strict=True)
        write_npz(
            Path(f"{stem}_wps.npz"),
            task.record,
            wps=[each.values for each in details],
            groups=labels,
            n_trials=[each.n_present for each in details],
            n_effective=[each.n_trials for each in details],
            chance=[each.chance for each in details],
            p=[each.p for each in details],
            ppc=[each.ppc for each in details],
            inside_cone=details[0].inside_cone,
            ch_names=names,
            freqs=wavelets.freqs,
            scales=wavelets.scales,
            times=times,
            sfreq=sfreq,
            **{f"moving_{index}": own for index, own in enumerate(values) if self.moving},
        )
        if self.plot:
            from ..report.stability import stability_figure

            Path(f"{stem}_wps.png").write_bytes(
                png(stability_figure(list(details), labels, names, times))
            )

    def run(self, task: Task) -> Iterator[Outcome]:
        def prepare(pooled: Pooled) -> Imputation:
            if self.method:
                restore_flat_channels(pooled)
                return pooled.impute(self.method, self.max_missing, task.workers)
            return pooled.unfilled()

        return self.loader.analyse(task, "_wps_trials.csv", prepare, self._write)
