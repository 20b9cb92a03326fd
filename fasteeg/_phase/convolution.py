"""Runs the wavelet kernel over tiles, and repeats in float64 the rows that float32 cannot hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fasteeg_kernels._base.simd import lane_count
from fasteeg_kernels._phase import convolve as kernels
from fasteeg_kernels._phase.outputs import (
    COMPLEX,
    COUNT,
    IMAG,
    LENGTH,
    MEAN_POWER,
    PHASE,
    POWER,
    REAL,
    SPLIT,
    UNIT,
)
from fasteeg_kernels._phase.results import LEAST_POWER, MOST_POWER
from fasteeg_kernels._phase.wavelet_plan import Bank, Wanted, make_banks

from .._core import checks
from .._core.arrays import Array, complex_dtype, for_kernel, is_kernel_ready, working_dtype
from .._core.batch import Batch, map_signals
from .._core.choices import PRECISIONS, Precision
from .._core.errors import warn
from .._core.machine import allocate
from .._core.plans import remembered
from .._core.tiles import TILE_SAMPLES, row_tiles, run_tiles, spans
from .survey import peaks_of
from .wavelets import Wavelets

__all__ = [
    "COMPLEX",
    "COUNT",
    "IMAG",
    "LENGTH",
    "MEAN_POWER",
    "PHASE",
    "POWER",
    "REAL",
    "SPLIT",
    "UNIT",
]

SHRINK = "raise decim, or ask for fewer scales or channels"
_SINGLE, _DOUBLE = np.dtype(np.float32), np.dtype(np.float64)
_NO_STOPS, _NO_DOUBTS = np.empty(0, np.intp), np.empty((0, 0), bool)
_LEAST_TILES = 8  # for the threads to share


@remembered
def _banks(n_times: int, wavelets: Wavelets, wanted: Wanted) -> list[Bank]:
    return make_banks(wavelets.sample(n_times), wanted) if wanted.kept else []


def arithmetic(default: np.dtype, precision: Precision | None) -> tuple[np.dtype, bool]:
    """The dtype of the result, and whether its error is held to the tolerances."""
    if precision is None:
        return default, False
    checks.choice(precision, "precision", PRECISIONS)
    return _SINGLE, True


class _Tile(NamedTuple):
    """The kernel's arguments that concern the signals."""

    epochs: Array
    first: int  # channel
    peaks: Array  # (channel, trial)
    parts: Array
    stops: Array = _NO_STOPS
    has_noise: bool = False


