"""Lines of text to a table."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

import numpy as np

from ...._core.arrays import Array
from ...._core.errors import InputError, warn
from ...spool import Spool
from ...stream import ReadOptions
from .cells import WHITESPACE, Line, is_blank, is_comment, split, to_float
from .table import Labels, Seconds, Table, with_labels
from .text_layout import Layout, detect_layout, names_channels

CHUNK_CHARACTERS = 1 << 20
_HEAD_LINES = 200
_HEAD_ROWS = 64
_SPACED_CELL = re.compile(r"-?\d+(,\d+)?|\d\d?:\d\d:\d\d([.,]\d+)?")
_MINUS, _NEWLINE, _ZERO = b"-\n0"


def lone_column(content: bytes) -> Array | None:
    """A short cut for the commonest small file: one number on each line, and nothing else."""
    others = content.translate(None, b"0123456789-\r\n")
    if others.translate(None, b".eE+") or not content.strip():
        return None
    if others:
        with contextlib.suppress(ValueError):
            return np.fromiter(map(float, content.split()), float)
        return None
    # NumPy's quickest parser is lax about signs, and clips what is too large.
    codes = np.frombuffer(b"\n" + content + b"\n", np.uint8)
    signs = np.flatnonzero(codes == _MINUS)
    if (codes[signs - 1] != _NEWLINE).any() or (codes[signs + 1] < _ZERO).any():
        return None
    values = np.fromstring(content, np.int64, sep=" ").astype(float)
    return values if values @ values < 2.0**106 else None


def _is_content(line: str) -> bool:
    return not is_comment(line) and not is_blank(line)


class _Parser:
    """Turns lines into rows of numbers, by the quickest way that they allow."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.width = layout, len(layout.columns)
        kinds = dict(enumerate(column.kind for column in layout.columns))
        self.labels = {i: Labels() for i, kind in kinds.items() if kind == "text"}
        self._coders: dict[int, Callable[[Sequence[str]], Array]] = {
            **{i: Seconds() for i, kind in kinds.items() if kind == "time"},
            **self.labels,
        }
        self.met_empty_cells = False

    def parse(self, lines: list[str], first_number: int) -> Array:
        with contextlib.suppress(ValueError):
            return self._quickly(lines, self.layout.n_required)
        self.met_empty_cells = True
        with contextlib.suppress(ValueError):
            return self._quickly(self._filled(lines), self.width)
        numbered = enumerate(lines, first_number)
        rows = [self._carefully(number, line) for number, line in numbered if _is_content(line)]
        return self._assembled(list(zip(*rows, strict=True)), len(rows))

    def _assembled(self, columns: list[Any], n_rows: int) -> Array:
        table = np.full((n_rows, self.width), np.nan)
        for i, cells in enumerate(columns):
            table[:, i] = self._coders[i](cells) if i in self._coders else cells
        return table

    def _filled(self, lines: list[str]) -> list[str]:
        """The lines with `nan` in their empty cells, and in those that they may lack."""
        mark, padded = self.layout.delimiter, []
        for line in filter(_is_content, lines):
            n_cells = line.count(mark) + 1
            if mark == WHITESPACE or '"' in line or n_cells < self.layout.n_required:
                raise ValueError
            padded.append(line.rstrip("\n") + mark * (self.width - n_cells))
        text = "\n".join(["", *padded, ""])
        for before, after in ((mark, mark), (mark, mark), ("\n", mark), (mark, "\n")):
            text = text.replace(before + after, f"{before}nan{after}")
        return text.split("\n")[1:-1]

    def _quickly(self, lines: list[str], width: int) -> Array:
        """NumPy's parser, for lines with nothing unusual in them."""
        layout, is_plain = self.layout, not self._coders and width == self.width
        if layout.decimal == ",":
            text = "\n".join(line.rstrip("\n") for line in lines)
            if layout.delimiter == "," or "." in text:
                raise ValueError
            lines = text.replace(",", ".").split("\n")
        if not any(map(str.strip, lines)) or (0 in self._coders and any(map(is_comment, lines))):
            raise ValueError
        fields = [(f"c{i}", object if i in self._coders else float) for i in range(width)]
        table = np.loadtxt(
            lines,
            float if is_plain else np.dtype(fields),
            delimiter=None if layout.delimiter == WHITESPACE else layout.delimiter,
            comments=None,
            quotechar='"',
            ndmin=2 if is_plain else 1,
        )
        if len(table) != len(lines) and len(table) != sum(bool(line.strip()) for line in lines):
            raise ValueError  # an open quote has swallowed lines
        if not is_plain:
            columns = [self._as_written(table[name]) for name, _ in fields]
            return self._assembled(columns, len(table))
        if table.shape[1] != width:
            raise ValueError
        return table

    def _as_written(self, column: Array) -> Array | list[str]:
        if column.dtype != object:
            return column
        if self.layout.decimal == ",":
            return [cell.replace(".", ",") for cell in column]
        return list(column.tolist())

    def _carefully(self, number: int, line: str) -> list[str | float]:
        cells, layout = split(line, self.layout.delimiter), self.layout
        if len(cells) < layout.n_required or any(cells[self.width :]):
            raise InputError(
                f"line {number} has {len(cells)} values where the table has {layout.n_required}, "
                "so the file is cut short or ragged; mend or remove that line"
            )
        values: list[str | float] = []
        for i, cell in enumerate([*cells, *[""] * self.width][: self.width]):
            try:
                values.append(cell if i in self._coders else to_float(cell, layout.decimal))
            except ValueError:
                raise InputError(
                    f"line {number}: {cell[:40]!r} is not a number with the decimal mark "
                    f"{layout.decimal!r}; mend or remove that line, or pass --decimal"
                ) from None
        return values


