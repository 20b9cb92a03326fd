"""Where the windows of a recording lie, and their samples: resampled, cut and detrended."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from fasteeg_kernels._base.reduce import all_finite
from fasteeg_kernels._subbands import windows as kernels

from .._core import checks
from .._core.arrays import Array, for_kernel
from .._core.errors import InputError
from .._core.timeline import Gap, runs, stretches
from . import resampling

_MOST_RATIO = 256  # between the two rates, either way
_SLACK = 1e-6  # of a sample, for products that should have been whole


class Block(NamedTuple):
    """Consecutive windows, and the samples to read for them: None if they all touch a gap."""

    windows: range
    samples: slice | None


@dataclass(frozen=True)
class Framing:
    """The options that turn a recording into windows. Durations are in seconds."""

    window: float | None = None
    step: float | None = None
    rate: float | None = None
    detrend: bool = False

    def __post_init__(self) -> None:
        for name in ("window", "step", "rate"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.positive(value, name))
        if self.step is not None and self.window is None:
            raise InputError("step needs a window; pass window= in seconds too")
        if not isinstance(self.detrend, bool | np.bool_):
            raise InputError(f"detrend must be True or False, not {self.detrend!r}")

    def grid(self, n_times: int, sfreq: float) -> "Grid":
        rate = self.rate or sfreq
        if not 1 / _MOST_RATIO <= rate / sfreq <= _MOST_RATIO:
            raise InputError(
                f"rate is in Hz, and {rate:g} is over {_MOST_RATIO} times from the signals' "
                f"{sfreq:g} Hz; choose a nearer one"
            )
        if self.window is None:
            length = max(math.ceil(n_times * rate / sfreq - _SLACK), 1)
            return Grid(self, n_times, sfreq, rate, 1, n_times, n_times, length)
        if self.window * sfreq > n_times + 0.5:
            raise InputError(
                f"the recording ({n_times / sfreq:g} s) is shorter than a window "
                f"({self.window:g} s); lower window (--window), which is in seconds"
            )
        width, length = min(round(self.window * sfreq), n_times), round(self.window * rate)
        hop = min((self.step or self.window) * sfreq, 2.0 * n_times)
        # A new rate seldom divides the step, so there the windows keep to the clock instead.
        hop = hop if self.rate else round(hop)
        if min(width, length, hop) < 1:
            raise InputError("window and step are in seconds and must span a sample; raise them")
        count = int((n_times - width + 0.5 - _SLACK) / hop) + 1
        return Grid(self, n_times, sfreq, rate, count, hop, width, length)


@dataclass(frozen=True)
class Grid:
    """The windows of one recording. Without a window, the whole recording is the only one."""

    framing: Framing
    n_times: int
    sfreq: float
    rate: float  # of the windows
    count: int
    hop: float  # in the recording's samples
    width: int  # in the recording's samples
    length: int  # in samples at `rate`

    @property
    def _ratio(self) -> float:
        return self.sfreq / self.rate

    def _places(self, windows: range, hop: float) -> Array:
        return np.rint(np.arange(windows.start, windows.stop) * hop).astype(np.int64)

    def starts(self, windows: range) -> Array:
        """The first of the recording's samples in each window."""
        return self._places(windows, self.hop)

    def _first_from(self, sample: int) -> int:
        """The first window that starts at `sample` or later, or else their count."""
        index = max(int((sample - 1) / self.hop), 0)
        while index < self.count and round(index * self.hop) < sample:
            index += 1
        return min(index, self.count)

    def _within(self, start: int, stop: int) -> range:
        return range(self._first_from(start), self._first_from(stop - self.width + 1))

    def _samples(self, windows: range, stretch: slice) -> slice:
        if self._ratio == 1:
            return slice(round(windows[0] * self.hop), round(windows[-1] * self.hop) + self.width)
        first, last = (round(windows[end] * (self.hop / self._ratio)) for end in (0, -1))
        old = resampling.needed(self._ratio, slice(first, last + self.length))
        return slice(max(old.start, stretch.start), min(old.stop, stretch.stop))

    def blocks(self, gaps: Sequence[Gap], most_samples: int) -> list[Block]:
        """All windows, in order, in runs of about `most_samples` for each signal.

        Each stretch between gaps is resampled alone, so that no artefact leaks out of a bad span.
        """
        size = max(int(most_samples / max(self.length, self.hop)), 1)
        breaks = [gap._replace(kind="missing") for gap in gaps] if self.framing.window else []
        blocks: list[Block] = []

        def add(windows: range, stretch: slice | None) -> None:
            for first in range(0, len(windows), size):
                run = windows[first : first + size]
                blocks.append(Block(run, stretch and self._samples(run, stretch)))

        done = 0
        for stretch in stretches(breaks, self.n_times):
            if windows := self._within(stretch.start, stretch.stop):
                add(range(done, windows.start), None)
                add(windows, stretch)
                done = windows.stop
        add(range(done, self.count), None)
        return blocks

    def _cut_finite(self, rows: Array, origin: int, windows: range, dtype: DTypeLike) -> Array:
        starts = self._places(windows, self.hop / self._ratio)
        if self._ratio != 1:
            new = slice(int(starts[0]), int(starts[-1]) + self.length)
            rows, origin = resampling.resample(rows, origin, self._ratio, new), new.start
        rows = for_kernel(rows, dtype)
        if len(windows) == 1 and rows.shape[1] == self.length and not self.framing.detrend:
            return rows[None]
        places = (starts[:, None] - origin + np.arange(len(rows)) * rows.shape[1]).ravel()
        out = np.empty((len(places), self.length), dtype)
        kernels.cut(rows.reshape(-1), places, bool(self.framing.detrend), out)
        return out.reshape(len(windows), len(rows), self.length)

    def cut(self, rows: Array, origin: int, windows: range) -> Array:
        """`(window, row, time)` of float `rows` that hold a block's samples, from `origin` on.

        NaN is a gap in its own row: a window that holds any is NaN throughout.
        """
        rows = for_kernel(rows, rows.dtype)
        if all_finite(rows):
            return self._cut_finite(rows, origin, windows, rows.dtype)
        out = np.full((len(windows), len(rows), self.length), np.nan, rows.dtype)
        for index, row in enumerate(rows):
            finite = runs(np.isfinite(row))
            for start, stop in finite[finite[:, 1] - finite[:, 0] >= self.width].tolist():
                inside = self._within(origin + start, origin + stop)
                first, last = max(inside.start, windows.start), min(inside.stop, windows.stop)
                if first < last:
                    part, run = row[None, start:stop], range(first, last)
                    found = self._cut_finite(part, origin + start, run, rows.dtype)
                    out[first - windows.start : last - windows.start, index] = found[:, 0]
        return out
