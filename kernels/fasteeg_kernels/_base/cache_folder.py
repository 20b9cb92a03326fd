"""Where compiled kernels are kept, how processes take turns there, and what is cleared away."""

import contextlib
import functools
import os
import re
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import platformdirs

_DAY = 86400
_UNUSED_DAYS = 30
_MOST_BUILDS = 8  # beyond these, a day without use is enough
_PATIENCE_SECONDS = 120  # for a process that was stopped while it compiled


def cache_root() -> Path:
    if chosen := os.environ.get("FASTEEG_CACHE_DIR"):
        return Path(chosen)
    if shared := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(shared, "fasteeg")
    return platformdirs.user_cache_path("fasteeg")


@functools.cache
def mark_used(build: Path) -> None:
    with contextlib.suppress(OSError):
        os.utime(build)


def _is_ours(folder: Path) -> bool:
    """The root may be a folder that holds other things too."""
    is_named = re.fullmatch(r"[0-9a-f]{16}", folder.name) and not folder.is_symlink()
    return bool(is_named) and all(entry.suffix in (".bin", ".part") for entry in folder.iterdir())


@functools.cache
def prune(current: Path) -> None:
    """Remove what other versions of the kernels or the compiler left, once nobody uses it."""
    with contextlib.suppress(OSError):
        builds = [path for path in current.parent.iterdir() if path.is_dir() and _is_ours(path)]
        idle = sorted(((time.time() - path.stat().st_mtime) / _DAY, path) for path in builds)
        for rank, (days, build) in enumerate(idle):
            if build != current and days > (_UNUSED_DAYS if rank < _MOST_BUILDS else 1):
                shutil.rmtree(build, ignore_errors=True)


@functools.cache
def _lock_file(root: Path) -> int:
    """Never closed, since closing any descriptor of a file drops all of a process's locks on it."""
    root.mkdir(parents=True, exist_ok=True)
    return os.open(root / "lock", os.O_RDWR | os.O_CREAT, 0o666)


def _set_lock(file: int, key: int, *, is_held: bool) -> None:
    """On one byte. Raises BlockingIOError or PermissionError if another process holds it."""
    if sys.platform == "win32":
        import msvcrt

        os.lseek(file, key, os.SEEK_SET)
        msvcrt.locking(file, msvcrt.LK_NBLCK if is_held else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB if is_held else fcntl.LOCK_UN, 1, key)


@contextlib.contextmanager
def turn_to_compile(key: int) -> Iterator[None]:
    """Wait while another process compiles the same. Without locks, both just do the work."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError, OSError):
            file, deadline = _lock_file(cache_root()), time.monotonic() + _PATIENCE_SECONDS
            while time.monotonic() < deadline:
                try:
                    _set_lock(file, key, is_held=True)
                except (BlockingIOError, PermissionError):
                    time.sleep(0.05)
                else:
                    stack.callback(_set_lock, file, key, is_held=False)
                    break
        yield
