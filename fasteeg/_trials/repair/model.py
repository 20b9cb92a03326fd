"""What clean EEG looks like in one head, and which artefacts recur in it."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from fasteeg_kernels._trials.repair import smoothing
from fasteeg_kernels._trials.repair.constants import CONSTANTS
from fasteeg_kernels._trials.repair.model import Head

from ..._core.arrays import Array

LEAST_CHANNELS = 4  # with fewer, an artefact and large EEG have much the same pattern
_HARMONICS, _LEAST_CYCLES = 3, 12


def low_passed(x: Array, hertz: float, sfreq: float) -> Array:
    rows = np.ascontiguousarray(x).reshape(-1, x.shape[-1])
    smoothing.low_passed(rows, hertz / sfreq, out := np.empty_like(rows))
    return out.reshape(x.shape)


def median(x: Array, axis: int = -1) -> Array:
    """Without interpolation. NumPy sorts faster than it selects."""
    return np.sort(x, axis).take(x.shape[axis] // 2, axis)


def unit_rows(x: Array) -> Array:
    lengths = np.sqrt((x * x).sum(axis=-1, keepdims=True))
    return x / np.maximum(lengths, 1e-300)


def evenly(items: Array, most: int) -> Array:
    """At most `most` of the items, spread over all."""
    return items if len(items) <= most else items[np.arange(most) * len(items) // most]


@functools.lru_cache(8)
def hum_waves(hertz: float, sfreq: float, n_times: int) -> Array:
    """Orthonormal rows for mains hum and its harmonics, which may swell or drift a little."""
    if not 0 < hertz < sfreq / 2 or n_times * hertz / sfreq < _LEAST_CYCLES:
        return np.empty((0, n_times))
    freqs = [k * hertz for k in range(1, _HARMONICS + 1) if k * hertz < sfreq / 2]
    phases = 2 * np.pi * np.outer(freqs, np.arange(n_times) / sfreq)
    waves = np.vstack([np.cos(phases), np.sin(phases)])
    waves = np.vstack([np.ones(n_times), waves, waves * np.linspace(-1, 1, n_times)])
    return np.linalg.qr(waves.T)[0].T[1:].copy()


@dataclass(frozen=True)
class Model:
    """The kernels' `Head` explains the fields. `Repairer` pickles them under these names."""

    sfreq: float
    live: Array  # bool, over all channels
    centre: Array
    scale: Array
    drifts: bool
    hum: float  # the mains frequency if its hum is strong, or else zero
    precisions: Array
    patterns: Array
    n_eyes: int
    zones: Array
    eyes: str  # what became of the search for the eyes
    # (channel, time): the median of all trials. It only raises limits, and enters no result.
    response: Array | None

    @property
    def n_channels(self) -> int:
        return len(self.scale)

    def recurring(self, channels: slice) -> Array:
        """The patterns of several electrodes, on some of all channels, peaking at +1."""
        patterns = np.zeros((len(self.patterns) - self.n_channels, len(self.live)))
        patterns[:, self.live] = self.patterns[self.n_channels :] * self.scale
        patterns = patterns[:, channels]
        return patterns / np.take_along_axis(patterns, np.abs(patterns).argmax(1)[:, None], 1)

    def _beside(self, filters: Array) -> Array:
        patterns, filters = self.patterns[self.n_channels :], filters[self.n_channels :]
        if not len(patterns) or self.n_channels < LEAST_CHANNELS:
            return np.empty((0, self.n_channels))
        gram = filters @ patterns.T + 1e-9 * np.eye(len(patterns))
        beside = np.eye(self.n_channels) - patterns.T @ np.linalg.solve(gram, filters)
        variances = np.sum(beside.T * np.linalg.solve(self.precisions[0], beside.T), axis=0)
        return beside / np.sqrt(np.maximum(variances, 1e-12))[:, None]

    def for_kernel(self, length: int, only_eyes: bool) -> Head:
        """For windows of `length` samples."""
        filters = self.patterns @ self.precisions[0]
        room = np.zeros((len(filters) + 1, length))
        if self.response is not None:
            powers = np.vstack([(filters @ self.response) ** 2, (self.response**2).max(axis=0)])
            room = low_passed(powers, 0.6 / CONSTANTS.response_jitter, self.sfreq)
            room = np.maximum(room - CONSTANTS.least_response, 0)
        fields: tuple[Any, ...] = (
            float(self.sfreq),
            np.flatnonzero(self.live),
            self.centre,
            self.scale,
            self.drifts,
            hum_waves(self.hum, self.sfreq, length),
            self.precisions,
            self.patterns,
            filters,
            self._beside(filters),
            self.n_eyes,
            self.zones,
            only_eyes,
            room,
        )
        # One layout for every array, even of a model that was unpickled read-only: one kernel.
        return Head._make(
            np.require(x, None, ["C", "W"]) if isinstance(x, np.ndarray) else x for x in fields
        )


def blank_model(sfreq: float, n_channels: int) -> Model:
    """For signals of which nothing can be learnt. It leaves every window beyond repair."""
    none, live, zones = np.empty(0), np.zeros(n_channels, bool), np.empty(0, np.int8)
    precisions, patterns, why = np.empty((1, 0, 0)), np.empty((0, 0)), "not sought: no signal"
    return Model(sfreq, live, none, none, False, 0.0, precisions, patterns, 0, zones, why, None)
