"""MATLAB's cells and structures, in both of its file formats."""

import h5py
import hdf5storage
import numpy as np
import pymatreader
import pytest
import scipy.io

import fasteeg
from fasteeg.io.finding import archives
from fasteeg.io.formats.arrays.blocks import Block, runs_stream
from fasteeg.io.stream import ReadOptions
from tests.io.exports import SIX, eeg, pulses, reading

TRIALS = eeg(6, 200).reshape(4, 50, 6).transpose(0, 2, 1)
TIME = np.arange(50) / 100 - 0.1


def cell(*items):
    array = np.empty(len(items), object)
    for i, item in enumerate(items):
        array[i] = item
    return array


def records(rows, *fields):
    return np.array(rows, [(name, object) for name in fields])


@pytest.fixture(params=["v5", "v7.3"])
def save(request, tmp_path):
    def save(**variables):
        path = tmp_path / "x.mat"
        path.unlink(missing_ok=True)
        if request.param == "v5":
            scipy.io.savemat(path, variables, do_compression=True)
        else:
            hdf5storage.savemat(str(path), variables, store_python_metadata=False)
        return path

    return save


def fieldtrip(trials, **more):
    times = cell(*(TIME[: trial.shape[1]] for trial in trials))
    labels = cell(*SIX[: len(trials[0])])
    spans = np.arange(2.0 * len(trials)).reshape(-1, 2)
    return {"trial": cell(*trials), "time": times, "label": labels, "sampleinfo": spans} | more


@pytest.mark.parametrize("variable", [None, "data", "data.trial"])
def test_fieldtrip_trials(save, variable):
    codes = np.array([[7.0, 0.31], [7, 0.42], [9, 0.53], [7, 0.64]])
    path = save(data=fieldtrip(TRIALS, fsample=100.0, trialinfo=codes, hdr={"Fs": 1000.0}))
    stream = reading(path, variable=variable)
    np.testing.assert_array_equal(stream.data, TRIALS)
    assert (stream.ch_names, stream.sfreq, stream.tmin) == (SIX, 100, -0.1)
    assert stream.onsets == {"7": [0, 1, 3], "9": [2]}


def test_fieldtrip_with_one_trial_or_one_channel(save):
    np.testing.assert_array_equal(reading(save(d=fieldtrip(TRIALS[:1]))).data, TRIALS[0])
    stream = reading(save(d=fieldtrip(TRIALS[:, :1])))
    np.testing.assert_array_equal(stream.data, TRIALS[:, :1])
    assert stream.sfreq == 100


def test_fieldtrip_trials_of_unequal_length_are_joined(save):
    pieces = [TRIALS[0], TRIALS[1, :, :30], TRIALS[2]]
    stream = reading(save(d=fieldtrip(pieces, trialinfo=np.array([1.0, 2, 1]))))
    np.testing.assert_array_equal(stream.data, np.hstack(pieces))
    assert (stream.joins, stream.onsets) == ([50, 80], {"1": [10, 90], "2": [60]})


def test_runs_are_read_a_stretch_at_a_time():
    stream = runs_stream([Block.of(trial, 1) for trial in TRIALS], [], ReadOptions())
    for start, stop in [(0, 50), (50, 100), (49, 151), (60, 70), (199, 200), (50, 50)]:
        np.testing.assert_array_equal(stream.read(start, stop), np.hstack(TRIALS)[:, start:stop])


def test_fieldtrip_types_and_units_follow_the_labels(save):
    header = {"label": cell("x", *SIX), "chanunit": cell(*["mV"] * 7)}
    header["chantype"] = cell("eeg", "eog", *["eeg"] * 5)
    stream = reading(save(d=fieldtrip(TRIALS, hdr=header)))
    np.testing.assert_allclose(stream.data, 1e3 * TRIALS[:, 1:])
    assert stream.left_out == {"Fp1": "its type is EOG"}


