import pickle
import tracemalloc

import dask.array
import mne
import numpy as np
import pytest
import xarray
from mne_connectivity import spectral_connectivity_epochs, spectral_connectivity_time

import fasteeg
from fasteeg._core.choices import MEASURES
from fasteeg._phase import pairs as pieces
from tests.closeness import assert_close
from tests.reference.connectivity import measure

OVER_TIME = [name for name in MEASURES if name not in ("ppc", "wpli2_debiased")]
WAVELETS = {"freqs": [14.0, 22.0], "sfreq": 128, "n_cycles": 3}
NAMES = ["Fz", "Cz", "T3", "O1", "O2"]
each_measure = pytest.mark.parametrize("method", MEASURES)


def expected(x, pairs, method, over="trials"):
    """Trials with a gap or a constant are dropped for each pair."""
    z = fasteeg.cwt(np.nan_to_num(x).astype(float), wavelet="morlet", **WAVELETS)
    live = np.ptp(x, axis=2) > 0
    if over == "time":
        z = np.moveaxis(z, 3, 0)
        return np.stack([measure(z[:, :, a], z[:, :, b], method) for a, b in pairs], axis=1)
    both = [live[:, a] & live[:, b] for a, b in pairs]
    return np.array([measure(z[t, a], z[t, b], method) for t, (a, b) in zip(both, pairs)])  # noqa: B905


@pytest.fixture
def x(rng):
    return rng.normal(size=(12, 5, 101)) + rng.normal(size=(12, 1, 101))


def as_mne(x):
    info = mne.create_info(NAMES, 128, "eeg")
    return mne.EpochsArray(x * 1e-6, info, tmin=-0.25, verbose="error")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_over_trials_equals_mne_connectivity_on_real_epochs(eeglab_clean):
    x, freqs = eeglab_clean[:, ::4], np.array([8.0, 13, 25])
    theirs = spectral_connectivity_epochs(
        x,
        method=MEASURES,
        sfreq=128,
        mode="cwt_morlet",
        cwt_freqs=freqs,
        cwt_n_cycles=freqs / 3,
        verbose="error",
    )
    for method, other in zip(MEASURES, theirs, strict=True):
        options = {"freqs": freqs, "sfreq": 128, "n_cycles": freqs / 3, "method": method}
        ours, single = (fasteeg.connectivity(x, **options, precision=p) for p in (None, "single"))
        values = other.get_data("dense")[tuple(ours.pairs.T)]
        np.testing.assert_allclose(ours.values, values, rtol=0, atol=1e-9)
        np.testing.assert_array_equal(ours.to_mne().get_data(), ours.values)
        errors = abs(single.values - values)  # a lag near zero may change its sign
        assert (np.quantile(errors, 0.99) if method == "pli" else errors.max()) < 1e-3


def test_over_time_equals_mne_connectivity_on_real_epochs(eeglab_clean):
    x, options = (
        eeglab_clean[:4, ::6],
        {"freqs": [13.0, 25.0], "sfreq": 128, "n_cycles": 3, "decim": 2},
    )
    theirs = spectral_connectivity_time(x, method=OVER_TIME, **options, verbose="error")
    for method, other in zip(OVER_TIME, theirs, strict=True):
        ours = fasteeg.connectivity(x, method=method, over="time", zero_mean=False, **options)
        values = other.get_data("dense")[:, *ours.pairs.T]
        np.testing.assert_allclose(ours.values, values, rtol=0, atol=1e-9)
        assert type(ours.to_mne()) is type(other)
        np.testing.assert_array_equal(
            ours.to_mne().get_data("dense")[:, *ours.pairs.T], ours.values
        )


@each_measure
@pytest.mark.parametrize("room", [1 << 25, 9000, 1])
def test_gaps_are_left_out_pair_by_pair_however_the_work_is_cut(x, monkeypatch, method, room):
    monkeypatch.setattr(pieces, "_COEFFICIENT_BYTES", room)
    monkeypatch.setattr(pieces, "_CARRIED_BYTES", 2 * room)
    x[[2, 5], 0, 17], x[5:8, 3], x[2, 1] = np.nan, 4.2, x[2, 1] * 30
    result = fasteeg.connectivity(x, method=method, **WAVELETS)
    assert_close(result.values, expected(x, result.pairs, method), 1e-10)
    assert result.n_trials.tolist() == [10, 10, 12, 8, 9, 9, 10, 12, 12, 9]


