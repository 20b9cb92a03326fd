"""How many seizures does a detector find in EEG that it has not seen, for how many false alarms?"""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.errors import InputError, is_installed, listing, warn
from .._subbands.descriptors import SETTLING
from .._subbands.detector import CLASSIC, SUBBAND, Detector, detections, window_rows
from .._subbands.examples import LabelledRecording, window_starts
from .event_scores import LEAST_HOURS, EventScore, intervals, score_events, total
from .tables import Table

KINDS = (SUBBAND, CLASSIC)
_THRESHOLDS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98)
_FINE_THRESHOLDS = [step / 1000 for step in range(200, 1001)]
_FOLDS = 5  # for choosing a threshold
_INSTALL = 'in the fasteeg source folder, run: pip install ".[seizures]"'


@dataclass(frozen=True)
class Scored:
    recording: LabelledRecording
    scores: dict[str, Array]  # of each window and kind of features, from the others' detector


@dataclass
class SeizureStudy:
    scored: list[Scored]  # empty without scikit-learn
    threshold: float
    hold_out: str  # "patient" or "source"
    is_simulated: bool
    tables: dict[str, Table]


def _folds(recordings: Sequence[LabelledRecording], hold_out: str, most: int) -> list[int]:
    """The fold of each recording. Patients or sources with seizures are dealt out first."""
    groups = [getattr(each, hold_out) for each in recordings]
    ill = dict.fromkeys(getattr(each, hold_out) for each in recordings if each.has_seizure)
    if len(ill) < 2:
        raise InputError(
            f"leaving one {hold_out} out needs marked seizures in at least two, and only "
            f"{listing(ill) or 'nobody'} has any; pass more {hold_out}s' recordings"
            + ", each as its own input or named in a column source of --metadata"
            * (hold_out == "source")
        )
    fold = {group: place % most for place, group in enumerate(dict.fromkeys([*ill, *groups]))}
    return [fold[group] for group in groups]


def _cross_validate(
    recordings: Sequence[LabelledRecording],
    folds: list[int],
    kinds: Sequence[str],
    seed: int,
    workers: int | None,
) -> list[Scored]:
    scored = [Scored(each, {}) for each in recordings]
    for held_out in set(folds):
        others = [each for each, fold in zip(recordings, folds, strict=True) if fold != held_out]
        for kind in kinds:
            detector = Detector.trained(others, kind, seed=seed, workers=workers)
            for each, fold in zip(scored, folds, strict=True):
                if fold == held_out:
                    each.scores[kind] = detector.scores([each.recording.descriptors]).windows
    return scored


def _grouped(scored: Sequence[Scored], by: str) -> dict[str, list[Scored]]:
    groups: dict[str, list[Scored]] = {}
    for each in scored:
        groups.setdefault(getattr(each.recording, by), []).append(each)
    return groups


def judged_windows(scored: Sequence[Scored], kind: str) -> tuple[Array, Array]:
    """Labels and scores, without each recording's start, which its own baseline flatters."""
    labels = np.concatenate([each.recording.labels for each in scored])
    scores = np.concatenate([each.scores[kind] for each in scored])
    starts = np.concatenate([window_starts(len(each.scores[kind])) for each in scored])
    is_judged = (starts >= SETTLING) & ~np.isnan(scores)
    return labels[is_judged], scores[is_judged]


def _roc_area(scored: Sequence[Scored], kind: str) -> float:
    from sklearn.metrics import roc_auc_score

    labels, scores = judged_windows(scored, kind)
    return float(roc_auc_score(labels, scores)) if 0 < labels.sum() < len(labels) else math.nan


def events_at(scored: Sequence[Scored], kind: str, threshold: float) -> EventScore:
    return total(
        score_events(each.recording, detections(each.scores[kind], threshold)) for each in scored
    )


def _at_threshold(scored: Sequence[Scored], kind: str, threshold: float) -> dict[str, float]:
    labels, scores = judged_windows(scored, kind)
    specificity = math.nan if labels.all() else float(np.mean(scores[~labels] < threshold))
    row = {"window_specificity": specificity}
    if not is_installed("timescoring"):
        return row
    patients = [events_at(own, kind, threshold) for own in _grouped(scored, "patient").values()]
    return row | total(patients).row() | intervals(patients)


