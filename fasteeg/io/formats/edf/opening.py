"""An EDF or BDF file as a stream."""

import contextlib
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...._core.arrays import Array
from ...._core.channels import is_electrode, microvolts_per
from ...._core.classifier import Channel, Samples
from ...._core.errors import InputError, NotARecordingError, listing, warn
from ...._core.timeline import Gap
from ...annotations import annotate
from ...finding.sources import Source
from ...stream import Events, ReadOptions, Stream
from ...triggers import Steps, find_steps
from ..bids import with_listed_types
from ..signals import Choice
from .annotations import read_annotations
from .header import EdfSignal, Header, read_header
from .records import Records

# BioSemi keeps the amplifier's state above its 16 trigger inputs. The next bit rises after a pause.
_TRIGGER_BITS, _NEW_EPOCH = 0xFFFF, 0x10000
_FINEST_STATUS_GAIN = 0.01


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

    if (steps := find_steps(read, signal.count * header.n_records)) is None:
        return None
    return steps.rounded().resampled(per_record / signal.count)


def _annotate(stream: Stream, records: Records, signals: list[EdfSignal], choice: Choice) -> None:
    per_record = signals[choice.picks[0]].count
    annotations, clock = read_annotations(records, per_record, stream.sfreq)
    gaps, found = clock.joins(), dict[int, Steps | Events | None]()
    for index in choice.of_role("trigger"):
        found[index] = steps = _steps(records, signal := signals[index], per_record)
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
