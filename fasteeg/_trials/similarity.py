"""How alike trials are: one minus the mean range-scaled difference (Liew, Choo and Low)."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from fasteeg_kernels._trials import similarity as kernels

from .._core.arrays import Array, for_kernel, is_kernel_ready, working_dtype
from .._core.errors import InputError
from .._core.inputs import check_same_channels, unwrap_epochs
from .._core.machine import allocate
from .._core.public import Floats, Signals, public
from .._core.tiles import TILE_SAMPLES, even_spans, run_tiles, spans

# Multiples of the kernel's 3 × 3 block; one channel of a tile's packed trials stays in L2.
_TILE_TRIAL_BYTES, _TILE_DONORS = 48 * 8, 240
_FEWEST_TILES = 8  # below this, channels are shared out as well
_TIE = 1e-14  # distances this close differ only by the order of their sums
_COST_OF_PAIR = 4  # of comparing two trials on their own, and not in a block
_SURVEY_SAMPLES = 2 * TILE_SAMPLES


@dataclass(frozen=True)
class Survey:
    """A private copy of some epochs, with their gaps and the ranges within each group."""

    data: Array
    missing: Array  # (trial, channel)
    weights: Array  # (group, channel, time): 1 / range, or 0

    @classmethod
    def of(cls, epochs: Array, groups: list[Array], workers: int | None) -> Survey:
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
            for span in even_spans(n_channels, 1 + _SURVEY_SAMPLES // (len(members) * n_times + 1))
        ]
        run_tiles(work, tiles, workers=workers)
        return cls(data, missing, weights)


@dataclass(frozen=True)
class Search:
    """Compares `trials.data[chosen]` with `pool[donors]`. A distance is one minus a similarity."""

    trials: Survey
    chosen: Array
    pool: Array
    donors: Array
    weights: Array
    workers: int | None

    @functools.cached_property
    def _n_attributes(self) -> Array:
        counts = (~self.trials.missing[self.chosen]).sum(axis=1) * self.pool.shape[2]
        return np.where(counts > 0, counts, np.nan)

    @functools.cached_property
    def _epochs(self) -> list[Array]:
        return [for_kernel(epochs, self.pool.dtype) for epochs in (self.trials.data, self.pool)]

    def distances(self, packing: np.dtype) -> Array:
        chosen = self.chosen
        donors = self.donors
        weights = self.weights
        targets, pool = self._epochs
        by_trial = spans(len(chosen), _TILE_TRIAL_BYTES // packing.itemsize)
        blocks = list(itertools.product(by_trial, spans(len(donors), _TILE_DONORS)))
        n_parts = max(min(_FEWEST_TILES // max(len(blocks), 1), len(weights)), 1)
        parts = allocate(
            (n_parts, len(chosen), len(donors)), np.float64, "compare fewer trials at a time"
        )

        def work(tile: tuple[int, tuple[slice, slice]]) -> None:
            part, (rows, columns) = tile
            block = np.empty(parts[part, rows, columns].shape)
            kernels.distances(
                targets,
                chosen[rows],
                self.trials.missing,
                pool,
                donors[columns],
                np.arange(part, len(weights), n_parts),
                pool[donors[0]],
                weights,
                packing,
                block,
            )
            parts[part, rows, columns] = block

        tiles = list(itertools.product(range(n_parts), blocks))
        per_tile = _TILE_DONORS * weights.size // n_parts
        run_tiles(work, tiles, workers=self.workers, tile_samples=per_tile)
        out = parts.sum(axis=0) if n_parts > 1 else parts[0]
        out /= self._n_attributes[:, None]
        return np.maximum(out, 0, out=out)  # rounding can take equal trials just below zero

    def _paired_distances(self, rows: Array, columns: Array) -> Array:
        (targets, pool), out = self._epochs, np.empty(len(rows))

        def work(span: slice) -> None:
            chosen, donors = self.chosen[rows[span]], self.donors[columns[span]]
            missing, weights = self.trials.missing, self.weights
            kernels.paired_distances(targets, chosen, missing, pool, donors, weights, out[span])

        tiles = even_spans(len(rows), 1 + _SURVEY_SAMPLES // self.weights.size)
        run_tiles(work, tiles, workers=self.workers)
        return out / self._n_attributes[rows]

    def nearest(self) -> tuple[Array, Array]:
        """Each trial's nearest donor, the first among equals, and its distance."""
        rough = self.distances(np.dtype(np.int16))
        # Each of two distances may be a step off, and a little more from scaling in float32.
        rows, columns = np.nonzero(rough <= rough.min(axis=1, keepdims=True) + 2.01)
        if _COST_OF_PAIR * (len(rows) - len(rough)) > rough.size:
            exact = self.distances(self.pool.dtype)
        else:
            exact = np.full_like(rough, np.inf)
            exact[rows, columns] = self._paired_distances(rows, columns)
        least = exact.min(axis=1, keepdims=True)
        return self.donors[(exact <= least + _TIE).argmax(axis=1)], least[:, 0]


@public
def similarity(trials: Signals, pool: Signals, *, workers: int | None = None) -> Floats:
    """The similarity `(n_trials, n_pool)`, from 0 to 1, of epochs to a pool of complete epochs.

    It is the mean of `1 - |x - y| / range` over every (channel, sample) that the trial has, with
    ranges taken over both arguments. A trial with no channel left gets NaN.

    Parameters
    ----------
    trials : array (n_trials, n_channels, n_times), or an object that holds epochs
        In any unit. A channel of a trial with a non-finite or masked sample is missing.
    pool : array (n_pool, n_channels, n_times), or an object that holds epochs
        Complete trials, in the same unit.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    array (n_trials, n_pool)
        1 for equal trials.

    Examples
    --------
    >>> fasteeg.similarity([[[0, 0], [np.nan, 0]]], [[[0, 1], [5, 5]], [[4, 4], [6, 6]]])
    array([[0.875, 0.   ]])
    """
    sources = unwrap_epochs(trials, "trials"), unwrap_epochs(pool, "pool")
    check_same_channels(*sources)
    trials, pool = (source.array for source in sources)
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
    distances = Search(both, chosen, both.data, donors, both.weights[0], workers).distances(dtype)
    return np.maximum(1 - distances, 0).astype(dtype, copy=False)
