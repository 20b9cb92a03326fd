"""What each channel or column is: EEG, a trigger, a clock or something else.

Every kind of input is judged here. A stated type comes first, then the name, then the unit. The
values are read only where those leave it open, and what rests on them alone is marked as a guess.
"""

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from .arrays import Array
from .channels import EEG_TYPES, LONGEST_NAME, canonical, is_electrode, microvolts_per
from .errors import listing, warn

# A "flag" marks made-up samples, and a "subject" column tells apart the recordings in one table.
Role = Literal["eeg", "trigger", "clock", "counter", "flag", "subject", "other"]


class Channel(NamedTuple):
    """What the input says of a channel."""

    name: str
    unit: str = ""
    type: str = ""  # in lower case; "text" or "time" for a column that holds no plain numbers
    is_declared: bool = False  # a person set the type, so it outweighs the name
    flaw: str = ""  # why it cannot be used even if it is EEG


class Samples(NamedTuple):
    n_times: int
    read: Callable[[list[int], int, int], Array]  # channels, start and stop to (..., channel, time)


class Verdict(NamedTuple):
    role: Role
    reason: str = ""
    is_guess: bool = False


EEG = Verdict("eeg")
TRIGGER = Verdict("trigger", "a trigger channel")
CLOCK = Verdict("clock", "is a clock")
COUNTER = Verdict("counter", "is a counter")
_SENSOR = Verdict("other", "named as another kind of sensor")
_STATUS = Verdict("other", "named as a label, a status or a measure")
_SPARE = Verdict("other", "named as a spare input")
# The name allows these to be EEG, and the neighbours and the values have the last word.
_NUMBERED = Verdict("eeg", "is known only by a number")
_CONTACT = Verdict("eeg", "is a reference or one of a numbered series")
_UNKNOWN = Verdict("other", "has a name of no known kind", True)
_OPEN = (_NUMBERED, _CONTACT, _UNKNOWN)

# What the values show.
_PULSES = Verdict("trigger", "holds pulses, as a trigger does", True)
_CODES = Verdict("other", "holds a few codes", True)
_SLOW = Verdict("other", "changes too seldom", True)
_CONSTANT = Verdict("other", "never changes", True)
EMPTY = Verdict("other", "is empty")
_TINY = Verdict("other", "is far smaller than the EEG, as an accelerometer is", True)

