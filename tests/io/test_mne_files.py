import shutil

import edfio
import mne
import numpy as np
import pytest

import fasteeg

DATA = np.random.default_rng(0).normal(0, 30, (3, 1280))
NAMES = ["Fz", "Cz", "Pz"]


@pytest.fixture
def raw():
    info = mne.create_info([*NAMES, "EOG1"], 128, ["eeg"] * 3 + ["eog"])
    held = mne.io.RawArray(np.vstack([DATA, DATA[:1]]) * 1e-6, info, verbose="error")
    return held.set_annotations(mne.Annotations([1, 2.5], 0, "Stimulus/S  1"))


def export(raw, path):
    if ".fif" in path.name:
        raw.save(path, verbose="error")
    else:
        raw.export(path, verbose="error")
    return path


def events_of(recording):
    return {name: onsets.tolist() for name, onsets in recording.events.items()}


@pytest.mark.parametrize("name", ["x.edf", "x.bdf", "x.vhdr", "x.set", "x.fif", "x.fif.gz"])
@pytest.mark.parametrize("packed", [False, True])
def test_each_format_gives_eeg_in_microvolts_with_its_events(raw, tmp_path, name, packed):
    (tmp_path / "in").mkdir()
    export(raw, tmp_path / "in" / name)
    path = (
        shutil.make_archive(tmp_path / "x", "zip", tmp_path / "in") if packed else tmp_path / "in"
    )
    recording = fasteeg.read(path)
    np.testing.assert_allclose(recording.data, DATA, atol=0.01)
    assert (recording.ch_names, recording.sfreq) == (NAMES, 128)
    assert events_of(recording) == {"Stimulus/S  1": [128, 320]}


@pytest.mark.parametrize(
    ("name", "part"),
    [("x.edf", "x.edf"), ("x.vhdr", "x.eeg"), ("x.set", "x.set"), ("x.fif", "x.fif")],
)
def test_a_truncated_file_is_refused(raw, tmp_path, name, part):
    path = export(raw, tmp_path / name)
    (tmp_path / part).write_bytes((tmp_path / part).read_bytes()[:-3001])
    with pytest.raises(fasteeg.InputError, match=r"cut short|cannot be read"):
        fasteeg.read(path)


def test_any_part_of_a_recording_opens_it(raw, tmp_path):
    export(raw, tmp_path / "x.vhdr")
    assert fasteeg.read(tmp_path / "x.eeg").ch_names == NAMES


def test_a_split_fif_counts_once(tmp_path, rng):
    data = rng.normal(size=(4, 200_000))
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(4, 1000, "eeg"), verbose="error")
    assert len(raw.save(tmp_path / "x_raw.fif", split_size="2MB", verbose="error")) > 1
    np.testing.assert_allclose(fasteeg.read(tmp_path).data, data, atol=1e-5)


def edf(path, *signals):
    edfio.Edf(
        [
            edfio.EdfSignal(x, rate, label=label, physical_dimension=unit)
            for label, unit, x, rate in signals
        ]
    ).write(path)
    return path


@pytest.mark.parametrize(
    ("unit", "size"),
    [("uV", 1), ("mV", 1e3), ("V", 1e6), ("UV", 1), ("uv", 1), ("mv", 1e3), ("nV", 1e-3)],
)
def test_edf_units_become_microvolts(tmp_path, unit, size):
    path = edf(
        tmp_path / "x.EDF", ("EEG Fpz-Ref", unit, DATA[0] / size, 128), ("Cz", "uV", DATA[1], 128)
    )
    np.testing.assert_allclose(fasteeg.read(path).data, DATA[:2], atol=0.02)


def test_an_edf_with_no_unit_says_what_it_assumes(tmp_path):
    with pytest.warns(fasteeg.InputWarning, match="taken as µV"):
        recording = fasteeg.read(edf(tmp_path / "x.edf", ("Cz", "", DATA[0], 128)))
    np.testing.assert_allclose(recording.data, DATA[:1], atol=0.01)


