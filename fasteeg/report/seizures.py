"""The report of the seizure study."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._subbands.descriptors import SETTLING, WINDOW
from .._subbands.detector import CLASSIC, SUBBAND, TREES
from ..studies.event_scores import LEAST_HOURS
from ..studies.seizures import KINDS, Scored, SeizureStudy, events_at, judged_windows
from ..studies.tables import Table
from .detections import NO_DEVICE, draw_scores
from .figures import BLUE, GREY, ORANGE, grid, legend_above, plain, png
from .page import Cell, Page

_COLOURS = {SUBBAND: BLUE, CLASSIC: ORANGE}
_MOST_RECORDINGS, _MOST_NAMES = 6, 30
_HOURS_FOR_A_FIRM_RATE = 24
_COLUMNS = {  # heading and decimals
    "features": ("Features", None),
    "patient": ("Patient", None),
    "source": ("Source", None),
    "threshold": ("Threshold", 3),
    "seizures": ("Seizures", 0),
    "found": ("Found", 0),
    "false_alarms": ("False alarms", 0),
    "background_hours": ("Background (h)", 1),
    "false_alarms_per_day": ("False alarms a day", 1),
    "median_delay": ("Median delay (s)", 1),
    "roc_area": ("ROC area", 3),
    "window_specificity": ("Specificity on windows", 3),
}


def _fixed(value: Any, decimals: int | None) -> Any:
    if decimals is None:
        return value
    return Cell("–" if math.isnan(value) else f"{value:.{decimals}f}")


def _add_table(page: Page, table: Table) -> None:
    shown = {name: style for name, style in _COLUMNS.items() if name in table.rows[0]}
    page.table(
        [heading for heading, _ in shown.values()],
        ([_fixed(row[name], places) for name, (_, places) in shown.items()] for row in table.rows),
    )


def _areas(study: SeizureStudy) -> list[list[float]]:
    return [study.tables["patients"].where(features=kind).column("roc_area") for kind in KINDS]


def _has_rate(study: SeizureStudy) -> bool:
    return not math.isnan(study.tables["summary"].rows[0].get("false_alarms_per_day", math.nan))


def performance(row: dict[str, Any]) -> str:
    """A row of events, as the object of "finds"."""
    text = f"{row['found']} of {row['seizures']} seizures"
    if math.isnan(rate := row["false_alarms_per_day"]):
        return text
    return (
        f"{text} at {rate:.1f} false alarms a day (95% interval {row['per_day_low']:.1f} to "
        f"{row['per_day_high']:.1f})"
    )


def _caveat(study: SeizureStudy, hours: float) -> str:
    """Too little background comes first, because the figures that follow will look good."""
    if hours < LEAST_HOURS:
        return (
            "These recordings are too short to give a rate of false alarms: they hold "
            f"{60 * hours:.0f} minutes of background, and a detector that is always on would raise "
            f"only {events_at(study.scored, SUBBAND, 0).false_alarms}. Add hours without seizures. "
        )
    rough = f"With only {hours:.1f} hours of background, the rate of false alarms is rough. "
    return rough * (hours < _HOURS_FOR_A_FIRM_RATE)


def finding(study: SeizureStudy) -> str:
    ours, classic = study.tables["summary"].rows
    unseen = f"{'simulated ' * study.is_simulated}{study.hold_out}s that it had not seen"
    areas = (
        f"ROC area on windows is {ours['roc_area']:.3f} with the sub-band features, and "
        f"{classic['roc_area']:.3f} without."
    )
    if "found" not in ours:
        return f"False alarms were not counted. In {unseen}, the detector's {areas}"
    text = _caveat(study, ours["background_hours"])
    text += f"In {unseen}, the detector finds {performance(ours)}. "
    rows = study.tables["thresholds"].where(features=SUBBAND).rows
    half = [row for row in rows if 2 * row["found"] >= row["seizures"]]
    if _has_rate(study) and half and half[-1]["false_alarms"] != ours["false_alarms"]:
        text += f"At a threshold of {half[-1]['threshold']:g}, it finds {performance(half[-1])}. "
    real = " Real EEG is harder: expect tens of false alarms a day, as docs/seizures.md measures."
    return f"{text}Its {areas}{real * study.is_simulated}"


def _comparison(study: SeizureStudy) -> str:
    """Patients are the independent units, so the interval is over them."""
    from scipy.special import stdtrit

    ours, classic = _areas(study)
    gains = np.subtract(ours, classic)
    gains = gains[~np.isnan(gains)]
    if len(gains) < 2:
        return "Too few patients have a ROC area to compare the two kinds of features."
    mean = gains.mean()
    margin = stdtrit(len(gains) - 1, 0.975) * gains.std(ddof=1) / math.sqrt(len(gains))
    verdict = "as well, as far as these patients can tell"
    if abs(mean) > margin:
        verdict = "worse here" if mean > 0 else "better here"
    return (
        f"The classic features do {verdict}: within a patient, the sub-band features' ROC area "
        f"differs from theirs by {mean:+.3f} on average (95% interval {mean - margin:+.3f} to "
        f"{mean + margin:+.3f}, over {len(gains)} patients)."
    )


def _trade_off(study: SeizureStudy) -> bytes:
    figure, ((ax,),) = grid(1, 1, 4.2)
    for kind in reversed(KINDS):
        table, colour = study.tables["thresholds"].where(features=kind), _COLOURS[kind]
        rates, shares = table.column("false_alarms_per_day"), table.column("sensitivity")
        ax.plot(rates, shares, "o-", color=colour, markersize=4, label=f"{kind} features")
    bars = {"color": BLUE, "alpha": 0.3, "linewidth": 1}
    ax.hlines(shares, table.column("per_day_low"), table.column("per_day_high"), **bars)
    ax.vlines(rates, table.column("sensitivity_low"), table.column("sensitivity_high"), **bars)
    labels = {
        (x, y): level for x, y, level in zip(rates, shares, table.column("threshold"), strict=True)
    }
    for point, level in labels.items():
        ax.annotate(f"{level:g}", point, (4, -10), textcoords="offset points", fontsize=8)
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="False alarms a day", ylabel="Share of seizures found", ylim=(0, 1.03))
    ax.set_xlim(left=-0.15)
    ax.set_title("Each point is a threshold, and bars are 95% intervals", loc="left", fontsize=9)
    legend_above(figure, ax)
    return png(figure)


def _roc_curves(study: SeizureStudy) -> bytes:
    from sklearn.metrics import roc_curve

    figure, ((curves, patients),) = grid(1, 2, 3.8, width_ratios=[1, 2])
    has_area = ~np.isnan(_areas(study)[0])
    names = np.array(study.tables["patients"].where(features=SUBBAND).column("patient"))[has_area]
    curves.plot([0, 1], [0, 1], color=GREY, linewidth=0.7, linestyle=":")
    for kind, areas, marker in zip(KINDS, _areas(study), "ox", strict=True):
        labels, scores = judged_windows(study.scored, kind)
        if 0 < labels.sum() < len(labels):
            curves.plot(*roc_curve(labels, scores)[:2], color=_COLOURS[kind])
        patients.plot(
            np.compress(has_area, areas), marker, color=_COLOURS[kind], label=f"{kind} features"
        )
    curves.set(
        xlabel="Share of other windows called seizure", ylabel="Share of seizure windows found"
    )
    patients.set(ylabel="ROC area", xlabel="Patient", xticks=[])
    patients.set_ylim(min(patients.get_ylim()[0], 0.9), 1.005)
    if len(names) <= _MOST_NAMES:
        patients.set_xticks(range(len(names)), map(plain, names), rotation=45, ha="right")
    legend_above(figure, patients)
    return png(figure)


def _examples(scored: Sequence[Scored]) -> list[Scored]:
    """The first recording with a seizure of each of the first patients."""
    firsts: dict[str, Scored] = {}
    for each in scored:
        if len(each.recording.seizures):
            firsts.setdefault(each.recording.patient, each)
    return list(firsts.values())[:_MOST_RECORDINGS]


def _over_time(study: SeizureStudy) -> bytes:
    shown = _examples(study.scored)
    figure, axes = grid(len(shown), 1, 0.5 + 1.25 * len(shown))
    for (ax,), each in zip(axes, shown, strict=True):
        lines = {f"{k} features": (each.scores[k], _COLOURS[k]) for k in reversed(KINDS)}
        draw_scores(ax, lines, each.recording.seizures, study.threshold)
        ax.set_title(plain(each.recording.file), loc="left", fontsize=9)
    legend_above(figure, axes[0, 0])
    return png(figure)


def _add_limits(page: Page, study: SeizureStudy) -> None:
    table = study.tables["recordings"]
    seconds, ictal = (sum(table.column(name)) for name in ("seconds", "seizure_seconds"))
    page.heading("What this cannot show")
    if study.is_simulated:
        page.text("All recordings here are simulated. They show how the study works, and no more.")
    page.text(
        f"The evidence is {len(table.rows)} recordings from {len(set(table.column('source')))} "
        f"source(s), {seconds / 3600:.1f} hours in all, of which {ictal / seconds:.1%} is seizure. "
        "Whole days, with their sleep, meals and loose electrodes, may raise more false alarms."
    )
    if study.hold_out == "patient":
        page.text(
            "The detector had seen other patients of each source, and can learn to recognise a "
            "source. With seizures from two or more, --hold-out source is the harder test."
        )
    page.text(
        "It says nothing of other hospitals, montages or kinds of seizure, nor of seizures that "
        "nobody marked. A score depends on the next few seconds, so the delay is that of a mark in "
        f"a finished recording; a live alarm would come later. {NO_DEVICE}"
    )


def _add_method(page: Page, study: SeizureStudy) -> None:
    page.heading("Method")
    page.text(
        f"Each channel's window of {WINDOW:g} s has the classic features: band powers less the "
        "channel's recent background, and the shape of its spectrum. The sub-band features add the "
        f"paper's 35 to those. {TREES} extra trees and a logistic regression learn from all other "
        f"{study.hold_out}s. ROC areas leave out each recording's first {SETTLING:g} s, which are "
        "their own background."
    )
    page.text(
        f"A detection is a score of {study.threshold:g} or more for two windows. timescoring "
        "takes it as true from 30 s before a seizure to 60 s after, joins events less than 90 s "
        "apart, and splits those longer than 5 minutes. The rate divides all false alarms by the "
        "background: the time from 150 s after a seizure to 120 s before the next. Intervals are "
        "exact binomial and Poisson ones, widened to cover a bootstrap over the patients."
    )


def seizure_page(study: SeizureStudy) -> Page:
    page = Page("Seizure detection" + " (simulated EEG)" * study.is_simulated)
    if not study.scored:
        page.text("Nothing was scored, because scikit-learn is not installed.")
        return page
    page.text(finding(study))
    page.text(_comparison(study))
    if _has_rate(study):
        page.figure(_trade_off(study), "Seizures found against false alarms a day")
    page.figure(_roc_curves(study), "ROC curves, and the ROC area of each patient")
    _add_table(page, study.tables["summary"])
    if "sources" in study.tables:
        page.heading("Each source")
        _add_table(page, study.tables["sources"])
    _add_limits(page, study)
    page.heading("Scores over time")
    page.text("The first recording with a seizure of some patients. Marked seizures are shaded.")
    page.figure(_over_time(study), "Scores over time, with the marked seizures")
    _add_method(page, study)
    if "thresholds" in study.tables:
        page.heading("Other thresholds")
        page.text("A threshold chosen from this table will look better here than on new patients.")
        _add_table(page, study.tables["thresholds"])
    page.heading("Each patient")
    _add_table(page, study.tables["patients"])
    return page
