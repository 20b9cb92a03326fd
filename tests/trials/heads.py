"""Simulated EEG without artefacts, for any number of channels."""

import numpy as np

import fasteeg
from benchmarks.data import standard_places
from fasteeg._core.channels import canonical
from fasteeg._core.errors import warnings_into
from fasteeg.simulate._background import coloured_noise, one_over_f
from fasteeg.studies import artefacts, spoiling

SFREQ = 128
NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905


def standard_positions(names):
    return np.array([standard_places()[canonical(name)] for name in names])


class Head:
    def __init__(self, n_channels=16, seed=0, names=None):
        self.rng = rng = np.random.default_rng(seed)
        positions, sources = artefacts.made_up_positions(n_channels), rng.normal(size=(60, 3))
        if names is not None:
            self.names, positions = names, standard_positions(names)
            positions /= np.linalg.norm(positions, axis=1, keepdims=True)
        sources[:, 2] = np.abs(sources[:, 2])
        offsets = positions[:, None] - 0.5 * sources / np.linalg.norm(sources, axis=1)[:, None]
        moments = np.einsum("csk,sk->cs", offsets, rng.normal(size=(60, 3)))
        fields = moments / np.linalg.norm(offsets, axis=2) ** 3
        self.fields = 15 * fields / np.linalg.norm(fields, axis=1, keepdims=True)
        self.kinds = artefacts.kinds_of_artefact(positions)
        (self.blink,) = self.kinds["blinks"]

    def recording(self, seconds):
        sources = coloured_noise(self.rng, (60, seconds * SFREQ), SFREQ, one_over_f(1.2))
        x = self.fields @ sources + self.rng.normal(0, 3, (len(self.fields), seconds * SFREQ))
        return fasteeg.bandpass(x, SFREQ, axis=-1)

    def epochs(self, n_trials=60):
        x = self.recording(n_trials + 4)[:, 2 * SFREQ : -2 * SFREQ]
        return x.reshape(len(x), n_trials, SFREQ).swapaxes(0, 1).copy()

    def spoil(self, clean, kind="blinks and pops", share=0.3):
        return spoiling.spoil(clean, SFREQ, self.kinds[kind], 0, share)

    def blinks(self, n_times, peaks):
        times = (np.arange(n_times) - np.array(peaks)[:, None]) / SFREQ
        wave = np.interp(times, self.blink.times, self.blink.wave, 0, 0).sum(axis=0)
        return np.outer(self.blink.pattern, wave)


def repair_noting(x, sfreq=SFREQ, **options):
    """The result, the details and the warning, if any."""
    with warnings_into(notes := []):
        repaired, details = fasteeg.repair(x, sfreq, return_details=True, **options)
    assert len(notes) <= 1
    return repaired, details, "".join(notes)
