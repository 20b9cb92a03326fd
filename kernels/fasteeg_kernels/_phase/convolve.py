"""Wavelet convolution of epochs, fused with what is wanted of it.

Layout: the blocks of all signals form one queue, by channel, then by time and then by trial, and
the lanes take the next few, whichever those are. Trials are added in their order, so a result
depends neither on the other channels nor on the signals that share a vector.
"""

from typing import Any

import numpy as np

from .._base.jit import Array, allocating, helper, inline, kernel
from .._base.reduce import dot, mean_and_range
from .._base.simd import lanes, scratch, store
from .._fft import columns
from . import coefficients, results
from .results import N_NOTES, TRIALS_PER_RUN, Buffers, Request
from .wavelet_plan import BAND_BATCH, Bank

# A range within this share of a signal's peak is a constant and its rounding.
_CONSTANT_32, _CONSTANT_64 = 1e-6, 1e-12
_GAP = 16  # items between blocks, which keeps them in different sets of the cache


@kernel
def survey(signals: Array, probe: Array, out: Array) -> None:
    """Each signal's peak, range, mean and fingerprint, as a row of `out`.

    The peak is NaN where a sample is not finite. The range is zero there, and for a flat signal.
    Unless `probe` is empty, only the copies of a signal share its fingerprint.
    """
    share = _CONSTANT_32 if signals.itemsize == 4 else _CONSTANT_64
    tiny = 2 * np.finfo(signals.dtype).tiny
    for row in range(len(signals)):
        mean, low, high = mean_and_range(signals[row])
        peak = max(high, -low, tiny) if np.isfinite(mean) else np.nan
        spread = high - low if high - low > max(share * peak, tiny) and peak > 0 else 0.0
        out[row, 0], out[row, 1], out[row, 2] = peak, spread, mean
        out[row, 3] = dot(probe, signals[row]) + np.pi * mean + np.e * spread


@inline
def spectrum_rows(bank: Bank) -> int:
    """The vectors that hold the bins of a vector of blocks, and then their shares of the energy."""
    return 2 * len(bank.pairs) + 1 + bank.losses.shape[1]


@allocating
def _buffers(bank: Bank, n_trials: int, like: Array) -> Buffers:
    width, dtype, routes, n_sums = lanes(like), like.dtype, bank.routes, 0
    for i in range(len(routes)):
        n_sums = max(n_sums, routes[i].n_power + routes[i].n_phases)
    n_runs = 2 if n_trials > TRIALS_PER_RUN and like.itemsize == 4 else 1
    buffers = Buffers(
        scratch(bank.n_work, dtype),
        scratch(max(spectrum_rows(bank), len(bank.sample_places) + _GAP) * width, dtype),
        scratch(bank.n_spare + n_sums, dtype),
        scratch(width, dtype),
        scratch(len(routes) * n_runs * n_sums, dtype).reshape(len(routes), n_runs, n_sums),
        np.zeros(len(routes)),
        np.zeros((width + 1, 5), np.intp),
        np.zeros(width),
    )
    for array in (buffers.work, buffers.spectrum, buffers.expected):
        results.clear(array)
    return buffers


@helper
def _take_blocks(stops: Any, request: Request, bank: Bank, buffers: Buffers) -> int:
    """Copy the next blocks of the queue, and return how many there were."""
    epochs, peaks, head = request.epochs, request.peaks, buffers.queue[-1]
    size, count = len(bank.sample_places), 0
    for lane in range(lanes(buffers.work)):
        channel, done, trial, n_live, stop = head
        block = buffers.spectrum[lane * (size + _GAP) :][:size]
        if channel == len(peaks):
            results.clear(block)
            continue
        peak, start = peaks[channel, trial], bank.origin + done * bank.step
        signal = epochs[trial, request.first + channel]
        if not request.has_spectra:
            coefficients.copy_block(signal[: start + bank.length], start, 1 / peak, block)
        is_stop, n_live = False, n_live + (peak > 0)
        if stops is not None:
            is_stop = stop < len(stops) and stops[stop] == trial + 1
        buffers.peaks[lane], count = peak, count + 1
        for i, item in enumerate((channel, done, trial, n_live, stop if is_stop else -1)):
            buffers.queue[lane, i] = item
        head[2], head[3], head[4] = trial + 1, n_live, stop + is_stop
        if trial + 1 == len(epochs):
            head[1], head[2], head[3], head[4] = done + bank.hop, 0, 0, 0
            if head[1] >= bank.n_kept:
                head[0], head[1] = channel + 1, 0
    return count


