"""From a file to filtered epochs with their gaps marked, keeping account of every event."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._core.arrays import Array, mean_of_present
from .._core.errors import InputError, listing, warn
from .._core.groups import composed
from .._core.timeline import touching
from .._trials.epochs import epoch_span, fits
from .._trials.rejection import Flat, mark_missing
from ..io.stream import Stream, flatten_events
from .cutting import Cutter


def _loose_tags(name: str) -> set[str]:
    """BrainVision's `Stimulus/S  1` also answers to `s1`, and EEGLAB's `7.0` to `7`."""
    tags = "".join(composed(name).casefold().split()).split("/")
    return {tag.removesuffix(".0") for tag in tags}


def _matches(wanted: str, present: Sequence[str], codes: dict[str, int]) -> list[str]:
    """As in MNE, `a` and `b/a` both select `a/b`. Failing that, spelling is forgiven."""
    return (
        [name for name in present if set(wanted.split("/")) <= set(name.split("/"))]
        or [name for name in present if _loose_tags(wanted) <= _loose_tags(name)]
        or [name for name in present if name in codes and str(codes[name]) == wanted]
    )


def select(wanted: Sequence[str], present: Sequence[str], codes: dict[str, int]) -> dict[str, str]:
    """The names that are selected, each with the first of `wanted` that selects it."""
    if not present:
        raise InputError(
            "the recording has no events; pass one with annotations, a trigger channel or a "
            "marker column, or saved epochs. fasteeg info shows what was read"
        )
    if not wanted:
        return {name: name for name in present}
    found = {event: _matches(event, present, codes) for event in wanted}
    if absent := [repr(event) for event, names in found.items() if not names]:
        message = f"there is no event {listing(absent)}; the file has {listing(present, 20)}"
        if len(absent) == len(found):
            raise InputError(message)
        warn(message)
    return {name: event for event, names in reversed(found.items()) for name in names}


@dataclass
class Trials:
    """`events`, `onsets` and `dropped_for` cover every event; `epochs`, those that were cut."""

    stream: Stream
    events: Array
    onsets: Array
    dropped_for: Array  # "", "edge" or "bad_segment"
    epochs: Array
    tmin: float
    mean_as_recorded: Array  # before rejection
    grouped_as: dict[str, str] = field(default_factory=dict)  # events that count as another

    @property
    def cut(self) -> Array:
        return np.flatnonzero(self.dropped_for == "")

    @property
    def times(self) -> Array:
        return self.tmin + np.arange(self.epochs.shape[2]) / self.stream.sfreq

    def warn_outside_passband(self, freqs: Array) -> None:
        low, high = self.stream.passband
        low, high, rounded = low or 0, high or self.stream.sfreq / 2, freqs.round(6)
        if len(outside := rounded[(rounded < low) | (rounded > high)]):
            warn(
                f"{listing(f'{freq:.3g}' for freq in outside)} Hz lies outside the filter's band "
                f"of {low:g} to {high:g} Hz, so little is left there; see --low and --high"
            )


@dataclass(frozen=True)
class Preparation:
    events: tuple[str, ...] = ()  # none: all
    tmin: float = 0.0
    tmax: float = 1.0
    low: float | None = 1.0
    high: float | None = 30.0
    threshold: float = 100.0
    flat: Flat = "auto"  # 0 keeps flat channels

    def _warn_if_set(self) -> None:
        names = ("tmin", "tmax", "low", "high")
        # Turning the filter off asks for what happens anyway.
        given = [n for n in names if getattr(self, n) not in (getattr(Preparation, n), None)]
        if given:
            warn(
                f"--{', --'.join(given)} had no effect, as saved epochs are neither cut nor "
                "filtered again; pass the continuous recording"
            )

    def _dropped_for(self, stream: Stream, onsets: Array, span: range) -> Array:
        reasons = np.full(len(onsets), "", "U16")
        reasons[touching(stream.gaps, onsets + span.start, len(span))] = "bad_segment"
        reasons[~fits(onsets, span, stream.n_times)] = "edge"
        if (n_dropped := np.count_nonzero(reasons)) == len(onsets):
            raise InputError(
                "no epoch fits inside the recording's good stretches; check --tmin and --tmax"
            )
        if n_dropped:
            warn(
                f"dropped {n_dropped} of {len(onsets)} epochs, "
                "at the recording's edge or in a bad segment"
            )
        return reasons

    def trials(self, stream: Stream, workers: int | None) -> Trials:
        """Also notes in `stream` the filter, and keeps the metadata of the chosen trials."""
        is_saved = stream.n_trials is not None
        names, onsets = stream.trial_events() if is_saved else flatten_events(stream.events())
        selected = select(self.events, sorted(set(names.tolist())), stream.codes)
        wanted = np.isin(names, list(selected))
        names, onsets = names[wanted], onsets[wanted]
        if is_saved:
            self._warn_if_set()
            epochs, tmin = stream.read_all()[onsets], stream.tmin
            dropped_for = np.full(len(names), "", "U16")
            was_stuck = np.zeros(epochs.shape[:2], bool)
            stream.metadata = None if stream.metadata is None else stream.metadata.iloc[onsets]
        else:
            span = epoch_span(stream.sfreq, self.tmin, self.tmax)
            dropped_for, tmin = self._dropped_for(stream, onsets, span), span.start / stream.sfreq
            cutter = Cutter(stream, self.low, self.high, workers)
            epochs, was_stuck = cutter.cut(onsets[dropped_for == ""] + span.start, len(span))
            stream.note_filter(self.low, self.high)
        as_recorded = mean_of_present(epochs)
        if self.flat:
            epochs[was_stuck] = np.nan
        mark_missing(epochs, self.threshold, self.flat, stream.ch_names)
        # An EEGLAB epoch is named after all the events in it, so `square/rt` is one of `square`.
        grouped_as = selected if is_saved and "EEGLAB" in stream.format else {}
        return Trials(stream, names, onsets, dropped_for, epochs, tmin, as_recorded, grouped_as)
