"""The level and the shape of a window's spectrum, for the seizure detector.

Layout: one signal per vector lane, in float32. A buffer holds one vector for each bin, lag or
instant. Every sum over bins is a row of one of the plan's matrices, so one loop does them all.
"""

from typing import NamedTuple

import numpy as np

from .._base.elementary import log
from .._base.jit import Array, helper, inline, kernel
from .._base.reduce import peak
from .._base.simd import Vec, lanes, load, maximum, minimum, scratch, splat, sqrt, store, where

N_FFT, RATE = 864, 173.61  # just under 5 s at the paper's rate
BAND_EDGES = (0.5, 1.5, 3, 5, 8, 13, 20, 30, 45)  # Hz, short of the mains

# The columns of the result. Levels are logarithms of a power; shapes do not depend on the gain.
_PEAK, _THETA_PEAK, _SUSTAINED, N_LEVELS = 8, 9, 10, 14
_BURSTINESS, _ENTROPY, _CENTROID, _SPREAD, _PEAK_FREQUENCY = 14, 16, 17, 18, 19
_PEAK_SHARE, _THETA_SHARE, _PROMINENCE, _ROUGHNESS, _RHYTHM, N_COLUMNS = 20, 21, 22, 23, 24, 27

_HZ = np.arange(int(BAND_EDGES[-1] * N_FFT / RATE) + 1) * RATE / N_FFT
_N_BINS = len(_HZ)
# Shapes come from 1.5 to 25 Hz, between the drift and the low-pass filter of any clinic.
_FIRST, _STOP, _PEAK_STOP = np.searchsorted(_HZ, (1.5, 25, 16)).tolist()
_THETA_FIRST, _THETA_STOP = np.searchsorted(_HZ, (2.5, 8)).tolist()
_ENVELOPE_EDGES = tuple(np.searchsorted(_HZ, (2, 8, 20)).tolist())
_SEGMENTS, _INSTANTS = 6, 4  # of an envelope, and in each segment
_FLANK = 10  # bins to either side of a peak, over which it stands out
_N_LAGS, _LAG_STEP = 128, 2  # the step is in samples
_EARLY_LAGS, _LATE_LAGS = (6, 64), 29  # 0.08 to 0.74 s, and from 0.35 s on
_FLOOR = np.float32(1e-12)  # of a power, for samples up to 1


class SpectralPlan(NamedTuple):
    taper: Array
    bands: Array  # (band, bin)
    slow_envelope: Array  # (instant · part, bin · part), where a part is real or imaginary
    fast_envelope: Array
    flanks: Array  # (bin of a peak, bin from 1 on): a value less its neighbours' mean
    cosines: Array  # (lag, bin of the shape)
    hertz: Array
    log_hertz: Array


def _envelope_matrix(first: int, stop: int) -> Array:
    """The inverse DFT of one band, at instants that the taper leaves nearly whole."""
    instants = np.linspace(0.1, 0.9, _SEGMENTS * _INSTANTS)
    turns = np.exp(2j * np.pi * np.outer(instants, np.arange(first, stop)))
    return np.kron(turns.real, np.eye(2)) + np.kron(turns.imag, [[0, -1], [1, 0]])


def make_spectral_plan() -> SpectralPlan:
    ends = np.minimum(np.arange(N_FFT), np.arange(N_FFT)[::-1]) / (N_FFT - 1)
    tukey = np.sin(np.pi / 2 * np.minimum(8 * ends, 1)) ** 2
    bands = np.digitize(_HZ, BAND_EDGES) == np.arange(1, len(BAND_EDGES))[:, None]
    bins, peaks = np.eye(_PEAK_STOP + _FLANK)[:, 1:], np.arange(_FIRST, _PEAK_STOP)
    neighbours = np.maximum(peaks[:, None] + np.arange(-_FLANK, _FLANK + 1), 1)
    lags = np.arange(1, _N_LAGS + 1) * _LAG_STEP / RATE
    arrays = (
        tukey,
        bands,
        _envelope_matrix(*_ENVELOPE_EDGES[:2]),
        _envelope_matrix(*_ENVELOPE_EDGES[1:]),
        bins[peaks] - bins[neighbours].mean(axis=1),
        np.cos(2 * np.pi * np.outer(lags, _HZ[_FIRST:_STOP])),
        _HZ,
        np.log(np.maximum(_HZ, _HZ[1])),
    )
    return SpectralPlan(*(np.ascontiguousarray(each, np.float32) for each in arrays))


