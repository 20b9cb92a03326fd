"""What the kernels know of one head, and what they report."""

from typing import NamedTuple

from ..._base.jit import Array

# Where a channel lies: near the left or right eye or both, and then ever farther from them.
LEFT, RIGHT, BOTH, BETWEEN, FAR, BACK = range(6)
CLEAN, REPAIRED, DOUBTFUL, BEYOND_REPAIR = range(4)


class Head(NamedTuple):
    """Arrays cover the live channels, in units of each one's `scale`.

    A pattern is an artefact's weight on each channel. It is scaled so that clean EEG gives its
    time course a power of one. The patterns are one for each electrode, then those of the eyes,
    then others that recur.
    """

    sfreq: float
    live: Array  # the place of each channel among all
    centre: Array
    scale: Array
    drifts: bool  # whether each window has an offset of its own, in place of `centre`
    hum: Array  # (wave, time); its width is the length of a window
    precisions: Array  # (1 + band, channel, channel), of clean EEG whole and in each band
    patterns: Array  # (pattern, channel)
    filters: Array  # (pattern, channel): they give each pattern's course, if it is alone
    beside: Array  # (channel, channel): it leaves the EEG that no recurring pattern explains
    n_eyes: int
    zones: Array
    only_eyes: bool
    room: (
        Array  # (pattern + 1, time): the power of an evoked response, by pattern and in any channel
    )


class Findings(NamedTuple):
    """A row for each window."""

    status: Array
    change: Array  # (window, channel), as is `missing`
    missing: Array
    removed: Array  # (window, pattern)
    n_other: Array
    peak: Array  # the sample at which a broad artefact, other than the eyes', is largest; or -1
