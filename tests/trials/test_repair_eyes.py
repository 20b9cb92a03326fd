"""The stage for the eyes, on simulated heads."""

import mne
import numpy as np
import pandas as pd
import pytest

import fasteeg
from fasteeg._trials.repair.eyes import Montage
from fasteeg.sklearn import Repairer
from fasteeg.studies.spoiling import errors
from tests.trials.heads import NAMES, SFREQ, Head, repair_noting, standard_positions

PEAKS = 400 + 565 * np.arange(19)


@pytest.fixture(scope="module")
def head():
    return Head(names=NAMES)


@pytest.fixture(scope="module")
def clean(head):
    return head.recording(90)


@pytest.fixture(scope="module")
def blinks(head, clean):
    """Of 50 µV, which is too small to stand out without the names."""
    return 0.2 * head.blinks(clean.shape[1], PEAKS)


def left_of(blinks, repaired, clean):
    return np.vdot(repaired - clean, blinks) / np.vdot(blinks, blinks)


def as_raw(x, names, kinds="eeg"):
    return mne.io.RawArray(x * 1e-6, mne.create_info(names, SFREQ, kinds), verbose="error")


@pytest.mark.parametrize("only", [None, "eyes"])
def test_small_blinks_go_and_the_rest_comes_back_bit_for_bit(clean, blinks, only):
    repaired, details, note = repair_noting(clean + blinks, ch_names=NAMES, only=only)
    assert left_of(blinks, repaired, clean) < 0.2
    assert (details.eyes, note) == ("found", "")
    is_far = np.abs(np.arange(clean.shape[1])[:, None] - PEAKS).min(axis=1) > 1.2 * SFREQ
    assert (repaired == clean + blinks).all(axis=0)[is_far].mean() > 0.9
    threaded = fasteeg.repair(clean + blinks, SFREQ, ch_names=NAMES, only=only, workers=3)
    np.testing.assert_array_equal(threaded, repaired)


def test_without_names_they_stay_and_the_details_say_why(clean, blinks):
    repaired, details, note = repair_noting(clean + blinks)
    assert left_of(blinks, repaired, clean) > 0.5
    assert "no names" in details.eyes
    assert not note


@pytest.mark.parametrize("seed", range(4))
def test_eeg_without_blinks_is_not_touched(seed):
    x = Head(seed=seed, names=NAMES).recording(120)
    repaired, details, _ = repair_noting(x, ch_names=NAMES)
    np.testing.assert_array_equal(repaired, x)
    assert details.eyes == "none found"


def test_every_object_brings_its_names(clean, blinks):
    x = clean + blinks
    expected = fasteeg.repair(x, SFREQ, ch_names=NAMES)
    spelled = [f"EEG {name.upper()}-REF" for name in NAMES]
    for found in (
        fasteeg.repair(as_raw(x, NAMES)).get_data() * 1e6,
        fasteeg.repair(fasteeg.Recording(x, SFREQ, spelled)).data,
        fasteeg.repair(pd.DataFrame(x.T, columns=NAMES), SFREQ).to_numpy().T,
        fasteeg.repair(x.T, SFREQ, ch_names=np.array(NAMES), axis=0).T,
    ):
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_numbered_cap_is_placed_by_its_positions(clean, blinks):
    raw = as_raw(clean + blinks, numbers := [f"C{number}" for number in range(5, 5 + len(NAMES))])
    assert "10-20 name or a position" in repair_noting(raw)[1].eyes
    places = dict(zip(numbers, standard_positions(NAMES) + np.array([0, 0.01, 0.04]), strict=True))
    raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    assert left_of(blinks, fasteeg.repair(raw).get_data() * 1e6, clean) < 0.2


def test_a_bipolar_montage(clean, blinks):
    chains = "Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3", "Fp2 F4 C4 P4"
    pairs = [
        pair for chain in chains for pair in zip(chain.split(), chain.split()[1:], strict=False)
    ]
    first, second = ([NAMES.index(pair[end]) for pair in pairs] for end in (0, 1))
    clean, blinks = (x[first] - x[second] for x in (clean, 2 * blinks))
    repaired = fasteeg.repair(
        clean + blinks, SFREQ, ch_names=list(map("-".join, pairs)), only="eyes"
    )
    assert left_of(blinks, repaired, clean) < 0.2


def test_a_headset_whose_reference_is_on_the_forehead():
    head = Head(names=["TP9", "AF7", "AF8", "TP10"])
    clean = head.recording(90) / 2
    blinks = 0.25 * np.outer([-1, -0.1, -0.1, -1], head.blinks(clean.shape[1], PEAKS).max(axis=0))
    repaired = fasteeg.repair(clean + blinks, SFREQ, ch_names=head.names, only="eyes")
    assert left_of(blinks, repaired, clean) < 0.25


