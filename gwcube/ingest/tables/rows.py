"""The rows of a file on their way into a table: one by one, or many regular ones at once."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwcube.ingest.tables.table import Distinct
from gwcube.kernels.arrays import Integers

Row = tuple[int, list[Any]]  # its number in the file, and its raw cells


class Merged(str):
    """A blank cell of a workbook that is merged with the cell to its left."""


class Run(NamedTuple):
    """Consecutive rows of one width, stored by column."""

    numbers: Integers
    columns: list[Distinct]

    @classmethod
    def from_rows(cls, rows: Sequence[Row], width: int) -> "Run":
        flat = np.fromiter(itertools.chain.from_iterable(cells for _, cells in rows), object, len(rows) * width)
        columns = [(cells.tolist(), codes) for codes, cells in map(pd.factorize, flat.reshape(-1, width).T)]
        return cls(np.array([number for number, _ in rows], np.int64), columns)

    def rows(self) -> Iterator[Row]:
        columns = (np.array(cells, object)[codes] for cells, codes in self.columns)
        return zip(self.numbers.tolist(), map(list, zip(*columns, strict=True)), strict=True)


Stream = Iterator[Row | Run]


def single_rows(stream: Iterable[Row | Run]) -> Iterator[Row]:
    for item in stream:
        yield from item.rows() if isinstance(item, Run) else (item,)


def split_head(stream: Stream, count: int) -> tuple[list[Row], Stream]:
    head: list[Row] = []
    while len(head) < count and (item := next(stream, None)):
        head += single_rows([item])
    return head[:count], itertools.chain(head[count:], stream)
