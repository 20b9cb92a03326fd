"""Repair signals in overlapping windows: a tile of them, or a recording of any length."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fasteeg_kernels._trials.repair import mend as kernels
from fasteeg_kernels._trials.repair.constants import CONSTANTS
from fasteeg_kernels._trials.repair.model import Findings, Head

from ..._core.arrays import Array, for_kernel
from ..._core.machine import worker_count
from ..._core.tiles import TILE_SAMPLES, even_spans, run_tiles, spans
from ..._core.timeline import Gap, overlapping_starts, pieces, stretches, touching
from . import cautions
from .eyes import Montage
from .learning import learn
from .model import Model, blank_model, evenly
from .record import Repair, account
from .sample import Sample, find_hum, thinning

LEAST_TIMES = 8
_SHORTEST = 0.25  # seconds: a shorter stretch has no EEG beside its artefact
_LEARNT_WINDOWS, _LEARNT_VALUES = (60, 400), 1 << 21
_LEAST_PER_TILE = 8  # windows, since each tile repeats one
_MOST_TILES = 8  # in memory at once


def window_length(sfreq: float) -> int:
    return max(round(CONSTANTS.window * sfreq), LEAST_TIMES)


def window_starts(n_times: int, length: int) -> Array:
    return overlapping_starts(n_times, length, length // kernels.OVERLAP)


def most_windows(n_channels: int, length: int, sfreq: float) -> int:
    """How many are enough to learn from."""
    size = n_channels * length // thinning(sfreq, length)
    return min(max(_LEARNT_VALUES // size, _LEARNT_WINDOWS[0]), _LEARNT_WINDOWS[1])


def mend(trials: Array, starts: Array, head: Head) -> tuple[Array, Findings]:
    """Repair the windows at `starts` of each of `(trial, channel, time)`."""
    count, n_channels = len(trials) * len(starts), trials.shape[1]
    found = Findings(
        np.zeros(count, np.int8),
        np.zeros((count, n_channels)),
        np.zeros((count, n_channels), bool),
        np.zeros((count, len(head.patterns)), bool),
        np.zeros(count, np.intp),
        np.zeros(count, np.intp),
    )
    out = np.empty(trials.shape)
    kernels.mend(for_kernel(trials, np.float64), starts, head, CONSTANTS, out, found)
    return out, found


def joined(parts: Sequence[Findings]) -> Findings:
    return Findings(*map(np.concatenate, zip(*parts, strict=True)))


class _Tile(NamedTuple):
    """Samples `start` up to `stop` of the result, and the windows that make them."""

    start: int
    stop: int
    windows: Array  # their starts; none in a gap
    head: Head | None = None
    n_repeated: int = 0  # the window before the tile's own fades out in it

    @property
    def needs(self) -> tuple[int, int]:
        if self.head is None:
            return self.start, self.stop
        return int(self.windows[0]), int(self.windows[-1]) + self.head.hum.shape[1]


class ContinuousRepair:
    """One model, learnt from windows spread over the whole recording, serves throughout.

    `read(start, stop)` gives samples `(channel, time)`. It is never asked for many, and only by the
    calling thread.
    """

    def __init__(
        self,
        read: Callable[[int, int], Array],
        shape: tuple[int, ...],
        sfreq: float,
        gaps: Sequence[Gap] = (),
        montage: Montage = Montage(),  # noqa: B008
        only_eyes: bool = False,
        workers: int | None = None,
    ) -> None:
        self._read, (self._n_channels, self._n_times) = read, shape
        self._sfreq, self._gaps, self._workers = sfreq, gaps, workers
        self._montage, self._only_eyes = montage, only_eyes
        self._stretches = stretches(gaps, self._n_times)
        self._lengths = [span.stop - span.start for span in self._stretches]
        self._length = min(window_length(sfreq), max(self._lengths, default=1))
        self._per_tile = max(4 * TILE_SAMPLES // (shape[0] * self._length), _LEAST_PER_TILE)
        self._found: dict[int, tuple[Array, Findings]] = {}
        self._blank = blank_model(sfreq, self._n_channels)
        self._model = self._learn() if self._is_long_enough(self._length) else self._blank

    def _is_long_enough(self, length: int) -> bool:
        return length >= max(_SHORTEST * self._sfreq, LEAST_TIMES)

    def _learn(self) -> Model:
        """Spans marked as bad are avoided, unless there is little else."""
        length, sfreq = self._length, self._sfreq
        runs = [np.arange(span.start, span.stop - length + 1, length) for span in self._stretches]
        starts = np.concatenate(runs)
        good = starts[~touching(self._gaps, starts, length)]
        starts = good if len(good) * length >= cautions.LEAST_SECONDS * sfreq else starts
        starts = evenly(starts, most_windows(self._n_channels, length, sfreq))

        def read(some: Array) -> list[Array]:
            return [self._read(start, start + length) for start in some.tolist()]

        hum = find_hum(read(evenly(starts, 5)), sfreq)
        shape = (len(starts), self._n_channels, length)
        batches = (read(starts[span]) for span in spans(len(starts), self._per_tile))
        sample = Sample.of(batches, shape, sfreq, hum, self._workers)
        return learn(sample, self._montage, self._only_eyes)

    def _head(self, length: int) -> Head:
        head = self._model.for_kernel(length, self._only_eyes)
        return head if self._is_long_enough(length) else head._replace(live=head.live[:0])

    def _tiles(self) -> Iterator[_Tile]:
        """No window crosses a join."""
        usual = self._head(self._length)
        for span, is_stretch in pieces(self._gaps, self._n_times, self._per_tile * self._length):
            if not is_stretch:
                yield _Tile(span.start, span.stop, np.empty(0, int))
                continue
            length = min(self._length, span.stop - span.start)
            head = usual if length == self._length else self._head(length)
            starts = span.start + window_starts(span.stop - span.start, length)
            # Each window takes over where the one before it begins to fade.
            fades = starts[:-1] + length - length // kernels.OVERLAP
            edges = [span.start, *fades.tolist(), span.stop]
            for own in even_spans(len(starts), max(self._per_tile // 2, _LEAST_PER_TILE)):
                windows = starts[max(own.start - 1, 0) : own.stop]
                yield _Tile(edges[own.start], edges[own.stop], windows, head, min(own.start, 1))

    def _mend(self, tile: _Tile, signals: Array) -> Array:
        if tile.head is None:
            return signals
        first, own = tile.needs[0], slice(tile.n_repeated, None)
        result, found = mend(signals[None], tile.windows - first, tile.head)
        spans = tile.windows[own, None] + [0, tile.head.hum.shape[1]]
        self._found[tile.start] = spans, Findings(*(x[own] for x in found))
        return result[0, :, tile.start - first : tile.stop - first]

    def _run(self, tiles: Sequence[_Tile], out: Array) -> Array:
        def work(job: tuple[_Tile, Array]) -> None:
            tile, origin = job[0], tiles[0].start
            out[:, tile.start - origin : tile.stop - origin] = self._mend(*job)

        run_tiles(work, [(tile, self._read(*tile.needs)) for tile in tiles], workers=self._workers)
        return out

    def write(self, out: Array) -> None:
        """The whole repaired recording, for a `read` that gives views."""
        self._run(list(self._tiles()), out)

    def blocks(self) -> Iterator[Array]:
        """The repaired recording, in consecutive pieces."""
        tiles, at_once = self._tiles(), min(worker_count(self._workers), _MOST_TILES)
        while some := list(itertools.islice(tiles, at_once)):
            yield self._run(some, np.empty((self._n_channels, some[-1].stop - some[0].start)))

    def excerpt(self, start: int, stop: int) -> Array:
        """One window of the details, repaired again."""
        signals = self._read(start, stop)[None]
        return mend(signals, np.zeros(1, int), self._head(stop - start))[0][0]

    def finish(self, events: Mapping[str, Array], n_kept: int | None = None) -> Repair:
        """After the last block: warn, and give the details of the first `n_kept` channels."""
        parts = [self._found[start] for start in sorted(self._found)]
        spans, results = np.empty((0, 2), np.intp), []
        peaks, names = np.empty(0, np.intp), self._montage.names
        if parts:
            spans = np.vstack([part[0] for part in parts])
            found = joined([part[1] for part in parts])
            results = [(np.arange(len(spans)), self._model, found)]
            peaks = (spans[:, 0] + found.peak)[found.peak >= 0]
        details = account(results, spans, n_kept or self._n_channels)
        cautions.say(
            *cautions.of_models(
                [self._model], sum(self._lengths) / self._sfreq, names, self._only_eyes
            ),
            *cautions.of_windows(details, self._sfreq, names, self._only_eyes),
            *cautions.of_events(peaks, events, self._sfreq),
        )
        return details
