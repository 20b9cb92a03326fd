"""MNE's Raw, Epochs and Evoked as arguments and results. MNE holds volts, and fasteeg works in µV.

Only good EEG channels are used. Nothing here imports MNE unless the caller already has.
"""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .channels import EEG_TYPES, implausible_size
from .classifier import Channel, Samples, classify, warn_of_guesses
from .errors import InputError, listing, warn

MICROVOLTS = 1e6


def is_raw(x: object) -> bool:
    return isinstance(x, getattr(sys.modules.get("mne.io.base"), "BaseRaw", ()))


def is_epochs(x: object) -> bool:
    return isinstance(x, getattr(sys.modules.get("mne.epochs"), "BaseEpochs", ()))


def is_evoked(x: object) -> bool:
    return isinstance(x, getattr(sys.modules.get("mne.evoked"), "Evoked", ()))


def is_mne(x: object) -> bool:
    return is_raw(x) or is_epochs(x) or is_evoked(x)


def channels(x: Any) -> list[str]:
    kinds = zip(x.ch_names, x.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind in EEG_TYPES and name not in x.info["bads"]]
    if not names:
        raise InputError("the MNE object has no good EEG channel; see its set_channel_types method")
    return names


def loaded_copy(x: Any) -> Any:
    import mne

    with mne.use_log_level("warning"):
        return x.copy() if x.preload else x.copy().load_data()


def readable(x: Any) -> Any:
    """Reading lazy epochs drops the bad ones in place, which would change the caller's object."""
    return x if x.preload else loaded_copy(x)


def volts(x: Any) -> np.ndarray:
    return readable(x)._data[..., [x.ch_names.index(name) for name in channels(x)], :]


def warn_of_types(x: Any, name: str) -> None:
    """MNE calls every channel of most files EEG."""
    names = channels(x)
    declared = [Channel(each, "uV", "eeg", is_declared=True) for each in names]
    verdicts = classify(declared, Samples(0, lambda *_: np.empty(0)))  # types need no values
    warn_of_guesses(names, verdicts, f"if it is no EEG, say so with {name}.set_channel_types")


def warn_of_unit(microvolts: np.ndarray, name: str) -> None:
    """MNE takes any numbers for volts."""
    start = microvolts[:1, :, :256] if microvolts.ndim == 3 else microvolts[:, :256]
    if implausible_size(start) == "large":
        warn(
            f"the values of {name} are far too large for EEG in volts, which MNE holds; if they "
            "are µV, multiply them by 1e-6"
        )


def pending_projectors(x: Any, names: Sequence[str]) -> list[str]:
    waiting = (projector for projector in x.info["projs"] if not projector["active"])
    return [each["desc"] for each in waiting if {*names} & {*each["data"]["col_names"]}]


def warn_of_projectors(x: Any, name: str) -> None:
    if pending := pending_projectors(x, channels(x)):
        warn(
            f"{name} has the projector {listing(pending)}, which is not applied yet; call "
            "apply_proj() first, or del_proj()"
        )


def event_names(epochs: Any) -> list[str]:
    names = {code: name for name, code in epochs.event_id.items()}
    return [names.get(code, str(code)) for code in epochs.events[:, 2].tolist()]


def _check_alike(parts: Sequence[Any], name: str) -> None:
    first = parts[0]
    for place, part in enumerate(parts):
        if not is_epochs(part):
            raise InputError(
                f"{name}[{place}] is a {type(part).__name__}, and only epochs can come in a list; "
                "pass one at a time"
            )
        is_alike = part.ch_names == first.ch_names and channels(part) == channels(first)
        if not is_alike or not np.array_equal(part.times, first.times):
            raise InputError(
                f"{name}[{place}] differs from {name}[0] in its channels, bad channels or times; "
                "make them alike, or pass one at a time"
            )


