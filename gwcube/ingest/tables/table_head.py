"""Making a table of a grid's rows: past the titles, with its header of one row or several, and its units and limits."""

import itertools
from collections.abc import Sequence

import numpy as np

from gwcube.catalog.entries import fold
from gwcube.errors import InputError, counted, listing
from gwcube.ingest.tables.column_groups import stack_groups
from gwcube.ingest.tables.header import HEAD_ROWS, HeaderFinder, filled_cells
from gwcube.ingest.tables.preamble import facts_in
from gwcube.ingest.tables.rows import Row, Stream, split_head
from gwcube.ingest.tables.stretches import with_rows
from gwcube.ingest.tables.table import Cell, Column, Table, clean, text_of
from gwcube.ingest.tables.tier_names import ColumnHeading, UnclearHeaderError, read_tiers
from gwcube.ingest.tables.tiers import Grid
from gwcube.notices import tell


def grid_of(head: Sequence[Row], finder: HeaderFinder) -> Grid:
    """Drop the blank ones among a table's first rows, and find its header."""
    filled = [row for row in head if any(clean(cell) != "" for cell in row[1])]
    return Grid(filled, finder.find(filled)[0], finder)


def _headings(grid: Grid, span: range) -> list[ColumnHeading]:
    if len(span) == 1 and not grid.has_months_across():
        return [ColumnHeading(name) for name in grid.texts(grid.at)[: len(grid.head[grid.at][1])]]
    titles = " ".join(text_of(cell) for _, cells in grid.head[: span.start] for cell in filled_cells(cells))
    return read_tiers(grid.tiers(span), grid.holds_numbers(span[-1]), titles, grid.finder)


def _table(name: str, grid: Grid, span: range, rest: Stream, separator: str) -> Table:
    finder, header, headings = grid.finder, grid.head[grid.at], _headings(grid, span)
    near = [*grid.head[max(span.start - 2, 0) : span.start], *grid.head[span.stop : span.stop + 2]]
    limit_rows = [row for row in near if finder.is_limits(row[1], header[1])]
    above, below = (
        [row for row in rows if row not in limit_rows] for rows in (grid.head[: span.start], grid.head[span.stop :])
    )
    columns = [Column(heading.name, [], np.empty(0, np.int32)) for heading in headings]
    table = Table(name, columns, np.empty(0, np.int64), separator)
    if len(span) > 1:
        names = listing(repr(name) for name in dict.fromkeys(column.name for column in columns) if name)
        tell(f"{name}: a header of several rows was read as the columns {names}.")
        table.remarks.append(f"a header of several rows, {grid.head[span.start][0]} to {grid.head[span[-1]][0]}")
    units: list[Cell] = []
    for rows, index in ((below, 0), (above, -1)):
        if not units and rows and finder.is_units(cells := [clean(cell) for cell in rows[index][1]]):
            units = cells
            table.remarks.append(f"units from row {rows.pop(index)[0]}")
    if above:
        table.title, table.preamble = " ".join(map(text_of, filled_cells(above[-1][1]))), facts_in(above, separator)
        table.remarks.append(f"{counted(len(above), 'title row')} above the header in row {header[0]}")
    for column, unit in zip(table.columns, units, strict=False):
        column.unit = text_of(unit) if fold(text_of(unit)) not in ("unit", "units") else ""
    table.remarks += [f"the limits in row {number} are not used" for number, _ in limit_rows[1:]]
    for number, limits in limit_rows[:1]:
        table.remarks.append(f"limits from row {number}")
        for column, limit in zip(table.columns, limits, strict=False):
            column.limit = clean(limit)
    padded = header[1][-1] == "" and not headings[-1].name + "".join(headings[-1].key)
    return stack_groups(with_rows(table, itertools.chain(below, rest), padded), headings, finder)


def table_from_rows(name: str, rows: Stream, finder: HeaderFinder, separator: str = "") -> Table:
    """Find the header, and gather the rows below it."""
    head, rows = split_head(rows, HEAD_ROWS)
    grid = grid_of(head, finder)
    span = grid.span()
    try:
        return _table(name, grid, span, rows, separator)
    except UnclearHeaderError as error:
        first, last = grid.head[span.start][0], grid.head[span[-1]][0]
        what = f"rows {first} to {last}: the header of several rows" if last > first else f"row {first}: the header"
        raise InputError(
            f"{name}, {what} cannot be read, since {error}. Above each column of results, write its whole date, "
            "such as 'Jan 2020', or its well; or save the table with a header of one row and a row for each sample."
        ) from None
