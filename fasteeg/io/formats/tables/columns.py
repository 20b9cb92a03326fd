"""A table with a row per instant, as a recording."""

import contextlib
import re

import numpy as np

from ...._core.arrays import Array
from ...._core.channels import LONGEST_NAME, microvolts_per
from ...._core.classifier import CLOCK, Channel, Samples, by_name, unix_unit
from ...._core.errors import InputError
from ...._core.timeline import Gap
from ...stream import Events, ReadOptions, Stream, group_events
from ...triggers import Steps, find_steps
from ..signals import Choice
from .devices import MIND_MONITOR, Device, Export, without_event_rows
from .shapes import TRIAL
from .table import PER_SECOND, Table
from .timing import Timing, timing, warn_of_joins

_UNIT = re.compile(r"(?<![a-z])units?\s*[:=,;\t][\s:=,;\"]{0,8}(\w+)[\s,;\"]*$", re.I)
_CONDITION = re.compile(r"condition|event|marker|label|class|(trial|event)[ _]type", re.I)
_TRIGGER_LINE = re.compile(r"d?tri?g|sti|status|ttl", re.I)
_SHORTEST_RECORDING = 32  # rows, among several in one table


def _usual_unit(table: Table, device: Device | None) -> str:
    """The one in a line such as `# Units: mV`, or else the device's."""
    found = (_UNIT.search(line[:LONGEST_NAME]) for line in table.preamble)
    units = {match[1] for match in found if match and microvolts_per(match[1])}
    return units.pop() if len(units) == 1 else device.unit if device else ""


def _channels(table: Table, device: Device | None, options: ReadOptions) -> list[Channel]:
    usual, channels = "" if options.unit else _usual_unit(table, device), []
    for column in table.columns:
        unit = (column.unit if microvolts_per(column.unit) else usual).replace("uV", "µV")
        channel = Channel(column.name, unit, flaw="is only in some rows" * column.is_optional)
        if column.kind != "number" or column.unit.lower() in PER_SECOND:
            channel = channel._replace(type="text" if column.kind == "text" else "time")
        elif device and device.is_eeg(column.name):
            channel = channel._replace(type="eeg")
        elif device:
            channel = Channel(column.name, type="misc", flaw=f"is not EEG in {device.name} files")
        channels.append(channel)
    # pandas and R give their row numbers no name.
    is_index = not table.names[0] and len(channels) > 1 and all(table.names[1:3])
    if is_index and not (table.is_turned or channels[0].type or unix_unit(table.rows(0, 1)[0, 0])):
        channels[0] = Channel("", type="index")
    return channels


def _column_events(table: Table, index: int) -> Steps | Events | None:
    """A trigger line holds bits that come and go. A marker is a new event with each new value."""
    column, read = table.columns[index], table.column(index)
    shift = int(column.kind == "text")  # so that the first label differs from an empty cell
    steps = find_steps(lambda start, stop: read(start, stop) + shift, table.n_rows)
    if steps is None or len(steps.values) == 1:
        return steps and {}
    if not shift and (_TRIGGER_LINE.match(column.name) or steps.values[0] < 0):
        return steps
    names = [column.spelled(value - shift) if value else "0" for value in steps.values.tolist()]
    kept = [i for i, name in enumerate(names) if name not in ("0", "0.0")]
    is_openvibe = column.name.lower() == "event id"  # which writes two at one sample as `1:2`
    codes = [
        (code, i) for i in kept for code in (names[i].split(":") if is_openvibe else [names[i]])
    ]
    return group_events([code for code, _ in codes], steps.starts[[i for _, i in codes]])


def _subject_joins(table: Table, choice: Choice) -> list[Gap]:
    """Recordings lie one under another where a column such as `subject` changes."""
    joins = []
    for index in choice.of_role("subject"):
        if (steps := choice.steps(index)) and np.median(steps.lengths) >= _SHORTEST_RECORDING:
            label = f"{table.called(index)} changes"
            joins += [Gap(at, at, "join", label) for at in steps.starts[1:].tolist()]
    return joins


