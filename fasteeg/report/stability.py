"""The phase stability of each group of trials, beside what chance and the epoch's ends explain."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._phase.contrast import Contrast
from .._phase.statistics import PhaseStatistics
from .figures import BLUE, GREY, INK, PALE, SKY, grid, plain
from .trials import name_rows

_MOST_GROUPS = 8
LEVEL = 0.05
_SHADE = {"vmin": 0, "vmax": 1, "cmap": "magma"}
_CONE: dict[str, Any] = {"facecolor": "none", "edgecolor": GREY, "hatch": "//", "linewidth": 0.6}
_CONE_LABEL = "cone of influence: shaped by the epoch's ends"
_CHANCE: dict[str, Any] = {"color": SKY, "linestyle": "--", "linewidth": 1.8}


def _edges(centres: Array) -> Array:
    half = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    return np.r_[
        centres[0] - half[0], (centres[:-1] + half)[: len(centres) - 1], centres[-1] + half[-1]
    ]


def clearest(values: Array, details: PhaseStatistics) -> tuple[int, int]:
    """The channel and scale that rise furthest above chance, away from the ends if possible."""
    above = np.nan_to_num(values / details.chance[:, None, None], nan=-1)
    if not details.inside_cone.all():
        above[:, details.inside_cone] = -2
    channel, scale, _ = np.unravel_index(above.argmax(), above.shape)
    return int(channel), int(scale)


def _row_names(ch_names: list[str], details: PhaseStatistics) -> list[str]:
    """A channel with few effective trials looks stable by chance, so its name says so."""
    is_weak = 2 * details.n_trials < details.n_present.max()
    return [
        name if not weak else f"{name} (chance {chance:.2f})" if n else f"{name} (no trials)"
        for name, weak, n, chance in zip(
            ch_names, is_weak, details.n_trials, details.chance, strict=True
        )
    ]


def _hatch_cone(ax: Any, inside: Array, times: Array, bands: Array) -> None:
    """`inside` is (band, time), and `bands` the edges of the bands up the axis."""
    edges, n_times = _edges(times), len(times)
    early = np.where(inside.all(axis=1), n_times, inside.argmin(axis=1))
    late = n_times - inside[:, ::-1].argmin(axis=1)
    for end, reach in ((edges[0], edges[early]), (edges[-1], edges[late])):
        ax.fill_betweenx(np.repeat(bands, 2)[1:-1], end, np.repeat(reach, 2), **_CONE)


def _draw_channel(
    ax: Any, values: Array, details: PhaseStatistics, channel: int, times: Array
) -> None:
    order, chance = np.argsort(details.freqs), details.chance[channel]
    if len(order) > 1:
        bands = _edges(details.freqs[order])
        mesh = ax.pcolormesh(_edges(times), bands, values[channel, order], **_SHADE)
        ax.figure.colorbar(mesh, ax=ax, label="WPS").ax.axhline(chance, **_CHANCE)
        ax.set_ylabel("Frequency (Hz)")
    else:
        bands = np.array([0, 1])
        ax.plot(times, values[:, 0].T, color=GREY, linewidth=0.5, alpha=0.6)
        ax.plot(times, values[channel, 0], color=BLUE, linewidth=2)
        ax.axhline(chance, **_CHANCE)
        ax.set(ylabel="WPS", ylim=(0, 1), xlim=_edges(times)[[0, -1]])
    _hatch_cone(ax, details.inside_cone[order], times, bands)


def _draw_group(
    axes: Any, values: Array, details: PhaseStatistics, title: str, names: list[str], times: Array
) -> None:
    (overview, detail), (channel, scale) = axes, clearest(values, details)
    rows = np.arange(len(names) + 1) - 0.5
    mesh = overview.pcolormesh(_edges(times), rows, values[:, scale], **_SHADE)
    _hatch_cone(overview, details.inside_cone[[scale]], times, rows[[0, -1]])
    overview.invert_yaxis()
    overview.set_title(f"{plain(title)}, {details.freqs[scale]:.3g} Hz".lstrip(", "), fontsize=10)
    name_rows(overview, _row_names(names, details))
    bar = overview.figure.colorbar(mesh, ax=overview, label="WPS")
    bar.ax.axhline(details.chance[channel], **_CHANCE)
    _draw_channel(detail, values, details, channel, times)
    heading = (
        f"{plain(names[channel])}, the furthest above chance\n"
        f"chance is {details.chance[channel]:.2f} with "
        f"{details.n_trials[channel]:.0f} effective trials"
    )
    detail.set_title(heading if details.n_present.any() else "No trial has a phase", fontsize=10)
    for ax in axes:
        ax.set(xlabel="Time (s)", facecolor=PALE if ax is overview else "white")


def stability_figure(
    details: list[PhaseStatistics], groups: list[str], ch_names: list[str], times: Array
) -> Any:
    """A row for each group. The second column shows the clearest channel."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    n_groups = min(len(details), _MOST_GROUPS)
    figure, axes = grid(n_groups, 2, 0.7 + 3.8 * n_groups)
    for row, own, group in zip(axes, details, groups, strict=False):
        _draw_group(row, np.asarray(own.values), own, group, ch_names, times)
    key = [Line2D([], [], label="chance level", **_CHANCE), Patch(label=_CONE_LABEL, **_CONE)]
    figure.legend(handles=key, loc="outside upper right", ncols=2, frameon=False, labelcolor=INK)
    return figure