@pytest.mark.parametrize("method", OVER_TIME)
@pytest.mark.parametrize("n_times", [64, 1203])
def test_over_time_equals_the_obvious_sums(rng, monkeypatch, method, n_times):
    monkeypatch.setattr(pieces, "_CACHED_BYTES", 50_000)
    monkeypatch.setattr(pieces, "_BLOCKS_AT_ONCE", 1)
    x = rng.normal(size=(3, 3, n_times))
    result = fasteeg.connectivity(x, method=method, over="time", **WAVELETS)
    assert_close(result.values, expected(x, result.pairs, method, "time"), 1e-10)


@pytest.mark.parametrize("over", ["trials", "time"])
@pytest.mark.parametrize("method", ["coh", "plv"])
@pytest.mark.parametrize(("n_times", "decim"), [(300, 1), (9001, 1), (9001, 3), (20_000, 190)])
@pytest.mark.parametrize("precision", [None, "single"])
def test_frequencies_that_take_turns_share_their_spectra(
    rng, monkeypatch, over, method, n_times, decim, precision
):
    """Long signals come in blocks, and the hum makes float32 hand one channel to float64."""
    monkeypatch.setattr(pieces, "_CACHED_BYTES", 1)
    x = rng.normal(size=(5, 7, n_times))
    x[:, 2] += 1e5 * np.hanning(n_times) * np.sin(2.9 * np.arange(n_times))
    options = {"freqs": [30.0, 5, 12, 6, 31, 13], "sfreq": 128, "n_cycles": 5}
    found = fasteeg.connectivity(
        x, method=method, over=over, decim=decim, precision=precision, **options
    )
    z = fasteeg.cwt(x, wavelet="morlet", **options)[..., ::decim]
    by_channel = z.transpose((1, 3, 0, 2) if over == "time" else (1, 0, 2, 3))
    sums = [measure(by_channel[a], by_channel[b], method) for a, b in found.pairs]
    assert_close(found.values, np.stack(sums, int(over == "time")), 1e-3 if precision else 1e-7)


@each_measure
@pytest.mark.parametrize("unit", [1e-16, 1e12])
def test_units_and_float32_do_not_matter(x, method, unit):
    sizes = unit * np.geomspace(1, 1e6, 5)[:, None]
    exact = fasteeg.connectivity(x, method=method, **WAVELETS).values
    for data, precision in [(x * sizes, "single"), ((x * sizes).astype("f"), None)]:
        found = fasteeg.connectivity(data, method=method, precision=precision, **WAVELETS).values
        assert found.dtype == np.float32
        assert_close(found, exact, 1e-3)


@each_measure
def test_a_bridged_channel_has_no_lag(x, dtype, method):
    x[:, 1], x[:, 2] = x[:, 0], -2 * x[:, 0]
    found = fasteeg.connectivity(x.astype(dtype), method=method, pairs=[(0, 1), (0, 2)], **WAVELETS)
    np.testing.assert_allclose(found.values, method in ("coh", "plv", "ppc"), atol=1e-5)


def test_unrelated_real_trials_have_no_unbiased_connectivity(eeglab_clean, rng):
    x = eeglab_clean - eeglab_clean.mean(axis=0)
    shuffled = np.stack([rng.permutation(x[:, channel]) for channel in range(12)], axis=1)
    for method in ("ppc", "wpli2_debiased"):
        assert abs(fasteeg.connectivity(shuffled, method=method, **WAVELETS).values.mean()) < 0.003


def test_pairs_by_name_or_index_in_any_order(x):
    pairs = [("cz", "Fz"), ("Fz", "Cz"), (4, "T7")]
    result = fasteeg.connectivity(as_mne(x), method="imcoh", pairs=pairs, decim=3, **WAVELETS)
    assert result.pairs.tolist() == [[1, 0], [0, 1], [4, 2]]
    assert_close(result.values, expected(x, result.pairs, "imcoh")[..., ::3], 1e-10)
    np.testing.assert_allclose(result.times, as_mne(x).times[::3])
    dense = result.dense()
    np.testing.assert_allclose(dense, -dense.swapaxes(0, 1), atol=1e-12)
    np.testing.assert_array_equal(dense[4, 2], result.values[2])
    assert np.isnan(dense[3, 0]).all()
    assert result.to_mne().names == NAMES
    assert "imcoh over trials of 3 pairs" in repr(pickle.loads(pickle.dumps(result)))


