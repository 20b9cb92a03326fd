"""The features of signals that are ready for them: checked, cut and at their final rate."""

import functools
from dataclasses import dataclass

import numpy as np

from fasteeg_kernels._subbands import features as kernels
from fasteeg_kernels._subbands import short_features
from fasteeg_kernels._subbands.feature_plan import FeaturePlan, make_feature_plan
from fasteeg_kernels._subbands.prefilter import sosfilt

from .._core import checks
from .._core.arrays import Array, for_kernel
from .._core.choices import CONVENTIONS, Convention
from .._core.errors import InputError
from .._core.plans import remembered
from .._core.tiles import row_tiles, run_tiles

_BUTTERWORTH_ORDER = 6
_NO_FILTER = np.empty((0, 6))
_SHORT = 8192  # samples, up to which a vector's worth of signals stays in cache
_FEW = 3  # signals, up to which most lanes of that vector would be empty
_LONG = 1 << 21  # samples, beyond which memory matters more than time
_WRAP = 5  # half the length of the filters


@remembered
def _plan(n_times: int, levels: int, dtype: np.dtype, screens: bool, columns: bool) -> FeaturePlan:
    return make_feature_plan(n_times, levels, dtype, screens=screens, columns=columns)


@functools.lru_cache(32)
def prefilter(sfreq: float, lowpass: float | None) -> Array:
    """The sections of `scipy.signal.butter`, which is slow to import."""
    if lowpass is None or lowpass >= sfreq / 2:
        return _NO_FILTER
    warped = np.tan(np.pi * lowpass / sfreq)
    angles = np.pi * np.arange(_BUTTERWORTH_ORDER - 1, 0, -2) / (2 * _BUTTERWORTH_ORDER)
    damping = 2 * warped * np.sin(angles)  # of each pair of poles, the least resonant first
    scale = 1 + damping + warped**2
    sos = np.tile([1.0, 2.0, 1.0, 1.0, 0.0, 0.0], (len(angles), 1))
    sos[:, 4], sos[:, 5] = 2 * (warped**2 - 1) / scale, (1 - damping + warped**2) / scale
    sos[0, :3] *= np.prod(warped**2 / scale)
    return sos


def _wrapped_as_in_the_paper(tile: Array, sos: Array) -> Array:
    """Filter, and then fold the one sample too many into the start, as the paper's bank did."""
    filtered = np.empty_like(tile)
    sosfilt(tile, sos, filtered)
    wrapped = filtered[:, :-1].copy()
    wrapped[:, 0] = filtered[:, -1]
    wrapped[:, 1:_WRAP] = filtered[:, : _WRAP - 1]
    wrapped[:, _WRAP] += filtered[:, _WRAP - 1]
    return for_kernel(wrapped, tile.dtype)


@dataclass(frozen=True)
class Recipe:
    """The options of the features themselves."""

    lowpass: float | None = 60.0
    levels: int = 4
    convention: Convention = "standard"

    def __post_init__(self) -> None:
        if self.lowpass is not None:
            object.__setattr__(self, "lowpass", checks.positive(self.lowpass, "lowpass"))
        object.__setattr__(self, "levels", checks.whole(self.levels, "levels"))
        checks.choice(self.convention, "convention", CONVENTIONS)

    @property
    def n_features(self) -> int:
        return (self.levels + 1) * (self.levels + 3)

    def _routes(self, tile: Array) -> list[tuple[bool, bool]]:
        """Whether each screens, and in columns. Those that screen agree to the last bit.

        Long runs of tied lags, as from a flat channel, defeat a screen and go on to the next.
        """
        n_signals, n_times = tile.shape
        if n_times > _SHORT:
            return [(True, False)] * (tile.dtype == np.float64) + [(False, False)]
        return [(True, False)] * (n_signals <= _FEW) + [(True, True), (False, False)]

    def _run_kernel(self, tile: Array, sos: Array, out: Array) -> None:
        n_times, levels, maxima = tile.shape[1], self.levels, out[:, : (self.levels + 1) ** 2]

        def run(signals: Array, screens: bool, columns: bool, found: Array) -> None:
            plan = _plan(n_times, levels, tile.dtype, screens, columns)
            (short_features if columns else kernels).features(signals, sos, plan, found)

        first, *others = self._routes(tile)
        if n_times <= _LONG:
            run(tile, *first, out)
            if (
                np.isfinite(maxima).all()
                and np.isfinite(tile[:, n_times >> levels << levels :]).all()
            ):
                return
        if not np.isfinite(tile).all():
            raise InputError("a sample is not finite")
        if n_times > _LONG:
            from .long_features import long_features

            with np.errstate(over="ignore"):
                out[:] = [long_features(signal, sos, levels) for signal in tile]
        for route in others if n_times <= _LONG else []:
            for row in np.flatnonzero(np.isnan(maxima).any(axis=1)):
                run(tile[row : row + 1], *route, out[row : row + 1])
        if not np.isfinite(maxima).all():
            raise InputError(
                f"the features of values up to {np.abs(tile).max():.3g} overflow {out.dtype}; "
                "scale the signals down, or pass float64"
            )

    def fill(self, sfreq: float, tile: Array, out: Array) -> None:
        """Write the features of a tile that is ready for a kernel, or raise if it is not finite."""
        sos, n_times, n_bands = prefilter(sfreq, self.lowpass), tile.shape[1], self.levels + 1
        is_paper = self.convention == "paper"
        if is_paper and n_times % 2**self.levels == 1 and n_times > _WRAP + 1:
            self._run_kernel(_wrapped_as_in_the_paper(tile, sos), _NO_FILTER, out)
        else:
            self._run_kernel(tile, sos, out)
        if is_paper:
            halvings = np.minimum(np.arange(1, n_bands + 1), self.levels)
            lengths = (n_times - n_times % 2**self.levels) >> halvings
            out[:, -n_bands:] *= lengths / np.maximum(lengths - 1, 1)
        # The pre-filter rings on a constant, and the two trees would agree on that.
        for row in np.flatnonzero((tile[:, 0] == tile[:, -1]) & (tile[:, 0] == tile[:, 1])):
            if (tile[row] == tile[row, 0]).all():
                out[row, n_bands**2 : n_bands**2 + n_bands] = np.nan

    def of_windows(self, windows: Array, sfreq: float, workers: int | None) -> Array:
        """The features of rows from `Grid.cut`, each of which is finite or else NaN throughout."""
        checks.levels(self.levels, windows.shape[1])
        out = np.full((len(windows), self.n_features), np.nan, windows.dtype)

        def work(rows: slice) -> None:
            tile, found = windows[rows], out[rows]
            is_there = ~np.isnan(tile[:, 0])
            if is_there.all():
                self.fill(sfreq, for_kernel(tile, tile.dtype), found)
            elif is_there.any():
                some = found[is_there]
                self.fill(sfreq, for_kernel(tile[is_there], tile.dtype), some)
                found[is_there] = some

        tiles = row_tiles(len(windows), windows.shape[1])
        run_tiles(work, tiles, workers=workers, tile_samples=windows.shape[1])
        return out
