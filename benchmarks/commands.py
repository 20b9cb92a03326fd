"""Time whole processes: start-up, growth with the input, and two complete jobs. Needs POSIX.

python -m benchmarks.commands [--rounds N] [--quick] [-o DIR]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import fasteeg

from . import data
from .timing import markdown

FIRST_CALLS = {
    "subband_features": "fasteeg.subband_features(x, 173.61)",
    "dtcwt": "fasteeg.dtcwt(x)",
    "impute": "x[0, 0] = np.nan; fasteeg.impute(x)",
    "wps": "fasteeg.wps(x, scales=40)",
    **{method: f"fasteeg.denoise(x, method='{method}')" for method in ("ftmdf2", "swt", "wiener")},
}
PRELUDE = "import numpy as np, fasteeg; x = np.random.default_rng(0).normal(size=(3, 5, 512))\n"

# A child inherits its parent's peak memory on Linux, so a small process does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def run(args: list[str], **environment: str) -> tuple[float, float]:
    """Seconds and peak MiB of one Python process."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, *args]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def typical(commands: list[list[str]], rounds: int) -> list[tuple[float, float]]:
    """The medians of interleaved runs."""
    runs = [[run(args) for args in commands] for _ in range(rounds)]
    return [
        tuple(map(statistics.median, zip(*each, strict=True))) for each in zip(*runs, strict=True)
    ]


def start_up(rounds: int, names: list[str]) -> str:
    rows = []
    for name in names:
        args = ["-c", PRELUDE + FIRST_CALLS[name]]
        with tempfile.TemporaryDirectory() as empty:
            cold = run(args, FASTEEG_CACHE_DIR=empty)[0]
        run(args)
        (warm, _), (imports, _) = typical([args, ["-c", "import numba, scipy.signal"]], rounds)
        rows.append([name, f"{cold:.1f}", f"{warm:.2f}", f"{warm / imports:.2f}×"])
    return markdown(
        ["First call", "Cold (s)", "Warm (s)", "Warm over `import numba, scipy.signal`"], rows
    )


def _save_files(folder: Path, count: int) -> Path:
    folder.mkdir()
    texts = ["\n".join(f"{value:.0f}" for value in signal) for signal in data.signals()[:50]]
    for number in range(count):
        (folder / f"{number:05}.txt").write_text(texts[number % len(texts)])
    return folder


def _save_hours(path: Path, hours: float) -> Path:
    """Simulated: eight channels at 256 Hz, with an event every five minutes."""
    import mne

    stretch = fasteeg.simulate.utem_session(n_trials=30).data[-8:, ::2] * 1e-6
    n_times = round(hours * 3600 * 256)
    signals = np.tile(stretch, -(-n_times // stretch.shape[1]))[:, :n_times]
    raw = mne.io.RawArray(signals, mne.create_info(8, 256, "eeg"), verbose="error")
    raw.annotations.append(np.arange(5, n_times / 256 - 5, 300), 0, "go")
    raw.save(path, verbose="error")
    return path


def growth(scratch: Path, rounds: int, share: float) -> str:
    files = [_save_files(scratch / f"files{n}", round(n * share)) for n in (500, 5000)]
    hours = [_save_hours(scratch / f"hours{n}_raw.fif", n * share) for n in (1, 10)]
    out, rows = scratch / "out", []
    for what, inputs, line in [
        ("500 text files", files, f"features --sfreq 173.61 -o {out}/f.csv"),
        ("500 text files", files, f"denoise --sfreq 173.61 --method wiener --format npz -o {out}"),
        ("1 hour", hours, f"features --window 4 -o {out}/f.csv"),
        ("1 hour", hours, f"denoise --method wiener -o {out}"),
        ("1 hour", hours, f"impute --no-plot -o {out}"),
        ("1 hour", hours, f"wps --no-plot -o {out}"),
    ]:
        commands = [["-m", "fasteeg", *line.split(), str(path)] for path in inputs]
        run(commands[0])
        (seconds, peak), (seconds_10, peak_10) = typical(commands, rounds)
        rows.append(
            [
                line.split()[0],
                what,
                f"{seconds:.1f}",
                f"{peak:.0f}",
                f"{seconds_10 / seconds:.1f}×",
                f"{peak_10 / peak - 1:+.0%}",
            ]
        )
    return markdown(
        ["Command", "Input", "Seconds", "Peak MiB", "Time for ten times that", "Memory"], rows
    )


def whole_jobs(scratch: Path, rounds: int) -> str:
    lines = [["study", "imputation", "-o", str(scratch / "study")]]
    if data.REAL:
        lines.insert(0, ["features", str(data.REAL / "bonn.zip"), "--sfreq", "173.61"])
    commands = [["-m", "fasteeg", *line] for line in lines]
    names = ["Features of all Bonn", "The full simulated UTeM study"][-len(lines) :]
    rows = [
        [name, f"{s:.1f}", f"{peak:.0f}"]
        for name, (s, peak) in zip(names, typical(commands, rounds), strict=True)
    ]
    return markdown(["Job", "Seconds", "Peak MiB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    parser.add_argument("-o", "--out", type=Path, default=Path("out/bench"))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.quick:
            tables = [start_up(1, ["dtcwt"]), growth(Path(folder), 1, 0.02)]
        else:
            tables = [
                start_up(options.rounds, list(FIRST_CALLS)),
                growth(Path(folder), options.rounds, 1),
                whole_jobs(Path(folder), options.rounds),
            ]
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "commands.md").write_text(report := "\n".join(tables), "utf-8")
    print(report)


if __name__ == "__main__":
    main()
