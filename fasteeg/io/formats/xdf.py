"""XDF, as LabRecorder writes it: several streams, each sample with its own time stamp."""

import contextlib
import functools
import logging
import os
import re
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ..._core.arrays import Array
from ..._core.classifier import TRIGGER, Channel, Samples, by_name
from ..._core.errors import InputError, NotARecordingError, listing, require, warn
from ..annotations import Clock, annotate
from ..finding.archives import allowance, open_gzip
from ..finding.sources import Source
from ..log_capture import held_back_output
from ..stream import Annotation, ReadOptions, Stream
from .sidecars import with_listed_types
from .signals import Choice

_STREAM_HEADER, _SAMPLES = 2, 3
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,6})\s*</channel_count>")
_LEAST_SECONDS, _LEAST_SAMPLES = 0.1, 3  # of a pause that jitter does not explain
_CATCH_UP_SECONDS = 3.0  # within which late samples are followed by punctual ones
_MOST_SECONDS = 1e12
_LONGEST_PULSE = 1.0  # seconds
_RATES = (1e-3, 1e7)  # that a regular stream may state, in Hz
_SAME_RATE = 0.01

_Stream = dict[str, Any]  # as pyxdf returns it


def _child(node: Any, *tags: str) -> Any:
    for tag in tags:
        node = (node.get(tag) or [None])[0] if isinstance(node, dict) else None
    return node


def _text(node: Any, *tags: str) -> str:
    text = _child(node, *tags)
    return text.strip() if isinstance(text, str) else ""


def _damaged(at: int) -> InputError:
    return InputError(f"the file is damaged or cut short at byte {at:,}; copy it again")


def _count(file: IO[bytes]) -> int:
    """A number that starts with its own width."""
    at, width = file.tell(), int.from_bytes(file.read(1))
    if width not in (1, 4, 8) or len(digits := file.read(width)) < width:
        raise _damaged(at)
    return int.from_bytes(digits, "little")


