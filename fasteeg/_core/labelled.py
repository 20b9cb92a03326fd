"""pandas and xarray objects: which way time runs, and their labels back on a result.

Nothing here imports either library unless the caller already has.
"""

import re
import sys
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .channels import is_electrode
from .classifier import Channel, Role, Samples, by_name, classify, warn_of_guesses
from .errors import InputError, listing
from .orientation import overrules_time_index

_TIME = re.compile(r"(t|time(s|[ _]?stamps?)?|samples?|sec(ond)?s)([ _(\[].*)?", re.IGNORECASE)
_CHANNEL = re.compile(r"(ch|chans?|channels?|ch_names?|electrodes?|sensors?|space)", re.IGNORECASE)
_NUMBERED = re.compile(r"(\D+?)[ _]?\d+")
_LEAST_SAMPLES = 16
_MOST_IN_BANK = 32  # electrodes that share a letter, but for A: BioSemi has C1 to C32
_MOST_JUDGED = 1024  # labels
_EVEN = 0.25  # how far, in samples, a clock may stray from a straight line


class Oriented(NamedTuple):
    values: Array  # with time last
    relabel: Callable[[Array], Any]
    ch_names: list[str] | None
    sfreq: float | None


def _is(x: object, module: str, name: str) -> bool:
    return isinstance(x, getattr(sys.modules.get(module), name, ()))


def is_labelled(x: object) -> bool:
    return _is(x, "pandas", "DataFrame") or _is(x, "pandas", "Series") or is_data_array(x)


def is_data_array(x: object) -> bool:
    return _is(x, "xarray", "DataArray")


def _is_time_name(name: object) -> bool:
    return isinstance(name, str) and _TIME.fullmatch(name.strip()) is not None


def _is_clock(labels: Any) -> bool:
    """Dates, durations, or fractions that rise, as seconds do."""
    kind = getattr(labels.dtype, "kind", "O")
    return kind in "mM" or (kind == "f" and len(labels) > 2 and bool((np.diff(labels) > 0).all()))


def _are_electrodes(labels: Iterable[object]) -> bool:
    """Whether most are, apart from those with another known meaning."""
    meanings = {str(label): by_name(str(label)) for label in labels}
    found = [is_electrode(label) for label, v in meanings.items() if v.role == "eeg" or v.is_guess]
    return 2 * sum(found) >= max(len(found), 1)


def _times(labels: Any) -> Array:
    """Dates with a time zone would come out as objects."""
    return np.asarray(labels, "datetime64[ns]" if getattr(labels.dtype, "tz", None) else None)


def _rate(labels: Any) -> float | None:
    """Only dates and durations state their unit."""
    if getattr(labels.dtype, "kind", "O") not in "mM" or len(labels) < 2:
        return None
    times = _times(labels)
    seconds = (times - times[0]) / np.timedelta64(1, "s")
    even = np.linspace(0, seconds[-1], len(seconds))
    is_even = even[1] > 0 and np.abs(seconds - even).max() <= _EVEN * even[1]
    return float(f"{1 / even[1]:.7g}") if is_even else None


def _has_electrode_rows(frame: Any) -> bool:
    return frame.index.dtype.kind == "O" and _are_electrodes(frame.index[:_MOST_JUDGED])


def _are_numbered_samples(labels: Any) -> bool:
    """Such as `t_0`, `t_1` … or `f1` … `f128`, which one by one pass for clocks or electrodes."""
    matches = [_NUMBERED.fullmatch(str(label)) for label in labels]
    stems = {match and match[1].upper() for match in matches}
    if len(stems) != 1 or not (stem := stems.pop()):
        return False
    if _is_time_name(stem):
        return len(labels) >= _LEAST_SAMPLES
    return len(labels) > _MOST_IN_BANK and stem != "A" and _are_electrodes(labels[:_MOST_IN_BANK])


def _time_axis_of_frame(frame: Any, name: str) -> int | None:
    index, columns = frame.index, frame.columns
    if _are_numbered_samples(columns):
        return 1 if _has_electrode_rows(frame) else None
    if _are_electrodes(columns[:_MOST_JUDGED]):
        return 0
    is_named = _is_time_name(index.name)
    if not is_named and (
        _is_time_name(columns.name) or _is_clock(columns) or _has_electrode_rows(frame)
    ):
        return 1
    if any(map(_is_time_name, columns)):
        return 0
    is_timed = is_named or _is_clock(index)
    return 0 if is_timed and not overrules_time_index(frame.to_numpy(), name) else None


def _numbers(table: Any) -> Array:
    """Nullable columns turn into objects unless NaN stands in for NA."""
    values = table.to_numpy()
    if values.dtype == object and table.isna().to_numpy().any():
        return table.astype(object).where(table.notna(), np.nan).to_numpy()
    return values


def _roles(channels: list[Channel], samples: Samples) -> list[Role]:
    """Where none is EEG, the caller means the other sensors, so those count as it."""
    verdicts = classify(channels, samples)
    roles = [verdict.role for verdict in verdicts]
    if "eeg" not in roles:
        pairs = zip(roles, channels, strict=True)
        return ["eeg" if role == "other" and not each.type else role for role, each in pairs]
    remedy = "to choose otherwise, select the channels and pass their to_numpy()"
    warn_of_guesses([channel.name for channel in channels], verdicts, remedy)
    return roles


