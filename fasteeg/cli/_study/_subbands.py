"""fasteeg study subbands"""

from pathlib import Path

import click

from ...io.stream import ReadOptions
from .. import _options
from .._features import resampling
from .._options import Inputs


@click.command()
@_options.inputs(required=False)
@_options.out_folder
@click.option("--detrend", is_flag=True, help="Remove each signal's offset and drift first.")
@resampling
@_options.reading
@_options.seed
@_options.workers
def subbands(
    inputs: Inputs,
    out: Path,
    detrend: bool,
    rate: float | None,
    reading: ReadOptions,
    seed: int,
    workers: int | None,
) -> None:
    """Sub-band features of signals in one folder per label."""
    from ..._jobs.task import Outcome
    from ...report.subbands import subband_page
    from ...studies.labelled import simulated
    from ...studies.subbands import SubbandStudy, run
    from ._conduct import conduct
    from ._inputs import labelled_signals

    def compute(outcomes: list[Outcome]) -> SubbandStudy:
        signals = (
            labelled_signals(inputs, out, reading, outcomes) if inputs else simulated(100, seed)
        )
        return run(signals, detrend=detrend, rate=rate, seed=seed, workers=workers)

    conduct("subbands", inputs, out, compute, subband_page)
