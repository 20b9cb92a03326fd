"""The warnings for input that spoils the features."""

from collections.abc import Sequence

from fasteeg_kernels._subbands import windows as kernels

from .._core.arrays import Array, for_kernel
from .._core.errors import warn
from .._core.timeline import Gap

PAPER_RATE = 173.61
_PAPER_LEVELS = 4
_TOP_OF_ALPHA = 13.0  # Hz
# In standard deviations about the signal's straight line. Whole Bonn signals reach 3.9 and 0.6.
_MOST_OFFSET, _MOST_DRIFT = 8.0, 30.0
_FULL_SECONDS = 2.5  # less than this shows only a part of the EEG's own swings


def has_offset(signals: Array, sfreq: float) -> bool:
    """Whether an offset or a drift dwarfs the EEG of any row. Flat rows and NaN do not count."""
    lenience = max(_FULL_SECONDS * sfreq / signals.shape[1], 1.0)
    rows = for_kernel(signals, signals.dtype)
    return kernels.any_displaced(rows, _MOST_OFFSET * lenience, _MOST_DRIFT * lenience)


def warn_of_offset() -> None:
    warn(
        "a signal's offset or drift is many times its EEG, and rings through every feature; "
        "pass detrend=True (--detrend)"
    )


def warn_if_too_fast(sfreq: float, levels: int) -> None:
    """Fewer levels than the paper's are the caller's choice, and no fault of the rate."""
    if sfreq / 2 ** (max(levels, _PAPER_LEVELS) + 1) > _TOP_OF_ALPHA:
        warn(
            f"at a rate of {sfreq:g} Hz, everything below {sfreq / 2 ** (levels + 1):.3g} Hz falls "
            f"into one band; resample with rate={PAPER_RATE} (--rate), as in the paper, or raise "
            "levels"
        )


def warn_of_lost_windows(n_lost: int, n_windows: int) -> None:
    if n_lost:
        warn(
            f"{n_lost} of {n_windows} windows touch a gap (missing samples, a join or a bad span) "
            "and give NaN there; leave them out of what follows"
        )


def warn_if_spanning(gaps: Sequence[Gap]) -> None:
    if gaps:
        warn(
            f"the features span {len(gaps)} gap(s) of the recording (missing samples, joins or bad "
            "spans); pass window= (--window), so that only the windows between them count"
        )
