"""Say where artefact could not be told from EEG. A call gives one warning, with all its reasons."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fasteeg_kernels._trials.repair.constants import CONSTANTS

from ..._core.arrays import Array
from ..._core.errors import listing, warn
from ..._core.timeline import runs
from .model import LEAST_CHANNELS, Model
from .record import Repair

LEAST_SECONDS = 10.0  # of EEG, for a covariance
_LOCKED_SPAN, _LOCKED_SHARE, _LOCKED_COUNT = 0.15, 0.7, 6  # seconds; of the peaks; how many
_SUSTAINED = 10.0  # seconds
_MOSTLY = 0.5

Names = Sequence[str] | None


def say(*reasons: str) -> None:
    if reasons:
        warn("; ".join(reasons))


def _named(channels: Array, names: Names) -> str:
    return listing(names[channel] if names else channel for channel in channels.tolist())


def of_models(
    models: Sequence[Model], seconds: float, names: Names, only_eyes: bool
) -> Iterator[str]:
    """`seconds` is how much EEG they were learnt from."""
    learnt = [model for model in models if model.n_channels]
    if len(learnt) < len(models):
        yield "there is no stretch with a signal in two channels to learn from: check the input"
    if not learnt:
        return
    if only_eyes:
        skipped = (model.eyes for model in learnt if model.eyes.startswith("not sought"))
        yield from (f"nothing is removed, as the eyes were {why}" for why in dict.fromkeys(skipped))
    if len(dead := np.flatnonzero(np.any([~model.live for model in learnt], axis=0))):
        yield (
            f"channel {_named(dead, names)} is flat or missing nearly throughout, and stays as it "
            "is: drop it"
        )
    if min(model.n_channels for model in learnt) < LEAST_CHANNELS:
        yield (
            f"with fewer than {LEAST_CHANNELS} channels, large EEG such as a seizure cannot be "
            "told from an artefact: pass more channels, or check what changed"
        )
    if seconds < LEAST_SECONDS:
        yield (
            f"{seconds:.2g} s are too little to learn clean EEG from with confidence: pass at "
            f"least {LEAST_SECONDS:g} s"
        )


def _of_rows(details: Repair, rows: str, labels: Array, names: Names) -> Iterator[str]:
    def those(status: str) -> str:
        found = labels[details.status == status].tolist()
        return f"{len(found)} of {len(labels)} {rows} ({listing(found, 5)})" if found else ""

    if lost := those("beyond_repair"):
        yield f"{lost} are beyond repair and unchanged: leave them out"
    if unsure := those("doubtful"):
        yield f"{unsure} keep a large wave or rhythm that may be the brain's: look at them"
    faults = (details.electrodes | np.isnan(details.change)).sum(axis=0)
    if len(faulty := np.flatnonzero(faults > max(_MOSTLY * len(labels), 4))):
        yield f"channel {_named(faulty, names)} is rebuilt in most {rows}: drop it"


def _are_locked(latencies: Array, sfreq: float) -> bool:
    peaks = np.sort(latencies)
    together = np.searchsorted(peaks, peaks + _LOCKED_SPAN * sfreq) - np.arange(len(peaks))
    return bool(together.max(initial=0) >= max(_LOCKED_SHARE * len(peaks), _LOCKED_COUNT))


def of_trials(
    details: Repair, peaks: Array, models: Sequence[Model], names: Names
) -> Iterator[str]:
    """`peaks` are the samples at which broad artefacts, other than the eyes', were largest."""
    yield from _of_rows(details, "trials", np.arange(len(details.status)), names)
    responses = [model.response for model in models if model.response is not None]
    if any((response**2).max() > CONSTANTS.most_size for response in responses):
        yield (
            "most trials share a wave as large as an artefact, and it is kept as their evoked "
            "response: if it is a blink, pass the names of the channels"
        )
    if len(peaks):
        sfreq = models[0].sfreq
        if details.spans[0, 1] > 4 * _LOCKED_SPAN * sfreq and _are_locked(peaks, sfreq):
            yield (
                "what was removed comes at one latency, so it may be a response that only some "
                "trials have: if so, remove only the eyes"
            )


def _runs_by_chance(is_changed: Array, n_runs: int, length: int) -> float:
    """How many runs that long blinks at random times would make, each changing two windows."""
    clean = 1 - is_changed.mean()
    goes_on = 1 - clean / (1 + np.sqrt(clean))
    return float(n_runs * goes_on ** (length - 1))


def of_windows(details: Repair, sfreq: float, names: Names, only_eyes: bool) -> Iterator[str]:
    seconds = details.spans / sfreq
    yield from _of_rows(details, "windows", np.char.mod("%.1f s", seconds[:, 0]), names)
    is_changed = np.nan_to_num(details.change).any(axis=1)
    changes = runs(is_changed)
    if only_eyes or not len(changes):
        return
    first, stop = changes[np.diff(changes).argmax()]
    start, end = seconds[first, 0], seconds[stop - 1, 1]
    if end - start >= _SUSTAINED and _runs_by_chance(is_changed, len(changes), stop - first) < 0.01:
        yield (
            f"every window from {start:.0f} to {end:.0f} s was changed, which may be a seizure "
            "or sleep and no artefact: look at it as recorded"
        )


def of_events(peaks: Array, events: Mapping[str, Array], sfreq: float) -> Iterator[str]:
    """Whether what was removed from a recording keeps time with its events."""
    peaks = np.sort(peaks)
    peaks = peaks[np.diff(peaks, prepend=-np.inf) > _LOCKED_SPAN * sfreq]  # windows overlap
    locked = []
    for name, onsets in events.items():
        onsets = np.r_[-np.inf, np.sort(onsets)]
        latencies = peaks - onsets[np.searchsorted(onsets, peaks, "right") - 1]
        is_spaced = len(onsets) > 2 and np.median(np.diff(onsets)) > 4 * _LOCKED_SPAN * sfreq
        if is_spaced and _are_locked(latencies[latencies < sfreq], sfreq):
            locked.append(repr(str(name)))
    if locked:
        yield (
            f"what was removed follows the event {listing(locked)} at one latency, so it may be "
            "its response: if so, repair epochs instead, or remove only the eyes"
        )
