"""fasteeg denoise"""

from pathlib import Path
from typing import Any

import click
import numpy as np

from .._core import choices
from ..io.stream import ReadOptions
from . import _options
from ._options import POSITIVE, Inputs, Running


@click.command()
@_options.inputs()
@click.option(
    "--method",
    required=True,
    type=click.Choice(choices.DENOISE_METHODS),
    help="wiener suits most EEG. spatial removes more from many channels, and mixes them.",
)
@_options.out_folder
@click.option(
    "--format",
    type=click.Choice(["auto", "csv", "npz", "fif"]),
    default="auto",
    help="auto: CSV for text, .npz for arrays, FIF for the rest.",
)
@click.option(
    "--plot/--no-plot", default=False, help="Draw each file before and after, and report.html."
)
@click.option(
    "--window",
    type=POSITIVE,
    metavar="S",
    help="Longer recordings are cleaned in overlapping windows.  [default: "
    f"{choices.DENOISE_WINDOW} samples]",
)
@click.option(
    "--noise-std",
    type=POSITIVE,
    metavar="UV",
    help="For wiener, spatial and swt.  [default: estimated]",
)
@click.option("--n-cepstra", type=click.IntRange(1), help="For ftmdf1 and ftmdf2.  [default: 2]")
@click.option("--wavelet", help="For swt.  [default: db4]")
@click.option("--levels", type=click.IntRange(1, 24), help="For swt.  [default: 5]")
@click.option(
    "--threshold", type=click.Choice(choices.THRESHOLDS), help="For swt.  [default: bayes]"
)
@click.option(
    "--mode", type=click.Choice(choices.THRESHOLD_MODES), help="For swt.  [default: soft]"
)
@_options.reading
@_options.running
def denoise(
    inputs: Inputs,
    method: choices.DenoiseMethod,
    out: Path,
    format: str,
    plot: bool,
    window: float | None,
    noise_std: float | None,
    n_cepstra: int | None,
    wavelet: str | None,
    levels: int | None,
    threshold: choices.Threshold | None,
    mode: choices.ThresholdMode | None,
    reading: ReadOptions,
    running: Running,
) -> None:
    """Remove broadband noise from recordings.

    INPUT is a file, a folder or a zip.
    """
    from .._denoising.denoise import denoise as denoise_signals
    from .._jobs.denoising import DenoiseJob
    from . import _batch

    settings: dict[str, Any] = {
        "method": method,
        "n_cepstra": n_cepstra,
        "wavelet": wavelet,
        "levels": levels,
        "threshold": threshold,
        "mode": mode,
        "noise_std": noise_std,
    }
    # An empty batch checks the options once, instead of failing every file on them.
    length = max(2 ** (levels or 6), n_cepstra or 0, 64)
    denoise_signals(np.empty((0, length)), window=length, **settings)
    _batch.check_can_write(format)
    plot = _batch.will_draw(plot)
    job, record = DenoiseJob(reading, settings, window, format, plot), _batch.record_of("denoise")
    _batch.run_into_folder(job, record, inputs, out, running)
