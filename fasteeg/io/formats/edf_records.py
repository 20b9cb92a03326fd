"""The header and the samples of an EDF or BDF file, with the liberties that real writers take.

Each data record holds a run of samples of one signal after another. Only a small piece of the file
is mapped at a time, so that memory does not grow with its length.
"""

import math
import mmap
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import InputError, warn

_BLOCK = 256  # bytes of the fixed part, and of each signal's fields
_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_SHIFT_JIS_MICRO = b"\x83\xca"
_PIECE_BYTES = 1 << 19  # its samples stay in the cache between scaling and shifting
_SPARSE_PIECE_BYTES = 1 << 23  # where few of the signals are read


@dataclass(frozen=True)
class EdfSignal:
    label: str
    transducer: str
    unit: str
    gain: float  # a value is digital * gain + offset
    offset: float
    is_calibrated: bool
    filters: str
    first: int  # the place of its samples in a record
    count: int

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")

    def cutoff(self, kind: str) -> float | None:
        """Of the "HP" or "LP" filter, in Hz."""
        match = re.search(rf"{kind}:\s*(\d*[.,]?\d+)\s*(k?Hz|s)?", self.filters, re.IGNORECASE)
        if not match or not (value := float(match[1].replace(",", "."))):
            return None
        unit = (match[2] or "").lower()  # seconds are a time constant
        return 1 / (2 * math.pi * value) if unit == "s" else value * (1e3 if unit == "khz" else 1)


@dataclass(frozen=True)
class Header:
    path: Path
    signals: list[EdfSignal]
    width: int  # bytes per sample
    n_records: int
    duration: float  # of a record, in seconds; 0 if not stated
    variant: str  # "", "+C" or "+D"

    @property
    def format(self) -> str:
        return ("BDF" if self.width == 3 else "EDF") + self.variant

    @property
    def size(self) -> int:
        return _BLOCK * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        return (self.signals[-1].first + self.signals[-1].count) * self.width


