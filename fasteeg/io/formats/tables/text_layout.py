"""Work out how a text table is written, from its first lines."""

import contextlib
import itertools
import re
from collections import Counter
from dataclasses import dataclass

from ...._core.channels import is_electrode
from ...._core.classifier import TRIGGER, by_name, may_be_eeg
from ...._core.errors import InputError
from .cells import (
    DELIMITERS,
    MISSING,
    WHITESPACE,
    Line,
    is_comment,
    is_meant_as_number,
    is_number,
    split,
)
from .header import Header, counts_columns, find_header, first_row_under_names, names_channels
from .table import TIME_OF_DAY, Column, Kind

_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_DIGIT = re.compile(r"\d")
_OPENBCI_CARD = re.compile(r"[0-9A-F]{2}(,[0-9A-F]{6}){8}")
_PROBED_LINES = 8
_MOST_OPTIONAL = 4


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str
    first_line: int  # of the data
    columns: list[Column]
    n_required: int  # a row may end before the other columns
    header: Header
    preamble: list[str]


def _delimiter(probe: list[str], decimal: str | None) -> str:
    def share_of_numbers(delimiter: str) -> float:
        cells = [cell for line in probe for cell in split(line, delimiter) if cell]
        # `1,` is the start of `1, 2`, not a number.
        plain = [c for c in cells if is_number(c) and c[-1] != "," and " " not in c]
        return len(plain) / max(len(cells), 1)

    present = [
        d for d in DELIMITERS if sum(d in line.strip(" \r\n") for line in probe) > len(probe) / 2
    ]
    if decimal == "," and not any('"' in line for line in probe):
        present = [d for d in present if d != ","]
    return max(present, key=share_of_numbers, default=WHITESPACE)


