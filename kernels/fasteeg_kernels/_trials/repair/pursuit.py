"""Choose the few patterns that explain what is loud in a window.

This is orthogonal matching pursuit (Pati, Rezaiifar and Krishnaprasad, Asilomar Conference, 1993),
with lengths and angles measured by the precision of clean EEG.
"""

import numpy as np

from ..._base.jit import Array, allocating, helper
from ..._base.reduce import dot, peak
from .algebra import add, assign, combine, product
from .constants import Constants
from .model import Head
from .smoothing import running_power, workspace

ELECTRODE, EYE, RECURRING, OWN = range(4)  # the kinds of pattern; an own one fits one window
_MOST_PATTERNS = 32


@allocating
def _project_out(
    pattern: Array, x: Array, known: Array, metric: Array, scores: Array, lengths: Array
) -> None:
    """Make the metric, and the `scores` and `lengths` of the `known` patterns, blind to one."""
    weights, course = np.empty(len(x)), np.empty(x.shape[1])
    combine(pattern, metric, weights)
    assign(weights, dot(pattern, weights) ** -0.5, weights)
    combine(weights, x, course)
    for row in range(len(known)):
        overlap = dot(known[row], weights)
        add(scores[row], -overlap, course)
        lengths[row] -= overlap**2
    for row in range(len(metric)):
        add(metric[row], -weights[row], weights)


@helper
def _loudest_pattern(
    scores: Array,
    lengths: Array,
    head: Head,
    room_at: int,
    constants: Constants,
    work: Array,
    power: Array,
) -> tuple[int, int, float]:
    """The pattern that passes its limit by most, or -1; the time of that, and its power."""
    best, found = 1.0, (-1, 0, 0.0)
    for row in range(len(scores)):
        length = lengths[row] / (constants.recurring_advantage if row >= len(head.live) else 1.0)
        least = best * constants.limit * length
        if lengths[row] > constants.least_new and peak(scores[row]) ** 2 > least:
            running_power(scores[row], constants.burst * head.sfreq, work, power)
            room = head.room[row][room_at:]
            for t in range(len(power)):
                limit = length * (constants.limit + constants.response_room * room[t])
                if power[t] > best * limit:
                    best, found = power[t] / limit, (row, t, power[t] / length)
    return found


@allocating
def _own_pattern(x: Array, metric: Array, at: int, half: int, out: Array) -> float:
    """The main direction of the samples around `at`, by power iteration; and its power there."""
    first, stop = max(at - half, 0), min(at + half + 1, x.shape[1])
    burst = np.empty((stop - first, len(x)))
    for channel in range(len(x)):
        for t in range(len(burst)):
            burst[t, channel] = x[channel, first + t]
    weights, course = np.empty(len(x)), np.zeros(len(burst))
    course[at - first] = 1.0
    for _ in range(3):
        combine(course, burst, out)
        combine(out, metric, weights)
        gain = dot(out, weights) ** -0.5
        assign(out, gain, out)
        for t in range(len(burst)):
            course[t] = gain * dot(burst[t], weights)
    return dot(course, course) / len(course)


@allocating
def choose(
    x: Array, is_missing: Array, head: Head, room_at: int, constants: Constants
) -> tuple[Array, Array, Array, bool]:
    """The patterns' numbers, kinds and weights, and whether there was no room for more.

    An own pattern has the number of the known one that led to it. The eyes' patterns are always
    among the chosen, since the eyes are found by a lower limit. Where only the eyes are removed,
    the other patterns keep what they explain, such as a spike, from leaking into the eyes' courses.
    """
    n_channels, n_times = x.shape
    most = _MOST_PATTERNS + head.n_eyes
    numbers, kinds = np.empty(most, np.intp), np.full(most, EYE)
    chosen, count = np.zeros((most, n_channels)), 0
    metric, scores = head.precisions[0].copy(), product(head.filters, x)
    lengths, work, power = np.ones(len(scores)), workspace(n_times), np.empty(n_times)
    # Half of the dimensions stay untouched, or at least one in a small montage.
    n_free, is_full = max(n_channels // 2, min(n_channels - 1, 3)), False
    for channel in range(n_channels):
        if is_missing[channel]:
            chosen[0, channel], n_free = 1.0, n_free - 1
            _project_out(chosen[0], x, head.patterns, metric, scores, lengths)
            chosen[0, channel] = 0.0
    while True:
        row, at, known = _loudest_pattern(scores, lengths, head, room_at, constants, work, power)
        is_full = row >= 0 and count >= min(n_free, _MOST_PATTERNS)
        if row < 0 or is_full:
            break
        pattern, half = chosen[count], int(constants.burst * head.sfreq / 2) + 1
        # The loudest of all directions has about half of all the EEG's power by chance.
        needed = constants.own_advantage * known + n_channels / 2
        numbers[count], kinds[count] = row, OWN
        if not _own_pattern(x, metric, at, half, pattern) > needed:
            is_eye = row < n_channels + head.n_eyes
            kinds[count] = ELECTRODE if row < n_channels else EYE if is_eye else RECURRING
            assign(pattern, 1.0, head.patterns[row])
        _project_out(pattern, x, head.patterns, metric, scores, lengths)
        count += 1
    is_untouched = not count and not is_missing.any()
    for row in range(n_channels, n_channels + head.n_eyes):
        if lengths[row] > constants.least_new:
            numbers[count] = row
            assign(chosen[count], 1.0, head.patterns[row])
            if not is_untouched:  # among themselves, the eyes' patterns are far from alike
                _project_out(chosen[count], x, head.patterns, metric, scores, lengths)
            count += 1
    return numbers[:count], kinds[:count], chosen[:count], is_full
