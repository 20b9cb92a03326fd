import json

import mne
import numpy as np
import pytest

import fasteeg
from fasteeg.studies import artefacts
from tests.processes import ROOT, python
from tests.trials import heads
from tests.trials.heads import SFREQ, Head, repair_noting

NAMES = [*(f"E{number}" for number in range(1, 16)), "=1+1"]
ONSETS = 300 + 150 * np.arange(48)


@pytest.fixture
def save(tmp_path):
    """A simulated minute with blinks, and an event every 150 samples."""

    def save(name="in_raw.fif", marks=(), spoil=lambda x: None, seed=0):
        head = Head(seed=seed)
        x = head.recording(60) + head.blinks(60 * SFREQ, 360 + 607 * np.arange(11))
        spoil(x)
        info = mne.create_info([*NAMES, "STI"], SFREQ, ["eeg"] * 16 + ["stim"])
        raw = mne.io.RawArray(np.vstack([x * 1e-6, 0 * x[0]]), info, verbose="error")
        raw.annotations.append(ONSETS / SFREQ, 0, ["go", "stop"] * 24)
        for mark in marks:
            raw.annotations.append(*mark)
        (tmp_path / name).parent.mkdir(exist_ok=True)
        raw.save(tmp_path / name, fmt="double", verbose="error")
        return fasteeg.read(tmp_path / name)

    return save


def only(folder, pattern):
    (path,) = folder.glob(pattern)
    return path


def test_epochs_equal_the_function_and_are_accounted_for(run, save, table, tmp_path):
    def wreck(x):
        x[:, ONSETS[7] : ONSETS[7] + SFREQ] += np.random.default_rng(0).normal(0, 400, (16, SFREQ))

    recording = save(marks=[(ONSETS[3] / SFREQ, 0.1, "BAD_cough")], spoil=wreck)
    result = run("repair in_raw.fif --event go --event stop -o out --workers 1")
    assert "beyond repair" in result.stderr
    assert "the eyes were not sought: no channel has a 10-20 name" in result.stderr
    cut = np.delete(np.arange(48), 3)
    epochs = fasteeg.epoch(fasteeg.bandpass(recording.data, SFREQ), ONSETS[cut], SFREQ)
    expected, details, _ = repair_noting(epochs)  # which knows no events

    out = tmp_path / "out"
    saved, rows = (
        mne.read_epochs(only(out, "*-epo.fif"), verbose="error"),
        table(only(out, "*_trials.csv")),
    )
    np.testing.assert_allclose(saved.get_data() * 1e6, expected[details.usable], atol=1e-6)
    assert (saved.drop_log[3], saved.drop_log[7]) == (("bad_segment",), ("beyond_repair",))
    assert [row["status"] for row in rows] == np.insert(details.status, 3, "bad_segment").tolist()
    blinked = rows[0]
    assert (blinked["patterns"], blinked["most_changed_channel"]) == ("1", "E1")
    assert float(blinked["largest_change_uv"]) == pytest.approx(details.change[0].max(), abs=0.01)
    pattern = table(only(out, "*_patterns.csv"))[0]
    assert (pattern["E1"], list(pattern)[-1]) == ("1.0", "'=1+1")
    assert "data:image/png" in (out / "report.html").read_text("utf-8")


@pytest.mark.parametrize("format", ["fif", "npz", "csv"])
def test_a_recording_is_repaired_whole_and_unfiltered(run, save, table, tmp_path, format):
    recording = save(marks=[(20, 1, "BAD_ACQ_SKIP"), (40, 0, "BAD boundary")])
    plot = "--plot" if format == "npz" else "--no-plot"
    run(f"repair in_raw.fif -o out --format {format} {plot} --workers 1")
    expected, details, _ = repair_noting(recording)
    path = only(tmp_path / "out", f"*_repaired*.{format}")
    found = (
        np.loadtxt(path, delimiter=",", skiprows=1).T[1:]
        if format == "csv"
        else fasteeg.read(path).data
    )
    np.testing.assert_allclose(found, expected.data, atol=0 if format == "npz" else 1e-4)
    rows = table(only(tmp_path / "out", "*_windows.csv"))
    assert [row["status"] for row in rows] == details.status.tolist()
    assert [float(row["start_s"]) * SFREQ for row in rows] == details.spans[:, 0].tolist()
    assert json.loads((tmp_path / "out/fasteeg-repair.json").read_text())["options"]["low"] == 0


