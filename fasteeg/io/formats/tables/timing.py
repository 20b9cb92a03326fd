"""A table's rate and gaps, from its header, its device, its clock and its counter."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._core.channels import LONGEST_NAME
from ...._core.classifier import counting_step, unix_unit
from ...._core.errors import InputError, warn
from ...._core.timeline import Gap
from . import clocks
from .clocks import Clock
from .devices import Device
from .table import PER_SECOND, Table

_RATE = re.compile(
    r"(?<![a-z])(?:(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|fs|sfreq|srate)"
    r"[ _]*(?:[(\[]Hz[)\]])?|sampling(?= *:)|time(?=:\d+Hz))"
    r"(?:[ \"]{0,40}[\t:=,;][\s:=,;\"]{0,40}(?:eeg_)?| (?=[\d.]+ ?k?Hz))"
    r"(\d{1,6}(?:\.\d+|,\d+(?= ?k?Hz))?(?:e\+?0?\d)?)(?!\.?\d| ?ms) ?(k(?=Hz))?",
    re.I,
)
_SLOWEST_EEG = 20.0
_DRIFT = 0.03  # between a headset's crystal and the clock of the computer that stamps its samples


class Timing(NamedTuple):
    sfreq: float | None
    joins: list[Gap]
    start: float = 0.0  # the clock's first reading, in seconds


class _Reading(NamedTuple):
    """A clock, and the column that holds it."""

    title: str
    clock: Clock
    per_second: float | None
    first: float
    is_statement: bool  # numbers under a name, which outrank --sfreq


def _stated_rate(table: Table) -> float | None:
    """In a column of its own, or in a line such as `%Sample Rate = 250 Hz` if no other differs."""
    for index in table.of_kind("number"):
        if _RATE.match(f"{table.names[index][:LONGEST_NAME]}=1"):
            values = table.column(index)(0, 1024)
            rates = np.unique(values[np.isfinite(values)])
            if len(rates) == 1 and rates[0] > 0:
                return float(rates[0])
    stated = {
        float(match[1].replace(",", ".")) * (1e3 if match[2] else 1)
        for line in (*table.preamble, table.names[0])
        for match in _RATE.finditer(line[:4096])
    }
    return (stated.pop() or None) if len(stated) == 1 else None


def _first_unreadable(table: Table, index: int) -> str | None:
    done = 0
    for block in table.blocks():
        if len(rows := np.flatnonzero(~np.isfinite(block[:, index]))):
            value = block[rows[0], index]
            what = "no time" if np.isnan(value) else f"{value:g}"
            return f"{table.called(index)} holds {what} in data row {done + rows[0] + 1}"
        done += len(block)
    return None


def _read_clock(
    table: Table, index: int, needs_rate: bool, rates: Sequence[float]
) -> _Reading | None:
    column, read, title = table.columns[index], table.column(index), table.called(index)
    if problem := _first_unreadable(table, index):
        if np.isnan(read(0, 1024)).all():
            return None
        if needs_rate:
            raise InputError(f"{problem}; mend that cell, or pass --sfreq")
        warn(f"{problem}, so gaps cannot be found; mend that cell")
        return None
    first = float(read(0, 1)[0])
    unit = "s" if column.kind == "time" else (column.unit or column.name).lower()
    per_second = PER_SECOND.get(unit) or unix_unit(first)
    if (clock := clocks.follow_clock(read, table.n_rows, per_second, rates)) is None:
        if np.ptp(read(0, 1 << 16)):
            warn(f"{title} does not advance evenly, so the samples may have gaps")
        return None
    # Without a unit, only seconds give a rate that EEG could have.
    if per_second is None and column.name and clock.step < 0.05:
        per_second = 1.0
    is_statement = bool(column.name) and column.kind == "number" and clock.is_even
    return _Reading(title, clock, per_second, first, is_statement)


def _device_rate(device: Device, measured: float, error: float) -> float | None:
    if device.rates and measured < _SLOWEST_EEG:
        raise InputError(
            f"this {device.name} file has a row every {1 / measured:.2g} s, so it does not hold "
            "the raw signal; set the recorder to save every sample"
        )
    return clocks.nearest(measured, device.rates, _DRIFT + min(error, 0.1))


def _rate(
    reading: _Reading | None, stated: float | None, device: Device | None, given: float | None
) -> float | None:
    if reading is None or reading.per_second is None:
        is_fixed = device is not None and device.has_one_rate and given is None
        return stated or (float(device.rates[0]) if device and is_fixed else None)
    clock, known = reading.clock, stated or given
    measured = reading.per_second / clock.step
    nominal = _device_rate(device, measured, clock.error) if device else None
    rate = nominal or clocks.rate_of(clock, reading.per_second)
    if reading.is_statement and not stated:
        fits = given and math.isclose(given, measured, rel_tol=clock.error)
        return given if fits else rate
    likely = clocks.likely_rate(clock, reading.per_second)
    if known and not math.isclose(known, measured, rel_tol=_DRIFT + clock.error):
        if reading.is_statement:
            warn(
                f"the header states {known:g} Hz, but {reading.title} runs at "
                f"{rate:g} Hz, which is used; remove whichever is wrong"
            )
            return rate
        warn(
            f"{reading.title} runs at about {likely:g} Hz, not the {known:g} Hz that is "
            "used; check the rate, and whether samples were lost"
        )
    if not known and rate is None:
        warn(
            f"{reading.title} does not advance evenly, but at about {likely:g} Hz; pass "
            f"--sfreq {likely:g} if that is the rate"
        )
    return known or rate


def _joins(table: Table, reading: _Reading | None, counters: Sequence[int]) -> list[Gap]:
    heads = {i: table.column(i)(0, 1024) for i in counters}
    counting = [i for i, head in heads.items() if len(head) >= 32 and counting_step(head) in (1, 2)]
    labels = {}
    if counting:
        # A device's own counter wraps and shows lost samples, unlike row numbers added later.
        own = max(counting, key=lambda i: ((np.diff(heads[i]) < 0).any(), bool(table.names[i])))
        leaps = clocks.counter_jumps(table.column(own), table.n_rows)
        labels = dict.fromkeys(leaps, f"{table.called(own)} skips")
    if reading:
        scale, unit = (reading.per_second, " s") if reading.per_second else (1.0, "")
        for sample, jump in reading.clock.jumps.items():
            labels[sample] = f"{reading.title} jumps by {jump / scale:.4g}{unit}"
    return [Gap(sample, sample, "join", labels[sample]) for sample in sorted(labels)]


def timing(
    table: Table,
    clock_columns: list[int],
    counters: Sequence[int],
    device: Device | None,
    given: float | None,
) -> Timing:
    """`given` is the caller's rate, which outranks all that the file merely suggests."""
    stated = _stated_rate(table)
    if table.n_rows < 3:
        return Timing(stated, [])
    needs_rate = not (stated or given) and len(clock_columns) == 1
    rates = [rate for rate in (stated, given, *(device.rates if device else ())) if rate]
    with np.errstate(all="ignore"):
        readings = (_read_clock(table, index, needs_rate, rates) for index in clock_columns)
        reading = next(filter(None, readings), None)
        joins = _joins(table, reading, counters)
    start = reading.first / reading.per_second if reading and reading.per_second else 0.0
    return Timing(_rate(reading, stated, device, given), joins, start)


def warn_of_joins(joins: list[Gap]) -> None:
    if joins:
        more = f", and there are {len(joins) - 1} more such gaps" if len(joins) > 1 else ""
        warn(
            f"time does not advance evenly: {joins[0].label} before sample {joins[0].start}{more}; "
            "each stretch is treated on its own, and `fasteeg info` lists the gaps"
        )
