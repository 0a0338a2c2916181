"""A first pass over a long table, for what no single stretch can tell."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.unusual import add_marks_by_content
from gwcube.ingest.roles.well_column import MOST_NAMED
from gwcube.ingest.samples.namesakes import may_have_namesakes
from gwcube.ingest.tables.dates import AmbiguousDatesError, read_dates
from gwcube.ingest.tables.numbers import survey_marks
from gwcube.ingest.tables.table import Cell, Column, Marks, Settled, Table, text_of
from gwcube.notices import muted

_MOST_CELLS = 500  # that are kept of a column, from each stretch
_OF_POSITIONS = ("x", "y", "longitude", "latitude", "position")


class Outline(NamedTuple):
    """What holds for the whole table.

    Attributes:
        roles: the places of each role's columns, but for the coordinates.
        analytes: all that its column of analytes names.
        needs_whole: whether its wells can be told only from all rows: their names are written once, or used twice.
    """

    settled: Settled
    roles: dict[str, list[int]]
    analytes: set[str]
    needs_whole: bool


def _stretches(first: Table, settled: Settled | None = None) -> Iterator[Table]:
    for stretch in itertools.chain([first], first.later):
        if stretch.rows.size:
            yield replace(stretch, name=first.name, remarks=[], settled=settled)


def _places(stretch: Table, columns: list[int]) -> pd.DataFrame:
    """Each distinct well, x and y."""
    own = [stretch.columns[at] for at in columns]
    rows = pd.DataFrame(dict(enumerate(column.codes for column in own))).drop_duplicates().index
    well, x, y = (pd.Series(column.take(rows.to_numpy()).labels()).astype(str) for column in own)
    numbers = (pd.to_numeric(text.str.replace(",", "."), errors="coerce") for text in (x, y))
    return pd.DataFrame({"well": well, **dict(zip("xy", numbers, strict=True))})[well != ""]


def _places_of_roles(first: Roles, cells: list[dict[Cell, None]], catalog: Catalog) -> dict[str, list[int]]:
    """The first stretch's, and those that the cells of all stretches show."""
    table = first.table
    whole = {
        old: Column(old.name, list(own), np.arange(len(own))) for old, own in zip(table.columns, cells, strict=True)
    }
    columns = {role: [whole[old] for old in found if old in whole] for role, found in first.columns.items()}
    roles = replace(first, table=replace(table, columns=list(whole.values())), columns=columns)
    if roles.layout is None:
        with muted():
            add_marks_by_content(roles, catalog)
    found = {role: list(map(roles.table.columns.index, own)) for role, own in roles.columns.items()}
    return {role: places for role, places in found.items() if places and role not in _OF_POSITIONS}


def _settle_dates(first: Table, at: int, settled: Settled) -> None:
    """From as many stretches as it takes to tell the day from the month."""
    for stretch in _stretches(first, settled):
        with suppress(AmbiguousDatesError), muted():
            read_dates(stretch, stretch.columns[at])
            return


def outline(first: Roles, catalog: Catalog, has_date_order: bool) -> Outline:
    """From the roles of the first stretch."""
    table, settled, analytes, places, written_once = first.table, Settled(), set(), [], False
    place_of = {role: table.columns.index(column) for role in ("well", "time", "analyte") if (column := first[role])}
    well, time, analyte = place_of.get("well"), place_of.get("time"), place_of.get("analyte")
    axes = [table.columns.index(column) for pair in first.pairs[:1] for column in pair[:2] if column in table.columns]
    cells: list[dict[Cell, None]] = [{} for _ in table.columns]
    for stretch in _stretches(table):
        settled.last_row = stretch.rows[-1]
        for at, column in enumerate(stretch.columns):
            cells[at] |= dict.fromkeys(column.cells[:: 1 + len(column.cells) // _MOST_CELLS])
            settled.marks[column.name] = settled.marks.get(column.name, Marks()).joined(survey_marks(stretch, column))
        if analyte is not None:
            analytes |= set(map(text_of, stretch.columns[analyte].cells)) - {""}
        if well is not None:
            written_once |= (
                stretch.columns[well].filled.mean() <= MOST_NAMED and stretch.rows.size >= table.rows.size / 2
            )
            places += [_places(stretch, [well, *axes])] if len(axes) == 2 else []
    if time is not None and not has_date_order:
        _settle_dates(table, time, settled)
    needs_whole = written_once or bool(places and may_have_namesakes(pd.concat(places)))
    return Outline(settled, _places_of_roles(first, cells, catalog), analytes, needs_whole)
