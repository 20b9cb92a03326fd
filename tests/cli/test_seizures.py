"""fasteeg study seizures and fasteeg detect"""

import csv
import json
import os
import shutil
import sys
import tracemalloc
import unicodedata
import zipfile
from pathlib import Path

import mne
import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from fasteeg._subbands import detector
from fasteeg.cli import _batch
from fasteeg.report.detections import _readable
from fasteeg.simulate import monitoring


def save(name, seizures, montage=(2, 128.0), *, seconds=240, label="sz", marks=(), seed=0):
    planned = [monitoring.Seizure(onset, duration, 3) for onset, duration in seizures]
    data = monitoring.recording(np.random.default_rng(seed), seconds, planned, montage)
    info = mne.create_info(["<b>$x$", "C3", "C4", "Cz", "Pz"][: montage[0]], montage[1], "eeg")
    raw = mne.io.RawArray(data * 1e-6, info, verbose="error")
    for mark in (*((*span, label) for span in seizures if label), *marks):
        raw.annotations.append(*mark)
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    raw.save(name, overwrite=True, verbose="error")


def events(path):
    return list(csv.DictReader(Path(path).read_text().splitlines(), delimiter="\t"))


@pytest.fixture
def marked(run, monkeypatch):
    """Three patients under `in`, with other channel counts and rates; and a small forest."""
    monkeypatch.setattr(detector, "TREES", 20)
    for number, montage in enumerate([(2, 128.0), (5, 200.0), (1, 500.0)]):
        save(f"in/sub-{number}_raw.fif", [(60 + 40 * number, 60)], montage, seed=number)


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(_batch, "will_draw", lambda _: False)


def test_chbmit_is_detected_across_patients(run, data_dir, table, monkeypatch):
    monkeypatch.setattr(detector, "TREES", 15)
    said = run("study seizures -o out", data_dir / "chbmit.zip").stderr
    rows = [row for row in table("out/windows.csv") if float(row["start"]) >= 30]
    assert list(rows[0])[:5] == ["file", "patient", "start", "label", "score"]
    assert len({row["patient"] for row in rows}) == 15
    area = roc_auc_score([int(r["label"]) for r in rows], [float(r["score"]) for r in rows])
    ours, classic = table("out/summary.csv")
    assert float(ours["roc_area"]) == pytest.approx(area)
    assert min(area, float(classic["roc_area"])) >= 0.96
    assert float(ours["sensitivity"]) >= 0.95
    assert "\nThese recordings are too short to give a rate" in said
    assert "a day" not in said
    page = Path("out/report.html").read_text()
    assert page.index("classic features do as well") < page.index("<img") < page.index("<table")
    assert "not a medical device" in page


def test_unseen_sources_raise_few_false_alarms(run, data_dir, no_report, table, monkeypatch):
    monkeypatch.setattr(detector, "TREES", 10)
    archives = [data_dir / f"{name}.zip" for name in ("chbmit", "siena", "background")]
    names = (name for name in zipfile.ZipFile(archives[2]).namelist() if name.endswith(".edf"))
    Path("sets.csv").write_text("file,source\n" + "".join(f"{n},{n[4:6]}\n" for n in names))
    run("study seizures --hold-out source --metadata sets.csv -o out", *archives)
    assert len(table("out/sources.csv")) == 2 * 5
    rows = [row for row in table("out/thresholds.csv") if row["features"] == "sub-band"]
    half = [row for row in rows if float(row["sensitivity"]) >= 0.5][-1]
    assert float(half["false_alarms_per_day"]) <= 5
    default = table("out/summary.csv")[0]
    assert float(default["sensitivity"]) >= 0.9
    assert float(default["false_alarms_per_day"]) <= 35


def test_without_input_the_study_is_simulated(run, table, monkeypatch):
    monkeypatch.setattr(detector, "TREES", 10)
    run("study seizures -o out")
    page = Path("out/report.html").read_text()
    assert page.index("(simulated EEG)") < page.index("is rough") < page.index("false alarms a day")
    assert page.index("Seizures found against false alarms") < page.index("ROC curves")
    assert len({(row["channels"], row["sfreq"]) for row in table("out/recordings.csv")}) == 5
    summary = table("out/summary.csv")[0]
    assert float(summary["roc_area"]) > 0.95
    assert float(summary["false_alarms_per_day"]) < float(summary["per_day_high"])


