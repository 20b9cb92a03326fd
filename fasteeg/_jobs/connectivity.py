"""Connectivity of each group of trials in many files."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from .._core.arrays import Array
from .._core.choices import Measure, Over, Precision
from .._core.inputs import Input
from .._phase.connectivity import Connectivity, connectivity_of
from .._phase.convolution import Convolution
from .._phase.wavelets import Wavelets
from .._trials.impute import Imputation
from ..io.writing.writers import write_csv, write_npz
from .epoched import Loader, Pooled, by_group
from .task import Outcome, Task


def _rows(group: str, result: Connectivity) -> Iterator[list[Any]]:
    for pair, n_trials, means in zip(result.pairs, result.n_trials, result.mean(), strict=True):
        names = [result.ch_names[channel] for channel in pair]
        for freq, mean in zip(result.freqs.tolist(), means.tolist(), strict=True):
            yield [group, *names, round(freq, 9), mean, int(n_trials)]


def _values(results: Sequence[Connectivity], trials: Sequence[Array]) -> dict[str, Any]:
    """Over time the groups differ in size, so their trials share one axis, in their own order."""
    if results[0].over == "trials":
        return {"values": [result.values for result in results]}
    order = np.argsort(np.concatenate(trials))
    groups = np.repeat(range(len(trials)), [len(own) for own in trials])
    return {
        "values": np.concatenate([r.values for r in results])[order],
        "trial_groups": groups[order],
    }


@dataclass(frozen=True)
class ConnectivityJob:
    endings: ClassVar[tuple[str, ...]] = tuple(
        f"_connectivity{end}" for end in (".npz", ".csv", "_trials.csv", ".png")
    )

    loader: Loader
    method: Measure
    over: Over
    freqs: tuple[float, ...]
    n_cycles: float
    pairs: tuple[tuple[str, str], ...]
    decim: int
    precision: Precision | None
    plot: bool

    def _write(self, pooled: Pooled, unfilled: Imputation, stem: str, task: Task) -> None:
        first, epochs = pooled.members[0].trials, unfilled.data
        wavelets = Wavelets.morlets(self.freqs, first.stream.sfreq, self.n_cycles, True)
        first.warn_outside_passband(wavelets.freqs)
        convolution = Convolution.of(wavelets, epochs, self.decim, self.precision, task.workers)

        def compute(trials: Array) -> tuple[Connectivity, Array]:
            source = Input(epochs[trials], "epochs", ch_names=first.stream.ch_names)
            options = self.method, self.over, self.pairs or None, first.tmin
            return connectivity_of(source, convolution, *options), trials

        found = by_group(pooled.groups, compute)
        results, trials = zip(*found.values(), strict=True)
        header = ["group", "channel_1", "channel_2", "freq", self.method, "n_trials"]
        rows = (row for group, (result, _) in found.items() for row in _rows(group, result))
        write_csv(Path(f"{stem}_connectivity.csv"), itertools.chain([header], rows))
        shared = ("method", "over", "pairs", "ch_names", "freqs", "times", "inside_cone")
        write_npz(
            Path(f"{stem}_connectivity.npz"),
            task.record,
            **_values(results, trials),
            groups=list(found),
            n_trials=[result.n_trials for result in results],
            sfreq=first.stream.sfreq,
            **{name: getattr(results[0], name) for name in shared},
        )
        if self.plot:
            from ..report.connectivity import connectivity_figure
            from ..report.figures import png

            figure = connectivity_figure(dict(zip(found, results, strict=True)))
            Path(f"{stem}_connectivity.png").write_bytes(png(figure))

    def run(self, task: Task) -> Iterator[Outcome]:
        return self.loader.analyse(task, "_connectivity_trials.csv", Pooled.unfilled, self._write)
