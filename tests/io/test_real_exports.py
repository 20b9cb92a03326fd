"""Each headset's real export, against its numbers as a plain parser gives them."""

import edfio
import numpy as np
import pytest
import scipy.io

from tests.io.exports import reading

DSI = [i for i in range(1, 25) if i not in (9, 17, 18, 21)]
# The lines before the data, the delimiter, the EEG, its µV per unit, and the rate.
TEXTS = {
    "dsi.csv": (16, ",", DSI, 1, 300),
    "enobio.easy": (0, "\t", range(8), 1e-3, 500),
    "openbci.txt": (5, ",", range(1, 9), 1, 250),
    "UnicornRecorder_1.csv": (0, ",", range(8), 1, 250),
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_text_export(data_dir, name):
    skipped, delimiter, columns, gain, sfreq = TEXTS[name]
    stream = reading(path := data_dir / "headsets" / name)
    table = np.loadtxt(path, delimiter=delimiter, skiprows=skipped, usecols=columns)
    np.testing.assert_allclose(stream.data, gain * table.T)
    assert (stream.sfreq, stream.gaps, stream.notes) == (sfreq, [], "")
    pulses = {"1": [2030], "2": [4031], "3": [6032], "4": [8032]}
    assert stream.onsets == (pulses if name.startswith("Unicorn") else {})


def test_emotivs_edf(data_dir):
    stream = reading(path := data_dir / "headsets" / "emotiv_epoc.edf")
    signals = edfio.read_edf(path).signals[2:16]
    np.testing.assert_allclose(stream.data, [signal.data for signal in signals])
    assert stream.ch_names == [signal.label for signal in signals]
    assert (stream.sfreq, stream.gaps, stream.notes) == (128, [], "")


def test_gtecs_matlab_file(data_dir):
    stream = reading(path := data_dir / "blinks" / "gtec_p300.mat")
    stored = scipy.io.loadmat(path)
    np.testing.assert_array_equal(stream.data, stored["y"].T)
    expected = {str(code): np.flatnonzero(stored["trig"] == code).tolist() for code in (-1, 1)}
    assert (stream.sfreq, stream.onsets, stream.notes) == (250, expected, "")


def test_any_span_of_a_neuroelectrics_file(data_dir):
    stream = reading(data_dir / "formats" / "testdata.nedf")
    for start, stop in [(3, 1027), (9, 11), (stream.n_times - 9, stream.n_times)]:
        np.testing.assert_array_equal(stream.read(start, stop), stream.data[:, start:stop])