def test_a_source_s_labels_never_reach_its_scores(run, marked, no_report, table):
    def scores():
        run("study seizures in other --hold-out source -o out")
        rows = table("out/windows.csv")
        return [[r["score"] for r in rows if r["file"].startswith(s)] for s in ("in/", "other/")]

    assert "more sources" in run("study seizures in --hold-out source -o out", status=2).stderr
    save("other/nameless_raw.fif", [(100, 50)], seed=9)
    own, other = scores()
    save("in/sub-0_raw.fif", [(60, 60)], label=None, marks=[(150, 80, "sz")])
    own_now, other_now = scores()
    assert (own_now == own, other_now == other) == (True, False)
    shutil.move("other/nameless_raw.fif", "other/sub-1_raw.fif")
    assert "a patient sub-1" in run("study seizures in other --hold-out source -o out").stderr


def test_a_patient_s_labels_never_reach_their_scores(run, marked, no_report, table):
    def scores(patient):
        rows = table("out/windows.csv")
        return [(row["score"], row["classic_score"]) for row in rows if row["patient"] == patient]

    save("in/sub-0_run-2_raw.fif", [(100, 50)], seed=9)
    run("study seizures in -o out")
    own, other = scores("sub-0"), scores("sub-1")
    save("in/sub-0_run-2_raw.fif", [(100, 50)], seed=9, label=None, marks=[(10, 80, "sz")])
    run("study seizures in -o out")
    assert scores("sub-0") == own
    assert scores("sub-1") != other


def test_patients_come_from_metadata_and_are_never_guessed(run, marked, no_report, table):
    for number in range(3):
        shutil.move(f"in/sub-{number}_raw.fif", f"in/{number}_raw.fif")
    assert "--metadata" in run("study seizures in -o out", status=2).stderr
    for content, message in {
        "file,name\n0_raw.fif,a\n": "'patient'",
        "file,patient\n0_raw.fif,a\n1_raw.fif,b\n": "no patient is known for 2_raw.fif",
        "file,patient\n0_raw.fif,a\n1_raw.fif,a\n2_raw.fif,a\n": "at least two",
    }.items():
        Path("who.csv").write_text(content)
        assert message in run("study seizures in --metadata who.csv -o out", status=2).stderr
    Path("who.csv").write_text("File;Subject\nin/0_raw.fif;=a\n1_raw.fif;b\n2_raw;b\n")
    run("study seizures in --metadata who.csv -o out")
    assert [row["patient"] for row in table("out/recordings.csv")] == ["'=a", "b", "b"]


def test_metadata_cannot_make_two_patients_of_one_subject(run, marked, no_report, table):
    shutil.copy("in/sub-0_raw.fif", "in/sub-0_run-2_raw.fif")
    Path("who.csv").write_text("file,patient\nsub-0_raw.fif,a\n")
    said = run("study seizures in --metadata who.csv -o out", status=2).stderr
    assert "not for sub-0_run-2_raw.fif" in said
    Path("who.csv").write_text("file,patient\nsub-1_raw.fif,sub-0\n")
    run("study seizures in --metadata who.csv -o out")
    assert [row["patient"] for row in table("out/recordings.csv")] == [*["sub-0"] * 3, "sub-2"]


def test_the_eeg_at_a_detection_is_drawn_without_hum_and_with_its_gaps():
    times = np.arange(10_000) / 500
    wave = np.sin(2 * np.pi * 5 * times)
    eeg = np.array([wave, wave]) + np.sin(2 * np.pi * 50 * times) + 3000
    eeg[1, 4000:5000] = np.nan
    shown = _readable(eeg, 500)
    np.testing.assert_allclose(shown[0, 100:-100], wave[100:-100], atol=0.05)
    np.testing.assert_array_equal(shown.mask, np.isnan(eeg))


@pytest.mark.parametrize(
    ("module", "message", "tables"),
    [("sklearn", "scikit-learn", 1), ("timescoring", "timescoring", 4)],
)
def test_the_simulated_study_says_what_is_not_installed(run, monkeypatch, module, message, tables):
    monkeypatch.setattr(detector, "TREES", 5)
    monkeypatch.setitem(sys.modules, module, None)
    assert message in run("study seizures -o out").stderr
    assert len(list(Path("out").glob("*.csv"))) == tables
    assert message in Path("out/report.html").read_text()


