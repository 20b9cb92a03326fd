"""Results as they are met in a notebook: printed, drawn, looked up and pickled."""

import copy
import inspect
import pickle
from dataclasses import replace

import cloudpickle
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import fasteeg
from tests.test_stored import STORED, private_names

matplotlib.use("agg")
DRAWN = ["Recording", "Imputation", "Repair", "PhaseStatistics", "Contrast", "Connectivity"]


class Annotated(fasteeg.Recording):
    pass


@pytest.fixture(autouse=True)
def _closed_afterwards():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def session():
    return fasteeg.bandpass(fasteeg.simulate.utem_session(n_trials=50))


@pytest.fixture(scope="module")
def results(session):
    a, b = (
        fasteeg.Recording(fasteeg.epoch(session, session.events[name]), 512, session.ch_names)
        for name in ("other", "password")
    )
    found = [
        session,
        fasteeg.impute(fasteeg.reject_artifacts(a)),
        fasteeg.repair(a, return_details=True)[1],
        fasteeg.wps(a, return_details=True)[1],
        fasteeg.wps_contrast(a, b, n_permutations=20, decim=8),
        fasteeg.connectivity(a, freqs=20, decim=8),
        fasteeg.dtcwt(a.data),
    ]
    return {type(result).__name__: result for result in found}


def texts(figure):
    return {text.get_text() for text in figure.findobj(matplotlib.text.Text)}


@pytest.mark.parametrize("name", [*DRAWN, "DualTree"])
def test_it_prints_briefly_shows_its_source_and_pickles_by_its_public_name(results, name):
    result = results[name]
    assert repr(result).startswith(f"<{name}")
    assert len(repr(result)) < 300
    assert f"class {name}(" in inspect.getsource(getattr(fasteeg, name))
    assert not private_names(result)
    for again in (
        copy.deepcopy(result),
        *(pickle.loads(m.dumps(result)) for m in (pickle, cloudpickle)),
    ):
        assert (type(again), repr(again)) == (type(result), repr(result))


def test_a_caller_s_subclass_pickles_as_itself():
    assert type(pickle.loads(pickle.dumps(Annotated(np.ones((1, 9)), 9, ["A"])))) is Annotated


@pytest.mark.parametrize("name", DRAWN)
def test_the_figure_is_pyplot_s_and_names_the_channels(results, name):
    figure = results[name].plot()
    assert pyplot.get_fignums() == [figure.number]
    assert "CZ" in texts(figure)


def test_a_repair_shows_its_largest_changes(session):
    for before in (session, fasteeg.epoch(session, session.events["other"])):
        after, details = fasteeg.repair(before, 512, return_details=True)
        assert {"before", "after"} <= texts(details.plot(before, after))
    with pytest.raises(fasteeg.InputError, match="both before and after"):
        details.plot(before)


def test_a_recording_shows_its_events_gaps_or_averages(session):
    gappy = replace(session, gaps=(fasteeg.Gap(1000, 1500, "bad"),))
    assert {" other", "bad"} <= texts(gappy.plot(0, 20))
    epochs = fasteeg.Recording(np.ones((4, 1, 9)), 9, ["A"], {"go": np.arange(3)})
    assert " go, average of 3" in texts(epochs.plot())
    with pytest.raises(fasteeg.InputError, match="from 0 to 127"):
        session.plot(500)


def test_without_a_rate_no_axis_claims_seconds(rng):
    details = fasteeg.wps(rng.normal(size=(9, 2, 99)), scales=[3, 5], return_details=True)[1]
    assert not [text for text in texts(details.plot()) if "(s)" in text or "Hz" in text]


def test_results_of_earlier_releases_print_and_draw():
    objects = pickle.loads((STORED / "0.2/objects.pkl").read_bytes()).values()
    kept = [each for each in objects if type(each).__name__ in DRAWN]
    assert len(kept) >= 3
    for result in kept:
        assert len(repr(result)) < 300
        assert isinstance(result, fasteeg.PhaseStatistics) or result.plot().axes
