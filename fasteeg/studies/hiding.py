"""Hide channels of one group's trials and fill them, mask after mask.

A mask touches few signals, so all that follows from it is worked out from those alone: an average
or a sum of phases loses their true values and gains the filled ones.
"""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array
from .._core.choices import IMPUTE_METHODS
from .._core.groups import split_groups
from .._phase.convolution import Convolution
from .._phase.stability import sums_of_runs
from .._phase.wavelets import DEFAULT_CYCLES, Wavelets
from .._trials.impute import fill, find_pools
from .._trials.regression import fill_from_others
from .._trials.similarity import Survey
from . import spline


def _length(sums: Array) -> Array:
    real, imag, count = sums
    return np.minimum(np.sqrt(real * real + imag * imag) / np.where(count, count, np.nan), 1)


class Experiment:
    """One group's complete trials, with the paper's wavelet."""

    def __init__(
        self, epochs: Array, sfreq: float, positions: Array | None, workers: int | None
    ) -> None:
        n_trials, n_channels, n_times = epochs.shape
        self.wavelets = Wavelets.of("cgau4", None, None, sfreq, DEFAULT_CYCLES)
        self.wavelets.warn_if_longer(n_times)
        self.epochs, self._workers = np.array(epochs, np.float64, order="C"), workers
        self._spline = None if positions is None else spline.precision_of(positions)
        self.average = self.epochs.mean(axis=0)
        by_channel = self.epochs.swapaxes(0, 1).reshape(-1, n_times)
        self.sums = self.phase_sums(by_channel, n_trials * np.arange(1, n_channels + 1))

    def phase_sums(self, signals: Array, stops: Array) -> Array:
        convolution = Convolution.of(self.wavelets, signals, workers=self._workers)
        return sums_of_runs(convolution, signals, stops)[:, :, 0]

    def hide(self, hidden: Array) -> "Hidden":
        """Fill the `hidden` (trial, channel) by every method."""
        channels, trials = np.nonzero(hidden.T)
        truth, groups = self.epochs[trials, channels], split_groups(None, len(hidden))
        self.epochs[trials, channels] = np.nan
        survey = Survey.of(self.epochs, list(groups.values()), self._workers)
        self.epochs[trials, channels] = truth
        pools, guesses = find_pools(survey, groups), {}
        for method in map(str, IMPUTE_METHODS):  # none reads the gaps that another has filled
            fill(survey, groups, pools, method=method, max_missing=1, workers=self._workers)
            guesses[method] = survey.data[trials, channels]
        if self._spline is not None:
            fill_from_others(survey.data, np.arange(len(hidden)), hidden, self._spline)
            guesses["spline"] = survey.data[trials, channels]
        touched, counts = np.unique(channels, return_counts=True)
        stops = np.cumsum(counts)
        rest = self.sums[:, touched] - self.phase_sums(truth, stops)
        return Hidden(self, touched, stops, truth, guesses, rest)


@dataclass(frozen=True)
class Hidden:
    """The signals that one mask hid, channel by channel. Results cover the touched channels."""

    experiment: Experiment
    touched: Array
    stops: Array  # where each channel's signals end
    truth: Array
    guesses: dict[str, Array]  # by method
    rest: Array  # the phase sums of the other trials

    @property
    def true_wps(self) -> Array:
        return _length(self.experiment.sums[:, self.touched])

    def wps(self, method: str | None) -> Array:
        """None leaves the hidden signals out."""
        if method is None:
            return _length(self.rest)
        return _length(self.rest + self.experiment.phase_sums(self.guesses[method], self.stops))

    def change_of_average(self, method: str) -> Array:
        errors = self.guesses[method] - self.truth
        return np.add.reduceat(errors, np.r_[0, self.stops[:-1]]) / len(self.experiment.epochs)
