"""The way from a file to a table, and from the table to a recording."""

import contextlib
import re
from collections.abc import Iterator
from typing import IO

from ...._core.arrays import Array
from ...._core.classifier import is_named_as_eeg
from ...._core.errors import InputError, NotARecordingError, warn
from ...finding.archives import allowance, open_gzip
from ...finding.sources import Source
from ...stream import ReadOptions, Stream
from .binary import read_parquet, read_workbook
from .cells import open_text
from .columns import table_stream
from .devices import enobio, recognise
from .evidence import is_damaged_recording, why_not_a_recording
from .shapes import upright
from .table import Column, Table
from .text import CHUNK_CHARACTERS, chunks_of, lone_column, parse_table

_WORKBOOKS, _PARQUET = (".xlsx", ".xlsm"), (".parquet", ".pq")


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
        table = parse_table(chunks_of(text), options, stack)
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
        if source.suffix not in (*_WORKBOOKS, *_PARQUET):
            with _text(source) as text:
                if is_damaged_recording(text):
                    raise
        raise NotARecordingError("it is no table of samples; name it to see why") from error
    if not source.is_named and (why := why_not_a_recording(stream, table)):
        raise NotARecordingError(f"{why}; name the file to read it anyway")
    has_words = table and table.of_kind("text") and not any(map(is_named_as_eeg, table.names))
    if has_words and options.channels is None and (why := why_not_a_recording(stream, table)):
        warn(f"the file may be no recording: {why}; if it is one, name its --channels")
    return stream
