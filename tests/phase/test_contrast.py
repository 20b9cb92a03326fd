import warnings

import mne
import numpy as np
import pytest

import fasteeg
from tests.closeness import assert_close
from tests.reference.connectivity import consistency

WAVELETS = {"freqs": [10.0, 20.0], "sfreq": 128, "wavelet": "morlet", "n_cycles": 3}


def coefficients(x):
    return fasteeg.cwt(np.nan_to_num(x), **WAVELETS)


def share_of_findings(make_sets, n_runs=100):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fasteeg.InputWarning)
        runs = (
            fasteeg.wps_contrast(
                *make_sets(np.random.default_rng(run)),
                **WAVELETS,
                decim=4,
                n_permutations=99,
                seed=run,
            )
            for run in range(n_runs)
        )
        return np.mean([(result.p <= 0.05).any() for result in runs])


def test_differences_and_p_equal_a_plain_loop(rng, dtype):
    x = rng.normal(size=(23, 2, 90))
    result = fasteeg.wps_contrast(
        *np.split(x.astype(dtype), [9]), **WAVELETS, n_permutations=40, seed=5
    )
    z, orders = (
        coefficients(x),
        np.random.default_rng(5).permuted(np.tile(range(23), (40, 1)), axis=1),
    )
    observed, *shuffled = (
        consistency(z[o[:9]]) - consistency(z[o[9:]]) for o in [np.arange(23), *orders]
    )
    null, tolerance = np.abs(shuffled).max(axis=(1, 2, 3)), 1e-10 if dtype == np.float64 else 1e-3
    assert result.difference.dtype == dtype
    assert_close(result.difference, observed, tolerance)
    assert_close(result.null, null, tolerance)
    expected = (1 + (null >= abs(observed)[..., None]).sum(axis=-1)) / 41
    assert np.mean(result.p != expected) <= 10 * tolerance


def test_the_difference_is_that_of_wps_with_gaps_and_silence(rng):
    a, b = rng.normal(size=(12, 2, 300)), rng.normal(size=(7, 2, 300))
    a[[1, 4], 0, 9], b[2, 1], a[:3, 1, 60:240] = np.nan, 3, 0
    result = fasteeg.wps_contrast(a, b, scales=[3, 5], n_permutations=5)
    first, second = (fasteeg.wps(x, scales=[3, 5], return_details=True)[1] for x in (a, b))
    assert_close(result.difference, first.ppc - second.ppc, 1e-9)
    assert result.n_trials.tolist() == [[10, 12], [7, 6]]


def test_it_depends_on_the_seed_and_not_on_the_workers(rng):
    a, b = rng.normal(size=(2, 20, 5, 128))
    one, three, other = (
        fasteeg.wps_contrast(a, b, **WAVELETS, workers=n, seed=seed)
        for n, seed in [(1, 0), (3, 0), (1, 1)]
    )
    np.testing.assert_array_equal(one.p, three.p)
    assert not np.array_equal(one.null, other.null)


def test_shuffles_that_repeat_the_true_sets_count_against_them(rng):
    a, b = rng.normal(size=(2, 2, 1, 128))
    assert fasteeg.wps_contrast(a, b, **WAVELETS).p.min() > 0.28  # a third of them do
    assert (fasteeg.wps_contrast(a, a, **WAVELETS).p == 1).all()


def test_a_simulated_locked_rhythm_is_found_where_it_is(rng):
    a, b = rng.normal(size=(40, 4, 256)), rng.normal(size=(70, 4, 256))
    a[:, 2, 96:160] += np.sin(2 * np.pi * 20 * np.arange(64) / 128)
    result = fasteeg.wps_contrast(a, b, **WAVELETS)
    assert result.p[2, 1, 128] == 1 / 1001
    assert result.difference[2, 1, 128] > 0.5
    assert np.delete(result.p, 2, axis=0).min() > 0.05
    assert "40 against 70 trials" in repr(result)


