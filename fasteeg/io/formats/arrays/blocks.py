"""Blocks of samples whose axes are known, as a recording: trials, or runs end to end."""

import bisect
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._core.arrays import Array
from ...._core.classifier import Channel, Samples
from ...._core.errors import InputError
from ...._core.timeline import Gap
from ...stream import ReadOptions, Stream
from ..signals import Choice


class Block(NamedTuple):
    n_channels: int
    n_times: int
    read: Callable[[int, int], Array]  # (channel, time), or (trial, channel, time)

    @classmethod
    def of(cls, data: Any, time_axis: int) -> "Block":
        """From a vector, or a matrix either way round."""
        if len(data.shape) == 1:
            return cls(1, data.shape[0], lambda start, stop: data[start:stop][None])
        if time_axis == 0:
            return cls(data.shape[1], data.shape[0], lambda start, stop: data[start:stop, :].T)
        return cls(data.shape[0], data.shape[1], lambda start, stop: data[:, start:stop])

    @classmethod
    def of_trials(cls, trials: Array) -> "Block":
        return cls(trials.shape[1], trials.shape[2], lambda start, stop: trials[..., start:stop])


def block_stream(
    block: Block, channels: Sequence[Channel], options: ReadOptions, n_trials: int | None = None
) -> Stream:
    """A list of `channels` of another length than the block's is ignored."""
    if not (block.n_channels and block.n_times) or n_trials == 0:
        raise InputError("the signal is empty; name another with --variable")
    if len(channels) != block.n_channels:
        channels = [Channel("", type="eeg")] * block.n_channels
    samples = Samples(block.n_times, lambda picks, *span: block.read(*span)[..., picks, :])
    choice = Choice(channels, samples, options)
    stream = choice.stream("", None)
    stream.n_trials = n_trials
    if n_trials is None:
        events, stream.gaps = choice.events(), choice.flagged()
        stream.events = lambda: events
    return stream


def _check_channels(blocks: list[Block]) -> None:
    if len(counts := {block.n_channels for block in blocks}) > 1:
        raise InputError(
            f"the cells hold from {min(counts)} to {max(counts)} channels; name one of them with "
            "--variable, as in name{1}"
        )


def starts_of(blocks: list[Block]) -> list[int]:
    """Where each block starts when they lie end to end, and then their whole length."""
    return [0, *itertools.accumulate(block.n_times for block in blocks)]


def runs_stream(blocks: list[Block], channels: Sequence[Channel], options: ReadOptions) -> Stream:
    _check_channels(blocks)
    starts = starts_of(blocks)

    def read(start: int, stop: int) -> Array:
        first = min(bisect.bisect_right(starts, start), len(blocks)) - 1
        last = max(min(bisect.bisect_left(starts, stop), len(blocks)), first + 1)
        pieces = zip(blocks[first:last], starts[first:last], strict=True)
        return np.hstack([block.read(max(start - at, 0), stop - at) for block, at in pieces])

    stream = block_stream(Block(blocks[0].n_channels, starts[-1], read), channels, options)
    joins = (Gap(at, at, "join", "the next cell") for at in starts[1:-1] if 0 < at < starts[-1])
    stream.gaps = sorted([*stream.gaps, *joins])
    return stream


def cells_stream(blocks: list[Block], channels: Sequence[Channel], options: ReadOptions) -> Stream:
    """Trials if there are several of one length, and otherwise runs."""
    if len(blocks) == 1 or len({block.n_times for block in blocks}) > 1:
        return runs_stream(blocks, channels, options)
    _check_channels(blocks)

    def read(start: int, stop: int) -> Array:
        return np.stack([block.read(start, stop) for block in blocks])

    return block_stream(blocks[0]._replace(read=read), channels, options, len(blocks))
