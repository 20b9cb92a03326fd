"""MNE's spherical spline interpolation, the usual repair for a channel, as a peer."""

from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.channels import canonical
from .._core.errors import is_installed
from .._trials.regression import fill_from_others
from ..io.log_capture import mne_without_logs

_SMOOTHING = 1e-5  # MNE's


def _has_positions(info: Any) -> bool:
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    return bool(info["dig"]) and bool(np.isfinite(places).all() and places.any(axis=1).all())


def standard_montage(mne: Any) -> Any:
    """MNE 1.13 gave it a new name, and later releases drop the old one."""
    is_renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage("colin27_1005" if is_renamed else "standard_1005")


def electrode_positions(ch_names: list[str], info: Any = None) -> Array | None:
    """About the centre of the head: the file's own, or else the standard ones for these names."""
    if not is_installed("mne") or len(ch_names) < 4:
        return None
    with mne_without_logs() as mne:
        if info is None or not _has_positions(info):
            montage = standard_montage(mne)
            standard = {name.upper(): name for name in montage.ch_names}
            names = [standard.get(canonical(name)) for name in ch_names]
            if None in names or len(set(names)) < len(names):
                return None
            info = mne.create_info(names, 1.0, "eeg").set_montage(montage)
        try:
            centre = mne.bem.fit_sphere_to_headshape(info, units="m")[1]
        except (RuntimeError, ValueError):  # too few points on the scalp
            return None
    return np.array([channel["loc"][:3] for channel in info["chs"]]) - centre


def precision_of(positions: Array) -> Array:
    """The inverse of the spline's system, from which every pattern of gaps gets its weights."""
    # The public `interpolate_bads` solves this system anew for each pattern of gaps.
    from mne.channels.interpolation import _calc_g

    directions = positions / np.linalg.norm(positions, axis=1, keepdims=True)
    system = np.ones((len(positions) + 1,) * 2)  # the last row and column fit a constant
    system[:-1, :-1] = _calc_g(directions @ directions.T) + _SMOOTHING * np.eye(len(positions))
    system[-1, -1] = 0
    return np.linalg.inv(system)[:-1, :-1]


def interpolate(epochs: Array, positions: Array) -> Array:
    filled, missing = epochs.copy(), np.isnan(epochs[:, :, 0])
    fill_from_others(filled, np.arange(len(epochs)), missing, precision_of(positions))
    return filled
