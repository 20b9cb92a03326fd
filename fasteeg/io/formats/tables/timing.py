"""A table's rate and gaps, from its header, its device, its clock and its counter."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...._core.arrays import Array
from ...._core.channels import LONGEST_NAME
from ...._core.classifier import counting_step, unix_unit
from ...._core.errors import InputError, warn
from ...._core.timeline import Gap
from .devices import Device
from .table import PER_SECOND, Reader, Table

# Rates that amplifiers use. One is preferred to a measured rate that cannot be told from it.
_USUAL_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)
_FASTEST_RATE = 1e4
_BLOCK = 1 << 16
_AHEAD = 1 << 14
_RATE = re.compile(
    r"(?<![a-z])(?:(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|fs|sfreq|srate)"
    r"[ _]*(?:[(\[]Hz[)\]])?|sampling(?= *:)|time(?=:\d+Hz))"
    r"(?:[ \"]{0,40}[\t:=,;][\s:=,;\"]{0,40}(?:eeg_)?| (?=[\d.]+ ?k?Hz))"
    r"(\d{1,6}(?:\.\d+|,\d+(?= ?k?Hz))?(?:e\+?0?\d)?)(?!\.?\d| ?ms) ?(k(?=Hz))?",
    re.I,
)
_SLOWEST_EEG = 20.0
_DRIFT = 0.03  # between a headset's crystal and the clock of the computer that stamps its samples


class _Clock(NamedTuple):
    """All in the clock's own unit."""

    step: float  # between samples, leaving out the jumps
    error: float  # that `step` may have, as a share of it
    is_even: bool  # between the jumps, to within a step
    jumps: dict[int, float]  # the sample after each, and the time that is missing before it


def _is_steady(steps: Array, step: float) -> bool:
    """Jitter shortens steps as well as lengthening them. Lost samples only lengthen them."""
    is_short = (steps < 0.49 * step) & (steps > -4 * step)
    return step > 0 and bool(is_short.mean() <= 0.002)


