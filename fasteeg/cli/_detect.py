"""fasteeg detect"""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._core.errors import InputError, listing, require, warn, warnings_into
from ..io.stream import ReadOptions
from . import _options, _training
from ._options import Inputs, Running
from ._training import Training

if TYPE_CHECKING:
    from .._jobs.runner import Run
    from .._jobs.task import Outcome, Task
    from .._subbands.examples import LabelledRecording
    from ..io.finding.sources import Source

_WINDOWS, _REPORT = "windows.csv", "report.html"
_ENOUGH_BACKGROUND = 10  # hours


@contextlib.contextmanager
def _shown(lines: list[str]) -> Iterator[None]:
    """Show the warnings of a step as it ends, and keep them for the report."""
    from . import _console

    notes: list[str] = []
    try:
        with warnings_into(notes):
            yield
    finally:
        for note in notes:
            lines.append(f"warning: {note}")
            _console.say(lines[-1])


def _warn_if_seen(sources: list[Source], labelled: list[Source]) -> None:
    known = {(source.path.resolve(), source.members) for source in labelled}
    if seen := [each.name for each in sources if (each.path.resolve(), each.members) in known]:
        warn(
            f"{listing(seen, 4)}: also in --train, so the detector knows the answers; to judge it, "
            "use fasteeg study seizures"
        )


def _warn_of_little_background(recordings: list[LabelledRecording]) -> None:
    if (hours := sum(each.background_hours for each in recordings)) < _ENOUGH_BACKGROUND:
        warn(
            f"the detector has little background to learn from ({hours:.1f} hours), so expect many "
            f"false alarms; add {_ENOUGH_BACKGROUND} hours or more without seizures to --train"
        )


def _choose_threshold(
    recordings: list[LabelledRecording],
    per_day: float,
    hold_out: str,
    seed: int,
    workers: int | None,
) -> tuple[float, str]:
    """The threshold, and a sentence on what it did in the training's held-out parts."""
    from ..report.seizures import performance
    from ..studies.seizures import threshold_for_rate

    _training.check_split(recordings, hold_out)
    row = threshold_for_rate(recordings, per_day, hold_out=hold_out, seed=seed, workers=workers)
    return row["threshold"], (
        f"The threshold for {per_day:g} false alarms a day is {row['threshold']:g}. In held-out "
        f"{hold_out}s of --train, it finds {performance(row)}. Other EEG may give more."
    )


def _fingerprint(sources: list[Source], recordings: list[LabelledRecording]) -> str:
    """So that no run is resumed with another detector. A stamp does not cover a seizure list."""
    stamps = [(source.name, source.stamp) for source in sources]
    content = ascii([stamps, [each.seizures.tolist() for each in recordings]])
    return f"{len(sources)} files, fingerprint {hashlib.sha256(content.encode()).hexdigest()[:16]}"


def _renamed(task: Task, stems: dict[str, str]) -> Task:
    own = {name: stems.get(name, stem) for name, stem in task.stems.items()}
    return dataclasses.replace(task, stems=own)


def _protect(run: Run, tasks: list[Task], sources: list[Source], metadata: Path | None) -> None:
    from .._jobs.detecting import EVENTS, check_not_marks
    from .._jobs.runner import protect_inputs

    read = [s.path for s in sources] + [file.path for s in sources for file in s.sidecars]
    events = [run.out / (stem + EVENTS) for task in tasks for stem in task.stems.values()]
    protect_inputs([*read, *filter(None, [metadata])], [*events, run.out / _WINDOWS])
    for path in events:
        check_not_marks(path)


