import pickle

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

import fasteeg
from fasteeg.sklearn import Repairer
from fasteeg.studies.spoiling import errors
from tests.trials.heads import SFREQ, Head


@parametrize_with_checks([Repairer()])
@pytest.mark.filterwarnings("ignore::fasteeg.InputWarning")
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.fixture
def spoiled():
    head = Head()
    return head.spoil(head.epochs(80))[0]


@pytest.mark.parametrize("groups", [None, np.arange(80) % 2])
@pytest.mark.parametrize("sfreq", [None, SFREQ])
def test_it_equals_the_function_after_cloning_and_pickling(spoiled, dtype, sfreq, groups):
    x = spoiled.astype(dtype)
    stored = pickle.dumps(clone(Repairer(sfreq)).fit(x, groups=groups))
    assert b"_trials" not in stored
    np.testing.assert_array_equal(
        pickle.loads(stored).transform(x, groups),
        fasteeg.repair(x, sfreq, groups=groups),
        strict=True,
    )


def test_it_repairs_from_read_only_memory(spoiled, tmp_path):
    joblib.dump(fitted := Repairer(SFREQ).fit(spoiled), tmp_path / "model")
    mapped = joblib.load(tmp_path / "model", mmap_mode="r")
    np.testing.assert_array_equal(mapped.transform(spoiled), fitted.transform(spoiled))


def test_each_unseen_trial_is_repaired_alone():
    head = Head()
    clean = head.epochs(100)
    spoiled, is_spoiled = head.spoil(clean)
    fitted = Repairer(SFREQ).fit(spoiled[:70], y=np.arange(70) % 2)
    stored, together = pickle.dumps(fitted), fitted.transform(spoiled[70:])
    alone = [fitted.transform(trial[None])[0] for trial in spoiled[70:]]
    np.testing.assert_array_equal(together, alone)
    assert pickle.dumps(fitted) == stored
    np.testing.assert_array_equal(
        together, Repairer(SFREQ).fit(spoiled[:70]).transform(spoiled[70:])
    )
    assert errors(together, clean[70:], is_spoiled[70:]).spoiled < 0.3


def test_the_events_of_mne_epochs_do_not_leak(spoiled):
    info, table = mne.create_info(16, SFREQ, "eeg"), pd.DataFrame({"who": np.arange(80) // 40})
    events = np.column_stack([np.arange(80) * SFREQ, np.zeros(80, int), 1 + np.arange(80) % 2])
    epochs = mne.EpochsArray(spoiled * 1e-6, info, events, metadata=table, verbose="error")
    np.testing.assert_allclose(
        Repairer().fit_transform(epochs), fasteeg.repair(spoiled, SFREQ), atol=1e-6
    )
    np.testing.assert_allclose(
        Repairer().fit(epochs, groups="who").transform(epochs),
        fasteeg.repair(spoiled, SFREQ, groups=table["who"]),
        atol=1e-6,
    )


def test_an_unseen_group_gets_the_model_of_all(spoiled):
    fitted = Repairer(SFREQ).fit(spoiled, groups=np.arange(80) % 2)
    expected = fasteeg.repair(spoiled, SFREQ)
    np.testing.assert_array_equal(fitted.transform(spoiled, ["new"] * 80), expected)
    with pytest.raises(fasteeg.InputError, match="not given to fit"):
        Repairer(SFREQ).fit(spoiled).transform(spoiled, np.arange(80) % 2)


@pytest.mark.filterwarnings("ignore::fasteeg.InputWarning")
def test_it_rescues_a_classifier_from_blinks():
    head, classes = Head(), np.arange(120) % 2
    x = head.epochs(120)
    x[classes == 1, 0] += 12 * np.sin(4 * np.pi * np.arange(SFREQ) / SFREQ)
    x = head.spoil(x, "pops", 0.5)[0] + head.spoil(0 * x, "blinks", 0.8)[0]
    amplitude = FunctionTransformer(lambda x: np.fft.rfft(x[:, 0])[:, 2:3].imag)
    plain, repaired = (
        cross_val_score(make_pipeline(*steps, amplitude, LogisticRegression()), x, classes, cv=3)
        for steps in ([], [Repairer(SFREQ)])
    )
    assert repaired.mean() > plain.mean() + 0.05
