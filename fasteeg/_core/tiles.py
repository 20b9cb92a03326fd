"""The scheduler behind `workers=`: serial kernels, spread over one lasting pool of threads.

How the work is cut never depends on the number of workers, and so neither do the results.
"""

import contextlib
import contextvars
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from typing import Any, TypeVar

from .machine import worker_count

_Tile = TypeVar("_Tile")
_Result = TypeVar("_Result")

TILE_SAMPLES = 1 << 17
_LANES = 16
_MOST_THREADS = 4096
# Compiled code cannot be interrupted, so past this size a tile leaves the calling thread.
_LONG_TILE_SAMPLES = 1 << 22


def spans(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def _parts(count: int, n_parts: int, unit: int = 1) -> list[slice]:
    n_units = -(-count // unit)
    edges = {min(-(-n_units * i // max(n_parts, 1)) * unit, count) for i in range(n_parts + 1)}
    return [slice(*pair) for pair in itertools.pairwise(sorted(edges))]


def even_spans(count: int, most: int, unit: int = 1) -> list[slice]:
    """One, two or a multiple of four spans of like size, so that no thread is left waiting."""
    if (n_spans := -(-count // max(most, 1))) == 1:
        return [slice(0, count)]
    return _parts(count, n_spans + -n_spans % 4 if n_spans > 2 else n_spans, unit)


def row_tiles(n_rows: int, samples_per_row: int, at_once: int = 1) -> list[slice]:
    """Runs of rows that fit in cache, in whole vectors where there are enough."""
    rows = max(TILE_SAMPLES // max(samples_per_row, 1), 1)
    unit = at_once if rows < _LANES else _LANES
    return even_spans(n_rows, rows + -rows % unit, unit)


class _Pool:
    """Threads that wait between calls. It grows on demand, so no job waits for another's."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock, self._jobs = threading.RLock(), set[futures.Future]()
        self._executor = futures.ThreadPoolExecutor(_MOST_THREADS, "fasteeg")

    def submit(self, job: Callable[..., _Result], *args: Any) -> futures.Future[_Result]:
        """Raises RuntimeError where the system refuses a thread, or Python is shutting down."""
        with self._lock:
            future = self._executor.submit(contextvars.copy_context().run, job, *args)
            self._jobs.add(future)
        future.add_done_callback(self._jobs.discard)
        return future

    def retire(self) -> None:
        """Before a fork: Python warns of forking with threads, even idle ones."""
        with self._lock:
            self._executor.shutdown(wait=all(job.done() for job in self._jobs.copy()))
            self._executor = futures.ThreadPoolExecutor(_MOST_THREADS, "fasteeg")


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_pool.retire, after_in_child=_pool.reset)


def run_tiles(
    work: Callable[[_Tile], None],
    tiles: Sequence[_Tile],
    *,
    workers: int | None,
    tile_samples: int = TILE_SAMPLES,
) -> None:
    """Call `work` on every tile. If some fail, raise the error of the first."""
    n_threads = min(worker_count(workers), len(tiles))
    is_brief = tile_samples < _LONG_TILE_SAMPLES
    if n_threads <= 1 and is_brief:
        for tile in tiles:
            work(tile)
        return

    # Threads keep apart, since two that first touch one page of a result would both clear it.
    shares = [deque(range(len(tiles))[own]) for own in _parts(len(tiles), n_threads)]
    unclaimed, lock, stop = iter(shares), threading.Lock(), threading.Event()
    failures: dict[int, Exception] = {}

    def drain() -> None:
        with lock:
            own = next(unclaimed, None)
        while not stop.is_set():
            with lock:
                if not (own or any(shares)):
                    return
                index = own.popleft() if own else max(shares, key=len).pop()
                if failures and index > min(failures):
                    continue
            try:
                work(tiles[index])
            except Exception as error:
                with lock:
                    failures[index] = error

    jobs = []
    try:
        with contextlib.suppress(RuntimeError):  # then fewer threads do the work
            for _ in range(n_threads - is_brief):
                jobs.append(_pool.submit(drain))
        if is_brief or not jobs:
            drain()
            jobs = [job for job in jobs if not job.cancel()]
        while futures.wait(jobs, 0.1).not_done:  # an endless wait would hide Ctrl-C on Windows
            pass
    finally:
        stop.set()
    if failures:
        raise failures[min(failures)]


def results_in_order(jobs: Iterable[futures.Future[_Result]], n_ahead: int) -> Iterator[_Result]:
    """Taking a job submits it, so no more than `n_ahead` are begun beyond the one that is due."""
    coming: deque[futures.Future[_Result]] = deque()
    for job in jobs:
        coming.append(job)
        if len(coming) > n_ahead:
            yield coming.popleft().result()
    while coming:
        yield coming.popleft().result()


def in_order(
    work: Callable[[_Tile], _Result], items: Iterable[_Tile], n_threads: int
) -> Iterator[_Result]:
    """`map` in threads. The items are made in the caller's."""
    if n_threads == 1:
        return map(work, items)
    turns = threading.Semaphore(n_threads)

    def in_turn(item: _Tile) -> _Result:
        with turns:
            return work(item)

    return results_in_order((_pool.submit(in_turn, item) for item in items), n_threads)


def prefetched(items: Iterable[_Result]) -> Iterator[_Result]:
    """Make the next item in another thread while this one is used."""
    iterator, context, end = iter(items), contextvars.copy_context(), object()

    def advance() -> Any:
        return context.run(next, iterator, end)

    coming = _pool.submit(advance)
    while (item := coming.result()) is not end:
        coming = _pool.submit(advance)
        yield item
