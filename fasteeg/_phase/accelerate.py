"""Makes MNE's own Morlet calls run on fasteeg.

MNE looks `tfr_array_morlet` up each time that it computes a time-frequency object, so it is enough
to put another function under that name.
"""

from __future__ import annotations

import functools
import inspect
import threading
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from .._core import checks
from .._core.choices import PRECISIONS, Precision
from .._core.errors import InputError, require
from .._core.public import public
from .._core.result import Public
from .tfr import tfr_array_morlet

_NAME = "tfr_array_morlet"
_PARAMETERS = [
    name for name in inspect.signature(tfr_array_morlet).parameters if name != "precision"
]

_lock = threading.RLock()
_active: list[Acceleration] = []  # the last one sets the precision
_replaced: dict[ModuleType, Callable[..., Any]] = {}


def _as_mne_gives(result: np.ndarray, output: str) -> np.ndarray:
    """MNE's methods expect double precision, and its NaN coherence spreads to the power."""
    result = result.astype(np.promote_types(result.dtype, float), copy=False)
    if output == "avg_power_itc":
        result.real[np.isnan(result.imag)] = np.nan
    return result


def _stand_in(original: Callable[..., Any]) -> Callable[..., Any]:
    signature = inspect.signature(original)
    if list(signature.parameters) != _PARAMETERS:
        return original

    @functools.wraps(original)
    def accelerated(*args: Any, **kwargs: Any) -> Any:
        for acceleration in _active[-1:]:
            try:
                (bound := signature.bind(*args, **kwargs)).apply_defaults()
            except TypeError:
                break
            # MNE's choice of times leaves time as the slowest axis, which is best turned once.
            data = np.asarray(bound.arguments["data"], order="C")
            options: dict[str, Any] = bound.arguments | {"data": data}
            try:
                result = tfr_array_morlet(**options, precision=acceleration.precision)
            except InputError:  # MNE does the job, as with NaN spans, or refuses in its own words
                break
            return _as_mne_gives(result, options["output"])
        return original(*args, **kwargs)

    return accelerated


def _update() -> None:
    """Put the stand-in in place, or take it away, as the active accelerations require."""
    if not _active:
        while _replaced:
            module, original = _replaced.popitem()
            setattr(module, _NAME, original)
    elif not _replaced:
        for name in ("mne.time_frequency", "mne.time_frequency.tfr"):
            module = require(name, extra="mne", purpose="accelerate")
            _replaced[module] = getattr(module, _NAME)
            setattr(module, _NAME, _stand_in(_replaced[module]))


@dataclass(frozen=True, eq=False)
class Acceleration(metaclass=Public):
    """The result of `accelerate`. As a context manager, it ends with its block."""

    precision: Precision | None

    def __enter__(self) -> Acceleration:
        with _lock:
            require("mne", extra="mne", purpose="accelerate")
            if self not in _active:
                _active.append(self)
            _update()
        return self

    def __exit__(self, *_: object) -> None:
        with _lock:
            _active[:] = [other for other in _active if other is not self]
            _update()

    def stop(self) -> None:
        """Give MNE its own function back, however often `accelerate` was called."""
        with _lock:
            _active.clear()
            _update()


@public
def accelerate(precision: Precision | None = None) -> Acceleration:
    """Run MNE's Morlet transforms on fasteeg: for a `with` block, or from now on.

    This covers `compute_tfr("morlet")` of `Epochs`, `Raw` and `Evoked`, `tfr_morlet`, and
    `mne.time_frequency.tfr_array_morlet`, in every thread. The objects are MNE's own. Whatever
    fasteeg does not do, such as NaN spans or multitapers, goes to MNE unchanged.

    Parameters
    ----------
    precision : None or "single"
        By default, values are within 1e-9 of MNE's. "single" is faster, with power within 1e-4 of
        each row's peak and coherence within 1e-3. The results are float64 either way.

    Returns
    -------
    Acceleration
        Already in effect. It ends with its `with` block, or with its `stop()`.

    Examples
    --------
    >>> import mne
    >>> noise = np.random.default_rng(0).normal(0, 1e-5, (40, 3, 512))
    >>> epochs = mne.EpochsArray(noise, mne.create_info(3, 256, "eeg"), verbose=False)
    >>> with fasteeg.accelerate():
    ...     power = epochs.compute_tfr("morlet", [10, 20], average=True)
    >>> power.shape
    (3, 2, 512)
    """
    if precision is not None:
        checks.choice(precision, "precision", PRECISIONS)
    return Acceleration(precision).__enter__()
