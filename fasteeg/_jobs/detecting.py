"""Mark the seizures of many recordings, each a few minutes at a time."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.errors import InputError, listing, warn
from .._core.tiles import spans
from .._subbands.detector import (
    MOST_NOVELTY,
    Detection,
    Detector,
    Scores,
    channels_of,
    detections,
    window_rows,
)
from ..io.finding.folders import safe_parts
from ..io.finding.sources import Source
from ..io.stream import ReadOptions, Stream
from ..io.writing.writers import as_cell, publish, write_rows
from ..report import detections as report
from .corpus import Origins, descriptors_of
from .runner import output_stems
from .seizure_annotations import seizures_of
from .seizure_lists import SeizureLists
from .task import Outcome, Task, each_opened, process_each

_COLUMNS = ["onset", "duration", "eventType", "confidence"]
_SZCORE_COLUMNS = [*_COLUMNS, "channels", "dateTime", "recordingDuration"]
_BIDS_NAME = re.compile(r"((sub-[A-Za-z0-9+]+)(?:_(ses-[A-Za-z0-9+]+))?(?:_.+)?)_(i?eeg)\..+")
EVENTS, SCORES = "_events.tsv", "_scores.png"
WINDOW_COLUMNS = ("file", "patient", "start", "label", "score")
MOST_DRAWN = 60  # detections of a recording


def _bids_stem(source: Source) -> str | None:
    """The place of `X_events.tsv` in the data set of `X_eeg.edf`, less its ending."""
    *folders, name = safe_parts(source.members[-1]) if source.members else source.path.parts
    if not (match := _BIDS_NAME.fullmatch(name)):
        return None
    stem, subject, session, kind = match.groups()
    own = folders[folders.index(subject, -3) :] if subject in folders[-3:] else []
    return "/".join([*(own or filter(None, [subject, session, kind])), stem])


def bids_stems(sources: Sequence[Source]) -> dict[str, str]:
    """By source name. SzCORE looks for exactly these, however much of a data set was passed."""
    stems, owners, others = output_stems(sources), dict[str, str](), []
    for source in sources:
        if stem := _bids_stem(source):
            stems[source.name] = stem
        else:
            others.append(source.name)
        if (owner := owners.setdefault(stems[source.name].casefold(), source.name)) != source.name:
            raise InputError(
                f"{owner} and {source.name} have one BIDS name; pass one data set at a time, or "
                "leave out --bids"
            )
    if others:
        warn(
            f"--bids leaves the names of {listing(others, 4)} as they are, and SzCORE will not "
            "find them; name recordings as in sub-01_task-x_eeg.edf"
        )
    return stems


def check_not_marks(path: Path) -> None:
    """People's marks have the same name and columns as detections, but no such confidences."""
    if path.is_file():
        lines = path.read_text("utf-8", "replace").splitlines() or [""]
        header, *rows = (line.split("\t") for line in lines)
        is_scored = all(re.fullmatch(r"0\.\d{3}", "".join(row[3:4])) for row in rows)
        if not (header == _COLUMNS or (header == _SZCORE_COLUMNS and rows and is_scored)):
            raise InputError(
                f"{path} holds other events than fasteeg's detections and would be "
                "overwritten; choose another -o"
            )


def reviewed(outcome: Outcome) -> report.Reviewed:
    figures = [name for name in outcome.outputs if name.endswith(".png")]
    figures.sort(key=lambda name: not name.endswith(SCORES))
    found = [Detection(**each) for each in outcome.summary["detections"]]
    return report.Reviewed(outcome.name, outcome.summary["seconds"], found, figures)


@dataclass(frozen=True)
class DetectJob:
    reading: ReadOptions
    detector: Detector
    threshold: float
    events: tuple[str, ...]
    origins: Origins
    plot: bool

    def _own_seizures(self, source: Source, stream: Stream, lists: SeizureLists) -> Array:
        """They are only shown beside the scores, so a faulty one stops nothing."""
        try:
            return seizures_of(stream, lists.read(source), self.events)
        except (InputError, OSError) as error:
            warn(f"its own seizure marks are ignored: {error}")
            return np.empty((0, 2))

    def _write_events(
        self, path: Path, stream: Stream, scores: Scores, found: list[Detection]
    ) -> None:
        """As in SzCORE, a recording without seizures is one event of background."""
        seconds = stream.n_times / stream.sfreq

        def row(event: Detection, kind: str, channels: Sequence[int]) -> list[object]:
            names = ",".join(stream.ch_names[channel] for channel in channels) or "n/a"
            timing = f"{event.onset:.2f}", f"{event.duration:.2f}"
            sure = f"{min(event.confidence, 0.999):.3f}"
            return [*timing, kind, sure, as_cell(names), "n/a", f"{seconds:.2f}"]

        rows = [row(each, "sz", channels_of(each, scores, self.threshold)) for each in found]
        background = Detection(0, seconds, 1 - float(np.nanmax(scores.windows)))
        with path.open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file, delimiter="\t", lineterminator="\n")
            table.writerows([_SZCORE_COLUMNS, *(rows or [row(background, "bckg", ())])])

    def _draw_eeg(self, stream: Stream, found: list[Detection], stem: str) -> None:
        drawn = sorted(sorted(found, key=lambda each: -each.confidence)[:MOST_DRAWN])
        for number, some in enumerate(spans(len(drawn), report.DETECTIONS_PER_FIGURE), 1):
            figure = report.eeg_figure(stream, drawn[some])
            Path(f"{stem}_detections_{number:02}.png").write_bytes(figure)

    def _mark(
        self, source: Source, stream: Stream, seizures: Array, outcome: Outcome, task: Task
    ) -> list[dict[str, Any]]:
        """Write a recording's own files, and return its rows of windows.csv."""
        scores = self.detector.scores(descriptors_of(stream, task.workers))
        if self.detector.novelty(scores) > MOST_NOVELTY:
            warn(
                "its spectra are unlike all that the detector learnt from, so its scores may mean "
                "little; check its rate and channels, or add such recordings to --train"
            )
        windows = scores.windows
        found = detections(windows, self.threshold)
        with task.drafting(outcome) as stem:
            self._write_events(Path(stem + EVENTS), stream, scores, found)
            if self.plot:
                figure = report.score_figure(source.name, windows, found, seizures, self.threshold)
                Path(stem + SCORES).write_bytes(figure)
                self._draw_eeg(stream, found, stem)
        seconds = stream.n_times / stream.sfreq
        outcome.summary = {"seconds": seconds, "detections": [each._asdict() for each in found]}
        return window_rows(source.name, self.origins.patient(source), seizures, windows)

    def run(self, task: Task) -> Iterator[Outcome]:
        def mark(source: Source, stream: Stream, outcome: Outcome) -> None:
            seizures = self._own_seizures(source, stream, lists)
            rows = self._mark(source, stream, seizures, outcome, task)
            write_rows(part, (row.values() for row in rows))

        lists = SeizureLists()
        with (
            publish(task.workspace) as drafts,
            (drafts / task.part.name).open("w", encoding="utf-8", newline="") as part,
        ):
            yield from process_each(each_opened(task.sources, self.reading), mark)
