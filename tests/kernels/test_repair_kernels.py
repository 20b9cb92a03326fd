import numpy as np
import pytest

from fasteeg._core.arrays import for_kernel
from fasteeg._trials.repair.model import Model, hum_waves
from fasteeg._trials.repair.windows import mend
from fasteeg_kernels._trials.repair import courses, smoothing, windows
from fasteeg_kernels._trials.repair.constants import CONSTANTS
from fasteeg_kernels._trials.repair.model import BACK, BETWEEN, FAR, LEFT, RIGHT
from tests.reference import repair as reference

LENGTHS = pytest.mark.parametrize("n_times", [1, 3, 8, 9, 17, 64, 131])


@LENGTHS
@pytest.mark.parametrize("edge", [0.002, 0.03, 0.443 / 5, 0.2, 0.9])
def test_the_low_pass_is_two_running_means(rng, n_times, edge):
    x, out = rng.normal(size=(2, 3, n_times))
    smoothing.low_passed(x, edge, out)
    np.testing.assert_allclose(out, reference.low_pass(x, edge), atol=1e-12)


def test_the_low_pass_halves_a_wave_at_its_edge_and_leaves_zeros_exact():
    x = np.sin(2 * np.pi * 0.01 * np.arange(2000))[None] * (np.arange(2000) < 1000)
    smoothing.low_passed(x, 0.01, x)
    assert x[0, 200:800].max() == pytest.approx(0.5, abs=0.01)
    assert not x[0, 1050:].any()


@LENGTHS
@pytest.mark.parametrize("reach", [0, 1, 2, 6, 40, 500])
def test_widening_is_a_running_maximum(rng, n_times, reach):
    x = rng.normal(size=(3, n_times))
    expected = reference.running_max(x, reach)
    smoothing.widen(x, reach)
    np.testing.assert_array_equal(x, expected)


@LENGTHS
@pytest.mark.parametrize("n_channels", [2, 8, 11])
def test_the_clean_samples_are_split_into_bands(rng, n_times, n_channels):
    x, is_clean = rng.normal(size=(4, n_channels, n_times)), rng.random((4, n_times)) < 0.6
    edges, out = np.array([0.03, 0.1, 0.25]), np.empty((5, is_clean.sum(), n_channels))
    windows.split_bands(x, is_clean, edges, out)
    expected = np.array([x, *reference.bands(x, edges)]).swapaxes(2, 3)[:, is_clean]
    np.testing.assert_allclose(out, expected, atol=1e-12)


@LENGTHS
def test_gaps_are_filled_by_regression(rng, n_times):
    x, missing = rng.normal(size=(6, 7, n_times)), rng.random((6, 7)) < 0.3
    covariance, expected = np.cov(rng.normal(size=(7, 20))), x.copy()
    for window, gaps in zip(expected, missing, strict=True):
        known = np.linalg.solve(covariance[~gaps][:, ~gaps], window[~gaps])
        window[gaps] = covariance[gaps][:, ~gaps] @ known
    windows.fill_all(x, missing, np.linalg.inv(covariance))
    np.testing.assert_allclose(x, expected, atol=1e-10)


def test_windows_are_gathered_without_hum_or_what_is_missing(rng):
    x, hum = rng.normal(5, 2, size=(3, 4, 250)), hum_waves(50.0, 250.0, 250)
    x[0, 1, 7], x[1, 2], x[2, 3, :90] = np.nan, 4, 0
    out, missing, moments = np.empty((3, 4, 84)), np.empty((3, 4), bool), np.empty((3, 4, 2))
    windows.gather(for_kernel(x, np.float64), hum, 3, out, missing, moments)
    assert np.argwhere(missing).tolist() == [[0, 1], [1, 2], [2, 3]]
    expected = np.where(missing[..., None], 0, x - x @ hum.T @ hum)[..., ::3]
    np.testing.assert_allclose(out, expected, atol=1e-12)
    np.testing.assert_allclose(moments, np.stack([out.mean(2), out.std(2)], axis=2), atol=1e-12)


@pytest.mark.parametrize("drifts", [False, True])
def test_standardised_windows_lose_their_level_and_show_what_is_loud(rng, drifts):
    x = rng.standard_t(2, size=(5, 7, 50)) * np.arange(1, 6)[:, None, None]
    (centre, scale), missing = rng.uniform(2, 3, (2, 7)), np.zeros((5, 7), bool)
    out, loudness = np.empty_like(x), np.empty((5, 50))
    windows.standardise_all(x, missing, centre, scale, drifts, 64.0, CONSTANTS, out, loudness)
    x = (x - (np.median(x, axis=2, keepdims=True) if drifts else centre[:, None])) / scale[:, None]
    np.testing.assert_allclose(out, [each / reference.level(each) ** 0.5 for each in x], atol=1e-12)
    powers = reference.running_mean(out**2, CONSTANTS.burst * 64).max(axis=1)
    np.testing.assert_allclose(loudness, np.maximum(powers, CONSTANTS.loud))


def test_the_falloff_is_low_for_a_field_at_both_eyes_in_any_reference():
    zones = np.array([LEFT, RIGHT, BETWEEN, FAR, BACK, BACK], np.int8)
    fields = np.array(
        [[10, 8, 9, 3, 0, 0], [5, -5, 0, 1, 0, 0], [10, 1, 0, 0, 0, 0], [1, 1, 0, 4, 0, 0]]
    )
    courses.falloffs(fields - 7.0, zones, 0.2, out := np.empty(4))
    np.testing.assert_allclose(out, [0.3, 0.2, 2, 4])


@pytest.mark.parametrize(("n_channels", "n_times"), [(9, 101), (16, 256)])
@pytest.mark.parametrize("is_one_missing", [False, True])
def test_a_window_loses_what_the_obvious_version_finds(rng, n_channels, n_times, is_one_missing):
    covariances = np.array([np.cov(rng.normal(size=(n_channels, 200))) for _ in range(5)])
    covariances[1:] /= 4
    precisions, live = np.linalg.inv(covariances), np.ones(n_channels, bool)
    patterns = np.vstack([np.eye(n_channels), np.linspace(1, 0.2, n_channels)])
    patterns /= np.sqrt(np.sum(patterns @ precisions[0] * patterns, axis=1, keepdims=True))
    centre, scale = rng.uniform(5, 9, (2, n_channels, 1))
    zones = np.full(n_channels, BETWEEN, np.int8)
    given = 100.0, live, centre[:, 0], scale[:, 0], False, 0.0, precisions, patterns, 0, zones
    head = Model(*given, "", None).for_kernel(n_times, False)

    bumps = np.exp(-(((np.arange(n_times) - [[30], [45]]) / 4) ** 2))
    x = rng.normal(0, 0.3, (n_channels, n_times)) + patterns[[-1, 2]].T @ (bumps * [[60], [25]])
    signals, rows = centre + scale * x, np.arange(n_channels) != (5 if is_one_missing else -1)
    signals[~rows] = np.nan
    (result,), found = mend(signals[None], np.zeros(1, int), head)
    assert np.flatnonzero(found.removed).tolist() == [2, n_channels]

    of_present = np.linalg.inv(covariances[1:, rows][:, :, rows])
    x[rows] -= reference.artefact(x[rows], patterns[[-1, 2]][:, rows], of_present, 100, CONSTANTS)
    whole = covariances[0]
    x[~rows] = whole[~rows][:, rows] @ np.linalg.solve(whole[rows][:, rows], x[rows])
    np.testing.assert_allclose(result, centre + scale * x, atol=1e-9)
