"""The dtype rule, and the way from whatever a caller passes to an array that a kernel can read."""

import sys
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .errors import InputError

Array = NDArray[Any]


def is_lazy(x: object) -> bool:
    dask_array = sys.modules.get("dask.array")
    return dask_array is not None and isinstance(x, getattr(dask_array, "Array", ()))


def working_dtype(*dtypes: np.dtype) -> np.dtype:
    """float32 stays float32, and float16 joins it; all else is computed in float64."""
    narrow = all(dtype.kind == "f" and dtype.itemsize <= 4 for dtype in dtypes)
    return np.dtype(np.float32 if narrow else np.float64)


def complex_dtype(dtype: np.dtype) -> np.dtype:
    return np.result_type(dtype, np.complex64)


def as_real(x: Any, name: str, *, keep_lazy: bool = False) -> Array:
    """An array of real numbers, copied only if it must be. Masked samples become NaN."""
    if type(x) is np.ndarray and x.dtype.kind == "f" and x.ndim:
        return x  # for one short signal, the checks below take longer than a kernel
    array = x if keep_lazy and is_lazy(x) else _as_numpy(x, name)
    if array.dtype.kind == "c":
        raise InputError(
            f"{name} is complex and must be real; pass its .real or its abs(), whichever is meant"
        )
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold numbers, not {array.dtype}; convert it to float first")
    if array.ndim == 0:
        raise InputError(f"{name} is a single number; pass an array with time as its last axis")
    if is_lazy(array) and np.isnan(array.shape).any():
        raise InputError(f"{name} has chunks of unknown size; call its compute_chunk_sizes() first")
    if isinstance(array, np.ma.MaskedArray):
        return np.ma.filled(array.astype(working_dtype(array.dtype)), np.nan)
    return array


def _as_numpy(x: Any, name: str) -> Array:
    if isinstance(x, str | bytes) or hasattr(x, "__fspath__"):
        raise InputError(f"{name} must be an array, not a path; load the file with fasteeg.read")
    if is_lazy(x):
        x = x.compute()
    try:
        array = np.ma.array(x) if _has_mask(x) else np.asarray(x)
        return array.astype(np.float64) if array.dtype == object else array
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} is not an array of numbers; signals of different lengths need "
            f"separate calls ({error})"
        ) from error


def _has_mask(x: object) -> bool:
    if isinstance(x, list | tuple):
        return any(isinstance(item, np.ma.MaskedArray) for item in x)
    return isinstance(x, np.ma.MaskedArray)


def is_kernel_ready(array: Array, dtype: DTypeLike) -> bool:
    return array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned


def for_kernel(array: Array, dtype: DTypeLike) -> Array:
    """Contiguous, native and read-only: one compiled version serves all, and cannot write."""
    ready = array.view() if is_kernel_ready(array, dtype) else np.array(array, dtype, order="C")
    ready.flags.writeable = False
    return ready


def mean_of_present(epochs: Array) -> Array:
    """The average over trials of the channels that are whole; NaN where none is."""
    present = np.isfinite(epochs).all(axis=2, keepdims=True)
    counts = present.sum(axis=0)
    return np.sum(epochs, axis=0, where=present) / np.where(counts, counts, np.nan)
