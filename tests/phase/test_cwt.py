import tracemalloc

import numpy as np
import pytest
import pywt
from mne.time_frequency import tfr_array_morlet

import fasteeg
from tests.closeness import assert_close
from tests.reference import imputation as reference

FREQS = np.linspace(6, 30, 20)


@pytest.mark.parametrize("order", range(1, 9))
def test_cgau_equals_a_direct_sum(rng, order):
    x = rng.normal(size=(2, 301))
    found = fasteeg.cwt(x, scales=[3, 10.5], wavelet=f"cgau{order}")
    assert_close(found, np.stack([reference.cwt(x, s, order) for s in (3, 10.5)], axis=1), 1e-9)


@pytest.mark.parametrize("decim", [1, 3, 2000])
def test_long_signals_have_no_block_seams(rng, dtype, decim):
    x = rng.normal(size=(3, 1, 5003)).astype(dtype)
    tolerance = 1e-4 if dtype == np.float32 else 1e-9
    assert_close(
        fasteeg.cwt(x, scales=7, decim=decim)[:, :, 0], reference.cwt(x, 7)[..., ::decim], tolerance
    )
    expected = reference.moving_wps(x, 7)[..., ::decim]
    assert_close(
        fasteeg.wps(x, scales=7, decim=decim, moving=True)[:, :, 0], expected, 10 * tolerance
    )


@pytest.mark.parametrize("n_times", [300, 512, 700, 1100, 9001])
@pytest.mark.parametrize("freqs", [[3], [4, 9, 30], [5, 200]])
def test_pruned_wps_equals_mne_for_narrow_and_wide_wavelets(rng, dtype, n_times, freqs):
    epochs = rng.normal(size=(5, 2, n_times)).astype(dtype)
    options = {"sfreq": 512, "freqs": freqs, "n_cycles": np.array(freqs) / 4}
    expected = tfr_array_morlet(epochs.astype(float), output="itc", zero_mean=True, **options)
    tolerance = 1e-3 if dtype == np.float32 else 1e-9
    assert_close(fasteeg.wps(epochs, wavelet="morlet", **options), expected, tolerance)


def test_morlet_equals_mne(rng, dtype):
    epochs = rng.normal(size=(30, 3, 512)).astype(dtype)
    options = {"sfreq": 512, "freqs": FREQS, "n_cycles": FREQS / 2, "decim": 3}

    def from_mne(output):
        return tfr_array_morlet(epochs.astype(float), output=output, zero_mean=True, **options)

    assert_close(fasteeg.cwt(epochs, wavelet="morlet", **options), from_mne("complex"))
    tolerance = 1e-4 if dtype == np.float32 else 1e-11
    assert_close(fasteeg.wps(epochs, wavelet="morlet", **options), from_mne("itc"), tolerance)


def test_wps_of_eeglab_equals_mne_and_a_direct_sum(eeglab_clean, dtype):
    epochs, options = eeglab_clean.astype(dtype), {"sfreq": 128, "freqs": FREQS, "n_cycles": 3}
    coherence = tfr_array_morlet(eeglab_clean, output="itc", zero_mean=True, **options)
    assert_close(fasteeg.wps(epochs, wavelet="morlet", **options), coherence, 1e-3)
    direct = reference.moving_wps(eeglab_clean, 10)[-1]
    assert_close(fasteeg.wps(epochs, sfreq=128)[:, 0], direct, 1e-4)


def test_pywavelets_agrees_as_far_as_its_sampling_allows(rng):
    epochs = fasteeg.bandpass(rng.normal(size=(60, 2, 2048)), 512)[..., 700:1212]
    coefficients = pywt.cwt(epochs, [40], "cgau4", method="fft")[0][0]
    theirs = np.abs(np.mean(coefficients / np.abs(coefficients), axis=0))
    assert np.abs(fasteeg.wps(epochs, scales=40)[:, 0] - theirs).mean() < 0.003


@pytest.mark.parametrize("scale", [10, 10.5, 200])
def test_an_impulse_gives_a_smooth_magnitude_about_its_own_sample(scale):
    size = np.abs(fasteeg.cwt(np.eye(1, 2401, 1200)[0], scales=scale)[0])
    assert_close(size, size[::-1])
    assert size.argmax() == 1200
    assert np.abs(np.diff(size, 2)).max() < 15 * size.max() / scale**2


def test_a_cosine_has_the_phase_of_a_direct_sum():
    x = np.cos(2 * np.pi * 7 * np.arange(1024) / 512 + 0.3)
    ratio = fasteeg.cwt(x, scales=40)[0] / reference.cwt(x, 40)
    assert np.abs(np.angle(ratio)).max() < 1e-9


