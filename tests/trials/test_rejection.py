import numpy as np
import pytest

import fasteeg
from fasteeg._trials.flat import extremes


def rejected(epochs, **options):
    return np.argwhere(np.isnan(fasteeg.reject_artifacts(epochs, **options)).all(axis=-1)).tolist()


@pytest.mark.parametrize(("unit", "threshold"), [(1, 100), (1, 1e4), (1e-6, 100e-6)])
def test_flat_railed_and_dropped_out_channels_are_missing(rng, dtype, unit, threshold):
    epochs = rng.normal(0, 10, (6, 4, 200))
    epochs[0, 0], epochs[1, 1, 77:127] = 12.3, 0
    epochs[2, 2] = np.clip(20 * epochs[2, 2], -80, 80)
    epochs[3, 3] *= 1e-4
    epochs[4, 0] *= 0.02  # quiet, but alive
    epochs[5, 0, 77:126] = 0
    epochs = (epochs * unit).astype(dtype)
    assert rejected(epochs, threshold=threshold) == [[0, 0], [1, 1], [2, 2], [3, 3]]
    assert rejected(epochs, threshold=threshold, flat=5 * unit)[4:] == [[4, 0]]
    for off in (None, 0):
        assert rejected(epochs, threshold=threshold, flat=off) == []


def test_a_run_is_found_wherever_it_lies(rng):
    for n_times in (20, 64, 67, 131):
        least = max(n_times // 4, 16)
        for start in range(n_times - least + 1):
            signals = rng.random((2, n_times)) + np.resize([1, -2], n_times)
            signals[0, start : start + least] = signals[1, start : start + least - 1] = 0
            assert extremes(signals).is_stuck.tolist() == [True, False]


def test_most_channels_may_be_unplugged(rng):
    epochs = rng.normal(0, 10, (5, 8, 100))
    epochs[:, 1:] *= 1e-12
    assert len(rejected(epochs)) == 5 * 7


def test_real_eeg_is_not_flat(bonn_signals, eeglab_epochs):
    assert rejected(bonn_signals[:, :4096].reshape(500, 32, 128), threshold=1e4) == []
    assert rejected(np.rint(eeglab_epochs), threshold=1e4) == []


@pytest.mark.parametrize("level", [0, 40])
def test_a_channel_unplugged_halfway_is_missing_from_there_on(eeglab_raw, dtype, level):
    data = (eeglab_raw.get_data()[8:14] * 1e6).astype(dtype)
    data[3, 15000:] = level
    onsets = np.arange(500, 30000, 400)
    gaps = rejected(fasteeg.epoch(fasteeg.bandpass(data, 128), onsets, 128), threshold=1e3)
    assert gaps == [[trial, 3] for trial in np.flatnonzero(onsets > 15000)]


@pytest.mark.parametrize("offset", [70, -30000])
def test_an_offset_gets_one_warning_that_says_to_filter(eeglab_epochs, offset):
    with pytest.warns(fasteeg.InputWarning, match="an offset takes channel .* filter") as caught:
        fasteeg.reject_artifacts(eeglab_epochs + offset)
    assert len(caught) == 1


def test_an_offset_that_costs_nothing_gets_no_warning(rng):
    assert rejected(rng.normal(30, 5, (20, 2, 100))) == []


@pytest.mark.parametrize("flat", [-1, "none", np.nan, True])
def test_a_bad_limit_is_refused(flat):
    with pytest.raises(fasteeg.InputError, match="flat must be"):
        fasteeg.reject_artifacts(np.ones((1, 1, 5)), flat=flat)


def test_a_reference_of_zeros_costs_no_trial(rng):
    trials = rng.normal(0, 10, (40, 8, 64))
    trials -= trials[:, :1].copy()
    trials[3, 5, 9] = 500
    gappy = fasteeg.reject_artifacts(trials)
    result = fasteeg.impute(gappy)
    assert result.usable.all()
    assert not result.data[:, 0].any()
    np.testing.assert_array_equal(fasteeg.sklearn.TrialImputer().fit_transform(gappy), result.data)
    assert repr(result) == (
        "<Imputation: 40 × 8 × 64 trials, channels, samples (39 complete, 1 imputed); "
        "gaps filled: 1>"
    )


def test_a_channel_that_is_flat_at_another_value_throughout_stays_and_is_named(rng):
    trials = rng.normal(0, 10, (40, 8, 64))
    trials[:, 2], trials[1:, 4] = 7, 0
    with pytest.warns(fasteeg.InputWarning, match="channel 2 is flat in every trial"):
        gappy = fasteeg.reject_artifacts(trials)
    assert np.isnan(gappy).any(axis=2).sum(axis=0).tolist() == [0, 0, 0, 0, 39, 0, 0, 0]