@kernel
def taper(signals: Array, plan: SpectralPlan, out: Array, scales: Array) -> None:
    """Each row's start, tapered and divided by its scale, so that any unit fits in float32."""
    weights = plan.taper
    for row in range(len(signals)):
        x, target = signals[row], out[row]
        scales[row] = scale = peak(x)
        gain = 1 / scale
        for at in range(N_FFT):
            target[at] = np.float32(x[at] * gain) * weights[at]


@inline
def _get(buffer: Array, index: int) -> Vec:
    return load(buffer, index * lanes(buffer))


@inline
def _set(buffer: Array, index: int, value: Vec) -> None:
    store(buffer, index * lanes(buffer), value)


@helper
def _multiply(matrix: Array, columns: Array, first: int, out: Array) -> None:
    """`matrix @ columns[first:]`. Four rows at once hide the latency of each other's sums."""
    last, columns = len(matrix) - 1, columns[first * lanes(columns) :]
    for row in range(0, len(matrix), 4):
        m0, m1 = matrix[row], matrix[min(row + 1, last)]
        m2, m3 = matrix[min(row + 2, last)], matrix[min(row + 3, last)]
        a = b = c = d = splat(columns, 0)
        for k in range(len(m0)):
            x = _get(columns, k)
            a, b, c, d = a + x * m0[k], b + x * m1[k], c + x * m2[k], d + x * m3[k]
        for offset, total in enumerate((a, b, c, d)):
            _set(out, row + offset, total)


@inline
def _power(parts: Array, index: int) -> Vec:
    real, imaginary = _get(parts, 2 * index), _get(parts, 2 * index + 1)
    return real * real + imaginary * imaginary + _FLOOR


@helper
def _envelope(analytic: Array, band: int, result: Array) -> None:
    """A seizure keeps its power up throughout a window, where a blink or a jolt does not."""
    total = squares = logs = splat(result, 0)
    lowest = splat(result, np.inf)
    for segment in range(_SEGMENTS):
        part = splat(result, 0)
        for instant in range(_INSTANTS):
            power = _power(analytic, segment * _INSTANTS + instant)
            part, squares = part + power, squares + power * power
        level = log(part / _INSTANTS)
        total, logs, lowest = total + part, logs + level, minimum(lowest, level)
    _set(result, _SUSTAINED + 2 * band, lowest)
    _set(result, _SUSTAINED + 2 * band + 1, logs / _SEGMENTS)
    _set(result, _BURSTINESS + band, log(squares * (_SEGMENTS * _INSTANTS) / (total * total)))


@helper
def _peaks(weighted: Array, plan: SpectralPlan, logs: Array, work: Array, result: Array) -> None:
    """The highest point of the spectrum after a mean over three bins, and how it stands out."""
    for k in range(1, _PEAK_STOP + _FLANK):
        _set(logs, k, log((_get(weighted, k - 1) + _get(weighted, k) + _get(weighted, k + 1)) / 3))
    _multiply(plan.flanks, logs, 1, work)
    highest = theta = prominence = splat(result, -np.inf)
    frequency = squares = splat(result, 0)
    for k in range(_FIRST, _PEAK_STOP):
        level, excess = _get(logs, k), _get(work, k - _FIRST)
        frequency = where(level > highest, plan.log_hertz[k], frequency)
        highest, prominence = maximum(level, highest), maximum(excess, prominence)
        squares += excess * excess
        if _THETA_FIRST <= k < _THETA_STOP:
            theta = maximum(level, theta)
    _set(result, _PEAK, highest)
    _set(result, _THETA_PEAK, theta)
    _set(result, _PEAK_FREQUENCY, frequency)
    _set(result, _PROMINENCE, prominence)
    _set(result, _ROUGHNESS, sqrt(squares / (_PEAK_STOP - _FIRST)))


