"""Repair of simulated epochs, and the ways in and out."""

import pickle

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fasteeg
from fasteeg.studies.spoiling import errors
from tests.trials.heads import SFREQ, Head, repair_noting

TIMES = np.arange(SFREQ) / SFREQ


@pytest.fixture
def head():
    return Head()


@pytest.mark.parametrize("n_channels", [4, 16, 256])
def test_clean_eeg_comes_back_bit_for_bit(dtype, n_channels):
    clean = Head(n_channels).epochs(30).astype(dtype)
    repaired, details = fasteeg.repair(clean, SFREQ, return_details=True)
    np.testing.assert_array_equal(repaired, clean, strict=True)
    assert set(details.status) == {"clean"}
    assert not np.shares_memory(repaired, clean)


@pytest.mark.parametrize(
    ("kind", "most"),
    [
        ("blinks", 0.2),
        ("pops", 0.1),
        ("blinks and pops", 0.2),
        ("varied blinks", 0.3),
        ("eye movements", 0.2),
        ("muscle", 0.45),
    ],
)
def test_little_is_left_of_each_kind_of_artefact(head, kind, most):
    clean = head.epochs()
    spoiled, is_spoiled = head.spoil(clean, kind)
    left, others, _ = errors(repair_noting(spoiled)[0], clean, is_spoiled)
    assert left < most * errors(spoiled, clean, is_spoiled).spoiled
    assert others == 0


@pytest.mark.parametrize(
    ("n_channels", "n_trials", "share", "kind", "most"),
    [
        (4, 60, 0.3, "blinks", 0.3),
        (256, 30, 0.3, "blinks and pops", 0.2),
        (16, 10, 0.3, "blinks", 0.3),
        (16, 4, 0.3, "blinks", 0.6),
        (16, 20, 0.05, "blinks", 0.4),
        (16, 60, 1.0, "blinks", 0.25),
        (16, 60, 0.95, "blinks and pops", 0.25),
    ],
)
def test_any_montage_and_any_number_of_artefacts(n_channels, n_trials, share, kind, most):
    head = Head(n_channels)
    clean = head.epochs(n_trials)
    spoiled, is_spoiled = head.spoil(clean, kind, share)
    repaired, _, note = repair_noting(spoiled)
    before, after = (errors(x, clean, is_spoiled).spoiled for x in (spoiled, repaired))
    assert after < most * before
    assert ("too little" in note) == (n_trials < 10)


def test_the_details_say_what_changed(head):
    spoiled, is_spoiled = head.spoil(head.epochs(), "blinks")
    popped = np.flatnonzero(~is_spoiled)[0]
    spoiled[popped, 9, 40:] += 200 * np.exp(-TIMES[:-40] / 0.16)
    repaired, details = fasteeg.repair(spoiled, SFREQ, return_details=True)
    np.testing.assert_array_equal(details.change, np.abs(repaired - spoiled).max(axis=2))
    np.testing.assert_array_equal(details.changed, details.status == "repaired")
    np.testing.assert_array_equal(details.removed, is_spoiled[:, None])
    np.testing.assert_allclose(details.patterns, [head.blink.pattern], atol=0.05)
    assert np.argwhere(details.electrodes).tolist() == [[popped, 9]]
    assert np.flatnonzero(details.change[popped]).tolist() == [9]
    assert details.spans.tolist() == [[0, SFREQ]] * 60
    assert b"_trials" not in pickle.dumps(details)
    assert repr(details).startswith("<Repair: 60 rows of 16 channels (41 clean, 19 repaired); ")


def test_the_result_depends_on_neither_unit_nor_threads_nor_offsets(head):
    spoiled, offsets = head.spoil(head.epochs(300))[0], head.rng.normal(0, 1e4, (16, 1))
    expected = fasteeg.repair(spoiled, SFREQ, workers=1)
    np.testing.assert_array_equal(fasteeg.repair(spoiled, SFREQ, workers=3), expected)
    np.testing.assert_allclose(fasteeg.repair(spoiled * 1e-6, SFREQ) * 1e6, expected, atol=1e-6)
    np.testing.assert_allclose(
        fasteeg.repair(spoiled + offsets, SFREQ) - offsets, expected, atol=1e-4
    )


