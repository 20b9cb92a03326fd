"""Recordings in the formats that MNE reads, with what it must be told and does not check."""

import contextlib
import math
import re
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._core.arrays import Array
from ..._core.classifier import Channel, Samples
from ..._core.errors import InputError, MissingExtraError, NotARecordingError, listing, warn
from ..._core.mne_objects import event_names, pending_projectors
from ..._core.timeline import gap_kind
from ..annotations import annotate
from ..finding.sources import Source
from ..log_capture import mne_without_logs
from ..stream import Annotation, Events, ReadOptions, Stream, group_events
from .sidecars import with_listed_types
from .signals import MARKED_BAD, Choice

_NAMES = {
    **dict.fromkeys((".vhdr", ".ahdr"), "BrainVision"),
    **dict.fromkeys((".fif", ".fif.gz"), "FIF"),
    **dict.fromkeys((".egi", ".raw"), "EGI simple binary"),
    **dict.fromkeys((".cdt", ".dap"), "Curry"),
    ".set": "EEGLAB",
    ".mff": "EGI MFF",
    ".eeg": "Nihon Kohden",
    ".data": "Nicolet",
    ".lay": "Persyst",
}
_ABSENT_MODULE = re.compile(r"the (?:module )?(\w+)[^,]* is needed")
_IN_THE_EXTRA = ("mffpy", "defusedxml", "curryreader", "pandas", "pymatreader")
_CNT_HEADER = struct.Struct("<370xH492xi18xI10x")  # channels, samples, and where the samples end
_CNT_CHANNEL = 75  # bytes
_CNT_SAMPLES_TO_JUDGE = 2000
_VOLT = 107  # FIF's number for the unit
# For the other formats, MNE calls every channel EEG.
_TYPED = ("FIF", "EGI MFF", "EGI simple binary", "Curry", "NEDF")
# The numbers that some formats have for the start of a new run.
_JOINS = {"GDF": ("32766",), "EEGLAB": ("-99", "-99.0")}
# These sum up a system's other trigger channels.
_COMBINED = ("STI101", "STI 014")
# BrainVision's markers, numbered as in MNE, and EEGLAB's codes, which are floats.
_CODED = re.compile(r"(Stimulus/S|Response/R|Optic/O) *(\d{1,3})|(\d{1,9})\.0")
_CODE_OFFSETS = {"Response/R": 1000, "Optic/O": 2000}
_NEDF_CHUNK = 5  # samples; MNE 1.11 fails on a read that starts within one
_LONGEST_PADDING = 1.0  # seconds