@helper
def _apply_route(
    request: Request,
    bank: Bank,
    i: int,
    count: int,
    spectrum: Array,
    shares: Array,
    buffers: Buffers,
) -> None:
    route, work, width = bank.routes[i], buffers.work, lanes(buffers.work)
    table = bank.tables[route.table : route.table_end]
    steps = bank.steps[route.steps : route.steps_end]
    places = bank.places[route.places : route.places_end]
    if len(request.notes):
        expected = coefficients.expected_error(shares, bank.losses[route.number])
        store(buffers.expected, 0, expected)
    batch = width if route.fold else BAND_BATCH
    for first in range(0, count, batch):
        if route.fold:
            coefficients.fold_spectrum(spectrum, table, route.fold, places, work)
        else:
            band = spectrum[2 * width * route.row + first :]
            coefficients.spread_band(band, table, route.first_bin, places, work)
        columns.inverse(work, steps, bank.twiddles, buffers.spare)
        if route.fold:
            coefficients.time_into_lanes(work, bank.hop, route.every)
        own = first, min(first + batch, count), batch
        results.take(
            request.per_value, request.units, request.stops, request, bank, i, own, buffers
        )


@helper
def _run(request: Request, bank: Bank, buffers: Buffers) -> None:
    work, stride, n_done = buffers.work, len(bank.sample_places) + _GAP, 0
    while buffers.queue[-1, 0] < len(request.peaks):
        count = _take_blocks(request.stops, request, bank, buffers)
        spectrum = request.spectra[n_done] if len(request.spectra) else buffers.spectrum
        shares = spectrum[
            (2 * len(bank.pairs) + 1) * lanes(work) : spectrum_rows(bank) * lanes(work)
        ]
        if not request.has_spectra:
            coefficients.transform_blocks(buffers.spectrum, stride, bank, work, buffers.spare)
            coefficients.pick_bins(work, bank.pairs, bank.turns, spectrum)
            if len(request.notes):
                coefficients.share_energy(work, bank.size // 2, shares)
        for i in range(len(bank.routes)):
            _apply_route(request, bank, i, count, spectrum, shares, buffers)
        n_done += 1


@kernel
def convolve(
    epochs: Array,
    first: int,
    peaks: Array,
    parts: Array,
    per_value: int | None,
    units: Array | None,
    stops: Array | None,
    has_noise: bool,
    bank: Bank,
    spectra: Array,
    has_spectra: bool,
    out: Array,
    to: int,
    is_doubtful: Array,
) -> None:
    """Carry out a `Request` for the bank's routes.

    Unless `is_doubtful` (channel, scale) is empty, it tells which rows may miss the tolerances.
    """
    routes = bank.routes
    notes = np.zeros((len(is_doubtful), len(routes), N_NOTES))
    request = Request(
        epochs,
        first,
        peaks,
        parts,
        per_value,
        units,
        stops,
        has_noise,
        spectra,
        has_spectra,
        out,
        out.reshape(-1),
        to,
        notes,
    )
    _run(request, bank, _buffers(bank, len(epochs), out))
    for channel in range(len(notes)):
        for i in range(len(routes)):
            is_doubtful[channel, routes[i].scale] = not results.is_accurate(notes[channel, i])
