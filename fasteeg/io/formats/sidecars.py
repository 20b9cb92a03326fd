"""Tables that describe a recording: its channels and events as in BIDS, and a user's metadata."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from ..._core.channels import EEG_TYPES, canonical, microvolts_per
from ..._core.classifier import Channel
from ..._core.errors import InputError, listing, warn
from ..._core.timeline import gap_kind
from ..annotations import annotate
from ..finding.sources import Source
from ..finding.suffixes import RECORDERS, split_name
from ..stream import Annotation, Stream
from .signals import MARKED_BAD, unique
from .tables.cells import is_blank, open_text

_KEYS = ("file", "trial", "event")
_EVENT_NAMES = ("trial_type", "eventtype", "event_type", "stim_type")
_NOT_STATED = ("", "n/a", "nan", "#n/a")
_CHANNEL_TYPES = (
    *_NOT_STATED,
    *EEG_TYPES,
    *("eog", "heog", "veog", "ecg", "emg", "trig", "misc", "ref", "resp", "gsr", "ppg", "temp"),
    *("audio", "eyegaze", "pupil", "pd", "sysclock", "adc", "dac", "hlu", "fiterr", "other"),
)
_FRACTION = re.compile(r"-?\d*[.,]\d+")
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2},\d{3}")
_ESCAPE = re.compile(r"^'(?=[-+=@])")  # that keeps a spreadsheet from running a name
_MOST_SECONDS = 1e10


def read_table(path: Path) -> list[dict[str, str]]:
    """The rows under a header, in any common encoding and with any common delimiter."""
    return _read_rows(path.open("rb"), path.name)


def _read_rows(file: IO[bytes], file_name: str) -> list[dict[str, str]]:
    try:
        with open_text(file) as text:
            lines = [line for line in text if not is_blank(line)]
    except InputError as error:
        raise InputError(f"{file_name}: {error}") from error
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


def _column(title: str) -> str:
    """BIDS spells it `trial_type`, and people `Trial Type`."""
    return "_".join(re.split(r"[\s_-]+", title.lower()))


def _sidecar(source: Source, kind: str, key: str) -> tuple[str, list[dict[str, str]]]:
    """Its name and rows, if it has the column `key`."""
    for file in source.sidecars:
        if file.name.endswith(f"{kind}.tsv"):
            found = _read_rows(file.open(), file.name)
            rows = [{_column(title): cell for title, cell in row.items()} for row in found]
            if not rows or key in rows[0]:
                return file.name, rows
            warn(f"{file.name} is not used, as it has no column {key!r}; give it one")
    return "", []


def _with_row(channel: Channel, row: dict[str, str]) -> Channel:
    if kind := _stated(row, "type").lower():
        channel = channel._replace(type=kind, is_declared=True)
    if microvolts_per(unit := row.get("units", "")) and not microvolts_per(channel.unit):
        channel = channel._replace(unit=unit)
    return channel._replace(flaw=MARKED_BAD) if row.get("status", "").lower() == "bad" else channel


def with_listed_types(channels: Sequence[Channel], source: Source) -> Sequence[Channel]:
    """With what `_channels.tsv` says. It may list twins by their running numbers."""
    table, rows = _sidecar(source, "channels", "name")
    if not rows:
        return channels
    names = [channel.name for channel in channels]
    by_name = {canonical(row["name"]): row for row in rows} | {row["name"]: row for row in rows}
    found = [
        by_name.get(own) or by_name.get(name) or by_name.get(canonical(name), {})
        for name, own in zip(names, unique(names), strict=True)
    ]
    used = {row["name"] for row in found if row}
    stray = [row for row in rows if row["name"] not in used]
    if stray and (not used or any(row.get("status", "").lower() == "bad" for row in stray)):
        warn(
            f"{table} lists {listing(repr(row['name']) for row in stray)}, which the recording "
            "does not have; spell the names as it does"
        )
    types = {row.get("type", "") for row in found}
    types = {kind for kind in types if not kind.lower().startswith("meg")}
    if unknown := sorted(kind for kind in types if kind.lower() not in _CHANNEL_TYPES):
        warn(f"{table} has the unknown type {listing(unknown)}, which is not taken as EEG; mend it")
    return list(map(_with_row, channels, found))


def _stated(row: dict[str, str], *columns: str) -> str:
    """The first of these cells that is filled."""
    cells = (row.get(column, "") for column in columns)
    return next((cell for cell in cells if cell.lower() not in _NOT_STATED), "")


def _seconds(cell: str, column: str, name: str) -> float:
    try:
        seconds = float(cell.replace(",", ".").replace("−", "-") or 0)
    except ValueError:
        seconds = math.nan
    if not abs(seconds) < _MOST_SECONDS:
        raise InputError(f"{name}: the {column} {cell!r} is not a number of seconds; mend it")
    return seconds


def _event_names(rows: list[dict[str, str]]) -> list[str]:
    """As in MNE-BIDS, a type with several codes is split into `type/code`."""
    pairs = [(_type(row), _code(row)) for row in rows]
    codes = Counter(name for name, _ in set(pairs))
    measured = {name for name, value in pairs if _FRACTION.fullmatch(value)}
    return [
        f"{name}/{value or 'na'}"
        if name and codes[name] > 1 and name not in measured and not gap_kind(name)
        else name or value or "event"
        for name, value in pairs
    ]


def _type(row: dict[str, str]) -> str:
    if gap_kind(_code(row)) == "join":  # whatever its type says
        return _code(row)
    return _ESCAPE.sub("", _stated(row, *_EVENT_NAMES))


def _code(row: dict[str, str]) -> str:
    return re.sub(r"^(\d+)\.0+$", r"\1", _stated(row, "value"))


def add_listed_events(stream: Stream, source: Source) -> None:
    """A `NAME_events.tsv` adds to a file's events. In BIDS, the table is the whole list."""
    name, rows = _sidecar(source, "events", "onset")
    # A comma is the decimal mark, but `1,250` alone does not show that.
    cells = [
        cell for row in rows for cell in (row["onset"], row.get("duration", "")) if "," in cell
    ]
    if cells and all(map(_THOUSANDS_OR_DECIMAL.fullmatch, cells)):
        raise InputError(f"{name}: the time {cells[0]!r} is ambiguous; use a decimal point")
    timed = [row for row in rows if _stated(row, "onset")]
    if len(timed) < len(rows):
        warn(
            f"left out {len(rows) - len(timed)} rows of {name}, which have no onset; give them one"
        )
    listed = [
        Annotation(
            _seconds(row["onset"], "onset", name),
            max(_seconds(_stated(row, "duration"), "duration", name), 0),
            label,
            code=int(code) if re.fullmatch(r"\d{1,9}", code := _code(row)) else None,
        )
        for row, label in zip(timed, _event_names(timed), strict=True)
    ]
    is_bids = not name.startswith(split_name(source.name.rpartition("/")[2])[0])
    has_events = any(gap_kind(each.label) is None for each in listed)
    if is_bids and has_events and source.suffix in RECORDERS and (own := stream.events()):
        stream.left_out[f"events {listing(own)}"] = f"give way to those of {name}"
        stream.events = stream.spans = dict
    annotate(stream, stream.without_pauses(listed))
