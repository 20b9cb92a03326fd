"""The events in a trigger signal, which holds one code after another."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .stream import Events, flatten_events

_BLOCK = 1 << 16
_FEW_STEPS = 40  # too few to judge by
_STEADY_SAMPLES = 4  # a pulse may be shorter than this, but then the pause after it is not
_FLICKER_SAMPLES = 20


class Steps(NamedTuple):
    """A signal as runs of one value."""

    starts: Array
    values: Array
    n_times: int

    @classmethod
    def of(cls, starts: Array, values: Array, n_times: int) -> "Steps":
        """Joins the neighbours that have the same value."""
        is_new = np.diff(values, prepend=np.nan) != 0
        return cls(starts[is_new], values[is_new], n_times)

    @property
    def lengths(self) -> Array:
        return np.diff(self.starts, append=self.n_times)

    def masked(self, bits: int) -> "Steps":
        return self.of(self.starts, self.values.astype(np.int64) & bits, self.n_times)

    def rounded(self) -> "Steps":
        """Without the error of a calibration, unless rounding would merge two codes."""
        levels = np.unique(self.values)
        if len(np.unique(np.rint(levels))) < len(levels):
            return self
        return Steps(self.starts, np.rint(self.values), self.n_times)

    def resampled(self, ratio: float) -> "Steps":
        """At another rate. A run may shrink to no length, and still counts."""
        n_times = round(self.n_times * ratio)
        starts = np.minimum(np.rint(self.starts * ratio), n_times - 1).astype(np.int64)
        return Steps(starts, self.values, n_times)

    def _is_resting(self, bits: Array) -> Array:
        """At zero, or at the level that inputs which idle high add to every code."""
        levels, which = np.unique(self.values, return_inverse=True)
        shares = np.bincount(which, self.lengths) / self.n_times
        is_usual = self.values == levels[shares.argmax()]
        underlies_all = not (bits[is_usual][0] & ~bits[self.values != 0]).any()
        rests_there = shares.max() > (0.5 if underlies_all else 0.9)
        # Between zeros, even a long run is a code.
        is_between_zeros = (self.values == 0).sum() >= is_usual.sum()
        return (self.values == 0) | (is_usual & rests_there & ~is_between_zeros)

    def events(self) -> Events:
        """An event for each new code. Going back to rest, or letting go of a bit, is none."""
        if not len(self.values):
            return {}
        is_whole = (self.values % 1 == 0).all() and np.abs(self.values).max() < 2**53
        bits = self.values.astype(np.int64) if is_whole else np.ones(len(self.values), np.int64)
        is_event = ~self._is_resting(bits)
        if is_whole and is_event.mean() <= 0.75:  # pulses, not a state that never rests
            is_event[1:] &= ~(is_event[:-1] & (bits[1:] & ~bits[:-1] == 0) & (bits[:-1] > 0))
        onsets, values = self.starts[is_event], self.values[is_event]
        order = np.argsort(values, kind="stable")
        levels, firsts = np.unique(values[order], return_index=True)
        groups = np.split(onsets[order], firsts[1:]) if len(levels) else []
        return {_name(level): found for level, found in zip(levels.tolist(), groups, strict=True)}


def _name(code: float) -> str:
    return f"{code:.0f}" if code % 1 == 0 else f"{code:.7g}"


def _is_noise(steps: Steps) -> bool:
    shortest, longest = np.quantile(steps.lengths, [0.25, 0.75])
    if longest < _STEADY_SAMPLES:
        return True
    # A quiet input flickers to both sides of its level, while codes lie to one side.
    middle = np.median(steps.values)
    is_two_sided = min(np.mean(steps.values < middle), np.mean(steps.values > middle)) > 0.1
    return bool(is_two_sided and shortest == 1 and steps.lengths.mean() < _FLICKER_SAMPLES)


def find_steps(read: Callable[[int, int], Array], n_times: int) -> Steps | None:
    """None for a signal that holds no value for long, as an unused analogue input."""
    starts, values, last, count = [np.empty(0, np.int64)], [np.empty(0)], np.nan, 0
    for start in range(0, n_times, _BLOCK):
        stop = min(start + _BLOCK, n_times)
        block = np.nan_to_num(np.asarray(read(start, stop), float), posinf=0, neginf=0)
        turns = np.flatnonzero(np.diff(block, prepend=last))
        starts.append(start + turns)
        values.append(block[turns])
        last, count = block[-1], count + len(turns)
        if count > max(_FEW_STEPS, n_times // 2):
            return None
    steps = Steps(np.concatenate(starts), np.concatenate(values), n_times)
    return None if count > _FEW_STEPS and _is_noise(steps) else steps


def trigger_events(by_channel: dict[str, Events]) -> Events:
    """Codes are names, unless two channels use one at different times: `DIN1/1` and `DIN2/1`."""
    # Of channels that always fire together, as a marker's type and value do, keep the richest.
    richest: dict[bytes, str] = {}
    for name in sorted(by_channel, key=lambda n: (-len(by_channel[n]), "value" not in n.lower())):
        richest.setdefault(flatten_events(by_channel[name])[1].tobytes(), name)
    kept = [name for name in by_channel if name in richest.values()]
    found = [(name, code, onsets) for name in kept for code, onsets in by_channel[name].items()]
    events = {code: onsets for _, code, onsets in found}
    if all(np.array_equal(events[code], onsets) for _, code, onsets in found):
        return events
    return {f"{name}/{code}": onsets for name, code, onsets in found}
