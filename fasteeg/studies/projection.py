"""MNE's oversampled temporal projection, a denoiser across channels, as a peer."""

from .._core.arrays import Array
from ..io.log_capture import mne_without_logs

_SECONDS = 10.0  # MNE's default window


def window_of(channels: Array, sfreq: float) -> int:
    return min(round(_SECONDS * sfreq), channels.shape[1])


def oversampled_temporal_projection(channels: Array, sfreq: float) -> Array:
    """Needs MNE, and more samples in a window than there are channels."""
    window = window_of(channels, sfreq)
    with mne_without_logs() as mne:
        raw = mne.io.RawArray(channels.copy(), mne.create_info(len(channels), sfreq, "eeg"))
        return mne.preprocessing.oversampled_temporal_projection(raw, window / sfreq).get_data()
