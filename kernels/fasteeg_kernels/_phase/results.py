"""Puts each block's coefficients where they belong, and keeps account of the error to expect."""

from typing import Any, NamedTuple

import numpy as np

from .._base.jit import Array, helper, inline
from .._base.reduce import peak
from .._base.simd import lanes, load, store
from . import outputs
from .outputs import LENGTH, MEAN_POWER, UNIT
from .wavelet_plan import INTERPOLATION_ERROR, Bank

POWER_TOLERANCE, PHASE_TOLERANCE = 1e-4, 1e-3  # of a row's peak, and of the mean unit vector
LEAST_POWER, MOST_POWER = 1e-33, 1e38  # of a row's peak, for float32 to hold the row
# In float32, sums start anew after so many trials, which keeps their rounding under `_SUM_ERROR`.
TRIALS_PER_RUN, _SUM_ERROR = 256, 1e-5
# What is noted of each row: the squared error of a coefficient, the largest power that is kept and
# on a short grid, and the error of the mean unit vector.
_ERROR, _PEAK, _GRID_PEAK, _PHASE_ERROR, N_NOTES = range(5)


class Request(NamedTuple):
    """What to compute. Unless it is sums, there is one part.

    `out` is (part, stop, channel, scale, time), with one trial unless it holds sums. For `SPLIT`
    and `UNIT` it is (scale, channel, slot, trial, sample). A part that it has no room for goes,
    as it is at the last stop, into a spare stop of the first.
    """

    epochs: Array
    first: int  # channel of `epochs`
    peaks: Array  # (channel from `first` on, trial); NaN leaves a signal out
    parts: Array  # of `outputs`
    per_value: Any  # for values of each signal, the items that one takes; else None
    units: Any  # for slots, what each channel's coefficients are divided by; else None
    stops: Any  # for sums, the rising counts of trials after which they are written; else None
    has_noise: bool  # whether coefficients within rounding of zero have no phase
    spectra: Array  # a row for each vector of blocks, to keep for other routes; or none
    has_spectra: bool  # whether an earlier call has filled those
    out: Array
    flat: Array  # the same, as one row
    to: int  # first channel of `out`
    notes: Array  # (channel, route, note); empty unless errors are checked


class Buffers(NamedTuple):
    work: Array
    spectrum: Array  # the blocks, and then their bins and each segment's share of the energy
    spare: Array
    expected: Array  # each block's squared error
    sums: Array  # (route, this run or those before, power and then phases)
    summed_errors: Array
    # Each lane's channel, first output, trial, live trials so far, and stop or −1; then the next.
    queue: Array
    peaks: Array


@helper
def clear(data: Array) -> None:
    for at in range(0, len(data), lanes(data)):
        store(data, at, 0)


@helper
def _add_into(target: Array, source: Array) -> None:
    for at in range(0, len(target), lanes(target)):
        store(target, at, load(target, at) + load(source, at))


@inline
def _raise_to(notes: Array, which: int, value: float) -> None:
    notes[which] = max(notes[which], value if value < np.inf else np.inf)


