"""In a wide table, the columns that go with a column of results: its flags, its unit and its limit."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import takewhile

from gwcube.catalog.compounds import is_compound_for
from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import is_named_as_no_analyte, read_label, split_unit
from gwcube.catalog.product_names import is_named_like_product
from gwcube.errors import InputError
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import can_be, has_word_of, holds_measurements, holds_units
from gwcube.ingest.tables.numbers import ABOVE, BELOW, WITHDRAWN, qualifier_kind
from gwcube.ingest.tables.table import Column, Table, text_of
from gwcube.notices import warn

_WORDS = {
    "flag": ("flag", "flags", "qual", "qualifier", "labqual", "q", "rmk", "remark", "sign"),
    "censored": ("cen", "cens", "censored", "nd"),
    "unit": ("unit", "units", "uom"),
    "limit": ("dl", "rl", "mdl", "lod", "loq", "limit", "detectionlimit"),
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words}
_MOVABLE = (*_WORDS, "detected", "status")  # the roles that one column of results can have for itself


def _stem(column: Column, catalog: Catalog) -> str:
    return fold(split_unit(column.name, catalog)[0])


def _without_value_words(column: Column, catalog: Catalog) -> str:
    """Give a name without its unit and a last word such as that of `Cl_result`."""
    name = split_unit(column.name, catalog)[0]
    *start, last = re.split(r"[\s_]+", name)
    return " ".join(start) if start and fold(last) in map(fold, catalog.roles["value"]) else name


def holds_marks(column: Column, catalog: Catalog) -> bool:
    """Tell whether a column holds only qualifiers, among them one such as `<` or `U` that is never a result."""
    cells = [text_of(cell) for cell in column.examples()]
    plain = all(len(cell) <= 3 and not cell[0].isdigit() and not re.search(r"[<>]\W*\d", cell) for cell in cells)
    named = "U" in cells and re.fullmatch(r"(q|.*qual.*|.*flag.*|unnamed)?\d*", fold(column.name))
    return plain and bool(named or {"<", ">", "≤"} & set(cells))


def _kinds_in(column: Column, catalog: Catalog) -> set[int | None]:
    return {qualifier_kind(text_of(cell), catalog) for cell in column.examples()}


def _role_if_unnamed(column: Column, catalog: Catalog) -> str | None:
    """Give the role of a column such as `Q2` or `DL`, which does not name its results."""
    return "flag" if holds_marks(column, catalog) else _ROLES.get(fold(column.name).rstrip("0123456789"))


def _stems_of(results: Sequence[Column], catalog: Catalog) -> list[tuple[Column, str]]:
    """Give the forms by which a companion may name each column of results, those of the longest names first."""
    return [
        (owner, stem)
        for owner in sorted(results, key=lambda result: -len(_stem(result, catalog)))
        for stem in dict.fromkeys([fold(owner.name), _stem(owner, catalog), fold(_without_value_words(owner, catalog))])
        if stem
    ]


def _by_name(column: Column, stems: Sequence[tuple[Column, str]], catalog: Catalog) -> tuple[Column, str] | None:
    """Find a companion's column of results and its role by name.

    `Cl_flag` goes with `Cl`, ProUCL's `D_Cl` too, and the USGS's `r00940` with `p00940`.
    """
    name, marks = _stem(column, catalog), holds_marks(column, catalog)
    for owner, stem in stems:
        if owner is column:
            continue
        rest = name.removeprefix(stem) if name.startswith(stem) else name.removesuffix(stem)
        role = _ROLES.get(rest, "flag")
        if rest != name and (rest in _ROLES or (marks and len(stem) > 1)) and can_be(role, column, catalog):
            return owner, role
        if rest != name and is_compound_for("status", rest, catalog) and not holds_measurements(column, catalog):
            return owner, "status"
        if name == f"d{stem}" and set(map(text_of, column.examples())) <= {"0", "1"} and "_" in column.name:
            return owner, "detected"
        if re.fullmatch(r"p\d{5}", stem) and name == f"r{stem[1:]}":
            return owner, "flag"
    return None


def has_own_marks(results: Column, table: Table, catalog: Catalog) -> bool:
    """Tell whether a column that is named after some results marks any of them with `<` or the like."""
    stems = _stems_of([results], catalog)
    return any(holds_marks(column, catalog) and _by_name(column, stems, catalog) for column in table.columns)


@dataclass(frozen=True)
class _Unnamed:
    """The companions of one `role` that do not name their results, and so must be paired by where they stand.

    Attributes:
        fellows: the companions of any role. One may stand behind others, as the flag does in `As, DL, Q`.
    """

    table: Table
    role: str
    columns: list[Column]
    fellows: Collection[Column]
    catalog: Catalog

    def _neighbors(self, column: Column) -> tuple[Column | None, Column | None]:
        """Give the column that a companion follows, and the one that it leads."""
        at, columns = self.table.columns.index(column), self.table.columns
        before = (other for other in reversed(columns[:at]) if other in self.columns or other not in self.fellows)
        return next(before, None), next(iter(columns[at + 1 :]), None)

    def _by_side(self, results: Sequence[Column]) -> dict[Column, Column] | None:
        """Find their results, all on one side. Give None if both sides fit, or neither."""
        sides = [
            {column: owner for column, owner in zip(self.columns, side, strict=True) if owner and owner in results}
            for side in zip(*map(self._neighbors, self.columns), strict=True)
        ]
        sides = [owners for owners in sides if len(owners) == len(self.columns)]
        if len(sides) == 2:  # a flag beside a blank result cannot be that result's
            sides = [
                owners
                for owners in sides
                if not any((column.filled & ~owner.filled).any() for column, owner in owners.items())
            ]
        return sides[0] if len(sides) == 1 else None

    def _by_place(self, results: list[Column]) -> dict[Column, Column] | None:
        """Pair them with results; None if it is not clear. One alone may speak of the whole row, and is not paired."""
        if len(results) == 1:
            return dict.fromkeys(self.columns, results[0])
        owners, place = self._by_side(results), self.table.columns.index
        if len(self.columns) == 1:
            if self.role != "flag" or _kinds_in(self.columns[0], self.catalog).isdisjoint({BELOW, ABOVE}):
                return {}
            if place(self.columns[0]) > max(map(place, results)):
                owners = None  # at the row's end, it may as well be meant for all
        if owners is None and not any(column.filled.any() for column in self.columns):
            return {}
        return owners

    def _not_clear(self, column: Column, results: Column) -> str:
        table, role = self.table, self.role
        return (
            f"{table.name}: it is not clear which results the {role}s in column {table.columns.index(column) + 1} "
            f"('{column.name}') belong to. Name each such column after its results, like '{results.name} {role}'."
        )

    def for_several(self, read: list[Column], unread: list[Column]) -> dict[Column, Column]:
        """Pair them as in the whole table. Where that is not clear, go by the results that are read."""
        for results in ([*read, *unread], read):
            if (owners := self._by_place(results)) is not None:
                return owners
        raise InputError(self._not_clear(self.columns[0], read[0]))

    def for_one(self, read: Column, unread: list[Column]) -> dict[Column, Column]:
        """Pair them when one column of results is read. In doubt it gets those beside it, with a warning."""
        owners = self._by_place([read, *unread])
        if owners == {}:  # they speak of the whole row
            return dict.fromkeys(self.columns, read)
        if owners and (len(self.columns) > 1 or read in owners.values()):
            return owners
        at = self.table.columns.index(read)
        after, before = (
            [column for column in takewhile(lambda other: other not in unread, side) if column in self.columns]
            for side in (self.table.columns[at:], self.table.columns[at::-1])
        )
        taken = after or before or self.columns
        warn(f"{self._not_clear(taken[0], read)} For now, they count as those of '{read.name}'.")
        return {column: read if column in taken else unread[0] for column in self.columns}


def find_companions(
    roles: Roles, read: Sequence[Column], unread: Sequence[Column], catalog: Catalog
) -> dict[Column, tuple[Column, str]]:
    """Map each companion to its column of results and its role, in the order of precedence.

    Those that are named after their results lead, and a later column goes before an earlier one, as RL does after MDL.
    The results that are `unread` have theirs too, so that those go to no other.
    """
    candidates = [*(column for role in _MOVABLE if role not in roles.named for column in roles.all(role)), *roles.free]
    unread = [column for column in unread if not _role_if_unnamed(column, catalog)]
    stems = _stems_of([*read, *unread], catalog)
    found = {column: owner for column in reversed(candidates) if (owner := _by_name(column, stems, catalog))}
    read = [column for column in read if column not in found]
    unread = [column for column in unread if column not in found and column.filled.any()]
    unnamed = {column: _role_if_unnamed(column, catalog) for column in candidates if column not in (*found, *read)}
    fellows = {*found, *filter(unnamed.get, unnamed), *(column for role in _MOVABLE for column in roles.all(role))}
    for role in _WORDS:
        columns = [column for column in unnamed if unnamed[column] == role]
        columns = [column for column in columns if role != "unit" or holds_units(column, catalog)]
        if not (columns and read):
            continue
        of_role = _Unnamed(roles.table, role, columns, fellows, catalog)
        owners = of_role.for_one(read[0], unread) if len(read) == 1 else of_role.for_several(read, unread)
        found |= {column: (owners[column], role) for column in reversed(columns) if column in owners}
    return found


def results_beside_named(roles: Roles, catalog: Catalog) -> list[Column]:
    """Give the other analytes' columns, if the user has named one of a wide table's as the `value`.

    A column such as `Result` or `Conc` makes the table a long one, whatever stands beside it.
    """
    values = roles["value"]
    if values is None or "value" not in roles.named or roles["analyte"] or roles["code"]:
        return []
    is_generic = has_word_of("value", values, catalog) or is_compound_for("value", values.name, catalog)
    if is_generic and not read_label(_without_value_words(values, catalog), catalog).known:
        return []

    def holds_results(column: Column) -> bool:
        label = read_label(_without_value_words(column, catalog), catalog)
        if label.known or is_named_like_product(label.name):
            return not holds_marks(column, catalog)
        return holds_measurements(column, catalog) and not is_named_as_no_analyte(column.name, catalog)

    return list(filter(holds_results, roles.free))


def keep_own_companions(roles: Roles, catalog: Catalog) -> None:
    """Give the roles of flag, unit and limit to the companions of the named `value`, and to no other analyte's."""
    if not (others := results_beside_named(roles, catalog)):
        return
    (values,) = roles.all("value")
    for column, (owner, role) in reversed(find_companions(roles, [values], others, catalog).items()):
        is_remark = role == "flag" and _kinds_in(column, catalog).isdisjoint({BELOW, ABOVE, WITHDRAWN})
        if owner is not values:
            roles.release(column)
        elif column in roles.free and role not in roles.named and not is_remark:  # a free one is read for dry wells
            roles.columns[role] = [column, *roles.all(role)]
