"""The .npz files that fasteeg writes."""

import numpy as np

from ...._core.channels import find_channels
from ...._core.errors import InputError
from ...._core.timeline import Gap
from ...stream import ReadOptions, Stream, group_events, group_spans
from .variables import Variables

NPZ_VERSION = 1


def _gaps(variables: Variables) -> list[Gap]:
    if "gap_spans" not in variables:
        return []
    fields = (variables[name][...].tolist() for name in ("gap_spans", "gap_kinds", "gap_labels"))
    return [
        Gap(int(start), int(stop), kind, label)
        for (start, stop), kind, label in zip(*fields, strict=True)
    ]


def _add_origin(stream: Stream, variables: Variables, picks: list[int]) -> None:
    """What the signals came with, which a file need not hold."""
    names, onsets = variables["event_names"][...].tolist(), variables["event_onsets"][...]
    if "event_codes" in variables:
        stream.codes = dict(zip(names, variables["event_codes"][...].tolist(), strict=True))
    if "event_stops" in variables:
        stream.spans = lambda: group_spans(names, onsets, variables["event_stops"][...])
    if "event_samples" in variables and stream.n_trials == len(onsets):
        stream.trial_samples = variables["event_samples"][...][np.argsort(onsets)]
    if "passband" in variables:
        stream.note_filter(*variables["passband"][...].tolist())
    if "ch_kinds" in variables:
        stream.kinds = variables["ch_kinds"][...][picks].tolist()


def own_stream(variables: Variables, options: ReadOptions) -> Stream:
    """Nothing is guessed here: the file states its axes, units and channels."""
    if (version := int(variables["fasteeg_format"][...])) > NPZ_VERSION:
        raise InputError(f"the file has format version {version}; upgrade fasteeg to read it")
    if "data" not in variables:
        raise InputError("the file holds results, not signals; open it with numpy.load")
    data, names = variables["data"], variables["ch_names"][...].tolist()
    picks = find_channels(names, options.channels or ["all"])
    stream = Stream(
        [names[i] for i in picks],
        data.shape[-1],
        lambda start, stop: np.ascontiguousarray(data[..., start:stop][..., picks, :]),
        stated_sfreq=float(variables["sfreq"][...]),
        events=lambda: group_events(variables["event_names"][...], variables["event_onsets"][...]),
        n_trials=data.shape[0] if len(data.shape) == 3 else None,
        tmin=float(variables["tmin"][...]),
        gaps=_gaps(variables),
        first_sample=int(variables["first_sample"][...]) if "first_sample" in variables else 0,
        format="fasteeg .npz",
        left_out={name: "was not asked for" for i, name in enumerate(names) if i not in picks},
    )
    _add_origin(stream, variables, picks)
    return stream
