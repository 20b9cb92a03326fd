"""Cuts the work of connectivity into pieces of bounded memory, and runs the kernels on them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fasteeg_kernels._base.simd import scratch
from fasteeg_kernels._phase import connectivity as kernels

from .._core.arrays import Array
from .._core.choices import MEASURES, Measure
from .._core.tiles import TILE_SAMPLES, even_spans, run_tiles, spans
from .convolution import Convolution

_OF_PHASE_ALONE = ("plv", "ciplv", "ppc", "pli")
_COEFFICIENT_BYTES, _CARRIED_BYTES = 32 << 20, 64 << 20
_CACHED_BYTES = 4 << 20  # more frequencies at a time than this holds would only leave the cache
_BLOCKS_AT_ONCE = 64


def _blocks(pairs: Array, places: Array) -> tuple[Array, Array]:
    """The channels that the pairs use, and the kernels' table of blocks in terms of those.

    `places` rise.
    """
    channels, local = np.unique(pairs, return_inverse=True)
    halves, odd = np.divmod(local.reshape(pairs.shape), 2)
    keys, block = np.unique(halves @ [len(channels), 1], return_inverse=True)
    corners = 2 * np.column_stack(np.divmod(keys, len(channels))).repeat(2, axis=1) + [0, 1, 0, 1]
    table = np.column_stack([np.minimum(corners, len(channels) - 1), np.full((len(keys), 4), -1)])
    table[block, 4 + odd @ [2, 1]] = places
    # Blocks with a single pair, as those on the diagonal are, go two in one.
    lone = np.flatnonzero((table[:, 4:] >= 0).sum(axis=1) == 1)
    lone = lone[len(lone) % 2 :]
    both = table[lone, 4:].max(axis=1).reshape(-1, 2)
    ends = local.reshape(pairs.shape)[np.searchsorted(places, both)].swapaxes(1, 2).reshape(-1, 4)
    merged = np.column_stack([ends, both[:, 0], np.full_like(both, -1), both[:, 1]])
    table = np.vstack([np.delete(table, lone, axis=0), merged])
    # Two rows of blocks at a time, so that their second channels are fetched once for both.
    return channels, table[np.lexsort([table[:, 2], table[:, 0] // 4])]


def _patches(pairs: Array, most: int) -> Iterator[tuple[Array, Array]]:
    """Blocks of about `most` pairs at a time: squares of the matrix, which need few channels."""
    side = 2 * max(int(np.sqrt(most)) // 2, 1) if len(pairs) > most else pairs.max() + 1
    squares = pairs // side @ [pairs.max() + 1, 1]
    order = np.argsort(squares, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(squares[order])) + 1):
        yield _blocks(pairs[places], places)


@dataclass(frozen=True)
class PairSums:
    """One measure of distinct pairs. `peaks` is (trial, channel), and NaN leaves a signal out."""

    epochs: Array
    peaks: Array
    pairs: Array
    method: Measure
    convolution: Convolution

    @property
    def _sum_bytes(self) -> int:
        """Of one pair at one frequency."""
        return kernels.N_SUMS * self.convolution.slot_bytes // 2

    def _units(self, channels: Array) -> Array | None:
        """They bring coefficients near 1, so that their fourth powers stay within float32."""
        largest = np.nan_to_num(self.peaks[:, channels]).max(axis=0)
        return None if self.method in _OF_PHASE_ALONE else np.where(largest > 0, largest, 1)

    def _signals(self, trials: slice, channels: Array) -> tuple[Array, Array]:
        used = slice(None) if len(channels) == self.epochs.shape[1] else channels
        return self.epochs[trials, used], self.peaks[trials, used]

    def _room(self, n_signals: int) -> Array:
        (n_freqs, _), dtype = self.convolution.tail, self.convolution.dtype
        size = n_signals * self.convolution.slot_bytes
        return scratch(min(max(_CACHED_BYTES // size, 1), n_freqs) * size // dtype.itemsize, dtype)

    def _add_trials(
        self,
        freqs: Array,
        coefficients: Array,
        blocks: Array,
        carried: Array,
        is_last: bool,
        out: Array,
    ) -> None:
        _, n_channels, _, n_trials, row = coefficients.shape
        method, n_slots = MEASURES.index(self.method), -(-out.shape[2] // (row // 2))

        def work(tile: tuple[int, slice]) -> None:
            i, slots = tile[0], (tile[1].start, tile[1].stop)
            kernels.over_trials(
                coefficients[i], blocks, method, slots, carried, is_last, out, freqs[i]
            )

        # In twos, so that no two threads write to one cache line.
        at_once = 2 * -(-10 * TILE_SAMPLES // (row * n_trials * (len(blocks) + n_channels)))
        tiles = list(itertools.product(range(len(freqs)), spans(n_slots, at_once)))
        run_tiles(work, tiles, workers=self.convolution.workers)

    def _fill_patch(self, channels: Array, blocks: Array, at_once: int, out: Array) -> None:
        """Trials that come in several runs carry their sums along, one frequency at a time."""
        whole, runs = self.convolution, spans(len(self.epochs), at_once)
        room, units = self._room(len(channels) * runs[0].stop), self._units(channels)
        n_carried = 4 * len(blocks) * self._sum_bytes // out.itemsize * (len(runs) > 1)
        carried = scratch(n_carried, out.dtype)
        for freqs in spans(out.shape[1], 1 if n_carried else out.shape[1]):
            own, carried[:] = replace(whole, wavelets=whole.wavelets[freqs]), 0
            for trials in runs:
                for some, values in own.slots(*self._signals(trials, channels), units, room):
                    is_last = trials == runs[-1]
                    self._add_trials(freqs.start + some, values, blocks, carried, is_last, out)

    def over_trials(self, out: Array) -> None:
        """Fill `out` (pair, frequency, time)."""
        n_signals = _COEFFICIENT_BYTES // self.convolution.slot_bytes
        fits = len(np.unique(self.pairs)) * len(self.epochs) <= n_signals
        most = len(self.pairs) if fits else _CARRIED_BYTES // self._sum_bytes
        for channels, blocks in _patches(self.pairs, most):
            self._fill_patch(channels, blocks, max(n_signals // len(channels), 1), out)

    def over_time(self, out: Array) -> None:
        """Fill `out` (trial, pair, frequency)."""
        channels, blocks = _blocks(self.pairs, np.arange(len(self.pairs)))
        whole, units, method = self.convolution, self._units(channels), MEASURES.index(self.method)
        # Threads take a trial each, unless it is so large that they should share it.
        is_large = len(channels) * whole.slot_bytes > _CACHED_BYTES or len(out) == 1
        own = replace(whole, workers=whole.workers if is_large else 1)

        parts = even_spans(len(blocks), _BLOCKS_AT_ONCE if is_large else len(blocks))

        def add_up(tile: tuple[tuple[Array, Array], slice]) -> None:
            (values, target), part = tile
            kernels.over_time(values, blocks[part], method, len(own.kept), target)

        def work(trial: int) -> None:
            signals = self._signals(slice(trial, trial + 1), channels)
            for freqs, values in own.slots(*signals, units, self._room(len(channels))):
                rows = zip(values, (out[trial, :, freq] for freq in freqs), strict=True)
                run_tiles(add_up, list(itertools.product(rows, parts)), workers=own.workers)

        run_tiles(work, range(len(out)), workers=1 if is_large else whole.workers)
