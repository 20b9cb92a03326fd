"""One timeline from annotations, trigger signals and pauses, whatever the format."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.errors import listing, warn
from .._core.groups import composed
from .._core.timeline import Gap, gap_kind, marked_gaps
from .stream import Annotation, Events, Stream, flatten_events, group_spans

_SAME_SECONDS = 0.01  # tables of events round their onsets


class Clock(NamedTuple):
    """When the stretches of a recording were made, in seconds from its first sample."""

    times: Array  # at which each stretch starts
    bounds: Array  # the first sample of each, and then the length of the recording
    rates: Array  # in each

    @classmethod
    def even(cls, sfreq: float, n_times: int) -> "Clock":
        return cls(np.zeros(1), np.array([0, n_times]), np.array([sfreq]))

    def samples(self, seconds: Array) -> tuple[Array, Array]:
        """The samples at these times, and which times fall in a pause: those get the next one."""
        at = np.maximum(np.searchsorted(self.times - 0.5 / self.rates, seconds, "right") - 1, 0)
        samples = self.bounds[at] + (seconds - self.times[at]) * self.rates[at]
        in_pause = (samples >= self.bounds[at + 1] - 0.5) & (at + 1 < len(self.times))
        return np.where(in_pause, self.bounds[at + 1], samples), in_pause

    def joins(self) -> list[Gap]:
        pauses = np.diff(self.times) - np.diff(self.bounds[:-1]) / self.rates[:-1]
        return [
            Gap(start, start, "join", f"pause of {pause:.6g} s")
            for start, pause in zip(self.bounds[1:-1].tolist(), pauses.tolist(), strict=True)
        ]

    def without_pauses(
        self, sfreq: float, annotations: Sequence[Annotation], *, crop: bool = False
    ) -> list[Annotation]:
        """Timed as if the stretches followed each other. `crop` drops those outside them."""
        (starts, in_pause), (stops, _) = map(self.samples, _ends(annotations, 1.0))
        is_lost, n_times = in_pause & (stops <= starts), self.bounds[-1]
        if crop:
            is_lost |= (stops < -0.5) | (starts >= n_times + 0.5)
            starts, stops = np.clip(starts, 0, n_times), np.clip(stops, 0, n_times)
        labels = (each.label for each in itertools.compress(annotations, is_lost))
        if lost := [label for label in labels if gap_kind(label) is None]:
            warn(
                f"left out {len(lost)} of the events ({listing(dict.fromkeys(lost), 4)}), which "
                "lie where nothing was recorded; check that the recording is whole"
            )
        moved = zip(annotations, starts.tolist(), stops.tolist(), strict=True)
        return [
            each._replace(onset=start / sfreq, duration=(stop - start) / sfreq)
            for each, start, stop in itertools.compress(moved, ~is_lost)
        ]


def _coincide(onsets: Array, others: Array, within: float = 1) -> Array:
    """Which onsets have one of the sorted `others` within so many samples."""
    return others.searchsorted(onsets + within, "right") > others.searchsorted(onsets - within)


def _add_triggers(events: Events, triggers: Events, codes: dict[str, int]) -> None:
    """Files often hold an event twice: as a code, and as an annotation made from it."""
    annotated, (_, all_annotated) = dict(events), flatten_events(events)
    for code, onsets in triggers.items():
        candidates = annotated if _coincide(onsets, all_annotated).all() else {}
        twins = [name for name, at in candidates.items() if _coincide(onsets, at).all()]
        if code in annotated:
            fresh = onsets[~_coincide(onsets, annotated[code])]
            events[code] = np.sort(np.concatenate([annotated[code], fresh]))
        elif not twins:
            events[code] = onsets
        elif code.isdecimal():
            twin = min(twins, key=lambda name: len(annotated[name]))
            if len(annotated[twin]) == len(onsets):
                codes.setdefault(twin, int(code))
            else:  # the annotation stands for several codes
                name = f"{twin}/{code}"
                events[twin] = events[twin][~_coincide(events[twin], onsets)]
                events[name], codes[name] = onsets, int(code)


def _ends(annotations: Sequence[Annotation], sfreq: float) -> tuple[Array, Array]:
    onsets, durations = np.array([each[:2] for each in annotations], float).reshape(-1, 2).T
    return onsets * sfreq, (onsets + durations) * sfreq


def _gaps(annotations: Sequence[Annotation], stream: Stream) -> list[Gap]:
    labels = [each.label for each in annotations]
    return marked_gaps(labels, *_ends(annotations, stream.sfreq), stream.n_times)


def _merged(first: Events, second: Events) -> Events:
    """Onsets or spans, each in order of time."""
    merged = first | second
    for name in first.keys() & second.keys():
        both = np.concatenate([first[name], second[name]])
        merged[name] = both[np.argsort(both.reshape(len(both), -1)[:, 0], kind="stable")]
    return {name: found for name, found in merged.items() if len(found)}


def _without_doubles(own: Events, listed: Events, within: float) -> Events:
    """A table may list the file's events again, under their names or under new ones."""
    kept, (_, all_own) = {}, flatten_events(own)
    echoes = {n: at for n, at in listed.items() if _coincide(at, all_own, within).mean() > 0.5}
    _, echoed = flatten_events(echoes)
    for name, onsets in own.items():
        is_double = _coincide(onsets, echoed, within)
        # One annotation at the time of another may be chance, unlike a code or most of a kind.
        if 2 * is_double.sum() <= len(onsets) or (len(onsets) == 1 and not name.isdecimal()):
            is_double = _coincide(onsets, listed.get(name, onsets[:0]), within)
        kept[name] = onsets[~is_double]
    return kept


