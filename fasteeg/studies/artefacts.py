"""Spoil clean trials with simulated artefacts, and compare what each remedy leaves of them."""

import dataclasses
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.errors import is_installed, warnings_into
from .._trials.impute import impute
from .._trials.rejection import reject_artifacts
from .._trials.repair import repair
from ..io.log_capture import mne_without_logs
from . import spoiling
from .imputation import Group, Mapper
from .spoiling import Artefact, Blink
from .tables import Table

LEAST_TRIALS, LEAST_CHANNELS = 10, 4
_LEAST_TIMES = 32
_MOST_VALUES = 1 << 20  # of the trials used, which bounds ICA's time
_QUIET_SHARE = 2 / 3
_EYES = np.array([0.0, 0.95, -0.31])
_ICA_RATE = 100.0  # Hz, to which ICA's samples are thinned
_VARIATION = 0.2

Remedy = Callable[[Array], Array]


@dataclass
class Comparison:
    """`example` holds one trial with blink and pops, `(channel, time)`, by method and as "true"."""

    group: str
    n_trials: int
    times: Array
    table: Table
    example: dict[str, Array]
    notes: list[str]


def made_up_positions(n_channels: int) -> Array:
    """A spiral over the upper half of a head, with the first channel above the eyes."""
    height, turn = np.arange(n_channels) / n_channels, np.arange(n_channels) * np.pi * (3 - 5**0.5)
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.sin(turn), radius * np.cos(turn), height])


def kinds_of_artefact(positions: Array, blink: Blink | None = None) -> dict[str, list[Artefact]]:
    """`positions` point to the right, the front and up from the centre of the head."""
    unit = positions / np.linalg.norm(positions, axis=1, keepdims=True)
    frontal = np.exp(-2 * np.linalg.norm(unit - _EYES, axis=1))
    sideways = unit[:, 0] * frontal
    blink = blink or Blink.typical(frontal / frontal.max())
    return {
        "blinks": [blink],
        "pops": [spoiling.pops],
        "blinks and pops": [blink, spoiling.pops],
        "varied blinks": [dataclasses.replace(blink, variation=_VARIATION)],
        "eye movements": [spoiling.eye_movement(sideways / (np.abs(sideways).max() or 1))],
        "muscle": [spoiling.muscle(unit)],
    }


def rejecting(method: str, workers: int | None = None) -> Remedy:
    """Channels beyond ±100 µV are imputed. A trial that cannot be filled stays spoiled."""

    def remedy(epochs: Array) -> Array:
        gappy = reject_artifacts(epochs)
        filled = impute(gappy, method=method, max_missing=1, workers=workers).data  # type: ignore[call-overload]
        return np.where(np.isnan(filled), epochs, filled)

    return remedy


def without_component(epochs: Array, sfreq: float, like: list[int]) -> Array:
    """MNE's ICA, less the component that is most like the mean of the channels `like`."""
    with mne_without_logs() as mne, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the Gaussian components never converge, and need not
        held = mne.EpochsArray(epochs * 1e-6, mne.create_info(epochs.shape[1], sfreq, "eeg"))
        ica = mne.preprocessing.ICA(random_state=0, max_iter=200)
        ica.fit(held, decim=max(int(sfreq / _ICA_RATE), 1))
        sources = np.hstack(list(ica.get_sources(held).get_data()))
        likeness = np.corrcoef(epochs[:, like].mean(axis=1).ravel(), sources)[0, 1:]
        return ica.apply(held, exclude=[int(np.abs(likeness).argmax())]).get_data() * 1e6


def can_run_ica() -> bool:
    return is_installed("mne") and is_installed("sklearn")


def remedies(sfreq: float, frontmost: int, workers: int | None = None) -> dict[str, Remedy]:
    found: dict[str, Remedy] = {
        "nothing": lambda epochs: epochs,
        "similarity": rejecting("similarity", workers),
        "regression": rejecting("regression", workers),
        "ICA": lambda epochs: without_component(epochs, sfreq, [frontmost]),
        "repair": lambda epochs: repair(epochs, sfreq, workers=workers),
    }
    return {name: each for name, each in found.items() if name != "ICA" or can_run_ica()}


def is_enough(epochs: Array) -> bool:
    n_trials, n_channels, n_times = epochs.shape
    is_large = n_trials >= LEAST_TRIALS and n_channels >= LEAST_CHANNELS and n_times >= _LEAST_TIMES
    return is_large and bool(np.ptp(epochs, axis=2).all())


def _quietest(epochs: Array) -> Array:
    """The louder trials hold small artefacts of their own, whose removal would count as error."""
    count = min(round(_QUIET_SHARE * len(epochs)), _MOST_VALUES // epochs[0].size)
    order = np.argsort(np.abs(epochs).max(axis=(1, 2)), kind="stable")
    return epochs[np.sort(order[: max(count, LEAST_TRIALS)])]


class _Spoiling(NamedTuple):
    clean: Array
    sfreq: float
    positions: Array
    frontmost: int
    seed: int

    def mend(self, kind: str) -> tuple[list[dict], dict[str, Array]]:
        """Each remedy's errors on one kind of artefact and, for one kind, a trial to show."""
        artefacts, rows = kinds_of_artefact(self.positions)[kind], []
        example: dict[str, Array] = {}
        spoiled, is_spoiled = spoiling.spoil(self.clean, self.sfreq, artefacts, self.seed)
        for method, remedy in remedies(self.sfreq, self.frontmost, workers=1).items():
            with warnings_into([]):  # about the spoiled copies, not about the user's data
                repaired = remedy(spoiled)
            errors = spoiling.errors(repaired, self.clean, is_spoiled)._asdict()
            scores = {f"nrmse_{where}": error for where, error in errors.items()}
            rows.append({"artefact": kind, "method": method, **scores})
            if kind == "blinks and pops":
                trial = is_spoiled.argmax()
                example |= {"true": self.clean[trial], method: repaired[trial].copy()}
        return rows, example


def compare(group: Group, *, seed: int = 0, mapper: Mapper = map) -> Comparison:
    """One draw of each kind of artefact on the quietest trials of a group, which are in µV."""
    clean = _quietest(group.epochs)
    sfreq, positions, notes = group.sfreq, group.positions, []
    if positions is None:
        positions = made_up_positions(clean.shape[1])
        notes.append("The electrodes' positions are unknown, so the artefacts' places are made up.")
    if not can_run_ica():
        notes.append("ICA is left out, as it needs MNE and scikit-learn.")
    frontmost = int((positions @ _EYES / np.linalg.norm(positions, axis=1)).argmax())
    result = Comparison(group.name, len(clean), group.times, Table([]), {}, notes)
    trials = _Spoiling(clean, sfreq, positions, frontmost, seed)
    for rows, example in mapper(trials.mend, kinds_of_artefact(positions)):
        result.table.rows += rows
        result.example |= example
    return result
