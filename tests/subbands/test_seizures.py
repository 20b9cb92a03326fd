"""The parts of the seizure detector, and a simulated day."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from sklearn.metrics import roc_auc_score

from fasteeg._jobs.corpus import Corpus
from fasteeg._subbands import descriptors
from fasteeg._subbands.baseline import Baseline, known_quantiles
from fasteeg._subbands.descriptors import describe, model_inputs, spectral_features
from fasteeg._subbands.detector import SUBBAND, Detection, Detector, detections
from fasteeg._subbands.examples import LabelledRecording, draw_examples, window_labels
from fasteeg.io.stream import Stream, numbered_channels
from fasteeg.simulate import monitoring
from fasteeg.studies.event_scores import EventScore, intervals, score_events
from tests.reference import spectral as reference

PER_MINUTE = 12


def labelled(data, sfreq, seizures=()):
    names, corpus = numbered_channels(len(data)), Corpus(1)
    stream = Stream(names, data.shape[1], lambda a, b: data[:, a:b].astype(float), sfreq)
    corpus.add(stream, "file", "patient", "source", np.reshape(seizures, (-1, 2)))
    return corpus.finish()[0]


def scores_of(detector, recording):
    return detector.scores([recording.descriptors]).windows


@pytest.fixture(scope="module")
def training():
    return [labelled(*monitoring.patient(number, 20, seed=0)[1:]) for number in range(5)]


@pytest.fixture(scope="module")
def detector(training):
    return Detector.trained(training, SUBBAND, seed=0, workers=1)


def above_baseline(minutes, levels):
    """Each minute's mean, for a logarithm of power that runs through the given points."""
    power = np.interp(np.arange(minutes[-1] * PER_MINUTE) / PER_MINUTE, minutes, levels)
    power += np.random.default_rng(0).normal(0, 0.1, len(power))
    baseline = Baseline(slice(0, 1))
    chunks = np.split(power[:, None, None], range(60, len(power), 60))
    relative = np.concatenate([baseline.subtract(chunk) for chunk in chunks])
    return relative.reshape(-1, PER_MINUTE).mean(axis=1)


@pytest.mark.parametrize("onset", [1, 3, 90])
def test_the_baseline_does_not_learn_half_an_hour_of_seizure(onset):
    found = above_baseline(
        [0, onset, onset + 0.3, onset + 30, onset + 30.1, 130], [0, 0, 2, 2, 0, 0]
    )
    assert found[onset + 1 : onset + 30].min() > 1.7
    assert np.abs(found[onset + 31 :]).max() < 0.2


def test_the_baseline_follows_a_slow_rise_and_in_the_end_a_step():
    found = above_baseline([0, 10, 30, 100, 100.1, 150], [0, 0, 3, 3, 6, 6])
    assert found[:100].max() < 0.7
    assert np.abs(found[np.r_[35:100, 135:150]]).max() < 0.2


def test_the_baseline_recovers_from_a_long_lull():
    found = above_baseline([0, 60, 60.1, 70, 70.1, 90], [0, 0, -3, -3, 0, 0])
    assert np.abs(found[74:]).max() < 0.2


def test_a_seizure_at_the_very_start_is_not_the_baseline():
    found = above_baseline([0, 1, 1.1, 10], [2, 2, 0, 0])
    assert found[0] > 1.7
    assert np.abs(found[2:]).max() < 0.2


def test_quantiles_equal_numpy_s(rng):
    values = np.where(rng.random((7, 50)) < np.linspace(0, 1, 50), np.nan, rng.normal(size=(7, 50)))
    with warnings.catch_warnings(action="ignore"):
        expected = np.nanquantile(values, [0.05, 0.5, 1], axis=0)
    assert_allclose(known_quantiles(values, [0.05, 0.5, 1]), expected)


@pytest.mark.parametrize(("count", "gain"), [(1, 1), (7, 1e-6), (17, 1e30), (170, 1e-30)])
def test_the_spectral_features_equal_the_reference(rng, count, gain):
    rows = signal.lfilter([1], [1, -0.9], rng.normal(size=(count, 868)))
    hertz, sizes = rng.uniform(1, 20, (count, 1)), rng.uniform(0, 9, (count, 1))
    rows = gain * (rows + sizes * np.sin(2 * np.pi * hertz * np.arange(868) / 173.61))
    found = spectral_features(rows, 1)
    assert_allclose(found, [reference.spectral_features(row) for row in rows], atol=2e-4)
    assert_array_equal(spectral_features(rows, 2), found)
    assert_array_equal(spectral_features(rows[-1:], 1), found[-1:])


def described(runs):
    return np.concatenate(list(describe(runs, 1)))


def test_descriptors_ignore_gains_other_channels_and_how_a_file_is_read(rng):
    windows = rng.normal(size=(131, 3, 868))
    other = np.concatenate([windows[:, ::-1] * [[1e-6], [1], [50]], windows[:, :2] * 0], axis=1)
    other[:, -1] = np.nan
    found = described(np.array_split(other, 19))
    assert_allclose(found[:, 2::-1], described([windows]), atol=1e-4)
    assert np.isnan(found[:, 3:]).all()


def test_a_channel_that_comes_alive_late_is_its_own_baseline(rng):
    windows = rng.normal(size=(150, 1, 868))
    windows[:80] = 0
    found = described([windows])[:, 0]
    assert_array_equal(np.isnan(found).any(axis=1), np.arange(150) < 80)
    assert abs(np.median(found[80:, :49])) < 0.1


def test_the_context_is_a_mean_that_cannot_tell_before_from_after(rng):
    rows = rng.normal(size=(9, 2, descriptors.N_DESCRIPTORS)).astype(np.float32)
    rows[:2] = np.nan
    found = model_inputs(rows)
    assert_allclose(found[1, :, : rows.shape[2]], np.nanmean(rows[1:6], axis=0), atol=1e-6)
    assert_allclose(model_inputs(rows[::-1]), found[::-1], atol=1e-6)


