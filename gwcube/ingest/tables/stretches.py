"""Gathering the rows below a header. A long table comes in stretches, of which only one is in memory at a time."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from gwcube.errors import InputError, counted
from gwcube.geostats.data import Mask
from gwcube.ingest.tables.rows import Row, Run, Stream, single_rows
from gwcube.ingest.tables.table import Table, check_size, clean, gather_columns, text_of
from gwcube.notices import ToCheck, summing, tell_tally
from gwcube.storage.scratch import Shelf

STRETCH_ROWS, _STRETCH_CELLS = 1_200_000, 40_000_000
_CELLS_AT_ONCE = 500_000  # of single rows


def stretch_rows(width: int) -> int:
    """How many rows of a table are in memory at a time."""
    return min(STRETCH_ROWS, _STRETCH_CELLS // max(width, 1))


def with_later(stretches: Iterable[Table]) -> Table:
    """The first of some stretches, with the others put aside."""
    first = next(stretches := iter(stretches))
    if second := next(stretches, None):
        first.later = shelf = Shelf()
        for stretch in itertools.chain([second], stretches):
            shelf.append(stretch)
    return first


def with_rows(header: Table, rows: Stream, padded: bool) -> Table:
    """A table without rows, filled. `padded` is whether the header ends in a blank cell."""
    with summing():
        return with_later(_stretches(header, rows, padded))


def _stretches(header: Table, rows: Stream, padded: bool) -> Iterator[Table]:
    width, total, endings = len(header.columns), 0, Counter[str]()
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
        _drop_unfit_rows(table, np.isin(table.rows, short), padded, endings)
        _check_later_headers(table)
        yield table


def _groups(rows: Stream, width: int, size: int) -> Iterator[Run | list[Row]]:
    """The runs of the header's width, and the other rows in lists of some size."""
    for is_run, items in itertools.groupby(rows, lambda item: isinstance(item, Run) and len(item.columns) == width):
        if is_run:
            yield from (item for item in items if isinstance(item, Run))
            continue
        others = single_rows(items)
        while group := list(itertools.islice(others, size)):
            yield group


def _fitted(rows: Run | list[Row], table: Table, short: list[int]) -> Run:
    """Rows of the header's width. Longer ones are set aside, and shorter ones are padded and noted."""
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
    return Run.of(fitting, width)


def _check_later_headers(table: Table) -> None:
    """A second block with other columns or units would be read under the first one's names."""
    names = {column.name.casefold() for column in table.columns if re.search(r"[^\W\d]", column.name)}
    named = np.zeros(table.rows.size, np.int16)
    for column in table.columns:
        if not names.isdisjoint([cell.casefold() for cell in column.cells if isinstance(cell, str)]):
            named += column.each(lambda cell: isinstance(cell, str) and cell.casefold() in names)
    for row in np.flatnonzero(named > 1):
        if any(text_of(column.cells[column.codes[row]]) != column.name for column in table.columns):
            raise InputError(
                f"{table.name}, row {table.rows[row]}: a second header begins, with other columns than the first. "
                "Put a blank row before it, or save each block as a file of its own."
            )


def _tell_of_short_rows(file: str, count: int, first: int) -> None:
    def wording(tally: Counter[str]) -> str:
        return ToCheck(
            f"{file}: {counted(tally['rows'], 'row')} with fewer cells than the header (first: row {first}). "
            "The missing cells were taken to be the last ones."
        )

    tell_tally((file, "short rows"), {"rows": count}, wording)


def _drop_unfit_rows(table: Table, short: Mask, padded: bool, endings: Counter[str]) -> None:
    """Drop blank rows. A short row is broken if the file so far has mostly written out its blank `endings`."""
    keep = np.logical_or.reduce([column.filled for column in table.columns])
    short &= keep
    endings.update(written=int(np.sum(keep & ~short & ~table.columns[-1].filled)), left_off=int(short.sum()))
    if short.any() and not padded and endings["written"] > endings["left_off"]:
        reason = f"the row has fewer cells than the header's {len(table.columns)}"
        for index in np.flatnonzero(short):
            text = table.separator.join(text_of(column.cells[column.codes[index]]) for column in table.columns)
            table.broken.append((int(table.rows[index]), reason, text))
        keep &= ~short
    elif short.any() and not padded:
        _tell_of_short_rows(table.name, int(short.sum()), int(table.rows[short][0]))
    if not keep.all():
        table.columns = [column.take(keep) for column in table.columns]
    table.rows = table.rows[keep]
