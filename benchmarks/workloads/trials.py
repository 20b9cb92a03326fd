"""Filtering, imputation and repair."""

import importlib.util
from typing import Any

import mne
import numpy as np

import fasteeg
from fasteeg.studies import artefacts, spline, spoiling

from .. import data, peers, repair_accuracy
from ..data import BONN_SFREQ
from ..repair_blinks import Blinking
from .case import Case, Peer, case_of, epochs, signals, within


def bandpass(count: int | None, dtype: Any) -> Case:
    case = case_of(fasteeg.bandpass, x := signals(count, dtype), BONN_SFREQ)
    case.peers["MNE"] = Peer(lambda: peers.mne_bandpass(x, BONN_SFREQ), within(1e-10))
    return case


def impute(count: int | None, dtype: Any) -> Case:
    case = case_of(fasteeg.impute, x := data.with_gaps(epochs(count, dtype)))

    def same_donors(ours: fasteeg.Imputation, _: Any) -> bool:
        return np.array_equal(ours.donor[ours.donor >= 0], peers.scipy_donors(x))

    def same_gaps_filled(ours: fasteeg.Imputation, theirs: np.ndarray) -> bool:
        kept = ~ours.missing  # its Euclidean distance may choose other donors
        return np.array_equal(ours.data[kept], theirs[kept]) and bool(np.isfinite(theirs).all())

    case.peers["cdist alone"] = Peer(peers.cdist_alone(x), same_donors)
    case.peers["KNNImputer"] = Peer(lambda: peers.knn_imputer(x), same_gaps_filled)
    return case


def _clean() -> tuple[np.ndarray, mne.Info, list[spoiling.Artefact]]:
    if data.REAL is not None:
        kind = repair_accuracy.scenes()["blinks and pops"].artefacts
        return repair_accuracy.clean_epochs(), repair_accuracy.recording().info, kind
    quick = data.simulated_epochs()[..., ::4]
    names = fasteeg.simulate.utem_session(n_trials=1).ch_names
    positions = spline.electrode_positions(names)
    montage = mne.channels.make_dig_montage(
        dict(zip(names, positions, strict=True)), coord_frame="head"
    )
    info = mne.create_info(names, 128, "eeg").set_montage(montage)
    kind = artefacts.kinds_of_artefact(positions)["blinks and pops"]
    return quick[np.abs(quick).max(axis=(1, 2)) <= 100][:75], info, kind


def repair_epochs(count: int | None, dtype: Any) -> Case:
    """75 × 30 × 128, with a blink and two pops in 30% of the trials, and the channels' names."""
    clean, info, kind = _clean()
    spoiled, is_spoiled = spoiling.spoil(clean[:count], info["sfreq"], kind, seed=0)
    x = spoiled.astype(dtype)

    def both_help(ours: np.ndarray, theirs: np.ndarray) -> bool:
        errors = [spoiling.errors(y, clean[:count], is_spoiled).spoiled for y in (ours, theirs, x)]
        return max(errors[:2]) < errors[2]

    has_peer = count is None and importlib.util.find_spec("autoreject") is not None
    peer = Peer(lambda: repair_accuracy.with_autoreject(spoiled, info), both_help)
    return Case(
        lambda **w: fasteeg.repair(x, info["sfreq"], ch_names=info.ch_names, **w),
        x,
        {"autoreject": peer} if has_peer else {},
    )


def _beside_ica(record: Blinking, dtype: Any) -> Case:
    """MNE's ICA is fitted on samples thinned to about 100 Hz, and then applied."""

    def both_help(ours: np.ndarray, theirs: np.ndarray) -> bool:
        return max(record.blink_left(ours), record.blink_left(theirs)) < 0.5

    case = case_of(fasteeg.repair, record.x.astype(dtype), record.sfreq, ch_names=record.names)
    case.peers["MNE's ICA"] = Peer(lambda: record.ica(record.x), both_help)
    return case


def repair_recording(count: int | None, dtype: Any) -> Case:
    """A simulated session of 21 channels and 6 minutes at 512 Hz, with its own blinks."""
    session = fasteeg.simulate.utem_session(n_trials=count or 150)
    return _beside_ica(Blinking.of(session.data, session.sfreq, session.ch_names, "FPZ"), dtype)


def repair_blinks(count: int | None, dtype: Any) -> Case:
    """The EEGLAB recording, 30 channels and 4 minutes at 128 Hz, with its real blinks."""
    if data.REAL is None:
        return repair_recording(count, dtype)
    raw = repair_accuracy.recording()
    return _beside_ica(
        Blinking(repair_accuracy.signals(), raw.info["sfreq"], raw.ch_names, [0]), dtype
    )


WORKLOADS = {
    build.__name__: build
    for build in (bandpass, impute, repair_epochs, repair_recording, repair_blinks)
}
