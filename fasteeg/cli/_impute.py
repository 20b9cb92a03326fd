"""fasteeg impute"""

from pathlib import Path

import click

from .._core.choices import ImputeMethod
from ..io.stream import ReadOptions
from . import _options
from ._options import Epoching, Inputs, Running


@click.command()
@_options.inputs()
@_options.out_folder
@click.option(
    "--method",
    type=_options.IMPUTERS,
    default="similarity",
    help="similarity copies from a like trial, which inflates phase stability in a channel that "
    "many trials lack; regression recovers the waveform, but mixes channels.",
)
@_options.max_missing
@click.option(
    "--format", type=click.Choice(["fif", "npz"]), help="[default: fif if MNE is installed]"
)
@_options.plot
@_options.threshold
@_options.epoching
@_options.reading
@_options.running
def impute(
    inputs: Inputs,
    out: Path,
    method: ImputeMethod,
    max_missing: float,
    format: str | None,
    plot: bool | None,
    threshold: float,
    epoching: Epoching,
    reading: ReadOptions,
    running: Running,
) -> None:
    """Filter, cut epochs, reject artefacts and fill the gaps.

    INPUT is a recording with events, saved epochs, or a folder or zip of them. Saved epochs are not
    filtered or cut again.

    Trials borrow from others of the same event, which writes the event into them. Before decoding
    or comparing events, pass --group-by file.
    """
    from .._jobs.imputing import ImputeJob
    from . import _batch

    format = _batch.format_or_default(format)
    plot, loader = _batch.will_draw(plot), epoching.loader(reading, threshold)
    job = ImputeJob(loader, method, max_missing, format, plot)
    record = _batch.record_of("impute", format=format, plot=plot)
    _batch.run_into_folder(job, record, inputs, out, running, loader.grouping)
