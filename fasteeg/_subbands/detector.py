"""From descriptors to seizure scores, and from scores to detections.

Two models judge each channel alone. Extra trees (Geurts, Ernst and Wehenkel, Machine Learning 63,
2006) find faint seizures, but cannot tell the clear ones from loud artefacts, as their votes run
out. Logistic regression goes on rising with the evidence, and so orders the top of the scale.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from .._core.arrays import Array
from .._core.errors import require
from .._core.machine import worker_count
from .._core.timeline import runs
from .baseline import known_quantiles
from .descriptors import CONTEXT, SHAPE_INPUTS, SPECTRAL_INPUTS, WINDOW, in_chunks, model_inputs
from .examples import (
    Examples,
    LabelledRecording,
    draw_examples,
    resampled,
    window_labels,
    window_starts,
    with_loud_background,
    with_slow_background,
)

SUBBAND, CLASSIC = "sub-band", "classic"  # with the paper's features, and without
TREES = 60
_LEAST_IN_LEAF = 5
_INVERSE_PENALTY = 50.0  # of the regression, for weights that sum to 1
_MOST_DEVIATIONS = 5  # of one input, so that no wild value decides alone
_SUREST = 1e-3  # the nearest that a model may come to 0 or 1
_LEAST_REGRESSION = -1.0  # log-odds; below, the trees alone order the windows
_OVER_CHANNELS = 0.9  # a quantile, since the maximum would grow with the number of channels
_SMOOTHING = (1.0, 2.0, 1.0)
_FADE_IN = np.array([0.25, 0.5, 0.75])  # amplifiers and people settle as a recording starts
_LONGEST_DIP = 2  # windows
_ROWS_AT_ONCE = 8192  # a call of the forest costs as much as a thousand rows
MOST_NOVELTY = 0.65  # other patients of a known source stay below it
_KNOWN_SHAPES, _PROBES = 2000, 64  # rows of the training, and of each chunk of a new recording


class Scores(NamedTuple):
    """Of one recording, from 0 to 1. NaN where there is no EEG."""

    windows: Array
    channels: Array  # (window, channel)
    shapes: Array  # of some rows, for `Detector.novelty`


class Detection(NamedTuple):
    onset: float  # seconds
    duration: float
    confidence: float  # the highest threshold at which some of it would still be detected


def check_installed() -> None:
    require("sklearn", extra="seizures", purpose="detecting seizures")


class _Standardiser(NamedTuple):
    mean: Array
    deviation: Array

    @classmethod
    def of(cls, inputs: Array) -> "_Standardiser":
        return cls(inputs.mean(axis=0), inputs.std(axis=0) + np.float32(1e-6))

    def __call__(self, inputs: Array) -> Array:
        return ((inputs - self.mean) / self.deviation).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)


class _Regression(NamedTuple):
    standardise: _Standardiser
    slopes: Array
    intercept: float

    @classmethod
    def fitted(cls, examples: Examples) -> "_Regression":
        from sklearn.linear_model import LogisticRegression

        inputs = examples.inputs[:, SPECTRAL_INPUTS]
        standardise = _Standardiser.of(inputs)
        # Scaling the weights is setting `C`, which scikit-learn 1.10 has deprecated.
        weights = np.multiply(examples.weights, _INVERSE_PENALTY, dtype=float)
        model = LogisticRegression(max_iter=1000).fit(
            standardise(inputs).astype(float), examples.is_seizure, weights
        )
        return cls(standardise, model.coef_[0].astype(np.float32), float(model.intercept_[0]))

    def log_odds(self, inputs: Array) -> Array:
        standard = self.standardise(inputs[:, SPECTRAL_INPUTS])
        return np.einsum("ij,j->i", standard, self.slopes) + self.intercept


def _smoothed(values: Array) -> Array:
    """Over each window's neighbours, where those have a value."""
    is_known = ~np.isnan(values)
    sums, weights = (np.convolve(x, _SMOOTHING)[1:-1] for x in (np.nan_to_num(values), is_known))
    return np.divide(sums, weights, out=np.full(len(values), np.nan), where=is_known)


