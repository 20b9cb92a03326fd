"""Simulated epochs whose weak rhythms lie beside something far stronger."""

import numpy as np


def _noise(rng, shape, slope):
    spectrum = np.fft.rfft(rng.normal(size=(*shape[:-1], 2 * shape[-1])))
    noise = np.fft.irfft(spectrum / np.arange(1, shape[-1] + 2) ** slope)[..., : shape[-1]]
    return 10 * noise / noise.std()


def _bump(rng, shape, width):
    return np.exp(-(((np.arange(shape[-1]) - rng.integers(shape[-1])) / width) ** 2))


def _tone(rng, shape):
    phases = rng.uniform(0, 7, (*shape[:-1], 1))
    return np.cos(2 * np.pi * rng.uniform(0.02, 0.3) * np.arange(shape[-1]) + phases)


def _in_one_trial(rng, shape):
    return np.eye(shape[0])[rng.integers(shape[0])][:, None, None]


# Each is about 1 at its peak, and is scaled by the caller.
FAULTS = {
    "offset": lambda rng, shape: 1.0,
    "hum": _tone,
    "burst of hum": lambda rng, shape: _tone(rng, shape) * _bump(rng, shape, 40),
    "steep spectrum": lambda rng, shape: _noise(rng, shape, 3) / 10,
    "spike": lambda rng, shape: _bump(rng, shape, 0.1) * _in_one_trial(rng, shape),
    "slow artefact": lambda rng, shape: _bump(rng, shape, 30) * _in_one_trial(rng, shape),
    "step": lambda rng, shape: np.arange(shape[-1]) > rng.integers(shape[-1]),
}


def hard_epochs(rng, shape, faults, size=None):
    """EEG-like noise of 10 µV, and each fault at this size or at a random one up to 1e5 µV."""
    epochs = _noise(rng, shape, rng.uniform(0, 1))
    for name in faults:
        epochs = epochs + FAULTS[name](rng, shape) * (size or 10 ** rng.uniform(1, 5))
    return epochs