# Of 100 runs at a true rate of 5%, more than 11 find something once in 230 times.
@pytest.mark.parametrize("n_first", [37, 12])
def test_random_halves_of_real_epochs_differ_by_chance_alone(eeglab_clean, n_first):
    x = eeglab_clean[:, ::5]
    assert share_of_findings(lambda rng: np.split(rng.permutation(x), [n_first])) <= 0.11


def test_a_channel_that_one_set_has_mostly_lost_is_no_finding(eeglab_clean):
    def make_sets(rng):
        a, b = np.split(rng.permutation(eeglab_clean[:, ::10]), [37])
        a[6:, 0] = np.nan
        return a, b

    assert share_of_findings(make_sets) <= 0.11


@pytest.mark.parametrize("method", ["similarity", "mean", "regression"])
@pytest.mark.parametrize("is_marked", [True, False])
def test_filling_within_the_labels_is_no_finding(eeglab_clean, method, is_marked):
    def make_sets(rng):
        x = rng.permutation(eeglab_clean[:, ::8])
        x[rng.random(len(x)) < 0.45, 0] = np.nan
        filled = [fasteeg.impute(part, method=method, max_missing=1) for part in np.split(x, [30])]
        return filled if is_marked else [each.data for each in filled]

    assert share_of_findings(make_sets, 60) <= 0.14


def test_copies_count_once_with_a_warning(rng):
    a, b = rng.normal(size=(2, 10, 2, 128))
    with pytest.warns(fasteeg.InputWarning, match="copied and filled signals of channel 0, 1"):
        repeated = fasteeg.wps_contrast(np.tile(a, (3, 1, 1)), b, **WAVELETS)
    assert_close(repeated.difference, fasteeg.wps_contrast(a, b, **WAVELETS).difference)


def test_a_channel_without_trials_is_nan_and_spares_the_others(rng):
    a, b = rng.normal(size=(2, 10, 2, 128))
    a[1:, 1] = 0
    with pytest.warns(fasteeg.InputWarning, match="NaN in channel 1"):
        result = fasteeg.wps_contrast(a, b, **WAVELETS)
    assert np.isnan(result.p[1]).all()
    np.testing.assert_array_equal(
        result.p[:1], fasteeg.wps_contrast(a[:, :1], b[:, :1], **WAVELETS).p
    )


def test_mne_epochs_bring_names_and_times_and_must_match(rng):
    def epochs(tmin=-0.25, names=("Fz", "Cz"), sfreq=128):
        info = mne.create_info(list(names), sfreq, "eeg")
        return mne.EpochsArray(rng.normal(0, 1e-5, (6, 2, 128)), info, tmin=tmin, verbose="error")

    result = fasteeg.wps_contrast(epochs(), epochs(), freqs=12, decim=2)
    assert (result.ch_names, result.times[:2].tolist()) == (["Fz", "Cz"], [-0.25, -0.25 + 1 / 64])
    for other, message in [
        (epochs(tmin=0), "cut them alike"),
        (epochs(names=("Cz", "Fz")), "differ in their good EEG channels"),
        (epochs(sfreq=256), "says 256 Hz"),
        (epochs()[:1], "b has 1 trials"),
        (np.ones((6, 2, 100)), "same channels and samples"),
    ]:
        with pytest.raises(fasteeg.InputError, match=message):
            fasteeg.wps_contrast(epochs(), other, freqs=12)


@pytest.mark.parametrize(
    "options", [{"n_permutations": 0}, {"n_permutations": 10**9}, {"seed": -1}]
)
def test_bad_options_are_refused(rng, options):
    with pytest.raises(fasteeg.InputError, match=next(iter(options))):
        fasteeg.wps_contrast(*rng.normal(size=(2, 5, 1, 128)), **WAVELETS, **options)


def test_real_trials_are_not_taken_for_filled_ones(eeglab_epochs):
    x = eeglab_epochs.copy()
    x[:20, 3] = x[:20, [2, 4]].mean(axis=1)  # interpolation borrows from no other trial
    for data in (x, x - x.mean(axis=1, keepdims=True), x[:, :3].astype("f")):
        result = fasteeg.wps_contrast(data[:40], data[40:], **WAVELETS, n_permutations=1)
        assert (result.n_trials == 40).all()
