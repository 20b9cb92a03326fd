"""Phase stability that does not mislead: its statistics, flat channels, copies and offsets."""

import pickle

import dask.array
import mne
import numpy as np
import pytest

import fasteeg
from fasteeg._phase.statistics import rayleigh_p
from tests.closeness import assert_close
from tests.reference import imputation as reference


def detailed(epochs, **options):
    return fasteeg.wps(epochs, **{"scales": 2} | options, return_details=True)


@pytest.mark.parametrize("n_trials", [2, 3, 5, 20, 80])
def test_on_noise_one_p_in_twenty_is_under_five_percent(rng, dtype, n_trials):
    values, details = detailed(rng.normal(size=(n_trials, 16, 2500)).astype(dtype), decim=5)
    assert details.p.dtype == details.ppc.dtype == dtype
    assert (details.p < 0.05).mean() == pytest.approx(0.05, abs=0.008)
    assert details.ppc.mean() == pytest.approx(0, abs=0.05 / n_trials)
    assert values.mean() == pytest.approx(details.chance.mean(), rel=0.04)


@pytest.mark.parametrize(
    "copies", [[3, 1], [1] * 4, [1] * 49, [1] * 50, [78, 1, 1], [20, 9, 5, 3, 1], [15] + [1] * 60]
)
def test_p_is_uniform_for_any_copies(rng, copies):
    copies = np.array(copies)
    length = abs(np.exp(2j * np.pi * rng.random((20_000, len(copies)))) @ copies) / copies.sum()
    p = rayleigh_p(np.sort(length), copies)
    assert np.abs(p - np.linspace(1, 0, len(p))).max() < 0.012
    assert (p < 0.01).mean() == pytest.approx(0.01, abs=0.003)
    assert (np.diff(rayleigh_p(np.linspace(0, 1, 999), copies)) <= 0).all()


def test_p_at_known_points():
    # A walk of n unit steps ends within one step of its start with probability 1 / (n + 1).
    for n in (2, 3, 6, 30):
        p = rayleigh_p(np.array([1 / n]), np.ones(n, int))
        assert p == pytest.approx(n / (n + 1), abs=2e-3)
    assert rayleigh_p(np.array([0.1]), np.ones(2000, int)) == pytest.approx(np.exp(-20), rel=0.1)


def test_consistency_is_the_mean_cosine_of_all_pairs(rng):
    epochs = rng.normal(size=(7, 1, 60)) + np.sin(np.arange(60))
    phases, (i, j) = np.angle(reference.cwt(epochs, 3)), np.triu_indices(7, 1)
    assert_close(detailed(epochs, scales=3)[1].ppc[0], np.cos(phases[i] - phases[j]).mean(0), 1e-8)


def test_each_channel_counts_its_own_trials(rng):
    epochs = rng.normal(size=(80, 4, 100))
    epochs[5:, 1], epochs[1:, 2], epochs[:, 3] = np.nan, 7, np.inf
    with pytest.warns(fasteeg.InputWarning, match="NaN in channel 3"):
        values, details = detailed(epochs, scales=None, freqs=[20, 10], sfreq=100, decim=3)
    assert details.n_trials.tolist() == details.n_present.tolist() == [80, 5, 1, 0]
    assert_close(details.chance, [np.sqrt(np.pi / 320), np.sqrt(np.pi / 20), 1, np.nan])
    assert values.shape == details.p.shape == details.ppc.shape == (4, *details.inside_cone.shape)
    assert (details.p[2] == 1).all()
    assert np.isnan([details.ppc[2], details.ppc[3], details.p[3]]).all()
    assert_close(details.freqs, [20, 10])
    assert b"_phase" not in pickle.dumps(details)


def test_a_silent_stretch_is_tested_with_the_trials_left(rng):
    epochs = rng.normal(size=(20, 1, 400))
    epochs[4:, :, 100:300] = 0
    found, expected = detailed(epochs)[1], detailed(epochs[:4])[1]
    assert_close(found.p[..., 130:270], expected.p[..., 130:270], 1e-9)
    assert_close(found.ppc[..., 130:270], expected.ppc[..., 130:270], 1e-9)


def test_moving_details_are_those_of_the_trials_so_far(rng):
    epochs = rng.normal(size=(6, 2, 50))
    epochs[2, 1], epochs[3, 0] = np.nan, epochs[0, 0]
    details, of_four = detailed(epochs, moving=True)[1], detailed(epochs[:4])[1]
    for name in ("n_trials", "n_present", "chance", "p", "ppc"):
        np.testing.assert_array_equal(getattr(details, name)[3], getattr(of_four, name))
    assert_close(of_four.n_trials, [16 / 6, 3])


def test_the_cone_is_the_wavelet_s_e_folding_time(rng):
    options = {"scales": None, "freqs": [10, 20], "sfreq": 500, "wavelet": "morlet", "n_cycles": 5}
    inside = detailed(rng.normal(size=(2, 1, 500)), **options)[1].inside_cone
    reach = np.floor(np.sqrt(2) * 5 / (2 * np.pi) * np.array([[50], [25]]))
    np.testing.assert_array_equal(inside, np.minimum(np.arange(500), np.arange(500)[::-1]) < reach)


def test_details_line_up_with_an_mne_result_and_with_dask(rng):
    x = rng.normal(size=(9, 2, 100))
    epochs = mne.EpochsArray(x * 1e-6, mne.create_info(2, 100, "eeg"), verbose="error")
    tfr, details = detailed(epochs, scales=[2, 8, 4])
    values, expected = detailed(dask.array.from_array(x), scales=[8, 4, 2], sfreq=100)
    assert_close(tfr.data, values, 1e-9)
    for name in ("freqs", "p", "ppc"):
        assert_close(getattr(details, name), getattr(expected, name), 1e-9)
    np.testing.assert_array_equal(details.inside_cone, expected.inside_cone)