def _first_threshold(
    scored: Sequence[Scored], kind: str, is_past: Callable[[EventScore], bool]
) -> int:
    """The place in `_FINE_THRESHOLDS` from which on the events pass a test."""
    return bisect.bisect(
        _FINE_THRESHOLDS, False, key=lambda level: is_past(events_at(scored, kind, level))
    )


def _threshold_for_half(scored: Sequence[Scored], kind: str) -> float:
    """The highest that finds half the seizures, or else the lowest of all."""
    place = _first_threshold(scored, kind, lambda events: 2 * events.found < events.seizures)
    return _FINE_THRESHOLDS[max(place - 1, 0)]


def threshold_for_rate(
    recordings: Sequence[LabelledRecording],
    per_day: float,
    *,
    hold_out: str,
    seed: int,
    workers: int | None,
) -> dict[str, float]:
    """The lowest threshold that keeps to so many false alarms, as a row of `thresholds`."""
    hours, least = sum(each.background_hours for each in recordings), max(24 / per_day, LEAST_HOURS)
    if hours < least:
        raise InputError(
            f"it takes {least:.3g} hours of background to measure {per_day:g} false alarms a day, "
            f"and --train has {hours:.1f}; add recordings without seizures, or use --threshold"
        )
    folds = _folds(recordings, hold_out, _FOLDS)
    scored = _cross_validate(recordings, folds, [SUBBAND], seed, workers)
    place = _first_threshold(scored, SUBBAND, lambda events: events.per_day <= per_day)
    threshold = _FINE_THRESHOLDS[place]  # no score reaches the last
    return {"threshold": threshold} | _at_threshold(scored, SUBBAND, threshold)


def _results(scored: Sequence[Scored], threshold: float) -> list[dict[str, Any]]:
    return [
        {"features": kind, "roc_area": _roc_area(scored, kind)}
        | _at_threshold(scored, kind, threshold)
        for kind in KINDS
    ]


def _results_by(scored: Sequence[Scored], by: str, threshold: float) -> Table:
    groups = _grouped(scored, by).items()
    return Table([{by: name} | row for name, own in groups for row in _results(own, threshold)])


def _windows(scored: Sequence[Scored]) -> Table:
    rows = []
    for each in scored:
        source, classic = each.recording, each.scores[CLASSIC]
        own = window_rows(source.file, source.patient, source.seizures, each.scores[SUBBAND])
        for row, score in zip(own, classic[~np.isnan(classic)].tolist(), strict=True):
            row["classic_score"] = score
        rows += own
    return Table(rows)


def _tables(scored: Sequence[Scored], threshold: float) -> dict[str, Table]:
    tables = {
        "summary": Table(_results(scored, threshold)),
        "patients": _results_by(scored, "patient", threshold),
        "windows": _windows(scored),
    }
    if len(_grouped(scored, "source")) > 1:
        tables["sources"] = _results_by(scored, "source", threshold)
    if not is_installed("timescoring"):
        warn(f"scores for events need timescoring; {_INSTALL}")
        return tables
    sweep = [
        {"features": kind, "threshold": level} | _at_threshold(scored, kind, level)
        for kind in KINDS
        for level in sorted({*_THRESHOLDS, threshold, _threshold_for_half(scored, kind)})
    ]
    return tables | {"thresholds": Table(sweep)}


def _overview(recording: LabelledRecording) -> dict[str, Any]:
    return {
        "file": recording.file,
        "patient": recording.patient,
        "channels": recording.has_eeg.shape[1],
        "sfreq": float(recording.sfreq),
        "seconds": float(recording.duration),
        "seizures": len(recording.seizures),
        "seizure_seconds": float(np.diff(recording.seizures).sum()),
        "source": recording.source,
        "background_hours": recording.background_hours,
    }


def run(
    recordings: Sequence[LabelledRecording],
    *,
    threshold: float,
    hold_out: str,
    is_simulated: bool,
    seed: int = 0,
    workers: int | None = None,
) -> SeizureStudy:
    tables, scored = {"recordings": Table([_overview(each) for each in recordings])}, []
    if is_installed("sklearn"):
        folds = _folds(recordings, hold_out, len(recordings))
        scored = _cross_validate(recordings, folds, KINDS, seed, workers)
        tables = _tables(scored, threshold) | tables
    else:
        warn(f"detecting seizures needs scikit-learn, so nothing was scored; {_INSTALL}")
    return SeizureStudy(scored, threshold, hold_out, is_simulated, tables)