def joined(parts: Sequence[Any], name: str) -> Any:
    """A list of epochs as one, which is how scikit-learn hands on a fold of them."""
    import mne

    _check_alike(parts, name)
    parts = [readable(part) for part in parts]
    labels = [label for part in parts for label in event_names(part)]
    events = np.concatenate([part.events for part in parts])
    codes = dict(zip(labels, events[:, 2].tolist(), strict=True))
    if len(set(codes.values())) < len(codes):
        codes = {label: code for code, label in enumerate(codes, 1)}
    events[:, 2] = [codes[label] for label in labels]
    if (np.diff(events[:, 0]) <= 0).any():  # MNE wants events in order, and none twice
        events[:, 0] = np.arange(len(events)) * len(parts[0].times)
    tables = [part.metadata for part in parts]
    is_described = all(table is not None for table in tables)
    return mne.EpochsArray(
        np.concatenate([part._data for part in parts]),
        parts[0].info,
        events,
        parts[0].tmin,
        codes,
        proj=False,
        metadata=sys.modules["pandas"].concat(tables) if is_described else None,
        verbose="warning",
    )


def with_volts(x: Any, data: np.ndarray) -> Any:
    # Not `apply_function`: for epochs, MNE 1.11 refuses a result that covers only some channels.
    copy = loaded_copy(x)
    copy._data[..., [copy.ch_names.index(name) for name in channels(x)], :] = data
    return copy


def with_microvolts(x: Any, data: np.ndarray) -> Any:
    """A sample that is unchanged keeps its last bit, which a round trip through µV would not."""
    before = volts(x)
    return with_volts(x, np.where(data == before * MICROVOLTS, before, data / MICROVOLTS))


def note_filter(x: Any, low: float | None, high: float | None) -> None:
    """As in MNE, the fields speak for all data channels, so not while MEG stays unfiltered."""
    if not set(x.get_channel_types(only_data_chs=True)) <= set(EEG_TYPES):
        return
    with x.info._unlock():
        x.info["highpass"] = max(x.info["highpass"], float(low or 0))
        x.info["lowpass"] = min(x.info["lowpass"], float(high or math.inf))


def epochs_of(raw: Any, onsets: np.ndarray, codes: np.ndarray | int, span: range) -> Any:
    import mne

    if not len(onsets) or len(set(onsets.tolist())) < len(onsets):
        raise InputError("MNE epochs need at least one event, and none twice; check the onsets")
    events = np.column_stack(np.broadcast_arrays(onsets + raw.first_samp, 0, codes))
    tmin, tmax = span.start / raw.info["sfreq"], (span.stop - 1) / raw.info["sfreq"]
    untouched = {"baseline": None, "proj": False, "reject_by_annotation": False}
    return mne.Epochs(
        raw, events, tmin=tmin, tmax=tmax, preload=True, verbose="warning", **untouched
    )


def trial_groups(epochs: Any, groups: Any) -> Any:
    """The event types, unless `groups` gives labels or names columns of the metadata."""
    if groups is None:
        return event_names(epochs)
    wanted = [groups] if isinstance(groups, str) else groups
    known = getattr(epochs.metadata, "columns", [])
    if (
        isinstance(wanted, list | tuple)
        and wanted
        and all(isinstance(n, str) and n in known for n in wanted)
    ):
        return epochs.metadata[list(wanted)]
    if isinstance(groups, str):
        raise InputError(f"the epochs' metadata has no column {groups!r}; it has {list(known)}")
    return groups


def time_frequency(
    epochs: Any, values: np.ndarray, freqs: np.ndarray, decim: int, n_trials: int
) -> Any:
    import mne

    picks, order = [epochs.ch_names.index(name) for name in channels(epochs)], np.argsort(freqs)
    info = mne.pick_info(epochs.info, picks, verbose="warning")
    with info._unlock():
        info["sfreq"] /= decim
    return mne.time_frequency.AverageTFRArray(
        info,
        values[:, order],
        epochs.times[::decim],
        freqs[order],
        nave=n_trials,
        method="wps",
        comment="wavelet phase stability",
    )
