"""From the chosen patterns to their time courses `(pattern, time)`, and how much of each goes."""

import numpy as np

from ..._base.jit import Array, allocating, helper, kernel
from ..._base.reduce import dot, peak
from .algebra import add, assign, combine, multiply, of_present, pivot, product
from .constants import Constants
from .model import BACK, BOTH, FAR, LEFT, RIGHT, Head
from .smoothing import low_pass, running_max, running_mean, running_power, workspace

_SWING = 0.45  # of a course's peak, which a rhythm passes on both sides
_SHIFTS = 8
_WHITENING_LAG = 0.015  # seconds: differences over this lag make EEG roughly white
_FALLOFF_RAMP = 0.25  # beyond its limit, over which the gate closes
_BLOCK = 0.05  # seconds that share one value of the falloff


@helper
def _wiener(
    course: Array, noise: float, room: Array, width: float, work: Array, power: Array
) -> None:
    """Keep what stands above the power of the EEG, and of any evoked response."""
    running_power(course, width, work, power)
    for t in range(len(course)):
        floor = noise + room[t]
        course[t] *= 1 - floor / max(power[t], floor)


@allocating
def estimate(
    x: Array, is_missing: Array, patterns: Array, room: Array, head: Head, constants: Constants
) -> Array:
    """In each band, generalised least squares against that band's EEG, under a Wiener gain."""
    count, n_times, edges = len(patterns), x.shape[1], constants.edges
    courses, gram = np.zeros((count, n_times)), np.empty((count, count))
    work, low, width = workspace(n_times), np.empty(n_times), constants.gain_span * head.sfreq
    all_filters = np.empty(((len(edges) + 1) * count, len(x)))
    for band in range(len(edges) + 1):
        precision = of_present(head.precisions[1 + band], is_missing)
        multiply(patterns, precision, all_filters[band * count :])
    all_scores = product(all_filters, x)  # mixing first leaves few rows to filter
    for band in range(len(edges) + 1):
        filters, scores = all_filters[band * count :], all_scores[band * count : (band + 1) * count]
        for k in range(count):
            if band > 0:
                low_pass(scores[k], edges[band - 1] / head.sfreq, work, low)
            if band < len(edges):
                low_pass(scores[k], edges[band] / head.sfreq, work, scores[k])
            if band > 0:
                add(scores[k], -1.0, low)
            for j in range(count):
                gram[k, j] = dot(filters[k], patterns[j])
        inverse = gram.copy()
        for k in range(count):
            pivot(inverse, k)
        parts = product(inverse, scores)
        for k in range(count):
            _wiener(parts[k], inverse[k, k], room[k], width, work, low)
        # While one artefact rests, its direction is free to tell the others from EEG.
        for k in range(count if count > max(head.n_eyes, 1) else 0):
            combine(gram[k], parts, low)
            add(low, -1.0, scores[k])
            add(parts[k], -1 / gram[k, k], low)
            _wiener(parts[k], 1 / gram[k, k], room[k], width, work, low)
        for k in range(count):
            add(courses[k], 1.0, parts[k])
    return courses


@helper
def _open_gate(
    power: Array, limit: float, sure: float, room: Array, constants: Constants, gate: Array
) -> None:
    """The gate opens where `power` passes `limit`, and is wide open at `sure` times as much."""
    for t in range(len(gate)):
        excess = power[t] / (limit + constants.response_room * room[t]) - 1
        gate[t] = min(max(excess / (sure - 1), 0.0), 1.0)


@helper
def _smooth_twice(x: Array, width: float, work: Array) -> None:
    running_mean(x, width, work, x)
    running_mean(x, width, work, x)


@helper
def falloff(field: Array, zones: Array, is_missing: Array, both_eyes: float) -> float:
    """The largest size far from the eyes over that near them, against the back of the head.

    The eyes move together, so a field on one side alone, like a spike at F7, scores high too.
    """
    total, count, left, right, far = 0.0, 0, -1.0, -1.0, 0.0
    for channel in range(len(field)):
        if zones[channel] == BACK and not is_missing[channel]:
            total, count = total + field[channel], count + 1
    for channel in range(len(field)):
        if not is_missing[channel]:
            zone, size = zones[channel], abs(field[channel] - total / max(count, 1))
            left = max(left, size) if zone in (LEFT, BOTH) else left
            right = max(right, size) if zone in (RIGHT, BOTH) else right
            far = max(far, size) if zone >= FAR else far
    near, other = max(left, right), min(left, right)
    if not near > 0:
        return np.inf
    return far / near if other < 0 else max(far / near, both_eyes * near / other)


