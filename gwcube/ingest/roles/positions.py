"""Reading where a table's rows are."""

import re
from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.catalog.labels import split_unit
from gwcube.catalog.units import read_unit
from gwcube.errors import InputError, column_setting, counted, listing
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.coordinates import PARTNERS
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Cell, Column, Table, constant
from gwcube.kernels.arrays import Floats
from gwcube.notices import ToCheck, tell, tell_tally, warn
from gwcube.spatial.crs import (
    DATUMS,
    SITE_GRIDS,
    WGS84,
    check_coordinates,
    crs_title,
    fits_area,
    look_like_degrees,
    read_crs,
    same_crs,
)

_ANGLE = re.compile(
    r"([NSEW-]?)\s*(\d+(?:[.,]\d+)?)\s*(?:[°º:d ]\s*(?:(\d+(?:[.,]\d+)?)\s*(?:['′’:m "
    r"]\s*(?:(\d+(?:[.,]\d+)?)\s*(?:\"|″|”|'')?)?)?)?)?\s*([NSEW]?)"
)

_PER_DEGREE = {"min": 60, "minute": 60, "minutes": 60, "sec": 3600, "second": 3600, "seconds": 3600}
_FEWER_POSITIONS = 0.7  # rounding can merge a few
_SAME_IN_DEGREES, _SAME_IN_LENGTH = 0.003, 5.0  # two datums, or two surveys, of one position


class Frames(NamedTuple):
    """What is known of the CRS before a file is read."""

    given: CRS | None = None  # `crs`
    target: CRS | None = None  # `to_crs`, or the cube's
    earlier: CRS | None = None  # of the files that the cube was made from


class Positions(NamedTuple):
    """Each row's coordinates as written, NaN where it has none, and the CRS they are in."""

    x: Floats
    y: Floats
    systems: list[CRS]
    system: np.ndarray  # per row, an index into `systems`
    columns: tuple[Column, Column]


def _angle(cell: Cell) -> float:
    """Read degrees from text such as 43°25'32.7"N."""
    match = _ANGLE.fullmatch(cell) if isinstance(cell, str) and len(cell) < 40 else None
    if match is None:
        return np.nan
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.group(2, 3, 4))
    sign = -1 if {match[1], match[5]} & {"S", "W", "-"} else 1
    return sign * (degrees + minutes / 60 + seconds / 3600) if max(minutes, seconds) < 60 else np.nan


def _with_minutes(degrees: Floats, column: Column, numbers: NumberReader) -> Floats:
    """Add to whole degrees the minutes and seconds from columns such as `Lat Min` and `Lat Sec`."""
    stem = set(words(column.name)) - {"deg", "degree", "degrees", "d"}
    if (degrees % 1 > 0).any():
        return degrees
    for other in numbers.table.columns:
        extra = set(words(other.name)) - stem
        if stem < set(words(other.name)) and len(extra) == 1 and (per_degree := _PER_DEGREE.get(extra.pop())):
            degrees = degrees + np.copysign(np.nan_to_num(numbers.numbers(other)), degrees) / per_degree
            tell(f"{numbers.table.name}: '{other.name}' was added to the whole degrees in '{column.name}'.")
    return degrees


def _coordinate(column: Column, numbers: NumberReader) -> Floats:
    value = numbers.numbers(column)
    if np.isnan(value[column.filled]).any():
        value = np.where(np.isnan(value), column.each(_angle, float), value)
    if column.filled.any() and np.isnan(value).all() and any(map(str.isdigit, str(column.examples()))):
        first = int(column.codes[column.filled][0])
        raise InputError(
            f"{numbers.table.where(column, first)}: '{column.cells[first]}' cannot be read as a coordinate, nor can "
            "the others. Write plain numbers, such as -112.9."
        )
    value = _with_minutes(value, column, numbers)
    if re.search(r"^(lon|lat).*[\W_](w|s|west|south)\W*$", column.name, re.IGNORECASE) and (value > 0).any():
        tell(f"The column '{column.name}' counts west or south, so its values were made negative.")
        value = -np.abs(value)
    return np.where(np.isin(value, (-9999, -99999, -999999)), np.nan, value)


class _PositionValues(NamedTuple):
    """A pair of columns with their values. They are `degrees` if both their names and their values say so."""

    columns: tuple[Column, Column]
    x: Floats
    y: Floats
    degrees: bool
    open_order: bool

    @property
    def positions(self) -> int:
        points = self.x + 1j * self.y
        return int(np.unique(points[np.isfinite(points)]).size)

    def __str__(self) -> str:
        first, (east, north) = int(np.argmax(np.isfinite(self.x + self.y))), self.columns
        return (
            f"'{east.name}' and '{north.name}' ({counted(self.positions, 'position')}, "
            f"first {self.x[first]:.10g}, {self.y[first]:.10g})"
        )


