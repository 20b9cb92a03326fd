"""PhysioNet's WFDB records: whole numbers in a .mat or .dat file, and a header that scales them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...._core.arrays import Array
from ...._core.classifier import Channel
from ...._core.errors import InputError
from ...stream import ReadOptions, Stream
from .blocks import Block, block_stream

# FILE FORMAT GAIN(BASELINE)/UNIT BITS ZERO FIRST CHECKSUM BLOCK NAME, of which the end may lack.
_SIGNAL = re.compile(
    r"(?P<file>\S+) (?P<format>\S+)(?: (?P<gain>[-+.\deE]+)(?:\((?P<baseline>-?\d+)\))?"
    r"(?:/(?P<unit>\S+))?)?(?: \S+)?(?: (?P<zero>-?\d+))?(?: \S+){0,3}(?: (?P<name>.*))?"
)
# The format's own defaults.
_GAIN, _UNIT, _RATE, _MISSING = 200.0, "mV", "250", -32768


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
