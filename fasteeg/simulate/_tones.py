"""The test signal and the noise of the denoising study."""

from __future__ import annotations

import numpy as np

from .._core import checks
from .._core.arrays import Array
from .._core.batch import Batch, map_signals
from .._core.inputs import unwrap
from .._core.public import Floats, Signals, keeps_kind

_TONES = {0.8: 7.0, 6.0: 10.0, 10.0: 50.0, 24.0: 75.0}  # Hz: µV


def four_tones(*, n_times: int = 4096, sfreq: float = 173.61) -> Floats:
    """A simulated signal: sines of 0.8, 6, 10 and 24 Hz at 7, 10, 50 and 75 µV.

    Parameters
    ----------
    n_times : int
        Samples in a signal.
    sfreq : float
        The sampling rate, in Hz.

    Returns
    -------
    array (n_times,)
        In µV.

    Examples
    --------
    >>> round(float(fasteeg.simulate.four_tones().std()))
    64
    """
    t = np.arange(checks.whole(n_times, "n_times")) / checks.positive(sfreq, "sfreq")
    return np.sum([size * np.sin(2 * np.pi * freq * t) for freq, size in _TONES.items()], axis=0)


@keeps_kind
def add_noise(x: Signals, snr_db: float, *, seed: int = 0, axis: int | None = None) -> Signals:
    """Add white Gaussian noise, `snr_db` below the variance of each signal in `(..., n_times)`.

    Parameters
    ----------
    x : array (..., n_times), or an object that holds signals
        In any unit. Objects give their good EEG channels in µV.
    snr_db : float
        The ratio of each signal's variance to its noise's, in dB.
    seed : int
        Of all random draws.
    axis : int, optional
        The time axis of `x`. By default, the one that its labels name, or else the last.

    Returns
    -------
    like `x`
        The same shape, unit and kind of object.

    Examples
    --------
    >>> clean = fasteeg.simulate.four_tones()
    >>> round(float(fasteeg.denoise_metrics(clean, fasteeg.simulate.add_noise(clean, 5)).snr_db))
    5
    """
    source = unwrap(x, axis=axis, keep_lazy=False)
    signals, rng = Batch.of(source), np.random.default_rng(seed)
    ratio = 10 ** (-checks.finite(snr_db, "snr_db") / 20)

    def work(tile: Array, out: Array) -> None:
        out[:] = tile + ratio * tile.std(axis=1, keepdims=True) * rng.normal(size=tile.shape)

    # One worker, so that the tiles draw from the generator in order.
    return source.like(map_signals(work, signals, tail=(signals.n_times,), workers=1))
