"""Other libraries' readers, kept off standard output, where only results belong."""

import contextlib
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from .._core.errors import InputError, InputWarning, require, warn

# MNE's log level, Python's warning filters and standard output belong to the whole process.
_LOCK = threading.RLock()
# Most of MNE's warnings are about names and dates. These are about signals or events.
_MATTERS = re.compile(
    r"Omitted \d+ annotation|onset that is NaN|Inconsistent file|Scaling factor|mixed sampling"
    r"|MarkerFile"
)


class _MutedHere:
    """Drops what this thread prints. Another thread may be writing a table meanwhile."""

    def __init__(self, stdout: Any) -> None:
        self._stdout, self._thread = stdout, threading.get_ident()

    def write(self, text: str) -> int:
        return len(text) if threading.get_ident() == self._thread else self._stdout.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stdout, name)


@contextlib.contextmanager
def held_back_output() -> Iterator[list[warnings.WarningMessage]]:
    """Yields the warnings that are held back."""
    with (
        _LOCK,
        contextlib.redirect_stdout(_MutedHere(sys.stdout)),  # type: ignore[type-var]
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        yield caught
    for each in caught:
        if each.category is InputWarning:
            warn(str(each.message))


@contextlib.contextmanager
def mne_without_logs() -> Iterator[Any]:
    """MNE. Its warning of a cut-off file becomes an error."""
    mne = require("mne", extra="mne", purpose="this file format")
    with held_back_output() as caught, mne.use_log_level("warning"):
        yield mne
    for each in caught:
        message = " ".join(str(each.message).split())
        if "Invalid tag" in message:
            raise InputError("the file is cut short; copy it again")
        if each.category is not InputWarning and _MATTERS.search(message):
            warn(f"MNE reports: {message.rstrip('.')}; check that the recording is whole")
