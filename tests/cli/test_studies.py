"""The papers' results, from the commands that users run."""

import html
import os
import re
import shutil

import mne
import numpy as np

from fasteeg.studies import spline
from tests.closeness import assert_close


def test_subbands_on_bonn_reproduces_the_paper_and_detects_seizures(run, data_dir, table, tmp_path):
    run("study subbands -o out", data_dir / "bonn.zip")
    errors = np.abs([float(row["error_percent"]) for row in table("out/paper_comparison.csv")])
    assert len(errors) == 175
    assert (errors <= 1).sum() == 174
    for row in table("out/anova.csv"):
        assert abs(float(row["p"]) / float(row["paper_p"]) - 1) <= 0.03
    assert [row["feature"] for row in table("out/anova.csv") if float(row["p"]) > 0.05] == [
        "corr_sub3"
    ]
    accuracy = {row["task"]: float(row["accuracy"]) for row in table("out/detection.csv")}
    assert len(accuracy) == 3
    assert accuracy["healthy, interictal, ictal"] >= 0.96
    page = (tmp_path / "out/report.html").read_text()
    assert (page.count('class="near"'), page.count('class="miss"')) == (1, 0)
    assert page.index("174 are met") < page.index("<img") < page.index("<table")
    assert "no patient labels" in page


def test_imputation_on_eeglab(run, eeglab_path, table):
    run("study imputation --event square -o out", eeglab_path)
    drift, nrmse = (
        {row["method"]: float(row[score]) for row in table("out/summary.csv")}
        for score in ("wps_drift", "nrmse")
    )
    assert drift["mean"] >= 2.9 * drift["similarity"]
    assert nrmse["regression"] <= 0.17 < nrmse["spline"] < 0.3
    assert len(table("out/sweep.csv")) == 4 * 10


def test_the_spline_is_mne_s_own(eeglab_raw, eeglab_clean):
    epochs = mne.EpochsArray(eeglab_clean[:1].copy(), eeglab_raw.info, verbose="error")
    epochs.info["bads"] = ["Fz", "O1"]
    gappy = eeglab_clean[:1].copy()
    gappy[:, mne.pick_channels(epochs.ch_names, epochs.info["bads"])] = np.nan
    ours = spline.interpolate(gappy, spline.electrode_positions(epochs.ch_names, epochs.info))
    assert_close(ours, epochs.interpolate_bads(verbose="error").get_data(), 1e-9)


def test_denoising_sets_bonn_beside_the_paper(run, data_dir, table):
    run("study denoising --draws 1 -o out", data_dir / "bonn.zip")
    rows = table("out/recordings.csv")
    assert sum(bool(row["paper_ncc"]) for row in rows) == 12
    assert {round(float(row["ncc"]), 2) for row in rows if row["method"] == "no denoising"} == {
        0.71
    }


def test_the_demo_runs_every_study_and_beats_the_paper_on_the_tones(run, table, tmp_path):
    run("demo")
    links = re.findall(r'href="(.*?)"', (tmp_path / "demo/report.html").read_text())
    assert (len(links), (tmp_path / "demo/report.html").read_text().count("<img")) == (4, 7)
    for link in links:
        page = (tmp_path / "demo" / link).read_text()
        assert "(simulated EEG)" in page
        assert not re.search(r'(src|href)="(?!data:)', page)
    tones = [row for row in table("demo/denoising/tones.csv") if row["method"].startswith("ftmdf")]
    assert len(tones) == 8
    assert all(float(row["ncc"]) >= float(row["paper_ncc"]) for row in tones)


def test_studies_take_any_labelled_folders(run, signals, table, tmp_path):
    label = "&b$x$" if os.name == "nt" else "<b>$x$"  # no file name holds < on Windows
    shutil.move("in/eyes_open", f"in/{label}")
    np.savetxt("in/seizure/flat.txt", np.zeros(700))
    (tmp_path / "in/seizure/empty.txt").write_text("")
    assert "--sfreq" in run("study subbands in -o out", status=2).stderr
    for study in ("subbands", "denoising --draws 2"):
        run(f"study {study} in --sfreq 256 -o out", status=1)
        page = (tmp_path / "out/report.html").read_text()
        assert html.escape(label) in page
        assert "empty.txt" in page
    own = [
        float(row["corr_sub1"]) for row in table("out/features.csv") if row["label"] == "seizure"
    ]
    assert_close(float(table("out/means.csv")[25]["seizure"]), np.nanmean(own))
    assert (
        "two or more folders"
        in run("study subbands in/seizure --sfreq 256 -o out", status=2).stderr
    )
