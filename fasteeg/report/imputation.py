"""The report of the imputation study."""

from typing import Any

import numpy as np

from ..studies.artefacts import Comparison
from ..studies.imputation import TRIAL_SHARE, ImputationStudy
from ..studies.imputation_group import LEFT_OUT, RATE, Example
from ..studies.imputation_tables import ALPHA, PAPER_CASES
from ..studies.tables import Table
from .artefacts import add_comparison
from .figures import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, grid, legend_above, plain, png
from .page import Cell, Page, number
from .tour import add_contrast

_COLOURS = {
    "true": INK,
    "similarity": BLUE,
    "mean": ORANGE,
    "regression": GREEN,
    "spline": PURPLE,
    LEFT_OUT: GREY,
}
_MARKERS = {"similarity": "o", "mean": "s", "regression": "^", "spline": "x", LEFT_OUT: "d"}
_SCORES = {"nrmse": "NRMSE", "correlation": "Correlation", "wps_drift": "WPS drift"}
_LEAST_P = 1e-12


def _curves(example: Example) -> bytes:
    figure, axes = grid(2, 2, 6.5)
    trial, (single, average, plain_wps, moving) = example.hidden.argmax(), axes.flat
    for name, epochs in example.epochs.items():
        style = {
            "color": _COLOURS[name],
            "linewidth": 2.5 if name == "true" else 1.1,
            "label": name,
        }
        single.plot(example.times, epochs[trial], **style)
        average.plot(example.times, epochs.mean(axis=0), **style)
        plain_wps.plot(example.times, example.moving_wps[name][-1], **style)
        moving.plot(np.arange(1, len(epochs) + 1), example.moving_wps[name].mean(axis=1), **style)
    single.set(
        title=f"One hidden trial of {plain(example.channel)}", xlabel="Time (s)", ylabel="µV"
    )
    average.set(title="Grand average", xlabel="Time (s)", ylabel="µV")
    plain_wps.set(title="Wavelet phase stability", xlabel="Time (s)", ylabel="WPS")
    moving.set(title="Moving WPS, averaged over time", xlabel="Trials so far", ylabel="WPS")
    legend_above(figure, single)
    return png(figure)


def _p_values(cases: Table, methods: list[str]) -> bytes:
    figure, axes = grid(2, 1, 5.5, sharex=True)
    for ax, (kind, title) in zip(
        axes.flat, {"amplitude": "Grand average", "wps": "WPS"}.items(), strict=True
    ):
        for method in methods:
            p = np.maximum([row.get(f"p_{kind}_{method}", np.nan) for row in cases.rows], _LEAST_P)
            ax.plot(
                np.arange(1, len(p) + 1),
                p,
                _MARKERS[method],
                color=_COLOURS[method],
                markersize=5,
                label=method,
            )
        ax.axhline(ALPHA, color=INK, linestyle="--", linewidth=1, label=f"p = {ALPHA}")
        ax.set(yscale="log", title=f"{title}: true against imputed", ylabel="p")
    axes[-1, 0].set_xlabel("Case")
    legend_above(figure, axes[0, 0])
    return png(figure)


def _draw_methods(ax: Any, table: Table, factor: str, score: str) -> None:
    """A line for each method over a share, with its interval."""
    for method in dict.fromkeys(table.column("method")):
        own, colour = table.where(method=method), _COLOURS[method]
        shares, means, margins = (np.array(own.column(c)) for c in (factor, score, f"{score}_ci"))
        style = {"marker": _MARKERS[method], "markersize": 4, "color": colour, "label": method}
        ax.plot(100 * shares, means, **style)
        ax.fill_between(
            100 * shares, means - margins, means + margins, color=colour, alpha=0.15, linewidth=0
        )


def _sweep(sweep: Table) -> bytes:
    figure, axes = grid(1, 3, 3.6)
    for ax, (score, title) in zip(axes.flat, _SCORES.items(), strict=True):
        _draw_methods(ax, sweep, "rate", score)
        ax.set(
            title=title,
            xlabel="Channels hidden (%)",
            ylim=(0, 1.02 if score == "correlation" else None),
        )
    legend_above(figure, axes[0, 0])
    return png(figure)


def _add_one_channel(page: Page, table: Table) -> None:
    worst = {row["method"]: row for row in table.where(share=max(table.column("share"))).rows}
    page.heading("One channel missing in many trials")
    page.text(
        f"With one channel hidden in {worst[LEFT_OUT]['share']:.0%} of the trials, its true WPS of "
        f"{worst[LEFT_OUT]['true_wps']:.2f} comes out at {worst['similarity']['wps']:.2f} with "
        f"similarity, {worst[LEFT_OUT]['wps']:.2f} with those trials left out and "
        f"{worst['regression']['wps']:.2f} with regression. Fewer trials raise the chance level, "
        "and copies of a few donors raise it further. At least two trials stay complete."
    )
    figure, axes = grid(1, 1, 3.6)
    _draw_methods(axes[0, 0], table, "share", "wps_change")
    axes[0, 0].axhline(0, color=INK, linewidth=0.8)
    axes[0, 0].set(xlabel="Trials that lack the channel (%)", ylabel="WPS less the true WPS")
    legend_above(figure, axes[0, 0])
    page.figure(png(figure), "The error of one channel's WPS")


