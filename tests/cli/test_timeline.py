"""The commands respect a recording's timeline, and their outputs keep it."""

import datetime
import json

import mne
import numpy as np
import pytest

import fasteeg
from fasteeg._jobs.trials import select
from fasteeg.io.stream import Stream
from fasteeg.io.writing import fif
from tests.io.recorders import (
    Trace,
    edf,
    events_of,
    gaps_of,
    noise,
    pulses,
    record_texts,
    stream_of,
)

NAMES = ["Fz", "Cz", "Pz"]
DATA = noise(3, 3000) + 2000 * (np.arange(3000) >= 1500)
ONSETS = [300, 1400, 1450, 1500, 2500]


@pytest.fixture
def paused(tmp_path):
    """An EDF+D file whose offset jumps by 2 mV in its pause."""
    notes = [(at / 100 + 5 * (at >= 1500), "go") for at in ONSETS] + [(8, "sz", 2), (5, "BAD_x", 1)]
    traces = [
        Trace(name, row, filters="HP:0.1Hz LP:40Hz") for name, row in zip(NAMES, DATA, strict=True)
    ]
    texts = record_texts([*range(15), *range(20, 35)], notes)
    return edf(tmp_path / "x.edf", traces, 30, texts=texts, kind="EDF+D")


@pytest.fixture(
    params=[None, datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)], ids=["undated", "dated"]
)
def cropped(request, tmp_path):
    others = [pulses(3000, {1000: 2, 1200: 10, 2000: 32}), 37 + noise(3000) / 1000]
    info = mne.create_info([*NAMES, "STI 014", "Temp"], 100, ["eeg"] * 3 + ["stim", "temperature"])
    raw = mne.io.RawArray(np.vstack([noise(3, 3000) * 1e-6, *others]), info, verbose="error")
    raw.set_annotations(mne.Annotations([12, 25], [0, 1], ["tone", "BAD_x"], ch_names=[[], ["Cz"]]))
    raw.set_meas_date(request.param).crop(8).save(tmp_path / "x_raw.fif", verbose="error")
    return raw


def test_epochs_are_filtered_within_their_stretch(run, paused, table):
    run("impute x.edf --event go --format npz --no-plot -o out")
    statuses = [row["status"] for row in table("out/x_trials.csv")]
    assert statuses == ["complete", "complete", "bad_segment", "complete", "complete"]
    filtered = np.hstack([fasteeg.bandpass(half, 100) for half in np.hsplit(DATA, 2)])
    expected = fasteeg.epoch(filtered, [300, 1400, 1500, 2500], 100)
    np.testing.assert_allclose(fasteeg.read("out/x_imputed.npz").data, expected, atol=1e-9)


@pytest.mark.parametrize("ending", ["_raw.fif", ".npz", ".csv"])
def test_denoising_stops_at_joins_and_keeps_the_timeline(run, paused, ending):
    run(f"denoise x.edf --method wiener --window 5 --format {ending[-3:]} -o out")
    before, after = fasteeg.read(paused), fasteeg.read(path := f"out/x_denoised{ending}")
    halves = [fasteeg.denoise(half, method="wiener", window=500) for half in np.hsplit(DATA, 2)]
    np.testing.assert_allclose(after.data, np.hstack(halves), rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(
        fasteeg.denoise(before, method="wiener", window=500).data, np.hstack(halves)
    )
    assert (events_of(after), gaps_of(after)) == (events_of(before), gaps_of(before))
    with stream_of(path) as stream:
        assert stream.spans()["sz"].tolist() == [[800, 1000]]
        assert ending == ".csv" or stream.passband == pytest.approx((0.1, 40))


def test_mne_sees_the_join_date_and_subject_in_the_output(run, paused):
    run("denoise x.edf --method wiener -o out")
    raw = mne.io.read_raw("out/x_denoised_raw.fif", preload=True, verbose="error")
    assert raw.info["meas_date"] == datetime.datetime(2021, 3, 2, 9, 30, tzinfo=datetime.UTC)
    assert raw.info["subject_info"]["his_id"] == "P7"
    assert np.abs(raw.filter(1, 30, verbose="error").get_data()).max() < 100e-6


def test_missing_spans_and_scraps_stay_as_they_are(run, tmp_path):
    data = noise(3, 1000).astype(float)
    data[:, :100] = data[:, 104:200] = np.nan
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose="error")
    raw.annotations.append([0, 1.04], [1, 0.96], "BAD_ACQ_SKIP")
    raw.save(tmp_path / "x_raw.fif", fmt="double", buffer_size_sec=10, verbose="error")
    assert "too short to denoise" in run("denoise x_raw.fif --method wiener -o out").stderr
    data[:, 200:] = fasteeg.denoise(data[:, 200:], method="wiener")
    after = fasteeg.read("out/x_raw_denoised_raw.fif")
    np.testing.assert_allclose(after.data, data, atol=1e-5)
    assert gaps_of(after) == [(0, 100, "missing"), (104, 200, "missing")]


