"""The `fasteeg` command. Exit status: 0 done, 1 some input failed, 2 wrong usage."""

import atexit
import contextlib
import errno
import gc
import os
import sys
from typing import Any

import click

from .._core.errors import InputError, MissingExtraError
from .._version import __version__
from ._commands import LazyGroup

__all__ = ["main"]

_INTERRUPTED = 130


class _Refusal(click.ClickException):
    exit_code = 2


def _tune_process() -> None:
    # The workers fill the CPUs, and BLAS would start as many threads again in each.
    for library in ("OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # Imports make many objects and little garbage, and at the end none needs finding.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _is_closed_pipe(error: OSError) -> bool:
    """Windows calls a write to a closed pipe an invalid argument."""
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)


def _remedy(error: OSError) -> str:
    if sys.platform == "win32" and isinstance(error, PermissionError):
        return "if the file is open in another program, such as Excel, close it there"
    return "mend that"


class _Commands(LazyGroup):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        if "numpy" not in sys.modules:  # or else the process is a caller's, and not ours to tune
            _tune_process()
        return super().main(*args, **kwargs)

    def invoke(self, context: click.Context) -> Any:
        from ..io.finding.archives import close_archives
        from . import _console

        try:
            with _console.notices():
                return super().invoke(context)
        except (InputError, MissingExtraError) as error:
            raise _Refusal(str(error)) from error
        except OSError as error:
            if _is_closed_pipe(error):  # click ends quietly, as `| head` expects
                raise BrokenPipeError(errno.EPIPE, "the reader has gone") from error
            raise click.ClickException(
                f"{error}; {_remedy(error)} and run again, with --resume for a batch"
            ) from error
        except KeyboardInterrupt:
            _console.say("Interrupted. For a batch with -o, add --resume to go on from here.")
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            import multiprocessing

            for worker in multiprocessing.active_children():
                worker.kill()
            os._exit(_INTERRUPTED)  # a thread may be deep in a read or in the compiler
        finally:
            close_archives()


@click.group(
    cls=_Commands,
    package=__name__,
    names=(
        "demo",
        "info",
        "features",
        "detect",
        "repair",
        "impute",
        "wps",
        "connectivity",
        "denoise",
        "study",
        "compile",
    ),
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="fasteeg")
def main() -> None:
    """Fast, exact EEG methods: seizure features, imputation, phase stability and denoising."""
