"""What the shape and values of a table say about the way that time runs."""

import numpy as np

from .arrays import Array, is_lazy
from .errors import warn

_LEAST_ROWS = 256
_TALL = 8  # rows for each column
_TOO_FEW_SAMPLES = 64  # for a row to be a signal, in an array that tall
_MOST_CHANNELS = 512
_SMOOTHER = 0.5


def _is_smoother_down_the_rows(array: Array) -> bool:
    start = np.asarray(array[:_LEAST_ROWS, :_MOST_CHANNELS], np.float64)
    with np.errstate(all="ignore"):
        down, along = (np.abs(np.diff(start, axis=axis)).mean() for axis in (0, 1))
    return bool(down < _SMOOTHER * along)


def overrules_time_index(values: Array, name: str) -> bool:
    """Whether rows that are labelled by time are whole signals, as windows with their dates are."""
    n_rows, n_columns = values.shape
    if n_columns < _TOO_FEW_SAMPLES or values.dtype.kind not in "fiu":
        return False
    is_smooth = n_rows > 1 and _is_smoother_down_the_rows(values.T)
    if n_columns > _MOST_CHANNELS or (is_smooth and n_columns > n_rows):
        warn(
            f"{name} is taken as {n_rows} signals of {n_columns} samples, though its index looks "
            "like time; pass axis=0 if time runs down the rows, or axis=-1 if it is as meant"
        )
        return True
    if is_smooth:
        warn(
            f"{name} is taken as {n_columns} signals of {n_rows} samples, by its index, but each "
            "row looks like a signal; pass axis=-1 if it is, or axis=0 if time runs down the rows"
        )
    return False


def warn_if_transposed(array: Array, name: str, *, takes_axis: bool) -> None:
    """Many short windows are tall too, so past a few dozen columns the values must agree."""
    n_rows, n_columns = array.shape
    if n_rows < max(_LEAST_ROWS, _TALL * n_columns) or not 0 < n_columns <= _MOST_CHANNELS:
        return
    if n_columns < _TOO_FEW_SAMPLES or (not is_lazy(array) and _is_smoother_down_the_rows(array)):
        remedy = "pass axis=0" if takes_axis else f"pass {name}.T"
        warn(
            f"{name} is taken as {n_rows} signals of {n_columns} samples, but looks transposed; "
            f"{remedy} if time runs down the rows" + ", or axis=-1 if it is as meant" * takes_axis
        )
