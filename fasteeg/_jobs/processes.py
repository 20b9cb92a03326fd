"""Work in other processes: on this machine, or on a Dask cluster.

A crash costs only the files that cause it. For that, each worker here has an executor to itself,
since a crash fails everything that its executor holds.
"""

import contextlib
import dataclasses
import gc
import logging
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import uuid
from collections import deque
from collections.abc import Callable, Container, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from .._core.errors import InputError, require, warn, warnings_into
from .._core.machine import worker_count
from .._core.tiles import results_in_order
from ..io.finding.sources import Source
from .task import Job, Outcome, Task, Unit
from .workspace import run_and_save, run_remotely

_Runner = Callable[[Task], list[Outcome]]

_ALONE = (
    "the process that read it crashed or was killed; check that the file is whole and that there "
    "is memory for it, or convert it to another format"
)
_TOGETHER = (
    "the process crashed or was killed on this file and those beside it, perhaps out of memory; "
    "run again with --resume and fewer --workers"
)
# A fork starts with the imports done. Elsewhere it is not safe, or not there.
CONTEXT = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
log = logging.getLogger("fasteeg")

_CONNECT_SECONDS = 10
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class CrashError(Exception):
    """The process that ran a task has died."""


def _crashes(run: _Runner, task: Task, source: Source) -> bool:
    """Try one file, with its results kept out of sight."""
    aside = task.workspace / f"{task.key}-trial"
    try:
        run(dataclasses.replace(task, key=aside.name, units=[[source]], out=aside))
    except CrashError:
        return True
    return False


def _failing(task: Task, names: Container[str], problem: str) -> Task:
    units: list[Unit] = [
        [dataclasses.replace(s, problem=problem) if s.name in names else s for s in unit]
        for unit in task.units
    ]
    return dataclasses.replace(task, units=units)


def run_around_crashes(run: _Runner, task: Task) -> list[Outcome]:
    """Run a task that has crashed once, with the files that crash on their own marked as failed."""
    culprits = {source.name for source in task.sources if _crashes(run, task, source)}
    for names, problem in ((culprits, _ALONE), (task.stems, _TOGETHER)):
        with contextlib.suppress(CrashError):
            return run(_failing(task, names, problem))
    raise ChildProcessError("the workers die before they read a file, perhaps for lack of memory")


def _remove(scratch: str | None) -> None:
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)


def _end_with_parent(scratch: str | None) -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        _remove(scratch)
        os._exit(1)


def start_worker(scratch: str | None = None) -> None:
    """Temporary files go into `scratch`, since a worker that is killed cannot remove its own."""
    tempfile.tempdir = scratch or tempfile.tempdir
    gc.freeze()  # a collection would copy every page that is shared with the parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends the workers
    threading.Thread(target=_end_with_parent, args=[scratch], daemon=True).start()


class _Worker:
    """One process, started on first use and again after a crash."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._executor: ProcessPoolExecutor | None = None
        self._scratch: str | None = None

    def submit(self, task: Task) -> Future[list[Outcome]]:
        if self._executor is not None:
            with contextlib.suppress(BrokenProcessPool):
                return self._executor.submit(run_and_save, self._job, task)
            self.close()
        with contextlib.suppress(OSError):  # most inputs need no temporary file
            self._scratch = tempfile.mkdtemp(prefix="fasteeg-")
        self._executor = ProcessPoolExecutor(1, CONTEXT, start_worker, (self._scratch,))
        return self._executor.submit(run_and_save, self._job, task)

    def run(self, task: Task) -> list[Outcome]:
        try:
            return self.submit(task).result()
        except BrokenProcessPool as error:
            raise CrashError from error

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown()
        _remove(self._scratch)
        self._scratch = None


def run_in_processes(
    job: Job, tasks: list[Task], n_processes: int
) -> Iterator[tuple[Task, list[Outcome]]]:
    """Yield the tasks as they finish. Closing the iterator ends the workers at once."""
    if multiprocessing.current_process().daemon:  # as in a caller's pool, which allows no children
        yield from ((task, run_and_save(job, task)) for task in tasks)
        return
    others, waiting = set(multiprocessing.active_children()), deque(tasks)
    workers = [_Worker(job) for _ in range(min(n_processes, len(tasks)))]
    running: dict[Future[list[Outcome]], tuple[_Worker, Task]] = {}

    def hand_out(worker: _Worker) -> None:
        if waiting:
            task = waiting.popleft()
            running[worker.submit(task)] = worker, task

    try:
        for worker in workers:
            hand_out(worker)
        while running:
            # An endless wait would hide Ctrl-C on Windows.
            for future in wait(running, 0.5, FIRST_COMPLETED).done:
                worker, task = running.pop(future)
                try:
                    outcomes = future.result()
                except BrokenProcessPool:
                    outcomes = run_around_crashes(worker.run, task)
                hand_out(worker)
                yield task, outcomes
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        for worker in workers:
            worker.close()


def run_on_cluster(
    address: str, job: Job, tasks: list[Task]
) -> Iterator[tuple[Task, list[Outcome]]]:
    """Yield the tasks as they finish. Dask runs those of a lost worker again elsewhere."""
    distributed = require("distributed", extra="dask", purpose="--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`"
        ) from error
    with client:
        if not client.nthreads():
            log.info("waiting for a worker; start one with `dask worker %s`", address)

        def submit(task: Task) -> Any:
            return client.submit(run_remotely, job, task, key=f"fasteeg-{uuid.uuid4().hex}")

        def outcomes_of(future: Any) -> list[Outcome]:
            try:
                return future.result()
            except distributed.KilledWorker as error:
                raise CrashError from error

        waiting = {submit(task): task for task in tasks}
        for future in distributed.as_completed(list(waiting), loop=client.loop):
            task = waiting.pop(future)
            try:
                outcomes = outcomes_of(future)
            except CrashError:
                outcomes = run_around_crashes(lambda part: outcomes_of(submit(part)), task)
            yield task, outcomes


def _with_notes(work: Callable[[_Item], _Result], item: _Item) -> tuple[_Result, list[str]]:
    notes: list[str] = []
    with warnings_into(notes):
        return work(item), notes


def map_in_processes(
    work: Callable[[_Item], _Result], items: Iterable[_Item], *, workers: int | None
) -> Iterator[_Result]:
    """The items are made here, a few ahead. Results and warnings come in their order."""
    if (n_processes := worker_count(workers)) == 1 or multiprocessing.current_process().daemon:
        yield from map(work, items)
        return
    pool = ProcessPoolExecutor(n_processes, CONTEXT, start_worker)
    futures = (pool.submit(_with_notes, work, item) for item in items)
    try:
        for result, notes in results_in_order(futures, n_processes):
            for note in notes:
                warn(note)
            yield result
    except BrokenProcessPool as error:
        raise InputError("a worker was killed, perhaps for memory; lower --workers") from error
    except BaseException:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait
        raise
    pool.shutdown()
