"""The private modules that pickles of fasteeg 0.1 name. Later pickles use public names only."""

import importlib
import sys
from types import ModuleType

_PUBLIC_HOMES = (
    *("_anova", "_cwt", "_denoise", "_dtcwt", "_ftmdf", "_impute", "_metrics", "_prepare"),
    *("_regression", "_similarity", "_xcorr", "io._reader"),
)
_MOVED = {"Pool": "fasteeg._trials.impute", "Regression": "fasteeg._trials.regression"}


def find(name: str) -> object:
    """What `name` is today."""
    if name.startswith("__") or (name not in _MOVED and name not in sys.modules["fasteeg"].__all__):
        raise AttributeError(name)
    return getattr(importlib.import_module(_MOVED.get(name, "fasteeg")), name)


def find_in_subbands(name: str) -> object:
    """`fasteeg._subbands` is a package today, whose modules must not be taken for functions."""
    if not name.startswith("subband_"):
        raise AttributeError(name)
    return find(name)


def serve() -> None:
    for name in _PUBLIC_HOMES:
        module = sys.modules[f"fasteeg.{name}"] = ModuleType(f"fasteeg.{name}")
        module.__getattr__ = find  # type: ignore[method-assign]
