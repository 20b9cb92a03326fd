"""Compile a kernel's helpers only as far as LLVM's IR, and optimise the whole just once.

numba optimises each function and makes machine code of it, together with all that it calls, so a
butterfly four calls deep would be compiled five times. A part waits for the kernel that uses it.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import numba
from numba.core import codegen, config, targetconfig
from numba.extending import register_jitable


class _WithoutEnvironments:
    """The code generator, for code that has no address yet and never calls Python."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, *_: object) -> None:
        pass


class _Kernel(codegen.JITCodeLibrary):
    """Optimised in one go, once its parts are linked in."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # The kernels spell their vectors out, so the third level finds nothing more in them.
        passes, builder = self._codegen._module_pass_manager(opt=min(int(config.OPT), 2))
        passes.run(self._final_module, builder)


class _Part(_Kernel):
    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen)

    def finalize(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _needed(self, found: dict[Any, None]) -> dict[Any, None]:
        for library in self._linking_libraries:
            if library not in found:
                found[library] = None
                if isinstance(library, _Part):
                    library._needed(found)
        return found

    def _get_module_for_linking(self) -> Any:
        """This part and all that it calls, as definitions that others may repeat."""
        if self._shared_module is None:
            module, needed = self._final_module.clone(), self._needed({})
            for part in (library for library in needed if isinstance(library, _Part)):
                module.link_in(part._final_module, preserve=True)
            # Last, since the linker keeps only those of their functions that are called by then.
            for whole in (library for library in needed if not isinstance(library, _Part)):
                module.link_in(whole._get_module_for_linking(), preserve=True)
            for function in module.functions:
                if not function.is_declaration and function.linkage.name == "external":
                    function.linkage = "linkonce_odr"
            self._shared_module: Any = module
        return self._shared_module


@contextlib.contextmanager
def in_parts(generator: Any) -> Iterator[None]:
    """Meanwhile, whatever cannot be called from Python is a part. Hold numba's compiler lock."""

    def create_library(name: str) -> Any:
        flags = targetconfig.ConfigStack.top_or_none()
        return (_Part if flags and flags.no_cpython_wrapper else _Kernel)(generator, name)

    before, generator.create_library = generator.create_library, create_library
    try:
        yield
    finally:
        generator.create_library = before


def check() -> None:
    """Raise unless a small kernel with a part comes out right, before a real one depends on it."""
    halve = register_jitable(lambda x: x // 2)
    trial = numba.njit(lambda x: halve(x) + 1)
    with in_parts(trial.targetctx.codegen()):
        if trial(6) != 4:
            raise RuntimeError("a kernel in parts gave a wrong result")