@helper
def _write_slots(
    request: Request, bank: Bank, i: int, lane: int, rows: Array, stride: int, buffers: Buffers
) -> None:
    route = bank.routes[i]
    part = request.parts[0]
    channel, done, trial, _, _ = buffers.queue[lane]
    peak, count = buffers.peaks[lane], min(bank.hop, bank.n_kept - done)
    # All signals share the route's gain, so only its sign counts, which float64 may choose anew.
    gain = np.copysign(1 if part == UNIT else peak / request.units[channel], route.gain.real)
    _, n_channels, n_slots, n_trials, size = request.out.shape
    start = ((route.scale * n_channels + request.to + channel) * n_slots * n_trials + trial) * size
    place, slots = (done, count, size // 2, n_trials * size), request.flat[start:]
    turn = outputs.write_slots(
        rows, stride, gain if peak > 0 else 0, part == UNIT, route.noise, place, slots
    )
    if len(request.notes) and peak > 0:
        error = turn * np.sqrt(buffers.expected[lane])
        _raise_to(request.notes[channel, i], _PHASE_ERROR, error)


@helper
def _write_values(
    request: Request, bank: Bank, i: int, lane: int, rows: Array, stride: int, buffers: Buffers
) -> None:
    route, part, (channel, done, _, _, _) = bank.routes[i], request.parts[0], buffers.queue[lane]
    peak, count = buffers.peaks[lane], min(bank.hop, bank.n_kept - done)
    gain = complex(route.gain.real * peak, route.gain.imag * peak)
    row, error = request.out[0, 0, request.to + channel, route.scale], buffers.expected[lane]
    per_point = request.per_value
    outputs.write_values(rows, stride, gain, part, row[per_point * done :][: per_point * count])
    if len(request.notes):
        notes, weight = request.notes[channel, i], gain.real * gain.real + gain.imag * gain.imag
        _raise_to(notes, _ERROR, error * weight)
        _raise_to(notes, _PEAK, outputs.largest_power(rows, stride, count) * weight)


@helper
def _write_sums(request: Request, bank: Bank, i: int, lane: int, buffers: Buffers) -> None:
    channel, done, _, n_live, stop = buffers.queue[lane]
    route, sums, count = bank.routes[i], buffers.sums[i, 0], min(bank.hop, bank.n_kept - done)
    if buffers.sums.shape[1] > 1:
        sums = buffers.spare[bank.n_spare :]
        clear(sums)
        _add_into(sums, buffers.sums[i, 0])
        _add_into(sums, buffers.sums[i, 1])
    powers, phases, share = sums[: route.n_power], sums[route.n_power :], 1 / max(n_live, 1)
    is_checked, is_short = len(request.notes) > 0, route.weights < route.weights_end
    for j, part in enumerate(request.parts):
        rows = request.out[j, stop] if j < len(request.out) else request.out[0, -1]
        target = rows[request.to + channel, route.scale][done : done + count]
        if part != MEAN_POWER:
            outputs.write_phases(phases, n_live, part, not is_checked, target)
        elif is_short:
            starts = bank.starts[route.starts : route.starts_end]
            weights = bank.tables[route.weights : route.weights_end]
            outputs.interpolate_power(powers, share, starts, weights, buffers.spare, target)
        else:
            outputs.write_power(powers, share, target)
        if is_checked and part == MEAN_POWER:
            notes = request.notes[channel, i]
            _raise_to(notes, _ERROR, buffers.summed_errors[i] * share)
            _raise_to(notes, _PEAK, peak(target))
            _raise_to(notes, _GRID_PEAK, peak(powers) * share if is_short else 0)
        elif is_checked and part == LENGTH and n_live:
            error = outputs.largest_phase_error(phases, count) * share
            _raise_to(request.notes[channel, i], _PHASE_ERROR, error)


@helper
def _add_to_sums(
    request: Request, bank: Bank, i: int, lane: int, rows: Array, stride: int, buffers: Buffers
) -> None:
    route, sums, trial = bank.routes[i], buffers.sums[i, 0], buffers.queue[lane, 2]
    powers, phases = sums[: route.n_power], sums[route.n_power :][: route.n_phases]
    if trial == 0:
        buffers.summed_errors[i] = 0
        clear(buffers.sums[i, -1])
    if trial == 0 or (trial % TRIALS_PER_RUN == 0 and buffers.sums.shape[1] > 1):
        if trial:
            _add_into(buffers.sums[i, 1], sums)
        clear(sums)
    gain, error = route.gain.real * buffers.peaks[lane], buffers.expected[lane]
    if buffers.peaks[lane] > 0:
        outputs.add_power(rows, stride, gain, powers)
        buffers.summed_errors[i] += error * gain * gain
        if len(phases) and len(request.notes):
            outputs.add_phases_and_errors(rows, stride, np.sqrt(error), phases)
        elif len(phases):
            outputs.add_phases(rows, stride, route.noise * request.has_noise, phases)
    if buffers.queue[lane, 4] >= 0:
        _write_sums(request, bank, i, lane, buffers)


@helper
def take(
    per_value: Any,
    units: Any,
    stops: Any,
    request: Request,
    bank: Bank,
    i: int,
    batch: tuple[int, int, int],
    buffers: Buffers,
) -> None:
    """Use up route `i`'s coefficients. `batch` is the first lane, the stop and the full size.

    The first three are the request's own. Two of them are None, and numba drops their branches.
    """
    (first, stop, size), row = batch, 2 * lanes(buffers.work)
    for lane in range(first, stop):
        rows = buffers.work[row * (lane - first) :]
        if per_value is not None:
            _write_values(request, bank, i, lane, rows, row * size, buffers)
        if units is not None:
            _write_slots(request, bank, i, lane, rows, row * size, buffers)
        if stops is not None:
            _add_to_sums(request, bank, i, lane, rows, row * size, buffers)


@helper
def is_accurate(notes: Array) -> bool:
    error = 2 * np.sqrt(notes[_ERROR] * notes[_PEAK]) + INTERPOLATION_ERROR * notes[_GRID_PEAK]
    return (
        (notes[_ERROR] == 0 or LEAST_POWER < notes[_PEAK] < MOST_POWER)
        and error <= (POWER_TOLERANCE - _SUM_ERROR) * notes[_PEAK]
        and notes[_PHASE_ERROR] <= PHASE_TOLERANCE - _SUM_ERROR
    )
