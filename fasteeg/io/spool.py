"""Rows of numbers that move from memory to a temporary file when they grow."""

import tempfile
import threading

import numpy as np

from .._core.arrays import Array

_IN_MEMORY_BYTES = 4 << 20


class Spool:
    def __init__(self, n_columns: int) -> None:
        self.n_rows, self.n_columns = 0, n_columns
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()

    def append(self, rows: Array) -> None:
        self._file.write(np.ascontiguousarray(rows, np.float64).tobytes())
        self.n_rows += len(rows)

    def rows(self, start: int, stop: int) -> Array:
        """Call this only after the last `append`."""
        rows = np.empty((min(stop, self.n_rows) - start, self.n_columns))
        with self._lock:
            self._file.seek(start * self.n_columns * rows.itemsize)
            self._file.readinto(rows.data)
        return rows

    def close(self) -> None:
        self._file.close()
