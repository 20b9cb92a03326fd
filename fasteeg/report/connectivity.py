"""A matrix of connectivity for each group of trials and each frequency."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._phase.connectivity import Connectivity
from .figures import PALE, WIDTH, grid, plain

_MOST_COLUMNS, _MOST_MATRICES = 3, 60
_MOST_NAMES = 32


def _draw_matrix(ax: Any, matrix: np.ndarray, names: list[str], shade: dict[str, Any]) -> Any:
    places = range(0, len(names), -(-len(names) // _MOST_NAMES))
    labels, size = [plain(names[i]) for i in places], 6 if len(places) > 20 else 8
    image = ax.imshow(matrix, **shade)
    ax.set_xticks(places, labels, rotation=90, fontsize=size)
    ax.set_yticks(places, labels, fontsize=size)
    ax.set_facecolor(PALE)
    return image


def connectivity_figure(results: Mapping[str, Connectivity]) -> Any:
    """The results are by group, and share their pairs and frequencies. All have one scale."""
    first = next(iter(results.values()))
    used, panels = np.unique(first.pairs), {}
    for group, result in results.items():
        means = replace(result, values=result.mean(), over="trials").dense()[np.ix_(used, used)]
        means[range(len(used)), range(len(used))] = np.nan
        for i, freq in enumerate(result.freqs):
            title = f"{plain(group)}\n{freq:.3g} Hz, {result.n_trials.max()} trials".strip()
            panels[title] = means[..., i]
    shown = list(panels.items())[:_MOST_MATRICES]
    values = np.nan_to_num([matrix for _, matrix in shown])
    top = float(np.abs(values).max()) or 1
    shade = {"cmap": "magma", "vmin": min(values.min(), 0), "vmax": top}
    if first.method == "imcoh":
        shade = {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
    columns = min(len(first.freqs) if len(first.freqs) > 1 else len(shown), _MOST_COLUMNS)
    rows = -(-len(shown) // columns)
    figure, axes = grid(rows, columns, 1.1 + rows * min(WIDTH / columns + 0.2, 6))
    for ax, (title, matrix) in zip(axes.flat, shown, strict=False):
        image = _draw_matrix(ax, matrix, [first.ch_names[i] for i in used], shade)
        ax.set_title(title, fontsize=9)
    for ax in axes.flat[len(shown) :]:
        ax.set_visible(False)
    mean = "over the trials" if first.over == "time" else "over time, away from the epoch's ends"
    lead = "; positive where the row leads" * (first.method == "imcoh")
    rest = f" (the first {len(shown)} of {len(panels)} matrices)" * (len(shown) < len(panels))
    methods = " and ".join(dict.fromkeys(result.method for result in results.values()))
    label = f"{methods} over {first.over}, averaged {mean}{lead}{rest}"
    figure.colorbar(image, ax=axes[0], location="top", shrink=0.5, aspect=40, label=label)
    return figure
