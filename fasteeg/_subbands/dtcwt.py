"""The dual-tree complex wavelet transform."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from fasteeg_kernels._subbands import dtcwt as kernels
from fasteeg_kernels._subbands.idtcwt import inverse_of_bands

from .._core import checks
from .._core.arrays import Array, complex_dtype, for_kernel, is_lazy, working_dtype
from .._core.batch import Batch, map_signals
from .._core.errors import InputError
from .._core.inputs import unwrap
from .._core.public import Complexes, Floats, Signals, public, stays_lazy
from .._core.result import Public


@functools.cache
def _banks(dtype: np.dtype) -> Array:
    return kernels.filter_banks(dtype)


@dataclass(frozen=True, eq=False)
class DualTree(metaclass=Public):
    """The coefficients of `dtcwt`.

    `bands` holds the complex arrays m1 … mL (details, finest first) and nL (what remains), with
    one tree in the real parts and the other in the imaginary. `n_times` is the signal's length.
    """

    bands: tuple[Complexes, ...]
    n_times: int

    def __repr__(self) -> str:
        shapes = ", ".join(str(np.shape(band)) for band in self.bands)
        return f"<DualTree: {self.levels} levels of {self.n_times} samples; bands {shapes}>"

    @property
    def levels(self) -> int:
        return len(self.bands) - 1


def _band_spans(n_times: int, levels: int) -> list[slice]:
    padded = n_times + -n_times % 2**levels
    edges = [*(padded - (padded >> level) for level in range(levels + 1)), padded]
    return [slice(*pair) for pair in itertools.pairwise(edges)]


def _forward(tile: Array, out: Array, levels: int) -> bool:
    if extra := out.shape[1] - tile.shape[1]:
        tile = for_kernel(np.hstack([tile, tile[:, : -extra - 1 : -1]]), tile.dtype)
    kernels.forward(tile, _banks(tile.dtype), levels, out)
    # Every sample has a share in the last band.
    return bool(np.isfinite(out[:, -(out.shape[1] >> levels) :].view(tile.dtype)).all())


def _inverse(bands: list[Array], out: Array) -> bool:
    """Each band is real and imaginary parts in turn, with contiguous rows."""
    bands = [band.astype(out.dtype, "C") if band.dtype != out.dtype else band for band in bands]
    places = np.array([(band.ctypes.data, band.strides[0]) for band in bands], np.intp)
    return inverse_of_bands(places, bands[0].shape[1], _banks(out.dtype), out)


@public
def dtcwt(
    x: Signals, *, levels: int = 4, axis: int | None = None, workers: int | None = None
) -> DualTree:
    """Transform signals `(..., n_times)` with the Farras and Q-shift dual tree.

    The end is mirrored up to a multiple of `2**levels`, and the transform is periodic.

    Parameters
    ----------
    x : array (..., n_times), or an object that holds signals
        In any unit. Objects give their good EEG channels in µV.
    levels : int
        How often the spectrum is halved. The signals need at least `2**levels` samples.
    axis : int, optional
        The time axis of `x`. By default, the one that its labels name, or else the last.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    DualTree
        Band i, from 1, has shape `(..., padded // 2**i)`; the last two are equally long.

    Examples
    --------
    >>> tree = fasteeg.dtcwt(np.random.default_rng(0).normal(size=(3, 1000)))
    >>> [band.shape[-1] for band in tree.bands]
    [504, 252, 126, 63, 63]
    """
    signals = Batch.of(unwrap(x, axis=axis))
    levels = checks.levels(levels, signals.n_times)
    spans = _band_spans(signals.n_times, levels)
    joined = map_signals(
        functools.partial(_forward, levels=levels),
        signals,
        tail=(spans[-1].stop,),
        dtype=complex_dtype(signals.dtype),
        workers=workers,
        take=Batch.unchecked,
    )
    return DualTree(tuple(joined[..., span] for span in spans), signals.n_times)


def _as_pairs(band: Array) -> Array:
    dtype = working_dtype(band.real.dtype)
    if not is_lazy(band):
        is_ready = band.dtype == complex_dtype(dtype) and band.strides[-1] == band.itemsize
        if is_ready and not np.ma.isMaskedArray(band):
            return band.view(dtype)
        band = np.ma.filled(band.astype(complex_dtype(dtype)), np.nan)
    return np.stack([band.real, band.imag], axis=-1).reshape(*band.shape[:-1], 2 * band.shape[-1])


def _band_parts(tree: Any) -> list[Batch]:
    """Each band as real numbers, with real and imaginary parts in turn."""
    if not isinstance(tree, DualTree):
        raise InputError(f"tree must be the DualTree from dtcwt, not {type(tree).__name__}")
    levels = checks.levels(tree.levels, checks.whole(tree.n_times, "tree.n_times"))
    bands = [band if is_lazy(band) else np.asanyarray(band) for band in tree.bands]
    parts = []
    for index, span in enumerate(_band_spans(tree.n_times, levels)):
        band, name = bands[index], f"tree.bands[{index}]"
        if band.shape != (shape := (*bands[0].shape[:-1], span.stop - span.start)):
            raise InputError(
                f"{name} has shape {band.shape} and must have {shape}; "
                "to leave a band out, multiply it by zero"
            )
        parts.append(
            Batch.of(unwrap(_as_pairs(band), f"{name}, read as real and imaginary parts", -1))
        )
    return parts


@public
def idtcwt(tree: DualTree, *, axis: int = -1, workers: int | None = None) -> Floats:
    """Invert `dtcwt`, giving signals of the original length.

    Parameters
    ----------
    tree : DualTree
        From `dtcwt`. To leave a band out, multiply it by zero.
    axis : int
        Where time goes in the result.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    array (..., n_times)
        In the unit of the signals that were transformed.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=1001)
    >>> np.allclose(fasteeg.idtcwt(fasteeg.dtcwt(x)), x, rtol=0, atol=1e-12)
    True
    """
    parts = _band_parts(tree)
    dtype = working_dtype(*(part.dtype for part in parts))

    def work(*args: Array) -> bool:
        return _inverse(list(args[:-1]), args[-1])

    signals = map_signals(
        work, *parts, tail=(tree.n_times,), dtype=dtype, workers=workers, take=Batch.unchecked_rows
    )
    return (
        signals
        if axis == -1
        else np.moveaxis(signals, -1, checks.axis(axis, signals.ndim, "the result"))
    )


@stays_lazy
def dtcwt_bands(
    x: Signals, *, levels: int = 4, axis: int | None = None, workers: int | None = None
) -> Floats:
    """Split signals `(..., n_times)` into rhythms `(..., levels + 1, n_times)` that sum to them.

    Rhythm i, counted from 0, spans sfreq / 2**(i + 2) to sfreq / 2**(i + 1); the last goes down to
    0 Hz.

    Parameters
    ----------
    x : array (..., n_times), or an object that holds signals
        In any unit. Objects give their good EEG channels in µV.
    levels : int
        How often the spectrum is halved. The signals need at least `2**levels` samples.
    axis : int, optional
        The time axis of `x`. By default, the one that its labels name, or else the last.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    array (..., levels + 1, n_times)
        In the unit of `x`, fastest rhythm first.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=512)
    >>> rhythms = fasteeg.dtcwt_bands(x)
    >>> rhythms.shape, np.allclose(rhythms.sum(axis=0), x)
    ((5, 512), True)
    """
    signals = Batch.of(unwrap(x, axis=axis))
    levels = checks.levels(levels, signals.n_times)
    spans = _band_spans(signals.n_times, levels)

    def work(tile: Array, out: Array) -> None:
        joined = np.empty((len(tile), spans[-1].stop), complex_dtype(tile.dtype))
        _forward(tile, joined, levels)
        bands = [joined[:, span].view(tile.dtype) for span in spans]
        zeros = np.zeros(joined.shape[1], tile.dtype)
        silent = [np.broadcast_to(zeros[: band.shape[1]], band.shape) for band in bands]
        for index, band in enumerate(bands):
            rhythm = np.empty_like(tile) if len(out) > 1 else out[:, index]
            _inverse([*silent[:index], band, *silent[index + 1 :]], rhythm)
            out[:, index] = rhythm

    return map_signals(work, signals, tail=(levels + 1, signals.n_times), workers=workers)
