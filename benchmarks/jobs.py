"""Time whole jobs against a SciPy script, and on one core against two. Needs POSIX.

python -m benchmarks.jobs [--rounds N] [--quick] [-o DIR]
"""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import edfio
import numpy as np

import fasteeg
from fasteeg_kernels.dtcwt import filter_banks

from . import data, script
from .processes import Command, options_of, run, typical
from .processes import fasteeg as command
from .timing import fastest, markdown

_SFREQ, _N_CHANNELS, _N_FILES = 256, 23, 6
_FEATURES = f"features --window {script.WINDOW_SECONDS} -o"
_CPU_TIMES = """
import os, sys
from fasteeg.cli import main
main(sys.argv[1:], standalone_mode=False)
times = os.times()
print(times.user + times.system, times.children_user + times.children_system)
"""


def _save_edf(folder: Path, seconds: int) -> np.ndarray:
    """Six files with an event every 2.5 s. Return the signals of one."""
    folder.mkdir()
    stretch = data.recording(_SFREQ)[:_N_CHANNELS]
    for number in range(_N_FILES):
        x = stretch.take(np.arange(seconds * _SFREQ) + 1000 * number, axis=1, mode="wrap")
        signals = [
            edfio.EdfSignal(row, _SFREQ, label=f"EEG {i}", physical_dimension="uV")
            for i, row in enumerate(x)
        ]
        events = [edfio.EdfAnnotation(at, None, "go") for at in np.arange(2, seconds - 2, 2.5)]
        edfio.Edf(signals, annotations=events).write(folder / f"{number}.edf")
    return x


def _save_text(path: Path, count: int) -> Path:
    if data.REAL and count == len(data.signals()):
        return data.REAL / "bonn.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, signal in enumerate(data.signals()[:count]):
            archive.writestr(f"{number:03}.txt", "\n".join(f"{value:.0f}" for value in signal))
    return path


def _features_in(table: Path) -> np.ndarray:
    return np.loadtxt(table, delimiter=",", skiprows=1, usecols=range(-35, 0))


def against_the_script(scratch: Path, texts: Path, edf: Path, rounds: int) -> tuple[str, float]:
    """The table, and the seconds for the EDF files on one core."""
    np.save(banks := scratch / "banks.npy", filter_banks(np.float64))
    ours, theirs, rows = scratch / "ours.csv", scratch / "theirs.csv", []
    for name, source, line in [
        ("`features`, text files in a zip", texts, f"features --sfreq {script.BONN_SFREQ} -o"),
        ("`features --window 4`, EDF", edf, _FEATURES),
    ]:
        commands = [command(line, ours, source, cores=n) for n in (1, 2)]
        run(commands[0])
        peer = Command([script.__file__, banks, source, theirs], 1)
        one, two, other = (cost.seconds for cost in typical([*commands, peer], rounds))
        found, expected = _features_in(ours), _features_in(theirs)
        if (np.abs(found - expected) > 1e-9 * np.abs(expected).max(axis=0)).any():
            raise SystemExit(f"{name}: fasteeg and the script disagree")
        rows.append(
            [name, f"{one:.2f}", f"{other:.2f}", f"{other / one:.1f}×", f"{one / two:.2f}×"]
        )
    return markdown(["Job", "One core (s)", "Script (s)", "Ratio", "Second core"], rows), one


def _contents(folder: Path) -> dict[Path, bytes]:
    """FIF files hold the time of writing, so those are not compared."""
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.[cn][sp][vz]")}


def on_two_cores(scratch: Path, texts: Path, edf: Path, rounds: int) -> str:
    rows, from_text = [], f"denoise --method wiener --sfreq {script.BONN_SFREQ}"
    for name, line, source in [
        ("`denoise --method wiener`, EDF to FIF", "denoise --method wiener", edf),
        ("The same, to `.npz`", "denoise --method wiener --format npz", edf),
        ("The same, text files to CSV", from_text, texts),
        ("`impute`, EDF to FIF", "impute --no-plot", edf),
        ("`wps`, EDF", "wps --no-plot", edf),
    ]:
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            outs = [Path(folder, str(n)) for n in (1, 2)]
            commands = [command(f"{line} -o", out, source, cores=int(out.name)) for out in outs]
            run(commands[1])
            one, two = typical(commands, rounds)
            if _contents(outs[0]) != _contents(outs[1]):
                raise SystemExit(f"{name}: one core and two disagree")
        rows.append(
            [name, f"{one.seconds:.2f}", f"{one.seconds / two.seconds:.2f}×", f"{two.peak_mib:.0f}"]
        )
    return markdown(["Job", "One core (s)", "Second core", "Peak MiB of a worker"], rows)


def _cpu_seconds(out: Path, source: Path) -> np.ndarray:
    """Of the command's own process, and of its workers."""
    line = [sys.executable, "-c", _CPU_TIMES, *_FEATURES.split(), out, source]
    runs = [subprocess.run(line, capture_output=True, check=True).stdout.split() for _ in range(3)]
    return np.array(runs, float).min(axis=0)


def shares(scratch: Path, edf: Path, x: np.ndarray, whole: float, rounds: int) -> str:
    windows = x.reshape(-1, script.WINDOW_SECONDS * _SFREQ)
    windows = windows - windows.mean(axis=1, keepdims=True)
    call = {"kernel": lambda: fasteeg.subband_features(windows, _SFREQ, workers=1)}
    kernel = _N_FILES * fastest(call, rounds)["kernel"]
    _save_edf(scratch / "brief", 8)
    start_up, _ = _cpu_seconds(scratch / "ours.csv", scratch / "brief")
    own, workers = _cpu_seconds(scratch / "ours.csv", edf)
    serial = max(own - start_up, 0)
    header = ["The kernel's share, on one core", "Start-up (s)", "Serial share after it"]
    row = [f"{kernel / whole:.0%}", f"{start_up:.2f}", f"{serial / (serial + workers):.1%}"]
    return markdown(header, [row])


def studies(scratch: Path, rounds: int) -> str:
    study = command("study imputation -o", scratch / "study")
    run(demo := command("demo -o", scratch / "demo"))
    names = ["The full simulated UTeM study", "`fasteeg demo`"]
    costs = zip(names, typical([study, demo], rounds), strict=True)
    rows = [[name, f"{cost.seconds:.1f}", f"{cost.peak_mib:.0f}"] for name, cost in costs]
    return markdown(["On two cores", "Seconds", "Peak MiB"], rows)


def main() -> None:
    options = options_of(__doc__)
    rounds = 1 if options.quick else options.rounds
    with tempfile.TemporaryDirectory() as folder:
        scratch, edf = Path(folder), Path(folder, "edf")
        x = _save_edf(edf, 60 if options.quick else 3600)
        texts = _save_text(scratch / "texts.zip", 20 if options.quick else 500)
        table, seconds = against_the_script(scratch, texts, edf, rounds)
        tables = [
            table,
            shares(scratch, edf, x, seconds, rounds),
            on_two_cores(scratch, texts, edf, rounds),
        ]
        if not options.quick:
            tables.append(studies(scratch, rounds))
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "jobs.md").write_text(report := "\n".join(tables), "utf-8")
    print(report)


if __name__ == "__main__":
    main()