@allocating
def _keep_ocular(
    x: Array, is_missing: Array, course: Array, head: Head, constants: Constants, gate: Array
) -> None:
    """Close `gate` where the field that goes with `course` does not fall off like an eye's."""
    size, work, slow = int(_BLOCK * head.sfreq) + 1, workspace(len(course)), np.empty(len(course))
    n_blocks = (len(course) + size - 1) // size
    fields, field = np.empty((len(x), n_blocks)), np.empty(len(x))
    low_pass(course, constants.edges[1] / head.sfreq, work, slow)
    for channel in range(len(x)):
        for block in range(n_blocks):
            during = slice(block * size, (block + 1) * size)
            fields[channel, block] = dot(x[channel][during], slow[during])
        _smooth_twice(fields[channel], constants.falloff_span * head.sfreq / size, work)
    for block in range(n_blocks):
        for channel in range(len(x)):
            field[channel] = fields[channel, block] * head.scale[channel]
        excess = (
            falloff(field, head.zones, is_missing, constants.both_eyes) - constants.falloff
        ) / _FALLOFF_RAMP
        part = gate[block * size : (block + 1) * size]
        assign(part, min(max(1 - excess, 0.0), 1.0), part)


@allocating
def confine(
    course: Array,
    pattern: Array,
    room: Array,
    is_eye: bool,
    x: Array,
    is_missing: Array,
    head: Head,
    constants: Constants,
) -> None:
    """Fade the course to exactly zero, except near where it is an artefact.

    That is where it is large, or for the eyes, less large but with an eye's field in `x`.
    """
    n_times, reach = len(course), int(constants.reach * head.sfreq)
    work, power = workspace(n_times), np.empty(n_times)
    gate, ocular = np.zeros(n_times), np.zeros(n_times)
    running_power(course, constants.burst * head.sfreq, work, power)
    limit = max(constants.limit, constants.least_size / peak(pattern) ** 2)
    if peak(power) > limit and not head.only_eyes:
        _open_gate(power, limit, constants.sure, room, constants, gate)
        running_max(gate, reach, work)
    if is_eye and peak(power) > constants.eye_limit:
        _open_gate(power, constants.eye_limit, constants.eye_sure, room, constants, ocular)
        running_max(ocular, reach, work)
        _keep_ocular(x, is_missing, course, head, constants, ocular)
        for t in range(n_times):
            gate[t] = max(gate[t], ocular[t])
    if peak(gate) > 0:
        _smooth_twice(gate, constants.fade * head.sfreq, work)
    for t in range(n_times):
        course[t] *= gate[t]


@helper
def is_rhythm(course: Array, least_swings: int, sfreq: float, constants: Constants) -> bool:
    """Whether it swings to and fro several times, at the pace of the brain's large rhythms."""
    strong, side, n_swings, first, last = _SWING * peak(course), 0.0, 0, 0, 0
    for t in range(len(course)):
        if abs(course[t]) > strong and course[t] * side <= 0:
            n_swings += side != 0
            first, last, side = first if n_swings > 1 else t, t, course[t]
    if n_swings < least_swings:
        return False
    burst = course[first : last + 1]
    likeness = dot(burst[1:], burst[:-1]) / dot(burst, burst)  # the cosine of a step in phase
    slowest, fastest = constants.rhythm_hertz
    is_fast_enough = (n_swings - 1) / 2 * sfreq >= slowest * (last - first)
    return is_fast_enough and likeness >= np.cos(min(2 * np.pi * fastest / sfreq, np.pi))


@allocating
def spread(rest: Array, course: Array, head: Head, constants: Constants) -> tuple[Array, bool]:
    """What else in `rest` follows a course, by channel, and whether that is beyond chance.

    A muscle reaches more electrodes than it makes loud. The regression is on the samples or on
    their differences, whichever finds less when the course is shifted in time.
    """
    n_channels, n_times = rest.shape
    lag = min(int(_WHITENING_LAG * head.sfreq) + 1, n_times // 4)
    # Each probe is there twice over, so that a shift is a slice.
    probes, shifted = np.zeros((2, 2 * n_times)), np.empty((n_times, 2 * _SHIFTS))
    for t in range(n_times):
        before = course[t - lag if t >= lag else t]
        after = course[t + lag if t + lag < n_times else t]
        probes[0, t] = probes[0, t + n_times] = course[t]
        probes[1, t] = probes[1, t + n_times] = 2 * course[t] - before - after
    for kind in range(2):
        gain = 1 / dot(course, probes[kind][:n_times])
        for shift in range(_SHIFTS):
            probe = probes[kind][shift * n_times // _SHIFTS :]
            for t in range(n_times):
                shifted[t, kind * _SHIFTS + shift] = gain * probe[t]
    slopes = product(rest, shifted)
    weighted = product(head.precisions[0], slopes)
    sizes, powers = np.zeros(2 * _SHIFTS), np.zeros(2 * _SHIFTS)
    for channel in range(n_channels):
        for probe_number in range(2 * _SHIFTS):
            slope = slopes[channel, probe_number]
            sizes[probe_number] += slope * slope
            powers[probe_number] += slope * weighted[channel, probe_number]
    best = _SHIFTS if sizes[_SHIFTS + 1 :].sum() < sizes[1:_SHIFTS].sum() / 2 else 0
    chance = powers[best + 1 : best + _SHIFTS].sum() / (_SHIFTS - 1)
    return slopes[:, best].copy(), powers[best] > constants.spread_odds * chance


@kernel
def falloffs(fields: Array, zones: Array, both_eyes: float, out: Array) -> None:
    is_missing = np.zeros(len(zones), np.bool_)
    for row in range(len(fields)):
        out[row] = falloff(fields[row], zones, is_missing, both_eyes)
