"""A permutation test of phase stability between two conditions."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fasteeg_kernels._base.simd import scratch
from fasteeg_kernels._phase import contrast as kernels

from .._core import checks
from .._core.arrays import Array, working_dtype
from .._core.choices import Precision, Wavelet
from .._core.errors import InputError, listing, warn
from .._core.imputation import Imputation
from .._core.inputs import Input, check_same_channels, unwrap_epochs
from .._core.machine import allocate
from .._core.public import Signals, public
from .._core.result import Public, plot
from .._core.tiles import run_tiles, spans
from .borrowed import own_signals
from .convolution import SHRINK, Convolution
from .survey import Survey
from .wavelets import DEFAULT_CYCLES, Wavelets

_MOST_PERMUTATIONS = 1_000_000
_UNIT_BYTES = 16 << 20
_TIE = 1000  # epsilons: shuffles that give the same two sets differ by rounding


@dataclass(frozen=True, eq=False)
class Contrast(metaclass=Public):
    """The result of `wps_contrast`.

    Attributes
    ----------
    difference : array (n_channels, n_scales, n_times)
        The first set's pairwise phase consistency, less the second's. NaN where a set has under
        two trials.
    p : array (n_channels, n_scales, n_times)
        The share of shuffles whose largest absolute difference, anywhere, reaches this one.
    null : array (n_permutations,)
        That largest difference of each shuffle.
    n_trials : int array (2, n_channels)
        The trials of each set that were used.
    ch_names : list of str
        The channels' numbers, if they have no names.
    freqs : array (n_scales,)
        Where the wavelets' spectra peak: in Hz, or in cycles per sample if the rate is unknown.
    times : array (n_times,)
        Of the samples that were kept: in seconds, or in samples if the rate is unknown.
    inside_cone : bool array (n_scales, n_times)
        The cone of influence: True near the ends, where the zeros around the epoch take part.
    sfreq : float, or None
    """

    difference: NDArray[np.floating[Any]]
    p: NDArray[np.float64]
    null: NDArray[np.floating[Any]]
    n_trials: NDArray[np.intp]
    ch_names: list[str]
    freqs: NDArray[np.float64]
    times: NDArray[np.float64]
    inside_cone: NDArray[np.bool_]
    sfreq: float | None

    def __repr__(self) -> str:
        first, second = self.n_trials.max(axis=1, initial=0)
        return (
            f"<Contrast: {first} against {second} trials, {len(self.null)} shuffles; "
            f"p < 0.05 at {np.count_nonzero(self.p < 0.05)} of {self.p.shape} points>"
        )

    def plot(self) -> Any:
        """A Matplotlib figure of the difference, with an outline where p < 0.05."""
        return plot("contrast", self)


def _own_peaks(source: Input, names: Sequence[object], workers: int | None) -> tuple[Array, Array]:
    """The peaks (trial, channel) of a trial's own signals, and which channels have others too.

    A shuffle must be as likely as the true labels, which borrowed signals would give away.
    """
    epochs, survey = source.array, Survey.of(source.array, workers)
    survey.warn_of_offsets(epochs, names)
    is_filled = source.held.missing if isinstance(source.held, Imputation) else None
    is_own = own_signals(epochs, survey, is_filled)
    return np.where(is_own, survey.peaks, np.nan), (is_own != survey.is_live).any(axis=0)


def _picks(orders: Array, is_live: Array, n_first: int) -> Array:
    """For the kernel. In each order, the first `n_first` live trials make the first set.

    So a channel keeps its two sizes, even where one condition has lost far more of its trials.
    """
    n_bits = kernels.TRIALS_PER_TABLE
    is_next = is_live[orders]
    is_first = np.zeros(
        (len(orders), len(is_live) + -len(is_live) % (n_bits * kernels.TABLES_AT_ONCE)), np.uint8
    )
    np.put_along_axis(
        is_first, orders, is_next & (is_next.cumsum(axis=1, dtype=np.int32) <= n_first), axis=1
    )
    subsets = sum(is_first[:, bit::n_bits] << bit for bit in range(n_bits))
    return (subsets + (np.arange(is_first.shape[1] // n_bits) << n_bits)).astype(np.int32)


def _shuffled(
    sets: Sequence[Array], peaks: Array, orders: Array, convolution: Convolution, out: Array
) -> Array:
    """Fill `out` with the differences under the first order. Return each order's largest."""
    (n_trials, n_channels), (n_scales, n_kept) = peaks.shape, convolution.tail
    per_scale, largest = n_trials * convolution.slot_bytes, np.zeros(len(orders), out.dtype)
    serial, is_live, lock = replace(convolution, workers=1), ~np.isnan(peaks), threading.Lock()

    def work(tile: tuple[int, slice]) -> None:
        channel, scales = tile
        own, live = replace(serial, wavelets=serial.wavelets[scales]), is_live[:, channel]
        signals = np.concatenate([epochs[:, channel : channel + 1] for epochs in sets])
        room = scratch(own.tail[0] * per_scale // out.itemsize, out.dtype)
        sizes = int(live[: len(sets[0])].sum()), int(live[len(sets[0]) :].sum())
        picks, tops = _picks(orders, live, sizes[0]), np.empty(len(orders), out.dtype)
        for some, units in own.slots(signals, peaks[:, channel : channel + 1], None, room):
            rows = np.empty((len(some), n_kept), out.dtype)
            kernels.contrast(units.reshape(-1, *units.shape[2:]), picks, *sizes, tops, rows)
            out[tile][some] = rows
            with lock:
                np.maximum(largest, tops, out=largest)

    tiles = list(
        itertools.product(range(n_channels), spans(n_scales, max(_UNIT_BYTES // per_scale, 1)))
    )
    run_tiles(work, tiles, workers=convolution.workers, tile_samples=orders.size * n_kept)
    return largest


def contrast_of(
    sources: Sequence[Input], convolution: Convolution, n_permutations: int, seed: int, tmin: float
) -> Contrast:
    sets, wavelets = [source.array for source in sources], convolution.wavelets
    _, n_channels, n_times = sets[0].shape
    for source in sources:
        if len(source.array) < 2:
            raise InputError(f"{source.name} has {len(source.array)} trials; pass at least two")
    if checks.whole(n_permutations, "n_permutations") > _MOST_PERMUTATIONS:
        raise InputError(f"n_permutations may be at most {_MOST_PERMUTATIONS:,}")
    difference = allocate((n_channels, *convolution.tail), convolution.dtype, SHRINK)
    wavelets.warn_if_longer(n_times)
    names = sources[0].ch_names or sources[1].ch_names or range(n_channels)
    peaks, borrows = zip(*(_own_peaks(s, names, convolution.workers) for s in sources), strict=True)
    if borrowing := list(itertools.compress(names, np.any(borrows, axis=0))):
        warn(
            f"copied and filled signals of channel {listing(borrowing)} are left out, since they "
            "would pass for a difference; pass the epochs as they were before they were filled"
        )
    orders = allocate((n_permutations + 1, sum(map(len, sets))), np.int32, "lower n_permutations")
    orders[:] = np.arange(orders.shape[1])
    np.random.default_rng(checks.whole(seed, "seed", least=0)).permuted(
        orders[1:], axis=1, out=orders[1:]
    )
    null = _shuffled(sets, np.concatenate(peaks), orders, convolution, difference)[1:]

    below = np.searchsorted(np.sort(null), abs(difference) - _TIE * np.finfo(null.dtype).eps)
    p = np.where(np.isnan(difference), np.nan, (1 + len(null) - below) / (1 + len(null)))
    if lacking := list(itertools.compress(names, np.isnan(difference).any(axis=(1, 2)))):
        warn(
            f"the contrast is NaN in channel {listing(lacking)} where a set has under two trials "
            "with a phase, the others being missing or flat; drop such channels"
        )
    return Contrast(
        difference,
        p,
        null,
        np.array([np.count_nonzero(~np.isnan(own), axis=0) for own in peaks]),
        list(map(str, names)),
        wavelets.freqs,
        convolution.times(tmin),
        wavelets.inside_cone(n_times)[:, convolution.kept],
        wavelets.sfreq,
    )


@public
def wps_contrast(
    a: Signals,
    b: Signals,
    *,
    scales: ArrayLike | None = None,
    freqs: ArrayLike | None = None,
    sfreq: float | None = None,
    wavelet: Wavelet = "cgau4",
    n_cycles: ArrayLike = DEFAULT_CYCLES,
    decim: int = 1,
    precision: Precision | None = None,
    n_permutations: int = 1000,
    seed: int = 0,
    workers: int | None = None,
) -> Contrast:
    """Test where phase stability differs between two sets of trials of one person.

    The statistic is the difference in pairwise phase consistency, which unequal sizes do not bias.
    Its p comes from shuffling the trials between the sets, and is corrected for all channels,
    scales and times: if the sets are alike, any p falls under 0.05 in only 5% of all studies.

    Pass epochs with their gaps unfilled. Missing and flat signals are left out, and so are those
    that `impute` has filled, as far as the data or an `Imputation` show them.

    Parameters
    ----------
    a, b : array (n_trials, n_channels, n_times), or an object that holds epochs
        Filtered, in any unit, with the same channels and samples.
    scales, freqs, sfreq, wavelet, n_cycles, decim, precision
        As in `wps`.
    n_permutations : int
        Shuffles. The least p is 1 / (1 + n_permutations).
    seed : int
        Of the shuffles.
    workers : int, optional
        Threads. By default, one for each CPU that the process may use.

    Returns
    -------
    Contrast
        Its `difference` and `p` are (n_channels, n_scales, ceil(n_times / decim)).

    References
    ----------
    Vinck et al. (2010) for the consistency, and Nichols and Holmes (2002) for the correction.

    Examples
    --------
    >>> a, b = np.random.default_rng(0).normal(size=(2, 60, 2, 512))
    >>> a[:, 1] += 0.3 * np.sin(2 * np.pi * 7 * np.arange(512) / 512)
    >>> (fasteeg.wps_contrast(a, b, sfreq=512).p < 0.05).any(axis=(1, 2))
    array([False,  True])
    """
    first, second = unwrap_epochs(a, "a"), unwrap_epochs(b, "b")
    check_same_channels(first, second)
    if first.array.shape[1:] != second.array.shape[1:]:
        raise InputError(
            f"a has shape {first.array.shape} and b {second.array.shape}; they must have the same "
            "channels and samples"
        )
    starts = [source.tmin for source in (first, second) if source.sfreq]
    if starts and max(starts) - min(starts) > 0.5 / (first.sfreq or second.sfreq or 1):
        raise InputError(f"a starts at {starts[0]:g} s and b at {starts[1]:g} s; cut them alike")
    wavelets = Wavelets.of(wavelet, scales, freqs, second.rate(first.rate(sfreq)), n_cycles)
    like = np.empty(first.array.shape[2], working_dtype(first.array.dtype, second.array.dtype))
    convolution = Convolution.of(wavelets, like, decim, precision, workers)
    return contrast_of([first, second], convolution, n_permutations, seed, sum(starts[:1]))
