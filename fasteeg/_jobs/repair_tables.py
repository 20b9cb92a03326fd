"""What both kinds of repair job write beside the signals."""

from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.errors import warn
from .._trials.repair import Repair
from .._trials.repair.eyes import Montage
from ..io.stream import Stream
from ..io.writing.writers import write_csv

COLUMNS = (
    "status",
    "patterns",
    "n_other_patterns",
    "electrodes",
    "filled_channels",
    "largest_change_uv",
    "most_changed_channel",
)


def eeg_channels(stream: Stream) -> tuple[Array, list[str]]:
    """The places and names of the channels to repair. Triggers and other sensors stay."""
    kinds = stream.kinds or ["eeg"] * len(stream.ch_names)
    rows = [row for row, kind in enumerate(kinds) if kind == "eeg"]
    return np.array(rows, int), [stream.ch_names[row] for row in rows]


def montage_of(stream: Stream) -> Montage:
    return Montage.of(eeg_channels(stream)[1], stream.info)


def warn_if_no_eyes(details: Repair, only_eyes: bool) -> None:
    """A command has no details to look into. With `only_eyes`, the repair itself has warned."""
    if details.eyes.startswith("not sought") and details.usable.any() and not only_eyes:
        warn(f"small blinks stay, as the eyes were {details.eyes}")


def cells(details: Repair, row: int, names: list[str]) -> list[Any]:
    """One row under `COLUMNS`. Patterns count from 1."""

    def listed(chosen: Array) -> str:
        return ";".join(names[channel] for channel in np.flatnonzero(chosen))

    change = np.nan_to_num(details.change[row])
    return [
        str(details.status[row]),
        ";".join(map(str, np.flatnonzero(details.removed[row]) + 1)),
        int(details.n_other[row]),
        listed(details.electrodes[row]),
        listed(details.missing[row] & (details.change[row] != 0)),
        round(float(change.max()), 2),
        names[change.argmax()] if change.any() else "",
    ]


def write_patterns(stem: str, details: Repair, names: list[str]) -> None:
    counts = details.removed.sum(axis=0).tolist()
    rows = [
        [number, count, *np.round(pattern, 4).tolist()]
        for number, (count, pattern) in enumerate(zip(counts, details.patterns, strict=True), 1)
    ]
    write_csv(Path(f"{stem}_patterns.csv"), [["pattern", "times_removed", *names], *rows])