def _finish(run: Run, tasks: list[Task], summary: str, notes: list[str]) -> list[Outcome]:
    from .._jobs import detecting
    from ..io.writing.writers import publish, write_csv
    from ..report.detections import detection_page
    from . import _batch, _console

    outcomes: list[Outcome] = []
    with publish(run.out, run.workspace) as drafts:
        write_csv(drafts / _WINDOWS, [detecting.WINDOW_COLUMNS])
        with (drafts / _WINDOWS).open("ab") as table:
            for task, finished in _batch.with_progress(run, tasks, outcomes):
                if any(outcome.is_done for outcome in finished):
                    with task.part.open("rb") as part:
                        shutil.copyfileobj(part, table)
        run.write_record(drafts, outcomes)
        if run.record["options"]["plot"]:
            shown = [detecting.reviewed(outcome) for outcome in outcomes if outcome.is_done]
            page = detection_page(shown, summary, run.out, detecting.MOST_DRAWN)
            page.notes([*notes, *(line for each in outcomes for line in _console.messages(each))])
            page.write(drafts / _REPORT, run.record)
    return outcomes


@click.command()
@_options.inputs()
@click.option(
    "--train",
    required=True,
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    metavar="LABELLED",
    help="Recordings with marked seizures to learn from; repeat for more.",
)
@_options.out_folder
@_training.options
@click.option(
    "--false-alarms",
    type=_options.POSITIVE,
    metavar="PER_DAY",
    help="Choose the threshold that raises this many false alarms a day in held-out --train.",
)
@click.option("--bids", is_flag=True, help="Name the events as BIDS and SzCORE's evaluator do.")
@_options.plot
@_options.seed
@_options.reading
@_options.running
def detect(
    inputs: Inputs,
    train: Inputs,
    out: Path,
    training: Training,
    false_alarms: float | None,
    bids: bool,
    plot: bool | None,
    seed: int,
    reading: ReadOptions,
    running: Running,
) -> None:
    """Mark seizures, after learning from marked recordings.

    INPUT and LABELLED are files, folders or zips. This is not a medical device.
    """
    from .._jobs import workspace
    from .._jobs.corpus import Origins
    from .._jobs.detecting import DetectJob, bids_stems
    from .._jobs.runner import Run
    from .._subbands.detector import SUBBAND, Detector, check_installed
    from . import _batch, _console

    check_installed()
    if false_alarms:
        require("timescoring", extra="seizures", purpose="--false-alarms")
        if _options.is_given("threshold"):
            raise InputError("--false-alarms chooses the threshold; leave out --threshold")
    draws, folder, workers = _batch.will_draw(plot), out.absolute(), running.workers
    origins = Origins.of(training.metadata, train)
    sources, labelled = (
        _batch.sources_apart_from_output(paths, out, training.metadata) for paths in (inputs, train)
    )
    notes: list[str] = []
    read: list[Outcome] = []
    with _shown(notes):
        _warn_if_seen(sources, labelled)
        stems = bids_stems(sources) if bids else {}
        recordings = _training.read_labelled(labelled, origins, training, reading, workers, read)
        _warn_of_little_background(recordings)
    notes += [line for outcome in read for line in _console.messages(outcome)]
    threshold = training.threshold
    summary = f"The detector learnt from {_training.contents(recordings)}."
    if false_alarms:
        with _shown(notes):
            threshold, choice = _choose_threshold(
                recordings, false_alarms, training.hold_out, seed, workers
            )
        _console.say(choice)
        summary += f" {choice}"
    detector = Detector.trained(recordings, SUBBAND, seed=seed, workers=workers)
    failures = {each.name: each.error for each in read if each.error}
    fingerprint = _fingerprint(labelled, recordings)
    record = _batch.record_of("detect", train=fingerprint, plot=draws, threshold=threshold)
    job = DetectJob(reading, detector, threshold, training.events, origins, draws)
    run = Run.into(folder, job, record | {"training_failures": failures}, **vars(running))
    tasks = [_renamed(task, stems) for task in run.plan([[source] for source in sources])]
    _protect(run, tasks, [*sources, *labelled], training.metadata)
    run.prepare()
    outcomes = _finish(run, tasks, summary, notes)
    workspace.discard(run.workspace)
    _batch.sum_up(outcomes, out)
    if failures:
        raise click.ClickException(f"it learnt without {listing(failures, 4)}; see why above")
