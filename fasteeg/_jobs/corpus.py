"""Recordings as a seizure detector sees them, and the patient and source of each."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import numpy as np

from .._core.arrays import Array
from .._core.errors import InputError, listing, warn
from .._core.groups import composed
from .._core.tiles import prefetched
from .._subbands.descriptors import FRAMING, N_DESCRIPTORS, RECIPE, WINDOW, describe
from .._subbands.examples import LabelledRecording
from ..io.finding.sources import Source
from ..io.finding.suffixes import split_name
from ..io.formats.sidecars import read_table
from ..io.stream import Stream
from .windows import windows_of

_BIDS_SUBJECT = re.compile(r"(?:^|/)(sub-[A-Za-z0-9+]+)(?=[_/.])")
_PATIENT_COLUMNS = ("patient", "patient_id", "subject", "participant_id", "participant")


def _windows(stream: Stream) -> Iterator[Array]:
    if stream.n_trials is not None:
        raise InputError("it holds epochs; seizures are sought in continuous recordings")
    if stream.n_times < WINDOW * stream.sfreq:
        raise InputError(
            f"it lasts {stream.n_times / stream.sfreq:g} s, less than a window of {WINDOW:g} s; "
            "pass a longer recording, or check its rate"
        )
    # A gap in one channel costs no window here.
    for run in windows_of(stream, FRAMING, RECIPE.levels, warns_of_gaps=False):
        yield run.rows.reshape(len(run.starts), len(stream.ch_names), -1)


def descriptors_of(stream: Stream, workers: int | None) -> Iterator[Array]:
    """Runs of `(window, channel, descriptor)`. Only a few minutes of EEG are held at once."""
    n_windows = n_blank = 0
    for run in describe(prefetched(_windows(stream)), workers):
        n_windows += len(run)
        n_blank += int(np.isnan(run[..., 0]).all(axis=1).sum())
        yield run
    if n_blank == n_windows:
        raise InputError("every window is flat or touches a gap; check it with fasteeg info")
    if n_blank:
        warn(
            f"{n_blank} of {n_windows} windows are flat or touch a gap, and get no score; a "
            "seizure there cannot be found"
        )


class Corpus:
    """Gathers labelled recordings. Weeks of descriptors outgrow memory, so they go to a file."""

    def __init__(self, workers: int | None) -> None:
        self._workers, self._file = workers, tempfile.TemporaryFile()  # noqa: SIM115
        self._added: list[tuple[LabelledRecording, slice]] = []

    def add(self, stream: Stream, file: str, patient: str, source: str, seizures: Array) -> None:
        start, has_eeg = self._file.tell(), []
        for run in descriptors_of(stream, self._workers):
            self._file.write(run.tobytes())
            has_eeg.append(~np.isnan(run[..., 0]))
        timing = stream.n_times / stream.sfreq, stream.sfreq, seizures
        found = LabelledRecording(file, patient, source, *timing, np.empty(0), np.vstack(has_eeg))
        self._added.append((found, slice(start, self._file.tell())))

    def finish(self) -> list[LabelledRecording]:
        """The recordings, whose descriptors map the file until the last of them is dropped."""
        with self._file as file:
            file.flush()
            stored = np.asarray(np.memmap(file, mode="r")) if self._added else np.empty(0)
        return [
            replace(
                each,
                descriptors=stored[at].view(np.float32).reshape(*each.has_eeg.shape, N_DESCRIPTORS),
            )
            for each, at in self._added
        ]


def bids_subject(file: str) -> str:
    subjects = _BIDS_SUBJECT.findall(file)
    return subjects[-1] if subjects else ""


@dataclass(frozen=True)
class Origins:
    """The patient and the data set of each file: as a table says, or else as its path does."""

    by_file: dict[str, tuple[str, str]]
    inputs: Sequence[Path]

    @classmethod
    def of(cls, metadata: Path | None, inputs: Sequence[Path]) -> "Origins":
        if metadata is None:
            return cls({}, inputs)
        rows = [{key.lower(): cell for key, cell in row.items()} for row in read_table(metadata)]
        header = rows[0] if rows else {}
        column = next((name for name in _PATIENT_COLUMNS if name in header), "")
        if not (column or "source" in header) or "file" not in header:
            raise InputError(
                f"{metadata.name} needs rows under the columns 'file' and 'patient' or 'source', "
                f"and has {listing(header) or 'none'}; rename or add them"
            )
        by_file: dict[str, tuple[str, str]] = {}
        for row in rows:
            origin = composed(row.get(column, "")), composed(row.get("source", ""))
            if by_file.setdefault(composed(row["file"]).replace("\\", "/"), origin) != origin:
                raise InputError(
                    f"{metadata.name} gives {row['file']} two patients or sources; keep one row"
                )
        return cls(by_file, inputs)

    def _stated(self, source: Source, column: int) -> str:
        whole = PurePosixPath(source.path.absolute().as_posix(), *source.members).parts
        tails = ["/".join(whole[-count:]).replace("//", "/") for count in range(len(whole), 0, -1)]
        keys = map(composed, (source.name, *tails, split_name(whole[-1])[0]))
        cells = (self.by_file[key][column] for key in keys if key in self.by_file)
        return next(filter(None, cells), "")

    def patient(self, source: Source) -> str:
        """Empty if nothing tells."""
        return self._stated(source, 0) or bids_subject(source.name)

    def data_set(self, source: Source) -> str:
        """By default the folder or archive that was passed; for a lone recording, its folder."""
        holders = (
            path
            for path in self.inputs
            if not source.is_named and source.path.is_relative_to(os.path.abspath(path))
        )
        return self._stated(source, 1) or str(next(holders, source.path.parent))