@pytest.mark.parametrize("name", ["fieldtrip_epoched_v7.mat", "fieldtrip_raw_v73.mat"])
def test_real_fieldtrip_files(data_dir, name):
    stream = reading(data_dir / "formats" / name)
    stored = pymatreader.read_mat(data_dir / "formats" / name)["data"]
    picks = [stored["label"].index(name) for name in stream.ch_names]
    np.testing.assert_array_equal(stream.data, np.array(stored["trial"])[..., picks, :])
    assert (stream.sfreq, list(stream.left_out), stream.notes) == (400, ["HEOG"], "")


def eeglab(data, **more):
    sites = records([(name,) for name in SIX[: len(data)]], "labels")
    sizes = {"nbchan": float(len(data)), "pnts": float(data.shape[1])}
    return {"data": data, "srate": 100.0, "chanlocs": sites} | sizes | more


def test_eeglab_events_and_boundaries(save):
    events = records([("go", 11.0), ("boundary", 20.5), (3.0, 31.0)], "type", "latency")
    stream = reading(save(EEG=eeglab(TRIALS[0], event=events)))
    np.testing.assert_array_equal(stream.data, TRIALS[0])
    assert (stream.ch_names, stream.joins, stream.onsets) == (SIX, [20], {"go": [10], "3": [30]})


@pytest.mark.parametrize("n_channels", [1, 6])
def test_eeglab_trials_are_named_by_the_event_at_time_zero(save, n_channels):
    rows = [(kind, 50.0 * i + at) for i in range(4) for kind, at in (("ab"[i % 2], 11), ("rt", 40))]
    trials = TRIALS[:, :n_channels]
    study = eeglab(trials.transpose(1, 2, 0), xmin=-0.1, event=records(rows, "type", "latency"))
    stream = reading(save(EEG=study))
    np.testing.assert_array_equal(stream.data, trials)
    assert (stream.tmin, stream.onsets) == (-0.1, {"a": [0, 2], "b": [1, 3]})


def test_a_cell_of_runs_is_joined_or_read_one_by_one(save):
    marks = {"trial": np.array([1, 21]), "y": np.array([2, 1]), "classes": cell("left", "right")}
    path = save(data=cell(*({"X": run.T, "fs": 250.0} | marks for run in TRIALS[:2])))
    stream = reading(path)
    np.testing.assert_array_equal(stream.data, np.hstack(TRIALS[:2]))
    assert (stream.sfreq, stream.joins) == (250, [50])
    assert stream.onsets == {"right": [0, 50], "left": [20, 70]}
    stream = reading(path, variable="data{2}.X")
    np.testing.assert_array_equal(stream.data, TRIALS[1])
    assert stream.onsets == {"right": [0], "left": [20]}


def test_a_plain_cell_is_trials_or_must_be_chosen_from(save):
    np.testing.assert_array_equal(reading(save(c=cell(*TRIALS))).data, TRIALS)
    path = save(c=cell(TRIALS[0], TRIALS[1, :, :30]))
    with pytest.raises(fasteeg.InputError, match=r"--variable c\{1\} for the first"):
        reading(path)
    assert reading(path, variable="c{2}").data.shape == (6, 30)
    assert reading(path, variable="c").joins == [50]


def test_time_may_be_the_first_of_three_axes(save):
    np.testing.assert_array_equal(reading(save(x=TRIALS.T), time_axis=0).data, TRIALS)


def test_the_rate_beside_the_signal_wins(save):
    path = save(motion={"x": TRIALS[0], "fs": 50.0}, scalp={"x": TRIALS[1], "fs": 500.0})
    assert reading(path, variable="scalp.x").sfreq == 500


def test_a_unit_beside_the_signal_is_used(save):
    np.testing.assert_allclose(reading(save(x=TRIALS[0], units="mV")).data, 1e3 * TRIALS[0])


def test_electrode_names_show_the_axes(save):
    assert reading(save(v=TRIALS[0, :, :4], channels=cell(*SIX))).data.shape == (6, 4)


