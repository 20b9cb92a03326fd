"""Tables of features: rows are encoded a block at a time into parts, which are then joined."""

import functools
import io
import itertools
import json
import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import require
from .writers import number_rows, write_rows

_TEXT_COLUMNS = ("file", "label", "channel")
_ROW_GROUP = 1 << 14  # small groups make a Parquet file slow to read
_COPY_BYTES = 1 << 20


def _line(cells: Sequence[str]) -> bytes:
    write_rows(text := io.StringIO(), [cells])
    return text.getvalue().encode()


@dataclass
class Labels:
    """The file, label and channel of each signal. They repeat for each window."""

    texts: list[tuple[str, str, str]]

    @functools.cached_property
    def line_starts(self) -> list[bytes]:
        return [_line(cells)[:-1] + b"," for cells in self.texts]


def csv_rows(labels: Labels, numbers: Array) -> bytes:
    lines = zip(itertools.cycle(labels.line_starts), number_rows(numbers), itertools.repeat(b"\n"))
    return b"".join(itertools.chain.from_iterable(lines))


def packed_rows(labels: Labels, numbers: Array) -> bytes:
    packed = io.BytesIO()
    for columns in (np.array(labels.texts).T, numbers.T):
        np.save(packed, np.ascontiguousarray(columns))
    return packed.getvalue()


def join_csv(file: IO[bytes], names: list[str], parts: Iterable[Path]) -> None:
    file.write(_line([*_TEXT_COLUMNS, *names]))
    for path in parts:
        with path.open("rb") as part:
            shutil.copyfileobj(part, file, _COPY_BYTES)


def _unpacked(parts: Iterable[Path]) -> Iterator[tuple[Array, Array]]:
    for path in parts:
        with path.open("rb") as part:
            while part.peek(1):
                yield np.load(part), np.load(part)


def join_parquet(
    path: Path, names: list[str], parts: Iterable[Path], record: dict[str, Any]
) -> None:
    arrow = require("pyarrow", extra="formats", purpose="writing Parquet")
    parquet = require("pyarrow.parquet", extra="formats", purpose="writing Parquet")
    fields = [(name, arrow.string()) for name in _TEXT_COLUMNS]
    fields += [(name, arrow.float64()) for name in names]
    schema = arrow.schema(fields, metadata={"fasteeg": json.dumps(record)})
    texts: list[list[str]] = [[] for _ in _TEXT_COLUMNS]
    numbers: list[Array] = []
    with parquet.ParquetWriter(path, schema, use_dictionary=list(_TEXT_COLUMNS)) as writer:

        def flush() -> None:
            writer.write_table(arrow.table([*texts, *np.hstack(numbers)], schema=schema))
            numbers.clear()
            for column in texts:
                column.clear()

        for labels, block in _unpacked(parts):
            for column, once in zip(texts, labels.tolist(), strict=True):
                column += once * (block.shape[1] // len(once))
            numbers.append(block)
            if len(texts[0]) >= _ROW_GROUP:
                flush()
        if numbers:
            flush()