def _head(lines: list[str]) -> list[Line]:
    numbered = ((number, line) for number, line in enumerate(lines, 1) if not is_blank(line))
    head = list(itertools.islice(numbered, _HEAD_LINES))
    if not any(re.match(r'\s*"?[-+−]?\d', line) for _, line in head[-_HEAD_ROWS:]):
        head += itertools.islice(numbered, 10 * _HEAD_LINES)  # a long preamble
    return head


def _has_commas_of_two_kinds(head: list[Line]) -> bool:
    """In `7, 12,50, -3,25`, a comma ends a cell only if a space follows it."""
    rows = [text.strip().split(", ") for _, text in head[-8:] if not is_comment(text)]
    return bool(rows) and all(
        sum("," in cell for cell in row) > 1 and all(map(_SPACED_CELL.fullmatch, row))
        for row in rows
    )


def _with_tabs(lines: list[str]) -> list[str]:
    return [line.replace(", ", "\t") for line in lines]


def _account_for_stray_line(layout: Layout, options: ReadOptions) -> dict[str, str]:
    """A header is never dropped in silence."""
    if layout.header.stray is None:
        return {}
    number, text = layout.header.stray
    if names_channels(text) and "labels:" not in text:
        problem = f"line {number} names channels, but not the {layout.n_required} columns below it"
        if options.channels is None and not is_comment(text):
            raise InputError(
                f"{problem}; mend it, or pass --channels all to number the columns ch1, ch2 and "
                "so on"
            )
        warn(f"{problem}, so they are numbered; mend it to use the names")
    return {} if is_comment(text) else {f"line {number}": "taken as a title, not as column names"}


def chunks_of(text: IO[str]) -> Iterator[list[str]]:
    # A header and a row may each fill a chunk.
    yield [*text.readlines(CHUNK_CHARACTERS), *itertools.islice(text, 2)]
    yield from iter(lambda: text.readlines(CHUNK_CHARACTERS), [])


def parse_table(
    chunks: Iterator[list[str]], options: ReadOptions, stack: contextlib.ExitStack
) -> Table:
    lines = next(chunks, [])
    head = _head(lines)
    if options.decimal != "." and _has_commas_of_two_kinds(head):
        lines, chunks = _with_tabs(lines), map(_with_tabs, chunks)
        head = _head(lines)
    layout = detect_layout(head, options.decimal)
    left_out, parser = _account_for_stray_line(layout, options), _Parser(layout)
    spool = stack.enter_context(contextlib.closing(Spool(parser.width)))
    number = layout.first_line
    for chunk in itertools.chain([lines[number - 1 :]], chunks):
        spool.append(parser.parse(chunk, number))
        number += len(chunk)
    if not spool.n_rows:
        raise InputError("no line is a row of numbers; is this a table of samples?")
    table = Table(layout.columns, spool.n_rows, spool.rows, "text", layout.preamble, left_out)
    table.may_have_empty_rows = parser.met_empty_cells
    return with_labels(table, parser.labels, layout.decimal)
