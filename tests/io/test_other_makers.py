"""The formats that MNE reads for us, each with what it needs on top."""

import os
import shutil
import struct
import sys
import threading

import mne
import numpy as np
import pytest

import fasteeg
from fasteeg._core.errors import MissingExtraError
from fasteeg.io.finding.sources import find
from fasteeg.io.log_capture import held_back_output
from tests.io.recorders import events_of, gaps_of, noise, pulses, stream_of

DATA = noise(3, 1000)
NAMES = ["Fz", "Cz", "Pz"]
REAL = {
    "scan41_short.cnt": ((125, 3070), 400, {"7": 3, "109": 2, "0": 1}),
    "testdata.nedf": ((32, 32538), 500, {"1": 4}),
    "test_bdf_stim_channel Curry 8.cdt": ((3, 5000), 500, {"1": 7, "2": 1, "4": 1, "50000": 9}),
    "test_egi_multiepoch_paused.mff": (
        (257, 4524),
        250,
        {"SESS": 1, "CELL": 5, "bgin": 5, "FIX+": 4, "AM40": 4, "ITI+": 4},
    ),
}


def raw_of(*extra, marks=(), data=DATA):
    """`extra` holds (name, type, samples)."""
    names, kinds, rows = zip(*extra, strict=True) if extra else ((), (), ())
    info = mne.create_info([*NAMES, *names], 100, ["eeg"] * 3 + list(kinds))
    raw = mne.io.RawArray(np.vstack([data * 1e-6, *rows]), info, verbose="error")
    for mark in marks:
        raw.annotations.append(*mark)
    return raw


def saved(raw, path):
    (raw.save if path.suffix == ".fif" else raw.export)(path, verbose="error")
    return path


@pytest.mark.filterwarnings("ignore:left out channel LEFT_EAR", "ignore:.*not parse meas date")
@pytest.mark.parametrize("name", REAL)
def test_real_files_equal_mnes_and_print_nothing(data_dir, capfd, name):
    recording = fasteeg.read(path := data_dir / "formats" / name)
    assert capfd.readouterr().out == ""
    counts = {event: len(onsets) for event, onsets in recording.events.items()}
    assert (recording.data.shape, recording.sfreq, counts) == REAL[name]
    if name.endswith(".cnt"):
        raw = mne.io.read_raw_cnt(path, data_format="int16", verbose="error")
    else:
        raw = mne.io.read_raw(path, verbose="error")
    np.testing.assert_allclose(recording.data, raw.get_data(recording.ch_names) * 1e6)


def test_the_pauses_of_a_real_mff_cover_all_its_padding(data_dir, tmp_path):
    name = "test_egi_multiepoch_paused.mff"
    recording = fasteeg.read(shutil.make_archive(tmp_path / "x", "zip", data_dir / "formats", name))
    assert {gap.kind for gap in recording.gaps} == {"missing"}
    missing = [sample for gap in recording.gaps for sample in range(gap.start, gap.stop)]
    assert missing == np.flatnonzero(~recording.data.any(axis=0)).tolist()


def test_a_folder_counts_each_real_recording_once(data_dir):
    found = find([data_dir / "formats"])
    assert (len(found.sources), found.skipped) == (9, [])


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("stated", [0, 1000])
def test_the_width_of_neuroscans_samples_is_found(tmp_path, width, stated):
    header, samples = bytearray(900 + 75 * 3), DATA.T.astype(f"<i{width}").tobytes()
    struct.pack_into("<H4xH", header, 370, 3, 100)
    struct.pack_into("<i18xi4xi", header, 864, stated, len(header) + len(samples), 1)
    for i, name in enumerate(NAMES):
        struct.pack_into("<10s9x2f32xf8xf", header, 900 + 75 * i, name.encode(), i, i * i, 204.8, 1)
    (tmp_path / "x.cnt").write_bytes(header + samples + struct.pack("<Bii", 2, 0, 0))
    np.testing.assert_allclose(fasteeg.read(tmp_path / "x.cnt").data, DATA, rtol=1e-6)


