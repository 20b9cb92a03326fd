import numpy as np
import pytest
from scipy import signal

import fasteeg
from fasteeg._subbands import correlator, lags
from fasteeg_kernels._subbands import block_xcorr
from tests.closeness import assert_close

LENGTHS = [(1, 1), (5, 3), (3, 900), (900, 3), (64, 65), (257, 256), (2048, 256), (1001, 4097)]


@pytest.mark.parametrize(("n_a", "n_b"), LENGTHS)
def test_equals_scipy(rng, dtype, n_a, n_b):
    a, b = rng.normal(size=n_a).astype(dtype), rng.normal(size=n_b).astype(dtype)
    assert_close(fasteeg.xcorr(a, b), signal.correlate(a.astype(float), b.astype(float)))


@pytest.mark.parametrize("n", [3, 8, 16])
def test_short_signals_of_whole_numbers_are_exact(rng, dtype, n):
    a, b = rng.integers(-9, 10, (2, n)).astype(dtype)
    np.testing.assert_array_equal(fasteeg.xcorr(a, b), np.correlate(a, b, "full"))


def test_any_lengths_and_max_lag_equal_scipy(rng):
    for _ in range(300):
        n_a, n_b = rng.integers(1, 700, 2)
        max_lag = int(rng.integers(0, rng.choice([5, 100, 900])))
        a, b = rng.normal(size=n_a), rng.normal(size=n_b)
        full, every = signal.correlate(a, b), signal.correlation_lags(n_a, n_b)
        near = np.abs(every) <= max_lag
        expected = np.zeros(2 * max_lag + 1)
        expected[every[near] + max_lag] = full[near]
        assert_close(fasteeg.xcorr(a, b, max_lag=max_lag), expected)
        for absolute, values in [(False, full[near]), (True, np.abs(full[near]))]:
            value, lag = fasteeg.max_xcorr(a, b, max_lag=max_lag, absolute=absolute)
            assert lag == every[near][values.argmax()]
            assert value == pytest.approx(values.max(), rel=1e-11)


@pytest.mark.parametrize("max_lag", [None, 3, 5000])
def test_only_negative_correlations_never_give_a_padding_zero(rng, dtype, max_lag):
    a, b = rng.uniform(1, 2, (2, 1001)).astype(dtype)
    full = np.correlate(a.astype(float), -b, "full")
    expected = full[997:1004] if max_lag == 3 else full
    value, _ = fasteeg.max_xcorr(a, -b, max_lag=max_lag)
    assert value == pytest.approx(expected.max(), rel=1e-5)


def test_leading_axes_broadcast_and_mixed_dtypes_widen(rng):
    x = rng.normal(size=(4, 200))
    value, lag = fasteeg.max_xcorr(x[:, None].astype(np.float32), x, normalize=True)
    assert (value.shape, value.dtype) == ((4, 4), np.float64)
    np.testing.assert_allclose(np.diag(value), 1)
    np.testing.assert_array_equal(lag, -lag.T)


def test_normalizing_divides_by_the_norms_and_silence_gives_nan(rng):
    a, b = rng.normal(size=(2, 300))
    expected = signal.correlate(a, b) / np.linalg.norm(a) / np.linalg.norm(b)
    assert_close(fasteeg.xcorr(a, b, normalize=True), expected)
    assert np.isnan(fasteeg.xcorr(a, 0 * b, normalize=True)).all()
    assert np.isnan(fasteeg.max_xcorr(a, 0 * b, normalize=True)[0])


def test_bad_pairs_and_lags_are_refused():
    with pytest.raises(fasteeg.InputError, match=r"\(2, 5\) and b \(3, 5\)"):
        fasteeg.xcorr(np.ones((2, 5)), np.ones((3, 5)))
    with pytest.raises(fasteeg.InputError, match="max_lag"):
        fasteeg.xcorr([1], [1], max_lag=-1)
    with pytest.raises(fasteeg.InputError, match="b: sample 1"):
        fasteeg.max_xcorr([1, 2], [1, np.inf])


@pytest.mark.parametrize("level", [1e-6, 12.3, -187500.0])
def test_a_constant_has_no_normalized_correlation_at_any_level(rng, dtype, level):
    x, flat = rng.normal(5, size=300).astype(dtype), np.full(300, level, dtype)
    for a, b in [(x, flat), (flat, x), (flat, flat)]:
        assert np.isnan(fasteeg.xcorr(a, b, normalize=True)).all()
        assert np.isnan(fasteeg.max_xcorr(a, b, normalize=True)[0])
    assert_close(fasteeg.xcorr(x, flat), np.correlate(x.astype(float), flat, "full"))


@pytest.mark.parametrize("max_lag", [None, 64])
def test_a_broadcast_signal_is_transformed_once_and_changes_no_bit(rng, monkeypatch, max_lag):
    a, b = rng.normal(size=(5, 1, 3000)), rng.normal(size=(7, 3000))
    expected = fasteeg.xcorr(*map(np.array, np.broadcast_arrays(a, b)), max_lag=max_lag)
    held, real = set(), block_xcorr.correlate

    def correlate(first, second, *rest):
        held.add((len(first.spectra), len(second.spectra)))
        real(first, second, *rest)

    monkeypatch.setattr(block_xcorr, "correlate", correlate)
    np.testing.assert_array_equal(fasteeg.xcorr(a, b, max_lag=max_lag), expected)
    assert held == {(5, 7)}
    monkeypatch.setattr(correlator, "_MOST_SHARED", 0)
    np.testing.assert_array_equal(fasteeg.xcorr(a, b, max_lag=max_lag, workers=2), expected)


def test_the_route_of_long_signals_equals_scipy_at_any_lengths(rng, monkeypatch):
    monkeypatch.setattr(lags, "_LONG", 8192)
    monkeypatch.setattr(correlator, "best_route", lags.best_route.__wrapped__)
    for _ in range(60):
        n_a, n_b = rng.permutation([rng.integers(8200, 30_000), rng.choice([40, 700, 9000])])
        a, b = rng.normal(size=(rng.integers(1, 3), n_a)), rng.normal(size=n_b)
        max_lag = int(rng.integers(0, rng.choice([300, 3000, 40_000])))
        every = signal.correlation_lags(n_a, n_b)
        near, expected = np.abs(every) <= max_lag, np.zeros(2 * max_lag + 1)
        expected[every[near] + max_lag] = signal.correlate(a[-1], b)[near]
        assert_close(fasteeg.xcorr(a, b, max_lag=max_lag)[-1], expected)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: fasteeg.xcorr(x[0], x[1], max_lag=5, normalize=True),
        lambda x: fasteeg.max_xcorr(x[0], x[1], max_lag=5, normalize=True)[0],
        lambda x: fasteeg.max_xcorr_pairs(x, max_lag=5, normalize=True)[0][0, 1],
    ],
)
def test_offsets_that_pass_for_correlation_are_warned_of(rng, call):
    x = rng.normal(0, 10, (2, 8192))
    assert np.max(call(x + np.array([[40], [0]]))) < 0.1  # one offset does no such harm
    with pytest.warns(fasteeg.InputWarning, match="offsets alone give .* about 0.9"):
        assert np.min(call(x + 40)) > 0.9


def test_slow_waves_of_real_epochs_are_no_offsets(eeglab_epochs):
    assert np.isfinite(fasteeg.max_xcorr_pairs(eeglab_epochs, max_lag=2, normalize=True)[0]).all()
