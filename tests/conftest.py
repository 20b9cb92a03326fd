import os
import signal
import zipfile
from pathlib import Path

import mne
import numpy as np
import pytest

import fasteeg
from tests.arrays import read_only


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=[np.float32, np.float64], ids=["float32", "float64"])
def dtype(request):
    return request.param


@pytest.fixture(scope="session")
def data_dir():
    """The real recordings. Once the variable is set, a missing file fails instead of skipping."""
    if not (folder := os.environ.get("FASTEEG_TEST_DATA")):
        pytest.skip("set FASTEEG_TEST_DATA to the folder with bonn.zip and eeglab/")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def bonn(data_dir):
    """File stem to signal, in the order of sets A to E, parsed without fasteeg."""
    with zipfile.ZipFile(data_dir / "bonn.zip") as archive:
        return {
            Path(name).stem: read_only(np.array(archive.read(name).split(), dtype=float))
            for name in sorted(archive.namelist())
        }


@pytest.fixture(scope="session")
def bonn_signals(bonn):
    return read_only(np.array(list(bonn.values())))


@pytest.fixture(scope="session")
def eeglab_path(data_dir):
    return data_dir / "eeglab" / "eeglab_data.set"


@pytest.fixture(scope="session")
def eeglab_raw(eeglab_path):
    """The scalp channels, read without fasteeg. Copy it before changing it."""
    raw = mne.io.read_raw_eeglab(eeglab_path, preload=True, verbose="error")
    return raw.drop_channels(["EOG1", "EOG2"])


@pytest.fixture(scope="session")
def eeglab_epochs(eeglab_raw):
    """All 80 filtered one-second epochs, in µV."""
    events, _ = mne.events_from_annotations(eeglab_raw, {"square": 1}, verbose="error")
    filtered = fasteeg.bandpass(eeglab_raw.get_data() * 1e6, 128)
    return read_only(fasteeg.epoch(filtered, events[:, 0], 128))


@pytest.fixture(scope="session")
def eeglab_clean(eeglab_epochs):
    return read_only(eeglab_epochs[np.abs(eeglab_epochs).max(axis=(1, 2)) <= 100])


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_works():
    """A test run started in the background ignores SIGINT, and so would all its children."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
