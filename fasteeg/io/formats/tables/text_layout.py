"""How a text table is written, from its first lines: delimiter, decimal mark, names and units."""

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...._core.channels import is_electrode, microvolts_per
from ...._core.classifier import CLOCK, TRIGGER, by_name, is_named_as_eeg, may_be_eeg
from ...._core.errors import InputError
from .cells import MISSING, WHITESPACE, Line, is_comment, is_meant_as_number, is_number, split
from .table import PER_SECOND, TIME_OF_DAY, Column, Kind, split_unit

_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_LOOKED_BACK = 32
_CAPTION = re.compile(r"[#%/ ]*([A-Za-z ]{1,30}[:=]\s)?\s*")
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_DIGIT = re.compile(r"\d")
_OPENBCI_CARD = re.compile(r"[0-9A-F]{2}(,[0-9A-F]{6}){8}")
_PROBED_LINES = 8
_MOST_OPTIONAL = 4


class Header(NamedTuple):
    names: list[str] | None = None
    units: Sequence[str] = ()
    stray: Line | None = None  # the line above the data, if it does not give the names


def _n_eeg_names(cells: Sequence[str]) -> int:
    return sum(is_named_as_eeg(split_unit(cell)[0]) for cell in cells)


def _counts_columns(cells: list[str], below: list[tuple[int, list[str]]]) -> bool:
    """pandas heads unnamed columns 0, 1, 2."""
    counted = cells[1:] if cells[0] == "" else cells
    if counted not in ([str(i + first) for i in range(len(counted))] for first in (0, 1)):
        return False
    if cells[0] == "":
        return True
    is_whole = [re.fullmatch(r"[-+]?\d+", cell) for _, row in below[:8] for cell in row]
    return len(counted) > 3 or (len(counted) > 1 and not any(is_whole))


def _first_row_under_names(lines: list[Line], start: int, delimiter: str) -> int:
    """Rows that hold a remark or an event are data too, if they lie under the channels' names."""
    between: list[list[str]] = []
    for index in reversed(range(max(start - _LOOKED_BACK, 0), start)):
        cells = split(lines[index][1], delimiter)
        if between and (eeg := [i for i, cell in enumerate(cells) if _n_eeg_names([cell])]):
            values = [row[i] if i < len(row) else "?" for row in between for i in eeg]
            is_data = all(is_number(value) or value.lower() in MISSING for value in values)
            return index + 1 if is_data else start
        if is_comment(lines[index][1]) or not any(cell[:1].isdigit() for cell in cells):
            break
        between.append(cells)
    return start


def _refuse_data(above: list[Line], delimiter: str, n_columns: int) -> None:
    for number, text in above:
        cells = split(text, delimiter)
        numbers = [cell for cell in cells if is_number(cell)]
        is_mostly_numbers = len(cells) == n_columns < 2 * len(numbers) + 1
        is_last_row = number == above[-1][0] and is_mostly_numbers and not is_comment(text)
        if len(numbers) == len(cells) or (is_last_row and not all(map(str.isdecimal, numbers))):
            raise InputError(
                f"line {number} looks like data but does not match the {n_columns} columns below "
                "it; mend or remove it"
            )


def _cells(text: str, delimiter: str, n_columns: int) -> list[str]:
    first, *others = split(text, delimiter) or [""]
    row = [first.lstrip("#% "), *others]
    row = [cell[1:-1] if cell[:1] == cell[-1:] == "'" else cell for cell in row]  # as PhysioNet's
    if not row[0] and (len(row) == n_columns + 1 or (first and delimiter == " ")):
        row = row[1:]
    return row if any(row[n_columns:]) else row[:n_columns]


def _units(row: list[str]) -> list[str] | None:
    bare = [cell.strip("[]()") for cell in row]
    is_unitless = all(unit in ("", "-", *PER_SECOND) for unit in bare)
    return bare if is_unitless or any(map(microvolts_per, bare)) else None


def _numbers_rows(cells: list[str]) -> bool:
    if not all(map(is_number, cells)):
        return True
    values = [float(cell) for cell in cells if re.fullmatch(r"\d+(\.\d*)?", cell)]
    return len(values) == len(cells) and all(a < b for a, b in itertools.pairwise(values))


