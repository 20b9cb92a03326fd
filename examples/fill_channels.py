"""Fill rejected channels from other trials, without writing the condition into them."""

import numpy as np

import fasteeg

session = fasteeg.bandpass(fasteeg.simulate.utem_session())  # simulated
onsets = np.sort(np.concatenate(list(session.events.values())))  # one pool for both conditions
epochs = fasteeg.Recording(fasteeg.epoch(session, onsets), session.sfreq, session.ch_names)

filled = fasteeg.impute(fasteeg.reject_artifacts(epochs), max_missing=0.4)
print(filled)
filled.plot()
