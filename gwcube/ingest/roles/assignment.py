"""Which column is which: by the user's word, by an agency's layout, by its usual name, if its content allows."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from gwcube.catalog.compounds import is_compound_for
from gwcube.catalog.entries import Catalog, Layout, fold, words
from gwcube.catalog.labels import read_label
from gwcube.errors import InputError, column_setting, listing, require_choice, suggestion
from gwcube.ingest.roles.ambiguous import can_be
from gwcube.ingest.roles.coordinates import PARTNERS, Axis, CoordinateColumns, axis_of, find_pairs, written_points
from gwcube.ingest.roles.evidence import analyte_columns, contents, holds_units, mostly
from gwcube.ingest.tables.dates import YEAR_NAMES, parse_date
from gwcube.ingest.tables.header import header_keys
from gwcube.ingest.tables.table import Column, Table

USER_ROLES = (
    "well",
    "x",
    "y",
    "time",
    "clock",
    "analyte",
    "value",
    "unit",
    "flag",
    "limit",
    "limit_unit",
    "basis",
    "fraction",
    "datum",
    "censored",
    "detected",
    "reference",
    "screen",
    "vertical_datum",
    "replicate",
    "status",
)
_COORDINATES = ("x", "y", "longitude", "latitude")
_DECIMAL = re.compile(r"-?\d+[.,]\d+")
_OF_LONG = ("analyte", "value")
_REPEATABLE = ("flag", "limit", "medium", "sample_type", *_COORDINATES)


@dataclass(eq=False)
class Roles:
    """A table's columns by role. Coordinates, flags and media can have several."""

    table: Table
    layout: Layout | None = None
    columns: dict[str, list[Column]] = field(default_factory=dict)
    named: frozenset[str] = frozenset()  # the roles that the user has given
    chosen: frozenset[Column] = frozenset()  # the columns that the user has given them to
    by_compound: set[str] = field(default_factory=set)  # the roles that no usual name has given
    pairs: list[CoordinateColumns] = field(default_factory=list)  # the columns that may give the positions
    lone_axes: list[Axis] = field(default_factory=list)  # those named like a coordinate, without a partner

    def __getitem__(self, role: str) -> Column | None:
        return next(iter(self.all(role)), None)

    def all(self, role: str) -> list[Column]:
        return self.columns.get(role, [])

    def assign(self, role: str, column: Column) -> None:
        self.columns.setdefault(role, []).append(column)

    def release(self, column: Column) -> None:
        """Take a column out of its role."""
        for taken in self.columns.values():
            taken[:] = [other for other in taken if other is not column]

    @property
    def free(self) -> list[Column]:
        taken = {column for columns in self.columns.values() for column in columns}
        return [column for column in self.table.columns if column not in taken]

    def missing(self, role: str, what: str, other_repair: str = "") -> InputError:
        """Make the error for a role that no column has."""
        names = listing((f"'{column.name}'" for column in self.table.columns), 15)
        return InputError(
            f"{self.table.name} has no column for {what}. Its columns are {names}. "
            f"Name it with {column_setting(role)}{other_repair}."
        )


def named_column(table: Table, name: str) -> Column | None:
    """Find the column with a name: exactly, or else whatever its case and punctuation."""
    exact = [column for column in table.columns if column.name == name.strip()]
    return next(iter(exact or [column for column in table.columns if fold(column.name) == fold(name)]), None)


def check_named(named: Mapping[str, str], tables: list[Table]) -> None:
    """Refuse a column that the user has named, and that no file has."""
    for role, name in named.items():
        require_choice("The role in `columns`", role, USER_ROLES)
        if not any(named_column(table, name) for table in tables):
            names = [column.name for table in tables for column in table.columns]
            raise InputError(
                f"{column_setting(role, name)}: there is no such column in {listing(table.name for table in tables)}. "
                f"{suggestion(name, names)}"
            )


def find_roles(table: Table, catalog: Catalog, named: Mapping[str, str]) -> Roles:
    """Give roles to the columns whose names say what they are."""
    keys = {column: header_keys(column.name, catalog) for column in table.columns}
    present = {whole for whole, _, _ in keys.values()}
    fitting = [layout for layout in catalog.layouts.values() if present >= set(map(fold, layout.recognized_by))]
    roles = Roles(table, max(reversed(fitting), key=lambda layout: len(layout.recognized_by), default=None))
    for role, name in named.items():
        if column := named_column(table, name):
            roles.assign(role, column)
    roles.named, roles.chosen = frozenset(roles.columns), frozenset(itertools.chain(*roles.columns.values()))
    # A wide agency download has many columns that only sound like roles; a short layout can be added to.
    open_to_more = not (roles.layout and len(table.columns) > 20)
    if roles.layout:
        _add_by_name(roles, roles.layout.columns, keys, catalog)
        for name, unit in roles.layout.units.items():
            if column := named_column(table, name):
                column.unit = column.unit or unit
    _add_coordinates(roles, catalog, open_to_more)
    if open_to_more:
        usual = {role: names for role, names in catalog.roles.items() if role not in _COORDINATES}
        _add_by_name(roles, usual, keys, catalog)
        if not (roles["value"] or roles["analyte"] or analyte_columns(roles.free, catalog)):
            _add_by_name(roles, usual, _keys_without_prefix(table, catalog), catalog)
        _add_by_compound(roles, catalog)
    return roles


