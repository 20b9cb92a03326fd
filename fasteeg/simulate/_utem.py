"""The design of the UTeM picture-password study, simulated with dipoles in a spherical head."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np

from .._core import checks
from .._core.arrays import Array
from .._core.recording import Recording
from ._background import coloured_noise, mixed_noise, one_over_f, rhythm

_SFREQ = 512.0
_TRIAL_SECONDS = 2.5
_MARGIN_SECONDS = 2.5
_PASSWORD_SHARE = 0.4
Condition = Literal["quiet", "low", "high"]

_DISTRACTION: dict[Condition, float] = {"quiet": 0.0, "low": 0.5, "high": 1.0}
# Degrees from the vertex, and clockwise from the nose.
_ELECTRODES = {
    **{"FP1": (90, -18), "FPZ": (90, 0), "FP2": (90, 18), "F7": (90, -54), "F3": (60, -39)},
    **{"FZ": (45, 0), "F4": (60, 39), "F8": (90, 54), "T3": (90, -90), "C3": (45, -90)},
    **{"CZ": (0, 0), "C4": (45, 90), "T4": (90, 90), "T5": (90, -126), "P3": (60, -141)},
    **{"PZ": (45, 180), "P4": (60, 141), "T6": (90, 126), "O1": (90, -162), "OZ": (90, 180)},
    "O2": (90, 162),
}
_RIGHT_EAR, _EYES, _VISUAL, _PARIETAL = (118, 90), (108, 0), (85, 180), (35, 180)
_N_BACKGROUND, _N_ALPHA = 40, 4


def _point(polar: float, azimuth: float) -> Array:
    down, around = np.radians(polar), np.radians(azimuth)
    return np.array([np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)])


_SCALP = np.array([_point(*place) for place in (*_ELECTRODES.values(), _RIGHT_EAR)])


def _field(direction: Array, moment: Array) -> Array:
    """The pattern of a dipole against the right ear, with peak 1. Depth stands in for the skull."""
    offsets = _SCALP - 0.55 * direction / np.linalg.norm(direction)
    potential = offsets @ moment / np.linalg.norm(offsets, axis=1) ** 3
    referenced = potential[:-1] - potential[-1]
    return referenced / np.abs(referenced).max()


def _radial_field(head: np.random.Generator, near: tuple[int, int], scatter: float) -> Array:
    direction = _point(*near) + head.normal(0, scatter, 3)
    return _field(direction, direction)


def _ongoing(head: np.random.Generator, rng: np.random.Generator, n_times: int) -> Array:
    places = head.normal(size=(_N_BACKGROUND, 3))
    places[:, 2] = np.abs(places[:, 2])
    fields = np.array([_field(place, place + head.normal(size=3)) for place in places]).T
    fields *= 13 / np.sqrt((fields**2).sum(axis=1).mean())
    data = mixed_noise(rng, fields, n_times, _SFREQ, one_over_f(1.5))
    alpha = coloured_noise(rng, (_N_ALPHA, n_times), _SFREQ, rhythm(head.normal(10, 0.7), 1))
    data += 5 * np.array([_radial_field(head, _VISUAL, 0.35) for _ in alpha]).T @ alpha
    return data + rng.normal(0, 2, data.shape)


def _pulses(n_times: int, centres: Array, sizes: Array, seconds: float) -> Array:
    """Gaussian bumps with the standard deviation `seconds`."""
    train = np.zeros(n_times)
    np.add.at(train, np.clip(np.rint(centres).astype(int), 0, n_times - 1), sizes)
    steps = np.arange(-int(4 * seconds * _SFREQ), int(4 * seconds * _SFREQ) + 1)
    return np.convolve(train, np.exp(-0.5 * (steps / _SFREQ / seconds) ** 2), "same")


def utem_session(
    *, subject: int = 1, condition: Condition = "quiet", n_trials: int = 150, seed: int = 0
) -> Recording:
    """One simulated session: 21 channels at 512 Hz, with "password" and "other" events.

    A subject keeps one head across the conditions "quiet", "low" and "high". Passwords evoke a
    larger P300, distraction weakens and jitters it, and blinks pass 100 µV at the front.

    Parameters
    ----------
    subject : int
        Which head, from 1.
    condition : "quiet", "low" or "high"
        How much distraction.
    n_trials : int
        Stimuli, one every 2.5 s.
    seed : int
        Of all random draws.

    Returns
    -------
    Recording
        Continuous, `(21, n_times)` in µV, with the events' onsets in samples.

    Examples
    --------
    >>> session = fasteeg.simulate.utem_session(n_trials=10)
    >>> len(session.ch_names), {name: len(onsets) for name, onsets in session.events.items()}
    (21, {'password': 4, 'other': 6})
    """
    distraction = _DISTRACTION[checks.choice(condition, "condition", _DISTRACTION)]
    n_trials, subject = checks.whole(n_trials, "n_trials"), checks.whole(subject, "subject")
    head = np.random.default_rng([seed, subject])
    rng = np.random.default_rng([seed, subject, 1 + list(_DISTRACTION).index(condition)])
    onsets = ((_MARGIN_SECONDS + _TRIAL_SECONDS * np.arange(n_trials)) * _SFREQ).astype(np.int64)
    n_times = int((_MARGIN_SECONDS + _TRIAL_SECONDS * n_trials) * _SFREQ)
    is_password = rng.permutation(n_trials) < round(_PASSWORD_SHARE * n_trials)

    data = _ongoing(head, rng, n_times) * (1 + 0.15 * distraction)
    p300 = np.where(is_password, 14, 4) * (1 - 0.3 * distraction)
    for place, latency, width, size in [
        (_VISUAL, 0.10, 0.018, np.full(n_trials, 8)),
        (_VISUAL, 0.17, 0.025, np.full(n_trials, -11)),
        (_PARIETAL, 0.35, 0.07, p300),
    ]:
        jitter = rng.normal(0, width * (0.4 + 0.3 * distraction), n_trials)
        centres = onsets + (latency * head.normal(1, 0.06) + jitter) * _SFREQ
        wave = _pulses(n_times, centres, size * rng.lognormal(0, 0.25, n_trials), width)
        data += np.outer(_radial_field(head, place, 0.15), wave)

    n_blinks = rng.poisson((0.18 + 0.08 * distraction) * n_times / _SFREQ)
    sizes = rng.lognormal(np.log(300), 0.4, n_blinks)
    spread = np.exp(-2.6 * np.linalg.norm(_SCALP[:-1] - _point(*_EYES), axis=1))
    blinks = _pulses(n_times, rng.uniform(0, n_times, n_blinks), sizes, 0.06)
    data += np.outer(spread / spread.max(), blinks)
    events = {"password": onsets[is_password], "other": onsets[~is_password]}
    return Recording(data, _SFREQ, list(_ELECTRODES), events)


def utem(
    *, n_subjects: int = 4, n_trials: int = 150, seed: int = 0
) -> Iterator[tuple[int, str, Recording]]:
    """The whole simulated design, one (subject, condition, session) at a time.

    Parameters
    ----------
    n_subjects : int
        Each has three conditions.
    n_trials : int
        Stimuli in each session.
    seed : int
        Of all random draws.

    Returns
    -------
    iterator of (int, str, Recording)
        The subject, the condition and the session, in µV.

    Examples
    --------
    >>> [session[:2] for session in fasteeg.simulate.utem(n_subjects=1, n_trials=5)]
    [(1, 'quiet'), (1, 'low'), (1, 'high')]
    """
    for subject in range(1, checks.whole(n_subjects, "n_subjects") + 1):
        for condition in _DISTRACTION:
            session = utem_session(
                subject=subject, condition=condition, n_trials=n_trials, seed=seed
            )
            yield subject, condition, session
