"""TMSi's Poly5: a header, two descriptors per channel, and blocks of interleaved float32."""

import contextlib
import datetime
import functools
import struct
import threading
from typing import IO, Any, NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.classifier import Channel, Samples
from ..._core.errors import InputError, warn
from ..annotations import annotate
from ..finding.sources import Source
from ..stream import ReadOptions, Stream
from .edf_records import decoded
from .sidecars import with_listed_types
from .signals import Choice

_MAGIC = b"POLY SAMPLE FILE"
_MAGIC_END = b"\r\n\x1a"  # at byte 31 in version 2.03, and at 32 in 2.04
_HEADER = struct.Struct("<2x81xH2xxHi4x7H4xH2xH64x")
_DESCRIPTOR = struct.Struct("<41p4x11p80x")
_BLOCK_HEADER = 86
# The amplifier's own state and counters, which are neither EEG nor events.
_KINDS = {"status": "state", "counter": "counter", "saw": "counter", "digi": "stim"}


class _Layout(NamedTuple):
    channels: list[Channel]
    sfreq: float
    n_times: int
    date: list[int]
    data_start: int
    per_block: int

    def place(self, sample: int) -> int:
        """Where in the file a sample starts."""
        blocks = sample // self.per_block + 1
        return self.data_start + blocks * _BLOCK_HEADER + sample * 4 * len(self.channels)


def _channels(descriptors: bytes) -> list[Channel]:
    pairs = [[decoded(text) for text in each] for each in _DESCRIPTOR.iter_unpack(descriptors)]
    if not all(name.startswith("(Lo)") for name, _ in pairs[::2]):
        raise InputError("the Poly5 file has 16-bit channels, which are not read; export it as EDF")
    named = [(name[4:].strip("\0 "), unit.strip("\0 ")) for name, unit in pairs[::2]]
    return [Channel(name, unit, _KINDS.get(name.lower(), "")) for name, unit in named]


def _layout(file: IO[bytes], size: int) -> _Layout:
    magic = file.read(32)
    if not magic.startswith(_MAGIC) or _MAGIC_END not in magic:
        raise InputError("the file does not start as Poly5 does; give it the suffix of its format")
    file.seek(magic.index(_MAGIC_END) + len(_MAGIC_END))
    header = file.read(_HEADER.size).ljust(_HEADER.size, b"\0")
    sfreq, count, n_times, *date, per_block, compression = _HEADER.unpack(header)
    descriptors = file.read(count * _DESCRIPTOR.size)
    if not (sfreq and count and per_block) or len(descriptors) < count * _DESCRIPTOR.size:
        raise InputError("the Poly5 header is damaged or cut short; copy the file again")
    if compression:
        raise InputError("the Poly5 file is compressed, which is not read; export it as EDF")
    channels = _channels(descriptors)
    if n_times <= 0:  # the recorder did not close the file
        n_times = (
            (size - file.tell()) // (_BLOCK_HEADER + per_block * 4 * len(channels)) * per_block
        )
        if n_times:
            warn("the header counts no samples, so all whole blocks are read; check the last one")
    layout = _Layout(channels, float(sfreq), n_times, date, file.tell(), per_block)
    if not n_times or layout.place(n_times - 1) + 4 * len(channels) > size:
        raise InputError("the file is cut short; copy it again")
    return layout


def _samples(file: IO[bytes], layout: _Layout) -> Samples:
    lock, width = threading.Lock(), len(layout.channels)

    def read(picks: list[int], start: int, stop: int) -> Array:
        pieces, stop = [], min(stop, layout.n_times)
        while (count := min(stop - start, layout.per_block - start % layout.per_block)) > 0:
            with lock:
                file.seek(layout.place(start))
                pieces.append(file.read(count * 4 * width))
            start += count
        return np.frombuffer(b"".join(pieces), "<f4").reshape(-1, width).T[picks]

    return Samples(layout.n_times, read)


def _describe_session(date: list[int], info: Any) -> None:
    year, month, day, _, hour, minute, second = date
    if 1970 < year < 2038:  # FIF holds no others
        start = datetime.datetime(year, month, day, hour, minute, second, tzinfo=datetime.UTC)
        info.set_meas_date(start)


def open_poly5(source: Source, options: ReadOptions, stack: contextlib.ExitStack) -> Stream:
    path = stack.enter_context(source.on_disk())
    file = stack.enter_context(path.open("rb"))
    layout = _layout(file, path.stat().st_size)
    samples = _samples(file, layout)
    choice = Choice(with_listed_types(layout.channels, source), samples, options, is_recorder=True)
    stream = choice.stream("TMSi Poly5", layout.sfreq)
    stream.describe_session = functools.partial(_describe_session, layout.date)
    annotate(stream, [], triggers=choice.events())
    return stream
