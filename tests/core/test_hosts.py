"""fasteeg inside other people's processes."""

import os
import re
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import dask.array
import distributed
import joblib
import numpy as np
import pytest

import fasteeg
from fasteeg._core.machine import worker_count
from fasteeg._core.tiles import run_tiles
from tests.functions import FUNCTIONS, sample, those
from tests.processes import ROOT, finish, python, start

SHAPE = (60, 3, 1500)  # several tiles


@pytest.mark.parametrize(
    "function", [f for f in FUNCTIONS if f.name != "reject_artifacts"], ids=str
)
def test_eight_threads_get_the_same_result(rng, function):
    x = sample(rng, SHAPE)
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(function.call, [x] * 8))
    np.testing.assert_array_equal(results, [function.call(x)] * 8)


def test_joblib_processes_get_the_same_result(rng):
    x = sample(rng, SHAPE)
    expected = [function.call(x) for function in FUNCTIONS]
    found = joblib.Parallel(2)(joblib.delayed(lambda f: f.call(x))(f) for f in FUNCTIONS)
    for function, ours, theirs in zip(FUNCTIONS, expected, found, strict=True):
        np.testing.assert_allclose(theirs, ours, atol=1e-9, rtol=1e-9, err_msg=function.name)


FORK = """
import multiprocessing, numpy as np
from tests.functions import FUNCTIONS, sample

x = sample(np.random.default_rng(0), (60, 3, 1500))

def call(index):
    return FUNCTIONS[index].call(x)

expected = list(map(call, range(len(FUNCTIONS))))
with multiprocessing.get_context("fork").Pool(2) as pool:
    found = pool.map(call, range(len(FUNCTIONS)))
print([f.name for f, a, b in zip(FUNCTIONS, expected, found) if not np.array_equal(a, b)])
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_gets_the_same_result():
    assert python("-c", FORK, cwd=ROOT).strip() == "[]"


INTERRUPT = """
import os, signal, sys, threading, numpy as np, fasteeg
from fasteeg_kernels._subbands import block_xcorr

calls, real = [], block_xcorr.correlate

def correlate(*args):
    calls.append(1)
    if len(calls) == 3:
        os.kill(os.getpid(), signal.SIGINT)
    real(*args)

block_xcorr.correlate = correlate
endless = np.broadcast_to(np.arange(4096.0), (10_000_000, 4096))
try:
    fasteeg.max_xcorr(endless, endless, workers=int(sys.argv[1]))
except KeyboardInterrupt:
    print(len(calls) < 100)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("workers", [1, 4])
def test_ctrl_c_stops_a_long_call_within_a_few_tiles(workers):
    assert python("-c", INTERRUPT, workers).strip() == "True"


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_does_not_wait_for_one_huge_tile():
    release, finished = threading.Event(), []

    def work(_):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        finished.append(release.wait(60))

    with pytest.raises(KeyboardInterrupt):
        run_tiles(work, [0], workers=1, tile_samples=10**9)
    assert not finished
    release.set()


def test_the_first_bad_signal_is_named_whatever_the_workers(rng):
    x = sample(rng, (500, 2000))
    x[[130, 131, 490], 5] = np.nan
    for workers in (1, 2, 7):
        with pytest.raises(fasteeg.InputError, match="signal 130 "):
            fasteeg.dtcwt(x, workers=workers)


@pytest.mark.parametrize("function", those(threaded=True), ids=str)
def test_a_bad_worker_count_is_refused(rng, function):
    with pytest.raises(fasteeg.InputError, match="workers"):
        function.call(sample(rng), workers=0)


def test_omp_num_threads_caps_the_default_only(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "")
    available = worker_count(None)
    for setting, expected in [("1", 1), ("1,4", 1), ("9999", available), ("many", available)]:
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
        assert (worker_count(None), worker_count(3)) == (expected, 3)


def test_importing_compiles_nothing_and_loads_no_extra():
    script = """
import logging, sys
logging.basicConfig(level=logging.INFO, stream=sys.stdout)
from fasteeg import *
import fasteeg.cli
print({"dask", "h5py", "matplotlib", "mne", "scipy.signal", "sklearn"} & set(sys.modules))
"""
    assert finish(start("-c", script))[0].strip() == "set()"


LAZY = those(lazy=True)


def test_every_lazy_function_runs_on_a_cluster(rng, tmp_path):
    x = sample(rng)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        found = client.compute(
            [f.call(dask.array.from_array(x, (4, 2, 64))) for f in LAZY], sync=True
        )
    for function, result in zip(LAZY, found, strict=True):
        np.testing.assert_array_equal(result, function.call(x), err_msg=function.name)


@pytest.mark.parametrize("function", LAZY, ids=str)
def test_a_lazy_result_carries_no_plan_made_for_this_cpu(rng, function):
    pickled = cloudpickle.dumps(function.call(dask.array.from_array(sample(rng), (4, 2, 64))))
    assert not re.search(rb"Plans?\x94|\x04Bank\x94", pickled)


def test_threads_last_between_calls_and_may_nest():
    def threads_of_one_call():
        barrier, seen = threading.Barrier(3, timeout=60), set()

        def work(_):
            barrier.wait()
            run_tiles(seen.add, [threading.current_thread()] * 2, workers=2)

        run_tiles(work, range(3), workers=3)
        return seen

    seen = threads_of_one_call()
    assert len(seen) == 3
    assert all(thread.is_alive() for thread in seen)


THREADS_AND_FORK = """
import atexit, os, threading
from fasteeg._core.tiles import run_tiles

def call():
    barrier = threading.Barrier(2, timeout=60)
    run_tiles(lambda _: barrier.wait(), range(2), workers=2)

call()
if not os.fork():
    call()
    os._exit(0)
print(threading.active_count(), os.wait()[1])
call()
atexit.register(run_tiles, print, ["at exit"], workers=2, tile_samples=10**9)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_the_pool_is_gone_at_a_fork_and_not_needed_at_exit():
    assert python("-c", THREADS_AND_FORK).splitlines() == ["1 0", "at exit"]
