"""Simulated long-term monitoring for the seizure study. Not part of the public interface."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from ._background import coloured_noise, one_over_f, rhythm

_PIECE = 60  # seconds of background that are drawn at once
_SLEEP_CYCLE = 90 * 60
_ARTEFACTS_PER_HOUR = 20
_MONTAGES = ((4, 256.0), (6, 200.0), (2, 250.0), (8, 128.0), (3, 500.0))  # channels and rate


class Seizure(NamedTuple):
    onset: float  # seconds
    duration: float
    strength: float  # its deviation at the focus, over the background's


class Monitored(NamedTuple):
    patient: str
    data: Array  # (channel, time) in µV
    sfreq: float
    seizures: Array  # (start, stop) in seconds


def sleep_depth(seconds: Array) -> Array:
    """From 0, awake, to 1 and back, once in a cycle."""
    return np.sin(np.pi * seconds / _SLEEP_CYCLE) ** 2


def _background(
    rng: np.random.Generator, shape: tuple[int, int], sfreq: float, depth: Array
) -> Array:
    """Sleep brings slow waves, takes the alpha rhythm, and more than doubles the size."""
    broad, alpha, slow = (
        coloured_noise(rng, shape, sfreq, spectrum)
        for spectrum in (one_over_f(1.8), rhythm(10, 1), rhythm(1.5, 1))
    )
    return (1 + 0.5 * depth) * broad + 0.7 * (1 - depth) * alpha + 2.5 * depth * slow


def _add_artefact(rng: np.random.Generator, data: Array, sfreq: float) -> None:
    """Muscle or movement, for some seconds and in some channels."""
    length = round(rng.uniform(1, 12) * sfreq)
    start = rng.integers(data.shape[1])
    spectrum = (rhythm(45, 20), rhythm(0.7, 0.7))[rng.integers(2)]
    burst = coloured_noise(rng, (len(data), length), sfreq, spectrum) * np.hanning(length)
    part = data[:, start : start + length]
    part += rng.exponential(3, (len(data), 1)) * burst[:, : part.shape[1]]


def _add_seizure(rng: np.random.Generator, data: Array, sfreq: float, seizure: Seizure) -> None:
    """A sharp rhythm that builds up, slows down and fades away from a focus; then a lull."""
    start, stop = round(seizure.onset * sfreq), round((seizure.onset + seizure.duration) * sfreq)
    part, after = data[:, start:stop], data[:, stop : stop + round(60 * sfreq)]
    count = part.shape[1]
    wobble = 1 + 0.1 * coloured_noise(rng, (count,), sfreq, rhythm(0, 0.3))
    phase = 2 * np.pi * np.cumsum(np.geomspace(rng.uniform(4, 9), 2.5, count) * wobble) / sfreq
    wave = np.exp(rng.uniform(0.5, 4) * np.cos(phase))
    wave = (wave - wave.mean()) / wave.std() * np.minimum(np.arange(count) / (10 * sfreq), 1)
    spread = rng.permutation(np.geomspace(1, rng.uniform(0.1, 0.8), len(data)))
    part += seizure.strength * part.std() * np.outer(spread, wave)
    after *= np.linspace(0.6, 1, after.shape[1])


def recording(
    rng: np.random.Generator,
    seconds: int,
    seizures: Sequence[Seizure],
    montage: tuple[int, float],
    depth: Callable[[Array], Array] = sleep_depth,
) -> Array:
    """`(channel, time)` in µV, with an offset. It starts at a random point of the sleep cycle."""
    (n_channels, sfreq), clock = montage, rng.uniform(0, _SLEEP_CYCLE)
    data, size = np.empty((n_channels, round(seconds * sfreq)), np.float32), round(_PIECE * sfreq)
    for start in range(0, data.shape[1], size):
        piece, now = data[:, start : start + size], clock + (start + np.arange(size)) / sfreq
        piece[:] = _background(rng, (n_channels, size), sfreq, depth(now))[:, : piece.shape[1]]
    for seizure in seizures:
        _add_seizure(rng, data, sfreq, seizure)
    for _ in range(rng.poisson(_ARTEFACTS_PER_HOUR * seconds / 3600)):
        _add_artefact(rng, data, sfreq)
    data *= 20 * rng.lognormal(0, 0.4) * rng.lognormal(0, 0.2, (n_channels, 1))
    data += rng.normal(0, 500, (n_channels, 1))
    return data


def patient(number: int, minutes: int, seed: int) -> Monitored:
    """A recording with a seizure in each half, some of them faint. Montages take turns."""
    rng, half = np.random.default_rng([seed, number]), minutes * 30
    seizures = [
        Seizure(round(start + half * rng.uniform(0.2, 0.6)), *rng.uniform((20, 0.7), (70, 3.5)))
        for start in (0, half)
    ]
    montage = _MONTAGES[number % len(_MONTAGES)]
    spans = np.array([(onset, min(onset + duration, 2 * half)) for onset, duration, _ in seizures])
    data = recording(rng, 2 * half, seizures, montage)
    return Monitored(f"simulated_{number + 1}", data, montage[1], spans)


def seizure_free(number: int, minutes: int, seed: int) -> Monitored:
    """Another recording of that patient, on which false alarms can be counted."""
    rng, montage = np.random.default_rng([seed, number, 1]), _MONTAGES[number % len(_MONTAGES)]
    data = recording(rng, 60 * minutes, (), montage)
    return Monitored(f"simulated_{number + 1}", data, montage[1], np.empty((0, 2)))
