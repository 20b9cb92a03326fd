"""Tables that are not text: Excel workbooks, read as the text they would save, and Parquet."""

import contextlib
import dataclasses
import datetime
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...._core.arrays import Array
from ...._core.errors import InputError, NotARecordingError, listing, require
from ...finding.archives import allowance, refuse_past, unpacked_size
from ...finding.sources import Source
from ...spool import Spool
from ...stream import ReadOptions
from .table import PER_SECOND, Column, Labels, Table, with_labels
from .text import parse_table

_MOST_ROWS = 1 << 20  # Excel's own limit
_CHUNK_ROWS = 2500
_JUDGED_ROWS = 200
_BATCH_CELLS = 1 << 19
_AS_SPACES = str.maketrans('\t\r\n"', "   '")


def _cell(value: object, decimal: str = ".") -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    return "" if value is None else str(value).translate(_AS_SPACES)


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    return itertools.islice(sheet.iter_rows(values_only=True), _MOST_ROWS)


def _chunks(sheet: Any, decimal: str, most_bytes: int) -> Iterator[list[str]]:
    """A sheet omits the empty cells that end a row, so each row is padded to the widest."""
    lines = ("\t".join(_cell(value, decimal) for value in row) for row in _rows(sheet))
    width = 0
    while chunk := [line.rstrip("\t") for line in itertools.islice(lines, _CHUNK_ROWS)]:
        width = width or max(line.count("\t") for line in chunk)
        most_bytes -= 8 * (width + 1) * len(chunk)
        if most_bytes < 0:
            raise InputError("the sheet would unpack past the limit for archives; save it as CSV")
        yield [line + "\t" * (width - line.count("\t")) + "\n" for line in chunk]


def _n_numbers(sheet: Any) -> int:
    rows = itertools.islice(_rows(sheet), _JUDGED_ROWS)
    return sum(_cell(value).lstrip("-")[:1].isdigit() for row in rows for value in row)


def _sheet(book: Any, wanted: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None and wanted in sheets:
        return sheets[wanted]
    if len(sheets) == 1:
        return book.worksheets[0]
    if wanted is not None:
        raise InputError(f"there is no sheet {wanted!r}; choose from {listing(sheets, 20)}")
    # A sheet of notes holds far fewer numbers than one of samples.
    counts = {title: _n_numbers(sheet) for title, sheet in sheets.items()}
    full = [title for title, count in counts.items() if 5 * count > min(max(counts.values()), 500)]
    if not full:
        raise NotARecordingError("no sheet holds numbers; pass a table of samples")
    if len(full) > 1:
        raise InputError(
            f"the signal could be in any of the sheets {listing(full, 20)}; name it with --variable"
        )
    return sheets[full[0]]


def read_workbook(source: Source, options: ReadOptions, stack: contextlib.ExitStack) -> Table:
    openpyxl = require("openpyxl", extra="formats", purpose="reading Excel workbooks")
    most = allowance(source.path.stat().st_size)
    with source.on_disk() as path, path.open("rb") as file, warnings.catch_warnings():
        with zipfile.ZipFile(file) as archive:
            unpacked_size(archive, most)
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheet = _sheet(book, options.variable)
        table = parse_table(_chunks(sheet, options.decimal or ".", most), options, stack)
    others = {
        f"sheet {title}": "is another sheet" for title in book.sheetnames if title != sheet.title
    }
    return dataclasses.replace(table, format="Excel", left_out=table.left_out | others)


def _column(field: Any) -> Column:
    from pyarrow import types

    name, kind = "" if field.name.startswith("__index_level_") else field.name, field.type
    if types.is_nested(kind):
        raise InputError(
            f"column {field.name!r} holds lists or records; save a column for each channel"
        )
    if types.is_timestamp(kind) or types.is_duration(kind) or types.is_time(kind):
        return Column(name, kind="time")
    tests = (types.is_floating, types.is_integer, types.is_boolean, types.is_decimal, types.is_null)
    return Column(name, kind="number" if any(test(kind) for test in tests) else "text")


def _numbers(values: Any, column: Column) -> Array:
    ticks = 1.0
    if column.kind == "time":
        ticks, values = PER_SECOND[values.type.unit], values.cast(f"int{values.type.bit_width}")
    return np.asarray(values.cast("float64", safe=False).fill_null(np.nan)) / ticks


def _texts(values: Any) -> list[str]:
    return ["" if value is None else str(value) for value in values.to_pylist()]


def read_parquet(source: Source, stack: contextlib.ExitStack) -> Table:
    parquet = require("pyarrow.parquet", extra="formats", purpose="reading Parquet files")
    with source.on_disk() as path, parquet.ParquetFile(path) as file:
        about, columns = file.metadata, list(map(_column, file.schema_arrow))
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        n_rows = sum(group.num_rows for group in groups)
        size = max(8 * n_rows * len(columns), sum(group.total_byte_size for group in groups))
        refuse_past(size, allowance(source.path.stat().st_size))
        if not columns:
            raise InputError("the table is empty")
        labels = {i: Labels() for i, column in enumerate(columns) if column.kind == "text"}
        spool = stack.enter_context(contextlib.closing(Spool(len(columns))))
        has_nulls = False
        for batch in file.iter_batches(max(_BATCH_CELLS // len(columns), 1), use_threads=False):
            block = np.empty((len(batch), len(columns)))
            for i, values in enumerate(batch.columns):
                block[:, i] = (
                    labels[i](_texts(values)) if i in labels else _numbers(values, columns[i])
                )
                has_nulls |= values.null_count > 0
            spool.append(block)
    if not spool.n_rows:
        raise InputError("the table is empty")
    table = Table(columns, spool.n_rows, spool.rows, "Parquet", may_have_empty_rows=has_nulls)
    return with_labels(table, labels)
