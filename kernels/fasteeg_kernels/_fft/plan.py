"""Schedules and twiddle tables for `fft`, made in NumPy.

The transform reads a signal as a polynomial in z and reduces it modulo ever smaller factors of
z^n − c. A block is named by its `turn`, with c = exp(−2πi·turn). Radix r splits it into r blocks of
turn (turn + k) / r, and the turn of a block of one point is its frequency in cycles per sample.
"""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._base.jit import Array
from .._base.simd import lane_count, scratch
from .codelets import WIDEST_RADIX

LEAF = 0  # the radix of a step that finishes blocks of `leaf_size` points, in registers
CYCLIC = 0.0  # the turn of an ordinary DFT
FOLDED = -0.25  # z^n = i: the second half of a real signal rides in the imaginary parts

_L1_BYTES = 16 * 1024


class Plans(NamedTuple):
    """Numbered transforms that share one table. All offsets count array items."""

    # Rows of (radix, start, stop, stride between legs, offset and size of a block's twiddles).
    # In place of a stride, leaves have their offset in `sources`.
    steps: Array
    first_step: Array  # transform k runs steps[first_step[k] : first_step[k + 1]]
    sizes: Array  # complex points of each transform
    twiddles: Array
    sources: Array  # where the inverse finds each leaf of a spectrum


class Block(NamedTuple):
    """The remainder modulo z^size − exp(−2πi·turn)."""

    size: int
    turn: float
    # A block whose spectrum contains this one's, for an inverse that reads it in place.
    part_of: "Block | None" = None


def leaf_size(dtype: DTypeLike) -> int:
    return lane_count(dtype) * min(lane_count(dtype), WIDEST_RADIX)


def _radices(n_leaves: int) -> list[int] | None:
    radices = []
    for radix in (5, 3, WIDEST_RADIX, 4, 2):
        while n_leaves % radix == 0:
            radices.append(radix)
            n_leaves //= radix
    if 2 in radices and 3 in radices:
        radices[radices.index(3)] = 3 * radices.pop()
    elif 2 in radices and 8 in radices:
        radices[-2:] = [4, 4]
    return radices if n_leaves == 1 else None


def supports(size: int, dtype: DTypeLike) -> bool:
    n_leaves, rest = divmod(size, leaf_size(dtype))
    return n_leaves > 0 and not rest and _radices(n_leaves) is not None


