"""Recordings in plain arrays, with the rate and names that other variables give."""

import contextlib
import dataclasses
import math
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...._core.arrays import Array
from ...._core.channels import microvolts_per
from ...._core.classifier import TRIGGER, Channel, Samples, by_name, classify
from ...._core.errors import InputError, listing, warn, warnings_into
from ...finding.sources import Source
from ...stream import Events, ReadOptions, Stream, group_events
from ...triggers import trigger_events
from ..signals import Choice
from ..tables.columns import table_stream
from ..tables.devices import recognise
from ..tables.shapes import CORNER, are_channels, time_runs_down
from ..tables.table import Column, Table, code_name, in_memory
from ..tables.timing import timing, warn_of_joins
from . import matlab, variables
from .blocks import Block, block_stream, cells_stream, runs_stream, starts_of
from .toolboxes import own_stream, toolbox_stream, wfdb_stream
from .variables import TIMES, Variables, is_run, named, signal_name

_RATE = (
    *("sfreq", "fs", "srate", "fsample", "sampling_rate", "samplingrate", "sample_rate"),
    *("samplerate", "sampling_frequency", "samplingfrequency", "rate"),
)
_NAMES = ("ch_names", "channels", "channel_names", "chan_names", "clab", "labels", "label")
# For each time axis, the order that gives (trials, channels, time).
_TO_TRIALS = {0: (2, 1, 0), 1: (2, 0, 1), 2: (0, 1, 2)}


class _Context(NamedTuple):
    """The signal's name, and the variables around it."""

    variables: Variables
    name: str
    options: ReadOptions

    def near(self, *names: str) -> list[Any]:
        return named(self.variables, names, self.name)

    def channel_names(self, count: int) -> list[str]:
        lists = map(matlab.texts, self.near(*_NAMES))
        return next((names for names in lists if len(names) == count), [])

    def channels(self, count: int) -> list[Channel]:
        return list(map(Channel, self.channel_names(count)))

    def rate(self) -> float | None:
        rates = map(matlab.number, self.near(*_RATE))
        return next((rate for rate in rates if rate and rate > 0), None)


def _check_signal(data: Any, most_axes: int = 3) -> None:
    if not hasattr(data, "dtype"):
        raise InputError("the cell holds more than arrays; name one with --variable, as in name{1}")
    if data.dtype.kind not in "fiu" or not 1 <= len(data.shape) <= most_axes or 0 in data.shape:
        raise InputError(
            f"the signal must be real numbers with one to {most_axes} axes, "
            f"not {data.dtype} of shape {data.shape}"
        )


def _time_axis(data: Any, context: _Context) -> int:
    options = context.options
    if len(data.shape) == 1 or (options.time_axis is None and data.shape[1] == 1):
        return 0
    named_axes = [axis for axis in (0, 1) if are_channels(context.channel_names(data.shape[axis]))]
    if options.time_axis is None and len(named_axes) == 1:
        return 1 - named_axes[0]
    corner = np.asarray(data[:CORNER, :CORNER], np.float64)
    return 0 if time_runs_down(data.shape, options, corner) else 1


def _add_events(stream: Stream, added: Events) -> None:
    events = stream.events() | added
    stream.events = lambda: events


def _continuous(data: Any, context: _Context, stack: contextlib.ExitStack) -> Stream:
    _check_signal(data)
    if context.name == "val" and data.dtype.kind == "i" and not context.options.unit:
        warn("val holds a converter's counts, taken as µV; put its WFDB .hea file beside it")
    block = Block.of(data, _time_axis(data, context))
    names = context.channel_names(block.n_channels) or [""] * block.n_channels

    def rows(start: int, stop: int) -> Array:
        return np.asarray(block.read(start, stop), np.float64).T

    table = Table(list(map(Column, names)), block.n_times, rows)
    stream = table_stream(recognise(table), context.options, stack)
    if context.name.endswith("X") and not stream.n_trials:
        run = {key: found[0] for key in ("trial", "y", "classes") if (found := context.near(key))}
        _add_events(stream, _run_events([run], [block]))
    return stream


def _epochs(data: Any, context: _Context, is_matlab: bool) -> Stream:
    _check_signal(data)
    time_axis = context.options.time_axis
    if time_axis is None and not is_matlab and data.shape[2] >= data.shape[1]:
        time_axis = 2
    elif time_axis is None and context.near("pnts"):  # what is left of EEGLAB's structure
        time_axis = 1
    if time_axis not in _TO_TRIALS:
        raise InputError(
            f"the axes of the array of shape {data.shape} are unclear; pass --time-axis 2 for "
            "(trials, channels, time), 1 for (channels, time, trials), or 0 for (time, channels, "
            "trials)"
        )
    trials = data[...].transpose(_TO_TRIALS[time_axis])
    names, others = (context.channel_names(count) for count in trials.shape[1::-1])
    if not names and are_channels(others):  # the names show that the other axis is the channels'
        trials = trials.swapaxes(0, 1)
    channels = context.channels(trials.shape[1])
    return block_stream(Block.of_trials(trials), channels, context.options, len(trials))


def _run_events(runs: list[matlab.Structure], blocks: list[Block]) -> Events:
    """`trial` holds the first sample of each trial, counted from 1, and `y` its class."""
    names: list[str] = []
    onsets: list[int] = []
    for run, block, start in zip(runs, blocks, starts_of(blocks), strict=False):
        samples, codes = matlab.numbers(run.get("trial")), matlab.numbers(run.get("y"))
        if len(codes) != len(samples) or not ((samples >= 1) & (samples <= block.n_times)).all():
            continue
        classes = dict(enumerate(matlab.texts(run.get("classes")), 1))
        names += [classes.get(code) or code_name(code) for code in codes.tolist()]
        onsets += (start + samples - 1).astype(int).tolist()
    return group_events(names, onsets)


