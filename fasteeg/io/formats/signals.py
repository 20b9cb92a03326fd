"""From the channels of any file to a stream: which to read, their scale, events and bad spans."""

import functools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.channels import find_channels, microvolts_per
from ..._core.classifier import (
    CLOCK,
    COUNTER,
    EMPTY,
    Channel,
    Role,
    Samples,
    classify,
    is_other_quantity,
    warn_of_guesses,
)
from ..._core.errors import InputError, NotARecordingError, listing, warn
from ..._core.timeline import Gap
from ..stream import Events, ReadOptions, Stream, numbered_channels
from ..triggers import Steps, find_steps, trigger_events

MARKED_BAD = "marked bad"
_BLOCK = 1 << 16


def unique(names: Sequence[str]) -> list[str]:
    """Twins get running numbers, as in MNE."""
    uses, taken, spellings = Counter(names), set(names), []
    numbers: Counter[str] = Counter()
    for name in names:
        spelled = name
        while uses[name] > 1 and spelled in taken:
            spelled = f"{name}-{numbers[name]}"
            numbers[name] += 1
        taken.add(spelled)
        spellings.append(spelled)
    return spellings


class Choice:
    """The channels to read, by their places, and what the others are.

    A recorder's file is expected to state its units, and to name no two channels alike. In a
    table, a column that holds the time, a count, text or nothing is no channel at all.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        samples: Samples,
        options: ReadOptions,
        *,
        is_recorder: bool = False,
        is_table: bool = False,
    ) -> None:
        self.channels, self.samples, self._options = channels, samples, options
        self.verdicts = classify(channels, samples)
        offered = [
            i
            for i, (channel, verdict) in enumerate(zip(channels, self.verdicts, strict=True))
            if not is_table
            or not (verdict in (CLOCK, COUNTER, EMPTY) or channel.type in ("text", "time"))
        ]
        numbers = dict(zip(offered, numbered_channels(len(offered)), strict=True))
        plain = [c.name or numbers.get(i, f"column {i + 1}") for i, c in enumerate(channels)]
        self.titles = unique(plain)
        self.names = self.titles if is_recorder else plain
        self.picks = self._picks(offered, plain)
        chosen = set(self.picks)
        self.left_out = {
            self.titles[i]: "was not asked for" if verdict.role == "eeg" else verdict.reason
            for i, verdict in enumerate(self.verdicts)
            if i not in chosen
        }
        assumed = self._without_unit(is_recorder)
        self._unstated = "not stated" if is_recorder else (options.unit or "µV")
        scales = [(options.unit or "uV") if i in assumed else channels[i].unit for i in self.picks]
        self.gains = np.array([microvolts_per(unit) or 1.0 for unit in scales])
        self._kinds = [
            "stim"
            if self.verdicts[i].role == "trigger"
            else "eeg"
            if microvolts_per(unit)
            else "misc"
            for i, unit in zip(self.picks, scales, strict=True)
        ]

    def of_role(self, role: Role) -> list[int]:
        return [i for i, verdict in enumerate(self.verdicts) if verdict.role == role]

    def _picks(self, offered: list[int], plain: list[str]) -> list[int]:
        if offered and (wanted := self._options.channels) is not None:
            names = self.titles if (set(self.titles) - set(plain)) & set(wanted) else plain
            return [offered[i] for i in find_channels([names[i] for i in offered], wanted)]
        if not (picks := self.of_role("eeg")):
            each = (f"{n} ({v.reason})" for n, v in zip(self.titles, self.verdicts, strict=True))
            has_flawed_eeg = any(verdict.is_guess for verdict in self.verdicts)
            raise (InputError if has_flawed_eeg else NotARecordingError)(
                f"no channel is EEG among {listing(each, 12)}; name the ones to use with --channels"
            )
        warn_of_guesses(self.titles, self.verdicts, "--channels chooses otherwise")
        return picks

    def _without_unit(self, is_recorder: bool) -> set[int]:
        """The picks that may be voltages, but do not say which."""
        found = [
            i
            for i in self.picks
            if not microvolts_per(unit := self.channels[i].unit)
            and self.verdicts[i].role != "trigger"
            and (not is_other_quantity(unit) or self.verdicts[i].role == "eeg")
        ]
        units = [unit for unit in dict.fromkeys(self.channels[i].unit for i in found) if unit]
        if found and self._options.unit is None and (is_recorder or units):
            states = f"the unknown unit {listing(map(repr, units))}" if units else "no unit"
            names = listing(self.titles[i] for i in found)
            warn(f"channel {names} states {states} and is taken as µV; see --unit")
        return set(found)

    def _read(self, start: int, stop: int) -> Array:
        with np.errstate(all="ignore"):
            data = self.samples.read(self.picks, start, stop)
            return np.multiply(data, self.gains[:, None], order="C")

    def stream(self, format: str, sfreq: float | None) -> Stream:
        units = (self.channels[i].unit or self._unstated for i in self.picks)
        stream = Stream(
            [self.names[i] for i in self.picks], self.samples.n_times, self._read, sfreq
        )
        stream.format, stream.unit = format, ", ".join(dict.fromkeys(units))
        stream.kinds, stream.left_out = self._kinds, self.left_out
        return stream

    def steps(self, index: int) -> Steps | None:
        """None for a channel that varies like a signal."""
        read, n_times = self.samples.read, self.samples.n_times
        steps = find_steps(lambda start, stop: read([index], start, stop)[0], n_times)
        # MNE takes a channel of unknown type for EEG, and so its codes for µV.
        if steps and self.channels[index].unit == "V" and np.abs(steps.values).max() < 0.5:
            return steps._replace(values=steps.values * 1e6)
        return steps

    def events(self, found: Mapping[int, Steps | Events | None] | None = None) -> Events:
        """Of all triggers. A format may have `found` their steps or their events in its own way."""
        if found is None:
            found = {index: self.steps(index) for index in self.of_role("trigger")}
        by_channel = {}
        for index, each in found.items():
            title = self.titles[index]
            if each is not None:
                by_channel[title] = each.rounded().events() if isinstance(each, Steps) else each
            elif title in self.left_out:
                self.left_out[title] = "named as a trigger, but an analogue signal; gives no events"
                warn(
                    f"{title} varies like a signal, not like event codes, so it gives no events; "
                    "--channels reads it as a signal"
                )
        return trigger_events(by_channel)

    def spans(self, picks: list[int], test: Callable[[Array], Array]) -> list[tuple[int, int]]:
        """The starts and stops of the runs of samples at which these channels pass `test`."""
        n_times, length, edges = self.samples.n_times, max(_BLOCK // len(picks), 16), list[int]()
        for start in range(0, n_times, length):
            block = self.samples.read(picks, start, min(start + length, n_times))
            passes = np.r_[len(edges) % 2 == 1, test(block).all(axis=0)]
            edges += (start + np.flatnonzero(passes[1:] != passes[:-1])).tolist()
        return list(zip(edges[::2], [*edges[1::2], n_times], strict=False))

    def flagged(self) -> list[Gap]:
        """Where a headset says that it made samples up."""
        gaps = []
        for index in self.of_role("flag"):
            if self.channels[index].type == "text":
                continue
            name = self.titles[index]
            # EDF's scaling leaves a flag a little off 0 and 1.
            is_bad = np.greater if "valid" in name.lower() else np.less
            spans = self.spans([index], functools.partial(is_bad, 0.25))
            if spans == [(0, self.samples.n_times)]:  # CyKit keeps the type of its packets there
                warn(f"{name} flags every sample, so it is ignored; check the recording")
            else:
                gaps += [Gap(start, stop, "bad", name) for start, stop in spans]
        return gaps
