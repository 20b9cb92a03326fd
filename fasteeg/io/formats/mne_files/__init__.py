"""Recordings in the formats that MNE reads."""

from ...quiet import quiet_mne

__all__ = ["quiet_mne"]
