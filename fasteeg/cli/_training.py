"""Recordings with marked seizures, for the two commands that learn from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._core.errors import InputError, listing, warn
from ..io.stream import ReadOptions, Stream
from . import _options

if TYPE_CHECKING:
    from .._jobs.corpus import Origins
    from .._jobs.seizure_lists import SeizureLists
    from .._jobs.task import Outcome
    from .._subbands.examples import LabelledRecording
    from ..io.finding.sources import Source


@dataclass(frozen=True)
class Training:
    events: tuple[str, ...]
    metadata: Path | None
    threshold: float
    hold_out: str


options = _options.gathered(
    "training",
    Training,
    click.option(
        "--event",
        "events",
        multiple=True,
        help="Event that marks a seizure; repeat for more.  [default: sz, seizure and the like]",
    ),
    click.option(
        "--metadata",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="Table with the columns file, and patient or source.  [default: the BIDS subject, "
        "and the input that holds the file]",
    ),
    click.option(
        "--threshold",
        type=_options.POSITIVE,
        default=0.5,
        callback=lambda _, __, value: click.FloatRange(0, 1)(value),
        help="Score from which a window counts as seizure, up to 1.",
    ),
    click.option(
        "--hold-out",
        type=click.Choice(["patient", "source"]),
        default="patient",
        help="What a detector may not have seen when its false alarms are counted.",
    ),
)


def contents(recordings: Sequence[LabelledRecording]) -> str:
    return (
        f"{sum(len(each.seizures) for each in recordings)} seizure(s) in {len(recordings)} "
        f"recording(s) of {sum(each.duration for each in recordings) / 3600:.1f} hours, with "
        f"{sum(each.background_hours for each in recordings):.1f} hours of background"
    )


def _check_marks(
    recordings: Sequence[LabelledRecording], names: Counter[str], events: Sequence[str]
) -> None:
    """Say which marks were taken for seizures, and which were not."""
    from .._jobs.seizure_annotations import is_seizure, may_be_seizure
    from . import _console

    there = f"the events are {listing(sorted(names), 20)}" if names else "there are no events"
    if absent := [e for e in events if not any(is_seizure(name, [e]) for name in names)]:
        raise InputError(f"no recording has the event {listing(absent)}; {there}")
    if not any(len(each.seizures) for each in recordings):
        raise InputError(
            f"no seizure is marked, and {there}; name the mark with --event, or list seizures "
            "as sz in annotations or in BIDS _events.tsv files"
        )
    used = [name for name, _ in names.most_common() if is_seizure(name, events)]
    others = [name for name, _ in names.most_common() if name not in used]
    _console.say(f"Found {contents(recordings)}.")
    _console.say(f"Marks taken for seizures: {listing(used, 20)}.")
    if others:
        _console.say(f"Marks not used: {listing(others, 40)}.")
    if suspects := [repr(name) for name in others if may_be_seizure(name)]:
        warn(
            f"the marks {listing(suspects, 40)} count as background; if they are seizures, name "
            "every kind of seizure with --event"
        )


def _check_lists(lists: SeizureLists, sources: Sequence[Source], metadata: Path | None) -> None:
    from . import _console

    if lists.used:
        _console.say(f"Lists read: {listing(dict.fromkeys(file.name for file in lists.used), 4)}.")
    if unused := lists.unused(sources, metadata):
        warn(
            f"{listing(unused)} may list seizures, but could not be used, so those would count as "
            "background; put each recording's seizures in a NAME_events.tsv beside it"
        )
    if lists.omitted:
        warn(
            f"the list of seizures in their folder does not name {listing(lists.omitted)}, so it "
            "adds no seizure to them; check its file names"
        )


def read_labelled(
    sources: Sequence[Source],
    origins: Origins,
    training: Training,
    reading: ReadOptions,
    workers: int | None,
    outcomes: list[Outcome],
) -> list[LabelledRecording]:
    """Each file's warnings and failure are shown, and added to `outcomes`."""
    from .._jobs.corpus import Corpus
    from .._jobs.seizure_annotations import seizures_of
    from .._jobs.seizure_lists import SeizureLists
    from ._batch import read_each

    corpus, lists, names, opened = Corpus(workers), SeizureLists(origins.inputs), Counter[str](), []

    def add(source: Source, stream: Stream, _: Outcome) -> None:
        opened.append(source)
        listed = lists.read(source)
        names.update([*stream.events(), *(row.label for row in listed)])
        origin = origins.patient(source), origins.data_set(source)
        corpus.add(stream, source.name, *origin, seizures_of(stream, listed, training.events))

    read_each(sources, reading, outcomes, add)
    if not (recordings := corpus.finish()):
        raise InputError("no marked recording could be read; see the messages above")
    _check_lists(lists, opened, training.metadata)
    _check_marks(recordings, names, training.events)
    return recordings


def refuse_unknown_patients(files: list[str]) -> None:
    if files:
        raise InputError(
            f"no patient is known for {listing(files, 4)}, and one person on both sides of a split "
            "would flatter the result; use BIDS names (sub-01_...), or give --metadata with the "
            "columns file and patient"
        )


def check_split(recordings: Sequence[LabelledRecording], hold_out: str) -> None:
    """No person may be on both sides when a patient or a source is held out."""
    from .._jobs.corpus import bids_subject

    if hold_out == "source":
        pairs = {(each.patient, each.source) for each in recordings if each.patient}
        if shared := sorted(
            name for name, n in Counter(name for name, _ in pairs).items() if n > 1
        ):
            warn(
                f"several sources have a patient {listing(shared, 4)}; if that is one person, the "
                "result is flattered, and --metadata should give their files one source"
            )
        return
    refuse_unknown_patients([each.file for each in recordings if not each.patient])
    # A table that renames only some files of a BIDS subject would make two people of one.
    subjects = [(each, bids_subject(each.file)) for each in recordings]
    renamed = {subject for each, subject in subjects if each.patient != subject}
    if left := [each.file for each, name in subjects if each.patient == name and name in renamed]:
        raise InputError(
            "--metadata names a patient for other files of the same BIDS subject, but not for "
            f"{listing(left, 4)}, so one person would be on both sides of a split; add their rows"
        )
