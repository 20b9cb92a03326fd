"""Tell seizures from other EEG in the Bonn database.

python examples/seizure_features.py bonn.zip

Without an argument, the signals are simulated.
"""

import sys
import zipfile

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import fasteeg
from fasteeg.sklearn import SubbandFeatures

if len(sys.argv) > 1:
    with zipfile.ZipFile(sys.argv[1]) as archive:
        names = sorted(name for name in archive.namelist() if name.lower().endswith(".txt"))
        signals = np.array([archive.read(name).split() for name in names], float)
    is_seizure = [name.rpartition("/")[2].startswith("S") for name in names]
else:
    signals, labels = fasteeg.simulate.bonn_like()
    is_seizure = labels == "seizure"

model = make_pipeline(SubbandFeatures(sfreq=173.61), ExtraTreesClassifier(random_state=0))
print(f"accuracy {cross_val_score(model, signals, is_seizure, cv=10).mean():.3f}")
