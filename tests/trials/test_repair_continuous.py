"""Repair of simulated continuous recordings."""

import tracemalloc

import mne
import numpy as np
import pytest

import fasteeg
from fasteeg._trials.repair.windows import ContinuousRepair
from tests.trials.heads import SFREQ, Head, repair_noting

NAMES = list("abcdefghijklmnop")


@pytest.fixture
def head():
    return Head()


def test_blinks_go_wherever_they_fall_in_a_window_and_leave_no_seam(head):
    clean, peaks = head.recording(240), 400 + 965 * np.arange(31)
    blinks = head.blinks(clean.shape[1], peaks)
    repaired, details = fasteeg.repair(clean + blinks, SFREQ, return_details=True)
    error = repaired - clean
    assert np.abs(error).max() < 0.2 * blinks.max()
    assert np.linalg.norm(error) < 0.2 * np.linalg.norm(blinks)
    # The steps where windows start and stop are no larger than the steps between them.
    steps, edges = np.abs(np.diff(error[0])), details.spans.ravel()[1:-1] - 1
    assert steps[edges].max() <= np.delete(steps, edges).max() < 2 * np.diff(clean[0]).std()
    is_far = np.abs(np.arange(clean.shape[1])[:, None] - peaks).min(axis=1) > 1.5 * SFREQ
    np.testing.assert_array_equal(repaired[:, is_far], clean[:, is_far])
    np.testing.assert_array_equal(fasteeg.repair(clean + blinks, SFREQ, workers=3), repaired)


def test_a_blink_in_every_second_is_no_rhythm(head):
    clean = head.recording(90)
    blinks = head.blinks(clean.shape[1], np.cumsum(head.rng.uniform(0.7, 1.4, 90)) * SFREQ)
    repaired, _, note = repair_noting(clean + blinks)
    assert np.linalg.norm(repaired - clean) < 0.3 * np.linalg.norm(blinks)
    assert not note


def test_drift_and_offsets_stay(head):
    clean = head.recording(90) + head.rng.normal(0, 0.5, (16, 90 * SFREQ)).cumsum(axis=1) + 3e4
    blinks = head.blinks(clean.shape[1], 300 + 900 * np.arange(12))
    repaired, details, _ = repair_noting(clean + blinks)
    assert np.linalg.norm(repaired - clean) < 0.4 * np.linalg.norm(blinks)
    assert details.changed.sum() <= 24


def test_no_window_crosses_a_gap(head):
    x = head.recording(60)
    x[:, 3000:] += head.rng.normal(0, 500, (16, 1))
    x[:, 5000:5200] = 9999
    gaps = (fasteeg.Gap(3000, 3000, "join"), fasteeg.Gap(5000, 5200, "missing"))
    repaired, details = fasteeg.repair(
        fasteeg.Recording(x, SFREQ, NAMES, gaps=gaps), return_details=True
    )
    np.testing.assert_array_equal(repaired.data, x)
    assert repaired.gaps == gaps
    starts, stops = details.spans.T
    assert not any(((starts < gap.stop) & (stops > gap.start)).any() for gap in gaps)


def test_a_pause_stays_and_a_dropout_is_filled(head):
    clean = head.recording(60)
    x = clean + head.blinks(clean.shape[1], [700, 1900, 2900, 6000])
    x[:, 3000:3500], x[4, 5000:5100] = np.nan, np.nan
    repaired = fasteeg.repair(x, SFREQ)
    assert np.flatnonzero(np.isnan(repaired).any(axis=0)).tolist() == list(range(3000, 3500))
    assert np.nanmax(np.abs(repaired - clean)) < 60


def test_a_stretch_too_short_to_judge_is_left_and_named(head):
    x = head.recording(30)
    x[:, 1000:1100], x[:, 1110:1200] = np.nan, np.nan
    repaired, details, note = repair_noting(x)
    np.testing.assert_array_equal(repaired, x)
    assert details.spans[~details.usable].tolist() == [[1100, 1110]]
    assert "(8.6 s) are beyond repair" in note


