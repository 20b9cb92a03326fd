"""Artefact repair: a window is clean EEG plus a few spatial patterns, which are subtracted.

`sample` gathers windows, and `learning` makes a `model` of them with `eyes` and `patterns`.
`epochs` or `windows` hands each window to the kernels, beside which the tuned constants are.
"""

from .function import repair
from .record import Repair

__all__ = ["Repair", "repair"]