def _add_summary(page: Page, summary: Table) -> None:
    page.heading("Result")
    page.text(
        "NRMSE is the error's norm over the truth's. WPS drift is the absolute time mean of the "
        "change in phase stability, averaged over channels. The ± are 95% intervals over the masks."
    )
    page.table(
        ["Method", *_SCORES.values(), "Paper's WPS drift"],
        (
            [
                row["method"],
                *(Cell(f"{number(row[s])} ± {number(row[f'{s}_ci'], 2)}") for s in _SCORES),
                row.get("paper_wps_drift", ""),
            ]
            for row in summary.rows
        ),
    )
    page.text(
        "A case is one channel under one mask. The counts are of cases, with the paper's in "
        f"brackets, out of its {PAPER_CASES}. A win is a smaller WPS difference than mean "
        "substitution's; for the mean, than similarity's."
    )
    counts = {
        "wins": "Wins",
        "best": "Best of all",
        "amplitude_ns": "Average not significantly changed",
        "wps_ns": "WPS not significantly changed",
    }

    def count(row: dict, name: str) -> Cell:
        theirs = f" ({row[f'paper_{name}'] / PAPER_CASES:.0%})" if f"paper_{name}" in row else ""
        return Cell(f"{row[name]} = {row[name] / row['cases']:.0%}{theirs}")

    page.table(
        ["Method", "Cases", *counts.values()],
        ([row["method"], row["cases"], *(count(row, n) for n in counts)] for row in summary.rows),
    )
    page.text(
        "With scattered gaps, a similar trial keeps phase statistics, which the mean inflates, but "
        "does not recover the lost waveform. Regression and the spline recover as much of it as "
        "the other channels share, but they mix those, which raises connectivity measures."
    )


def _finding(summary: Table) -> str:
    rows = {row["method"]: row for row in summary.rows}
    best = min(summary.rows, key=lambda row: row["nrmse"])
    donor = rows["similarity"]
    mean = rows["mean"]
    return (
        f"With {RATE:.0%} of a trial's channels hidden, a similar trial shifts phase stability by "
        f"{number(donor['wps_drift'], 2)} and the mean by {number(mean['wps_drift'], 2)}. The "
        f"waveform is recovered best by {best['method']}, with an error of {best['nrmse']:.2f} of "
        f"its size, against {donor['nrmse']:.2f} for a similar trial."
    )


def imputation_page(study: ImputationStudy, artefacts: Comparison | None = None) -> Page:
    page = Page("Imputation and phase stability" + " (simulated EEG)" * study.is_simulated)
    page.text(_finding(study.tables["summary"]))
    page.figure(_sweep(study.tables["sweep"]), "Scores over missing rates")
    page.text(
        "In the figure, the rule that a trial may lack only a fifth of its channels is lifted, and "
        "at least one is hidden. Bands are 95% intervals."
    )
    page.text(
        f"After Liew, Choo and Low: {RATE:.0%} of the channels are hidden in {TRIAL_SHARE:.0%} of "
        "each group's complete trials, filled in, and compared with the truth, "
        f"under {study.masks} "
        "random masks. WPS uses the cgau4 wavelet at 6.9 Hz."
        + " All signals in this report are simulated."
        * study.is_simulated
    )
    methods = study.tables["summary"].column("method")
    cases = Table(study.tables["cases"].rows[:PAPER_CASES])
    _add_summary(page, study.tables["summary"])
    if artefacts:
        add_comparison(page, artefacts)
    _add_one_channel(page, study.tables["one_channel"])
    if example := study.example:
        page.heading("An example")
        page.text(
            f"{example.channel} of {example.group}, "
            f"hidden in {example.hidden.sum()} of {len(example.hidden)} trials."
        )
        page.figure(_curves(example), "A trial, the grand average, WPS and moving WPS")
    if study.contrast:
        unfilled = "Rejected channels are not filled, as that could pass for a difference."
        add_contrast(page, study.contrast, unfilled)
    page.heading("Paired t-tests")
    page.text(
        f"The first {len(cases.rows)} cases. Neighbouring samples are not independent, so these "
        f"p-values only describe. Those below {_LEAST_P:g} are drawn at that level."
    )
    page.figure(_p_values(cases, methods), "p-values against 0.05")
    page.heading("WPS differences")
    page.table(
        ["Case", "Channel", *methods],
        (
            [
                i,
                row["channel"],
                *(Cell(f"{row.get(f'wps_difference_{m}', np.nan):.4f}") for m in methods),
            ]
            for i, row in enumerate(cases.rows, 1)
        ),
    )
    page.heading("Groups")
    page.table(
        ["Group", "Complete trials", "Channels", "Samples"], (row.values() for row in study.groups)
    )
    return page
