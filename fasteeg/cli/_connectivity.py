"""fasteeg connectivity"""

from pathlib import Path

import click

from .._core.choices import MEASURES, OVERS, Measure, Over, Precision
from ..io.stream import ReadOptions
from . import _options
from ._options import POSITIVE, Epoching, Inputs, Running


@click.command()
@_options.inputs()
@_options.out_folder
@click.option(
    "--freq",
    "freqs",
    type=POSITIVE,
    multiple=True,
    required=True,
    metavar="HZ",
    help="Frequency of a Morlet wavelet; repeat for more.",
)
@click.option(
    "--method",
    type=click.Choice(MEASURES),
    default="wpli",
    help="coh, plv and ppc count zero lag, as from one source or a shared reference.",
)
@click.option(
    "--over", type=click.Choice(OVERS), default="trials", help="What each value averages."
)
@click.option(
    "--pair",
    "pairs",
    type=(str, str),
    multiple=True,
    metavar="CHANNEL CHANNEL",
    help="A pair to compute; repeat for more.  [default: all]",
)
@_options.n_cycles
@_options.decim
@_options.precision
@_options.plot
@_options.threshold
@_options.epoching
@_options.reading
@_options.running
def connectivity(
    inputs: Inputs,
    out: Path,
    freqs: tuple[float, ...],
    method: Measure,
    over: Over,
    pairs: tuple[tuple[str, str], ...],
    n_cycles: float,
    decim: int,
    precision: Precision | None,
    plot: bool | None,
    threshold: float,
    epoching: Epoching,
    reading: ReadOptions,
    running: Running,
) -> None:
    """How well each pair of channels keeps phase, in each group of trials.

    INPUT is a recording with events, saved epochs, or a folder or zip of them.
    """
    from .._jobs.connectivity import ConnectivityJob
    from .._phase.connectivity import check_measure
    from . import _batch

    check_measure(method, over)
    plot, loader = _batch.will_draw(plot), epoching.loader(reading, threshold)
    job = ConnectivityJob(loader, method, over, freqs, n_cycles, pairs, decim, precision, plot)
    record = _batch.record_of("connectivity", plot=plot)
    _batch.run_into_folder(job, record, inputs, out, running, loader.grouping)