def test_a_recording_is_filtered_on_request_and_triggers_pass(run, save, tmp_path):
    recording = save(marks=[(20, 1, "BAD_ACQ_SKIP")])
    run("repair in_raw.fif -o out --format npz --no-plot --low 2 --channels all --workers 1")
    found = np.load(only(tmp_path / "out", "*.npz"))["data"]
    expected = repair_noting(fasteeg.bandpass(recording, low=2, high=None))[0]
    np.testing.assert_allclose(found[:16], expected.data, atol=1e-6)
    assert not found[16].any()


def test_saved_epochs_and_a_bad_file_in_one_batch(run, save, tmp_path):
    save("in/a_raw.fif")
    head = Head()
    spoiled = head.spoil(head.epochs(30))[0]
    np.save(tmp_path / "in/b.npy", spoiled)
    np.save(tmp_path / "in/c.npy", spoiled[0, 0])
    result = run("repair in --sfreq 128 -o out --format npz --no-plot --workers 1", status=1)
    assert "two channels or more" in result.stderr
    assert "2 of 3 files done" in result.stderr
    np.testing.assert_array_equal(
        fasteeg.read(tmp_path / "out/b_repaired.npz").data, fasteeg.repair(spoiled, SFREQ)
    )


def test_files_of_one_subject_are_learnt_together(run, save, tmp_path):
    recordings = [save(f"in/{name}_raw.fif", seed=seed) for seed, name in enumerate("ab")]
    (tmp_path / "who.csv").write_text("file,subject\na_raw.fif,1\nb_raw.fif,1\n")
    run("repair in --event go --metadata who.csv -o out --format npz --no-plot --workers 1")
    epochs = [
        fasteeg.epoch(fasteeg.bandpass(r.data, SFREQ), ONSETS[::2], SFREQ) for r in recordings
    ]
    found = [np.load(path)["data"] for path in sorted((tmp_path / "out").glob("*.npz"))]
    np.testing.assert_allclose(np.vstack(found), repair_noting(np.vstack(epochs))[0], atol=1e-6)


@pytest.mark.parametrize("event", ["", "--event go --low 0 --high 0"])
def test_only_the_eyes_are_removed_on_request(run, tmp_path, event):
    head = Head(names=heads.NAMES)
    x = head.recording(60) + 0.3 * head.blinks(60 * SFREQ, 360 + 607 * np.arange(11))
    x[9, 1250:1260], x[14, 1500:1700] = 400, 0
    raw = mne.io.RawArray(x * 1e-6, mne.create_info(heads.NAMES, SFREQ, "eeg"), verbose="error")
    raw.annotations.append(ONSETS / SFREQ, 0, "go")
    raw.save(tmp_path / "in_raw.fif", fmt="double", verbose="error")
    run(f"repair in_raw.fif {event} --only eyes -o out --format npz --no-plot --workers 1")
    x = fasteeg.epoch(x, ONSETS, SFREQ) if event else x
    found = np.load(only(tmp_path / "out", "*.npz"))["data"]
    expected = repair_noting(x, ch_names=heads.NAMES, only="eyes")[0]
    np.testing.assert_allclose(found, expected, atol=1e-6)
    assert found.max() > 380
    assert np.abs(found - x).max() > 50