def _check_chunks(file: IO[bytes]) -> None:
    """pyxdf allocates whatever a chunk claims to hold."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    if file.read(4) != b"XDF:":
        raise InputError("the file does not start as XDF does; give it the suffix of its format")
    n_channels: dict[bytes, int] = {}
    while (at := file.tell()) < size:
        length = _count(file)
        if length < 2 or (end := file.tell() + length) > size:
            raise _damaged(at)
        tag, stream = int.from_bytes(file.read(2), "little"), file.read(4)
        if tag == _STREAM_HEADER:
            if length < 6 or not (match := _CHANNEL_COUNT.search(file.read(length - 6))):
                raise _damaged(at)
            n_channels[stream] = int(match[1])
        # Every value takes a byte at the least, and so does every time stamp.
        elif tag == _SAMPLES and _count(file) * (1 + n_channels.get(stream, size)) > length:
            raise _damaged(at)
        file.seek(end)


def _load(file: IO[bytes]) -> list[_Stream]:
    from logging.handlers import BufferingHandler

    pyxdf = require("pyxdf", extra="formats", purpose="reading XDF")
    _check_chunks(file)
    file.seek(0)
    # pyxdf logs damage, skips it and goes on.
    log, damage = logging.getLogger("pyxdf"), BufferingHandler(1 << 30)
    damage.setLevel(logging.ERROR)
    with held_back_output(), np.errstate(all="ignore"):
        log.addHandler(damage)
        try:
            streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
        finally:
            log.removeHandler(damage)
    for message in (record.getMessage().partition(", scanning")[0] for record in damage.buffer):
        if "footer" not in message:
            raise InputError(f"the file is damaged ({message}); copy it again")
    return [stream for stream in streams if len(stream["time_stamps"])]


def _stated_rate(stream: _Stream) -> float:
    return float(_text(stream["info"], "nominal_srate"))


def _is_regular(stream: _Stream) -> bool:
    return _RATES[0] < _stated_rate(stream) < _RATES[1]


def _is_markers(stream: _Stream) -> bool:
    kind = _text(stream["info"], "type") or _title(stream)
    return not isinstance(stream["time_series"], np.ndarray) or by_name(kind) is TRIGGER


def _title(stream: _Stream) -> str:
    return _text(stream["info"], "name") or str(stream["info"]["stream_id"])


def _eeg_stream(streams: list[_Stream], wanted: str | None) -> _Stream:
    signals = [stream for stream in streams if _is_regular(stream) and not _is_markers(stream)]
    if not signals:
        raise NotARecordingError(
            "the file holds no stream of samples at a regular rate; pass one with EEG"
        )
    if wanted is not None:
        chosen = [s for s in signals if wanted in (_title(s), str(s["info"]["stream_id"]))]
    else:
        chosen = [s for s in signals if _text(s["info"], "type").lower() in ("eeg", "exg")]
        chosen = chosen or [s for s in signals if not _text(s["info"], "type")]
    if len(chosen) != 1:
        offered = (f"{_title(s)} ({s['info']['stream_id']})" for s in chosen or signals)
        raise InputError(
            f"the file does not show which stream is the EEG; give --variable the name or number "
            f"of one of {listing(offered, 20)}"
        )
    return chosen[0]


def _channels(stream: _Stream) -> list[Channel]:
    count, node = stream["time_series"].shape[1], _child(stream["info"], "desc", "channels")
    channels = node.get("channel", []) if isinstance(node, dict) else []
    if len(channels) != count:
        if channels:
            warn(f"the header names {len(channels)} of {count} channels, so they are numbered")
        channels = [None] * count
    return [
        Channel(
            _text(channel, "label") or _text(channel, "name"),
            _text(channel, "unit"),
            _text(channel, "type").lower().replace("exg", "eeg"),
        )
        for channel in channels
    ]


def _jumps(times: Array, sfreq: float) -> list[int]:
    """The samples from which the stamps stay ahead or behind. A late packet is caught up with."""
    lag = max(min(round(sfreq), len(times) // 4), 1)
    step = float(np.median(times[lag:] - times[:-lag])) / lag
    delays = times - step * np.arange(len(times))
    leaps, least = np.diff(delays), max(_LEAST_SECONDS, _LEAST_SAMPLES * step)
    reach, jumps = min(max(round(_CATCH_UP_SECONDS * sfreq), 2), 1 << 14), [0]
    for at in (np.flatnonzero(np.abs(leaps) > least) + 1).tolist():
        # Stamps are late and never early, so the least delay is the true one.
        shift = delays[at : at + reach].min() - delays[max(at - reach, jumps[-1]) : at].min()
        if shift * np.sign(leaps[at - 1]) > max(least, abs(leaps[at - 1]) / 2):
            jumps.append(at)
    return jumps[1:]


def _line(times: Array, sfreq: float) -> tuple[float, float]:
    """The time of the first sample and the rate, by least squares."""
    places = np.arange(len(times)) - (len(times) - 1) / 2
    step = places @ (times - times[0]) / (places @ places) if len(times) > 1 else 0.0
    step = step if step > 1e-9 else 1 / sfreq
    return float(times.mean() + step * places[0]), float(1 / step)


def _fit_clock(stamps: Array, sfreq: float) -> tuple[float, Clock]:
    """The time of the first sample, and the clock that counts from it."""
    if not (np.abs(stamps) < _MOST_SECONDS).all():
        raise InputError("the time stamps are damaged; copy the file again")
    times = stamps - stamps[0]
    jumps = _jumps(times, sfreq) if len(times) > 1 else []
    starts, rates = np.array([_line(part, sfreq) for part in np.split(times, jumps)]).T
    if (np.diff(starts) <= 0).any():
        warn("the time stamps run backwards in places; check the events there")
    since_first = np.maximum.accumulate(starts - starts[0])
    return stamps[0] + starts[0], Clock(since_first, np.array([0, *jumps, len(times)]), rates)


def _rate(stated: float, clock: Clock, given: float | None) -> float:
    seen = float(np.average(clock.rates, weights=np.diff(clock.bounds)))
    if abs(seen / stated - 1) <= _SAME_RATE:
        return stated
    if given and abs(seen / given - 1) <= _SAME_RATE:
        return given
    warn(
        f"the stream states {stated:g} Hz, which is used, but its time stamps show {seen:.5g} Hz; "
        f"if no samples were dropped, pass --sfreq {seen:.5g}"
    )
    return stated


def _markers(stream: _Stream, start: float) -> Iterator[Annotation]:
    """Each sample is an event, unless the stream is a trigger line that rests at zero."""
    rows = (
        [cell.strip() if isinstance(cell, str) else f"{cell:.10g}" for cell in row]
        for row in stream["time_series"]
    )
    labels = np.array(["/".join(filter(None, row)) for row in rows], object)
    times = stream["time_stamps"] - start
    waits, is_zero = np.diff(times), np.array([not label.strip("0./") for label in labels])
    is_event = (labels != "") & (np.abs(times) < _MOST_SECONDS)
    # Some streams state a rate, and still send a sample only for an event.
    if _is_regular(stream) and len(waits) and np.median(waits) * _stated_rate(stream) < 1.5:
        if is_zero.any():
            is_event &= ~is_zero & np.r_[True, labels[1:] != labels[:-1]]
    elif len(resets := waits[is_zero[1:] & ~is_zero[:-1]]) > 0.9 * np.sum(~is_zero[:-1]):
        is_event &= ~is_zero | (np.median(resets) > _LONGEST_PULSE)
    for time, label in zip(times[is_event].tolist(), labels[is_event], strict=True):
        yield Annotation(time, 0.0, label)


def _without_repeats(markers: list[list[Annotation]], within: float) -> Iterator[Annotation]:
    """A recorder may store one stream twice, and a program send its markers on two."""
    last: dict[str, tuple[float, int]] = {}
    for each, number in sorted((each, i) for i, found in enumerate(markers) for each in found):
        time, sender = last.get(each.label, (-np.inf, number))
        if sender == number or each.onset - time > within:
            last[each.label] = each.onset, number
            yield each


def open_xdf(source: Source, options: ReadOptions, stack: contextlib.ExitStack) -> Stream:
    with source.on_disk() as path, path.open("rb") as file:
        is_packed = source.suffix != ".xdf"
        streams = _load(open_gzip(file, allowance(source.size)) if is_packed else file)
    eeg = _eeg_stream(streams, options.variable)
    values = eeg["time_series"]
    samples = Samples(len(values), lambda picks, start, stop: values[start:stop].T[picks])
    choice = Choice(with_listed_types(_channels(eeg), source), samples, options, is_recorder=True)
    start, clock = _fit_clock(eeg["time_stamps"], _stated_rate(eeg))
    sfreq = _rate(_stated_rate(eeg), clock, options.sfreq)
    stream = choice.stream(f"XDF, stream {_title(eeg)}", sfreq)
    stream.is_finite = values.dtype.kind == "i"
    stream.without_pauses = functools.partial(clock.without_pauses, sfreq)
    for other in (each for each in streams if each is not eeg):
        why = "--variable can choose it, if its rate is regular"
        stream.left_out[f"stream {_title(other)}"] = "gives events" if _is_markers(other) else why
    markers = [list(_markers(each, start)) for each in streams if _is_markers(each)]
    found = clock.without_pauses(sfreq, list(_without_repeats(markers, 2 / sfreq)), crop=True)
    last = (len(values) - 1) / sfreq  # which a marker may follow by a moment
    found = [each._replace(onset=min(each.onset, last)) for each in found]
    annotate(stream, found, triggers=choice.events(), gaps=[*clock.joins(), *choice.flagged()])
    return stream
