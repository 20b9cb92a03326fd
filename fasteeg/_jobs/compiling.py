"""Fill the cache ahead of time, by making small calls that between them need every kernel."""

from collections.abc import Callable, Iterator

import numpy as np

from .._core.arrays import Array
from .._core.choices import DENOISE_METHODS, OVERS, PRECISIONS
from .._core.errors import warnings_into
from .._core.machine import worker_count
from .._denoising.denoise import denoise
from .._denoising.ftmdf import ftmdf
from .._phase.connectivity import connectivity
from .._phase.contrast import wps_contrast
from .._phase.cwt import cwt
from .._phase.stability import wps
from .._subbands.descriptors import spectral_features
from .._subbands.dtcwt import dtcwt, dtcwt_bands, idtcwt
from .._subbands.features import subband_features
from .._subbands.pairs import max_xcorr_pairs
from .._subbands.xcorr import max_xcorr, xcorr
from .._trials.filtering import bandpass
from .._trials.impute import impute
from .._trials.rejection import reject_artifacts
from .._trials.repair import repair
from .._trials.similarity import similarity
from .processes import map_in_processes

_SFREQ = 256


def _features(x: Array) -> None:
    subband_features(x[..., :257], _SFREQ, convention="paper")
    subband_features(x, _SFREQ, detrend=True)
    subband_features(x, _SFREQ, detrend=True, rate=200, window=1)
    spectral_features(x.reshape(-1, 1024), 1)
    subband_features(x[0, 0], _SFREQ)


def _long_features(x: Array) -> None:
    subband_features(x.ravel(), _SFREQ)
    subband_features(np.resize(x[0, 0, :4], 16384), _SFREQ, lowpass=None)  # its lags all tie


def _dual_tree(x: Array) -> None:
    idtcwt(dtcwt(x))
    dtcwt_bands(x)


def _correlations(x: Array) -> None:
    for max_lag in (2, 64, None):
        xcorr(x, x, max_lag=max_lag, normalize=True)
        max_xcorr(x, x[0, 0], max_lag=max_lag)
        max_xcorr_pairs(x[0], max_lag=max_lag)


def _trials(x: Array) -> None:
    spoiled = bandpass(x, _SFREQ, low=4)
    spoiled[0, 0, 100:140] += 500
    similarity(x, x)
    impute(reject_artifacts(spoiled))
    spoiled[np.arange(len(x)), np.arange(len(x)) % 5] = np.nan  # no trial is complete
    repair(spoiled, _SFREQ, ch_names=["Fp1", "Fp2", "Cz", "Pz", "Oz"])


def _phases(x: Array) -> None:
    for precision in (None, *PRECISIONS):
        wps(x, scales=4, precision=precision)
        cwt(x, scales=4, precision=precision)


def _pairs(x: Array) -> None:
    for precision in (None, *PRECISIONS):
        wps_contrast(x[:9], x[9:], scales=4, n_permutations=1, precision=precision)
        for over in OVERS:
            connectivity(x, freqs=30, sfreq=_SFREQ, over=over, precision=precision)


def _denoisers(x: Array) -> None:
    ftmdf(x)
    for method in DENOISE_METHODS:
        denoise(x, method=method)


# The slowest first. The kernels of one family share parts, which a process compiles once.
_FAMILIES = (
    _denoisers,
    _features,
    _long_features,
    _phases,
    _pairs,
    _correlations,
    _trials,
    _dual_tree,
)
CALLS = [(family, dtype) for family in _FAMILIES for dtype in ("float64", "float32")]


def call(step: tuple[Callable[[Array], None], str]) -> None:
    family, dtype = step
    with warnings_into([]):
        family(np.random.default_rng(0).normal(0, 10, (20, 5, 512)).astype(dtype))


def compile_all(workers: int | None) -> Iterator[None]:
    """Yield once for each of `CALLS`."""
    return map_in_processes(call, CALLS, workers=min(worker_count(workers), len(CALLS)))
