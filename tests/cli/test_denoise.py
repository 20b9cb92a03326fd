import json
import os

import mne
import numpy as np
import pytest

import fasteeg
from tests.closeness import assert_close


@pytest.mark.parametrize(
    ("kind", "name"),
    [("csv", "x_denoised.csv"), ("npz", "x_denoised.npz"), ("auto", "x_denoised_raw.fif")],
)
def test_output_keeps_names_and_rate_and_equals_the_function(run, save_session, kind, name):
    session = save_session("x.fif")
    run(f"denoise x.fif --method wiener --window 20 --channels FZ,T7 --format {kind} -o out")
    saved = fasteeg.read(f"out/{name}")
    assert (saved.ch_names, saved.sfreq) == (["FZ", "T3"], 512)
    expected = fasteeg.denoise(session.data[[5, 8]], method="wiener", window=20 * 512)
    assert_close(saved.data, expected, 1e-6 if kind == "auto" else 1e-12)
    if kind != "csv":
        np.testing.assert_array_equal(saved.events["password"], session.events["password"])
    if kind == "auto":
        record = json.loads(mne.io.read_info(f"out/{name}", verbose="error")["description"])
        assert record["options"]["method"] == "wiener"


def test_folders_are_mirrored_and_twins_kept_apart(run, signals, tmp_path):
    name, x = next(iter(signals.items()))
    np.save(f"in/{name[:-4]}.npy", -x)
    for _ in range(2):  # the second run must not read the results of the first
        assert (
            "16 of 16" in run("denoise in --sfreq 173.61 --method swt --mode hard -o in/out").stderr
        )
    for ending, sign in [(".txt_denoised.csv", 1), (".npy_denoised.npz", -1)]:
        saved = fasteeg.read(f"in/out/{name[:-4]}{ending}")
        assert saved.sfreq == 173.61
        assert_close(saved.data[0], fasteeg.denoise(sign * x, method="swt", mode="hard"))


@pytest.mark.parametrize("kind", ["npz", "fif"])
def test_epochs_stay_epochs(run, rng, kind, tmp_path):
    x = rng.normal(size=(4, 2, 256))
    np.save("x.npy", x)
    run(f"denoise x.npy --sfreq 128 --method ftmdf1 --format {kind} -o out")
    assert_close(
        fasteeg.read(next(tmp_path.glob("out/x_*"))).data, fasteeg.denoise(x, method="ftmdf1")
    )


@pytest.mark.skipif(os.name == "nt", reason="no file name holds < there")
def test_markup_in_names_stays_text_in_the_report(run, rng, tmp_path):
    np.savetxt(
        "<b>x.csv", rng.normal(size=(300, 2)), delimiter=",", header=r"$\bad{$,<i>", comments=""
    )
    (tmp_path / "<u>y.csv").write_text("")
    run("denoise <b>x.csv <u>y.csv --sfreq 100 --method wiener --plot -o out", status=1)
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;x" in page
    assert "&lt;u&gt;y" in page
    assert "<b>" not in page
    assert page.count("data:image/png") == 1


def test_an_output_name_that_is_an_input_is_refused(run, rng):
    for name in ("x.csv", "x_denoised.csv"):
        np.savetxt(name, rng.normal(size=100))
    assert (
        "is an input"
        in run("denoise x.csv x_denoised.csv --sfreq 100 --method swt -o .", status=2).stderr
    )