def _contradicts(other: _PositionValues, chosen: _PositionValues) -> bool:
    """Tell whether another pair has clearly more positions, or is of the same kind and puts the wells elsewhere."""
    if chosen.positions < _FEWER_POSITIONS * other.positions:
        return True
    in_degrees = look_like_degrees(chosen.x, chosen.y)
    if in_degrees != look_like_degrees(other.x, other.y) or chosen.degrees != other.degrees:
        return False
    apart = np.hypot(other.x - chosen.x, other.y - chosen.y)
    apart = apart[np.isfinite(apart)]
    return bool(apart.size and np.median(apart) > (_SAME_IN_DEGREES if chosen.degrees else _SAME_IN_LENGTH))


def _pick_columns(roles: Roles, numbers: NumberReader, frames: Frames) -> _PositionValues | None:
    """Pick the pair of columns that suits the CRS. If another is as plausible and differs, the user must choose."""
    readings = []
    for east, north, in_degrees, _, open_order in roles.pairs:
        if east.filled.any() and north.filled.any():
            x, y = _coordinate(east, numbers), _coordinate(north, numbers)
            if open_order and len(first := roles.named & {"x", "y"}) == 1:
                x, y, open_order = (x, y, False) if "x" in first else (y, x, False)
            readings.append(_PositionValues((east, north), x, y, in_degrees and look_like_degrees(x, y), open_order))
    if not readings:
        have = {"x" if axis.role in PARTNERS else "y" for axis in roles.lone_axes}
        if len(have) == 1:
            lacking = "y" if have == {"x"} else "x"
            raise roles.missing(lacking, f"the {lacking} coordinate")
        return None
    crs = frames.given or frames.earlier
    degrees = crs is None or crs.is_geographic
    chosen = min(readings, key=lambda one: (look_like_degrees(one.x, one.y) != degrees, one.degrees != degrees))
    for other in readings if roles.layout is None else ():
        if other is not chosen and _contradicts(other, chosen):
            raise InputError(
                f"{roles.table.name} has two pairs of coordinates that disagree: {chosen}, and {other}. "
                f"Name the wells' own with {column_setting('x')} and {column_setting('y')}."
            )
    return chosen


def _default_crs(
    name: str, columns: tuple[Column, Column], x: Floats, y: Floats, named_degrees: bool, frames: Frames
) -> CRS:
    if frames.given is not None:
        return frames.given
    if frames.earlier is not None and (
        frames.earlier.is_engineering or frames.earlier.is_geographic == look_like_degrees(x, y)
    ):
        warn(
            f"{name} does not give its CRS. It was taken to be {crs_title(frames.earlier)}, like the cube's "
            "earlier files."
        )
        return frames.earlier
    if named_degrees:
        tell(
            f"{name} does not give the datum of its longitudes and latitudes. They were taken to be WGS 84; "
            "if not, give `crs`."
        )
        return WGS84
    first = int(np.argmax(np.isfinite(x + y)))
    raise InputError(
        f"{name} does not say which CRS its coordinates are in ({columns[0].name} = {x[first]:.10g}, "
        f"{columns[1].name} = {y[first]:.10g}). "
        "Give `crs` with a code, such as EPSG:4326 for longitude and latitude, or `crs='local'` for a site grid."
    )


def _stated_crs(table: Table, x: Floats, y: Floats, frames: Frames) -> str:
    """Give a vector file's own CRS as WKT, unless it cannot be meant: GeoJSON claims WGS 84 whatever it holds."""
    if table.crs is None:
        return ""
    stated, given = read_crs(table.crs), frames.given
    if stated.is_geographic and given is not None and (given.is_engineering or not look_like_degrees(x, y)):
        return ""
    return stated.to_wkt()


def _crs_in_names(columns: tuple[Column, Column]) -> str:
    """Give the CRS that the names of both coordinates state, as `X_WGS84` and `Y (EPSG:2154)` do."""
    pattern = re.compile("|".join([*DATUMS, r"epsg\d{4,5}"]))
    east, north = (pattern.findall(fold(column.name)) for column in columns)
    return str(east[0]).replace("epsg", "EPSG:") if len(east) == 1 and east == north else ""


