"""Time whole processes: start-up, growth with the input, and memory. Needs POSIX.

python -m benchmarks.commands [--rounds N] [--quick] [-o DIR]
"""

import statistics
import tempfile
from pathlib import Path

import numpy as np

import fasteeg

from . import data
from .processes import Command, options_of, run, typical
from .processes import fasteeg as command
from .timing import markdown

FIRST_CALLS = {
    "subband_features": "fasteeg.subband_features(x, 173.61)",
    "dtcwt": "fasteeg.dtcwt(x)",
    "impute": "x[0, 0] = np.nan; fasteeg.impute(x)",
    "wps": "fasteeg.wps(x, scales=40)",
    **{method: f"fasteeg.denoise(x, method='{method}')" for method in ("ftmdf2", "swt", "wiener")},
}
PRELUDE = "import numpy as np, fasteeg; x = np.random.default_rng(0).normal(size=(3, 5, 512))\n"


def start_up(rounds: int, names: list[str]) -> str:
    rows, imports = [], Command(["-c", "import numba, scipy.signal"])
    for name in names:
        call, colds = Command(["-c", PRELUDE + FIRST_CALLS[name]]), []
        for _ in range(rounds):
            with tempfile.TemporaryDirectory() as empty:
                colds.append(run(call, FASTEEG_CACHE_DIR=empty).seconds)
        run(call)
        cold, (warm, base) = statistics.median(colds), typical([call, imports], rounds)
        ratios = [f"{seconds / base.seconds:.1f}×" for seconds in (cold, warm.seconds)]
        rows.append([name, f"{cold:.1f}", ratios[0], f"{warm.seconds:.2f}", ratios[1]])
    return markdown(
        ["First call", "Cold (s)", "Over the imports", "Warm (s)", "Over the imports"], rows
    )


def help_pages(rounds: int) -> str:
    lines = ["--version", "--help", "features --help"]
    numpy, *costs = typical([Command(["-c", "import numpy"]), *map(command, lines)], 3 * rounds)
    rows = [
        [f"`fasteeg {line}`", f"{cost.seconds:.2f}", f"{cost.seconds / numpy.seconds:.1f}×"]
        for line, cost in zip(lines, costs, strict=True)
    ]
    return markdown(["Command", "Seconds", "Over `import numpy`"], rows)


_LONG_SIGNAL = """
import numpy as np, fasteeg
x = np.random.default_rng(0).normal(size=10_000_000)
call = lambda x: fasteeg.{}
call(x[:{}])
"""
LONG_CALLS = [
    "subband_features(x, 256)",
    "dtcwt(x)",
    "dtcwt_bands(x)",
    "bandpass(x, 256)",
    "xcorr(x, x)",
    "max_xcorr(x, x)",
    "ftmdf(x)",
    "denoise(x, method='wiener')",
    "cwt(x, scales=40)",
]


def long_signal() -> str:
    """Beyond a process that holds the signal and has loaded the kernel."""
    rows = []
    for call in LONG_CALLS:
        small, whole = (Command(["-c", _LONG_SIGNAL.format(call, n)]) for n in (100_000, None))
        run(small)
        extra = (run(whole).peak_mib - run(small).peak_mib) * 2**20 / 80e6
        rows.append([f"`{call}`", f"{extra:.1f}×"])
    return markdown(["One signal of 80 MB", "Extra memory, result included"], rows)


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
        commands = [command(line, path) for path in inputs]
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


def main() -> None:
    options = options_of(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        if options.quick:
            tables = [start_up(1, ["dtcwt"]), growth(Path(folder), 1, 0.02)]
        else:
            tables = [
                start_up(options.rounds, list(FIRST_CALLS)),
                growth(Path(folder), options.rounds, 1),
                help_pages(options.rounds),
                long_signal(),
            ]
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "commands.md").write_text(report := "\n".join(tables), "utf-8")
    print(report)


if __name__ == "__main__":
    main()
