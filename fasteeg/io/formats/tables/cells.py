"""Bytes to lines, lines to cells, and cells to numbers."""

import codecs
import contextlib
import csv
import io
import re
from collections.abc import Iterator
from typing import IO

from ...._core.errors import NotARecordingError

Line = tuple[int, str]  # its number, counted from 1, and its text

MISSING = frozenset({"", "na", "n/a", "#n/a", "null", "none"})
SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?)")
WHITESPACE = " "
_NUMBER = re.compile(
    r"[-+−]?((\d[\d.,'\u2019\u00a0\u202f ]*|[.,]\d+)(e[-+−]?\d+)?|nan|inf(inity)?)", re.I
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,'\u2019\u00a0\u202f ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.'\u2019\u00a0\u202f ]\d{3})+(,\d*)?"),
}


def detect_encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in start:
        for encoding, zeros, others in (
            ("le", start[1::2], start[::2]),
            ("be", start[::2], start[1::2]),
        ):
            if zeros.count(0) > 0.9 * len(zeros) and b"\0" not in others:
                return f"utf-16-{encoding}"
        raise NotARecordingError("it is binary, not text; give it the suffix of its real format")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


@contextlib.contextmanager
def open_text(binary: IO[bytes]) -> Iterator[IO[str]]:
    with binary:
        encoding = detect_encoding(binary.read(1 << 16))
        binary.seek(0)
        yield io.TextIOWrapper(binary, encoding, errors="replace")


def is_comment(line: str) -> bool:
    return line.startswith(("#", "%")) and not SPREADSHEET_ERROR.match(line)


def is_blank(line: str) -> bool:
    """Spreadsheets write an empty row as its delimiters, but pandas a lone gap as two quotes."""
    return line.strip() != '""' and not line.strip(' \t\r\n,;|"`\x1a\u00a0\ufeff')


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return (
            line.split() if delimiter == WHITESPACE else [f.strip() for f in line.split(delimiter)]
        )
    return [
        f.strip()
        for f in next(csv.reader([line.strip("\r\n ")], delimiter=delimiter, skipinitialspace=True))
    ]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_meant_as_number(cell: str) -> bool:
    """Also what will be refused with its line, and must not pass for a name or a text column."""
    return is_number(cell.strip("()").removesuffix("-")) or bool(SPREADSHEET_ERROR.match(cell))


def to_float(cell: str, decimal: str) -> float:
    """Raises ValueError for anything but a number written with this decimal mark."""
    if cell.lower() in MISSING:
        return float("nan")
    cell = cell.replace("−", "-")
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-\d{decimal}]", "", cell)
    if "_" in cell or (decimal == "," and "." in cell):
        raise ValueError(cell)
    return float(cell.replace(decimal, "."))
