"""The workloads for pytest-benchmark: `pytest benchmarks`."""

import numpy as np
import pytest

from benchmarks.workloads import WORKLOADS


@pytest.mark.filterwarnings("ignore:channel .* has an offset")  # the long epochs are unfiltered
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("name", WORKLOADS)
def test_workload(benchmark, name, dtype):
    case, benchmark.group = WORKLOADS[name](20 if benchmark.disabled else None, dtype), name
    case.ours(workers=1)
    result = benchmark(case.ours, workers=1)
    if case.peers:
        peer = next(iter(case.peers.values()))
        assert peer.agrees(result, peer.call())
    else:
        assert np.isfinite(result).all()
