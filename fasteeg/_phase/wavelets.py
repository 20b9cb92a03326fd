"""The wavelets of `cwt` and `wps`, sampled analytically and centred on a sample."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial, hermite
from numpy.typing import ArrayLike

from .._core import checks
from .._core.arrays import Array, as_real
from .._core.choices import WAVELETS
from .._core.errors import InputError, listing, warn

DEFAULT_CYCLES = 7.0
_PAPER_SCALE_SECONDS = 40 / 512
_WIDTH = 5  # to each side: MNE's, in standard deviations, and PyWavelets', in scales
_CGAU_REACH = 6  # in scales; what lies beyond is below 1e-10
_LONGEST = 1e7


def _cgau(order: int, scale: float, most: int) -> Array:
    """The derivative of exp(−it − t²) is a polynomial times that function."""
    factor = Polynomial([1 + 0j])
    for _ in range(order):
        factor = factor.deriv() + factor * Polynomial([-1j, -2])
    nodes, weights = hermite.hermgauss(order + 1)
    energy = weights @ np.abs(factor(nodes / math.sqrt(2))) ** 2 / math.sqrt(2)
    reach = min(int(_CGAU_REACH * scale), most)
    t = np.arange(-reach, reach + 1) / scale
    return factor(t) * np.exp(-1j * t - t * t) / math.sqrt(energy * scale)


def _morlet(n_cycles: float, period: float, most: int, zero_mean: bool) -> Array:
    """MNE's wavelet, with its energy of 2."""
    sigma = n_cycles * period / (2 * math.pi)
    reach = math.ceil(_WIDTH * sigma) - 1
    t = np.arange(-reach, reach + 1)
    carrier = np.exp(2j * np.pi * t / period) - zero_mean * math.exp(-(n_cycles**2) / 2)
    wavelet = carrier * np.exp(-0.5 * (t / sigma) ** 2)
    return (wavelet * math.sqrt(2) / np.linalg.norm(wavelet))[np.abs(t) <= most]


def _positive_list(values: ArrayLike, name: str) -> Array:
    array = as_real(np.atleast_1d(values), name).astype(np.float64)
    if array.ndim != 1 or not array.size or not (np.isfinite(array) & (array > 0)).all():
        raise InputError(f"{name} must be one or more finite numbers above zero, not {values!r}")
    return array


def _peak_cycles(name: str) -> float:
    """Where the wavelet's spectrum peaks, in cycles per scale."""
    return 1.0 if name == "morlet" else (1 + math.sqrt(1 + 8 * int(name[-1]))) / (4 * math.pi)


@dataclass(frozen=True)
class Wavelets:
    """One wavelet at several scales, in samples. A Morlet wavelet's scale is its period."""

    name: str
    scales: tuple[float, ...]
    n_cycles: tuple[float, ...]
    sfreq: float | None
    zero_mean: bool = True  # of a Morlet wavelet

    @classmethod
    def of(
        cls,
        wavelet: str,
        scales: ArrayLike | None,
        freqs: ArrayLike | None,
        sfreq: float | None,
        n_cycles: ArrayLike,
    ) -> "Wavelets":
        name = checks.choice(wavelet, "wavelet", WAVELETS)
        sfreq = None if sfreq is None else checks.positive(sfreq, "sfreq")
        if scales is not None and freqs is not None:
            raise InputError("scales and freqs say the same thing; give only one of them")
        if scales is not None:
            sizes = _positive_list(scales, "scales")
        elif sfreq is None:
            raise InputError("give scales, or give sfreq with the freqs you want in Hz")
        elif freqs is None:
            same_peak = _peak_cycles(name) / _peak_cycles("cgau4")
            sizes = np.array([_PAPER_SCALE_SECONDS * sfreq * same_peak])
        else:
            hertz = _positive_list(freqs, "freqs")
            if hertz.max() > sfreq / 2:
                raise InputError(
                    f"freqs reach {hertz.max():g} Hz, above Nyquist ({sfreq / 2:g} Hz); lower them"
                )
            sizes = _peak_cycles(name) * sfreq / hertz
        cycles = _positive_list(n_cycles, "n_cycles")
        if len(cycles) not in (1, len(sizes)):
            raise InputError(f"n_cycles has {len(cycles)} values; give one, or all {len(sizes)}")
        if name != "morlet" and (cycles != DEFAULT_CYCLES).any():
            warn(f'n_cycles has no effect on {name}; leave it out, or choose the wavelet "morlet"')
        wavelets = cls(name, tuple(sizes), tuple(np.broadcast_to(cycles, sizes.shape)), sfreq)
        if wavelets._lengths().max() > _LONGEST:
            raise InputError(
                f"a wavelet would span {wavelets._lengths().max():.3g} samples; "
                "scales are in samples and freqs in Hz"
            )
        return wavelets

    @classmethod
    def morlets(
        cls, freqs: ArrayLike, sfreq: float | None, n_cycles: ArrayLike, zero_mean: object
    ) -> "Wavelets":
        if sfreq is None:
            raise InputError("give sfreq, the sampling rate in Hz")
        wavelets = cls.of("morlet", None, freqs, sfreq, n_cycles)
        return replace(wavelets, zero_mean=checks.switch(zero_mean, "zero_mean"))

    def __getitem__(self, which: slice | Array) -> "Wavelets":
        scales, n_cycles = np.array([self.scales, self.n_cycles])[:, which].tolist()
        return replace(self, scales=tuple(scales), n_cycles=tuple(n_cycles))

    @property
    def freqs(self) -> Array:
        """Where each spectrum peaks: in Hz, or in cycles per sample if the rate is unknown."""
        return _peak_cycles(self.name) * (self.sfreq or 1) / np.array(self.scales)

    def _lengths(self) -> Array:
        cycles = np.array(self.n_cycles) / (2 * np.pi) if self.name == "morlet" else 1
        return 2 * _WIDTH * cycles * np.array(self.scales)

    def longer_than(self, n_times: int) -> Array:
        if self.name == "morlet":
            return 2 * np.ceil(self._lengths() / 2) - 1 > n_times
        return self._lengths() > n_times + 1

    def warn_if_longer(self, n_times: int) -> None:
        if (too_long := self.longer_than(n_times)).any():
            unit = "Hz" if self.sfreq else "cycles per sample"
            pairs = zip(self.freqs[too_long], np.array(self.scales)[too_long], strict=True)
            warn(
                f"the wavelet is longer than the signal ({n_times} samples) at "
                f"{listing(f'{freq:.3g} {unit} (scale {scale:.3g})' for freq, scale in pairs)}, so "
                "the zeros around it shape the result; use longer epochs, higher frequencies or "
                "fewer cycles"
            )

    def sample(self, n_times: int) -> list[Array]:
        """Each wavelet, less what can never overlap the signal."""
        if self.name == "morlet":
            pairs = zip(self.n_cycles, self.scales, strict=True)
            return [_morlet(*pair, n_times - 1, self.zero_mean) for pair in pairs]
        return [_cgau(int(self.name[-1]), scale, n_times - 1) for scale in self.scales]

    def inside_cone(self, n_times: int) -> Array:
        """(scale, time): where a wavelet still has 1/e of its peak just beyond the signal's end."""
        sizes = map(np.abs, self.sample(n_times + 1))
        reaches = [len(size) // 2 - np.argmax(size >= size.max() / math.e) for size in sizes]
        samples = np.arange(n_times)
        return np.minimum(samples, samples[::-1]) < np.array(reaches)[:, None]
