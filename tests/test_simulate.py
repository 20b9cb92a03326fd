import numpy as np
import pytest
from scipy import signal

import fasteeg
from fasteeg import simulate


@pytest.mark.parametrize(
    "draw",
    [
        lambda seed: simulate.bonn_like(n_per_class=1, seed=seed)[0],
        lambda seed: simulate.utem_session(n_trials=3, seed=seed).data,
        lambda seed: simulate.add_noise(simulate.four_tones(), 0, seed=seed),
    ],
)
def test_the_seed_decides(draw):
    np.testing.assert_array_equal(draw(1), draw(1))
    assert not np.allclose(draw(1), draw(2))


def test_bonn_like_classes_differ_as_the_real_ones_do():
    signals, labels = simulate.bonn_like(n_per_class=20)
    freqs, power = signal.welch(signals, 173.61)
    alpha = power[:, (freqs > 8) & (freqs < 13)].sum(axis=1)
    assert alpha[labels == "eyes_closed"].mean() > 3 * alpha[labels == "eyes_open"].mean()
    assert signals[labels == "seizure"].std() > 3 * signals[labels != "seizure"].std()


def test_four_tones_have_the_paper_s_amplitudes():
    amplitudes = np.abs(np.fft.rfft(simulate.four_tones(n_times=1000, sfreq=100))) / 500
    np.testing.assert_allclose(amplitudes[[8, 60, 100, 240]], [7, 10, 50, 75])


def test_noise_follows_each_signal_s_variance(rng, dtype):
    clean = (rng.normal(size=(2, 50_000)) * [[1], [100]] + 1000).astype(dtype)
    noisy = simulate.add_noise(clean, -5)
    assert noisy.dtype == dtype
    snr = 10 * np.log10(clean.var(axis=1) / (noisy - clean).var(axis=1))
    np.testing.assert_allclose(snr, -5, atol=0.1)


def test_a_session_has_the_design_a_p300_mixing_and_frontal_blinks():
    session = simulate.utem_session()
    channel = session.ch_names.index
    filtered = fasteeg.bandpass(session.data, session.sfreq)
    password, other = (
        fasteeg.epoch(filtered, session.events[e], 512) for e in ("password", "other")
    )
    assert (password.shape, other.shape) == ((60, 21, 512), (90, 21, 512))
    assert (password.mean(axis=0) - other.mean(axis=0))[channel("PZ"), 150:210].mean() > 2
    correlation = np.corrcoef(filtered)[channel("O1")]
    assert correlation[channel("OZ")] > 0.8 > 0.5 > correlation[channel("F4")]
    rejected = np.isnan(fasteeg.reject_artifacts(other)).any(axis=2).mean(axis=0)
    assert 0.08 < rejected[channel("FPZ")] < 0.35
    assert rejected[channel("OZ")] == 0
