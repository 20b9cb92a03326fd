"""What a value of phase stability means, given the trials behind it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array
from .._core.copies import chance_level, effective_count
from .._core.machine import allocate
from .convolution import SHRINK
from .rayleigh import rayleigh_p
from .survey import Survey


@dataclass(frozen=True, eq=False)
class PhaseStatistics:
    """The details of `wps`. With `moving`, all but `freqs` and `inside_cone` gain its first axis.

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
    """

    __module__ = "fasteeg"

    n_trials: NDArray[np.float64]
    n_present: NDArray[np.intp]
    chance: NDArray[np.float64]
    p: NDArray[np.floating[Any]]
    ppc: NDArray[np.floating[Any]]
    freqs: NDArray[np.float64]
    inside_cone: NDArray[np.bool_]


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
        n_trials[m], n_present[m], chance_level(n_trials)[m], p[m], ppc[m], freqs, inside_cone
    )


def in_order_of_frequency(details: PhaseStatistics) -> PhaseStatistics:
    order = np.argsort(details.freqs)
    return replace(
        details,
        p=details.p[:, order],
        ppc=details.ppc[:, order],
        freqs=details.freqs[order],
        inside_cone=details.inside_cone[order],
    )
