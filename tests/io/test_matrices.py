import os
from pathlib import Path

import hdf5storage
import numpy as np
import pytest
import scipy.io

import fasteeg

DATA = np.random.default_rng(0).integers(-500, 500, (3, 200)).astype(np.int16)
NAMES = ["Fz", "Cz", "Pz"]


def save_mat73(path, variables):
    path.unlink(missing_ok=True)  # or it would be added to
    hdf5storage.savemat(str(path), variables, store_python_metadata=False)


SAVERS = {
    "npz": ("x.npz", lambda path, variables: np.savez_compressed(path, **variables)),
    "mat": ("x.mat", scipy.io.savemat),
    "mat73": ("x.mat", save_mat73),
}


@pytest.fixture(params=SAVERS)
def save(request, tmp_path):
    name, saver = SAVERS[request.param]

    def save(**variables):
        saver(tmp_path / name, variables)
        return tmp_path / name

    save.is_matlab = name.endswith("mat")
    return save


@pytest.mark.parametrize("stored", [DATA, DATA.T, np.asfortranarray(DATA), DATA.astype(">f4")])
def test_npy_either_way_round(tmp_path, stored):
    np.save(tmp_path / "x.npy", stored)
    np.testing.assert_array_equal(
        fasteeg.read(tmp_path / "x.npy", sfreq=10).data, DATA * 1.0, strict=True
    )


@pytest.mark.parametrize("stored", [DATA, DATA.T])
def test_a_matrix_with_its_rate_and_names(save, stored):
    names = np.array(NAMES, object) if save.is_matlab else NAMES
    recording = fasteeg.read(save(whatever=stored, Fs=250.0, channels=names))
    np.testing.assert_array_equal(recording.data, DATA)
    assert (recording.sfreq, recording.ch_names) == (250, NAMES)


@pytest.mark.parametrize("stored", [DATA[0], DATA[:1], DATA[:1].T])
def test_a_vector_of_int16_is_one_signal(save, stored):
    np.testing.assert_array_equal(fasteeg.read(save(ictal=stored), sfreq=200).data, DATA[:1])


def test_the_time_axis_can_be_given_or_come_with_a_clock(save):
    assert fasteeg.read(save(x=DATA), sfreq=1, time_axis=0).data.shape == (200, 3)
    assert fasteeg.read(save(v=DATA, t=np.arange(200) / 128)).sfreq == 128


def test_an_unclear_variable_must_be_named(save):
    path = save(left=DATA, right=-DATA)
    with pytest.raises(fasteeg.InputError, match="any of left, right; name it with --variable"):
        fasteeg.read(path, sfreq=1)
    np.testing.assert_array_equal(fasteeg.read(path, sfreq=1, variable="right").data, -DATA)


@pytest.mark.parametrize("saver", [scipy.io.savemat, save_mat73])
def test_matlab_structures_and_epochs(tmp_path, saver):
    epochs, path = np.stack([DATA, -DATA]), tmp_path / "x.mat"
    saver(path, {"EEG": {"data": epochs.transpose(1, 2, 0), "srate": 128.0, "pnts": 200.0}})
    np.testing.assert_array_equal(fasteeg.read(path).data, epochs)
    saver(path, {"epochs": epochs})
    with pytest.raises(fasteeg.InputError, match="--time-axis 2"):
        fasteeg.read(path, sfreq=1)
    np.testing.assert_array_equal(fasteeg.read(path, sfreq=1, time_axis=2).data, epochs)


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize(("name", "saver"), [("x.npy", np.save), ("x.npz", np.savez)])
def test_a_pickle_is_never_run(tmp_path, name, saver):
    saver(tmp_path / name, np.array([Trap(tmp_path / "sprung")]))
    with pytest.raises(fasteeg.InputError, match="pickled"):
        fasteeg.read(tmp_path / name, sfreq=1)
    assert not (tmp_path / "sprung").exists()


def test_damaged_and_complex_files_are_refused(save):
    path = save(x=DATA * 1j)
    with pytest.raises(fasteeg.InputError, match="numbers"):
        fasteeg.read(path, sfreq=1)
    path.write_bytes(save(x=DATA).read_bytes()[:-300])
    with pytest.raises(fasteeg.InputError, match="cannot be read"):
        fasteeg.read(path, sfreq=1)


def test_a_file_of_format_version_1_still_opens():
    """The stored file is simulated data. Never regenerate it: it stands for users' old files."""
    recording = fasteeg.read(Path(__file__).parent / "version_1.npz")
    np.testing.assert_array_equal(recording.data, np.arange(24.0).reshape(2, 3, 4))
    assert (recording.ch_names, recording.sfreq, recording.tmin) == (
        ["Fz", "time", "EOG"],
        128,
        -0.25,
    )
    assert {name: trials.tolist() for name, trials in recording.events.items()} == {
        "a": [0],
        "b": [1],
    }


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    np.savez(tmp_path / "x.npz", fasteeg_format=2, data=DATA)
    with pytest.raises(fasteeg.InputError, match="upgrade fasteeg"):
        fasteeg.read(tmp_path / "x.npz")
