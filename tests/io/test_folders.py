"""In a folder, a text is a recording only if it looks like one. All samples are simulated."""

import shutil
from pathlib import Path

import mne
import numpy as np
import pytest
import sklearn.datasets

import fasteeg
from fasteeg._jobs.task import each_opened
from fasteeg.io.finding.sources import find
from fasteeg.io.stream import ReadOptions
from tests.io.exports import SIX, N, eeg, lines, reading, unix, written

RNG = np.random.default_rng(0)
STAGES = np.repeat(RNG.integers(0, 6, 80), 12)
ONSETS = np.sort(RNG.uniform(0, 9e4, 900)).round(1)
TURNS = np.linspace(0, 40, 501)
HEAD_SHAPE = (90 * np.column_stack([np.cos(TURNS), np.sin(TURNS), TURNS / 40])).round(2)
CHANNELS = [f"{first}-{second}" for first in SIX for second in SIX]
COMPANIONS = {
    "notes": ["Five sets (A-E) hold 100 segments each.", "The rate is 173.61 Hz, with 12 bits."],
    "no digits": ["Ask the lab about these files."],
    "only remarks": ["# To do: check the amplifier"],
    "binary": ["\0\0\1\2" * 99],
    "a protocol": ["0-30s rest", "30-85s count backwards", "85s- rest"],
    "a list of sets": [f"Set {name}: 100 files of 23.6 s" for name in "ABCDE"],
    "a long log": [f"12:{i // 60}:{i % 60} battery at {99 - i // 9} percent" for i in range(800)],
    "channel names": [",".join(SIX)],
    "CHB-MIT summary": [
        "Data Sampling Rate: 256 Hz",
        "*" * 25,
        *(f"Channel {i}: {name}" for i, name in enumerate(CHANNELS, 1)),
        *(
            line
            for i in range(40)
            for line in (
                f"File Name: chb01_{i:02}.edf",
                f"File Start Time: {i}:42:54",
                "Number of Seizures in File: 1",
                f"Seizure Start Time: {97 * i} seconds",
                "",
            )
        ),
    ],
    "TUH seizures by channel": [
        "# version = csv_v1.0.0",
        "channel,start_time,stop_time,label,confidence",
        *(f"{name},{at},{at + 9},fnsz,1.0000" for name in CHANNELS for at in ONSETS[:20]),
    ],
    "bare seizure times": lines(ONSETS, ONSETS + RNG.integers(9, 99, 900), sep=" "),
    "bare onsets": lines(ONSETS),
    "seizures by file": [
        "file,on,off",
        *lines(np.arange(900) // 4, *RNG.integers(9, 3600, (2, 900))),
    ],
    "two seizures": ["2996 3036", "1467 1494"],
    "stage codes": lines(STAGES),
    "stage words": lines(np.array(["W", "N1", "N2", "N3", "", "REM"])[STAGES]),
    "stage table": ["onset,duration,stage", *lines(30 * np.arange(960), np.full(960, 30), STAGES)],
    "timed stages": lines(30 * np.arange(960), STAGES, sep="\t"),
    "scored spans": [
        "Date, Time, Recording onset, Duration, Annotation",
        *(f"01.01.01, 23.{i % 60:02d}.00, {60 * i}, 30, Sleep stage W" for i in range(300)),
    ],
    "a few people": ["id,age,sex", "1,34,f", "2,41,m", "3,29,f", "4,50,m"],
    "many people": ["nr,weight,score", *lines(range(2000), RNG.normal(70, 9, (2000, 2)).round(1))],
    "people by electrode": [
        f"who,{','.join(SIX)}",
        *lines([f"s{i}" for i in range(90)], RNG.lognormal(size=(90, 6))),
    ],
    "named positions": ["label,x,y,z", *lines(SIX, eeg(3, 6))],
    "bare positions": lines(HEAD_SHAPE[:256], sep=" "),
    "a head shape": ["% 501 3D points, x y z per line", *lines(HEAD_SHAPE, sep=" ")],
    "a confusion matrix": lines(RNG.integers(0, 99, (5, 5))),
    "connectivity": lines(RNG.random((64, 64))),
    "a reading a second": ["timestamp,calm", *lines(unix(1), eeg(1))],
    "motion": ["timestamps,X,Y,Z", *lines(np.arange(N) / 52, eeg(3))],
}
HUM = 500 + 99 * np.sin(np.arange(N) * np.pi / 2 + 1) + RNG.normal(size=N)
RECORDINGS = {
    "a short segment": lines(eeg(1, 178)),
    "one row": lines(eeg(1).T),
    "a second of many channels": lines(eeg(14, 128)),
    "half a second under names": [",".join(SIX), *lines(eeg(6, 64))],
    "a row per channel": lines(SIX, eeg(6).T),
    "mains at a quarter of the rate": lines(HUM),
    "white noise": lines(RNG.normal(size=(N, 3))),
    "flat": lines(np.zeros(N)),
    "with labels": ["a,b,who", *lines(eeg(2), np.repeat(["x", "y"], N // 2))],
    "with gaps": ["a,b", *lines(np.where(RNG.random((N, 2)) < 0.05, np.nan, 4000 + eeg(2)))],
}
DAMAGED = {
    "cut short": [*lines(eeg(3))[:-1], "1.5"],
    "cut short at once": [*lines(eeg(3, 5)), "1.5"],
    "a word among the samples": [*lines(eeg(1)), "the end"],
    "under names": [",".join(SIX), *lines(eeg(6, 5)), "1,2", *lines(eeg(6, 5))],
}


def outcomes(folder):
    found = {}
    for source, outcome, _, stack in each_opened(find([folder]).sources, ReadOptions()):
        stack.close()
        found[source.name] = "skipped" if outcome.skipped else outcome.error or "read"
    return found


@pytest.mark.parametrize("kind", COMPANIONS)
def test_what_comes_with_a_data_set_is_skipped(tmp_path, kind):
    written(tmp_path / "x.txt", *COMPANIONS[kind])
    assert outcomes(tmp_path) == {"x.txt": "skipped"}


def test_real_positions_and_tables_of_other_things_are_skipped(tmp_path):
    montages = Path(mne.channels.__file__).parent / "data" / "montages"
    tables = Path(sklearn.datasets.__file__).parent / "data"
    for path in (*montages.iterdir(), *tables.glob("[il]*.csv")):
        shutil.copy(path, tmp_path / f"{path.name}.txt")
    assert set(outcomes(tmp_path).values()) == {"skipped"}


@pytest.mark.parametrize("kind", RECORDINGS)
def test_a_recording_is_read(tmp_path, kind):
    written(tmp_path / "x.txt", *RECORDINGS[kind])
    assert outcomes(tmp_path) == {"x.txt": "read"}


@pytest.mark.parametrize("kind", DAMAGED)
def test_a_damaged_recording_fails(tmp_path, kind):
    written(tmp_path / "x.txt", *DAMAGED[kind])
    assert outcomes(tmp_path)["x.txt"].startswith("line ")


def test_every_bonn_file_shows_that_it_is_a_recording(data_dir):
    assert list(outcomes(data_dir / "bonn.zip").values()) == ["read"] * 500


@pytest.mark.parametrize(
    ("kind", "message"),
    [("stage codes", "holds a few codes"), ("a list of sets", "may be no recording")],
)
def test_a_named_file_is_tried_but_not_in_silence(tmp_path, kind, message):
    assert message in reading(written(tmp_path / "x.txt", *COMPANIONS[kind])).notes


def test_read_finds_the_one_recording_and_any_member_of_a_zip(tmp_path):
    (folder := tmp_path / "set" / "a").mkdir(parents=True)
    written(folder / "x.txt", *lines(eeg(1)))
    written(folder / "x_events.tsv", "onset\ttrial_type", "1\tgo")
    for number, rows in enumerate(list(COMPANIONS.values())[:9]):
        written(folder / f"{number}.txt", *rows)
    inner = Path(shutil.make_archive(tmp_path / "outer" / "in", "zip", folder.parent))
    outer = Path(shutil.make_archive(tmp_path / "out", "zip", inner.parent))
    assert "in.zip/a/x.txt" in outcomes(outer)
    for path in (folder, inner / "a/x.txt", outer / "in.zip/a/x.txt", outer / "in.zip/a"):
        recording = fasteeg.read(path, sfreq=100)
        np.testing.assert_array_equal(recording.data, eeg(1).T)
        assert recording.events["go"].tolist() == [100]
    for member in ("a/y.txt", "b/x.txt"):
        with pytest.raises(fasteeg.InputError, match="the archive has no"):
            fasteeg.read(inner / member)
