"""Run the features job into one table: a file, or standard output."""

import contextlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .._core.errors import InputError, require
from .._jobs import workspace
from .._jobs.features import FeaturesJob
from .._jobs.runner import Run, protect_inputs
from .._jobs.task import Outcome
from .._subbands.features import subband_feature_names
from ..io.finding.sources import Source
from ..io.writing.feature_tables import join_csv, join_parquet
from ..io.writing.writers import publish
from . import _batch
from ._options import Inputs, Running


def _run(job: FeaturesJob, out: Path, running: Running) -> Run:
    places = out.parent, out.with_name(f".fasteeg-{out.name}"), out.with_name(f"{out.name}.json")
    record = _batch.record_of("features")
    return Run(job, record, *places, running.workers, running.scheduler, running.resume)


@contextlib.contextmanager
def _parts(run: Run, sources: list[Source], outcomes: list[Outcome]) -> Iterator[Iterator[Path]]:
    """Leaving ends the workers, which must be gone before their folder is removed."""
    tasks = run.plan([[source] for source in sources])
    with contextlib.closing(_batch.with_progress(run, tasks, outcomes)) as finished:
        yield (task.part for task, _ in finished)


def _names(job: FeaturesJob) -> list[str]:
    return ["start"] * bool(job.framing.window) + subband_feature_names(job.recipe.levels)


def _to_standard_output(job: FeaturesJob, inputs: Inputs, running: Running) -> list[Outcome]:
    if running.resume or running.scheduler:
        raise InputError("--resume and --scheduler need a file to write to; add -o")
    sources = _batch.find_sources(inputs)
    outcomes: list[Outcome] = []
    with tempfile.TemporaryDirectory(prefix="fasteeg-") as scratch:
        run = _run(job, Path(scratch, "features"), running)
        run.prepare()
        with _parts(run, sources, outcomes) as parts:
            join_csv(sys.stdout.buffer, _names(job), parts)
        sys.stdout.flush()
    return outcomes


def _to_file(job: FeaturesJob, inputs: Inputs, out: Path, running: Running) -> list[Outcome]:
    if out.exists() and not out.is_file():
        raise InputError(f"{out} is not a plain file; leave -o out to write to standard output")
    if not job.is_csv:
        require("pyarrow", extra="formats", purpose="writing Parquet")
    run = _run(job, out, running)
    protect_inputs(inputs, [out])
    # An earlier result inside an input folder is known by the record beside it.
    sources = _batch.find_sources(inputs, [out, run.record_path] * run.record_path.exists())
    protect_inputs((source.path for source in sources), [out])
    run.prepare()
    outcomes: list[Outcome] = []
    with publish(out.parent, run.workspace) as drafts, _parts(run, sources, outcomes) as parts:
        if job.is_csv:
            with (drafts / out.name).open("wb") as file:
                join_csv(file, _names(job), parts)
        else:
            join_parquet(drafts / out.name, _names(job), parts, run.record)
        run.write_record(drafts, outcomes)
    workspace.discard(run.workspace)
    return outcomes


def write_table(job: FeaturesJob, inputs: Inputs, out: Path | None, running: Running) -> None:
    if out:
        _batch.sum_up(_to_file(job, inputs, out.absolute(), running), out)
    else:
        _batch.sum_up(_to_standard_output(job, inputs, running), None)
