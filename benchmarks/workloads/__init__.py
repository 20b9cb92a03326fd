"""The jobs that every benchmark times."""

from collections.abc import Callable

from . import connectivity, correlation, denoising, phase, subbands, trials
from .case import Case

# Each takes how many signals or trials to use (None for all) and a dtype.
WORKLOADS: dict[str, Callable[..., Case]] = {
    name: build
    for method in (subbands, correlation, trials, phase, connectivity, denoising)
    for name, build in method.WORKLOADS.items()
}
