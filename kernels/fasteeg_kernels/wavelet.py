"""Complex wavelet convolution, and phase stability fused with it.

Layout: a block of one signal is transformed once, in the rows of `fft`, and then multiplied by each
wavelet's spectrum and inverted. Phase stability adds each result's unit vectors to per-scale rows
of (real sum, imaginary sum, count) at once, so the transform is never stored.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from . import fft
from ._elementary import inverse_sqrt
from ._fft_plan import CYCLIC, Block, Plans, fast_size, make_plans, spectrum_rows
from ._jit import Array, helper, kernel
from ._reduce import is_finite, peak
from .simd import (
    interleave,
    lane_count,
    lanes,
    load,
    load_padded,
    minimum,
    scratch,
    splat,
    sqrt,
    store,
    store_clipped,
    where,
)

__all__: list[str] = []

# Below this many epsilons of the signal's peak, a coefficient is a zero plus the FFT's rounding.
_NOISE_EPSILONS = 4
_SCALES_PER_BANK = 16


class Bank(NamedTuple):
    """Wavelets that share a block size."""

    transform: Plans
    spectra: Array  # one per wavelet, scaled to a peak gain of 1
    gains: Array  # the true peak gains
    scales: Array  # each wavelet's place on the scale axis of the result
    lead: int  # points of a block that come before its first output
    hop: int  # outputs of a block


def _block_size(n_times: int, reach: int, dtype: DTypeLike) -> int:
    overlap_save = 1 << (max(1024, 8 * reach) - 1).bit_length()
    return (
        fast_size(n_times + reach, dtype) if n_times + reach <= 2 * overlap_save else overlap_save
    )


def make_banks(wavelets: Sequence[Array], n_times: int, dtype: DTypeLike) -> list[Bank]:
    """Plan the correlation with wavelets of odd length, centred and shorter than 2 · n_times."""
    width = lane_count(dtype)
    reaches = np.array([len(wavelet) // 2 for wavelet in wavelets])
    sizes = np.array([_block_size(n_times, int(reach), dtype) for reach in reaches])
    banks = []
    for size in np.unique(sizes).tolist():
        transform, members = (
            make_plans([[Block(size, CYCLIC)]], dtype),
            np.flatnonzero(sizes == size),
        )
        for scales in np.array_split(members, -(-len(members) // _SCALES_PER_BANK)):
            kernels = np.zeros((len(scales), size), complex)
            for row, scale in zip(kernels, scales, strict=True):
                row[np.arange(-reaches[scale], reaches[scale] + 1)] = wavelets[scale]
            spectra = np.fft.fft(kernels)
            gains = np.maximum(np.abs(spectra).max(axis=1), np.finfo(float).tiny)
            reach = int(reaches[scales].max())
            lead = 0 if n_times + reach <= size else reach + -reach % width
            hop = size - 2 * lead if lead else min(size, n_times + -n_times % width)
            spectra = spectrum_rows(spectra / gains[:, None] / size, dtype)
            banks.append(Bank(transform, spectra, gains, scales, lead, hop))
    return banks


@helper
def _load_block(signal: Array, start: int, scale: float, block: Array) -> None:
    width = lanes(block)
    for at in range(0, len(block) // 2, width):
        inside = -width < start + at < len(signal)
        samples = load_padded(signal, start + at, 0) * scale if inside else splat(block, 0)
        store(block, 2 * at, samples)
        store(block, 2 * at + width, 0)


@helper
def _write_coefficients(rows: Array, start: int, gain: float, decim: int, pairs: Array) -> None:
    """Copy what falls on every `decim`-th sample; `rows` begins at sample `start`."""
    width = lanes(rows)
    if decim == 1:
        for at in range(0, len(rows), 2 * width):
            first, second = interleave(load(rows, at) * gain, load(rows, at + width) * gain)
            store_clipped(pairs, 2 * start + at, first)
            store_clipped(pairs, 2 * start + at + width, second)
        return
    for kept in range(
        -(-start // decim), min(-(-(start + len(rows) // 2) // decim), len(pairs) // 2)
    ):
        at = 2 * (kept * decim - start) - (kept * decim - start) % width
        pairs[2 * kept], pairs[2 * kept + 1] = rows[at] * gain, rows[at + width] * gain


@kernel
def transform(signals: Array, bank: Bank, decim: int, out: Array) -> None:
    """Fill the bank's scales of the complex `out`, shaped (signal, scale, time)."""
    size = bank.transform.sizes[0]
    spectrum, result = scratch(2 * size, signals.dtype), scratch(2 * size, signals.dtype)
    outputs = result[2 * bank.lead : 2 * (bank.lead + bank.hop)]
    for row in range(len(signals)):
        for start in range(0, signals.shape[1], bank.hop):
            _load_block(signals[row], start - bank.lead, 1.0, spectrum)
            fft.forward(spectrum, bank.transform, 0)
            for i, scale in enumerate(bank.scales):
                fft.inverse_of_product(spectrum, bank.spectra[i], bank.transform, 0, result)
                pairs = out[row, scale].view(signals.dtype)
                _write_coefficients(outputs, start, bank.gains[i], decim, pairs)


