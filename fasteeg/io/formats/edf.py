"""EDF, EDF+, BDF and BDF+ as a stream, with their annotations, triggers and pauses.

They are read here because MNE is slow to import and misplaces the events of EDF+D, and edfio loads
a BDF file whole. An annotation signal holds lists `+onset[\\x15duration]\\x14text\\x14\\x00`. The
first list of a record has an empty text, and gives the record's time.
"""

import contextlib
import functools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.channels import is_electrode, microvolts_per
from ..._core.classifier import Channel, Samples
from ..._core.errors import InputError, NotARecordingError, listing, warn
from ..._core.timeline import Gap
from ..annotations import Clock, annotate
from ..finding.sources import Source
from ..stream import Annotation, ReadOptions, Stream
from ..triggers import Steps, find_steps
from .edf_records import EdfSignal, Header, Records, decoded, read_header
from .sidecars import with_listed_types
from .signals import Choice

_SECONDS = rb"\d{1,12}(?:\.\d*)?"
_TIMING = re.compile(rb"([+-]%s)(?:\x15(%s)?)?" % (_SECONDS, _SECONDS))
_RECORD_TIME = re.compile(rb"[+-]%s(?=[\x14\x15])" % _SECONDS)
_STAMP_ROUNDING = 1.5e-3  # seconds; writers often keep milliseconds
# BioSemi keeps the amplifier's state above its 16 trigger inputs. The next bit rises after a pause.
_TRIGGER_BITS, _NEW_EPOCH = 0xFFFF, 0x10000
_FINEST_STATUS_GAIN = 0.01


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


def _read_annotations(
    records: Records, per_record: int, sfreq: float
) -> tuple[list[Annotation], Clock]:
    """Both count from the first sample."""
    header = records.header
    signals = [signal for signal in header.signals if signal.is_annotations and signal.count]
    if not signals:
        return [], Clock.even(sfreq, header.n_records * per_record)
    found, times = _scan(records, signals)
    # Some writers leave the records' times out, and start with an annotation.
    is_timed = re.match(rb"[^\x14]*\x14\x14", next(records.texts(signals[0]))[0].tobytes())
    start = float(np.nan_to_num(times[0])) if is_timed else 0.0
    found = [each._replace(onset=each.onset - start) for each in found]
    found = _with_channels(found, {signal.label for signal in header.signals})
    return found, _clock(times - np.nan_to_num(times[0]), per_record, sfreq, header.variant == "+D")


def _choice(
    records: Records, signals: Sequence[EdfSignal], source: Source, options: ReadOptions
) -> Choice:
    rates = {signal.count for signal in signals if is_electrode(signal.label)}
    rates = rates or {signal.count for signal in signals if microvolts_per(signal.unit)}
    fastest = max(rates or [signal.count for signal in signals])

    def channel(signal: EdfSignal) -> Channel:
        flaw = "has another rate than the EEG" if rates and signal.count not in rates else ""
        flaw = flaw if signal.is_calibrated else "has no range of values in its header"
        return Channel(signal.label, signal.unit, flaw=flaw)

    def at_one_rate(signal: EdfSignal, start: int, stop: int) -> Array:
        places = np.arange(start, stop) * signal.count // fastest
        digital = records.digital(signal, int(places[0]), int(places[-1]) + 1)
        return digital[places - places[0]] * signal.gain + signal.offset

    samples = Samples(
        fastest * records.header.n_records,
        lambda picks, start, stop: np.array([at_one_rate(signals[i], start, stop) for i in picks]),
    )
    channels = with_listed_types(list(map(channel, signals)), source)
    return Choice(channels, samples, options, is_recorder=True)


def _rate(header: Header, chosen: Sequence[EdfSignal], options: ReadOptions) -> float:
    most = max(signal.count for signal in chosen)
    if slow := [signal.label for signal in chosen if signal.count < most]:
        raise InputError(
            f"channel {listing(slow)} has a lower sampling rate than the rest; "
            "choose channels of one rate with --channels"
        )
    if header.duration:
        return most / header.duration
    if options.sfreq is None:
        warn(f"the header gives records no duration; 1 s is assumed, so {most} Hz. See --sfreq")
    return options.sfreq or float(most)


