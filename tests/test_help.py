"""What users see of the public functions: in `help()`, and through mypy."""

import doctest
import inspect
import os
import pydoc
import re

import numpy as np
import pytest

import fasteeg
from tests.processes import ROOT, python

PUBLIC = {
    name: value
    for module in (fasteeg, fasteeg.simulate, fasteeg.sklearn)
    for name in module.__all__
    if inspect.isfunction(value := getattr(module, name)) or module is fasteeg.sklearn
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_lists_every_parameter_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    section = text.partition("Parameters\n---")[2].partition("\n\n")[0]
    listed = ", ".join(re.findall(r"^(\w[\w, ]*?)(?: :.*)?$", section, re.MULTILINE)).split(", ")
    assert sorted(listed) == sorted(inspect.signature(thing).parameters)
    assert inspect.isclass(thing) or "Returns\n---" in text
    names = {"np": np, "fasteeg": fasteeg}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert example.examples
    assert runner.run(example).failed == 0


@pytest.mark.parametrize("name", PUBLIC)
def test_help_spells_out_no_type_alias(name):
    heading = "".join(pydoc.render_doc(PUBLIC[name], renderer=pydoc.plaintext).splitlines()[2:4])
    heading = heading.partition("|")[2] if inspect.isclass(PUBLIC[name]) else heading
    assert not re.search(r"numpy\.|Union\[|fasteeg\._", heading)


# mypy must agree with each `assert_type`, and must have use for each `ignore`.
SCRIPT = """
from typing import Any, assert_type

import dask.array
import mne
import numpy as np
import xarray as xr
from numpy.typing import NDArray

import fasteeg
from fasteeg.sklearn import Denoiser

Floats = NDArray[np.floating[Any]]

def script(
    x: NDArray[np.float64],
    epochs: mne.Epochs,
    raw: mne.io.Raw,
    lazy: dask.array.Array,
    labelled: xr.DataArray,
    recording: fasteeg.Recording,
) -> None:
    assert_type(fasteeg.denoise(x, method="wiener"), Floats)
    assert_type(fasteeg.denoise([1.0, 2.0], method="swt"), Floats)
    assert_type(fasteeg.denoise(epochs, method="wiener"), mne.Epochs)
    assert_type(fasteeg.denoise([epochs, epochs], method="wiener"), mne.Epochs)
    assert_type(fasteeg.bandpass(raw), mne.io.Raw)
    assert_type(fasteeg.bandpass(recording), fasteeg.Recording)
    assert_type(fasteeg.bandpass(labelled, 100), xr.DataArray)
    assert_type(fasteeg.bandpass(lazy, 100), dask.array.Array)
    assert_type(fasteeg.subband_features(epochs), Floats)
    assert_type(fasteeg.subband_features(lazy, 100), dask.array.Array)
    assert_type(fasteeg.epoch(raw, [1]), mne.Epochs)
    assert_type(fasteeg.epoch(x, [1], 100, return_kept=True), tuple[Floats, NDArray[np.bool_]])
    assert_type(fasteeg.reject_artifacts(epochs), mne.Epochs)
    assert_type(fasteeg.reject_artifacts(x), Floats)
    assert_type(fasteeg.impute(x), fasteeg.Imputation)
    assert_type(fasteeg.impute(epochs, groups="subject"), mne.Epochs)
    assert_type(fasteeg.wps(fasteeg.impute(x), sfreq=100), Floats)
    assert_type(fasteeg.wps(epochs), mne.time_frequency.AverageTFR)
    assert_type(fasteeg.max_xcorr(x, x)[1], NDArray[np.int64])
    fasteeg.denoise(x, method="weiner")  # type: ignore
    fasteeg.denoise(x, method="swt", mode="sotf")  # type: ignore
    fasteeg.impute(epochs, method="median")  # type: ignore
    fasteeg.wps(x, wavelet="mortlet")  # type: ignore
    fasteeg.bandpass(x, 100, hihg=30)  # type: ignore
    Denoiser("weiner")  # type: ignore
"""


def test_mypy_knows_the_results_and_catches_typos_in_a_users_script(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    flags = ["--warn-unused-ignores", "--follow-imports=silent", "--follow-untyped-imports"]
    paths = {"MYPYPATH": f"{ROOT}{os.pathsep}{ROOT / 'kernels'}", "PYTHONPATH": None}
    assert "Success" in python("-m", "mypy", *flags, "script.py", cwd=tmp_path, env=paths)
