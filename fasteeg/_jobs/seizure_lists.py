"""The lists of seizures that the public corpora keep beside their recordings.

TUH has a file for each recording. CHB-MIT and Siena have a summary for each patient.
"""

import functools
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from .._core.errors import InputError
from .._core.groups import composed
from ..io.finding.folders import File, Folder, safe_parts
from ..io.finding.sources import Source
from ..io.finding.suffixes import is_clutter, split_name
from ..io.formats.tables.cells import open_text

_TUH_SUFFIXES = (".csv_bi", ".tse_bi", ".tse", ".csv")
_TUH_HEADER = re.compile(r"version ?= ?tse|channel, ?start_time, ?stop_time, ?label")
_HEADER_LINES = 50  # within which a `.csv` file must show that it is such a list
_SUMMARY = re.compile(r".*(summary|seizures?[-_ ]list).*\.txt", re.IGNORECASE)
_FIELD = re.compile(
    r"(file name|registration start time|(?:seizure[ \d]*)?(?:start|end) time) *:(.*)"
)
_LIST_SUFFIXES = (
    *_TUH_SUFFIXES,
    *(".tsv", ".txt", ".xls", ".xlsx", ".xml", ".json", ".mat"),
    *(".seizures", ".lbl", ".lbl_bi", ".ann", ".evt"),
)
_LIST_NAME = re.compile(
    r"seiz|annot|label|marks|onsets|summary|events(?!\.json)|_bi$|\.tse$", re.IGNORECASE
)
_DAY = 86_400

_Fields = list[tuple[str, str]]


class Listed(NamedTuple):
    file: str  # the list
    label: str
    start: float  # seconds
    stop: float


def _lines(file: File) -> Iterator[str]:
    """Without comments and blank lines."""
    with open_text(file.open()) as text:
        yield from (line for line in map(str.strip, text) if line and not line.startswith("#"))


def _tuh_rows(file: File) -> list[Listed]:
    """`channel,start,stop,label,…` or, in the older `.tse` files, `start stop label …`."""
    rows = []
    for line in itertools.filterfalse(_TUH_HEADER.match, _lines(file)):
        try:
            start, stop, label, *_ = line.split(",")[1:] if "," in line else line.split()
            rows.append(Listed(file.name, label.strip(), float(start), float(stop)))
        except ValueError:
            raise InputError(
                f"{file.name}: the line {line[:80]!r} is not a start, a stop and a label; mend it"
            ) from None
    return rows


def _is_tuh_list(file: File) -> bool:
    """A `.csv` file may as well be the recording in another format."""
    lines = itertools.islice(_lines(file), _HEADER_LINES)
    return not file.name.endswith(".csv") or any(map(_TUH_HEADER.match, lines))


def _summary_fields(file: File) -> dict[str, _Fields]:
    """The lines under each recording's name, in lower case."""
    by_recording: dict[str, _Fields] = {}
    fields: _Fields = []
    for match in filter(None, (_FIELD.match(line.lower()) for line in _lines(file))):
        if match[1] == "file name":
            fields = by_recording.setdefault(composed(match[2].strip()), [])
        else:
            fields.append((match[1], match[2].strip()))
    return by_recording


def _clock(text: str) -> int:
    if not (match := re.match(r"(\d\d?)[.:](\d\d)[.:](\d\d)(?!\d)", text)):
        raise ValueError(f"{text!r} is not a time")
    return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3])


def _summary_rows(name: str, fields: _Fields) -> list[Listed]:
    """CHB-MIT gives seconds. Siena gives times of day, and that of the recording's start."""
    origin, starts, stops = "", list[float](), list[float]()
    try:
        for key, text in fields:
            if key.startswith("registration"):
                origin = text
                continue
            seconds = re.match(r"(\d+\.?\d*) *sec", text)
            time = float(seconds[1]) if seconds else (_clock(text) - _clock(origin)) % _DAY
            (starts if "start" in key else stops).append(time)
        if len(starts) != len(stops):
            raise ValueError(f"it has {len(starts)} start(s) and {len(stops)} end(s) of seizures")
    except ValueError as error:
        raise InputError(f"{name}: {error}; mend its lines for this recording") from None
    return [Listed(name, "seizure", *span) for span in zip(starts, stops, strict=True)]


def _names(folder: Folder, *, of_folders: bool = False) -> set[str]:
    try:
        entries = folder.entries.items()
    except OSError:  # a file that the user names may lie in a folder that cannot be listed
        return set()
    return {name for name, is_folder in entries if is_folder == of_folders and not is_clutter(name)}


