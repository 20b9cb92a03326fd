"""Checks of scalar options."""

import math
import numbers
from collections.abc import Collection
from typing import TypeVar, cast

import numpy as np

from .errors import InputError, listing

_Choice = TypeVar("_Choice", bound=str)


def whole(value: object, name: str, *, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def finite(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(value: object, name: str) -> float:
    if (number := finite(value, name)) <= 0:
        raise InputError(f"{name} must be above zero, not {value!r}")
    return number


def fraction(value: object, name: str) -> float:
    if not 0 <= (number := finite(value, name)) <= 1:
        raise InputError(f"{name} is a fraction from 0 to 1 (0.2 for 20%), not {value!r}")
    return number


def switch(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(value: object, name: str, choices: Collection[_Choice]) -> _Choice:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {listing(choices, 12)}, not {value!r}")
    return cast(_Choice, value)


def levels(value: object, n_times: int) -> int:
    """The levels of a wavelet transform, each of which halves the signal."""
    count, most = whole(value, "levels"), n_times.bit_length() - 1
    if count > most:
        least = 2**count if count < 64 else f"2^{count}"
        remedy = f", or at most levels={most}" if most else ""
        raise InputError(
            f"{count} levels need at least {least} samples and the signals have {n_times}; "
            f"pass longer signals, with time as the last axis{remedy}"
        )
    return count


def axis(value: object, ndim: int, name: str) -> int:
    if (
        isinstance(value, numbers.Integral)
        and not isinstance(value, bool)
        and -ndim <= int(value) < ndim
    ):
        return int(value) % ndim
    raise InputError(
        f"axis={value!r} is not an axis of {name}; give the one along which time runs, "
        f"from {-ndim} to {ndim - 1}"
    )
