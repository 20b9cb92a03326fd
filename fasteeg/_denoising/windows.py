"""Runs a denoiser on sets of signals that belong together, and on long ones window by window."""

from collections.abc import Callable, Iterator

import numpy as np

from .._core.arrays import Array
from .._core.batch import Batch
from .._core.machine import allocate, worker_count
from .._core.tiles import run_tiles, spans
from .._core.timeline import overlapping_starts

_OVERLAP = 4  # a quarter of a window
Work = Callable[[Array, Array], None]  # (signals, out)

_SIGNALS_PER_WORKER = 8  # in the windows that are held at once


def crossfaded(
    process: Callable[[list[slice]], Array], n_times: int, window: int, at_once: int = 1
) -> Iterator[Array]:
    """Yield consecutive stretches `(n_signals, n)` of the result.

    `process` turns up to `at_once` spans of time into results `(n_spans, n_signals, window)`.
    """
    starts = overlapping_starts(n_times, window, overlap := window // _OVERLAP).tolist()
    rise = np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap) ** 2
    done, fading = 0, None
    for first in range(0, len(starts), at_once):
        spans = [slice(start, start + window) for start in starts[first : first + at_once]]
        for span, result in zip(spans, process(spans), strict=True):
            fresh = result[:, done - span.start :]
            if fading is not None:
                fresh[:, :overlap] = fading + rise * (fresh[:, :overlap] - fading)
            if span.stop < n_times:
                fresh, fading = fresh[:, :-overlap], fresh[:, -overlap:]
            done += fresh.shape[1]
            yield fresh


def _in_windows(
    work: Work, window: int, signals: Batch, rows: slice, workers: int | None
) -> Iterator[Array]:
    together = rows.stop - rows.start

    def process(times: list[slice]) -> Array:
        results = np.empty((len(times), together, window), signals.dtype)

        def clean(index: int) -> None:
            work(signals.tile(rows, times[index]), results[index])

        run_tiles(clean, range(len(times)), workers=workers, tile_samples=together * window)
        return results

    at_once = max(_SIGNALS_PER_WORKER // together, 1) * worker_count(workers)
    return crossfaded(process, signals.n_times, window, at_once)


def clean_sets(
    work: Work, window: int, together: int, signals: Batch, workers: int | None
) -> Array:
    """Call `work` on each run of `together` signals."""
    out = allocate(signals.array.shape, signals.dtype, "pass fewer channels at a time")
    out_rows = out.reshape(-1, signals.n_times)
    sets = spans(len(out_rows), together)
    if signals.n_times <= window:

        def clean(rows: slice) -> None:
            work(signals.tile(rows), out_rows[rows])

        run_tiles(clean, sets, workers=workers, tile_samples=together * signals.n_times)
        return out
    for rows in sets:
        done = 0
        for stretch in _in_windows(work, window, signals, rows, workers):
            out_rows[rows, done : done + stretch.shape[1]] = stretch
            done += stretch.shape[1]
    return out