def test_a_recording_s_weight_does_not_depend_on_its_channels(training, rng):
    wide = training[3]
    narrow = replace(wide, descriptors=wide.descriptors[:, :1] * 0 + 7, has_eeg=wide.has_eeg[:, :1])
    examples = draw_examples([wide, narrow], rng)
    assert examples.weights[examples.inputs[:, 0] == 7].sum() == pytest.approx(0.5)
    assert examples.weights[examples.is_seizure].sum() == pytest.approx(0.3)


def test_scores_ignore_copies_of_a_channel_dead_ones_and_how_they_are_read(detector, training):
    one = np.tile(training[0].descriptors[:, :1], (3, 1, 1))
    many = np.concatenate([np.tile(one, (1, 20, 1)), one * np.nan], axis=1)
    found = detector.scores(np.array_split(many, 7)).windows
    assert_allclose(found, detector.scores([one]).windows)


def test_random_marks_teach_nothing(rng):
    def noise():
        onsets = np.arange(30, 1500, 50) + 5 * rng.integers(5, size=30)
        return labelled(rng.normal(size=(2, 150_000)), 100.0, np.c_[onsets, onsets + 15])

    new = noise()
    scores = scores_of(Detector.trained([noise(), noise()], SUBBAND, seed=0, workers=1), new)
    assert roc_auc_score(new.labels, scores) == pytest.approx(0.5, abs=0.15)
    assert not detections(scores, 0.7)


@pytest.mark.parametrize(
    ("band", "start", "stop"),
    [((20, 45), 300, 360), ((0.5, 2), 300, 360), ((1, 40), 0, 8)],
    ids=["muscle", "slow waves", "first seconds"],
)
def test_loud_artefacts_raise_no_confident_alarm(detector, rng, band, start, stop):
    data = monitoring.recording(rng, 600, (), (4, 100.0))
    part = data[:, 100 * start : 100 * stop]
    sos = signal.butter(4, band, "bandpass", fs=100, output="sos")
    noise = signal.sosfilt(sos, rng.normal(size=part.shape))
    part += 4 * data.std(axis=1, keepdims=True) * noise / noise.std()
    assert not detections(scores_of(detector, labelled(data, 100.0)), 0.8)


def test_a_window_is_labelled_by_its_middle():
    assert window_labels(np.array([[2.0, 12.0], [23, 99]]), 6).tolist() == [1, 1, 0, 0, 0, 1]


def test_detections_bridge_dips_but_not_gaps_and_drop_single_windows():
    scores = np.array([1, 0, 1, 0, 0, 0, 1, 0.75, 0.25, 0.25, 0.5, np.nan, 1, 1])
    assert detections(scores, 0.5) == [(30, 25, 0.75), (60, 10, 1)]
    assert detections(scores[:1], 0.5) == []


def test_a_detection_remains_up_to_its_confidence(rng):
    scores = rng.random(500)
    loose, strict = detections(scores, 0.5), detections(scores, 0.8)
    remains = [any(0 <= s.onset - each.onset < each.duration for s in strict) for each in loose]
    assert remains == [each.confidence >= 0.8 for each in loose]


def test_events_are_scored_by_szcore_s_rules():
    has_eeg = np.arange(1800)[:, None] < 1440
    seizures = np.array([[100, 140], [400, 430], [1000, 1400.0]])
    recording = LabelledRecording("f", "p", "s", 9000, 256, seizures, None, has_eeg)
    found = [Detection(110, 20, 1), Detection(700, 10, 1), Detection(995, 400, 1)]
    score = score_events(recording, found)
    assert (score.seizures, score.found, score.delays) == (4, 3, [10, -5])
    assert score.row()["false_alarms_per_hour"] == 0.5  # two hours had EEG
    near_seizures = 580 + (1550 - 880)
    assert score.per_day == pytest.approx(86_400 / (7200 - near_seizures))


def test_intervals_are_exact_for_like_patients_and_wider_for_unlike():
    def patients(counts):
        return [EventScore(5, found, alarms, 24, 24, []) for found, alarms in counts]

    low, high, *rate = intervals(patients([(4, 2)] * 10)).values()
    assert_allclose([low, high], stats.binomtest(40, 50).proportion_ci())
    assert_allclose(rate, stats.chi2.ppf([0.025, 0.975], [40, 42]) / 20)
    wide = intervals(patients([(5, 0)] * 8 + [(0, 10)] * 2))
    assert wide["sensitivity_low"] < low
    assert wide["per_day_low"] < rate[0] < rate[1] < wide["per_day_high"]
    assert intervals(patients([(5, 0)]))["per_day_high"] == pytest.approx(-np.log(0.025))


def test_a_simulated_day_neither_goes_stale_nor_learns_a_long_seizure(detector):
    plan = [(1, 60), (4.2, 1200), (7.9, 60), (11.3, 1500), (15, 40), (18.6, 600), (23, 60)]
    seizures = [monitoring.Seizure(3600 * hour, seconds, 2.5) for hour, seconds in plan]
    data = monitoring.recording(np.random.default_rng(0), 86_400, seizures, (2, 100.0))
    day = labelled(data, 100.0, [(onset, onset + seconds) for onset, seconds, _ in seizures])
    is_called = scores_of(detector, day) >= 0.5
    assert (is_called & ~day.labels).reshape(24, -1).mean(axis=1).max() < 0.03
    for start, stop in (day.seizures / descriptors.WINDOW).astype(int):
        assert is_called[(start + stop) // 2 : stop - 1].mean() > 0.95
