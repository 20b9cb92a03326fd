"""The details of a repair."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasteeg_kernels._trials.repair.model import CLEAN, REPAIRED, Findings

from ..._core.arrays import Array
from ..._core.result import Public, plot
from .model import Model

_STATUSES = np.array(["clean", "repaired", "doubtful", "beyond_repair"])  # by the kernels' codes


@dataclass(frozen=True, eq=False, repr=False)
class Repair(metaclass=Public):
    """What `repair` did. A row is a trial, or a window of a continuous recording.

    Attributes
    ----------
    status : str array (n_rows,)
        "clean": unchanged. "repaired". "doubtful": it holds a large wave or rhythm that may be
        the brain's, and was left in. "beyond_repair": too much is spoiled, and it is unchanged.
    spans : int array (n_rows, 2)
        The first sample of each row, and the one after its last. Windows overlap.
    change : array (n_rows, n_channels)
        The largest change to each channel, in the input's unit; µV for MNE objects. It is zero
        where nothing changed, and NaN where a missing channel was filled.
    missing : bool array (n_rows, n_channels)
        The channels that were flat or not finite.
    electrodes : bool array (n_rows, n_channels)
        The electrodes from which an artefact of their own was removed.
    patterns : array (n_patterns, n_channels)
        The recurring patterns that were removed, such as blinks, with their largest weight at +1.
    removed : bool array (n_rows, n_patterns)
        Which of them each row held.
    n_other : int array (n_rows,)
        How many patterns were removed that the row alone held.
    eyes : str
        "found" if patterns of the eyes were learnt, "none found", or "not sought: " and the reason.
    ch_names : list of str, or None
    sfreq : float, or None
        If they were known.
    """

    status: NDArray[np.str_]
    spans: NDArray[np.intp]
    change: NDArray[np.floating[Any]]
    missing: NDArray[np.bool_]
    electrodes: NDArray[np.bool_]
    patterns: NDArray[np.floating[Any]]
    removed: NDArray[np.bool_]
    n_other: NDArray[np.intp]
    eyes: str = "not sought: an earlier fasteeg made these details"
    ch_names: list[str] | None = None
    sfreq: float | None = None

    def __repr__(self) -> str:
        (n_rows, n_channels), counts = self.change.shape, Counter(self.status.tolist())
        rows = ", ".join(f"{counts[name]} {name}" for name in _STATUSES if counts[name])
        return (
            f"<Repair: {n_rows} rows of {n_channels} channels ({rows}); "
            f"recurring patterns removed: {len(self.patterns)}; eyes: {self.eyes}>"
        )

    @property
    def changed(self) -> NDArray[np.bool_]:
        """Which rows differ from the input."""
        return np.asarray((self.change != 0).any(axis=1))

    @property
    def usable(self) -> NDArray[np.bool_]:
        """Which rows are not beyond repair."""
        return np.asarray(self.status != "beyond_repair")

    def plot(self, before: Any = None, after: Any = None) -> Any:
        """A Matplotlib figure of what was removed and where.

        Given what `repair` took and what it returned, it also shows the largest changes.
        """
        return plot("repair", self, before, after)


def part_of(details: Repair, rows: slice) -> Repair:
    """Some of the rows, with the patterns that they held."""
    is_held = details.removed[rows].any(axis=0)
    names = ("status", "spans", "change", "missing", "electrodes", "n_other")
    by_row = {name: getattr(details, name)[rows] for name in names}
    patterns, removed = details.patterns[is_held], details.removed[rows][:, is_held]
    return replace(details, **by_row, patterns=patterns, removed=removed)


def account(
    results: Sequence[tuple[Array, Model, Findings]], spans: Array, n_channels: int
) -> Repair:
    """Gather the findings for the rows of each model. Channels past `n_channels` only helped."""
    shape, kept = (len(spans), n_channels), slice(n_channels)
    status, n_other = np.zeros((2, len(spans)), np.intp)
    change, missing, electrodes = np.zeros(shape), np.zeros(shape, bool), np.zeros(shape, bool)
    patterns, removed = np.empty((0, n_channels)), np.empty((len(spans), 0), bool)
    for rows, model, found in results:
        status[rows], n_other[rows] = found.status, found.n_other
        change[rows], missing[rows] = found.change[:, kept], found.missing[:, kept]
        live = np.flatnonzero(model.live[kept])
        electrodes[rows[:, None], live] = found.removed[:, : len(live)]
        held = np.zeros((len(spans), len(model.patterns) - model.n_channels), bool)
        held[rows] = found.removed[:, model.n_channels :]
        patterns, removed = np.vstack([patterns, model.recurring(kept)]), np.hstack([removed, held])
    status[(status == REPAIRED) & ~change.any(axis=1)] = CLEAN
    counts = removed.sum(axis=0)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    eyes = "; ".join(dict.fromkeys(model.eyes for _, model, _ in results))
    return Repair(
        _STATUSES[status],
        spans,
        change,
        missing,
        electrodes,
        patterns[order],
        removed[:, order],
        n_other,
        eyes or "not sought: no signal",
    )
