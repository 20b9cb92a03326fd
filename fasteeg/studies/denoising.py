"""Prasad, Chanamallu and Prasad: how well does each method undo added noise?"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.choices import DenoiseMethod
from .._core.errors import is_installed, warn
from .._denoising.denoise import denoise
from .._denoising.metrics import DenoiseMetrics, denoise_metrics
from .._denoising.spatial import MOST_CHANNELS
from ..io.log_capture import mne_without_logs
from ..simulate import add_noise, four_tones, utem_session
from .labelled import BONN_SFREQ, Labelled, Signal
from .tables import Table, paper_table

_SECONDS = 10.0  # MNE's default window
NONE, SPATIAL, PROJECTION = "no denoising", "spatial", "MNE's OTP"
TONES, SIMULATED_HEAD = "tones", "simulated head"
TONE_SNRS = (-10.0, -5.0, 0.0, 5.0)
# MNE's projection costs the cube of the channels, so it is compared on excerpts.
EXCERPT_FILES, EXCERPT_CHANNELS, EXCERPT_SECONDS = 4, 64, 30
_METHODS: tuple[DenoiseMethod, ...] = ("ftmdf1", "ftmdf2", "swt", "wiener")
_BONN_LENGTH = 4096  # the paper's
_LEAST_EXCERPT = 32  # samples

_Estimates = dict[str, Array]  # by method
_Row = dict[str, Any]


def window_of(channels: Array, sfreq: float) -> int:
    return min(round(_SECONDS * sfreq), channels.shape[1])


def oversampled_temporal_projection(channels: Array, sfreq: float) -> Array:
    """MNE's denoiser across channels, as a peer. A window needs more samples than channels."""
    window = window_of(channels, sfreq)
    with mne_without_logs() as mne:
        raw = mne.io.RawArray(channels.copy(), mne.create_info(len(channels), sfreq, "eeg"))
        return mne.preprocessing.oversampled_temporal_projection(raw, window / sfreq).get_data()


@dataclass
class Example:
    title: str
    sfreq: float
    clean: Array
    estimates: _Estimates


@dataclass
class DenoisingStudy:
    origin: str
    draws: int
    tables: dict[str, Table]
    examples: list[Example]


def _together(signals: Iterable[Signal]) -> Iterator[list[Signal]]:
    """The channels of each recording or trial. A name that comes again starts the next trial."""
    for _, of_file in itertools.groupby(signals, lambda signal: signal.file):
        channels: dict[str, Signal] = {}
        for signal in of_file:
            if signal.channel in channels or len(channels) == MOST_CHANNELS:
                yield list(channels.values())
                channels = {}
            channels[signal.channel] = signal
        yield list(channels.values())


def _estimates(noisy: Array, sets: Sequence[int] | None, workers: int | None) -> _Estimates:
    """`sets` counts the rows that were recorded together, run by run; None leaves spatial out."""
    found: _Estimates = {NONE: noisy}
    found |= {
        method: denoise(noisy, method=method, axis=-1, workers=workers) for method in _METHODS
    }
    if sets:
        parts = np.split(noisy, np.cumsum(sets)[:-1])
        found[SPATIAL] = np.vstack(
            [denoise(part, method="spatial", axis=-1, workers=workers) for part in parts]
        )
    return found


def _scores(clean: Array, estimate: Array, workers: int | None) -> Array:
    """The paper's metrics, of signals over their peaks, and then the SNR in their own unit."""
    metrics = denoise_metrics(clean, estimate, normalize=True, axis=-1, workers=workers)
    ratio = clean.var(axis=1) / np.mean(np.square(estimate - clean), axis=1)
    # A signal that was denoised to a constant has no NCC, and has kept nothing of the clean one.
    return np.array([*metrics._replace(ncc=np.nan_to_num(metrics.ncc)), 10 * np.log10(ratio)])


def _mean_rows(name: str, snr: float, scores: dict[str, list[Array]]) -> list[_Row]:
    fields = (*DenoiseMetrics._fields, "output_snr_db")
    return [
        {"signal": name, "input_snr_db": snr, "method": method}
        | dict(zip(fields, np.hstack(parts).mean(axis=1).tolist(), strict=True))
        for method, parts in scores.items()
    ]


def _beside_the_paper(rows: list[_Row], paper_name: str | None) -> list[_Row]:
    published = paper_table("denoising_metrics").where(signal=paper_name)
    for row in rows:
        same = published.where(method=row["method"], input_snr_db=f"{row['input_snr_db']:g}")
        for theirs in same.rows:
            row.update({f"paper_{key}": float(theirs[key]) for key in DenoiseMetrics._fields})
    return rows


