"""The windows that a model is learnt from, and their offsets."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fasteeg_kernels._trials.repair import windows
from fasteeg_kernels._trials.repair.constants import CONSTANTS

from ..._core.arrays import Array, for_kernel
from ..._core.tiles import TILE_SAMPLES, even_spans, run_tiles
from .model import hum_waves, median

_MAINS = (50.0, 60.0)
MAD_TO_SD = 1.4826
_LEAST_TIMES = 16  # in a thinned window
_LEAST_PRESENT = 0.2  # share of the windows in which a live channel has a signal

Stack = Array | list[Array]  # of windows `(channel, time)`


def thinning(sfreq: float, length: int) -> int:
    """Skipping samples changes no covariance."""
    return max(min(int(sfreq / CONSTANTS.learning_rate), length // _LEAST_TIMES), 1)


def find_hum(stack: Stack, sfreq: float) -> float:
    """The mains frequency if its hum is strong in a channel of these windows, or else zero.

    Hum hides artefacts, so they are sought in a copy without it. The result keeps its hum.
    """
    with np.errstate(all="ignore"):
        some = np.array(stack, np.float64)
        some -= some.mean(axis=2, keepdims=True)
        powers, shares = np.einsum("nct,nct->nc", some, some), {0.0: CONSTANTS.hum_share}
        for hertz in _MAINS:
            humming = ((some @ hum_waves(hertz, sfreq, some.shape[2]).T) ** 2).sum(axis=2)
            shares[hertz] = median(np.fmax(humming / powers, 0), axis=0).max()
    return max(shares, key=shares.__getitem__)


def _median_of_present(values: Array, missing: Array) -> Array:
    """Over the windows of `(window, channel)`."""
    ordered = np.sort(np.where(missing, np.inf, values), axis=0)
    return ordered[(~missing).sum(axis=0) // 2, np.arange(values.shape[1])]


@dataclass
class Sample:
    """The windows to learn from, thinned in time, without hum, and with zeros where missing."""

    data: Array  # (window, channel, time)
    missing: Array  # (window, channel)
    moments: Array  # (window, channel, mean or standard deviation)
    sfreq: float  # before thinning
    step: int
    hum: float
    workers: int | None

    @classmethod
    def of(
        cls,
        batches: Iterable[Stack],
        shape: tuple[int, int, int],
        sfreq: float,
        hum: float,
        workers: int | None,
    ) -> "Sample":
        """`batches` of windows add up to `shape`. Only one is held at its full rate."""
        (count, n_channels, length), step, done = shape, thinning(sfreq, shape[2]), 0
        data = np.empty((count, n_channels, len(range(0, length, step))))
        missing, moments = np.empty(shape[:2], bool), np.empty((*shape[:2], 2))
        waves = hum_waves(hum, sfreq, length)
        for batch in batches:

            def gather(tile: slice, batch: Stack = batch, done: int = done) -> None:
                rows, some = slice(done + tile.start, done + tile.stop), batch[tile]
                outputs = data[rows], missing[rows], moments[rows]
                windows.gather(for_kernel(np.asarray(some), np.float64), waves, step, *outputs)

            run_tiles(gather, tiles_of(batch), workers=workers)
            done += len(batch)
        return cls(data, missing, moments, sfreq, step, hum, workers)

    @property
    def rate(self) -> float:
        return self.sfreq / self.step

    def keep(self, rows: Array, channels: Array) -> None:
        if not (rows.all() and channels.all()):
            parts = (x[np.ix_(rows, channels)] for x in (self.data, self.missing, self.moments))
            self.data, self.missing, self.moments = map(np.ascontiguousarray, parts)


def tiles_of(stack: Stack) -> list[slice]:
    """Small ones, since a sample costs more here than in most kernels."""
    return even_spans(len(stack), TILE_SAMPLES // 2 // stack[0].size)


def usable(sample: Sample) -> tuple[Array, Array]:
    """Which windows to learn from, and which channels are live."""
    present = ~sample.missing[~sample.missing.all(axis=1)]
    live = present.sum(axis=0) >= max(_LEAST_PRESENT * len(present), min(len(present), 2), 1)
    n_missing = sample.missing[:, live].sum(axis=1)
    is_used = n_missing == 0
    if is_used.mean() <= 1 / 3:
        is_used = n_missing <= live.sum() / 2
    return is_used, live & ~sample.missing[is_used].all(axis=0)


def offsets(sample: Sample) -> tuple[Array, Array, bool]:
    """Each channel's centre and rough spread, and whether the windows have offsets of their own."""
    (means, spreads), missing = sample.moments.transpose(2, 0, 1), sample.missing
    centre, within = (_median_of_present(x, missing) for x in (means, spreads))
    within = np.where(within > 0, within, within.max() or 1.0)
    shifts = np.abs(means - centre) * ~missing
    between = MAD_TO_SD * _median_of_present(shifts, missing) / within
    # A mean of the usual windows keeps an average reference, which medians would not.
    oddness = (shifts / within).max(axis=1, keepdims=True)
    weights = ~missing * np.where(oddness <= median(oddness, axis=0), 1, 1e-30)
    centre = np.average(means, axis=0, weights=weights)
    # A large blink moves a window's mean too, but widens its spread as much.
    has_jumped = (shifts > 3 * np.maximum(within, spreads)).mean(axis=0) > 0.1
    return centre, within, bool(np.mean(between > CONSTANTS.drift) >= 0.25 or has_jumped.any())
