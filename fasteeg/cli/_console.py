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


def _alike() -> dict[str, list[str]]:
    """The files of this command that each warning, or each reason for skipping, was about."""
    files: dict[str, list[str]] = click.get_current_context().meta.setdefault("fasteeg.alike", {})
    return files


def note(outcome: Outcome, outcomes: list[Outcome]) -> None:
    """Every failure is said. Any other message is said for the first of the files that share it."""
    outcomes.append(outcome)
    for line in messages(outcome):
        kind = re.sub(r"\b\d[\d.]*", "", line.replace(f" {outcome.name}:", "", 1))
        files = _alike().setdefault(kind, [])
        if not files or files == [outcome.name] or line.startswith("failed"):
            say(line)
        if outcome.name not in files[-1:] and not line.startswith("failed"):
            files.append(outcome.name)


def say_who_else() -> None:
    for first, *others in dict.fromkeys(tuple(files) for files in _alike().values() if files[1:]):
        say(f"As for {first}, so for {len(others)} more: {listing(others)}")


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
