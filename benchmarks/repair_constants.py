"""What each constant of `repair` earns: halve it, double it, and switch its stage off.

python -m benchmarks.repair_constants [NAME ...]

It needs FASTEEG_TEST_DATA. A line lists the scores that moved by over 5%. All are errors, so a rise
is a loss. A constant whose stage can be switched off without one should go.
"""

import contextlib
import sys
import warnings
from collections.abc import Callable, Iterator
from unittest import mock

import numpy as np

import fasteeg
from fasteeg.studies import spoiling
from fasteeg_kernels._trials.repair.constants import CONSTANTS, Constants

from . import data, repair_accuracy, repair_blinks, repair_limits
from .repair_accuracy import SFREQ

# The value that switches a stage off.
OFF = {
    **dict.fromkeys(("least_size", "response_room", "margin", "shrinkage", "most_recurring"), 0),
    **dict.fromkeys(("reach", "fade", "eye_gain", "both_eyes"), 0),
    **dict.fromkeys(("most_eye_patterns", "least_response", "least_new"), 0),
    **dict.fromkeys(("brief", "hum_share", "drift", "unpredictable", "own_advantage"), 10**9),
    **dict.fromkeys(("spread_odds", "least_swings", "falloff", "most_level"), 10**9),
    **{"sure": 1.001, "eye_sure": 1.001, "recurring_advantage": 1, "rounds": 1},
}

Score = Callable[[], dict[str, float]]


def _simulated(name: str, scene: repair_accuracy.Scene, names: list[str] | None) -> Score:
    clean = repair_accuracy.clean_epochs()
    draws = [scene.spoil(clean, seed) for seed in range(3)]

    def score() -> dict[str, float]:
        repaired = ((fasteeg.repair(x, SFREQ, ch_names=names), which) for x, which in draws)
        spoiled, others, _ = np.mean([spoiling.errors(y, clean, m) for y, m in repaired], axis=0)
        return {name: spoiled} | ({f"{name}, others": others} if name == "pops" else {})

    return score


def _real(name: str, records: list[repair_blinks.Blinking]) -> Score:
    def score() -> dict[str, float]:
        pairs = [(each, each.repair(each.x)) for each in records]
        left = np.mean([each.blink_left(after) for each, after in pairs])
        quiet = np.nanmean([each.quiet_change(after) for each, after in pairs])
        return {f"{name} left": left, f"{name} quiet": quiet}

    return score


def scores() -> Iterator[Score]:
    assert data.REAL is not None, "set FASTEEG_TEST_DATA"
    scenes, names = repair_accuracy.scenes(), repair_accuracy.recording().ch_names
    scenes["both in 95%"] = scenes["blinks and pops"]._replace(share=0.95)
    yield from (_simulated(name, scene, None) for name, scene in scenes.items())
    yield _simulated("both, named", scenes["blinks and pops"], names)
    yield from (_real(name, [each]) for name, each in repair_blinks.recordings(data.REAL).items())
    minutes = list(map(repair_blinks.before_onset, repair_blinks.siena(data.REAL)))
    blinking = [each for each in minutes if len(each.blinks()) >= 8][::2]
    yield _real("Siena", blinking)
    spiked = [(each, each.spikes("F7")) for each in blinking]
    yield lambda: {
        "spikes lost": np.mean([1 - r.kept(r.remedies()["only eyes"], wave) for r, wave in spiked])
    }
    muse, as_recorded = repair_blinks.muse(data.REAL), fasteeg.read(data.REAL / "muse_p300.csv")
    yield _real("Muse", [muse])
    yield lambda: {
        "Muse unfiltered": muse.blink_left(
            fasteeg.bandpass(fasteeg.repair(as_recorded)).data[:, 256:-256]
        )
    }
    seizures = [excerpt.data for excerpt in repair_limits.excerpts()][::4]
    during = slice(repair_limits.SEIZURE_ONSET * 250, None)
    yield lambda: {
        "seizures lost": np.mean([1 - repair_limits.power_kept(x, 250, during) for x in seizures])
    }


@contextlib.contextmanager
def using(constants: Constants) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name.startswith("fasteeg._trials.repair.") and hasattr(module, "CONSTANTS"):
                stack.enter_context(mock.patch.object(module, "CONSTANTS", constants))
        yield


def variants(name: str) -> list[object]:
    value = getattr(CONSTANTS, name)
    if isinstance(value, tuple):
        return [tuple(factor * each for each in value) for factor in (0.5, 2)]
    tried = [value / 2, value * 2, *([OFF[name]] if name in OFF else [])]
    return [each for each in dict.fromkeys(map(type(value), tried)) if each != value]


def main() -> None:
    warnings.simplefilter("ignore")
    every = list(scores())

    def measure() -> dict[str, float]:
        return {name: value for score in every for name, value in score().items()}

    usual = measure()
    print(", ".join(f"{name} {value:.3f}" for name, value in usual.items()))
    for name in sys.argv[1:] or Constants._fields:
        for value in variants(name):
            with using(CONSTANTS._replace(**{name: value})):
                changes = {key: found / usual[key] - 1 for key, found in measure().items()}
            moved = (f"{key} {by:+.0%}" for key, by in changes.items() if abs(by) > 0.05)
            print(f"{name} = {value}: {', '.join(moved)}", flush=True)


if __name__ == "__main__":
    main()
