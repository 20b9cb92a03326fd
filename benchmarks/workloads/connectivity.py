"""Connectivity between all channels, and the contrast of phase stability."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import fasteeg
from fasteeg._core.choices import Measure, Over, Precision

from .. import data, phase_peers
from .case import Case, Peer, case_of, epochs
from .phase import FREQS as SHORT_FREQS

FREQS = np.linspace(6, 40, 15)


def _pairs(
    method: Measure, over: Over, precision: Precision | None, count: int | None, dtype: Any
) -> Case:
    x = data.long_epochs()[: max(min(count or 60, 60), 2), :, :1000].astype(dtype)
    wavelets: dict[str, Any] = {"sfreq": 500, "freqs": FREQS, "n_cycles": FREQS / 2}
    options = {
        "method": method,
        "over": over,
        "zero_mean": over == "trials",
        "precision": precision,
    }
    case, limit = case_of(fasteeg.connectivity, x, **wavelets, **options), 1e-7
    if precision or x.dtype == np.float32:
        limit = 1e-3

    def agrees(ours: fasteeg.Connectivity, theirs: np.ndarray) -> bool:
        return bool(abs(ours.values - theirs).max() <= limit)

    theirs = functools.partial(phase_peers.mne_connectivity, x, method, over, **wavelets)
    case.peers["mne-connectivity"] = Peer(theirs, agrees)
    if method in ("coh", "plv") and over == "trials":
        products = functools.partial(phase_peers.matmul_connectivity, x, method, **wavelets)
        case.peers["fasteeg's wavelets and matmul"] = Peer(products, agrees)
    return case


def wps_contrast(count: int | None, dtype: Any) -> Case:
    x = epochs(count and max(count, 5), dtype)
    a, b = np.split(x, [2 * len(x) // 5])
    wavelets: dict[str, Any] = {"sfreq": 512, "freqs": SHORT_FREQS, "n_cycles": 3}

    def agrees(ours: fasteeg.Contrast, theirs: tuple[np.ndarray, np.ndarray]) -> bool:
        errors = abs(ours.difference - theirs[0]).max(), abs(ours.null - theirs[1]).max()
        return bool(max(errors) < (1e-9 if x.dtype == np.float64 else 1e-3))

    peer = Peer(lambda: phase_peers.matmul_contrast(a, b, **wavelets), agrees)
    ours = functools.partial(fasteeg.wps_contrast, a, b, wavelet="morlet", **wavelets)
    return Case(ours, x, {"MNE and matmul": peer})


_PAIRS: list[tuple[Measure, Over, Precision | None]] = [
    ("plv", "trials", None),
    ("coh", "trials", None),
    ("wpli", "trials", "single"),
    ("plv", "time", None),
]
WORKLOADS: dict[str, Callable[..., Case]] = {
    **{f"{m}_over_{o}_{p or 'double'}": functools.partial(_pairs, m, o, p) for m, o, p in _PAIRS},
    "wps_contrast": wps_contrast,
}
