"""A table of any length, which is worked through in batches. A short one is a single batch, and stays in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.ingest.tables.table import Labels, combinations, stack
from gwcube.kernels.arrays import Integers
from gwcube.notices import summing
from gwcube.storage.scratch import LongArray

BATCH = 1_500_000  # rows; the work on them takes about half a gigabyte

Key = Callable[[pd.DataFrame], Integers]


def by_day(frame: pd.DataFrame) -> Integers:
    """Give each row's day as its key, since whatever compares one result with another stays within a day."""
    return frame["time"].to_numpy("datetime64[s]").view(np.int64) // 86_400


class _SpooledRows(NamedTuple):
    """Rows that were added together, and lie on disk by rising key."""

    keys: Integers  # each once
    starts: Integers  # the first row of each, and the end of the last

    def rows_between(self, first_key: int, last_key: int) -> slice:
        return slice(
            self.starts[self.keys.searchsorted(first_key)], self.starts[self.keys.searchsorted(last_key, "right")]
        )


class Spool:
    """A store of frames with the same columns. Rows with one key come back in one batch, in the order of adding."""

    def __init__(self, frames: Iterable[pd.DataFrame] = (), key: Key = by_day) -> None:
        self._key, self._size = key, 0
        self._held: list[pd.DataFrame] = []
        self._columns: dict[str, LongArray] = {}
        self._labels: dict[str, Labels] = {}
        self._pieces: list[_SpooledRows] = []
        for frame in frames:
            self.add(frame)

    def __len__(self) -> int:
        return self._size

    @property
    def is_on_disk(self) -> bool:
        return bool(self._pieces)

    def add(self, frame: pd.DataFrame) -> None:
        self._held.append(frame)
        self._size += len(frame)
        while self._size > BATCH and self._held:
            self._put_aside(self._held.pop(0))

    def _put_aside(self, frame: pd.DataFrame) -> None:
        keys = self._key(frame)
        order = np.argsort(keys, kind="stable")
        for name, column in frame.items():
            if isinstance(column.dtype, pd.CategoricalDtype):
                values = self._labels.setdefault(name, Labels()).codes(column.array)
            else:
                values = column.to_numpy()
            if name not in self._columns:
                self._columns[name] = LongArray(values.dtype)
            self._columns[name].extend(values[order])
        distinct, starts = np.unique(keys[order], return_index=True)
        first = self._pieces[-1].starts[-1] if self._pieces else 0
        self._pieces.append(_SpooledRows(distinct, first + np.append(starts, keys.size)))

    def _key_ranges(self) -> Iterator[tuple[int, int]]:
        """Yield the first and last key of each batch."""
        sizes = pd.concat(pd.Series(np.diff(piece.starts), piece.keys) for piece in self._pieces).groupby(level=0).sum()
        start, ends = 0, sizes.cumsum().to_numpy()
        while start < len(sizes):
            end = max(start + 1, int(np.searchsorted(ends, ends[start] - sizes.iloc[start] + BATCH, "right")))
            yield sizes.index[start], sizes.index[end - 1]
            start = end

    def _read(self, name: str, parts: list[slice]) -> NDArray[Any] | pd.Categorical:
        values = np.concatenate([self._columns[name][part] for part in parts])
        return self._labels[name].categorical(values) if name in self._labels else values

    def batches(self, columns: Sequence[str] = ()) -> Iterator[pd.DataFrame]:
        """Yield the rows in batches, with all columns or with some."""
        if not self.is_on_disk:
            self._held = [stack(self._held)] if self._held else []
            yield from (frame[list(columns)] if columns else frame for frame in self._held)
            return
        for first, last in self._key_ranges():
            parts = [piece.rows_between(first, last) for piece in self._pieces]
            parts = [part for part in parts if part.stop > part.start]
            yield pd.DataFrame({name: self._read(name, parts) for name in columns or self._columns}, copy=False)

    def whole(self) -> pd.DataFrame:
        return stack(list(self.batches()))

    def map(self, function: Callable[[pd.DataFrame], pd.DataFrame]) -> "Spool":
        """Make a spool of what a function gives for each batch."""
        with summing() if self.is_on_disk else nullcontext():
            return Spool(map(function, self.batches()), self._key)

    def census(self, columns: list[str], **marks: Callable[["pd.Series[float]"], Any]) -> pd.DataFrame:
        """Count the `rows` of each combination of some columns of text, and the values that each mark picks."""
        parts = []
        for batch in self.batches([*columns, "value"] if marks else columns):
            codes, found = combinations(batch, columns)
            marked = {"rows": codes} | {name: codes[np.asarray(mark(batch["value"]))] for name, mark in marks.items()}
            counts = {name: np.bincount(own, minlength=len(found)) for name, own in marked.items()}
            parts.append(pd.DataFrame(found, columns=columns, dtype=object).assign(**counts))
        return parts[0] if len(parts) == 1 else pd.concat(parts).groupby(columns, sort=False, as_index=False).sum()