_MARKER = r"trig(ger)?s?|d?trg|dtrig|ttl|sti(m(ul(us|i))?)?|markers?|mr?k|events?|annotations?"
# The first pattern that fits a name decides. Those in \b find a word anywhere in it.
_NAMES = (
    (r"^(interpolated|valid|validation ?indicator)$", Verdict("flag", "flags made-up samples")),
    (r"^(t|ts|sec(ond)?s?|ms|millis|zeit|temps|tiempo)$|^elapsed|time ?s?(stamps?)?\b", CLOCK),
    (r"^(#|no|idx|row|unnamed 0|samples?( ?(no|nr|id|num(ber)?))?)$|index$", COUNTER),
    (r"\b(counter|cnt|sequence|packets?|package)\b", COUNTER),
    (
        r"^(id|(subj(ect)?|patient|participant|session|run|recording|file) ?(id|no|name)?)$",
        Verdict("subject", "tells recordings apart"),
    ),
    (
        r"\b([a-z]?eog[a-z]*|[hv]eo[lrud]?|[lr]oc|luc|rlc|e [12] [am] [12]|[lr]?e[ck]g[a-z]*|"
        r"[a-z]?emg[a-z]*|chin|(sub)?ment(al)?|[lr]?legs?|resp[a-z]*|(air)?flow|snor[a-z]+|"
        r"thor(ax)?|chest|abd[a-z]*|nasal|therm(istor)?|effort|s[ap] ?o 2|osat|ox|(et)? ?co 2|"
        r"pleth?|pulse?|beat|heart|h ?r|pr|ibi|temp|temperature|gsr|eda|ppg|photic|photo(diode)?|"
        r"light|sound|audio|pos(ition)?|vns|ergo?|acc(el[a-z]*|[xyz])?|gyro?[a-z]*|mot|"
        r"mag(netometer|[xyz])?|aux|dc|analog|digital|mkr)\b",
        _SENSOR,
    ),
    (rf"\b({_MARKER}) ?(date|duration|onset|latency|count)\b|^marker ?type$", _STATUS),
    (rf"\b({_MARKER})\b|^(status|din \d+|elements)\b", TRIGGER),
    (
        r"\b(batt?(ery)?|status|sync|flag|bit|cq|eq|quality|impedance|labels?|class|target|comments?|"
        r"notes?|subject|patient|age|sex|gender|session|trial|epoch|condition|onset|offset|start|"
        r"stop|end|duration|confidence|stage|hypnogram|other|not used|unused|suppr|bursts|"
        r"delta|theta|alpha|beta|gamma|sampl(e|ing) ?(rate|freq(uency)?))\b|^(y|dt)$|^-+ ?\d*$",
        _STATUS,
    ),
    (r"^(cm|drl|cms|(x|bip|ex ?g|ext) \d+|\$ ?a \d)\b", _SPARE),
    (r"^((exg )?(ch(an(nel)?)?|electrode|[ck]anal|e) \d+|eeg( ch(an(nel)?)?)? \d+)\b", _NUMBERED),
    (r"\beeg\b|^raw$", EEG),
    (r"\b(ear|mast(oid)?|vertex)\b|^([lr](e|m|pa)|ref( \d)?)$", _CONTACT),
)
# Numbered inputs of amplifiers. Other short names may be depth electrodes, as ACC and LOC can be.
_INPUTS = r"\b(DC|AUX|BIP|EX[GT]|E[CKMO]G|TRI?G|TTL|DIN|RESP|CQ|EQ)\b|[A-Z]{5}"
_VOLTS = ("v", "volt", "volts")
_LEAST_CONTACTS = 3
_LEAST_MONTAGE = 4  # electrodes, beside which a stray name is more likely another sensor
_FULL_MONTAGE = 16

_HEAD = 1024  # samples, from which most is judged
_LEAST_SAMPLES = 32
_BLOCK_VALUES = 1 << 16
_SELDOM = 0.2  # the share of samples at which a column changes, below which it is no signal
_MOST_CODES = 32
_ROUNDING = 0.1  # by which a calibration may leave a code off a whole number
_LARGEST_FLAG = 255  # a column that rests above this is an amplifier at its limit


@functools.lru_cache(4096)
def by_name(name: str) -> Verdict:
    """What a name says by itself."""
    # `EEG.MarkerValue2` becomes `eeg marker value 2`.
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", name[:LONGEST_NAME])
    words = re.sub(r"([^\w#$-]|_)+|(?<=\w)-", " ", words.lower()).strip()
    bare = re.sub(r"^(eeg|pol) (?!\d|sec|ch(an(nel)?)? )", "", words or "-" * bool(name))
    fitting = (verdict for pattern, verdict in _NAMES if re.search(pattern, bare))
    return next(fitting, EEG if is_electrode(name) or words.startswith("eeg ") else _UNKNOWN)


def is_named_as_eeg(name: str) -> bool:
    return by_name(name).role == "eeg"


def may_be_eeg(name: str) -> bool:
    """Whether nothing in the name speaks against it."""
    return by_name(name) in (EEG, _SPARE, *_OPEN)


def unix_unit(time: float) -> float | None:
    """Ticks per second, if this is a Unix time between 2001 and 2096."""
    return next((ticks for ticks in (1, 1e3, 1e6, 1e9) if 1e9 <= time / ticks < 4e9), None)


