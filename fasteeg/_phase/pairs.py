"""Cuts the work of connectivity into pieces of bounded memory, and runs the kernels on them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fasteeg_kernels._base.simd import scratch
from fasteeg_kernels._phase import connectivity as kernels

from .._core.arrays import Array
from .._core.choices import MEASURES, Measure
from .._core.tiles import TILE_SAMPLES, run_tiles, spans
from .convolution import SPLIT, UNIT, Convolution

_OF_PHASE_ALONE = ("plv", "ciplv", "ppc", "pli")
_COEFFICIENT_BYTES, _CARRIED_BYTES = 32 << 20, 64 << 20
_LINE_BYTES = 64


def _blocks(pairs: Array, places: Array) -> tuple[Array, Array]:
    """The channels that the pairs use, and the kernels' table of blocks in terms of those."""
    channels, local = np.unique(pairs, return_inverse=True)
    halves, odd = np.divmod(local.reshape(pairs.shape), 2)
    keys, block = np.unique(halves @ [len(channels), 1], return_inverse=True)
    corners = 2 * np.column_stack(np.divmod(keys, len(channels))).repeat(2, axis=1) + [0, 1, 0, 1]
    table = np.column_stack([np.minimum(corners, len(channels) - 1), np.full((len(keys), 4), -1)])
    table[block, 4 + odd @ [2, 1]] = places
    return channels, table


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
    def _line(self) -> int:
        return _LINE_BYTES // self.convolution.dtype.itemsize

    @property
    def _n_padded(self) -> int:
        """An odd number of cache lines, so that the rows spread over all sets of the cache."""
        return (-(-len(self.convolution.kept) // self._line) | 1) * self._line

    @property
    def _row_bytes(self) -> int:
        return self._n_padded * self.convolution.dtype.itemsize

    def _scales(self, channels: Array) -> Array:
        """They bring coefficients near 1, so that their fourth powers stay within float32."""
        largest = np.nan_to_num(self.peaks[:, channels]).max(axis=0)
        has_size = (largest > 0) & (self.method not in _OF_PHASE_ALONE)
        return 1 / np.where(has_size, largest, 1)

    def _coefficients(
        self, channels: Array, n_trials: int, n_freqs: int
    ) -> Iterator[tuple[slice, slice, Array]]:
        """So many frequencies at a time, and within those so many trials."""
        whole, part = self.convolution, UNIT if self.method in _OF_PHASE_ALONE else SPLIT
        room = scratch(2 * n_trials * len(channels) * n_freqs * self._n_padded, whole.dtype)
        room.reshape(-1, self._n_padded)[:, len(whole.kept) :] = 0
        used = slice(None) if len(channels) == self.epochs.shape[1] else channels
        for freqs in spans(whole.tail[0], n_freqs):
            convolution = replace(whole, wavelets=whole.wavelets[freqs])
            for trials in spans(len(self.epochs), n_trials):
                shape = (
                    2,
                    trials.stop - trials.start,
                    len(channels),
                    convolution.tail[0],
                    self._n_padded,
                )
                out = room[: np.prod(shape)].reshape(shape)
                convolution.split(self.epochs[trials, used], self.peaks[trials, used], part, out)
                yield freqs, trials, out

    def _add_trials(
        self, coefficients: Array, *arguments: Array, is_last: bool, first: int, out: Array
    ) -> None:
        (scales, blocks, carried), method = arguments, MEASURES.index(self.method)

        def work(slots: slice) -> None:
            kernels.over_trials(
                coefficients,
                scales,
                blocks,
                method,
                slots.start,
                slots.stop,
                carried,
                is_last,
                first,
                out,
            )

        per_line = self._line * coefficients.shape[1] * (len(blocks) + coefficients.shape[2])
        tiles = spans(
            coefficients.shape[3] * self._n_padded, self._line * -(-10 * TILE_SAMPLES // per_line)
        )
        run_tiles(work, tiles, workers=self.convolution.workers)

    def over_trials(self, out: Array) -> None:
        """Fill `out` (pair, frequency, time)."""
        n_rows, n_trials = _COEFFICIENT_BYTES // (2 * self._row_bytes), len(self.epochs)
        fits = len(np.unique(self.pairs)) * n_trials <= n_rows
        most = len(self.pairs) if fits else _CARRIED_BYTES // (kernels.N_SUMS * self._row_bytes)
        for channels, blocks in _patches(self.pairs, most):
            at_once = min(max(n_rows // len(channels), 1), n_trials)
            n_freqs = min(max(n_rows // (len(channels) * n_trials), 1), out.shape[1])
            n_carried = 4 * kernels.N_SUMS * len(blocks) * self._n_padded * (at_once < n_trials)
            scales, carried = self._scales(channels), scratch(n_carried, out.dtype)
            for freqs, trials, coefficients in self._coefficients(channels, at_once, n_freqs):
                if trials.start == 0:
                    carried[:] = 0
                is_last = trials.stop == n_trials
                self._add_trials(
                    coefficients,
                    scales,
                    blocks,
                    carried,
                    is_last=is_last,
                    first=freqs.start,
                    out=out,
                )

    def over_time(self, out: Array) -> None:
        """Fill `out` (trial, pair, frequency)."""
        channels, blocks = _blocks(self.pairs, np.arange(len(self.pairs)))
        n_rows = max(_COEFFICIENT_BYTES // 4 // (2 * self._row_bytes * len(channels)), 1)
        n_freqs, n_times = min(n_rows, out.shape[2]), len(self.convolution.kept)
        scales, method = self._scales(channels), MEASURES.index(self.method)

        def work(tile: tuple[Array, int, int, Array]) -> None:
            coefficients, trial, row, target = tile
            kernels.over_time(coefficients, scales, blocks, method, n_times, trial, row, target)

        at_once = min(n_rows // n_freqs, len(self.epochs))
        for freqs, trials, coefficients in self._coefficients(channels, at_once, n_freqs):
            own = out[trials, :, freqs]
            slots = np.ndindex(own.shape[::2])
            tiles = [(coefficients, trial, row, own[trial, :, row]) for trial, row in slots]
            run_tiles(work, tiles, workers=self.convolution.workers)
