"""Detections against marked seizures, by the rules of SzCORE as `timescoring` applies them.

Dan and others, "SzCORE: Seizure Community Open-Source Research Evaluation framework",
Epilepsia, 2024.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, gammaincinv

from .._subbands.descriptors import WINDOW
from .._subbands.detector import Detection
from .._subbands.examples import LabelledRecording

LEAST_HOURS = 1  # of background, for a rate of false alarms
_RATE = 10  # Hz, at which timescoring works
_RESAMPLES = 2000
_TAILS = (0.025, 0.975)


@dataclass(frozen=True)
class EventScore:
    seizures: int  # near ones count as one, and a long one as several
    found: int
    false_alarms: int
    hours: float  # of EEG
    background_hours: float  # of those, the ones far from any seizure
    delays: list[float]  # seconds from each marked onset to its detection's

    @property
    def per_day(self) -> float:
        """In a day of background. Time near seizures, where no alarm is false, would dilute it."""
        has_rate = self.background_hours >= LEAST_HOURS
        return 24 * self.false_alarms / self.background_hours if has_rate else math.nan

    def row(self) -> dict[str, float]:
        return {
            "seizures": self.seizures,
            "found": self.found,
            "sensitivity": self.found / self.seizures if self.seizures else math.nan,
            "false_alarms": self.false_alarms,
            "false_alarms_per_hour": self.false_alarms / self.hours,
            "median_delay": float(np.median(self.delays)) if self.delays else math.nan,
            "background_hours": self.background_hours,
            "false_alarms_per_day": self.per_day,
        }


def total(scores: Iterable[EventScore]) -> EventScore:
    parts = list(scores)
    return EventScore(
        sum(part.seizures for part in parts),
        sum(part.found for part in parts),
        sum(part.false_alarms for part in parts),
        sum(part.hours for part in parts),
        sum(part.background_hours for part in parts),
        [delay for part in parts for delay in part.delays],
    )


def _widened(
    exact: Sequence[float], counts: Sequence[float], sizes: Sequence[float]
) -> list[float]:
    """An interval for `sum(counts) / sum(sizes)` that also covers a bootstrap over the patients."""
    picks = np.random.default_rng(0).integers(len(counts), size=(_RESAMPLES, len(counts)))
    above, below = (np.take(each, picks).sum(axis=1) for each in (counts, sizes))
    low, high = np.quantile(above[below > 0] / below[below > 0], _TAILS)
    return [float(min(exact[0], low)), float(max(exact[1], high))]


def intervals(patients: Sequence[EventScore]) -> dict[str, float]:
    """95% intervals of the sensitivity and of the false alarms a day.

    The exact binomial and Poisson intervals are too narrow where events cluster in some patients.
    A bootstrap over patients is too narrow where events are few. So each end is the wider one.
    """
    whole, sensitivity, rate = total(patients), [math.nan] * 2, [math.nan] * 2
    if whole.seizures:
        hits, misses = whole.found, whole.seizures - whole.found
        low = betaincinv(hits, misses + 1, _TAILS[0]) if hits else 0
        high = betaincinv(hits + 1, misses, _TAILS[1]) if misses else 1
        found, seizures = [p.found for p in patients], [p.seizures for p in patients]
        sensitivity = _widened([low, high], found, seizures)
    if not math.isnan(whole.per_day):
        count, days = whole.false_alarms, [p.background_hours / 24 for p in patients]
        ends = [gammaincinv(count, _TAILS[0]) if count else 0, gammaincinv(count + 1, _TAILS[1])]
        rate = _widened([end / sum(days) for end in ends], [p.false_alarms for p in patients], days)
    names = "sensitivity_low", "sensitivity_high", "per_day_low", "per_day_high"
    return dict(zip(names, sensitivity + rate, strict=True))


def score_events(recording: LabelledRecording, found: Sequence[Detection]) -> EventScore:
    from timescoring.annotations import Annotation
    from timescoring.scoring import EventScoring

    rules, length = EventScoring.Parameters(), round(recording.duration * _RATE)
    marks = [(start, stop) for start, stop in recording.seizures.tolist()]
    alarms = [(onset, onset + duration) for onset, duration, _ in found]
    scoring = EventScoring(*(Annotation(each, _RATE, length) for each in (marks, alarms)), rules)
    delays, onsets = [], {start for start, _ in marks}
    for start, stop in scoring.ref.events:
        first, last = start - rules.toleranceStart, stop + rules.toleranceEnd
        hits = [onset for onset, end in alarms if onset < last and end > first]
        if hits and start in onsets:  # the later parts of a long seizure have no onset
            delays.append(max(hits[0], first) - start)
    hours = (recording.duration - WINDOW * np.count_nonzero(~recording.has_eeg.any(axis=1))) / 3600
    counts = scoring.refTrue, scoring.tp, scoring.fp
    return EventScore(*counts, float(hours), recording.background_hours, delays)
