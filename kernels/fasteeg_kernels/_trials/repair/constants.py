"""Every tuned constant of `repair`.

The kernels take them as an argument, so that `benchmarks/repair_constants.py` can vary each one
without compiling. Times are in seconds. A power is a multiple of clean EEG's.
"""

from typing import NamedTuple


class Constants(NamedTuple):
    # What counts as an artefact.
    window: float = 2.0  # examined at once: a blink with its flanks, and few other artefacts
    burst: float = 0.07  # over which power is averaged: the sharpest part of a blink
    limit: float = 5.0**2  # of a pattern; Gaussian EEG passes it in one burst of a million
    sure: float = 3.5  # times the limit; what lies between is removed in part
    least_size: float = 1.5**2  # in the pattern's largest channel, however odd the pattern is
    most_size: float = 6.0**2  # what stays louder than this in a channel is "doubtful"
    most_level: float = 5.0**2  # a window that is louder all over is "beyond_repair"
    brief: float = 3.5**2  # a blink's peak over the median power of its window, at least
    least_response: float = 2.0**2  # a smaller median of the trials changes no limit
    response_room: float = 5.0  # limits rise by this times the power of the trials' median
    response_jitter: float = 0.2  # by which a response may move from trial to trial

    # Learning clean EEG.
    learning_rate: float = 60.0  # Hz, down to which samples are skipped
    hum_share: float = 0.2  # of a channel's power, from which mains hum is set aside
    drift: float = 0.45  # the spread of the windows' offsets, over the spread within a window
    rounds: int = 3  # of trimming
    loud: float = 4.0**2  # a sample that is louder in some channel is trimmed
    margin: float = 0.4  # trimmed on each side of it
    least_clean: float = 0.25  # share of the samples that are never trimmed
    shrinkage: float = 0.01  # added to each variance, times channels per second of clean EEG
    unpredictable: float = 0.5  # the most EEG under a blink, over a typical channel's power

    # Choosing patterns.
    most_recurring: int = 6
    likeness: float = 0.6  # the share of a loud sample that its recurring pattern explains
    least_new: float = 0.005  # share of a pattern's power that lies outside those already chosen
    recurring_advantage: float = 1.3  # a blink resembles its nearest electrode, and is likelier
    own_advantage: float = 3.0  # how much more a window's own pattern must explain
    spread_odds: float = 4.0  # times chance, for an electrode's artefact to reach its neighbours

    # Estimating their time courses.
    edges: tuple[float, float, float] = (3.0, 7.0, 15.0)  # Hz, between the four bands
    gain_span: float = 0.1  # over which the Wiener gain sees a band's power
    reach: float = 0.5  # subtracted on each side of the loud part, for flanks and ringing
    fade: float = 0.15  # over which it sets in
    least_swings: int = 5  # of a rhythm, which is left in
    rhythm_hertz: tuple[float, float] = (2.0, 15.0)

    # The eyes.
    most_eye_patterns: int = 3  # blinks, and looking up and sideways
    eye_loud: float = 11.0  # at the front of the head, for a sample to be learnt as ocular
    eye_gain: float = 6.0  # a pattern's mean power in the ocular samples, at least
    eye_limit: float = 4.5  # in place of `limit`, since the field must fit too
    eye_sure: float = 2.0
    falloff: float = 0.7  # share of an eye's field that may be left away from the eyes
    both_eyes: float = 0.2  # share of the field beside one eye that the other has, at least
    falloff_span: float = 0.4  # over which the field around a moment is averaged


CONSTANTS = Constants()
