"""The parts of repair, a sample at a time. Signals are (row, time)."""

import numpy as np


def running_mean(x, width):
    """A sample counts by how much of it lies within the window."""
    times = np.arange(x.shape[-1])
    weights = np.clip((max(width, 1) + 1) / 2 - np.abs(times[:, None] - times), 0, 1)
    return x @ weights / weights.sum(axis=0)


def running_max(x, reach):
    spans = (slice(max(t - reach, 0), t + reach + 1) for t in range(x.shape[-1]))
    return np.stack([x[..., span].max(axis=-1) for span in spans], axis=-1)


def low_pass(x, edge):
    return running_mean(running_mean(x, 0.443 / edge), 0.443 / edge)


def bands(x, edges):
    return np.diff([0 * x, *(low_pass(x, edge) for edge in edges), x], axis=0)


def level(x):
    quarters = x[:, : x.shape[1] // 4 * 4].reshape(len(x), 4, -1)
    powers = np.sort((quarters**2).mean(axis=2))[:, 1]
    return max(np.sort(powers)[(len(x) + 1) // 4], 1)


def artefact(x, patterns, precisions, sfreq, constants):
    """What goes from standardised `x`, if these are its patterns and none is the eyes'."""

    def wiener(course, noise):
        power = running_mean(course**2, constants.gain_span * sfreq)
        return course * np.maximum(1 - noise / power, 0)

    courses = 0
    for band, precision in zip(
        bands(x, np.divide(constants.edges, sfreq)), precisions, strict=True
    ):
        inverse = np.linalg.inv(patterns @ precision @ patterns.T)
        parts = wiener(inverse @ patterns @ precision @ band, np.diag(inverse)[:, None])
        for k in range(len(patterns)):
            others = np.arange(len(patterns)) != k
            rest, weights = band - patterns[others].T @ parts[others], precision @ patterns[k]
            parts[k] = wiener(weights @ rest / (weights @ patterns[k]), 1 / (weights @ patterns[k]))
        courses = courses + parts
    limits = np.maximum(constants.limit, constants.least_size / (patterns**2).max(axis=1))
    excess = running_mean(courses**2, constants.burst * sfreq) / limits[:, None] - 1
    gates = running_max(np.clip(excess / (constants.sure - 1), 0, 1), int(constants.reach * sfreq))
    fade = constants.fade * sfreq
    return patterns.T @ (courses * running_mean(running_mean(gates, fade), fade))