def _draw_difference(
    ax: Any, difference: Array, p: Array, times: Array, bands: Array, top: float
) -> Any:
    """Both are (band, time). The outline follows the edges of the cells."""
    edges, is_in = _edges(times), np.pad(p < LEVEL, 1)
    mesh = ax.pcolormesh(edges, bands, difference, cmap="RdBu_r", vmin=-top, vmax=top)
    rows, columns = np.nonzero(is_in[1:, 1:-1] != is_in[:-1, 1:-1])
    ax.hlines(bands[rows], edges[columns], edges[columns + 1], color=INK, linewidth=1.2)
    rows, columns = np.nonzero(is_in[1:-1, 1:] != is_in[1:-1, :-1])
    ax.vlines(edges[columns], bands[rows], bands[rows + 1], color=INK, linewidth=1.2)
    ax.set(xlabel="Time (s)", facecolor=PALE, xlim=edges[[0, -1]], ylim=bands[[0, -1]])
    return mesh


def _draw_contrast(axes: Any, result: Contrast, title: str, label: str) -> None:
    (overview, detail), times = axes, result.times
    sizes, rows = np.nan_to_num(abs(result.difference)), np.arange(len(result.ch_names) + 1) - 0.5
    is_clear = ~result.inside_cone | result.inside_cone.all()
    channel, scale, _ = peak = np.unravel_index((sizes * is_clear).argmax(), sizes.shape)
    needed, order = np.quantile(result.null, 1 - LEVEL), np.argsort(result.freqs)
    top = float(max(sizes.max(), needed)) or 1  # noise stays pale where nothing is found
    mesh = _draw_difference(
        overview, result.difference[:, scale], result.p[:, scale], times, rows, top
    )
    _hatch_cone(overview, result.inside_cone[[scale]], times, rows[[0, -1]])
    overview.invert_yaxis()
    overview.set_title(f"{plain(title)}, {result.freqs[scale]:.3g} Hz".lstrip(", "), fontsize=10)
    name_rows(overview, result.ch_names)
    overview.figure.colorbar(mesh, ax=overview, label=label)
    own, p = result.difference[channel, order], result.p[channel, order]
    if len(order) > 1:
        bands = _edges(result.freqs[order])
        _draw_difference(detail, own, p, times, bands, top)
        detail.set_ylabel("Frequency (Hz)")
    else:
        bands = np.array([-1.1, 1.1]) * top
        detail.plot(times, own[0], color=BLUE, linewidth=2)
        detail.fill_between(times, own[0], where=p[0] < LEVEL, facecolor=PALE, edgecolor=INK)
        detail.hlines([-needed, needed], *_edges(times)[[0, -1]], **_CHANCE)
        detail.set(xlabel="Time (s)", ylabel=label, ylim=bands, xlim=_edges(times)[[0, -1]])
    _hatch_cone(detail, result.inside_cone[order], times, bands)
    first, second = result.n_trials[:, channel]
    detail.set_title(
        f"{plain(result.ch_names[channel])}, the clearest difference: p = {result.p[peak]:.2g}\n"
        f"{first} against {second} trials; p < {LEVEL} needs ±{needed:.2f}",
        fontsize=10,
    )


def contrast_figure(results: Mapping[str, Contrast], events: tuple[str, str] = ("a", "b")) -> Any:
    """A row for each group. The second column shows the clearest channel."""
    from matplotlib.patches import Patch

    n_groups = min(len(results), _MOST_GROUPS)
    figure, axes = grid(n_groups, 2, 0.7 + 3.8 * n_groups)
    for row, (group, result) in zip(axes, results.items(), strict=False):
        _draw_contrast(row, result, group, plain(f"Consistency: {events[0]} − {events[1]}"))
    outline = f"p < {LEVEL}, corrected for all channels, frequencies and times"
    key = [Patch(label=outline, facecolor="none", edgecolor=INK), Patch(label=_CONE_LABEL, **_CONE)]
    figure.legend(handles=key, loc="outside upper right", ncols=2, frameon=False, labelcolor=INK)
    return figure