@pytest.mark.parametrize("wavelet", ["cgau1", "cgau4", "cgau8", "morlet"])
def test_freqs_are_where_the_response_peaks(wavelet):
    tones = np.exp(2j * np.pi * np.outer([9.8, 10, 10.2], np.arange(2048)) / 256)
    real, imag = (
        fasteeg.cwt(x, freqs=10, sfreq=256, wavelet=wavelet) for x in (tones.real, tones.imag)
    )
    sign = 1 if wavelet == "morlet" else -1
    assert np.abs(real + sign * 1j * imag)[:, 0, 1024].argmax() == 1


def test_a_wavelet_longer_than_the_epoch_is_zero_padded_and_named(rng):
    x = rng.normal(size=100)
    with pytest.warns(fasteeg.InputWarning, match=r"at 6.87 Hz \(scale 40\), so"):
        found = fasteeg.cwt(x, scales=[5, 40], sfreq=512)
    assert_close(found[1], reference.cwt(x, 40), 1e-9)


def test_missing_and_flat_trials_are_left_out(rng, dtype):
    epochs = rng.normal(size=(12, 2, 200)).astype(dtype)
    epochs[3, 0, 17], epochs[5, 1], epochs[11, 1, 0] = np.nan, 0, np.inf
    moving = fasteeg.wps(epochs, scales=6, moving=True)
    assert_close(moving[:, :, 0], reference.moving_wps(epochs, 6), 1e-4)
    np.testing.assert_array_equal(moving[-1], fasteeg.wps(epochs, scales=6))


def test_a_silent_stretch_has_no_phase_despite_rounding(rng, dtype):
    epochs = rng.normal(size=(10, 1, 600)).astype(dtype)
    epochs[:5, :, 100:500] = 0
    found, expected = fasteeg.wps(epochs, scales=6), fasteeg.wps(epochs[5:], scales=6)
    assert_close(found[..., 140:460], expected[..., 140:460])


def test_channels_with_no_phase_are_nan_with_one_warning(rng):
    epochs = rng.normal(size=(5, 4, 100))
    epochs[:, 1], epochs[:, 3] = 0, np.nan
    with pytest.warns(fasteeg.InputWarning, match="channel 1, 3") as caught:
        found = fasteeg.wps(epochs, scales=[3, 5])
    assert len(caught) == 1
    np.testing.assert_array_equal(np.isnan(found).mean(axis=(1, 2)), [0, 1, 0, 1])


def test_wps_ignores_each_trial_s_size(rng, dtype):
    epochs = rng.normal(size=(8, 2, 128)).astype(dtype)
    sizes = np.array([1e-20, 1e-6, 1, 1e12, 1e25, 1, 1, 1], dtype)[:, None, None]
    assert_close(fasteeg.wps(epochs * sizes, scales=5), fasteeg.wps(epochs, scales=5), 1e-4)


def test_wps_memory_does_not_grow_with_trials(rng):
    def peak_bytes(n_trials):
        epochs = rng.normal(size=(n_trials, 2, 256))
        tracemalloc.start()
        fasteeg.wps(epochs, scales=np.linspace(2, 20, 30), workers=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(1)
    assert peak_bytes(1000) < peak_bytes(10) + 2000 * 128  # a few numbers of each signal


@pytest.mark.parametrize("function", [fasteeg.cwt, lambda x, **o: fasteeg.wps(x, moving=True, **o)])
def test_a_result_larger_than_memory_is_refused(function):
    huge = np.broadcast_to(1.0, (100_000, 256, 4096))
    with pytest.raises(fasteeg.InputError, match=r"GiB.*raise decim"):
        function(huge, scales=np.arange(2, 102))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give scales"),
        ({"freqs": 10}, "sfreq"),
        ({"freqs": 10, "scales": 4, "sfreq": 100}, "only one"),
        ({"freqs": 60, "sfreq": 100}, "Nyquist"),
        ({"scales": [4, -1]}, "above zero"),
        ({"scales": []}, "one or more"),
        ({"scales": 1e12}, "scales are in samples"),
        ({"scales": 4, "wavelet": "haar"}, "morlet, cgau1"),
        ({"scales": 4, "n_cycles": [3, 4]}, "n_cycles has 2"),
        ({"scales": 4, "decim": 0}, "decim"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(fasteeg.InputError, match=message):
        fasteeg.wps(np.ones((2, 2, 100)), **options)
