"""From a file to a table to a recording, if it is one.

Data sets come with notes, and with lists of people, seizures and electrodes. They are too many to
tell by their kinds, so in a folder it is the recording that must show what it is.
"""

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from ...._core.arrays import Array
from ...._core.classifier import is_named_as_eeg
from ...._core.errors import InputError, NotARecordingError, warn
from ...finding.archives import allowance, open_gzip
from ...finding.sources import Source
from ...stream import ReadOptions, Stream
from .binary import read_parquet, read_workbook
from .cells import is_blank, is_comment, open_text
from .columns import table_stream
from .devices import enobio, recognise, with_late_markers
from .shapes import upright
from .table import Column, Table
from .text import CHUNK_CHARACTERS, lone_column, parse_table
from .text_layout import names_channels

_JUDGED = 1024  # lines
_LEAST_SAMPLES, _SLOWEST_RATE = 64, 10
# Either is more than the positions of an electrode cap come to.
_MANY_SAMPLES, _MANY_VALUES = 400, 1600
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?")
_WORD = re.compile(r"[^\W\d]{2,}")
_WORKBOOKS, _PARQUET = (".xlsx", ".xlsm"), (".parquet", ".pq")


def _is_signal(values: Array) -> bool:
    """A signal rises and falls, and follows from its last two samples, or else is flat.

    Two, as mains hum can leave neighbours uncorrelated. White noise about zero passes too, since
    people simulate with it and no list looks like it.
    """
    values = values[np.abs(values) < 1e100]
    n_times, steps = len(values), values[1:] - values[:-1]
    n_rises, n_falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    is_trend = n_times > 1 and 2 * abs(values[-1] - values[0]) > np.abs(steps).sum()
    if is_trend or min(n_rises, n_falls) <= 0.05 * n_times:
        return not n_rises + n_falls
    centred = values - (mean := values.sum() / n_times)
    least = max(0.3, 5 / n_times**0.5) * (power := centred @ centred)
    follows = any(abs(centred[lag:] @ centred[:-lag]) > least for lag in (1, 2))
    return follows or bool(n_times * mean**2 < 0.1 * power)


def _share_of_signals(rows: Array) -> float:
    """Of those that vary, where several do."""
    varying = [row for row in rows[:_LEAST_SAMPLES] if len(rows) == 1 or (row != row[0]).any()]
    return sum(map(_is_signal, varying)) / len(varying) if varying else 1.0


def _why_not_a_recording(stream: Stream, table: Table | None) -> str | None:
    """A table that names electrodes or states its rate needs less to show than bare numbers do."""
    names = table.names if table else []
    is_labelled = bool(stream.stated_sfreq) or sum(map(is_named_as_eeg, names)) > 1
    n_times, n_channels = stream.n_times * (stream.n_trials or 1), len(stream.ch_names)
    is_bare = all(name.isdecimal() for name in names if name) or bool(table and table.is_turned)
    is_long = n_times >= _MANY_SAMPLES or (is_bare and n_times * n_channels >= _MANY_VALUES)
    n_row_names = max(len(column.labels) for column in table.columns) if table else 0
    if n_row_names > 0.9 * n_times and not (is_labelled and is_long):
        return "each row has a name of its own, as in a list"
    if 0 < (stream.stated_sfreq or 0) < _SLOWEST_RATE:
        return f"its rows come at {stream.sfreq:.3g} Hz, too slowly for EEG"
    if n_times < _LEAST_SAMPLES or not (is_long or is_labelled or n_channels == 1):
        return f"its {n_times} samples are too few to show a signal"
    if is_labelled and n_times >= _MANY_SAMPLES:
        return None
    data = stream.middle()
    if _share_of_signals(data.reshape(-1, data.shape[-1])) < 0.5:
        return "its values do not follow from their neighbours, as those of a signal do"
    return None


