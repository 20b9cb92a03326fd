"""The one way in for every file."""

from __future__ import annotations

import contextlib
import dataclasses
import errno
import math
import os
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._core.channels import implausible_size, microvolts_per
from .._core.errors import (
    InputError,
    MissingExtraError,
    NotARecordingError,
    listing,
    warn,
    warnings_into,
)
from .._core.public import public
from .._core.recording import Recording
from .finding import suffixes
from .finding.archives import close_archives
from .finding.sources import Source, find
from .formats.arrays.matrices import open_matrix
from .formats.edf import open_edf
from .formats.mne_files import open_with_mne
from .formats.poly5 import open_poly5
from .formats.sidecars import add_listed_events
from .formats.tables.opening import open_table
from .formats.xdf import open_xdf
from .stream import ReadOptions, Stream

_SAME_RATE = 1e-3
_MOST_TRIED = 16  # files of a folder, to find the one recording among them
_OPENERS = (
    (suffixes.EDF, open_edf),
    (suffixes.POLY5, open_poly5),
    (suffixes.XDF, open_xdf),
    (suffixes.MNE, open_with_mne),
    (suffixes.ARRAYS, open_matrix),
)


def is_out_of_space(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextlib.contextmanager
def _as_input_error(source: Source) -> Iterator[None]:
    """Each format's library has its own ways of saying that a file is damaged."""
    try:
        yield
    except (InputError, MissingExtraError, MemoryError):
        raise
    except Exception as error:
        if is_out_of_space(error):
            raise
        raise InputError(
            f"cannot be read as {source.suffix or 'text'} ({type(error).__name__}: {error}); "
            "check that it is whole and has its other parts beside it"
        ) from error


def _settle_rate(stream: Stream, given: float | None, source: Source) -> None:
    stated = stream.stated_sfreq
    if given is None:
        return
    if stated is None or math.isclose(stated, given, rel_tol=_SAME_RATE):
        stream.stated_sfreq = stated if stated and source.suffix in suffixes.RECORDERS else given
    else:
        warn(
            f"the file states {stated:g} Hz, which is used; "
            f"--sfreq {given:g} is for files that state none"
        )


def _opener(source: Source) -> Callable[[Source, ReadOptions, contextlib.ExitStack], Stream]:
    if source.suffix == ".data" and not source.parts:  # Nicolet's comes with a header file
        return open_table
    if source.suffix == ".dat" and source.parts:  # and so does WFDB's
        return open_matrix
    return next((opener for known, opener in _OPENERS if source.suffix in known), open_table)


def _settle_unit(stream: Stream, options: ReadOptions) -> None:
    """A stated unit gives way to --unit only if it makes the values implausible."""
    kinds = stream.kinds or ["eeg"]
    if "eeg" not in kinds or not (size := implausible_size(stream.middle())):
        return
    read, stated = stream.read, microvolts_per(stream.unit)
    if options.unit is None:
        remedy = "--unit V if they are volts" if size == "small" else "--unit with their true unit"
        unit = stream.unit if stated else "µV"
        warn(f"the values are far too {size} for EEG in {unit}; pass {remedy}")
    elif stated and (factor := options.microvolts / stated) != 1:
        gains = np.array([[factor if kind == "eeg" else 1] for kind in kinds])
        stream.read, stream.unit = lambda start, stop: read(start, stop) * gains, options.unit


def _warn_of_idle_options(stream: Stream, options: ReadOptions, suffix: str) -> None:
    is_recorder, own_unit = suffix in suffixes.RECORDERS, microvolts_per(stream.unit)
    is_idle = {
        "--decimal": options.decimal and (is_recorder or suffix in suffixes.ARRAYS),
        "--time-axis": options.time_axis is not None and is_recorder,
        "--variable": options.variable and is_recorder and suffix not in suffixes.XDF,
        "--unit": options.unit and is_recorder and own_unit not in (None, options.microvolts),
    }
    if idle := [flag for flag, is_so in is_idle.items() if is_so]:
        warn(f"{listing(idle)} had no effect, as this file says it for itself; leave it out")


@contextlib.contextmanager
def opened(source: Source, options: ReadOptions) -> Iterator[Stream]:
    if source.problem:
        raise InputError(source.problem)
    if not source.size and source.suffix not in suffixes.MNE_FOLDERS:
        raise InputError("the file is empty")
    with contextlib.ExitStack() as stack:
        with _as_input_error(source):
            stream = _opener(source)(source, options, stack)
            _settle_rate(stream, options.sfreq, source)
            _settle_unit(stream, options)
            if source.sidecars and stream.stated_sfreq and stream.n_trials is None:
                add_listed_events(stream, source)
        stream.read = _as_input_error(source)(stream.read)
        stream.events = _as_input_error(source)(stream.events)
        stream.spans = _as_input_error(source)(stream.spans)
        _warn_of_idle_options(stream, options, source.suffix)
        yield stream


def _is_recording(source: Source, options: ReadOptions) -> bool:
    try:
        with warnings_into([]), opened(source, options):
            return True
    except InputError as error:
        return not isinstance(error, NotARecordingError)


def _read(path: str | os.PathLike[str], options: ReadOptions) -> Recording:
    """Among several files in a folder, what turns out to be no recording does not count."""
    sources = find([path]).sources
    if len(sources) == 1:
        sources = [dataclasses.replace(sources[0], is_named=True)]
    elif len(sources) <= _MOST_TRIED:
        sources = [source for source in sources if _is_recording(source, options)]
    if len(sources) != 1:
        found = f" ({listing(source.name for source in sources)})" if sources else ""
        example = f", as in {os.path.join(path, sources[0].name)}" if sources else ""
        raise InputError(f"holds {len(sources)} recordings{found}; pass just one{example}")
    with opened(sources[0], options) as stream:
        sfreq, events, gaps = stream.sfreq, stream.events(), tuple(stream.gaps)
        return Recording(stream.read_all(), sfreq, stream.ch_names, events, stream.tmin, gaps)


@public
def read(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channels: str | Sequence[str] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    time_axis: int | None = None,
    variable: str | None = None,
) -> Recording:
    """Read one recording in µV, with its events and gaps.

    `fasteeg info` shows how a file is read, and why each other column or channel is left out.

    Parameters
    ----------
    path : path
        A table, a file of arrays or a recorder's file; or a folder or zip that holds exactly one.
        A member of a zip is named as if the zip were a folder: `bonn.zip/A_Z/Z001.txt`.
    sfreq : float, optional
        The sampling rate in Hz, for a file that states none.
    channels : str or list of str, optional
        The channels to read, or "all". By default, the EEG that is not marked bad.
    unit : "V", "mV", "uV" or "nV", optional
        For a file that states none; µV by default.
    decimal : "." or ",", optional
        The decimal mark of a text file that does not show which is meant.
    time_axis : int, optional
        The axis of a table or array along which time runs, where the file does not show it.
    variable : str, optional
        The array of a `.mat` or `.npz` file, or the stream of an XDF file, that holds the signal.

    Returns
    -------
    Recording
        Its `data` is `(n_channels, n_times)`, or `(n_trials, n_channels, n_times)` for epochs.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rest.csv")
    ...     _ = path.write_text("Fz,Cz,marker\\n1.5,2.5,0\\n-3.5,4.5,7\\n0.5,-1.5,0\\n")
    ...     recording = fasteeg.read(path, sfreq=250)
    >>> recording.ch_names, recording.data.shape, recording.events
    (['Fz', 'Cz'], (2, 3), {'7': array([1])})
    """
    names = [channels] if isinstance(channels, str) else channels
    options = ReadOptions(sfreq, names, unit, decimal, time_axis, variable)
    notes: list[str] = []
    try:
        with warnings_into(notes):
            return _read(path, options)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from error.__cause__
    finally:
        close_archives()
        for note in notes:  # from here, they point at the caller's line
            warn(note)
