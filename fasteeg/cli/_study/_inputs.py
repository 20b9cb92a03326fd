"""Users' files as a study takes them: labelled signals, or groups of clean trials."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ..._core.errors import InputError, warn
from ..._core.groups import split_groups
from ..._jobs.epoched import Loader
from ..._jobs.task import Outcome
from ...io.finding.sources import Source
from ...io.stream import ReadOptions, Stream
from ...studies import artefacts
from ...studies.imputation import Group, Mapper
from ...studies.labelled import BONN_SFREQ, Labelled, Signal, bonn_set
from ...studies.spline import electrode_positions
from .. import _batch, _console
from .._options import Inputs

_BONN_LENGTHS = (4096, 4097)
_LEAST_SAMPLES = 32


def labelled_signals(
    inputs: Inputs, out: Path, options: ReadOptions, outcomes: list[Outcome]
) -> Labelled:
    sources = _batch.sources_apart_from_output(inputs, out)
    is_bonn = all(bonn_set(source.name) for source in sources if not source.problem)
    is_bonn = is_bonn and options.sfreq in (None, BONN_SFREQ)
    if is_bonn:
        options = dataclasses.replace(options, sfreq=BONN_SFREQ)
    signals = []

    def add(source: Source, stream: Stream, _: Outcome) -> None:
        if is_bonn and stream.n_times not in _BONN_LENGTHS:
            raise InputError(
                f"it is named like a Bonn file but has {stream.n_times} samples, not 4097; "
                "copy it again"
            )
        if stream.n_times < _LEAST_SAMPLES:
            raise InputError(f"it has {stream.n_times} samples, and a study needs {_LEAST_SAMPLES}")
        label = (is_bonn and bonn_set(source.name)) or source.label
        rows = stream.read_finite(0, stream.n_times).reshape(-1, stream.n_times)
        for name, samples in zip(itertools.cycle(stream.ch_names), rows):
            signals.append(Signal(source.name, label, name, stream.sfreq, samples))

    _batch.read_each(sources, options, outcomes, add)
    if not signals:
        raise InputError("no file could be read; see the messages above")
    return Labelled(signals, "bonn" if is_bonn else "user")


def trial_groups(
    loader: Loader, sources: list[Source], workers: int | None, outcomes: list[Outcome]
) -> Iterator[Group]:
    for unit in loader.grouping.units(sources):
        pooled = loader.load(unit, workers)
        pooled.stack.close()
        for outcome in pooled.outcomes:
            _console.note(outcome, outcomes)
        if not pooled.members:
            continue
        epochs, first = pooled.epochs, pooled.members[0].trials
        names, complete = first.stream.ch_names, np.asarray(np.isfinite(epochs).all(axis=(1, 2)))
        positions = electrode_positions(names, first.stream.info)
        for key, trials in split_groups(pooled.groups, len(epochs)).items():
            name = " / ".join(map(str, key))
            yield Group(
                name,
                epochs[trials[complete[trials]]],
                names,
                first.stream.sfreq,
                first.times,
                positions,
            )


def counted(groups: Iterable[Group]) -> Iterator[Group]:
    with _console.progress(None, " groups") as bar:
        for group in groups:
            yield group
            bar.update()


class ArtefactComparison:
    """Run on the largest group alone, since ICA is slow."""

    def __init__(self) -> None:
        self._largest: Group | None = None
        self.result: artefacts.Comparison | None = None

    def watching(self, groups: Iterable[Group]) -> Iterator[Group]:
        for group in groups:
            most = len(self._largest.epochs) if self._largest else 0
            if len(group.epochs) > most and artefacts.is_enough(group.epochs):
                self._largest = group
            yield group

    def run(self, seed: int, mapper: Mapper) -> artefacts.Comparison | None:
        if self._largest is None:
            warn(
                f"the comparison on artefacts is left out, as no group has "
                f"{artefacts.LEAST_TRIALS} complete trials of {artefacts.LEAST_CHANNELS} channels; "
                "merge groups with --group-by"
            )
        else:
            self.result = artefacts.compare(self._largest, seed=seed, mapper=mapper)
        return self.result
