import mne
import numpy as np
import pytest

import fasteeg
from tests.closeness import assert_close


@pytest.mark.parametrize(
    ("sfreq", "low", "high"),
    [(128, 1, 30), (512, 1, 30), (173.61, 8, 12), (100, None, 45), (250, 2, None)],
)
@pytest.mark.parametrize("n_times", [2001, 30_011])
def test_bandpass_equals_mne(rng, dtype, sfreq, low, high, n_times):
    x = rng.normal(size=(3, n_times)).astype(dtype)
    expected = mne.filter.filter_data(x.astype(float), sfreq, low, high, verbose="error")
    assert_close(fasteeg.bandpass(x, sfreq, low=low, high=high), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"high": 64}, "Nyquist"),
        ({"low": 40}, "swap"),
        ({"low": 0}, "above zero"),
        ({"low": 1e-9}, "filter of"),
    ],
)
def test_bandpass_refuses_impossible_edges(options, message):
    with pytest.raises(fasteeg.InputError, match=message):
        fasteeg.bandpass(np.ones(1000), 128, **options)


def test_bandpass_warns_of_a_signal_shorter_than_its_filter(rng):
    with pytest.warns(fasteeg.InputWarning, match="before cutting epochs"):
        assert np.isfinite(fasteeg.bandpass(rng.normal(size=50), 128)).all()


def test_epochs_start_at_tmin_and_stop_before_tmax():
    x = np.arange(2000).reshape(2, 1000)
    epochs = fasteeg.epoch(x, [500, 20, 950], 100, tmin=-0.2, tmax=0.5)
    np.testing.assert_array_equal(epochs, [x[:, 480:550], x[:, :70], x[:, 930:]])


def test_events_at_the_edges_are_dropped_and_labels_stay_aligned():
    onsets, labels = np.array([19, 300, 951, 600]), np.array(list("abcd"))
    with pytest.warns(fasteeg.InputWarning, match="events 0, 2"):
        epochs, kept = fasteeg.epoch(
            [np.arange(1000)], onsets, 100, tmin=-0.2, tmax=0.5, return_kept=True
        )
    assert dict(zip(labels[kept], epochs[:, 0, 20], strict=True)) == {"b": 300, "d": 600}


def test_epoch_refuses_seconds_empty_spans_and_gaps():
    x = np.ones((2, 500))
    assert fasteeg.epoch(x, [], 100).shape == (0, 2, 100)
    with pytest.raises(fasteeg.InputError, match="whole sample numbers"):
        fasteeg.epoch(x, [1.5], 100)
    with pytest.raises(fasteeg.InputError, match="raise tmax"):
        fasteeg.epoch(x, [1], 100, tmin=1)
    x[1, 250] = np.nan
    with pytest.raises(fasteeg.InputError, match="sample 250 of signal 1"):
        fasteeg.epoch(x, [200], 100)


def test_rejection_takes_whole_channels_beyond_the_threshold():
    epochs = np.array([[[100, -100], [0, -100.1], [np.inf, 0], [np.nan, 1]]])
    cleaned = fasteeg.reject_artifacts(epochs)
    np.testing.assert_array_equal(cleaned[0], [[100, -100], *[[np.nan] * 2] * 3])
    assert epochs[0, 1, 1] == -100.1


def test_rejection_warns_of_volts(rng):
    with pytest.warns(fasteeg.InputWarning, match="nothing could be rejected"):
        fasteeg.reject_artifacts(rng.normal(size=(3, 2, 10)) * 1e-4)


def test_eeglab_loses_nine_channels_in_five_epochs(eeglab_epochs):
    gaps = np.isnan(fasteeg.reject_artifacts(eeglab_epochs)).any(axis=2)
    assert (len(gaps), gaps.sum(), gaps.any(axis=1).sum()) == (80, 9, 5)


def test_epochs_are_cut_at_an_event_that_is_named():
    session = fasteeg.simulate.utem_session(n_trials=10)
    expected = fasteeg.epoch(session, session.events["password"])
    np.testing.assert_array_equal(fasteeg.epoch(session, "password"), expected)
    with pytest.raises(fasteeg.InputError, match=r"no event 'go': choose from .*'password'"):
        fasteeg.epoch(session, "go")
    with pytest.raises(fasteeg.InputError, match="x has no events"):
        fasteeg.epoch(session.data, "password", 512)


def test_the_advice_for_mne_s_events_holds_on_a_cropped_raw():
    raw = mne.io.RawArray(np.arange(6000.0)[None], mne.create_info(1, 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([20, 30], 0, "go")).crop(5)
    with pytest.raises(fasteeg.InputError, match="events whole"):
        fasteeg.epoch(raw, [1.5])
    for onsets in (mne.events_from_annotations(raw, verbose="error")[0], "go"):
        assert fasteeg.epoch(raw, onsets).get_data()[:, 0, 0].tolist() == [2000, 3000]
