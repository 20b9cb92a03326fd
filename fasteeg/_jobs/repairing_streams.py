"""Repair one continuous recording on its way from file to file."""

import bisect
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from .._core.arrays import Array
from .._core.timeline import stretches
from .._trials.repair import Repair
from .._trials.repair.function import check_shape
from .._trials.repair.windows import ContinuousRepair
from ..io.stream import Stream
from ..io.writing import writers
from ..report.figures import png
from .cutting import Cutter
from .repair_tables import COLUMNS, EyeOptions, cells, eeg_channels, write_patterns
from .task import Outcome, Task

Read = Callable[[int, int], Array]


def _reader(stream: Stream, band: tuple[float | None, float | None], workers: int | None) -> Read:
    """Gives the EEG channels, filtered if the span is not a missing one."""
    channels, runs = eeg_channels(stream)[0], stretches(stream.gaps, stream.n_times)
    cutter = Cutter(stream, *band, workers)

    def read(start: int, stop: int) -> Array:
        place = bisect.bisect(runs, start, key=lambda run: run.stop)
        if any(band) and place < len(runs) and runs[place].start <= start:
            return cutter.cut(np.array([start]), stop - start)[0][0, channels]
        return stream.read(start, stop)[channels]

    return read


def _with_other_channels(blocks: Iterator[Array], stream: Stream) -> Iterator[Array]:
    channels, done = eeg_channels(stream)[0], 0
    for block in blocks:
        if len(channels) == len(stream.ch_names):
            yield block
            continue
        whole = np.array(stream.read(done, done + block.shape[1]))
        whole[channels], done = block, done + block.shape[1]
        yield whole


def _picture(
    title: str, stream: Stream, read: Read, work: ContinuousRepair, details: Repair
) -> bytes:
    from ..report import repair as report

    excerpts, sfreq = [], stream.sfreq
    for start, stop in details.spans[report.most_changed(details, 4)].tolist():
        before, after = read(start, stop), work.excerpt(start, stop)
        times = np.arange(start, stop) / sfreq
        excerpts.append(report.Excerpt(f"From {times[0]:.1f} s", times, before, after))
    places = details.spans.mean(axis=1) / sfreq
    names = eeg_channels(stream)[1]
    return png(report.repair_figure(title, names, details, "Time (s)", places, excerpts))


def repair_stream(
    stream: Stream,
    band: tuple[float | None, float | None],
    outcome: Outcome,
    task: Task,
    format: str,
    plot: bool,
    eyes: EyeOptions,
) -> None:
    names, read = eeg_channels(stream)[1], _reader(stream, band, task.workers)
    check_shape(shape := (len(names), stream.n_times), "its EEG")
    work = ContinuousRepair(
        read, shape, stream.sfreq, stream.gaps, eyes.montage(stream), eyes.only, task.workers
    )
    if any(band):
        stream.note_filter(*band)
    with task.drafting(outcome) as stem:
        blocks = _with_other_channels(work.blocks(), stream)
        writers.write_signals(f"{stem}_repaired", format, task.record, stream, blocks)
        details = work.finish(stream.events())
        eyes.warn_if_not_sought(details)
        seconds = (details.spans / stream.sfreq).tolist()
        rows = ([*span, *cells(details, row, names)] for row, span in enumerate(seconds))
        writers.write_csv(Path(f"{stem}_windows.csv"), [["start_s", "stop_s", *COLUMNS], *rows])
        write_patterns(stem, details, names)
        if plot and len(seconds):
            picture = _picture(outcome.name, stream, read, work, details)
            Path(f"{stem}_repaired.png").write_bytes(picture)
    outcome.summary = dict(Counter(details.status.tolist()))
