"""The names of electrodes, the units of voltage, and the choice of channels by name."""

import re
from collections.abc import Sequence

import numpy as np

from .arrays import Array
from .errors import InputError, listing

MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
EEG_TYPES = ("eeg", "seeg", "ecog", "dbs")
LONGEST_NAME = 200  # patterns see no more of a name, so that none can be slow
# In µV: less than any EEG reaches, and more than any varies by, even at an amplifier's limits.
_LEAST_PEAK, _MOST_SPREAD = 1e-2, 2e6

_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DECORATION = re.compile(r"^(EEG|RAW|POL)[ ._:-]+|[-_ ](REF|LE|AR|AVG?|CAR|VALUE)$|(?<!\.)\.+$")
# The 10-05 system, with the ears, the mastoids, and cerebellar and sphenoidal electrodes.
_SITE = (
    r"((FP|AF[PF]?|F|F[FC]C|F[FT]T|F[CT]|T|C|[CT]P|CCP|TTP|[CT]PP|P|PP?O|POO|OI?|I|A|M|CB|SPH?)"
    r"(\d{1,2}|Z)[HP]?|NZ|SPH[-_ ]?[LR])"
)
_ELECTRODE = re.compile(rf"{_SITE}(-.+|[:_/ ]?{_SITE})?")


def canonical(name: str) -> str:
    """One spelling for `Fpz`, `FPZ`, `Fpz.` and `EEG Fpz-Ref`, and T7 for T3."""
    bare = _DECORATION.sub("", name.strip().upper())
    return "-".join(_RENAMED.get(part, part) for part in bare.split("-"))


def is_electrode(name: str) -> bool:
    return _ELECTRODE.fullmatch(canonical(name[:LONGEST_NAME])) is not None


def microvolts_per(unit: str) -> float | None:
    """None for what is not a voltage."""
    spelled = unit.strip().lower().removesuffix("s").replace("volt", "v")
    for long, short in (("µ", "u"), ("μ", "u"), ("micro", "u"), ("milli", "m"), ("nano", "n")):
        spelled = spelled.replace(long, short)
    return MICROVOLTS.get(spelled)


def implausible_size(microvolts: Array) -> str | None:
    """Whether values are far too "small" or "large" for EEG, as a wrong unit makes them."""
    peak = np.fmax.reduce(np.abs(microvolts), axis=None, initial=0)
    if peak < _MOST_SPREAD:
        return "small" if 0 < peak < _LEAST_PEAK else None
    with np.errstate(all="ignore"):  # offsets do not count
        return "large" if np.mean(microvolts.std(axis=-1) > _MOST_SPREAD) > 0.5 else None


def find_channels(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """The places of the wanted channels in the order asked for, or of all for "all"."""
    if list(wanted) == ["all"]:
        return list(range(len(names)))
    chosen, spellings = [], [canonical(name) for name in names]
    for name in wanted:
        matches = [i for i, each in enumerate(names) if each == name]
        matches = matches or [i for i, each in enumerate(spellings) if each == canonical(name)]
        if not matches:
            raise InputError(f"there is no channel {name!r}; choose from {listing(names, 40)}")
        chosen += matches
    return list(dict.fromkeys(chosen))
