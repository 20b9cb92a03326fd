"""Recordings with known seizures, and the examples that a detector draws from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.errors import InputError
from .descriptors import CONTEXT, WINDOW, model_inputs, on_levels

# The weights of seizures, of the background beside them, and of recordings without any. The second
# kind has the seizures' own amplifiers and filters, so knowing a source does not pay.
_SHARES = (0.3, 0.35, 0.35)
_MOST_ROWS = 8000  # of each kind, so that the time to learn has a bound
_LOUD_SHARE, _SLOW_SHARE = 0.07, 0.02
# How much of a rise in slow waves reaches each of the spectrum's levels.
_SLOW_WAVES = np.array([1, 0.9, 0.65, 0.45, 0.35, 0.15, 0, 0, 0.8, 0.6, 0.7, 0.7, 0.25, 0.25])
# By SzCORE's rules, an alarm this many seconds before or after a seizure can join its detection.
_NEAR_SEIZURE = np.array([-30 - 90, 60 + 90])


def window_starts(count: int) -> Array:
    return np.arange(count) * WINDOW


def window_labels(spans: Array, count: int) -> Array:
    """Which windows have their middle in one of the `(start, stop)` seconds, which are in order."""
    middles = window_starts(count) + WINDOW / 2
    started, stopped = (np.searchsorted(edges, middles, "right") for edges in spans.T)
    return started > stopped


@dataclass(frozen=True, eq=False)
class LabelledRecording:
    file: str
    patient: str
    source: str  # the data set
    duration: float  # seconds
    sfreq: float
    seizures: Array  # (start, stop) in seconds, in order and apart
    descriptors: Array  # (window, channel, descriptor); it may lie on disk
    has_eeg: Array  # (window, channel)

    @property
    def labels(self) -> Array:
        return window_labels(self.seizures, len(self.has_eeg))

    @property
    def has_seizure(self) -> bool:
        return bool(self.has_eeg[self.labels].any())

    @property
    def background_hours(self) -> float:
        """The EEG that is so far from any seizure that an alarm there counts as false."""
        is_near = window_labels(self.seizures + _NEAR_SEIZURE, len(self.has_eeg))
        return int(np.count_nonzero(self.has_eeg.any(axis=1) & ~is_near)) * WINDOW / 3600


class Examples(NamedTuple):
    """Single channels, so that nothing can be learnt from a recording's number of them."""

    inputs: Array
    is_seizure: Array
    weights: Array


def _joined(parts: Sequence[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def _inputs_at(recording: LabelledRecording, cells: Array) -> Array:
    windows, channels = np.divmod(np.sort(cells), recording.has_eeg.shape[1])
    around = windows + np.arange(-CONTEXT, CONTEXT + 1)[:, None]
    inside = around.clip(0, len(recording.has_eeg) - 1)
    rows = recording.descriptors[inside, channels]
    rows[around != inside] = np.nan
    return model_inputs(rows)[0]


def _draw(
    recordings: Sequence[LabelledRecording], label: bool, share: float, rng: np.random.Generator
) -> list[Examples]:
    """A recording weighs as the root of its length, so that a long one does not drown the rest."""
    usable = [each.has_eeg & (each.labels == label)[:, None] for each in recordings]
    sizes = np.sqrt([np.count_nonzero(cells.any(axis=1)) for cells in usable])
    parts = []
    for index in np.flatnonzero(sizes).tolist():
        cells, portion = np.flatnonzero(usable[index]), sizes[index] / sizes.sum()
        count = min(math.ceil(portion * _MOST_ROWS), len(cells))
        inputs = _inputs_at(recordings[index], rng.choice(cells, count, replace=False))
        weights = np.full(count, share * portion / count)
        parts.append(Examples(inputs, np.full(count, label), weights))
    return parts


def draw_examples(recordings: Sequence[LabelledRecording], rng: np.random.Generator) -> Examples:
    ill = [each for each in recordings if each.has_seizure]
    well = [each for each in recordings if not each.has_seizure]
    seizures = _draw(ill, True, _SHARES[0], rng)
    background = _draw(ill, False, _SHARES[1], rng) + _draw(well, False, _SHARES[2], rng)
    if not (seizures and background):
        raise InputError(
            f"no usable window to learn from lies {'outside' if seizures else 'inside'} a marked "
            f"seizure; pass recordings with at least {WINDOW:g} s of each"
        )
    examples = _joined(seizures + background)
    is_background = ~examples.is_seizure
    examples.weights[is_background] *= (1 - _SHARES[0]) / examples.weights[is_background].sum()
    return examples


def resampled(examples: Examples, among: Array, count: int, rng: np.random.Generator) -> Array:
    """Inputs of the examples where `among` is true, as often as their weights say."""
    chances = examples.weights * among
    return examples.inputs[rng.choice(len(chances), count, p=chances / chances.sum())]


def _with_background(examples: Examples, inputs: Array, share: float) -> Examples:
    count = len(inputs)
    return _joined(
        [examples, Examples(inputs, np.zeros(count, bool), np.full(count, share / count))]
    )


def with_loud_background(examples: Examples, rng: np.random.Generator) -> Examples:
    """Add background with the levels of a seizure: to be loud, as muscle is, is not enough."""
    count = len(examples.inputs) // 4 + 1
    background = resampled(examples, ~examples.is_seizure, count, rng)
    seizures = resampled(examples, examples.is_seizure, count, rng)
    loud = np.where(on_levels(1, subband=1) > 0, seizures, background)
    return _with_background(examples, loud, _LOUD_SHARE)


def with_slow_background(examples: Examples, rng: np.random.Generator) -> Examples:
    """Add background whose slow waves have risen, as in deep sleep, which few data sets hold."""
    count = len(examples.inputs) // 4 + 1
    slow = resampled(examples, ~examples.is_seizure, count, rng)
    slow += rng.uniform(0, 4, (count, 1)) * on_levels(_SLOW_WAVES)
    slow += rng.uniform(-0.5, 1, (count, 1)) * on_levels(1)
    return _with_background(examples, slow, _SLOW_SHARE)
