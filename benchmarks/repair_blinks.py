"""Real blinks: what `repair` and ICA leave of them, and what else they change.

python -m benchmarks.repair_blinks

It needs FASTEEG_TEST_DATA, with eeglab/, blinks/, siena.zip and muse_p300.csv. No clean truth is
known, so the yardsticks are the blink-locked average, quiet EEG, and added simulated waves.
"""

import functools
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.io
from scipy import ndimage, signal

import fasteeg
from fasteeg._core.channels import canonical
from fasteeg.studies import artefacts

from . import data

SIENA_ONSET = 60  # seconds
BANANA = "FP1-F7 F7-T7 T7-P7 FP1-F3 F3-C3 C3-P3 FP2-F4 F4-C4 C4-P4 FP2-F8 F8-T8 T8-P8 FZ-CZ CZ-PZ"

Remedy = Callable[[np.ndarray], np.ndarray]


def _spread(x: np.ndarray) -> np.ndarray:
    return 1.4826 * np.median(np.abs(x), axis=-1, keepdims=True)


def direction(name: str) -> np.ndarray:
    place = data.standard_places()[canonical(name)]
    return place / np.linalg.norm(place)


class Blinking(NamedTuple):
    """A recording at 1–30 Hz, and the channels in which its blinks are largest and positive."""

    x: np.ndarray
    sfreq: float
    names: list[str]
    front: list[int]

    @classmethod
    def of(cls, x: np.ndarray, sfreq: float, names: list[str], front: str) -> "Blinking":
        spellings = list(map(canonical, names))
        filtered = fasteeg.bandpass(x, sfreq, axis=-1)
        return cls(filtered, sfreq, names, [spellings.index(name) for name in front.split()])

    def blinks(self) -> np.ndarray:
        """Slow peaks of 50 to 400 ms, past both 4 standard deviations and 25 µV."""
        rate, low_pass = self.sfreq, signal.butter(2, 8, fs=self.sfreq, output="sos")
        slow = signal.sosfiltfilt(low_pass, self.x[self.front].mean(axis=0), padlen=int(rate))
        least = max(4 * _spread(slow)[0], 25)
        at, _ = signal.find_peaks(slow, least, distance=0.4 * rate, width=(0.05 * rate, 0.4 * rate))
        return at[(at > rate) & (at < len(slow) - rate)]

    def blink_left(self, after: np.ndarray) -> float:
        """The share left of the average within 0.3 s of the blinks, in the front channels."""
        half = int(0.3 * self.sfreq)
        times = self.blinks()[:, None] + np.arange(-half, half)
        left, was = (np.linalg.norm(x[self.front][:, times].mean(axis=1)) for x in (after, self.x))
        return float(left / was)

    def quiet_change(self, after: np.ndarray) -> float:
        """NRMSE further than 0.8 s from any blink, and any sample past 5 standard deviations."""
        is_loud = (np.abs(self.x) > 5 * _spread(self.x)).any(axis=0)
        is_loud[self.blinks()] = True
        is_quiet = ~ndimage.maximum_filter1d(is_loud, int(1.6 * self.sfreq))
        if is_quiet.mean() < 0.05:
            return np.nan
        return np.linalg.norm((after - self.x)[:, is_quiet]) / np.linalg.norm(self.x[:, is_quiet])

    def wave(self, site: str, width: float, course: np.ndarray, every: float) -> np.ndarray:
        """A simulated wave about every `every` seconds, whose field is a bell around a site."""
        offsets = np.array([direction(name) - direction(site) for name in self.names])
        field = np.exp(-0.5 * (np.linalg.norm(offsets, axis=1) / width) ** 2)
        onsets = np.arange(2, self.x.shape[1] / self.sfreq - 3, every)
        onsets += np.random.default_rng(0).uniform(0, 0.5, len(onsets))
        train = np.bincount((onsets * self.sfreq).astype(int), minlength=self.x.shape[1])
        return np.outer(field / field.max(), np.convolve(train, course)[: len(train)])

    def response(self, site: str) -> np.ndarray:
        times = np.arange(-0.3, 0.3, 1 / self.sfreq)
        return self.wave(site, 0.7, 15 * np.exp(-0.5 * (times / 0.06) ** 2), 1.5)

    def spikes(self, site: str) -> np.ndarray:
        """A spike of 300 µV and its slow wave."""
        times = np.arange(-0.1, 0.6, 1 / self.sfreq)
        spike, slow = (
            np.exp(-0.5 * ((times - at) / s) ** 2) for at, s in ((0, 0.015), (0.2, 0.07))
        )
        return self.wave(site, 0.45, -300 * spike - 150 * slow, 6)

    def kept(self, remedy: Remedy, wave: np.ndarray) -> float:
        """The share of an added wave that comes through."""
        return float(np.vdot(remedy(self.x + wave) - remedy(self.x), wave) / np.vdot(wave, wave))

    def repair(self, x: np.ndarray, **options: object) -> np.ndarray:
        return fasteeg.repair(x, self.sfreq, **{"ch_names": self.names} | options)

    def ica(self, x: np.ndarray) -> np.ndarray:
        return artefacts.without_component(x[None], self.sfreq, self.front)[0]

    def remedies(self) -> dict[str, Remedy]:
        return {
            "ICA": self.ica,
            "repair, no names": functools.partial(self.repair, ch_names=None),
            "repair": self.repair,
            "only eyes": functools.partial(self.repair, only="eyes"),
        }


