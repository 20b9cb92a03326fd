"""The report of the sub-band study."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._subbands.dtcwt import dtcwt, dtcwt_bands
from .._subbands.features import subband_feature_names
from ..studies.detection import TREES
from ..studies.labelled import Signal
from ..studies.subbands import LOWPASS, SubbandStudy
from ..studies.tables import Table
from .figures import BLUE, CYCLE, INK, ORANGE, grid, plain, png
from .page import Cell, Page, number

_SECONDS = 3
_MOST_SAMPLES = 5
_WIDE = 100  # the ratio of values from which an axis is logarithmic
_LEADING = 5  # features in the first figure
_RHYTHMS = {
    "delta": (0, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 100),
}
_ORIGINS = {
    "bonn": "The Bonn epilepsy database (Andrzejak, Lehnertz, Mormann, Rieke, David and Elger, "
    "2001). A: healthy, eyes open. B: eyes closed. C: seizure-free, opposite hemisphere. "
    "D: seizure-free, epileptogenic zone. E: seizure.",
    "simulated": "All signals in this report are simulated, in the manner of the Bonn sets.",
    "user": "Each signal is labelled by the folder that holds it.",
}


def _box_plots(study: SubbandStudy, columns: Sequence[int]) -> bytes:
    classes, labels, names = study.data.classes, study.data.labels, subband_feature_names()
    is_wordy = max(map(len, classes)) > 2
    figure, axes = grid(len(columns) // 5, 5, 2.1 * len(columns) / 5 + 0.8 * is_wordy, sharex=True)
    for ax, column in zip(axes.flat, columns, strict=True):
        values = study.features[:, column]
        known = values[np.isfinite(values)]
        is_log = (known > 0).any() and known.max() > _WIDE * known[known > 0].min()
        is_log = is_log and not names[column].startswith("corr")
        is_shown = values > 0 if is_log else np.isfinite(values)
        boxes = ax.boxplot(
            [values[(labels == label) & is_shown] for label in classes],
            patch_artist=True,
            widths=0.6,
            manage_ticks=False,
            medianprops={"color": INK},
            flierprops={"markersize": 2},
        )
        for index, box in enumerate(boxes["boxes"]):
            box.set_facecolor(CYCLE[index % len(CYCLE)])
        if is_log:
            ax.set_yscale("log")
            ax.minorticks_off()  # they take most of the time to draw
        ax.set_xticks(
            range(1, len(classes) + 1),
            map(plain, classes),
            rotation=60 * is_wordy,
            ha="right" if is_wordy else "center",
        )
        ax.set_title(
            f"{names[column]}, p = {study.tables['anova'].rows[column]['p']:.2e}", fontsize=9
        )
    return png(figure)


def _excerpt(values: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """From the middle, away from where the periodic transform joins the two ends."""
    times = np.arange(len(values)) / rate
    shown = np.abs(times - times[-1] / 2) <= _SECONDS / 2
    return times[shown], values[shown]


def _coefficients(samples: list[Signal]) -> bytes:
    figure, axes = grid(3, len(samples), 5, sharex="col")
    for column, signal in zip(axes.T, samples, strict=True):
        finest = dtcwt(signal.samples).bands[0]
        rows = [(signal.samples, 1, INK), (finest.real, 2, BLUE), (finest.imag, 2, ORANGE)]
        for ax, (values, step, colour) in zip(column, rows, strict=True):
            ax.plot(*_excerpt(values, signal.sfreq / step), color=colour, linewidth=0.5)
        column[0].set_title(plain(signal.label), fontsize=10)
        column[-1].set_xlabel("Time (s)")
    for ax, name in zip(
        axes[:, 0], ("Signal (µV)", "m1, real tree", "m1, imaginary tree"), strict=True
    ):
        ax.set_ylabel(name, fontsize=9)
    return png(figure)


def rhythm_names(low: float, high: float) -> list[str]:
    """The rhythms that fill a quarter of a band, or that have a quarter of themselves in it."""
    return [
        name
        for name, (start, stop) in _RHYTHMS.items()
        if min(high, stop) - max(low, start) >= min(high - low, stop - start) / 4
    ]


def _band_title(band: int, sfreq: float) -> str:
    high = sfreq / 2 ** (band + 1)
    low = high / 2 * (band < 4)
    names = rhythm_names(low, high)
    span = " and ".join(names) if len(names) < 3 else f"{names[0]} to {names[-1]}"
    return f"{number(low)}–{number(high)} Hz" + f", {span}" * bool(names)


def _rhythms(samples: list[Signal]) -> bytes:
    figure, axes = grid(5, len(samples), 7, sharex="col")
    for column, signal in zip(axes.T, samples, strict=True):
        for band, (ax, rhythm) in enumerate(zip(column, dtcwt_bands(signal.samples), strict=True)):
            ax.plot(*_excerpt(rhythm, signal.sfreq), color=BLUE, linewidth=0.5)
            label = f"{plain(signal.label)}\n" * (band == 0)
            ax.set_title(label + _band_title(band, signal.sfreq), fontsize=8)
        column[-1].set_xlabel("Time (s)")
    figure.supylabel("µV", fontsize=10)
    return png(figure)


def _compared(study: SubbandStudy) -> Iterator[list[Any]]:
    for test in study.tables["anova"].rows:
        cells = []
        for row in study.tables["paper_comparison"].where(feature=test["feature"]).rows:
            error = abs(row["error_percent"])
            text = f"{row['mean']:.2e} ({row['paper']:.2e})"
            cells.append(Cell(text, "miss" if error > 5 else "near" if error > 1 else ""))
        yield [test["feature"], *cells, Cell(f"{test['p']:.2e} ({test['paper_p']:.2e})")]


def _add_means(page: Page, study: SubbandStudy) -> None:
    page.heading("Means and ANOVA")
    header = ["Feature", *study.data.classes, "p"]
    if "paper_comparison" in study.tables:
        page.text(
            "The paper's values are in brackets; it cuts its digits instead of rounding them. "
            "Yellow cells miss by more than 1%, and bold red ones by more than 5%."
        )
        page.table(header, _compared(study))
        return
    pairs = zip(study.tables["means"].cells(), study.tables["anova"].column("p"), strict=True)
    page.table(header, ([name, *(Cell(f"{x:.2e}") for x in (*xs, p))] for (name, *xs), p in pairs))


def _agreement(study: SubbandStudy) -> str:
    rows, tests = study.tables["paper_comparison"].rows, study.tables["anova"].rows
    errors = np.abs([row["error_percent"] for row in rows])
    worst = rows[errors.argmax()]
    n_close = sum(abs(t["p"] / t["paper_p"] - 1) <= 0.03 for t in tests)
    return (
        f"Of the paper's {len(errors)} means, {(errors <= 1).sum()} are met within 1%, and "
        f"{n_close} of its {len(tests)} p-values within 3%. The worst mean is off by "
        f"{errors.max():.1f}% ({worst['feature']}, set {worst['set']}). Means and tests follow "
        'the paper\'s own arithmetic (convention="paper"), and detection the default.'
    )


def _add_finding(page: Page, study: SubbandStudy) -> None:
    p = np.array(study.tables["anova"].column("p"))
    n_files = len({s.file for s in study.data.signals})
    if np.isnan(p).all():
        finding = f"{n_files} files are too few to test whether the labels differ."
    else:
        finding = (
            f"{(p < 0.05).sum()} of the {len(p)} features differ between labels at p < 0.05, and "
            f"{(p < 0.05 / len(p)).sum()} still do with Bonferroni's correction. The ANOVA counts "
            f"each of the {n_files} files once, by its mean, and takes them as independent."
        )
    if "detection" in study.tables:
        first = study.tables["detection"].rows[0]
        finding += f" Extra trees reach an accuracy of {first['accuracy']:.3f} ({first['task']})."
    page.text(finding)
    if "paper_comparison" in study.tables:
        page.text(_agreement(study))


def _add_detection(page: Page, scores: Table, confusion: Table, origin: str) -> None:
    page.heading("Detection")
    caveat = (
        "Bonn has no patient labels, so"
        if origin == "bonn"
        else "Unless each file is a new person,"
    )
    page.text(
        f"{TREES} extra trees on the 35 features, cross-validated by file. {caveat} one person's "
        "signals fall on both sides of a split, and these figures are optimistic. fasteeg is not a "
        "medical device."
    )
    for task in dict.fromkeys(scores.column("task")):
        rows = scores.where(task=task).rows
        page.text(
            f"{task.capitalize()}: accuracy {rows[0]['accuracy']:.3f} in {rows[0]['folds']} folds."
        )
        page.table(
            [
                "True class",
                *(f"Called {row['class']}" for row in rows),
                "Sensitivity",
                "Specificity",
            ],
            (
                [
                    r["class"],
                    *confusion.where(task=task, true=r["class"]).column("count"),
                    r["sensitivity"],
                    r["specificity"],
                ]
                for r in rows
            ),
        )


def subband_page(study: SubbandStudy) -> Page:
    data = study.data
    page = Page("Sub-band correlation" + " (simulated EEG)" * (data.origin == "simulated"))
    _add_finding(page, study)
    ranked = np.argsort(study.tables["anova"].column("p"), kind="stable").tolist()
    page.figure(_box_plots(study, ranked[:_LEADING]), "The features that differ most")
    page.text(
        f"The {_LEADING} features with the least p, over all signals. Logarithmic axes "
        "leave out values of zero or less."
    )
    page.heading("Signals and method")
    page.text(
        f"{len(data.signals)} signals with {len(data.classes)} labels. {_ORIGINS[data.origin]}"
    )
    page.text(
        f"After Das and Bhuiyan: each signal is low-passed at {LOWPASS:g} Hz and split into five "
        "bands by a dual-tree complex wavelet transform. The features are correlations between "
        "those bands, numbered from 1, the finest."
    )
    if "detection" in study.tables:
        _add_detection(page, study.tables["detection"], study.tables["confusion"], data.origin)
    page.heading("The other features")
    page.figure(_box_plots(study, sorted(ranked[_LEADING:])), "Box plots of the other features")
    samples = [study.as_analysed(data.first(label)) for label in data.classes[:_MOST_SAMPLES]]
    page.heading("Signals and their finest coefficients")
    page.text("The first signal of each label, before the low-pass. Each panel has its own scale.")
    page.figure(_coefficients(samples), "Sample signals and their first-level coefficients")
    page.heading("Rhythms")
    page.text("Each band of those signals, inverted alone. The five sum to the signal.")
    page.figure(_rhythms(samples), "The five reconstructed rhythms")
    _add_means(page, study)
    return page
