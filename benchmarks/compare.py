"""Time every workload beside its peers, check that they agree, and write a table and a chart.

python -m benchmarks.compare [--rounds N] [--only NAME]... [--quick] [-o DIR]
"""

import argparse
import functools
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fasteeg import InputWarning
from fasteeg_kernels._base.simd import VECTOR_BYTES

from . import data, limits
from .timing import fastest, markdown
from .workloads import WORKLOADS
from .workloads.case import Case

ALSO_FLOAT32 = ("features", "wps_morlet")
# PyWavelets' stationary transform needs a multiple of 32; the other lengths are prime.
AWKWARD = dict.fromkeys(
    ["features", "dtcwt", "idtcwt", "xcorr", "xcorr_few_lags", "xcorr_pairs", "ftmdf2", "wiener"],
    4093,
)
AWKWARD |= {"wps_morlet": 509, "wps_cgau": 509, "swt": 32 * 127}


@dataclass
class Result:
    name: str
    ours: float
    gain: float  # of a second thread
    peers: dict[str, float]

    @property
    def ratio(self) -> float:
        return next(iter(self.peers.values())) / self.ours


def second_thread(case: Case, rounds: int) -> float:
    """It takes more rounds to find both cores of a shared host free at once."""
    calls = {str(n): functools.partial(case.ours, workers=n) for n in (1, 2)}
    one, two = fastest(calls, 5 * rounds - 4).values()
    return one / two


def measure(name: str, case: Case, rounds: int) -> Result:
    ours = case.ours(workers=1)
    for peer_name, peer in case.peers.items():
        if not peer.agrees(ours, peer.call()):
            raise SystemExit(f"{name}: fasteeg and {peer_name} disagree")
    calls = {name: peer.call for name, peer in case.peers.items()}
    times = fastest({"ours": functools.partial(case.ours, workers=1), **calls}, rounds)
    return Result(name, times.pop("ours"), second_thread(case, rounds), times)


def _ms(seconds: float) -> str:
    return f"{1e3 * seconds:.3g}" if seconds < 1 else f"{1e3 * seconds:.0f}"


def _batch_table(results: list[Result]) -> str:
    rows = []
    for result in results:
        own = [result.name, _ms(result.ours), f"{result.gain:.1f}×"]
        for peer, seconds in result.peers.items():
            rows.append([*own, peer, _ms(seconds), f"{seconds / result.ours:.1f}×"])
            own = [""] * 3
        if not result.peers:
            rows.append([*own, *[""] * 3])
    return markdown(["Workload", "ms", "Two threads", "Peer", "Peer's ms", "Ratio"], rows)


def _edge_table(names: list[str], rounds: int) -> str:
    rows = []
    for name in (name for name in names if name in AWKWARD):
        single = measure(name, WORKLOADS[name](1, np.float64), rounds)
        awkward = measure(name, WORKLOADS[name](50, np.float64, AWKWARD[name]), rounds)
        rows.append([name, f"{single.ratio:.1f}×", str(AWKWARD[name]), f"{awkward.ratio:.1f}×"])
    return markdown(
        ["Workload", "One signal or trial", "Awkward length", "50 of that length"], rows
    )


def _limit_table(results: list[Result], rounds: int) -> str:
    (flops, bandwidth), work = limits.measure(rounds), limits.work()
    rows = [
        [
            r.name,
            f"{work[r.name][0] / r.ours / flops:.0%}",
            f"{work[r.name][1] / r.ours / bandwidth:.0%}",
        ]
        for r in results
        if r.name in work
    ]
    header = ["Workload", f"Of {flops / 1e9:.0f} GFLOP/s", f"Of {bandwidth / 1e9:.0f} GB/s"]
    return markdown(header, rows)


def _chart(results: list[Result], path: Path) -> None:
    from matplotlib.figure import Figure

    shown = [result for result in results if result.peers][::-1]
    figure = Figure((8, 1 + 0.25 * len(shown)), layout="constrained")
    ax = figure.subplots()
    best = [(result, min(result.peers, key=result.peers.__getitem__)) for result in shown]
    labels = [f"{result.name} against {peer}" for result, peer in best]
    ratios = [result.peers[peer] / result.ours for result, peer in best]
    bars = ax.barh(labels, ratios, color="#0072B2", height=0.6)
    ax.bar_label(bars, fmt="%.1f×", padding=3)
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.margins(x=0.1, y=0.01)
    ax.axvline(1, color="#222222", linewidth=1)
    ax.set_xlabel("The fastest peer's time over fasteeg's")
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)


def main() -> None:
    from threadpoolctl import threadpool_limits

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--only", action="append", choices=WORKLOADS)
    parser.add_argument("--quick", action="store_true", help="only 20 signals or trials")
    parser.add_argument("-o", "--out", type=Path, default=Path("out/bench"))
    options = parser.parse_args()
    names, results = options.only or list(WORKLOADS), []
    count = 20 if options.quick else None
    warnings.simplefilter("ignore", InputWarning)  # some workloads are unfiltered on purpose
    # Once it has freed a large block, glibc stops returning memory after every call. Until then,
    # page faults would slow the peers, which make many temporary arrays.
    np.ones(4_000_000)
    with threadpool_limits(1):
        for name in names:
            results.append(measure(name, WORKLOADS[name](count, np.float64), options.rounds))
            if name in ALSO_FLOAT32:
                narrow = f"{name}, float32"
                results.append(measure(narrow, WORKLOADS[name](count, np.float32), options.rounds))
        tables = [
            _batch_table(results),
            _edge_table(names, options.rounds),
            _limit_table(results, options.rounds),
        ]
    source = "Real" if data.REAL else "Simulated"
    heading = f"{source} EEG, {8 * VECTOR_BYTES}-bit vectors, best of {options.rounds} rounds\n"
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "results.md").write_text(report := "\n".join([heading, *tables]), "utf-8")
    _chart(results, options.out / "ratios.png")
    print(report)


if __name__ == "__main__":
    main()
