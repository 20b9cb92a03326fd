import numpy as np

import fasteeg
from tests.function import Function

POWERS = np.array([0 if name.startswith("corr") else 2 for name in fasteeg.subband_feature_names()])

ROWS = [
    Function(
        "subband_features-detrended",
        lambda x, **w: fasteeg.subband_features(x, 100, lowpass=30, detrend=True, rate=99, **w),
        power=POWERS,
        ignores_offset=True,
        least_length=16,
    )
]