def _rows(data: Labelled, name: str, snr: float, seeds: range, workers: int | None) -> list[_Row]:
    """Each metric's mean over signals and draws."""
    scores: dict[str, list[Array]] = {}
    has_channels = any(len(channels) > 1 for channels in _together(data.signals))
    for places, clean, _ in data.batches():
        sets = [len(channels) for channels in _together(data.signals[place] for place in places)]
        for seed in seeds:
            noisy = add_noise(clean, snr, seed=seed, axis=-1)
            for method, found in _estimates(noisy, sets if has_channels else None, workers).items():
                scores.setdefault(method, []).append(_scores(clean, found, workers))
    paper_name = {TONES: "simulated"}.get(name, f"bonn_{name}" if data.origin == "bonn" else None)
    return _beside_the_paper(_mean_rows(name, snr, scores), paper_name)


def _example(title: str, channels: list[Signal], snr: float, seed: int) -> Example:
    """The first of the channels."""
    clean = np.array([signal.samples for signal in channels])
    noisy = add_noise(clean, snr, seed=seed, axis=-1)
    estimates = _estimates(noisy, [len(clean)] if len(clean) > 1 else None, 1)
    return Example(
        title + f", {channels[0].channel}" * (len(clean) > 1) + f", noise at {snr:g} dB",
        channels[0].sfreq,
        clean[0].copy(),
        {method: estimate[0].copy() for method, estimate in estimates.items()},
    )


def _excerpts(signals: list[Signal]) -> Iterator[tuple[str, Array, float]]:
    """The start of each file's first trial, with its channels thinned out evenly."""
    for file, trials in itertools.groupby(_together(signals), lambda trial: trial[0].file):
        channels = next(trials)
        sfreq, step = channels[0].sfreq, -(-len(channels) // EXCERPT_CHANNELS)
        length = max(round(EXCERPT_SECONDS * sfreq), _LEAST_EXCERPT)
        clean = np.array([signal.samples[:length] for signal in channels[::step]])
        clean = clean[np.ptp(clean, axis=1) > 0]
        if len(clean) > 1:
            yield file, clean, sfreq


def _simulated_head(seed: int) -> tuple[str, Array, float]:
    session = utem_session(n_trials=3, seed=seed)
    return SIMULATED_HEAD, session.data, session.sfreq


def _across_channels(
    name: str, clean: Array, sfreq: float, snr: float, seed: int, workers: int | None
) -> list[_Row]:
    noisy = add_noise(clean, snr, seed=seed, axis=-1)
    found = {NONE: noisy}
    found["wiener"] = denoise(noisy, method="wiener", axis=-1, workers=workers)
    found[SPATIAL] = denoise(noisy, method="spatial", axis=-1, workers=workers)
    if not is_installed("mne"):
        warn(f'{PROJECTION} is left out; to add it, install MNE: pip install ".[mne]"')
    elif len(clean) >= window_of(clean, sfreq):
        warn(f"{PROJECTION} is left out for {name}, which has too few samples for its channels")
    else:
        found[PROJECTION] = oversampled_temporal_projection(noisy, sfreq)
    return _mean_rows(name, snr, {key: [_scores(clean, x, workers)] for key, x in found.items()})


def _varying(data: Labelled) -> list[Signal]:
    varying = [signal for signal in data.signals if np.ptp(signal.samples)]
    if n_flat := len(data.signals) - len(varying):
        warn(f"left out {n_flat} flat signals, which have no signal-to-noise ratio")
    if data.origin == "user":
        return varying
    return [replace(signal, samples=signal.samples[:_BONN_LENGTH]) for signal in varying]


def run(
    data: Labelled,
    *,
    snrs: Sequence[float] = (0.0,),
    draws: int = 20,
    seed: int = 0,
    workers: int | None = None,
) -> DenoisingStudy:
    seeds, signals = range(seed * draws, (seed + 1) * draws), _varying(data)
    tone = Labelled([Signal(TONES, TONES, "ch1", BONN_SFREQ, four_tones())], "simulated")
    tones = [row for snr in TONE_SNRS for row in _rows(tone, TONES, snr, seeds, workers)]
    examples, recorded = [_example("Simulated tones", tone.signals, -5, seed)], []
    for label in data.classes:
        if members := [signal for signal in signals if signal.label == label]:
            for snr in snrs:
                recorded += _rows(Labelled(members, data.origin), label, snr, seeds, workers)
            first = next(_together(members))
            examples.append(_example(f"{label}: {first[0].file}", first, snrs[0], seed))
    tables = {"tones": Table(tones), "recordings": Table(recorded)}
    excerpts = [_simulated_head(seed)] if data.origin == "simulated" else _excerpts(signals)
    if compared := [
        row
        for excerpt in itertools.islice(excerpts, EXCERPT_FILES)
        for snr in snrs
        for row in _across_channels(*excerpt, snr, seeds[0], workers)
    ]:
        tables["channels"] = Table(compared)
    return DenoisingStudy(data.origin, draws, tables, examples)
