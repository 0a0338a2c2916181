"""Finding the pairs of columns that can be coordinates: they match in name, and hold numbers."""

import difflib
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.ingest.roles.evidence import contents, mostly
from gwcube.ingest.tables.header import header_keys
from gwcube.ingest.tables.table import Column, text_of

PARTNERS = {"x": "y", "longitude": "latitude"}
_TYPO_SIMILARITY = 0.85  # how alike a mistyped word must be
_POINT = re.compile(r"point\s*z?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)", re.IGNORECASE)


class Axis(NamedTuple):
    """A column that is named like a coordinate.

    Attributes:
        role: one of x, y, longitude or latitude.
        stem: the other words of its name, which its partner shares.
        usual: whether its whole name is a usual one.
    """

    column: Column
    role: str
    stem: frozenset[str]
    usual: bool


class CoordinateColumns(NamedTuple):
    """Two columns that give positions. `in_degrees` is what their names say."""

    east: Column
    north: Column
    in_degrees: bool
    usual: bool = True  # whether both have usual names


def _role_of_word(word: str, catalog: Catalog) -> str | None:
    if re.fullmatch(r"[xy]utm\w*", word):
        return word[0]
    for role in (*PARTNERS, *PARTNERS.values()):
        known = catalog.folded_words[f"{role}_axis"]
        long_ones = [name for name in known if len(name) > 6]
        if word in known or (len(word) > 6 and difflib.get_close_matches(word, long_ones, 1, _TYPO_SIMILARITY)):
            return role
    return None


def axis_of(column: Column, catalog: Catalog) -> Axis | None:
    """Recognize a coordinate by a column's whole name, or else by one word of it."""
    keys, parts = header_keys(column.name, catalog), words(column.name)
    said = {word: role for word in parts if (role := _role_of_word(word, catalog))}
    stem = frozenset(parts) - said.keys()
    for role in (*PARTNERS, *PARTNERS.values()):
        if any(fold(name) in keys for name in catalog.roles[role]):
            return Axis(column, role, stem if said else frozenset(), True)
    if len(set(said.values())) == 1 and stem.isdisjoint(catalog.folded_words["not_coordinates"]):
        return Axis(column, next(iter(said.values())), stem, False)
    return None


def _holds_positions(axis: Axis, catalog: Catalog) -> bool:
    """Tell whether a column holds numbers or angles, and no censored result."""
    cells = contents(axis.column, catalog)
    placed = sum(bool(re.search(r"\d", cell)) for cell in cells)
    return placed > (0 if axis.usual else len(cells) / 2) and not any(cell.startswith(("<", ">")) for cell in cells)


def _mismatch(east: Axis, north: Axis) -> tuple[bool, ...]:
    """Give a sort key with the likeliest pairs first: `utm_x` goes with `utm_y`, and `x` with `y` before `Y`."""
    other_case = east.column.name.islower() != north.column.name.islower()
    return PARTNERS[east.role] != north.role, east.stem != north.stem, other_case, not (east.usual and north.usual)


def _written_points(column: Column) -> CoordinateColumns | None:
    """Split a column of well-known text, such as POINT (10.1 45.2), into its two coordinates."""
    if not mostly(column, _POINT.fullmatch, 0.5):
        return None
    points = [_POINT.fullmatch(text_of(cell)) for cell in column.cells]
    east, north = (Column(column.name, [point[at] if point else "" for point in points], column.codes) for at in (1, 2))
    return CoordinateColumns(east, north, True)


def find_pairs(columns: Sequence[Column], catalog: Catalog) -> dict[CoordinateColumns, tuple[Column, ...]]:
    """Map each pair of coordinates to the columns that it takes up. Two usual names pair even if their stems differ."""
    axes = [axis for column in columns if (axis := axis_of(column, catalog)) and _holds_positions(axis, catalog)]
    possible = [
        (east, north)
        for east, north in itertools.permutations(axes, 2)
        if east.role in PARTNERS and north.role not in PARTNERS
        if (east.usual and north.usual) or (PARTNERS[east.role] == north.role and east.stem == north.stem)
    ]
    found: dict[CoordinateColumns, tuple[Column, ...]] = {}
    for east, north in sorted(possible, key=lambda pair: _mismatch(*pair)):
        if {east.column, north.column}.isdisjoint(itertools.chain(*found.values())):
            pair = CoordinateColumns(east.column, north.column, north.role == "latitude", east.usual and north.usual)
            found[pair] = east.column, north.column
    return found | {points: (column,) for column in columns if (points := _written_points(column))}