def _read(path: Path, front: str) -> Blinking:
    recording = fasteeg.read(path)
    return Blinking.of(recording.data, recording.sfreq, recording.ch_names, front)


def recordings(folder: Path) -> dict[str, Blinking]:
    gtec = scipy.io.loadmat(folder / "blinks/gtec_p300.mat")["y"].T
    names = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
    return {
        "g.tec": Blinking.of(gtec, 250, names, "FZ"),
        "EEGLAB": _read(folder / "eeglab/eeglab_data.set", "FPZ"),
        "BCI2000": _read(folder / "blinks/bci2000_64.edf", "FP1 FP2"),
    }


def muse(folder: Path) -> Blinking:
    """Its reference is on the forehead, so its blinks are negative behind the ears."""
    recording = _read(folder / "muse_p300.csv", "TP9 TP10")
    return recording._replace(x=-recording.x[:, 256:-256])  # the filter rings at the ends


def siena(folder: Path) -> Iterator[Blinking]:
    """Each record's first minute, and then its seizure."""
    with zipfile.ZipFile(folder / "siena.zip") as archive, tempfile.TemporaryDirectory() as to:
        for name in sorted(name for name in archive.namelist() if name.endswith(".edf")):
            yield _read(Path(archive.extract(name, to)), "FP1 FP2")


def before_onset(record: Blinking) -> Blinking:
    return record._replace(x=record.x[:, : int(SIENA_ONSET * record.sfreq)])


def bipolar(record: Blinking) -> Blinking:
    rows, names = dict(zip(map(canonical, record.names), record.x, strict=True)), BANANA.split()
    x = np.array([np.subtract(*map(rows.get, name.split("-"))) for name in names])
    return Blinking(x, record.sfreq, names, [names.index("FP1-F3"), names.index("FP2-F4")])


def seizure_kept(record: Blinking, after: np.ndarray) -> tuple[float, float]:
    """The share of the seizure's power that is left: in all channels, and among those behind.

    Blinks during the seizure count as its power. The channels behind the frontal ones, against
    their own average, hold the least of them.
    """
    during = slice(int(SIENA_ONSET * record.sfreq), None)
    is_behind = [not name.upper().startswith("F") for name in record.names]
    left, was = after[:, during], record.x[:, during]
    behind = left[is_behind].var(axis=0).sum() / was[is_behind].var(axis=0).sum()
    return np.sum(left**2) / np.sum(was**2), behind


def _print_table(
    title: str, sets: dict[str, list[Blinking]], score: Callable[[Blinking, Remedy], object]
) -> None:
    methods = next(iter(sets.values()))[0].remedies()
    print(f"\n| {title} |", " | ".join(methods), "|\n|---|" + "---|" * len(methods))
    for name, records in sets.items():
        scores = ([score(each, each.remedies()[method]) for each in records] for method in methods)
        cells = (" / ".join(f"{x:.2f}" for x in np.nanmean(each, axis=0)) for each in scores)
        print(f"| {name} ({len(records)}) |", " | ".join(cells), "|", flush=True)


def _blink_scores(record: Blinking, remedy: Remedy) -> tuple[float, float]:
    after = remedy(record.x)
    return record.blink_left(after), record.quiet_change(after)


def _wave_scores(record: Blinking, remedy: Remedy) -> list[float]:
    waves = record.response("Cz"), record.response("Fz"), record.spikes("T7")
    return [record.kept(remedy, wave) for wave in waves]


def epilepsy(records: list[Blinking]) -> None:
    print("\nSiena, as worst / median")
    for method in ("repair", "only eyes"):
        kept = [seizure_kept(each, each.remedies()[method](each.x)) for each in records]
        print(f"{method}: seizure power kept in all channels, and behind the frontal ones:")
        print(np.percentile(kept, [0, 50], axis=0).T.round(2).tolist())
        for site in ("T7", "C3", "F3", "F7", "Fp1"):
            minutes = map(before_onset, records)
            spikes = [each.kept(each.remedies()[method], each.spikes(site)) for each in minutes]
            print(f"{method}: spikes kept at {site}:", np.percentile(spikes, [0, 50]).round(2))


def main() -> None:
    assert data.REAL is not None, "set FASTEEG_TEST_DATA"
    warnings.simplefilter("ignore")
    sets, records = {k: [each] for k, each in recordings(data.REAL).items()}, list(siena(data.REAL))
    blinking = [each for each in map(before_onset, records) if len(each.blinks()) >= 8]
    more = {"Muse": [muse(data.REAL)], "Siena": blinking, "bipolar": list(map(bipolar, blinking))}
    _print_table("Blink left / change in quiet EEG", sets | more, _blink_scores)
    _print_table("Kept of a central response / a frontal one / a spike", sets, _wave_scores)
    epilepsy(records)


if __name__ == "__main__":
    main()
