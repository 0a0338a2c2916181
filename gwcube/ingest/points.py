"""Reading places that are not wells of the cube: points to predict at, candidate wells, controls and pumps."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from gwcube.catalog.entries import words
from gwcube.catalog.loading import load_catalog
from gwcube.errors import InputError
from gwcube.ingest.files.sources import Source, read_tables
from gwcube.ingest.roles.assignment import find_roles, named_column
from gwcube.ingest.roles.positions import Frames, read_positions
from gwcube.ingest.roles.related import table_of_places
from gwcube.ingest.tables.dates import looks_like_dates, read_dates
from gwcube.ingest.tables.header import HeaderFinder
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Column, Table, text_of
from gwcube.kernels.arrays import Floats, Integers
from gwcube.spatial.crs import WGS84, look_like_degrees, transform, warn_of_datum_shift
from gwcube.spatial.vectors import opened_if_vector

_PLACEHOLDERS = (-999, -9999, -99999)  # for a missing number


def point_coordinates(
    table: Table, numbers: NumberReader, crs: CRS, network: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Give points' coordinates in the cube's CRS.

    Columns x and y are taken to be in it already. Longitude and latitude, and a vector file, are transformed.
    """
    if not table.rows.size:  # columns are known by their content, and there is none
        return np.empty(0), np.empty(0)
    roles = find_roles(table, load_catalog(), {})
    likeliest = min(roles.pairs, key=lambda pair: (not pair.usual, pair.in_degrees), default=None)
    roles.pairs = [likeliest] if likeliest else []
    projected = bool(likeliest and not likeliest.in_degrees) or table.geometry is not None
    has_own_crs = table.crs is not None and not crs.is_engineering
    frames = Frames(crs if projected and not has_own_crs else None)
    if likeliest and projected and not likeliest.open_order and table.geometry is None:
        x, y = numbers.numbers(likeliest.east), numbers.numbers(likeliest.north)
        if crs.is_projected and look_like_degrees(x, y) and not look_like_degrees(*network):
            raise InputError(
                f"{table.name}: x and y look like degrees, but must be in the cube's CRS. "
                "Name the columns longitude and latitude to have them converted."
            )
        return x, y
    positions = read_positions(roles, numbers, frames, False)
    if positions is None:
        raise InputError(
            f"{table.name} has no coordinates. It needs the columns x and y in the cube's CRS, or longitude and "
            "latitude."
        )
    x, y = positions.x.copy(), positions.y.copy()
    for index, system in enumerate(positions.systems or [WGS84]):
        rows = positions.system == index
        warn_of_datum_shift(system, crs, x[rows], y[rows])
        x[rows], y[rows] = transform(system, crs, x[rows], y[rows])
    return x, y


def read_points(at: Source) -> tuple[Table, pd.DataFrame]:
    """Read points as a table, and give their own columns as they are to be written again."""
    name = "the points" if isinstance(at, pd.DataFrame) else Path(at).name
    at = opened_if_vector(at)
    catalog = load_catalog()
    table = table_of_places(read_tables(at, name, HeaderFinder(catalog)), catalog, {}).whole()
    if table.broken:
        raise InputError(f"{name}, row {table.broken[0][0]}: {table.broken[0][1]}. Mend or delete it.")
    if isinstance(at, pd.DataFrame):
        return table, at.copy()
    columns = {}
    for column in table.columns:  # text stays as written, unless a number would be written the same
        cells = pd.Series([text_of(cell) or None for cell in column.cells], dtype=object)
        numeric = pd.to_numeric(cells, errors="coerce")
        plain = numeric.notna().equals(cells.notna()) and not cells.str.match(r"[+]|0\d|\d{15}|.*[^\d.eE+-]").any()
        columns[column.name] = (numeric if plain else cells).to_numpy()[column.codes]
    return table, pd.DataFrame(columns)


class PlacedTable(NamedTuple):
    """A user's table in which every row has a position, in the cube's CRS."""

    table: Table
    x: Floats
    y: Floats

    @classmethod
    def read(cls, source: Source, crs: CRS, network: tuple[Floats, Floats]) -> "PlacedTable":
        """Read a table, and refuse a row without coordinates."""
        table = read_points(source)[0]
        found = cls(table, *point_coordinates(table, NumberReader(table, table.columns, load_catalog()), crs, network))
        found._require(np.isfinite(found.x + found.y), "coordinates")
        return found

    def _require(self, is_given: NDArray[np.bool_], what: str) -> None:
        if not is_given.all():
            raise InputError(f"{self.name}, row {self.rows[~is_given][0]} has no {what}. Mend or delete it.")

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def rows(self) -> Integers:
        """The number of each row in its file."""
        return np.asarray(self.table.rows)

    @property
    def names(self) -> list[str]:
        """Each row's well; empty without a column of names."""
        table = self.table
        names = (
            find_roles(table, load_catalog(), {})["well"] or named_column(table, "name") or named_column(table, "id")
        )
        return list(names.labels()) if names else [""] * table.rows.size

    @property
    def days(self) -> NDArray[np.datetime64]:
        """Each row's day; NaT if it has none. Dates under any other heading are refused, as they would be ignored."""
        dated = [column for column in self.table.columns if looks_like_dates(column)]
        column = named_column(self.table, "date") or find_roles(self.table, load_catalog(), {})["time"]
        if others := [one.name for one in dated if one is not column]:
            raise InputError(
                f"{self.name} has dates in '{others[0]}', but only the column date is read. Rename or delete it."
            )
        if column is None:
            return np.full(self.rows.size, np.datetime64("NaT", "D"))
        with self._plainly_written(column, "dates like 2020-03-15"):
            days = read_dates(self.table, column).moments.astype("datetime64[D]")
        self._require(~np.isnat(days) | ~column.filled, "date that can be read")
        return days

    @contextmanager
    def _plainly_written(self, column: Column, plain: str) -> Iterator[None]:
        """Replace the advice of a block's errors, since the options of an ingest do not apply here."""
        try:
            yield
        except InputError:
            raise InputError(
                f"{self.name}: the column '{column.name}' can be read in two ways. Write {plain}."
            ) from None

    def numbers(self, name: str, needed: str) -> Floats:
        """Read the one column that has a name, perhaps with a unit after it. `needed` lists all that it must have."""
        table = self.table
        begin_so = [column for column in table.columns if words(column.name)[:1] == [name]]
        if not (column := named_column(table, name) or (begin_so[0] if len(begin_so) == 1 else None)):
            raise InputError(f"{self.name} has no column {name}. It needs {needed}.")
        with self._plainly_written(column, "numbers without thousands marks"):
            numbers = NumberReader(table, table.columns, load_catalog()).numbers(column)
        self._require(np.isfinite(numbers) & ~np.isin(numbers, _PLACEHOLDERS), f"number as its {name}")
        return numbers


def read_places(source: Source, crs: CRS, network: tuple[Floats, Floats]) -> pd.DataFrame:
    """Read the names and coordinates of wells that are not in the cube."""
    table = PlacedTable.read(source, crs, network)
    names = table.names if any(table.names) else [f"candidate {row}" for row in table.rows]
    return pd.DataFrame({"well": names, "x": table.x, "y": table.y})
