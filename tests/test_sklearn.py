import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import fasteeg
from fasteeg.sklearn import Denoiser, SubbandFeatures, TrialImputer


# The checks use signals of a few samples, which only these settings accept.
@parametrize_with_checks(
    [SubbandFeatures(100, levels=1), Denoiser("ftmdf1"), TrialImputer(), TrialImputer("regression")]
)
@pytest.mark.filterwarnings("ignore::fasteeg.InputWarning")
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("shape", [(8, 256), (8, 3, 256)])
def test_transformers_equal_the_functions_after_cloning_and_pickling(rng, shape):
    x = rng.normal(size=shape)
    for transformer, expected in [
        (
            SubbandFeatures(sfreq=256, levels=3),
            fasteeg.subband_features(x, 256, levels=3).reshape(8, -1),
        ),
        (Denoiser(method="swt", wavelet="sym4"), fasteeg.denoise(x, method="swt", wavelet="sym4")),
    ]:
        fitted = pickle.loads(pickle.dumps(clone(transformer).fit(x)))
        np.testing.assert_array_equal(fitted.transform(x), expected)


def test_features_are_named_in_a_data_frame(rng):
    frame = (
        SubbandFeatures(256).set_output(transform="pandas").fit_transform(rng.normal(size=(4, 256)))
    )
    assert list(frame.columns) == fasteeg.subband_feature_names()


@pytest.mark.parametrize("method", ["similarity", "mean", "regression"])
def test_fit_transform_equals_impute(rng, dtype, method):
    x, groups = rng.normal(size=(20, 5, 30)).astype(dtype), np.arange(20) % 2
    x[[1, 4, 7], [0, 2, 2], 3] = x[9, :3] = np.nan
    expected = fasteeg.impute(x, method=method, groups=groups).data
    np.testing.assert_array_equal(TrialImputer(method).fit_transform(x, groups=groups), expected)


@pytest.mark.parametrize("method", ["similarity", "mean", "regression"])
def test_nothing_leaks_from_the_trials_being_transformed(rng, method):
    train, test = rng.normal(size=(2, 10, 5, 30))
    test[0] = test[1]  # a perfect donor, which must not be used
    test[0, 2], test[5] = np.nan, 1e6 * test[5]
    imputer = pickle.loads(pickle.dumps(TrialImputer(method).fit(train)))
    alone = imputer.transform(test[:1])[0]
    train[:] = 0
    np.testing.assert_array_equal(imputer.transform(test)[0], alone)
    assert np.isfinite(alone).all()
    assert not np.allclose(alone[2], test[1, 2])


@pytest.mark.parametrize("gain", [1.5, 40, 1e6])
def test_trials_beyond_the_fitted_range_get_the_nearest_donor(rng, gain):
    train, test = rng.normal(size=(2, 30, 5, 40))
    test *= gain
    test[:, 0] = np.nan
    gaps = np.abs(test[:, None, 1:] - train[:, 1:]) / np.ptp(train[:, 1:], axis=0)
    expected = train[gaps.sum(axis=(2, 3)).argmin(axis=1), 0]
    np.testing.assert_array_equal(TrialImputer().fit(train).transform(test)[:, 0], expected)


def test_misuse_is_refused(rng):
    x = rng.normal(size=(6, 5, 64))
    with pytest.raises(fasteeg.InputError, match="both fit and transform"):
        TrialImputer().fit(x, groups=[0] * 6).transform(x)
    with pytest.raises(fasteeg.InputError, match="cut them alike"):
        TrialImputer().fit(x).transform(x[..., :32])
    with pytest.raises(fasteeg.InputError, match="sfreq"):
        SubbandFeatures().fit(x)


def test_a_whole_pipeline_cross_validates_in_processes(rng):
    labels = np.arange(40) % 2
    x = rng.normal(size=(40, 5, 256)) + labels[:, None, None] * 3 * np.sin(np.arange(256) / 2)
    x[::7, 1] = np.nan
    steps = TrialImputer(), Denoiser(), SubbandFeatures(128), StandardScaler(), LogisticRegression()
    assert cross_val_score(make_pipeline(*steps), x, labels, cv=2, n_jobs=2).min() > 0.9
