"""Every kind of input is read the right way round, and comes back as it came."""

import dataclasses
import warnings

import dask.array
import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import fasteeg
from fasteeg._core.inputs import unwrap
from tests.closeness import assert_close

NAMES = ["Fz", "Cz", "Pz"]
SECONDS = np.arange(600) / 100
SAME_SHAPE = {
    "bandpass": lambda x, **o: fasteeg.bandpass(x, 100, low=10, **o),
    "denoise": lambda x, **o: fasteeg.denoise(x, method="wiener", **o),
    "add_noise": lambda x, **o: fasteeg.simulate.add_noise(x, 0, **o),
}
OTHER_SHAPE = {
    "features": lambda x, **o: fasteeg.subband_features(x, 100, **o),
    "dtcwt": lambda x, **o: fasteeg.dtcwt(x, **o).bands[0],
    "dtcwt_bands": fasteeg.dtcwt_bands,
    "ftmdf": fasteeg.ftmdf,
    "cwt": lambda x, **o: fasteeg.cwt(x, scales=3, **o),
    "xcorr": lambda x, **o: fasteeg.xcorr(x, np.cos(SECONDS), max_lag=3, **o),
    "max_xcorr": lambda x, **o: fasteeg.max_xcorr(x, x, **o)[0],
    "metrics": lambda x, **o: fasteeg.denoise_metrics(np.cos(SECONDS), x, **o).mse,
    "epoch": lambda x, **o: fasteeg.epoch(x, [5, 200], 100, **o),
}
TURNED = {
    "electrode columns": lambda x: pd.DataFrame(x.T, columns=NAMES),
    "seconds": lambda x: pd.DataFrame(x.T, index=SECONDS),
    "named index": lambda x: pd.DataFrame(x.T).rename_axis("Time (ms)"),
    "durations": lambda x: pd.DataFrame(x.T, index=pd.to_timedelta(SECONDS, "s")),
    "dates": lambda x: pd.DataFrame(x.T, pd.date_range("2020", periods=600, freq="10ms", tz="UTC")),
    "data array": lambda x: xr.DataArray(
        x.T, {"channel": NAMES}, ("time", "channel"), attrs={"a": 1}
    ),
}


def each(name, table):
    return pytest.mark.parametrize(name, table.values(), ids=table)


@pytest.fixture
def x(rng):
    return rng.normal(0, 10, (3, 600))


@pytest.fixture
def epochs(rng):
    events = np.column_stack([200 * np.arange(6), np.zeros(6, int), 1 + np.arange(6) % 2])
    data, info = rng.normal(0, 1e-5, (6, 3, 200)), mne.create_info(NAMES, 100, "eeg")
    return mne.EpochsArray(data, info, events, event_id={"a": 1, "b": 2}, verbose="error")


@each("function", SAME_SHAPE | OTHER_SHAPE)
@pytest.mark.parametrize("axis", [0, 1, -2])
def test_axis_names_the_time_axis(rng, function, axis):
    x = rng.normal(size=(2, 3, 600))
    expected = (
        np.moveaxis(function(x), -1, axis) if function in SAME_SHAPE.values() else function(x)
    )
    assert_array_equal(function(np.moveaxis(x, -1, axis), axis=axis), expected)


def test_axis_in_the_inverse_in_rejection_and_on_dask(x):
    assert_close(fasteeg.idtcwt(fasteeg.dtcwt(x.T, axis=0), axis=0), x.T)
    x[1, 7] = 200
    assert_array_equal(fasteeg.reject_artifacts(x.T, axis=0), fasteeg.reject_artifacts(x).T)
    lazy = SAME_SHAPE["denoise"](dask.array.from_array(x.T, 100), axis=0)
    assert_array_equal(lazy.compute(), SAME_SHAPE["denoise"](x).T)


@pytest.mark.parametrize("axis", [2, -3, 0.0, "time", True])
def test_a_wrong_axis_is_refused(x, axis):
    with pytest.raises(fasteeg.InputError, match="not an axis"):
        fasteeg.ftmdf(x, axis=axis)


@each("turn", TURNED)
@each("function", OTHER_SHAPE)
def test_labels_tell_which_way_time_runs(x, turn, function):
    assert_array_equal(function(turn(x)), function(x))


