"""fasteeg repair"""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import click

from .._core.errors import InputError
from ..io.stream import ReadOptions
from . import _options
from ._options import Epoching, Inputs, Running

_ONLY_FOR_EVENTS = ("tmin", "tmax")
_HELP = {
    "events": "Event to cut epochs at; repeat for more.  [default: none, so nothing is cut]",
    "flat": "In epochs, fill a channel whose range is below this.  [default: from the data]",
    "low": "Lower edge of the filter; 0 for none. Without --event, only if given.",
    "high": "Upper edge of the filter; 0 for none. Without --event, only if given.",
}


@click.command()
@_options.inputs()
@_options.out_folder
@click.option(
    "--format",
    type=click.Choice(["fif", "npz", "csv"]),
    help="Epochs go to .npz instead of CSV.  [default: fif if MNE is installed]",
)
@click.option(
    "--only",
    type=click.Choice(["eyes"]),
    help="Remove blinks and eye movements, and nothing else: for epilepsy and sleep.",
)
@click.option(
    "--ch-names",
    metavar="NAME,...",
    help="The 10-20 names of the EEG channels, to find the eyes in a file that has none.",
)
@_options.plot
@_options.epoching
@_options.reading
@_options.running
def repair(
    inputs: Inputs,
    out: Path,
    format: Literal["fif", "npz", "csv"] | None,
    only: str | None,
    ch_names: str | None,
    plot: bool | None,
    epoching: Epoching,
    reading: ReadOptions,
    running: Running,
) -> None:
    """Remove blinks, eye movements, pops and muscle bursts.

    INPUT is a recording, saved epochs, or a folder or zip of them. With --event, a recording is
    filtered and cut into epochs first. Without, it is repaired whole, however long it is.

    Spikes, seizures and the large waves of sleep can be taken for artefacts. Where they matter,
    pass --only eyes.
    """
    from .._jobs.repair_tables import EyeOptions
    from .._jobs.repairing import RepairJob
    from . import _batch

    format = _batch.format_or_default(format)
    if not epoching.events and any(map(_options.is_given, _ONLY_FOR_EVENTS)):
        raise InputError("--tmin and --tmax place epochs about events; name one with --event")
    low, high = (
        getattr(epoching, edge) if epoching.events or _options.is_given(edge) else 0.0
        for edge in ("low", "high")
    )
    if only and epoching.flat is None:
        epoching = replace(epoching, flat=0)  # or flat channels would be blanked and not filled
    plot, loader = _batch.will_draw(plot), replace(epoching, low=low, high=high).loader(reading, 0)
    eyes = EyeOptions(only == "eyes", tuple(ch_names.split(",")) if ch_names else ())
    job = RepairJob(loader, (low or None, high or None), format, plot, eyes)
    record = _batch.record_of("repair", format=format, plot=plot, low=low, high=high)
    _batch.run_into_folder(job, record, inputs, out, running, loader.grouping)


for _option in repair.params:
    if isinstance(_option, click.Option) and _option.name in _HELP:
        _option.help = _HELP[_option.name]
