"""Rows that stand for a long table, so that its columns are given their meaning once, and by all its stretches."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gwcube.ingest.tables.numbers import JUDGED_CELLS, survey_marks
from gwcube.ingest.tables.table import Column, Marks, Settled, Table
from gwcube.kernels.arrays import Integers

ROWS, _CELLS = 5000, 200_000  # that are drawn from each stretch
_FEWEST_DISTINCT = 3
_CELLS_FOR_FIRST = 20_000_000  # that the columns' first filled rows may add in all


def stretches_of(first: Table, settled: Settled) -> Iterator[Table]:
    """Yield each stretch of a long table as a table of its own."""
    for stretch in itertools.chain([first], first.later):
        yield replace(stretch, name=first.name, remarks=[*stretch.remarks], later=(), settled=settled)


def _rows_of_distinct_cells(column: Column, most: int) -> Integers:
    """Give a row for each distinct cell of a column, or for about `most` that are evenly spread among them."""
    row_of = np.full(len(column.cells), -1)
    row_of[column.codes] = np.arange(column.codes.size)
    return row_of[:: 1 + row_of.size // most]


def _drawn(stretch: Table, share: float, first_filled: list[Integers]) -> Table:
    """Draw a stretch's first rows and some at random, which show what is usual, and rows with its rare cells."""
    size, width = stretch.rows.size, len(stretch.columns)
    budget = min(ROWS, _CELLS // width)
    count = min(round(share * budget), size)
    usual = [np.arange(count // 2), np.random.default_rng(0).choice(size, count, replace=False)]
    rare = [_rows_of_distinct_cells(column, max(budget // width, _FEWEST_DISTINCT)) for column in stretch.columns]
    rows = np.unique(np.concatenate([*usual, *first_filled, *rare]))
    rows = rows[rows >= 0]
    return replace(stretch, columns=[column.take(rows) for column in stretch.columns], rows=stretch.rows[rows])


def excerpt_of(first: Table) -> Table:
    """Draw an excerpt in one pass over all stretches, which also settles the decimal marks."""
    settled, parts, width = Settled(), [], len(first.columns)
    wanted = np.full(width, min(JUDGED_CELLS, _CELLS_FOR_FIRST // width**2))  # so a sparse column shows its usual cells
    for stretch in stretches_of(first, settled):
        if stretch.rows.size:
            settled.last_row = stretch.rows[-1]
            for column in stretch.columns:
                above = settled.marks.get(column.name, Marks())
                settled.marks[column.name] = above.joined(survey_marks(stretch, column))
            filled = [
                np.flatnonzero(column.filled)[:count] for column, count in zip(stretch.columns, wanted, strict=True)
            ]
            wanted -= [rows.size for rows in filled]
            parts.append(_drawn(stretch, min(stretch.rows.size / first.rows.size, 1), filled))
    return replace(parts[0], later=parts[1:]).whole()