def _eeg_rows(whole: Oriented) -> Oriented:
    """Only the EEG among named channels. The others come back as they are."""
    values, names = whole.values, whole.ch_names or []
    if values.dtype.kind not in "fiu" or not values.size:
        return whole
    first = values[(0,) * (values.ndim - 2)]
    samples = Samples(values.shape[-1], lambda picks, start, stop: first[picks, start:stop])
    picks = [
        i for i, role in enumerate(_roles(list(map(Channel, names)), samples)) if role == "eeg"
    ]
    if len(picks) in (0, len(names)):
        return whole

    def relabel(result: Array) -> Any:
        merged = values.astype(np.result_type(values, result))
        merged[..., picks, :] = result
        return whole.relabel(merged)

    return Oriented(values[..., picks, :], relabel, [names[i] for i in picks], whole.sfreq)


def _columns_as_signals(frame: Any, name: str) -> Oriented:
    def read(picks: list[int], start: int, stop: int) -> Array:
        return _numbers(frame.iloc[start:stop, picks]).T

    types = dict.fromkeys("fiubc", "") | dict.fromkeys("mM", "time")
    channels = [Channel(str(n), type=types.get(t.kind, "text")) for n, t in frame.dtypes.items()]
    if text := [each.name for each in channels if each.type and by_name(each.name).role == "eeg"]:
        raise InputError(
            f"{name}: column {listing(text)} does not hold numbers; convert it with astype(float)"
        )
    roles = np.array(_roles(channels, Samples(len(frame), read)) if len(frame) else [], str)
    if "eeg" not in roles:
        raise InputError(f"{name} has no column of samples; convert them with astype(float)")
    signals = frame.loc[:, roles == "eeg"]
    clocks = [i for i, label in enumerate(frame) if roles[i] == "clock" or label == "sample"]
    clock = frame.iloc[:, clocks[0]] if clocks else frame.index
    # A clock that jitters may step back, but only that of a new trial returns to its start.
    times, subjects = _times(clock), frame.loc[:, roles == "subject"].nunique()
    restarts = ((times[1:] == times[:1]) & (times[:-1] != times[:1])).any()
    if frame.index.nlevels > 1 or restarts or subjects.between(2, len(frame) / 2).any():
        raise InputError(
            f"the rows of {name} hold several trials or recordings; pass one at a time, or an "
            "array (n_trials, n_channels, n_times)"
        )

    def relabel(result: Array) -> Any:
        table = type(frame)(result.T, index=frame.index, columns=signals.columns)
        for place in np.flatnonzero(roles != "eeg").tolist():
            table.insert(place, frame.columns[place], frame.iloc[:, place].array, True)
        table.attrs.update(frame.attrs)
        return table

    return Oriented(_numbers(signals).T, relabel, list(map(str, signals.columns)), _rate(clock))


def _of_frame(frame: Any, name: str, axis: int | None) -> Oriented | None:
    axis = _time_axis_of_frame(frame, name) if axis is None else axis
    if axis != 1:
        return None if axis is None else _columns_as_signals(frame, name)
    rows = Oriented(
        _numbers(frame),
        lambda result: type(frame)(result, index=frame.index, columns=frame.columns),
        list(map(str, frame.index)),
        _rate(frame.columns),
    )
    return _eeg_rows(rows) if _has_electrode_rows(frame) else rows


def _of_series(series: Any, axis: int | None) -> Oriented | None:
    index = series.index
    if axis is None and not (_is_clock(index) or _is_time_name(index.name)):
        return None
    return Oriented(
        _numbers(series),
        lambda result: type(series)(result, index=index, name=series.name),
        None,
        _rate(index),
    )


def _time_dimension(x: Any) -> object:
    """An exact name outranks `samples`, which scikit-learn's users give to trials."""
    named = [dim for dim in x.dims if _is_time_name(dim)]
    timed = [dim for dim in named if not dim.lower().startswith("sample")]
    dated = [dim for dim in x.dims if x[dim].dtype.kind in "mM"]
    last = str(x.dims[-1]) if x.ndim else ""
    counted = [
        dim
        for dim in named
        if dim == last
        or _CHANNEL.fullmatch(last)
        or (x.sizes[dim] > x.shape[-1] and not last.lower().startswith("feature"))
    ]
    return next(iter(timed + dated + counted), None)


def aligned(second: Any, first: Any) -> Any:
    """Two DataArrays are paired by the names of their dimensions, in whatever order those come."""
    are_alike = is_data_array(first) and is_data_array(second) and {*first.dims} == {*second.dims}
    return second.transpose(*first.dims) if are_alike else second


def _of_data_array(x: Any, axis: int | None, channels_next: bool) -> Oriented | None:
    time = _time_dimension(x) if axis is None else x.dims[axis]
    if time is None:
        return None
    others = [dim for dim in x.dims if dim != time]
    if channels_next:
        others.sort(key=lambda dim: _CHANNEL.fullmatch(str(dim)) is not None)
    turned = x.transpose(*others, time)
    is_named = bool(others) and others[-1] in x.coords
    whole = Oriented(
        turned.to_numpy(),
        lambda result: turned.copy(data=result).transpose(*x.dims),
        list(map(str, x[others[-1]].to_numpy())) if is_named else None,
        _rate(x[time]),
    )
    return _eeg_rows(whole) if is_named and _CHANNEL.fullmatch(str(others[-1])) else whole


def oriented(x: Any, name: str, axis: int | None, *, channels_next: bool) -> Oriented | None:
    """None where neither `axis` nor a label tells time, so that `x` is just an array."""
    if is_data_array(x):
        return _of_data_array(x, axis, channels_next)
    return _of_series(x, axis) if x.ndim == 1 else _of_frame(x, name, axis)
