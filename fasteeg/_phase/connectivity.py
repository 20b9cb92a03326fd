"""Connectivity between channels, from their Morlet coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import checks
from .._core.arrays import Array
from .._core.channels import canonical
from .._core.choices import MEASURES, OVERS, Measure, Over, Precision
from .._core.copies import warn_of_copies
from .._core.errors import InputError, listing, require, warn
from .._core.inputs import Input, unwrap_epochs
from .._core.machine import allocate
from .._core.public import Signals, public
from .._core.result import Public, plot
from .._core.tiles import TILE_SAMPLES, even_spans, run_tiles
from .convolution import Convolution
from .pairs import PairSums
from .survey import Survey
from .wavelets import DEFAULT_CYCLES, Wavelets

_SHRINK = "raise decim, or ask for fewer pairs or frequencies"
_OVER_TRIALS_ONLY = ("ppc", "wpli2_debiased")
_ONE_FOR_ITSELF = ("coh", "plv", "ppc")


@dataclass(frozen=True, eq=False)
class Connectivity(metaclass=Public):
    """The result of `connectivity`.

    Attributes
    ----------
    values : array (n_pairs, n_freqs, n_times), or (n_trials, n_pairs, n_freqs) over time
        NaN where a pair has no trial, or too few for its measure.
    pairs : int array (n_pairs, 2)
        Indices into `ch_names`. "imcoh" is positive where the first channel leads.
    n_trials : int array (n_pairs,)
        The trials in which neither channel is missing or flat.
    method, over : str
        As they were asked for.
    ch_names : list of str
        The channels' numbers, if they have no names.
    freqs : array (n_freqs,)
        In Hz.
    times : array (n_times,)
        Of the samples that were kept, in seconds.
    inside_cone : bool array (n_freqs, n_times)
        The cone of influence: True near the ends, where the zeros around the epoch take part.
    """

    values: NDArray[np.floating[Any]]
    pairs: NDArray[np.intp]
    n_trials: NDArray[np.intp]
    method: Measure
    over: Over
    ch_names: list[str]
    freqs: NDArray[np.float64]
    times: NDArray[np.float64]
    inside_cone: NDArray[np.bool_]

    def __repr__(self) -> str:
        return (
            f"<Connectivity: {self.method} over {self.over} of {len(self.pairs)} pairs, "
            f"{self.freqs.min():g} to {self.freqs.max():g} Hz; values {self.values.shape}>"
        )

    def mean(self) -> NDArray[np.float64]:
        """One value for each pair and frequency.

        Over trials, it is the mean over the samples outside the cone of influence, or over all of
        them if none is outside. Over time, it is the mean over the trials. NaN is left out.
        """
        counts, axis = ~np.isnan(self.values), 0 if self.over == "time" else 2
        if self.over == "trials":
            counts &= ~self.inside_cone | self.inside_cone.all(axis=1, keepdims=True)
        with np.errstate(invalid="ignore"):
            return self.values.sum(axis, float, where=counts) / counts.sum(axis)

    def dense(self) -> NDArray[np.floating[Any]]:
        """`values` with two axes of channels in place of that of the pairs.

        The matrix is symmetric, or antisymmetric for "imcoh". Its diagonal is what a channel has
        with itself, and the pairs that were not asked for are NaN.
        """
        n, lead = len(self.ch_names), self.values.shape[: int(self.over == "time")]
        shape = (*lead, n, n, *self.values.shape[len(lead) + 1 :])
        out = allocate(shape, self.values.dtype, "use values and pairs instead")
        matrix, values = out, self.values
        if lead:
            matrix, values = np.moveaxis(out, 0, 2), np.moveaxis(values, 0, 1)
        matrix[:], (first, second) = np.nan, self.pairs.T
        matrix[second, first] = -values if self.method == "imcoh" else values
        matrix[first, second] = values
        matrix[np.diag_indices(n)] = self.method in _ONE_FOR_ITSELF
        return out

    def plot(self) -> Any:
        """A Matplotlib figure with the matrix of `mean` at each frequency."""
        return plot("connectivity", self)

    def to_mne(self) -> Any:
        """mne-connectivity's `SpectroTemporalConnectivity`, or its `EpochSpectralConnectivity`."""
        package = require("mne_connectivity", extra="connectivity", purpose="to_mne")
        described = {
            "freqs": self.freqs,
            "n_nodes": len(self.ch_names),
            "names": self.ch_names,
            "indices": tuple(self.pairs.T),
            "method": self.method,
            "spec_method": "cwt_morlet",
        }
        if self.over == "time":
            return package.EpochSpectralConnectivity(self.values, **described)
        return package.SpectroTemporalConnectivity(
            self.values, times=self.times, n_epochs_used=int(self.n_trials.max()), **described
        )


