"""Run an MNE script's wavelets on fasteeg, and check that its result is the same."""

import mne
import numpy as np

import fasteeg

session = fasteeg.simulate.utem_session()  # simulated
info = mne.create_info(session.ch_names, session.sfreq, "eeg")
trials = fasteeg.epoch(fasteeg.bandpass(session), "password", tmin=-0.7, tmax=1.3)
epochs = mne.EpochsArray(trials * 1e-6, info, tmin=-0.7, verbose="warning")
freqs = np.arange(3, 31)


def script():
    return epochs.compute_tfr(
        "morlet", freqs, n_cycles=freqs / 2, average=True, return_itc=True, decim=4
    )


with fasteeg.accelerate():
    power, coherence = script()

print("same as MNE:", np.allclose(power.data, script()[0].data, rtol=1e-9, atol=0))
coherence.plot("OZ", title="Inter-trial coherence at Oz, simulated", show=False)
