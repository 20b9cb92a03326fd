"""The other files of a recording: those that hold its data, and the sidecars that describe it."""

import contextlib
import gzip
import re
import zlib
from collections.abc import Iterator
from typing import IO

from .. import fif_tags
from .folders import File, Folder, safe_parts
from .suffixes import BIDS_MARKER, RECORDERS, split_name

# By the suffix of the file that opens a recording: what follows the stem in its other files.
_ENDINGS = {
    ".vhdr": (".eeg", ".dat", ".vmrk"),
    ".ahdr": (".eeg", ".dat", ".amrk"),
    ".set": (".fdt", ".dat"),
    ".lay": (".dat",),
    ".dap": (".dat", ".rs3", ".cef", ".ceo"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".eeg": (".pnt", ".log", ".21e"),
    ".data": (".head",),
    ".mat": (".hea",),
    ".dat": (".hea",),
    ".easy": (".info",),
    ".easy.gz": (".info",),
}
_NAMED_IN_HEADER = re.compile(rb"^(?:Data|Marker)?File=(.+?)\s*$", re.MULTILINE | re.IGNORECASE)
_HEADER_BYTES = 1 << 14
_FIF_SPLIT = re.compile(r"(.*)-\d+(\.fif(?:\.gz)?)")
_BIDS_SPLIT = re.compile(r"(.*_split-)(\d+)(_.*)")
_FIF_NEXT_FILE = (2).to_bytes(4)  # the role of a reference
_BIDS_LEVEL = re.compile(r"i?eeg|meg|(sub|ses)-.*")


def _named_in_header(header: File) -> Iterator[str]:
    """A renamed header still points to the old names."""
    with header.open() as file:
        for name in _NAMED_IN_HEADER.findall(file.read(_HEADER_BYTES)):
            for encoding in ("utf-8", "latin-1"):
                yield from safe_parts(name.decode(encoding, "replace").replace("\0", ""))[-1:]


def _next_fif(file: IO[bytes] | gzip.GzipFile) -> str | None:
    """The name that a FIF file gives its continuation."""
    is_next = False
    for tag in fif_tags.tags(file):
        if tag.kind == fif_tags.REF_ROLE:
            is_next = file.read(len(_FIF_NEXT_FILE)) == _FIF_NEXT_FILE
        elif tag.kind == fif_tags.REF_FILE_NAME and is_next:
            return "".join(safe_parts(file.read(min(tag.size, 4096)).decode("latin-1"))[-1:])
    return None


def _fif_splits(name: str, folder: Folder) -> list[str]:
    """`run-2.fif` may continue `run.fif`, or be the second run. Only the files can tell."""
    chain = [name]
    with contextlib.suppress(OSError, EOFError, zlib.error):  # the reader will name the damage
        while True:
            with folder.file(chain[-1]).open() as file:
                following = _next_fif(gzip.GzipFile(fileobj=file) if name.endswith(".gz") else file)
            if not following or following in chain or following not in folder:
                break
            chain.append(following)
    return chain[1:]


def part_names(name: str, folder: Folder) -> list[str]:
    """The files beside `name` that its reader needs."""
    stem, suffix = split_name(name)
    if suffix.startswith(".fif"):
        may_be_split = f"{stem}-1{suffix}" in folder or _BIDS_SPLIT.fullmatch(name)
        return _fif_splits(name, folder) if may_be_split else []
    endings = _ENDINGS.get(suffix, ())
    names = [stem + spelled for ending in endings for spelled in (ending, ending.upper())]
    if suffix in (".vhdr", ".ahdr", ".lay"):
        with contextlib.suppress(OSError):
            named = {each: split_name(each)[1] for each in _named_in_header(folder.file(name))}
            # Persyst also lays out other makers' files, which are recordings of their own.
            names += [each for each, own in named.items() if own in endings or own not in RECORDERS]
    names = [each for each in dict.fromkeys(names) if each != name and each in folder]
    # Windows and macOS find one file under every spelling.
    names = [a for i, a in enumerate(names) if not any(folder.is_alias(a, b) for b in names[:i])]
    if suffix == ".set" and not names:
        # The data may be inside it, or in a file that kept its name when this one was renamed.
        with contextlib.suppress(OSError):
            loose = [each for each in folder.entries if each.endswith(".fdt")]
            names = [each for each in loose if f"{split_name(each)[0]}.set" not in folder]
    return names


def main_name(name: str, folder: Folder) -> str:
    """The file that opens the recording which `name` is part of; usually `name` itself."""
    candidates = [
        name[: -len(ending)] + spelled
        for main, endings in _ENDINGS.items()
        for ending in endings
        if name.lower().endswith(ending)
        for spelled in (main, main.upper())
    ]
    if match := _FIF_SPLIT.fullmatch(name):
        candidates.append(match[1] + match[2])
    if match := _BIDS_SPLIT.fullmatch(name):
        candidates.append(f"{match[1]}{1:0{len(match[2])}}{match[3]}")
    owners = (each for each in candidates if each in folder and name in part_names(each, folder))
    return next(owners, name)


def _bids_levels(folder: Folder) -> Iterator[Folder]:
    """From a recording's folder up to the top of its data set."""
    level: Folder | None = folder
    while level is not None:
        yield level
        is_top = BIDS_MARKER in level or not _BIDS_LEVEL.fullmatch(level.name)
        level = None if is_top else level.parent


def _inherited(kind: str, entities: set[str], folder: Folder) -> File | None:
    """The nearest table whose name has no entity that the recording's lacks."""
    for level in _bids_levels(folder):
        try:
            names = level.tsv_names
        except OSError:  # above the inputs, a folder may be closed to us
            continue
        fitting = [
            (len(own), name)
            for name in names
            for *own, ending in [name.split("_")]
            if ending == f"{kind}.tsv" and entities.issuperset(own)
        ]
        if fitting:
            return level.file(max(fitting)[1])
    return None


def sidecars(name: str, folder: Folder) -> tuple[File, ...]:
    stem = split_name(name)[0]
    *entities, last = stem.split("_")
    if entities and last in ("eeg", "ieeg", "meg"):
        found = (_inherited(kind, set(entities), folder) for kind in ("channels", "events"))
        return tuple(filter(None, found))
    # As `denoise` writes beside a table, and as people mark seizures outside BIDS.
    beside = f"{stem}_events.tsv"
    return (folder.file(beside),) if beside in folder else ()
