"""Repair windows one by one, and cross-fade those that overlap."""

import numpy as np

from ..._base.jit import Array, allocating, helper, kernel
from ..._base.reduce import peak
from .algebra import add, assign, fill, product
from .constants import Constants
from .courses import confine, estimate, is_rhythm, spread
from .model import BEYOND_REPAIR, CLEAN, DOUBTFUL, REPAIRED, Findings, Head
from .pursuit import ELECTRODE, EYE, OWN, choose
from .smoothing import running_mean, workspace
from .windows import copy_without_hum, find_missing, level_of, loudest, median, rescale, standardise

OVERLAP = 4  # a quarter of a window
_MANY_CHANNELS = 8  # from here on, the brain's sources reach more than one electrode


@allocating
def _level(x: Array, head: Head, constants: Constants) -> float:
    """A blink in every channel is not loud EEG. A seizure recurs too, but is not brief."""
    level = level_of(x)
    if level > 1 and len(head.beside):
        work, total = workspace(x.shape[1]), np.zeros(x.shape[1])
        for channel in range(len(x)):
            for t in range(len(total)):
                total[t] += x[channel, t] ** 2
        running_mean(total, constants.burst * head.sfreq, work, total)
        if peak(total) > constants.brief * median(total, work):
            return min(level, level_of(product(head.beside, x)))
    return level


@helper
def _move(pattern: Array, course: Array, x: Array, artefact: Array) -> None:
    for channel in range(len(x) if peak(course) > 0 else 0):
        if pattern[channel] != 0:
            add(x[channel], -pattern[channel], course)
            add(artefact[channel], pattern[channel], course)


@helper
def _argmax_size(course: Array) -> int:
    at = 0
    for t in range(len(course)):
        at = t if abs(course[t]) > abs(course[at]) else at
    return at


@allocating
def _is_loud(x: Array, limit: float, head: Head, room_at: int, constants: Constants) -> bool:
    """Whether a channel passes `limit` by more than an evoked response explains."""
    n_times = x.shape[1]
    sizes, room = np.empty(n_times), head.room[len(head.patterns)][room_at:]
    loudest(x, limit, constants.burst * head.sfreq, workspace(n_times), np.empty(n_times), sizes)
    n_loud = 0
    for t in range(n_times):
        n_loud += sizes[t] > limit + constants.response_room * room[t]
    return n_loud > 0


@allocating
def _spare_rhythms(
    kinds: Array, patterns: Array, courses: Array, head: Head, constants: Constants
) -> bool:
    """Set the courses of the brain's rhythms to zero, and say whether one of them is large.

    If the largest course is a rhythm, the others are likely parts of it, and are spared too.
    """
    largest, is_largest, is_large = 0.0, False, False
    for k in range(len(kinds)):
        size = (peak(patterns[k]) * peak(courses[k])) ** 2
        is_fault = kinds[k] == ELECTRODE and len(head.live) >= _MANY_CHANNELS
        least_swings = constants.least_swings + (kinds[k] == EYE)  # three blinks swing five times
        is_spared = not is_fault and is_rhythm(courses[k], least_swings, head.sfreq, constants)
        if size > largest:
            largest, is_largest = size, is_spared
        if is_spared:
            courses[k][:], is_large = 0.0, is_large or size > constants.most_size
    for k in range(len(kinds) if is_largest else 0):
        courses[k][:] = 0.0
    return is_large


@allocating
def _separate(
    x: Array,
    is_missing: Array,
    head: Head,
    room_at: int,
    constants: Constants,
    artefact: Array,
    found: Findings,
    row: int,
) -> int:
    """Move the artefacts from `x` into `artefact`, and give the window's status."""
    numbers, kinds, patterns, is_full = choose(x, is_missing, head, room_at, constants)
    room = np.zeros((len(kinds), x.shape[1]))
    for k in range(len(kinds)):
        if kinds[k] != EYE:  # a blink goes even if it keeps time with the event
            assign(room[k], 1.0, head.room[numbers[k]][room_at:])
    courses = estimate(x, is_missing, patterns, room, head, constants) if len(kinds) else room
    is_doubtful = _spare_rhythms(kinds, patterns, courses, head, constants)
    for is_eye in (False, True):  # the eyes' field is judged without the other artefacts
        for k in range(len(kinds)):
            if (kinds[k] == EYE) == is_eye:
                confine(courses[k], patterns[k], room[k], is_eye, x, is_missing, head, constants)
                _move(patterns[k], courses[k], x, artefact)
    status, largest = CLEAN, constants.limit
    for k in range(len(kinds)):
        course, kind = courses[k], kinds[k]
        if peak(course) == 0:
            continue
        if kind == ELECTRODE:
            more, is_spread = spread(x, course, head, constants)
            if is_spread:
                _move(more, course, x, artefact)
                kind = OWN
        status, size = REPAIRED, (peak(patterns[k]) * peak(course)) ** 2
        found.n_other[row] += kind == OWN
        found.removed[row, numbers[k]] |= kind != OWN
        if kind != ELECTRODE and kind != EYE and size > largest:
            largest, found.peak[row] = size, _argmax_size(course)
    if head.only_eyes:
        return status
    if is_doubtful:
        return DOUBTFUL
    if is_full and _is_loud(x, constants.limit, head, room_at, constants):
        return BEYOND_REPAIR
    return status


