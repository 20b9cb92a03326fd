"""Find the recordings in files, folders, zips and BIDS trees."""

import contextlib
import hashlib
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO

from ..._core.errors import InputError
from . import parts, suffixes
from .archives import MOST_NESTING, allowance, open_archive, unpacked_size
from .folders import File, Folder, open_member, safe_parts


@dataclass(frozen=True, slots=True)
class Source:
    """One recording: a path on disk and, inside archives, the member at each depth."""

    name: str  # relative to the inputs, for messages and results
    label: str  # the folder that holds it
    path: Path
    members: tuple[str, ...] = ()
    size: int = 0
    stamp: int = 0  # changes when any of its files does, sidecars included
    problem: str | None = None  # found while listing
    is_named: bool = False  # by the user, and not found in a folder or archive
    parts: tuple[File, ...] = ()  # its other files, named from the folder that holds it
    sidecars: tuple[File, ...] = ()

    @property
    def suffix(self) -> str:
        return suffixes.split_name(self.name.rpartition("/")[2])[1]

    def open(self) -> IO[bytes]:
        return open_member(self.path, self.members)

    @contextlib.contextmanager
    def on_disk(self, *, with_parts: bool = False) -> Iterator[Path]:
        """A real path; from an archive, that of a temporary copy."""
        if not self.members:
            yield self.path
            return
        main = safe_parts(self.members[-1])[-1]
        copies = {part.name: part.members for part in self.parts if with_parts}
        if not any(name.startswith(f"{main}/") for name in copies):
            copies[main] = self.members
        with tempfile.TemporaryDirectory(prefix="fasteeg-") as folder:
            for name, members in copies.items():
                target = Path(folder, name)
                target.parent.mkdir(parents=True, exist_ok=True)
                with open_member(self.path, members) as packed, target.open("wb") as copy:
                    shutil.copyfileobj(packed, copy)
            yield Path(folder, main)


def _source(name: str, folder: Folder, at: PurePosixPath, is_named: bool) -> Source:
    main, sidecars = folder.file(name), parts.sidecars(name, folder)
    is_folder = folder.is_folder(name)
    if is_folder:
        others = tuple(folder.folder(name).walk(name))
    else:
        others = tuple(map(folder.file, parts.part_names(name, folder)))
    states = [(file.name, file.size, file.stamp) for file in (main, *others, *sidecars)]
    stamp = int.from_bytes(hashlib.sha256(ascii(states).encode()).digest()[:8])
    size = main.size + sum(file.size for file in others) if main.size or is_folder else 0
    place = str(at), folder.name, main.path, main.members
    return Source(*place, size, stamp, None, is_named, others, sidecars)


@dataclass
class Listing:
    sources: list[Source] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # files of no known kind, and notes


def _kind(name: str, folder: Folder) -> str:
    suffix = suffixes.split_name(name)[1]
    if folder.is_folder(name) and suffix not in suffixes.MNE_FOLDERS:
        return "folder"
    return "archive" if suffix == ".zip" else "recording"


def _sidecar_names(names: Collection[str], folder: Folder) -> set[str]:
    """The tables here that are read with a recording, and so are not skipped."""
    if not any(name.endswith(("_events.tsv", "_channels.tsv")) for name in names):
        return set()
    recordings = (name for name in names if suffixes.is_data(name, in_bids=False))
    return {file.name for name in recordings for file in parts.sidecars(name, folder)}


