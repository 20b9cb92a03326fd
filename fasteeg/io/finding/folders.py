"""Folders on disk and folders in archives, seen in one way."""

import contextlib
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


class Folder:
    """On disk at `path` or, with a `tree`, in the archive that `path` and `members` lead to."""

    def __init__(
        self, name: str, path: Path, members: tuple[str, ...] = (), tree: _Tree | None = None
    ) -> None:
        self.name, self.path, self._members, self._tree = name, path, members, tree
        self.is_on_disk = tree is None

    @classmethod
    def of_archive(cls, name: str, archive: File) -> "Folder":
        place = archive.path, archive.members
        return cls(name, *place, _tree(open_archive(*place)))

    @functools.cached_property
    def entries(self) -> dict[str, bool]:
        """Whether each name is a folder."""
        if self._tree is None:
            return {entry.name: entry.is_dir() for entry in os.scandir(self.path)}
        return {name: isinstance(entry, dict) for name, entry in self._tree.items()}

    @functools.cached_property
    def parent(self) -> "Folder | None":
        above = self.path.parent
        return Folder(above.name, above) if self.is_on_disk and above != self.path else None

    @functools.cached_property
    def tsv_names(self) -> list[str]:
        return [name for name in self.entries if name.endswith(".tsv")]

    @functools.cached_property
    def _real_path(self) -> Path:
        return self.path.resolve()

    def resolved(self, name: str) -> Path:
        path = self._real_path / name
        return path.resolve() if path.is_symlink() else path

    def _is_listed(self) -> bool:
        """Reading one file must not list the many beside it."""
        return not self.is_on_disk or "entries" in vars(self)

    def __contains__(self, name: str) -> bool:
        return name in self.entries if self._is_listed() else os.path.exists(self.path / name)

    def is_alias(self, name: str, other: str) -> bool:
        """Whether two names that differ only in letter case lead to one file."""
        with contextlib.suppress(OSError):
            if self.is_on_disk and name.casefold() == other.casefold():
                return (self.path / name).samefile(self.path / other)
        return False

    def is_folder(self, name: str) -> bool:
        return (
            bool(self.entries.get(name)) if self._is_listed() else os.path.isdir(self.path / name)
        )

    def folder(self, name: str) -> "Folder":
        if self._tree is None:
            child = Folder(name, self.path / name)
        elif isinstance(tree := self._tree.get(name), dict):
            child = Folder(name, self.path, self._members, tree)
        else:
            raise InputError(f"the archive has no folder {name!r}, but {listing(self._tree)}")
        child.parent = self
        return child

    def file(self, name: str) -> File:
        if self._tree is None:
            status = (path := self.path / name).stat()
            # Copying can keep the time of the last write, but not that of the last change.
            return File(name, path, (), status.st_size, (status.st_mtime_ns, status.st_ctime_ns))
        if (entry := self._tree.get(name)) is None:
            raise InputError(f"the archive has no file {name!r}, but {listing(self._tree)}")
        if isinstance(entry, dict):
            return File(name, self.path, (*self._members, name), 0, ())
        return File(
            name, self.path, (*self._members, entry.filename), entry.file_size, (entry.CRC,)
        )

    def walk(self, prefix: str, depth: int = 8) -> Iterator[File]:
        """All the files below, named by their path after `prefix`."""
        for name, is_folder in sorted(self.entries.items()):
            if not is_folder:
                yield self.file(name)._replace(name=f"{prefix}/{name}")
            elif depth:  # links may loop
                yield from self.folder(name).walk(f"{prefix}/{name}", depth - 1)
