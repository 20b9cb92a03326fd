"""What the public classes of results share: a lasting name in pickles, and a figure."""

import copyreg
import importlib
import pkgutil
from typing import Any


class Public(type):
    """Its classes pickle as `fasteeg.NAME`, so that their modules are free to move.

    Setting `__module__` would do that too, but would hide their source from `inspect`.
    """


def _by_public_name(cls: type) -> Any:
    if cls.__module__.startswith("fasteeg._"):
        return pkgutil.resolve_name, (f"fasteeg:{cls.__name__}",)
    return cls.__qualname__  # a caller's subclass


copyreg.pickle(Public, _by_public_name)


def plot(function: str, *args: Any) -> Any:
    """Call one of `report.results`. It is looked up only now, as nothing else here may need it."""
    results = importlib.import_module("fasteeg.report.results")
    return results.in_pyplot(getattr(results, function), *args)
