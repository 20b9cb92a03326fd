"""The exports of known headsets: how each is recognised, and what its maker says it holds."""

import contextlib
import dataclasses
import re
from collections import deque
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np

from ...._core.arrays import Array
from ...._core.channels import is_electrode
from ...._core.classifier import TRIGGER, by_name, counting_step, may_be_eeg, unix_unit
from ...._core.errors import InputError
from ...spool import Spool
from ...stream import Events, group_events, numbered_channels
from .table import Table
from .text import chunks_of


class Device(NamedTuple):
    name: str
    # Patterns for whole column names. Each of `signature` must match one.
    signature: tuple[str, ...]
    eeg: str
    rates: tuple[float, ...] = ()  # one is taken if the file's clock agrees
    has_one_rate: bool = False  # or even if there is no clock
    unit: str = "µV"
    microvolts_per_count: float | None = None  # for files that hold whole numbers
    has_useful_clock: bool = True

    def is_eeg(self, name: str) -> bool:
        # Users rename columns after what they connected.
        return is_electrode(name) or (bool(re.fullmatch(self.eeg, name, re.I)) and may_be_eeg(name))


_SITE = r"(?!X\d)[a-z]{1,3}(\d{1,2}|z)"
_MUSE = r"(TP9|AF7|AF8|TP10)"
_NEUROSKY = r"(eeg.?)?raw.?(eeg|value|data|wave)?"

