"""The compiler settings of every kernel, in one place."""

import contextlib
import functools
import logging
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import numba
from numba.extending import overload
from numpy.typing import NDArray

Array = NDArray[Any]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-add only: NaN, infinity and the order of sums keep their meaning.
_MATHS = {"fastmath": {"contract"}, "error_model": "numpy"}


def _refusal(function: _Function) -> Any:
    @functools.wraps(function)
    def refuse(*_: object) -> NoReturn:
        raise RuntimeError(
            "fasteeg's kernels exist only as compiled code, and NUMBA_DISABLE_JIT is set; unset it"
        )

    return refuse


def kernel(function: _Function) -> _Function:
    """An entry point: callable from Python or `@njit` code, and cached on disk."""
    if numba.config.DISABLE_JIT:
        return _refusal(function)
    compile_ = functools.partial(numba.njit, function, nogil=True, **_MATHS)
    try:
        from .cache import DiskCache

        return DiskCache.attached(compile_())
    except Exception as error:  # our cache rests on numba's internals, which may change
        logging.getLogger("fasteeg.compile").debug("using numba's own cache: %r", error)
    with contextlib.suppress(RuntimeError):  # raised where it has nowhere to write
        return compile_(cache=True)
    return compile_()


@functools.cache
def _known_options() -> Callable[[str], bool]:
    """Two of the helpers' options are numba's private ones, and only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return lambda name: name in ("fastmath", "error_model", "forceinline")
    return functools.partial(hasattr, CPUTargetOptions)


def _register(
    function: _Function, *, prefer_literal: bool = False, choose: Any = None, **options: bool
) -> _Function:
    # Unless told otherwise, a function inherits `forceinline` from its caller.
    wanted = {**_MATHS, "no_cfunc_wrapper": True, "forceinline": False, **options}
    known = {name: value for name, value in wanted.items() if _known_options()(name)}
    choose = choose or (lambda *args: function)
    overload(function, known, strict=False, prefer_literal=prefer_literal)(choose)
    return function


def helper(function: _Function) -> _Function:
    """A part of a kernel. It cannot allocate, so slicing costs no reference counting."""
    return _register(function, _nrt=False)


def inline(function: _Function) -> _Function:
    """A helper for inner loops, which never costs a call."""
    return _register(function, _nrt=False, forceinline=True)


def specialised(function: _Function) -> _Function:
    """A helper that is compiled anew for each constant integer argument."""
    return _register(function, prefer_literal=True, _nrt=False)


def for_float32(function: _Function) -> _Function:
    """A helper that only float32 needs. For a first array of float64, nothing is compiled."""

    def choose(*args: Any) -> Any:
        return function if args[0].dtype.bitwidth == 32 else lambda *args: None

    return _register(function, choose=choose, _nrt=False)


def allocating(function: _Function) -> _Function:
    """A helper that makes scratch arrays."""
    return _register(function)


def publish(module: str, *functions: Any) -> None:
    """Pickle these by their public name. numba would pickle a kernel's code and private globals."""
    for function in functions:
        function.__module__ = module
        function.__reduce_ex__ = lambda _, name=function.__name__: name
