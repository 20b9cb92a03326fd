"""Any bytes in a recorder's file or a sidecar give a recording or an InputError."""

import contextlib
import json
import random

import numpy as np
import pytest

from fasteeg._core.errors import warnings_into
from fasteeg.io.annotations import as_annotations
from fasteeg.io.finding.sources import find
from fasteeg.io.formats.edf import open_edf
from fasteeg.io.formats.poly5 import open_poly5
from fasteeg.io.stream import ReadOptions
from tests.io.recorders import (
    Trace,
    edf,
    noise,
    poly5,
    pulses,
    record_texts,
    stream_of,
    xdf,
    xdf_stream,
)
from tests.io.test_table_fuzz import ROUNDS, bounded, mutated

DATA = np.vstack([noise(2, 60), pulses(60, {10: 3, 30: 5})])
NUMBERS = [
    b"-1",
    b"0 ",
    b"1e99",
    b"1e-9",
    b"nan",
    b"99999999",
    b"\xff" * 4,
    b"\0" * 4,
    b"\x14",
    b"+",
]


def edf_sample(path):
    traces = [
        Trace("Fz", DATA[0], filters="HP:0.1Hz"),
        Trace("Cz", DATA[1]),
        Trace("Status", DATA[2]),
    ]
    texts = record_texts([0, 1, 5], [(0.5, "go"), (1.5, "BAD", 4)])
    return edf(path, traces, 3, texts=texts, kind="EDF+D")


def poly5_sample(path):
    return poly5(path, [("Fz", "uV"), ("Cz", "uV"), ("Digi", "")], DATA)


def xdf_sample(path):
    channels = [("Fz", "uV", "EEG"), ("Cz", "uV", "EEG"), ("Trig", "", "TRG")]
    eeg = xdf_stream(1, "amp", "EEG", 20, np.arange(60) / 20, DATA.T, channels)
    return xdf(path, xdf_stream(2, "task", "Markers", 0, [1, 2], ["a", "b"]), eeg)


def overwritten(content, rng):
    """Binary layouts get past their first check only if nothing shifts."""
    data = bytearray(content)
    for _ in range(rng.randint(1, 8)):
        at, new = (
            rng.randrange(rng.choice([256, len(data)])),
            rng.choice([*NUMBERS, rng.randbytes(2)]),
        )
        at -= at % rng.choice([1, 4, 8])
        data[at : at + len(new)] = new
    return bytes(data)


def check(stream):
    assert stream.read_all().shape == (len(stream.ch_names), stream.n_times)
    assert not stream.is_finite or np.isfinite(stream.read_all()).all()
    assert 0 < stream.sfreq < np.inf
    assert all(0 <= gap.start <= gap.stop <= stream.n_times for gap in stream.gaps)
    assert all(np.isfinite(mark[:2]).all() for mark in as_annotations(stream))
    json.dumps(stream.describe(), allow_nan=False)


def read_unguarded(opener, path, **options):
    """Without the reader's net for libraries' errors, which would hide ours."""
    with bounded(), warnings_into([]), contextlib.ExitStack() as stack:
        check(opener(find([path]).sources[0], ReadOptions(**options), stack))


@pytest.mark.parametrize(
    ("name", "sample", "opener"),
    [
        ("x.edf", edf_sample, open_edf),
        ("x.bdf", edf_sample, open_edf),
        ("x.poly5", poly5_sample, open_poly5),
    ],
)
def test_damaged_files(tmp_path, name, sample, opener):
    content = sample(path := tmp_path / name).read_bytes()
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        path.write_bytes(rng.choice([mutated, overwritten, overwritten])(content, rng))
        read_unguarded(opener, path, channels=rng.choice([None, ["all"]]))


def test_damaged_xdf(tmp_path):
    content = xdf_sample(path := tmp_path / "x.xdf").read_bytes()
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        path.write_bytes(rng.choice([mutated, overwritten, overwritten])(content, rng))
        with bounded(), warnings_into([]), stream_of(path) as stream:
            check(stream)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "events",
            b"onset\tduration\ttrial_type\tvalue\n0.5\t1\tgo\t1\n1\tn/a\tgo\t2\n2\t1\tBAD\t\n",
        ),
        ("channels", b"name\ttype\tunits\tstatus\nFz\tEEG\tuV\tgood\nCz\tEOG\tn/a\tbad\n"),
    ],
    ids=["events", "channels"],
)
def test_damaged_sidecars(tmp_path, name, content):
    path = edf_sample(tmp_path / "sub-1_eeg.edf")
    for seed in range(ROUNDS):
        (tmp_path / f"sub-1_{name}.tsv").write_bytes(mutated(content, random.Random(seed)))
        read_unguarded(open_edf, path)


def test_damaged_fif_tags_do_not_stop_the_listing(tmp_path):
    tags = [(115, 3, 4, 0, 2), (118, 10, 4, 0, 0x782D312E), (300, 4, 4, 0, 0)]
    content = np.array(tags * 6, ">i4").tobytes()
    (tmp_path / "x-1.fif").write_bytes(content)
    for seed in range(ROUNDS):
        (tmp_path / "x.fif").write_bytes(overwritten(content, random.Random(seed)))
        assert len(find([tmp_path]).sources) == 2
