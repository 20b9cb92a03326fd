"""Fast, exact numba kernels for EEG.

Time is the last axis and leading axes are a batch. The names in `__all__` are the stable interface.
"""

import importlib as _importlib
from types import ModuleType as _ModuleType

from . import simulate
from ._anova import anova
from ._cwt import cwt, wps
from ._denoise import denoise
from ._dtcwt import DualTree, dtcwt, dtcwt_bands, idtcwt
from ._errors import InputError, InputWarning
from ._ftmdf import ftmdf
from ._impute import Imputation, impute
from ._metrics import denoise_metrics
from ._prepare import bandpass, epoch, reject_artifacts
from ._recording import Recording
from ._similarity import similarity
from ._subbands import subband_feature_names, subband_features
from ._version import __version__
from ._xcorr import max_xcorr, xcorr
from .io._reader import read

__all__ = [
    "DualTree",
    "Imputation",
    "InputError",
    "InputWarning",
    "Recording",
    "__version__",
    "anova",
    "bandpass",
    "cwt",
    "denoise",
    "denoise_metrics",
    "dtcwt",
    "dtcwt_bands",
    "epoch",
    "ftmdf",
    "idtcwt",
    "impute",
    "max_xcorr",
    "read",
    "reject_artifacts",
    "similarity",
    "simulate",
    "subband_feature_names",
    "subband_features",
    "wps",
    "xcorr",
]


def __getattr__(name: str) -> _ModuleType:
    if name == "sklearn":  # optional, and slow to import
        return _importlib.import_module(".sklearn", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
