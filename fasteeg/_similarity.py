"""How alike trials are: one minus the mean range-scaled difference (Liew, Choo and Low)."""

import itertools
from dataclasses import dataclass

import numpy as np

from fasteeg_kernels import similarity as kernels

from . import _mne
from ._arrays import Array, Signals, as_epochs, for_kernel, is_kernel_ready, working_dtype
from ._errors import InputError
from ._machine import allocate
from ._tiles import TILE_SAMPLES, run_tiles, spans

# Multiples of the kernel's 3 × 3 block; one channel of a tile's trials stays in L2.
_TILE_TRIALS, _TILE_DONORS = 48, 240
_FEWEST_TILES = 24  # below this, channels are shared out as well
_SURVEY_SAMPLES = 2 * TILE_SAMPLES


@dataclass(frozen=True)
class Survey:
    """A private copy of some epochs, with their gaps and the ranges within each group."""

    data: Array
    missing: Array  # (trial, channel)
    weights: Array  # (group, channel, time): 1 / range, or 0

    @classmethod
    def of(cls, epochs: Array, groups: list[Array], workers: int | None) -> "Survey":
        dtype = working_dtype(epochs.dtype)
        if is_kernel_ready(epochs, dtype):
            data = copy = np.empty_like(epochs)
        else:
            epochs = data = np.array(epochs, dtype, order="C")
            copy = np.empty((0, 0, 0), dtype)
        source, (_, n_channels, n_times) = for_kernel(epochs, dtype), epochs.shape
        missing = np.empty(epochs.shape[:2], bool)
        weights = np.empty((len(groups), n_channels, n_times), dtype)

        def work(tile: tuple[int, slice]) -> None:
            group, span = tile
            kernels.survey(
                source, groups[group], span.start, span.stop, copy, missing, weights[group]
            )

        tiles = [
            (group, span)
            for group, members in enumerate(groups)
            for span in spans(n_channels, 1 + _SURVEY_SAMPLES // (len(members) * n_times + 1))
        ]
        run_tiles(work, tiles, workers=workers)
        return cls(data, missing, weights)


def mean_distances(
    trials: Survey, chosen: Array, pool: Array, donors: Array, weights: Array, workers: int | None
) -> Array:
    """One minus the similarity of `trials.data[chosen]` to `pool[donors]`."""
    blocks = list(
        itertools.product(spans(len(chosen), _TILE_TRIALS), spans(len(donors), _TILE_DONORS))
    )
    n_parts = max(min(_FEWEST_TILES // max(len(blocks), 1), len(weights)), 1)
    parts = allocate(
        (n_parts, len(chosen), len(donors)), np.float64, "compare fewer trials at a time"
    )
    targets, pool = for_kernel(trials.data, pool.dtype), for_kernel(pool, pool.dtype)

    def work(tile: tuple[int, tuple[slice, slice]]) -> None:
        part, (rows, columns) = tile
        block = np.empty(parts[part, rows, columns].shape)
        kernels.distances(
            targets,
            chosen[rows],
            trials.missing,
            pool,
            donors[columns],
            np.arange(part, len(weights), n_parts),
            pool[donors[0]],
            weights,
            block,
        )
        parts[part, rows, columns] = block

    tiles = list(itertools.product(range(n_parts), blocks))
    run_tiles(work, tiles, workers=workers, tile_samples=_TILE_DONORS * weights.size // n_parts)
    out = parts.sum(axis=0) if n_parts > 1 else parts[0]
    attributes = (~trials.missing[chosen]).sum(axis=1, keepdims=True) * pool.shape[2]
    out /= np.where(attributes > 0, attributes, np.nan)
    return np.maximum(out, 0, out=out)  # rounding can take equal trials just below zero


def similarity(trials: Signals, pool: Signals, *, workers: int | None = None) -> Array:
    """The similarity `(n_trials, n_pool)`, from 0 to 1, of epochs to a pool of complete epochs.

    It is the mean of `1 - |x - y| / range` over every (channel, sample) that the trial has, with
    ranges taken over both arguments. A trial with no channel left gets NaN.

    >>> fasteeg.similarity([[[0, 0], [np.nan, 0]]], [[[0, 1], [5, 5]], [[4, 4], [6, 6]]])
    array([[0.875, 0.   ]])
    """
    _mne.check_same_channels(trials, pool)
    trials, pool = as_epochs(trials, "trials"), as_epochs(pool, "pool")
    if trials.shape[1:] != pool.shape[1:]:
        raise InputError(
            f"trials has shape {trials.shape} and pool {pool.shape}; "
            "they must have the same channels and samples"
        )
    dtype = working_dtype(trials.dtype, pool.dtype)
    everyone = np.arange(len(trials) + len(pool))
    both = Survey.of(np.concatenate([trials, pool], dtype=dtype), [everyone], workers)
    chosen, donors = everyone[: len(trials)], everyone[len(trials) :]
    if both.missing[donors].any():
        trial, channel = np.argwhere(both.missing[donors])[0]
        raise InputError(
            f"pool: channel {channel} of trial {trial} is missing; keep only complete trials, as "
            "in pool[np.isfinite(pool).all(axis=(1, 2))]"
        )
    distances = mean_distances(both, chosen, both.data, donors, both.weights[0], workers)
    return np.maximum(1 - distances, 0).astype(dtype, copy=False)
