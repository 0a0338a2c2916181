"""Temporary files for what does not fit in memory. They have no name, so not even a kill leaves one behind."""

import bisect
import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_BLOCK = 2**15  # values that are compressed together
_folder: ContextVar[Path | None] = ContextVar("scratch folder", default=None)


@contextmanager
def scratch_beside(path: object) -> Iterator[None]:
    """Keep the block's temporary files on the disk of a local path. The system's own folder may be in memory."""
    folders = path.absolute().parents if isinstance(path, Path) else ()
    token = _folder.set(next((folder for folder in folders if folder.is_dir()), None))
    try:
        yield
    finally:
        _folder.reset(token)


class Shelf:
    """A list that keeps its items in a temporary file."""

    def __init__(self) -> None:
        try:
            self._file = tempfile.TemporaryFile(dir=_folder.get())  # noqa: SIM115 (it lives as long as the shelf)
        except PermissionError:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._starts, self._lock = [0], threading.Lock()
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return len(self._starts) - 1

    def append(self, thing: object) -> None:
        with self._lock:
            self._file.seek(self._starts[-1])
            pickle.dump(thing, self._file, pickle.HIGHEST_PROTOCOL)
            self._starts.append(self._file.tell())

    def __getitem__(self, number: int) -> Any:
        with self._lock:
            self._file.seek(self._starts[number])
            return pickle.load(self._file)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))


class LongArray:
    """A one-dimensional array on disk, which grows at its end and is read in slices."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype, self._blocks, self._starts = np.dtype(dtype), Shelf(), [0]

    def __len__(self) -> int:
        return self._starts[-1]

    def extend(self, values: NDArray[Any]) -> None:
        from numcodecs import blosc

        bits = np.ascontiguousarray(values, self.dtype).view(f"u{self.dtype.itemsize}")
        for start in range(0, bits.size, _BLOCK):
            block = bits[start : start + _BLOCK]
            self._blocks.append(blosc.compress(block, b"lz4", 3))
            self._starts.append(len(self) + block.size)

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        from numcodecs import blosc

        start, stop, _ = rows.indices(len(self))
        first, end = bisect.bisect_right(self._starts, start) - 1, bisect.bisect_left(self._starts, stop)
        content = bytearray().join(blosc.decompress(self._blocks[block]) for block in range(first, end))
        return np.frombuffer(content, self.dtype)[start - self._starts[first] : stop - self._starts[first]]
