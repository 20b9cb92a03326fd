"""Options that several commands share. Each set of flags reaches a command as one record."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._core.choices import IMPUTE_METHODS, PRECISIONS
from .._core.errors import InputError
from ..io.stream import ReadOptions

if TYPE_CHECKING:
    from .._jobs.epoched import Loader

Inputs = tuple[Path, ...]
Decorator = Callable[[Any], Any]


@dataclass(frozen=True)
class Running:
    workers: int | None
    scheduler: str | None
    resume: bool


@dataclass(frozen=True)
class Epoching:
    events: tuple[str, ...]
    tmin: float
    tmax: float
    low: float
    high: float
    flat: float | None
    metadata: Path | None
    group_by: tuple[str, ...]

    def loader(self, reading: ReadOptions, threshold: float) -> "Loader":
        from .._jobs.epoched import Loader
        from .._jobs.grouping import Grouping
        from .._jobs.trials import Preparation
        from ..io.formats.sidecars import read_table

        if not -math.inf < self.tmin < self.tmax < math.inf:
            raise InputError("--tmin must be below --tmax")
        if self.high and self.low >= self.high:
            raise InputError("--low must be below --high")
        edges = self.low or None, self.high or None
        preparation = Preparation(self.events, self.tmin, self.tmax, *edges, threshold or math.inf)
        if self.flat is not None:
            preparation = dataclasses.replace(preparation, flat=self.flat)
        table = tuple(read_table(self.metadata)) if self.metadata else ()
        if self.metadata and not table:
            raise InputError(f"{self.metadata} has no rows under its header")
        return Loader(reading, preparation, Grouping(table, self.group_by))


class Number(click.ParamType):
    """A finite number above zero, or from zero where that means "off"."""

    name = "number"

    def __init__(self, *, allow_zero: bool = False) -> None:
        self._allow_zero = allow_zero

    def convert(self, value: Any, param: Any, context: Any) -> float:
        number = click.FLOAT.convert(value, param, context)
        if not math.isfinite(number) or number < 0 or (number == 0 and not self._allow_zero):
            self.fail(f"{value} must be a finite number above zero", param, context)
        return number


POSITIVE, POSITIVE_OR_OFF = Number(), Number(allow_zero=True)
IMPUTERS = click.Choice(IMPUTE_METHODS)


def gathered(name: str, record: type, *flags: Decorator) -> Decorator:
    """Add flags that reach the command as the argument `name`, a dataclass of their values."""

    def decorate(command: Any) -> Any:
        @functools.wraps(command)
        def with_record(**given: object) -> object:
            fields = {field.name: given.pop(field.name) for field in dataclasses.fields(record)}
            return command(**given, **{name: record(**fields)})

        return functools.reduce(lambda inner, flag: flag(inner), reversed(flags), with_record)

    return decorate


def is_given(option: str) -> bool:
    source = click.get_current_context().get_parameter_source(option)
    return source is not click.core.ParameterSource.DEFAULT


def _comma_list(_: Any, __: Any, values: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name.strip() for value in values for name in value.split(",") if name.strip())


class _InputPath(click.Path):
    """A member of a zip is named as if the zip were a folder."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if any(each.suffix.lower() == ".zip" and each.is_file() for each in Path(value).parents):
            return Path(value)
        return super().convert(value, param, ctx)


def inputs(*, required: bool = True) -> Decorator:
    metavar = "INPUT..." if required else "[INPUT...]"
    return click.argument(
        "inputs",
        nargs=-1,
        required=required,
        type=_InputPath(exists=True, path_type=Path),
        metavar=metavar,
    )


out_folder = click.option(
    "-o",
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for the results.",
)
workers = click.option(
    "--workers", type=click.IntRange(1), help="CPUs to use.  [default: all that are available]"
)
seed = click.option("--seed", type=click.IntRange(0), default=0, help="Seed of all random draws.")
plot = click.option(
    "--plot/--no-plot",
    default=None,
    help="Draw figures and report.html.  [default: if Matplotlib is installed]",
)
max_missing = click.option(
    "--max-missing",
    type=click.FloatRange(0, 1),
    default=0.2,
    help="Share of its channels that a trial may lack.",
)
threshold = click.option(
    "--threshold",
    type=POSITIVE_OR_OFF,
    default=100.0,
    metavar="UV",
    help="Reject a channel of a trial beyond this; 0 for no limit. See also --flat.",
)
n_cycles = click.option("--n-cycles", type=POSITIVE, default=7.0, help="Of the Morlet wavelet.")
decim = click.option("--decim", type=click.IntRange(1), default=1, help="Keep every n-th sample.")
precision = click.option(
    "--precision", type=click.Choice(PRECISIONS), help="Faster, and good to about three decimals."
)
metadata = click.option(
    "--metadata",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Table with a row per file or per trial, to set groups.",
)

reading = gathered(
    "reading",
    ReadOptions,
    click.option(
        "--sfreq", type=POSITIVE, metavar="HZ", help="Sampling rate of files that state none."
    ),
    click.option(
        "--channels",
        multiple=True,
        callback=lambda *given: _comma_list(*given) or None,
        metavar="A,B",
        help="Channels to use, or 'all'.  [default: good EEG]",
    ),
    click.option("--unit", metavar="V|mV|uV", help="Unit of files that state none.  [default: uV]"),
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="Decimal mark of text files, where unclear.",
    ),
    click.option(
        "--time-axis",
        type=click.IntRange(0, 2),
        help="Axis along which time runs: 0 down the rows, 1 along them.  [default: the longer]",
    ),
    click.option("--variable", help="Array that holds the signal in .mat and .npz files."),
)
running = gathered(
    "running",
    Running,
    workers,
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option("--resume", is_flag=True, help="Finish an interrupted run with the same options."),
)
epoching = gathered(
    "epoching",
    Epoching,
    click.option(
        "--event",
        "events",
        multiple=True,
        help="Event to cut epochs at; repeat for more.  [default: all]",
    ),
    click.option("--tmin", type=float, default=0.0, help="Start of an epoch, in seconds."),
    click.option("--tmax", type=float, default=1.0, help="End of an epoch, in seconds."),
    click.option(
        "--low",
        type=POSITIVE_OR_OFF,
        default=1.0,
        metavar="HZ",
        help="Lower edge of the filter; 0 for none.",
    ),
    click.option(
        "--high",
        type=POSITIVE_OR_OFF,
        default=30.0,
        metavar="HZ",
        help="Upper edge of the filter; 0 for none.",
    ),
    click.option(
        "--flat",
        type=POSITIVE_OR_OFF,
        metavar="UV",
        help="Reject a channel of a trial that is railed or whose range is below this; 0 keeps "
        "them.  [default: 1/1000 of the median range, at most 0.1]",
    ),
    metadata,
    click.option(
        "--group-by",
        multiple=True,
        callback=_comma_list,
        metavar="A,B",
        help="Columns that make a group; 'file' and 'event' count too.",
    ),
)
