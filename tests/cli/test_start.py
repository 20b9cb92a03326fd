"""What a command costs before it does any work."""

from tests.processes import ROOT, python

HELP = """
import contextlib, io, sys
from fasteeg.cli import main

def lines(command, words):
    yield [*words, "--help"]
    for name in command.list_commands(None) if hasattr(command, "commands") else ():
        yield from lines(command.get_command(None, name), [*words, name])

with contextlib.redirect_stdout(io.StringIO()):
    codes = [main(line, standalone_mode=False) for line in [["--version"], *lines(main, [])]]
print(len(codes), set(codes), {"numba", "scipy", "mne", "matplotlib"} & set(sys.modules))
"""


def test_help_imports_no_compiler():
    assert python("-c", HELP) == "17 {0} set()\n"


AFTER_COMPILE = """
import logging, sys, warnings, numpy as np, fasteeg
from tests.functions import FUNCTIONS, sample

logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="%(message)s")
fasteeg.subband_features(np.ones(64), 256)
print({"scipy.linalg", "scipy.signal", "fasteeg.io", "fasteeg._phase"} & set(sys.modules))

from fasteeg._jobs import compiling
from fasteeg_kernels._base.cache import DiskCache

for each in compiling.CALLS:
    compiling.call(each)
DiskCache.load_overload = lambda self, *_: print("compile left out", self._name)
warnings.simplefilter("ignore")
for dtype in "fd":
    for function in FUNCTIONS:
        function.call(sample(np.random.default_rng(0), dtype=dtype))
"""


def test_after_compile_nothing_compiles_and_a_call_imports_only_its_own(run):
    assert "The kernels are compiled" in run("compile").stderr
    assert python("-c", AFTER_COMPILE, cwd=ROOT) == "set()\n"


def test_compile_says_when_it_has_nowhere_to_write(run, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FASTEEG_CACHE_DIR", str(tmp_path / "file/cache"))
    assert "set FASTEEG_CACHE_DIR" in run("compile", status=2).stderr
