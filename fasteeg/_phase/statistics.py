"""What a value of phase stability means, given the trials behind it."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array
from .._core.copies import chance_level, effective_count
from .._core.machine import allocate
from .._core.result import Public, plot
from .convolution import SHRINK
from .survey import Survey

_MANY_TRIALS = 50  # from here on, Zar's formula is within 0.1% of the exact p at 0.05
_TERMS, _GRID = 512, 512
_LEAST_EXACT = 1e-3  # below this, the series' own error would show


def _log_zar(length: Array, n: Array | float) -> Array:
    return np.sqrt(1 + 4 * n + 4 * n * n * (1 - length * length)) - (1 + 2 * n)


@functools.cache
def _bessel_series() -> tuple[Array, Array, Array]:
    """Lengths r, the zeros j of J₁, and the weights 2r·J₁(jr) / (j·J₀(j)²)."""
    from scipy.special import j0, j1, jn_zeros

    lengths, zeros = np.sin(np.linspace(0, np.pi / 2, _GRID))[:, None] ** 2, jn_zeros(1, _TERMS)
    return lengths[:, 0], zeros, 2 * lengths * j1(lengths * zeros) / (zeros * j0(zeros) ** 2)


@functools.lru_cache(256)
def _exact_curve(sizes: tuple[int, ...], counts: tuple[int, ...]) -> tuple[Array, Array]:
    """Lengths and log p, for a walk with `counts` steps of each size in random directions.

    Its characteristic function is a product of J₀, and its mean step stays in the unit disc, where
    that function's values at the zeros of J₁ are the density's Fourier-Bessel coefficients.
    """
    from scipy.special import j0

    lengths, zeros, weights = _bessel_series()
    steps = np.array(sizes) / np.dot(sizes, counts)
    p = 1 - lengths**2 - weights @ np.prod(j0(np.outer(zeros, steps)) ** counts, axis=1)
    p = np.minimum.accumulate(np.minimum(p, 1))
    return lengths[p >= _LEAST_EXACT], np.log(p[p >= _LEAST_EXACT])


def rayleigh_p(length: Array, copies: Array) -> Array:
    """The p of mean vectors of this length, from so many copies of each independent phase."""
    length, n = length.astype(float), float(effective_count(copies))
    if len(copies) < 2:
        return np.where(np.isnan(length), np.nan, 1.0)
    if len(copies) == 2:
        a, b = copies / copies.sum()
        return np.arccos(np.clip((length**2 - a * a - b * b) / (2 * a * b), -1, 1)) / np.pi
    if len(copies) >= _MANY_TRIALS and copies.min() == copies.max():
        return np.exp(_log_zar(length, n))
    sizes, counts = np.unique(copies, return_counts=True)
    lengths, log_p = _exact_curve(tuple(sizes.tolist()), tuple(counts.tolist()))
    beyond = np.minimum(_log_zar(length, n) - _log_zar(lengths[-1], n), 0)
    return np.exp(np.interp(length, lengths, log_p) + beyond)


@dataclass(frozen=True, eq=False, repr=False)
class PhaseStatistics(metaclass=Public):
    """The details of `wps`. With `moving`, those of channels gain its first axis.

    Attributes
    ----------
    n_trials : array (n_channels,)
        The effective number of trials. Missing and flat ones do not count, and with k copies of
        each distinct one, as from a repeated donor, it is (Σk)² / Σk².
    n_present : int array (n_channels,)
        The trials that have a phase, copies included.
    chance : array (n_channels,)
        The WPS of noise alone: √(π / 4n) for n effective trials.
    p : array (n_channels, n_scales, n_times)
        Rayleigh's test against random phases, allowing for copies but not for multiple comparisons.
    ppc : array (n_channels, n_scales, n_times)
        Pairwise phase consistency, (n·WPS² - 1) / (n - 1). It is 0 for noise, whatever n is.
    freqs : array (n_scales,)
        Where the wavelets' spectra peak: in Hz, or in cycles per sample if the rate is unknown.
    inside_cone : bool array (n_scales, n_times)
        The cone of influence: True near the ends, where the zeros around the epoch shape WPS.
    values : array (n_channels, n_scales, n_times)
        The WPS itself.
    times : array (n_times,)
        Of the samples that were kept: in seconds, or in samples if the rate is unknown.
    ch_names : list of str, or None
    sfreq : float, or None
        If they were known.
    """

    n_trials: NDArray[np.float64]
    n_present: NDArray[np.intp]
    chance: NDArray[np.float64]
    p: NDArray[np.floating[Any]]
    ppc: NDArray[np.floating[Any]]
    freqs: NDArray[np.float64]
    inside_cone: NDArray[np.bool_]
    values: NDArray[np.floating[Any]] | None = None
    times: NDArray[np.float64] | None = None
    ch_names: list[str] | None = None
    sfreq: float | None = None

    def __repr__(self) -> str:
        least, most = (
            extreme(self.n_trials, initial=start)
            for extreme, start in ((np.min, np.inf), (np.max, 0))
        )
        clear = self.p[..., ~self.inside_cone]
        return (
            f"<PhaseStatistics: {self.p.shape} points, {least:.3g} to {most:.3g} effective trials; "
            f"outside the cone, p < 0.01 at {np.count_nonzero(clear < 0.01)} of {clear.size}>"
        )

    def plot(self) -> Any:
        """A Matplotlib figure of the WPS, beside its chance level and the cone of influence."""
        return plot("stability", self)


def _test(length: Array, counts: Array, copies: Array) -> tuple[Array, Array]:
    """The p and the consistency of one channel. `counts` says how many phases each value has."""
    p, n = rayleigh_p(length, copies), np.full(length.shape, effective_count(copies))
    # Where some trials are silent, the rest are taken to hold their share of the copies.
    for count in np.unique(counts[(counts < copies.sum()) & (counts > 0)]):
        here = counts == count
        left = max(int(count * effective_count(copies) / copies.sum() + 1e-6), 1)
        p[here], n[here] = rayleigh_p(length[here], np.ones(left, int)), left
    return p, (n * np.square(length, dtype=float) - 1) / np.where(n > 1, n - 1, np.nan)


def statistics_of(
    sums: Array, survey: Survey, freqs: Array, inside_cone: Array, *, moving: bool
) -> PhaseStatistics:
    """`sums` has the lengths and the counts as its parts."""
    lengths, counts = sums
    p, ppc = allocate(sums.shape, lengths.dtype, SHRINK)
    n_trials, n_present = np.empty(lengths.shape[:2]), np.empty(lengths.shape[:2], np.intp)
    for at in np.ndindex(n_trials.shape):
        copies = survey.copies(at[1], at[0] + 1 if moving else None)
        n_trials[at], n_present[at] = effective_count(copies), copies.sum()
        p[at], ppc[at] = _test(lengths[at], counts[at], copies)
    m = slice(None) if moving else 0
    return PhaseStatistics(
        n_trials[m],
        n_present[m],
        chance_level(n_trials)[m],
        p[m],
        ppc[m],
        freqs,
        inside_cone,
        lengths[m].copy(),
    )


def in_order_of_frequency(details: PhaseStatistics) -> PhaseStatistics:
    order = np.argsort(details.freqs)
    return replace(
        details,
        values=None if details.values is None else details.values[:, order],
        p=details.p[:, order],
        ppc=details.ppc[:, order],
        freqs=details.freqs[order],
        inside_cone=details.inside_cone[order],
    )
