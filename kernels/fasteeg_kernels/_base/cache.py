"""A disk cache for compiled kernels that is safe to share between processes.

numba's own cache misses a change in an imported file, and two processes that update its index at
once can pair a signature with the wrong code. Here each entry is one file, named after everything
that shaped the code and moved into place whole. Any failure only costs a compilation, and where a
later numba does not let this cache work at all, its own takes over.
"""

import contextlib
import functools
import gc
import hashlib
import inspect
import logging
import pickle
import sys
import uuid
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from .cache_folder import cache_root, mark_used, prune, turn_to_compile

log = logging.getLogger("fasteeg.compile")

_DIGEST_BYTES = hashlib.sha256().digest_size


@functools.cache
def _build_digest() -> str:
    """Identify all kernel sources and the toolchain that compiles them."""
    toolchain = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    digest = hashlib.sha256(repr(toolchain).encode())
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    if not sources:
        raise FileNotFoundError("the kernel sources are not on disk")
    for source in sources:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def _explain_pause() -> None:
    if "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty()):
        print(
            "fasteeg is compiling a kernel for this CPU. Each takes some seconds, and only the "
            "first time; `fasteeg compile` does them all.",
            file=sys.stderr,
        )


def _announce(name: str) -> None:
    """To whoever listens to the log, or else once to a person who is waiting."""
    if log.isEnabledFor(logging.INFO):
        log.info("compiling %s", name)
    else:
        with contextlib.suppress(AttributeError, OSError, ValueError):
            _explain_pause()


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and searching them for garbage slows it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@functools.cache
def _parts() -> Callable[[Any], contextlib.AbstractContextManager]:
    """`parts.in_parts`, if it works with this numba."""
    try:
        from .parts import check, in_parts

        check()
    except Exception as error:
        log.debug("kernels are compiled the slow way: %r", error)
        return contextlib.nullcontext
    return in_parts


class DiskCache(caching.NullCache):
    """Stands in for the cache of one numba dispatcher."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._while_compiling: list[contextlib.ExitStack] = []

    @classmethod
    def attached(cls, dispatcher: Any) -> Any:
        """Raises if the dispatcher does not keep and ask its cache as this one expects."""
        if not isinstance(dispatcher._cache, caching.NullCache):
            raise TypeError("the dispatcher's cache is of an unknown kind")
        for method in ("load_overload", "save_overload"):
            ours, theirs = (inspect.signature(getattr(c, method)) for c in (cls, caching.NullCache))
            if len(ours.parameters) != len(theirs.parameters):
                raise TypeError(f"{method} takes other arguments")
        dispatcher._cache = cache = cls(dispatcher.py_func)
        dispatcher.compile = cache.around(dispatcher.compile)
        return dispatcher

    def _path(self, signature: Any, context: Any) -> Path:
        settings = (numba.config.BOUNDSCHECK, repr(numba.config.OPT))
        key = repr((str(signature), context.codegen().magic_tuple(), settings))
        variant = hashlib.sha256(key.encode()).hexdigest()[:16]
        return cache_root() / _build_digest() / f"{self._name}-{variant}.bin"

    def _load(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            path = self._path(signature, context)
            entry = path.read_bytes()
            checksum, payload = entry[:_DIGEST_BYTES], entry[_DIGEST_BYTES:]
            # Damaged machine code would crash the process instead of raising.
            if hashlib.sha256(payload).digest() == checksum:
                mark_used(path.parent)
                # All that machine code needs of `context.refresh()`, which imports half of numba.
                rtsys.initialize(context)
                return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (found := self._load(signature, context)) is not None:
            return found
        with contextlib.suppress(Exception):
            key = zlib.crc32(self._path(signature, context).as_posix().encode(errors="replace"))
            self._while_compiling[-1].enter_context(turn_to_compile(key))
        if (found := self._load(signature, context)) is None:
            _announce(self._name)
            self._while_compiling[-1].enter_context(_without_collection())
            with contextlib.suppress(Exception):
                context.refresh()
                self._while_compiling[-1].enter_context(_parts()(context.codegen()))
        return found

    def around(self, compile_: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """Wrap the dispatcher's `compile`, so that what `load_overload` holds is always let go."""

        def compile_in_turn(signature: Any) -> Any:
            with global_compiler_lock, contextlib.ExitStack() as held:
                self._while_compiling.append(held)
                held.callback(self._while_compiling.pop)
                return compile_(signature)

        return compile_in_turn

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            if result.library.has_dynamic_globals:
                return
            path = self._path(signature, result.target_context)
            # Less the callees' Python environments: no kernel uses them, and they are slow to load.
            payload = serialize.dumps((*result._reduce()[:-1], ()))
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{uuid.uuid4().hex}.part")
            try:
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            prune(path.parent)
        except Exception as error:
            log.debug("%s is not cached: %s", self._name, error)
