"""What users stored with a release opens whole. `stored/` is of 0.1.0, and its `0.2/` of 0.2.0."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import fasteeg
from fasteeg_kernels import dtcwt, filters, subbands, xcorr
from tests.closeness import assert_close
from tests.processes import python

STORED = Path(__file__).parent / "stored"


def private_names(thing):
    return re.findall(rb"fasteeg\w*(?:\.\w+)*\._\w+", pickle.dumps(thing, protocol=2))


@pytest.fixture(params=["as stored", "saved again"])
def objects(request):
    loaded = pickle.loads((STORED / "objects.pkl").read_bytes())
    if request.param == "as stored":
        return loaded
    assert not private_names(loaded)
    return pickle.loads(pickle.dumps(loaded))


@pytest.mark.parametrize(
    "name", ["imputer_similarity", "imputer_mean", "imputer_regression", "features", "denoiser"]
)
def test_transformers_give_the_same_results(objects, name):
    with np.load(STORED / "expected.npz") as expected:
        found = objects[name].transform(expected["gappy" if "imputer" in name else "x"])
        assert_close(found, expected[name], 1e-10)
    assert objects[name].get_params().keys() == type(objects[name])().get_params().keys()


@pytest.mark.parametrize("times_saved", [0, 1])
def test_what_0_2_stored_opens_and_its_repairer_repairs(times_saved):
    objects = pickle.loads((STORED / "0.2/objects.pkl").read_bytes())
    if times_saved:
        assert not private_names(objects)
        objects = pickle.loads(pickle.dumps(objects))
    with np.load(STORED / "0.2/expected.npz") as stored:
        expected = dict(stored)
    for name, given in {"features": "x", "denoiser": "x", "imputer_regression": "gappy"}.items():
        assert_close(objects[name].transform(expected[given]), expected[name], 1e-10)
    repairer, x, before = objects["repairer"], expected["x"], expected["repairer"]
    assert repairer.get_params().keys() == fasteeg.sklearn.Repairer().get_params().keys()
    # It finds the same artefacts, but no longer adds the other trials' mean.
    repaired = repairer.transform(x)
    np.testing.assert_array_equal((repaired != x).any(axis=(1, 2)), (before != x).any(axis=(1, 2)))
    assert np.linalg.norm(repaired - before) < 0.2 * np.linalg.norm(x - before)
    assert np.isfinite(repairer.transform(expected["gappy"])).all()
    assert "earlier fasteeg" in repr(objects["repair"])
    assert fasteeg.read(STORED / "0.2/small_raw_repaired.npz").data.size


def test_results_and_functions_are_todays(objects):
    kinds = {"imputation": "Imputation", "tree": "DualTree", "metrics": "DenoiseMetrics"}
    for name, kind in (kinds | {"anova": "Anova", "recording": "Recording"}).items():
        assert type(objects[name]) is getattr(fasteeg, kind)
    assert all(function is getattr(fasteeg, function.__name__) for function in objects["functions"])
    assert objects["recording"].gaps == ()
    assert fasteeg.idtcwt(objects["tree"]).shape[-1] == objects["tree"].n_times


def test_pickles_open_before_fasteeg_is_imported():
    script = (
        "import pickle, sys; print(*(len(pickle.load(open(p, 'rb'))) > 1 for p in sys.argv[1:]))"
    )
    assert python("-c", script, STORED / "plan.pkl", STORED / "objects.pkl") == "True True\n"


def test_a_kernel_plan_is_made_again_for_this_cpu():
    plan = pickle.loads((STORED / "plan.pkl").read_bytes())
    assert not private_names(plan)
    for found, expected in zip(plan, subbands.plan(64, 2, np.float32), strict=True):
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("module", [fasteeg, fasteeg.simulate, fasteeg.sklearn])
def test_every_public_name_pickles_as_itself(module):
    things = [getattr(module, name) for name in module.__all__]
    assert not private_names(list(filter(callable, things)))


@pytest.mark.parametrize("name", ["small_raw_denoised.npz", "small_raw_imputed.npz"])
def test_saved_signals_open(name):
    recording = fasteeg.read(STORED / name)
    with np.load(STORED / name) as saved:
        np.testing.assert_array_equal(recording.data, saved["data"])
        assert (recording.ch_names, recording.sfreq) == (list(saved["ch_names"]), saved["sfreq"])
        assert set(recording.events) == set(saved["event_names"])


def test_kernels_pickle_by_name():
    for module in (dtcwt, filters, subbands, xcorr):
        for kernel in (getattr(module, name) for name in module.__all__):
            assert len(pickled := pickle.dumps(kernel)) < 100
            assert pickle.loads(pickled) is kernel
    old = pickle.loads(b"cfasteeg_kernels._dual_tree_filters\nfilter_banks\n.")
    np.testing.assert_array_equal(old(np.float32), dtcwt.filter_banks(np.float32))