def test_trials_with_offsets_of_their_own_keep_them(head):
    clean, offsets = head.epochs(), head.rng.normal(0, 300, (60, 16, 1))
    spoiled, is_spoiled = head.spoil(clean)
    repaired = fasteeg.repair(spoiled + offsets, SFREQ)
    np.testing.assert_array_equal(repaired[~is_spoiled], (clean + offsets)[~is_spoiled])
    error = (repaired - offsets - clean)[is_spoiled]
    assert np.linalg.norm(error - error.mean(axis=2, keepdims=True)) < 0.3 * np.linalg.norm(
        clean[is_spoiled]
    )


@pytest.mark.parametrize("factor", [1, 4])
def test_the_rate_of_epochs_can_be_guessed(head, factor):
    from scipy.signal import resample

    clean = head.epochs()
    spoiled, is_spoiled = head.spoil(clean)
    clean, spoiled = (resample(x, factor * SFREQ, axis=2) for x in (clean, spoiled))
    given, guessed = (repair_noting(spoiled, rate)[0] for rate in (factor * SFREQ, None))
    assert (
        errors(guessed, clean, is_spoiled).spoiled < 1.3 * errors(given, clean, is_spoiled).spoiled
    )


def test_an_average_reference_is_kept(head):
    clean = head.epochs()
    spoiled, is_spoiled = head.spoil(clean)
    clean, spoiled = (x - x.mean(axis=1, keepdims=True) for x in (clean, spoiled))
    repaired, details, _ = repair_noting(spoiled)
    assert np.abs(repaired.mean(axis=1)).max() < 1e-6
    assert errors(repaired, clean, is_spoiled).spoiled < 0.2 * errors(spoiled, clean, is_spoiled)[0]
    assert details.electrodes.sum() > is_spoiled.sum()


@pytest.mark.parametrize("groups", [None, np.repeat(["a", "b"], 40)], ids=["pooled", "grouped"])
def test_a_louder_subject_is_no_artefact(groups):
    heads = Head(seed=1), Head(seed=2)
    clean = np.vstack([heads[0].epochs(40), 2.5 * heads[1].epochs(40)])
    spoiled, is_spoiled = heads[0].spoil(clean)
    repaired = repair_noting(spoiled, groups=groups)[0]
    left, others, _ = errors(repaired, clean, is_spoiled)
    assert left < 0.45 * errors(spoiled, clean, is_spoiled).spoiled
    assert others < 0.02
    if groups is not None:
        np.testing.assert_array_equal(repaired[40:], repair_noting(spoiled[40:])[0])


def test_groups_too_small_for_a_model_share_one(head):
    spoiled = head.spoil(head.epochs())[0]
    np.testing.assert_array_equal(
        fasteeg.repair(spoiled, SFREQ, groups=np.arange(60)), fasteeg.repair(spoiled, SFREQ)
    )


@pytest.mark.parametrize("size", [10, 40, 120])
def test_a_frontal_response_keeps_most_of_its_size_and_gains_no_stability(head, size):
    """The hardest case: it has the blinks' very pattern, and varies from trial to trial."""
    latencies, sizes = head.rng.normal(0.4, 0.02, (80, 1)), head.rng.lognormal(0, 0.25, (80, 1))
    waves = size * sizes * np.exp(-0.5 * ((TIMES - latencies) / 0.05) ** 2)
    clean = head.epochs(80) + head.blink.pattern[:, None] * waves[:, None]
    spoiled, is_spoiled = head.spoil(clean)
    repaired, _, note = repair_noting(spoiled)
    assert errors(repaired, clean, is_spoiled).others < 0.02
    # What shares a blink's pattern and moment goes with it, in 30% of the trials.
    peaks = [x[:, 0, 46:57].mean() for x in (clean, repaired)]
    assert 0.7 * peaks[0] < peaks[1] <= peaks[0]
    true, found = (fasteeg.wps(x[:, :1], scales=10)[0, 0, 40:64].mean() for x in (clean, repaired))
    assert 0.7 * true < found < true + 0.02
    assert ("evoked response" in note) == (size == 120)