@pytest.mark.parametrize("most_bytes", [fif._MOST_BYTES, 0], ids=["direct", "spooled"])
def test_denoised_fif_keeps_sample_numbers_codes_and_units(run, cropped, monkeypatch, most_bytes):
    monkeypatch.setattr(fif, "_MOST_BYTES", most_bytes)
    run("denoise x_raw.fif --channels all --method wiener -o out")
    raw = mne.io.read_raw("out/x_raw_denoised_raw.fif", verbose="error")
    assert (raw.first_samp, raw.n_times) == (800, 2200)
    np.testing.assert_array_equal(raw.get_data("stim"), cropped.get_data("stim"))
    np.testing.assert_allclose(raw.get_data("Temp"), 37, atol=0.1)
    np.testing.assert_allclose(raw.annotations.onset, [10, 12, 20, 25])
    assert raw.annotations.ch_names[-1] == ("Cz",)
    assert events_of("out/x_raw_denoised_raw.fif") == events_of("x_raw.fif")


def test_epochs_keep_sample_numbers_codes_and_the_filter(run, cropped):
    run("impute x_raw.fif --no-plot -o a")
    run("denoise a/x_raw_imputed-epo.fif --method wiener --format npz -o b")
    run("denoise b/x_raw_imputed_denoised.npz --method wiener --format fif -o c")
    for path in ("a/x_raw_imputed-epo.fif", "c/x_raw_imputed_denoised_denoised-epo.fif"):
        epochs = mne.read_epochs(path, verbose="error")
        np.testing.assert_array_equal(epochs.events, mne.find_events(cropped, verbose="error"))
        assert epochs.event_id == {"2": 2, "tone": 10, "32": 32}
        assert (epochs.info["highpass"], epochs.info["lowpass"]) == (1, 30)


def test_late_events_keep_their_samples_in_fif(tmp_path):
    onsets = np.arange(5) * 7 + 3
    stream = Stream(["Cz"], 100, None, 2048.0, lambda: {"go": onsets}, first_sample=200_000_000)
    fif.write_raw_fif(tmp_path / "x_raw.fif", {}, stream, [np.ones((1, 100))])
    assert events_of(tmp_path / "x_raw.fif") == {"go": onsets.tolist()}


def test_an_applied_projector_is_not_applied_again(run, tmp_path):
    epochs = mne.EpochsArray(
        noise(4, 3, 64) * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose="error"
    )
    epochs.set_eeg_reference(projection=True, verbose="error").save("x-epo.fif", verbose="error")
    result = run("impute x-epo.fif --channels Fz,Cz --tmin -0.2 --no-plot -o out")
    assert "--tmin had no effect" in result.stderr
    expected = mne.read_epochs("x-epo.fif", verbose="error").get_data(["Fz", "Cz"])
    np.testing.assert_allclose(
        mne.read_epochs("out/x_imputed-epo.fif", verbose="error").get_data(), expected
    )


@pytest.mark.parametrize("wanted", ["a", "left", "left/a", "a/left/loud", "b"])
def test_events_are_selected_as_in_mne(wanted):
    names = ["a", "a/left", "a/left/loud", "b/left", "A", "ab"]
    assert sorted(select([wanted], names, {})) == mne.event.match_event_names(names, wanted)


def test_spelling_and_codes_select_where_mne_finds_nothing():
    names = ["Stimulus/S  1", "Stimulus/S 11", "tone"]
    assert select(["s1", "7"], names, {"tone": 7}) == {"Stimulus/S  1": "s1", "tone": "7"}


def test_all_epochs_of_the_eeglab_tutorial_answer_to_square(run, eeglab_raw, table):
    events, codes = mne.events_from_annotations(eeglab_raw, verbose="error")
    squares = events[events[:, 2] == codes["square"]]
    # As EEGLAB names an epoch that also holds the response.
    squares[:, 2] = 1 + (np.arange(80) % 16 > 0)
    names = {"square": 1, "square/rt": 2}
    epochs = mne.Epochs(eeglab_raw, squares, names, 0, 0.5, (0, 0.5), preload=True, verbose="error")
    epochs.set_annotations(None).export("x.set", verbose="error")
    run("impute x.set --event square --threshold 0 --no-plot -o out")
    rows = table("out/x_trials.csv")
    assert (len(rows), {row["group"] for row in rows}) == (80, {"x.set / square"})


