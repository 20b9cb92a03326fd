"""Measure `fasteeg detect`: its false alarms in unseen sources, or its time for a day. Needs POSIX.

python -m benchmarks.seizures alarms|day [--against CHECKOUT] [--rounds N] [--hours H]

FASTEEG_TEST_DATA names the folder with chbmit.zip, siena.zip and background.zip.
"""

import argparse
import csv
import re
import statistics
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from . import data
from .processes import Command, Cost, run
from .timing import markdown

_ARCHIVES = ("chbmit", "siena", "background")
# No choice of features, models or constants was made on these subjects. Keep it so.
_SET_ASIDE = re.compile(r"sub-(03|08|11|19|24|PN06|PN13|SC404|muse(2[1-9]|30)|rest(09|1[0-2]))_")
_SFREQ, _N_CHANNELS = 256, 23


class Judged(NamedTuple):
    name: str
    seconds: float
    seizures: list[tuple[float, float]]
    detections: list[tuple[float, float, float]]  # start, stop and confidence


def _detect(checkout: Path, *args: object) -> Cost:
    # -P keeps the working folder's own fasteeg off the path.
    line = ["-P", "-m", "fasteeg", "detect", "--no-plot", "--workers", 1, *args]
    return run(Command(line, cores=1), PYTHONPATH=f"{checkout}:{checkout / 'kernels'}")


def _unpack_by_source(folder: Path) -> list[Path]:
    """The volunteers come from three sources, which their subjects' names tell apart."""
    for archive in _ARCHIVES:
        with zipfile.ZipFile(data.REAL / f"{archive}.zip") as packed:
            for member in packed.namelist():
                if match := re.match(r"sub-([A-Za-z]*)", member):
                    source = match[1] if archive == "background" else archive
                    packed.extract(member, folder / source)
    return sorted(folder.iterdir())


def _seizure_rows(table: Path) -> list[tuple[float, float, float]]:
    lines = table.read_text("utf-8").splitlines() if table.exists() else []
    rows = (row for row in csv.DictReader(lines, delimiter="\t") if row["eventType"] == "sz")
    return [
        (
            start := float(row["onset"]),
            start + float(row["duration"]),
            float(row.get("confidence", 1)),
        )
        for row in rows
    ]


def _hold_out_each(checkout: Path, sources: list[Path], out: Path) -> list[Judged]:
    judged = []
    for source in sources:
        others = [word for each in sources if each != source for word in ("--train", each)]
        _detect(checkout, source, *others, "-o", out / source.name)
        for edf in source.rglob("*.edf"):
            marks = _seizure_rows(edf.with_name(edf.name.replace("_eeg.edf", "_events.tsv")))
            (table,) = (out / source.name).rglob(f"{edf.stem}_events.tsv")
            seizures = [(start, stop) for start, stop, _ in marks]
            judged.append(
                Judged(edf.name, edfio.read_edf(edf).duration, seizures, _seizure_rows(table))
            )
    return judged


def _count(judged: list[Judged], least: float) -> tuple[int, int, int]:
    """Seizures found, seizures and false alarms, of the detections with that confidence."""
    counts = np.zeros(3, int)
    for _, seconds, seizures, detections in judged:
        alarms = [(start, stop) for start, stop, confidence in detections if confidence >= least]
        score = EventScoring(*(Annotation(x, 1, round(seconds)) for x in (seizures, alarms)))
        counts += score.tp, score.refTrue, score.fp
    return tuple(counts.tolist())


def _accuracy(judged: list[Judged]) -> list[str]:
    hours = sum(each.seconds for each in judged if not each.seizures) / 3600
    levels = sorted({found[2] for each in judged if each.seizures for found in each.detections})
    at_levels = (_count(judged, level) for level in reversed(levels))
    half = next((counts for counts in at_levels if 2 * counts[0] >= counts[1]), None)

    def cell(found: int, seizures: int, false_alarms: int) -> str:
        return f"{found} of {seizures}, at {24 * false_alarms / hours:.1f} a day ({false_alarms})"

    return [f"{hours:.1f}", cell(*_count(judged, 0)), cell(*half) if half else "finds fewer"]


def alarms(checkouts: list[Path], folder: Path) -> str:
    sources, rows = _unpack_by_source(folder / "in"), []
    for number, checkout in enumerate(checkouts):
        judged = _hold_out_each(checkout, sources, folder / f"out{number}")
        aside = [each for each in judged if _SET_ASIDE.match(each.name)]
        rows += [
            [checkout.name, "set aside", *_accuracy(aside)],
            [checkout.name, "all", *_accuracy(judged)],
        ]
    header = ["Checkout", "Subjects", "Background (h)", "Default threshold", "Half the seizures"]
    return markdown(header, rows)


def day(checkouts: list[Path], folder: Path, hours: float, rounds: int) -> str:
    """Whole processes on one core, with the training. The first round fills the kernels' cache."""
    stretch, count = data.recording(_SFREQ)[:_N_CHANNELS], round(hours * 3600) * _SFREQ
    signals = [
        edfio.EdfSignal(np.resize(row, count), _SFREQ, label=f"EEG {i}", physical_dimension="uV")
        for i, row in enumerate(stretch)
    ]
    edfio.Edf(signals).write(edf := folder / "day.edf")
    training = [word for name in _ARCHIVES for word in ("--train", data.REAL / f"{name}.zip")]
    costs = [
        [
            _detect(each, edf, *training, "-o", folder / f"out{n}")
            for n, each in enumerate(checkouts)
        ]
        for _ in range(1 + rounds)
    ]
    rows = (
        [checkout.name, *(f"{statistics.median(x):.1f}" for x in zip(*own, strict=True))]
        for checkout, *own in zip(checkouts, *costs[1:], strict=True)
    )
    return markdown(["Checkout", "Seconds", "Peak memory (MiB)"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["alarms", "day"])
    parser.add_argument("--against", type=Path, help="another checkout of fasteeg")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--hours", type=float, default=24)
    options = parser.parse_args()
    if data.REAL is None:
        parser.error("set FASTEEG_TEST_DATA")
    checkouts = [path.resolve() for path in (Path(__file__).parents[1], options.against) if path]
    with tempfile.TemporaryDirectory() as folder:
        if options.what == "alarms":
            print(alarms(checkouts, Path(folder)))
        else:
            print(day(checkouts, Path(folder), options.hours, options.rounds))


if __name__ == "__main__":
    main()
