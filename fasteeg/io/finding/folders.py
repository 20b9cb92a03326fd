"""Folders on disk and folders in archives, seen in one way."""

import abc
import functools
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from ..._core.errors import InputError, listing
from .archives import open_archive

# A folder of an archive maps names to its files and subfolders.
_Tree = dict[str, "zipfile.ZipInfo | _Tree"]


def open_member(path: Path, members: tuple[str, ...]) -> IO[bytes]:
    """The file at `path` or, inside it, the member at each depth."""
    if not members:
        return path.open("rb")
    return open_archive(path, members[:-1]).open(members[-1])


class File(NamedTuple):
    name: str
    path: Path
    members: tuple[str, ...]
    size: int
    stamp: tuple[int, ...]  # changes when the content does

    def open(self) -> IO[bytes]:
        return open_member(self.path, self.members)

    def text(self) -> str:
        """Of a header, which is short."""
        with self.open() as file:
            return file.read(1 << 20).decode("utf-8", "replace")


def safe_parts(member: str) -> tuple[str, ...]:
    """A member's path, with nothing that could lead out of a folder."""
    parts = member.replace("\\", "/").replace(":", "_").split("/")
    return tuple(part for part in parts if part not in ("", ".", ".."))


class Folder(abc.ABC):
    name: str
    path: Path  # on disk, of the folder or of its archive

    @property
    @abc.abstractmethod
    def entries(self) -> dict[str, bool]:
        """Whether each name is a folder."""

    @property
    @abc.abstractmethod
    def parent(self) -> "Folder | None": ...

    @abc.abstractmethod
    def folder(self, name: str) -> "Folder": ...

    @abc.abstractmethod
    def file(self, name: str) -> File: ...

    def __contains__(self, name: str) -> bool:
        return name in self.entries

    def is_folder(self, name: str) -> bool:
        return self.entries.get(name, False)

    @functools.cached_property
    def tsv_names(self) -> list[str]:
        return [name for name in self.entries if name.endswith(".tsv")]

    def walk(self, prefix: str, depth: int = 8) -> Iterator[File]:
        """All the files below, named by their path after `prefix`."""
        for name, is_folder in sorted(self.entries.items()):
            if not is_folder:
                yield self.file(name)._replace(name=f"{prefix}/{name}")
            elif depth:  # links may loop
                yield from self.folder(name).walk(f"{prefix}/{name}", depth - 1)


class DiskFolder(Folder):
    def __init__(self, path: Path, parent: Folder | None = None) -> None:
        self.path, self.name, self._parent = path, path.name, parent
        self._entries: dict[str, bool] | None = None

    @property
    def entries(self) -> dict[str, bool]:
        if self._entries is None:
            self._entries = {entry.name: entry.is_dir() for entry in os.scandir(self.path)}
        return self._entries

    @property
    def parent(self) -> Folder | None:
        if self._parent is None and self.path.parent != self.path:
            self._parent = DiskFolder(self.path.parent)
        return self._parent

    def __contains__(self, name: str) -> bool:
        # Reading one file must not list the many beside it.
        return os.path.exists(self.path / name) if self._entries is None else name in self._entries

    def is_folder(self, name: str) -> bool:
        return os.path.isdir(self.path / name) if self._entries is None else super().is_folder(name)

    def folder(self, name: str) -> Folder:
        return DiskFolder(self.path / name, self)

    def file(self, name: str) -> File:
        path = self.path / name
        status = path.stat()
        # Copying can keep the time of the last write, but not that of the last change.
        return File(name, path, (), status.st_size, (status.st_mtime_ns, status.st_ctime_ns))


def _tree(archive: zipfile.ZipFile) -> _Tree:
    root: _Tree = {}
    for member in archive.infolist():
        if not member.is_dir() and (parts := safe_parts(member.filename)):
            folder = root
            for part in parts[:-1]:
                child = folder.setdefault(part, {})
                if not isinstance(child, dict):
                    raise InputError(f"{part} is both a file and a folder; pack the archive again")
                folder = child
            if folder.setdefault(parts[-1], member) is not member:
                raise InputError(f"{member.filename} occurs twice; pack the archive again")
    return root


class ArchiveFolder(Folder):
    def __init__(self, name: str, archive: File, tree: _Tree, parent: Folder | None) -> None:
        self.name, self._archive, self._tree, self._parent = name, archive, tree, parent
        self.path = archive.path
        self._entries = {each: isinstance(entry, dict) for each, entry in tree.items()}

    @classmethod
    def root(cls, name: str, archive: File) -> "ArchiveFolder":
        return cls(name, archive, _tree(open_archive(archive.path, archive.members)), None)

    @property
    def entries(self) -> dict[str, bool]:
        return self._entries

    @property
    def parent(self) -> Folder | None:
        return self._parent

    def _entry(self, name: str) -> "zipfile.ZipInfo | _Tree":
        if name not in self._tree:
            raise InputError(f"the archive has no {name!r} there, but {listing(self._tree)}")
        return self._tree[name]

    def folder(self, name: str) -> Folder:
        tree = self._entry(name)
        return ArchiveFolder(name, self._archive, tree if isinstance(tree, dict) else {}, self)

    def file(self, name: str) -> File:
        entry, (_, path, members, *_) = self._entry(name), self._archive
        if isinstance(entry, dict):
            return File(name, path, (*members, name), 0, ())
        return File(name, path, (*members, entry.filename), entry.file_size, (entry.CRC,))
