"""Call a kernel from your own compiled code: band energies of simulated EEG, window by window."""

import numba
import numpy as np

import fasteeg
from fasteeg_kernels import dtcwt


@numba.njit
def finest_band_energy(signal, banks, window):
    coefficients = np.empty((1, window), np.complex128)
    energy = np.empty(len(signal) // window)
    for i in range(len(energy)):
        dtcwt.forward(
            signal[i * window : (i + 1) * window].reshape(1, window), banks, 4, coefficients
        )
        energy[i] = np.sum(np.abs(coefficients[0, : window // 2]) ** 2)
    return energy


signal = fasteeg.simulate.bonn_like(n_per_class=1)[0][-1]
energy = finest_band_energy(signal, dtcwt.filter_banks(signal.dtype), 256)

finest = fasteeg.dtcwt(signal[:4096].reshape(-1, 256)).bands[0]
print("same as the wrapper:", np.allclose(energy, np.sum(np.abs(finest) ** 2, axis=1)))