def _is_damaged_recording(text: Iterable[str]) -> bool:
    """Whether text that could not be read as a table still looks like the start of samples."""
    content = (line for line in text if not is_blank(line) and not is_comment(line))
    lines = [line[: 16 * _JUDGED] for line in itertools.islice(content, _JUDGED)]
    rows = [(_NUMBER.findall(line), _WORD.findall(line)) for line in lines]
    numbers = [found for found, words in rows if len(found) > len(words)]
    if not numbers or names_channels(lines[0]):
        return bool(numbers)
    width = Counter(map(len, numbers)).most_common(1)[0][0]
    values = np.array([row for row in numbers if len(row) == width], float)
    is_cut_short = len(values) == len(lines) - 1 > 1 and 0 < len(rows[-1][0]) < width
    is_table = len(values) > 0.8 * len(lines)
    long_enough = (signals for signals in (values, values.T) if signals.shape[1] >= _LEAST_SAMPLES)
    return is_cut_short or (is_table and any(_share_of_signals(x) > 0.25 for x in long_enough))


def _lone_signal(source: Source, options: ReadOptions) -> Stream | None:
    """Most collections are many small files of one column, which need none of the judging."""
    is_plain = options.channels is None and options.decimal != "," and not options.time_axis
    if not is_plain or source.size > CHUNK_CHARACTERS or source.suffix.endswith((".gz", ".easy")):
        return None
    with source.open() as file:
        values = lone_column(file.read())
    if values is None or len(set(values[:64].tolist())) < 8:  # those may be codes
        return None
    gain, unit = options.microvolts, (options.unit or "µV").replace("uV", "µV")

    def read(start: int, stop: int) -> Array:
        return values[None, start:stop] * gain

    return Stream(["ch1"], len(values), read, format="text", unit=unit)


@contextlib.contextmanager
def _text(source: Source) -> Iterator[IO[str]]:
    is_packed = source.suffix.endswith(".gz")
    with source.open() as file:
        binary = open_gzip(file, allowance(source.path.stat().st_size)) if is_packed else file
        with open_text(binary) as text:
            yield text


def _read_table(source: Source, options: ReadOptions, stack: contextlib.ExitStack) -> Table:
    if source.suffix in _WORKBOOKS:
        return read_workbook(source, options, stack)
    if source.suffix in _PARQUET:
        return read_parquet(source, stack)
    with _text(source) as text:
        table = parse_table(with_late_markers(text), options, stack)
    table.format = "gzipped text" if source.suffix.endswith(".gz") else "text"
    if len(table.columns) == 3 and re.search(r"\bx\W+y\W+z\b", "".join(table.preamble), re.I):
        table.columns = list(map(Column, "xyz"))  # as digitisers say in a remark
    return table


def _open(
    source: Source, options: ReadOptions, stack: contextlib.ExitStack
) -> tuple[Stream, Table]:
    table = _read_table(source, options, stack)
    if source.suffix.startswith(".easy"):
        export = enobio(table, "".join(part.text() for part in source.parts))
    else:
        export = recognise(table, source.path.name + source.name)
        if export.device is None or options.time_axis:
            wide = upright(table, options)
            export = export if wide is table else recognise(wide)
    return table_stream(export, options, stack), export.table


def open_table(source: Source, options: ReadOptions, stack: contextlib.ExitStack) -> Stream:
    """A file that the user names is always tried. Any other must look like a sampled signal."""
    try:
        lone = _lone_signal(source, options)
        stream, table = (lone, None) if lone else _open(source, options, stack)
    except InputError as error:
        if source.is_named or isinstance(error, NotARecordingError):
            raise
        if source.suffix in (*_WORKBOOKS, *_PARQUET):
            raise NotARecordingError(str(error)) from error
        with _text(source) as text:
            if _is_damaged_recording(text):
                raise
        raise NotARecordingError("it is no table of samples; name it to see why") from error
    if not source.is_named and (why := _why_not_a_recording(stream, table)):
        raise NotARecordingError(f"{why}; name the file to read it anyway")
    has_words = table and table.of_kind("text") and not any(map(is_named_as_eeg, table.names))
    if has_words and options.channels is None and (why := _why_not_a_recording(stream, table)):
        warn(f"the file may be no recording: {why}; if it is one, name its --channels")
    return stream