def test_a_large_response_of_some_trials_is_pointed_out(head):
    is_target = np.arange(60) % 5 == 0
    wave = np.outer(head.blink.pattern, 150 * np.exp(-0.5 * ((TIMES - 0.4) / 0.05) ** 2))
    assert "at one latency" in repair_noting(head.epochs() + wave * is_target[:, None, None])[2]


def test_the_result_does_not_depend_on_events(head):
    spoiled, info = head.spoil(head.epochs())[0], mne.create_info(16, SFREQ, "eeg")
    spoiled[::3, 4] = 0
    events = np.column_stack([np.arange(60) * SFREQ, np.zeros(60, int), np.ones(60, int)])
    one, two = (
        fasteeg.repair(mne.EpochsArray(spoiled * 1e-6, info, codes, verbose="error")).get_data()
        for codes in (events, events + np.outer(np.arange(60) % 2, [0, 0, 1]))
    )
    np.testing.assert_array_equal(one, two)
    kinds = {"odd": np.arange(1, 60, 2), "even": np.arange(0, 60, 2)}
    saved = fasteeg.Recording(spoiled, SFREQ, list("abcdefghijklmnop"), kinds)
    np.testing.assert_array_equal(fasteeg.repair(saved).data, fasteeg.repair(spoiled, SFREQ))


@pytest.mark.parametrize("size", [15, 150])
def test_a_response_of_the_other_trials_is_not_written_into_a_trial(rng, size):
    x, wave = rng.normal(0, 10, (60, 8, SFREQ)), np.sin(12 * np.pi * TIMES) * np.hanning(SFREQ) ** 8
    x[10:, 0] += size * wave
    x[:5, 0] = np.nan
    x[5:10, 0] += 300 * np.exp(-(((TIMES - 0.5) / 0.05) ** 2))
    found = repair_noting(x)[0][:10, 0] @ wave / (wave @ wave)
    assert np.abs([found[:5].mean(), found[5:].mean()]).max() < 0.2 * size


@pytest.mark.parametrize("tmin", [-0.25, -0.1])
def test_baseline_corrected_epochs_stay_so(head, tmin):
    spoiled, info = head.spoil(head.epochs())[0], mne.create_info(16, SFREQ, "eeg")
    spoiled[7, 3] = np.nan
    epochs = mne.EpochsArray(spoiled * 1e-6, info, tmin=-0.25, baseline=(None, 0), verbose="error")
    epochs.crop(tmin, verbose="error")
    repaired, details, _ = repair_noting(epochs, None)
    before, after = (x.get_data() * 1e6 for x in (epochs, repaired))
    means = [np.nan_to_num(x[..., epochs.times <= 0].mean(axis=2)) for x in (before, after)]
    np.testing.assert_allclose(*means, atol=1e-9)
    np.testing.assert_allclose(details.change, np.abs(after - before).max(axis=2), atol=1e-9)
    assert details.changed.sum() >= 18


def test_a_broad_artefact_that_comes_once_goes_from_a_dense_cap():
    head = Head(256)
    clean = head.epochs(30)
    spoiled, is_spoiled = head.spoil(clean, "blinks", 0.01)
    repaired, details, _ = repair_noting(spoiled)
    assert errors(repaired, clean, is_spoiled)[0] < 0.4 * errors(spoiled, clean, is_spoiled)[0]
    assert details.n_other.sum() == 1


