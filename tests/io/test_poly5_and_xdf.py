import gzip
import shutil

import numpy as np
import pytest
import pyxdf

import fasteeg
from fasteeg.io.finding import archives
from tests.io.recorders import events_of, gaps_of, noise, poly5, pulses, stream_of, xdf, xdf_stream

DATA = noise(2, 1000).astype(float)
CHANNELS = [("Fz", "µVolt"), ("Cz", "mV")]
DESCRIBED = [("Fz", "microvolts", "EEG"), ("Cz", "millivolts", "EEG")]
MICROVOLTS = DATA * [[1], [1000]]
EVEN = 500 + np.arange(1000) / 100


def test_the_real_poly5_file(data_dir):
    recording = fasteeg.read(data_dir / "formats" / "tmsi.Poly5")
    assert (recording.ch_names, recording.sfreq) == (["Bip1", "Bip2", "Bip3"], 2048)
    assert recording.data.shape == (3, 172576)
    np.testing.assert_allclose(recording.data[0, :2], [9731.287, 9724.446], atol=1e-3)
    assert recording.data[:, -1].all()  # not the padding


@pytest.mark.parametrize("options", [{}, {"padded": False}, {"version": b" version 2.04"}])
def test_any_span_of_a_poly5_file(tmp_path, rng, options):
    with stream_of(poly5(tmp_path / "x.Poly5", CHANNELS, DATA, **options)) as stream:
        assert (stream.ch_names, stream.sfreq, stream.n_times) == (["Fz", "Cz"], 512, 1000)
        for start, stop in [(0, 1000), *np.sort(rng.integers(1001, size=(20, 2)))]:
            np.testing.assert_array_equal(stream.read(start, stop), MICROVOLTS[:, start:stop])


def test_a_poly5_trigger_gives_events_and_the_amplifiers_status_none(tmp_path):
    others = [pulses(1000, {100: 3}), pulses(1000, {200: 1024}), np.arange(1000)]
    channels = [*CHANNELS, ("TRIGGERS", "-"), ("STATUS", "-"), ("COUNTER", "-")]
    recording = fasteeg.read(poly5(tmp_path / "x.poly5", channels, np.vstack([DATA, *others])))
    assert (recording.ch_names, events_of(recording)) == (["Fz", "Cz"], {"3": [100]})


def test_an_unfinished_poly5_file_is_read_and_a_truncated_one_refused(tmp_path):
    path = poly5(tmp_path / "x.poly5", CHANNELS, DATA, padded=False, stated=0)
    with pytest.warns(fasteeg.InputWarning, match="counts no samples"):
        np.testing.assert_array_equal(fasteeg.read(path).data, MICROVOLTS[:, :992])
    path.write_bytes(poly5(path, CHANNELS, DATA, padded=False).read_bytes()[:-1])
    with pytest.raises(fasteeg.InputError, match="cut short"):
        fasteeg.read(path)


def test_the_real_xdf_files(data_dir):
    path = data_dir / "formats" / "clock_resets.xdf"
    markers, eeg = pyxdf.load_xdf(path)[0]
    with pytest.warns(fasteeg.InputWarning, match="states 100 Hz, which is used, but .* 92.9"):
        recording = fasteeg.read(path, unit="uV")
    np.testing.assert_array_equal(recording.data, eeg["time_series"].T)
    assert gaps_of(recording) == [(12876, 12876, "join")]
    nearest = np.abs(eeg["time_stamps"] - markers["time_stamps"][:, None]).argmin(axis=1)
    names = np.ravel(markers["time_series"])
    assert events_of(recording) == {name: nearest[names == name].tolist() for name in names}
    assert fasteeg.read(path, unit="uV", sfreq=92.9).sfreq == 92.9
    minimal = fasteeg.read(path.with_name("minimal.xdf"), unit="uV")
    assert (minimal.data[:, 0].tolist(), minimal.sfreq) == ([192, 255, 238], 10)
    assert events_of(minimal)["LSL"] == [5, 8]


def eeg_stream(stamps=EVEN, number=1, name="amp"):
    return xdf_stream(number, name, "EEG", 100, stamps, DATA.T, DESCRIBED)


