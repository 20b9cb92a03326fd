import tracemalloc
import zipfile

import edfio
import mne
import numpy as np
import pytest

import fasteeg
from fasteeg._core.errors import NotARecordingError
from fasteeg.io.finding.sources import find
from fasteeg.io.formats import edf_records
from fasteeg.io.reader import opened
from fasteeg.io.stream import ReadOptions
from tests.io.exports import reading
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
from tests.processes import python

DATA = noise(2, 1000)
EEG = [Trace("Fz", DATA[0]), Trace("Cz", DATA[1])]
WIDE = (-8388608, 8388607) * 2


@pytest.mark.parametrize(("suffix", "bits"), [("edf", 16), ("bdf", 24)])
def test_any_span_of_any_channels_equals_mnes(tmp_path, rng, monkeypatch, suffix, bits):
    monkeypatch.setattr(edf_records, "_PIECE_BYTES", 1500)
    low, high = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    digital = rng.integers(low, high, (5, 37 * 40), endpoint=True)
    digital[:, :2] = low, high
    traces = [
        Trace(name, row, unit, (-3.5 - i, 7 + i, low, high))
        for i, (name, unit, row) in enumerate(
            zip(
                ["Fz", "Cz", "Pz", "O1", "O2"], ["uV", "mV", "uV", "uV", "mV"], digital, strict=True
            )
        )
    ]
    traces.insert(2, Trace("Resp", np.arange(120)))
    path = edf(tmp_path / f"x.{suffix}", traces, 40, duration=0.25)
    raw = mne.io.read_raw(path, exclude=["Resp"], verbose="error")
    for names in (raw.ch_names, ["O2", "Cz", "Pz", "O1"]):
        with stream_of(path, channels=names) as stream:
            assert (stream.sfreq, stream.is_finite) == (148, True)
            for start, stop in [
                (0, 1480),
                (5, 5),
                (36, 38),
                *np.sort(rng.integers(1481, size=(30, 2))),
            ]:
                got = stream.read(start, stop)
                assert got.flags.c_contiguous
                expected = raw.get_data(names)[:, start:stop] * 1e6
                np.testing.assert_allclose(got, expected, rtol=1e-13, atol=1e-11)


def test_real_recordings_equal_edfios_and_have_their_seizures(data_dir):

    sources = find([data_dir / "chbmit.zip"]).sources
    assert len(sources) == 66
    with zipfile.ZipFile(data_dir / "chbmit.zip") as archive:
        for source in sources[::8]:
            expected = [signal.data for signal in edfio.read_edf(archive.read(source.name)).signals]
            with opened(source, ReadOptions()) as stream:
                np.testing.assert_allclose(stream.read_all(), expected, atol=1e-10)
                assert stream.spans()["sz"].tolist() == [[70 * 250, stream.n_times]]


def test_reading_imports_no_slow_library(tmp_path):
    path = edf(tmp_path / "x.bdf", EEG, 10, texts=record_texts(range(10), [(1, "go")]))
    script = f"import fasteeg, sys; fasteeg.read({str(path)!r}); print(*sys.modules)"
    assert not {"mne", "pandas", "scipy", "numba"} & set(python("-c", script).split())


def test_a_span_of_one_long_record_needs_little_memory(tmp_path):
    path = edf(tmp_path / "x.bdf", [Trace("Cz", np.arange(1_000_000), limits=WIDE)], 1)
    with stream_of(path) as stream:
        tracemalloc.start()
        span = stream.read(500_000, 500_003)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert span.tolist() == [[500_000, 500_001, 500_002]]
    assert peak < 100_000


@pytest.mark.parametrize("kind", ["EDF+D", "EDF+C"])
def test_events_after_a_pause_keep_their_samples(tmp_path, kind):
    starts = [0.5, 1.5, 2.5, 3.5, 9, 10, 11, 20.25, 21.25, 22.25]
    notes = [(1.75, "go"), (9, "go"), (20.5, "go"), (11.5, "sleep", 9.25), (3, "BAD_move", 7)]
    path = edf(tmp_path / "x.edf", EEG, 10, texts=record_texts(starts, notes), kind=kind)
    recording = fasteeg.read(path)
    assert events_of(recording) == {"go": [125, 400, 725], "sleep": [650]}
    assert gaps_of(recording) == [(250, 500, "bad"), (400, 400, "join"), (700, 700, "join")]
    assert recording.gaps[1].label == "pause of 4.5 s"
    with stream_of(path) as stream:
        assert stream.spans()["sleep"].tolist() == [[650, 750]]


def test_events_where_nothing_was_recorded_are_reported(tmp_path):
    texts = record_texts(
        [0, 1, 2, 3, 4, 10, 11, 12, 13, 14], [(2, "go"), (7, "lost"), (99, "late")]
    )
    with pytest.warns(fasteeg.InputWarning, match=r"left out 2 of the events \(lost, late\)"):
        assert events_of(edf(tmp_path / "x.edf", EEG, 10, texts=texts, kind="EDF+D")) == {
            "go": [200]
        }


