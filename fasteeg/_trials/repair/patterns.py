"""The patterns of single electrodes, and those that recur among loud samples."""

import numpy as np

from fasteeg_kernels._trials.repair.constants import CONSTANTS

from ..._core.arrays import Array
from .model import evenly, unit_rows

_MOST_SEEDS = 32
_REFINEMENTS = 3
_FEW_OCCASIONS = 8  # up to here two alike make a pattern; among more, two may agree by chance
_NULL = 1e-7  # of the mean eigenvalue


def electrode_patterns(windows: Array, complete: Array) -> Array:
    """What a fault of each electrode looks like: under an average reference it reaches all."""
    n_channels = windows.shape[1]
    some = windows[evenly(complete, 1 + 20 * n_channels // windows.shape[2])]
    steps = unit_rows(np.diff(some).transpose(0, 2, 1).reshape(-1, n_channels))
    values, vectors = np.linalg.eigh(steps.T @ steps)
    null = vectors[:, values <= _NULL * values.mean()]
    null = null[:, (null**2).max(axis=0) < 0.9]  # not a channel that is merely faint
    if null.shape[1] > max(n_channels // 4, n_channels > 2):  # too few samples, or sources
        return np.eye(n_channels)
    return np.eye(n_channels) - null @ null.T


def _agree(samples: Array, occasions: Array, axis: Array, electrodes: Array, least: int) -> bool:
    """Whether enough occasions agree on how the axis differs from its nearest electrode."""
    firsts = np.flatnonzero(np.diff(occasions, prepend=-1))
    if len(firsts) < least:
        return False
    electrode, course = electrodes[np.abs(electrodes @ axis).argmax()], (samples @ axis)[:, None]
    means = np.add.reduceat(course * samples, firsts) / np.add.reduceat(np.abs(course), firsts)
    means = evenly(means - np.outer(means @ electrode, electrode), _MOST_SEEDS)
    products = (means @ means.T)[np.tri(len(means), k=-1, dtype=bool)]
    return bool(np.median(products) > 8 * np.sqrt(len(axis) / len(products)))  # beyond chance


def _commonest(
    samples: Array, occasions: Array, electrodes: Array, least: int
) -> tuple[Array, Array] | None:
    """The direction that most samples of different occasions lie near, and those samples."""
    n_channels, powers = samples.shape[1], np.einsum("sc,sc->s", samples, samples)
    # Less the EEG's share, which among many channels would hide a weak pattern.
    excess = np.maximum(powers - n_channels, powers / 3 + 1e-9)
    by_electrode = ((electrodes @ samples.T) ** 2).max(axis=0)
    needed = np.maximum(CONSTANTS.likeness * excess, by_electrode)
    is_open = excess - by_electrode > CONSTANTS.loud
    for _ in range(CONSTANTS.most_recurring):
        seeds = evenly(np.flatnonzero(is_open), _MOST_SEEDS)
        near = ((samples[seeds] @ samples.T) ** 2 > np.outer(excess[seeds], needed)) & is_open
        votes = (near & (occasions != occasions[seeds, None])).sum(axis=1)
        if not votes.any():
            break
        axis, members = samples[seeds[votes.argmax()]], near[votes.argmax()]
        weights = members / excess
        for _ in range(_REFINEMENTS):  # samples that hold a second artefact count for little
            axis = unit_rows(((samples @ axis) * weights) @ samples)
            explained = (samples @ axis) ** 2
            members = explained > needed
            weights = members / np.maximum(powers - explained, 1.5 * n_channels) ** 2
        if _agree(samples[members], occasions[members], axis, electrodes, least):
            return axis, members
        is_open &= ~members & ~near[votes.argmax()]
    return None


def recurring(samples: Array, occasions: Array, electrodes: Array, eyes: Array) -> Array:
    """The eyes' directions, and others that `samples` from several rising `occasions` share.

    All are whitened, and shaped `(row, channel)`.
    """
    n_channels, found = samples.shape[1], eyes
    least = 2 if np.count_nonzero(np.diff(occasions)) < _FEW_OCCASIONS else 3
    while len(found) < min(len(eyes) + CONSTANTS.most_recurring, n_channels // 2):
        basis = np.linalg.qr(found.T)[0] if len(found) else found.T
        rest, beside = (x - x @ basis @ basis.T for x in (samples, electrodes))
        # Clean EEG's whitened power averages the number of channels.
        is_loud = np.einsum("sc,sc->s", rest, rest) > n_channels + CONSTANTS.loud * n_channels**0.5
        if len(found):
            samples, rest, occasions = samples[is_loud], rest[is_loud], occasions[is_loud]
        if not (best := _commonest(rest, occasions, unit_rows(beside), least)):
            break
        axis, members = best
        # A later pattern is found beside the earlier ones, but need not be orthogonal to them.
        whole = unit_rows(rest[members] @ axis @ samples[members]) if len(found) else axis
        found = np.vstack([found, whole])
    return found
