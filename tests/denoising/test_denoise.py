import tracemalloc

import numba
import numpy as np
import pytest
from scipy import signal

import fasteeg
from fasteeg._denoising.windows import crossfaded
from fasteeg.simulate import add_noise, bonn_like, four_tones
from fasteeg_kernels._denoising.noise_floor import band_levels
from fasteeg_kernels._denoising.wiener_plan import median_network
from tests.arrays import read_only
from tests.closeness import assert_close
from tests.reference import denoising as reference

METHODS = ["ftmdf1", "ftmdf2", "swt", "wiener", "spatial"]
compiled_band_levels = numba.njit(lambda a, b, c, d, e: band_levels(a, b, c, d, e))


def snr(clean, estimate):
    return fasteeg.denoise_metrics(clean, estimate).snr_db


def ncc_at_0_db(clean, method):
    cleaned = fasteeg.denoise(add_noise(clean, 0), method=method)
    return fasteeg.denoise_metrics(clean, cleaned).ncc.mean()


@pytest.fixture(scope="module")
def eeglab_segments(eeglab_raw):
    return read_only(eeglab_raw.get_data()[:, : 7 * 4096].reshape(-1, 4096) * 1e6)


@pytest.mark.parametrize("n_times", [7, 128, 1001, 1920, 4096, 4097])
@pytest.mark.parametrize(("order", "n_cepstra"), [(1, 2), (2, 2), (2, 5)])
def test_ftmdf_equals_the_definition(rng, dtype, n_times, order, n_cepstra):
    x = (rng.normal(size=n_times) + np.sin(np.arange(n_times)) + 3).astype(dtype)
    found = fasteeg.denoise(x, method=f"ftmdf{order}", n_cepstra=n_cepstra)
    assert_close(found, reference.ftmdf_denoise(x.astype(float), order, n_cepstra))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"threshold": "universal"},
        {"mode": "hard"},
        {"wavelet": "bior2.2", "levels": 2},
        {"noise_std": 20},
    ],
)
def test_swt_equals_pywavelets(dtype, options):
    x = add_noise(four_tones(n_times=1024), 5).astype(dtype)
    found = fasteeg.denoise(x, method="swt", **options)
    assert_close(found, reference.swt_denoise(x.astype(float), **options))


@pytest.mark.parametrize("method", ["swt", "wiener"])
@pytest.mark.parametrize("n_times", [32, 101, 1001, 4097, 40_000])
def test_no_noise_returns_the_signal(rng, dtype, method, n_times):
    x = rng.normal(size=(2, n_times)).astype(dtype)
    assert_close(fasteeg.denoise(x, method=method, noise_std=0), x)


