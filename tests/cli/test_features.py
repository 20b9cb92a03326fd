import errno
import json
import os

import numpy as np
import pyarrow.parquet
import pytest

import fasteeg
from fasteeg._jobs import features as job
from tests.processes import needs_fork

NAMES = fasteeg.subband_feature_names()


def values(rows):
    return np.array([[float(row[name]) for name in NAMES] for row in rows])


def test_rows_are_in_file_order_at_full_precision(run, signals):
    rows = run("features in --sfreq 173.61").rows
    assert list(rows[0]) == ["file", "label", "channel", *NAMES]
    assert [(row["file"], row["label"]) for row in rows] == [
        (name, name.split("/")[0]) for name in signals
    ]
    np.testing.assert_array_equal(
        values(rows), fasteeg.subband_features(list(signals.values()), 173.61)
    )


def test_bonn_gives_500_rows(run, data_dir, bonn_signals):
    rows = run("features --sfreq 173.61", data_dir / "bonn.zip").rows
    np.testing.assert_array_equal(values(rows), fasteeg.subband_features(bonn_signals, 173.61))


@pytest.mark.parametrize("step", [150, 400, 1000])
def test_windows_of_a_long_recording(run, rng, step):
    x = rng.normal(size=(3, 400_123))
    np.save("x.npy", x)
    rows = run(f"features x.npy --sfreq 200 --window 2 --step {step / 200}").rows
    starts = range(0, x.shape[1] - 399, step)
    assert [(float(row["start"]), row["channel"]) for row in rows] == [
        (s / 200, f"ch{c}") for s in starts for c in (1, 2, 3)
    ]
    expected = fasteeg.subband_features([x[:, start : start + 400] for start in starts], 200)
    np.testing.assert_array_equal(values(rows), expected.reshape(-1, 35))


def test_clinical_options_equal_python_s(run, rng):
    x = rng.normal(size=(2, 20_000)) + 1e3
    np.save("x.npy", x)
    result = run(
        "features x.npy --sfreq 1000 --window 5 --detrend --rate 173.61 --convention paper"
    )
    options = {"window": 5, "detrend": True, "rate": 173.61, "convention": "paper"}
    expected = fasteeg.subband_features(x, 1000, **options).swapaxes(0, 1)
    np.testing.assert_array_equal(values(result.rows), expected.reshape(-1, 35))
    assert [float(row["start"]) for row in result.rows[::2]] == [0, 5, 10, 15]
    assert "warning" not in result.stderr


def test_each_file_is_warned_of_once(run, rng):
    x = rng.normal(size=(2, 600_000))
    np.save("plain.npy", x[:, :10_000])
    x[0, [5, 590_000]] = np.nan
    np.save("spoiled.npy", x + 1e3)
    stderr = run("features plain.npy spoiled.npy --sfreq 1000 --window 5").stderr
    for name, counts in {"plain": [1, 0, 0], "spoiled": [1, 1, 1]}.items():
        lines = "".join(line for line in stderr.splitlines() if name in line)
        assert [lines.count(part) for part in ("--rate", "--detrend", "2 of 120")] == counts


def test_saved_epochs_give_a_row_per_trial_and_channel(run, rng):
    x = rng.normal(size=(2, 3, 300))
    np.savez("x.npz", data=x, sfreq=100)
    rows = run("features x.npz --window 1").rows
    assert [(row["file"], row["start"]) for row in rows[::3]] == [
        (f"x.npz#{t}", f"{s}.0") for s in range(3) for t in (0, 1)
    ]
    np.testing.assert_array_equal(
        values(rows[9:12]), fasteeg.subband_features(x[1, :, 100:200], 100)
    )


def test_bad_files_are_named_and_the_rest_is_done(run, signals, tmp_path, table, rng):
    late_fault = rng.normal(size=1_200_000)
    late_fault[-1000] = np.inf
    np.save("in/late.npy", late_fault)
    np.savetxt("in/seizure/huge.txt", rng.normal(size=700) * 1e200)
    for name, text in {
        "empty.txt": "",
        "ragged.csv": "1.5,2\n3,4\n5,6\n7\n",
        "short.txt": "\n".join(map(str, np.sin(np.arange(99) / 3))),
        "x.edf": "no",
    }.items():
        (tmp_path / "in" / name).write_text(text)
    result = run("features in --sfreq 100 --window 7 -o f.csv", status=1)
    assert [row["file"] for row in table("f.csv")] == list(signals)
    failures = json.loads((tmp_path / "f.csv.json").read_text())["failures"]
    causes = [
        "empty",
        "sample 1199000 of channel ch1",
        "line 4",
        "overflow",
        "shorter than a window",
        "header",
    ]
    for (name, message), cause in zip(failures.items(), causes, strict=True):
        assert cause in message
        assert f"failed: {name}: {message}" in result.stderr


def test_no_rate_is_guessed(run, signals):
    assert "--sfreq" in run("features in", status=1).stderr


def test_parquet_holds_the_same_table_and_its_provenance(run, signals):
    run("features in --sfreq 100 --levels 4 -o f.parquet")
    saved = pyarrow.parquet.read_table("f.parquet")
    np.testing.assert_array_equal(
        values(saved.to_pylist()), values(run("features in --sfreq 100").rows)
    )
    record = json.loads(saved.schema.metadata[b"fasteeg"])
    assert (record["fasteeg"], record["options"]["sfreq"]) == (fasteeg.__version__, 100)


def test_formulas_stay_text(run, rng):
    np.savetxt(
        "=1+1.csv", rng.normal(size=(64, 2)), delimiter=",", header='@SUM(A1),"a,b"', comments=""
    )
    rows = run("features =1+1.csv --sfreq 100").rows
    assert [(row["file"], row["channel"]) for row in rows] == [
        ("'=1+1.csv", "'@SUM(A1)"),
        ("'=1+1.csv", "a,b"),
    ]


def test_an_input_is_never_overwritten_but_an_old_result_is(run, signals, tmp_path):
    victim = tmp_path / "in" / next(iter(signals))
    before = victim.read_bytes()
    os.link(victim, "alias.txt")
    for arguments in ([victim, "-o", victim], ["in", "-o", victim], ["in", "-o", "alias.txt"]):
        assert "is an input" in run("features --sfreq 100", *arguments, status=2).stderr
    assert victim.read_bytes() == before
    for _ in range(2):
        assert "15 of 15" in run("features in --sfreq 100 -o in/f.csv").stderr


@needs_fork
def test_a_full_disk_leaves_no_half_file_and_can_be_resumed(run, signals, tmp_path, monkeypatch):
    (tmp_path / "f.csv").write_text("an older result")

    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(job, "csv_rows", no_space)
        assert "No space" in run("features in --sfreq 100 -o f.csv", status=1).stderr
    assert (tmp_path / "f.csv").read_text() == "an older result"
    run("features in --sfreq 100 -o f.csv --resume")
    assert (tmp_path / "f.csv").read_text() == run("features in --sfreq 100").stdout
    assert sorted(os.listdir()) == ["f.csv", "f.csv.json", "in"]


@pytest.mark.parametrize(
    "line",
    [
        "features",
        "features absent",
        "features in --sfreq nan",
        "features in --step 1",
        "features in --resume",
        "features in --unit kg",
        "features nothing",
        "denoise in -o out",
        "denoise in --method wiener --levels 3 -o out",
        "denoise in --method swt -o in",
        "wps in --scale 4 --freq 5 -o out",
        "impute in --tmin 2 -o out",
    ],
)
def test_wrong_usage_exits_with_2(run, signals, line):
    os.mkdir("nothing")
    assert "Error" in run(line, status=2).stderr