def test_detect_marks_new_recordings(run, marked, table):
    save("new/ill_raw.fif", [(300, 80)], (4, 256.0), seconds=600, label=None, seed=5)
    odd = "&i" if os.name == "nt" else "<i>"  # no file name holds < on Windows
    save(f"new/{odd}_raw.fif", [], marks=[(100, 20, "BAD_lead")], seed=6)
    np.savez("new/short.npz", data=np.ones((2, 300)), sfreq=100)
    np.savez("new/flat.npz", data=np.ones((2, 3000)), sfreq=100)
    said = run("detect new --train in -o out", status=1).stderr
    assert all(part in said for part in ("less than a window", "is flat", "4 of 48 windows"))
    (found,), (none,) = events("out/ill_raw_events.tsv"), events(f"out/{odd}_raw_events.tsv")
    assert (
        " ".join(found) == "onset duration eventType confidence channels dateTime recordingDuration"
    )
    assert (found["recordingDuration"], none["recordingDuration"]) == ("600.00", "240.00")
    assert (found["eventType"], float(found["onset"])) == ("sz", pytest.approx(300, abs=10))
    assert float(found["duration"]) == pytest.approx(80, abs=15)
    assert list(none.values())[:3] == ["0.00", "240.00", "bckg"]
    rows = table("out/windows.csv")
    assert (list(rows[0]), len(rows)) == (["file", "patient", "start", "label", "score"], 44 + 120)
    page = Path("out/report.html").read_text()
    assert page.count("<img") == 3
    assert odd not in page
    assert "not a medical device" in page


def test_detect_gives_the_study_s_scores(run, marked, no_report, table):
    run("study seizures in -o study")
    run("detect in/sub-2_raw.fif --train in/sub-0_raw.fif --train in/sub-1_raw.fif -o out")
    expected = [row for row in table("study/windows.csv") if row["patient"] == "sub-2"]
    assert table("out/windows.csv") == [dict(list(row.items())[:5]) for row in expected]


def test_detect_refuses_or_warns_of_doubtful_training(run, marked, no_report):
    save("other/a_raw.fif", [(100, 50)], label="fit")
    assert "events are fit" in run("detect in --train other -o out", status=2).stderr
    assert "event Fit;" in run("detect in --train other --event Fit -o out", status=2).stderr
    assert "also in --train" in run("detect other --train other --event fit -o out").stderr
    assert "train was" in run("detect other --train in -o out --resume", status=2).stderr
    assert "Error" in run("detect other --train in -o out --threshold 2", status=2).stderr
    Path("in/empty.edf").touch()
    assert "learnt without empty.edf" in run("detect other --train in -o out", status=1).stderr
    assert list(json.loads(Path("out/fasteeg-detect.json").read_text())["training_failures"])


def test_detect_says_what_it_learns_from_and_what_it_leaves(run, marked, no_report):
    others = [(10, 5, "possible seizure"), (20, 1, "eyes open")]
    save("in/a_raw.fif", [(100, 50)], label="Focal seizure", marks=others)
    save("in/b_raw.fif", [(100, 50)], label=None)
    Path("in/b_raw.csv_bi").write_text("channel,start_time,stop_time,label\nTERM,100,150,seiz\n")
    Path("in/seizures.xml").touch()
    said = run("detect in/b_raw.fif --train in -o out").stderr
    assert "Found 5 seizure(s) in 5 recording(s) of 0.3 hours" in said
    assert "seizures: sz, Focal seizure, seiz." in said
    assert "not used: possible seizure, eyes open." in said
    assert "warning: the marks 'possible seizure' count as background" in said
    assert "warning: seizures.xml may list seizures" in said
    assert "warning: the detector has little background" in said
    assert (
        sum(int(line.split(",")[3]) for line in Path("out/windows.csv").read_text().split()[1:])
        == 10
    )
    Path("in/b_raw.csv_bi").write_text("TERM,100,160,seiz\n")
    assert "train was" in run("detect in/b_raw.fif --train in -o out --resume", status=2).stderr


def test_detect_warns_of_a_recording_unlike_its_training(run, marked, no_report, rng):
    save("new/eeg_raw.fif", [], seed=7)
    beats = np.exp(-(((np.arange(30_000) / 110) % 1 - 0.5) ** 2) / 2e-4)
    np.savez("new/ecg.npz", data=[500 * beats + rng.normal(size=30_000)], sfreq=128)
    lines = run("detect new --train in -o out").stderr.splitlines()
    assert [line.split()[1] for line in lines if "unlike" in line] == ["ecg.npz:"]