def _runs(runs: list[Any], context: _Context) -> Stream:
    rates = {matlab.number(run.get("fs")) if is_run(run) else -1 for run in runs}
    if len(rates) > 1:
        names = listing(f"{context.name}{{{i}}}.X" for i in range(1, len(runs) + 1))
        raise InputError(f"the runs differ in rate or kind; name one of {names} with --variable")
    for run in runs:
        _check_signal(run["X"], 2)
    blocks = [Block.of(run["X"], 0) for run in runs]
    stream = runs_stream(blocks, context.channels(blocks[0].n_channels), context.options)
    _add_events(stream, _run_events(runs, blocks))
    return stream


def _cell(cell: list[Any], context: _Context) -> Stream:
    if is_run(cell[0]):
        return _runs(cell, context)
    for data in cell:
        _check_signal(data, 2)
    shapes = {data.shape for data in cell}
    if len(shapes) == 1 and max(cell[0].shape) == math.prod(cell[0].shape):  # a signal in each
        signals = np.stack([matlab.numbers(data) for data in cell])
        return block_stream(Block.of(signals, 1), context.channels(len(cell)), context.options)
    if len(shapes) > 1 and context.options.variable is None:
        raise InputError(
            f"{context.name} holds {len(cell)} arrays of different shapes; pass --variable "
            f"{context.name}{{1}} for the first, or --variable {context.name} to join them"
        )
    axis = _time_axis(max(cell, key=lambda data: math.prod(data.shape)), context)
    blocks = [Block.of(data, axis) for data in cell]
    return cells_stream(blocks, context.channels(blocks[0].n_channels), context.options)


def _add_timing(stream: Stream, context: _Context) -> None:
    rate = context.rate()
    for clock in context.near(*TIMES):
        if clock.dtype.kind == "f" and math.prod(clock.shape) == stream.n_times:
            rows = in_memory(matlab.numbers(clock)[:, None])
            times = Table([Column("time")], stream.n_times, rows)
            with warnings_into([]) if rate else contextlib.nullcontext():
                found = timing(times, [0], [], None, rate or context.options.sfreq)
            rate = rate or found.sfreq
            if not stream.gaps and not stream.n_trials:
                warn_of_joins(found.joins)
                stream.gaps = found.joins
            break
    stream.stated_sfreq = rate or stream.stated_sfreq


def _add_triggers(stream: Stream, context: _Context) -> None:
    """A vector as long as the signal is judged as if it were one more channel."""
    found, unused = {}, []
    for name, node in context.variables.items():
        if (
            not matlab.is_numeric(node)
            or name == context.name
            or (size := math.prod(node.shape)) < 2
        ):
            continue
        if not stream.n_times == size in node.shape or "{" in name + context.name:
            unused += [name] * (TRIGGER in map(by_name, name.split(".")))
            continue
        line, channels = matlab.numbers(node), [Channel("EEG"), Channel(name.rpartition(".")[2])]
        samples = Samples(size, lambda picks, a, b, x=line: np.tile(x[a:b], (len(picks), 1)))  # type: ignore[misc]
        _, verdict = classify(channels, samples)
        stream.left_out[name] = (
            verdict.reason if verdict.role == "trigger" else "is another variable"
        )
        if verdict.role == "trigger":
            found[name] = Choice(channels, samples, ReadOptions()).events()
    _add_events(stream, trigger_events(found))
    if unused and not stream.events():
        warn(
            f"{listing(unused)} gives no events, as it has not one value for each sample; list "
            "them in a NAME_events.tsv beside the file"
        )


def _variables(source: Source, path: Path, stack: contextlib.ExitStack) -> Variables:
    if source.suffix == ".npz":
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="fasteeg-"))
        return variables.npz_variables(path, Path(scratch))
    if source.suffix == ".mat":
        return variables.flattened(matlab.open_matlab(path, stack))
    return {"data": variables.MappedNpy(path)} if source.suffix == ".npy" else {}


def _plain_stream(context: _Context, is_matlab: bool, stack: contextlib.ExitStack) -> Stream:
    if matlab.is_cell(data := context.variables[context.name]):
        stream = _cell(list(data), context)
    elif len(getattr(data, "shape", ())) == 3:
        stream = _epochs(data, context, is_matlab)
    else:
        stream = _continuous(data, context, stack)
    _add_timing(stream, context)
    if stream.n_trials is None:
        _add_triggers(stream, context)
    return stream


def open_matrix(source: Source, options: ReadOptions, stack: contextlib.ExitStack) -> Stream:
    path, is_matlab = stack.enter_context(source.on_disk()), source.suffix == ".mat"
    found = _variables(source, path, stack)
    if "fasteeg_format" in found:
        return own_stream(found, options)
    if source.parts and ("val" in found or not is_matlab):
        return wfdb_stream(source.parts[0].text(), path, found.get("val"), options)
    name = signal_name(found, None if source.suffix == ".npy" else options.variable)
    if isinstance(found[name], Mapping):
        stream = toolbox_stream(found[name], options)
    else:
        units = {each for node in named(found, ("unit", "units")) for each in matlab.texts(node)}
        if not options.unit and len(units) == 1 and microvolts_per(unit := units.pop()):
            options = dataclasses.replace(options, unit=unit)
        stream = _plain_stream(_Context(found, name, options), is_matlab, stack)
    where = f"variable {name}" if name and source.suffix != ".npy" else ""
    parts = "MATLAB" if is_matlab else "NumPy", stream.format.strip(), where
    stream.format = ", ".join(filter(None, parts))
    return stream
