import inspect
import tracemalloc

import numba
import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet as from_mne

import fasteeg
from fasteeg._core.choices import TFR_OUTPUTS
from fasteeg_kernels._base.simd import lanes, load, store
from fasteeg_kernels._phase.outputs import arctan2
from tests.closeness import assert_close
from tests.processes import python

each_output = pytest.mark.parametrize("output", TFR_OUTPUTS)


def assert_as_mne(data, *args, output, **options):
    found = fasteeg.tfr_array_morlet(data, *args, output=output, **options)
    expected = from_mne(np.asarray(data, float), *args, output=output, **options)
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    if output == "phase":
        assert np.abs(found).max(initial=0) <= np.pi
        assert np.abs(np.exp(1j * found) - np.exp(1j * expected)).max(initial=0) < 1e-9
    else:
        assert_close(found.real, expected.real, 1e-10)
        assert_close(found.imag, expected.imag, 1e-10)


def test_the_signature_is_mne_s():
    ours, theirs = (
        [(p.name, p.kind, p.default) for p in inspect.signature(f).parameters.values()]
        for f in (fasteeg.tfr_array_morlet, from_mne)
    )
    assert ours == [*theirs, ("precision", inspect.Parameter.KEYWORD_ONLY, None)]


@each_output
@pytest.mark.parametrize("zero_mean", [True, False, None])
def test_values_on_eeglab(eeglab_clean, output, zero_mean):
    freqs = np.linspace(4, 36, 20)
    assert_as_mne(eeglab_clean[:6, :2] * 1e-6, 128, freqs, freqs / 4, zero_mean, output=output)


@each_output
@pytest.mark.parametrize("n_times", [301, 5003])
@pytest.mark.parametrize(
    "decim",
    [
        1,
        3,
        2000,
        -2,
        np.s_[7:],
        np.s_[:90],
        np.s_[5:-9:4],
        np.s_[200:20:-3],
        np.s_[9:9],
        np.s_[-1:],
    ],
    ids=str,
)
def test_any_decim_within_and_across_blocks(rng, output, n_times, decim):
    assert_as_mne(rng.normal(size=(3, 2, n_times)), 200, [9, 40], 3, output=output, decim=decim)


@each_output
def test_other_dtypes_many_trials_and_direct_convolution(rng, output):
    x = rng.normal(5, 20, size=(70, 1, 2100))
    for data in (x.astype(np.float32), x[:2].astype(np.int16).tolist()):
        assert_as_mne(data, 100, [30.0], output=output, use_fft=False)


@each_output
def test_threads_do_not_change_the_result(rng, output):
    x = rng.normal(size=(40, 3, 600))
    one, *more = (
        fasteeg.tfr_array_morlet(x, 100, [9, 20], output=output, n_jobs=n) for n in (1, 3, -1, -99)
    )
    np.testing.assert_array_equal(more, [one] * 3)


def test_the_angle_is_numpy_s_all_around(rng):
    @numba.njit
    def angles(y, x, out):
        for at in range(0, len(x), lanes(x)):
            store(out, at, arctan2(load(y, at), load(x, at)))

    z = np.exp(1j * np.linspace(-np.pi, np.pi, 4096)) * 10 ** rng.uniform(-200, 200, 4096)
    z[:8], out = [0, 1, -1, 1j, -1j, 1 + 1j, -1 - 1j, 1 + 1e-30j], np.empty(4096)
    angles(z.imag.copy(), z.real.copy(), out)
    np.testing.assert_allclose(out, np.angle(z), rtol=1e-14)


@pytest.mark.parametrize("zero_mean", [True, False])
def test_nyquist_and_a_fraction_of_a_cycle(rng, zero_mean):
    assert_as_mne(rng.normal(size=(2, 1, 64)), 100, [50, 7], [2, 0.3], zero_mean, output="complex")


def test_long_wavelets_are_refused_or_named_where_mne_does(rng):
    x = rng.normal(size=(2, 1, 111))  # as long as the wavelet at 10 Hz
    assert_as_mne(x, 100, [10], output="power")
    for data, freqs, use_fft in [(x[..., 1:], [10], True), (x, [20, 5], False)]:
        for function in (from_mne, fasteeg.tfr_array_morlet):
            with pytest.raises(ValueError, match="longer than the"):
                function(data, 100, freqs, use_fft=use_fft)
    with pytest.warns(UserWarning, match="longer than the") as caught:
        assert_as_mne(x, 100, [20, 2], output="complex")
    assert "at 2 Hz" in str(caught[0].message)


@pytest.mark.parametrize(
    "options",
    [
        {"data": np.ones((2, 200))},
        {"freqs": 10},
        {"freqs": [[10, 20]]},
        {"freqs": [0, 10]},
        {"freqs": [51]},
        {"sfreq": "100"},
        {"sfreq": None},
        {"n_cycles": [3]},
        {"n_cycles": [3, 4, 5]},
        {"zero_mean": 1},
        {"use_fft": "no"},
        {"decim": 0},
        {"decim": 1.5},
        {"output": "amplitude"},
        {"n_jobs": 0},
    ],
    ids=lambda options: next(iter(options)),
)
def test_what_mne_refuses_is_refused_by_name(options):
    options, name = (
        {"data": np.ones((2, 1, 200)), "sfreq": 100, "freqs": [10, 20]} | options,
        *options,
    )
    with pytest.raises(ValueError):  # noqa: PT011
        from_mne(**options)
    with pytest.raises(fasteeg.InputError, match=name):
        fasteeg.tfr_array_morlet(**options)


def test_averages_name_a_gap_and_need_a_trial(rng):
    x = rng.normal(size=(6, 3, 200))
    x[4, 2, 17] = np.nan
    for data, message in [(x, r"sample 17 of signal \(4, 2\)"), (x[:0], "no trials")]:
        with pytest.raises(fasteeg.InputError, match=message):
            fasteeg.tfr_array_morlet(data, 100, [20], output="avg_power")


def test_the_coherence_of_flat_channels_is_mne_s_with_a_warning(rng):
    x = rng.normal(size=(4, 3, 200))
    x[1, 0], x[:, 2] = 0, 12.3
    with (
        pytest.warns(fasteeg.InputWarning, match="channel 0, 2 is flat"),
        np.errstate(all="ignore"),
    ):
        assert_as_mne(x, 100, [20], output="itc")


@pytest.mark.parametrize("output", ["avg_power", "itc", "avg_power_itc"])
def test_averages_take_no_memory_per_trial(rng, output):
    def peak_bytes(n_trials):
        x = rng.normal(size=(n_trials, 2, 512))
        tracemalloc.start()
        fasteeg.tfr_array_morlet(x, 100, np.arange(10, 30), output=output, n_jobs=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(1)
    assert peak_bytes(1200) < peak_bytes(300) + 1800 * 128  # a few numbers of each signal


def test_a_result_larger_than_memory_is_refused():
    with pytest.raises(fasteeg.InputError, match=r"GiB.*raise decim"):
        fasteeg.tfr_array_morlet(np.broadcast_to(1.0, (10**5, 256, 4096)), 100, np.arange(9, 50))


def test_it_runs_without_mne():
    script = (
        "import sys; sys.modules['mne'] = None; import fasteeg, numpy;"
        "print(fasteeg.tfr_array_morlet(numpy.eye(99)[None], 100, [20], output='power').shape)"
    )
    assert python("-c", script) == "(1, 99, 1, 99)\n"
