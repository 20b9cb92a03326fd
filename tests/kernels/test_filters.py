import numpy as np
import pytest
from scipy import signal

from fasteeg_kernels import filters
from tests.closeness import assert_close


@pytest.mark.parametrize("shape", [(1, 1), (7, 15), (8, 64), (17, 1001)])
@pytest.mark.parametrize("order", [1, 6, 9])
def test_sosfilt_equals_scipy(rng, dtype, shape, order):
    x = rng.normal(size=shape).astype(dtype)
    sos = signal.butter(order, 60, fs=173.61, output="sos")
    out = np.empty_like(x)
    filters.sosfilt(x, sos, out)
    assert_close(out, signal.sosfilt(sos, x.astype(float)))


def test_float32_survives_poles_near_the_unit_circle(rng):
    x = rng.normal(size=(2, 20_000)).astype(np.float32)
    sos = signal.butter(6, 60, fs=30_000, output="sos")
    out = np.empty_like(x)
    filters.sosfilt(x, sos, out)
    assert_close(out, signal.sosfilt(sos, x.astype(float)), 1e-6)