def counting_step(values: Array) -> float | None:
    """The step of whole numbers that count, perhaps by packets and starting again."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if not (steps > 0).any() or (values != np.rint(values)).any():
        return None
    step = float(np.median(steps[steps > 0]))
    counts = np.mean(steps == step)
    return step if counts > 0.3 and counts + np.mean(steps == 0) > 0.8 else None


def _stated(channel: Channel, has_voltages: bool) -> Verdict:
    """From a channel's type, name and unit."""
    named, kind = by_name(channel.name), channel.type
    if kind in EEG_TYPES:
        if may_be_eeg(channel.name) or re.fullmatch(
            r"\w", channel.name
        ):  # a letter says too little
            return EEG
        return Verdict("eeg", "named as something else", True) if channel.is_declared else named
    if kind and by_name(kind) in (TRIGGER, CLOCK, COUNTER):
        return by_name(kind)
    if kind in ("misc", "text") and not channel.is_declared and named.role not in ("eeg", "other"):
        return named
    if kind:
        reason = "holds text" if kind == "text" else f"its type is {kind.upper()}"
        return Verdict("other", channel.flaw or reason)
    if has_voltages and may_be_eeg(channel.name) and is_other_quantity(channel.unit):
        return Verdict("other", f"its unit, {channel.unit}, is not a voltage")
    return named


def is_other_quantity(unit: str) -> bool:
    """As "%" is. A blank unit is not, nor a garbled voltage such as ".V"."""
    is_blank = unit.lower() in ("", "n/a", "none", "unknown", "?", "-")
    return not is_blank and not unit.lower().endswith(_VOLTS)


def _with_neighbours(channels: Sequence[Channel], verdicts: list[Verdict]) -> None:
    """Add what the names say together, for the channels that no type has settled."""
    judged = (i for i, channel in enumerate(channels) if not channel.type or verdicts[i] is _SENSOR)
    names = {i: canonical(channels[i].name[:LONGEST_NAME]) for i in judged}
    sites = {name for i, name in names.items() if verdicts[i] is EEG and is_electrode(name)}
    numbered = {i for i, name in names.items() if verdicts[i] is _NUMBERED or name.isdecimal()}
    is_montage = len(sites) >= min(max(len(numbered) + 1, _LEAST_MONTAGE), _FULL_MONTAGE)
    matches = {i: re.fullmatch(r"(\D*)\d+(-.*)?", name) for i, name in names.items()}
    stems = {i: match[1].replace("_", " ") for i, match in matches.items() if match}
    sizes = Counter(stems.values())
    contacts = {i for i in stems if verdicts[i] is _UNKNOWN and sizes[stems[i]] >= _LEAST_CONTACTS}
    has_eeg = any(verdict.role == "eeg" for verdict in verdicts)
    letters = set(names.values()) & {"X", "Y", "Z"}
    for i, name in names.items():
        named, size = verdicts[i], sizes[stems[i]] if i in stems else 0
        if name in letters and len(letters) == 3:
            verdicts[i] = Verdict("other", "named as a coordinate")
        elif name == "Y" and len(channels) <= 3 and not has_eeg:  # an ordinate, and not a class
            verdicts[i] = _UNKNOWN
        elif i in numbered and is_montage:
            verdicts[i] = Verdict("other", "is a numbered input beside named electrodes", True)
        elif named is _UNKNOWN and sites & {*map(canonical, re.split(r"\W|_", name))}:
            verdicts[i] = _STATUS  # as HSI_TP9 is a measure of TP9
        elif i in contacts:
            verdicts[i] = _CONTACT
        elif not (has_eeg or contacts) and (named is _SPARE or (named is _STATUS and size > 1)):
            verdicts[i] = _CONTACT  # `Bip1` or `trial 2`, with nothing better beside it
        elif size > _LEAST_CONTACTS and named.role != "eeg" and not re.search(_INPUTS, stems[i]):
            verdicts[i] = _CONTACT if contacts - numbered else named._replace(is_guess=True)