@dataclass(frozen=True)
class Convolution:
    """Wavelets, the samples to keep and the arithmetic. It holds no plan, so it may travel."""

    wavelets: Wavelets
    kept: range  # rising
    dtype: np.dtype
    is_checked: bool
    workers: int | None
    _warned: list[bool] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        wavelets: Wavelets,
        signals: Array,
        decim: int = 1,
        precision: Precision | None = None,
        workers: int | None = None,
    ) -> "Convolution":
        kept = range(0, signals.shape[-1], checks.whole(decim, "decim"))
        return cls(wavelets, kept, *arithmetic(working_dtype(signals.dtype), precision), workers)

    @property
    def tail(self) -> tuple[int, int]:
        return len(self.wavelets.scales), len(self.kept)

    def times(self, tmin: float) -> Array:
        """Of the samples that are kept: in seconds, or in samples if the rate is unknown."""
        return tmin + np.array(self.kept) / (self.wavelets.sfreq or 1)

    def _banks(self, n_times: int, parts: Sequence[int]) -> list[Bank]:
        sums_power, sums_phases = MEAN_POWER in parts, max(parts) > MEAN_POWER
        may_drop = self.dtype == _SINGLE and (self.is_checked or sums_phases)
        wanted = Wanted(n_times, self.kept, self.dtype, may_drop, sums_power, sums_phases)
        return _banks(n_times, self.wavelets, wanted)

    def _fill(self, tile: _Tile, banks: list[Bank], out: Array, to: int) -> None:
        is_doubtful = (
            np.zeros((len(tile.peaks), out.shape[3]), bool) if self.is_checked else _NO_DOUBTS
        )
        for bank in banks:
            kernels.convolve(*tile, bank, bank.routes, out, to, is_doubtful)
        if self.is_checked and is_doubtful.any():
            self._repeat(tile, is_doubtful, out[:, :, to:])

    def _repeat(self, tile: _Tile, is_doubtful: Array, out: Array) -> None:
        channels, scales = (np.flatnonzero(is_doubtful.any(axis=axis)) for axis in (1, 0))
        epochs = for_kernel(tile.epochs[:, tile.first + channels], _DOUBLE)
        again = tile._replace(epochs=epochs, first=0, peaks=tile.peaks[channels])
        exact = np.empty((*out.shape[:2], len(channels), len(scales), out.shape[4]))
        for bank in replace(self, dtype=_DOUBLE)._banks(epochs.shape[2], tile.parts.tolist()):
            routes = bank.routes[is_doubtful[:, bank.routes["scale"]].any(axis=0)]
            routes["scale"] = np.searchsorted(scales, routes["scale"])
            if len(routes):
                kernels.convolve(*again, bank, routes, exact, 0, _NO_DOUBTS)
        rows, columns = np.nonzero(is_doubtful[np.ix_(channels, scales)])
        exact = exact[:, :, rows, columns]
        if tile.parts[0] in (COMPLEX, POWER, MEAN_POWER):
            self._warn_beyond_float32(np.abs(exact[0]).max(axis=-1))
        with np.errstate(over="ignore", under="ignore"):
            out[:, :, channels[rows], scales[columns]] = exact

    def _warn_beyond_float32(self, peaks: Array) -> None:
        is_beyond = (peaks > MOST_POWER) | (peaks > 0) & (peaks < LEAST_POWER)
        if is_beyond.any() and not self._warned:
            self._warned.append(True)
            warn(
                f"some results, of about {peaks[is_beyond][0]:.0e}, are beyond the range of "
                'float32; rescale the data, or leave precision="single" out'
            )

    def _read_as(self, signals: Array) -> np.dtype:
        """float64 is rounded only after it is scaled, and kept for the rows that are repeated."""
        return np.promote_types(working_dtype(signals.dtype), self.dtype)

    def _fill_each(self, signals: Array, part: int, out: Array) -> bool:
        """Values (signal, scale, time) of a tile, unless a signal is not finite."""
        peaks = peaks_of(signals)[:, None]
        if is_finite := not np.isnan(peaks).any():
            banks, tile = (
                self._banks(signals.shape[1], [part]),
                _Tile(signals[None], 0, peaks, np.array([part])),
            )
            self._fill(tile, banks, out.view(self.dtype)[None, None], 0)
        return is_finite

    def _at_once(self) -> int:
        """The signals that fill the lanes. A long one does so with its own blocks."""
        return 1 if len(self.kept) * self.kept.step > TILE_SAMPLES else lane_count(self.dtype)

    def of_each(self, signals: Batch, part: int, remedy: str = SHRINK) -> Array:
        """`COMPLEX`, `POWER` or `PHASE` of each signal, shaped (..., scale, time)."""
        return map_signals(
            lambda tile, out: self._fill_each(tile, part, out),
            replace(signals, dtype=self._read_as(signals.array)),
            tail=self.tail,
            dtype=complex_dtype(self.dtype) if part == COMPLEX else self.dtype,
            workers=self.workers,
            remedy=remedy,
            take=Batch.unchecked,
            at_once=self._at_once(),
        )

    def split(self, epochs: Array, peaks: Array, part: int, out: Array) -> None:
        """`SPLIT` or `UNIT` into `out` (real or imaginary, trial, channel, scale, time).

        `peaks` is (trial, channel), and a NaN in it gives zeros. `out` may be longer in time.
        """
        self = replace(self, is_checked=self.dtype == _SINGLE)
        (_, _, n_times), n_scales = epochs.shape, out.shape[3]
        signals = for_kernel(epochs, self._read_as(epochs)).reshape(1, -1, n_times)
        banks, rows = self._banks(n_times, [part]), out.reshape(2, 1, -1, *out.shape[3:])
        own, parts = np.array(peaks, order="C").reshape(-1, 1), np.array([part])

        def work(span: slice) -> None:
            self._fill(_Tile(signals, span.start, own[span], parts), banks, rows, span.start)

        per_row, at_once = n_times * n_scales // 2, self._at_once()
        tiles = row_tiles(len(own), per_row, at_once)
        run_tiles(work, tiles, workers=self.workers, tile_samples=per_row * at_once)

    def allocate_sums(
        self, n_parts: int, n_stops: int, n_channels: int, remedy: str = SHRINK
    ) -> Array:
        return allocate((n_parts, n_stops, n_channels, *self.tail), self.dtype, remedy)

    def sum_into(
        self,
        out: Array,
        epochs: Array,
        peaks: Array,
        stops: Array,
        parts: Sequence[int],
        *,
        has_noise: bool,
    ) -> None:
        """The `parts` of the sums over the trials before each of the rising `stops`.

        `peaks` is (trial, channel), and a NaN in it leaves that signal out. With `has_noise`,
        coefficients within rounding of zero are left out too.
        """
        (n_trials, n_channels, n_times), dtype = epochs.shape, self._read_as(epochs)
        banks, own = self._banks(n_times, parts), np.array(peaks.T, order="C")
        is_ready, wanted = is_kernel_ready(epochs, dtype), np.array(parts)

        def work(span: slice) -> None:
            source, first = (epochs, span.start) if is_ready else (epochs[:, span], 0)
            tile = _Tile(for_kernel(source, dtype), first, own[span], wanted, stops, has_noise)
            self._fill(tile, banks, out, span.start)

        # Enough channels to leave no lane empty, and to be worth a call.
        width, per_channel = lane_count(self.dtype), max(n_trials * n_times * self.tail[0], 1)
        to_fill = min(width // math.gcd(width, n_trials), n_channels // _LEAST_TILES)
        at_once = max(to_fill, TILE_SAMPLES // per_channel, 1)
        tiles = spans(n_channels if n_trials else 0, at_once)
        run_tiles(work, tiles, workers=self.workers, tile_samples=per_channel * at_once)
