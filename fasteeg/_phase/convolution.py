"""Runs the wavelet kernel over tiles, and repeats in float64 the rows that float32 cannot hold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fasteeg_kernels._base.simd import lane_count, scratch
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
from .._core.tiles import TILE_SAMPLES, run_tiles, spans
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
_NO_DOUBTS = np.empty((0, 0), bool)
_LEAST_TILES = 8  # for the threads to share
_SPECTRA_BYTES = 32 << 20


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
    per_value: int | None = None
    units: Array | None = None
    stops: Array | None = None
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
        in_slots = parts[0] in (SPLIT, UNIT)
        wanted = Wanted(n_times, self.kept, self.dtype, may_drop, sums_power, sums_phases, in_slots)
        return _banks(n_times, self.wavelets, wanted)

    def _fill(
        self,
        tile: _Tile,
        banks: list[Bank],
        out: Array,
        to: int,
        spectra: Array | None = None,
        has_spectra: bool = False,
    ) -> None:
        n_scales = len(self.wavelets.scales)
        is_doubtful = np.zeros((len(tile.peaks), n_scales), bool) if self.is_checked else _NO_DOUBTS
        spectra = np.empty((0, 0), self.dtype) if spectra is None else spectra
        for bank in banks:
            kernels.convolve(*tile, bank, spectra, has_spectra, out, to, is_doubtful)
        if self.is_checked and is_doubtful.any():
            self._repeat(tile, is_doubtful, out, to)

    def _repeat(self, tile: _Tile, is_doubtful: Array, out: Array, to: int) -> None:
        channels, scales = (np.flatnonzero(is_doubtful.any(axis=axis)) for axis in (1, 0))
        epochs = for_kernel(tile.epochs[:, tile.first + channels], _DOUBLE)
        units = None if tile.units is None else tile.units[channels]
        again = tile._replace(epochs=epochs, first=0, peaks=tile.peaks[channels], units=units)
        axes, shape = (1, 0) if tile.parts[0] in (SPLIT, UNIT) else (2, 3), list(out.shape)
        shape[axes[0]], shape[axes[1]] = len(channels), len(scales)
        exact = np.zeros(shape)
        for bank in replace(self, dtype=_DOUBLE)._banks(epochs.shape[2], tile.parts.tolist()):
            routes = bank.routes[is_doubtful[:, bank.routes["scale"]].any(axis=0)]
            routes["scale"] = np.searchsorted(scales, routes["scale"])
            if len(routes):
                own = bank._replace(routes=routes)
                kernels.convolve(*again, own, np.empty((0, 0)), False, exact, 0, _NO_DOUBTS)
        rows, columns = np.nonzero(is_doubtful[np.ix_(channels, scales)])
        exact = np.moveaxis(exact, axes, (0, 1))[rows, columns]
        if tile.parts[0] in (COMPLEX, POWER, MEAN_POWER):
            self._warn_beyond_float32(np.abs(exact[:, 0]).max(axis=-1))
        with np.errstate(over="ignore", under="ignore"):
            np.moveaxis(out, axes, (0, 1))[to + channels[rows], scales[columns]] = exact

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
            banks = self._banks(signals.shape[1], [part])
            tile = _Tile(signals[None], 0, peaks, np.array([part]), 2 if part == COMPLEX else 1)
            self._fill(tile, banks, out.view(self.dtype)[None, None], 0)
        return is_finite

    def _at_once(self) -> int:
        """The signals that fill the lanes. A long one does so with its own blocks."""
        return 1 if len(self.kept) * self.kept.step > TILE_SAMPLES else lane_count(self.dtype)

    def of_each(self, signals: Batch, part: int, remedy: str = SHRINK) -> Array:
        """`COMPLEX`, `POWER` or `PHASE` of each signal, shaped (..., scale, time)."""
        lanes = self._at_once()  # a large batch takes several times as many, to be worth a call
        return map_signals(
            lambda tile, out: self._fill_each(tile, part, out),
            replace(signals, dtype=self._read_as(signals.array)),
            tail=self.tail,
            dtype=complex_dtype(self.dtype) if part == COMPLEX else self.dtype,
            workers=self.workers,
            remedy=remedy,
            take=Batch.unchecked,
            at_once=lanes * min(max(math.prod(signals.shape) // (64 * lanes), 1), 8),
        )

    def _channel_tiles(self, shape: tuple[int, ...], n_scales: int) -> tuple[list[slice], int]:
        """Enough channels to leave no lane empty and to be worth a call, and their samples."""
        (n_trials, n_channels, n_times), width = shape, self._at_once()
        per_channel = max(n_trials * n_times * n_scales, 1)
        wanted = max(width // math.gcd(width, n_trials), 2 * TILE_SAMPLES // per_channel)
        at_once = max(min(wanted, n_channels // _LEAST_TILES), TILE_SAMPLES // per_channel, 1)
        return spans(n_channels if n_trials else 0, at_once), per_channel * at_once

    @property
    def slot_bytes(self) -> int:
        """Of one signal at one scale, in `slots`."""
        return 2 * self.n_slots * lane_count(self.dtype) * self.dtype.itemsize

    @property
    def n_slots(self) -> int:
        """An odd number, so that the channels spread over all sets of the cache."""
        return -(-len(self.kept) // lane_count(self.dtype)) | 1

    def slots(
        self, epochs: Array, peaks: Array, units: Array | None, room: Array
    ) -> Iterator[tuple[Array, Array]]:
        """As many scales at a time as fill `room`: their numbers, and their coefficients.

        Those are (scale, channel, slot, trial, real and then imaginary parts), a slot being a
        vector of samples. They are over their channel's unit, or without `units` of size 1.
        `peaks` is (trial, channel), and a NaN in it gives zeros.
        """
        self, width = replace(self, is_checked=self.dtype == _SINGLE), lane_count(self.dtype)
        (n_trials, n_channels, n_times), part = epochs.shape, UNIT if units is None else SPLIT
        shape = n_channels, self.n_slots, n_trials, 2 * width
        out = room[: len(room) - len(room) % math.prod(shape)].reshape(-1, *shape)[: self.tail[0]]
        out[:, :, len(self.kept) // width :] = 0
        epochs, own = for_kernel(epochs, self._read_as(epochs)), np.array(peaks.T, order="C")
        units, parts = np.ones(n_channels) if units is None else units, np.array([part])
        channels, size = self._channel_tiles(epochs.shape, len(out))
        tiles = [_Tile(epochs, c.start, own[c], parts, units=units[c]) for c in channels]
        for bank in self._banks(n_times, [part]):
            for scales in self._in_turns(bank, tiles, size, out):
                yield scales, out[: len(scales)]

    def _in_turns(self, bank: Bank, tiles: list[_Tile], size: int, out: Array) -> Iterator[Array]:
        """Fill `out` with a few scales at a time. The first turn keeps the spectra for the rest."""
        width, n_blocks = lane_count(self.dtype), tiles[0].peaks.size * -(-bank.n_kept // bank.hop)
        shape = len(tiles), -(-n_blocks // width), kernels.spectrum_rows(bank) * width
        if len(bank.routes) <= len(out) or math.prod(shape) * out.itemsize > _SPECTRA_BYTES:
            shape = len(tiles), 0, 0
        spectra = scratch(math.prod(shape), self.dtype).reshape(shape)

        def fill(some: slice) -> Array:
            scales, routes = bank.routes["scale"][some], bank.routes[some].copy()
            routes["scale"], has_spectra = np.arange(len(routes)), some.start * spectra.size > 0
            own = replace(self, wavelets=self.wavelets[scales])
            banks = [bank._replace(routes=routes)]
            run_tiles(
                lambda i: own._fill(tiles[i], banks, out, tiles[i].first, spectra[i], has_spectra),
                range(len(tiles)),
                workers=self.workers,
                tile_samples=size,
            )
            return scales

        return map(fill, spans(len(bank.routes), len(out)))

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
        n_times, dtype = epochs.shape[2], self._read_as(epochs)
        banks, own = self._banks(n_times, parts), np.array(peaks.T, order="C")
        is_ready, wanted = is_kernel_ready(epochs, dtype), np.array(parts)

        def work(span: slice) -> None:
            source, first = (epochs, span.start) if is_ready else (epochs[:, span], 0)
            tile = _Tile(for_kernel(source, dtype), first, own[span], wanted)
            self._fill(tile._replace(stops=stops, has_noise=has_noise), banks, out, span.start)

        tiles, tile_samples = self._channel_tiles(epochs.shape, self.tail[0])
        run_tiles(work, tiles, workers=self.workers, tile_samples=tile_samples)
