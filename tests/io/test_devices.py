"""Headsets' exports give their EEG, rate, unit and markers, and nothing else."""

import numpy as np
import pytest

import fasteeg
from tests.io.exports import (
    COUNT,
    MUSE,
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

EPOC = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]
ZEROS, ONES = np.zeros(N, int), np.ones(N, int)
BURSTS = np.floor(unix(250) * 10) / 10
MARKED = {"1": [200, 400]}
OPENBCI = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"]
MIND_MONITOR = ",".join(
    [
        "TimeStamp",
        *(f"{kind}_{site}" for kind in ("Delta", "RAW", "HSI") for site in MUSE),
        "Elements",
    ]
)
MIND_ROWS = lines(stamps(256), motion(4), eeg(4), np.ones((N, 4)))
UNICORN = lines(eeg(8), motion(6), 80.0 * ONES, np.arange(N) + 1, ONES)
GANGLION_COUNT = np.resize(np.r_[0, np.repeat(np.arange(101, 201), 2)], N)

# The lines, and then the number of channels, the rate and the events.
EXPORTS = {
    "OpenBCI 2016": ([*OPENBCI, *lines(COUNT, eeg(8), motion(3), sep=", ")], 8, 250, {}),
    "OpenBCI 2019": (
        [
            *OPENBCI,
            *lines(
                COUNT, eeg(8), motion(3), stamps(250, "%H:%M:%S.%f"), (BURSTS * 1e3).astype(int)
            ),
        ],
        *(8, 250, {}),
    ),
    "OpenBCI Daisy": (
        [OPENBCI[0], "%Sample Rate = 125.0 Hz", *lines(2 * COUNT % 256, eeg(16), motion(3))],
        *(16, 125, {}),
    ),
    "OpenBCI GUI": (
        [
            *OPENBCI,
            "Sample Index, "
            + "".join(f"EXG Channel {i}, " for i in range(8))
            + "Accel Channel 0, Not Used, Not Used, Timestamp, Marker Channel, "
            + "Timestamp (Formatted)",
            *lines(
                COUNT,
                eeg(8),
                motion(1),
                192 * ONES,
                ZEROS,
                BURSTS,
                pulses(1.0),
                stamps(250),
                sep=", ",
            ),
        ],
        *(8, 250, MARKED),
    ),
    "BrainFlow Cyton": (
        lines(COUNT * 1.0, eeg(8), motion(3), np.zeros((N, 10)), BURSTS, pulses(1.0), sep="\t"),
        *(8, 250, MARKED),
    ),
    "BrainFlow Ganglion": (
        lines(GANGLION_COUNT, eeg(4), motion(3), np.zeros((N, 5)), unix(200), pulses(), sep="\t"),
        *(4, 200, MARKED),
    ),
    "BrainFlow Ganglion, firmware 3": (
        lines(100 + np.arange(N) // 2 % 100, eeg(4), np.zeros((N, 8)), unix(200), pulses()),
        *(4, 200, MARKED),
    ),
    "BrainFlow Muse 2016": (
        lines(500 + np.arange(N) // 12, eeg(4), unix(256), pulses()),
        4,
        256,
        MARKED,
    ),
    "BrainFlow Unicorn": (lines(UNICORN, unix(250), pulses()), 8, 250, MARKED),
    "Unicorn without names": (UNICORN, 8, 250, {}),
    "muse-lsl": (
        [
            f"timestamps,{','.join(MUSE)},Right AUX,Marker0",
            *lines(unix(255.9).round(3), eeg(4), eeg(1), pulses()),
        ],
        *(4, 256, MARKED),
    ),
    "Mind Monitor": (
        [
            MIND_MONITOR,
            stamps(256)[0] + "," * 13 + "/muse/event/connected Muse-1",
            *MIND_ROWS[:100],
            stamps(256)[99] + "," * 13 + "/Marker/1",
            *MIND_ROWS[100:],
        ],
        *(4, 256, {"/muse/event/connected Muse-1": [0], "/Marker/1": [100]}),
    ),
    "EmotivPRO": (
        [
            "title:a, start timestamp:1600000000.0, sampling rate:eeg_128;mot_32;pow_8",
            "Timestamp,EEG.Counter,"
            + "".join(f"EEG.{site}," for site in EPOC)
            + "EEG.RawCq,MarkerIndex,MarkerType,MarkerValueInt,CQ.AF3,POW.AF3.Theta",
            *lines(
                unix(128).round(6),
                COUNT % 128,
                eeg(14),
                eeg(1),
                *[np.where(pulses(), c, "") for c in "317"],
                4 * ONES,
                np.where(COUNT % 16, "", "1.5"),
            ),
        ],
        *(14, 128, {"7": [200, 400]}),
    ),
    "Emotiv TestBench": (
        [
            f"title:a, sampling:128, labels:COUNTER INTERPOLATED {' '.join(EPOC)} GYROX MARKER "
            "TIME_STAMP_s TIME_STAMP_ms, chan:20, units:emotiv",
            *lines(
                np.arange(N) % 129,
                ZEROS,
                eeg(14),
                eeg(1),
                pulses(),
                *divmod(np.arange(N) * 8, 1000),
            ),
        ],
        *(14, 128, MARKED),
    ),
    "DSI-Streamer": (
        [
            "# Mains_Frequency_(Hz) =,60,,,",
            "# Sample_Frequency_(Hz) =,300,,,",
            "# Sensor_Data_Units =,uV,,,",
            "Time,LE,F4,C4,CM,X1,Trigger,Time_Offset,ADC_Status,ADC_Sequence,Event,Comments",
            *lines(
                (np.arange(N) / 300).round(4),
                eeg(3),
                eeg(2),
                pulses(),
                ZEROS,
                ZEROS,
                COUNT,
                ZEROS,
                ["on", *[""] * (N - 1)],
            ),
        ],
        *(3, 300, MARKED),
    ),
    "OpenViBE": (
        [
            "Time:128Hz,Epoch,Channel 1,Channel 2,Event Id,Event Date,Event Duration",
            *lines(
                np.arange(N) / 128,
                np.arange(N) // 32,
                eeg(2),
                *[np.where(pulses(), c, "") for c in "150"],
            ),
        ],
        *(2, 128, MARKED),
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_eeg_rate_and_events(tmp_path, name):
    rows, n_channels, sfreq, events = EXPORTS[name]
    stream = reading(written(tmp_path / "x.csv", *rows))
    np.testing.assert_array_equal(stream.data, eeg(n_channels).T)
    assert (stream.sfreq, stream.onsets, stream.gaps, stream.notes) == (sfreq, events, [], "")
    assert len(stream.left_out) + n_channels >= rows[-1].count(",") + 1


def test_brainflow_is_known_in_an_array_too(tmp_path):
    table = np.loadtxt(EXPORTS["BrainFlow Cyton"][0])
    np.save(tmp_path / "x.npy", table.T)
    stream = reading(tmp_path / "x.npy")
    np.testing.assert_array_equal(stream.data, eeg(8).T)
    assert (stream.sfreq, stream.onsets) == (250, MARKED)


def test_lost_packets_are_joins(tmp_path):
    rows = EXPORTS["OpenBCI 2016"][0]
    stream = reading(written(tmp_path / "x.txt", *rows[:104], *rows[107:]))
    assert stream.joins == [100]
    assert "'Sample Index' skips before sample 100" in stream.notes


def test_samples_that_the_headset_made_up_are_bad(tmp_path):
    valid = 1 - np.isin(np.arange(N), (50, 51, N - 1))
    rows = lines(eeg(8), motion(6), 80.0 * ONES, np.arange(N), valid)
    gaps = reading(written(tmp_path / "x.csv", *rows)).gaps
    assert [gap[:3] for gap in gaps] == [(50, 52, "bad"), (N - 1, N, "bad")]


def test_rows_that_add_an_accelerometer_are_not_ragged(tmp_path):
    rows = [row + ",0.1,0.9,0.4" * (i % 10 == 8) for i, row in enumerate(lines(COUNT, eeg(8)))]
    np.testing.assert_array_equal(reading(written(tmp_path / "x.txt", *rows)).data, eeg(8).T)


def test_enobio_is_in_nanovolts_and_named_by_its_info_file(tmp_path):
    times = (unix(500) * 1e3).round().astype(int)
    path = written(
        tmp_path / "x.easy",
        *lines((eeg(8) * 1e3).round().astype(int), motion(3), pulses(), times, sep="\t"),
    )
    stream = reading(path)
    np.testing.assert_allclose(stream.data, eeg(8).T)
    assert (stream.sfreq, stream.unit, stream.onsets) == (500, "nV", MARKED)
    montage = (f"\tChannel {i}: {site}" for i, site in enumerate(EPOC[:8], 1))
    written(tmp_path / "x.info", "Number of EEG channels: 8", *montage)
    assert reading(path).ch_names == EPOC[:8]
    if not (tmp_path / "x.INFO").exists():  # as it does where letter case is ignored
        (tmp_path / "x.INFO").hardlink_to(tmp_path / "x.info")
    assert reading(path).ch_names == EPOC[:8]


def test_neurosky_counts_become_microvolts(tmp_path):
    counts = (eeg(1) * 5).astype(int)
    header = "timestampMs,poorSignal,eegRawValue,eegRawValueVolts,attention,meditation"
    rows = lines((unix(512) * 1e3).astype(int), ZEROS, counts, counts * 2.2e-7, ONES, ONES)
    stream = reading(written(tmp_path / "x.csv", header, *rows))
    np.testing.assert_allclose(stream.data, counts.T * 0.2197, rtol=1e-3)
    assert (stream.sfreq, stream.unit) == (512, "counts")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([MIND_MONITOR, *lines(stamps(1), motion(4), eeg(4), np.ones((N, 4)))], "a row every 1 s"),
        (["TimeStamp,Delta_TP9,Theta_TP9", *lines(stamps(10), motion(2))], "no raw EEG"),
        ([f"{i:02X}" + ",FFA2B3" * 8 for i in range(40)], "hexadecimal"),
    ],
)
def test_an_export_without_usable_eeg_says_why(tmp_path, rows, message):
    with pytest.raises(fasteeg.InputError, match=message):
        fasteeg.read(written(tmp_path / "x.csv", *rows), sfreq=256)


def test_a_real_muse_recording(data_dir):
    stream = reading(data_dir / "muse_p300.csv")
    table = np.loadtxt(data_dir / "muse_p300.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(stream.data, table[:, 1:5].T)
    assert (stream.sfreq, stream.gaps, stream.notes) == (256, [], "")
    assert stream.onsets == {str(c): np.flatnonzero(table[:, 6] == c).tolist() for c in (1, 2)}


def test_emotiv_flags_interpolated_samples_with_any_positive_number(tmp_path):
    flags = ZEROS.copy()
    flags[50:53], flags[90] = (1, 2, 3), 4
    names = "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.T7"
    path = written(tmp_path / "x.csv", names, *lines(unix(128), COUNT % 128, flags, eeg(2)))
    assert [gap[:3] for gap in reading(path).gaps] == [(50, 53, "bad"), (90, 91, "bad")]
    stream = reading(written(path, names, *lines(unix(128), COUNT % 128, 16 * ONES, eeg(2))))
    assert not stream.gaps
    assert "flags every sample" in stream.notes


@pytest.mark.parametrize("has_names", [True, False])
def test_unicorn_with_its_counter_before_its_battery(tmp_path, has_names):
    sensors = [f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ"]
    names = ",".join([*(f"EEG {i}" for i in range(1, 9)), *sensors, "CNT,BAT,VALID,DT,STATUS"])
    valid, waits = 1 * (np.arange(N) != 7), 4 + 100 * motion(1)
    rows = lines(eeg(8), motion(6), np.arange(N) + 1, 80.0 * ONES, valid, waits, pulses())
    stream = reading(written(tmp_path / "x.csv", *[names] * has_names, *rows))
    np.testing.assert_array_equal(stream.data, eeg(8).T)
    assert (stream.sfreq, stream.onsets, stream.notes) == (250, MARKED, "")
    assert [gap[:3] for gap in stream.gaps] == [(7, 8, "bad")]


@pytest.mark.parametrize("spacing", [2e-4, 1e-3])
def test_stamps_in_even_bursts_give_neither_the_rate_nor_joins(tmp_path, spacing):
    burst, place = np.divmod(np.arange(3000), 120)
    rows = lines(eeg(2, 3000), 1.6e9 + burst * 120 / 250 + place * spacing)
    names = "EXG Channel 0,EXG Channel 1,Timestamp"
    stream = reading(written(tmp_path / "x.txt", *OPENBCI, names, *rows))
    assert (stream.sfreq, stream.joins, stream.notes) == (250, [], "")


def test_openbci_with_decimal_commas_between_commas(tmp_path):
    rows = [row.replace(".", ",") for row in lines(COUNT, eeg(8), motion(3), sep=", ")]
    stream = reading(written(tmp_path / "x.txt", *OPENBCI, *rows))
    np.testing.assert_array_equal(stream.data, eeg(8).T)


def test_dsi_names_outrank_the_remark_that_numbers_them(tmp_path):
    head = "# Channel_Number =,ch_1,ch_2,,,", "Time,S1,S2,Trigger,ADC_Status,ADC_Sequence"
    rows = lines(np.arange(N) / 300, eeg(2), pulses(), ZEROS, COUNT)
    stream = reading(written(tmp_path / "x.csv", *head, *rows))
    assert (stream.ch_names, stream.sfreq, stream.onsets) == (["S1", "S2"], 300, MARKED)


@pytest.mark.parametrize("n_before", [12, 196, 300, 30_000])
def test_muse_lsl_adds_a_cell_once_a_marker_has_come(tmp_path, n_before):
    count = n_before + N
    rows = lines(unix(256, count).round(3), eeg(5, count))
    rows[n_before:] = lines(rows[n_before:], pulses())
    stream = reading(written(tmp_path / "x.csv", f"timestamps,{','.join(MUSE)},Right AUX", *rows))
    np.testing.assert_array_equal(stream.data, eeg(5, count).T[:4])
    assert (stream.onsets, stream.notes) == ({"1": [n_before + 200, n_before + 400]}, "")
