"""Sub-band correlation, written straight from its definition."""

import itertools

import numpy as np
from scipy import signal

A, B, C = 0.08838834764832, 0.01122679215254, 0.69587998903400
FIRST = np.array(
    [
        [[0, -A, A, C, C, A, -A, B, B, 0], [0, -B, B, A, A, -C, C, -A, -A, 0]],
        [[B, B, -A, A, C, C, A, -A, 0, 0], [0, 0, -A, -A, C, -C, A, A, B, -B]],
    ]
)
_REAL = np.array(
    [
        [0.03516384, 0, -0.08832942, 0.23389032, 0.76027237, 0.58751830, 0, -0.11430184, 0, 0],
        [0, 0, -0.11430184, 0, 0.58751830, -0.76027237, 0.23389032, 0.08832942, 0, -0.03516384],
    ]
)
LATER = np.array([_REAL, _REAL[:, ::-1]])


def stage(x, taps):
    k = np.arange(len(x) // 2)
    return sum(tap * x[(2 * k + 5 - j) % len(x)] for j, tap in enumerate(taps))


def tree(x, which, levels):
    low, bands = x / np.sqrt(2), []
    for level in range(levels):
        bank = (LATER if level else FIRST)[which]
        bands.append(stage(low, bank[1]))
        low = stage(low, bank[0])
    return [*bands, low]


def features(x, sfreq, lowpass=60.0, levels=4):
    x = np.asarray(x, dtype=float)
    if lowpass is not None and lowpass < sfreq / 2:
        x = signal.sosfilt(signal.butter(6, lowpass, fs=sfreq, output="sos"), x)
    x = x[: len(x) - len(x) % 2**levels]
    real, imag = tree(x, 0, levels), tree(x, 1, levels)
    twins = list(zip(real, imag, strict=True))
    pairs = [*itertools.combinations(real, 2), *itertools.combinations(imag, 2), *twins]
    return np.array(
        [np.correlate(a, b, "full").max() for a, b in pairs]
        + [abs(np.corrcoef(a, b)[0, 1]) for a, b in twins]
        + [abs(np.cov(a, b, bias=True)[0, 1]) for a, b in twins]
    )