def test_the_advice_for_a_transposed_array_can_be_followed(head):
    x = head.recording(30)[:4]
    with pytest.warns(fasteeg.InputWarning, match="axis=0"), pytest.raises(fasteeg.InputError):
        fasteeg.repair(x.T, SFREQ)
    np.testing.assert_array_equal(fasteeg.repair(x.T, SFREQ, axis=0), fasteeg.repair(x, SFREQ).T)


@pytest.mark.parametrize("gap", [np.nan, np.inf, 0.0, 187.5])
def test_missing_and_flat_channels_are_predicted(head, gap):
    clean = head.epochs()
    gappy, missing = clean.copy(), np.eye(16, dtype=bool)[np.arange(60) % 16]
    gappy[missing, 30:] = gap
    repaired, details, _ = repair_noting(gappy)
    np.testing.assert_array_equal(details.missing, missing)
    np.testing.assert_array_equal(repaired[~missing], clean[~missing])
    assert np.linalg.norm((repaired - clean)[missing]) < 0.65 * np.linalg.norm(clean[missing])
    assert np.isnan(details.change[missing]).all()


def test_dead_channels_stay_and_are_named(head):
    spoiled = head.spoil(head.epochs())[0]
    live = np.delete(np.arange(16), [5, 7])
    spoiled[:, 5], spoiled[:, 7] = np.nan, 0
    repaired, _, note = repair_noting(spoiled)
    assert "channel 5, 7 is flat or missing" in note
    np.testing.assert_array_equal(repaired[:, [5, 7]], spoiled[:, [5, 7]])
    np.testing.assert_array_equal(repaired[:, live], fasteeg.repair(spoiled[:, live], SFREQ))


def test_trials_beyond_repair_stay_as_they_came(head):
    x = head.epochs()
    x[3, :9], x[4] = np.nan, np.inf
    x[5] += head.rng.normal(0, 200, x[5].shape)
    x[6, :, 50:70] += head.rng.normal(0, 300, (16, 20))
    with pytest.warns(fasteeg.InputWarning, match=r"4 of 60 trials \(3, 4, 5, 6\) are beyond"):
        repaired, details = fasteeg.repair(x, SFREQ, return_details=True)
    np.testing.assert_array_equal(repaired, x)
    assert np.flatnonzero(~details.usable).tolist() == [3, 4, 5, 6]


@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.parametrize("shape", [(12, 4, 128), (4, 2000)])
def test_no_signal_at_all_is_said_to_be_so(value, shape):
    repaired, details, note = repair_noting(np.full(shape, value))
    np.testing.assert_array_equal(repaired, np.full(shape, value))
    assert "no stretch with a signal" in note
    assert not details.usable.any()


def test_one_enormous_sample_harms_no_other_trial(head):
    clean = head.epochs()
    x = clean.copy()
    x[7, 3, 64] = 1e12
    repaired = repair_noting(x)[0]
    np.testing.assert_array_equal(np.delete(repaired, 7, 0), np.delete(clean, 7, 0))


def test_long_trials_are_repaired_in_windows(head):
    clean = head.recording(120).reshape(16, 6, -1).swapaxes(0, 1)
    blinks = np.array([head.blinks(20 * SFREQ, [300 + 170 * i, 1900 - 90 * i]) for i in range(6)])
    repaired, details, _ = repair_noting(clean + blinks)
    assert np.linalg.norm(repaired - clean) < 0.25 * np.linalg.norm(blinks)
    np.testing.assert_array_equal(repaired[..., -200:], clean[..., -200:])
    assert details.removed[:, 0].all()


