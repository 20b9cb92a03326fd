"""What the runner hands to a job, and what comes back for each file."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Protocol

from .._core.errors import InputError, MissingExtraError, NotARecordingError, warnings_into
from ..io.finding.sources import Source
from ..io.reader import is_out_of_space, opened
from ..io.stream import ReadOptions, Stream
from ..io.writing.writers import publish

Unit = Sequence[Source]  # files that must be processed together


@dataclass
class Outcome:
    name: str
    error: str | None = None
    notes: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)  # relative to the output folder
    summary: dict[str, Any] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)  # see `Stream.describe`
    skipped: str | None = None  # why a file that was found in a folder is no recording

    @property
    def is_done(self) -> bool:
        return not (self.error or self.skipped)

    @contextlib.contextmanager
    def recording_trouble(self) -> Iterator[None]:
        """Keep this file's warnings and failure from reaching the other files."""
        try:
            with warnings_into(self.notes):
                yield
        except (InputError, MissingExtraError) as error:
            self.error = str(error)
        except (KeyboardInterrupt, GeneratorExit):
            raise
        except BaseException as error:  # a library may call `sys.exit`, or panic
            if is_out_of_space(error):
                raise
            self.error = f"{type(error).__name__}: {error}"


def account(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """What a run record says of the inputs."""
    return {
        "n_inputs": sum(not outcome.skipped for outcome in outcomes),
        "failures": {outcome.name: outcome.error for outcome in outcomes if outcome.error},
        "skipped": {outcome.name: outcome.skipped for outcome in outcomes if outcome.skipped},
        "readings": {outcome.name: outcome.reading for outcome in outcomes if outcome.reading},
    }


@dataclass(frozen=True)
class Task:
    """A run of files: the unit of scheduling and of resuming."""

    key: str
    units: list[Unit]
    stems: dict[str, str]  # by source name: its outputs' path, less their endings
    out: Path
    workspace: Path
    record: dict[str, Any]
    workers: int = 1  # threads

    @property
    def sources(self) -> list[Source]:
        return [source for unit in self.units for source in unit]

    @property
    def part(self) -> Path:
        """The task's rows of a table that the command joins."""
        return self.workspace / f"{self.key}.rows"

    @contextlib.contextmanager
    def drafting(self, outcome: Outcome) -> Iterator[str]:
        """The start of the paths to write a file's outputs to; they are published together."""
        stem = Path(self.stems[outcome.name])
        with publish(self.out / stem.parent, self.workspace) as drafts:
            yield str(drafts / stem.name)
            names = sorted((stem.parent / draft.name).as_posix() for draft in drafts.iterdir())
        outcome.outputs += names


class Job(Protocol):
    def run(self, task: Task) -> Iterator[Outcome]: ...


class FolderJob(Job, Protocol):
    """It writes files of its own for each input."""

    endings: ClassVar[tuple[str, ...]]  # of their names

    @property
    def plot(self) -> bool: ...


Opened = tuple[Source, Outcome, Stream | None, contextlib.ExitStack]


def each_opened(sources: Iterable[Source], options: ReadOptions) -> Iterator[Opened]:
    """Open files in turn. The stream is None where that failed; the caller closes the stack."""
    for source in sources:
        outcome, stream, stack = Outcome(source.name), None, contextlib.ExitStack()
        with outcome.recording_trouble():
            try:
                found = stack.enter_context(opened(source, options))
            except NotARecordingError as error:
                if source.is_named:
                    raise
                outcome.skipped = str(error)
            else:
                outcome.reading, stream = found.describe(), found
        yield source, outcome, stream, stack


def process_each(
    files: Iterable[Opened], work: Callable[[Source, Stream, Outcome], None]
) -> Iterator[Outcome]:
    """Call `work` on each file that could be opened, and close it. Its failure stops no other."""
    for source, outcome, stream, stack in files:
        with stack, outcome.recording_trouble():
            if stream is not None:
                work(source, stream, outcome)
        yield outcome
