"""Signals and epochs as MNE's FIF files, in volts."""

import contextlib
import io
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._core.arrays import Array
from .. import fif_tags
from ..annotations import as_annotations
from ..fif_tags import Tag
from ..formats.mne_files import in_volts
from ..log_capture import mne_without_logs
from ..spool import Spool
from ..stream import Stream

_MOST_BYTES = 2_000_000_000  # of samples in one file; MNE splits what is larger
_BUFFER_VALUES = 1 << 16
_RAW_BLOCKS = (102, 119)


def _info(mne: Any, stream: Stream, record: dict[str, Any]) -> Any:
    if stream.info is not None:
        info = stream.info.copy()
    else:
        info = mne.create_info(stream.ch_names, stream.sfreq, list(stream.kinds) or "eeg")
    if stream.describe_session:
        with contextlib.suppress(Exception):  # worth keeping, but not worth failing for
            stream.describe_session(info)
    info["description"] = json.dumps(record)
    for channel in info["chs"]:  # a calibration would be rounded to single precision
        channel["cal"] = channel["range"] = 1.0
    low, high = stream.passband
    with info._unlock():  # MNE's own filters set these fields the same way
        info["highpass"] = max(info["highpass"], float(low or 0))
        info["lowpass"] = min(info["lowpass"], float(high or np.inf))
    return info


def _scales(info: Any) -> Array:
    """From µV to volts. Trigger codes and other quantities stay as they are."""
    return np.array([[1e-6 if is_volts else 1.0] for is_volts in in_volts(info)])


@dataclass
class _Times:
    """Stands in for `Raw.times`, which saving would build whole just to ask its length and ends."""

    count: int
    sfreq: float

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int | slice) -> Array:
        return np.divide(range(self.count)[index], self.sfreq)


def _annotations(mne: Any, stream: Stream) -> Any:
    """Less those that concern only channels which are left out."""
    chosen = set(stream.ch_names)
    kept = [
        each for each in as_annotations(stream) if not each.channels or chosen & {*each.channels}
    ]
    return mne.Annotations(
        [each.onset for each in kept],
        [each.duration for each in kept],
        [each.label for each in kept],
        ch_names=[[name for name in each.channels if name in chosen] for each in kept],
    )


def _lazy_raw(mne: Any, stream: Stream, info: Any, spool: Spool | None) -> Any:
    """A `Raw` of the samples in `spool`, or else of zeros."""

    class SpooledRaw(mne.io.BaseRaw):  # type: ignore[name-defined]
        times = _Times(stream.n_times, stream.sfreq)

        def _read_segment_file(
            self, data: Array, picks: Any, _: int, start: int, stop: int, *__: Any
        ) -> None:
            """MNE saves a lazy recording a buffer at a time, through this hook for readers."""
            data[:] = 0 if spool is None else spool.rows(start - first, stop - first).T[picks]

    first = stream.first_sample
    raw = SpooledRaw(info, first_samps=[first], last_samps=[first + stream.n_times - 1])
    return raw.set_annotations(_annotations(mne, stream))


def _write_tag(file: IO[bytes], kind: int, values: Array) -> None:
    type = fif_tags.FLOAT if values.itemsize == 4 else fif_tags.DOUBLE
    file.write(Tag(kind, type, values.nbytes).packed())
    file.write(values.data)


def _write_buffers(file: IO[bytes], blocks: Iterable[Array], scales: Array) -> None:
    length = max(_BUFFER_VALUES // len(scales), 1)
    for block in blocks:
        for start in range(0, block.shape[1], length):
            volts = (block[:, start : start + length] * scales).astype(np.float32)
            _write_tag(file, fif_tags.DATA_BUFFER, np.ascontiguousarray(volts.T, ">f4"))


def _fill_in(path: Path, annotations: Any, blocks: Iterable[Array], scales: Array) -> None:
    """Put the samples, as they are computed, into a file that MNE wrote with just the first."""
    # MNE keeps these times in single precision, which after some hours is off by samples.
    times = {
        fif_tags.SPAN_STARTS: annotations.onset,
        fif_tags.SPAN_STOPS: annotations.onset + annotations.duration,
    }
    frame = io.BytesIO(path.read_bytes())
    with path.open("wb") as file:
        for tag in fif_tags.tags(frame):
            content = frame.read(tag.size)
            if tag.kind == fif_tags.BLOCK_END and int.from_bytes(content) in _RAW_BLOCKS:
                _write_buffers(file, blocks, scales)
            if tag.kind in times:
                _write_tag(file, tag.kind, times[tag.kind].astype(">f8"))
            elif tag.kind not in (fif_tags.DATA_BUFFER, fif_tags.DATA_SKIP):
                file.write(tag.packed() + content)


def write_raw_fif(
    path: Path, record: dict[str, Any], stream: Stream, blocks: Iterable[Array]
) -> None:
    with mne_without_logs() as mne:
        info = _info(mne, stream, record)
    scales = _scales(info)
    if 4 * len(scales) * stream.n_times <= _MOST_BYTES:
        with mne_without_logs() as mne:
            raw = _lazy_raw(mne, stream, info, None)
            raw.save(path, tmax=0)
        _fill_in(path, raw.annotations, blocks, scales)
        return
    with contextlib.closing(Spool(len(scales))) as spool:
        for block in blocks:
            spool.append((block * scales).T)
        with mne_without_logs() as mne:
            _lazy_raw(mne, stream, info, spool).save(path)


def _apart(samples: Array) -> Array:
    """MNE refuses two epochs at one sample, as when two event types coincide."""
    order, steps = np.argsort(samples, kind="stable"), np.arange(len(samples))
    moved = np.empty_like(samples)
    moved[order] = np.maximum.accumulate(samples[order] - steps) + steps
    return moved


def write_epochs_fif(
    path: Path,
    record: dict[str, Any],
    stream: Stream,
    epochs: Array,
    tmin: float,
    events: Array,
    onsets: Array,
    dropped_for: Sequence[str],
) -> None:
    """`events`, `onsets` and `dropped_for` cover all trials; `epochs`, those with no reason."""
    kept = np.flatnonzero([not reason for reason in dropped_for])
    names = events[kept].tolist()
    codes = stream.event_codes(names)
    samples = _apart(stream.event_samples(onsets[kept]))
    with mne_without_logs() as mne:
        info = _info(mne, stream, record)
        saved = mne.EpochsArray(
            epochs * _scales(info),
            info,
            np.column_stack([samples, 0 * samples, [codes[name] for name in names]]),
            tmin,
            codes,
            selection=kept,
            drop_log=tuple((str(reason),) if reason else () for reason in dropped_for),
            proj=False,
        )
        if stream.metadata is not None:
            saved.metadata = stream.metadata.iloc[kept]
        saved.save(path, fmt="double")