@allocating
def _resting_level(signal: Array, otherwise: float) -> float:
    """The median of a missing channel where it still moves."""
    moving, count = np.empty(len(signal)), 0
    for t in range(1, len(signal)):
        moving[count] = signal[t]
        count += 0 < abs(signal[t] - signal[t - 1]) < np.inf
    return median(moving[:count], workspace(count)) if count else otherwise


@allocating
def _mend(
    window: Array,
    head: Head,
    room_at: int,
    constants: Constants,
    x: Array,
    artefact: Array,
    found: Findings,
    row: int,
) -> int:
    """Repair a window of all channels in place, and give its status."""
    n_channels, n_times = x.shape
    is_missing, n_missing = np.empty(n_channels, np.bool_), 0
    for channel in range(n_channels):
        is_missing[channel] = found.missing[row, head.live[channel]]
        n_missing += is_missing[channel]
        copy_without_hum(window[head.live[channel]], head.hum, x[channel])
        artefact[channel][:] = 0.0
    standardise(x, is_missing, head.centre, head.scale, head.drifts, workspace(n_times))
    level = _level(x, head, constants)
    if not level <= constants.most_level or n_missing > n_channels / 2:
        return DOUBTFUL if head.only_eyes else BEYOND_REPAIR
    if level > 1:
        rescale(x, level**-0.5)
    status = _separate(x, is_missing, head, room_at, constants, artefact, found, row)
    if status == BEYOND_REPAIR:
        return status
    if n_missing and not head.only_eyes:
        fill(x, is_missing, head.precisions[0])
        status = max(status, REPAIRED)
    for channel in range(n_channels if status != CLEAN else 0):
        place, gain = head.live[channel], head.scale[channel] * level**0.5
        signal = window[place]
        if not is_missing[channel]:
            for t in range(n_times):
                before = signal[t]
                signal[t] -= gain * artefact[channel, t]
                artefact[channel, t] = signal[t] - before
            found.change[row, place] = peak(artefact[channel])
        elif not head.only_eyes:
            centre = head.centre[channel]
            signal[:] = _resting_level(signal, centre) if head.drifts else centre
            add(signal, gain, x[channel])
            found.change[row, place] = np.nan
    is_loud = not head.only_eyes and _is_loud(x, constants.most_size, head, room_at, constants)
    return DOUBTFUL if is_loud else status


@kernel
def mend(
    trials: Array, starts: Array, head: Head, constants: Constants, out: Array, found: Findings
) -> None:
    """Repair the windows at `starts` of each of `(trial, channel, time)`, which they must cover.

    `found` starts as zeros, and has a row for each window of each trial.
    """
    length = head.hum.shape[1]
    window, overlap = np.empty((trials.shape[1], length)), length // OVERLAP
    x, artefact = np.empty((len(head.live), length)), np.empty((len(head.live), length))
    rise = np.empty(overlap)
    for t in range(overlap):
        rise[t] = np.sin(np.pi / 2 * (t + 0.5) / overlap) ** 2
    for row in range(len(found.status)):
        trial, place = divmod(row, len(starts))
        start, found.peak[row] = starts[place], -1
        for channel in range(len(window)):
            assign(window[channel], 1.0, trials[trial, channel][start:])
        find_missing(window, found.missing[row])
        room_at = start if head.room.shape[1] > length else 0
        found.status[row] = BEYOND_REPAIR
        if len(head.live):
            found.status[row] = _mend(window, head, room_at, constants, x, artefact, found, row)
        if found.status[row] == BEYOND_REPAIR:
            found.removed[row][:], found.n_other[row], found.peak[row] = False, 0, -1
        done = starts[place - 1] + length - start if place else 0
        for channel in range(len(window)):
            result, signal = out[trial, channel][start : start + length], window[channel]
            earlier, later = result[max(done - overlap, 0) :], signal[max(done - overlap, 0) :]
            for t in range(min(done, overlap)):
                blend = earlier[t] + rise[t] * (later[t] - earlier[t])
                earlier[t] = later[t] if later[t] == earlier[t] else blend
            assign(result[done:], 1.0, signal[done:])
