"""Worker processes: the same results for any number, and a crash that costs one file."""

import errno
import json
import multiprocessing
import os
import signal
import sys
import tempfile
import time

import numpy as np
import pytest

from fasteeg._core.errors import NotARecordingError
from fasteeg._jobs import processes, runner, task
from fasteeg.cli import _feature_table
from tests.processes import needs_fork

COMMANDS = {
    "features": "features in --sfreq 100 --window 1 -o {}/f.csv",
    "parquet": "features in --sfreq 100 -o {}/f.parquet",
    "denoise": "denoise in --sfreq 100 --method swt --format npz -o {}",
    "impute": "impute in --sfreq 100 --format npz --no-plot -o {}",
    "wps": "wps in --sfreq 100 --freq 20 --no-plot -o {}",
}


@pytest.fixture(autouse=True)
def _files_in_four_tasks(tmp_path, rng, monkeypatch):
    monkeypatch.setattr(runner, "_TASK_FILES", 3)
    (tmp_path / "in").mkdir()
    for number in range(10):
        np.save(tmp_path / "in" / f"{number}.npy", rng.normal(0, 10, (4, 5, 128)))


def workers_alive():
    """joblib keeps its own from earlier tests."""
    return [child for child in multiprocessing.active_children() if "Loky" not in child.name]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".json"}


def on_opening(monkeypatch, name, action):
    real = task.opened

    def opened(source, options):
        return action() if source.name == name and not source.problem else real(source, options)

    monkeypatch.setattr(task, "opened", opened)


@pytest.mark.parametrize("line", COMMANDS.values(), ids=COMMANDS)
def test_results_and_messages_do_not_depend_on_the_workers(run, tmp_path, line):
    for name in ("2a.txt", "8a.txt"):
        (tmp_path / "in" / name).write_text("")
    said = [run(line.format(n) + f" --workers {n}", status=1).stderr for n in (1, 3, 9)]
    assert len({text.partition("Results:")[0] for text in said}) == 1
    assert contents(tmp_path / "1") == contents(tmp_path / "3") == contents(tmp_path / "9")
    assert len({next((tmp_path / n).glob("*.json")).read_text() for n in "139"}) == 1
    assert not workers_alive()


@needs_fork
@pytest.mark.parametrize(("command", "workers"), [("features", 1), ("denoise", 2), ("wps", 2)])
def test_a_reader_that_crashes_costs_its_own_file(run, tmp_path, monkeypatch, command, workers):
    line = COMMANDS[command] + f" --workers {workers}"
    on_opening(monkeypatch, "4.npy", lambda: os.kill(os.getpid(), signal.SIGKILL))
    said = run(line.format("crashed"), status=1).stderr
    assert "failed: 4.npy: the process that read it crashed" in said
    assert "9 of 10 files done" in said
    os.remove("in/4.npy")
    run(line.format("without"))
    assert contents(tmp_path / "crashed") == contents(tmp_path / "without")


@needs_fork
def test_what_is_no_recording_is_skipped_in_a_folder_and_fails_by_name(run, tmp_path, monkeypatch):
    def refuse():
        raise NotARecordingError("it is prose")

    on_opening(monkeypatch, "4.npy", refuse)
    said = run(COMMANDS["features"].format("out")).stderr
    assert "skipped: 4.npy: it is prose\n9 of 9 files done" in said
    record = json.loads((tmp_path / "out/f.csv.json").read_text())
    assert (record["n_inputs"], record["skipped"]) == (9, {"4.npy": "it is prose"})
    assert record["readings"]["5.npy"]["channels"] == ["ch1", "ch2", "ch3", "ch4", "ch5"]
    assert "failed: 4.npy" in run("features in/4.npy --sfreq 100", status=1).stderr


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@needs_fork
@pytest.mark.parametrize("command", ["features", "denoise", "impute"])
def test_a_reader_that_exits_costs_its_own_file(run, monkeypatch, command):
    on_opening(monkeypatch, "4.npy", lambda: sys.exit(0))
    said = run(COMMANDS[command].format("out"), status=1).stderr
    assert "failed: 4.npy: SystemExit" in said
    assert "9 of 10 files done" in said


@needs_fork
def test_a_killed_worker_leaves_no_temporary_file(run, monkeypatch, temporary):
    def unpack_and_die():
        tempfile.mkstemp()
        os.kill(os.getpid(), signal.SIGKILL)

    on_opening(monkeypatch, "4.npy", unpack_and_die)
    run(COMMANDS["features"].format("out"), status=1)
    assert not list(temporary.iterdir())


@needs_fork
def test_workers_that_cannot_start_stop_the_run_with_a_message(run, monkeypatch):
    monkeypatch.setattr(processes, "start_worker", lambda scratch: os._exit(1))
    assert "the workers die" in run(COMMANDS["features"].format("out"), status=1).stderr


@needs_fork
def test_a_closed_pipe_ends_the_workers_before_their_folder(run, monkeypatch, temporary):
    remove, alive = tempfile.TemporaryDirectory.cleanup, []

    def cleanup(folder):
        alive.extend(workers_alive())
        remove(folder)

    def join_one(file, names, parts):
        next(parts)
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr(tempfile.TemporaryDirectory, "cleanup", cleanup)
    monkeypatch.setattr(_feature_table, "join_csv", join_one)
    on_opening(monkeypatch, "9.npy", lambda: time.sleep(600))
    assert not run("features in --sfreq 100 --workers 2", status=1).stderr
    assert not alive
    assert not list(temporary.iterdir())


@needs_fork
def test_a_command_runs_in_a_callers_pool(run, tmp_path):
    line = COMMANDS["features"]
    process = processes.CONTEXT.Process(target=run, args=[line.format("pool")], daemon=True)
    process.start()
    process.join()
    run(line.format("plain"))
    assert contents(tmp_path / "pool") == contents(tmp_path / "plain")
