"""The comparison of remedies for simulated artefacts, as a section of a page."""

import numpy as np

from ..studies.artefacts import Comparison
from ..studies.spoiling import SHARE
from .figures import BLUE, GREEN, GREY, INK, RED, grid, legend_above, plain, png
from .page import Cell, Page

_COLOURS = {"nothing": GREY, "similarity": BLUE, "regression": GREEN, "ICA": RED, "repair": INK}
_ERRORS = {
    "nrmse_spoiled": "Spoiled trials",
    "nrmse_others": "Other trials",
    "nrmse_average": "Average",
}


def _distinct(result: Comparison, column: str) -> list[str]:
    return list(dict.fromkeys(result.table.column(column)))


def _bars(result: Comparison) -> bytes:
    kinds, methods = _distinct(result, "artefact"), _distinct(result, "method")
    figure, axes = grid(1, len(_ERRORS), 4, sharey=True)
    height = 0.8 / len(methods)
    for ax, (column, title) in zip(axes[0], _ERRORS.items(), strict=True):
        for place, method in enumerate(methods):
            rows = np.arange(len(kinds)) + (place + 0.5) * height - 0.4
            errors = result.table.where(method=method).column(column)
            ax.barh(rows, errors, height, color=_COLOURS[method], label=method)
        ax.set_title(title, fontsize=10)
        ax.set_xlabel("NRMSE")
    axes[0, 0].set_yticks(range(len(kinds)), kinds, fontsize=9)
    axes[0, 0].invert_yaxis()
    legend_above(figure, axes[0, 0])
    return png(figure)


def _trial(result: Comparison) -> bytes:
    true, methods = result.example["true"], _distinct(result, "method")
    figure, axes = grid(1, len(methods), 2.6, sharey=True)
    for ax, method in zip(axes[0], methods, strict=True):
        ax.plot(result.times, (result.example[method] - true).T, color=_COLOURS[method], lw=0.7)
        ax.axhline(0, color=INK, linewidth=0.5)
        ax.set_title(plain(method), fontsize=10)
        ax.set_xlabel("Time (s)")
    axes[0, 0].set_ylabel("Error (µV)")
    return png(figure)


def _finding(result: Comparison) -> str:
    wins: dict[str, list[str]] = {}
    for kind in _distinct(result, "artefact"):
        best = min(result.table.where(artefact=kind).rows, key=lambda row: row["nrmse_spoiled"])
        wins.setdefault(best["method"], []).append(kind)
    leaders = "; ".join(f"{method} for {', '.join(kinds)}" for method, kinds in wins.items())
    return f"The least error in the spoiled trials comes from {leaders}."


def add_comparison(page: Page, result: Comparison) -> None:
    page.heading("Artefacts instead of hidden channels")
    page.text(_finding(result))
    page.figure(_bars(result), "Errors by artefact and method")
    page.text(
        f"Simulated artefacts are added once to {SHARE:.0%} of the {result.n_trials} quietest "
        f"trials of one group, {result.group}. Similarity and regression fill the channels that "
        "pass ±100 µV, so a blink stays in the rest. MNE's ICA drops the one component most like "
        "the frontmost channel, which suits blinks alone. NRMSE is the error's norm over the "
        "truth's, so removing a trial's own small artefacts counts as error. "
        f"{' '.join(result.notes)}"
    )
    page.figure(_trial(result), "What is left of a blink and two pops, in every channel")
    page.table(
        ["Artefact", "Method", *_ERRORS.values()],
        (
            [row["artefact"], row["method"], *(Cell(f"{row[name]:.3f}") for name in _ERRORS)]
            for row in result.table.rows
        ),
    )
