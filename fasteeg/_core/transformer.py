"""What the scikit-learn transformers share. Importing this needs scikit-learn."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from . import labelled
from .arrays import Array
from .errors import InputError, listing, require
from .inputs import Input, is_wrapped, unwrap

if not TYPE_CHECKING:
    require("sklearn", extra="sklearn", purpose="fasteeg.sklearn")

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["OneToOneFeatureMixin", "Transformer", "keeps_axes"]

_Class = TypeVar("_Class", bound=type)
_VERSION_KEY = "fasteeg_pickle"


class Transformer(TransformerMixin, BaseEstimator):
    """Rows are trials, as everywhere in scikit-learn, so a table is never turned."""

    _allows_gaps = False
    _pickle_version = 2  # a class raises its own when its state changes

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        if cls.__module__.startswith("fasteeg."):
            cls.__module__ = "fasteeg.sklearn"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self._allows_gaps
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), _VERSION_KEY: self._pickle_version}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An option that is younger than the pickle takes its default."""
        if state.pop(_VERSION_KEY, 1) > self._pickle_version:
            raise InputError("this transformer was saved by a later fasteeg; upgrade to open it")
        options = inspect.signature(type(self)).parameters.values()
        defaults = {each.name: each.default for each in options if each.default is not each.empty}
        super().__setstate__(defaults | state)

    def _in_fitted_order(self, source: Input) -> Array:
        fitted, names = getattr(self, "channels_in_", None), source.ch_names
        if fitted is None or names is None or names == fitted:
            return source.array
        if absent := [name for name in fitted if name not in names]:
            raise InputError(
                f"channel {listing(absent)} was good in fit, and is bad or absent in X; mark the "
                "same channels as bad in both, or interpolate them"
            )
        return source.array[:, [names.index(name) for name in fitted]]

    def _checked(self, X: Any, *, fitting: bool) -> Input:
        """`X` with its array validated, and its channels in the order that `fit` saw."""
        if not fitting:
            check_is_fitted(self)
        is_held = is_wrapped(X) or np.ma.isMaskedArray(X) or labelled.is_data_array(X)
        source = unwrap(X, "X", keep_lazy=False) if is_held else Input(X, "X")
        if is_held and source.array.ndim != 3:
            source.ch_names = None
        if fitting:
            self.channels_in_ = source.ch_names
        source.array = validate_data(
            self,
            self._in_fitted_order(source),
            reset=fitting,
            allow_nd=True,
            dtype=[np.float64, np.float32],
            ensure_all_finite=not self._allows_gaps,
        )
        shape = source.array.shape
        if len(shape) > 3:
            raise InputError(f"X must have two or three axes, not shape {shape}; reshape it")
        if fitting:
            self.trial_shape_ = shape[1:]
        elif shape[1:] != self.trial_shape_:
            raise InputError(
                f"trials had shape {self.trial_shape_} in fit and have {shape[1:]}; cut them alike"
            )
        return source


def _has_three_axes(X: Any) -> bool:
    if is_wrapped(X):
        return True
    return np.ndim(X[0]) == 2 if isinstance(X, list | tuple) and X else getattr(X, "ndim", 0) == 3


def _table_if_flat(as_table: Callable[..., Any]) -> Callable[..., Any]:
    as_array = inspect.unwrap(as_table)

    @functools.wraps(as_table)
    def method(self: Transformer, X: Any, *args: Any, **kwargs: Any) -> Any:
        return (as_array if _has_three_axes(X) else as_table)(self, X, *args, **kwargs)

    return method


def keeps_axes(transformer: _Class) -> _Class:
    """No table has three axes, so `set_output` leaves such results to a later step."""
    for name in ("transform", "fit_transform"):
        setattr(transformer, name, _table_if_flat(getattr(transformer, name)))
    return transformer