def _stem(name: str) -> str:
    return re.sub(r"_i?eeg$", "", split_name(name)[0])


def _owner(name: str, stems: set[str]) -> str | None:
    """The longest of `stems` that `name` continues, as `a_seizures.txt` does `a`."""
    starts = (name[: match.start()] for match in re.finditer(r"[._ -]", name))
    return max(stems.intersection(starts), key=len, default=None)


class SeizureLists:
    """Reads the lists of one run's recordings, and knows which others lie around them."""

    def __init__(self, inputs: Sequence[Path] = ()) -> None:
        self._inputs = [os.path.abspath(path) for path in inputs]
        self._folder = functools.cache(self._open_folder)
        self._summaries = functools.cache(self._read_summaries)
        self.used: list[File] = []
        self._listed: set[tuple[Folder, str]] = set()  # by the stem of a recording
        self.omitted: list[str] = []  # recordings beside a summary that does not name them

    def _open_folder(self, path: Path, archives: tuple[str, ...], *inside: str) -> Folder:
        if inside:
            return self._folder(path, archives, *inside[:-1]).folder(inside[-1])
        if path.is_dir():
            return Folder(path.name, path)
        return Folder.of_archive(path.name, File(path.name, path, archives, 0, ()))

    def _levels(self, source: Source) -> list[Folder]:
        """The recording's folder, and those above it within its input or archive."""
        if source.members:
            inside = safe_parts(source.members[-1])[:-1]
            ends = range(len(inside), -1, -1)
            return [self._folder(source.path, source.members[:-1], *inside[:end]) for end in ends]
        own, *above = source.path.parents
        within = (path for path in above if any(map(path.is_relative_to, self._inputs)))
        return [self._folder(path, ()) for path in (own, *within)]

    @staticmethod
    def _read_summaries(folder: Folder) -> dict[File, dict[str, _Fields]]:
        files = map(folder.file, filter(_SUMMARY.fullmatch, sorted(_names(folder))))
        return {file: fields for file in files if (fields := _summary_fields(file))}

    def read(self, source: Source) -> list[Listed]:
        folder, name = self._levels(source)[0], PurePosixPath(source.name).name
        beside = (split_name(name)[0] + suffix for suffix in _TUH_SUFFIXES)
        files = (folder.file(each) for each in beside if each != name and each in folder)
        rows = {file: _tuh_rows(file) for file in files if _is_tuh_list(file)}
        for file, fields in self._summaries(folder).items():
            if (key := composed(name.lower())) in fields:
                rows[file] = _summary_rows(file.name, fields[key])
        if rows:
            self._listed.add((folder, _stem(name)))
        elif self._summaries(folder):
            self.omitted.append(source.name)
        self.used += rows
        return [row for found in rows.values() for row in found]

    def _suspects(self, folder: Folder, recordings: set[str]) -> Iterator[File]:
        """The lists of these recordings, unless another was read, and lists of the whole folder."""
        names = _names(folder)
        lists = {name for name in names if name.lower().endswith(_LIST_SUFFIXES)}
        stems = recordings | set(map(_stem, names - lists))
        for name in sorted(lists):
            owner = _owner(name, stems)
            is_unlisted = owner in recordings and (folder, owner) not in self._listed
            is_named_so = _LIST_NAME.search(name) or (owner and name.startswith(f"{owner}."))
            if is_named_so and (owner is None or is_unlisted):
                yield folder.file(name)

    def unused(self, sources: Sequence[Source], metadata: Path | None) -> list[str]:
        """The files around these recordings that may list seizures, but were not read."""
        read: list[File | Source] = [*self.used, *sources]
        recordings: dict[Folder, set[str]] = {}
        for source in sources:
            read += [*source.parts, *source.sidecars]
            for level in (levels := self._levels(source)):
                recordings.setdefault(level, set())
            recordings[levels[0]].add(_stem(PurePosixPath(source.name).name))
        places = {(file.path, file.members) for file in read}
        places |= {(Path(os.path.abspath(metadata)), ())} if metadata else set()
        files = (file for pair in recordings.items() for file in self._suspects(*pair))
        # A folder such as `annotations` holds no recording, and so was not searched.
        folders = {name for level in recordings for name in _names(level, of_folders=True)}
        folders -= {level.name for level in recordings}
        return [
            *(file.name for file in files if (file.path, file.members) not in places),
            *(f"{name}/" for name in sorted(folders) if _LIST_NAME.search(name)),
        ]
