"""Time whole Python processes. Needs POSIX."""

import argparse
import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

# A child inherits its parent's peak memory on Linux, so a small process does the measuring.
_MEASURE = """
import os, resource, subprocess, sys, time
if int(sys.argv[1]) and hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
start = time.perf_counter()
subprocess.run(sys.argv[2:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Command(NamedTuple):
    args: list[object]  # of Python
    cores: int = 0  # all


class Cost(NamedTuple):
    seconds: float
    peak_mib: float  # of the largest process


def fasteeg(line: str, *paths: object, cores: int = 0) -> Command:
    return Command(["-m", "fasteeg", *line.split(), *paths], cores)


def run(command: Command, **environment: str) -> Cost:
    line = [sys.executable, "-c", _MEASURE, command.cores, sys.executable, *command.args]
    # An installed package has its bytecode, and so must a checkout.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    done = subprocess.run(list(map(str, line)), env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def typical(commands: list[Command], rounds: int) -> list[Cost]:
    """The medians of interleaved runs."""
    runs = [[run(command) for command in commands] for _ in range(rounds)]
    return [
        Cost(*map(statistics.median, zip(*each, strict=True))) for each in zip(*runs, strict=True)
    ]


def options_of(doc: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    parser.add_argument("-o", "--out", type=Path, default=Path("out/bench"))
    return parser.parse_args()
