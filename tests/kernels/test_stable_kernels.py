"""The kernels that users may call from their own compiled code."""

import numba
import numpy as np
from scipy import signal

import fasteeg
from fasteeg_kernels import dtcwt, filters, subbands, xcorr
from tests.closeness import assert_close


@numba.njit
def chain(x, sos, banks, plan):
    filtered, restored = np.empty_like(x), np.empty_like(x)
    coefficients, lags, features = (
        np.empty(x.shape, np.complex128),
        np.empty((3, 5)),
        np.empty((3, 35)),
    )
    filters.sosfilt(x, sos, filtered)
    dtcwt.forward(filtered, banks, 4, coefficients)
    dtcwt.inverse(coefficients, banks, 4, restored)
    xcorr.direct(restored, x, -2, lags)
    subbands.features(x, sos, plan, features)
    return lags, features


def test_they_run_inside_njit(rng):
    x, sos = rng.normal(size=(3, 512)), signal.butter(6, 60, fs=256, output="sos")
    lags, features = chain(x, sos, dtcwt.filter_banks(x.dtype), subbands.plan(512, 4, x.dtype))
    assert_close(lags, fasteeg.xcorr(signal.sosfilt(sos, x), x, max_lag=2))
    assert_close(features, fasteeg.subband_features(x, 256))