@functools.lru_cache(256)
def smooth_number(least: int) -> int:
    """The smallest number from `least` up that is a power of two times 1, 3, 5, 9 or 15."""
    return min(odd << (-(-max(least, 1) // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15))


def fast_size(least: int, dtype: DTypeLike) -> int:
    """A supported number of complex points that is at least `least`."""
    leaf = leaf_size(dtype)
    return leaf * smooth_number(-(-least // leaf))


def split_turns(turns: Array, radix: int) -> Array:
    return ((turns[:, None] + np.arange(radix)) / radix).ravel()


def block_twiddles(turns: Array, radix: int) -> Array:
    """Shape (blocks, radix − 1, re and im)."""
    angles = turns[:, None] * (np.arange(1, radix) * (-2 * np.pi / radix))
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def _leaf_turns(size: int, turn: float, dtype: DTypeLike) -> Array:
    return functools.reduce(split_turns, _leaf_radices(size, dtype), np.array([turn]))


def _leaf_places(block: Block, dtype: DTypeLike) -> Array:
    """The number that each leaf of `block` has in the spectrum that holds it."""
    whole = block.part_of or block
    held = _leaf_turns(whole.size, whole.turn, dtype)
    steps = (_leaf_turns(block.size, block.turn, dtype) - held[0]) * len(held)
    return np.argsort(held)[np.rint(steps).astype(np.intp) % len(held)]


def frequencies(size: int, turn: float, dtype: DTypeLike) -> Array:
    """The frequency of each point of a spectrum, in cycles per sample, shaped (rows, lanes).

    Each odd row lies half a cycle above the row before it.
    """
    width, rows = lane_count(dtype), leaf_size(dtype) // lane_count(dtype)
    pair = width // rows
    turns = functools.reduce(split_turns, (rows, rows, pair), _leaf_turns(size, turn, dtype))
    if pair == 1:
        return turns.reshape(-1, rows, 2, rows // 2).transpose(0, 3, 2, 1).reshape(-1, width)
    return (
        turns.reshape(-1, rows, rows // pair, pair, pair)
        .transpose(0, 2, 4, 1, 3)
        .reshape(-1, width)
    )


def as_rows(values: Array, dtype: DTypeLike) -> Array:
    """Complex values `(..., n)` in the layout of `fft`, with shape `(..., 2n)`."""
    rows = scratch(2 * values.size, dtype).reshape(-1, 2, lane_count(dtype))
    rows[:, 0], rows[:, 1] = (part.reshape(rows[:, 0].shape) for part in (values.real, values.imag))
    return rows.reshape(*values.shape[:-1], 2 * values.shape[-1])


def aligned(values: Array, dtype: DTypeLike) -> Array:
    copy = scratch(values.size, dtype).reshape(values.shape)
    copy[:] = values
    return copy


def cyclic_bins(size: int, dtype: DTypeLike) -> Array:
    """The bin of an ordinary DFT that a CYCLIC transform leaves at each point."""
    return np.rint(frequencies(size, CYCLIC, dtype).ravel() * size).astype(np.intp)


def _leaf_radices(size: int, dtype: DTypeLike) -> list[int]:
    if not supports(size, dtype):
        raise ValueError(f"no FFT of {size} points: take the size from fast_size")
    return _radices(size // leaf_size(dtype)) or []


def _leaf_table(turns: Array, dtype: DTypeLike, columns: bool) -> Array:
    """Per leaf: the shared twiddles, those that differ by lane, and those of `split_pairs`."""
    n_leaves, width = len(turns), lane_count(dtype)
    rows = leaf_size(dtype) // width
    shared = np.zeros((n_leaves, rows, 2))  # one spare pair keeps the vectors after it aligned
    shared[:, :-1] = block_twiddles(turns, rows)
    if columns:
        return shared.reshape(n_leaves, -1)
    turns = split_turns(turns, rows)
    by_row = block_twiddles(turns, rows).reshape(n_leaves, rows, -1)
    parts = [shared, by_row.repeat(width // rows, axis=1).swapaxes(1, 2)]
    if width > rows:
        by_pair = block_twiddles(split_turns(turns, rows), 2).reshape(
            n_leaves, rows, rows // 2, 2, 2
        )
        parts.append(by_pair.transpose(0, 2, 4, 1, 3))
    return np.hstack([part.reshape(n_leaves, -1) for part in parts])


def _tables(size: int, turn: float, dtype: DTypeLike, columns: bool) -> list[Array]:
    """One table for each radix and one for the leaves, each with a row per block."""
    turns, tables = np.array([turn]), []
    for radix in _leaf_radices(size, dtype):
        tables.append(block_twiddles(turns, radix).reshape(len(turns), -1))
        turns = split_turns(turns, radix)
    return [*tables, _leaf_table(turns, dtype, columns)]


def depth_first(
    radices: Sequence[int], span: int, dtype: DTypeLike
) -> Iterator[tuple[int, int, int, int]]:
    """The steps of a forward transform, as (level, first block, blocks, items of a block).

    A block is finished before the next one is begun, until blocks fit in the first cache.
    """

    def visit(level: int, block: int, count: int, span: int) -> Iterator[tuple[int, int, int, int]]:
        yield level, block, count, span
        if level + 1 < len(radices):
            radix = radices[level]
            if span * np.dtype(dtype).itemsize <= _L1_BYTES:
                yield from visit(level + 1, block * radix, count * radix, span // radix)
            else:
                for child in range(radix):
                    yield from visit(level + 1, block * radix + child, 1, span // radix)

    return visit(0, 0, 1, span) if radices else iter(())


class _Planner:
    def __init__(self, dtype: DTypeLike, columns: bool) -> None:
        self.dtype, self.columns = np.dtype(dtype), columns
        self.steps: list[tuple[int, ...]] = []
        self.tables: list[tuple[int, Array]] = []
        self.n_twiddles = 0
        self.sources: list[int] = []

    def _place(self, table: Array) -> int:
        at = self.n_twiddles
        self.tables.append((at, table.ravel()))
        self.n_twiddles += table.size + -table.size % lane_count(self.dtype)
        return at

    def add_block(self, start: int, whole: Block) -> None:
        size, turn, first_source = whole.size, whole.turn, len(self.sources)
        self.sources += list(start + 2 * leaf_size(self.dtype) * _leaf_places(whole, self.dtype))
        radices = [*_leaf_radices(size, self.dtype), LEAF]
        tables = [
            (self._place(t), t.shape[1]) for t in _tables(size, turn, self.dtype, self.columns)
        ]

        for level, block, count, span in depth_first(radices, 2 * size, self.dtype):
            radix, (table_at, per_block) = radices[level], tables[level]
            first, stride = start + block * span, span // radix if radix else first_source + block
            twiddles_at = table_at + block * per_block
            self.steps.append((radix, first, first + count * span, stride, twiddles_at, per_block))

    def twiddles(self) -> Array:
        joined = scratch(self.n_twiddles, self.dtype)
        joined[:] = 0
        for at, table in self.tables:
            joined[at : at + table.size] = table
        return joined


def make_plans(
    transforms: Iterable[Sequence[Block]], dtype: DTypeLike, *, columns: bool = False
) -> Plans:
    """Plan transforms, each of one or more blocks that lie one after another.

    With `columns`, each lane is a signal of its own, and sizes count the points of all lanes.
    """
    planner = _Planner(dtype, columns)
    first_step, sizes = [0], []
    for blocks in transforms:
        points = 0
        for block in blocks:
            planner.add_block(2 * points, block)
            points += block.size
        first_step.append(len(planner.steps))
        sizes.append(points)
    return Plans(
        np.array(planner.steps),
        np.array(first_step),
        np.array(sizes),
        planner.twiddles(),
        np.array(planner.sources),
    )