@pytest.mark.parametrize(
    ("kind", "duration", "starts"),
    [
        ("EDF+D", 1, range(10)),
        ("EDF+D", 0.0625, np.round(np.arange(10) * 0.0625, 3)),
        ("EDF+C", 0.5, range(10)),
        ("EDF+C", 1, [0] * 10),
    ],
    ids=["no pause", "rounded times", "counted records", "no times"],
)
def test_sloppy_record_times_make_no_joins(tmp_path, kind, duration, starts):
    texts = record_texts(starts)
    texts[-1] += f"+{duration * 4}\x14go\x14\0"
    recording = fasteeg.read(
        edf(tmp_path / "x.edf", EEG, 10, texts=texts, kind=kind, duration=duration)
    )
    assert (recording.gaps, events_of(recording)) == ((), {"go": [400]})


def test_overlapping_records_are_reported(tmp_path):
    path = edf(tmp_path / "x.edf", EEG, 4, texts=record_texts([0, 5, 2, 3]), kind="EDF+D")
    with pytest.warns(fasteeg.InputWarning, match="missing or overlap"):
        assert fasteeg.read(path).gaps == ()


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ("+0\x14\x14+0.5\x14A1+A2 OFF\x14\0", {"A1+A2 OFF": [250]}),
        ("+0\x14\x14start\x14\0+1\x14a\x14+2\x14\0", {"start": [0], "a": [500], "+2": [500]}),
        ("+0.5\x14é\x14\0", {"é": [250]}),
        ("+0\x14\x14\0+1\x14a@@Fz\x14\0+1\x14a@@Cz\x14\0", {"a": [500]}),
    ],
    ids=["unclosed time", "several texts", "no record time", "once per channel"],
)
def test_forms_of_annotations(tmp_path, first, expected):
    assert events_of(edf(tmp_path / "x.edf", EEG, 2, texts=[first, "+1\x14\x14\0"])) == expected


@pytest.mark.parametrize("stated", [-1, 0])
def test_an_unfinished_header_takes_the_length_from_the_file(tmp_path, stated):
    path = edf(tmp_path / "x.edf", EEG, 10, stated=stated)
    path.write_bytes(path.read_bytes() + b"half a record")
    np.testing.assert_array_equal(fasteeg.read(path).data, DATA)


def test_more_records_than_stated_are_read_and_reported(tmp_path):
    with pytest.warns(fasteeg.InputWarning, match="counts 7 records, but all 10"):
        assert fasteeg.read(edf(tmp_path / "x.edf", EEG, 10, stated=7)).data.shape == (2, 1000)


@pytest.mark.parametrize("unit", ["µV".encode(), b"\xb5V", b"\x83\xcaV", b"uV\0junk"])
def test_nul_padding_decimal_commas_and_spellings_of_micro(tmp_path, unit):
    trace = Trace("Cz", DATA[0], unit, ("-0,5", "0,5", -100, 100))
    recording = fasteeg.read(edf(tmp_path / "x.rec", [trace], 10, pad=b"\0"))
    assert recording.ch_names == ["Cz"]
    np.testing.assert_allclose(recording.data[0], DATA[0] / 200, atol=1e-15)


def test_an_unknown_unit_is_named_and_can_be_given(tmp_path):
    path = edf(tmp_path / "x.edf", [Trace("Cz", DATA[0], ".V"), Trace("Oxy", DATA[1], "%")], 10)
    with pytest.warns(fasteeg.InputWarning, match=r"Cz states the unknown unit '\.V'"):
        assert fasteeg.read(path).ch_names == ["Cz"]
    both = fasteeg.read(path, channels="all", unit="mV").data
    np.testing.assert_array_equal(both, DATA * [[1000], [1]])


def test_a_record_duration_of_zero_is_reported_and_can_be_overruled(tmp_path):
    path = edf(tmp_path / "x.edf", EEG, 10, duration=0)
    with pytest.warns(fasteeg.InputWarning, match="1 s is assumed"):
        assert fasteeg.read(path).sfreq == 100
    assert fasteeg.read(path, sfreq=250).sfreq == 250


def test_options_that_the_file_overrules_are_reported(tmp_path):
    path = edf(tmp_path / "x.edf", EEG, 10)
    with pytest.warns(fasteeg.InputWarning, match="--decimal, --unit had no effect"):
        np.testing.assert_array_equal(fasteeg.read(path, unit="mV", decimal=",").data, DATA)


def test_fillers_and_slow_signals_are_left_out_and_twins_numbered(tmp_path):
    filler = Trace("Oz", DATA[0], limits=(0, 0, -1, 1))
    traces = [Trace("T8-P8", DATA[0]), filler, Trace("T8-P8", DATA[1]), Trace("ch9", DATA[0, :10])]
    path = edf(tmp_path / "x.edf", traces, 10)
    stream = reading(path)
    assert (stream.ch_names, list(stream.left_out)) == (["T8-P8-0", "T8-P8-1"], ["Oz", "ch9"])
    assert "Oz, which has no range of values" in stream.notes
    assert "ch9, which has another rate" in stream.notes
    with pytest.warns(fasteeg.InputWarning, match="Oz has no range"):
        fasteeg.read(path, channels="Oz")
    np.testing.assert_array_equal(fasteeg.read(path, channels="T8-P8").data, DATA)
    np.testing.assert_array_equal(fasteeg.read(path, channels="T8-P8-1").data, DATA[1:])


