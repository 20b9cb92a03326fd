import numpy as np
import pytest

import fasteeg
from tests.closeness import assert_close


def trials(session, event):
    return fasteeg.reject_artifacts(fasteeg.epoch(fasteeg.bandpass(session), session.events[event]))


def test_connectivity_writes_the_function_s_values_with_their_labels(
    run, save_session, table, tmp_path
):
    session = save_session("in/a_raw.fif")
    run("connectivity in --freq 10 --freq 20 --n-cycles 3 --method plv --decim 8 -o out")
    expected = fasteeg.connectivity(
        trials(session, "password"), freqs=[10, 20], sfreq=512, n_cycles=3, method="plv", decim=8
    )
    with np.load("out/a_raw_connectivity.npz") as saved:
        group = saved["groups"].tolist().index("a_raw.fif / password")
        assert_close(saved["values"][group], expected.values, 1e-7)
        np.testing.assert_array_equal(saved["n_trials"][group], expected.n_trials)
        assert (saved["fasteeg_format"], saved["method"], saved["times"][1]) == (1, "plv", 8 / 512)
    rows = [row for row in table("out/a_raw_connectivity.csv") if "password" in row["group"]]
    assert [rows[1][key] for key in ("channel_1", "channel_2", "freq")] == ["FPZ", "FP1", "20.0"]
    outside = expected.values[0, 1, ~expected.inside_cone[1]]
    assert (len(rows), float(rows[1]["plv"])) == (420, pytest.approx(outside.mean()))
    assert "a_raw_connectivity.png" in (tmp_path / "out/report.html").read_text()


def test_connectivity_over_time_of_named_pairs_keeps_names_as_text(run, rng, table):
    x, names = rng.normal(0, 9, (6, 3, 128)), ["=1+1", "$b$", "<i>c"]
    np.savez(
        "x.npz",
        data=x,
        ch_names=names,
        sfreq=128,
        tmin=0,
        fasteeg_format=1,
        event_names=[*"abbaab"],
        event_onsets=range(6),
    )
    run("connectivity x.npz --freq 20 --over time --pair =1+1 <i>c --precision single -o out")
    expected = fasteeg.connectivity(x, freqs=20, sfreq=128, over="time", pairs=[(0, 2)]).values
    with np.load("out/x_connectivity.npz") as saved:
        assert_close(saved["values"], expected, 1e-4)
        assert saved["trial_groups"].tolist() == [0, 1, 1, 0, 0, 1]
    assert table("out/x_connectivity.csv")[0]["channel_1"] == "'=1+1"


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--freq 40", 0, "40 Hz lies outside the filter's band of 1 to 30 Hz"),
        ("--freq 20 --pair CZ Nose", 1, "'Nose'; choose from FP1"),
        ("--freq 20 --method ppc --over time", 2, "over time, use plv"),
    ],
)
def test_connectivity_says_what_is_wrong(run, save_session, options, status, message):
    save_session("a_raw.fif")
    assert (
        message in run(f"connectivity a_raw.fif {options} --no-plot -o out", status=status).stderr
    )


@pytest.mark.parametrize(
    "options", ["--freq 7", "--freq 7 --freq 9 --impute mean --max-missing 1 --event other"]
)
def test_the_contrast_is_the_function_s_on_the_unfilled_trials(
    run, save_session, tmp_path, options
):
    session = save_session("a_raw.fif")
    run(f"wps a_raw.fif --contrast password other --permutations 50 --seed 3 {options} -o out")
    a, b = trials(session, "password"), trials(session, "other")
    with np.load("out/a_raw_wps_contrast.npz") as saved:
        expected = fasteeg.wps_contrast(
            a, b, freqs=saved["freqs"], sfreq=512, n_permutations=50, seed=3
        )
        assert_close(saved["difference"][0], expected.difference, 1e-7)
        assert_close(saved["null"][0], expected.null, 1e-7)
        assert (saved["groups"].tolist(), saved["events"].tolist()) == (
            ["a_raw.fif"],
            ["password", "other"],
        )
    assert "a_raw_wps_contrast.png" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("events", "message"), [("other other", "on both sides"), ("other nope", "no event 'nope'")]
)
def test_a_contrast_needs_two_events(run, save_session, events, message):
    save_session("a_raw.fif")
    assert message in run(f"wps a_raw.fif --contrast {events} --no-plot -o out", status=1).stderr


def test_wps_takes_a_precision(run, rng):
    np.save("x.npy", x := rng.normal(0, 9, (20, 2, 128)))
    run("wps x.npy --sfreq 128 --precision single --no-plot -o out")
    with np.load("out/x_wps.npz") as saved:
        assert saved["wps"].dtype == np.float32
        assert_close(saved["wps"][0], fasteeg.wps(x, sfreq=128), 1e-3)
