"""The `plot` methods of the results: the reports' figures, in pyplot's care."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core.arrays import Array, mean_of_present
from .._core.errors import InputError, require
from .._core.imputation import Imputation
from .._core.inputs import unwrap
from .._core.recording import Recording
from .._phase.connectivity import Connectivity
from .._phase.contrast import Contrast
from .._phase.statistics import PhaseStatistics
from .._trials.repair import Repair
from . import repair as repair_report
from .connectivity import connectivity_figure
from .figures import MAKER
from .signals import traces
from .stability import contrast_figure, stability_figure
from .trials import imputation_figure


def in_pyplot(draw: Callable[..., Any], *args: Any) -> Any:
    """So that a notebook or `plt.show()` shows the figure."""
    token = MAKER.set(require("matplotlib.pyplot", extra="plot", purpose="plot").figure)
    try:
        return draw(*args)
    finally:
        MAKER.reset(token)


def _names(names: Sequence[str] | None, count: int) -> list[str]:
    return list(map(str, names or range(count)))


def _in_samples(figure: Any, is_unknown: bool) -> Any:
    """Without a rate, times count samples, and frequencies cycles per sample."""
    for ax in figure.axes if is_unknown else ():
        ax.set_xlabel(ax.get_xlabel().replace("Time (s)", "Sample"))
        ax.set_ylabel(ax.get_ylabel().replace("Hz", "cycles per sample"))
        ax.title.set_text(ax.get_title().replace("Hz", "cycles per sample"))
    return figure


def recording(result: Recording, start: float, duration: float) -> Any:
    return traces(result, start, duration)


def imputation(result: Imputation) -> Any:
    (n_trials, n_channels, n_times), usable = result.data.shape, result.usable
    own = mean_of_present(np.where(result.missing[..., None], np.nan, result.data))
    figure = imputation_figure(
        "",
        _names(result.ch_names, n_channels),
        np.arange(n_times) if result.times is None else result.times,
        np.arange(n_trials),
        n_trials,
        result.missing,
        usable,
        np.array([own, mean_of_present(result.data[usable])]),
        "without the gaps",
    )
    return _in_samples(figure, result.times is None)


def _excerpts(details: Repair, pair: Sequence[Array]) -> list[repair_report.Excerpt]:
    before, after = pair
    if before.shape != after.shape or before.shape[-2] != details.change.shape[1]:
        raise InputError("before and after must be what repair was given, and what it returned")
    rate = details.sfreq or 1
    if before.ndim == 3:
        times, trials = np.arange(before.shape[2]) / rate, np.arange(len(before))
        return repair_report.trial_excerpts(details, trials, times, before, after)
    spans = details.spans[repair_report.most_changed(details, 4)]
    return [
        repair_report.Excerpt(
            f"At {a / rate:.1f} s", np.arange(a, b) / rate, before[:, a:b], after[:, a:b]
        )
        for a, b in spans
    ]


def repair(details: Repair, before: Any, after: Any) -> Any:
    if (before is None) != (after is None):
        raise InputError("pass both before and after, or neither")
    pair = [unwrap(x, keep_lazy=False).array for x in (before, after) if x is not None]
    starts, names = details.spans[:, 0], _names(details.ch_names, details.change.shape[1])
    label, places = "Trial", np.arange(len(starts), dtype=float)
    if starts.any():
        label, places = "Time (s)", starts / (details.sfreq or 1)
    excerpts = _excerpts(details, pair) if pair else []
    figure = repair_report.repair_figure("", names, details, label, places, excerpts)
    return _in_samples(figure, details.sfreq is None)


def stability(details: PhaseStatistics) -> Any:
    if details.values is None or details.values.ndim != 3:
        raise InputError(
            "these details are of a moving WPS or of an earlier fasteeg; for a figure, call "
            "wps(..., return_details=True) without moving"
        )
    n_channels, _, n_times = details.values.shape
    times = np.arange(n_times) if details.times is None else details.times
    figure = stability_figure([details], [""], _names(details.ch_names, n_channels), times)
    return _in_samples(figure, details.sfreq is None)


def contrast(result: Contrast) -> Any:
    return _in_samples(contrast_figure({"": result}), result.sfreq is None)


def connectivity(result: Connectivity) -> Any:
    return connectivity_figure({"": result})
