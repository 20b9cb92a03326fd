"""What the commands on epochs share: load the files of a unit as one set of grouped trials."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._core.arrays import Array
from .._core.channels import canonical
from .._core.errors import InputError, listing, warn, warnings_into
from .._core.groups import split_groups
from .._core.tiles import prefetched
from .._trials.impute import Imputation, impute_array
from ..io.stream import ReadOptions
from ..io.writing import fif, writers
from .grouping import Grouping
from .task import Outcome, Task, Unit, each_opened
from .trials import Preparation, Trials

_Result = TypeVar("_Result")
_LOG_COLUMNS = ("status", "n_missing", "missing_channels", "donor_file", "donor", "similarity")


@dataclass
class Member:
    """One file of a unit."""

    outcome: Outcome
    trials: Trials
    groups: list[tuple[str, ...]]  # of every event
    rows: slice  # its epochs among the unit's

    def write_log(
        self, path: Path, columns: Sequence[str], cells: Callable[[int], list[Any]]
    ) -> Array:
        """Say what became of every event, and return each one's status.

        `cells` fills the `columns`, of which the status is the first, for one of the file's epochs.
        """
        trials, rows = self.trials, []
        places = {event: place for place, event in enumerate(trials.cut.tolist())}
        for event, group in enumerate(self.groups):
            told = [str(trials.dropped_for[event]), *[""] * (len(columns) - 1)]
            about = event, str(trials.events[event]), int(trials.onsets[event]), " / ".join(group)
            rows.append([*about, *(cells(places[event]) if event in places else told)])
        writers.write_csv(path, [["trial", "event", "onset", "group", *columns], *rows])
        return np.array([row[4] for row in rows])

    def write_npz(self, path: Path, record: dict[str, Any], **arrays: Array) -> None:
        """`arrays` have a row for each of the file's epochs."""
        trials, stream, cut = self.trials, self.trials.stream, self.trials.cut
        events, order = trials.events[cut], np.arange(len(cut))
        signals = writers.signal_fields(stream.ch_names, stream.sfreq, trials.tmin, events, order)
        timeline = writers.timeline_fields(stream, events, trials.onsets[cut])
        writers.write_npz(path, record, **arrays, trial=cut, **signals, **timeline)

    def write_fif(self, path: Path, record: dict[str, Any], kept: Array, lost: list[str]) -> None:
        """`lost` says of each event why it is not among the `kept` epochs, or is empty."""
        trials = self.trials
        fif.write_epochs_fif(
            path, record, trials.stream, kept, trials.tmin, trials.events, trials.onsets, lost
        )


@dataclass
class Pooled:
    """The files of a unit that could be read."""

    outcomes: list[Outcome]  # of all its files
    members: list[Member]
    stack: contextlib.ExitStack

    @property
    def epochs(self) -> Array:
        parts = [member.trials.epochs for member in self.members]
        return np.concatenate(parts) if parts[1:] else parts[0]

    @property
    def groups(self) -> list[tuple[str, ...]]:
        return [member.groups[event] for member in self.members for event in member.trials.cut]

    def unfilled(self) -> Imputation:
        """Without imputation, a trial counts for the channels that it still has."""
        missing = np.asarray(~np.isfinite(epochs := self.epochs).all(axis=2))
        lacks = [missing.all(axis=1), missing.any(axis=1)]
        status, n = np.select(lacks, ["excluded", "partial"], "complete"), len(epochs)
        return Imputation(epochs, missing, status, np.full(n, -1), np.full(n, np.nan))

    def impute(self, method: str, max_missing: float, workers: int | None) -> Imputation:
        names = self.members[0].trials.stream.ch_names
        return impute_array(
            self.epochs,
            self.groups,
            method=method,
            max_missing=max_missing,
            names=names,
            workers=workers,
        )

    def write_log(self, path: Path, member: Member, result: Imputation) -> Array:
        names = np.array(member.trials.stream.ch_names)
        origins = [(m.outcome.name, int(event)) for m in self.members for event in m.trials.cut]

        def cells(place: int) -> list[Any]:
            at = member.rows.start + place
            gaps, donor = names[result.missing[at]], result.donor[at]
            origin = [*origins[donor], float(result.similarity[at])] if donor >= 0 else [""] * 3
            return [str(result.status[at]), len(gaps), ";".join(gaps), *origin]

        status = member.write_log(path, _LOG_COLUMNS, cells)
        member.outcome.summary = dict(Counter(status.tolist()))
        return status


def _layout(trials: Trials) -> tuple[Any, ...]:
    stream = trials.stream
    return list(map(canonical, stream.ch_names)), stream.sfreq, trials.tmin, trials.epochs.shape[2]


@dataclass(frozen=True)
class Loader:
    reading: ReadOptions
    preparation: Preparation
    grouping: Grouping

    def load(self, unit: Unit, workers: int | None) -> Pooled:
        pooled = Pooled([], [], contextlib.ExitStack())
        for source, outcome, stream, stack in each_opened(unit, self.reading):
            pooled.outcomes.append(outcome)
            pooled.stack.enter_context(stack)
            if stream is None:
                continue
            with outcome.recording_trouble():
                trials, earlier = self.preparation.trials(stream, workers), pooled.members
                if earlier and _layout(trials) != _layout(earlier[0].trials):
                    raise InputError(
                        f"it shares a group with {earlier[0].outcome.name} but not its channels, "
                        "rate or epoch; choose --channels, or add file to --group-by"
                    )
                start = earlier[-1].rows.stop if earlier else 0
                rows = slice(start, start + len(trials.epochs))
                earlier.append(
                    Member(outcome, trials, self.grouping.labels(source.name, trials), rows)
                )
        return pooled

    def each_unit(self, task: Task) -> Iterator[Pooled]:
        return prefetched(self.load(unit, task.workers) for unit in task.units)

    def analyse(
        self,
        task: Task,
        log_ending: str,
        prepare: Callable[[Pooled], Imputation],
        write: Callable[[Pooled, Imputation, str, Task], None],
    ) -> Iterator[Outcome]:
        """Each file gets a log of its trials, and a unit's result takes its first file's name."""
        for pooled in self.each_unit(task):
            with sharing_trouble(pooled):
                if pooled.members:
                    prepared = prepare(pooled)
                for member in pooled.members:
                    with task.drafting(member.outcome) as stem:
                        pooled.write_log(Path(stem + log_ending), member, prepared)
                        if member is pooled.members[0]:
                            write(pooled, prepared, stem, task)
            yield from pooled.outcomes


def by_group(
    groups: list[tuple[str, ...]], compute: Callable[[Array], _Result]
) -> dict[str, _Result]:
    """`compute` of each group's trials. A warning comes once, with its groups if some lack it."""
    found, notes = {}, dict[str, list[str]]()
    for key, trials in split_groups(groups, len(groups)).items():
        label = " / ".join(map(str, key))
        with warnings_into(notes.setdefault(label, [])):
            found[label] = compute(trials)
    for note in dict.fromkeys(note for own in notes.values() for note in own):
        labels = [label for label, own in notes.items() if note in own]
        warn(note if len(labels) == len(notes) else f"in group {listing(labels)}, {note}")
    return found


@contextlib.contextmanager
def sharing_trouble(pooled: Pooled) -> Iterator[None]:
    """What befalls the unit befalls each of its files."""
    shared = Outcome("")
    with pooled.stack, shared.recording_trouble():
        yield
    for member in pooled.members:
        member.outcome.notes += shared.notes
        member.outcome.error = member.outcome.error or shared.error
