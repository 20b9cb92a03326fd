"""Benchmark inputs: real EEG where FASTEEG_TEST_DATA provides it, and simulated EEG otherwise."""

import functools
import os
import zipfile
from pathlib import Path
from typing import Any

import mne
import numpy as np

import fasteeg
from fasteeg._core.channels import canonical
from fasteeg.studies.spline import electrode_positions, standard_montage

BONN_SFREQ = 173.61
REAL = Path(folder) if (folder := os.environ.get("FASTEEG_TEST_DATA")) else None


@functools.cache
def signals() -> np.ndarray:
    """500 × 4097."""
    if REAL is None:
        return fasteeg.simulate.bonn_like()[0]
    with zipfile.ZipFile(REAL / "bonn.zip") as archive:
        return np.array([archive.read(name).split() for name in sorted(archive.namelist())], float)


@functools.cache
def simulated_epochs() -> np.ndarray:
    """150 × 21 × 512 at 512 Hz."""
    session = fasteeg.simulate.utem_session()
    onsets = np.sort(np.concatenate(list(session.events.values())))
    return fasteeg.epoch(fasteeg.bandpass(session.data, 512), onsets, 512)


@functools.cache
def _eeglab() -> Any:
    return mne.io.read_raw_eeglab(f"{REAL}/eeglab/eeglab_data.set", preload=True, verbose="error")


@functools.cache
def recording(sfreq: int) -> np.ndarray:
    """Some minutes of at least 23 channels in µV: the EEGLAB recording, resampled."""
    if REAL is None:
        sessions = [fasteeg.simulate.utem_session(subject=n, n_trials=60).data for n in (1, 2)]
        return np.vstack(sessions)[:, :: 512 // sfreq]
    scalp = _eeglab().copy().drop_channels(["EOG1", "EOG2"])
    return scalp.resample(sfreq, verbose="error").get_data() * 1e6


@functools.cache
def real_epochs() -> np.ndarray:
    """150 × 21 × 512 at 512 Hz: consecutive seconds of the EEGLAB recording."""
    return fasteeg.epoch(fasteeg.bandpass(recording(512)[:21], 512), 512 * np.arange(2, 152), 512)


def epochs() -> np.ndarray:
    return simulated_epochs() if REAL is None else real_epochs()


@functools.cache
def long_epochs() -> np.ndarray:
    """100 × 32 × 1500 at 500 Hz, unfiltered: overlapping stretches of the EEGLAB recording."""
    if REAL is None:
        whole = recording(512)[:32]
    else:
        whole = _eeglab().copy().resample(500, verbose="error").get_data() * 1e6
    starts = np.linspace(0, whole.shape[1] - 1500, 100).astype(int)
    return np.stack([whole[:, start : start + 1500] for start in starts])


def with_gaps(clean: np.ndarray) -> np.ndarray:
    """Hide a fifth of the channels in 30% of the trials."""
    rng, gappy = np.random.default_rng(0), clean.copy()
    n_trials, n_channels, _ = clean.shape
    for trial in rng.choice(n_trials, round(0.3 * n_trials), replace=False):
        gappy[trial, rng.choice(n_channels, n_channels // 5, replace=False)] = np.nan
    return gappy


@functools.cache
def standard_places() -> dict[str, np.ndarray]:
    """On a sphere, by canonical name. An older MNE has only a real head's, which are projected."""
    if "spherical_1005" in mne.channels.get_builtin_montages():
        places = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
        return {canonical(name): place for name, place in places.items()}
    names = standard_montage(mne).ch_names[:-8]  # less the ears, and the old names of four sites
    head = electrode_positions(names)
    sphere = 0.095 * head / np.linalg.norm(head, axis=1, keepdims=True)
    return dict(zip(map(canonical, names), sphere, strict=True))
