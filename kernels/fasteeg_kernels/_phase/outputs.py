"""What becomes of one block's coefficients: values of its own, or sums over the trials.

Layout: `rows` has a vector of real parts and one of imaginary parts every `stride` items, as
`coefficients` leaves them. Sums of power are plain samples. Sums of phases take three vectors at a
time: real parts, imaginary parts, and either the count of zeros or the error to expect. A slot is a
vector of samples, as its real parts followed by its imaginary parts.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .._base.elementary import inverse_sqrt, rough_inverse_sqrt
from .._base.jit import Array, for_float32, helper, inline
from .._base.simd import (
    Vec,
    any_lane,
    interleave,
    lane_max,
    lane_sum,
    lanes,
    load,
    load_padded,
    load_splat,
    magnitude,
    maximum,
    minimum,
    prefetch,
    splat,
    sqrt,
    store,
    store_clipped,
    where,
)

_TAN_SIXTEENTH = math.tan(math.pi / 8)  # of a turn
# arctan(t) / t as a polynomial in t², economised from its Taylor series; highest term first.
_TERMS = tuple(
    Polynomial([(-1) ** n / (2 * n + 1) for n in range(20)])
    .convert([0, _TAN_SIXTEENTH**2], Chebyshev)
    .truncate(10)
    .convert(kind=Polynomial)
    .coef[::-1]
    .tolist()
)
# Values of each signal. `SPLIT` is the coefficients and `UNIT` their unit vectors, in slots.
COMPLEX, POWER, PHASE, SPLIT, UNIT = range(5)
MEAN_POWER, LENGTH, COUNT, REAL, IMAG = range(5, 10)  # of the sums over trials
# The first sample and their count; the samples of a slot, and the items from one slot to the next.
Place = tuple[int, int, int, int]


@inline
def arctan2(y: Vec, x: Vec) -> Vec:
    """Of finite lanes, to 1e-14 or their rounding. The angle of zero is zero."""
    low, high = minimum(magnitude(x), magnitude(y)), maximum(magnitude(x), magnitude(y))
    # Near the diagonal, measure from there: that keeps |t| small at the price of no division.
    is_steep = low > high * _TAN_SIXTEENTH
    t = where(is_steep, low - high, low) / where(high > 0, where(is_steep, low + high, high), 1)
    square = t * t
    fourth = square * square
    odd, even = fourth * _TERMS[0] + _TERMS[2], fourth * _TERMS[1] + _TERMS[3]
    for k in range(4, len(_TERMS), 2):  # two chains halve the latency
        odd, even = odd * fourth + _TERMS[k], even * fourth + _TERMS[k + 1]
    angle = t * (odd * square + even)
    angle = where(is_steep, angle + math.pi / 4, angle)
    angle = where(magnitude(y) > magnitude(x), math.pi / 2 - angle, angle)
    angle = where(x < 0, math.pi - angle, angle)
    return where(y < 0, 0 - angle, angle)


@inline
def _power(rows: Array, at: int) -> Vec:
    real, imag = load(rows, at), load(rows, at + lanes(rows))
    return real * real + imag * imag


@helper
def write_values(rows: Array, stride: int, gain: complex, output: int, out: Array) -> None:
    """Complex values are pairs in `out`."""
    width, at = lanes(rows), 0
    cosine, sine = splat(rows, gain.real), splat(rows, gain.imag)
    if output == COMPLEX:
        for to in range(0, len(out), 2 * width):
            real, imag = load(rows, at), load(rows, at + width)
            first, second = interleave(real * cosine - imag * sine, real * sine + imag * cosine)
            store_clipped(out, to, first)
            store_clipped(out, to + width, second)
            at += stride
    elif output == POWER:
        for to in range(0, len(out), width):
            store_clipped(out, to, _power(rows, at) * cosine * cosine)  # Morlet's gain is real
            at += stride
    else:
        for to in range(0, len(out), width):
            store_clipped(
                out, to, arctan2(load(rows, at + width) * cosine, load(rows, at) * cosine)
            )
            at += stride


@inline
def _scaled(rows: Array, at: int, gain: Vec, least: Vec, is_unit: bool) -> tuple[Vec, Vec, Vec]:
    """The two parts of a slot, and about one over the size that it had."""
    power = _power(rows, at)
    to_unit = inverse_sqrt(power) if is_unit else rough_inverse_sqrt(power)
    factor = where(power > least, to_unit * gain if is_unit else gain, 0)
    return load(rows, at) * factor, load(rows, at + lanes(rows)) * factor, to_unit


@helper
def write_slots(
    rows: Array, stride: int, gain: float, is_unit: bool, noise: float, place: Place, out: Array
) -> float:
    """Coefficients under `noise` become zero. Returns the mean of one over their size."""
    width, (first, count, per_slot, step), total = lanes(rows), place, splat(rows, 0)
    least, weight, at = splat(rows, noise * noise), splat(rows, gain), 0
    to, lane = first // per_slot * step, first % per_slot
    n_whole = count // width if lane == 0 and per_slot == width else 0
    for _ in range(n_whole):
        real, imag, to_unit = _scaled(rows, at, weight, least, is_unit)
        prefetch(out, to + 2 * width * width)  # for the next vector of trials
        store(out, to, real)
        store(out, to + width, imag)
        total, at, to = total + to_unit, at + stride, to + step
    for done in range(n_whole * width, count, width):  # vectors that do not fit a slot
        real, imag, to_unit = _scaled(rows, at, weight, least, is_unit)
        store(rows, at, real)
        store(rows, at + width, imag)
        for i in range(at, at + min(width, count - done)):
            out[to + lane], out[to + lane + per_slot] = rows[i], rows[i + width]
            to, lane = (to + step, 0) if lane + 1 == per_slot else (to, lane + 1)
        total, at = total + to_unit, at + stride
    return lane_sum(total) / count


@helper
def largest_power(rows: Array, stride: int, count: int) -> float:
    width, top = lanes(rows), splat(rows, 0)
    for i in range(count // width):
        top = maximum(_power(rows, i * stride), top)
    largest, last = lane_max(top), count // width * stride
    for at in range(last, last + count % width):
        largest = max(largest, rows[at] * rows[at] + rows[at + width] * rows[at + width])
    return largest


@inline
def add_power(rows: Array, stride: int, gain: float, sums: Array) -> None:
    weight, at = splat(rows, gain * gain), 0
    for to in range(0, len(sums), lanes(rows)):
        store(sums, to, load(sums, to) + _power(rows, at) * weight)
        at += stride


@inline
def _add_unit(rows: Array, at: int, to_unit: Vec, sums: Array, to: int) -> None:
    width = lanes(rows)
    store(sums, to, load(sums, to) + load(rows, at) * to_unit)
    store(sums, to + width, load(sums, to + width) + load(rows, at + width) * to_unit)


@helper
def add_phases(rows: Array, stride: int, noise: float, sums: Array) -> None:
    """Coefficients under `noise` have no phase, and are counted. With none, zero gives NaN."""
    width, least, lowest, at = lanes(rows), splat(rows, noise * noise), splat(rows, np.inf), 0
    last = (len(sums) // (3 * width) - 1) * stride
    # Each step starts the work of the next two, since one alone would wait on its long chain.
    power, later = _power(rows, 0), _power(rows, min(stride, last))
    to_unit = inverse_sqrt(power)
    for to in range(0, len(sums), 3 * width):
        latest, next_unit = _power(rows, min(at + 2 * stride, last)), inverse_sqrt(later)
        lowest = minimum(power, lowest)
        _add_unit(rows, at, where(power < least, 0, to_unit), sums, to)
        power, later, to_unit, at = later, latest, next_unit, at + stride
    if any_lane(lowest < least):
        for i in range(len(sums) // (3 * width)):
            to, is_zero = (3 * i + 2) * width, _power(rows, i * stride) < least
            store(sums, to, load(sums, to) + where(is_zero, splat(rows, 1), 0))


@for_float32
def add_phases_and_errors(rows: Array, stride: int, error: float, sums: Array) -> None:
    """An `error` in a coefficient turns its phase by up to that error over its size."""
    width, at = lanes(rows), 0
    for to in range(0, len(sums), 3 * width):
        to_unit = inverse_sqrt(_power(rows, at))
        _add_unit(rows, at, to_unit, sums, to)
        store(sums, to + 2 * width, load(sums, to + 2 * width) + to_unit * error)
        at += stride


@helper
def write_phases(sums: Array, n_added: int, part: int, counts_zeros: bool, out: Array) -> None:
    width = lanes(out)
    for to in range(0, len(out), width):
        value, imag = load(sums, 3 * to), load(sums, 3 * to + width)
        count = n_added - (load(sums, 3 * to + 2 * width) if counts_zeros else splat(out, 0))
        if part == LENGTH:
            value = minimum(1, sqrt(value * value + imag * imag) / count)  # 0 / 0 stays NaN
        elif part != REAL:
            value = count if part == COUNT else imag
        store_clipped(out, to, value)


@helper
def largest_phase_error(sums: Array, count: int) -> float:
    """Infinite where a coefficient was zero."""
    width, top = lanes(sums), splat(sums, 0)
    for at in range(0, count, width):
        error = load_padded(sums[3 * at + 2 * width :][: count - at], 0, 0)
        top = maximum(where(error < np.inf, error, np.inf), top)
    return lane_max(top)


@helper
def write_power(sums: Array, scale: float, out: Array) -> None:
    for to in range(0, len(out), lanes(out)):
        store_clipped(out, to, load(sums, to) * scale)


@for_float32
def interpolate_power(
    sums: Array, scale: float, starts: Array, weights: Array, spare: Array, out: Array
) -> None:
    """Each vector of `out` is a weighted run of the periodic `sums`, from its start on."""
    width, size = lanes(out), len(sums)
    taps, source = len(weights) // (width * len(starts)), starts[0] % size
    for at in range(starts[-1] - starts[0] + taps):
        spare[at], source = sums[source], 0 if source + 1 == size else source + 1
    for i in range(-(-len(out) // width)):
        first, table = starts[i] - starts[0], i * taps * width
        even = odd = splat(out, 0)
        for tap in range(0, taps, 2):
            even = even + load_splat(spare, first + tap) * load(weights, table + tap * width)
            odd = odd + load_splat(spare, first + tap + 1) * load(
                weights, table + (tap + 1) * width
            )
        store_clipped(out, i * width, maximum(0, (even + odd) * scale))
