"""Which annotations of a recording are seizures, and where those start and stop."""

import re
from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array
from .._core.errors import InputError
from ..io.stream import Stream
from .seizure_lists import Listed

# SzCORE's sz, the TUH corpus's seiz, fnsz and so on, and the words of clinics in some languages.
_SEIZURE = re.compile(
    r"\b(sz|seiz(ures?)?|ictal|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|(g|fb)tcs?|status epilepticus|"
    r"convulsions?|anfall|aanval|crise|crisis?)(onset|start|offset|end)?\b"
)
# A word in front that denies a seizure, doubts it, or only places the mark near one.
_DENIAL = re.compile(
    r"\b(no|not|non|nonepileptic|without|kein|geen|pas|pseudo|psychogenic|functional|false|bad|"
    r"possibl[ey]|probabl[ey]|suspected|suspicious|questionable|query|maybe|"
    r"pre|post|inter|peri|before|after|between|since|history|anti)\b(?! ?(convulsive|motor))|\?"
)
_LIKE_A_SEIZURE = re.compile(r"sei[zs]|siez|sz\b|\bictal|epilep|convuls|absence|tonic|clonic|spasm")
_BACKGROUND = re.compile(r"\b(no|non|inter|pre|post) (seizures?|sz|ictal)$|\bfree\b")
_END = re.compile(r"\b(ends?|ended|offset|stop(s|ped)?)\b|(end(s|ed)?|off(set)?|stop)\W*$")
_START = re.compile(r"onset|start|begin", re.IGNORECASE)
_OVERHANG = 10  # seconds by which a listed seizure may outlast its recording

_Spans = list[tuple[int, int]]  # (start, stop) in samples


def _words(name: str) -> str:
    """`FocalSeizure_2` as `focal seizure`."""
    spaced = re.sub(r"(?<=[A-Za-z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\?", spaced.lower()))


def is_seizure(name: str, events: Sequence[str]) -> bool:
    """One of `events`, or of their kinds as in `sz/1`; without any, one of the usual names."""
    if events:
        return any(name == event or name.startswith(f"{event}/") for event in events)
    if not (match := _SEIZURE.search(words := _words(name))):
        return False
    before, after = words[: match.start()], words[match.end() :]
    return not (_DENIAL.search(before) or after.startswith(" free"))


def may_be_seizure(name: str) -> bool:
    """Whether a mark that was not taken for a seizure deserves a second look."""
    words = _words(name)
    is_similar = _SEIZURE.search(words) or _LIKE_A_SEIZURE.search(words)
    return bool(is_similar) and not _BACKGROUND.search(words)


def _merged(spans: _Spans) -> Array:
    merged: list[list[int]] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([start, stop])
    return np.array(merged, float).reshape(-1, 2)


def _with_annotations(known: _Spans, stream: Stream, events: Sequence[str]) -> _Spans:
    """Add the marks that have a duration, and pairs of an onset and an end."""
    instants = {name: np.column_stack([at, at]) for name, at in stream.events().items()}
    marks = [
        (start, stop, name)
        for name, table in (instants | stream.spans()).items()
        if is_seizure(name, events)
        for start, stop in table.tolist()
    ]
    ends = sorted(start for start, _, name in marks if _END.search(_words(name)))
    marks = [mark for mark in marks if not _END.search(_words(mark[2]))]
    # A marker may last a sample, or a nominal second, without meaning a duration.
    lasting = [m for m in marks if m[1] - m[0] > 1 and not (ends and _START.search(m[2]))]
    spans = known + [(start, stop) for start, stop, _ in lasting]
    onsets = sorted(set(marks) - set(lasting))
    for index, (start, _, name) in enumerate(onsets):
        following = next((at for at, _, _ in onsets[index:] if at > start), np.inf)
        if stop := next((end for end in ends if start < end <= following), None):
            spans.append((start, stop))
        elif not any(first <= start <= last for first, last in spans):
            raise InputError(
                f"the seizure mark {name!r} at {start / stream.sfreq:g} s has no duration and no "
                "end mark; give it one, or choose other marks with --event"
            )
    if lone := [end for end in ends if not any(a < end <= b + stream.sfreq for a, b in spans)]:
        raise InputError(
            f"a seizure is marked as ending at {lone[0] / stream.sfreq:g} s, but not as starting; "
            "add its onset, or choose other marks with --event"
        )
    return spans


def seizures_of(stream: Stream, listed: Sequence[Listed], events: Sequence[str]) -> Array:
    """`(start, stop)` in seconds, from a recording's annotations and the lists beside it."""
    spans, seconds = _Spans(), stream.n_times / stream.sfreq
    for file, label, start, stop in listed:
        if not is_seizure(label, events):
            continue
        if not 0 <= start <= stop <= seconds + _OVERHANG:
            raise InputError(
                f"{file} has a seizure from {start:g} s to {stop:g} s, which does not fit a "
                f"recording of {seconds:g} s; mend the list"
            )
        spans.append((round(start * stream.sfreq), round(stop * stream.sfreq)))
    merged = (
        _merged(_with_annotations(spans, stream, events)).clip(0, stream.n_times) / stream.sfreq
    )
    return merged[merged[:, 0] < merged[:, 1]]
