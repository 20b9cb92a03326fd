"""Filled epochs, with what was done to each trial."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .result import Public, plot


@dataclass(frozen=True, eq=False, repr=False)
class Imputation(metaclass=Public):
    """The result of `impute`. Functions that take epochs take it as its `data`.

    Attributes
    ----------
    data : array (n_trials, n_channels, n_times)
        The epochs, in the input's unit; µV for MNE epochs.
    missing : bool array (n_trials, n_channels)
        The channels that each trial lacked.
    status : str array (n_trials,)
        "complete", "imputed", "excluded" or "no_donor".
    donor : int array (n_trials,)
        The trial that gave the channels, or -1.
    similarity : array (n_trials,)
        That donor's similarity, or NaN.
    ch_names : list of str, or None
    times : array (n_times,) in seconds, or None
        If the epochs brought them.
    """

    data: NDArray[np.floating[Any]]
    missing: NDArray[np.bool_]
    status: NDArray[np.str_]
    donor: NDArray[np.intp]
    similarity: NDArray[np.floating[Any]]
    ch_names: list[str] | None = None
    times: NDArray[np.float64] | None = None

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.data.shape))
        counts = ", ".join(f"{n} {name}" for name, n in Counter(self.status.tolist()).most_common())
        filled = self.missing[self.status == "imputed"].sum()
        return f"<Imputation: {shape} trials, channels, samples ({counts}); gaps filled: {filled}>"

    @property
    def usable(self) -> NDArray[np.bool_]:
        """Which trials have no gap left. The others are as they came."""
        return (self.status == "complete") | (self.status == "imputed")

    def plot(self) -> Any:
        """A Matplotlib figure of the gaps, and of the averages before and after filling."""
        return plot("imputation", self)