@pytest.mark.parametrize(
    ("places", "n_groups", "warns"),
    [(["caf\u00e9", "cafe\u0301"], 1, False), (["Quiet", "quiet"], 2, True)],
)
def test_labels_in_a_metadata_table_are_compared_as_they_look(
    run, paused, tmp_path, table, places, n_groups, warns
):
    (tmp_path / "e\u0301.edf").write_bytes(paused.read_bytes())
    (tmp_path / "m.csv").write_text(
        "file,place\nx.edf,{}\n\u00e9.edf,{}\n".format(*places), "utf-8"
    )
    result = run("impute x.edf e\u0301.edf --event go --metadata m.csv --no-plot -o out")
    rows = table("out/x_trials.csv") + table("out/e\u0301_trials.csv")
    assert (len({row["group"] for row in rows}), "letter case" in result.stderr) == (
        n_groups,
        warns,
    )


def test_resuming_notices_a_changed_data_file(run, tmp_path):
    (tmp_path / "in").mkdir()
    raw = mne.io.RawArray(DATA * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose="error")
    raw.export(tmp_path / "in" / "x.vhdr", verbose="error")
    line, record = (
        "denoise in --method wiener --format npz -o out",
        tmp_path / "out/fasteeg-denoise.json",
    )
    record.mkdir(parents=True)  # stops the run at its last step
    run(line, status=1)
    record.rmdir()
    (tmp_path / "in" / "x.eeg").write_bytes(bytes(DATA.size * 4))
    run(f"{line} --resume")
    assert not fasteeg.read("out/x_denoised.npz").data.any()


def test_info_shows_the_reading_that_the_run_record_keeps(run, paused, tmp_path):
    assert run("info x.edf --channels Fz,Pz").stdout.splitlines() == [
        "x.edf",
        "  format    EDF+D",
        "  rate      100 Hz",
        "  unit      uV",
        "  length    3000 samples (30 s)",
        "  channels  2: Fz, Pz",
        "  left out  Cz: was not asked for",
        "  events    go (5), sz (1)",
        "  gaps      bad 5 s to 6 s (BAD_x)",
        "            join at 15 s (pause of 5 s)",
    ]
    run("denoise x.edf --method wiener -o out")
    record = json.loads((tmp_path / "out" / "fasteeg-denoise.json").read_text())
    assert (
        json.loads(run("info x.edf --json").stdout)
        == {"file": "x.edf"} | record["readings"]["x.edf"]
    )


def test_info_needs_no_rate_skips_a_hypnogram_and_names_a_bad_file(run, tmp_path):
    np.savetxt(tmp_path / "a.txt", DATA[0])
    edf(tmp_path / "b.edf", [], 1, texts=record_texts([0], [(0, "W")]))
    result = run("info .")
    assert "not stated; pass --sfreq" in result.stdout
    assert "skipped: b.edf: the file holds only annotations" in result.stderr
    (tmp_path / "c.edf").write_text("rubbish")
    assert "failed: c.edf: the EDF header is damaged" in run("info .", status=1).stderr


def test_a_batch_of_like_files_warns_once_and_lists_what_it_skips(run, tmp_path):
    (folder := tmp_path / "in").mkdir()
    for number in range(70):
        table, header = np.tile(DATA[:1], (5, 1)).T, "Fz,Cz,Pz,Oz,Pupil"
        np.savetxt(folder / f"{number:02}.csv", table, delimiter=",", header=header, comments="")
    for name in ("00.csv_bi", "a-summary.txt", "b-summary.txt"):
        (folder / name).write_text("Data Sampling Rate: 256 Hz\nChannel 1: FP1-F7\n")
    for command in ("info in", "features in --sfreq 173.61 -o f.csv"):
        said = run(command).stderr
        assert said.count("Pupil") == said.count("warning") == 1
        assert "(likewise 01.csv, 02.csv" in said
        assert all(name in said for name in ("00.csv_bi", "a-summary.txt", "b-summary.txt"))
        assert "70 of 70 files done." in said
    assert "As for 00.csv, so for " in said  # the files of later tasks
