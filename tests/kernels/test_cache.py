"""The compile cache, tried on a copy of the kernels in fresh processes."""

import os
import shutil
import time
from pathlib import Path

import pytest

import fasteeg_kernels
from fasteeg_kernels._base import cache, cache_folder, parts
from tests.processes import finish, python, start

SCRIPT = """
import logging, sys, numpy as np
logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="%(message)s")
from fasteeg_kernels._subbands import xcorr
x, out = np.ones((1, 50), sys.argv[1]), np.empty((1, 1), sys.argv[1])
xcorr.direct(x, x, 0, out)
print(out.item())
"""
COMPILED, LOADED = "compiling xcorr.direct\n50.0\n", "50.0\n"


@pytest.fixture
def site(tmp_path):
    shutil.copytree(Path(fasteeg_kernels.__file__).parent, tmp_path / "fasteeg_kernels")
    return {"cwd": tmp_path, "env": {"FASTEEG_CACHE_DIR": tmp_path / "cache"}}


def test_processes_compiling_at_once_take_turns_and_leave_a_sound_cache(site):
    racing = [start("-c", SCRIPT, dtype, **site) for dtype in "fdfd"]
    said = sorted(finish(process)[0] for process in racing)
    assert said == [LOADED, LOADED, COMPILED, COMPILED]
    assert [python("-c", SCRIPT, dtype, **site) for dtype in "fd"] == [LOADED, LOADED]
    assert len(list(site["env"]["FASTEEG_CACHE_DIR"].glob("*/*"))) == 2


def test_damage_or_a_change_in_an_imported_file_compiles_again(site):
    assert python("-c", SCRIPT, "d", **site) == COMPILED
    (entry,) = site["env"]["FASTEEG_CACHE_DIR"].glob("*/*")
    entry.write_bytes(entry.read_bytes()[:-1000] + bytes(1000))
    assert python("-c", SCRIPT, "d", **site) == COMPILED
    helper = site["cwd"] / "fasteeg_kernels" / "_base" / "simd.py"
    helper.write_text(helper.read_text().replace("(array, at, 0)", "(array, at, 1)"))
    assert float(python("-c", SCRIPT, "d", **site).split()[-1]) > 50


def test_it_works_with_nowhere_to_write(site):
    # Not even root can make a folder inside a file.
    nowhere = site["cwd"] / "fasteeg_kernels" / "xcorr.py" / "home"
    site["env"] = {
        "FASTEEG_CACHE_DIR": None,
        "NUMBA_CACHE_DIR": None,
        "HOME": nowhere,
        "XDG_CACHE_HOME": nowhere,
    }
    before = set(site["cwd"].rglob("*"))
    assert python("-B", "-c", SCRIPT, "d", **site) == COMPILED
    assert set(site["cwd"].rglob("*")) == before


def test_a_person_at_a_terminal_is_told_once_why_it_pauses(site):
    script = """
import numpy as np
from fasteeg_kernels._base.reduce import all_finite
all_finite(np.ones(3)), all_finite(np.ones(3, "f"))
"""
    screen, terminal = pytest.importorskip("pty", reason="needs a terminal").openpty()
    finish(start("-c", script, stderr=terminal, **site))
    assert os.read(screen, 1000).count(b"fasteeg is compiling") == 1
    os.close(screen), os.close(terminal)
    assert finish(start("-c", script + "all_finite(np.ones((1, 1)))", **site))[1] == ""


def test_builds_that_nobody_uses_are_cleared_away(tmp_path):
    def build(number, days, entry="a.bin"):
        (folder := tmp_path / f"{number:016x}").mkdir()
        (folder / entry).touch()
        os.utime(folder, (time.time() - days * 86400,) * 2)
        return folder

    kept = [build(0, 99), build(1, 99, "thesis.tex"), *(build(10 + n, 0.5) for n in range(9))]
    build(2, 31), build(3, 2)
    cache_folder.prune(kept[0])
    assert sorted(tmp_path.iterdir()) == kept


CHANGES = {
    "no cache class": "del numba.core.caching.NullCache",
    "no runtime": "del numba.core.runtime.rtsys",
    "no library class": "del numba.core.codegen.JITCodeLibrary",
    "no flags": "numba.core.targetconfig.ConfigStack.top_or_none = classmethod(other_flags)",
    "no rebuilding": "numba.core.compiler.CompileResult._reduce = None",
}
CHANGED_NUMBA = """
import sys, numba, numba.core.runtime
numba.njit(lambda: 1)()  # numba has then taken what it needs itself
usual = numba.core.targetconfig.ConfigStack.top_or_none

def other_flags(cls):
    return 1 if "fasteeg" in sys._getframe(1).f_code.co_filename else usual()

"""


@pytest.mark.parametrize("change", CHANGES)
def test_a_numba_whose_internals_have_changed_still_runs_the_kernels(site, change):
    script = CHANGED_NUMBA + CHANGES[change] + SCRIPT
    assert [python("-c", script, "d", **site).split()[-1] for _ in range(2)] == ["50.0"] * 2
    assert bool(list(site["cwd"].rglob("*.nbi"))) == (change in ("no cache class", "no runtime"))


def test_the_short_way_to_compile_works_with_this_numba():
    assert cache._parts() is parts.in_parts


def test_a_disabled_compiler_is_named():
    script = "import fasteeg; fasteeg.dtcwt([1.0] * 64)"
    said = finish(start("-c", script, env={"NUMBA_DISABLE_JIT": "1"}), 1)[1]
    assert "NUMBA_DISABLE_JIT is set" in said.splitlines()[-1]
