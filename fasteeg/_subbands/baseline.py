"""Each channel's own recent background, which follows its state but not its seizures.

Time goes by in blocks of half a minute, each summed up by its median. The baseline is the median
of the last blocks that were let in. A block stays out if the power of a watched band has jumped, as
at a seizure's onset, unless that power has lasted so long that it is the new state.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array

BLOCK = 6  # windows
_KEPT = 11  # blocks in the baseline
_LATEST = 3  # of those, which a change over several minutes carries along
_JUMP = math.log(2.5)  # in power
_HEARD = 120  # blocks; a power that half of them reach is a state


def known_quantiles(values: Array, shares: Sequence[float]) -> Array:
    """`np.nanquantile` along the first axis, without its loop in Python or its warning."""
    ordered, last = np.sort(values, axis=0), np.maximum((values == values).sum(axis=0) - 1, 0)
    places = np.multiply.outer(shares, last)
    low, high = (np.take_along_axis(ordered, f(places).astype(int), 0) for f in (np.floor, np.ceil))
    return low + (high - low) * (places % 1)


def _middle(values: Array) -> Array:
    """The median of an odd number of rows."""
    return np.sort(values, axis=0)[len(values) // 2]


class Baseline:
    """Follows one recording. `powers` are the logarithms of the watched bands' powers."""

    def __init__(self, powers: slice) -> None:
        self._powers = powers
        self._kept = self._heard = np.empty(0)  # (block, channel, feature), the newest last

    def _start(self, summaries: Array) -> None:
        """From the first block, unless it is loud for its time: a seizure may be under way."""
        first, (usual,) = summaries[0], known_quantiles(summaries, [0.5])
        is_calm = (first[:, self._powers] < usual[:, self._powers] + _JUMP).all(axis=1)
        level = np.where(is_calm[:, None], first, np.fmin(first, usual))
        self._kept = np.tile(level, (_KEPT, 1, 1))
        self._heard = np.full((_HEARD, *first[:, self._powers].shape), np.nan)

    def _learn(self, summary: Array, level: Array) -> None:
        power, kept = summary[:, self._powers], self._kept
        latest = np.maximum(_middle(kept[-_LATEST:, :, self._powers]), level[:, self._powers])
        is_a_state = (self._heard > power - _JUMP / 2).sum(axis=0) >= _HEARD // 2
        is_calm = ((power < latest + _JUMP) | is_a_state).all(axis=1)
        kept[:-1, is_calm], kept[-1, is_calm] = kept[1:, is_calm], summary[is_calm]
        self._heard[:-1], self._heard[-1] = self._heard[1:], power

    def subtract(self, features: Array) -> Array:
        """The next `(window, channel, feature)`, less the baseline that each block finds.

        All calls but the last bring whole blocks. A channel's window is NaN as a whole, or finite.
        """
        spare = ((0, -len(features) % BLOCK), (0, 0), (0, 0))
        blocks = np.pad(features, spare, constant_values=np.nan)
        blocks = blocks.reshape(-1, BLOCK, *features.shape[1:])
        (summaries,) = known_quantiles(blocks.swapaxes(0, 1), [0.5])
        if not self._kept.size:
            self._start(summaries)
        for block, summary in zip(blocks, summaries, strict=True):
            is_unseen = np.isnan(self._kept[0, :, 0])
            self._kept[:, is_unseen] = summary[is_unseen]
            level = _middle(self._kept)
            block -= level
            self._learn(summary, level)
        return blocks.reshape(-1, *features.shape[1:])[: len(features)]