def test_the_threshold_can_be_chosen_by_its_false_alarms(run, marked, no_report):
    def threshold(per_day):
        run(f"detect in/sub-0_raw.fif --train in --false-alarms {per_day} -o out")
        return json.loads(Path("out/fasteeg-detect.json").read_text())["options"]["threshold"]

    unmarked = [(onset, 40) for onset in range(300, 4000, 500)]  # each is a false alarm
    save("in/sub-3_raw.fif", unmarked, (1, 128.0), seconds=2 * 3600, label=None)
    line = "detect in --train in -o out --false-alarms"
    assert "takes 24 hours" in run(f"{line} 1", status=2).stderr
    assert "leave out --threshold" in run(f"{line} 50 --threshold 0.5", status=2).stderr
    strict = threshold(50)
    assert threshold(200) < 0.5 < strict
    for level, is_within in ((strict, True), (strict - 0.001, False)):
        others = " ".join(f"--train in/sub-{number}_raw.fif" for number in range(3))
        run(f"detect in/sub-3_raw.fif {others} --threshold {level} -o check")
        assert (len(events("check/sub-3_raw_events.tsv")) * 12 <= 50) == is_within


def test_bids_names_are_those_that_szcore_looks_for(run, marked, no_report):
    deep, flat = "sub-7/ses-1/eeg/sub-7_ses-1_task-x", "sub-8_ses-2_run-1"
    for name in (f"new/set/{deep}_eeg.fif", f"new/{flat}_eeg.fif", "new/other_raw.fif"):
        save(name, [], seconds=30)
    for _ in range(2):  # its own tables may be overwritten
        assert "names of other_raw.fif" in run("detect new --train in --bids -o out").stderr
    written = {path.relative_to("out").as_posix() for path in Path("out").rglob("*.tsv")}
    assert written == {f"{x}_events.tsv" for x in (deep, f"sub-8/ses-2/eeg/{flat}", "other_raw")}
    run("detect new --train in -o plain")
    assert Path(f"plain/set/{deep}_eeg_events.tsv").exists()
    shutil.copytree("new/set", "new/twin")
    assert "one BIDS name" in run("detect new --train in --bids -o out", status=2).stderr


def test_a_detection_names_its_channels(run, marked, no_report):
    seizure, rng = [monitoring.Seizure(100, 60, 3)], np.random.default_rng(3)
    rows = [monitoring.recording(rng, 240, each, (1, 128.0))[0] for each in ([], seizure, seizure)]
    np.savez("x.npz", data=rows, sfreq=128, ch_names=["O1", "=T3", "T5"])
    run("detect x.npz --train in -o out")
    assert [row["channels"] for row in events("out/x_events.tsv")] == ["'=T3,T5"]


@pytest.mark.parametrize(("on_disk", "in_table"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_a_patient_is_found_however_an_accent_is_encoded(
    run, marked, no_report, table, on_disk, in_table
):
    save(unicodedata.normalize(on_disk, "new/Müller_raw.fif"), [], seconds=30)
    Path("who.csv").write_text(
        unicodedata.normalize(in_table, "file,patient\nMüller_raw.fif,P7"), "utf-8"
    )
    run("detect new --train in --metadata who.csv -o out")
    assert {row["patient"] for row in table("out/windows.csv")} == {"P7"}


@pytest.mark.parametrize(
    "marks",
    [
        "onset\tduration\teventType\n5\t9\tsz\n",
        "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration\n"
        "5.00\t9.00\tsz\tn/a\tn/a\tn/a\t23.44\n",
    ],
    ids=["plain", "SzCORE"],
)
def test_detect_never_overwrites_people_s_marks(run, marked, no_report, rng, marks):
    np.save("x.npy", rng.normal(size=3000))
    Path("out").mkdir()
    for folder in (".", "out"):
        Path(folder, "x_events.tsv").write_text(marks)
        said = run(f"detect x.npy --train in --sfreq 128 -o {folder}", status=2).stderr
        assert "be overwritten" in said
        assert Path(folder, "x_events.tsv").read_text() == marks


def test_detect_runs_in_flat_memory(run, marked, no_report, rng):
    np.save("long.npy", rng.integers(-99, 99, (8, 3 * 3600 * 128), np.int16))  # 88 MB as float64
    run("detect in/sub-0_raw.fif --train in -o out")
    tracemalloc.start()
    run("detect long.npy --sfreq 128 --train in --workers 1 -o out")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6
