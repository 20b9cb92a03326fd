"""The arrays in a file, by the names that MATLAB would give them, and the choice among them."""

import itertools
import math
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...._core.arrays import Array
from ...._core.classifier import CLOCK, TRIGGER, by_name
from ...._core.errors import InputError, NotARecordingError, listing, warn
from ...finding.archives import allowance, unpacked_size
from . import matlab
from .toolboxes import signal_field

# An array, or something with a shape and a dtype that gives one when it is sliced.
Variables = dict[str, Any]

_DATA = ("data", "eeg", "signal", "signals", "epochs", "x")
TIMES = ("t", "time", "times", "timestamps")
_NO_SIGNALS = ("sampleinfo", "trialinfo")
_HISTORY = ("cfg", "chanlocs", "urchanlocs", "event", "urevent", "epoch", "etc", "reject", "stats")
_DEEPEST = 8
_MOST_NODES = 20_000


class MappedNpy:
    """Maps the file anew for each slice, so that what was read does not stay in memory."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            version = np.lib.format.read_magic(file)
            read_header = getattr(np.lib.format, f"read_array_header_{min(version[0], 2)}_0")
            self.shape, _, self.dtype = read_header(file)
            expected = file.tell() + math.prod(self.shape) * self.dtype.itemsize
        if self.dtype.hasobject:
            raise InputError(
                "the array holds pickled Python objects, which could run code and are never "
                "loaded; save it as plain numbers or strings"
            )
        if path.stat().st_size < expected:
            raise InputError(f"the file is cut short of its {expected:,} bytes; copy it again")

    def __getitem__(self, index: Any) -> Array:
        mode = "r" if math.prod(self.shape) else None
        return np.array(np.load(self._path, mmap_mode=mode)[index])  # type: ignore[arg-type]


def npz_variables(path: Path, scratch: Path) -> Variables:
    variables: Variables = {}
    with zipfile.ZipFile(path) as archive:
        unpacked_size(archive, allowance(path.stat().st_size))
        for number, member in enumerate(archive.infolist()):
            if member.filename.endswith(".npy"):
                member.filename, name = f"{number}.npy", member.filename.removesuffix(".npy")
                variables[name] = MappedNpy(Path(archive.extract(member, scratch)))
    return variables


def last_part(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _walk(name: str, node: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Arrays, with the structures and cells that can be read as a whole. Other nodes give None."""
    first: Any = node[0] if matlab.is_cell(node) and len(node) else None
    if isinstance(node, Mapping):
        yield name, node if (is_toolbox := signal_field(node) is not None) else None
        for field in node:
            if depth < _DEEPEST and not (is_toolbox and field in _HISTORY):
                yield from _walk(f"{name}.{field}" if name else field, node[field], depth + 1)
    elif not matlab.is_cell(node):
        yield name, node
    elif matlab.text(first):
        yield name, np.array(matlab.texts(node))
    elif isinstance(first, Mapping) and matlab.text(first.get("labels")):  # EEGLAB's chanlocs
        labels = [each.get("labels") for each in node if isinstance(each, Mapping)]
        yield f"{name}.labels", np.array(matlab.texts(labels))
    else:
        is_signal = matlab.is_numeric(first) and math.prod(first.shape) > 1
        yield name, node if is_signal or is_run(first) else None
        for index in range(len(node) if depth < _DEEPEST else 0):
            yield from _walk(f"{name}{{{index + 1}}}", node[index], depth + 1)


def is_run(node: Any) -> bool:
    """A run of the BNCI Horizon collection: samples in X, and where each trial starts."""
    return isinstance(node, Mapping) and "X" in node and "trial" in node


def flattened(tree: matlab.Structure) -> Variables:
    """The walk has a limit, as references may lead in circles. Each variable gets its top node."""
    budget, found = iter(range(_MOST_NODES)), Variables()
    for top in tree:
        nodes = zip(itertools.chain([0], budget), _walk(top, tree[top], 1), strict=False)
        found |= {name: node for _, (name, node) in nodes if node is not None}
    return found | ({"": tree} if signal_field(tree) else {})


def named(variables: Variables, names: tuple[str, ...], near: str = "") -> list[Any]:
    """The arrays with one of the names, in that order, but first those in `near`'s structure."""
    found = [
        name
        for wanted in names
        for name in variables
        if last_part(name) == wanted and hasattr(variables[name], "dtype")
    ]
    found.sort(key=lambda name: name.rpartition(".")[0] != near.rpartition(".")[0])
    return [variables[name] for name in found]


def _size(node: Any) -> int:
    if matlab.is_cell(node):
        first = node[0]["X"] if is_run(node[0]) else node[0]
        return len(node) * math.prod(getattr(first, "shape", ()))
    return int(math.prod(getattr(node, "shape", (0,))))


def _candidates(variables: Variables) -> list[str]:
    if structures := [name for name, node in variables.items() if isinstance(node, Mapping)]:
        return structures
    found = [
        name
        for name, node in variables.items()
        if matlab.is_cell(node) or (node.dtype.kind in "fiuc" and math.prod(node.shape) > 1)
    ]
    cells = tuple(f"{name}{{" for name in found if matlab.is_cell(variables[name]))
    found = [n for n in found if not n.startswith(cells) and last_part(n) not in _NO_SIGNALS]
    found = [n for n in found if by_name(last_part(n)) not in (CLOCK, TRIGGER)] or found
    sizes = {name: _size(variables[name]) for name in found}
    least = max(sizes.values(), default=0) / 10  # a small cell holds onsets or labels
    return [name for name in found if sizes[name] >= least or not matlab.is_cell(variables[name])]


def signal_name(variables: Variables, chosen: str | None) -> str:
    candidates = _candidates(variables)
    if chosen is not None:
        if chosen not in variables:
            others = dict.fromkeys(filter(None, [*candidates, *variables]))
            raise InputError(f"there is no variable {chosen!r}; choose from {listing(others, 20)}")
        parent, _, field = chosen.rpartition(".")  # `EEG.data` stands for the structure around it
        owner = variables.get(parent)
        return parent if isinstance(owner, Mapping) and signal_field(owner) == field else chosen
    if not candidates:
        raise NotARecordingError(
            "the file holds no array of numbers; if it holds a MATLAB table or another object, "
            "save its samples as a matrix"
        )
    for names in (None, _DATA[:1], _DATA):
        likely = [name for name in candidates if names is None or last_part(name) in names]
        if len(likely) == 1:
            return likely[0]
    *smaller, largest = sorted(candidates, key=lambda name: _size(variables[name]))
    if _size(variables[largest]) >= 4 * _size(variables[smaller[-1]]) > 0:
        warn(f"took the largest array, {largest}, and not {listing(smaller)}; see --variable")
        return largest
    raise InputError(
        f"the signal could be any of {listing(candidates, 20)}; name it with --variable"
    )
