"""fasteeg study imputation"""

import functools
from pathlib import Path

import click

from ...io.stream import ReadOptions
from .. import _options
from .._options import Epoching, Inputs


@click.command()
@_options.inputs(required=False)
@_options.out_folder
@click.option("--masks", type=click.IntRange(2), default=20, help="Random masks per group.")
@click.option(
    "--subjects", type=click.IntRange(1), default=4, help="Simulated subjects, without INPUT."
)
@_options.threshold
@_options.epoching
@_options.reading
@_options.seed
@_options.workers
def imputation(
    inputs: Inputs,
    out: Path,
    masks: int,
    subjects: int,
    threshold: float,
    epoching: Epoching,
    reading: ReadOptions,
    seed: int,
    workers: int | None,
) -> None:
    """Hide channels of clean trials or add artefacts, mend them and compare."""
    from ..._jobs.processes import map_in_processes
    from ..._jobs.task import Outcome
    from ...report.imputation import imputation_page
    from ...report.page import Page
    from ...studies.imputation import ImputationStudy, run, simulated_groups
    from .. import _batch
    from ._conduct import conduct
    from ._inputs import ArtefactComparison, counted, trial_groups

    artefacts, mapper = ArtefactComparison(), functools.partial(map_in_processes, workers=workers)

    def compute(outcomes: list[Outcome]) -> ImputationStudy:
        if inputs:
            loader = epoching.loader(reading, threshold)
            sources = _batch.sources_apart_from_output(inputs, out, epoching.metadata)
            groups = trial_groups(loader, sources, workers, outcomes)
        else:
            groups = simulated_groups(subjects, seed)
        groups = counted(artefacts.watching(groups))
        study = run(groups, is_simulated=not inputs, masks=masks, seed=seed, mapper=mapper)
        if comparison := artefacts.run(seed, mapper):
            study.tables["artefacts"] = comparison.table
        return study

    def draw(study: ImputationStudy) -> Page:
        return imputation_page(study, artefacts.result)

    conduct("imputation", inputs, out, compute, draw)
