"""fasteeg study seizures"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ...io.stream import ReadOptions, Stream, numbered_channels
from .. import _options, _training
from .._options import Inputs
from .._training import Training

if TYPE_CHECKING:
    from ..._jobs.task import Outcome
    from ..._subbands.examples import LabelledRecording

# Each simulated patient has a recording with seizures, and a longer one without.
_PATIENTS, _MINUTES, _SEIZURE_FREE_MINUTES = 5, 10, 30


def _simulated(seed: int, workers: int | None) -> list[LabelledRecording]:
    from ..._jobs.corpus import Corpus
    from ...simulate import monitoring

    def add(recording: monitoring.Monitored, ending: str) -> None:
        name, data, sfreq, seizures = recording
        channels = numbered_channels(len(data))
        stream = Stream(channels, data.shape[1], lambda a, b: data[:, a:b].astype(float), sfreq)
        corpus.add(stream, name + ending, name, "simulated", seizures)

    corpus = Corpus(workers)
    for number in range(_PATIENTS):
        add(monitoring.patient(number, _MINUTES, seed), "")
        add(monitoring.seizure_free(number, _SEIZURE_FREE_MINUTES, seed), "_seizure_free")
    return corpus.finish()


@click.command()
@_options.inputs(required=False)
@_options.out_folder
@_training.options
@_options.reading
@_options.seed
@_options.workers
def seizures(
    inputs: Inputs,
    out: Path,
    training: Training,
    reading: ReadOptions,
    seed: int,
    workers: int | None,
) -> None:
    """Count seizures found and false alarms, in held-out patients or sources.

    INPUT holds continuous recordings, with seizures in annotations, BIDS events or lists. Add hours
    of recordings without seizures, since only those can show false alarms.
    """
    from ..._jobs.corpus import Origins
    from ..._subbands.detector import check_installed
    from ...report.seizures import finding, seizure_page
    from ...studies.seizures import SeizureStudy, run
    from .. import _batch, _console
    from ._conduct import conduct

    origins = Origins.of(training.metadata, inputs)

    def recorded(outcomes: list[Outcome]) -> list[LabelledRecording]:
        check_installed()
        sources = _batch.sources_apart_from_output(inputs, out, training.metadata)
        if training.hold_out == "patient" and not any(map(origins.patient, sources)):
            _training.refuse_unknown_patients([each.name for each in sources])  # before reading
        recordings = _training.read_labelled(sources, origins, training, reading, workers, outcomes)
        _training.check_split(recordings, training.hold_out)
        return recordings

    def compute(outcomes: list[Outcome]) -> SeizureStudy:
        study = run(
            recorded(outcomes) if inputs else _simulated(seed, workers),
            threshold=training.threshold,
            hold_out=training.hold_out,
            is_simulated=not inputs,
            seed=seed,
            workers=workers,
        )
        if study.scored:
            _console.say(finding(study))
        return study

    protected = (*inputs, *filter(None, [training.metadata]))
    conduct("seizures", protected, out, compute, seizure_page)