def test_the_dense_form_over_time_has_trials_first(x):
    result = fasteeg.connectivity(x, method="plv", over="time", **WAVELETS)
    dense = result.dense()
    np.testing.assert_array_equal(dense[:, 0, 1], result.values[:, 0])
    np.testing.assert_array_equal(dense[:, 2, 2], np.ones((12, 2)))


def test_it_takes_what_wps_takes(x):
    labelled = xarray.DataArray(x, dims=["trial", "channel", "time"]).transpose("time", ...)
    kinds = [as_mne(x), labelled, dask.array.from_array(x, 4), fasteeg.impute(x), x.tolist()]
    for kind in [*kinds, fasteeg.Recording(x, 128, NAMES), [as_mne(x[:5]), as_mne(x[5:])]]:
        found = fasteeg.connectivity(kind, **WAVELETS)
        assert_close(found.values, expected(x, found.pairs, "wpli"), 1e-10)


@pytest.mark.parametrize("over", ["trials", "time"])
def test_threads_do_not_change_the_result(rng, over):
    x = rng.normal(size=(30, 9, 700))
    one, three = (fasteeg.connectivity(x, over=over, workers=n, **WAVELETS) for n in (1, 3))
    np.testing.assert_array_equal(one.values, three.values)


@each_measure
def test_a_dead_channel_is_nan_with_one_warning(x, method):
    x[:, 2] = 0
    with pytest.warns(fasteeg.InputWarning, match="channel T3 is missing or flat") as caught:
        result = fasteeg.connectivity(as_mne(x), method=method, **WAVELETS)
    assert len(caught) == 1
    np.testing.assert_array_equal(np.isnan(result.values).mean(axis=(1, 2)), result.n_trials == 0)


def test_a_silent_stretch_has_no_phase(rng):
    x = rng.normal(size=(10, 2, 400))
    x[:4, 0, 100:300] = 0
    for precision in (None, "single"):
        found = fasteeg.connectivity(x, method="plv", precision=precision, **WAVELETS).values
        assert_close(found[..., 150:250], expected(x[4:], [(1, 0)], "plv")[..., 150:250], 1e-3)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda x: x[:1], {}, "one trial always agrees"),
        (lambda x: x + 50, {}, "has an offset"),
        (lambda x: x[..., :30], {}, "longer than the signal"),
        (lambda x: x[[0, 1] * 6], {}, "repeated donors"),
        (lambda x: x * (np.arange(12) > 0)[:, None, None], {"over": "time"}, "NaN there"),
    ],
)
def test_doubtful_input_is_warned_of(x, spoil, options, message):
    with pytest.warns(fasteeg.InputWarning, match=message):
        fasteeg.connectivity(spoil(x), **WAVELETS, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "granger"}, "coh, imcoh"),
        ({"method": "ppc", "over": "time"}, "over time, use plv"),
        ({"over": "space"}, "trials, time"),
        ({"sfreq": None}, "give sfreq"),
        ({"pairs": [("Fz", "Cz")]}, "give indices"),
        ({"pairs": [(0, 5)]}, "from 0 to 4"),
        ({"pairs": [(0, -1)]}, "at least 0"),
        ({"pairs": [(1, 1)]}, "with itself"),
        ({"pairs": [(1, 2), (1, 2)]}, "more than once"),
        ({"pairs": ([0, 0, 1], [1, 2, 2])}, "zip"),
        ({"precision": "half"}, "single"),
    ],
)
def test_bad_options_are_refused(x, options, message):
    with pytest.raises(fasteeg.InputError, match=message):
        fasteeg.connectivity(x, **WAVELETS | options)


def test_a_result_larger_than_memory_is_refused_at_once():
    huge = np.broadcast_to(1.0, (1000, 256, 100_000))
    with pytest.raises(fasteeg.InputError, match=r"GiB.*decim.*pairs"):
        fasteeg.connectivity(huge, freqs=np.arange(5, 60), sfreq=500)


def test_memory_is_the_result_and_a_few_blocks(rng, monkeypatch):
    monkeypatch.setattr(pieces, "_COEFFICIENT_BYTES", 1 << 20)
    monkeypatch.setattr(pieces, "_CARRIED_BYTES", 1 << 20)
    x = rng.normal(size=(150, 32, 256))
    fasteeg.connectivity(x[:3, :2], **WAVELETS)
    tracemalloc.start()
    result = fasteeg.connectivity(x, workers=1, **WAVELETS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result.values.nbytes + (6 << 20) < x.nbytes