@pytest.mark.parametrize("name", ["x.egi", "x.raw"])
def test_egi_events_come_once_however_long(tmp_path, name):
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 9, 0, 0, 0, 100, 3, 1, 0, 0, 1000, 2)
    flags = pulses(1000, {100: 1, 400: 1}), pulses(1000, {200: 1})
    samples = np.vstack([DATA, *flags]).T.astype(">f4").tobytes()
    (tmp_path / name).write_bytes(header + b"stimresp" + samples)
    assert events_of(tmp_path / name) == {"stim": [100, 400], "resp": [200]}


def test_nicolet_opens_by_its_header_and_other_data_files_as_text(tmp_path):
    (tmp_path / "x.data").write_bytes(DATA.T.astype("<i2").tobytes())
    lines = ["start_ts=2020-01-01 09:00:00.000", "num_samples=1000", "sample_freq=100"]
    lines += ["conversion_factor=1", "num_channels=3", "elec_names=[Fz,Cz,Pz]"]
    (tmp_path / "x.head").write_text("\n".join([*lines, ""]))
    np.testing.assert_allclose(fasteeg.read(tmp_path).data, DATA, rtol=1e-6)
    np.savetxt(tmp_path / "y.data", DATA.T)
    np.testing.assert_array_equal(fasteeg.read(tmp_path / "y.data", sfreq=100).data, DATA)


def test_an_absent_reader_names_the_extra(data_dir, monkeypatch):
    monkeypatch.setitem(sys.modules, "defusedxml", None)
    with pytest.raises(MissingExtraError, match=r"NEDF needs defusedxml.*\[mne\]"):
        fasteeg.read(data_dir / "formats" / "testdata.nedf")


def test_only_the_reading_thread_is_muted(capsys):
    with held_back_output():
        print("chatter")
        thread = threading.Thread(target=print, args=["table"])
        thread.start()
        thread.join()
    assert capsys.readouterr().out == "table\n"


def test_a_new_segment_is_a_join(tmp_path):
    path = saved(raw_of(marks=[(1, 0, "Stimulus/S  1")]), tmp_path / "x.vhdr")
    with (tmp_path / "x.vmrk").open("a") as marks:
        marks.write("Mk3=New Segment,,401,1,0\nMk4=Bad Interval,Userdefined,601,50,0\n")
    recording = fasteeg.read(path)
    assert gaps_of(recording) == [(400, 400, "join"), (600, 650, "bad")]
    assert events_of(recording) == {"Stimulus/S  1": [100]}


def test_brainvision_markers_keep_mnes_codes(tmp_path):
    marks = [(1, 0, "Stimulus/S 12"), (2, 0, "Response/R  3")]
    path = saved(raw_of(marks=marks), tmp_path / "x.vhdr")
    _, codes = mne.events_from_annotations(mne.io.read_raw(path, verbose="error"), verbose="error")
    with stream_of(path) as stream:
        assert stream.event_codes(list(stream.events())) == codes


@pytest.mark.parametrize("label", ["boundary", "-99"])
def test_an_eeglab_boundary_lies_between_two_samples(tmp_path, label):
    marks = [(2.005, 3, label), (3.015, 0, label), (4, 0, "boundary_crossed")]
    recording = fasteeg.read(saved(raw_of(marks=marks), tmp_path / "x.set"))
    assert gaps_of(recording) == [(201, 201, "join"), (302, 302, "join")]
    assert events_of(recording) == {"boundary_crossed": [400]}


