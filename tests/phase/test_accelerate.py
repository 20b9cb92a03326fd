import importlib

import mne
import numpy as np
import pytest
from mne.time_frequency import tfr

import fasteeg
from tests.closeness import assert_close

FREQS = np.array([8.0, 15, 30])
ORIGINAL = tfr.tfr_array_morlet


@pytest.fixture(autouse=True)
def calls(monkeypatch):
    """The precision of each call that fasteeg completed."""
    module, done = importlib.import_module("fasteeg._phase.accelerate"), []

    def noting(**options):
        result = fasteeg.tfr_array_morlet(**options)
        done.append(options["precision"])
        return result

    monkeypatch.setattr(module, "tfr_array_morlet", noting)
    with mne.use_log_level("error"):
        yield done
    assert tfr.tfr_array_morlet is mne.time_frequency.tfr_array_morlet is ORIGINAL


@pytest.fixture
def raw(rng):
    info = mne.create_info(["Fz", "Cz", "Pz", "MEG1", "EOG"], 128, [*["eeg"] * 3, "mag", "eog"])
    info["bads"] = ["Cz"]
    return mne.io.RawArray(
        rng.normal(size=(5, 2560)) * [[1e-5], [1e-5], [1e-5], [1e-13], [1e-4]], info
    )


@pytest.fixture
def epochs(raw):
    return mne.make_fixed_length_epochs(raw, 2, preload=True)


def assert_same(found, expected, tolerance=1e-10):
    for ours, theirs in zip(
        *(x if isinstance(x, tuple) else [x] for x in (found, expected)), strict=True
    ):
        assert (type(ours), ours.ch_names, ours.data.dtype) == (
            type(theirs),
            theirs.ch_names,
            theirs.data.dtype,
        )
        np.testing.assert_array_equal(ours.times, theirs.times)
        for channel in range(len(ours.ch_names)):
            assert_close(ours.data[..., channel, :, :], theirs.data[..., channel, :, :], tolerance)


SCRIPTS = {
    "epochs": lambda raw, epochs: epochs.compute_tfr("morlet", FREQS, n_cycles=FREQS / 2),
    "complex": lambda raw, epochs: epochs.compute_tfr("morlet", FREQS, output="complex", tmin=0.2),
    "average": lambda raw, epochs: epochs.compute_tfr(
        "morlet", FREQS, average=True, return_itc=True, decim=4
    ),
    "raw": lambda raw, epochs: raw.compute_tfr(
        "morlet", FREQS, picks="all", decim=3, zero_mean=False
    ),
    "evoked": lambda raw, epochs: epochs.average().compute_tfr("morlet", FREQS, n_jobs=1),
    "legacy": lambda raw, epochs: mne.time_frequency.tfr_morlet(epochs, FREQS, 3),
}


@pytest.mark.parametrize("script", SCRIPTS)
@pytest.mark.parametrize("precision", [None, "single"])
def test_mne_s_objects_come_back_with_mne_s_values(raw, epochs, calls, script, precision):
    expected = SCRIPTS[script](raw, epochs)
    with fasteeg.accelerate(precision):
        assert_same(SCRIPTS[script](raw, epochs), expected, 1e-3 if precision else 1e-10)
    assert calls == [precision]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_nan_spans_and_multitapers_go_to_mne(raw, epochs, calls):
    raw.set_annotations(mne.Annotations([3], [1], ["BAD_move"]))
    for script in (
        lambda: raw.compute_tfr("morlet", FREQS, reject_by_annotation=True),
        lambda: epochs.compute_tfr("multitaper", FREQS, n_cycles=3),
        lambda: epochs.copy().apply_hilbert().compute_tfr("morlet", FREQS),
    ):
        expected = script()
        with fasteeg.accelerate():
            np.testing.assert_array_equal(script().data, expected.data)
    assert calls == []


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:channel 0 is flat")
def test_a_reference_of_zeros_gives_what_mne_gives(rng, calls):
    x = rng.normal(size=(4, 2, 200)) * [[0], [1]]
    expected = ORIGINAL(x, 128, FREQS, 3, output="avg_power_itc")
    with fasteeg.accelerate():
        found = mne.time_frequency.tfr_array_morlet(x, 128, FREQS, 3, output="avg_power_itc")
    assert_close(found.real, expected.real)
    assert calls == [None]


def test_mne_refuses_in_its_own_words(epochs):
    with fasteeg.accelerate():
        with pytest.raises(ValueError, match="Cannot compute freq above Nyquist"):
            epochs.compute_tfr("morlet", np.array([100.0]))
        with pytest.raises(TypeError, match="colour"):
            tfr.tfr_array_morlet(epochs, 128, FREQS, colour="red")


def test_an_unknown_signature_is_left_alone(monkeypatch):
    def changed(data, sfreq, freqs, taper="none"):
        return taper

    with monkeypatch.context() as patch:
        patch.setattr(tfr, "tfr_array_morlet", changed)
        with fasteeg.accelerate():
            assert tfr.tfr_array_morlet is changed


def test_it_nests_and_restores_on_an_error(epochs, calls):
    with fasteeg.accelerate():
        with pytest.raises(ZeroDivisionError), fasteeg.accelerate("single"):
            epochs.compute_tfr("morlet", FREQS).data.size / 0
        imported = tfr.tfr_array_morlet
        epochs.compute_tfr("morlet", FREQS)
    imported(epochs, 128, FREQS)
    assert calls == ["single", None]


def test_without_a_block_it_lasts_until_it_is_stopped(epochs, calls):
    fasteeg.accelerate()
    rerun = fasteeg.accelerate()
    with fasteeg.accelerate("single"):
        pass
    epochs.compute_tfr("morlet", FREQS)
    rerun.stop()
    epochs.compute_tfr("morlet", FREQS)
    assert calls == [None]


def test_a_wrong_precision_changes_nothing():
    with pytest.raises(fasteeg.InputError, match="precision"):
        fasteeg.accelerate("double")


@pytest.mark.parametrize("output", ["avg_power", "complex"])
def test_tfr_array_morlet_reads_epochs_as_mne_does(epochs, output):
    expected = ORIGINAL(epochs, 128, FREQS, output=output)
    for given in (epochs, [epochs[:4], epochs[4:]]):
        np.testing.assert_allclose(
            fasteeg.tfr_array_morlet(given, 128, FREQS, output=output), expected, 1e-9
        )
