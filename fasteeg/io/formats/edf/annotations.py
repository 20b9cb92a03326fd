"""The annotations of EDF+, and the time at which each record starts.

An annotation signal holds lists `+onset[\\x15duration]\\x14text\\x14text\\x14\\x00`. The first
list of a record has an empty text, and gives the record's time.
"""

import re
from collections.abc import Iterator

import numpy as np

from ...._core.arrays import Array
from ...._core.errors import warn
from ...annotations import Clock
from ...stream import Annotation
from .header import EdfSignal, decoded
from .records import Records

_SECONDS = rb"\d{1,12}(?:\.\d*)?"
_TIMING = re.compile(rb"([+-]%s)(?:\x15(%s)?)?" % (_SECONDS, _SECONDS))
_RECORD_TIME = re.compile(rb"[+-]%s(?=[\x14\x15])" % _SECONDS)
_STAMP_ROUNDING = 1.5e-3  # seconds; writers often keep milliseconds


def _parsed(text: bytes) -> Iterator[Annotation]:
    for entry in filter(None, text.split(b"\0")):
        timing, may_be_timing = None, True
        for part in entry.split(b"\x14"):
            # Nihon Kohden does not close the record's time before the next list.
            if may_be_timing and (match := _TIMING.fullmatch(part)):
                timing = float(match[1]), float(match[2] or 0)
            elif timing and part:
                yield Annotation(*timing, decoded(part))
            may_be_timing = not part


def _with_channels(found: list[Annotation], labels: set[str]) -> list[Annotation]:
    """MNE writes an annotation for some channels once for each, as `text@@channel`."""
    whole: list[Annotation] = []
    partial: dict[Annotation, tuple[str, ...]] = {}
    for each in found:
        text, separator, channel = each.label.partition("@@")
        if separator and channel in labels:
            key = each._replace(label=text)
            partial[key] = (*partial.get(key, ()), channel)
        else:
            whole.append(each)
    return whole + [each._replace(channels=names) for each, names in partial.items()]


def _record_times(block: Array) -> list[float]:
    heads = np.ascontiguousarray(block[:, :32])
    matches = map(_RECORD_TIME.match, heads.view(f"S{heads.shape[1]}").ravel().tolist())
    return [float(match[0]) if match else np.nan for match in matches]


def _scan(records: Records, signals: list[EdfSignal]) -> tuple[list[Annotation], Array]:
    found: list[Annotation] = []
    times: list[float] = []
    for signal in signals:
        for block in records.texts(signal):
            is_end = block == 0x14
            # Most records hold only their time, which ends in two of these bytes.
            is_bare = (is_end.sum(axis=1) == 2) & (is_end[:, 1:] & is_end[:, :-1]).any(axis=1)
            for row in block[is_end.any(axis=1) & ~is_bare]:
                found += _parsed(row.tobytes())
            if signal is signals[0]:
                times += _record_times(block)
    return found, np.array(times)


def _clock(times: Array, per_record: int, sfreq: float, has_pauses: bool) -> Clock:
    """`has_pauses`: the header says that the file has pauses."""
    even, duration = Clock.even(sfreq, len(times) * per_record), per_record / sfreq
    pauses = np.diff(times) - duration
    jumps = np.flatnonzero(~(np.abs(pauses) <= max(0.5 / sfreq, _STAMP_ROUNDING))) + 1
    if not (pauses[jumps - 1] > 0).all():
        if has_pauses:
            warn(
                "the times of the EDF+D records are missing or overlap, so they are read as one "
                "stretch; check the events, or export the file again"
            )
        return even
    # Writers of continuous files may count records instead of seconds.
    if not has_pauses and 2 * len(jumps) >= len(times):
        return even
    bounds = np.concatenate([[0], jumps, [len(times)]])
    steps, spans = np.diff(bounds) - 1, times[bounds[1:] - 1] - times[bounds[:-1]]
    rates = np.full(len(steps), sfreq)
    drifts = (np.abs(spans - steps * duration) > max(1 / sfreq, _STAMP_ROUNDING)) & (spans > 0)
    if has_pauses:
        rates[drifts] = steps[drifts] * per_record / spans[drifts]
    return Clock(times[bounds[:-1]], bounds * per_record, rates)


def read_annotations(
    records: Records, per_record: int, sfreq: float
) -> tuple[list[Annotation], Clock]:
    """Both count from the first sample."""
    header = records.header
    signals = [signal for signal in header.signals if signal.is_annotations and signal.count]
    if not signals:
        return [], Clock.even(sfreq, header.n_records * per_record)
    found, times = _scan(records, signals)
    start = float(np.nan_to_num(times[0])) if _starts_with_its_time(records, signals[0]) else 0.0
    found = [each._replace(onset=each.onset - start) for each in found]
    found = _with_channels(found, {signal.label for signal in header.signals})
    return found, _clock(times - np.nan_to_num(times[0]), per_record, sfreq, header.variant == "+D")


def _starts_with_its_time(records: Records, signal: EdfSignal) -> bool:
    """Some writers leave the records' times out, and start with an annotation."""
    return re.match(rb"[^\x14]*\x14\x14", next(records.texts(signal))[0].tobytes()) is not None