def decoded(text: bytes) -> str:
    """Headers should be ASCII and annotations UTF-8, but both come in Latin-1 too."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _text(field: bytes) -> str:
    return decoded(field.partition(b"\0")[0]).strip()


def _number(field: bytes) -> float:
    if not math.isfinite(value := float(_text(field).replace(",", "."))):
        raise ValueError(value)
    return value


def _calibration(limits: list[bytes]) -> tuple[float, float, bool]:
    try:
        low, high, digital_low, digital_high = map(_number, limits)
    except ValueError:
        return 1.0, 0.0, False
    gain = ((high - low) or 1) / ((digital_high - digital_low) or 1)
    if not abs(gain) + abs(offset := low - digital_low * gain) < 1e100:
        return 1.0, 0.0, False
    return gain, offset, high != low and digital_high != digital_low


def _signals(block: bytes, count: int) -> list[EdfSignal]:
    columns, at = [], 0
    for width in _FIELDS:
        columns.append([block[at + i * width : at + (i + 1) * width] for i in range(count)])
        at += count * width
    signals, first = [], 0
    for label, transducer, unit, *limits, filters, length in zip(*columns, strict=True):
        if (samples := int(_number(length))) < 0:
            raise ValueError(samples)
        texts = _text(label), _text(transducer), _text(unit.replace(_SHIFT_JIS_MICRO, b"u"))
        signals.append(EdfSignal(*texts, *_calibration(limits), _text(filters), first, samples))
        first += samples
    return signals


def _count_records(stated: int, found: int) -> int:
    """A recorder that was not stopped properly leaves the count at -1, at 0 or too low."""
    if found < max(stated, 1):
        raise InputError(
            f"the file is cut short: {found} of its {max(stated, 1)} records; copy it again"
        )
    if 0 < stated < found:
        warn(f"the header counts {stated} records, but all {found} are read; check the last ones")
    return found


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        try:
            stated, duration = int(_number(fixed[236:244])), _number(fixed[244:252])
            count = int(_text(fixed[252:256]))
            if count < 1 or not (duration == 0 or 1e-7 < duration < 1e9):
                raise ValueError(count)
            signals = _signals(file.read(_BLOCK * count), count)
            if not (samples := sum(signal.count for signal in signals)):
                raise ValueError(samples)
        except ValueError:
            raise InputError(
                "the EDF header is damaged or cut short; copy the file again"
            ) from None
    data_bytes = max(path.stat().st_size - _BLOCK * (count + 1), 0)
    width = (
        3
        if fixed[0] == 0xFF
        or (path.suffix.lower() == ".bdf" and data_bytes == 3 * samples * stated)
        else 2
    )
    n_records = _count_records(stated, data_bytes // (samples * width))
    variant = fixed[195:197].decode() if fixed[193:197] in (b"DF+C", b"DF+D") else ""
    return Header(path, signals, width, n_records, duration, variant)


class _Piece(NamedTuple):
    """The samples from `low` up to `high` of each of some records."""

    record: int
    n_records: int
    low: int
    high: int


def _pieces(start: int, stop: int, per_record: int, most_records: int) -> Iterator[_Piece]:
    while start < stop:
        record, low = divmod(start, per_record)
        high = min(per_record, low + stop - start)
        count = min((stop - start) // per_record, most_records) if high - low == per_record else 1
        yield _Piece(record, count, low, high)
        start += count * (high - low)


def _neighbours(signals: Sequence[EdfSignal]) -> list[slice]:
    """Runs of signals that follow each other in a record, and so convert in one step."""
    cuts = [
        i
        for i, signal in enumerate(signals)
        if not i or signal.first != signals[i - 1].first + signal.count
    ]
    return [slice(*ends) for ends in zip(cuts, [*cuts[1:], len(signals)], strict=True)]


class Records:
    def __init__(self, header: Header, file: IO[bytes]) -> None:
        self.header, self._file = header, file

    def _mapped(self, record: int, count: int) -> tuple[mmap.mmap, int]:
        """A map of some records and the byte before them, and where in it they start."""
        at = self.header.size + record * self.header.record_bytes
        skip = (at - 1) % mmap.ALLOCATIONGRANULARITY + 1
        length = skip + count * self.header.record_bytes
        try:
            view = mmap.mmap(self._file.fileno(), length, access=mmap.ACCESS_READ, offset=at - skip)
        except ValueError:
            raise InputError("the file was cut short while it was read; copy it again") from None
        return view, skip

    def _most_records(self, signals: Sequence[EdfSignal]) -> int:
        wanted = sum(signal.count for signal in signals) * self.header.width
        return max(min(_PIECE_BYTES // wanted, _SPARSE_PIECE_BYTES // self.header.record_bytes), 1)

    def _digital(
        self, mapped: tuple[mmap.mmap, int], piece: _Piece, signals: Sequence[EdfSignal]
    ) -> Array:
        """(signal, record, sample), of neighbours."""
        (view, skip), width, first = mapped, self.header.width, signals[0]
        shape = len(signals), piece.n_records, piece.high - piece.low
        strides = first.count * width, self.header.record_bytes, width
        at = skip + (first.first + piece.low) * width
        if width == 2:
            return np.ndarray(shape, "<i2", view, at, strides)
        # Take each sample with the byte before it; shifting that out extends the sign.
        return np.right_shift(np.ndarray(shape, "<i4", view, at - 1, strides), 8, order="C")

    def read(
        self, signals: Sequence[EdfSignal], gains: Array, offsets: Array, start: int, stop: int
    ) -> Array:
        """Digital values times `gains` plus `offsets`, of signals that share a rate."""
        per_record = signals[0].count
        stop = min(stop, per_record * self.header.n_records)
        out, done, runs = np.empty((len(signals), max(stop - start, 0))), 0, _neighbours(signals)
        for piece in _pieces(start, stop, per_record, self._most_records(signals)):
            mapped = self._mapped(piece.record, piece.n_records)
            target = out[:, done : done + piece.n_records * (piece.high - piece.low)]
            by_record = target.reshape(len(signals), piece.n_records, -1)  # a view
            for run in runs:
                by_record[run] = self._digital(mapped, piece, signals[run])
            target *= gains[:, None]
            target += offsets[:, None]
            done += target.shape[1]
        return out

    def digital(self, signal: EdfSignal, start: int, stop: int) -> Array:
        return self.read([signal], np.ones(1), np.zeros(1), start, stop)[0]

    def texts(self, signal: EdfSignal) -> Iterator[Array]:
        """Blocks (record, byte) of an annotation signal."""
        header, most = self.header, self._most_records([signal])
        for record in range(0, header.n_records, most):
            count = min(most, header.n_records - record)
            view, skip = self._mapped(record, count)
            shape, at = (count, signal.count * header.width), skip + signal.first * header.width
            yield np.ndarray(shape, np.uint8, view, at, (header.record_bytes, 1)).copy()
