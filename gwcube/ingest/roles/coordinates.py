"""Finding the pairs of columns that can be coordinates: they match in name, and hold numbers."""

import difflib
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from gwcube.catalog.entries import Catalog, words
from gwcube.ingest.roles.evidence import contents, has_word_among, mostly
from gwcube.ingest.tables.header import header_keys
from gwcube.ingest.tables.point_cells import split_point, states_order
from gwcube.ingest.tables.table import Column, text_of

PARTNERS = {"x": "y", "longitude": "latitude"}
_TYPO_SIMILARITY = 0.85  # how alike a mistyped word must be
_JOINED_AXES = re.compile(r"^(x|y|lat|lon|long|lng)(x|y|lat|lon|long|lng)$")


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
    open_order: bool = False  # whether they come from one column, and `east` is merely what it has first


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
        if not catalog.folded_roles[role].isdisjoint(keys):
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


def _axes_in_heading(name: str, catalog: Catalog) -> list[str]:
    """Give the coordinates that a heading such as `Lat/Long` or `XY` names, in their order."""
    parts = [part for word in words(name) for part in (_JOINED_AXES.findall(word) or [(word,)])[0]]
    roles = list(dict.fromkeys(role for part in parts if (role := _role_of_word(part, catalog))))
    return roles if len(roles) == 2 and (roles[0] in PARTNERS) != (roles[1] in PARTNERS) else []


def written_points(column: Column, catalog: Catalog, is_named: bool = False) -> CoordinateColumns | None:
    """Split a column with both coordinates in each cell. Two bare numbers count only under a fitting heading."""
    axes, has_order = _axes_in_heading(column.name, catalog), mostly(column, states_order, 0.5)
    is_headed = axes or has_word_among("position", column, catalog)
    if not has_order and not (is_named or (is_headed and not axis_of(column, catalog))):
        return None
    is_sure = bool(is_named or axes)
    if not mostly(column, lambda cell: split_point(cell, is_sure), 0.5):
        return None
    north_first = bool(axes) and axes[0] not in PARTNERS
    # Among cells with letters, the odd one without could stand either way.
    texts = [text if axes or states_order(text) == has_order else "" for text in map(text_of, column.cells)]
    points = [split_point(text, True, north_first) or ("", "") for text in texts]
    east, north = (Column(column.name, [point[at] for point in points], column.codes) for at in (0, 1))
    in_degrees = "x" not in axes and not mostly(east, re.compile(r"\d{4}").match, 0.5)
    return CoordinateColumns(east, north, in_degrees, open_order=not (axes or has_order))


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
    written = {points: (column,) for column in columns if (points := written_points(column, catalog))}
    return found | {points: taken for points, taken in written.items() if not (found and points.open_order)}
