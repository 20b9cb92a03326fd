import numpy as np
import pytest
import xarray
from scipy import signal

import fasteeg
from fasteeg_kernels._subbands import block_xcorr
from tests.closeness import assert_close


def by_scipy(x, max_lag, absolute):
    lags = signal.correlation_lags(x.shape[1], x.shape[1])
    near = np.abs(lags) <= (np.inf if max_lag is None else max_lag)
    method = "direct" if np.array_equal(x, np.rint(x)) else "fft"
    values = np.array([[signal.correlate(a, b, method=method)[near] for b in x] for a in x])
    values = np.abs(values) if absolute else values
    return values.max(axis=-1), lags[near][values.argmax(axis=-1)]


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("max_lag", [None, 0, 2, 64, 300, 9000])
@pytest.mark.parametrize("shape", [(1, 1), (3, 7), (11, 1001), (4, 4096)])
def test_equals_scipy(rng, dtype, shape, max_lag, absolute):
    x = rng.normal(size=shape).astype(dtype)
    value, lag = fasteeg.max_xcorr_pairs(x, max_lag=max_lag, absolute=absolute)
    expected, expected_lag = by_scipy(x.astype(float), max_lag, absolute)
    assert value.dtype == dtype
    assert_close(value, expected)
    np.testing.assert_array_equal(lag, expected_lag, strict=True)


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("max_lag", [None, 3, 20, 64])
def test_ties_go_to_the_lowest_lag_on_every_route(rng, dtype, max_lag, absolute):
    spikes = rng.integers(-1, 2, (5, 1500)) * (rng.random((5, 1500)) < 0.02)
    square = np.arange(1500) // 4 % 2 * 2 - 1
    x = np.array([*spikes, square, -square, 0 * square, 0 * square + 3], dtype)
    expected = by_scipy(x.astype(float), max_lag, absolute)
    options = {"max_lag": max_lag, "absolute": absolute}
    np.testing.assert_array_equal(fasteeg.max_xcorr_pairs(x, **options), expected)
    np.testing.assert_array_equal(fasteeg.max_xcorr(x[:, None], x, **options), expected)


@pytest.mark.parametrize("max_lag", [None, 5, 64])
@pytest.mark.filterwarnings("ignore:offsets alone")
def test_trials_and_options_agree_with_max_xcorr_bit_for_bit(rng, dtype, max_lag):
    x = rng.normal(1, size=(2, 30, 5, 1300)).astype(dtype)
    x[1, 2, 3] = 12.3
    options = {"max_lag": max_lag, "normalize": True}
    value, lag = fasteeg.max_xcorr_pairs(x, workers=2, **options)
    expected = fasteeg.max_xcorr(x[..., None, :], x[..., None, :, :], workers=1, **options)
    np.testing.assert_array_equal(value, expected[0], strict=True)
    assert np.isnan(value).sum() == 9
    np.testing.assert_array_equal(lag[~np.isnan(value)], expected[1][~np.isnan(value)])


def test_each_pair_is_correlated_once_from_shared_spectra(rng, monkeypatch):
    pairs, real = [], block_xcorr.correlate

    def correlate(a, b, *rest):
        assert len(a.spectra) == len(b.spectra) == 20
        pairs.extend(zip(a.rows, b.rows, strict=True))
        real(a, b, *rest)

    monkeypatch.setattr(block_xcorr, "correlate", correlate)
    fasteeg.max_xcorr_pairs(rng.normal(size=(20, 4096)), max_lag=64)
    assert sorted(pairs) == list(zip(*np.triu_indices(20), strict=True))


def test_labels_say_where_the_channels_are(rng):
    x = rng.normal(size=(4, 3, 50))
    turned = xarray.DataArray(x.transpose(1, 2, 0), dims=("channel", "time", "trial"))
    np.testing.assert_array_equal(fasteeg.max_xcorr_pairs(turned), fasteeg.max_xcorr_pairs(x))


def test_one_signal_and_a_result_past_memory_are_refused():
    with pytest.raises(fasteeg.InputError, match="stack the channels"):
        fasteeg.max_xcorr_pairs(np.ones(9))
    with pytest.raises(fasteeg.InputError, match="time is the last axis"):
        fasteeg.max_xcorr_pairs(np.ones((1_000_000, 2)), axis=-1)
    assert fasteeg.max_xcorr_pairs(np.ones((0, 9)))[0].shape == (0, 0)