def test_wiener_applies_its_gain_to_the_smoothed_periodogram(rng):
    x = add_noise(four_tones(), 0)
    x += np.linspace(-900, 400, 4096)
    line = np.linspace(reference.end_value(x), reference.end_value(x[::-1]), 4096)
    spectrum = np.fft.rfft(x - line, 4608)
    power, smooth = np.abs(spectrum) ** 2 / 4096, None
    for width in (511, 127, 31, 7):
        box = np.ones(int(width * 4608 / 4096) // 2 * 2 + 1)
        local = np.convolve(power, box, "same") / np.convolve(power * 0 + 1, box, "same")
        smooth = local if smooth is None else smooth
        smooth = np.where(np.abs(np.log(local / smooth)) > 3 / np.sqrt(width), local, smooth)
    expected = np.fft.irfft(spectrum * np.maximum(1 - 64**2 / smooth, 0))[:4096] + line
    assert_close(fasteeg.denoise(x, method="wiener", noise_std=64), expected, 1e-10)


@pytest.mark.parametrize("sfreq", [173.61, 256, 512])
@pytest.mark.parametrize("band", ["white", "empty", "hum", "empty with hum"])
def test_wiener_finds_the_noise_whatever_lies_above_60_hz(sfreq, band):
    clean = bonn_like(n_per_class=4, sfreq=sfreq, n_times=6000)[0]
    noise = add_noise(clean, -3) - clean
    sigma = noise.std(axis=1)
    if "empty" in band:
        sos = signal.butter(8, 60, fs=sfreq, output="sos")
        clean, noise = signal.sosfiltfilt(sos, clean), signal.sosfiltfilt(sos, noise)
    if "hum" in band:
        clean = clean + np.outer(sigma, np.sin(2 * np.pi * 72.3 * np.arange(6000) / sfreq))
    noisy = clean + noise
    told = [
        fasteeg.denoise(x, method="wiener", noise_std=s) for x, s in zip(noisy, sigma, strict=True)
    ]
    gain = snr(clean, fasteeg.denoise(noisy, method="wiener")) - snr(clean, noisy)
    assert gain.min() > 1
    assert gain.mean() > np.mean(snr(clean, told) - snr(clean, noisy)) - 0.7


@pytest.mark.parametrize(
    ("method", "least"), [("ftmdf1", 0.72), ("ftmdf2", 0.58), ("swt", 0.90), ("wiener", 0.91)]
)
def test_bonn_b_to_e_at_0_db(bonn_signals, method, least):
    assert ncc_at_0_db(bonn_signals[100:, :4096], method) >= least


@pytest.mark.parametrize("method", ["swt", "wiener"])
def test_the_same_settings_hold_on_eeglab(eeglab_segments, method):
    assert ncc_at_0_db(eeglab_segments, method) >= 0.87


def test_wiener_makes_no_signal_worse_at_20_db(bonn_signals, eeglab_segments):
    for clean in (bonn_signals, eeglab_segments, np.tile(four_tones(), (20, 1))):
        noisy = add_noise(clean, 20)
        assert (snr(clean, fasteeg.denoise(noisy, method="wiener")) >= snr(clean, noisy)).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n_times", [500, 40_000])
def test_flat_signals_come_back_unchanged(dtype, method, n_times):
    x = np.full((3, n_times), [[0], [0.1], [-1e5]], dtype)
    np.testing.assert_array_equal(fasteeg.denoise(x, method=method), x)


@pytest.mark.parametrize("method", METHODS)
def test_an_offset_passes_through(method):
    x = add_noise(four_tones(), 0)
    assert_close(
        fasteeg.denoise(x + 1e5, method=method) - 1e5, fasteeg.denoise(x, method=method), 1e-9
    )
    narrow = fasteeg.denoise((x + 1e5).astype(np.float32), method=method)
    assert_close(narrow - 1e5, fasteeg.denoise(x, method=method), 1e-3)


@pytest.mark.parametrize("n_times", [65, 100, 112, 113, 160, 1000])
@pytest.mark.parametrize("at_once", [1, 3])
def test_windows_cover_every_sample_and_change_gradually(n_times, at_once):
    def stitch(content):
        def process(spans):
            return np.array([[content(span)] for span in spans], float)

        return np.hstack(list(crossfaded(process, n_times, 64, at_once)))[0]

    np.testing.assert_array_equal(stitch(lambda s: np.arange(s.start, s.stop)), np.arange(n_times))
    steps = np.diff(stitch(lambda s: np.full(64, s.start)))
    assert 0 <= steps.min() <= steps.max() < 48 * np.pi / 2 / 16


@pytest.mark.parametrize("method", ["swt", "wiener"])
def test_long_recordings_are_as_good_at_the_seams(method):
    clean = four_tones(n_times=200_000) + np.linspace(0, 3000, 200_000)
    noisy = clean + np.random.default_rng(0).normal(0, 30, len(clean))
    error = fasteeg.denoise(noisy, method=method, window=4096) - clean
    by_place = np.sqrt(np.mean(error[3072 : 3072 * 61].reshape(60, 96, 32) ** 2, axis=(0, 2)))
    assert by_place.max() < 1.2 * np.median(by_place)


def test_long_recordings_need_little_more_than_their_result(rng):
    x = rng.integers(-100, 100, 8_000_000, np.int16)
    fasteeg.denoise(x[:40_000], method="ftmdf2")
    tracemalloc.start()
    cleaned = fasteeg.denoise(x, method="ftmdf2", workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < cleaned.nbytes + 20e6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ica"}, "ftmdf1, ftmdf2, swt, wiener"),
        ({"method": "wiener", "levels": 3}, "option of swt, not of wiener"),
        ({"method": "swt", "wavelet": "morl"}, "wavelist"),
        ({"method": "swt", "levels": 9}, "at most levels=6"),
        ({"method": "swt", "mode": "firm"}, "soft, hard"),
        ({"method": "wiener", "noise_std": -1}, "noise_std"),
        ({"method": "wiener", "window": 5}, "at least 64"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(fasteeg.InputError, match=message):
        fasteeg.denoise(np.ones(100), **options)


DRIFTS = {
    "ramp": lambda t: 2000 * t,
    "steep ramp": lambda t: -1e5 * t,
    "bowl": lambda t: 8000 * (t - 0.5) ** 2,
    "settling": lambda t: 2000 * np.exp(-8 * t),
    "unequal ends": lambda t: 1000 * np.tanh(20 * (t - 0.5)),
    "sway": lambda t: 1000 * np.sin(len(t) * t / 90),
}


@pytest.mark.parametrize("drift", DRIFTS)
@pytest.mark.parametrize(("n_times", "slack"), [(256, 1.15), (4097, 1.05), (40_000, 1.05)])
def test_a_drift_passes_through_wiener_and_does_not_weaken_it(dtype, drift, n_times, slack):
    clean = bonn_like(n_per_class=2, n_times=n_times)[0]
    clean *= 60 / clean.std(axis=1, keepdims=True)
    noisy, slow = add_noise(clean, 3), DRIFTS[drift](np.linspace(0, 1, n_times))
    drifting = fasteeg.denoise((noisy + slow).astype(dtype), method="wiener") - slow
    steady = fasteeg.denoise(noisy, method="wiener")
    assert np.std(steady - clean) < 0.75 * np.std(noisy - clean)
    assert np.std(drifting - clean) < slack * np.std(steady - clean)


@pytest.mark.parametrize("n_rows", [*range(1, 40), 144, 289])
def test_the_sorting_network_finds_every_bands_median(rng, n_rows):
    power = rng.exponential(size=n_rows * 16)
    points = rng.permutation(len(power)).astype(np.uint32).reshape(n_rows, 16)
    levels = np.empty(13)
    compiled_band_levels(power, points, median_network(n_rows), np.empty(len(power)), levels)
    assert_close(levels, np.median(power[points], axis=0)[:13] / np.log(2))


def test_pure_noise_does_not_become_a_dead_channel(rng, dtype):
    cleaned = fasteeg.denoise(rng.normal(size=(200, 256)).astype(dtype), method="wiener")
    assert np.median(cleaned.std(axis=1)) < 0.1
    assert (np.ptp(cleaned, axis=1) > 0).all()
