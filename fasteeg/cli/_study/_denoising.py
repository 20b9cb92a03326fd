"""fasteeg study denoising"""

from pathlib import Path

import click

from ...io.stream import ReadOptions
from .. import _options
from .._options import Inputs


@click.command()
@_options.inputs(required=False)
@_options.out_folder
@click.option(
    "--snr",
    "snrs",
    type=click.FloatRange(-100, 100),
    multiple=True,
    default=[0.0],
    metavar="DB",
    help="Noise level for the recordings; repeat for more.",
)
@click.option("--draws", type=click.IntRange(1), default=20, help="Draws of noise to average over.")
@_options.reading
@_options.seed
@_options.workers
def denoising(
    inputs: Inputs,
    out: Path,
    snrs: tuple[float, ...],
    draws: int,
    reading: ReadOptions,
    seed: int,
    workers: int | None,
) -> None:
    """Add noise to tones and recordings, and remove it again."""
    from ..._jobs.task import Outcome
    from ...report.denoising import denoising_page
    from ...studies.denoising import DenoisingStudy, run
    from ...studies.labelled import simulated
    from ._conduct import conduct
    from ._inputs import labelled_signals

    def compute(outcomes: list[Outcome]) -> DenoisingStudy:
        signals = (
            labelled_signals(inputs, out, reading, outcomes) if inputs else simulated(10, seed)
        )
        return run(signals, snrs=snrs, draws=draws, seed=seed, workers=workers)

    conduct("denoising", inputs, out, compute, denoising_page)