def _is_one_column_of_decimal_commas(lines: list[Line]) -> bool:
    """Tell `1,5` from two columns, or say that nothing in the file does."""
    texts = [text.strip() for _, text in lines]
    start = next((i for i, text in enumerate(texts) if is_number(text.partition(",")[0])), 0)
    pairs = [text.partition(",") for text in texts[start:]]
    if not all(re.fullmatch(r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?", text) for text in texts[start:]):
        return False
    if start and "," in texts[start - 1]:
        return False
    if any(
        re.fullmatch(r"[-−]0", whole) or re.match(r"0\d|.*[eE]", part) for whole, _, part in pairs
    ):
        return True
    n_whole = sum(not comma for _, comma, _ in pairs[:-1])
    if n_whole == len(pairs) - 1 and not pairs[-1][1]:
        return False
    if n_whole > 1 or (start and len(texts[start - 1].split()) <= 2):
        return True
    if [whole for whole, _, _ in pairs] in (
        [str(i + first) for i in range(len(pairs))] for first in (0, 1)
    ):
        return False
    number, text = next(line for line in lines[start:] if "," in line[1])
    raise InputError(
        f"line {number}: {text.strip()!r} may be one number or two; pass --decimal , for one "
        "column of decimal commas, or --decimal . for two columns"
    )


def _decimal(rows: list[tuple[int, list[str]]], delimiter: str) -> str:
    cells = [(n, c) for n, row in rows for c in row if "," in c and is_number(c)]
    if not cells:
        return "."
    for _, cell in cells:
        if "." in cell:
            return "," if cell.rindex(",") > cell.rindex(".") else "."
        if not _EITHER_WAY.fullmatch(cell):
            return "." if cell.count(",") > 1 else ","
    others = [c for _, row in rows for c in row if "." in c and is_number(c)]
    if any(not _EITHER_WAY.fullmatch(cell) for cell in others):
        return "."
    if delimiter == ";" and not others:
        return ","
    raise InputError(
        f"line {cells[0][0]}: the comma in {cells[0][1]!r} may mark decimals or thousands; "
        "pass --decimal , or --decimal ."
    )


def _widths(lines: list[str], probed: list[list[str]], delimiter: str) -> range:
    """The numbers of cells that a row may have. Loggers add slower sensors to some rows only."""
    usual = Counter(map(len, reversed(probed))).most_common(1)[0][0]
    if delimiter != WHITESPACE and 2 < usual < len(lines):
        counts = Counter(line.count(delimiter) + 1 for line in lines if '"' not in line)
        for width in range(usual + _MOST_OPTIONAL, usual, -1):
            if counts[width] > 2:
                return range(usual, width + 1)
    return range(usual, usual + 1)


def _before_rows_widen(lines: list[Line]) -> list[Line]:
    """muse-lsl adds a cell to every row once a marker has come, but no name to its header."""
    widths = [text.count(",") for _, text in lines]
    start = widths.index(widths[-1])
    is_step = set(widths[:start]) == {widths[-1] - 1} and len(set(widths[start:])) == 1
    return lines[:start] if is_step and start > 2 and names_channels(lines[0][1]) else lines


def _kind(name: str, cells: list[str]) -> Kind:
    """From a column's name and the cells that it fills in some rows."""
    if by_name(name) is TRIGGER and all(c.removesuffix(".0").isdigit() for c in cells):
        return "text"  # words may follow the codes
    if not cells:
        is_measure = may_be_eeg(name) or any(map(is_electrode, re.split(r"\W|_", name)))
        return "number" if is_measure else "text"
    with contextlib.suppress(ValueError):  # a file with a row per channel has very many columns
        sum(map(float, cells))
        return "number"
    if all(map(TIME_OF_DAY.search, cells)):
        return "time"
    n_numbers = sum(map(is_meant_as_number, cells))
    return "number" if 2 * n_numbers >= len(cells) or is_electrode(name) else "text"


def _first_row(lines: list[Line], delimiter: str, widths: range, filled: list[list[str]]) -> int:
    numeric = [i for i, cells in enumerate(filled) if cells and _kind("", cells) == "number"]
    for index, (_, text) in enumerate(lines):
        cells = split(text, delimiter)
        if len(cells) in widths and not is_comment(text):
            values = [cells[i] for i in numeric]
            is_valid = all(is_meant_as_number(c) or c.lower() in MISSING for c in values)
            if is_valid and (any(values) or (numeric and len(cells) == 1)):
                return index
    raise InputError("the file holds a header but no numbers; is this a table of samples?")


def detect_layout(lines: list[Line], decimal: str | None) -> Layout:
    """`lines` are the first that are not blank."""
    lines = lines and _before_rows_widen(lines)
    numeric = [text for _, text in lines if _DIGIT.search(text) and not is_comment(text)]
    if not numeric:
        raise InputError("the file holds no numbers" if lines else "the file is empty")
    probe = numeric[-_PROBED_LINES:]
    if _OPENBCI_CARD.match(probe[0]) and re.search("[A-DF]", "".join(probe)):
        raise InputError(
            "this is an OpenBCI card's hexadecimal log, which does not state its gain; "
            "convert it with the OpenBCI GUI"
        )
    delimiter = _delimiter(probe, decimal)
    has_commas = any("," in text for text in numeric)
    may_be_one = has_commas and decimal is None and delimiter in (",", WHITESPACE)
    if may_be_one and _is_one_column_of_decimal_commas(lines):
        delimiter, decimal = WHITESPACE, ","
    probed = [split(text, delimiter) for text in probe]
    widths = _widths(numeric, probed, delimiter)
    columns = zip(*(row for row in probed if len(row) == widths.start), strict=True)
    filled = [[cell for cell in column if cell.lower() not in MISSING] for column in columns]
    start = first_row_under_names(lines, _first_row(lines, delimiter, widths, filled), delimiter)

    # Most files need no more than their first rows split.
    has_decimal_commas = has_commas and (
        delimiter != "," or any('"' in text for _, text in lines[start:])
    )
    depth = len(lines) if has_decimal_commas else start + _PROBED_LINES
    rows = [(number, split(text, delimiter)) for number, text in lines[start:depth]]
    header = find_header(lines[:start], delimiter, filled)
    if header.names is None and len(rows) > 1 and counts_columns(rows[0][1], rows[1:]):
        header, start, rows = Header(rows[0][1]), start + 1, rows[1:]
    names = header.names or [""] * widths[-1]
    found = [
        Column(name, unit, _kind(name, cells))
        for name, unit, cells in zip(
            names,
            itertools.chain(header.units, itertools.repeat("")),
            itertools.chain(filled, itertools.repeat([])),
            strict=False,
        )
    ]
    for column in found[widths.start :]:
        column.is_optional = True
    decimal = decimal or _decimal(rows, delimiter)
    preamble = [text for _, text in lines[:start]]
    return Layout(delimiter, decimal, lines[start][0], found, widths.start, header, preamble)
