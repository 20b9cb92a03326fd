"""Progress and messages, all on standard error."""

import contextlib
import logging
import mmap
import re
import sys
from collections.abc import Iterator
from typing import Any, Self

import click

from .._core.errors import listing
from .._jobs.task import Outcome
from ..io.writing.writers import printable


def say(message: str) -> None:
    if bars := sys.modules.get("tqdm"):
        bars.tqdm.write(printable(message), file=sys.stderr)
    else:
        print(printable(message), file=sys.stderr)


class _NoBar(contextlib.nullcontext[Any]):
    def __enter__(self) -> Self:
        return self

    def update(self, count: int = 1) -> None:
        pass


def progress(total: int | None, unit: str) -> Any:
    """Shown only on a terminal, and imported only then."""
    if not sys.stderr.isatty():
        return _NoBar()
    from tqdm import tqdm

    return tqdm(total=total, unit=unit, file=sys.stderr, leave=False)


def messages(outcome: Outcome) -> list[str]:
    lines = [f"warning: {outcome.name}: {note}" for note in outcome.notes]
    if outcome.skipped:
        return [f"skipped: {outcome.name}: {outcome.skipped}"]
    return [*lines, f"failed: {outcome.name}: {outcome.error}"] if outcome.error else lines


class _Shared:
    """The messages that the files of one command share, so that each is printed once."""

    def __init__(self) -> None:
        self._files: dict[str, list[str]] = {}  # by message, less its file and its numbers
        self._unsaid: dict[str, str] = {}
        self._n_named: dict[str, int] = {}

    def add(self, line: str, file: str) -> None:
        kind = re.sub(r"\b\d[\d.]*", "", line.replace(f" {file}:", "", 1))
        if (files := self._files.get(kind)) is None:
            self._files[kind], self._unsaid[kind] = [file], line
        elif files == [file]:
            say(line)
        elif file != files[-1]:
            files.append(file)

    def say_new(self) -> None:
        for kind, line in self._unsaid.items():
            self._n_named[kind], others = len(self._files[kind]), self._files[kind][1:]
            say(f"{line} (likewise {listing(others)})" if others else line)
        self._unsaid.clear()

    def say_rest(self) -> None:
        self.say_new()
        late = ((files[0], *files[self._n_named[kind] :]) for kind, files in self._files.items())
        for first, *others in dict.fromkeys(files for files in late if len(files) > 1):
            say(f"As for {first}, so for {len(others)} more: {listing(others)}")
        self._files.clear()


def shared() -> _Shared:
    context = click.get_current_context()
    if "fasteeg.shared" not in context.meta:
        context.meta["fasteeg.shared"] = _Shared()
        context.call_on_close(context.meta["fasteeg.shared"].say_rest)  # also after an error
    found: _Shared = context.meta["fasteeg.shared"]
    return found


def note(outcome: Outcome, outcomes: list[Outcome]) -> None:
    """A failure is said at once. Other messages wait for `shared()` to say them."""
    outcomes.append(outcome)
    for line in messages(outcome):
        if outcome.error:
            say(line)
        else:
            shared().add(line, outcome.name)


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._has_compiled = mmap.mmap(-1, 1)  # forked workers share it

    def emit(self, record: logging.LogRecord) -> None:
        if record.name != "fasteeg.compile":
            say(record.getMessage())
        elif not self._has_compiled[0]:
            self._has_compiled[0] = True
            say("Compiling kernels for this CPU. This takes some seconds, and only the first time.")


@contextlib.contextmanager
def notices() -> Iterator[None]:
    log, handler = logging.getLogger("fasteeg"), _Notices()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
