"""Run a job over many files: in tasks, resumably, here or on a cluster."""

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from .._core.errors import InputError
from .._core.machine import worker_count
from ..io.finding.sources import Source
from ..io.finding.suffixes import split_name
from ..io.writing.writers import write_json
from . import workspace
from .processes import run_in_processes, run_on_cluster
from .task import Job, Outcome, Task, Unit, account

_TASK_FILES = 64
_TASK_BYTES = 8 << 20


def output_stems(sources: Sequence[Source]) -> dict[str, str]:
    """Each input's place under the output folder. Twins, as a.csv and a.edf, keep their suffix."""

    def stem(name: str) -> str:
        path = PurePosixPath(name)
        return str(path.with_name(split_name(path.name)[0].removesuffix("-epo")))

    uses = Counter(stem(source.name).casefold() for source in sources)
    stems, taken = {}, set()
    for source in sources:
        chosen = stem(source.name) if uses[stem(source.name).casefold()] == 1 else source.name
        while chosen.casefold() in taken:  # some file systems ignore case
            chosen += "_"
        taken.add(chosen.casefold())
        stems[source.name] = chosen
    return stems


def _chunks(units: Sequence[Unit]) -> Iterator[list[Unit]]:
    chunk: list[Unit] = []
    size = 0
    for unit in units:
        chunk.append(unit)
        size += sum(source.size for source in unit)
        if len(chunk) == _TASK_FILES or size >= _TASK_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


@dataclass
class Run:
    job: Job
    record: dict[str, Any]
    out: Path  # the folder of the outputs
    workspace: Path
    record_path: Path
    workers: int | None = None
    scheduler: str | None = None
    resume: bool = False

    @classmethod
    def into(cls, out: Path, job: Job, record: dict[str, Any], **running: Any) -> "Run":
        """With its workspace and record in the folder of the outputs."""
        name = f"fasteeg-{record['command']}"
        return cls(job, record, out, out / f".{name}", out / f"{name}.json", **running)

    def prepare(self) -> None:
        workspace.prepare(self.workspace, self.record, self.record_path, resume=self.resume)

    def plan(self, units: Sequence[Unit]) -> list[Task]:
        stems, tasks = output_stems([source for unit in units for source in unit]), []
        for chunk in _chunks(units):
            own = {source.name: stems[source.name] for unit in chunk for source in unit}
            key = workspace.task_key(chunk, own)
            tasks.append(Task(key, chunk, own, self.out, self.workspace, self.record))
        return tasks

    def execute(
        self, tasks: list[Task], on_finish: Callable[[Task], object]
    ) -> Generator[tuple[Task, list[Outcome]], None, None]:
        """Yield every task with its outcomes, in order. They finish in any."""
        done = {task.key: saved for task in tasks if (saved := workspace.saved_outcomes(task))}
        for task in (task for task in tasks if task.key in done):
            on_finish(task)
        with contextlib.closing(self._finish([t for t in tasks if t.key not in done])) as finishing:
            for task in tasks:
                while task.key not in done:
                    finished, done[finished.key] = next(finishing)
                    on_finish(finished)
                yield task, done.pop(task.key)

    def _finish(self, tasks: list[Task]) -> Generator[tuple[Task, list[Outcome]], None, None]:
        """A process for each task, and the CPUs that are left over as its threads."""
        n_cpus = worker_count(self.workers)
        # Dask brings its own threads.
        threads = self.workers or 1 if self.scheduler else -(-n_cpus // len(tasks))
        tasks = [dataclasses.replace(task, workers=threads) for task in tasks]
        if self.scheduler:
            yield from run_on_cluster(self.scheduler, self.job, tasks)
        else:
            yield from run_in_processes(self.job, tasks, n_cpus)

    def write_record(self, drafts: Path, outcomes: list[Outcome]) -> None:
        eventful = [
            {
                "name": o.name,
                "error": None,
                "notes": o.notes,
                "outputs": o.outputs,
                "summary": o.summary,
            }
            for o in outcomes
            if o.is_done and (o.notes or o.outputs)
        ]
        write_json(
            drafts / self.record_path.name, self.record | account(outcomes) | {"files": eventful}
        )


def protect_inputs(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    def identity(path: Path) -> tuple[int, int]:
        return path.stat().st_dev, path.stat().st_ino

    taken = {identity(path) for path in set(inputs) if path.exists()}
    for path in outputs:
        if path.exists() and identity(path) in taken:
            raise InputError(f"{path} is an input and would be overwritten; choose another -o")
