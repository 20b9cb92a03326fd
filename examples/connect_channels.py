"""Tell a rhythm that travels between two channels from one source that two channels both see."""

import numpy as np

import fasteeg

rng = np.random.default_rng(0)
epochs = rng.normal(0, 10, (80, 4, 512))  # simulated: 80 trials of 2 s
epochs[:, 1] += np.roll(epochs[:, 0], 6, axis=-1)  # Cz follows Fz by 23 ms
epochs[:, 3] += epochs[:, 2]  # Oz sees what Pz sees, at once
trials = fasteeg.Recording(epochs, 256, ["Fz", "Cz", "Pz", "Oz"])

for method in ("plv", "wpli"):
    pairs = [("Fz", "Cz"), ("Pz", "Oz")]
    lagged, shared = fasteeg.connectivity(trials, freqs=10, method=method, pairs=pairs).mean()[:, 0]
    print(f"{method:4}: with a lag {lagged:.2f}, with one source {shared:.2f}")

fasteeg.connectivity(trials, freqs=[6, 10, 21]).plot()
