"""In a wide table, the columns that go with a column of results: its flags, its unit and its limit."""

import re
from collections.abc import Sequence

from gwcube.catalog.compounds import is_compound_for
from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import split_unit
from gwcube.errors import InputError
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import can_be, holds_measurements, holds_units
from gwcube.ingest.tables.numbers import ABOVE, BELOW, qualifier_kind
from gwcube.ingest.tables.table import Column, Table, text_of
from gwcube.notices import warn

_WORDS = {
    "flag": ("flag", "flags", "qual", "qualifier", "labqual", "q", "rmk", "remark", "sign"),
    "censored": ("cen", "cens", "censored", "nd"),
    "unit": ("unit", "units"),
    "limit": ("dl", "rl", "mdl", "lod", "loq", "limit", "detectionlimit"),
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words}
_MOVABLE = (*_WORDS, "detected", "status")  # the roles that one column of results can have for itself


def _stem(column: Column, catalog: Catalog) -> str:
    return fold(split_unit(column.name, catalog)[0])


def holds_marks(column: Column, catalog: Catalog) -> bool:
    """Tell whether a column holds only qualifiers, among them one such as `<` or `U` that is never a result."""
    cells = [text_of(cell) for cell in column.examples()]
    plain = all(len(cell) <= 3 and not cell[0].isdigit() and not re.search(r"[<>]\W*\d", cell) for cell in cells)
    named = "U" in cells and re.fullmatch(r"(q|.*qual.*|.*flag.*|unnamed)?\d*", fold(column.name))
    return plain and bool(named or {"<", ">", "≤"} & set(cells))


def _by_name(column: Column, results: Sequence[Column], catalog: Catalog) -> tuple[Column, str] | None:
    """Find a companion's column of results and its role by name.

    `Cl_flag` goes with `Cl`, ProUCL's `D_Cl` too, and the USGS's `r00940` with `p00940`.
    """
    name, marks = _stem(column, catalog), holds_marks(column, catalog)
    for owner in sorted(results, key=lambda result: -len(_stem(result, catalog))):
        for stem in filter(None, (fold(owner.name), _stem(owner, catalog))):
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


def _by_side(table: Table, columns: Sequence[Column], results: Sequence[Column]) -> list[Column] | None:
    """Find the results beside unnamed companions, all on one side. Give None if both sides fit, or neither."""
    sides = []
    for step in (-1, 1):
        beside = [table.columns[at : at + 1] for at in (table.columns.index(column) + step for column in columns)]
        owners = [owner for found in beside for owner in found if owner in results]
        if len(owners) == len(columns):
            sides.append(owners)
    if len(sides) == 2:  # a flag beside a blank result cannot be that result's
        sides = [
            owners
            for owners in sides
            if not any((column.filled & ~owner.filled).any() for column, owner in zip(columns, owners, strict=True))
        ]
    return sides[0] if len(sides) == 1 else None


def _owners(
    table: Table, role: str, columns: list[Column], results: list[Column], only: Column | None, catalog: Catalog
) -> list[Column]:
    """Find the results that some unnamed companions of one role go with. Give none if they speak of the whole row."""
    if len(results) == 1:
        return results * len(columns)
    owners, first = _by_side(table, columns, results), columns[0]
    if len(columns) == 1:
        kinds = {qualifier_kind(text_of(cell), catalog) for cell in first.examples()}
        if role != "flag" or kinds.isdisjoint({BELOW, ABOVE}):
            return [only] if only else []
        if only or table.columns.index(first) > max(map(table.columns.index, results)):
            owners = None  # it may as well be meant for all
    if owners or not any(column.filled.any() for column in columns):
        return owners or []
    unclear = (
        f"{table.name}: it is not clear which results the {role}s in column {table.columns.index(first) + 1} "
        f"('{first.name}') belong to."
    )
    repair = f"Name each such column after its results, like '{results[0].name} {role}'."
    if only is None:
        raise InputError(f"{unclear} {repair}")
    warn(f"{unclear} They were taken for those of '{only.name}'. {repair}")
    return [only] * len(columns)


def find_companions(
    roles: Roles, read: Sequence[Column], unread: Sequence[Column], catalog: Catalog
) -> dict[Column, tuple[Column, str]]:
    """Map each companion to its column of results and its role.

    The results that are `unread` have theirs too, so that those go to no other. If one alone is `read`, it gets what
    is in doubt.
    """
    table, only = roles.table, read[0] if len(read) == 1 else None
    candidates = [*(column for role in _MOVABLE if role not in roles.named for column in roles.all(role)), *roles.free]
    unread = [column for column in unread if not holds_marks(column, catalog)]
    results = sorted([*read, *unread], key=table.columns.index)
    found = {
        column: owner
        for column in candidates
        if (owner := _by_name(column, [result for result in results if result is not column], catalog))
    }
    results = [result for result in results if result not in found]
    bare = {
        column: "flag" if holds_marks(column, catalog) else _ROLES.get(fold(column.name).rstrip("0123456789"))
        for column in candidates
        if column not in found and column not in results
    }
    for role in _WORDS:
        columns = [column for column in bare if bare[column] == role]
        columns = [column for column in columns if role != "unit" or holds_units(column, catalog)]
        if columns and results:
            owners = _owners(table, role, columns, results, only, catalog)
            found |= {column: (owner, role) for column, owner in zip(columns, owners, strict=False)}
    return found