def _is_status(header: Header, signal: EdfSignal) -> bool:
    """Its bits are the codes whatever range is stated, unless a few codes fill the whole range."""
    is_named = signal.label.lower() in ("status", "trigger")
    return header.width == 3 and is_named and abs(signal.gain) > _FINEST_STATUS_GAIN


def _steps(records: Records, signal: EdfSignal, per_record: int) -> Steps | None:
    """Of a trigger signal, in samples of the EEG."""
    header, is_status = records.header, _is_status(records.header, signal)

    def read(start: int, stop: int) -> Array:
        digital = records.digital(signal, start, stop)
        if is_status:
            return digital.astype(np.int32) & (_TRIGGER_BITS | _NEW_EPOCH)
        return digital * signal.gain + signal.offset

    steps = find_steps(read, signal.count * header.n_records)
    return steps and steps.resampled(per_record / signal.count)


def _annotate(stream: Stream, records: Records, signals: list[EdfSignal], choice: Choice) -> None:
    per_record = signals[choice.picks[0]].count
    annotations, clock = _read_annotations(records, per_record, stream.sfreq)
    gaps, found = clock.joins(), {}
    for index in choice.of_role("trigger"):
        steps = _steps(records, signal := signals[index], per_record)
        if steps or signal.count >= per_record:  # a slow analogue input is no trigger line
            found[index] = steps
        if steps is not None and _is_status(records.header, signal):
            found[index], epochs = steps.masked(_TRIGGER_BITS), steps.masked(_NEW_EPOCH)
            if signal.transducer == "Triggers and Status":
                starts = epochs.starts[(epochs.values > 0) & (epochs.starts > 0)].tolist()
                gaps += [Gap(at, at, "join", "new epoch") for at in starts]
    if choice.samples.n_times == stream.n_times:
        gaps += choice.flagged()
    annotations = clock.without_pauses(stream.sfreq, annotations, crop=True)
    annotate(stream, annotations, triggers=choice.events(found), gaps=gaps)
    stream.without_pauses = functools.partial(clock.without_pauses, stream.sfreq)


def _describe_session(path: Path, label: str, info: Any) -> None:
    import mne

    own = mne.io.read_raw(path, include=[label], encoding="latin1", verbose="error").info
    info.set_meas_date(own["meas_date"])
    info["subject_info"] = own["subject_info"]


def open_edf(source: Source, options: ReadOptions, stack: contextlib.ExitStack) -> Stream:
    header = read_header(stack.enter_context(source.on_disk()))
    signals = [signal for signal in header.signals if signal.count and not signal.is_annotations]
    if not signals:
        raise NotARecordingError(
            "the file holds only annotations, as a hypnogram does; pass the recording itself"
        )
    records = Records(header, stack.enter_context(header.path.open("rb")))
    choice = _choice(records, signals, source, options)
    chosen = [signals[i] for i in choice.picks]
    scaled = (signals[i] for i in choice.picks if choice.verdicts[i].role != "trigger")
    if blind := [signal.label for signal in scaled if not signal.is_calibrated]:
        warn(f"channel {listing(blind)} has no range of values, and so no scale; leave it out")
    is_status = np.array([_is_status(header, signal) for signal in chosen])
    gains = np.where(is_status, 1, choice.gains * [signal.gain for signal in chosen])
    offsets = np.where(is_status, 0, choice.gains * [signal.offset for signal in chosen])

    def read(start: int, stop: int) -> Array:
        data = records.read(chosen, gains, offsets, start, stop)
        for row in np.flatnonzero(is_status):
            data[row] %= 2 * _NEW_EPOCH
        return data

    stream = choice.stream(header.format, _rate(header, chosen, options))
    stream.n_times, stream.read, stream.is_finite = chosen[0].count * header.n_records, read, True
    stream.describe_session = functools.partial(_describe_session, header.path, chosen[0].label)
    for signal in chosen:
        low, high = signal.cutoff("HP"), signal.cutoff("LP")
        if (low or 0) < min(high or np.inf, stream.sfreq / 2):
            stream.note_filter(low, high)
    _annotate(stream, records, signals, choice)
    return stream
