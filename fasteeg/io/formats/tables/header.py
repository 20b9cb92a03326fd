"""The names and units of a text table's columns, from the lines above its data."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...._core.channels import microvolts_per
from ...._core.classifier import CLOCK, by_name, is_named_as_eeg, may_be_eeg
from ...._core.errors import InputError
from .cells import DELIMITERS, MISSING, Line, is_comment, is_number, split
from .table import PER_SECOND, split_unit

_LOOKED_BACK = 32
_CAPTION = re.compile(r"[#%/ ]*([A-Za-z ]{1,30}[:=]\s)?\s*")


class Header(NamedTuple):
    names: list[str] | None = None
    units: Sequence[str] = ()
    stray: Line | None = None  # the line above the data, if it does not give the names


def n_eeg_names(cells: Sequence[str]) -> int:
    return sum(is_named_as_eeg(split_unit(cell)[0]) for cell in cells)


def counts_columns(cells: list[str], below: list[tuple[int, list[str]]]) -> bool:
    """pandas heads unnamed columns 0, 1, 2."""
    counted = cells[1:] if cells[0] == "" else cells
    if counted not in ([str(i + first) for i in range(len(counted))] for first in (0, 1)):
        return False
    if cells[0] == "":
        return True
    is_whole = [re.fullmatch(r"[-+]?\d+", cell) for _, row in below[:8] for cell in row]
    return len(counted) > 3 or (len(counted) > 1 and not any(is_whole))


def first_row_under_names(lines: list[Line], start: int, delimiter: str) -> int:
    """Rows that hold a remark or an event are data too, if they lie under the channels' names."""
    between: list[list[str]] = []
    for index in reversed(range(max(start - _LOOKED_BACK, 0), start)):
        cells = split(lines[index][1], delimiter)
        if between and (eeg := [i for i, cell in enumerate(cells) if n_eeg_names([cell])]):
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
        return row if is_optional and n_eeg_names(row) else None
    if missing and (len(row) < 2 and not n_eeg_names(row)):
        return None
    if not any(filled[len(row) :]):
        return [*row, *[""] * missing]  # the rows end in a delimiter
    # R leaves out the name of its row numbers.
    return ["", *row] if missing == 1 and _numbers_rows(filled[0]) else None


def _spellings(text: str) -> Iterator[list[str]]:
    """A header may have a caption, or another delimiter than its rows."""
    bare = _CAPTION.sub("", text, count=1).strip()
    yield from (split(bare, delimiter) for delimiter in DELIMITERS)
    yield re.split(r"\s{2,}", bare)
    yield re.findall(r"\S+(?: [(\[]\w+[)\]])?", bare)


def names_channels(text: str) -> bool:
    """Whether a line that could not be matched to the columns was meant to name them."""
    return any(n_eeg_names(row) > max(1, len(row) / 3) for row in _spellings(text))


def find_header(above: list[Line], delimiter: str, filled: list[list[str]]) -> Header:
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
        is_names = n_eeg_names(row) > 1 or (units and len(full) == depth + 1)
        if is_names and not is_outranked and not n_eeg_names(full[0]):
            return Header(row, units or ())
    if len(full) > 1 and (units := _units(full[0])):
        return Header(full[1], units)
    if n_columns == 1:
        return Header(full[0] if full else [text.strip().lstrip("#% ")])
    if n_columns > 2 and not any(rows[-1][1:]) and not names_channels(text):
        return Header(stray=above[-1])  # a title, perhaps padded by a spreadsheet
    is_remark = is_comment(text) and any(map(is_number, rows[-1])) and n_eeg_names(rows[-1]) < 2
    if not is_remark and (names := _fitted(rows[-1], filled)):
        return Header(names)
    for row in _spellings(text):
        if n_eeg_names(row) > max(1, len(row) / 3) and (names := _fitted(row, filled)):
            return Header(names)
    return Header(stray=above[-1])
