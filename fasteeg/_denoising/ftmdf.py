"""Derivatives of the Fourier magnitude (Prasad, Chanamallu and Prasad)."""

from __future__ import annotations

from typing import Literal

from fasteeg_kernels._denoising import ftmdf as kernels

from .._core import checks
from .._core.arrays import Array
from .._core.batch import Batch, map_signals
from .._core.errors import InputError
from .._core.inputs import unwrap
from .._core.plans import real_plan
from .._core.public import Floats, Signals, stays_lazy
from . import long_ftmdf

_LONG = 1 << 21  # points; the kernel's tables and scratch take some fifteen times as many


def checked_cepstra(n_cepstra: int, n_fft: int) -> int:
    if checks.whole(n_cepstra, "n_cepstra") > (most := n_fft // 2 + 1):
        raise InputError(
            f"an FFT of {n_fft} points has {most} cepstra; lower n_cepstra={n_cepstra}"
        )
    return int(n_cepstra)


@stays_lazy
def ftmdf(
    x: Signals,
    *,
    order: Literal[1, 2] = 1,
    n_fft: int | None = None,
    n_cepstra: int | None = None,
    axis: int | None = None,
    workers: int | None = None,
) -> Floats:
    """The signed first or second derivative of `|X(ω)|`, with ω in radians per sample.

    A zero bin gives 0.

    Parameters
    ----------
    x : array (..., n_times), or an object that holds signals
        In any unit. Objects give their good EEG channels in µV.
    order : 1 or 2
        Which derivative.
    n_fft : int, optional
        Pad the signals with zeros to this many samples.
    n_cepstra : int, optional
        Smooth `|X|` in the denominator to this many cepstral coefficients. By default it is exact.
    axis : int, optional
        The time axis of `x`. By default, the one that its labels name, or else the last.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    array (..., n_fft // 2 + 1)
        On the grid of `np.fft.rfftfreq`, in the unit of `x` times samples to the `order`.

    Examples
    --------
    >>> fasteeg.ftmdf([1, 1], n_fft=8)[:4].round(3) + 0  # |X| = 2 cos(ω/2)
    array([ 0.   , -0.383, -0.707, -0.924])
    """
    signals = Batch.of(unwrap(x, axis=axis))
    if checks.whole(order, "order") > 2:
        raise InputError(f"order must be 1 or 2, not {order}")
    size = signals.n_times if n_fft is None else checks.whole(n_fft, "n_fft")
    if size < signals.n_times:
        raise InputError(
            f"n_fft={size} is shorter than the signals ({signals.n_times}); raise it or cut them"
        )
    cepstra = 0 if n_cepstra is None else checked_cepstra(n_cepstra, size)

    def work(tile: Array, out: Array) -> None:
        if size > _LONG:
            for signal, target in zip(tile, out, strict=True):
                long_ftmdf.derivative(signal, size, int(order), cepstra, target)
        else:
            plan = real_plan(size, tile.shape[1], tile.dtype)
            kernels.derivative(tile, plan, int(order), cepstra, out)

    return map_signals(work, signals, tail=(size // 2 + 1,), workers=workers)