def _trial_length(table: Table, choice: Choice, joins: list[Gap]) -> int | None:
    """Trials lie one under another if time starts again, at even intervals, with each number."""
    index = next((i for i, name in enumerate(table.names) if TRIAL.fullmatch(name)), None)
    steps = None if index is None else choice.steps(index)
    if steps is None or len(steps.starts) < 2 or np.ptp(steps.lengths):
        return None
    length = int(steps.lengths[0])
    first, (last, second) = table.rows(0, 1)[0], table.rows(length - 1, length + 1)
    axes = choice.of_role("clock") + choice.of_role("counter")
    restarts = any(first[i] == second[i] < last[i] for i in axes)
    return length if restarts and all(gap.start % length == 0 for gap in joins) else None


def _as_trials(stream: Stream, table: Table, length: int, found: Timing) -> Stream:
    n_trials, flat = table.n_rows // length, stream.read

    def read(start: int, stop: int) -> Array:
        firsts = range(0, table.n_rows, length)
        return np.stack([flat(first + start, first + min(stop, length)) for first in firsts])

    def events() -> Events:
        for index in (i for i, name in enumerate(table.names) if _CONDITION.fullmatch(name)):
            values = table.column(index)(0, table.n_rows).reshape(n_trials, length)
            if (values == values[:, :1]).all():
                names = list(map(table.columns[index].spelled, values[:, 0]))
                return group_events(names, range(n_trials))
        return {}

    stream.n_times, stream.n_trials, stream.tmin = length, n_trials, found.start
    stream.read, stream.events = read, events
    return stream


def _timing(table: Table, choice: Choice, device: Device | None, given: float | None) -> Timing:
    def rank(i: int) -> tuple[bool, str]:
        return by_name(table.names[i]) is not CLOCK, table.columns[i].kind

    texts, is_useful = table.of_kind("text"), device is None or device.has_useful_clock
    clocks = [i for i in choice.of_role("clock") if is_useful and i not in texts]
    counters = [i for i in choice.of_role("counter") + choice.of_role("subject") if i not in texts]
    found = timing(table, sorted(clocks, key=rank), counters, device, given)
    joins = {gap.start: gap for gap in (*_subject_joins(table, choice), *found.joins)}
    return found._replace(joins=sorted(joins.values()))


def table_stream(export: Export, options: ReadOptions, stack: contextlib.ExitStack) -> Stream:
    (table, device), between = export, Events()
    eeg = [i for i in table.of_kind("number") if device and device.is_eeg(table.names[i])]
    if device and not eeg and options.channels is None:
        raise InputError(
            f"this {device.name} file holds no raw EEG; export it with the raw signal, or name "
            "the columns to use with --channels"
        )
    if device is MIND_MONITOR and table.may_have_empty_rows:
        table, between = without_event_rows(table, eeg or [1], stack)
    samples = Samples(table.n_rows, table.signals)
    choice = Choice(_channels(table, device, options), samples, options, is_table=True)
    found = _timing(table, choice, device, options.sfreq)
    stream = choice.stream(f"{device.name} {table.format}" if device else table.format, found.sfreq)
    stream.left_out |= table.left_out
    per_count = None if options.unit or not device else device.microvolts_per_count
    if per_count and not (samples.read(choice.picks, 0, 1024) % 1).any():
        choice.gains[np.isin(choice.picks, eeg)], stream.unit = per_count, "counts"
    if length := _trial_length(table, choice, found.joins):
        return _as_trials(stream, table, length, found)
    warn_of_joins(found.joins)
    empty = choice.spans(choice.picks, np.isnan) if table.may_have_empty_rows else []
    missing = (Gap(start, stop, "missing", "empty rows") for start, stop in empty)
    stream.gaps = sorted([*missing, *found.joins, *choice.flagged()])
    # Of two columns that always fire together, the one in words comes first and is kept.
    markers = sorted(choice.of_role("trigger"), key=lambda i: table.columns[i].kind != "text")
    events = choice.events({i: _column_events(table, i) for i in markers})
    events |= {name: np.union1d(events.get(name, at), at) for name, at in between.items()}
    stream.events = lambda: events
    return stream
