"""Denoisers: FTMDF, and the wavelet, Wiener and spatial methods that it is compared with."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fasteeg_kernels._denoising import ftmdf, swt

from .._core import checks
from .._core.arrays import Array, is_lazy
from .._core.batch import Batch, channels_together, map_blocks, map_signals, map_stretches
from .._core.choices import (
    DENOISE_METHODS,
    DENOISE_WINDOW,
    THRESHOLD_MODES,
    THRESHOLDS,
    DenoiseMethod,
    Threshold,
    ThresholdMode,
)
from .._core.errors import InputError, warn
from .._core.inputs import unwrap, unwrap_channels
from .._core.plans import real_plan
from .._core.public import Signals, keeps_kind
from . import spatial, wiener
from .ftmdf import checked_cepstra
from .windows import Work, clean_sets

_LEAST_WINDOW, _MOST_WINDOW = 64, 1 << 24


def _noise(noise_std: float | None) -> float:
    if noise_std is None:
        return math.nan
    return 0.0 if noise_std == 0 else checks.positive(noise_std, "noise_std")


def _ftmdf(order: int, n_times: int, dtype: np.dtype, n_cepstra: int = 2) -> Work:
    cepstra = checked_cepstra(n_cepstra, 2 * n_times)
    return lambda tile, out: ftmdf.denoise(
        tile, real_plan(2 * n_times, n_times, dtype), order, cepstra, out
    )


def _swt(
    n_times: int,
    dtype: np.dtype,
    wavelet: str = "db4",
    levels: int = 5,
    threshold: str = "bayes",
    mode: str = "soft",
    noise_std: float | None = None,
) -> Work:
    import pywt

    try:
        bank = np.array(pywt.Wavelet(wavelet).filter_bank, dtype)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"wavelet must be a name from pywt.wavelist(kind='discrete'), not {wavelet!r}"
        ) from error
    levels, noise = checks.levels(levels, n_times), _noise(noise_std)
    universal = checks.choice(threshold, "threshold", THRESHOLDS) == "universal"
    hard = checks.choice(mode, "mode", THRESHOLD_MODES) == "hard"
    return lambda tile, out: swt.denoise(tile, bank, levels, universal, hard, noise, out)


def _wiener(n_times: int, dtype: np.dtype, noise_std: float | None = None) -> Work:
    wiener.check_length(n_times, "wiener")
    return functools.partial(wiener.clean, noise_std=_noise(noise_std))


def _spatial(together: int, n_times: int, dtype: np.dtype, noise_std: float | None = None) -> Work:
    wiener.check_length(n_times, "spatial")
    clean = spatial.clean if together > 1 else wiener.clean
    return functools.partial(clean, noise_std=_noise(noise_std))


_METHODS: dict[str, tuple[Callable[..., Work], tuple[str, ...]]] = {
    "ftmdf1": (functools.partial(_ftmdf, 1), ("n_cepstra",)),
    "ftmdf2": (functools.partial(_ftmdf, 2), ("n_cepstra",)),
    "swt": (_swt, ("wavelet", "levels", "threshold", "mode", "noise_std")),
    "wiener": (_wiener, ("noise_std",)),
    "spatial": (_spatial, ("noise_std",)),
}


def _prepare(method: str, together: int, n_times: int, dtype: np.dtype, **options: Any) -> Work:
    build, accepted = _METHODS[checks.choice(method, "method", DENOISE_METHODS)]
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() - accepted:
        *others, last = (other for other, (_, names) in _METHODS.items() if name in names)
        owners = f"{', '.join(others)} and {last}" if others else last
        raise InputError(f"{name} is an option of {owners}, not of {method}; leave it out")
    if method == "spatial":
        build = functools.partial(build, together)
    return build(n_times, dtype, **given)


def _checking(work: Work, tile: Array, out: Array) -> bool:
    """For kernels that turn the whole of a signal to NaN if any of it is not finite."""
    work(tile, out)
    return bool(np.isfinite(out[:, 0]).all())


@keeps_kind
def denoise(
    x: Signals,
    *,
    method: DenoiseMethod,
    window: int = DENOISE_WINDOW,
    n_cepstra: int | None = None,
    wavelet: str | None = None,
    levels: int | None = None,
    threshold: Threshold | None = None,
    mode: ThresholdMode | None = None,
    noise_std: float | None = None,
    axis: int | None = None,
    workers: int | None = None,
) -> Signals:
    """Remove broadband noise from signals `(..., n_times)`, keeping their shape and units.

    A recording is cleaned stretch by stretch, between its joins and missing spans.

    Parameters
    ----------
    x : array (..., n_times), or an object that holds signals
        In any unit. Objects give their good EEG channels in µV.
    method : "wiener", "spatial", "swt", "ftmdf1" or "ftmdf2"
        "wiener" is the best all-round choice for each signal alone. "spatial" takes `x` as
        `(..., n_channels, n_times)` and removes more, by what the channels share; it mixes them,
        which raises connectivity measures. "swt" thresholds a stationary wavelet transform, and
        suits spikes. FTMDF suits a few steady rhythms in heavy noise, and distorts broadband EEG.
    window : int
        Signals of more samples are cleaned in overlapping, cross-faded windows.
    n_cepstra : int, optional
        For FTMDF: the cepstral coefficients that smooth its denominator; 2 by default.
    wavelet : str, optional
        For "swt": a discrete wavelet of PyWavelets; "db4" by default.
    levels : int, optional
        For "swt"; 5 by default.
    threshold : "bayes" or "universal", optional
        For "swt"; "bayes" by default.
    mode : "soft" or "hard", optional
        For "swt"; "soft" by default.
    noise_std : float, optional
        For "wiener", "spatial" and "swt": the noise, in the unit of `x`, if it is the same in all
        signals and independent between them. By default it is estimated.
    axis : int, optional
        The time axis of `x`. By default, the one that its labels name, or else the last.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    like `x`
        The same shape, unit and kind of object.

    Examples
    --------
    >>> clean = np.sin(np.arange(4096) / 5)
    >>> noisy = clean + np.random.default_rng(0).normal(size=4096)
    >>> bool(np.std(fasteeg.denoise(noisy, method="wiener") - clean) < 0.25)
    True
    """
    is_joint = method == "spatial"
    source = unwrap_channels(x, axis) if is_joint else unwrap(x, axis=axis)
    whole, window = Batch.of(source), checks.whole(window, "window", least=_LEAST_WINDOW)
    together = math.prod(whole.shape[-1:]) if is_joint else 1
    spatial.check_channels(together)
    if min(window, whole.n_times) > _MOST_WINDOW:
        raise InputError(f"window can be at most {_MOST_WINDOW} samples, not {window}; lower it")
    prepare = functools.partial(
        _prepare,
        method,
        together,
        dtype=whole.dtype,
        n_cepstra=n_cepstra,
        wavelet=wavelet,
        levels=levels,
        threshold=threshold,
        mode=mode,
        noise_std=noise_std,
    )
    for_whole, too_short = prepare(min(whole.n_times, window)), []

    def clean(signals: Batch) -> Array:
        tail = (signals.n_times,)
        try:
            work = for_whole if signals.n_times >= min(whole.n_times, window) else prepare(*tail)
        except InputError:  # the options suit the whole, so the length is at fault
            too_short.append(signals.n_times)
            return signals.array
        if signals.n_times <= window and together <= 1:
            if method == "swt":
                return map_signals(work, signals, tail=tail, workers=workers)
            checking = functools.partial(_checking, work)
            return map_signals(checking, signals, tail=tail, workers=workers, take=Batch.unchecked)
        # The threads of a single window share its channels and bands.
        if together > 1 and signals.array.size <= together * window and not is_lazy(signals.array):
            work = functools.partial(spatial.clean, noise_std=_noise(noise_std), workers=workers)
        compute = functools.partial(clean_sets, work, window, max(together, 1))
        blocks = channels_together(signals) if is_joint else signals
        return map_blocks(compute, [blocks], tail, signals.dtype, workers)

    cleaned = map_stretches(clean, source)
    if too_short:
        warn(
            f"{len(too_short)} stretches between gaps are too short for {method} and stay as they "
            "were; cut them out"
        )
    return source.like(cleaned)
