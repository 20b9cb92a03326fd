"""The windows of an open recording, a block at a time and in flat memory."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.errors import InputError
from .._core.tiles import TILE_SAMPLES
from .._subbands import input_checks
from .._subbands.windows import Framing, Grid
from ..io.stream import Stream

_BLOCK_SAMPLES = 4 * TILE_SAMPLES


class Windows(NamedTuple):
    """Consecutive windows, ready for `Recipe.of_windows`."""

    rows: Array  # (window · trial · channel, time); NaN throughout where one touches a gap
    starts: Array  # of each window, in seconds
    sfreq: float  # of `rows`


def _read(stream: Stream, grid: Grid, samples: slice) -> Array:
    """NaN is a gap between windows, but the whole recording has no features if it holds any."""
    if grid.framing.window is None:
        return stream.read_finite(samples.start, samples.stop)
    data = stream.read(samples.start, samples.stop)
    if not stream.is_finite and np.isinf(data).any():
        *_, channel, sample = np.argwhere(np.isinf(data))[0]
        raise InputError(
            f"sample {samples.start + sample} of channel {stream.ch_names[channel]} is infinite; "
            "make it NaN, or leave the channel out with --channels"
        )
    return data


def windows_of(
    stream: Stream, framing: Framing, levels: int, *, warns_of_gaps: bool = True
) -> Iterator[Windows]:
    """Yield every window in order, and warn once of whatever spoils their features."""
    grid = framing.grid(stream.n_times, stream.sfreq)
    n_signals = len(stream.ch_names) * (stream.n_trials or 1)
    input_checks.warn_if_too_fast(grid.rate, levels)
    if framing.window is None:
        input_checks.warn_if_spanning(stream.gaps)
    n_lost, has_offset = 0, False
    for run, samples in grid.blocks(stream.gaps, _BLOCK_SAMPLES // n_signals):
        if samples is None:
            windows = np.full((len(run), n_signals, grid.length), np.nan)
        else:
            data = _read(stream, grid, samples).reshape(n_signals, -1)
            windows = grid.cut(data, samples.start, run)
        rows = windows.reshape(-1, grid.length)
        n_lost += int(np.isnan(windows[..., 0]).any(axis=1).sum())
        has_offset = has_offset or (
            not framing.detrend and input_checks.has_offset(rows, grid.rate)
        )
        yield Windows(rows, stream.tmin + grid.starts(run) / stream.sfreq, grid.rate)
    if has_offset:
        input_checks.warn_of_offset()
    if warns_of_gaps:
        input_checks.warn_of_lost_windows(n_lost, grid.count)