def _fitted(row: list[str], filled: list[list[str]]) -> list[str] | None:
    """A name for each column, if the difference in number has a plain cause."""
    missing = len(filled) - len(row)
    if missing < 0:
        is_optional = not any(map(may_be_eeg, filter(None, row[len(filled) :])))
        return row if is_optional and _n_eeg_names(row) else None
    if missing and (len(row) < 2 and not _n_eeg_names(row)):
        return None
    if not any(filled[len(row) :]):
        return [*row, *[""] * missing]  # the rows end in a delimiter
    # R leaves out the name of its row numbers.
    return ["", *row] if missing == 1 and _numbers_rows(filled[0]) else None


def _spellings(text: str) -> Iterator[list[str]]:
    """A header may have a caption, or another delimiter than its rows."""
    bare = _CAPTION.sub("", text, count=1).strip()
    yield from (split(bare, delimiter) for delimiter in _DELIMITERS)
    yield re.split(r"\s{2,}", bare)
    yield re.findall(r"\S+(?: [(\[]\w+[)\]])?", bare)


def names_channels(text: str) -> bool:
    """Whether a line that could not be matched to the columns was meant to name them."""
    return any(_n_eeg_names(row) > max(1, len(row) / 3) for row in _spellings(text))


def _find_header(above: list[Line], delimiter: str, filled: list[list[str]]) -> Header:
    """`filled` holds some of the cells of each column."""
    if not above:
        return Header()
    n_columns, text = len(filled), above[-1][1]
    _refuse_data(above, delimiter, n_columns)
    rows = [_cells(line, delimiter, n_columns) for _, line in above[-4:]]
    full = list(itertools.takewhile(lambda row: len(row) == n_columns, reversed(rows)))
    # Rows of units, types or gains may lie between the names and the data.
    for depth, row in enumerate(full[1:], 1):
        units = next(filter(None, map(_units, full[:depth])), None)
        # A remark may number the channels that the line below it names.
        is_outranked = (
            not units and is_comment(above[-1 - depth][1]) and by_name(full[0][0]) is CLOCK
        )
        is_names = _n_eeg_names(row) > 1 or (units and len(full) == depth + 1)
        if is_names and not is_outranked and not _n_eeg_names(full[0]):
            return Header(row, units or ())
    if len(full) > 1 and (units := _units(full[0])):
        return Header(full[1], units)
    if n_columns == 1:
        return Header(full[0] if full else [text.strip().lstrip("#% ")])
    if n_columns > 2 and not any(rows[-1][1:]) and not names_channels(text):
        return Header(stray=above[-1])  # a title, perhaps padded by a spreadsheet
    is_remark = is_comment(text) and any(map(is_number, rows[-1])) and _n_eeg_names(rows[-1]) < 2
    if not is_remark and (names := _fitted(rows[-1], filled)):
        return Header(names)
    for row in _spellings(text):
        if _n_eeg_names(row) > max(1, len(row) / 3) and (names := _fitted(row, filled)):
            return Header(names)
    return Header(stray=above[-1])


class Layout(NamedTuple):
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
        d for d in _DELIMITERS if sum(d in line.strip(" \r\n") for line in probe) > len(probe) / 2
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


def _kind(name: str, cells: list[str]) -> Kind:
    """From a column's name and the cells that it fills in some rows."""
    if by_name(name) is TRIGGER and all(c.removesuffix(".0").isdigit() for c in cells):
        return "text"  # words may follow the codes
    if not cells:
        is_measure = any(map(is_named_as_eeg, [name, *re.split(r"\W|_", name)]))
        return "number" if is_measure or not name else "text"  # which may yet turn into numbers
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
    start = _first_row_under_names(lines, _first_row(lines, delimiter, widths, filled), delimiter)

    # Most files need no more than their first rows split.
    has_quotes = has_commas and any('"' in text for _, text in lines[start:])
    depth = len(lines) if has_quotes or (has_commas and delimiter != ",") else start + _PROBED_LINES
    rows = [(number, split(text, delimiter)) for number, text in lines[start:depth]]
    header = _find_header(lines[:start], delimiter, filled)
    if header.names is None and len(rows) > 1 and _counts_columns(rows[0][1], rows[1:]):
        header, start, rows = Header(rows[0][1]), start + 1, rows[1:]
    names = header.names or [""] * widths[-1]
    units = [*header.units, *[""] * len(names)]
    found = [
        Column(name, units[i], _kind(name, filled[i] if i < len(filled) else []))
        for i, name in enumerate(names)
    ]
    for column in found[widths.start :]:
        column.is_optional = True
    decimal = decimal or _decimal(rows, delimiter)
    preamble = [text for _, text in lines[:start]]
    return Layout(delimiter, decimal, lines[start][0], found, widths.start, header, preamble)