def _in_order(
    name: str, column: Column, first: Floats, second: Floats, crs: CRS, target: CRS | None
) -> tuple[Floats, Floats]:
    """Give x and y of two coordinates from one column, if only one order puts them in the area of the CRS."""
    as_written, swapped = fits_area(first, second, crs, target), fits_area(second, first, crs, target)
    if as_written and swapped:
        at = int(np.argmax(np.isfinite(first + second)))
        raise InputError(
            f"{name}, column '{column.name}': in {first[at]:.10g}, {second[at]:.10g} either coordinate could come "
            f"first. If it is x or the longitude, give {column_setting('x', column.name)} alone; if it is y or the "
            f"latitude, give {column_setting('y', column.name)} alone."
        )
    if as_written or swapped:
        axis = ("latitude", "y") if swapped else ("longitude", "x")
        tell(f"{name}, column '{column.name}': by their ranges, the coordinates have {axis[crs.is_projected]} first.")
    return (second, first) if swapped else (first, second)


def _datums(roles: Roles, columns: tuple[Column, Column], x: Floats, y: Floats) -> pd.Categorical:
    """Give what each row says of its CRS."""
    if (datum := roles["datum"]) is not None:
        return datum.labels()
    if (zone := roles["zone"]) is not None and not look_like_degrees(x, y):
        zones = zone.example_texts()
        if len(zones) > 1 and all(re.fullmatch(r"\d\d[A-Z]?", text) for text in zones):
            raise InputError(
                f"{roles.table.name} has coordinates in several zones (column '{zone.name}'). "
                "Give each row's CRS, such as EPSG:28355, in a column named crs."
            )
    return constant(_crs_in_names(columns), x.size)


def _with_stated_unit(crs: CRS, table: Table, columns: tuple[Column, Column], catalog: Catalog) -> CRS:
    """Give a site grid the unit that its columns state, or that a column such as `CoordUnits` does."""
    if not crs.is_engineering:
        return crs
    texts = [column.unit or split_unit(column.name, catalog)[1].name for column in columns]
    for column in table.columns:
        if re.fullmatch(r"(coord(inate)?s?|xy|grid)units?", fold(column.name)):
            texts += column.example_texts()
    units = {read_unit(text, catalog).name for text in texts if text}
    if len(units) > 1:
        raise InputError(f"{table.name} gives its coordinates in {listing(sorted(units))}. Bring them to one unit.")
    stated = SITE_GRIDS.get("".join(units))
    if units and (stated is None or not same_crs(stated, crs)):
        used = "and were read so" if stated else "which a site grid cannot have, so they count as plain numbers"
        tell(f"{table.name} states that its coordinates are in {listing(units)}, {used}.")
    return stated or crs


def _vague_datums_in_words(file: str, rows: Counter[str]) -> str:
    return ToCheck(
        f"{file}: {counted(rows.total(), 'row')} with a datum that is not known ({listing(rows)}), "
        "taken to be in the CRS of rows that give none."
    )


def read_positions(roles: Roles, numbers: NumberReader, frames: Frames, named_by_user: bool) -> Positions | None:
    """Read a table's positions, or give None if it has none. A CRS that the file states wins over `crs`."""
    table = roles.table
    if table.geometry is not None and not (named_by_user and roles["x"]):
        columns, named_degrees, open_order = table.geometry, False, False
        x, y = (column.each(lambda cell: np.nan if cell == "" else cell, float) for column in columns)
        datums = constant(_stated_crs(table, x, y, frames), x.size)
    elif picked := _pick_columns(roles, numbers, frames):
        columns, x, y, named_degrees, open_order = picked
        datums = _datums(roles, columns, x, y)
    else:
        return None
    systems, vague = [], {}
    for index, text in enumerate(datums.categories):
        rows = (datums.codes == index) & np.isfinite(x + y)
        try:
            crs = read_crs(text) if text else None
        except InputError:
            crs = None
            vague[text] = int(rows.sum())
        if crs is not None and table.geometry is None:
            of_projection = crs.is_geographic and not look_like_degrees(x[rows], y[rows])  # it gives only the datum
            of_other_pair = crs.is_projected and named_degrees
            crs = None if of_projection or of_other_pair else crs
        if crs is None:
            crs = _default_crs(table.name, columns, x[rows], y[rows], named_degrees, frames) if rows.any() else WGS84
            crs = _with_stated_unit(crs, table, columns, numbers.catalog)
        elif frames.given is not None and not same_crs(crs, frames.given):
            tell(f"{table.name} states that its coordinates are in {crs_title(crs)}. That was used, not `crs`.")
        if open_order and rows.any():
            x[rows], y[rows] = _in_order(table.name, columns[0], x[rows], y[rows], crs, frames.target)
        check_coordinates(table.name, (columns[0].name, columns[1].name), x[rows], y[rows], crs, frames.target)
        systems.append(crs)
        if crs.is_geographic:
            x = np.where(rows & ((np.abs(x) > 360) | (np.abs(y) > 90) | ((x == 0) & (y == 0))), np.nan, x)
    tell_tally((table.name, "datums"), vague, partial(_vague_datums_in_words, table.name))
    return Positions(x, y, systems, datums.codes, columns)