@helper
def _add_phases(rows: Array, sums: Array) -> None:
    width, one = lanes(rows), splat(rows, 1)
    least = (_NOISE_EPSILONS * np.finfo(rows.dtype).eps) ** 2
    for point in range(0, len(rows) // 2, width):
        real, imag = load(rows, 2 * point), load(rows, 2 * point + width)
        power = real * real + imag * imag
        to_unit, at = where(power > least, inverse_sqrt(power), 0), 3 * point
        store(sums, at, load(sums, at) + real * to_unit)
        store(sums, at + width, load(sums, at + width) + imag * to_unit)
        store(sums, at + 2 * width, load(sums, at + 2 * width) + where(power > least, one, 0))


@helper
def _write_stability(sums: Array, start: int, decim: int, spare: Array, out: Array) -> None:
    width, hop = lanes(sums), len(sums) // 3
    target = out[start:] if decim == 1 else spare
    for point in range(0, hop, width):
        real, imag = load(sums, 3 * point), load(sums, 3 * point + width)
        length = sqrt(real * real + imag * imag) / load(sums, 3 * point + 2 * width)
        store_clipped(target, point, minimum(1, length))  # 0 / 0 stays NaN
    if decim > 1:
        for kept in range(-(-start // decim), min(-(-(start + hop) // decim), len(out))):
            out[kept] = spare[kept * decim - start]


@kernel
def phase_stability(
    epochs: Array, channel: int, bank: Bank, decim: int, out_channel: int, out: Array
) -> None:
    """Fill one channel of `out`, shaped (m, channel, scale, time), for the last m trial counts."""
    size, n_trials = bank.transform.sizes[0], len(epochs)
    spectrum, result = scratch(2 * size, out.dtype), scratch(2 * size, out.dtype)
    outputs = result[2 * bank.lead : 2 * (bank.lead + bank.hop)]
    all_sums = scratch(len(bank.scales) * 3 * bank.hop, out.dtype)
    sums = all_sums.reshape(len(bank.scales), -1)
    peaks = np.empty(n_trials)
    for start in range(0, epochs.shape[2], bank.hop):
        all_sums[:] = 0
        for trial in range(n_trials):
            signal = epochs[trial, channel]
            if start == 0:
                peaks[trial] = peak(signal) if is_finite(signal) else 0
            if peaks[trial] > np.finfo(out.dtype).tiny:
                _load_block(signal, start - bank.lead, 1 / peaks[trial], spectrum)
                fft.forward(spectrum, bank.transform, 0)
                for i in range(len(sums)):
                    fft.inverse_of_product(spectrum, bank.spectra[i], bank.transform, 0, result)
                    _add_phases(outputs, sums[i])
            m = trial - n_trials + len(out)
            if m >= 0:
                for i, scale in enumerate(bank.scales):
                    _write_stability(sums[i], start, decim, result, out[m, out_channel, scale])