def _cnt_width(file: IO[bytes]) -> str:
    """Many Neuroscan headers do not show it. The upper half of a 32-bit sample hardly changes."""
    count, n_times, end = _CNT_HEADER.unpack(file.read(_CNT_HEADER.size))
    start = file.seek(_CNT_HEADER.size + _CNT_CHANNEL * count)
    for width in (2, 4):
        if end - start == width * count * n_times:
            return f"int{8 * width}"
    length = min(max(end - start, 0) // (4 * count), _CNT_SAMPLES_TO_JUDGE)
    halves = np.frombuffer(file.read(4 * count * length), "<i2").reshape(length, count, 2)
    lower, upper = np.abs(np.diff(halves.astype(float), axis=0)).sum(axis=(0, 1))
    return "int32" if upper < lower / 10 else "int16"


def _cnt(mne: Any, path: Path) -> Any:
    with path.open("rb") as file:
        if file.peek(4)[:4] in (b"RIFF", b"RF64"):  # ANT Neuro uses the suffix too
            return mne.io.read_raw_ant(path)
        return mne.io.read_raw_cnt(path, data_format=_cnt_width(file))


def _egi(mne: Any, path: Path) -> Any:
    with path.open("rb") as file:
        if not 2 <= int.from_bytes(file.read(4)) <= 7:
            raise NotARecordingError(
                "the file is not in EGI's simple binary format; export it as EDF or text"
            )
    return mne.io.read_raw_egi(path)


def _eeglab(mne: Any, path: Path) -> Any:
    try:
        return mne.io.read_raw_eeglab(path)
    except (TypeError, ValueError) as error:
        if "trials" not in str(error):
            raise
    return mne.read_epochs_eeglab(path)


def _fif(mne: Any, path: Path) -> Any:
    try:
        return mne.io.read_raw_fif(path)
    except (TypeError, ValueError) as error:
        if "raw data" not in str(error).lower():
            raise
    return mne.read_epochs(path, proj=False)


def _brainvision(mne: Any, path: Path) -> Any:
    """MNE takes the length from the size of the data file, whatever the header says."""
    raw, header = mne.io.read_raw_brainvision(path), path.read_text("latin-1")
    stated = re.search(r"^DataPoints=(\d+)", header, re.MULTILINE)
    bits = re.search(r"^BinaryFormat=\w+_(\d+)", header, re.MULTILINE)
    # An .ahdr file has a hidden extra channel.
    frame = int(bits[1]) // 8 * len(raw.ch_names) if bits and path.suffix.lower() == ".vhdr" else 1
    is_ragged = Path(raw.filenames[0]).stat().st_size % frame
    if is_ragged or (stated and int(stated[1]) > raw.n_times):
        raise InputError("the data file is cut short; copy it again")
    return raw


_READERS: dict[str, Callable[[Any, Path], Any]] = {
    "BrainVision": _brainvision,
    "CNT": _cnt,
    "EEGLAB": _eeglab,
    "EGI simple binary": _egi,
    "FIF": _fif,
    "Nicolet": lambda mne, path: mne.io.read_raw_nicolet(path, ch_type="eeg"),
}


def _read_with_mne(mne: Any, path: Path, format: str) -> Any:
    """A `Raw` or `Epochs`."""
    try:
        return _READERS[format](mne, path) if format in _READERS else mne.io.read_raw(path)
    except (RuntimeError, ImportError) as error:
        if not (match := _ABSENT_MODULE.search(str(error))):
            raise
        remedy = f"Run: pip install {match[1]}"
        if match[1] in _IN_THE_EXTRA:
            remedy = 'In the fasteeg source folder, run: pip install ".[mne]"'
        raise MissingExtraError(f"reading {format} needs {match[1]}. {remedy}") from error


def in_volts(info: Any) -> list[bool]:
    """MNE gives trigger channels that unit too."""
    pairs = zip(info["chs"], info.get_channel_types(), strict=True)
    return [channel["unit"] == _VOLT and kind != "stim" for channel, kind in pairs]


def _channels(info: Any, format: str) -> list[Channel]:
    kinds = ["" if k == "eeg" and format not in _TYPED else k for k in info.get_channel_types()]
    return [
        Channel(name, "V" if is_volts else "a.u.", kind, flaw=MARKED_BAD * (name in info["bads"]))
        for name, is_volts, kind in zip(info["ch_names"], in_volts(info), kinds, strict=True)
    ]


def _as_spans(found: list[Annotation], sfreq: float) -> list[Annotation]:
    """EGI's simple binary flags every sample of an event, and MNE annotates each of them."""
    spans: list[Annotation] = []
    for each in sorted(found, key=lambda each: (each.label, each.onset)):
        last = spans[-1] if spans else None
        if (
            last
            and last.label == each.label
            and (each.onset - last.onset - last.duration) * sfreq < 1.5
        ):
            spans[-1] = last._replace(duration=each.onset - last.onset)
        else:
            spans.append(each)
    return spans


def _zeros_before(raw: Any, end: int) -> int:
    start = max(end - round(_LONGEST_PADDING * raw.info["sfreq"]), 0)
    return int(raw.get_data("eeg", start, end).any(axis=0)[::-1].argmax()) if start < end else 0


def _with_padding(raw: Any, found: list[Annotation]) -> Iterator[Annotation]:
    """Net Station may end each run with zeros on all channels, far from their offsets."""
    sfreq = raw.info["sfreq"]
    for each in found:
        if gap_kind(each.label) == "missing":
            more = _zeros_before(raw, math.floor(each.onset * sfreq + 0.501)) / sfreq
            each = each._replace(onset=each.onset - more, duration=each.duration + more)
        yield each
    if count := _zeros_before(raw, raw.n_times):
        yield Annotation((raw.n_times - count) / sfreq, count / sfreq, "BAD_ACQ_SKIP")


def _code(label: str) -> int | None:
    if not (match := _CODED.fullmatch(label)):
        return None
    return int(match[2] or match[3]) + _CODE_OFFSETS.get(match[1], 0)


def _annotations(raw: Any, format: str) -> list[Annotation]:
    notes, joins = raw.annotations, _JOINS.get(format, ())
    found = [
        Annotation(
            onset, duration, "boundary" if label in joins else label, tuple(names), _code(label)
        )
        for onset, duration, label, names in zip(
            (notes.onset - raw.first_time).tolist(),
            np.nan_to_num(notes.duration).tolist(),
            notes.description.tolist(),
            notes.ch_names,
            strict=True,
        )
    ]
    if format == "EGI simple binary":
        return _as_spans(found, raw.info["sfreq"])
    return list(_with_padding(raw, found)) if format == "EGI MFF" else found


def _triggers(choice: Choice, format: str) -> Events:
    if format.startswith("EGI"):  # MNE makes the annotations from its trigger channels
        return {}
    indices = choice.of_role("trigger")
    combined = [i for name in _COMBINED for i in indices if choice.names[i] == name]
    return choice.events({index: choice.steps(index) for index in combined[:1] or indices})


def _apply_projectors(held: Any, names: list[str], is_raw: bool) -> list[str]:
    """Those still pending for the chosen channels, as MNE does when it cuts or reads epochs."""
    pending = pending_projectors(held, names)
    if pending and not is_raw and not np.isfinite(held.get_data(copy=False)).all():
        warn(
            f"the projector {listing(pending)} is not applied, as it would spread missing samples "
            "to all channels; fill those first"
        )
        return []
    if pending:
        held.apply_proj()
    return pending


def _info(mne: Any, held: Any, picks: list[int]) -> Any:
    info = mne.pick_info(held.info, picks)
    # A reader of the output would apply them again, to only some of their channels.
    applied = [projector for projector in info["projs"] if projector["active"]]
    with info._unlock():
        info["projs"] = [projector for projector in info["projs"] if not projector["active"]]
        if any("average eeg" in projector["desc"].lower() for projector in applied):
            info["custom_ref_applied"] = mne.io.constants.FIFF.FIFFV_MNE_CUSTOM_REF_ON
    return info


def _describe_epochs(stream: Stream, epochs: Any) -> None:
    events = group_events(event_names(epochs), range(len(epochs)))
    stream.events, stream.codes = lambda: events, dict(epochs.event_id)
    stream.n_trials, stream.tmin = len(epochs), float(epochs.tmin)
    stream.trial_samples = epochs.events[:, 0]
    if hasattr(epochs.metadata, "columns"):
        stream.metadata = epochs.metadata


def open_with_mne(source: Source, options: ReadOptions, stack: contextlib.ExitStack) -> Stream:
    path = stack.enter_context(source.on_disk(with_parts=True))
    format = _NAMES.get(source.suffix, source.suffix[1:].upper())

    def read(picks: list[int], start: int, stop: int) -> Array:
        with mne_without_logs():
            if is_raw:
                first = start - start % _NEDF_CHUNK if format == "NEDF" else start
                data = held.get_data(picks, first, stop)[:, start - first :]
            else:
                data = held.get_data(copy=False)[:, picks, start:stop]
        return np.asarray(data)

    with mne_without_logs() as mne:
        held = _read_with_mne(mne, path, format)
        is_raw, channels = isinstance(held, mne.io.BaseRaw), _channels(held.info, format)
        samples = Samples(int(held.n_times) if is_raw else len(held.times), read)
        choice = Choice(with_listed_types(channels, source), samples, options, is_recorder=True)
        stream = choice.stream(format, float(held.info["sfreq"]))
        if is_raw:
            is_whole = held.orig_format in ("short", "int")  # some other readers always say so
            stream.is_finite = is_whole and format in ("BrainVision", "CNT")
            stream.first_sample = int(held.first_samp)
            annotations, triggers = _annotations(held, format), _triggers(choice, format)
            annotate(stream, annotations, triggers=triggers, gaps=choice.flagged())
        else:
            _describe_epochs(stream, held)
        if applied := _apply_projectors(held, stream.ch_names, is_raw):
            stream.format += f", with the projector {listing(applied)} applied"
        stream.info = _info(mne, held, choice.picks)
    if format != "FIF":  # MNE holds volts, and remembers for some formats what the file had
        stated = getattr(held, "_orig_units", None) or {}
        stream.unit = ", ".join(dict.fromkeys(stated.get(name, "µV") for name in stream.ch_names))
    low, high = held.info["highpass"], held.info["lowpass"]
    stream.note_filter(low, high if high < stream.sfreq / 2 else None)
    return stream
