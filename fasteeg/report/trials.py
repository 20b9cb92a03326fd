"""What imputation did to one file."""

from typing import Any

import numpy as np

from .._core.arrays import Array
from .figures import BLUE, GREY, PALE, RED, grid, plain

_MAP_KEY = {
    "kept": PALE,
    "rejected and filled": BLUE,
    "rejected, trial not usable": RED,
    "trial not used": GREY,
}
_MOST_NAMES = 40


def name_rows(ax: Any, ch_names: list[str]) -> None:
    rows = range(0, len(ch_names), 1 + len(ch_names) // _MOST_NAMES)
    ax.set_yticks(rows, [plain(ch_names[row]) for row in rows], fontsize=7)


def imputation_figure(
    title: str,
    ch_names: list[str],
    times: Array,
    cut: Array,
    n_events: int,
    missing: Array,
    usable: Array,
    averages: Array,
    first: str = "as recorded",
) -> Any:
    """`averages` is (before and after, channel, time); `cut` places the epochs among the events."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    figure, axes = grid(2, 3, 7.5, height_ratios=[3, 2])
    for ax in axes[0]:
        ax.remove()
    top = figure.add_subplot(axes[0, 0].get_gridspec()[0, :])
    states = np.full((n_events, len(ch_names)), 3)
    states[cut] = np.where(usable[:, None], missing, 3 - missing)
    top.imshow(
        states.T,
        aspect="auto",
        cmap=ListedColormap(list(_MAP_KEY.values())),
        vmin=-0.5,
        vmax=3.5,
        interpolation="nearest",
    )
    top.set_title(plain(title), loc="left")
    top.set_xlabel("Trial")
    name_rows(top, ch_names)
    key = [Patch(color=colour, label=label) for label, colour in _MAP_KEY.items()]
    figure.legend(handles=key, loc="outside upper right", ncols=len(key), frameon=False)

    before, after, worst = axes[1]
    for ax, average, name, colour in [
        (before, averages[0], first, GREY),
        (after, averages[1], "after imputation", BLUE),
    ]:
        ax.plot(times, average.T, color=colour, linewidth=0.6)
        ax.set_title(f"Average {name}, all channels", fontsize=10)
    after.sharey(before)
    channel = missing.sum(axis=0).argmax()
    worst.plot(times, averages[0, channel], color=GREY, label=first)
    worst.plot(times, averages[1, channel], color=BLUE, label="after imputation")
    worst.set_title(
        f"{plain(ch_names[channel])}, rejected in {missing[:, channel].sum()} trials", fontsize=10
    )
    worst.legend(frameon=False, fontsize=8)
    for ax in axes[1]:
        ax.set(xlabel="Time (s)", ylabel="µV")
    return figure
