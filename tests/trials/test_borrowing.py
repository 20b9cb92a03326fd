"""Real EEG cut at random times has no response, and random labels mean nothing. No step that looks
at several trials may change that, unless it says so.
"""

import mne
import numpy as np
import pytest
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import fasteeg
from fasteeg.sklearn import Repairer, TrialImputer

SFREQ, NAMES = 256, ["TP9", "AF7", "AF8", "TP10"]
pytestmark = pytest.mark.filterwarnings("ignore::fasteeg.InputWarning")


@pytest.fixture(scope="module")
def muse(data_dir):
    return fasteeg.bandpass(fasteeg.read(data_dir / "muse_p300.csv")).data


def null_epochs(muse, fault, seed):
    rng, times = np.random.default_rng(seed), np.arange(SFREQ) / SFREQ
    onsets = (1 + np.sort(rng.choice(116, 100, replace=False))) * SFREQ + rng.integers(SFREQ)
    trials = fasteeg.epoch(muse, onsets, SFREQ)
    if fault == "dropouts":
        trials[rng.random(100) < 0.45, 0] = 0
    else:
        waves = np.exp(-0.5 * ((times - rng.uniform(0.1, 0.9, (100, 1, 1))) / 0.07) ** 2)
        trials += waves * [[200], [60], [60], [200]] * (rng.random((100, 1, 1)) < 0.7)
    events = np.column_stack([onsets, 0 * onsets, 1 + rng.permutation(100) % 2])
    info = mne.create_info(NAMES, SFREQ, "eeg")
    return mne.EpochsArray(trials * 1e-6, info, events, verbose="error")


def gappy(epochs):
    return fasteeg.reject_artifacts(epochs, threshold=1000)


def imputed(epochs, **options):
    return fasteeg.impute(gappy(epochs), max_missing=1, **options).get_data()


def accuracy(trials, epochs):
    model = make_pipeline(StandardScaler(), RidgeClassifier(100))
    return cross_val_score(model, trials[:, 0, ::4], epochs.events[:, 2], cv=4).mean()


def false_locking(trials):
    options = {"wavelet": "morlet", "freqs": np.arange(6, 26, 2), "n_cycles": 3}
    details = fasteeg.wps(trials[:, :1], sfreq=SFREQ, return_details=True, **options)[1]
    return np.mean(details.p[0][~details.inside_cone] < 0.01)


STEPS = {
    "repair": lambda epochs: fasteeg.repair(epochs).get_data(),
    "repair without names": lambda epochs: fasteeg.repair(epochs.get_data(), SFREQ),
    "only eyes": lambda epochs: fasteeg.repair(epochs, only="eyes").get_data(),
    "Repairer": lambda epochs: Repairer().fit_transform(epochs, epochs.events[:, 2]),
    "reject_artifacts": lambda epochs: np.nan_to_num(gappy(epochs).get_data()),
    "spatial denoising": lambda epochs: fasteeg.denoise(epochs, method="spatial").get_data(),
}


@pytest.mark.parametrize("fault", ["dropouts", "blinks"])
@pytest.mark.parametrize("step", STEPS)
def test_random_labels_decode_at_chance_and_p_values_hold(muse, step, fault):
    drawn = [null_epochs(muse, fault, seed) for seed in range(6)]
    results = list(map(STEPS[step], drawn))
    assert np.mean(list(map(accuracy, results, drawn))) <= 0.56
    assert np.mean(list(map(false_locking, results))) <= 0.025


@pytest.mark.parametrize("method", ["similarity", "mean", "regression"])
def test_imputation_reveals_the_groups_as_it_says_and_the_safe_way_does_not(muse, method):
    drawn = [null_epochs(muse, "dropouts", seed) for seed in range(6)]

    def score(step):
        return np.mean([accuracy(step(epochs), epochs) for epochs in drawn])

    assert score(lambda epochs: imputed(epochs, method=method)) > 0.62
    assert "random labels" in fasteeg.impute.__doc__
    assert score(lambda epochs: imputed(epochs, method=method, groups=np.zeros(100))) <= 0.56
    imputer = TrialImputer(method, max_missing=1)
    assert score(lambda epochs: imputer.fit_transform(gappy(epochs), epochs.events[:, 2])) <= 0.56
