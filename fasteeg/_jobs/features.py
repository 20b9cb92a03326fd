"""Sub-band features of every channel and window of many files.

A task writes its rows in their final form, so the command has only to join the tasks' parts.
"""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array
from .._core.errors import InputError
from .._core.tiles import TILE_SAMPLES, in_order
from .._subbands.recipe import Recipe
from .._subbands.windows import Framing
from ..io.finding.sources import Source
from ..io.stream import ReadOptions, Stream
from ..io.writing.feature_tables import Labels, csv_rows, packed_rows
from ..io.writing.writers import printable, publish
from .task import Outcome, Task, each_opened
from .windows import Windows, windows_of

_GATHER_SAMPLES = 2 * TILE_SAMPLES


@dataclass
class _Piece:
    """Some of a file's windows, and then their rows. A piece without windows ends the file."""

    outcome: Outcome
    labels: Labels
    windows: Windows | None = None
    rows: bytes = b""
    error: str | None = None


def _labels(source: Source, stream: Stream) -> Labels:
    name, label = printable(source.name), printable(source.label)
    files = [name] if stream.n_trials is None else [f"{name}#{i}" for i in range(stream.n_trials)]
    return Labels([(file, label, channel) for file in files for channel in stream.ch_names])


def _gathered(pieces: Iterable[_Piece]) -> Iterator[list[_Piece]]:
    """Put alike pieces together, so that small files fill whole tiles."""
    batch: list[_Piece] = []
    kind, size = None, 0
    for piece in pieces:
        if found := piece.windows:
            if size and kind != (found.rows.shape[1], found.sfreq):
                yield batch
                batch, size = [], 0
            kind, size = (found.rows.shape[1], found.sfreq), size + found.rows.size
        batch.append(piece)
        if size >= _GATHER_SAMPLES:
            yield batch
            batch, size = [], 0
    yield batch


@dataclass(frozen=True)
class FeaturesJob:
    reading: ReadOptions
    recipe: Recipe
    framing: Framing
    is_csv: bool

    def _pieces(self, task: Task) -> Iterator[_Piece]:
        for source, outcome, stream, stack in each_opened(task.sources, self.reading):
            with stack, outcome.recording_trouble():
                if stream is not None:
                    labels = _labels(source, stream)
                    for found in windows_of(stream, self.framing, self.recipe.levels):
                        yield _Piece(outcome, labels, found)
            yield _Piece(outcome, Labels([]))

    def _encode(self, labels: Labels, starts: Array, features: Array) -> bytes:
        if self.framing.window is not None:
            features = np.column_stack([starts.repeat(len(labels.texts)), features])
        return (csv_rows if self.is_csv else packed_rows)(labels, features)

    def _with_rows(self, workers: int, batch: list[_Piece]) -> list[_Piece]:
        pairs = [(piece, piece.windows) for piece in batch if piece.windows]
        if not pairs:
            return batch
        parts, sfreq = [found.rows for _, found in pairs], pairs[0][1].sfreq
        signals = np.concatenate(parts) if parts[1:] else parts[0]
        try:
            features = self.recipe.of_windows(signals, sfreq, workers)
        except InputError as error:
            if not parts[1:]:
                pairs[0][0].error = str(error)
                return batch
            return [self._with_rows(workers, [piece])[0] for piece in batch]  # whose fault was it?
        for piece, found in pairs:
            own, features = features[: len(found.rows)], features[len(found.rows) :]
            piece.rows = self._encode(piece.labels, found.starts, own)
        return batch

    def run(self, task: Task) -> Iterator[Outcome]:
        # Threads share out the blocks of windows, or else the channels of whole recordings.
        outer, inner = (task.workers, 1) if self.framing.window else (1, task.workers)
        compute, batches = functools.partial(self._with_rows, inner), _gathered(self._pieces(task))
        with publish(task.workspace) as drafts, (drafts / task.part.name).open("wb") as part:
            file_start, error = 0, None
            for piece in (piece for batch in in_order(compute, batches, outer) for piece in batch):
                part.write(piece.rows)
                error = error or piece.error
                if piece.windows is None:
                    piece.outcome.error = piece.outcome.error or error
                    if piece.outcome.error:  # a file that failed halfway leaves no rows
                        part.truncate(part.seek(file_start))
                    file_start, error = part.tell(), None
                    yield piece.outcome
