"""`precision="single"` keeps its stated error, and `decim` loses nothing."""

import warnings

import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet as from_mne

import fasteeg
from fasteeg._phase.convolution import Convolution
from tests.phase.hard_signals import FAULTS, hard_epochs

LIMITS = {"power": 1e-4, "avg_power": 1e-4, "complex": 5e-5, "itc": 1e-3}


def error(found, exact, output):
    peaks = 1 if output == "itc" else abs(exact).max(axis=-1)
    return (abs(found - exact).max(axis=-1) / peaks).max()


def assert_within_limits(x, *args, reference=fasteeg.tfr_array_morlet, **options):
    for output, limit in LIMITS.items():
        exact = reference(np.asarray(x, float), *args, output=output, **options)
        found = fasteeg.tfr_array_morlet(x, *args, output=output, precision="single", **options)
        assert found.dtype == (np.complex64 if output == "complex" else np.float32)
        assert error(found, exact, output) <= limit, output
        assert output == "complex" or found.min() >= 0


def random_wavelets(rng, n_times):
    freqs = np.append(249.0, np.exp(rng.uniform(np.log(6), np.log(250), 5)))
    return (
        500,
        freqs,
        np.minimum(rng.uniform(1, 20, 6), freqs * n_times / 850),
        bool(rng.integers(2)),
    )


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("size", [300, 1e5])
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_each_fault_against_mne(rng, fault, size, unit):
    x = unit * hard_epochs(rng, (5, 1, 1001), [fault], size)
    assert_within_limits(x, *random_wavelets(rng, 1001), decim=4, reference=from_mne)


@pytest.mark.parametrize("seed", range(40))
def test_mixed_faults_lengths_and_slices(seed):
    rng = np.random.default_rng(seed)
    n_times, faults = (
        rng.choice([301, 777, 1500, 20011]),
        rng.choice(list(FAULTS), 2, replace=False),
    )
    x = hard_epochs(rng, (rng.choice([1, 3, 9]), 1, n_times), faults)
    x[:] = x[0] if seed % 4 == 0 else x  # errors that no average thins out
    slices = [1, 2, 7, 11, 97, np.s_[n_times // 3 : n_times // 2], np.s_[70:-70:5]]
    x = x.astype(np.float32 if seed % 3 == 0 else float)
    assert_within_limits(x, *random_wavelets(rng, n_times), decim=slices[seed % 7])


def test_real_epochs_hold_the_error_with_little_work_done_twice(eeglab_raw, monkeypatch):
    recording = eeglab_raw.copy().pick(range(0, 30, 6)).resample(500, verbose="error").get_data()
    x, freqs = np.stack(np.split(recording[:, :60_000], 40, axis=1)), np.linspace(4, 40, 12)
    repeat, counts = Convolution._repeat, []

    def counting(self, tile, is_doubtful, *rest):
        counts.append(is_doubtful.sum() * len(tile.epochs))
        repeat(self, tile, is_doubtful, *rest)

    monkeypatch.setattr(Convolution, "_repeat", counting)
    assert_within_limits(x, 500, freqs, freqs / 2, decim=4)
    assert sum(counts) < 0.03 * len(LIMITS) * 40 * 5 * 12


def test_thousands_of_equal_trials_add_up(rng):
    x = np.broadcast_to(rng.normal(size=128), (20_000, 1, 128))
    both = fasteeg.tfr_array_morlet(x, 128, [20], 3, output="avg_power_itc", precision="single")
    power = fasteeg.tfr_array_morlet(x[:1], 128, [20], 3, output="avg_power")
    assert both.dtype == np.complex64
    assert error(both.real, power, "power") < 1e-4
    assert error(both.imag, 1, "itc") < 1e-4


def test_phases_agree_where_there_is_power(rng):
    x, options = rng.normal(size=(3, 2, 700)), {"sfreq": 200, "freqs": [9, 30], "decim": 2}
    exact = fasteeg.tfr_array_morlet(x, **options)
    phases = fasteeg.tfr_array_morlet(x, **options, output="phase", precision="single")
    assert error(abs(exact) * np.exp(1j * phases), exact, "complex") < 5e-5


@pytest.mark.parametrize("wavelet", ["morlet", "cgau1", "cgau4"])
@pytest.mark.parametrize("fault", ["offset", "hum", "slow artefact"])
def test_cwt_and_wps_keep_the_error_too(rng, wavelet, fault):
    x = hard_epochs(rng, (9, 2, 900), [fault])
    x[3, 0, 300:700], options = (
        0,
        {"freqs": [12, 40, 200], "sfreq": 500, "wavelet": wavelet, "decim": 3},
    )
    found = fasteeg.cwt(x, **options, precision="single")
    assert error(found, fasteeg.cwt(x, **options), "complex") <= 5e-5
    x[4, 1, 7] = np.nan
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*has an offset")
        for moving in (False, True):
            found, exact = (
                fasteeg.wps(x, **options, moving=moving, precision=p) for p in ("single", None)
            )
            assert found.dtype == np.float32
            assert error(found, exact, "itc") <= 1e-3


@pytest.mark.parametrize("size", [1e-25, 1e25])
@pytest.mark.parametrize("output", ["power", "avg_power"])
def test_power_beyond_float32_is_warned_of_once(rng, size, output):
    x = size * rng.normal(size=(20, 9, 2000))
    with pytest.warns(fasteeg.InputWarning, match="beyond the range of float32") as caught:
        fasteeg.tfr_array_morlet(x, 100, [10, 20], output=output, precision="single")
    assert len(caught) == 1


@pytest.mark.parametrize(
    "decim", [2, 3, 4, 5, 7, 8, 11, 12, 13, 49, 101, np.s_[3::7], np.s_[900:1100:4]], ids=str
)
@pytest.mark.parametrize("n_times", [1201, 30_011])
def test_decim_gives_the_samples_of_the_whole(rng, decim, n_times):
    x, kept = (
        rng.normal(size=(2, 1, n_times)),
        decim if isinstance(decim, slice) else np.s_[::decim],
    )
    found, whole = (
        fasteeg.tfr_array_morlet(x, 250, np.arange(5, 60, 4), 5, decim=d) for d in (decim, 1)
    )
    assert error(found, whole[..., kept], "complex") < 1e-13


def test_an_unknown_precision_is_refused():
    with pytest.raises(fasteeg.InputError, match="precision must be one of single"):
        fasteeg.cwt(np.ones(100), scales=4, precision="half")
