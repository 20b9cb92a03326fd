"""A recording: as it is, or before and after denoising."""

import itertools
from typing import Any

import numpy as np

from .._core import checks
from .._core.arrays import Array, mean_of_present
from .._core.errors import InputError
from .._core.recording import Recording
from .figures import BLUE, CYCLE, GREY, INK, PALE, grid, legend_above, plain, png
from .trials import name_rows

_MOST_CHANNELS = 6
_EVENT_COLOURS = CYCLE[:1:-1]


def _draw_rows(ax: Any, times: Array, signals: Array, gap: float, **style: Any) -> Any:
    """Each about its own median, with upward values upward."""
    centres = np.ma.median(np.ma.masked_invalid(signals), axis=1).filled(0)[:, None]
    rows = np.arange(len(signals))[:, None] - (signals - centres) / gap
    return ax.plot(times, rows.T, linewidth=0.7, **style)[0]


def _gap_between(signals: Array) -> float:
    ranges = np.ma.ptp(np.ma.masked_invalid(signals), axis=-1).compressed()
    return float(f"{np.median(ranges[ranges > 0]):.1g}") if ranges.any() else 1.0


def _draw_stretch(ax: Any, recording: Recording, start: float, duration: float) -> float:
    first, sfreq = round(checks.finite(start, "start") * recording.sfreq), recording.sfreq
    if not 0 <= first < (n_times := recording.data.shape[-1]):
        raise InputError(f"start is in seconds, and must lie from 0 to {n_times / sfreq:g}")
    signals = recording.data[
        :, first : first + max(round(checks.positive(duration, "duration") * sfreq), 2)
    ]
    times, gap = (first + np.arange(signals.shape[1])) / sfreq, _gap_between(signals)
    _draw_rows(ax, times, signals, gap, color=INK)
    for colour, (name, onsets) in zip(itertools.cycle(_EVENT_COLOURS), recording.events.items()):
        if len(seen := onsets[(onsets >= first) & (onsets < first + len(times))]):
            ax.vlines(seen / sfreq, -1, len(signals), colors=colour, label=f" {plain(name)}")
    for begin, end, kind, _ in recording.gaps:
        if end >= first and begin < first + len(times):
            ax.axvspan(begin / sfreq, end / sfreq, facecolor=PALE, edgecolor=GREY, label=kind)
    ax.set_xlim(times[0], times[-1] + 1 / sfreq)
    return gap


def _draw_averages(ax: Any, recording: Recording) -> float:
    events = list(recording.events.items())[: len(CYCLE)] or [
        ("all", np.arange(len(recording.data)))
    ]
    averages = np.array([mean_of_present(recording.data[trials]) for _, trials in events])
    times = recording.tmin + np.arange(averages.shape[2]) / recording.sfreq
    gap = _gap_between(averages)
    for colour, (name, trials), average in zip(
        (BLUE, *_EVENT_COLOURS, GREY), events, averages, strict=False
    ):
        line = _draw_rows(ax, times, average, gap, color=colour)
        line.set_label(f" {plain(name)}, average of {len(trials)}")
    return gap


def traces(recording: Recording, start: float, duration: float) -> Any:
    figure, ((ax,),) = grid(1, 1, 1.5 + 0.22 * min(len(recording.ch_names) + 6, 40))
    is_epochs = recording.data.ndim == 3
    gap = (
        _draw_averages(ax, recording)
        if is_epochs
        else _draw_stretch(ax, recording, start, duration)
    )
    name_rows(ax, recording.ch_names)
    top = float(np.clip(ax.dataLim.ymin, -5, -1))  # room for a blink in the first row
    ax.set(xlabel="Time (s)", ylim=(len(recording.ch_names), top))
    ax.set_title(f"Rows are {gap:g} µV apart", loc="left", fontsize=10)
    handles, labels = ax.get_legend_handles_labels()
    if key := dict(zip(labels, handles, strict=True)):
        figure.legend(key.values(), key, loc="outside upper right", ncols=6, frameon=False)
    return figure


def before_and_after(pair: Array, ch_names: list[str], sfreq: float, title: str) -> bytes:
    """`pair` is (before and after, channel, time)."""
    from scipy.signal import welch

    shown = np.unique(np.linspace(0, len(ch_names) - 1, _MOST_CHANNELS).round().astype(int))
    figure, axes = grid(len(shown), 2, 1.2 + 1.3 * len(shown), sharex="col", width_ratios=[4, 1])
    times = np.arange(pair.shape[2]) / sfreq
    for (trace, spectrum), channel in zip(axes, shown, strict=True):
        for signal, label, colour in zip(
            pair[:, channel], ("before", "after"), (GREY, BLUE), strict=True
        ):
            trace.plot(times, signal, color=colour, linewidth=0.7, label=label)
            freqs, power = welch(signal, sfreq, nperseg=min(len(signal), max(round(sfreq), 8)))
            spectrum.plot(freqs, 10 * np.log10(np.maximum(power, 1e-12)), color=colour, linewidth=1)
        trace.set_ylabel(f"{plain(ch_names[channel])}\n(µV)")
        spectrum.set_ylabel("dB µV²/Hz", fontsize=8)
    axes[0, 0].set_title(plain(title), loc="left")
    axes[-1, 0].set_xlabel("Time (s)")
    axes[-1, 1].set_xlabel("Frequency (Hz)")
    legend_above(figure, axes[0, 0])
    return png(figure)
