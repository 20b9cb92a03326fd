"""What both kinds of repair job share: their channels, and the tables beside the signals."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.errors import InputError, warn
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


class EyeOptions(NamedTuple):
    only: bool
    ch_names: tuple[str, ...]  # in place of the file's, if any

    def montage(self, stream: Stream) -> Montage:
        montage = Montage.of(names := eeg_channels(stream)[1], stream.info)
        if len(self.ch_names) not in (0, len(names)):
            raise InputError(
                f"--ch-names has {len(self.ch_names)} names for {len(names)} EEG channels; give "
                "one for each, in the order of `fasteeg info`"
            )
        return montage._replace(names=self.ch_names or names)

    def warn_if_not_sought(self, details: Repair) -> None:
        """A command has no details to look into. For the eyes alone, the repair has warned."""
        if details.eyes.startswith("not sought") and details.usable.any() and not self.only:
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