def test_the_limit_on_unpacked_size_holds(save, monkeypatch):
    path = save(x=np.zeros((3, 100_000)))
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED_BYTES", 10_000)
    monkeypatch.setattr(archives, "MOST_RATIO", 2)
    with pytest.raises(fasteeg.InputError, match="past the limit"):
        reading(path)


def test_a_cell_that_holds_itself_is_refused(tmp_path):
    hdf5storage.savemat(str(tmp_path / "x.mat"), {"n": 1.0})
    with h5py.File(tmp_path / "x.mat", "r+") as file:
        loop = file.create_dataset("c", (1, 1), h5py.ref_dtype)
        loop[0, 0] = loop.ref
    with pytest.raises(fasteeg.InputError, match="no array of numbers"):
        reading(tmp_path / "x.mat")


def test_gaps_come_back_from_our_own_npz(tmp_path):
    fields = {"data": TRIALS[0], "ch_names": SIX, "sfreq": 100, "tmin": 0, "first_sample": 7}
    fields |= {"event_names": [], "event_onsets": [], "fasteeg_format": 1}
    np.savez(
        tmp_path / "x.npz", gap_spans=[[3, 9]], gap_kinds=["bad"], gap_labels=["blink"], **fields
    )
    stream = reading(tmp_path / "x.npz")
    assert (stream.gaps, stream.first_sample) == ([(3, 9, "bad", "blink")], 7)


@pytest.mark.parametrize(("name", "is_guess"), [("trig", False), ("Flashing", True)])
def test_a_vector_of_codes_beside_the_signal_gives_events(save, name, is_guess):
    stream = reading(save(data=eeg(6), other=eeg(1), **{name: pulses(-1)}), channels=["all"])
    np.testing.assert_array_equal(stream.data, eeg(6).T)
    assert (stream.onsets, name in stream.notes) == ({"-1": [200, 400]}, is_guess)
    assert stream.left_out["other"] == "is another variable"


def test_a_guessed_variable_and_unused_markers_are_named(save):
    stream = reading(save(cnt=eeg(6), mrk={"pos": np.array([9.0, 99]), "y": np.array([1.0, 2])}))
    np.testing.assert_array_equal(stream.data, eeg(6).T)
    assert "took the largest array, cnt" in stream.notes
    assert "mrk.pos, mrk.y gives no events" in stream.notes


@pytest.mark.parametrize("suffix", ["mat", "dat"])
@pytest.mark.parametrize(
    ("scale", "gain", "zero", "notes"),
    [
        ("2.5(7)/uV 16 0", 2.5, 7, ""),
        ("1000/mV 16 -3", 1, -3, ""),
        ("0 12 0", 0.2, 0, ""),
        ("17.98(238)/nu 16 0", 17.98, 238, "unknown unit 'nu'"),
    ],
)
def test_a_wfdb_header_scales_and_names_the_samples(tmp_path, suffix, scale, gain, zero, notes):
    counts, path = np.rint(eeg(3).T).astype("<i2"), tmp_path / f"x.{suffix}"
    counts[0, 9] = -32768
    if suffix == "mat":
        scipy.io.savemat(path, {"val": counts}, format="4")
        assert "converter's counts" in reading(path).notes
    else:
        counts.T.tofile(path)
    form = "16+24" if suffix == "mat" else "16"
    signals = (f"{path.name} {form} {scale} 0 0 0 {name}" for name in ("EEG C3", "C4", "ECG"))
    (tmp_path / "x.hea").write_text("\n".join(["# by hand", "x 3 256/1000 600", *signals]))
    stream = reading(tmp_path / "x.hea")
    expected = np.where(counts == -32768, np.nan, (counts - float(zero)) / gain)
    np.testing.assert_allclose(stream.data, expected[:2])
    np.testing.assert_allclose(reading(path, unit="uV").data, expected[:2])
    assert (stream.ch_names, stream.sfreq) == (["EEG C3", "C4"], 256)
    assert (notes in stream.notes) if notes else not stream.notes
