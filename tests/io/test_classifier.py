"""Every kind of input gives the same channels, and no guess is made in silence.

The names are those of public data sets and of makers' exports. The samples are simulated.
"""

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import fasteeg
from fasteeg._core.classifier import TRIGGER, by_name
from fasteeg._core.errors import warnings_into
from fasteeg._core.inputs import unwrap
from fasteeg.studies.spline import standard_montage
from tests.io.exports import SIX, N, eeg, lines, pulses, reading, written
from tests.io.recorders import Trace, edf, xdf, xdf_stream

CAP = [*SIX, "F3", "F4", "P3", "P4", "F7", "F8", "T3", "T4", "T5", "T6", "Fz", "Cz", "Pz"]


def series(stems, count):
    return [f"{stem}{number}" for stem in stems for number in range(1, count + 1)]


def spelled(form, names):
    return [form.format(name) for name in (names.split(",") if isinstance(names, str) else names)]


# The EEG, what is left out for a known reason, and what is left out with a warning.
MONTAGES = {
    "TUH": (
        spelled("EEG {}-REF", [*CAP, "SP1", "C3P", "PG1"]),
        [*spelled("EEG {}-REF", "ROC,LUC,EKG1,RESP1"), "PHOTIC PH", "IBI", "SUPPR", "DC1-DC"],
        spelled("EEG {}-REF", "26,27,28"),
    ),
    "CHB-MIT": (["FP1-F7", "F7-T7", "T7-FT9", "FZ-CZ"], ["-", "--0", ".", "ECG", "VNS"], []),
    "Siena": (spelled("EEG {}", CAP), ["EKG EKG", "SPO2", "HR", "PLET"], ["1", "2", "61"]),
    "Nihon Kohden": (
        [*spelled("EEG {}-Ref", CAP), "POL T1"],
        spelled("POL {}", "SpO2,EtCO2,DC03,Pulse,CO2Wave,$A1,X1"),
        ["POL E"],
    ),
    "Natus": ([*CAP, "Sph-R", "Sph1"], ["OSAT", "PR", "Pleth", "CHIN1", "ECGL", "DC4"], []),
    "Micromed": (CAP, ["ECG1+", "EMG2+", "PULS+", "BEAT+", "SpO2+", "MKR+", "Ment+"], []),
    "sleep": (
        ["EEG", "EEG(sec)", "C3-M2", "EEG Fpz-Cz"],
        ["E1-M2", "EOG(L)", "H.R.", "THOR RES", "OX stat", "L Leg", "Resp oro-nasal", "SaO2"],
        [],
    ),
    "depth": (
        [*series(["LA", "RH'", "LOC", "L_ACC", "ROC'", "X", "STI"], 5), "Fz"],
        ["ECG1", "DC1", "DC2"],
        [],
    ),
    "bipolar depth": (["LA1-LA2", "LA2-LA3", "LA3-LA4", "C3", "C4"], ["EKG1-EKG2"], []),
    "BioSemi": (series("ABCD", 32), [*series(["EXG"], 8), "GSR1", "Erg1", "Plet", "Temp"], []),
    "EGI": ([*series("E", 32), "Cz"], [], []),
    "Neuroscan": ([*CAP, "CB1", "M1", "AFF1h", "LEFT_EAR"], ["HEO", "VEOU", "VEOGR"], []),
    "DSI": (spelled("EEG {}-Pz", [*SIX, "LE"]), spelled("EEG {}-Pz", "CM,X1,X2:,X3:ECG"), []),
    "Emotiv": (
        SIX,
        [
            "HighBitFlex",
            "SaturationFlag",
            "RAW_CQ",
            "EQ_OVERALL",
            "GYROX",
            *series(["CQ_F", "EQ_F"], 4),
        ],
        [],
    ),
    "Muse": (["RAW_TP9", "RAW_AF7"], ["HSI_TP9", "Alpha_AF7", "AUX_RIGHT", "Gyro_X"], []),
    "CGX": (CAP, ["ExG 1", "ACC30", "ACC31", "ACC32"], []),
    "only spare inputs": (["Bip1", "Bip2"], [], []),
    "numbered features": (series("X", 16), ["y"], []),
    "no electrodes": (["left", "right", "ÉÜ"], [], []),
}


def from_file(path):
    stream = reading(path, sfreq=100)
    return stream.ch_names, stream.notes, stream.onsets


def from_object(x):
    with warnings_into(notes := []):
        return unwrap(x).ch_names, " ".join(notes), None


