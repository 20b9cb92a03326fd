"""MATLAB files as a tree: mappings for structures, sequences for cells, and arrays."""

import contextlib
import functools
import math
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...._core.arrays import Array
from ...._core.errors import InputError, require
from ...finding.archives import allowance, refuse_past

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset((1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18))
_CELL, _STRUCTURE, _OBJECT, _CHARACTERS, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 1 << 11
_PIECE = 1 << 16
Structure = Mapping[str, Any]
_NOTHING = np.empty(0)


def _check(holds: bool) -> None:
    if not holds:
        raise InputError("the file cannot be read as .mat, as it is damaged; copy it again")


class _Variable:
    """Reads forward only. What is skipped at the end, as most samples are, is never unpacked."""

    def __init__(self, file: IO[bytes], order: str, is_compressed: bool) -> None:
        self._file, self._order = file, order
        self._inflater = zlib.decompressobj() if is_compressed else None
        self._buffer, self._at = b"", 0
        self.size = 0  # as declared

    def _more(self) -> bytes:
        if self._inflater is None:
            piece = self._file.read(_PIECE)
            _check(bool(piece))
            return piece
        packed = self._inflater.unconsumed_tail or self._file.read(_PIECE)
        _check(not self._inflater.eof)
        piece = self._inflater.decompress(packed, _PIECE)
        _check(bool(packed or piece))
        return piece

    def _read(self, count: int) -> bytes:
        while self._at + count > len(self._buffer):
            done = min(self._at, len(self._buffer))
            self._buffer, self._at = self._buffer[done:] + self._more(), self._at - done
        self._at += count
        return self._buffer[self._at - count : self._at]

    def _words(self, content: bytes) -> tuple[int, ...]:
        return struct.unpack_from(f"{self._order}{len(content) // 4}I", content)

    def _element(self, *, keep: bool = False) -> tuple[int, bytes]:
        """Its size, and its content if that is wanted. A small one lies within its tag."""
        tag = self._read(8)
        kind, size = self._words(tag)
        _check((kind & 0xFFFF) in _PLAIN_TYPES)
        if kind >> 16:
            return kind >> 16, tag[4 : 4 + (kind >> 16)]
        _check(size <= (1024 if keep else self.size))
        content = self._read(size) if keep else b""
        self._at += size - len(content) + -size % 8
        return size, content

    def _skip(self, count: int) -> None:
        for _ in range(count):
            self._element()

    def _n_fields(self) -> int:
        width = sum(self._words(self._element(keep=True)[1])[:1])
        return self._element()[0] // max(width, 1)

    def open(self) -> bool:
        """Read a matrix's tag, and say whether anything follows it."""
        kind, size = self._words(self._read(8))
        _check(kind == _MATRIX)
        self.size = self.size or size
        return size > 0

    def check_matrix(self) -> None:
        flags = self._words(self._read(16))[2]
        kind, n_inner = flags & 0xFF, 1
        if kind == _OPAQUE:
            self._skip(3)
        else:
            count = math.prod(self._words(self._element(keep=True)[1]))
            self._skip(2 if kind == _OBJECT else 1)  # the names
            _check(kind == _SPARSE or count <= max(self.size, _PIECE))
            if kind in (_CELL, _STRUCTURE, _OBJECT):
                n_inner = count * (1 if kind == _CELL else self._n_fields())
            elif kind != _FUNCTION:
                n_inner, is_complex = 0, bool(flags & _COMPLEX) and kind != _CHARACTERS
                self._skip((3 if kind == _SPARSE else 1) + is_complex)
        for _ in range(n_inner):
            if self.open():
                self.check_matrix()


def _check_tags(file: IO[bytes], most_bytes: int) -> None:
    """SciPy trusts the tags of a MATLAB 5 to 7 file, and a damaged one can crash it."""
    file.seek(0)
    order, total = "<" if file.read(128)[126:] == b"IM" else ">", 0
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = file.tell() + size
        if kind != _COMPRESSED:
            file.seek(-8, 1)
        variable = _Variable(file, order, kind == _COMPRESSED)
        if variable.open():
            total += variable.size
            _check(kind == _COMPRESSED or size <= most_bytes)
            refuse_past(total, most_bytes)
            variable.check_matrix()
        file.seek(end)


class _Cell(Sequence[Any]):
    """Opens an item when it is asked for. Most of a toolbox's structure never is."""

    def __init__(self, length: int, item: Callable[[int], Any]) -> None:
        self._length, self._item = length, item

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        return self._item(range(self._length)[index])