def _add_by_compound(roles: Roles, catalog: Catalog) -> None:
    """Give each role that is still open to the one column whose name is put together from that role's words."""
    for role in ("well", "time", "analyte", "value", "unit"):
        found = [column for column in roles.free if is_compound_for(role, column.name, catalog) and column.filled.any()]
        if role == "well":  # the German `Pegel` is also a level
            found = [column for column in found if not mostly(column, _DECIMAL.fullmatch, 0.5)]
        if role == "time":
            found = [column for column in found if mostly(column, parse_date, 0.5)]
        if role == "unit":
            found = [column for column in found if holds_units(column, catalog)]
        if len(found) == 1 and not roles[role]:
            roles.assign(role, found[0])
            roles.by_compound.add(role)


def _keys_without_prefix(table: Table, catalog: Catalog) -> dict[Column, Collection[str]]:
    """Strip the names of a database's prefix, as in `GM_RESULT`: the first prefix that leaves a long table's names."""
    parts = {column: words(column.name) for column in table.columns}
    for prefix in dict.fromkeys(own[0] for own in parts.values() if own):
        keys = {column: {"".join(own[1:])} if own[:1] == [prefix] else set() for column, own in parts.items()}
        if all(any(key & catalog.folded_roles[role] for key in keys.values()) for role in _OF_LONG):
            return dict(keys)
    return dict.fromkeys(table.columns, ())


def _add_by_name(
    roles: Roles, vocabulary: Mapping[str, Sequence[str]], keys: Mapping[Column, Collection[str]], catalog: Catalog
) -> None:
    """Give each role to the first column with a fitting name and content, or to all such if it can have several."""
    for role, names in vocabulary.items():
        if role in roles.named or (roles[role] and role not in _REPEATABLE):
            continue
        if role in ("month", "day", "quarter") and not has_only_years(roles):
            continue
        free = roles.free
        named = dict.fromkeys(column for name in map(fold, names) for column in free if name in keys[column])
        found = [column for column in named if can_be(role, column, catalog)]
        if role == "unit" and not roles["value"]:
            found = [column for column in found if holds_units(column, catalog)]
        if role not in _REPEATABLE and len(found) > 1 and found[0].name == found[1].name:
            raise InputError(f"{roles.table.name} has two columns named '{found[0].name}'. Rename or delete one.")
        if role in ("well", "time", "analyte", "code", "unit") and roles.layout is None:
            found = [column for column in found if column.filled.any()]
        if role not in _REPEATABLE:
            found = sorted(found, key=lambda column: not contents(column, catalog))[:1]
        for column in found:
            roles.assign(role, column)


def _named_pair(
    roles: Roles, given: Collection[str], pairs: Collection[CoordinateColumns], catalog: Catalog
) -> CoordinateColumns:
    """Pair the coordinates that the user has named. A lone one goes with its partner, or else with the only other."""
    east, north = (roles[role] if role in given else None for role in ("x", "y"))
    for pair in pairs:
        if east in (None, pair.east) and north in (None, pair.north):
            return pair
    named = {column for column in (east, north) if column}
    if len(named) == 1 and (points := written_points(next(iter(named)), catalog, is_named=True)):
        return points
    if east and north:
        kinds_named = {axis.role for column in named if (axis := axis_of(column, catalog))}
        return CoordinateColumns(east, north, kinds_named == {"longitude", "latitude"})
    lacking, kinds = ("y", ("y", "latitude")) if east else ("x", ("x", "longitude"))
    axes = [
        axis for column in roles.table.columns if column not in (east, north) and (axis := axis_of(column, catalog))
    ]
    others = [axis.column for axis in axes if axis.role in kinds]
    if len(others) != 1 or any(fold(axis.column.name) == ("x" if east else "y") for axis in axes):
        raise roles.missing(lacking, f"the {lacking} that goes with the {'x' if east else 'y'} in `columns`")
    return CoordinateColumns(east or others[0], north or others[0], False)


def _pairs_of_layout(roles: Roles) -> list[CoordinateColumns]:
    return [
        CoordinateColumns(*columns, north == "latitude")
        for east, north in PARTNERS.items()
        for columns in zip(roles.all(east), roles.all(north), strict=False)
        if roles.named.isdisjoint({east, north})
    ]


def _add_coordinates(roles: Roles, catalog: Catalog, open_to_more: bool) -> None:
    """Set the pairs of coordinates: the user's, or else the layout's and those that are found by name."""
    of_layout, given = _pairs_of_layout(roles), roles.named & {"x", "y"}
    if not given and not of_layout:  # a layout that names one coordinate leaves the other open, as the user can
        given = frozenset(role for role in ("x", "y") if roles[role])
    if given:
        found = find_pairs([*(column for role in given for column in roles.all(role)), *roles.free], catalog)
        roles.pairs = [_named_pair(roles, given, found, catalog)]
    else:
        found = find_pairs(roles.free, catalog) if open_to_more else {}
        roles.pairs = [*of_layout, *found]
    taken = [*itertools.chain(*found.values()), *(column for pair in roles.pairs for column in pair[:2])]
    # A usual name without a partner is no analyte either, unless it is an element's: Y is also yttrium.
    lone = [axis for column in roles.free if column not in taken and (axis := axis_of(column, catalog)) and axis.usual]
    roles.lone_axes = [axis for axis in lone if not (roles.pairs and read_label(axis.column.name, catalog).known)]
    roles.columns["position"] = [*taken, *(axis.column for axis in roles.lone_axes)]


def has_only_years(roles: Roles) -> bool:
    """Tell whether the column of time is named as one of years."""
    return any(fold(column.name) in YEAR_NAMES for column in roles.all("time"))