def _channel(wanted: object, names: Sequence[str] | None, n_channels: int) -> int:
    if not isinstance(wanted, str):
        if (index := checks.whole(wanted, "a channel in pairs", least=0)) >= n_channels:
            raise InputError(f"pairs has channel {index}, but they run from 0 to {n_channels - 1}")
        return index
    if names is None:
        raise InputError(f"pairs names {wanted!r}, but the epochs have no names; give indices")
    if wanted in names:
        return names.index(wanted)
    if (
        len(alike := [i for i, name in enumerate(names) if canonical(name) == canonical(wanted)])
        != 1
    ):
        raise InputError(f"pairs names {wanted!r}; choose from {listing(names, 30)}")
    return alike[0]


def _pairs(pairs: Any, names: Sequence[str] | None, n_channels: int) -> Array:
    """By default in mne-connectivity's order: the lower triangle, row by row."""
    if pairs is None:
        if n_channels < 2:
            raise InputError(f"connectivity needs two channels, and the epochs have {n_channels}")
        return np.column_stack(np.tril_indices(n_channels, -1))
    table = np.array(pairs, object)
    if table.ndim != 2 or table.shape[1] != 2 or not len(table):
        raise InputError(
            'pairs must be a list of pairs, such as [("Fz", "Pz")] or [(0, 1), (0, 2)]; for '
            "mne-connectivity's indices, pass list(zip(*indices))"
        )
    found = np.array([_channel(each, names, n_channels) for each in table.flat]).reshape(-1, 2)
    if (is_one := found[:, 0] == found[:, 1]).any():
        raise InputError(f"pairs has channel {table[is_one][0, 0]} with itself; leave that out")
    if (counts := np.unique(found, axis=0, return_index=True, return_counts=True))[2].max() > 1:
        twice = listing(table[counts[1][counts[2].argmax()]])
        raise InputError(f"pairs has ({twice}) more than once; give each pair once")
    return found


def _has_nan(values: Array, workers: int | None) -> bool:
    tops: list[float] = []
    tiles = even_spans(len(values), 8 * TILE_SAMPLES)
    run_tiles(lambda span: tops.append(values[span].max()), tiles, workers=workers)
    return bool(np.isnan(tops).any())


def _warn_of_few_trials(result: Connectivity, is_live: Array, workers: int | None) -> None:
    is_over_trials = result.over == "trials"
    least = min(2, len(is_live)) if is_over_trials else len(is_live)
    if is_over_trials and len(is_live) == 1:
        warn('one trial always agrees with itself; pass more trials, or over="time"')
    is_short = result.n_trials < least
    if is_short.any():
        counts, short = is_live.sum(axis=0), result.pairs[is_short]
        weaker = np.unique(short[np.arange(len(short)), counts[short].argmin(axis=1)])
        effect = "under two trials, and are NaN or mean nothing" if is_over_trials else "NaN there"
        warn(
            f"channel {listing(result.ch_names[i] for i in weaker)} is missing or flat in "
            f"{'too many' if is_over_trials else 'some'} trials, so {len(short)} pairs have "
            f"{effect}; drop such channels or trials"
        )
    elif _has_nan(result.values.reshape(-1), workers):
        warn(
            f"{result.method} is NaN where a channel is silent or one trial dwarfs all others; "
            "reject such trials, as fasteeg.reject_artifacts does"
        )


def check_measure(method: Measure, over: Over) -> None:
    checks.choice(method, "method", MEASURES)
    if checks.choice(over, "over", OVERS) == "time" and method in _OVER_TRIALS_ONLY:
        raise InputError(
            f"{method} removes the bias of independent trials, and neighbouring samples are not "
            f"independent; over time, use {'plv' if method == 'ppc' else 'wpli'}"
        )