def annotate(
    stream: Stream,
    annotations: Sequence[Annotation],
    *,
    triggers: Events | None = None,
    gaps: Sequence[Gap] = (),
) -> None:
    """Add to the events and gaps of a stream. What it has already gives way to its double."""
    added = [each._replace(label=composed(each.label)) for each in annotations]
    had = {each[:3] for each in stream.annotations}
    stream.annotations = [*stream.annotations, *(each for each in added if each[:3] not in had)]
    gaps = [*stream.gaps, *gaps, *_gaps(added, stream)]
    stream.gaps = sorted({gap[:3]: gap for gap in reversed(gaps)}.values())
    plain = [each for each in added if gap_kind(each.label) is None]
    spans = group_spans([each.label for each in plain], *np.rint(_ends(plain, stream.sfreq)))
    events = {name: table[:, 0].copy() for name, table in spans.items()}
    stream.codes |= {each.label: each.code for each in plain if each.code is not None}
    _add_triggers(events, triggers or {}, stream.codes)
    own = _without_doubles(stream.events(), events, max(_SAME_SECONDS * stream.sfreq, 1))
    lasting = {n: t[np.isin(t[:, 0], own.get(n, ()))] for n, t in stream.spans().items()}
    events, spans = _merged(own, events), _merged(lasting, spans)
    stream.events, stream.spans = lambda: events, lambda: spans


def _labels(gap: Gap) -> list[str]:
    if gap.kind == "bad":
        return [gap.label if gap_kind(gap.label) == "bad" else f"BAD_{gap.label}"]
    # MNE's epochs avoid the first of a join's two labels, and its filters the second.
    return ["BAD boundary", "EDGE boundary"] if gap.kind == "join" else ["BAD_ACQ_SKIP"]


def as_annotations(stream: Stream) -> list[Annotation]:
    """The whole timeline as annotations, under the names that MNE acts on."""
    sfreq, (names, onsets) = stream.sfreq, flatten_events(stream.events())
    keys = list(zip(names.tolist(), onsets.tolist(), strict=True))
    unwritten, lengths = Counter(keys), (stream.event_stops(names, onsets) - onsets).tolist()
    annotations = []
    for each in stream.annotations:
        key, kind = (each.label, round(each.onset * sfreq)), gap_kind(each.label)
        if kind == "bad" or unwritten[key] > 0:
            annotations.append(each)
            unwritten[key] -= 1
    for (name, at), length in zip(keys, lengths, strict=True):
        if unwritten[name, at] > 0:
            annotations.append(Annotation(at / sfreq, length / sfreq, name))
            unwritten[name, at] -= 1
    written = {gap[:3] for gap in _gaps(annotations, stream)}
    annotations += [
        Annotation(gap.start / sfreq, (gap.stop - gap.start) / sfreq, label)
        for gap in stream.gaps
        if gap[:3] not in written
        for label in _labels(gap)
    ]
    return sorted(annotations, key=lambda each: each.onset)
