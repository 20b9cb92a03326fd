"""Denoise many files, each a window at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from .._core.arrays import Array
from .._core.choices import DENOISE_WINDOW
from .._core.errors import InputError, is_installed, warn
from .._core.tiles import prefetched
from .._core.timeline import pieces
from .._denoising.denoise import denoise
from .._denoising.windows import crossfaded
from ..io.finding import suffixes
from ..io.finding.sources import Source
from ..io.stream import ReadOptions, Stream
from ..io.writing import fif, writers
from .task import Outcome, Task, each_opened, process_each

_PLOT_SECONDS = 10


@dataclass(frozen=True)
class DenoiseJob:
    endings: ClassVar[tuple[str, ...]] = (
        "_denoised.csv",
        "_denoised_events.tsv",
        "_denoised.npz",
        "_denoised_raw.fif",
        "_denoised-epo.fif",
        "_denoised.png",
    )

    reading: ReadOptions
    settings: dict[str, Any]  # the options of `denoise`, but for the window
    window: float | None  # seconds
    format: str
    plot: bool

    def _stretch(self, stream: Stream, stretch: slice, workers: int | None) -> Iterator[Array]:
        window = DENOISE_WINDOW if self.window is None else round(self.window * stream.sfreq)
        is_trigger = np.array([kind == "stim" for kind in stream.kinds], bool)

        def clean(span: slice) -> Array:
            noisy = stream.read_finite(stretch.start + span.start, stretch.start + span.stop)
            if not is_trigger.any():
                return denoise(noisy, window=window, axis=-1, workers=workers, **self.settings)
            signals = noisy[..., ~is_trigger, :]
            noisy[..., ~is_trigger, :] = denoise(
                signals, window=window, axis=-1, workers=workers, **self.settings
            )
            return noisy

        length = stretch.stop - stretch.start
        longest = min(stream.n_times, window)
        if length < longest and not self._takes(length) and self._takes(longest):
            warn("stretches between gaps that are too short to denoise stay as they were")
            yield stream.read(stretch.start, stretch.stop)
        elif length <= window or stream.n_trials is not None:
            yield clean(slice(0, length))
        else:
            yield from crossfaded(lambda spans: clean(*spans)[None], length, window)

    def _takes(self, length: int) -> bool:
        try:
            denoise(np.empty((0, length)), axis=-1, **self.settings)
        except InputError:
            return False
        return True

    def _cleaned(self, stream: Stream, workers: int | None) -> Iterator[Array]:
        """Each unbroken stretch alone. Missing spans stay as they are."""
        for span, is_stretch in pieces(stream.gaps, stream.n_times, DENOISE_WINDOW):
            if is_stretch:
                yield from self._stretch(stream, span, workers)
            else:
                yield stream.read(span.start, span.stop)

    def _format_for(self, source: Source, stream: Stream) -> str:
        chosen = self.format
        if chosen == "auto":
            if source.suffix in suffixes.RECORDERS:
                chosen = "fif" if is_installed("mne") else "npz"
            else:
                chosen = "npz" if source.suffix in suffixes.ARRAYS else "csv"
        return "npz" if chosen == "csv" and stream.n_trials is not None else chosen

    def _write(self, source: Source, stream: Stream, stem: str, task: Task) -> None:
        sfreq, blocks = stream.sfreq, self._cleaned(stream, task.workers)
        if stream.n_times > DENOISE_WINDOW:
            blocks = prefetched(blocks)
        if self.plot:
            blocks = _plotted(blocks, stream, Path(f"{stem}_denoised.png"), source.name, sfreq)
        kind = self._format_for(source, stream)
        if kind != "fif" or stream.n_trials is None:
            writers.write_signals(f"{stem}_denoised", kind, task.record, stream, blocks)
        else:
            (epochs,), (events, trials) = blocks, stream.trial_events()
            path, nothing = Path(f"{stem}_denoised-epo.fif"), [""] * len(epochs)
            fif.write_epochs_fif(
                path, task.record, stream, epochs, stream.tmin, events, trials, nothing
            )

    def run(self, task: Task) -> Iterator[Outcome]:
        def write(source: Source, stream: Stream, outcome: Outcome) -> None:
            with task.drafting(outcome) as stem:
                self._write(source, stream, stem, task)

        return process_each(prefetched(each_opened(task.sources, self.reading)), write)


def _plotted(
    blocks: Iterator[Array], stream: Stream, path: Path, title: str, sfreq: float
) -> Iterator[Array]:
    """Pass the blocks on, and draw the start of the first."""
    from ..report import signals

    first = next(blocks)
    after = first[..., : round(_PLOT_SECONDS * sfreq)]
    pair = [x if x.ndim == 2 else x[0] for x in (stream.read(0, after.shape[-1]), after)]
    path.write_bytes(signals.before_and_after(np.array(pair), stream.ch_names, sfreq, title))
    yield first
    yield from blocks
