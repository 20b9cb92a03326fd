"""Mean power, connectivity and a permutation test, as a skilled user would write them."""

from typing import Any

import numpy as np
from scipy import fft

import fasteeg


def band_power(x: np.ndarray, sfreq: float, freqs: np.ndarray, n_cycles: np.ndarray) -> np.ndarray:
    """Mean power from each wavelet's own band, in float32, interpolated once from a short grid."""
    from mne.time_frequency import morlet

    wavelets, n_times = morlet(sfreq, freqs, n_cycles, zero_mean=True), x.shape[2]
    size, bands = fft.next_fast_len(n_times + max(map(len, wavelets)) // 2), []
    for wavelet in wavelets:
        centred = np.roll(np.pad(wavelet, (0, size - len(wavelet))), -(len(wavelet) // 2))
        gains = fft.fftshift(fft.fft(centred).real)
        low, high = np.flatnonzero(abs(gains) > 1e-6 * gains.max())[[0, -1]]
        bands.append((np.arange(low, high + 1) - size // 2, gains[low : high + 1].astype("f")))
    out = np.empty((x.shape[1], len(freqs), n_times))
    for trials, rows in zip(x.swapaxes(0, 1), out, strict=True):
        spectrum = fft.rfft(trials, size).astype(np.complex64)
        for (bins, gains), row in zip(bands, rows, strict=True):
            band, n_points = spectrum[:, abs(bins)] * gains, fft.next_fast_len(2 * len(bins))
            band.imag[:, bins < 0] *= -1
            pairs = fft.ifft(band, n_points).view(np.float32)
            squares = np.einsum("nt,nt->t", pairs, pairs).astype(float)
            coarse = (squares[::2] + squares[1::2]) * (n_points / size / len(x))
            row[:] = fft.irfft(fft.rfft(coarse), size)[:n_times]
    return out


def mne_connectivity(
    x: np.ndarray, method: str, over: str, sfreq: float, freqs: np.ndarray, n_cycles: np.ndarray
) -> np.ndarray:
    from mne_connectivity import spectral_connectivity_epochs, spectral_connectivity_time

    pairs = np.tril_indices(x.shape[1], -1)
    shared = {"method": method, "sfreq": sfreq, "indices": pairs, "mode": "cwt_morlet"}
    if over == "time":
        return spectral_connectivity_time(
            x, freqs, n_cycles=n_cycles, **shared, verbose="error"
        ).get_data()
    wavelets = {"cwt_freqs": freqs, "cwt_n_cycles": n_cycles}
    return spectral_connectivity_epochs(x, **wavelets, **shared, verbose="error").get_data()


def matmul_connectivity(
    x: np.ndarray, method: str, sfreq: float, freqs: np.ndarray, n_cycles: np.ndarray
) -> np.ndarray:
    """A matrix product for each sample, on the same wavelets as fasteeg's own."""
    first, second = np.tril_indices(x.shape[1], -1)
    out = np.empty((len(first), len(freqs), x.shape[2]), x.dtype)
    for i, (freq, cycles) in enumerate(zip(freqs, n_cycles, strict=True)):
        z = fasteeg.cwt(x, freqs=freq, sfreq=sfreq, wavelet="morlet", n_cycles=cycles, workers=1)
        for start in range(0, x.shape[2], 50):
            piece = z[:, :, 0, start : start + 50].T.copy()
            if method == "plv":
                piece *= 1 / abs(piece)
            products = piece @ piece.conj().swapaxes(1, 2)
            norms = np.einsum("tcc->tc", products).real ** -0.5
            sizes = abs(products[:, first, second]) * norms[:, first] * norms[:, second]
            out[:, i, start : start + 50] = sizes.T
    return out


def matmul_contrast(a: np.ndarray, b: np.ndarray, **wavelets: Any) -> tuple[np.ndarray, np.ndarray]:
    """The difference in consistency, and its largest size under each of 1000 shuffles."""
    from mne.time_frequency import tfr_array_morlet

    x, orders = np.concatenate([a, b]), np.tile(np.arange(len(a) + len(b)), (1001, 1))
    orders[1:] = np.random.default_rng(0).permuted(orders[1:], axis=1)
    is_first = (np.argsort(orders, axis=1) < len(a)).astype(float)
    observed, null = [], np.zeros(len(orders))

    def consistency(sums: np.ndarray, n: int) -> np.ndarray:
        return ((sums[0] ** 2 + sums[1] ** 2) - n) / (n * (n - 1))

    for channel in range(x.shape[1]):
        z = tfr_array_morlet(x[:, [channel]], **wavelets).reshape(len(x), -1)
        z /= abs(z)
        for piece in np.array_split(z, z.shape[1] // 64, axis=1):  # its products stay in the cache
            parts = np.array([piece.real, piece.imag])
            sums = is_first @ parts
            rest = parts.sum(axis=1, keepdims=True) - sums
            differences = consistency(sums, len(a)) - consistency(rest, len(b))
            observed.append(differences[0].copy())
            null = np.maximum(null, abs(differences).max(axis=1))
    return np.concatenate(observed).reshape(x.shape[1], -1, x.shape[2]), null[1:]
