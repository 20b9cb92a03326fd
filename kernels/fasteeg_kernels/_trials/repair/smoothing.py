"""Running means and maxima along time, and the low-pass filter that is made of them.

A width is in samples and need not be whole. Windows are centred, and cut short at the ends of a
row. `work` is scratch from `workspace`, and `out` may be the input.
"""

import numpy as np

from ..._base.jit import Array, allocating, helper, kernel
from ..._base.simd import lanes, load, load_or_zero, minimum, store, store_clipped

_LANE_NUMBERS = np.arange(8.0)
_HALF_GAIN = 0.443  # two running means of this many cycles halve a sine wave


@allocating
def workspace(n_times: int) -> Array:
    return np.empty(3 * n_times + 4 + len(_LANE_NUMBERS))


@helper
def _cumulate(x: Array, sums: Array) -> float:
    """Four samples share one step of the running total, whose latency sets the pace."""
    total = 0.0
    for quad in range(len(x) // 4):
        t = np.uintp(4 * quad)
        one, two, three = t + np.uintp(1), t + np.uintp(2), t + np.uintp(3)
        pair = x[t] + x[one]
        triple = pair + x[two]
        sums[t], sums[one], sums[two] = total + x[t], total + pair, total + triple
        total += triple + x[three]
        sums[three] = total
    for at in range(len(x) - len(x) % 4, len(x)):
        total += x[at]
        sums[at] = total
    return total


@helper
def running_mean(x: Array, width: float, work: Array, out: Array) -> None:
    """The outermost two samples count in part. Zeros give exactly zero."""
    n = len(x)
    reach = min(max(width - 1, 0.0) / 2, n - 1.0)
    whole = int(reach)
    part = reach - whole
    for t in range(whole + 2):
        work[t] = 0.0
    total, after = _cumulate(x, work[whole + 2 :]), work[whole + 2 + n :]
    for t in range(whole + 1):
        after[t] = total
    step, span, times = lanes(out), 2 * whole + 2, load(_LANE_NUMBERS, 0)
    for at in range(0, n, step):  # `work` has room for a vector past the end
        inner = load(work, at + span) - load(work, at + 1)
        outer = load(work, at + span + 1) - load(work, at)
        sums = inner + part * (outer - inner)
        if whole < at < n - step - whole:
            store(out, at, sums * (1 / (2 * reach + 1)))
        else:
            count = 1 + minimum(times + at, reach) + minimum((n - 1 - at) - times, reach)
            store_clipped(out, at, sums / count)


@helper
def running_power(x: Array, width: float, work: Array, out: Array) -> None:
    for at in range(0, len(x), lanes(x)):
        samples = load_or_zero(x, at)
        store_clipped(out, at, samples * samples)
    running_mean(out, width, work, out)


@helper
def running_max(x: Array, reach: int, work: Array) -> None:
    """In place, over `reach` samples on each side. Each pass doubles the span covered."""
    n, done = len(x), 0
    while done < min(reach, n - 1):
        step = min(done + 1, reach - done, n - 1)
        for t in range(n):
            work[t] = x[t]
        later, ahead = x[step:], work[step:]
        for t in range(n - step):
            x[t] = max(x[t], ahead[t])
        for t in range(n - step):
            later[t] = max(later[t], work[t])
        done += step


@helper
def low_pass(x: Array, edge: float, work: Array, out: Array) -> None:
    """`edge` is in cycles per sample."""
    running_mean(x, _HALF_GAIN / edge, work, out)
    running_mean(out, _HALF_GAIN / edge, work, out)


@helper
def low_pass_columns(x: Array, edge: float, sums: Array, out: Array) -> None:
    """The same down the columns of `(time, channel)`, which is faster for many short signals.

    The channels fill whole vectors, and `sums` is scratch with one more row.
    """
    n, step = len(x), lanes(x[0])
    reach = min(max(_HALF_GAIN / edge - 1, 0.0) / 2, n - 1.0)
    whole = int(reach)
    sums[0][:] = 0.0
    for source in (x, out):
        for at in range(0, x.shape[1], step):
            total = load(sums[0], at)
            for t in range(n):
                total += load(source[t], at)
                store(sums[t + 1], at, total)
        for t in range(n):
            share = 1 / (1 + min(t, reach) + min(n - 1 - t, reach))
            first, last = sums[max(t - whole, 0)], sums[min(t + whole + 1, n)]
            before, beyond = sums[max(t - whole - 1, 0)], sums[min(t + whole + 2, n)]
            for at in range(0, x.shape[1], step):
                inner, outer = load(last, at) - load(first, at), load(beyond, at) - load(before, at)
                store(out[t], at, share * (inner + (reach - whole) * (outer - inner)))


@kernel
def low_passed(rows: Array, edge: float, out: Array) -> None:
    work = workspace(rows.shape[1])
    for row in range(len(rows)):
        low_pass(rows[row], edge, work, out[row])


@kernel
def widen(rows: Array, reach: int) -> None:
    work = workspace(rows.shape[1])
    for row in range(len(rows)):
        running_max(rows[row], reach, work)