_OPENBCI = Device("OpenBCI", (r"EXG Channel \d+",), r"EXG Channel \d+|ch\d+")
_UNICORN = Device(
    "Unicorn", ("EEG ?8", "Battery ?Level|BAT", "Counter|CNT"), r"(EEG ?|ch)\d", (250,), True
)
_ENOBIO = Device("Enobio", (), r"(?!column ).*", (500,), unit="nV")
MIND_MONITOR = Device(
    "Mind Monitor", ("TimeStamp", f"(RAW|Delta).{_MUSE}"), f"RAW.{_MUSE}", (256, 220, 500)
)
_WITH_NAMES = (
    *(_OPENBCI, MIND_MONITOR, _UNICORN),
    Device("muse-lsl", ("timestamps", "TP9", "AF7", "AF8", "TP10"), _MUSE, (256,)),
    Device("EmotivPRO", ("EEG.Counter",), f"EEG.{_SITE}", (128, 256)),
    # Its seconds and milliseconds are in two columns.
    Device("Emotiv TestBench", ("COUNTER", "INTERPOLATED", "AF3"), _SITE, has_useful_clock=False),
    Device("DSI-Streamer", ("ADC.?Status", "ADC.?Sequence"), f"({_SITE}|LE)(-.+)?", (300, 600)),
    Device(
        "NeuroSky",
        ("attention", "meditation", _NEUROSKY),
        _NEUROSKY,
        (512,),
        microvolts_per_count=1.8 / 4096 / 2000 * 1e6,
    ),
)
# BrainFlow's files have no header, and end in a Unix time and a marker. By the number of columns:
# the board, its EEG, its counter and its rates. Widths that differing boards share are left out.
_BRAINFLOW = {
    7: ("Muse 2016", range(1, 5), 0, (256, 250)),
    8: ("Muse", range(1, 5), 0, (256, 250)),
    14: ("ANT Neuro", range(1, 9), 0, (512, 2000)),
    15: ("Ganglion", range(1, 5), 0, (200,)),
    19: ("Unicorn", range(8), 15, (250,)),
    24: ("Cyton", range(1, 9), 0, (250, 1000)),
    25: ("Ganglion WiFi", range(1, 5), 0, (1600,)),
    32: ("Cyton Daisy", range(1, 17), 0, (125, 250, 1000)),
    35: ("FreeEEG32", range(1, 33), 0, (512,)),
}
_UNICORN_SENSORS = (
    *(f"EEG {number}" for number in range(1, 9)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
)
# The recorder's versions differ in the order. A file may end before any column after the flag.
_UNICORN_LAYOUTS = (
    (*_UNICORN_SENSORS, "Battery Level", "Counter", "Validation Indicator", "Trigger"),
    (*_UNICORN_SENSORS, "Battery Level", "Counter", "Validation Indicator", "DT", "Trigger"),
    (*_UNICORN_SENSORS, "Counter", "Battery Level", "Validation Indicator", "DT", "Trigger"),
)
_MOST_COLUMNS = 400


class Export(NamedTuple):
    table: Table
    device: Device | None = None


def _renamed(table: Table, names: dict[int, str]) -> Table:
    columns = [
        dataclasses.replace(column, name=names.get(i, f"column {i + 1}"))
        for i, column in enumerate(table.columns)
    ]
    return dataclasses.replace(table, columns=columns)


def _numbered(places: Sequence[int]) -> dict[int, str]:
    return dict(zip(places, numbered_channels(len(places)), strict=True))


def _most_that_fit(counts: Sequence[int], room: int) -> int:
    return max((count for count in counts if count <= room), default=room)


def _counts(column: Array) -> bool:
    return counting_step(column) in (1, 2)


def _old_openbci(table: Table, head: Array) -> Export:
    """A counter, the EEG, perhaps an accelerometer or other inputs, and perhaps the time."""
    if len(head) > 1 and not np.nan_to_num(head[0]).any():  # in the place of column names
        rows, left_out = table.rows, table.left_out | {"row 1": "holds only zeros"}
        table = dataclasses.replace(table, n_rows=table.n_rows - 1, left_out=left_out)
        table.rows = lambda start, stop: rows(start + 1, stop + 1)
    numeric = table.of_kind("number")
    clocks = [
        *table.of_kind("time"),
        *(i for i in numeric if i < head.shape[1] and unix_unit(head[-1, i])),
    ]
    room = len([i for i in numeric[1:] if i not in clocks])
    stated = re.search(r"Number of channels *= *(\d{1,3})", "".join(table.preamble))
    count = min(int(stated[1]), room) if stated else _most_that_fit((4, 8, 16), room)
    names = {0: "Sample Index"} | _numbered(range(1, count + 1))
    names |= dict(zip(reversed(clocks), ("Timestamp", "Time"), strict=False))
    return Export(_renamed(table, names), _OPENBCI)


def _brainflow(table: Table, head: Array) -> Export | None:
    first = int(not table.names[0] and bool(table.names[-1]))  # pandas adds its row numbers
    width = head.shape[1] - first
    for has_marker in (True, False):  # early versions end in the time
        board, clock = _BRAINFLOW.get(width + (not has_marker)), first + width - 1 - has_marker
        if board is None or unix_unit(head[0, clock]) != 1:
            continue
        name, eeg, place, rates = board
        counter = head[:, first + place]
        is_counter = not (counter % 1 > 0).any() and (np.diff(counter) >= 0).mean() > 0.8
        wraps = _counts(counter) and (np.diff(counter) < 0).any()
        if is_counter and (np.mean(head[:, -1] == 0) > 0.5 if has_marker else wraps):
            names = {0: "Row"} | _numbered([first + i for i in eeg])
            names |= {first + place: "Sample Index", clock: "Timestamp", clock + 1: "Marker"}
            return Export(_renamed(table, names), Device(f"BrainFlow {name}", (), r"ch\d+", rates))
    return None


def _unicorn(table: Table, head: Array, file_name: str) -> Export | None:
    """The recorder can also save the EEG alone or with the trigger. Then only its name tells."""
    if head.shape[1] in (8, 9) and re.search("Unicorn(RawData)?Recorder", file_name):
        return Export(_renamed(table, _numbered(range(8)) | {8: "Trigger"}), _UNICORN)
    for names in _UNICORN_LAYOUTS:
        places = list(map(names.index, ("Battery Level", "Counter", "Validation Indicator")))
        if places[-1] < head.shape[1] <= len(names):
            charge, counter, valid = head[:, places].T
            is_charge = charge.min() >= 0 and charge.max() <= 100
            if _counts(counter) and is_charge and np.isin(valid, (0, 1)).all():
                return Export(_renamed(table, dict(enumerate(names))), _UNICORN)
    return None


def enobio(table: Table, info: str) -> Export:
    """EEG, perhaps other sensors, a marker and the time. The .info file beside it names them."""
    room = len(table.columns) - 2
    stated = re.search(r"Number of EEG channels: *(\d{1,3})", info)
    count = int(stated[1]) if stated else _most_that_fit((8, 20, 32), room)
    if not 0 < count <= room or not unix_unit(table.rows(0, 1)[0, -1]):
        raise InputError(
            "an .easy file holds its channels, a marker and a Unix time, but this one does not; "
            "check it against its .info file, or give it the suffix .txt"
        )
    names = _numbered(range(count)) | {room: "Marker", room + 1: "Timestamp"}
    montage = re.findall(r"^\s*Channel (\d{1,3}): *(\S+)", info, re.MULTILINE)
    if len(montage) == count:
        names |= {i: name for i, (_, name) in enumerate(montage)}
    table = _renamed(table, names)
    table.preamble = [line for line in info.splitlines() if line.startswith("EEG sampling rate")]
    return Export(table, _ENOBIO)


def _with_testbench_names(table: Table) -> Table:
    """TestBench lists the names in one cell of its first line."""
    listed = re.search(r"labels: *(COUNTER [^,;\t\n\"]*)", "".join(table.preamble[:2]))
    if not listed:
        return table
    names = listed[1].split()
    if not 0 <= len(table.columns) - len(names) <= 1:
        raise InputError(
            f"the first line names {len(names)} columns, but the rows have {len(table.columns)}; "
            "mend its list of labels"
        )
    return dataclasses.replace(_renamed(table, dict(enumerate(names))), left_out={})


def with_late_markers(text: IO[str]) -> Iterator[list[str]]:
    """muse-lsl adds a cell to every row once a marker has come, but no name to its header."""
    header = text.readline(1024)
    n_commas, may_widen = header.count(","), re.match(r"timestamps,TP9,(?!.*Marker)", header)
    widens = may_widen and any(line.count(",") > n_commas for line in deque(text, 2))
    text.seek(0)

    def padded(line: str) -> str:
        cell = "Marker" if line == header else "0"
        return f"{line.rstrip()},{cell}\n" if line.count(",") == n_commas else line

    return (list(map(padded, chunk)) if widens else chunk for chunk in chunks_of(text))


def recognise(table: Table, file_name: str = "") -> Export:
    if not 1 < len(table.columns) <= _MOST_COLUMNS:
        return Export(table)
    table = _with_testbench_names(table)
    if any(name and not name.isdecimal() for name in table.names):
        names = "\n".join(table.names)
        fits = (
            d for d in _WITH_NAMES if all(re.search(f"(?im)^({p})$", names) for p in d.signature)
        )
        return Export(table, next(fits, None))
    head = table.rows(0, min(table.n_rows, 1024))
    head = head[:, :-1] if np.isnan(head[:, -1]).all() else head  # the rows end in a delimiter
    with np.errstate(all="ignore"):
        if any(re.match(r'"?%(OpenBCI|OBCI)', line) for line in table.preamble):
            return _old_openbci(table, head)
        known = len(head) > 1 and (_brainflow(table, head) or _unicorn(table, head, file_name))
    return known or Export(table)


def without_event_rows(
    table: Table, eeg: list[int], stack: contextlib.ExitStack
) -> tuple[Table, Events]:
    """Mind Monitor gives an event a row of its own. It falls on the sample that follows."""
    markers = [i for i, name in enumerate(table.names) if by_name(name) is TRIGGER]
    spool = stack.enter_context(contextlib.closing(Spool(len(table.columns))))
    names: list[str] = []
    onsets: list[int] = []
    for block in table.blocks():
        is_sample = ~np.isnan(block[:, eeg]).all(axis=1)
        samples = spool.n_rows + np.cumsum(is_sample)
        for index in markers:
            for row in np.flatnonzero(~is_sample & ~np.isnan(block[:, index])):
                names.append(table.columns[index].spelled(block[row, index]))
                onsets.append(samples[row])
        spool.append(block[is_sample])
    if not spool.n_rows:
        raise InputError("the file holds events but no samples; check the recorder's settings")
    events = group_events(names, np.minimum(onsets, spool.n_rows - 1))
    return dataclasses.replace(table, rows=spool.rows, n_rows=spool.n_rows), events
