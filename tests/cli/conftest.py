import csv
import io

import mne
import numpy as np
import pytest
from click.testing import CliRunner

import fasteeg
from fasteeg.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command line in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, *paths, status=0):
        result = CliRunner().invoke(main, [*line.split(), *map(str, paths)], catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        result.rows = list(csv.DictReader(io.StringIO(result.stdout)))
        return result

    return run


@pytest.fixture
def table(tmp_path):
    return lambda name: list(csv.DictReader((tmp_path / name).read_text("utf-8").splitlines()))


@pytest.fixture
def signals(tmp_path):
    """Simulated signals, saved under `in` with one folder per label."""
    samples, labels = fasteeg.simulate.bonn_like(n_per_class=3, n_times=700)
    saved = {
        f"{label}/{i:02}.txt": x for i, (x, label) in enumerate(zip(samples, labels, strict=True))
    }
    for name, x in saved.items():
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(tmp_path / "in" / name, x)
    return dict(sorted(saved.items()))


@pytest.fixture
def save_session(tmp_path):
    def save(name, marks=(), **options):
        session = fasteeg.simulate.utem_session(n_trials=30, **options)
        raw = mne.io.RawArray(
            session.data * 1e-6, mne.create_info(session.ch_names, 512, "eeg"), verbose="error"
        )
        for event, onsets in session.events.items():
            raw.annotations.append(onsets / 512, 0, event)
        for mark in marks:
            raw.annotations.append(*mark)
        (tmp_path / name).parent.mkdir(exist_ok=True)
        raw.save(tmp_path / name, fmt="double", verbose="error")
        return session

    return save