def test_mne_epochs_come_back_whole(head):
    spoiled, is_spoiled = head.spoil(head.epochs())
    info = mne.create_info(17, SFREQ, ["eeg"] * 16 + ["ecg"])
    volts, table = np.hstack([spoiled, spoiled[:, :1]]) * 1e-6, {"who": np.arange(60) // 30}
    epochs = mne.EpochsArray(volts.copy(), info, metadata=pd.DataFrame(table), verbose="error")
    repaired, details = fasteeg.repair(epochs, groups="who", return_details=True)
    expected = fasteeg.repair(spoiled, SFREQ, groups=table["who"])
    np.testing.assert_allclose(repaired.get_data("eeg") * 1e6, expected, atol=1e-6)
    np.testing.assert_array_equal(repaired.get_data()[~is_spoiled], volts[~is_spoiled])
    np.testing.assert_array_equal(repaired.get_data()[:, 16], volts[:, 16])
    np.testing.assert_array_equal(epochs.get_data(), volts)
    assert 200 < details.change.max() < 600
    with pytest.raises(fasteeg.InputError, match="pass its epochs"):
        fasteeg.repair(epochs.average())


def test_labelled_arrays_keep_their_axes(head):
    spoiled = head.spoil(head.epochs())[0]
    turned = xr.DataArray(spoiled.swapaxes(1, 2), dims=["epoch", "time", "channel"])
    repaired = fasteeg.repair(turned, SFREQ)
    assert repaired.dims == turned.dims
    np.testing.assert_array_equal(repaired.values.swapaxes(1, 2), fasteeg.repair(spoiled, SFREQ))


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((500,), {"sfreq": 100}, "two channels or more"),
        ((20, 1, 100), {}, "two channels or more"),
        ((2, 2, 4, 100), {}, "n_trials, n_channels"),
        ((20, 4, 7), {}, "at least 8 samples"),
        ((2, 1025, 100), {}, "at most 1024 channels"),
        ((4, 500), {}, "pass sfreq"),
        ((4, 500), {"sfreq": 100, "groups": [1]}, "leave them out"),
        ((20, 4, 100), {"groups": [1, 2]}, "one label per trial"),
        ((20, 4, 100), {"sfreq": 0}, "above zero"),
        ((20, 4, 100), {"workers": 0}, "workers"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(shape, options, message):
    with pytest.raises(fasteeg.InputError, match=message):
        fasteeg.repair(np.ones(shape), **options)


@pytest.mark.parametrize("seed", range(60))
def test_any_mess_gives_a_true_account(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 2, 7, 30]), rng.choice([2, 3, 5, 40]), rng.choice([8, 9, 50, 401])
    x = rng.standard_t(rng.choice([1, 3, 50]), shape).cumsum(axis=rng.integers(3))
    x[:, -1] = x[:, 0] if seed % 3 == 0 else x[:, -1]
    x = x.round() if seed % 4 == 0 else x
    x[rng.random(shape[:2]) < rng.choice([0, 0.05, 0.5])] = rng.choice([np.nan, 0, np.inf])
    rate = rng.choice([1, 100, 5000])
    repaired, details, _ = repair_noting(x, rate)
    is_same = ((repaired == x) | (np.isnan(repaired) & np.isnan(x))).all(axis=2)
    np.testing.assert_array_equal(is_same, details.change == 0)
    assert np.isfinite(repaired[np.isfinite(x)]).all()
    assert not details.changed[np.isin(details.status, ["clean", "beyond_repair"])].any()
    joined = np.hstack(list(x))
    assert np.isfinite(repair_noting(joined, rate)[0][np.isfinite(joined)]).all()


@pytest.mark.parametrize("size", [300, 1000])
def test_a_blink_that_fills_every_channel_and_the_epoch_is_not_taken_for_loud_eeg(size):
    clean = Head(4).epochs(100) / 3
    spoiled, rng = clean.copy(), np.random.default_rng(0)
    for trial in spoiled[::4]:
        lag = TIMES - rng.uniform(0.2, 0.8)
        wave = np.exp(-0.5 * (lag / 0.06) ** 2) - 0.2 * np.exp(-0.5 * (lag / 0.3) ** 2)
        trial += size * np.outer([1, 0.5, 0.5, 1], wave)
    repaired, details, _ = repair_noting(spoiled)
    assert set(details.status[::4]) == {"repaired"}
    assert np.linalg.norm((repaired - clean)[::4]) < np.linalg.norm(clean[::4])
