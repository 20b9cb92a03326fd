"""fasteeg demo"""

from pathlib import Path

import click

from . import _options
from ._study import _denoising, _imputation, _seizures, _subbands

_STUDIES = {
    _subbands.subbands: {},
    _seizures.seizures: {},
    _imputation.imputation: {"subjects": 1, "masks": 4},
    _denoising.denoising: {},
}


@click.command()
@click.option(
    "-o",
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="demo",
    help="Folder for the results.",
)
@_options.workers
@click.pass_context
def demo(context: click.Context, out: Path, workers: int | None) -> None:
    """Run every study on simulated EEG, with reports."""
    from ..io.writing.writers import provenance, publish
    from ..report.figures import can_draw
    from ..report.page import Page
    from . import _console

    context.obj = index = Page("fasteeg on simulated EEG")  # each study adds its finding
    index.text(
        "All that follows ran on simulated EEG, so it shows what a method does and not how well it "
        "will do on real recordings. "
        "To run a study on yours: fasteeg study NAME FOLDER -o DIR."
    )
    if can_draw():
        from ..report.tour import add_tour

        _console.say("Repair, phase stability and connectivity, on simulated EEG")
        add_tour(index, workers)
    for command, settings in _STUDIES.items():
        _console.say(f"Study of {command.name}, on simulated EEG")
        context.invoke(
            command,
            inputs=(),
            channels=None,
            out=out / str(command.name),
            workers=workers,
            **settings,
        )
    if can_draw():
        with publish(out) as drafts:
            index.write(drafts / "report.html", provenance("demo", {}))
        _console.say(f"Open {out / 'report.html'} in a browser.")
