"""An open recording, whatever its format, and the options for opening one."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._core import checks
from .._core.arrays import Array
from .._core.channels import microvolts_per
from .._core.errors import InputError
from .._core.timeline import Gap

Events = dict[str, Array]
_JUDGED_SAMPLES = 1024


class Annotation(NamedTuple):
    """Timed in seconds from the first sample."""

    onset: float
    duration: float
    label: str
    channels: tuple[str, ...] = ()  # none: all
    code: int | None = None


@dataclass(frozen=True)
class ReadOptions:
    """What a file cannot say for itself; see `fasteeg.read`."""

    sfreq: float | None = None
    channels: Sequence[str] | None = None
    unit: str | None = None
    decimal: str | None = None
    time_axis: int | None = None
    variable: str | None = None

    def __post_init__(self) -> None:
        if self.sfreq is not None:
            checks.positive(self.sfreq, "sfreq")
        if self.channels is not None and not len(self.channels):
            raise InputError("channels is empty; name at least one, or leave it out")
        if self.unit is not None and microvolts_per(self.unit) is None:
            raise InputError(f"unit must be V, mV, uV or nV, not {self.unit!r}")
        if self.decimal is not None:
            checks.choice(self.decimal, "decimal", (".", ","))
        if self.time_axis is not None:
            checks.whole(self.time_axis, "time_axis", least=0)

    @property
    def microvolts(self) -> float:
        return microvolts_per(self.unit or "uV") or 1.0


@dataclass
class Stream:
    """The chosen channels of a recording, to be read a stretch at a time."""

    ch_names: list[str]
    n_times: int
    # (start, stop) to float64 µV: (channel, time), or (trial, channel, time) for epochs.
    read: Callable[[int, int], Array]
    stated_sfreq: float | None = None
    events: Callable[[], Events] = dict  # onsets in samples, or trial numbers for epochs
    n_trials: int | None = None
    tmin: float = 0.0
    metadata: Any = None  # the DataFrame of MNE epochs
    info: Any = None  # MNE's, for the chosen channels
    describe_session: Callable[[Any], object] | None = None  # adds the date and subject to an Info
    gaps: Sequence[Gap] = ()
    # Events with their durations: (n, 2) start and stop samples. Trigger signals give none.
    spans: Callable[[], Events] = dict
    # Moves annotations whose times count the recording's pauses onto its samples.
    without_pauses: Callable[[Sequence[Annotation]], Sequence[Annotation]] = list
    is_finite: bool = False  # known without looking, as for samples stored as integers
    # What outputs keep.
    annotations: Sequence[Annotation] = ()  # those behind `events`, `spans` and `gaps`
    codes: dict[str, int] = field(default_factory=dict)  # of events whose name is not their code
    first_sample: int = 0  # MNE's number for the first sample
    trial_samples: Array | None = None  # where the event of each saved epoch was
    passband: tuple[float | None, float | None] = (None, None)  # of the filters so far, in Hz
    kinds: Sequence[str] = ()  # "eeg", "stim" or "misc" (not in µV) by channel; none: all EEG
    # How the file was read, for `fasteeg info` and the run record.
    format: str = ""
    unit: str = "µV"  # of the values in the file
    left_out: dict[str, str] = field(default_factory=dict)  # other columns and channels, and why

    @property
    def sfreq(self) -> float:
        if self.stated_sfreq is None:
            raise InputError("the file gives no sampling rate; pass --sfreq (sfreq= in Python)")
        return self.stated_sfreq

    def trial_events(self) -> tuple[Array, Array]:
        """The name and number of each saved epoch."""
        names = np.full(self.n_trials or 0, "trial", object)
        for name, trials in self.events().items():
            names[trials] = name
        return names.astype(str), np.arange(len(names))

    def event_codes(self, names: Sequence[str]) -> dict[str, int]:
        """A number for each name: its trigger code where it has one, or else a free one."""
        codes: dict[str, int] = {}
        for name in sorted(set(names), key=lambda name: (not name.isdecimal(), name)):
            code = self.codes.get(name, int(name) if re.fullmatch(r"\d{1,9}", name) else None)
            if code is not None and code not in codes.values():
                codes[name] = code
        taken = set(codes.values())
        free = (code for code in itertools.count(1) if code not in taken)
        return {name: codes[name] if name in codes else next(free) for name in sorted(set(names))}

    def event_samples(self, onsets: Array) -> Array:
        """MNE's numbers for the samples of events, given as onsets or as trials of saved epochs."""
        return (
            onsets + self.first_sample if self.trial_samples is None else self.trial_samples[onsets]
        )

    def event_stops(self, names: Array, onsets: Array) -> Array:
        """Where these events end. One without a duration ends at its onset."""
        spans = self.spans().items()
        stops = {(name, start): stop for name, table in spans for start, stop in table.tolist()}
        pairs = zip(names.tolist(), onsets.tolist(), strict=True)
        return np.array([stops.get(pair, pair[1]) for pair in pairs], np.int64)

    def note_filter(self, low: float | None, high: float | None) -> None:
        lows, highs = zip(self.passband, (low, high), strict=True)
        self.passband = (
            max(filter(None, lows), default=None),
            min(filter(None, highs), default=None),
        )

    def describe(self) -> dict[str, Any]:
        """How the file was read, in plain types, for `fasteeg info` and the run record."""
        return {
            "format": self.format,
            "sfreq": None if self.stated_sfreq is None else float(self.stated_sfreq),
            "unit": self.unit,
            "n_times": int(self.n_times),
            "n_trials": None if self.n_trials is None else int(self.n_trials),
            "channels": list(self.ch_names),
            "left_out": dict(self.left_out),
            "events": {name: len(onsets) for name, onsets in self.events().items()},
            "gaps": [
                {"start": int(start), "stop": int(stop), "kind": kind, "label": label}
                for start, stop, kind, label in self.gaps
            ],
        }

    def read_all(self) -> Array:
        return self.read(0, self.n_times)

    def middle(self) -> Array:
        """Enough to judge a recording by. Its start may be padding, or an amplifier settling."""
        start = max(self.n_times - _JUDGED_SAMPLES, 0) // 2
        return self.read(start, min(start + _JUDGED_SAMPLES, self.n_times))

    def read_finite(self, start: int, stop: int) -> Array:
        data = self.read(start, stop)
        if not self.is_finite and not np.isfinite(data).all():
            *trial, channel, sample = np.argwhere(~np.isfinite(data))[0]
            where = f" of trial {trial[0]}" if trial else ""
            raise InputError(
                f"sample {start + sample} of channel {self.ch_names[channel]}{where} is missing or "
                "infinite; fill the gap, or leave the channel out with --channels"
            )
        return data


def numbered_channels(count: int) -> list[str]:
    return [f"ch{number}" for number in range(1, count + 1)]


def group_events(names: Sequence[str], onsets: Sequence[int] | Array) -> Events:
    events: dict[str, list[int]] = {}
    for name, onset in zip(names, onsets, strict=True):
        events.setdefault(str(name), []).append(int(onset))
    return {name: np.sort(np.array(found, np.int64)) for name, found in events.items()}


def group_spans(names: Sequence[str], starts: Array, stops: Array) -> Events:
    rows = group_events(names, range(len(names)))
    table = np.column_stack([starts, stops]).astype(np.int64)
    return {name: table[at][np.argsort(table[at, 0], kind="stable")] for name, at in rows.items()}


def flatten_events(events: Events) -> tuple[Array, Array]:
    """The names and onsets of all events, in order of time."""
    names = np.array([name for name, onsets in events.items() for _ in onsets], str)
    onsets = np.concatenate([np.empty(0, np.int64), *events.values()])
    order = np.argsort(onsets, kind="stable")
    return names[order], onsets[order]
