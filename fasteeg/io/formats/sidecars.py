"""Tables that describe a recording: BIDS sidecars, and a user's metadata."""

import csv
from pathlib import Path
from typing import IO

from ..._core.errors import InputError
from .tables.cells import is_blank, open_text

_KEYS = ("file", "trial", "event")


def read_table(path: Path) -> list[dict[str, str]]:
    """The rows under a header, in any common encoding and with any common delimiter."""
    return read_rows(path.open("rb"), path.name)


def _lines(file: IO[bytes], file_name: str) -> list[str]:
    try:
        with open_text(file) as text:
            return [line for line in text if not is_blank(line)]
    except InputError as error:
        raise InputError(f"{file_name}: {error}") from error


def read_rows(file: IO[bytes], file_name: str) -> list[dict[str, str]]:
    lines = _lines(file, file_name)
    if lines and lines[0].lower().startswith("sep="):
        del lines[0]
    if not lines:
        return []
    delimiter = max("\t,;", key=lambda mark: sum(mark in line for line in lines))
    rows = [
        [cell.strip() for cell in row]
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    ]
    # Titles fill fewer cells than the header.
    filled = [sum(map(bool, row)) for row in rows]
    header, *rows = rows[filled.index(max(filled)) :]
    header = [name.lower() if name.lower() in _KEYS else name for name in header]
    for row in rows:
        for first, *more in (cell.split("\n") for cell in row):
            if any(line.count(delimiter) >= len(header) - 1 for line in more):
                raise InputError(
                    f"{file_name}: the quote before {first!r} takes in the rows below; close it"
                )
        if len(row) < len(header) - header.count("") or any(row[len(header) :]):
            raise InputError(
                f"{file_name}: the row {row} does not match the header {header}; mend it"
            )
    return [{name: cell for name, cell in zip(header, row, strict=False) if name} for row in rows]
