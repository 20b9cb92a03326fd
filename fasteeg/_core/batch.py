"""Signals of any shape, cut into checked tiles for a kernel."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fasteeg_kernels._base.reduce import all_finite

from .arrays import Array, as_real, for_kernel, is_kernel_ready, is_lazy, working_dtype
from .errors import InputError
from .inputs import Input
from .machine import allocate, worker_count
from .tiles import row_tiles, run_tiles
from .timeline import stretches


@dataclass(frozen=True)
class Batch:
    """Signals along the last axis of `array`. They are converted and checked a tile at a time."""

    array: Array
    dtype: np.dtype
    name: str = "x"
    origin: tuple[int, ...] = ()  # of a block within its Dask array, for messages
    first_sample: int = 0  # of a stretch within its recording, for messages

    @classmethod
    def of(cls, source: Input) -> "Batch":
        array, name = source.array, source.name
        if array.shape[-1] == 0:
            raise InputError(f"{name} has no samples: its shape is {array.shape}, with time last")
        return cls(array, working_dtype(array.dtype), name)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape[:-1]

    @property
    def n_times(self) -> int:
        return self.array.shape[-1]

    def _picked(self, rows: slice, times: slice = slice(0, None)) -> Array:
        array = self.array
        if array.ndim <= 2 or array.flags.c_contiguous or not array.size:
            return array.reshape(-1, self.n_times)[rows, times]
        return array[..., times][np.unravel_index(range(rows.start, rows.stop), self.shape)]

    def unchecked(self, rows: slice) -> Array:
        return for_kernel(self._picked(rows), self.dtype)

    def unchecked_rows(self, rows: slice) -> Array:
        """The same, but the rows may lie apart."""
        picked = self._picked(rows)
        return (
            picked
            if is_kernel_ready(picked[:1], self.dtype) and picked.flags.aligned
            else self.unchecked(rows)
        )

    def tile(self, rows: slice, times: slice = slice(0, None)) -> Array:
        """Some of the signals, numbered in C order, as a 2-D array that is known to be finite."""
        tile = for_kernel(self._picked(rows, times), self.dtype)
        if not all_finite(tile):
            row, sample = np.argwhere(~np.isfinite(tile))[0]
            raise self._not_finite(rows.start + row, times.start + sample, tile[row, sample])
        return tile

    def _not_finite(self, row: int, sample: int, value: float) -> InputError:
        index = np.add(np.unravel_index(row, self.shape), self.origin or 0).astype(int).tolist()
        signal = tuple(index) if len(index) > 1 else sum(index)
        what = "NaN or masked" if np.isnan(value) else "infinite"
        return InputError(
            f"{self.name}: sample {self.first_sample + sample} of signal {signal} is {what}; "
            "drop that signal, cut the gap out or fill it first"
        )


def paired(first: Batch, second: Batch) -> list[Batch]:
    """Give two batches one shape and one dtype."""
    if first.shape == second.shape and first.dtype == second.dtype:
        return [first, second]
    try:
        shape = np.broadcast_shapes(first.shape, second.shape)
    except ValueError:
        raise InputError(
            f"{first.name} has shape {first.array.shape} and {second.name} {second.array.shape}; "
            "all axes but the last must match or be 1"
        ) from None
    dtype = working_dtype(first.dtype, second.dtype)
    return [
        replace(batch, array=np.broadcast_to(batch.array, (*shape, batch.n_times)), dtype=dtype)
        for batch in (first, second)
    ]


def map_blocks(
    compute: Callable[..., Array],
    batches: Sequence[Batch],
    tail: tuple[int, ...],
    dtype: DTypeLike,
    workers: int | None,
) -> Array:
    """Call `compute(*batches, workers)` now or, for Dask arrays, later on each block of signals."""
    if not any(is_lazy(batch.array) for batch in batches):
        return compute(*batches, workers)
    import dask.array

    threads = 1 if workers is None else worker_count(workers)  # Dask brings its own
    labels = [(batch.dtype, batch.name) for batch in batches]

    def on_block(*blocks: Array, block_info: Any) -> Array:
        origin = tuple(start for start, _ in block_info[0]["array-location"][:-1])
        pairs = zip(blocks, labels, strict=True)
        return compute(*(Batch(as_real(b, n), d, n, origin) for b, (d, n) in pairs), threads)

    leader = next(batch.array for batch in batches if is_lazy(batch.array))
    rows = leader.chunks[:-1]  # type: ignore[attr-defined]
    arrays = [dask.array.asarray(batch.array).rechunk((*rows, -1)) for batch in batches]
    return dask.array.map_blocks(
        on_block,
        *arrays,
        chunks=(*rows, *((size,) for size in tail)),
        new_axis=list(range(len(rows) + 1, len(rows) + len(tail))) or None,
        meta=np.empty((0,) * (len(rows) + len(tail)), dtype),
    )


def map_signals(
    work: Callable[..., bool | None],
    *batches: Batch,
    tail: tuple[int, ...],
    dtype: DTypeLike | None = None,
    workers: int | None,
    remedy: str = "pass fewer signals at a time, or a Dask array",
    take: Callable[[Batch, slice], Array] = Batch.tile,
    at_once: int = 1,
) -> Array:
    """Fill a result of shape `(..., *tail)` by calling `work(*tiles, out)` on runs of signals.

    `work` looks its plans up itself. It may be sent to a Dask worker, and plans depend on the CPU.
    To save a pass over memory, it may `take` unchecked tiles and return False where it met NaN.
    Runs are multiples of the signals that it takes `at_once`.
    """
    out_dtype = batches[0].dtype if dtype is None else dtype
    row_samples = max(math.prod(tail), *(batch.n_times for batch in batches))

    def compute(*args: Any) -> Array:
        *inputs, threads = args
        out = allocate((*inputs[0].shape, *tail), out_dtype, remedy)
        out_rows = out.reshape(math.prod(inputs[0].shape), *tail)

        def fill(rows: slice) -> None:
            if work(*(take(batch, rows) for batch in inputs), out_rows[rows]) is False:
                for batch in inputs:
                    batch.tile(rows)

        tiles = row_tiles(len(out_rows), row_samples, at_once)
        run_tiles(fill, tiles, workers=threads, tile_samples=row_samples * at_once)
        return out

    return map_blocks(compute, batches, tail, out_dtype, workers)


def map_stretches(process: Callable[[Batch], Array], source: Input) -> Array:
    """Process each unbroken stretch of a recording alone. Missing spans stay as they are."""
    whole = Batch.of(source)
    spans = stretches(source.gaps, whole.n_times) if source.gaps else [slice(0, whole.n_times)]
    if spans == [slice(0, whole.n_times)]:
        return process(whole)
    out = np.array(whole.array, whole.dtype)
    for span in spans:
        stretch = replace(whole, array=whole.array[..., span], first_sample=span.start)
        out[..., span] = process(stretch)
    return out


def channels_together(batch: Batch) -> Batch:
    """Give every block of a Dask array all the channels."""
    if not batch.shape or not is_lazy(batch.array):
        return batch
    return replace(batch, array=batch.array.rechunk({-2: -1}))  # type: ignore[attr-defined]
