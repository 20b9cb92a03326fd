"""The workloads for asv, which tracks them from commit to commit."""

from .commands import FIRST_CALLS, PRELUDE
from .workloads import WORKLOADS

_COLD = """
import atexit, os, shutil, tempfile
os.environ["FASTEEG_CACHE_DIR"] = empty = tempfile.mkdtemp()
atexit.register(shutil.rmtree, empty)
"""


class Kernels:
    params = (list(WORKLOADS), [10, None], ["float32", "float64"])
    param_names = ("workload", "count", "dtype")
    timeout = 300

    def setup_cache(self) -> None:
        """Compile here, or the compiler's memory would count as the kernels'."""
        for build in WORKLOADS.values():
            for dtype in self.params[2]:
                build(10, dtype).ours()

    setup_cache.timeout = 1200

    def setup(self, workload: str, count: int | None, dtype: str) -> None:
        self.case = WORKLOADS[workload](count, dtype)
        self.case.ours(workers=1)

    def time_call(self, *_: object) -> None:
        self.case.ours(workers=1)

    def peakmem_call(self, *_: object) -> None:
        self.case.ours(workers=1)


class FirstCall:
    params = (list(FIRST_CALLS),)
    param_names = ("function",)
    timeout, repeat, rounds = 300, 1, 1

    def timeraw_compile(self, name: str) -> tuple[str, str]:
        return FIRST_CALLS[name], _COLD + PRELUDE


def timeraw_import() -> str:
    return "import fasteeg"
