"""Rows within a table that apply to the rows below them: new units, new limits, or the next well."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gwcube.catalog.entries import fold
from gwcube.catalog.labels import split_unit
from gwcube.catalog.units import known_unit
from gwcube.geostats.data import Mask
from gwcube.ingest.tables.dates import looks_like_dates
from gwcube.ingest.tables.header import HeaderFinder, filled_cells
from gwcube.ingest.tables.table import Cell, Column, Table, text_of
from gwcube.notices import tell

_FRACTIONS = {
    "total": r"unfiltered|total (recoverable|metal|mercury|element)|metals\W+total|^total( ?[(\[].*)?$",
    "dissolved": r"dissolved(?! (oxygen|solids))|filtered",
}
_LABELED = re.compile(r"([^:=\d]{2,30})[:=]\s*(.+)")


def fraction_of_heading(text: str) -> str:
    """Give the fraction that a heading such as `Dissolved metals` states for the results under it, if any."""
    return next((name for name, pattern in _FRACTIONS.items() if re.search(pattern, text, re.IGNORECASE)), "")


def _row(table: Table, at: int) -> list[Cell]:
    return [column.cells[column.codes[at]] for column in table.columns]


def _part(table: Table, rows: Mask) -> Table:
    columns = [column.take(rows) for column in table.columns]
    return replace(table, columns=columns, rows=table.rows[rows], remarks=[*table.remarks], broken=[])


def _lone_rows(table: Table) -> Mask:
    """Mark the rows in which only the first cell is filled."""
    filled = sum(column.filled.astype(np.int16) for column in table.columns)
    return table.columns[0].filled & np.equal(filled, 1) & (len(table.columns) > 1)


def _well_of(text: str, finder: HeaderFinder) -> str:
    match = _LABELED.fullmatch(text)
    return match[2] if match and finder.names_role(match[1].strip(), "well") else ""


def _begins_with_a_well(table: Table, finder: HeaderFinder) -> bool:
    """Tell whether a table has no column of wells, but a well's heading above or right below its header."""
    if any(finder.names_role(column.name, "well") for column in table.columns):
        return False
    below = text_of(_row(table, 0)[0]) if table.rows.size else ""
    return bool(_well_of(table.title, finder) or _well_of(below, finder))


def with_wells_of_headings(table: Table, finder: HeaderFinder) -> Table:
    """Add a column of wells to a table that has none and comes in parts under headings such as `Well: MW-1`."""
    first = table.columns[0]
    if not _begins_with_a_well(table, finder):
        return table
    names = np.where(_lone_rows(table), first.each(lambda cell: _well_of(text_of(cell), finder), object), "")
    if not (is_heading := names != "").any():
        return table
    wells = Column("Well", [_well_of(table.title, finder), *names[is_heading]], np.cumsum(is_heading))
    whole = replace(table, columns=[wells, *table.columns], remarks=[*table.remarks, "wells from the headings"])
    return replace(_part(whole, ~is_heading & ~first.each(lambda cell: cell == first.name)), broken=table.broken)


def tell_of_headings(table: Table, finder: HeaderFinder) -> None:
    """Tell of each heading such as `Soil (mg/kg)`, which changes nothing though it is meant to."""
    for at in np.flatnonzero(_lone_rows(table)[:-1])[:200]:
        text = text_of(_row(table, at)[0])
        other_medium = any(word in fold(text) for word in finder.catalog.folded_words["not_groundwater"])
        if "/" in split_unit(text, finder.catalog)[1].name or (other_medium and " " in text):
            tell(
                f"{table.name}, row {table.rows[at]}: the heading '{text[:60]}' was not used, and the rows below it "
                "are read like those above. If they are of another kind, save them as a file of their own."
            )


def _rows_of_units_or_limits(table: Table, finder: HeaderFinder) -> list[int]:
    suspects = table.columns[0].each(finder.names_limits)
    for column in [column for column in table.columns if column.unit][:3]:
        suspects |= column.each(
            lambda cell: str(cell)[:1].isalpha() and known_unit(str(cell), finder.catalog) is not None
        )
    names = [column.name for column in table.columns]
    return [
        at
        for at in np.flatnonzero(suspects).tolist()
        if finder.is_units(_row(table, at)) or finder.is_limits(_row(table, at), names)
    ]


def has_headings(table: Table, finder: HeaderFinder) -> bool:
    """Tell whether any row gives the well, the units or the limits of the rows below it."""
    return _begins_with_a_well(table, finder) or bool(_rows_of_units_or_limits(table, finder))


def _under(table: Table, cells: Sequence[Cell], finder: HeaderFinder) -> list[Column]:
    """Give a table's columns the units or the limits of a new row of them."""
    if finder.is_units(cells):
        units = ("" if fold(text_of(cell)) in ("unit", "units") else text_of(cell) for cell in cells)
        return [replace(column, unit=unit) for column, unit in zip(table.columns, units, strict=True)]
    return [replace(column, limit=cell) for column, cell in zip(table.columns, cells, strict=True)]


def _without_undated(parts: list[Table], whole: Table, finder: HeaderFinder) -> list[Table]:
    """Set aside a dated table's parts that have no date at all. They hold no samples, but legal limits or the like."""
    named = {at for at, column in enumerate(whole.columns) if finder.names_role(column.name, "time")}
    dated = {at for at, column in enumerate(whole.columns) if looks_like_dates(column)}
    of_dates = (named & dated) or (named | dated)
    kept = [part for part in parts if any(part.columns[at].filled.any() for at in of_dates)] or parts
    undated = [
        (int(row), "no date", ", ".join(map(text_of, filled_cells(_row(part, at)))))
        for part in parts
        if part not in kept
        for at, row in enumerate(part.rows)
    ]
    return [replace(part, broken=[*whole.broken, *undated]) for part in kept[:1]] + kept[1:]


def cut_at_new_units(table: Table, finder: HeaderFinder) -> list[Table]:
    """Cut a table into parts that each have the same units and limits throughout."""
    changes = _rows_of_units_or_limits(table, finder)
    if not changes:
        return [table]
    parts, place = [], np.arange(table.rows.size)
    for start, end in zip([-1, *changes], [*changes, table.rows.size], strict=True):
        if start >= 0:
            what = "units" if finder.is_units(_row(table, start)) else "limits"
            remarks = [*table.remarks, f"new {what} from row {table.rows[start]}"]
            table = replace(table, columns=_under(table, _row(table, start), finder), remarks=remarks)
        if end > start + 1:
            parts.append(_part(table, (place > start) & (place < end)))
    return _without_undated(parts, table, finder)
