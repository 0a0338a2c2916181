"""Reading places that are not wells of the cube: points to predict at, and candidate wells."""

from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS

from gwcube.catalog.loading import load_catalog
from gwcube.errors import InputError
from gwcube.ingest.files.sources import Source, read_tables
from gwcube.ingest.roles.assignment import find_roles, named_column
from gwcube.ingest.roles.positions import Frames, read_positions
from gwcube.ingest.roles.related import table_of_places
from gwcube.ingest.tables.header import HeaderFinder
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Table, text_of
from gwcube.kernels.arrays import Floats
from gwcube.spatial.crs import WGS84, look_like_degrees, transform, warn_of_datum_shift
from gwcube.spatial.vectors import is_vector_file, read_vector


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
    if not isinstance(at, pd.DataFrame) and is_vector_file(Path(at)):
        at = read_vector(at)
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


def read_places(source: Source, crs: CRS, network: tuple[Floats, Floats]) -> pd.DataFrame:
    """Read the names and coordinates of wells that are not in the cube."""
    table, catalog = read_points(source)[0], load_catalog()
    x, y = point_coordinates(table, NumberReader(table, table.columns, catalog), crs, network)
    if np.isnan(x + y).any():
        raise InputError(f"{table.name}, row {table.rows[np.isnan(x + y)][0]} has no coordinates. Mend or delete it.")
    names = find_roles(table, catalog, {})["well"] or named_column(table, "name") or named_column(table, "id")
    return pd.DataFrame(
        {
            "well": list(names.labels()) if names else [f"candidate {row}" for row in table.rows],
            "x": x,
            "y": y,
        }
    )
