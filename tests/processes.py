import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PATIENCE = 900  # seconds: room for a cold compilation, and an end to a hang
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="patches reach only forked workers")


def start(*args, env=None, **options):
    environment = {k: str(v) for k, v in {**os.environ, **(env or {})}.items() if v is not None}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, args)], env=environment, **pipes | options)


def finish(process, status=0):
    try:
        out, errors = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    assert process.returncode == status, f"{out}{errors}"
    return out, errors


def python(*args, **options):
    return finish(start(*args, **options))[0]