@pytest.mark.parametrize("level", [0, 1e-7, 12.3, -187500])
@pytest.mark.parametrize("passing", ["no filter", "bandpass", "low-pass", "MNE"])
def test_a_constant_has_no_phase_and_is_rejected_whatever_filtered_it(rng, dtype, level, passing):
    x = rng.normal(0, 20, (4, 3000)).astype(dtype)
    x[2] = level
    x = {
        "no filter": lambda: x,
        "bandpass": lambda: fasteeg.bandpass(x, 100),
        "low-pass": lambda: fasteeg.bandpass(x, 100, low=None),
        "MNE": lambda: mne.filter.filter_data(x.astype(float), 100, 1, 30, verbose="error"),
    }[passing]()
    epochs = fasteeg.epoch(x, np.arange(0, 3000, 200), 100)
    with pytest.warns(fasteeg.InputWarning, match="NaN in channel 2 ") as caught:
        values, details = detailed(epochs)
    assert (len(caught), details.n_trials.tolist()) == (1, [15, 15, 0, 15])
    assert np.isnan(values).mean(axis=(1, 2)).tolist() == [0, 0, 1, 0]
    epochs[0, 2] = epochs[0, 1]  # a channel that is flat in every trial would be kept
    assert np.isnan(fasteeg.reject_artifacts(epochs)).all(axis=2).sum(0).tolist() == [0, 0, 14, 0]


@pytest.mark.parametrize("wavelet", ["cgau1", "cgau4", "cgau8"])
def test_a_stretch_stuck_at_any_level_has_no_phase(rng, dtype, wavelet):
    epochs = rng.normal(size=(10, 1, 900)).astype(dtype)
    epochs[:5, :, 100:800] = 12.3
    found, expected = (
        fasteeg.wps(x, scales=[3, 6, 20], wavelet=wavelet) for x in (epochs, epochs[5:])
    )
    assert_close(found[..., 300:600], expected[..., 300:600])


def test_a_loud_channel_does_not_make_the_others_flat(rng):
    epochs = rng.normal(size=(6, 2, 80))
    assert_close(fasteeg.wps(epochs * [[1], [1e12]], scales=3), fasteeg.wps(epochs, scales=3))


@pytest.mark.parametrize("n_clean", [40, 8, 2])
def test_repeated_donors_are_warned_of_and_counted_once(rng, eeglab_epochs, dtype, n_clean):
    epochs = eeglab_epochs.astype(dtype)
    epochs[rng.permutation(80)[n_clean:], 2] = np.nan
    with pytest.warns(fasteeg.InputWarning, match="repeated donors .* channel 2:") as imputing:
        result = fasteeg.impute(epochs)
    with pytest.warns(fasteeg.InputWarning, match="repeated donors") as measuring:
        details = detailed(result.data.copy(), scales=10)[1]
    assert [str(w.message) for w in imputing] == [str(w.message) for w in measuring]
    copies = np.bincount(np.where(result.donor < 0, np.arange(80), result.donor))
    assert_close(details.n_trials, np.where(np.arange(30) == 2, 80**2 / (copies @ copies), 80))
    assert (details.p[2] < 1e-3).mean() == 0
    fasteeg.wps(fasteeg.impute(epochs, method="regression"), scales=10)


def test_the_warning_of_copies_names_the_group_and_covers_the_mean(rng):
    epochs = rng.normal(size=(40, 5, 30))
    epochs[20:36, 3] = epochs[0, 1] = np.nan
    with pytest.warns(fasteeg.InputWarning, match=r"channel 3 of group b: the 20 .* worth 1\.5"):
        fasteeg.impute(epochs, method="mean", groups=np.repeat(["a", "b"], 20))


def test_coarse_or_sparse_trials_are_not_taken_for_copies(rng, dtype):
    for epochs in (rng.integers(-2, 3, (300, 3, 64)), np.eye(64)[:, None] - np.eye(64)[0] / 2):
        assert (detailed(epochs.astype(dtype))[1].n_trials == len(epochs)).all()


@pytest.mark.parametrize(
    ("n_trials", "offset"), [(100, 8), (100, -30), (5, 30), (1, 300), (20, "each its own")]
)
def test_an_offset_is_warned_of(rng, dtype, n_trials, offset):
    epochs = rng.normal(0, 20, (n_trials, 3, 512))
    epochs[:, 1] += rng.normal(0, 5000, (n_trials, 1)) if isinstance(offset, str) else offset
    with pytest.warns(fasteeg.InputWarning, match="channel 1 has an offset.* filter") as caught:
        fasteeg.wps(epochs.astype(dtype), sfreq=512)
    assert len(caught) == 1


@pytest.mark.parametrize("n_trials", [1, 3, 10, 80])
def test_filtered_eeg_noise_and_evoked_responses_have_no_offset(rng, eeglab_epochs, n_trials):
    eeg = eeglab_epochs.reshape(-1, n_trials, 1, 128)[..., 0, :].swapaxes(0, 1)
    slow = np.fft.irfft(np.fft.rfft(rng.normal(size=(n_trials, 50, 2000))) / np.arange(9, 1010))
    response = 40 * np.exp(-0.5 * ((np.arange(128) - 70) / 20) ** 2)
    noise = rng.normal(size=(n_trials, 200, 128))
    for epochs in (eeg, eeglab_epochs[:n_trials, :, :40], slow[..., :128], noise, noise + response):
        fasteeg.wps(epochs, scales=3)
    for epochs in (eeg, eeglab_epochs[:n_trials], 40 * noise):
        fasteeg.reject_artifacts(epochs, threshold=40)
