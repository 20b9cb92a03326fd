"""A recording's seizure scores, the EEG at its detections, and the page of `fasteeg detect`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from .._core.arrays import Array
from .._subbands.descriptors import WINDOW
from .._subbands.detector import Detection
from .._subbands.examples import window_starts
from ..io.stream import Stream
from ..io.writing.writers import printable
from .figures import BLUE, GREY, INK, RED, grid, plain, png
from .page import Cell, Page

NO_DEVICE = "fasteeg is not a medical device: do not use it for diagnosis, treatment or alarms."
DETECTIONS_PER_FIGURE = 6
_BEFORE, _AFTER = 6, 14  # seconds of EEG around an onset
_MOST_CHANNELS = 8
_HIGHEST = 40  # Hz
_MOST_BYTES = 32 << 20  # of figures inside the page
_SHADE = "#DDDDDD"


class Reviewed(NamedTuple):
    """What the page shows of one recording."""

    name: str
    seconds: float
    found: list[Detection]
    figures: list[str]  # relative to the page


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def draw_scores(
    ax: Any, lines: Mapping[str, tuple[Array, str]], seizures: Array, threshold: float
) -> float:
    """Draw each line's scores in its colour, and return the seconds in a unit of the axis."""
    count = max(len(scores) for scores, _ in lines.values())
    unit, name = (3600, "h") if count * WINDOW > 3 * 3600 else (60, "min")
    for start, stop in seizures:
        ax.axvspan(start / unit, stop / unit, color=_SHADE)
    for label, (scores, colour) in lines.items():
        middles = (window_starts(len(scores)) + WINDOW / 2) / unit
        ax.plot(middles, scores, color=colour, linewidth=1, label=label)
    ax.axhline(threshold, color=GREY, linewidth=0.7, linestyle=":")
    ax.set(xlim=(0, count * WINDOW / unit), ylim=(-0.03, 1.08), yticks=[0, 0.5, 1])
    ax.set_xlabel(f"Time ({name})", fontsize=8, labelpad=0)
    ax.set_ylabel("Score", fontsize=9)
    return unit


def _most_changed(eeg: Array, onset: int) -> Array:
    """The channels that grow most at the onset, in their own order."""
    before, after = (np.sum(x**2, axis=1) for x in np.split(eeg, [onset], axis=1))
    growth = after / np.maximum(before + after, np.finfo(float).tiny) if onset else after
    return np.sort(np.argsort(-growth, kind="stable")[:_MOST_CHANNELS])


def _readable(eeg: Array, sfreq: float) -> np.ma.MaskedArray:
    """Without offsets, and without the mains hum that would blacken a trace. Gaps are masked."""
    from scipy import signal

    known = np.ma.masked_invalid(eeg)
    centred = (known - known.mean(axis=1, keepdims=True)).filled(0)
    if sfreq > 2 * _HIGHEST:
        low_pass = signal.butter(8, _HIGHEST, fs=sfreq, output="sos")
        centred = signal.sosfiltfilt(low_pass, centred, padtype="even")
    return np.ma.masked_array(centred, known.mask)


def _draw_eeg(ax: Any, stream: Stream, found: Detection) -> None:
    start, onset, stop = (
        min(max(round((found.onset + shift) * stream.sfreq), 0), stream.n_times)
        for shift in (-_BEFORE, 0, _AFTER)
    )
    eeg = _readable(stream.read(start, stop), stream.sfreq)
    shown = _most_changed(eeg.filled(0), onset - start)
    spacing = float(f"{2 * np.quantile(np.abs(eeg[shown].filled(0)), 0.995):.1g}") or 1.0
    levels, times = -spacing * np.arange(len(shown)), np.arange(start, stop) / stream.sfreq
    ax.plot(times - found.onset, eeg[shown].filled(np.nan).T + levels, color=INK, linewidth=0.5)
    ax.axvline(0, color=RED, linewidth=1)
    ax.set_yticks(levels, [plain(stream.ch_names[channel]) for channel in shown])
    ax.set_xlim(-_BEFORE, _AFTER)
    ax.set_title(
        f"Detection at {clock(found.onset)} for {found.duration:g} s, confidence "
        f"{found.confidence:.2f}; traces are {spacing:g} µV apart",
        loc="left",
        fontsize=9,
    )


def score_figure(
    name: str, scores: Array, found: Sequence[Detection], seizures: Array, threshold: float
) -> bytes:
    figure, ((ax,),) = grid(1, 1, 1.9)
    unit = draw_scores(ax, {"score": (scores, BLUE)}, seizures, threshold)
    bars = [(onset / unit, duration / unit) for onset, duration, _ in found]
    ax.broken_barh(bars, (1.03, 0.05), color=RED)
    ax.set_title(plain(name), loc="left", fontsize=10)
    return png(figure)


def eeg_figure(stream: Stream, found: Sequence[Detection]) -> bytes:
    height = 0.8 + 0.25 * min(len(stream.ch_names), _MOST_CHANNELS)
    figure, axes = grid(len(found), 1, 0.4 + height * len(found), sharex=True)
    for (ax,), detection in zip(axes, found, strict=True):
        _draw_eeg(ax, stream, detection)
    axes[-1, 0].set_xlabel("Time from the detection's onset (s)", fontsize=8)
    return png(figure)


def _add_figures(page: Page, recordings: Sequence[Reviewed], folder: Path) -> None:
    room = _MOST_BYTES
    for recording in sorted(recordings, key=lambda each: not each.found):
        for name in recording.figures:
            if (room := room - (folder / name).stat().st_size) >= 0:
                page.figure((folder / name).read_bytes(), name)
            else:
                page.link(quote(printable(name)), name)


def detection_page(
    recordings: Sequence[Reviewed], training: str, folder: Path, most_drawn: int
) -> Page:
    page, found = Page("Seizure detections"), [d for each in recordings for d in each.found]
    page.text(
        f"{len(found)} detection(s), in {sum(bool(each.found) for each in recordings)} of "
        f"{len(recordings)} recording(s) that last {clock(sum(r.seconds for r in recordings))} in "
        f"all. {training}"
    )
    page.text(
        "A detection is a place for a trained reader to look. Artefacts can cause one, and a "
        "recording without any may still hold seizures. The confidence is the highest threshold "
        f"at which a detection would remain, and no probability. {NO_DEVICE}"
    )
    page.heading("Scores and EEG")
    page.text(
        "Recordings with detections come first. Red bars are detections, the dotted line is the "
        "threshold, and seizures that a recording already marks are shaded. The EEG is low-passed "
        f"at {_HIGHEST} Hz, and shows up to {_MOST_CHANNELS} channels that grow most at the onset."
    )
    if any(len(each.found) > most_drawn for each in recordings):
        page.text(f"The EEG is drawn for a recording's {most_drawn} most confident detections.")
    _add_figures(page, recordings, folder)
    if found:
        page.heading("All detections")
        page.table(
            ["File", "Onset", "Duration", "Confidence"],
            (
                [each.name, Cell(clock(onset)), Cell(clock(duration)), Cell(f"{confidence:.2f}")]
                for each in recordings
                for onset, duration, confidence in each.found
            ),
        )
    return page
