"""Where `repair` does well and where it does not: harder inputs, evoked responses and seizures.

python -m benchmarks.repair_limits

It needs FASTEEG_TEST_DATA, with chbmit.zip.
"""

import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.signal import resample_poly

import fasteeg
from fasteeg.studies import spoiling

from . import data
from .repair_accuracy import SFREQ, Scene, clean_epochs, recording, scenes, signals

DRAWS = 20
SEIZURE_ONSET = 70  # seconds


def _as_it_is(x: np.ndarray) -> np.ndarray:
    return x


def _rereferenced(x: np.ndarray) -> np.ndarray:
    return x - x.mean(axis=1, keepdims=True)


def _with_gaps(x: np.ndarray) -> np.ndarray:
    is_lost = np.eye(x.shape[1], dtype=bool)[np.arange(len(x)) % x.shape[1]]
    return np.where(is_lost[..., None], np.nan, x)


def _row(
    name: str, clean: np.ndarray, scene: Scene, view=_as_it_is, harm=_as_it_is, rows=slice(None)
) -> None:
    """Nothing, `repair` without the channels' names, and `repair` with them."""
    found, names = [], np.array(recording().ch_names)[rows].tolist()
    for seed in range(DRAWS):
        spoiled, is_spoiled = scene.spoil(clean[:, rows], seed)
        x = view(spoiled)
        results = x, *(fasteeg.repair(harm(x), SFREQ, ch_names=each) for each in (None, names))
        found.append([spoiling.errors(y, view(clean[:, rows]), is_spoiled) for y in results])
    cells = (" / ".join(f"{e:.3f}" for e in errors) for errors in np.mean(found, axis=0))
    print(f"| {name} |", " | ".join(cells), "|", flush=True)


def harder_inputs() -> None:
    clean, every = clean_epochs(), scenes()
    (blink,), both, few = every["blinks"].artefacts, every["blinks and pops"], [0, 2, 11, 19]
    for name in ("blinks", "pops", "blinks and pops"):
        _row(name, clean, every[name])
    _row("both, in 95% of the trials", clean, both._replace(share=0.95))
    _row("both, average reference", clean, both, view=_rereferenced)
    _row("both, and a NaN channel in every trial", clean, both, harm=_with_gaps)
    _row("both, 10 trials", clean[:10], both)
    _row("blinks, 4 channels", clean, Scene([replace(blink, pattern=blink.pattern[few])]), rows=few)


def frontal_responses() -> None:
    """A wave at 0.4 s with the blinks' own pattern, varying by 25% in size and 25 ms in latency."""
    rng, scene, clean = np.random.default_rng(0), scenes()["blinks and pops"], clean_epochs()
    times = np.arange(SFREQ) / SFREQ - rng.normal(0.4, 0.025, (len(clean), 1))
    waves = rng.lognormal(0, 0.25, (len(clean), 1)) * np.exp(-0.5 * (times / 0.05) ** 2)
    for size in (15, 30, 60, 120):
        true = clean + size * scene.artefacts[0].pattern[:, None] * waves[:, None]
        spoiled = scene.spoil(true, 0)[0]
        repaired = (
            fasteeg.repair(spoiled, SFREQ, ch_names=n) for n in (None, recording().ch_names)
        )
        fronts = [x[:, :1] for x in (true, spoiled, *repaired)]
        peaks = " / ".join(f"{x[..., 51].mean():.1f}" for x in fronts)
        phases = " / ".join(f"{fasteeg.wps(x, sfreq=SFREQ)[0, 0, 51]:.2f}" for x in fronts)
        print(f"{size} µV, true / spoiled / no names / names at FPz: peak {peaks}, WPS {phases}")


def excerpts() -> Iterator[fasteeg.Recording]:
    assert data.REAL is not None
    with zipfile.ZipFile(data.REAL / "chbmit.zip") as archive, tempfile.TemporaryDirectory() as to:
        for name in (name for name in archive.namelist() if name.endswith(".edf")):
            yield fasteeg.read(archive.extract(name, to))


def power_kept(before: np.ndarray, sfreq: float, during: slice) -> float:
    return np.sum(fasteeg.repair(before, sfreq)[:, during] ** 2) / np.sum(before[:, during] ** 2)


def seizures() -> None:
    """As recorded, and 40 s of every fifth added to EEGLAB's 30 channels under random weights."""
    rng, alone, added = np.random.default_rng(0), [], []
    for number, excerpt in enumerate(excerpts()):
        onset = round(SEIZURE_ONSET * excerpt.sfreq)
        alone.append(power_kept(excerpt.data, excerpt.sfreq, slice(onset, None)))
        if number % 5 == 0:
            seizure = resample_poly(excerpt.data[:, onset : onset + 40 * 250], SFREQ, 250, axis=1)
            mixed, during = signals().copy(), slice(90 * SFREQ, 90 * SFREQ + seizure.shape[1])
            mixed[:, during] += rng.normal(0.5, 0.4, (30, 2)) @ seizure
            added.append(power_kept(mixed, SFREQ, during))
    for name, kept in (("2 channels", alone), ("30 channels", added)):
        print(
            f"seizure power kept in {name}, worst / tenth / median:",
            np.percentile(kept, [0, 10, 50]).round(2),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", fasteeg.InputWarning)
    for part in (harder_inputs, frontal_responses, seizures):
        part()
