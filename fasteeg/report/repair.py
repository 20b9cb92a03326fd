"""What repair did to one file: the patterns removed, where, and signals before and after."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, mean_of_present
from .._trials.repair import Repair
from .figures import BLUE, CYCLE, GREY, ORANGE, RED, grid, plain

_MOST_PATTERNS = 4
_MOST_NAMES = 32
_TRACES = 3
_MOST_COLUMNS = 1000


class Excerpt(NamedTuple):
    title: str
    times: Array
    before: Array  # (channel, time)
    after: Array


def most_changed(details: Repair, count: int) -> list[int]:
    """Rows to show: the largest changes, but no two windows that overlap."""
    sizes, chosen = np.nan_to_num(details.change).max(axis=1), list[int]()
    starts, stops = details.spans.T
    is_continuous = bool(starts.any())
    for row in np.argsort(-sizes, kind="stable")[: 3 * count].tolist():
        overlaps = any(starts[row] < stops[i] and starts[i] < stops[row] for i in chosen)
        if len(chosen) < count and (sizes[row] or not chosen) and not (is_continuous and overlaps):
            chosen.append(row)
    return sorted(chosen)


def _draw_patterns(ax: Any, details: Repair, names: list[str]) -> None:
    channels, counts = np.arange(len(names)), details.removed.sum(axis=0)
    colours = (BLUE, *CYCLE[2:])
    for index, pattern in enumerate(details.patterns[:_MOST_PATTERNS]):
        label = f"{index + 1}: {counts[index]}×"
        ax.plot(pattern, channels, ".-", color=colours[index], linewidth=0.8, label=label)
    ax.axvline(0, color=GREY, linewidth=0.5)
    if len(counts):
        ax.legend(frameon=False, fontsize=8, loc="best")
    ax.set(xlabel="Weight", xlim=(-1.1, 1.1))
    ax.set_title("Recurring patterns removed" if len(counts) else "No pattern recurs", fontsize=10)
    named = channels[:: 1 + (len(names) - 1) // _MOST_NAMES]
    ax.set_yticks(named, [plain(names[row]) for row in named], fontsize=7)


def _draw_changes(ax: Any, details: Repair, places: Array) -> None:
    """Rows share a column where they are many, so that a lone change still shows."""
    step = float(np.median(np.diff(places))) if len(places) > 1 else 1.0
    width = max(step, np.ptp(places) / _MOST_COLUMNS)
    columns = np.rint((places - places[0]) / width).astype(int)
    sizes = np.zeros((columns.max() + 1, details.change.shape[1]))
    np.maximum.at(sizes, columns, np.nan_to_num(details.change))
    left, bottom = places[0] - width / 2, sizes.shape[1] - 0.5
    extent = left, left + width * len(sizes), bottom, -0.5
    shade = {"cmap": "Blues", "vmin": 0, "vmax": sizes.max() or 1, "interpolation": "nearest"}
    image = ax.imshow(sizes.T, aspect="auto", extent=extent, **shade)
    ax.figure.colorbar(image, ax=ax, label="Largest change (µV)", pad=0.01)
    rows, channels = np.nonzero(np.isnan(details.change))
    marks = {"filled": (places[rows], channels, "x", GREY)}
    for status, colour in (("doubtful", ORANGE), ("beyond_repair", RED)):
        at = places[details.status == status]
        marks[status.replace("_", " ")] = at, np.full(len(at), -0.5), "v", colour
    for label, (x, y, marker, colour) in marks.items():
        if len(x):
            ax.plot(x, y, marker, color=colour, markersize=4, label=label, clip_on=False)
    if ax.lines:
        ax.legend(fontsize=8, ncols=3, loc="lower right")


def _draw_excerpt(ax: Any, excerpt: Excerpt, names: list[str]) -> None:
    """The channels that changed most, each about its own median."""
    before, after = (np.where(np.isfinite(x), x, np.nan) for x in excerpt[2:])
    change = np.nan_to_num(np.abs(before - after)).max(axis=1)
    shown = np.argsort(-change, kind="stable")[:_TRACES]
    centres = np.median(np.nan_to_num(after[shown]), axis=1, keepdims=True)
    before, after = before[shown] - centres, after[shown] - centres
    spans = np.ptp(np.nan_to_num(np.hstack([before, after])), axis=1)
    offsets = -np.arange(len(shown)) * (0.75 * spans.max() or 1)
    for signals, colour, label in ((before, GREY, "before"), (after, BLUE, "after")):
        lines = ax.plot(excerpt.times, signals.T + offsets, color=colour, linewidth=0.8)
        lines[0].set_label(label)
    ax.set_yticks(offsets, [plain(names[row]) for row in shown])
    ax.set_title(f"{excerpt.title}; rows {-offsets[1]:.3g} µV apart", fontsize=9)
    ax.set_xlabel("Time (s)")


def trial_excerpts(
    details: Repair, trials: Array, times: Array, before: Array, after: Array
) -> list[Excerpt]:
    """The trials that changed most, and the average. `trials` numbers the epochs."""
    excerpts = [
        Excerpt(f"Trial {trials[row]}", times, before[row], after[row])
        for row in most_changed(details, 3)
    ]
    averages = mean_of_present(before), mean_of_present(after[details.usable])
    return [*excerpts, Excerpt("Average", times, *averages)]


def repair_figure(
    title: str,
    names: list[str],
    details: Repair,
    axis_label: str,
    places: Array,
    excerpts: Sequence[Excerpt],
) -> Any:
    """`places` puts each row of `details` on an axis: as a trial's number, or a time."""
    heights = [4, 3] if excerpts else [4]
    figure, axes = grid(len(heights), 4, 0.5 + sum(heights), height_ratios=heights)
    for ax in (*axes[0, 1:], *axes[1:, len(excerpts) :].flat):
        ax.remove()
    changes = figure.add_subplot(axes[0, 0].get_gridspec()[0, 1:], sharey=axes[0, 0])
    _draw_patterns(axes[0, 0], details, names)
    _draw_changes(changes, details, places)
    changes.tick_params(labelsize=8, labelleft=False)
    changes.set_xlabel(axis_label)
    changes.set_title(f"{details.changed.sum()} of {len(places)} changed", fontsize=10)
    for ax, excerpt in zip(axes[-1], excerpts, strict=False):
        _draw_excerpt(ax, excerpt, names)
    if excerpts:
        axes[1, 0].legend(fontsize=8, framealpha=0.9, edgecolor="none")
    figure.suptitle(plain(title), x=0.01, ha="left")
    return figure