@pytest.mark.parametrize(
    ("channels", "marks", "expected"),
    [
        ({"A": {100: 1}, "B": {200: 1}}, [], {"A/1": [100], "B/1": [200]}),
        ({"A": {100: 1}, "B": {200: 2}}, [], {"1": [100], "2": [200]}),
        ({"STI 001": {100: 5}, "STI 014": {100: 1, 200: 2}}, [], {"1": [100], "2": [200]}),
        ({"A": {100: 1, 200: 2}}, [(1, 0, "left")], {"left": [100], "2": [200]}),
        ({"A": {100: 1, 200: 2}}, [(1, 0, "s"), (2, 0, "s")], {"s/1": [100], "s/2": [200]}),
        ({"A": {100: 1, 200: 1}}, [(1, 0, "1"), (5, 0, "1")], {"1": [100, 200, 500]}),
    ],
)
def test_triggers_and_annotations_give_each_event_once(tmp_path, channels, marks, expected):
    extra = [(name, "stim", pulses(1000, codes)) for name, codes in channels.items()]
    assert events_of(saved(raw_of(*extra, marks=marks), tmp_path / "x_raw.fif")) == expected


def test_pending_projectors_are_applied(tmp_path):
    raw = raw_of().set_eeg_reference(projection=True, verbose="error")
    recording = fasteeg.read(saved(raw, tmp_path / "x_raw.fif"), channels="Cz")
    np.testing.assert_allclose(recording.data[0], DATA[1] - DATA.mean(axis=0), atol=1e-5)


def test_a_projector_does_not_spread_missing_samples(tmp_path):
    info = raw_of().set_eeg_reference(projection=True, verbose="error").info
    data = noise(2, 3, 50) * 1e-6
    data[0, 0] = np.nan
    epochs = mne.EpochsArray(data, info, proj=False, verbose="error")
    with pytest.warns(fasteeg.InputWarning, match="is not applied"):
        recording = fasteeg.read(saved(epochs, tmp_path / "x-epo.fif"))
    np.testing.assert_allclose(recording.data, data * 1e6, atol=1e-5)


@pytest.mark.parametrize(
    "names", [("run.fif", "run-1.fif", "run-2.fif"), ("a_split-01_eeg.fif", "a_split-02_eeg.fif")]
)
def test_files_named_like_splits_are_recordings_of_their_own(tmp_path, names):
    for level, name in enumerate(names):
        saved(raw_of(data=np.full((3, 100), level)), tmp_path / name)
    assert len(find([tmp_path]).sources) == len(names)
    levels = [fasteeg.read(tmp_path / name).data.mean() for name in names]
    np.testing.assert_allclose(levels, range(len(names)), atol=1e-6)


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_any_part_of_a_split_fif_opens_the_whole(tmp_path, naming):
    (tmp_path / "in").mkdir()
    parts = raw_of(data=noise(3, 200_000)).save(
        tmp_path / "in" / "x_eeg.fif", split_size="2MB", split_naming=naming, verbose="error"
    )
    assert len(parts) == 3
    for path in (parts[-1], shutil.make_archive(tmp_path / "x", "zip", tmp_path / "in")):
        assert fasteeg.read(path).data.shape == (3, 200_000)


def test_a_renamed_header_keeps_its_parts(tmp_path):
    (tmp_path / "in").mkdir()
    saved(raw_of(), tmp_path / "in" / "old.vhdr").rename(tmp_path / "in" / "new.vhdr")
    for path in (tmp_path / "in", shutil.make_archive(tmp_path / "x", "zip", tmp_path / "in")):
        np.testing.assert_allclose(fasteeg.read(path).data, DATA, atol=1e-4)


@pytest.mark.parametrize(
    ("main", "part"),
    [
        ("x.vhdr", "x.eeg"),
        ("x.vhdr", "x.vmrk"),
        ("x.set", "x.fdt"),
        ("x.set", "renamed.fdt"),
        ("x.cdt", "x.cdt.cef"),
        ("X.EEG", "X.LOG"),
        ("x.mff/info.xml", "x.mff/signal1.bin"),
        ("x.csv", "x_events.tsv"),
    ],
)
def test_the_stamp_follows_every_file_of_a_recording(tmp_path, main, part):
    (tmp_path / main).parent.mkdir(exist_ok=True)
    for name in (main, part):
        (tmp_path / name).write_text("1")
    (before,) = find([tmp_path]).sources
    assert find([tmp_path]).sources == [before]
    os.utime(tmp_path / part, (1, 1))
    assert find([tmp_path]).sources[0].stamp != before.stamp