def test_saved_epochs_keep_their_baseline(run, tmp_path):
    head, info = Head(), mne.create_info(NAMES, SFREQ, "eeg")
    volts = head.spoil(head.epochs())[0] * 1e-6
    epochs = mne.EpochsArray(volts, info, tmin=-0.25, baseline=(None, 0), verbose="error")
    epochs.save(tmp_path / "in-epo.fif", verbose="error")
    run("repair in-epo.fif -o out --format npz --no-plot --workers 1")
    found = np.load(only(tmp_path / "out", "*.npz"))["data"]
    assert np.abs(found - epochs.get_data() * 1e6).max() > 100
    assert np.abs(found[..., epochs.times <= 0].mean(axis=2)).max() < 1e-3


def test_a_file_without_names_can_be_given_them(run, tmp_path):
    head = Head(names=heads.NAMES)
    x = head.recording(60) + 0.2 * head.blinks(60 * SFREQ, 360 + 607 * np.arange(11))
    np.save(tmp_path / "x.npy", x)
    command = "repair x.npy --sfreq 128 --format npz --no-plot --workers 1"
    assert "warning" not in run(f"{command} -o out --ch-names {','.join(heads.NAMES)}").stderr
    expected = fasteeg.repair(x, SFREQ, ch_names=heads.NAMES)
    np.testing.assert_array_equal(np.load(tmp_path / "out/x_repaired.npz")["data"], expected)
    assert "2 names for 19" in run(f"{command} -o few --ch-names Fp1,Fp2", status=1).stderr


def test_impute_says_in_its_report_that_it_borrows_within_events(run, save, tmp_path):
    save()
    assert "random labels" in run("impute in_raw.fif -o out --workers 1").stderr
    assert "--group-by file" in (tmp_path / "out/report.html").read_text("utf-8")
    said = run("impute in_raw.fif -o safe --group-by file --no-plot --workers 1").stderr
    assert "random labels" not in said


def test_an_epoch_s_bounds_need_an_event(run, save):
    save()
    assert "--event" in run("repair in_raw.fif --tmax 2 -o out", status=2).stderr


@pytest.mark.parametrize("has_ica", [True, False])
def test_the_study_compares_the_remedies(run, tmp_path, table, monkeypatch, has_ica):
    np.save(tmp_path / "x.npy", Head(8).epochs(20))
    monkeypatch.setattr(artefacts, "can_run_ica", lambda: has_ica)
    run("study imputation x.npy --sfreq 128 --masks 2 -o out --workers 1")
    left = {
        (r["artefact"], r["method"]): float(r["nrmse_spoiled"]) for r in table("out/artefacts.csv")
    }
    assert len(left) == 6 * (4 + has_ica)
    both = {method: error for (kind, method), error in left.items() if kind == "blinks and pops"}
    assert (min(both, key=both.get), max(both, key=both.get)) == ("repair", "nothing")
    if has_ica:
        assert left["blinks", "ICA"] < left["blinks", "regression"]
    assert ("ICA is left out" in (tmp_path / "out/report.html").read_text("utf-8")) != has_ica


def test_the_example_draws_real_blinks(eeglab_path, tmp_path):
    said = python(ROOT / "examples/draw_blinks.py", tmp_path / "blinks.png", eeglab_path).split()
    assert int(said[-2]) < 90 < 250 < int(said[-4])
    assert (tmp_path / "blinks.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("value", [0, 0.02])
def test_a_flat_reference_costs_the_impute_command_no_trial(run, save, table, tmp_path, value):
    save(spoil=lambda x: x[5].fill(value))
    run("impute in_raw.fif --event go -o out --format npz --no-plot --workers 1")
    statuses = {row["status"] for row in table(only(tmp_path / "out", "*_trials.csv"))}
    assert "complete" in statuses
    assert "no_donor" not in statuses
    assert np.abs(np.load(only(tmp_path / "out", "*.npz"))["data"][:, 5]).max() <= value
