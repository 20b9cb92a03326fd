"""Repair many files: as epochs where there are events to cut at, and else as they run."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

from .._core.errors import warn
from ..io.finding.sources import Source
from ..io.stream import Stream
from .epoched import Loader, sharing_trouble
from .repair_tables import EyeOptions
from .repairing_epochs import repair_unit
from .repairing_streams import repair_stream
from .task import Outcome, Task, Unit, each_opened, process_each


@dataclass(frozen=True)
class RepairJob:
    endings: ClassVar[tuple[str, ...]] = (
        "_repaired-epo.fif",
        "_repaired_raw.fif",
        "_repaired.npz",
        "_repaired.csv",
        "_repaired_events.tsv",
        "_repaired.png",
        "_trials.csv",
        "_windows.csv",
        "_patterns.csv",
    )

    loader: Loader
    band: tuple[float | None, float | None]  # of the filter for continuous recordings
    format: Literal["fif", "npz", "csv"]
    plot: bool
    eyes: EyeOptions

    def _as_epochs(self, unit: Unit, task: Task) -> list[Outcome]:
        pooled = self.loader.load(unit, task.workers)
        with sharing_trouble(pooled):
            if pooled.members:
                repair_unit(pooled, self.loader.grouping, task, self.format, self.plot, self.eyes)
        return pooled.outcomes

    def _as_they_are(self, unit: Unit, task: Task) -> list[Outcome]:
        def repair(source: Source, stream: Stream, outcome: Outcome) -> None:
            if stream.n_trials is not None:
                return saved.append(source)
            if self.loader.grouping.table or self.loader.grouping.group_by:
                warn("groups had no effect, as nothing is cut into trials; add --event")
            repair_stream(stream, self.band, outcome, task, self.format, self.plot, self.eyes)

        saved: list[Source] = []
        outcomes = list(process_each(each_opened(unit, self.loader.reading), repair))
        return list({each.name: each for each in outcomes + self._as_epochs(saved, task)}.values())

    def run(self, task: Task) -> Iterator[Outcome]:
        repair = self._as_epochs if self.loader.preparation.events else self._as_they_are
        for unit in task.units:
            yield from repair(unit, task)
