"""What the batch commands do around their job: find inputs, show progress, and sum up."""

import contextlib
import hashlib
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

import click

from .._core.errors import InputError, is_installed, listing, require
from .._jobs import workspace
from .._jobs.grouping import Grouping
from .._jobs.runner import Run, protect_inputs
from .._jobs.task import FolderJob, Outcome, Task, each_opened, process_each
from ..io.finding.sources import Source, find
from ..io.stream import ReadOptions, Stream
from ..io.writing.writers import provenance, publish
from ..report.figures import can_draw, check_installed
from ..report.page import Page
from . import _console
from ._options import Inputs, Running

# These change how or where a result is made, not the result.
_NOT_RECORDED = ("inputs", "out", "workers", "scheduler", "resume")
_MOST_FIGURES = 24

_Format = TypeVar("_Format", bound=str)


def record_of(command: str, **settled: Any) -> dict[str, Any]:
    """The options as given, but for those whose default the command has `settled`."""
    values = click.get_current_context().params | settled
    options = {name: value for name, value in sorted(values.items()) if name not in _NOT_RECORDED}
    if table := options.get("metadata"):
        options["metadata"] = (
            f"{table.name}, sha256 {hashlib.sha256(table.read_bytes()).hexdigest()[:16]}"
        )
    return provenance(command, options)


def find_sources(inputs: Inputs, leave_out: Sequence[Path | None] = ()) -> list[Source]:
    found = find(inputs, [path for path in leave_out if path])
    if found.skipped:
        _console.say(f"Skipped, as not recordings: {listing(found.skipped, 5)}")
    if not found.sources:
        raise InputError(
            f"found no recording in {listing(inputs)}; pass text, .npy, .npz, "
            ".mat or a format of MNE's"
        )
    return found.sources


def sources_apart_from_output(
    inputs: Inputs, out: Path, metadata: Path | None = None
) -> list[Source]:
    if any(path.resolve() == out.resolve() for path in inputs):
        raise InputError(
            f"{out} is an input, so results would be read as recordings; choose another -o"
        )
    return find_sources(inputs, [out.resolve(), metadata])


def check_can_write(format: str | None) -> None:
    if format == "fif":
        require("mne", extra="mne", purpose="writing FIF")


def format_or_default(wanted: _Format | None) -> _Format | Literal["fif", "npz"]:
    """None writes FIF if MNE is installed."""
    default: Literal["fif", "npz"] = "fif" if is_installed("mne") else "npz"
    check_can_write(wanted or default)
    return wanted or default


def will_draw(wanted: bool | None) -> bool:
    """None draws if the libraries for it are installed."""
    if wanted:
        check_installed()
    elif wanted is None and not can_draw():
        _console.say(
            'No report is drawn. For one, run in the fasteeg source folder: pip install ".[plot]"'
        )
    return can_draw() if wanted is None else wanted


def with_progress(
    run: Run, tasks: list[Task], outcomes: list[Outcome]
) -> Generator[tuple[Task, list[Outcome]], None, None]:
    """Execute the tasks, and gather all their outcomes in order."""
    with (
        _console.progress(sum(len(task.sources) for task in tasks), "file") as bar,
        contextlib.closing(run.execute(tasks, lambda task: bar.update(len(task.sources)))) as done,
    ):
        for task, finished in done:
            for outcome in finished:
                _console.note(outcome, outcomes)
            _console.shared().say_new()
            yield task, finished


def read_each(
    sources: Sequence[Source],
    reading: ReadOptions,
    outcomes: list[Outcome],
    work: Callable[[Source, Stream, Outcome], None],
) -> None:
    """For commands that gather what all files hold, in their own process."""
    with _console.progress(len(sources), "file") as bar:
        for outcome in process_each(each_opened(sources, reading), work):
            _console.note(outcome, outcomes)
            bar.update()


def sum_up(outcomes: list[Outcome], where: Path | None) -> None:
    _console.shared().say_rest()
    n_done, n_failed = sum(o.is_done for o in outcomes), sum(bool(o.error) for o in outcomes)
    if not n_done + n_failed:
        raise InputError("none of the files is a recording; see why above")
    failed, place = f", {n_failed} failed" * bool(n_failed), f" Results: {where}" * bool(where)
    _console.say(f"{n_done} of {n_done + n_failed} files done{failed}.{place}")
    if n_failed:
        raise click.exceptions.Exit(1)


def _report(title: str, outcomes: list[Outcome], out: Path) -> Page:
    page = Page(title)
    if statuses := sorted({status for outcome in outcomes for status in outcome.summary}):
        page.text(
            "Trials, or windows of a continuous recording, by status. The CSV file of each "
            "recording says what happened to every one."
        )
        rows = ([o.name, *(o.summary.get(s, 0) for s in statuses)] for o in outcomes if o.summary)
        page.table(["File", *statuses], rows)
    page.notes([line for outcome in outcomes for line in _console.messages(outcome)])
    figures = [out / name for each in outcomes for name in each.outputs if name.endswith(".png")]
    if len(figures) > _MOST_FIGURES:
        page.text(
            f"These are the first {_MOST_FIGURES} of {len(figures)} figures; "
            "all are beside the results."
        )
    for path in figures[:_MOST_FIGURES]:
        page.figure(path.read_bytes(), path.name)
    return page


def run_into_folder(
    job: FolderJob,
    record: dict[str, Any],
    inputs: Inputs,
    folder: Path,
    running: Running,
    grouping: Grouping | None = None,
) -> None:
    command, metadata = record["command"], click.get_current_context().params.get("metadata")
    out, sources = folder.absolute(), sources_apart_from_output(inputs, folder, metadata)
    run = Run.into(out, job, record, **vars(running))
    tasks = run.plan((grouping or Grouping()).units(sources))
    stems = (stem for task in tasks for stem in task.stems.values())
    planned = (out / (stem + ending) for stem in stems for ending in job.endings)
    protect_inputs([*(source.path for source in sources), *filter(None, [metadata])], planned)
    run.prepare()
    outcomes: list[Outcome] = []
    for _ in with_progress(run, tasks, outcomes):
        pass
    with publish(out, run.workspace) as drafts:
        run.write_record(drafts, outcomes)
        if job.plot:
            _report(f"fasteeg {command}", outcomes, out).write(drafts / "report.html", record)
    workspace.discard(run.workspace)
    sum_up(outcomes, folder)
