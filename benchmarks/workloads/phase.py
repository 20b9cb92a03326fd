"""Wavelet transforms, phase stability and power."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import fasteeg
from fasteeg._core.choices import TFR_OUTPUTS, Precision, TfrOutput

from .. import data, peers, phase_peers
from .case import Case, Peer, case_of, epochs, within

FREQS, LONG_FREQS = np.linspace(6, 30, 20), np.linspace(4, 40, 30)


def _roughly(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """For peers that sample their wavelets or pad the epochs in another way."""
    return bool(np.abs(ours - theirs)[..., 128:-128].mean() < 0.01)


def _roughly_at_the_ends(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return _roughly(ours[:, [0, -1]], theirs[:, [0, -1]])


def cwt(count: int | None, dtype: Any) -> Case:
    return case_of(fasteeg.cwt, epochs(count, dtype), scales=[10, 20, 40])


def wps_morlet(count: int | None, dtype: Any, n_times: int = 512) -> Case:
    x = np.ascontiguousarray(epochs(count, dtype)[..., :n_times])
    case = case_of(fasteeg.wps, x, wavelet="morlet", freqs=FREQS, sfreq=512, n_cycles=3)
    case.peers["MNE"] = Peer(lambda: peers.mne_coherence(x, FREQS), within(1e-8))
    if count is None and n_times == 512:
        for name, call in peers.other_coherences(x, FREQS).items():
            case.peers[name] = Peer(
                call, _roughly_at_the_ends if name == "ssqueezepy" else _roughly
            )
    return case


def wps_single(count: int | None, dtype: Any) -> Case:
    case = wps_morlet(count, dtype)
    peer = Peer(case.peers["MNE"].call, lambda ours, theirs: abs(ours - theirs).max() <= 1e-3)
    return Case(functools.partial(case.ours, precision="single"), case.x, {"MNE": peer})


def wps_cgau(count: int | None, dtype: Any, n_times: int = 512) -> Case:
    case = case_of(
        fasteeg.wps, x := np.ascontiguousarray(epochs(count, dtype)[..., :n_times]), scales=40
    )
    case.peers["PyWavelets"] = Peer(lambda: peers.pywt_wps(x, 40), _roughly)
    return case


def tfr(output: TfrOutput, count: int | None, dtype: Any) -> Case:
    from mne.time_frequency import tfr_array_morlet

    x = epochs(count, dtype)
    options: dict[str, Any] = {"sfreq": 512, "freqs": FREQS, "n_cycles": 3, "output": output}
    close = within(1e-9 if x.dtype == np.float64 else 1e-3)  # MNE rounds float32 in its first FFT

    def ours(workers: int | None = None) -> Any:
        return fasteeg.tfr_array_morlet(x, **options, n_jobs=workers)

    def agrees(found: np.ndarray, theirs: np.ndarray) -> bool:
        if output == "phase":  # ±π are one angle, and a tiny coefficient has a loose one
            gap = np.abs(np.sin((found - theirs) / 2)).mean()
            return bool(gap < (1e-9 if x.dtype == np.float64 else 1e-4))
        return close(found.real, theirs.real) and close(found.imag, theirs.imag)

    return Case(ours, x, {"MNE": Peer(lambda: tfr_array_morlet(x, **options), agrees)})


def long_tfr(
    output: TfrOutput, decim: int, precision: Precision | None, count: int | None, dtype: Any
) -> Case:
    from mne.time_frequency import tfr_array_morlet

    x = data.long_epochs()[:count].astype(dtype)
    options: dict[str, Any] = {"freqs": LONG_FREQS, "n_cycles": LONG_FREQS / 2, "sfreq": 500}
    wanted: dict[str, Any] = options | {"output": output, "decim": decim}
    limit = 1e-3 if output == "itc" or x.dtype == np.float32 else 1e-4 if precision else 1e-9

    def ours(workers: int | None = None) -> Any:
        return fasteeg.tfr_array_morlet(x, **wanted, n_jobs=workers, precision=precision)

    def agrees(found: np.ndarray, theirs: np.ndarray) -> bool:
        peaks = 1 if output == "itc" else theirs.max(axis=-1, keepdims=True)
        return bool((abs(found - theirs) <= limit * peaks).all())

    case = Case(ours, x, {"MNE": Peer(lambda: tfr_array_morlet(x, **wanted), agrees)})
    if output == "avg_power" and precision:
        case.peers["NumPy on the band"] = Peer(lambda: phase_peers.band_power(x, **options), agrees)
    return case


def accelerated(count: int | None, dtype: Any) -> Case:
    import mne

    x = data.long_epochs()[:count].astype(dtype)
    held = mne.EpochsArray(x * 1e-6, mne.create_info(x.shape[1], 500, "eeg"), verbose="error")
    options = {"n_cycles": LONG_FREQS / 2, "average": True, "return_itc": True, "decim": 4}

    def script(workers: int | None = 1) -> np.ndarray:
        both = held.compute_tfr("morlet", LONG_FREQS, **options, n_jobs=workers, verbose="error")
        return np.array([each.data for each in both])

    def ours(workers: int | None = None) -> np.ndarray:
        with fasteeg.accelerate():
            return script(workers)

    return Case(ours, x, {"MNE": Peer(script, within(1e-9))})


_LONG: list[tuple[TfrOutput, int, Precision | None]] = [
    ("avg_power", 4, None),
    ("avg_power", 1, "single"),
    ("itc", 4, "single"),
    ("power", 4, "single"),
]
WORKLOADS: dict[str, Callable[..., Case]] = {
    **{build.__name__: build for build in (cwt, wps_morlet, wps_single, wps_cgau)},
    **{f"tfr_{output}": functools.partial(tfr, output) for output in TFR_OUTPUTS},
    **{
        f"long_{o}_decim{d}_{p or 'double'}": functools.partial(long_tfr, o, d, p)
        for o, d, p in _LONG
    },
    "accelerated_decim4_double": accelerated,
}
