"""Gathering the rows below a header. A long table comes in stretches, of which only one is in memory at a time."""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from gwcube.errors import InputError, counted
from gwcube.geostats.data import Mask
from gwcube.ingest.tables.rows import Row, Run, Stream, single_rows
from gwcube.ingest.tables.table import Table, check_size, clean, gather_columns, text_of
from gwcube.notices import warn
from gwcube.storage.scratch import Shelf

STRETCH_ROWS, _STRETCH_CELLS = 1_200_000, 40_000_000
_CELLS_AT_ONCE = 500_000  # of single rows


def stretch_rows(width: int) -> int:
    """Give how many rows of a table are in memory at a time."""
    return min(STRETCH_ROWS, _STRETCH_CELLS // max(width, 1))


def with_later(stretches: Iterable[Table]) -> Table:
    """Give the first of some stretches, with the others put on disk as its `later`."""
    first = next(stretches := iter(stretches))
    if second := next(stretches, None):
        first.later = shelf = Shelf()
        for stretch in itertools.chain([second], stretches):
            shelf.append(stretch)
    return first


def with_rows(header: Table, rows: Stream, padded: bool) -> Table:
    """Fill a table that has only its header. `padded` is whether the header ends in a blank cell."""
    endings = _Endings()
    table = with_later(_stretches(header, rows, endings))
    left_off = sum(int(short.sum()) for short in endings.short)
    if padded or not left_off:
        return table
    if endings.written > left_off:
        later, table.later = table.later, ()
        return with_later(map(_without_short_rows, itertools.chain([table], later), endings.short))
    warn(
        f"{table.name}: {counted(left_off, 'row')} with fewer cells than the header (first: "
        f"row {endings.first_short}). The missing cells were taken to be the last ones."
    )
    return table


@dataclass
class _Endings:
    """How a table's rows end if their last cell is blank. Where most write it out, a short row is broken."""

    written: int = 0
    short: list[Mask] = field(default_factory=list)  # of each stretch
    first_short: int = 0

    def add(self, stretch: Table, short: Mask) -> None:
        self.written += int(np.sum(~short & ~stretch.columns[-1].filled))
        self.short.append(short)
        if short.any() and not self.first_short:
            self.first_short = int(stretch.rows[short][0])


def _stretches(header: Table, rows: Stream, endings: _Endings) -> Iterator[Table]:
    width, total = len(header.columns), 0
    groups = _groups(rows, width, min(max(1, _CELLS_AT_ONCE // width), stretch_rows(width)))
    for group in itertools.chain([next(groups, [])], groups):
        table = replace(header, remarks=[*header.remarks], broken=[])
        short: list[int] = []
        runs = [_fitted(group, table, short)]
        while sum(run.numbers.size for run in runs) < stretch_rows(width) and (more := next(groups, None)):
            runs.append(_fitted(more, table, short))
        table.rows = np.concatenate([run.numbers for run in runs])
        check_size(table.name, total := total + table.rows.size, width)
        filled = gather_columns([column.name for column in header.columns], (run.columns for run in runs))
        del runs
        table.columns = [
            replace(column, unit=named.unit, limit=named.limit)
            for column, named in zip(filled, header.columns, strict=True)
        ]
        _keep_rows(table, np.logical_or.reduce([column.filled for column in table.columns]))
        endings.add(table, np.isin(table.rows, short))
        _check_later_headers(table)
        yield table


def _groups(rows: Stream, width: int, size: int) -> Iterator[Run | list[Row]]:
    """Yield the runs of the header's width, and the other rows in lists of some size."""
    for is_run, items in itertools.groupby(rows, lambda item: isinstance(item, Run) and len(item.columns) == width):
        if is_run:
            yield from (item for item in items if isinstance(item, Run))
            continue
        others = single_rows(items)
        while group := list(itertools.islice(others, size)):
            yield group


def _fitted(rows: Run | list[Row], table: Table, short: list[int]) -> Run:
    """Fit rows to the header's width. Longer ones are set aside, and shorter ones are padded and noted."""
    if isinstance(rows, Run):
        return rows
    width, fitting = len(table.columns), []
    for number, cells in rows:
        if len(cells) == width:
            fitting.append((number, cells))
        elif any(clean(cell) != "" for cell in cells[width:]):
            reason = f"the row has more cells than the header's {width}"
            table.broken.append((number, reason, table.separator.join(map(str, cells))))
        else:
            short += [number] * (len(cells) < width)
            fitting.append((number, cells[:width] + [""] * (width - len(cells))))
    return Run.from_rows(fitting, width)


def _check_later_headers(table: Table) -> None:
    """Refuse a second header with other columns or units, whose rows would be read under the first one's names."""
    names = {column.name.casefold() for column in table.columns if re.search(r"[^\W\d]", column.name)}
    named = np.zeros(table.rows.size, np.int16)
    for column in table.columns:
        if not names.isdisjoint([cell.casefold() for cell in column.cells if isinstance(cell, str)]):
            named += column.each(lambda cell: isinstance(cell, str) and cell.casefold() in names)
    for row in np.flatnonzero(named > 1):
        cells = [text_of(column.cells[column.codes[row]]) for column in table.columns]
        has_a_word = any(len(cell) > 1 and cell.casefold() in names for cell in cells)  # Y is also a yes
        if has_a_word and cells != [column.name for column in table.columns]:
            raise InputError(
                f"{table.name}, row {table.rows[row]}: a second header begins, with other columns than the first. "
                "Put a blank row before it, or save each block as a file of its own."
            )


def _keep_rows(table: Table, keep: Mask) -> None:
    if not keep.all():
        table.columns, table.rows = [column.take(keep) for column in table.columns], table.rows[keep]


def _without_short_rows(table: Table, short: Mask) -> Table:
    reason = f"the row has fewer cells than the header's {len(table.columns)}"
    for index in np.flatnonzero(short):
        text = table.separator.join(text_of(column.cells[column.codes[index]]) for column in table.columns)
        table.broken.append((int(table.rows[index]), reason, text))
    _keep_rows(table, ~short)
    return table
