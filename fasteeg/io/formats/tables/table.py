"""A table from any file, as numbers: text is numbered, and times of day are seconds."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...._core.arrays import Array
from ...._core.channels import LONGEST_NAME, microvolts_per
from ...._core.classifier import is_named_as_eeg
from ...._core.groups import composed
from .cells import MISSING, to_float

Kind = Literal["number", "text", "time"]
Reader = Callable[[int, int], Array]  # from a start to a stop

PER_SECOND = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e3),
    **dict.fromkeys(("us", "µs", "μs", "micros", "microseconds"), 1e6),
    "ns": 1e9,
}
_UNIT_SUFFIX = re.compile(
    r"(.*?)(?:\s*[(\[]([^)\]]*)[)\]]|[ _/]+([^ _/]+)|(?<=[a-z]{4})(Ms|Us|Sec|Millis))"
)
TIME_OF_DAY = re.compile(r"(?<!\d)(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?")
_BLOCK_CELLS = 1 << 19
_MOST_LABELS = 1 << 17
_HALF_DAY = 43200


@functools.lru_cache(1024)
def split_unit(name: str) -> tuple[str, str]:
    """`Fz (mV)` is Fz, in mV. A name with no known unit stays whole."""
    if len(name) < LONGEST_NAME and (match := _UNIT_SUFFIX.fullmatch(name)):
        unit = (match[2] or match[3] or match[4] or "").strip()
        is_time = unit.lower() in PER_SECOND and not is_named_as_eeg(match[1])
        if match[1] and (microvolts_per(unit) or is_time):
            return match[1], unit
    return name, ""


@dataclass
class Column:
    name: str = ""
    unit: str = ""
    kind: Kind = "number"
    labels: Sequence[str] = ()  # a text column holds places in this
    is_optional: bool = False  # most rows end before it

    def __post_init__(self) -> None:
        if self.name:
            self.name, own_unit = split_unit(self.name)
            self.unit = own_unit or self.unit

    def spelled(self, value: float) -> str:
        if np.isnan(value):
            return ""
        return self.labels[int(value)] if self.kind == "text" else code_name(value)


def code_name(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else repr(float(value))


@dataclass
class Table:
    columns: list[Column]
    n_rows: int
    rows: Reader  # (row, column), with NaN for an empty cell
    format: str = ""
    preamble: Sequence[str] = ()
    left_out: dict[str, str] = field(default_factory=dict)
    may_have_empty_rows: bool = False
    is_turned: bool = False  # the columns were the file's rows

    @functools.cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def of_kind(self, kind: Kind) -> list[int]:
        return [i for i, column in enumerate(self.columns) if column.kind == kind]

    def title(self, index: int) -> str:
        """What to call a column in a list."""
        return self.columns[index].name or f"{'row' if self.is_turned else 'column'} {index + 1}"

    def called(self, index: int) -> str:
        """The same, within a sentence."""
        name = self.columns[index].name
        return f"column {name!r}" if name else self.title(index)

    def signals(self, picks: list[int], start: int, stop: int) -> Array:
        """Some columns as (channel, time). A few are gathered by blocks, to keep memory flat."""
        if 4 * len(picks) > len(self.columns) or stop <= start:
            return self.rows(start, min(stop, self.n_rows)).T[picks]
        return np.hstack([block.T[picks] for block in self.blocks(start, stop)])

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Array]:
        stop = self.n_rows if stop is None else min(stop, self.n_rows)
        length = max(_BLOCK_CELLS // len(self.columns), 16)
        for first in range(start, stop, length):
            yield self.rows(first, min(first + length, stop))

    def column(self, index: int) -> Reader:
        return lambda start, stop: self.signals([index], start, stop)[0]


def in_memory(values: Array) -> Reader:
    return lambda start, stop: values[start:stop]


class Labels(dict[str, float]):
    """Numbers the cells of a text column. Past a limit it gives up, so that memory stays flat."""

    def __init__(self) -> None:
        super().__init__()
        self.labels: list[str] = []

    def __missing__(self, cell: str) -> float:
        if len(self) >= _MOST_LABELS:
            return np.nan
        if (label := composed(cell.strip())) != cell:
            self[cell] = self[label]
        elif label.lower() in MISSING or label.lower() == "nan":
            self[cell] = np.nan
        else:
            self[cell] = len(self.labels)
            self.labels.append(label)
        return self[cell]

    def __call__(self, cells: Sequence[str]) -> Array:
        return np.fromiter(map(self.__getitem__, cells), float, len(cells))

    def as_numbers(self, decimal: str) -> Array | None:
        """The value of each label and then NaN, if the column held numbers after all."""
        if self.labels and len(self) < _MOST_LABELS:
            with contextlib.suppress(ValueError):
                return np.array([*(to_float(label, decimal) for label in self.labels), np.nan])
        return None


class Seconds:
    """Turns dates and times into seconds. Dates have too many spellings, so only ISO's count."""

    def __init__(self) -> None:
        self._is_iso: bool | None = None
        self._last = np.nan

    def __call__(self, cells: Sequence[str]) -> Array:
        if not cells:
            return np.empty(0)
        if self._is_iso is None:
            self._is_iso = _ISO_TIME.fullmatch(cells[0].strip()) is not None
        if self._is_iso:
            dates = [cell if _ISO_TIME.fullmatch(cell) else "NaT" for cell in map(str.strip, cells)]
            with contextlib.suppress(ValueError):
                elapsed = np.array(dates, "datetime64[us]") - np.datetime64(0, "us")
                return np.asarray(elapsed / np.timedelta64(1, "s"))
            return np.full(len(cells), np.nan)
        found = map(TIME_OF_DAY.search, cells)
        times = np.array([_since_midnight(match) if match else np.nan for match in found])
        # The dial starts again at midnight, and a twelve-hour one at noon as well.
        steps = np.nan_to_num(np.diff(times, prepend=self._last))
        turns = np.rint(-steps / _HALF_DAY)
        times += _HALF_DAY * np.cumsum(turns * (np.abs(steps + turns * _HALF_DAY) < 3600))
        self._last = times[-1]
        return times


def _since_midnight(match: re.Match[str]) -> float:
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))


def with_labels(table: Table, coders: dict[int, Labels], decimal: str = ".") -> Table:
    """Give text columns their labels, or make them numeric if every label is a number."""
    values, coded = {}, table.rows
    for index, coder in coders.items():
        if (numbers := coder.as_numbers(decimal)) is None:
            table.columns[index].labels = coder.labels
        else:
            values[index], table.columns[index].kind = numbers, "number"

    def rows(start: int, stop: int) -> Array:
        block = coded(start, stop)
        for index, numbers in values.items():
            block[:, index] = numbers[np.nan_to_num(block[:, index], nan=-1).astype(int)]
        return block

    table.rows = rows
    return table