@pytest.mark.parametrize("name", ["x.xdf", "x.xdfz", "x.xdf.gz", "x.zip"])
def test_xdf_gives_the_eeg_stream_with_all_markers(tmp_path, name):
    (tmp_path / "in").mkdir()
    path = xdf(
        tmp_path / "in" / "x.xdf",
        xdf_stream(7, "motion", "Accelerometer", 50, EVEN[::2], DATA.T[::2]),
        eeg_stream(),
        xdf_stream(2, "task", "Markers", 0, [501.004, 503.006], ["go", "stop"]),
        xdf_stream(3, "port", "Markers", 0, [502, 502.1], np.array([[9], [0]])),
    )
    if name == "x.zip":
        shutil.make_archive(tmp_path / "x", "zip", tmp_path / "in")
    else:
        (tmp_path / name).write_bytes(
            (bytes if name == "x.xdf" else gzip.compress)(path.read_bytes())
        )
    recording = fasteeg.read(tmp_path / name)
    np.testing.assert_array_equal(recording.data, MICROVOLTS)
    assert (recording.ch_names, recording.sfreq) == (["Fz", "Cz"], 100)
    assert events_of(recording) == {"go": [100], "stop": [301], "9": [200]}


def test_a_dropout_is_a_join_and_a_late_packet_is_not(tmp_path, rng):
    stamps = EVEN + 0.3 * (np.arange(1000) >= 600) + rng.uniform(0, 0.002, 1000)
    stamps[200:240] = stamps[240]  # a stall, and then a burst
    markers = xdf_stream(2, "task", "Markers", 0, [505.5, 506.4, 509.3], ["go"] * 3)
    recording = fasteeg.read(xdf(tmp_path / "x.xdf", eeg_stream(stamps), markers))
    assert gaps_of(recording) == [(600, 600, "join")]
    np.testing.assert_allclose(recording.events["go"], [550, 610, 900], atol=1)


def test_two_eeg_streams_need_a_choice(tmp_path):
    path = xdf(tmp_path / "x.xdf", eeg_stream(), eeg_stream(number=2, name="other"))
    with pytest.raises(fasteeg.InputError, match=r"--variable .* amp \(1\), other \(2\)"):
        fasteeg.read(path)
    for wanted in ("other", "2"):
        with stream_of(path, variable=wanted) as stream:
            assert stream.format == "XDF, stream other"


def test_a_truncated_or_oversized_xdf_file_is_refused(tmp_path, monkeypatch):
    content = xdf(path := tmp_path / "x.xdf", eeg_stream()).read_bytes()
    path.write_bytes(content[:-5])
    with pytest.raises(fasteeg.InputError, match="cut short"):
        fasteeg.read(path)
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED_BYTES", 1000)
    (tmp_path / "x.xdfz").write_bytes(gzip.compress(b"XDF:" + bytes(1 << 20)))
    with pytest.raises(fasteeg.InputError, match="would unpack"):
        fasteeg.read(tmp_path / "x.xdfz")


def coded(number, rate, seconds, codes):
    stamps = 500 + np.asarray(seconds, float)
    return xdf_stream(number, f"port {number}", "Markers", rate, stamps, np.c_[codes])


@pytest.mark.parametrize(
    ("streams", "expected"),
    [
        ([(0, [1, 3, 5, 7], [1, 0, 1, 0])], {"1": [100, 500], "0": [300, 700]}),
        ([(0, [1, 1.5, 2, 2.5], [0, 0, 1, 1])], {"0": [100, 150], "1": [200, 250]}),
        ([(0, [0, 1, 1.1, 2, 2.1], [0, 4, 0, 5, 0])], {"4": [100], "5": [200]}),
        ([(50, np.arange(500) / 50, pulses(500, {100: 3, 200: 3}))], {"3": [200, 400]}),
        ([(0, [1, 2], [3, 3]), (100, [1.004, 2, 4], [3, 3, 3])], {"3": [100, 200, 400]}),
        ([(0, [1, 1.01], [3, 3])], {"3": [100, 101]}),
    ],
    ids=["class 0", "quick class 0", "pulses", "a trigger line", "sent twice", "close together"],
)
def test_each_xdf_marker_counts_once(tmp_path, streams, expected):
    markers = (coded(number, *stream) for number, stream in enumerate(streams, 2))
    assert events_of(xdf(tmp_path / "x.xdf", eeg_stream(), *markers)) == expected
