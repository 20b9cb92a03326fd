"""Tables of no known device are judged by their header and their values."""

import datetime

import numpy as np
import pytest

import fasteeg
from tests.io.exports import (
    COUNT,
    SIX,
    N,
    eeg,
    lines,
    motion,
    pulses,
    reading,
    stamps,
    unix,
    written,
)

NAMES = ",".join(SIX)
RNG = np.random.default_rng(0)


@pytest.fixture
def table(tmp_path):
    return lambda *rows, name="x.csv", **options: reading(
        written(tmp_path / name, *rows), **options
    )


def test_a_log_without_names_loses_its_counter_clock_and_flags(table):
    stream = table(*lines(COUNT, eeg(6), motion(3), np.full(N, 192), unix(250), pulses()))
    np.testing.assert_array_equal(stream.data, eeg(6).T)
    assert (stream.sfreq, stream.onsets, len(stream.left_out)) == (250, {"1": [200, 400]}, 7)
    assert "left out channel ch7, ch8, ch9, which is far smaller" in stream.notes
    assert "took channel ch11 as a trigger" in stream.notes


def test_a_plain_matrix_keeps_its_flat_channel_but_not_its_labels(table):
    rows = lines(eeg(3), np.zeros(N), np.arange(N) // 100 % 2)
    assert table(*rows).ch_names == ["ch1", "ch2", "ch3", "ch4"]
    assert table(*rows).left_out == {"ch5": "holds a few codes"}
    assert len(table(*rows, channels=["all"]).data) == 5


def test_unknown_names_are_judged_by_their_neighbours_and_values(table):
    stream = table(f"{NAMES},Lux,eyeDetection,Pupil", *lines(eeg(6), motion(1), pulses(), eeg(1)))
    assert (stream.ch_names, list(stream.left_out)) == (SIX, ["Lux", "eyeDetection", "Pupil"])
    assert "left out channel Pupil," in stream.notes
    assert table("Fz,Cz,=1+1,Lux", *lines(eeg(3), motion(1))).ch_names == ["Fz", "Cz", "=1+1"]
    assert table("left,right,mood", *lines(eeg(2), pulses())).ch_names == ["left", "right"]
    assert table("Fz,Lux", *lines(eeg(1), motion(1))).ch_names == ["Fz"]


@pytest.mark.parametrize(
    ("header", "sep"),
    [
        (["Fp1 Fp2 C3 C4 O1 O2"], ","),
        ([f"# Channels: {' '.join(SIX)}"], "\t"),
        ([f"# {' '.join(SIX)}"], " "),
        ([" ".join(f"{name} (uV)" for name in SIX)], " "),
        ([NAMES + ",Comment"], ","),
        ([NAMES, "a,a,a,a,a,a", "uV,uV,uV,uV,uV,uV"], ","),
    ],
    ids=range(6),
)
def test_a_header_written_otherwise_than_its_rows_is_used(table, header, sep):
    assert table(*header, *lines(eeg(6), sep=sep)).ch_names == SIX


def test_rows_that_end_in_a_delimiter_do_not_shift_the_names(table):
    stream = table(NAMES, *lines(eeg(6), [""] * N))
    np.testing.assert_array_equal(stream.data, eeg(6).T)
    assert stream.ch_names == SIX


@pytest.mark.parametrize("n_columns", [4, 5, 7, 9])
def test_a_header_that_does_not_fit_is_never_dropped_in_silence(table, n_columns):
    rows = [NAMES, *lines(eeg(n_columns))]
    with pytest.raises(fasteeg.InputError, match=f"line 1 names channels, but not the {n_columns}"):
        table(*rows)
    assert "numbered" in table(*rows, channels=["all"]).notes
    assert "line 1" in table("Night two", *rows[1:]).left_out


@pytest.mark.parametrize(
    "line", ["# Sampling rate: 200 Hz", "Fs=200", "SampleRate,200", "sampling frequency 0.2 kHz"]
)
def test_the_rate_and_unit_may_stand_above_the_table(table, line):
    stream = table(line, "# Unit: mV", NAMES, *lines(eeg(6)))
    np.testing.assert_allclose(stream.data, 1e3 * eeg(6).T)
    assert (stream.sfreq, stream.unit) == (200, "mV")


def test_the_rate_may_have_a_column_but_is_not_taken_from_two_statements(table):
    assert table("Fz,Sampling Rate", *lines(eeg(1), np.full(N, 200))).sfreq == 200
    rows = ["# EEG sample rate: 200", "# Gyro sample rate: 50", NAMES, *lines(eeg(6))]
    assert table(*rows).stated_sfreq is None


def test_a_header_of_channels_outranks_the_longer_axis(table):
    assert table(NAMES, *lines(eeg(6, 4))).data.shape == (6, 4)
    assert table("ch1,ch2,ch3,ch4", *lines(eeg(4, 3))).data.shape == (4, 3)


@pytest.mark.parametrize("stem", ["X", "t", ""])
def test_many_rows_of_numbered_samples_are_signals(table, stem):
    signals = eeg(90, 64).T
    header = ",".join(["id", *(f"{stem}{i}" for i in range(64)), "y"])
    stream = table(header, *lines([f"trial {i}" for i in range(90)], signals, np.arange(90) % 5))
    np.testing.assert_array_equal(stream.data, signals)
    assert "y" in stream.left_out


def test_values_that_run_along_the_shorter_axis_need_the_option(table):
    rows = lines(eeg(90, 64).T)
    with pytest.raises(fasteeg.InputError, match="shorter axis; pass --time-axis"):
        table(*rows)
    np.testing.assert_array_equal(table(*rows, time_axis=1).data, eeg(90, 64).T)


def long_rows(data, by_channel, trial=1):
    places = [(c, i) for c in range(6) for i in range(len(data))]
    places = places if by_channel else sorted(places, key=lambda place: place[1])
    return [f"{trial},{SIX[c]},{i / 128 - 0.25},{data[i, c]},kind {trial % 2}" for c, i in places]


@pytest.mark.parametrize("by_channel", [True, False])
def test_a_row_per_sample_and_channel(table, by_channel):
    header, data = "trial,channel,time,value,condition", eeg(6, 120)
    stream = table(header, *long_rows(data, by_channel))
    np.testing.assert_array_equal(stream.data, data.T)
    assert (stream.ch_names, stream.sfreq, stream.notes) == (SIX, 128, "")
    trials = data.reshape(3, 40, 6)
    stream = table(header, *(row for i in range(3) for row in long_rows(trials[i], by_channel, i)))
    np.testing.assert_array_equal(stream.data, trials.transpose(0, 2, 1))
    assert (stream.tmin, stream.onsets) == (-0.25, {"kind 0": [0, 2], "kind 1": [1]})
    with pytest.raises(fasteeg.InputError, match="from 119 to 120 rows"):
        table(header, *long_rows(data, by_channel)[:-1])


def test_a_long_table_without_a_header(table):
    rows = []
    for c, name in enumerate(SIX):
        rows += [f"# {name} chan {c}", *(f"3 {name} {i} {x}" for i, x in enumerate(eeg(6)[:50, c]))]
    stream = table(*rows)
    np.testing.assert_array_equal(stream.data, eeg(6)[:50].T)
    assert stream.ch_names == SIX


def clocks(n_times):
    even, packets = unix(250, n_times), np.arange(n_times) // 10
    stalled = even.copy()
    stalled[1000:1100] = even[1100]
    return {
        "exact": even,
        "jitter": even + RNG.normal(0, 0.003, n_times),
        "packets": even[0] + 0.04 * packets + RNG.exponential(0.004, n_times)[packets],
        "unpacked": even[0] + 0.04 * packets + 2e-5 * (np.arange(n_times) % 10),
        "stalled": stalled,
        "whole seconds": np.floor(even),
    }


@pytest.mark.parametrize("kind", clocks(2000))
def test_jitter_is_no_gap_but_a_pause_is(table, kind):
    times, signal = clocks(30_000)[kind], np.resize(eeg(1), 30_000)
    stream = table("timestamp,Fz", *lines(times, signal))
    assert (stream.sfreq, stream.joins, stream.notes) == (250, [], "")
    times[20_000:] += 30
    stream = table("timestamp,Fz", *lines(times, signal), sfreq=250)
    assert (stream.sfreq, stream.joins) == (250, [20_000])
    assert "'timestamp' jumps by 3" in stream.notes


def test_one_lost_sample_and_a_restart_are_joins_in_any_block(table):
    times = np.r_[np.delete(np.arange(70_000), [100, 65_537]), 0:500] / 256
    stream = table("time,Fz", *lines(times.round(4), np.resize(eeg(1), len(times))))
    assert (stream.sfreq, stream.joins) == (256, [100, 65_536, 69_998])


@pytest.mark.parametrize("sfreq", [256, 512, 600, 900])
def test_a_rounded_clock_has_no_gaps(table, sfreq):
    stream = table("time,Fz", *lines((np.arange(N) / sfreq).round(3), eeg(1)))
    assert (stream.joins, stream.sfreq) == ([], pytest.approx(sfreq, rel=3e-3))


def test_a_clock_too_uneven_to_tell_offers_its_rate(table):
    stream = table("time,Fz", *lines(unix(250) + RNG.normal(0, 0.01, N), eeg(1)))
    assert stream.stated_sfreq is None
    assert "pass --sfreq 250" in stream.notes


def test_a_clock_in_words_runs_past_midnight(table):
    times = stamps(250, "%d/%m/%Y %H:%M:%S.%f", datetime.datetime(2020, 1, 1, 23, 59, 59))
    stream = table("When,Fz", *lines(times, eeg(1)))
    assert (stream.sfreq, stream.joins) == (250, [])


def test_an_unreadable_time_is_named(table):
    with pytest.raises(fasteeg.InputError, match="'time' holds inf in data row 1"):
        table("time,Fz", *lines(np.r_[np.inf, np.arange(1, N) / 250], eeg(1)))


def test_empty_rows_are_missing_samples(table):
    rows = lines(np.arange(N) / 250, eeg(2))
    rows[300:302] = ["1.2,,", "1.204,,"]
    assert [gap[:3] for gap in table("time,Fz,Cz", *rows).gaps] == [(300, 302, "missing")]


def events_of(table, header, *columns):
    return table(f"Fz,{header}", *lines(eeg(1), *columns)).onsets


def test_events_are_not_lost(table):
    assert events_of(table, "Status,Trigger", pulses(0), pulses(5)) == {"5": [200, 400]}
    late_word = np.where(np.arange(N) == 500, "rest", pulses().astype(str))
    assert events_of(table, "Marker", late_word) == {"1": [200, 400], "rest": [500]}


def test_events_are_not_merged(table):
    both = events_of(table, "Marker0,Marker1", pulses(), np.roll(pulses(), 7))
    assert both == {"Marker0/1": [200, 400], "Marker1/1": [207, 407]}
    codes = pulses(1234567) + np.roll(pulses(1234568), 1)
    assert events_of(table, "Marker", codes) == {"1234567": [200, 400], "1234568": [201, 401]}


def test_events_are_not_doubled(table):
    assert events_of(table, "Trigger,Event", pulses(), np.where(pulses(), "go", "")) == {
        "go": [200, 400]
    }
    held = np.zeros(N, int)
    held[100:300], held[150:160] = 4, 132
    assert events_of(table, "Trigger", held) == {"4": [100], "132": [150]}


def test_events_are_not_invented(table):
    assert events_of(table, "Status", np.ones(N, int)) == {}
    assert events_of(table, "Trigger", 255 - pulses(250)) == {"5": [200, 400]}
    stream = table("Fz,Trigger", *lines(eeg(1), RNG.normal(100, 3, N)))
    assert stream.onsets == {}
    assert "varies like a signal" in stream.notes


def test_signals_under_odd_names_stay_signals(table):
    assert len(table("AF3,F7,F3,P,O1,O2,Cz_", *lines(eeg(7))).ch_names) == 7
    assert len(table("trial1,trial2,trial3", *lines(eeg(3))).ch_names) == 3
    assert len(table(*lines(["Z0", "O1", "F2", "S3"], (eeg(4) * [1, 9, 9, 90]).T)).ch_names) == 4
    assert table("Patient 12", *lines(eeg(1))).data.shape == (1, N)
    assert table(*lines(eeg(1), np.repeat(["T0", "T1", "T2"], N // 3))).data.shape == (1, N)


def test_names_and_units_in_single_quotes(table):
    stream = table("'sample #','Fp1.','Fp2.'", "'0.00625 sec','mV','mV'", *lines(range(N), eeg(2)))
    np.testing.assert_allclose(stream.data, 1e3 * eeg(2).T)
    assert stream.ch_names == ["Fp1.", "Fp2."]


def test_a_stray_label_does_not_lay_the_channels_end_to_end(table):
    first, *others = long_rows(eeg(6, 40), by_channel=True)
    with pytest.raises(fasteeg.InputError, match="from 1 to 40 rows"):
        table("trial,channel,time,value,condition", first.replace("Fp1", "Fq1"), *others)


def test_a_header_alone_is_no_row_of_numbers(table):
    with pytest.raises(fasteeg.InputError, match="a header but no numbers"):
        table("%OpenBCI Raw EXG Data", "Sample Index, EXG Channel 0, EXG Channel 1, Other")


def test_markers_on_neighbouring_samples_are_two_events(table):
    codes = pulses(3) + np.roll(pulses(1), 1)
    assert events_of(table, "Marker", codes) == {"3": [200, 400], "1": [201, 401]}


def test_named_rows_of_noise_under_numbered_columns_need_the_option(table):
    header = ",".join(["name", *(f"X{i}" for i in range(40))])
    rows = lines([f"seg{i}" for i in range(50)], np.random.default_rng(2).normal(size=(50, 40)))
    with pytest.raises(fasteeg.InputError, match="as if rows were signals; pass --time-axis"):
        table(header, *rows)
    assert table(header, *rows, time_axis=1).data.shape == (50, 40)


@pytest.mark.parametrize("level", [187500.02, 1023, -8000])
@pytest.mark.parametrize(
    "names", [NAMES, "Fp1,Fp2,LM,RM,O1,O2", "B1,B2,B3,B4,B5,B6", "a,b,c,d,e,f", "", "counter"]
)
def test_a_railed_electrode_stays_a_channel(table, names, level):
    values = eeg(6)
    values[:, 2] = np.where(np.arange(N) // 5 == 100, 12, level)
    rows = lines(COUNT, values) if names == "counter" else [names, *lines(values)]
    np.testing.assert_array_equal(table(*rows).data, values.T)


def test_electrodes_called_values_are_told_from_the_gyroscope(table):
    names = [f"{name} Value" for name in (*SIX, "X", "Y")]
    assert table(",".join(names), *lines(eeg(8))).ch_names == names[:6]


def test_a_lone_y_is_a_signal(table):
    np.testing.assert_array_equal(table("time,y", *lines(unix(250), eeg(1))).data, eeg(1).T)


def test_an_unnamed_index_of_unix_times_is_a_clock(table):
    assert table(f",{NAMES}", *lines(unix(256), eeg(6))).sfreq == 256


def test_a_name_may_end_in_event(table):
    assert table(f"{NAMES},FeedBackEvent", *lines(eeg(6), pulses())).onsets == {"1": [200, 400]}


def test_openvibe_codes_at_one_sample_stay_apart(table):
    codes = [{200: "769:786", 400: "769"}.get(i, "") for i in range(N)]
    stream = table(f"{NAMES},Event Id", *lines(eeg(6), codes))
    assert stream.onsets == {"769": [200, 400], "786": [200]}


def test_an_events_table_adds_to_those_of_a_table(table, tmp_path):
    listed = "onset\tduration\ttrial_type", "0.4\t0\tgo", "1\t0.2\tBAD_blink", "2\tn/a\tgo"
    written(tmp_path / "x_events.tsv", *listed)
    stream = table(NAMES, *lines(eeg(6)), sfreq=250)
    assert stream.onsets == {"go": [100, 500]}
    assert [gap[:3] for gap in stream.gaps] == [(250, 300, "bad")]
    assert fasteeg.read(tmp_path, sfreq=250).events["go"].tolist() == [100, 500]
    both = table(f"{NAMES},marker", *lines(eeg(6), pulses()), sfreq=250).onsets
    assert both == {"1": [200, 400], "go": [100, 500]}
    assert table(NAMES, *lines(eeg(6)), name="other.csv", sfreq=250).onsets == {}


def test_recordings_in_one_table_are_joined_where_their_subject_changes(table):
    for subjects in (np.repeat(["ann", "bob"], N // 2), np.repeat([7, 9], N // 2)):
        stream = table(f"{NAMES},ID", *lines(eeg(6), subjects))
        assert (stream.ch_names, stream.joins) == (SIX, [300])
        assert "'ID' changes before sample 300" in stream.notes
    assert table(f"{NAMES},ID", *lines(eeg(6), range(N))).notes == ""