class _Structure(Structure):
    def __init__(self, names: list[str], field: Callable[[str], Any]) -> None:
        self._names, self._field = names, field

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> Any:
        if name not in self._names:
            raise KeyError(name)
        return self._field(name)


def _from_scipy(value: Any) -> Any:
    if hasattr(value, "_fieldnames"):
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, dict):
        names = [name for name in value if not name.startswith("__")]
        return _Structure(names, lambda name: _from_scipy(value[name]))
    if not isinstance(value, list):
        array = np.asarray(value)
        if array.dtype != object:
            return array
        if not array.ndim:
            return _NOTHING  # a sparse matrix, or an object of some class
        value = list(array.ravel("F"))
    return _Cell(len(value), lambda index: _from_scipy(value[index]))


class _Dataset:
    """HDF5 holds MATLAB's axes in reverse, and need not store what it declares."""

    def __init__(self, dataset: Any, most_bytes: int) -> None:
        self._dataset, self.shape, self.dtype = dataset, dataset.shape[::-1], dataset.dtype
        refuse_past(math.prod(self.shape) * self.dtype.itemsize, most_bytes)

    def __getitem__(self, index: Any) -> Array:
        return np.asarray(self._dataset[() if index is Ellipsis else index[::-1]]).T


class _Version73:
    def __init__(self, h5py: Any, most_bytes: int) -> None:
        self._h5py, self._most_bytes = h5py, most_bytes

    def node(self, item: Any) -> Any:
        if isinstance(item, self._h5py.Group):
            return self._group(item)
        is_elsewhere = item.external or item.is_virtual
        if is_elsewhere or "MATLAB_empty" in item.attrs or "MATLAB_object_decode" in item.attrs:
            return _NOTHING
        data = _Dataset(item, self._most_bytes)
        if self._h5py.check_ref_dtype(item.dtype):
            references = data[...].ravel("F")
            return _Cell(len(references), lambda i: self.node(item.file[references[i]]))
        if item.attrs.get("MATLAB_class") == b"char":
            return np.array(["".join(map(chr, row)).strip() for row in np.atleast_2d(data[...])])
        return data

    def _group(self, group: Any) -> Any:
        links = {name: group.get(name, getlink=True) for name in group if name[0] != "#"}
        names = [name for name, link in links.items() if isinstance(link, self._h5py.HardLink)]
        if "MATLAB_sparse" in group.attrs:
            return _NOTHING
        field = functools.cache(lambda name: self.node(group[name]))
        # An array of structures keeps a cell without a class for each field.
        is_column = ("MATLAB_class" not in group[n].attrs and is_cell(field(n)) for n in names)
        if group.name == "/" or not names or not all(is_column):
            return _Structure(names, field)
        return _Cell(len(field(names[0])), lambda i: _Structure(names, lambda n: field(n)[i]))


def open_matlab(path: Path, stack: contextlib.ExitStack) -> Structure:
    import scipy.io

    most_bytes = allowance(path.stat().st_size)
    with path.open("rb") as file:
        if (version := scipy.io.matlab.matfile_version(file)[0]) < 2:
            if version:
                _check_tags(file, most_bytes)
            tree: Structure = _from_scipy(scipy.io.loadmat(file, simplify_cells=True))
            return tree
    h5py = require("h5py", extra="formats", purpose="reading MATLAB v7.3 files")
    tree = _Version73(h5py, most_bytes).node(stack.enter_context(h5py.File(path, "r")))
    return tree


def is_cell(node: Any) -> bool:
    return isinstance(node, Sequence)


def is_numeric(node: Any) -> bool:
    return hasattr(node, "dtype") and node.dtype.kind in "fiu"


def items(node: Any) -> Sequence[Any]:
    """A cell's items. SciPy gives a cell of one as that one."""
    if is_cell(node):
        return list(node)
    return [] if node is None or 0 in getattr(node, "shape", ()) else [node]


def numbers(node: Any) -> Array:
    return np.asarray(node[...], float).ravel("F") if is_numeric(node) else _NOTHING


def number(node: Any) -> float | None:
    is_one = is_numeric(node) and math.prod(node.shape) == 1
    return float(numbers(node)[0]) if is_one and np.isfinite(numbers(node)[0]) else None


def texts(node: Any) -> list[str]:
    """The strings of a cell or of a matrix of characters."""
    if is_cell(node):
        return [text(item) for item in node]
    is_text = hasattr(node, "dtype") and node.dtype.kind in "US"
    return [each.strip() for each in node[...].astype(str).ravel().tolist()] if is_text else []


def text(node: Any) -> str:
    return "" if is_cell(node) else next(iter(texts(node)), "")
