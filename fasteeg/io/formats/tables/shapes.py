"""Bring a table into one shape: a row per instant, and a column per signal."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...._core.arrays import Array
from ...._core.channels import LONGEST_NAME, microvolts_per
from ...._core.classifier import CLOCK, by_name, counting_step, is_named_as_eeg, may_be_eeg
from ...._core.errors import InputError, listing
from ...stream import ReadOptions
from .table import Column, Table, in_memory

_CHOICE = "pass --time-axis 0 if each row is an instant, or 1 if each column is"
_LEAST_SAMPLES = 32
CORNER = 256  # of rows and columns, from which the values are judged
TRIAL = re.compile(r"(trial|epoch)([ _]?(no|nr|id|num(ber)?))?", re.I)
_CHANNEL = re.compile(
    r"(ch|chan(nel)?|sensor|electrode|lead)([ _.]?(name|label|position|id|no|num(ber)?))?", re.I
)
_VALUE = re.compile(r"(.*[ _.])?(value|val|amplitude|voltage|signal|eeg|data|[uµm]v)", re.I)
_MOST_CHANNELS = 1024
_MOST_VALUES = 16  # with more, each row is a signal


def are_channels(names: Sequence[str]) -> bool:
    return 2 * sum(map(is_named_as_eeg, names)) > len(names)


def _series(names: Sequence[str]) -> list[int]:
    """The places of names that differ only in a number, as X1 to X178 do, if most are such."""
    stems = [re.sub(r"-?\d[\d.]*", "0", name[:LONGEST_NAME]) for name in names]
    stem, count = Counter(stems).most_common(1)[0]
    is_series = "0" in stem and count >= max(2, 0.7 * len(names))
    return [i for i, each in enumerate(stems) if each == stem] if is_series else []


def _continuity(values: Array) -> float:
    """How much each row resembles the one before: near 1 along time, near 0 across signals."""
    centred = np.nan_to_num(values - values.mean(axis=0), posinf=0, neginf=0)
    power = (centred**2).sum(axis=0)
    likeness = (centred[1:] * centred[:-1]).sum(axis=0)[power > 0] / power[power > 0]
    return float(np.median(likeness)) if len(likeness) else np.nan


def _course_of_values(corner: Array) -> int | None:
    """The axis along which the values are smooth, if they are plainly not along the other."""
    if min(corner.shape) < _LEAST_SAMPLES:
        return None
    with np.errstate(all="ignore"):
        down, across = _continuity(corner), _continuity(corner.T)
    return int(across > down) if max(down, across) > 0.6 and min(down, across) < 0.25 else None


def time_runs_down(shape: tuple[int, ...], options: ReadOptions, corner: Array) -> bool:
    """The long axis is time, unless the caller says otherwise or the values speak against it."""
    if options.time_axis not in (None, 0, 1):
        raise InputError(f"with two axes, --time-axis is 0 or 1, not {options.time_axis}")
    if options.time_axis is not None:
        return options.time_axis == 0
    if shape[0] == shape[1] > 1:
        raise InputError(f"the data are square, {shape[0]} by {shape[1]}; {_CHOICE}")
    longer = int(shape[0] < shape[1])
    if _course_of_values(corner) == 1 - longer:
        raise InputError(
            f"the data are {shape[0]} by {shape[1]}, but run like signals along the shorter axis; "
            f"{_CHOICE}"
        )
    return longer == 0


def _has_a_row_per_instant(table: Table, options: ReadOptions) -> bool:
    numeric, texts = table.of_kind("number"), table.of_kind("text")
    names = [table.names[i] for i in numeric]
    numbered = [numeric[i] for i in _series(names)]
    corner = table.rows(0, min(CORNER, table.n_rows))[:, (numbered or numeric)[:CORNER]]
    if options.time_axis is None:
        labels = list(table.columns[texts[0]].labels) if texts else []
        if len(numeric) > 1 and len(labels) == table.n_rows and are_channels(labels):
            return False
        # Samples too are called t1, t2 and so on, but no montage has a T0 or a T32.
        is_montage = are_channels(names) and not (
            len(numbered) >= _LEAST_SAMPLES
            and re.fullmatch(r"[tfpi]\d+", table.names[numbered[0]], re.I)
        )
        if is_montage or (any(names) and not numbered) or (table.of_kind("time") and not numbered):
            return True
        if numbered and (course := _course_of_values(corner)) is not None:
            return course == 0
        names_rows = len(labels) == table.n_rows > len(numbered) >= _LEAST_SAMPLES
        if names_rows and CLOCK not in map(by_name, table.names):
            raise InputError(
                f"each row has a name and each column a number, as if rows were signals; {_CHOICE}"
            )
    return time_runs_down((table.n_rows, len(numeric)), options, corner)


def _turned(table: Table) -> Table:
    """A row per signal: the first text column names them, and labels are no samples."""
    numeric, texts, names = table.of_kind("number"), table.of_kind("text"), table.names
    values = table.rows(0, table.n_rows)
    samples = [numeric[i] for i in _series([names[i] for i in numeric])]
    samples = samples or [
        i for i in numeric if not any(names) or (names[i] and may_be_eeg(names[i]))
    ]
    while samples and np.isnan(values[:, samples[-1]]).all():
        samples.pop()
    if not samples:
        raise InputError(f"no column holds samples; {_CHOICE}")
    labels = list(map(table.columns[texts[0]].spelled, values[:, texts[0]])) if texts else []
    columns = list(map(Column, labels or [""] * table.n_rows))
    others = set(range(len(names))) - {*samples, *texts[:1]}
    left_out = {names[i]: "is not one of the samples" for i in sorted(others) if names[i]}
    turned = Table(columns, len(samples), in_memory(values[:, samples].T))
    turned.format, turned.preamble, turned.is_turned = table.format, table.preamble, True
    turned.left_out = table.left_out | left_out
    return turned


def _channel_column(table: Table) -> int | None:
    """The column that says which channel each row belongs to."""
    if sum(map(is_named_as_eeg, table.names)) > 1:
        return None
    for i in table.of_kind("text"):
        name, labels = table.names[i], list(table.columns[i].labels)
        is_montage = len(labels) > 2 and "T0" not in labels  # T0 to T2 are customary for tasks
        is_named = _CHANNEL.fullmatch(name) or (
            is_montage and may_be_eeg(name) and are_channels(labels[:_MOST_CHANNELS])
        )
        if is_named and 0 < len(labels) <= min(table.n_rows / 2, _MOST_CHANNELS):
            return i
    for i in table.of_kind("number"):
        if _CHANNEL.fullmatch(table.names[i]):
            head = table.column(i)(0, 4 * _MOST_CHANNELS)
            is_small = ((head == np.rint(head)) & (head >= 0) & (head <= _MOST_CHANNELS)).all()
            steps = np.diff(head)
            if is_small and len(head) > 2 and np.isin(steps, (0, 1)).mean() >= 0.5:
                return i
    return None


def _pivoted(table: Table, key: int) -> Table | None:
    """None for another kind of table. Axes and markers come from the first channel's rows."""
    keys = table.column(key)(0, table.n_rows)
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    order, prefix = np.argsort(firsts), "" if table.columns[key].labels else "ch"
    names = [prefix + table.columns[key].spelled(keys[first]) for first in firsts[order]]
    usual = keys[firsts[order][counts[order].argmax()]]
    own = np.concatenate([block[block[:, key] == usual] for block in table.blocks()])
    numeric = [i for i in table.of_kind("number") if i != key and len(own) > 1]
    falls = (np.diff(own[:1024], axis=0) < 0).sum(axis=0) / min(len(own), 1024)
    found = [i for i in numeric if _VALUE.fullmatch(table.names[i])]
    found = found or [i for i in numeric if may_be_eeg(table.names[i]) and falls[i] > 0.1]
    is_key = len(names) > 1 and _CHANNEL.fullmatch(table.names[key])
    if not found or len(found) >= _MOST_VALUES or (len(found) > 1 and not is_key):
        return None
    layout = f"the table has a row per sample and channel ({table.title(key)!r}), but the"
    if len(found) > 1:
        titles = listing(map(table.title, found))
        raise InputError(f"{layout} values could be any of {titles}; keep only one")
    if counts.min() != counts.max():
        lengths = f"from {counts.min()} to {counts.max()} rows"
        raise InputError(f"{layout} channels have {lengths}; give each a row for every sample")
    rows = np.argsort(keys, kind="stable").reshape(len(names), -1)[order]
    columns, left_out = {}, dict(table.left_out)
    for i, column in ((i, c) for i, c in enumerate(table.columns) if i not in (key, *found)):
        if not column.name and column.kind == "number":  # a table without a header
            column = Column("sample" if counting_step(own[:, i]) else "other" if i else "trial")
        role = "clock" if column.kind == "time" else by_name(column.name).role
        if role == "clock" or TRIAL.fullmatch(column.name):
            # Channels may be stamped a moment apart, but their rows must come in the same order.
            restarts = np.diff(table.column(i)(0, table.n_rows)[rows]) < 0
            if (restarts != restarts[0]).any():
                title = repr(table.title(i))
                raise InputError(f"{layout} channels differ in the order of {title}; sort by it")
        elif role in ("eeg", "other") and not column.labels:
            left_out[table.title(i)] = "describes the rows"
            continue
        columns[i] = column
    value, signals = table.columns[found[0]], table.column(found[0])(0, table.n_rows)[rows].T
    unit = value.unit or (value.name if microvolts_per(value.name) else "")
    wide = [*columns.values(), *(Column(name, unit) for name in names)]
    values = in_memory(np.hstack([own[:, list(columns)], signals]))
    format = f"{table.format}, a row per sample and channel"
    return Table(
        wide, len(own), values, format, table.preamble, left_out, table.may_have_empty_rows
    )


def upright(table: Table, options: ReadOptions) -> Table:
    if not table.of_kind("number"):
        return table
    with np.errstate(all="ignore"):
        key = None if options.time_axis == 1 else _channel_column(table)
        if key is not None and (wide := _pivoted(table, key)):
            return wide
    return table if _has_a_row_per_instant(table, options) else _turned(table)