def as_edf(folder, names, x):
    return from_file(edf(folder / "x.edf", list(map(Trace, names, x)), N // 100))


def as_csv(folder, names, x):
    return from_file(written(folder / "x.csv", ",".join(names), *lines(x.T)))


def as_mat(folder, names, x):
    scipy.io.savemat(folder / "x.mat", {"data": x, "labels": np.array(names, object)})
    return from_file(folder / "x.mat")


def as_fieldtrip(folder, names, x):
    fields = {"trial": x, "time": np.arange(N) / 100, "label": np.array(names, object)}
    scipy.io.savemat(folder / "x.mat", {"data": fields})
    return from_file(folder / "x.mat")


def as_xdf(folder, names, x):
    described = [(name, "uV", "") for name in names]
    stream = xdf_stream(1, "amp", "EEG", 100, np.arange(N) / 100, x.T, described)
    return from_file(xdf(folder / "x.xdf", stream))


def as_frame(_, names, x):
    return from_object(pd.DataFrame(x.T, np.arange(N) / 100, names).rename_axis("time"))


def as_data_array(_, names, x):
    return from_object(xr.DataArray(x, {"channel": names}, ("channel", "time")))


KINDS = pytest.mark.parametrize(
    "kind", [as_edf, as_csv, as_mat, as_fieldtrip, as_xdf, as_frame, as_data_array]
)


def whole(count):
    return np.rint(eeg(count).T)


@pytest.mark.parametrize("montage", MONTAGES)
@pytest.mark.parametrize("kind", [as_edf, as_csv, as_frame])
def test_real_montages(tmp_path, kind, montage):
    kept, known, guessed = MONTAGES[montage]
    names = [*kept, *known, *guessed]
    found, notes, _ = kind(tmp_path, names, whole(len(names)))
    assert found == kept
    assert all(name in notes for name in guessed) if guessed else not notes


@KINDS
def test_each_kind_of_input_is_judged_alike(tmp_path, kind):
    names = ["Fp1", "Fq2", *SIX[2:], "VEOG", "Pupil", "Marker", "Contact", "Q0", "Q1", "Q2"]
    x = whole(len(names))
    x[8], x[9], x[10:] = pulses(7), 2 + np.arange(N) // 100 % 3, 1 + (np.arange(N) > 99)
    found, notes, events = kind(tmp_path, names, x)
    assert (found, events or {"7": [200, 400]}) == (names[:6], {"7": [200, 400]})
    assert notes.startswith(
        "took channel Fq2 as EEG, which has a name of no known kind; left out channel Pupil, which "
        "has a name of no known kind; left out channel Contact, Q0, Q1, Q2, which holds a few codes"
    )


@pytest.mark.parametrize("kind", [as_edf, as_csv, as_mat, as_fieldtrip, as_xdf])
@pytest.mark.parametrize("name", ["EEG Event-Ref", "DIG DTRIG", "StimulusCode", "TTL", "Button"])
def test_whatever_is_called_a_trigger_gives_events(tmp_path, kind, name):
    found, notes, events = kind(tmp_path, [*SIX, name], np.vstack([whole(6), pulses(3)]))
    assert (found, events) == (SIX, {"3": [200, 400]})
    assert ("took channel Button as a trigger" in notes) if name == "Button" else not notes


def test_a_marker_is_told_from_the_columns_that_describe_it():
    markers = ["Marker0", "MarkerValueInt", "Event Id", "STI 014", "Events/Markers", "DIN1"]
    assert {by_name(name) for name in markers} == {TRIGGER}
    assert TRIGGER not in map(by_name, ["MarkerIndex", "MarkerType", "Event Date", "ADC_Status"])


def test_no_standard_position_is_taken_for_something_else():
    names = standard_montage(mne).ch_names
    forms = ("{}", "EEG {}-REF", "{}-A2", "EEG.{}")
    assert {by_name(form.format(name)).role for form in forms for name in names} == {"eeg"}


def test_a_name_that_depth_electrodes_share_is_not_dropped_in_silence(tmp_path):
    names = [*SIX, *series(["ACC"], 6)]
    found, notes, _ = as_edf(tmp_path, names, whole(12))
    assert found == SIX
    assert "left out channel ACC1, ACC2" in notes


def test_a_frame_gets_its_other_columns_back_as_they_were():
    frame = pd.DataFrame(eeg(6), columns=SIX).assign(Marker=pulses(), EOG=eeg(1), note="rest")
    filtered = fasteeg.bandpass(frame, 100, low=10)
    pd.testing.assert_frame_equal(filtered.iloc[:, 6:], frame.iloc[:, 6:])
    np.testing.assert_array_equal(filtered[SIX].T, fasteeg.bandpass(eeg(6).T, 100, low=10))
    rows = fasteeg.bandpass(frame.iloc[:, :8].T, 100, low=10)
    np.testing.assert_array_equal(rows, filtered.iloc[:, :8].T)


def test_a_frame_of_another_sensor_is_a_signal_and_one_of_two_subjects_is_refused():
    frame = pd.DataFrame({"time": np.arange(N) / 100, "ECG": eeg(1)[:, 0]})
    np.testing.assert_array_equal(fasteeg.ftmdf(frame), fasteeg.ftmdf(eeg(1).T))
    with pytest.raises(fasteeg.InputError, match="several trials or recordings"):
        fasteeg.ftmdf(frame.assign(subject=np.arange(N) // 300))


def raw_of(volts, names):
    return mne.io.RawArray(volts, mne.create_info(names, 100, "eeg"), verbose="error")


def test_the_types_of_an_mne_object_hold_but_are_questioned():
    raw = raw_of(eeg(3).T * 1e-6, ["t", "odd", "ECG"])
    with pytest.warns(fasteeg.InputWarning, match="took channel ECG as EEG.*set_channel_types"):
        assert len(fasteeg.ftmdf(raw)) == 3
    assert len(fasteeg.ftmdf(raw.set_channel_types({"ECG": "ecg"}))) == 2


def test_values_a_million_times_too_large_get_a_warning_and_offsets_none(tmp_path):
    raw = raw_of(eeg(6).T, SIX)
    with pytest.warns(fasteeg.InputWarning, match="far too large .* 1e-6"):
        fasteeg.ftmdf(raw)
    raw.save(path := tmp_path / "x_raw.fif", fmt="double", verbose="error")
    assert "far too large for EEG in V; pass --unit" in reading(path).notes
    mended = reading(path, unit="uV")
    np.testing.assert_allclose(mended.data, eeg(6).T)
    assert not mended.notes
    assert "far too large" in as_csv(tmp_path, SIX, eeg(6).T * 1e6)[1]
    assert not as_csv(tmp_path, SIX, eeg(6).T + 8e6)[1]
