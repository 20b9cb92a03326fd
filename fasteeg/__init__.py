"""Fast, exact numba kernels for EEG.

Time is the last axis and leading axes are a batch. The names in `__all__` are the stable interface.
"""

from ._anova import anova
from ._dtcwt import DualTree, dtcwt, dtcwt_bands, idtcwt
from ._errors import InputError, InputWarning
from ._subbands import subband_feature_names, subband_features
from ._version import __version__
from ._xcorr import max_xcorr, xcorr

__all__ = [
    "DualTree",
    "InputError",
    "InputWarning",
    "__version__",
    "anova",
    "dtcwt",
    "dtcwt_bands",
    "idtcwt",
    "max_xcorr",
    "subband_feature_names",
    "subband_features",
    "xcorr",
]