def connectivity_of(
    source: Input, convolution: Convolution, method: Measure, over: Over, pairs: Any, tmin: float
) -> Connectivity:
    epochs, wavelets = source.array, convolution.wavelets
    (n_trials, n_channels, n_times), (n_freqs, n_kept) = epochs.shape, convolution.tail
    if not n_trials:
        raise InputError("epochs has no trials, so there is no phase to compare; pass at least one")
    pairs = _pairs(pairs, source.ch_names, n_channels)
    shape = (len(pairs), n_freqs, n_kept) if over == "trials" else (n_trials, len(pairs), n_freqs)
    values = allocate(shape, convolution.dtype, _SHRINK)
    wavelets.warn_if_longer(n_times)
    survey, names = Survey.of(epochs, convolution.workers), source.ch_names or range(n_channels)
    sums = PairSums(epochs, survey.live_peaks, pairs, method, convolution)
    (sums.over_trials if over == "trials" else sums.over_time)(values)

    is_live = survey.is_live.astype(np.float32)
    result = Connectivity(
        values,
        pairs,
        (is_live.T @ is_live)[tuple(pairs.T)].astype(np.intp),
        method,
        over,
        list(map(str, names)),
        wavelets.freqs,
        convolution.times(tmin),
        wavelets.inside_cone(n_times)[:, convolution.kept],
    )
    _warn_of_few_trials(result, survey.is_live, convolution.workers)
    survey = replace(survey, ranges=survey.ranges * np.isin(range(n_channels), pairs))
    survey.warn_of_offsets(epochs, names)
    if over == "trials":
        warn_of_copies(names, survey.is_live.sum(axis=0), survey.n_effective)
    return result


@public
def connectivity(
    epochs: Signals,
    *,
    freqs: ArrayLike,
    sfreq: float | None = None,
    method: Measure = "wpli",
    n_cycles: ArrayLike = DEFAULT_CYCLES,
    zero_mean: bool = True,
    over: Over = "trials",
    pairs: ArrayLike | Sequence[tuple[int | str, int | str]] | None = None,
    decim: int = 1,
    precision: Precision | None = None,
    workers: int | None = None,
) -> Connectivity:
    """How well pairs of channels keep phase with each other, across trials or within each one.

    Over trials, the values are those of mne-connectivity's `spectral_connectivity_epochs` with
    `mode="cwt_morlet"`. Over time, with `zero_mean=False`, they are those of its
    `spectral_connectivity_time`. Missing and flat trials are left out pair by pair.

    Parameters
    ----------
    epochs : array (n_trials, n_channels, n_times), or an object that holds epochs
        Filtered, in any unit. A channel of a trial with a non-finite or masked sample is missing.
    freqs : array (n_freqs,)
        Of the Morlet wavelets, in Hz.
    sfreq : float, optional
        The sampling rate in Hz, unless `epochs` states it.
    method : "wpli", "wpli2_debiased", "pli", "imcoh", "ciplv", "coh", "plv" or "ppc"
        The last three are high between any electrodes that see one source or share a reference.
        The others ignore zero lag. "ppc" and "wpli2_debiased" have no bias from the number of
        trials, and exist only over trials.
    n_cycles : float or array (n_freqs,)
        The width of the wavelets.
    zero_mean : bool
        Take out each wavelet's mean.
    over : "trials" or "time"
        What is averaged.
    pairs : list of (channel, channel), optional
        By name or index. By default each pair once, as (1, 0), (2, 0), (2, 1) and so on.
    decim : int
        Use every n-th sample. The others are not computed.
    precision : None or "single"
        "single" is faster and gives float32.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    Connectivity
        Its `values` are (n_pairs, n_freqs, n_times), or (n_trials, n_pairs, n_freqs) over time.

    References
    ----------
    Lachaux et al. (1999) for "plv", Nolte et al. (2004) for "imcoh", Stam et al. (2007) for "pli",
    Vinck et al. (2010) for "ppc", Vinck et al. (2011) for "wpli" and its debiased square, and Bruña
    et al. (2018) for "ciplv".

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=(100, 3, 256))
    >>> noise[:, 1] += np.roll(noise[:, 0], 6, axis=-1)  # channel 1 follows channel 0
    >>> result = fasteeg.connectivity(noise, freqs=[10], sfreq=256, n_cycles=3)
    >>> result.pairs.tolist(), result.values[:, 0, 128].round(1)
    ([[1, 0], [2, 0], [2, 1]], array([0.9, 0.1, 0.1]))
    """
    source = unwrap_epochs(epochs)
    check_measure(method, over)
    wavelets = Wavelets.morlets(freqs, source.rate(sfreq), n_cycles, zero_mean)
    convolution = Convolution.of(wavelets, source.array, decim, precision, workers)
    return connectivity_of(source, convolution, method, over, pairs, source.tmin)
