"""The continuous wavelet transform."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._core.batch import Batch
from .._core.choices import Precision, Wavelet
from .._core.inputs import unwrap
from .._core.public import Complexes, Signals, stays_lazy
from .convolution import COMPLEX, Convolution
from .wavelets import DEFAULT_CYCLES, Wavelets


@stays_lazy
def cwt(
    x: Signals,
    *,
    scales: ArrayLike | None = None,
    freqs: ArrayLike | None = None,
    sfreq: float | None = None,
    wavelet: Wavelet = "cgau4",
    n_cycles: ArrayLike = DEFAULT_CYCLES,
    decim: int = 1,
    precision: Precision | None = None,
    axis: int | None = None,
    workers: int | None = None,
) -> Complexes:
    """Complex coefficients `(..., n_scales, n_times)` of signals, with zeros outside them.

    Give `scales`, or `freqs` with `sfreq`; `sfreq` alone means the paper's 6.9 Hz.

    Parameters
    ----------
    x : array (..., n_times), or an object that holds signals
        In any unit. Objects give their good EEG channels in µV.
    scales : array (n_scales,), optional
        In samples.
    freqs : array (n_scales,), optional
        Where the wavelets' spectra peak, in Hz.
    sfreq : float, optional
        The sampling rate in Hz, unless `x` states it.
    wavelet : "cgau1" to "cgau8", or "morlet"
        A derivative of a complex Gaussian, or MNE's Morlet wavelet.
    n_cycles : float or array (n_scales,)
        The width of "morlet".
    decim : int
        Keep every n-th sample. The others are not computed.
    precision : None or "single"
        "single" is faster and gives complex64, within 5e-5 of each row's largest value.
    axis : int, optional
        The time axis of `x`. By default, the one that its labels name, or else the last.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    complex array (..., n_scales, ceil(n_times / decim))
        In the unit of `x`.

    Examples
    --------
    >>> tone = np.cos(2 * np.pi * 10 * np.arange(1024) / 256)
    >>> size = abs(fasteeg.cwt(tone, freqs=[5, 10, 20], sfreq=256, wavelet="morlet"))
    >>> size.shape, int(size[:, 512].argmax())
    ((3, 1024), 1)
    """
    source = unwrap(x, axis=axis)
    signals = Batch.of(source)
    wavelets = Wavelets.of(wavelet, scales, freqs, source.rate(sfreq), n_cycles)
    convolution = Convolution.of(wavelets, signals.array, decim, precision, workers)
    wavelets.warn_if_longer(signals.n_times)
    return convolution.of_each(signals, COMPLEX)
