"""This machine's arithmetic and memory limits, and the work that each workload must do."""

import math

import numba
import numpy as np

from fasteeg_kernels._base.simd import lane_count, lane_sum, load
from fasteeg_kernels._subbands.feature_plan import make_feature_plan

from .timing import fastest

_STEPS = 500_000
# Per sample, over four levels of two trees: 8 taps are not zero at the first level, and 6 later.
_DUAL_TREE = 2 * 2 * (8 + 6 * (1 / 2 + 1 / 4 + 1 / 8))


@numba.njit(fastmath={"contract"})
def _multiply_adds(x: np.ndarray) -> float:
    """Ten independent chains keep every multiplier busy."""
    a, b, c, d, e = load(x, 0), load(x, 1), load(x, 2), load(x, 3), load(x, 4)
    f, g, h, i, j = load(x, 5), load(x, 6), load(x, 7), load(x, 8), load(x, 9)
    k = load(x, 10)
    for _ in range(_STEPS):
        a, b, c, d, e = a * k + k, b * k + k, c * k + k, d * k + k, e * k + k
        f, g, h, i, j = f * k + k, g * k + k, h * k + k, i * k + k, j * k + k
    return lane_sum(a + b + c + d + e + f + g + h + i + j)


def measure(rounds: int) -> tuple[float, float]:
    """float64 operations per second, and bytes per second read and written by a large copy."""
    halves, source = np.full(32, 0.5), np.ones(1 << 24)
    target = np.empty_like(source)
    times = fastest(
        {"fma": lambda: _multiply_adds(halves), "copy": lambda: np.copyto(target, source)}, rounds
    )
    return 20 * _STEPS * lane_count(float) / times["fma"], 2 * source.nbytes / times["copy"]


def _fft(*sizes: int) -> float:
    """The customary count for complex transforms."""
    return sum(5 * size * math.log2(size) for size in sizes)


def _features() -> float:
    plan = make_feature_plan(4096, 4, np.float64, screens=True, columns=True)
    sizes = plan.sizes[[*plan.spectra[:, 1], *plan.pairs[:, 2]]] // lane_count(np.float32)
    # A float32 operation counts as half, since a vector holds twice as many.
    return _fft(*sizes) / 2 + 4096 * (27 + _DUAL_TREE)


def work() -> dict[str, tuple[float, float]]:
    """Operations and bytes of input and output, for the whole float64 workloads."""
    signals, epochs = 500 * 4096, 150 * 21 * 512
    return {
        "features": (500 * _features(), 8 * signals),
        "dtcwt": (_DUAL_TREE * signals, 24 * signals),
        "idtcwt": (_DUAL_TREE * signals, 24 * signals),
        "xcorr": (500 * 3 * _fft(4096), 32 * signals),
        "xcorr_few_lags": (2 * 17 * signals, 16 * signals),
        "bandpass": (500 * 2 * 2 * _fft(2048), 16 * signals),
        "impute": (2 * 45 * 105 * 17 * 512 / 4, 16 * epochs),  # int16 counts as a quarter
        "cwt": (3150 * 3.5 * _fft(768), 56 * epochs),
        "wps_morlet": (3150 * (21.5 * _fft(640) + 20 * (2 * 640 + 12 * 512)), 8 * epochs),
        "wps_cgau": (3150 * (1.5 * _fft(768) + 12 * 512), 8 * epochs),
        "ftmdf2": (500 * (4 * _fft(4096) + 100 * 4096), 16 * signals),
        "swt": (5 * 64 * signals, 16 * signals),
        "wiener": (500 * 2.5 * _fft(2304), 16 * signals),
    }
