"""Where a recording is not one good stretch of time, and how to walk it all the same."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

GapKind = Literal["join", "missing", "bad"]


class Gap(NamedTuple):
    """Samples `start` up to `stop` of a recording, and what is wrong there.

    - "join": `start == stop`, and that sample does not follow the one before it in time.
    - "missing": the samples were not recorded, and hold padding or NaN.
    - "bad": the samples were recorded, and are marked as spoiled.
    """

    start: int
    stop: int
    kind: GapKind
    label: str = ""


Gap.__module__ = "fasteeg"


def runs(is_true: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Rows of (start, stop), one for each run of true values."""
    return np.flatnonzero(np.diff(is_true, prepend=False, append=False)).reshape(-1, 2)


def stretches(gaps: Sequence[Gap], n_times: int) -> list[slice]:
    """The runs of samples that follow each other in time. A filter may not cross their ends."""
    found, start = [], 0
    breaks = sorted((gap.start, gap.stop) for gap in gaps if gap.kind != "bad")
    for first, last in itertools.chain(breaks, [(n_times, n_times)]):
        if start < min(first, n_times):
            found.append(slice(start, min(first, n_times)))
        start = max(start, last)
    return found


def pieces(gaps: Sequence[Gap], n_times: int, most: int) -> Iterator[tuple[slice, bool]]:
    """All spans in order, and whether each is a stretch. Missing ones have up to `most` samples."""
    done = 0
    for stretch in (*stretches(gaps, n_times), slice(n_times, n_times)):
        for start in range(done, stretch.start, most):
            yield slice(start, min(start + most, stretch.start)), False
        if (done := stretch.stop) > stretch.start:
            yield stretch, True


def overlapping_starts(n_times: int, length: int, overlap: int) -> NDArray[np.intp]:
    """Of windows that cover a stretch. The last ends with it, so that all are equally long."""
    return np.append(np.arange(0, n_times - length, length - overlap), n_times - length)


def touching(gaps: Sequence[Gap], starts: NDArray[Any], length: int) -> NDArray[np.bool_]:
    """Which windows of `length` samples cross a join, or hold a missing or bad sample."""
    firsts, lasts = np.sort([gap.start for gap in gaps]), np.sort([gap.stop for gap in gaps])
    # More gaps begin before such a window ends than are over when it starts.
    return np.searchsorted(firsts, starts + length) > np.searchsorted(lasts, starts, "right")


def gap_kind(label: str) -> GapKind | None:
    """What an annotation says of the timeline; None for an event."""
    name = label.strip().lower()
    if name.startswith("bad_acq_skip"):
        return "missing"
    if name in ("boundary", "bad boundary") or name.startswith(("edge", "new segment")):
        return "join"
    return "bad" if name.startswith("bad") else None


def marked_gaps(
    labels: Iterable[str], starts: NDArray[Any], stops: NDArray[Any], n_times: int
) -> list[Gap]:
    """The gaps among annotations, whose ends are in samples and need not be whole."""
    # EEGLAB and EGI put a boundary halfway between two samples: it belongs to the later one.
    firsts, lasts = (np.floor(ends + 0.501).astype(np.int64).tolist() for ends in (starts, stops))
    gaps: dict[tuple[int, int, str], Gap] = {}
    for label, first, last in zip(labels, firsts, lasts, strict=True):
        kind = gap_kind(label)
        if kind == "join" or (kind == "missing" and first == last):
            # A boundary's duration is what was cut out there, not a stretch of this recording.
            if 0 < first < n_times:
                gaps.setdefault((first, first, "join"), Gap(first, first, "join", label))
        elif kind is not None:
            first, last = max(first, 0), min(max(last, first + 1), n_times)
            if first < last:
                gaps.setdefault((first, last, kind), Gap(first, last, kind, label))
    return sorted(gaps.values())


def gaps_of_raw(raw: Any) -> list[Gap]:
    """The gaps that the annotations of an MNE `Raw` mark."""
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    starts = (notes.onset - raw.first_time) * sfreq
    stops = starts + np.nan_to_num(notes.duration) * sfreq
    return marked_gaps(notes.description.tolist(), starts, stops, int(raw.n_times))
