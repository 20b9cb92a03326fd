"""Real kills, and a real Dask cluster on loopback."""

import json
import os
import signal
import time

import numpy as np
import pytest

from tests.processes import PATIENCE, finish, start

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

N_FILES = 640  # ten tasks
COMMANDS = {
    "features": "features in --sfreq 100 --window 1 --step 0.25 -o {}/f.csv",
    "denoise": "denoise in --sfreq 100 --method swt --format npz -o {}",
    "impute": "impute in --sfreq 100 --format npz --no-plot -o {}",
    "wps": "wps in --sfreq 100 --freq 20 --no-plot -o {}",
}


@pytest.fixture(autouse=True)
def _many_files(tmp_path, rng):
    (tmp_path / "in").mkdir()
    for number in range(N_FILES):
        epochs = rng.normal(0, 10, (4, 5, 128))
        epochs[0, number % 5, 7] = 200
        np.save(tmp_path / "in" / f"{number:03}.npy", epochs)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def wait_until(condition, process):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.002)


def finished_tasks(folder):
    return [path for path in folder.glob(".fasteeg-*/*.json") if path.name != "manifest.json"]


@pytest.mark.parametrize(
    ("command", "how", "status"),
    [*((command, "SIGKILL", -9) for command in COMMANDS), ("features", "SIGINT", 130)],
)
def test_resuming_after_a_kill_equals_an_unbroken_run(run, tmp_path, command, how, status):
    run(COMMANDS[command].format("whole"))
    whole, line, out = (
        contents(tmp_path / "whole"),
        COMMANDS[command].format("out"),
        tmp_path / "out",
    )
    process = start("-m", "fasteeg", *line.split())
    wait_until(lambda: len(finished_tasks(out)) >= 2, process)
    process.send_signal(getattr(signal, how))
    finish(process, status)

    visible = {name: data for name, data in contents(out).items() if not name.startswith(".")}
    assert visible.items() < whole.items()
    assert "sfreq was 100.0 and is 90.0" in run(f"{line} --sfreq 90 --resume", status=2).stderr
    first = out / "000_denoised.npz"
    written = first.exists() and first.stat().st_mtime_ns
    run(f"{line} --resume")
    assert contents(out) == whole
    assert written == (first.exists() and first.stat().st_mtime_ns)


def test_resuming_redoes_a_file_that_changed(run, tmp_path):
    line = COMMANDS["features"]
    process = start("-m", "fasteeg", *line.format("out").split())
    wait_until(lambda: finished_tasks(tmp_path / "out"), process)
    process.kill()
    finish(process, -9)
    np.save("in/000.npy", np.load("in/001.npy"))
    run(line.format("out") + " --resume")
    run(line.format("whole"))
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on 127.0.0.1 alone, at ports that the system picks."""
    info, processes = tmp_path / "scheduler.json", []

    def dask(line):
        with (tmp_path / "dask.log").open("a") as log:
            processes.append(
                start(
                    "-m",
                    "dask",
                    *line.split(),
                    "--host",
                    "127.0.0.1",
                    "--no-dashboard",
                    "--dashboard-address",
                    "127.0.0.1:0",
                    stdout=log,
                    stderr=log,
                    cwd=tmp_path,
                )
            )

    try:
        dask(f"scheduler --port 0 --scheduler-file {info}")
        wait_until(lambda: info.exists() and info.read_text().endswith("}"), processes[0])
        address = json.loads(info.read_text())["address"]
        for _ in range(2):
            dask(f"worker {address} --nthreads 1 --no-nanny")
        wait_until(
            lambda: (tmp_path / "dask.log").read_text().count("Registered to") == 2, processes[0]
        )
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_output_even_when_a_worker_dies(run, cluster, tmp_path):
    address, workers = cluster
    (tmp_path / "in/empty.txt").write_text("")
    for command in ("impute", "features", "denoise", "wps"):
        line = COMMANDS[command]
        run(line.format(f"local-{command}"), status=1)
        out = tmp_path / f"cluster-{command}"
        process = start("-m", "fasteeg", *line.format(out).split(), "--scheduler", address)
        if command == "impute":
            wait_until(lambda out=out: len(finished_tasks(out)) >= 2, process)
            workers[0].kill()
            assert len(finished_tasks(out)) < 10
        assert "failed: empty.txt" in finish(process, 1)[1]
        assert contents(out) == contents(tmp_path / f"local-{command}")
        for path in sorted((tmp_path / "in").glob("*.npy"))[130:]:  # only the kill needs ten tasks
            path.unlink()