@each("turn", TURNED)
@each("function", SAME_SHAPE)
def test_a_result_of_the_same_shape_keeps_its_labels(x, turn, function):
    found, expected = function(turn(x)), turn(function(x))
    is_frame = isinstance(expected, pd.DataFrame)
    (pd.testing.assert_frame_equal if is_frame else xr.testing.assert_identical)(found, expected)


def test_a_time_column_is_no_signal_and_stays(x):
    frame = pd.DataFrame({"time": SECONDS, "a": x[0], "b": x[1], "c": pd.array(x[2], "Float64")})
    cleaned = SAME_SHAPE["denoise"](frame)
    assert list(cleaned) == list(frame)
    assert_array_equal(cleaned.to_numpy(), np.vstack([SECONDS, SAME_SHAPE["denoise"](x)]).T)


def test_a_table_without_telling_labels_is_an_array_of_rows(x):
    assert_array_equal(SAME_SHAPE["denoise"](pd.DataFrame(x))[1], SAME_SHAPE["denoise"](x)[1])
    assert_array_equal(fasteeg.ftmdf(pd.DataFrame(x, index=NAMES)), fasteeg.ftmdf(x))
    series = pd.Series(x[0], SECONDS, name="Fz")
    assert SAME_SHAPE["denoise"](series).index.equals(series.index)


def test_tables_that_are_not_one_recording_are_refused(x, epochs):
    with pytest.raises(fasteeg.InputError, match="column Cz does not hold numbers"):
        fasteeg.ftmdf(pd.DataFrame(x.T, columns=NAMES).assign(Cz="rest"))
    with pytest.raises(fasteeg.InputError, match="several trials"):
        fasteeg.ftmdf(epochs[:2].to_data_frame().drop(columns="condition"))


def test_a_clock_gives_the_rate_and_questions_another(x):
    frame = TURNED["dates"](x)
    assert_array_equal(fasteeg.bandpass(frame).to_numpy().T, fasteeg.bandpass(x, 100))
    with pytest.warns(fasteeg.InputWarning, match="run at 100 Hz"):
        fasteeg.bandpass(frame, 128)


def test_epochs_in_a_data_array_may_have_any_order(rng):
    data = rng.normal(size=(5, 3, 100))
    turned = xr.DataArray(data, dims=("trial", "channel", "time")).transpose(
        "channel", "time", "trial"
    )
    assert_array_equal(fasteeg.wps(turned, scales=3), fasteeg.wps(data, scales=3))


def test_only_a_plainly_transposed_array_gets_a_warning(rng):
    walks = rng.normal(size=(128, 3000)).cumsum(axis=1)
    for transposed in (rng.normal(size=(3000, 19)), walks.T):
        with pytest.warns(fasteeg.InputWarning, match="axis=0"):
            fasteeg.ftmdf(transposed)
    with warnings.catch_warnings(action="error"):
        assert len(fasteeg.ftmdf(walks.reshape(-1, 120))) == 3200
        assert len(fasteeg.ftmdf(rng.normal(size=(3000, 128)))) == 3000
        assert len(fasteeg.ftmdf(walks.T, axis=-1)) == 3000


def test_a_real_recording_is_noticed_when_transposed_and_its_windows_are_not(eeglab_raw):
    data = eeglab_raw.get_data()
    with pytest.warns(fasteeg.InputWarning, match="looks transposed"):
        fasteeg.ftmdf(data.T)
    windows = data[:, : 128 * 200].reshape(30, 200, 128).swapaxes(0, 1).reshape(-1, 128)
    assert len(fasteeg.ftmdf(windows)) == 6000


def test_a_recording_brings_its_rate_and_comes_back(x):
    recording = fasteeg.Recording(x, 100, NAMES, {"go": np.array([5])})
    assert_array_equal(fasteeg.subband_features(recording), fasteeg.subband_features(x, 100))
    filtered = fasteeg.bandpass(recording)
    assert (filtered.ch_names, filtered.events["go"]) == (NAMES, [5])
    assert_array_equal(filtered.data, fasteeg.bandpass(x, 100))
    for call, message in [
        (lambda: fasteeg.bandpass(recording, 256), "says 100 Hz"),
        (lambda: fasteeg.ftmdf(recording, axis=0), "leave axis=0 out"),
        (lambda: fasteeg.impute(recording), "continuous recording"),
    ]:
        with pytest.raises(fasteeg.InputError, match=message):
            call()


