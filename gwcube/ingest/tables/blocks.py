"""Cutting a file or a sheet into its tables, which may be stacked or stand side by side."""

import itertools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from gwcube.errors import InputError
from gwcube.ingest.tables.certificate_layout import certificate_layout
from gwcube.ingest.tables.certificates import certificate_table
from gwcube.ingest.tables.header import HEAD_ROWS, HeaderFinder, filled_cells, is_data, states_facts
from gwcube.ingest.tables.headings import cut_at_new_units, has_headings, tell_of_headings, with_wells_of_headings
from gwcube.ingest.tables.rows import Row, Run, Stream, single_rows, split_head
from gwcube.ingest.tables.sections import sections
from gwcube.ingest.tables.table import Cell, Column, Table, check_size, text_of
from gwcube.ingest.tables.table_head import table_from_rows
from gwcube.ingest.tables.well_names import loose_key

_TWO_ROLES = 4  # the score of a header that cannot be a row of data


def _is_header(cells: Sequence[Cell], finder: HeaderFinder) -> bool:
    return not any(map(is_data, cells)) and not states_facts(cells) and finder.score(cells) >= _TWO_ROLES


def _end_of_leading_table(lead: Sequence[Row]) -> int:
    """Find the end of a table with unknown names above the first known header, or give 0 if there are only titles."""
    rows = [filled_cells(cells) for _, cells in lead]
    end = max((at for at, cells in enumerate(rows) if not cells), default=0)
    for names, cells in itertools.pairwise(rows[:end]):
        if len(names) > 2 and not any(map(is_data, names)) and len(cells) > 2 and any(map(is_data, cells)):
            return end
    return 0


def _only_continues(run: Run, header: Row) -> bool:
    """Tell whether a run has neither a blank row, nor one that begins like the header."""
    cells = run.columns[0][0]
    if run.numbers[0] <= header[0] or (header[1][0] != "" and header[1][0] in cells):
        return False
    blank = [codes == cells.index("") if "" in cells else False for cells, codes in run.columns]
    return not np.any(reduce(operator.and_, blank))


def _is_labeled_line(cells: Sequence[Cell]) -> bool:
    """Tell whether a row holds nothing but a line such as `Well: MW-1`."""
    return cells.count("") == len(cells) - 1 and ": " in str(cells[0])


def _by_block(stream: Stream, header: Row, finder: HeaderFinder) -> Iterator[tuple[int, Row | Run]]:
    """Yield each row with its block's number.

    A block begins with another header, which follows a blank row or has the same first cell as the last header.

    Blank rows, labeled lines, and the titles and units after those are held back until their block is known.
    """
    block, has_rows, held = 0, False, list[Row]()
    for item in stream:
        if isinstance(item, Run) and not held and _only_continues(item, header):
            has_rows = True
            yield block, item
            continue
        for row in item.rows() if isinstance(item, Run) else (item,):
            number, cells = row
            may_lead = cells.count("") == len(cells) or _is_labeled_line(cells)
            if number <= header[0] or (not held and not may_lead and (cells[0] == "" or cells[0] != header[1][0])):
                has_rows |= number > header[0]
                yield block, row
                continue
            filled = filled_cells(cells)
            if may_lead or (held and (len(filled) < 2 or finder.is_units(filled))):
                held.append(row)
                continue
            begins = filled != filled_cells(header[1]) and _is_header(filled, finder)
            if begins and has_rows:
                block += 1
            header, has_rows = row if begins else header, not begins
            yield from ((block, one) for one in (*held, row))
            held.clear()
    yield from ((block, one) for one in held)


def _stacked(head: list[Row], rest: Stream, finder: HeaderFinder) -> Iterator[Stream]:
    first = next((at for at, (_, cells) in enumerate(head[:100]) if _is_header(filled_cells(cells), finder)), None)
    if first is None:
        yield itertools.chain(head, rest)
        return
    if start := _end_of_leading_table(head[:first]):
        yield iter(head[:start])
    numbered = _by_block(itertools.chain(head[start:], rest), head[first], finder)
    for _, block in itertools.groupby(numbered, operator.itemgetter(0)):
        yield map(operator.itemgetter(1), block)


def _repeats_a_key(left: Sequence[Column], right: Sequence[Column], finder: HeaderFinder) -> bool:
    """Tell whether the columns right of a gap name their wells or dates anew."""

    def names(column: Column) -> set[str]:
        return {loose_key(text_of(cell)) for cell in column.cells} - {""}

    for role in ("well", "time"):
        keys = ([column for column in side if finder.names_role(column.name, role)] for side in (left, right))
        for ours, theirs in itertools.product(*keys):
            shared = role == "well" and 2 * len(names(ours) & names(theirs)) > len(names(ours))
            if ours.name == theirs.name or (shared and not np.array_equal(ours.labels(), theirs.labels())):
                return True
    return False


def _side_by_side(table: Table, finder: HeaderFinder) -> list[Table]:
    """Split a table into those that empty columns set apart. Mere spacers are dropped."""
    if table.rearranged:
        return [table]
    groups: list[list[Column]] = []
    for is_used, run in itertools.groupby(table.columns, lambda column: bool(column.name or column.filled.any())):
        if columns := list(run) if is_used else []:
            if groups and not _repeats_a_key(groups[-1], columns, finder):
                groups[-1] += columns
            else:
                groups.append(columns)
    if len(groups) == 1:
        return [table if table.later else replace(table, columns=groups[0])]  # a later stretch may use a spacer
    tables: list[Table] = []
    for columns in groups:
        used = np.logical_or.reduce([column.filled for column in columns])
        own = [column.take(used) for column in columns]
        broken = [] if tables else table.broken
        tables.append(replace(table, columns=own, rows=table.rows[used], remarks=[*table.remarks], broken=broken))
    return tables


def _needs_whole(table: Table, finder: HeaderFinder) -> bool:
    """Tell whether a long table must be cut up, which cannot be done stretch by stretch."""
    if not table.later:
        return False
    stretches = itertools.chain([table], table.later)
    return len(_side_by_side(table, finder)) > 1 or any(has_headings(stretch, finder) for stretch in stretches)


def tables_from_rows(name: str, rows: Stream, finder: HeaderFinder, separator: str = "") -> list[Table]:
    """Find the tables in a grid of cells, and give them all its name."""
    head, rows = split_head(rows, HEAD_ROWS)
    check_size(name, len(head), max((len(cells) for _, cells in head), default=0))
    if not any(filled_cells(cells) for _, cells in head):
        raise InputError(f"{name} is empty.")
    if finder.layout in (None, "certificate") and (layout := certificate_layout(head, finder)):
        return [certificate_table(name, itertools.chain(head, single_rows(rows)), layout, finder, separator)]
    blocks = (section for block in _stacked(head, rows, finder) for section in sections(block, finder))
    stacked = [table_from_rows(name, block, finder, separator) for block in blocks]
    stacked = [table.whole() if _needs_whole(table, finder) else table for table in stacked]
    tables = [with_wells_of_headings(part, finder) for table in stacked for part in _side_by_side(table, finder)]
    for table in tables:
        for stretch in itertools.chain([table], table.later):
            tell_of_headings(stretch, finder)
    return [part for table in tables for part in cut_at_new_units(table, finder)]
