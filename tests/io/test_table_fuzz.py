"""Any bytes give a recording or an InputError, in bounded memory."""

import contextlib
import dataclasses
import faulthandler
import gzip
import os
import random
import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.io

import fasteeg
from fasteeg._core.errors import warnings_into
from fasteeg.io.finding.sources import find
from fasteeg.io.formats.arrays.matrices import open_matrix
from fasteeg.io.formats.tables.opening import open_table
from fasteeg.io.stream import ReadOptions
from tests.io.exports import eeg, lines, reading
from tests.io.test_columns import long_rows
from tests.io.test_devices import EXPORTS
from tests.io.test_folders import COMPANIONS
from tests.io.test_matlab import TRIALS, cell, eeglab, fieldtrip, records
from tests.io.test_table_formats import FRAME, SAVERS

ROUNDS = int(os.environ.get("FASTEEG_FUZZ_ROUNDS", "150"))
MOST_BYTES = 64 << 20
HANG_SECONDS = 60
TEXTS = [
    *(rows[:45] for rows, *_ in EXPORTS.values()),
    *(rows[:45] for rows in COMPANIONS.values()),
    ["trial,channel,time,value,condition", *long_rows(eeg(6, 8), True)],
    lines(eeg(1, 40).astype(int)),
    lines(["time", "Fz", "Cz"], eeg(3, 40).T, sep=";"),
]
PIECES = [
    *',;\t "\n\r#%-.:e0\0',
    "nan",
    "inf",
    "1e308",
    "9" * 30,
    "time",
    "Marker",
    "Fz",
    "é",
    ",," * 9,
]
OPTIONS = [{}, {}, {"sfreq": 100}, {"channels": ["all"]}, {"time_axis": 1}, {"decimal": ","}]


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(min(len(data), rng.choice([200, 1 << 30])) + 1)
        length = rng.choice([0, 1, 1, 5, 80, len(data)])
        copied = data[rng.randint(0, at) : at][-300:]
        data[at : at + length] = rng.choice(
            [b"", rng.randbytes(1), copied, *[rng.choice(PIECES).encode()] * 3]
        )
    return bytes(data)


@contextlib.contextmanager
def bounded():
    """A refusal is a right answer. A hang ends the process with a traceback."""
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
    tracemalloc.start()
    try:
        with contextlib.suppress(fasteeg.InputError):
            yield
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()
        faulthandler.cancel_dump_traceback_later()


def read_unguarded(opener, path, options):
    """Without the reader's net for libraries' errors, which would hide ours."""
    with bounded(), warnings_into([]), contextlib.ExitStack() as stack:
        source = dataclasses.replace(find([path]).sources[0], is_named=path.stat().st_size % 4 > 0)
        stream = opener(source, ReadOptions(**options), stack)
        assert stream.read_all().shape[-2:] == (len(stream.ch_names), stream.n_times)
        for onsets in stream.events().values():
            assert 0 <= onsets.min() <= onsets.max() < (stream.n_trials or stream.n_times)
        assert all(0 <= gap.start <= gap.stop <= stream.n_times for gap in stream.gaps)
        assert stream.stated_sfreq is None or 0 < stream.stated_sfreq < np.inf


def test_damaged_text(tmp_path):
    for seed in range(3 * ROUNDS):
        rng = random.Random(seed)
        path = tmp_path / rng.choice(["x.csv"] * 9 + ["x.easy"])
        path.write_bytes(mutated("\n".join(rng.choice(TEXTS)).encode(), rng))
        read_unguarded(open_table, path, rng.choice(OPTIONS))


@pytest.mark.parametrize("name", SAVERS)
def test_damaged_containers(tmp_path, name):
    SAVERS[name](FRAME[:20], path := tmp_path / name)
    reading(path)  # so that imports do not count as memory
    content = path.read_bytes()
    for seed in range(ROUNDS // 5):
        rng = random.Random(seed)
        if name.endswith(".gz") and seed % 2:
            path.write_bytes(gzip.compress(mutated(gzip.decompress(content), rng)))
        else:
            path.write_bytes(mutated(content, rng))
        with bounded():
            assert reading(path).data.ndim == 2


def test_matlab_structures_with_wrong_fields(tmp_path):
    events = records([("go", 11.0), ("boundary", 20.5)], "type", "latency")
    structures = [
        fieldtrip(TRIALS, fsample=100.0, trialinfo=np.arange(4.0), hdr={}, dimord="chan_time"),
        eeglab(TRIALS[0], event=events),
        eeglab(TRIALS.transpose(1, 2, 0), event=events, xmin=-0.1),
        {"X": TRIALS[0].T, "trial": np.array([1, 9]), "y": np.array([1, 2]), "fs": 1.0},
    ]
    odd = [[], "rpt", 0.0, -1.0, np.nan, 1e300, np.arange(3.0), TRIALS, {"a": 1}, events]
    odd += [cell(), cell("a", 1.0), cell(TRIALS[0], TRIALS[0].T), cell(TRIALS[0], "a")]
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        whole = rng.choice(structures)
        broken = whole | {
            name: rng.choice(odd) for name in rng.sample(sorted(whole), rng.randint(1, 2))
        }
        scipy.io.savemat(
            tmp_path / "x.mat", {"s": rng.choice([broken, broken, cell(whole, broken)])}
        )
        read_unguarded(open_matrix, tmp_path / "x.mat", rng.choice(OPTIONS))


@pytest.mark.parametrize("is_compressed", [False, True])
def test_damaged_matlab_files(tmp_path, is_compressed):
    path = tmp_path / "x.mat"
    scipy.io.savemat(path, {"data": fieldtrip(TRIALS[:2, :2, :4])}, do_compression=is_compressed)
    content = path.read_bytes()
    for seed in range(ROUNDS):
        rng, damaged = random.Random(seed), bytearray(content)
        for _ in range(rng.randint(1, 3)):
            damaged[rng.randrange(124, len(content))] = rng.randrange(256)
        path.write_bytes(damaged)
        with bounded(), warnings.catch_warnings(action="ignore"):
            assert reading(path).data.ndim > 1