@each("function", {name: SAME_SHAPE[name] for name in ("bandpass", "denoise")})
def test_each_stretch_of_a_recording_is_processed_alone(x, function):
    x[:, 200:250] = np.nan
    gaps = (
        fasteeg.Gap(200, 250, "missing"),
        fasteeg.Gap(420, 420, "join"),
        fasteeg.Gap(9, 90, "bad"),
    )
    parts = [function(x[:, :200]), x[:, 200:250], function(x[:, 250:420]), function(x[:, 420:])]
    assert_array_equal(function(fasteeg.Recording(x, 100, NAMES, gaps=gaps)).data, np.hstack(parts))


def test_saved_epochs_are_grouped_by_event_and_an_imputation_is_its_data(rng):
    data = rng.normal(size=(6, 5, 100))
    data[1], data[1, 0] = data[0], np.nan
    events = {"a": np.array([0, 2, 4]), "b": np.array([1, 3, 5])}
    result = fasteeg.impute(fasteeg.Recording(data, 100, list("abcde"), events))
    assert result.donor[1] in (3, 5)
    assert_array_equal(fasteeg.wps(result, scales=3), fasteeg.wps(result.data, scales=3))
    cleaned = SAME_SHAPE["denoise"](result)
    assert_array_equal(cleaned.data, SAME_SHAPE["denoise"](result.data))
    assert dataclasses.replace(cleaned, data=result.data).donor is result.donor


def test_an_average_is_read_in_microvolts_and_comes_back(epochs):
    evoked = epochs.average()
    assert_array_equal(
        fasteeg.subband_features(evoked), fasteeg.subband_features(evoked.data * 1e6, 100)
    )
    filtered = SAME_SHAPE["bandpass"](evoked)
    assert (type(filtered), filtered.nave) == (type(evoked), 6)
    assert_close(filtered.data, SAME_SHAPE["bandpass"](evoked.data))
    with pytest.raises(fasteeg.InputError, match="is an average"):
        fasteeg.wps(evoked)


def test_a_list_of_epochs_is_their_trials_in_turn(epochs):
    parts, order = [epochs[3], epochs[:2], epochs[3]], [3, 0, 1, 3]
    assert_array_equal(fasteeg.subband_features(parts), fasteeg.subband_features(epochs)[order])
    cleaned = SAME_SHAPE["denoise"](parts)
    assert (len(cleaned["a"]), len(cleaned["b"])) == (1, 3)
    with pytest.raises(fasteeg.InputError, match=r"x\[1\] differs"):
        fasteeg.ftmdf([epochs[0], epochs[1].reorder_channels(NAMES[::-1])])


def test_an_option_without_effect_gets_a_warning(x):
    with pytest.warns(fasteeg.InputWarning, match="n_cycles has no effect on cgau4"):
        fasteeg.cwt(x, scales=3, n_cycles=3)


def test_the_advice_for_a_transposed_array_fits_the_function(rng):
    with pytest.warns(fasteeg.InputWarning, match=r"pass x\.T if time runs down the rows$"):
        unwrap(rng.normal(size=(3000, 19)))


def test_a_recording_prints_what_it_holds(x):
    gaps = (fasteeg.Gap(9, 9, "join"),)
    assert repr(fasteeg.Recording(x, 100, NAMES, {"go": np.array([5, 9])}, gaps=gaps)) == (
        "<Recording in µV: 600 samples (6 s at 100 Hz)\n"
        "  3 channels: Fz, Cz, Pz\n  events: go (2)\n  gaps: join (1)>"
    )
    many = fasteeg.Recording(np.zeros((7, 99, 50)), 100, list(map(str, range(99))), tmin=-0.1)
    assert repr(many).startswith("<Recording in µV: 7 trials from -0.1 s, 50 samples")
    assert len(repr(many)) < 200
