"""Arrays that come with a description: FieldTrip's, EEGLAB's, WFDB's and fasteeg's own."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...._core.arrays import Array
from ...._core.channels import EEG_TYPES, find_channels, microvolts_per
from ...._core.classifier import Channel, may_be_eeg
from ...._core.errors import InputError, warn
from ...._core.timeline import Gap
from ...annotations import Clock, annotate
from ...stream import Annotation, Events, ReadOptions, Stream, group_events, group_spans
from ..tables.table import code_name
from .blocks import Block, block_stream, cells_stream, starts_of
from .matlab import Structure, is_cell, is_numeric, items, number, numbers, text, texts

# FILE FORMAT GAIN(BASELINE)/UNIT BITS ZERO FIRST CHECKSUM BLOCK NAME, of which the end may lack.
_SIGNAL = re.compile(
    r"(?P<file>\S+) (?P<format>\S+)(?: (?P<gain>[-+.\deE]+)(?:\((?P<baseline>-?\d+)\))?"
    r"(?:/(?P<unit>\S+))?)?(?: \S+)?(?: (?P<zero>-?\d+))?(?: \S+){0,3}(?: (?P<name>.*))?"
)
# The format's own defaults.
_GAIN, _UNIT, _RATE, _MISSING = 200.0, "mV", "250", -32768
NPZ_VERSION = 1


def _eeglab_shape(study: Structure) -> tuple[int, int, int] | None:
    """(channels, time, trials). SciPy drops any of them that is 1."""
    data, n_times = study["data"], number(study.get("pnts"))
    if not is_numeric(data) or not n_times or not data.shape:
        return None
    n_channels = number(study.get("nbchan")) or (data.shape[0] if len(data.shape) > 1 else 1)
    shape = int(n_channels), int(n_times), int(math.prod(data.shape) // (n_channels * n_times))
    return shape if [n for n in shape if n != 1] == [n for n in data.shape if n != 1] else None


def signal_field(structure: Structure) -> str | None:
    """Where a toolbox's structure keeps its samples, or None if it is no toolbox's."""
    if all(name in structure for name in ("data", "srate", "pnts")):
        return "data" if text(structure["data"]) or _eeglab_shape(structure) else None
    if "trial" in structure and "X" not in structure:
        is_described = "fsample" in structure or ("label" in structure and "time" in structure)
        trial = structure["trial"]
        is_signal = is_cell(trial) or (is_numeric(trial) and "time" in structure)
        return "trial" if is_described and is_signal else None
    return "avg" if all(name in structure for name in ("avg", "label", "time")) else None


def _records(node: Any) -> list[Structure]:
    return [each for each in items(node) if isinstance(each, Mapping)]


def _rate(node: Any) -> float | None:
    rate = number(node)
    return rate if rate and rate > 0 else None


def _channel(name: str, kind: str = "", unit: str = "") -> Channel:
    """Toolboxes fill the type and the unit with placeholders such as "unknown"."""
    kind = kind.lower()
    is_known = kind.startswith((*EEG_TYPES, "meg", "ref", "misc")) or not may_be_eeg(kind)
    return Channel(name, unit.replace("uV", "µV") if microvolts_per(unit) else "", kind * is_known)


def _fieldtrip_channels(data: Structure) -> list[Channel]:
    """The header describes the original file, whose channels may since have been dropped."""
    names, header = texts(data.get("label")), next(iter(_records(data.get("hdr"))), {})

    def column(field: str) -> list[str]:
        known = dict(zip(texts(header.get("label")), texts(header.get(field)), strict=False))
        return [known.get(name, "") for name in names]

    return list(map(_channel, names, column("chantype"), column("chanunit")))


def _fieldtrip_blocks(data: Structure, field: str, n_channels: int) -> list[Block]:
    trials = items(data[field])
    if not trials or not all(is_numeric(trial) and len(trial.shape) for trial in trials):
        raise InputError(f"the FieldTrip structure's {field} holds no samples; save it again")
    if not is_cell(data[field]) and text(data.get("dimord")).startswith(("rpt", "subj")):
        whole = trials[0][...]
        trials = list(whole.reshape(-1, n_channels or 1, whole.shape[-1]))
    blocks = [Block.of(trial, 1) for trial in trials]
    if any(len(t.shape) > 2 for t in trials) or n_channels not in (0, blocks[0].n_channels):
        raise InputError(
            f"the FieldTrip structure has {n_channels} labels, but trials of shape "
            f"{trials[0].shape}; each trial must be (channels, time)"
        )
    return blocks


def _fieldtrip(data: Structure, field: str, options: ReadOptions) -> Stream:
    channels = [c._replace(unit="") if options.unit else c for c in _fieldtrip_channels(data)]
    blocks = _fieldtrip_blocks(data, field, len(channels))
    stream = cells_stream(blocks, channels, options)
    clocks = [clock for clock in map(numbers, items(data.get("time"))) if len(clock) > 1]
    rate = _rate(data.get("fsample"))
    if clocks and (span := clocks[0][-1] - clocks[0][0]) > 0:
        # FieldTrip itself goes by `time`, and some of its functions leave `fsample` stale.
        timed = float(f"{(len(clocks[0]) - 1) / span:.9g}")
        is_in_ms = rate and timed <= rate / 100
        is_stale = rate and not is_in_ms and not math.isclose(rate, timed, rel_tol=1e-2)
        rate = timed if is_stale or not rate else rate
    stream.stated_sfreq, stream.format = rate, "FieldTrip"
    firsts = np.nan_to_num([clock[0] for clock in clocks] or [0.0])
    codes = numbers(data.get("trialinfo"))  # whose first column is by custom the trigger code
    names = list(map(code_name, codes[: len(blocks)])) if len(codes) >= len(blocks) else []
    if stream.n_trials:
        stream.events = lambda: group_events(names, range(len(names)))
        stream.tmin = float(firsts[0])
        if rate and np.ptp(firsts) * rate > 0.5:
            warn(
                "the trials' time axes differ, so the first is used for all; align them with "
                "ft_redefinetrial"
            )
    elif names and rate and len(firsts) == len(blocks):
        zeros = np.rint(-firsts * rate)
        kept = np.flatnonzero((zeros >= 0) & (zeros < [block.n_times for block in blocks]))
        onsets = (starts_of(blocks)[:-1] + zeros)[kept]
        events = stream.events() | group_events([names[i] for i in kept], onsets)
        stream.events = lambda: events
    return stream


def _eeglab_events(study: Structure) -> tuple[Array, Array, Array]:
    """Their types, samples and durations. EEGLAB counts samples from 1."""
    events = [
        each for each in _records(study.get("event")) if number(each.get("latency")) is not None
    ]
    kinds = [each.get("type") for each in events]
    names = [text(kind) if (code := number(kind)) is None else code_name(code) for kind in kinds]
    latencies = [number(each["latency"]) for each in events]
    durations = [number(each.get("duration")) or 0 for each in events]
    return (
        np.array([name or "event" for name in names], str),
        np.array(latencies, float) - 1,
        np.array(durations, float),
    )


def _add_eeglab_events(stream: Stream, study: Structure) -> None:
    found, sfreq = [], stream.sfreq
    for name, latency, duration in zip(*_eeglab_events(study), strict=True):
        if name in ("boundary", "-99"):  # it lies between two samples, and lasts as what was cut
            found.append(Annotation(math.ceil(latency) / sfreq, 0.0, "boundary"))
        else:
            found.append(Annotation(latency / sfreq, max(duration, 0) / sfreq, str(name)))
    annotate(stream, Clock.even(sfreq, stream.n_times).without_pauses(sfreq, found, crop=True))


def _eeglab_trial_events(stream: Stream, study: Structure) -> Events:
    """A trial is named after the event at its time zero."""
    names, latencies, _ = _eeglab_events(study)
    trials, places = np.divmod(np.rint(latencies), stream.n_times)
    is_locked = np.abs(places + stream.tmin * (stream.stated_sfreq or 0)) <= 1
    found: dict[int, dict[str, None]] = {}
    for name, trial in zip(names[is_locked].tolist(), trials[is_locked].tolist(), strict=True):
        if 0 <= trial < (stream.n_trials or 0):
            found.setdefault(int(trial), {})[name] = None
    return group_events(["/".join(each) for each in found.values()], list(found))


def _eeglab(study: Structure, options: ReadOptions) -> Stream:
    data, shape = study["data"], _eeglab_shape(study)
    if shape is None:
        raise InputError(
            f"the samples are in another file, {text(data)!r}; give this one the suffix .set"
        )
    sites, rate = _records(study.get("chanlocs")), _rate(study["srate"])
    channels = [_channel(text(each.get("labels")), text(each.get("type"))) for each in sites]
    if shape[2] == 1:
        stream = block_stream(Block.of(data, 1), channels, options)
        stream.stated_sfreq = rate or options.sfreq
        _add_eeglab_events(stream, study)
    else:
        block = Block.of_trials(data[...].reshape(shape).transpose(2, 0, 1))
        stream = block_stream(block, channels, options, shape[2])
        stream.stated_sfreq, stream.tmin = rate, number(study.get("xmin")) or 0.0
        stream.events = lambda: _eeglab_trial_events(stream, study)
    stream.format = "EEGLAB structure"
    return stream


def toolbox_stream(structure: Structure, options: ReadOptions) -> Stream:
    field = signal_field(structure) or ""
    return _eeglab(structure, options) if field == "data" else _fieldtrip(structure, field, options)


def wfdb_stream(header: str, path: Path, values: Any, options: ReadOptions) -> Stream:
    """`values` is the `val` of a .mat file, or None for a .dat file."""
    lines = (" ".join(line.split()) for line in header.splitlines())
    record, *rest = [line for line in lines if line and not line.startswith("#")] or [""]
    signals = [match for line in rest if (match := _SIGNAL.fullmatch(line))]
    if values is None and {signal["format"] for signal in signals} == {"16"}:
        values = np.memmap(path, "<i2", "r").reshape(-1, len(signals)).T
    block = None if values is None else Block.of(values, 1)
    if block is None or block.n_channels != len(signals) or len({s["file"] for s in signals}) > 1:
        raise InputError(
            "the WFDB header does not describe this one file of 16-bit samples; convert the record "
            "with wfdb2mat or mit2edf"
        )
    gains = np.array([[float(signal["gain"] or 0) or _GAIN] for signal in signals])
    zeros = np.array([[float(signal["baseline"] or signal["zero"] or 0)] for signal in signals])

    def read(start: int, stop: int) -> Array:
        digital = block.read(start, stop)
        return np.where(digital == _MISSING, np.nan, (digital - zeros) / gains)

    channels = [Channel(signal["name"] or "", signal["unit"] or _UNIT) for signal in signals]
    stream = block_stream(Block(len(signals), block.n_times, read), channels, options)
    stream.stated_sfreq = float(re.split(r"[/(]", [*record.split()[2:], _RATE][0])[0]) or None
    stream.format = "WFDB"
    return stream


def _own_gaps(variables: Structure) -> list[Gap]:
    if "gap_spans" not in variables:
        return []
    fields = (variables[name][...].tolist() for name in ("gap_spans", "gap_kinds", "gap_labels"))
    return [
        Gap(int(start), int(stop), kind, label)
        for (start, stop), kind, label in zip(*fields, strict=True)
    ]


def _add_origin(stream: Stream, variables: Structure, picks: list[int]) -> None:
    """What the signals came with, which a file need not hold."""
    names, onsets = variables["event_names"][...].tolist(), variables["event_onsets"][...]
    if "event_codes" in variables:
        stream.codes = dict(zip(names, variables["event_codes"][...].tolist(), strict=True))
    if "event_stops" in variables:
        stream.spans = lambda: group_spans(names, onsets, variables["event_stops"][...])
    if "event_samples" in variables and stream.n_trials == len(onsets):
        stream.trial_samples = variables["event_samples"][...][np.argsort(onsets)]
    if "passband" in variables:
        stream.note_filter(*variables["passband"][...].tolist())
    if "ch_kinds" in variables:
        stream.kinds = variables["ch_kinds"][...][picks].tolist()


def own_stream(variables: Structure, options: ReadOptions) -> Stream:
    """Nothing is guessed here: the file states its axes, units and channels."""
    if (version := int(variables["fasteeg_format"][...])) > NPZ_VERSION:
        raise InputError(f"the file has format version {version}; upgrade fasteeg to read it")
    if "data" not in variables:
        raise InputError("the file holds results, not signals; open it with numpy.load")
    data, names = variables["data"], variables["ch_names"][...].tolist()
    picks = find_channels(names, options.channels or ["all"])
    stream = Stream(
        [names[i] for i in picks],
        data.shape[-1],
        lambda start, stop: np.ascontiguousarray(data[..., start:stop][..., picks, :]),
        stated_sfreq=float(variables["sfreq"][...]),
        events=lambda: group_events(variables["event_names"][...], variables["event_onsets"][...]),
        n_trials=data.shape[0] if len(data.shape) == 3 else None,
        tmin=float(variables["tmin"][...]),
        gaps=_own_gaps(variables),
        first_sample=int(variables["first_sample"][...]) if "first_sample" in variables else 0,
        format="fasteeg .npz",
        left_out={name: "was not asked for" for i, name in enumerate(names) if i not in picks},
    )
    _add_origin(stream, variables, picks)
    return stream