def test_eog_shows_the_eyes_to_a_cap_without_a_front_and_stays_as_it_is(clean, blinks):
    rows = [row for row, name in enumerate(NAMES) if name[0] != "F"]
    names, x = [NAMES[row] for row in rows], (clean + 3 * blinks)[[*rows, 0]]
    assert "near the eyes" in repair_noting(as_raw(x[:-1], names))[1].eyes
    raw = as_raw(x, [*names, "above"], ["eeg"] * len(rows) + ["eog"])
    repaired, details, _ = repair_noting(raw, only="eyes")
    assert left_of(3 * blinks[rows], repaired.get_data("eeg") * 1e6, clean[rows]) < 0.3
    np.testing.assert_array_equal(repaired.get_data("eog"), raw.get_data("eog"))
    assert details.change.shape[1] == details.patterns.shape[1] == len(rows)

    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True, verbose="error")
    fitted, expected = Repairer().fit(epochs), fasteeg.repair(epochs).get_data("eeg") * 1e6
    np.testing.assert_allclose(fitted.transform(epochs), expected, atol=1e-6)
    with pytest.raises(fasteeg.InputError, match="found the eyes with channel above"):
        fitted.transform(epochs.get_data("eeg"))


@pytest.mark.parametrize(
    ("names", "zones"),
    [
        ("Fp1. AF4 Fpz F5 Fz C3.. T5 O2", "LRBbffkk"),
        ("Fz FCz Cz PO7", "Bbfk"),
        ("FP1-F7 F8-T8 T7-P7 P8-O2 T8-P8-1", "LRfkf"),
        ("Fp1F7 F7T3 C4:A1 RAW_TP9", "LLfk"),
        ("E1-M2 LOC F3-M2 C4-M1 O1-M2", "BBffk"),
        ("F7-Fpz C3-Fpz O1-Fpz", "Lfk"),
        ("AF7 AF8 M1 A2", "LRkk"),
        ("ch1 ch2 VEOG", "kkB"),
    ],
)
def test_names_give_zones(names, zones):
    """Left, right or both eyes; between, far and back."""
    found = Montage(names.split()).zones(np.ones(len(zones), bool))
    assert "".join("LRBbfk"[zone] for zone in found) == zones


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        (None, "no names"),
        ("C3 C4 Cz Pz", "near the eyes"),
        ("Fp1 Fp2 F7 F8", "behind the forehead"),
    ],
)
def test_asking_for_eyes_that_cannot_be_sought_warns(clean, blinks, names, reason):
    x = (clean + 5 * blinks)[:4]
    repaired, details, note = repair_noting(x, ch_names=names and names.split(), only="eyes")
    np.testing.assert_array_equal(repaired, x)
    assert reason in details.eyes
    assert reason in note


# Beside the eyes, a spike that comes with a blink is partly taken for it.
@pytest.mark.parametrize(
    ("site", "most_lost"), [("T7", 0.05), ("C3", 0.05), ("O1", 0.05), ("F8", 0.2)]
)
def test_only_eyes_keeps_spikes_pops_and_gaps(head, clean, blinks, site, most_lost):
    places, times = standard_positions(NAMES), np.arange(clean.shape[1])
    field = np.exp(-((np.linalg.norm(places - places[NAMES.index(site)], axis=1) / 0.06) ** 2))
    lags = (times - 333 - 777 * np.arange(14)[:, None]) / SFREQ
    wave = (np.exp(-((lags / 0.02) ** 2)) + np.exp(-(((lags - 0.2) / 0.1) ** 2)) / 2).sum(axis=0)
    others = -300 * np.outer(field, wave)
    others[10, 2000:] += 200 * np.exp(-times[:-2000] / 20)
    x = clean + 3 * blinks + others
    x[12, 5000:5100] = np.nan
    repaired, details, _ = repair_noting(x, ch_names=NAMES, only="eyes")
    np.testing.assert_array_equal(np.isnan(repaired), np.isnan(x))
    change = np.nan_to_num(repaired - x)
    assert abs(np.vdot(change + 3 * blinks, others)) < most_lost * np.vdot(others, others)
    assert left_of(3 * blinks, change, -3 * blinks) < 0.3
    assert not details.electrodes.any()
    assert not details.n_other.any()


def test_a_blink_at_one_latency_in_most_epochs_goes(head):
    clean, is_spoiled = head.epochs(), np.arange(60) % 10 > 0
    spoiled = clean + head.blinks(SFREQ, [60]) * is_spoiled[:, None, None]
    before = errors(spoiled, clean, is_spoiled).spoiled
    repaired, _, note = repair_noting(spoiled, ch_names=NAMES)
    assert errors(repaired, clean, is_spoiled).spoiled < 0.25 * before
    assert not note
    assert "pass the names" in repair_noting(spoiled)[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "ears"}, "eyes"),
        ({"ch_names": NAMES[:3]}, "list of 4 names"),
        ({"ch_names": "Fp1 "}, "list of 4 names"),
        ({"ch_names": [1, 2, 3, 4]}, "list of 4 names"),
    ],
)
def test_bad_options_are_refused(rng, options, message):
    for call in (lambda x: fasteeg.repair(x, 100, **options), Repairer(100, **options).fit):
        with pytest.raises(fasteeg.InputError, match=message):
            call(rng.normal(size=(20, 4, 100)))
