"""What a clock or a counter says of the sampling rate, and of where samples were lost."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...._core.arrays import Array
from ...._core.classifier import counting_step
from .table import Reader

# Rates that amplifiers use. One is preferred to a measured rate that cannot be told from it.
_USUAL_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)
_FASTEST_RATE = 1e4
_BLOCK = 1 << 16
_AHEAD = 1 << 14


class Clock(NamedTuple):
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
        in_the_long_run = nearest(per_second / far, rates, 0.25)
        is_burst = near < per_second / _FASTEST_RATE or (
            bool(in_the_long_run) and not nearest(per_second / near, rates, 0.01)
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


def follow_clock(
    read: Reader, n_times: int, per_second: float | None, rates: Sequence[float] = ()
) -> Clock | None:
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
        return Clock(float(slope), float(2 * off_line / (last - first) + 1e-12), True, {})
    span = float(last - first - sum(jumps.values()))
    if not span > 0 or len(jumps) > n_times / 4:
        return None
    step = span / (n_times - 1 - len(jumps))
    error = float(wobble) * math.sqrt(len(jumps) + 1) / span + 1e-12
    missing = {sample: jump - step for sample, jump in jumps.items()}
    return Clock(step, error, bool(jumps) and bool(wobble < 0.6 * step), missing)


def nearest(rate: float, rates: Sequence[float], error: float) -> float | None:
    best = min(rates, key=lambda each: abs(each - rate), default=None)
    return float(best) if best and abs(best - rate) <= error * rate else None


def rate_of(clock: Clock, per_second: float) -> float | None:
    """The plainest rate that fits, or None if the clock is too uneven to tell."""
    rate, error = per_second / clock.step, clock.error
    if not math.isfinite(rate) or (not clock.is_even and error > 0.01):
        return None
    if usual := nearest(rate, _USUAL_RATES, error if clock.is_even else max(error, 0.005)):
        return usual
    shortened = (round(rate, digits) for digits in range(12))
    return float(next((each for each in shortened if abs(each - rate) <= error * rate), rate))


def likely_rate(clock: Clock, per_second: float) -> float:
    rate = per_second / clock.step
    return nearest(rate, _USUAL_RATES, min(clock.error, 0.05)) or float(f"{rate:.4g}")


def counter_jumps(read: Reader, n_times: int) -> list[int]:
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