class _Finder:
    def __init__(self, leave_out: set[Path]) -> None:
        self.listing, self._seen, self._unpack_budget = Listing(), set(leave_out), 0
        self._folders: dict[Path, Folder] = {}

    def add(
        self, name: str, folder: Folder, at: PurePosixPath, in_bids: bool, is_named: bool
    ) -> None:
        if folder.is_on_disk:  # links may loop, and two arguments may overlap
            if (real := folder.resolved(name)) in self._seen:
                return
            self._seen.add(real)
        with self.noting_problems(name, folder.path, at):
            kind = _kind(name, folder)
            if kind == "recording":
                self.listing.sources.append(_source(name, folder, at, is_named))
            else:
                self._add_folder(self._entered(name, folder), at, in_bids and kind == "folder")

    @contextlib.contextmanager
    def noting_problems(self, name: str, parent: Path, at: PurePosixPath) -> Iterator[None]:
        try:
            yield
            return
        except InputError as error:
            problem = str(error)
        except OSError as error:
            part = Path(error.filename or name).name
            cause = error.strerror if part == name else f"{part}: {error.strerror}"
            problem = f"{cause}; check the path and its permissions"
        title = str(at) if at.name else name
        self.listing.sources.append(Source(title, "", parent / name, problem=problem))

    def _entered(self, name: str, folder: Folder) -> Folder:
        """A folder, or the top of an archive."""
        if _kind(name, folder) != "archive":
            return folder.folder(name)
        file = folder.file(name)
        if not file.members:
            self._unpack_budget = allowance(file.size)
        if len(file.members) >= MOST_NESTING:
            raise InputError(f"archives nest more than {MOST_NESTING} deep; unpack the outer ones")
        try:
            archive = open_archive(file.path, file.members)
        except Exception as error:  # zipfile and zlib report damage in many ways
            raise InputError(f"the archive is damaged ({error}); copy it again") from error
        self._unpack_budget -= unpacked_size(archive, self._unpack_budget)
        return Folder.of_archive(suffixes.split_name(name)[0], file)

    def folder_at(self, path: Path) -> Folder:
        """The path may lead into an archive, as if that were a folder."""
        if path not in self._folders:
            if any(p.suffix.lower() == ".zip" and p.is_file() for p in (path, *path.parents)):
                self._folders[path] = self._entered(path.name, self.folder_at(path.parent))
            else:
                self._folders[path] = Folder(path.name, path)
        return self._folders[path]

    def _add_folder(self, folder: Folder, at: PurePosixPath, in_bids: bool) -> None:
        entries = {name for name in folder.entries if not suffixes.is_clutter(name)}
        in_bids = in_bids or suffixes.BIDS_MARKER in entries
        files = (name for name in entries if not folder.is_folder(name))
        taken = {part for name in files for part in parts.part_names(name, folder)}
        sidecars = _sidecar_names(entries, folder)
        for name in sorted(entries - taken):
            kind = _kind(name, folder)
            if kind == "folder" and in_bids and name in suffixes.BIDS_ASIDE:
                continue
            if kind != "recording" or suffixes.is_data(name, in_bids=in_bids):
                self.add(name, folder, at / name, in_bids, is_named=False)
            elif not in_bids and name not in sidecars:
                self.listing.skipped.append(str(at / name))


def find(inputs: Iterable[str | os.PathLike[str]], leave_out: Iterable[Path] = ()) -> Listing:
    """Names count from a lone folder or archive, or else from the folder that all inputs share."""
    finder, paths = _Finder({path.resolve() for path in leave_out}), list[Path]()
    for path in (Path(os.path.abspath(each)) for each in inputs):
        with finder.noting_problems(path.name, path.parent, PurePosixPath()):
            paths.append(path.parent / parts.main_name(path.name, finder.folder_at(path.parent)))
    paths = list(dict.fromkeys(paths))
    if len(paths) == 1 and _kind(paths[0].name, finder.folder_at(paths[0].parent)) != "recording":
        base = paths[0]
    elif len({path.anchor for path in paths}) == 1:
        base = Path(os.path.commonpath([path.parent for path in paths]))
    else:
        base = None  # several Windows drives
    # A file that is named comes before a named folder that also holds it.
    for path in sorted(paths, key=Path.is_dir):
        at = path.relative_to(base).as_posix() if base else "/".join(safe_parts(str(path)))
        finder.add(
            path.name, finder.folder_at(path.parent), PurePosixPath(at), False, is_named=True
        )
    finder.listing.sources.sort(key=lambda source: source.name)
    return finder.listing
