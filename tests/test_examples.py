import re

import pytest

from tests.processes import ROOT, python


def run(name, *args):
    return python(ROOT / "examples" / f"{name}.py", *args, env={"MPLBACKEND": "agg"})


def numbers(text):
    return [float(number) for number in re.findall(r"(?<![a-z\d])\d+\.?\d*", text)]


@pytest.fixture(params=["simulated", "real"])
def real(request):
    return lambda name: (
        [request.getfixturevalue("data_dir") / name] if request.param == "real" else []
    )


def test_seizure_features(real):
    assert numbers(run("seizure_features", *real("bonn.zip")))[0] > 0.95


def test_repair_epochs(real):
    total, kept, stability = numbers(run("repair_epochs", *real("eeglab/eeglab_data.set")))
    assert 0.9 * total < kept <= total
    assert 0.2 < stability < 1


def test_denoise_recording(real):
    none, _, _, swt, wiener, spatial = numbers(
        run("denoise_recording", *real("eeglab/eeglab_data.set"))
    )
    assert min(swt, wiener) > none + 0.1
    assert spatial > wiener


def test_own_njit():
    assert run("own_njit").strip().endswith("True")


def test_the_readme_s_python_runs():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    assert python("-W", "error", "-c", f"{code}\nprint(features.shape)").strip() == "(500, 35)"


def test_accelerate_mne():
    assert "same as MNE: True" in run("accelerate_mne")


def test_connect_channels():
    plv_lagged, plv_shared, lagged, shared = numbers(run("connect_channels"))
    assert min(plv_lagged, plv_shared, lagged) > 0.5 > 2 * shared


def test_fill_channels():
    assert "imputed" in run("fill_channels")
