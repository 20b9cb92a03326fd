"""What one pass over the epochs tells of each signal: missing, flat, off zero, or a copy."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fasteeg_kernels._phase import convolve as kernels

from .._core.arrays import Array, for_kernel, working_dtype
from .._core.batch import Batch
from .._core.copies import effective_count
from .._core.errors import listing, warn
from .._core.offsets import Levels, offset_channels
from .._core.plans import remembered
from .._core.tiles import row_tiles, run_tiles

# Of the median and of the largest range in a trial: less is what a filter left of a constant.
_RESIDUE_OF_MEDIAN, _RESIDUE_OF_LARGEST = 1e-10, 1e-14


@remembered
def _probe(n_times: int, dtype: np.dtype) -> Array:
    """Irregular weights, under which only equal signals have equal sums."""
    return for_kernel(np.cos(np.arange(n_times, dtype=float) ** 2), dtype)


def peaks_of(signals: Array) -> Array:
    """Of rows that are ready for a kernel. NaN where a sample is not finite."""
    kernels.survey(signals, _probe(0, signals.dtype), notes := np.empty((len(signals), 4)))
    return notes[:, 0].copy()


@dataclass(frozen=True)
class Survey:
    """Arrays (trial, channel)."""

    peaks: Array  # NaN where a sample is missing
    ranges: Array  # zero there, and for a constant
    means: Array
    prints: Array  # equal for copies

    @classmethod
    def of(cls, epochs: Array, workers: int | None, *, finds_copies: bool = True) -> "Survey":
        signals = Batch(epochs, working_dtype(epochs.dtype))
        notes = np.empty((*epochs.shape[:2], 4))
        probe, rows = _probe(signals.n_times * finds_copies, signals.dtype), notes.reshape(-1, 4)
        run_tiles(
            lambda span: kernels.survey(signals.unchecked(span), probe, rows[span]),
            row_tiles(len(rows), signals.n_times // 2),
            workers=workers,
        )
        return cls(*np.moveaxis(notes, 2, 0))

    @functools.cached_property
    def is_live(self) -> Array:
        """Neither missing nor flat, nor mere rounding noise beside the trial's other channels."""
        ranges, varies = self.ranges, self.ranges > 0
        if ranges.min(initial=np.inf, where=varies) >= _RESIDUE_OF_MEDIAN * ranges.max(initial=0):
            return varies
        ordered, middle = np.sort(ranges, axis=1), -1 - varies.sum(axis=1, keepdims=True) // 2
        median = np.take_along_axis(ordered, middle, axis=1)
        least = np.maximum(_RESIDUE_OF_MEDIAN * median, _RESIDUE_OF_LARGEST * ordered[:, -1:])
        return varies & (ranges >= least)

    @property
    def live_peaks(self) -> Array:
        return np.where(self.is_live, self.peaks, np.nan)

    def copies(self, channel: int, stop: int | None = None) -> Array:
        """How often each distinct signal occurs among the first trials."""
        prints = self.prints[:stop, channel][self.is_live[:stop, channel]]
        return np.unique(prints, return_counts=True)[1]

    @property
    def n_effective(self) -> Array:
        """Of each channel, over all trials."""
        counts = self.is_live.sum(axis=0).astype(float)
        ordered = np.sort(np.where(self.is_live, self.prints, np.nan), axis=0)
        for channel in np.flatnonzero((ordered[1:] == ordered[:-1]).any(axis=0)).tolist():
            counts[channel] = effective_count(self.copies(channel))
        return counts

    def warn_of_offsets(self, epochs: Array, names: Sequence[object]) -> None:
        levels = np.divide(self.means, self.ranges, np.zeros(self.means.shape), where=self.is_live)
        if shifted := offset_channels(epochs, self.is_live, Levels.of(levels)):
            warn(
                f"channel {listing(names[i] for i in shifted)} has an offset, which fakes phase "
                "locking near the ends of the epochs; high-pass filter the recording before "
                "cutting them, as fasteeg.bandpass does"
            )
