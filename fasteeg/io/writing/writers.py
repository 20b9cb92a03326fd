"""Results to files. Callers write to a draft and `publish` it, so no half file has a final name."""

import contextlib
import csv
import json
import os
import shutil
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import orjson

from ..._core.arrays import Array
from ..._version import __version__
from ..annotations import as_annotations
from ..formats.arrays.toolboxes import NPZ_VERSION
from ..stream import Stream, flatten_events
from . import fif

RECORD_VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# Outside this range `repr` writes an exponent, which orjson spells in another way.
_LEAST, _BEYOND = 1e-4, 1e16


def provenance(command: str, options: dict[str, Any]) -> dict[str, Any]:
    record = {"format_version": RECORD_VERSION, "fasteeg": __version__, "command": command}
    return record | {"options": json.loads(json.dumps(options, default=str))}


@contextlib.contextmanager
def publish(folder: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A folder for drafts, whose files move into `folder` only if all were written.

    `scratch` must be on the same file system.
    """
    # Not tempfile's: on Windows, files would keep its private permissions when they move.
    drafts = (scratch or _made(folder)) / f".fasteeg-draft-{uuid.uuid4().hex[:8]}"
    drafts.mkdir()
    try:
        yield drafts
        # Shorter names last: the first part of a split FIF file must not appear before the others.
        for draft in sorted(drafts.iterdir(), key=lambda path: -len(path.name)):
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(_made(folder) / draft.name)
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def _made(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def printable(text: str) -> str:
    """File names need not be valid Unicode."""
    return text.encode("utf-8", "backslashreplace").decode()


def as_cell(value: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(value, str):
        return value
    return printable(f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value)


def write_rows(file: IO[str], rows: Iterable[Iterable[object]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(as_cell, row) for row in rows)


def number_rows(values: Array) -> list[bytes]:
    """Each row of a matrix as CSV: the characters of `repr`, at many times its pace."""
    if not values.size:
        return [b""] * len(values)
    values = np.ascontiguousarray(values, np.float64)
    rows = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY).split(b"],[")
    rows[0] = rows[0].removeprefix(b"[[")
    rows[-1] = rows[-1].removesuffix(b"]]")
    sizes = np.abs(values)
    is_plain = ((sizes >= _LEAST) & (sizes < _BEYOND)) | (sizes == 0)
    for row in np.flatnonzero(~is_plain.all(axis=1)).tolist():
        rows[row] = ",".join(map(repr, values[row].tolist())).encode()
    return rows


def write_csv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, rows)


def write_json(path: Path, content: dict[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def _write_signals_csv(path: Path, stream: Stream, blocks: Iterable[Array]) -> None:
    write_csv(path, [["time (s)", *stream.ch_names]])
    with path.open("ab") as file:
        done = 0
        for block in blocks:
            times = np.arange(done, done + block.shape[1]) / stream.sfreq
            file.write(b"\n".join([*number_rows(np.vstack([times, block]).T), b""]))
            done += block.shape[1]


def _member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    # ZipInfo's fixed date makes equal results equal files.
    return archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True)


def write_npz(path: Path, record: dict[str, Any], **arrays: Any) -> None:
    arrays |= {"fasteeg_format": NPZ_VERSION, "provenance": json.dumps(record)}
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            with _member(archive, name) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def signal_fields(
    ch_names: Sequence[str], sfreq: float, tmin: float, names: Array, onsets: Array
) -> dict[str, Any]:
    return {
        "ch_names": ch_names,
        "sfreq": sfreq,
        "tmin": tmin,
        "event_names": names,
        "event_onsets": onsets,
    }


def timeline_fields(stream: Stream, names: Array, onsets: Array) -> dict[str, Any]:
    """What else the events, given as in `signal_fields`, and the signals came with."""
    codes = stream.event_codes(names.tolist())
    low, high = stream.passband
    return {
        "event_codes": np.array([codes[name] for name in names.tolist()], np.int64),
        "event_samples": stream.event_samples(onsets),
        "first_sample": stream.first_sample,
        "ch_kinds": list(stream.kinds) or ["eeg"] * len(stream.ch_names),
        "passband": [float(low or 0), min(high or np.inf, stream.sfreq / 2)],
    }


def _gap_fields(stream: Stream) -> dict[str, Any]:
    starts, stops, kinds, labels = zip(*stream.gaps, strict=True)
    return {"gap_spans": np.column_stack([starts, stops]), "gap_kinds": kinds, "gap_labels": labels}


def _write_events_tsv(path: Path, stream: Stream) -> None:
    """The events and gaps of a table, as BIDS lists them."""
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file, delimiter="\t", lineterminator="\n")
        rows.writerow(["onset", "duration", "trial_type", "sample"])
        for onset, duration, label, *_ in as_annotations(stream):
            rows.writerow([onset, duration, as_cell(label), round(onset * stream.sfreq)])


def _write_signals_npz(
    path: Path, record: dict[str, Any], stream: Stream, blocks: Iterable[Array]
) -> None:
    """Fortran order puts time outermost, so the array can be written as it is computed."""
    names, onsets = flatten_events(stream.events())
    fields = signal_fields(stream.ch_names, stream.sfreq, stream.tmin, names, onsets)
    fields |= timeline_fields(stream, names, onsets) | (_gap_fields(stream) if stream.gaps else {})
    if stream.n_trials is None:
        fields["event_stops"] = stream.event_stops(names, onsets)
    write_npz(path, record, **fields)
    trials = () if stream.n_trials is None else (stream.n_trials,)
    header = {
        "descr": "<f8",
        "fortran_order": True,
        "shape": (*trials, len(stream.ch_names), stream.n_times),
    }
    with zipfile.ZipFile(path, "a") as archive, _member(archive, "data") as member:
        np.lib.format.write_array_header_1_0(member, header)
        for block in blocks:
            member.write(np.ascontiguousarray(block.T, "<f8").reshape(-1).view(np.uint8).data)


def write_signals(
    stem: str, format: str, record: dict[str, Any], stream: Stream, blocks: Iterable[Array]
) -> None:
    """As "fif", "npz" or "csv", under the name that is usual for each."""
    if format == "fif":
        fif.write_raw_fif(Path(f"{stem}_raw.fif"), record, stream, blocks)
    elif format == "npz":
        _write_signals_npz(Path(f"{stem}.npz"), record, stream, blocks)
    else:
        _write_signals_csv(Path(f"{stem}.csv"), stream, blocks)
        if stream.events() or stream.gaps:
            _write_events_tsv(Path(f"{stem}_events.tsv"), stream)
