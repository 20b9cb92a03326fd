"""Repair of real recordings, with known artefacts added and with their own."""

import zipfile

import numpy as np
import pytest

import fasteeg
from benchmarks import repair_blinks
from fasteeg.studies import artefacts, spoiling
from tests.trials.heads import repair_noting


@pytest.fixture(scope="module")
def filtered(eeglab_raw):
    return fasteeg.bandpass(eeglab_raw.get_data() * 1e6, 128)


@pytest.fixture(scope="module")
def kinds(eeglab_raw, filtered):
    positions = np.array([channel["loc"][:3] for channel in eeglab_raw.info["chs"]])
    return artefacts.kinds_of_artefact(positions, spoiling.Blink.average_of(filtered, 0, 128))


def mean_errors(clean, kind, draws, share=0.3, names=None):
    spoilt = (spoiling.spoil(clean, 128, kind, seed, share) for seed in range(draws))
    found = [spoiling.errors(repair_noting(x, ch_names=names)[0], clean, m) for x, m in spoilt]
    return np.mean(found, axis=0)


# autoreject leaves 0.112, 0.041 and 0.127 in the average: see benchmarks/repair_accuracy.py.
@pytest.mark.parametrize(
    ("kind", "limits"),
    [
        ("blinks", (0.16, 0.07, 0.112 / 3)),
        ("pops", (0.06, 0.07, 0.041 / 2)),
        ("blinks and pops", (0.18, 0.07, 0.127 / 3)),
        ("varied blinks", (0.25, 0.07, 0.05)),
        ("eye movements", (0.15, 0.07, 0.03)),
        ("muscle", (0.2, 0.07, 0.03)),
    ],
)
def test_the_errors_of_the_benchmark(eeglab_clean, kinds, kind, limits):
    np.testing.assert_array_less(mean_errors(eeglab_clean, kinds[kind], 8), limits)


def test_the_errors_of_the_benchmark_with_names(eeglab_raw, eeglab_clean, kinds):
    found = mean_errors(eeglab_clean, kinds["blinks and pops"], 8, names=eeglab_raw.ch_names)
    np.testing.assert_array_less(found, (0.18, 0.1, 0.05))


@pytest.fixture(scope="module")
def blinking(data_dir):
    return repair_blinks.recordings(data_dir) | {"Muse": repair_blinks.muse(data_dir)}


@pytest.mark.parametrize(
    ("name", "most_left", "most_change"),
    [("g.tec", 0.12, 0.08), ("EEGLAB", 0.12, 0.06), ("BCI2000", 0.1, None), ("Muse", 0.12, 0.12)],
)
@pytest.mark.filterwarnings("ignore::fasteeg.InputWarning")
def test_real_blinks_go_and_added_waves_stay(blinking, name, most_left, most_change):
    record = blinking[name]
    repaired = record.repair(record.x)
    assert record.blink_left(repaired) < most_left
    if most_change is not None:  # the other blinks throughout
        assert record.quiet_change(repaired) < most_change
    if name != "Muse":  # it has no electrode near these sites
        assert record.kept(record.repair, record.response("Cz")) > 0.95
        assert record.kept(record.repair, record.response("Fz")) > 0.8
        assert record.kept(record.remedies()["only eyes"], record.spikes("T7")) > 0.9


@pytest.mark.filterwarnings("ignore::fasteeg.InputWarning")
def test_only_eyes_keeps_the_seizures_and_spikes_of_patients(data_dir):
    seizures, spikes = [], []
    for record in repair_blinks.siena(data_dir):
        seizures.append(repair_blinks.seizure_kept(record, record.repair(record.x, only="eyes"))[1])
        minute = repair_blinks.before_onset(record)
        spikes.append(minute.kept(minute.remedies()["only eyes"], minute.spikes("T7")))
    assert len(seizures) == 21
    np.testing.assert_array_less([0.4, 0.9], np.percentile(seizures, [0, 50]))
    assert min(spikes) > 0.9


@pytest.mark.parametrize(("kind", "most"), [("blinks", 0.2), ("blinks and pops", 0.25)])
def test_an_artefact_in_nearly_every_trial(eeglab_clean, kinds, kind, most):
    assert mean_errors(eeglab_clean, kinds[kind], 3, share=0.95)[0] < most


@pytest.mark.parametrize("is_filtered_first", [True, False])
def test_real_blinks_fall_to_the_size_of_clean_eeg(
    eeglab_raw, filtered, eeglab_clean, is_filtered_first
):
    if is_filtered_first:
        repaired = fasteeg.repair(filtered, 128)
        assert np.mean((repaired == filtered).all(axis=0)) > 0.85
    else:
        repaired = fasteeg.bandpass(repair_noting(eeglab_raw.get_data() * 1e6)[0], 128)
    peaks = np.array(spoiling.blink_peaks(filtered[0], 128))
    before, after = (fasteeg.epoch(x[:6], peaks - 64, 128) for x in (filtered, repaired))
    before_size, size, usual = (
        np.median(np.abs(x).max(axis=2), axis=0) for x in (before, after, eeglab_clean[:, :6])
    )
    assert before_size[0] > 250
    np.testing.assert_array_less(size, 1.25 * usual)
    np.testing.assert_array_less(np.abs(after[..., 64].mean(axis=0)), 0.08 * before_size[0])


@pytest.mark.parametrize("is_filtered_first", [True, False])
def test_the_blinks_of_a_four_channel_headset(data_dir, is_filtered_first):
    x = np.loadtxt(data_dir / "muse_p300.csv", delimiter=",", skiprows=1)[:, 1:5].T
    before = fasteeg.bandpass(x, 256)
    if is_filtered_first:
        after, details, _ = repair_noting(before, 256)
    else:
        repaired, details, _ = repair_noting(x, 256)
        after = fasteeg.bandpass(repaired, 256)
    before, after = (x[:, 256:-256] for x in (before, after))  # the filter rings at the ends
    assert np.abs(before).max() > 120
    assert np.abs(after).max() < 0.5 * np.abs(before).max()
    assert details.changed.mean() < 0.15


def test_real_seizures_mostly_survive_and_always_bring_a_warning(data_dir, tmp_path):
    kept = []
    with zipfile.ZipFile(data_dir / "chbmit.zip") as archive:
        for name in sorted(name for name in archive.namelist() if name.endswith(".edf")):
            x = fasteeg.read(archive.extract(name, tmp_path)).data
            repaired, _, note = repair_noting(x, 250)
            assert "seizure" in note
            kept.append(np.sum(repaired[:, 70 * 250 :] ** 2) / np.sum(x[:, 70 * 250 :] ** 2))
    assert len(kept) == 66
    np.testing.assert_array_less([0.3, 0.8, 0.95], np.percentile(kept, [0, 10, 50]))
