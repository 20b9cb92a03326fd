"""The jobs that every benchmark times: fasteeg's call, and its peers with a check of each."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import fasteeg

from . import data, peers
from .data import BONN_SFREQ

FREQS = np.linspace(6, 30, 20)


@dataclass
class Peer:
    call: Callable[[], Any]
    agrees: Callable[[Any, Any], bool]  # (our result, the peer's)


@dataclass
class Case:
    ours: Callable[..., Any]  # takes `workers=`
    x: np.ndarray
    peers: dict[str, Peer] = field(default_factory=dict)  # the first is the one to beat


def _within(tolerance: float) -> Callable[[np.ndarray, np.ndarray], bool]:
    """Relative to each row's largest value; float32 gets its own rounding as the least."""

    def agrees(ours: np.ndarray, theirs: np.ndarray) -> bool:
        least = 1e-3 if ours.dtype == np.float32 else 0
        limit = max(tolerance, least) * np.abs(theirs).max(axis=-1, keepdims=True)
        return ours.shape == theirs.shape and bool((np.abs(ours - theirs) <= limit).all())

    return agrees


def _roughly(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """For peers that sample their wavelets or pad the epochs in another way."""
    return bool(np.abs(ours - theirs)[..., 128:-128].mean() < 0.01)


def _roughly_at_the_ends(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return _roughly(ours[:, [0, -1]], theirs[:, [0, -1]])


def _energy(bands: Any) -> float:
    return sum(float(np.sum(np.abs(band) ** 2)) for band in bands)


def _case(function: Callable[..., Any], x: np.ndarray, *args: Any, **options: Any) -> Case:
    return Case(functools.partial(function, x, *args, **options), x)


def _signals(count: int | None, dtype: Any, n_times: int = 4096) -> np.ndarray:
    return np.ascontiguousarray(data.signals()[:count, :n_times], dtype)


def _noisy(count: int | None, dtype: Any, n_times: int = 4096) -> np.ndarray:
    return fasteeg.simulate.add_noise(_signals(count, dtype, n_times), 0)


def _epochs(count: int | None, dtype: Any) -> np.ndarray:
    return data.epochs()[:count].astype(dtype)


def features(count: int | None, dtype: Any, n_times: int = 4097) -> Case:
    case = _case(fasteeg.subband_features, x := _signals(count, dtype, n_times), BONN_SFREQ)

    def agrees(ours: np.ndarray, theirs: np.ndarray) -> bool:
        return _within(1e-10)(ours.T, theirs.T)

    case.peers["SciPy"] = Peer(lambda: peers.scipy_features(x, BONN_SFREQ), agrees)
    return case


def dtcwt(count: int | None, dtype: Any, n_times: int = 4096) -> Case:
    # The peers have other filters, so only the energy can agree.
    def same_energy(ours: fasteeg.DualTree, bands: Any) -> bool:
        return abs(_energy(ours.bands) / _energy(bands) - 1) < 0.03

    case = _case(fasteeg.dtcwt, x := _signals(count, dtype, n_times))
    case.peers["PyWavelets"] = Peer(
        lambda: peers.pywt_two_trees(x), lambda o, t: same_energy(o, t[0])
    )
    if count is None and n_times == 4096 and peers.DTCWT_PYTHON:
        case.peers["dtcwt package"] = Peer(
            peers.dtcwt_package(x), lambda o, t: same_energy(o, [np.sqrt(t())])
        )
    return case


def idtcwt(count: int | None, dtype: Any) -> Case:
    x = _signals(count, dtype)
    return Case(functools.partial(fasteeg.idtcwt, fasteeg.dtcwt(x)), x)


def xcorr(count: int | None, dtype: Any, n_times: int = 4096) -> Case:
    a, b = _signals(count, dtype, n_times), _noisy(count, dtype, n_times)
    case = _case(fasteeg.xcorr, a, b)
    case.peers["SciPy"] = Peer(lambda: peers.scipy_xcorr(a, b), _within(1e-10))
    return case


def xcorr_few_lags(count: int | None, dtype: Any, n_times: int = 4096) -> Case:
    a, b = _signals(count, dtype, n_times), _noisy(count, dtype, n_times)
    case = _case(fasteeg.xcorr, a, b, max_lag=8)
    case.peers["NumPy"] = Peer(lambda: peers.numpy_few_lags(a, b, 8), _within(1e-10))
    return case


def bandpass(count: int | None, dtype: Any) -> Case:
    case = _case(fasteeg.bandpass, x := _signals(count, dtype), BONN_SFREQ)
    case.peers["MNE"] = Peer(lambda: peers.mne_bandpass(x, BONN_SFREQ), _within(1e-10))
    return case


def impute(count: int | None, dtype: Any) -> Case:
    case = _case(fasteeg.impute, x := data.with_gaps(_epochs(count, dtype)))

    def same_donors(ours: fasteeg.Imputation, _: Any) -> bool:
        return np.array_equal(ours.donor[ours.donor >= 0], peers.scipy_donors(x))

    def same_gaps_filled(ours: fasteeg.Imputation, theirs: np.ndarray) -> bool:
        kept = ~ours.missing  # its Euclidean distance may choose other donors
        return np.array_equal(ours.data[kept], theirs[kept]) and bool(np.isfinite(theirs).all())

    case.peers["cdist alone"] = Peer(peers.cdist_alone(x), same_donors)
    case.peers["KNNImputer"] = Peer(lambda: peers.knn_imputer(x), same_gaps_filled)
    return case


def cwt(count: int | None, dtype: Any) -> Case:
    return _case(fasteeg.cwt, _epochs(count, dtype), scales=[10, 20, 40])


def wps_morlet(count: int | None, dtype: Any, n_times: int = 512) -> Case:
    x = np.ascontiguousarray(_epochs(count, dtype)[..., :n_times])
    case = _case(fasteeg.wps, x, wavelet="morlet", freqs=FREQS, sfreq=512, n_cycles=3)
    case.peers["MNE"] = Peer(lambda: peers.mne_coherence(x, FREQS), _within(1e-8))
    if count is None and n_times == 512:
        for name, call in peers.other_coherences(x, FREQS).items():
            case.peers[name] = Peer(
                call, _roughly_at_the_ends if name == "ssqueezepy" else _roughly
            )
    return case


def wps_cgau(count: int | None, dtype: Any, n_times: int = 512) -> Case:
    case = _case(
        fasteeg.wps, x := np.ascontiguousarray(_epochs(count, dtype)[..., :n_times]), scales=40
    )
    case.peers["PyWavelets"] = Peer(lambda: peers.pywt_wps(x, 40), _roughly)
    return case


def ftmdf2(count: int | None, dtype: Any, n_times: int = 4096) -> Case:
    case = _case(fasteeg.denoise, x := _noisy(count, dtype, n_times), method="ftmdf2")
    case.peers["SciPy"] = Peer(lambda: peers.scipy_ftmdf2(x), _within(1e-8))
    return case


def swt(count: int | None, dtype: Any, n_times: int = 4096) -> Case:
    case = _case(fasteeg.denoise, x := _noisy(count, dtype, n_times), method="swt")
    case.peers["PyWavelets"] = Peer(lambda: peers.pywt_swt(x), _within(1e-8))
    return case


def wiener(count: int | None, dtype: Any) -> Case:
    return _case(fasteeg.denoise, _noisy(count, dtype), method="wiener")


# Each takes how many signals or trials to use (None for all) and a dtype.
WORKLOADS: dict[str, Callable[..., Case]] = {
    build.__name__: build
    for build in (
        *(features, dtcwt, idtcwt, xcorr, xcorr_few_lags, bandpass, impute),
        *(cwt, wps_morlet, wps_cgau, ftmdf2, swt, wiener),
    )
}