@helper
def _distribution(weighted: Array, log_hertz: Array, shares: Array, result: Array) -> None:
    """Write each bin's share of the power, and what those shares say of the shape."""
    total = entropy = centroid = squares = splat(result, 0)
    for k in range(_FIRST, _STOP):
        total += _get(weighted, k)
    for k in range(_FIRST, _STOP):
        share = _get(weighted, k) / total
        _set(shares, k, share)
        entropy, centroid = entropy - share * log(share), centroid + share * log_hertz[k]
    for k in range(_FIRST, _STOP):
        distance = centroid - log_hertz[k]
        squares += _get(shares, k) * distance * distance
    _set(result, _ENTROPY, entropy)
    _set(result, _CENTROID, centroid)
    _set(result, _SPREAD, sqrt(squares))
    _set(result, _PEAK_SHARE, _get(result, _PEAK) - log(total))
    _set(result, _THETA_SHARE, _get(result, _THETA_PEAK) - log(total))


@helper
def _rhythmicity(autocorrelation: Array, result: Array) -> None:
    """Its highest early peak, how long it lasts, and its deepest trough."""
    highest, lowest, late = splat(result, -1), splat(result, 1), splat(result, _FLOOR)
    for lag in range(_N_LAGS):
        value = _get(autocorrelation, lag)
        if lag < _EARLY_LAGS[1]:
            lowest = minimum(value, lowest)
        if _EARLY_LAGS[0] <= lag < _EARLY_LAGS[1]:
            highest = maximum(value, highest)
        if lag >= _LATE_LAGS:
            late += value * value
    _set(result, _RHYTHM, highest)
    _set(result, _RHYTHM + 1, log(late / (_N_LAGS - _LATE_LAGS)))
    _set(result, _RHYTHM + 2, lowest)


@kernel
def features(spectra: Array, plan: SpectralPlan, out: Array) -> None:
    """From the real FFTs of `taper`'s rows, as float32 pairs of a real and an imaginary part."""
    width = lanes(spectra)
    parts, power = scratch(2 * _N_BINS * width, np.float32), scratch(_N_BINS * width, np.float32)
    values, work = scratch(_N_BINS * width, np.float32), scratch(_N_BINS * width, np.float32)
    result = scratch(N_COLUMNS * width, np.float32)
    for first in range(0, len(spectra), width):
        for lane in range(width):
            spectrum = spectra[min(first + lane, len(spectra) - 1)]
            for at in range(2 * _N_BINS):
                parts[at * width + lane] = spectrum[at]
        for k in range(_N_BINS):
            _set(power, k, _power(parts, k))
        _multiply(plan.bands, power, 0, work)
        for band in range(len(plan.bands)):
            _set(result, band, log(_get(work, band)))
        for band, matrix in enumerate((plan.slow_envelope, plan.fast_envelope)):
            _multiply(matrix, parts, 2 * _ENVELOPE_EDGES[band], work)
            _envelope(work, band, result)
        # EEG falls as 1/f. Times f, the slowest bins no longer hide a rhythm.
        for k in range(_STOP):
            _set(power, k, _get(power, k) * plan.hertz[k])
        _peaks(power, plan, values, work, result)
        _distribution(power, plan.log_hertz, values, result)
        _multiply(plan.cosines, values, _FIRST, work)
        _rhythmicity(work, result)
        for lane in range(min(width, len(spectra) - first)):
            for column in range(N_COLUMNS):
                out[first + lane, column] = result[column * width + lane]