def test_other_signals_of_an_edf_neither_count_nor_resample_the_eeg(tmp_path):
    path = edf(
        tmp_path / "x.edf",
        ("ECG", "mV", np.repeat(DATA[0], 2), 256),
        ("T3", "uV", DATA[0], 128),
        ("EOG left", "uV", DATA[1], 128),
        ("Oxygen", "%", DATA[2, :10], 1),
    )
    recording = fasteeg.read(path)
    assert (recording.ch_names, recording.sfreq) == (["T3"], 128)
    np.testing.assert_allclose(
        fasteeg.read(path, channels=["EOG left", "T7"]).data, DATA[[1, 0]], atol=0.01
    )
    with pytest.raises(fasteeg.InputError, match="T3 has a lower sampling rate"):
        fasteeg.read(path, channels=["T7", "ECG"])


def test_trigger_channels_give_events_counted_from_the_first_sample(tmp_path):
    trigger = np.zeros((1, 1280))
    trigger[0, 100:103], trigger[0, 500] = 3, 9
    info = mne.create_info([*NAMES, "STI 014"], 128, ["eeg"] * 3 + ["stim"])
    info["bads"] = ["Cz"]
    raw = mne.io.RawArray(np.vstack([DATA * 1e-6, trigger]), info, first_samp=640, verbose="error")
    raw.set_annotations(mne.Annotations([2, 3], [0, 1], ["go", "BAD_move"]))
    with pytest.warns(fasteeg.InputWarning, match="Cz, marked bad"):
        recording = fasteeg.read(export(raw, tmp_path / "x.fif"))
    assert recording.ch_names == ["Fz", "Pz"]
    assert events_of(recording) == {"go": [256], "3": [100], "9": [500]}


@pytest.mark.parametrize("name", ["x-epo.fif", "x.set"])
def test_saved_epochs(raw, tmp_path, name):
    raw.set_annotations(None)
    events = np.array([[128, 0, 1], [320, 0, 2], [600, 0, 1]])
    epochs = mne.Epochs(
        raw, events, {"a": 1, "b": 2}, -0.25, 0.5, None, preload=True, verbose="error"
    )
    recording = fasteeg.read(export(epochs, tmp_path / name))
    np.testing.assert_allclose(recording.data, epochs.get_data()[:, :3] * 1e6, atol=0.01)
    assert (recording.tmin, events_of(recording)) == (-0.25, {"a": [0, 2], "b": [1]})


def test_a_bids_tree_uses_its_sidecars(raw, tmp_path):
    folder = tmp_path / "sub-01" / "eeg"
    for place in (folder, tmp_path / "derivatives" / "sub-01", tmp_path / "sourcedata"):
        place.mkdir(parents=True)
        export(raw, place / "sub-01_task-x_eeg.vhdr")
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "participants.tsv").write_text("participant_id\tage\nsub-01\t30\n")
    (folder / "sub-01_task-x_events.tsv").write_text("onset\tduration\ttrial_type\n0.5\tn/a\tgo\n")
    (folder / "sub-01_task-x_channels.tsv").write_text(
        "name\ttype\tstatus\nFz\tMISC\tgood\nCz\tEEG\tbad\nPz\tEEG\tgood\n"
    )
    for path in (tmp_path, shutil.make_archive(tmp_path.with_suffix(".packed"), "zip", tmp_path)):
        with pytest.warns(fasteeg.InputWarning, match="Cz, marked bad"):
            recording = fasteeg.read(path)
        assert (recording.ch_names, events_of(recording)) == (["Pz"], {"go": [64]})


def test_an_open_quote_in_a_sidecar_loses_no_events(raw, tmp_path):
    export(raw, path := tmp_path / "sub-01_eeg.vhdr")
    table = 'onset\ttrial_type\tnote\n0.5\tgo\t"moved\n{}1.0\tgo\tfine\n'
    (tmp_path / "sub-01_events.tsv").write_text(table.format('a little"\n'))
    assert events_of(fasteeg.read(path)) == {"go": [64, 128]}
    (tmp_path / "sub-01_events.tsv").write_text(table.format(""))
    with pytest.raises(fasteeg.InputError, match="quote before 'moved'"):
        fasteeg.read(path)


def test_the_eeglab_recording(eeglab_path, eeglab_raw):
    recording = fasteeg.read(eeglab_path)
    assert recording.ch_names == eeglab_raw.ch_names
    assert {name: len(onsets) for name, onsets in recording.events.items()} == {
        "square": 80,
        "rt": 74,
    }
    np.testing.assert_allclose(recording.data, eeglab_raw.get_data() * 1e6)
