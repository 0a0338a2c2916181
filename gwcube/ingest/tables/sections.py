"""Cutting a table where its header comes again, under the lines of another well or the headings of another year."""

import itertools
import operator
from collections.abc import Collection, Iterator

from gwcube.ingest.tables.dates import is_time_heading
from gwcube.ingest.tables.header import HEAD_ROWS, HeaderFinder, filled_cells, is_data
from gwcube.ingest.tables.preamble import facts_in, first_key
from gwcube.ingest.tables.rows import Row, Run, Stream, split_head
from gwcube.ingest.tables.table import Cell, text_of
from gwcube.ingest.tables.table_head import grid_of


def _may_lead(row: Row, keys: Collection[str], has_dates: bool) -> bool:
    """Tell whether a row may stand above a header: it begins as a row above the first did, or has no results."""
    if has_dates and str(row[1][0] if row[1] else "")[:1].isdigit() and len(row[1]) > 1 and row[1][1] != "":
        return False
    cells = map(text_of, filled_cells(row[1]))
    return first_key(row) in keys or not any(is_data(cell) and not is_time_heading(cell) for cell in cells)


def _is_again(header: list[Cell], cells: list[Cell], has_tiers: bool) -> bool:
    """Tell whether a row repeats the header. Another well's may have other columns after the first."""
    return cells == header or (
        not has_tiers and len(cells) > 1 and cells[0] == header[0] and not any(map(is_data, cells))
    )


def _numbered(
    stream: Stream, header: Row, keys: Collection[str], has_tiers: bool, only_at_changes: bool
) -> Iterator[tuple[int, Row | Run]]:
    """Yield each row with its section's number. Rows that may lead a section are held back until that is known.

    With `only_at_changes`, a header that repeats the one before begins no section.
    """
    section, held, names = 0, list[Row](), filled_cells(header[1])
    for item in stream:
        if isinstance(item, Run) and not held and not any(names[0] in cells for cells, _ in item.columns):
            yield section, item
            continue
        for row in item.rows() if isinstance(item, Run) else (item,):
            if row[0] > header[0] and names[0] in row[1] and _is_again(names, filled_cells(row[1]), has_tiers):
                is_new = not only_at_changes or filled_cells(row[1]) != names
                section += is_new and (has_tiers or any(filled_cells(cells) for _, cells in held))
                names = filled_cells(row[1]) if only_at_changes else names
            elif row[0] > header[0] and len(held) < HEAD_ROWS and _may_lead(row, keys, not has_tiers):
                held.append(row)
                continue
            yield from ((section, one) for one in (*held, row))
            held.clear()
    yield from ((section, one) for one in held)


def sections(rows: Stream, finder: HeaderFinder) -> Iterator[Stream]:
    """Yield the sections of a table whose meaning rests on the rows above its header. Any other table stays whole."""
    head, rest = split_head(rows, HEAD_ROWS)
    grid, rows = grid_of(head, finder), itertools.chain(head, rest)
    above, has_tiers = grid.head[: grid.at], len(grid.span()) > 1 or grid.has_months_across()
    has_wells = any(finder.names_role(cell, "well") for cell in grid.texts(grid.at))
    # A lone heading such as `Well: MW-1` needs no cut while the header stays the same: see `with_wells_of_headings`.
    facts = [fact for fact in facts_in(above, "") if fact.values]
    is_lone_heading = len(facts) == 1 and facts[0].row == above[-1][0] and len(filled_cells(above[-1][1])) == 1
    only_at_changes = not has_tiers and is_lone_heading and finder.names_role(facts[0].key, "well")
    if not has_tiers and (has_wells or not facts):
        yield rows
        return
    numbered = _numbered(rows, grid.head[grid.at], set(map(first_key, above)), has_tiers, only_at_changes)
    for _, section in itertools.groupby(numbered, operator.itemgetter(0)):
        yield map(operator.itemgetter(1), section)