def test_mne_raw_keeps_its_annotations_and_respects_them(head):
    x = head.recording(60) + head.blinks(60 * SFREQ, [700, 1900, 2900, 6000])
    raw = mne.io.RawArray(x * 1e-6, mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")
    raw.annotations.append([22, 40], [1.5, 0], ["BAD_ACQ_SKIP", "go"])
    repaired = fasteeg.repair(raw)
    assert list(repaired.annotations.description) == ["BAD_ACQ_SKIP", "go"]
    np.testing.assert_array_equal(repaired[:, 2816:3008][0], raw[:, 2816:3008][0])
    assert np.abs(repaired[:, :2500][0]).max() < 80e-6 < 200e-6 < np.abs(raw[:, :2500][0]).max()


@pytest.mark.parametrize("hertz", [3, 7, 12])
def test_a_rhythmic_seizure_is_left_in_and_pointed_out(head, hertz):
    x, times = head.recording(120), np.arange(20 * SFREQ) / SFREQ
    x[:, 50 * SFREQ : 70 * SFREQ] += np.outer(
        head.blink.pattern, 150 * np.sin(2 * np.pi * hertz * times)
    )
    repaired, details, note = repair_noting(x)
    assert np.linalg.norm(repaired - x) < 0.1 * np.linalg.norm(x[:, 50 * SFREQ : 70 * SFREQ])
    assert "may be the brain's" in note
    assert np.sum(details.status == "doubtful") >= 12


def test_a_long_run_of_repairs_is_pointed_out(head):
    x = head.recording(200) + head.blinks(200 * SFREQ, SFREQ * np.arange(50, 70))
    assert "may be a seizure" in repair_noting(x)[2]


def test_blinks_at_random_times_are_not_called_a_seizure():
    session = fasteeg.bandpass(fasteeg.simulate.utem_session())
    _, details, note = repair_noting(session, None)
    assert details.changed.mean() > 0.3
    assert not note


def test_repairs_that_keep_time_with_an_event_are_pointed_out(head):
    onsets = 300 + 700 * np.arange(16)
    x = head.recording(90) + head.blinks(90 * SFREQ, onsets + 50)
    events = {"tone": onsets, "other": onsets + head.rng.integers(-120, 40, 16)}
    assert (
        "the event 'tone' at one latency"
        in repair_noting(fasteeg.Recording(x, SFREQ, NAMES, events))[2]
    )


def test_memory_does_not_grow_with_the_recording(head):
    minute = head.recording(60)

    def peak_bytes(minutes):
        def read(start, stop):
            return minute.take(range(start, stop), axis=1, mode="wrap")

        tracemalloc.start()
        work = ContinuousRepair(read, (16, minutes * 60 * SFREQ), SFREQ, workers=1)
        assert sum(block.shape[1] for block in work.blocks()) == minutes * 60 * SFREQ
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    short = peak_bytes(15)
    assert peak_bytes(120) < short + 0.05 * 120 * minute.nbytes


@pytest.mark.parametrize("hertz", [50, 60.05])
def test_mains_hum_stays_and_hides_no_blink(hertz):
    head, times = Head(4), np.arange(90 * SFREQ) / SFREQ
    hum = 80 * np.sin(2 * np.pi * hertz * times + head.rng.uniform(0, 6, (4, 1)))
    clean, blinks = head.recording(90) + hum, head.blinks(len(times), 300 + 900 * np.arange(12))
    assert np.linalg.norm(fasteeg.repair(clean + blinks, SFREQ) - clean) < 0.25 * np.linalg.norm(
        blinks
    )


@pytest.mark.parametrize("gap", [np.nan, 0.0])
def test_a_long_dropout_is_filled_at_its_channel_s_offset(head, gap):
    clean = head.recording(60) + 3e4 + np.linspace(0, 200, 60 * SFREQ)
    x = clean.copy()
    x[4, 3456:4416] = gap
    assert np.abs(fasteeg.repair(x, SFREQ) - clean).max() < 80
