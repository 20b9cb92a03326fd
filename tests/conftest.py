import os
import zipfile
from pathlib import Path

import numpy as np
import pytest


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
            Path(name).stem: np.array(archive.read(name).split(), dtype=float)
            for name in sorted(archive.namelist())
        }


@pytest.fixture(scope="session")
def bonn_signals(bonn):
    return np.array(list(bonn.values()))