def _typical_step(times: Array, per_second: float | None, rates: Sequence[float]) -> float:
    steps, lag = np.diff(times), max(min(2048, len(times) // 4), 1)
    near, far = np.median(steps), np.median(times[lag:] - times[:-lag]) / lag
    # Samples stamped as a packet is unpacked follow each other faster than any amplifier's, or
    # keep the rate that is expected of them only in the long run.
    is_burst = False
    if per_second is not None and 0 < near < far / 2:
        in_the_long_run = _nearest(per_second / far, rates, 0.25)
        is_burst = near < per_second / _FASTEST_RATE or (
            bool(in_the_long_run) and not _nearest(per_second / near, rates, 0.01)
        )
    if _is_steady(steps, near) and not is_burst:
        regular = steps[(steps > 0.49 * near) & (steps < 1.51 * near)]
        return float(regular.mean() if len(regular) else near)
    return float(far if far > 0 else steps.mean())


def _jumps(times: Array, n_steps: int, step: float) -> Iterator[int]:
    """The steps after which the clock stays ahead. A late packet is caught up with."""
    steps = np.diff(times)
    excess = steps[:n_steps] - step
    least = 0.5 * step
    if not _is_steady(steps, step):
        least = max(3 * float(np.quantile(np.abs(excess), 0.99, method="lower")), 10 * step)
    for i in np.flatnonzero(np.abs(excess) > least).tolist():
        after = times[i + 1 : i + 9 + int(min(3 * abs(excess[i]) / step, _AHEAD))]
        lead = after - times[i] - step * np.arange(1, len(after) + 1)
        if excess[i] < 0:
            if lead[:8].max() < -least and steps[i] < 0 and not (i and excess[i - 1] > least):
                yield i
        elif lead.min() > max(least, excess[i] / 2):
            yield i


def _follow_clock(
    read: Reader, n_times: int, per_second: float | None, rates: Sequence[float] = ()
) -> _Clock | None:
    """None if the values, which must be finite, do not run like a clock. `rates` are expected."""
    step = _typical_step(read(0, min(_BLOCK, n_times)), per_second, rates)
    if not 0 < step < math.inf:
        return None
    first, last = read(0, 1)[0], read(n_times - 1, n_times)[0]
    slope, off_line, wobble = (last - first) / (n_times - 1), 0.0, 0.0
    jumps: dict[int, float] = {}
    for start in range(0, n_times - 1, _BLOCK):
        times = read(start, min(start + _BLOCK + _AHEAD, n_times))
        line = first + slope * np.arange(start, start + len(times))
        off_line = np.max(np.abs(times - line), initial=off_line)
        steps = np.diff(times)[:_BLOCK]
        found = list(_jumps(times, len(steps), step))
        jumps |= {start + i + 1: float(steps[i]) for i in found}
        wobble = np.max(np.abs(np.delete(steps, found) - step), initial=wobble)
    # Rounding a clock makes many long steps, and leaves it on its line.
    if off_line < slope and (not jumps or len(jumps) > max(3, n_times / 200)):
        return _Clock(float(slope), float(2 * off_line / (last - first) + 1e-12), True, {})
    span = float(last - first - sum(jumps.values()))
    if not span > 0 or len(jumps) > n_times / 4:
        return None
    step = span / (n_times - 1 - len(jumps))
    error = float(wobble) * math.sqrt(len(jumps) + 1) / span + 1e-12
    missing = {sample: jump - step for sample, jump in jumps.items()}
    return _Clock(step, error, bool(jumps) and bool(wobble < 0.6 * step), missing)


def _nearest(rate: float, rates: Sequence[float], error: float) -> float | None:
    best = min(rates, key=lambda each: abs(each - rate), default=None)
    return float(best) if best and abs(best - rate) <= error * rate else None


def _rate_of(clock: _Clock, per_second: float) -> float | None:
    """The plainest rate that fits, or None if the clock is too uneven to tell."""
    rate, error = per_second / clock.step, clock.error
    if not math.isfinite(rate) or (not clock.is_even and error > 0.01):
        return None
    if usual := _nearest(rate, _USUAL_RATES, error if clock.is_even else max(error, 0.005)):
        return usual
    shortened = (round(rate, digits) for digits in range(12))
    return float(next((each for each in shortened if abs(each - rate) <= error * rate), rate))


def _counter_jumps(read: Reader, n_times: int) -> list[int]:
    """The samples that a counter reaches by a leap. Starting again from its top is none."""
    head = read(0, min(_BLOCK, n_times))
    if (step := counting_step(head)) is None:
        return []
    low, high = head[np.isfinite(head)].min(), head[np.isfinite(head)].max()
    wraps = high > 0 and (high <= 256 or math.log2(high + step).is_integer())
    counts_packets = np.mean(np.diff(head) == 0) > 0.2
    found: list[int] = []
    for start in range(0, n_times - 1, _BLOCK):
        values = read(start, min(start + _BLOCK + 1, n_times))
        before, after = values[:-1], values[1:]
        is_leap = np.abs(after - before - step) > 0
        if wraps:
            is_leap &= ~((before == high) & (after == low))
        if counts_packets:  # a Ganglion counts 0, 101, 101, 102, 102
            is_leap &= (before != after) & (before != low)
        found += (start + 1 + np.flatnonzero(is_leap)).tolist()
    return found if len(found) < n_times / 4 else []


class Timing(NamedTuple):
    sfreq: float | None
    joins: list[Gap]
    start: float = 0.0  # the clock's first reading, in seconds


class _Reading(NamedTuple):
    """A clock, and the column that holds it."""

    title: str
    clock: _Clock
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


def _read_clock(
    table: Table, index: int, needs_rate: bool, rates: Sequence[float]
) -> _Reading | None:
    column, read, title = table.columns[index], table.column(index), table.called(index)
    for start in range(0, table.n_rows, _BLOCK):
        if (is_known := np.isfinite(times := read(start, start + _BLOCK))).all():
            continue
        what = f"{times[is_known.argmin()]:g}".replace("nan", "no time")
        problem = f"{title} holds {what} in data row {start + is_known.argmin() + 1}"
        if np.isnan(read(0, 1024)).all():
            return None
        if needs_rate:
            raise InputError(f"{problem}; mend that cell, or pass --sfreq")
        warn(f"{problem}, so gaps cannot be found; mend that cell")
        return None
    first = float(read(0, 1)[0])
    unit = "s" if column.kind == "time" else (column.unit or column.name).lower()
    per_second = PER_SECOND.get(unit) or unix_unit(first)
    if (clock := _follow_clock(read, table.n_rows, per_second, rates)) is None:
        if np.ptp(read(0, 1 << 16)):
            warn(f"{title} does not advance evenly, so the samples may have gaps")
        return None
    # Without a unit, only seconds give a rate that EEG could have.
    if per_second is None and column.name and clock.step < 0.05:
        per_second = 1.0
    is_statement = bool(column.name) and column.kind == "number" and clock.is_even
    return _Reading(title, clock, per_second, first, is_statement)


def _rate(
    reading: _Reading | None, stated: float | None, device: Device | None, given: float | None
) -> float | None:
    if reading is None or reading.per_second is None:
        is_fixed = device is not None and device.has_one_rate and given is None
        return stated or (float(device.rates[0]) if device and is_fixed else None)
    clock, known = reading.clock, stated or given
    measured = reading.per_second / clock.step
    if device and device.rates and measured < _SLOWEST_EEG:
        raise InputError(
            f"this {device.name} file has a row every {1 / measured:.2g} s, so it does not hold "
            "the raw signal; set the recorder to save every sample"
        )
    nominal = device and _nearest(measured, device.rates, _DRIFT + min(clock.error, 0.1))
    rate = nominal or _rate_of(clock, reading.per_second)
    if reading.is_statement and not stated:
        fits = given and math.isclose(given, measured, rel_tol=clock.error)
        return given if fits else rate
    likely = _nearest(measured, _USUAL_RATES, min(clock.error, 0.05)) or float(f"{measured:.4g}")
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
        leaps = _counter_jumps(table.column(own), table.n_rows)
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