@pytest.mark.parametrize(
    ("trigger", "onsets"),
    [
        (Trace("MARKER", pulses(1000, {300: 5, 900: 5})), [300, 900]),
        (Trace("Trigger", pulses(2000, {300: 5, 900: 5}), ""), [150, 450]),
        (Trace("Trigger", pulses(500, {30: 5, 90: 5}), ""), [60, 180]),
        (Trace("Status", pulses(1000, {7: 3640}, -32768), "", (0, 9, -32768, 32767)), [7]),
    ],
    ids=["in µV", "faster", "slower", "rescaled"],
)
def test_trigger_signals_give_events_at_the_rate_of_the_eeg(tmp_path, trigger, onsets):
    assert events_of(edf(tmp_path / "x.edf", [*EEG, trigger], 10)) == {"5": onsets}


def test_an_analogue_input_named_trigger_gives_no_events(tmp_path):
    traces, texts = [*EEG, Trace("Trigger", 100 + DATA[0])], record_texts(range(10), [(1, "go")])
    stream = reading(edf(tmp_path / "x.edf", traces, 10, texts=texts))
    assert list(stream.onsets) == ["go"]
    assert "Trigger varies like a signal" in stream.notes
    slow = Trace("Event marker", 900 + DATA[0, :100], "")  # as in Sleep-EDF
    assert not reading(edf(tmp_path / "x.edf", [*EEG, slow], 10)).notes


def test_a_markers_type_does_not_double_its_value(tmp_path):
    kinds, values = pulses(1000, {100: 1, 200: 1}), pulses(1000, {100: 7, 200: 7})
    traces = [*EEG, Trace("MarkerType", kinds), Trace("MarkerValueInt", values)]
    assert events_of(edf(tmp_path / "x.edf", traces, 10)) == {"7": [100, 200]}


def test_biosemis_status_gives_codes_and_pauses(tmp_path):
    status = pulses(1000, {150: 0xFF01, 700: 0xFF02}, 0xFF00) | 0x980000
    status[:100] |= 0x10000
    status[500:600] |= 0x10000
    status[300:400] ^= 0x100000  # the common mode leaves its range
    trace = Trace("Status", status, "Boolean", WIDE, transducer="Triggers and Status")
    recording = fasteeg.read(path := edf(tmp_path / "x.bdf", [*EEG, trace], 10), channels="all")
    assert events_of(recording) == {"65281": [150], "65282": [700]}
    assert gaps_of(recording) == [(500, 500, "join")]
    expected = mne.io.read_raw(path, verbose="error").get_data("stim")
    np.testing.assert_array_equal(recording.data[2:], expected)


def test_a_hypnogram_is_no_recording(tmp_path):
    path = edf(tmp_path / "h.edf", [], 1, texts=["+0\x14\x14\0+0\x1530\x14W\x14\0"], duration=0)
    with pytest.raises(fasteeg.InputError, match="only annotations"):
        fasteeg.read(path)
    with pytest.raises(NotARecordingError), stream_of(path):
        pass
    edf(tmp_path / "x.edf", EEG, 10)
    assert fasteeg.read(tmp_path).ch_names == ["Fz", "Cz"]


def test_samples_that_an_emotiv_made_up_are_bad(tmp_path):
    flags = Trace("INTERPOLATED", 2 * (np.arange(1000) // 100 == 3), limits=(0, 16000, 0, 31200))
    assert gaps_of(fasteeg.read(edf(tmp_path / "x.edf", [flags, *EEG], 10))) == [(300, 400, "bad")]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["7 note"], {"go": [100, 200], "5": [300], "note": [700]}),
        (["1.004 go", "4 go"], {"go": [100, 200, 400], "5": [300]}),
        (["1 left", "2 right", "3 cue"], {"left": [100], "right": [200], "cue": [300]}),
        (["1 note"], {"go": [100, 200], "5": [300], "note": [100]}),
        (
            [f"{at} tick" for at in range(10)],
            {"go": [100, 200], "5": [300], "tick": list(range(0, 1000, 100))},
        ),
    ],
    ids=["others", "the same again", "renamed", "at one time by chance", "every second"],
)
def test_a_table_beside_the_file_adds_its_events_without_doubles(tmp_path, rows, expected):
    texts = record_texts(range(10), [(1, "go"), (2, "go")])
    path = edf(
        tmp_path / "x.edf", [*EEG, Trace("Trigger", pulses(1000, {300: 5}))], 10, texts=texts
    )
    (tmp_path / "x_events.tsv").write_text(
        "\n".join(["onset trial_type", *rows]).replace(" ", "\t")
    )
    assert events_of(path) == expected