@dataclass(frozen=True)
class Detector:
    forest: Any
    columns: slice  # of the inputs, for the forest
    regression: _Regression
    known_shapes: Array

    @classmethod
    def trained(
        cls, recordings: Sequence[LabelledRecording], kind: str, *, seed: int, workers: int | None
    ) -> "Detector":
        from sklearn.ensemble import ExtraTreesClassifier

        rng = np.random.default_rng(seed)
        columns = SPECTRAL_INPUTS if kind == CLASSIC else slice(None)
        examples = draw_examples(recordings, rng)
        inputs, is_seizure, weights = with_loud_background(examples, rng)
        forest = ExtraTreesClassifier(
            TREES, min_samples_leaf=_LEAST_IN_LEAF, random_state=seed, n_jobs=worker_count(workers)
        ).fit(inputs[:, columns], is_seizure, weights)
        forest.set_params(n_jobs=1)  # threads would sum the votes in any order
        regression = _Regression.fitted(with_slow_background(examples, rng))
        known = resampled(examples, examples.weights > 0, _KNOWN_SHAPES, rng)[:, SHAPE_INPUTS]
        return cls(forest, columns, regression, known)

    def _log_odds(self, inputs: Array) -> Array:
        votes = self.forest.predict_proba(inputs[:, self.columns])[:, 1]
        linear = np.minimum(self.regression.log_odds(inputs), -logit(_SUREST))
        trees = logit(votes.clip(_SUREST, 1 - _SUREST))
        return (trees + np.logaddexp(linear, _LEAST_REGRESSION)) / 2

    def scores(self, runs: Iterable[Array]) -> Scores:
        """Of one recording, given in runs of `(window, channel, descriptor)`."""
        first = next(runs := iter(runs))
        margin = np.full((CONTEXT, *first.shape[1:]), np.nan, np.float32)
        padded = itertools.chain([margin, first], runs, [margin])
        pooled, channels, shapes = [], [], []
        for chunk in in_chunks(padded, _ROWS_AT_ONCE // first.shape[1] + 1, 2 * CONTEXT):
            has_eeg = ~np.isnan(chunk[CONTEXT:-CONTEXT, :, 0])
            inputs, odds = model_inputs(chunk)[has_eeg], np.full(has_eeg.shape, np.nan)
            if len(inputs):
                odds[has_eeg] = self._log_odds(inputs)
                probes = np.linspace(0, len(inputs) - 1, _PROBES, dtype=int)
                shapes.append(inputs[probes, SHAPE_INPUTS])
            pooled.append(known_quantiles(odds.T, [_OVER_CHANNELS])[0])
            channels.append(expit(odds).astype(np.float16))
        windows = expit(_smoothed(np.concatenate(pooled)))
        windows[: len(_FADE_IN)] *= _FADE_IN[: len(windows)]
        return Scores(windows, np.concatenate(channels), np.concatenate(shapes))

    def novelty(self, scores: Scores) -> float:
        """How far a recording's usual spectrum is from the nearest of the training's.

        The unit is the training's standard deviation, as a root mean square over the shapes.
        """
        from scipy.spatial import KDTree

        standardise = _Standardiser.of(self.known_shapes)
        distances, _ = KDTree(standardise(self.known_shapes)).query(standardise(scores.shapes))
        return float(np.median(distances) / np.sqrt(scores.shapes.shape[1]))


def detections(scores: Array, threshold: float) -> list[Detection]:
    """Two or more windows in a row that reach the threshold. A gap ends them, but no short dip."""
    held = np.minimum(scores[:-1], scores[1:])  # by each window and the next
    events: list[list[int]] = []
    for start, stop in runs(scores >= threshold).tolist():
        dip = scores[events[-1][1] : start] if events else None
        if dip is not None and len(dip) <= _LONGEST_DIP and not np.isnan(dip).any():
            events[-1][1] = stop
        else:
            events.append([start, stop])
    return [
        Detection(start * WINDOW, (stop - start) * WINDOW, float(highest))
        for start, stop in events
        if (highest := held[start : stop - 1].max(initial=-1)) >= threshold
    ]


def channels_of(found: Detection, scores: Scores, threshold: float) -> list[int]:
    """The channels that reach the threshold in half of a detection, or else the nearest to it."""
    start, count = round(found.onset / WINDOW), round(found.duration / WINDOW)
    usual = np.median(np.nan_to_num(scores.channels[start : start + count]), axis=0)
    return np.flatnonzero(usual >= min(threshold, usual.max())).tolist()


def window_rows(file: str, patient: str, seizures: Array, scores: Array) -> list[dict[str, Any]]:
    """The rows of windows.csv: one for each window that has a score."""
    columns = window_starts(len(scores)), window_labels(seizures, len(scores)), scores
    return [
        {"file": file, "patient": patient, "start": start, "label": int(label), "score": score}
        for start, label, score in zip(
            *(x[~np.isnan(scores)].tolist() for x in columns), strict=True
        )
    ]
