"""The denoisers."""

import functools
from typing import Any

import numpy as np

import fasteeg
from fasteeg.studies.denoising import oversampled_temporal_projection

from .. import data, peers
from .case import Case, Peer, case_of, noisy, within


def ftmdf2(count: int | None, dtype: Any, n_times: int = 4096) -> Case:
    case = case_of(fasteeg.denoise, x := noisy(count, dtype, n_times), method="ftmdf2")
    case.peers["SciPy"] = Peer(lambda: peers.scipy_ftmdf2(x), within(1e-8))
    return case


def swt(count: int | None, dtype: Any, n_times: int = 4096) -> Case:
    case = case_of(fasteeg.denoise, x := noisy(count, dtype, n_times), method="swt")
    case.peers["PyWavelets"] = Peer(lambda: peers.pywt_swt(x), within(1e-8))
    return case


def _as_good(clean: np.ndarray, slack: float, ours: np.ndarray, theirs: np.ndarray) -> bool:
    """For other methods: ours is no worse, and theirs is within `slack` of it."""
    our, their = (fasteeg.denoise_metrics(clean, x).ncc.mean() for x in (ours, theirs))
    return bool(our - slack < their < our + 0.005)


def wiener(count: int | None, dtype: Any, n_times: int = 4096) -> Case:
    clean = np.ascontiguousarray(data.signals()[:count, :n_times], dtype)
    x = fasteeg.simulate.add_noise(clean, 0)
    peer = Peer(lambda: peers.scipy_wiener(x), functools.partial(_as_good, clean, 0.05))
    return Case(functools.partial(fasteeg.denoise, x, method="wiener"), x, {"SciPy": peer})


def spatial(count: int | None, dtype: Any) -> Case:
    """21 channels at 512 Hz: a minute, or `count` seconds."""
    clean = np.hstack(list(data.epochs()[:60][:count])).astype(dtype)
    x = fasteeg.simulate.add_noise(clean, 0)
    peer = Peer(
        lambda: oversampled_temporal_projection(x, 512), functools.partial(_as_good, clean, 0.2)
    )
    return Case(functools.partial(fasteeg.denoise, x, method="spatial"), x, {"MNE's OTP": peer})


WORKLOADS = {build.__name__: build for build in (ftmdf2, swt, wiener, spatial)}
