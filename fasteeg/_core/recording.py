"""Signals in memory, with what is known about them."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import listing
from .result import Public, plot
from .timeline import Gap


@dataclass(frozen=True, eq=False, repr=False)
class Recording(metaclass=Public):
    """EEG in µV.

    `data` is `(n_channels, n_times)`, and `events` maps each event's name to its onsets in samples.
    For saved epochs, `data` is `(n_trials, n_channels, n_times)`, `events` maps each name to its
    trial numbers, and `tmin` is the time of the first sample in seconds. `gaps` lists the joins and
    the missing and bad spans.
    """

    data: NDArray[Any]
    sfreq: float
    ch_names: list[str]
    events: dict[str, NDArray[Any]] = field(default_factory=dict)
    tmin: float = 0.0
    gaps: tuple[Gap, ...] = ()

    def __repr__(self) -> str:
        *others, n_times = np.shape(self.data) or (0,)
        trials = f"{others[0]} trials from {self.tmin:g} s, " if len(others) > 1 else ""
        duration = f" ({n_times / self.sfreq:g} s at {self.sfreq:g} Hz)" if self.sfreq else ""
        events = (f"{name} ({len(onsets)})" for name, onsets in self.events.items())
        gaps = (f"{kind} ({count})" for kind, count in Counter(g[2] for g in self.gaps).items())
        return (
            f"<Recording in µV: {trials}{n_times} samples{duration}\n"
            f"  {len(self.ch_names)} channels: {listing(self.ch_names)}\n"
            f"  events: {listing(events) or 'none'}\n"
            f"  gaps: {listing(gaps) or 'none'}>"
        )

    def plot(self, start: float = 0.0, duration: float = 10.0) -> Any:
        """A Matplotlib figure of these seconds, with events and gaps; of epochs, their averages."""
        return plot("recording", self, start, duration)