def _as_axis(samples: Samples, index: int, head: Array) -> Verdict | None:
    """A clock or a counter, if the channel that starts with `head` runs like one."""
    steps = np.diff(head)
    if unix_unit(head[0]) and 0 <= head[-1] - head[0] < 1e-3 * head[0]:
        return CLOCK
    if len(steps) < 8 or (falls := np.mean(steps < 0)) >= 0.1 or np.sum(steps > 0) < 2:
        return None
    if counting_step(head) in (1, 2):
        return COUNTER
    errors = np.abs(steps / np.median(steps) - 1)
    if falls or np.mean(errors < 1e-3) > 0.9:  # a clock may start again
        return CLOCK if np.mean(errors < 0.5) > 0.9 else None
    # A slow wave also starts like a clock, but does not go on rising to the end.
    places = np.unique(np.linspace(0, samples.n_times - 1, 16).astype(int)).tolist()
    pace = np.diff([samples.read([index], at, at + 1)[0, 0] for at in places]) / np.diff(places)
    return CLOCK if pace.min() > 0.5 * np.median(pace) > 0 else None


def _as_still(samples: Samples, picks: list[int]) -> Iterator[tuple[int, Verdict]]:
    """Those of the channels that seldom change, and what they hold. This reads them in full."""
    n_times, length = samples.n_times, max(_BLOCK_VALUES // len(picks), _HEAD)
    seen, (changes, zeros) = [np.empty(0)] * len(picks), np.zeros((2, len(picks)))
    for start in range(0, n_times, length):
        block = samples.read(picks, start, start + length)
        changes += (np.abs(np.diff(block)) > 0).sum(axis=1)
        zeros += (~(np.abs(block) > _ROUNDING)).sum(axis=1)
        pairs = zip(seen, block, strict=True)
        seen = [np.union1d(old, row[~np.isnan(row)])[: _MOST_CODES + 1] for old, row in pairs]
    for i, levels, n_changes, n_zeros in zip(picks, seen, changes, zeros, strict=True):
        are_codes = np.rint(levels).any() and (np.abs(levels - np.rint(levels)) < _ROUNDING).all()
        if not len(levels):
            yield i, EMPTY
        elif n_times < _LEAST_SAMPLES or n_changes >= _SELDOM * n_times:
            continue
        elif len(levels) == 1:
            yield i, _CONSTANT
        elif are_codes and 2 * n_zeros > n_times:
            yield i, _PULSES
        else:
            yield i, _CODES if are_codes and len(levels) <= _MOST_CODES else _SLOW


def _with_values(
    channels: Sequence[Channel], named: list[Verdict], samples: Samples
) -> list[Verdict]:
    """Settle what the names have left open. `samples` are in µV where the unit is known."""
    if not (open_ := [i for i, verdict in enumerate(named) if verdict in _OPEN]):
        return named
    known = [i for i, verdict in enumerate(named) if verdict in (EEG, _NUMBERED)]
    picks = sorted({*open_, *known[:_FULL_MONTAGE]})
    steps = np.diff(head := samples.read(picks, 0, _HEAD))
    heads, count = dict(zip(picks, head, strict=True)), max(steps.shape[1], 1)
    sizes, falls, moves = (
        dict(zip(picks, np.nansum(each, axis=1) / count, strict=True))
        for each in (np.abs(steps), steps < 0, np.abs(steps) > 0)
    )
    shown = {i: v for i in open_ if falls[i] < 0.3 and (v := _as_axis(samples, i, heads[i]))}
    # A device's log is full of other things, while a plain matrix keeps even its flat channels.
    is_log = any(falls[i] or unix_unit(heads[i][0]) for i in shown)
    if still := [i for i in open_ if i not in shown and moves[i] < _SELDOM]:
        shown.update(_as_still(samples, still))
    signals = sorted({*known, *open_} - shown.keys())
    usual = np.median([sizes[i] for i in known or signals if sizes.get(i)] or [0])
    contacts = (channels[i].name for i in open_ if named[i] is _CONTACT)
    has_named_eeg = bool(known) or sum(name[0].isalpha() for name in contacts) >= _LEAST_CONTACTS

    def settled(i: int) -> Verdict:
        is_stray = named[i] is _UNKNOWN and has_named_eeg
        is_inside = bool(signals) and signals[0] < i < signals[-1]
        found, is_railed = shown.get(i), abs(heads[i][0]) > _LARGEST_FLAG
        if found in (_SLOW, _CONSTANT) or (found is _CODES and is_railed):
            if is_stray and not is_inside:
                return found._replace(is_guess=found is not _CONSTANT)
            return (
                found._replace(role="eeg" if is_railed else "other") if is_stray or is_log else EEG
            )
        if found:
            return EEG if found is EMPTY and is_inside and not is_stray else found
        is_tiny = sizes[i] < usual / 100 and np.abs(heads[i]).max() <= 16
        if is_tiny and named[i] is not _NUMBERED and (known or is_log):
            return _TINY
        if not is_stray:
            return EEG
        is_alike = not usual or usual / 20 <= sizes[i] <= usual * 20
        # A misspelt electrode lies among the others, or starts as one does.
        is_near = len(known) < _LEAST_MONTAGE or known[0] < i < known[-1]
        is_kept = is_alike and (is_near or is_electrode(channels[i].name[:-1]))
        return _UNKNOWN._replace(role="eeg" if is_kept else "other")

    return [settled(i) if verdict in _OPEN else verdict for i, verdict in enumerate(named)]


def _last_resort(channel: Channel, named: Verdict, found: Verdict, is_alone: bool) -> Verdict:
    """Where nothing is EEG, the signals may be ramps or codes, or one may lie under a title."""
    is_title = len(channel.name.split()) > 1 + (named is not _STATUS) or named is COUNTER
    if is_alone and is_title and not (channel.type or channel.flaw):
        return EEG
    if named in _OPEN and found is not EMPTY:
        return found._replace(role="eeg", is_guess=found in (_CODES, _PULSES))
    return found


def classify(channels: Sequence[Channel], samples: Samples) -> list[Verdict]:
    """A verdict for each channel. Of epochs, the values of the first trial are judged."""

    def read(picks: list[int], start: int, stop: int) -> Array:
        data = samples.read(picks, start, min(stop, samples.n_times))
        gains = [[microvolts_per(channels[i].unit) or 1.0] for i in picks]
        return np.asarray(data[0] if data.ndim == 3 else data, float) * gains

    has_voltages = any(channel.unit.lower().endswith(_VOLTS) for channel in channels)
    named = [_stated(channel, has_voltages) for channel in channels]
    _with_neighbours(channels, named)
    for i, (channel, verdict) in enumerate(zip(channels, named, strict=True)):
        if channel.flaw and (verdict.role == "eeg" or verdict.is_guess):
            named[i] = Verdict("other", channel.flaw, verdict.role == "eeg")
    with np.errstate(all="ignore"):
        found = _with_values(channels, named, Samples(samples.n_times, read))
    if all(verdict.role != "eeg" for verdict in found):
        is_alone = len(channels) == 1
        for i in range(int(not is_alone and found[:1] in ([CLOCK], [COUNTER])), len(found)):
            found[i] = _last_resort(channels[i], named[i], found[i], is_alone)
    return found


def warn_of_guesses(names: Sequence[str], verdicts: Sequence[Verdict], remedy: str) -> None:
    """One warning for all that was left out or kept without a sure reason."""
    guesses: dict[tuple[Role, str], list[str]] = {}
    for name, verdict in zip(names, verdicts, strict=True):
        if verdict.is_guess:
            guesses.setdefault(verdict[:2], []).append(name)
    outcomes = {"eeg": "took channel {} as EEG", "trigger": "took channel {} as a trigger"}
    parts = [
        outcomes.get(role, "left out channel {}").format(listing(found, 24))
        + (f", {reason}" if reason.startswith(("named", "marked")) else f", which {reason}")
        for (role, reason), found in guesses.items()
    ]
    if parts:
        warn("; ".join([*parts, remedy]))
