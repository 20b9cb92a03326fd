"""fasteeg wps"""

from dataclasses import replace
from pathlib import Path

import click

from .._core.choices import WAVELETS, ImputeMethod, Precision, Wavelet
from .._core.errors import InputError
from ..io.stream import ReadOptions
from . import _options
from ._options import POSITIVE, Epoching, Inputs, Running


@click.command()
@_options.inputs()
@_options.out_folder
@click.option(
    "--scale", "scales", type=POSITIVE, multiple=True, help="Scale in samples; repeat for more."
)
@click.option(
    "--freq",
    "freqs",
    type=POSITIVE,
    multiple=True,
    metavar="HZ",
    help="Peak frequency; repeat for more.  [default: the paper's 6.9]",
)
@click.option("--wavelet", type=click.Choice(WAVELETS), default="cgau4")
@_options.n_cycles
@_options.decim
@_options.precision
@click.option(
    "--contrast",
    type=(str, str),
    metavar="EVENT EVENT",
    help="Also test where the two events differ in phase stability.",
)
@click.option(
    "--permutations", type=click.IntRange(1, 1_000_000), default=1000, help="Shuffles of that test."
)
@_options.seed
@click.option("--moving", is_flag=True, help="Also save the WPS after each trial.")
@click.option(
    "--impute",
    "method",
    type=_options.IMPUTERS,
    help="Fill rejected channels first.  [default: leave them out]",
)
@_options.max_missing
@_options.plot
@_options.threshold
@_options.epoching
@_options.reading
@_options.running
def wps(
    inputs: Inputs,
    out: Path,
    scales: tuple[float, ...],
    freqs: tuple[float, ...],
    wavelet: Wavelet,
    n_cycles: float,
    decim: int,
    precision: Precision | None,
    contrast: tuple[str, str] | None,
    permutations: int,
    seed: int,
    moving: bool,
    method: ImputeMethod | None,
    max_missing: float,
    plot: bool | None,
    threshold: float,
    epoching: Epoching,
    reading: ReadOptions,
    running: Running,
) -> None:
    """Wavelet phase stability of each group of trials, with its chance level and p-values.

    INPUT is a recording with events, saved epochs, or a folder or zip of them.
    """
    from .._jobs.stability import StabilityJob
    from . import _batch, _console

    if scales and freqs:
        raise InputError("--scale and --freq say the same thing; give only one of them")
    if not method and _options.is_given("max_missing"):
        _console.say(
            "warning: --max-missing has no effect without --impute, since each trial then counts "
            "for the channels that it has; add --impute, or leave it out"
        )
    if contrast and epoching.events:
        epoching = replace(epoching, events=tuple(dict.fromkeys(epoching.events + contrast)))
    plot, loader = _batch.will_draw(plot), epoching.loader(reading, threshold)
    job = StabilityJob(
        loader,
        method=method,
        max_missing=max_missing,
        wavelet=wavelet,
        scales=scales,
        freqs=freqs,
        n_cycles=n_cycles,
        decim=decim,
        precision=precision,
        contrast=contrast,
        permutations=permutations,
        seed=seed,
        moving=moving,
        plot=plot,
    )
    record = _batch.record_of("wps", plot=plot)
    _batch.run_into_folder(job, record, inputs, out, running, loader.grouping)
