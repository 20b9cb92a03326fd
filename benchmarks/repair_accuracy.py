"""How much of a known artefact `repair` and its peers leave in real EEG.

python -m benchmarks.repair_accuracy [--draws N] [--cache FOLDER]

It needs FASTEEG_TEST_DATA, autoreject and meegkit. The peers take minutes, so `--cache` keeps their
results by input.
"""

import argparse
import functools
import hashlib
import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

import fasteeg
from fasteeg.studies import artefacts, spoiling
from fasteeg.studies.artefacts import Remedy

from . import data

SFREQ = 128
ASR_CUTOFFS = (5, 20)  # meegkit's default, and EEGLAB's


@functools.cache
def recording() -> mne.io.BaseRaw:
    """The EEGLAB recording's scalp channels, at 1–30 Hz."""
    assert data.REAL is not None, "set FASTEEG_TEST_DATA"
    raw = mne.io.read_raw_eeglab(data.REAL / "eeglab/eeglab_data.set", verbose="error")
    return fasteeg.bandpass(raw.drop_channels(["EOG1", "EOG2"]))


def signals() -> np.ndarray:
    return recording().get_data() * 1e6


def clean_epochs() -> np.ndarray:
    events, _ = mne.events_from_annotations(recording(), {"square": 1}, verbose="error")
    epochs = fasteeg.epoch(signals(), events[:, 0], SFREQ)
    return epochs[np.abs(epochs).max(axis=(1, 2)) <= 100]


class Scene(NamedTuple):
    artefacts: list[spoiling.Artefact]
    share: float = spoiling.SHARE

    def spoil(self, clean: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
        return spoiling.spoil(clean, SFREQ, self.artefacts, seed, self.share)


def scenes() -> dict[str, Scene]:
    positions = np.array([channel["loc"][:3] for channel in recording().info["chs"]])
    blink = spoiling.Blink.average_of(signals(), 0, SFREQ)
    kinds = artefacts.kinds_of_artefact(positions, blink)
    return {name: Scene(kind) for name, kind in kinds.items()} | {
        "blinks in 90%": Scene([blink], 0.9),
        "blinks in 90%, at one latency": Scene([replace(blink, within=(0.45, 0.55))], 0.9),
    }


def known_seconds() -> tuple[np.ndarray, np.ndarray]:
    """The recording by seconds, and which stay within ±100 µV, as do their neighbours."""
    n_channels, n_times = signals().shape
    seconds = signals()[:, : n_times - n_times % SFREQ].reshape(n_channels, -1, SFREQ)
    is_loud = np.abs(seconds).max(axis=(0, 2)) > 100
    return seconds.swapaxes(0, 1).copy(), np.convolve(is_loud, [1, 1, 1], "same") == 0


def with_autoreject(epochs: np.ndarray, info: mne.Info) -> np.ndarray:
    """Its defaults. The trials that it would drop are interpolated like the rest, and kept."""
    from autoreject import AutoReject

    held = mne.EpochsArray(epochs * 1e-6, info, verbose="error")
    cleaner = AutoReject(random_state=0, verbose=False).fit(held)
    log = cleaner.get_reject_log(held)
    log.bad_epochs[:] = False
    return cleaner.transform(held, reject_log=log).get_data() * 1e6


def with_asr(x: np.ndarray, cutoff: float) -> np.ndarray:
    """Run half a second at a time. It is calibrated on the clean seconds, before any is spoiled."""
    from meegkit.asr import ASR

    asr, step = ASR(sfreq=SFREQ, cutoff=cutoff, memory=SFREQ // 2), SFREQ // 2
    seconds, is_known = known_seconds()
    asr.fit(np.hstack(list(seconds[is_known])))
    return np.hstack([asr.transform(x[:, at : at + step]) for at in range(0, x.shape[1], step)])


def cached(name: str, remedy: Remedy, folder: Path | None) -> Remedy:
    def call(x: np.ndarray) -> np.ndarray:
        if folder is None:
            return remedy(x)
        key = hashlib.sha256(np.round(x, 3).astype(np.float32).tobytes()).hexdigest()[:16]
        if not (path := folder / f"{name}-{key}.npy").exists():
            np.save(path, remedy(x))
        return np.load(path)

    return call


def on_epochs(remedy: Remedy, scene: Scene, seed: int) -> tuple[float, ...]:
    clean = clean_epochs()
    spoiled, is_spoiled = scene.spoil(clean, seed)
    return spoiling.errors(remedy(spoiled), clean, is_spoiled)


def on_recording(remedy: Remedy, scene: Scene, seed: int) -> tuple[float, ...]:
    seconds, is_known = known_seconds()
    clean = seconds[is_known]
    seconds[is_known], is_spoiled = scene.spoil(clean, seed)
    repaired = remedy(np.hstack(list(seconds))).reshape(seconds.shape[1], -1, SFREQ)
    return spoiling.errors(repaired.swapaxes(0, 1)[is_known], clean, is_spoiled)[:2]


def print_table(score, remedies: dict[str, Remedy], draws: int) -> None:
    print("| Artefact |", " | ".join(remedies), "|\n|---|" + "---|" * len(remedies))
    for name, scene in scenes().items():
        cells = (
            np.mean([score(remedy, scene, seed) for seed in range(draws)], axis=0)
            for remedy in remedies.values()
        )
        row = " | ".join(" / ".join(f"{error:.3f}" for error in cell) for cell in cells)
        print(f"| {name} | {row} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1)
    parser.add_argument("--cache", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)

    remedies = artefacts.remedies(SFREQ, 0)
    ours = {
        "repair, no names": remedies.pop("repair"),
        "repair": functools.partial(fasteeg.repair, sfreq=SFREQ, ch_names=recording().ch_names),
    }
    remedies["autoreject"] = functools.partial(with_autoreject, info=recording().info)
    for name in ("ICA", "autoreject"):
        remedies[name] = cached(name, remedies[name], options.cache)
    print("Epochs: NRMSE in the spoiled trials / the others / the average\n")
    print_table(on_epochs, remedies | ours, options.draws)

    peers = {
        f"ASR, cutoff {cutoff}": cached(
            f"asr{cutoff}", functools.partial(with_asr, cutoff=cutoff), options.cache
        )
        for cutoff in ASR_CUTOFFS
    }
    print("\nContinuous: NRMSE in the spoiled seconds / the others\n")
    print_table(on_recording, {"nothing": remedies["nothing"], **peers, **ours}, options.draws)


if __name__ == "__main__":
    main()
