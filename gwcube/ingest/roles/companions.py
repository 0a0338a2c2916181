"""In a wide table, the columns that go with a column of results: its flags, its unit and its limit."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from gwcube.catalog.compounds import is_compound_for
from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import is_named_as_no_analyte, read_label, split_unit, without_value_word
from gwcube.catalog.product_names import is_named_like_product
from gwcube.ingest.roles.ambiguous import can_be
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import (
    has_word_of,
    holds_measurements,
    holds_units,
    kind_of_limit,
    may_be_legal,
    stem_of,
)
from gwcube.ingest.roles.meanings import describes_well_or_visit
from gwcube.ingest.roles.unnamed_companions import Unnamed, qualifiers_in, without_number
from gwcube.ingest.tables.numbers import ABOVE, BELOW, WITHDRAWN
from gwcube.ingest.tables.table import Column, Table
from gwcube.notices import warn

_WORDS = {  # beside the catalog's usual names, since these are clear only next to results
    "limit": (),
    "flag": ("labqual", "labq", "q", "rmk", "remark"),
    "censored": ("cen", "cens"),
    "detected": (),
    "unit": (),
}
_MOVABLE = (*_WORDS, "status")  # the roles that one column of results can have for itself
_LONGEST_SYMBOL = 2  # letters; nobody shortens an element's symbol

Companions = dict[Column, tuple[Column, str]]  # each one's column of results, and its role


def holds_marks(column: Column, catalog: Catalog) -> bool:
    """Tell whether a column holds only qualifiers, among them one such as `<` or `U` that is never a result."""
    cells = column.example_texts()
    plain = all(len(cell) <= 3 and not cell[0].isdigit() and not re.search(r"[<>]\W*\d", cell) for cell in cells)
    named = "U" in cells and re.fullmatch(r"((lab)?q|.*qual.*|.*flag.*|unnamed)?\d*", fold(column.name))
    return plain and bool(named or {"<", ">", "≤"} & set(cells))


def _role_of_word(word: str, catalog: Catalog) -> str | None:
    return next((role for role, own in _WORDS.items() if word in own or word in catalog.folded_roles[role]), None)


def _role_if_unnamed(column: Column, catalog: Catalog) -> str | None:
    """Give the role of a column such as `Q2` or `DL`, which does not name its results."""
    role = "flag" if holds_marks(column, catalog) else _role_of_word(without_number(column), catalog)
    return role if role and can_be(role, column, catalog) else None


def _stems_of(results: Sequence[Column], catalog: Catalog) -> list[tuple[Column, str]]:
    """Give the forms by which a companion may name each column of results, those of the longest names first."""
    return [
        (owner, stem)
        for owner in sorted(results, key=lambda result: -len(stem_of(result, catalog)))
        for stem in dict.fromkeys(
            [fold(owner.name), stem_of(owner, catalog), fold(without_value_word(owner.name, catalog))]
        )
        if stem
    ]


def _by_name(column: Column, stems: Sequence[tuple[Column, str]], catalog: Catalog) -> tuple[Column, str] | None:
    """Find a companion's column of results and its role by name.

    `Cl_flag` goes with `Cl`, ProUCL's `D_Cl` too, and the USGS's `r00940` with `p00940`.
    """
    name, marks = stem_of(column, catalog), holds_marks(column, catalog)
    for owner, stem in stems:
        if owner is column:
            continue
        rest = name.removeprefix(stem) if name.startswith(stem) else name.removesuffix(stem)
        said = _role_of_word(rest, catalog) if rest != name else None
        if marks and rest != name and (said or len(stem) > 1):
            return owner, "flag"
        if said and can_be(said, column, catalog):
            return owner, said
        if rest != name and is_compound_for("status", rest, catalog) and not holds_measurements(column, catalog):
            return owner, "status"
        if name == f"d{stem}" and set(column.example_texts()) <= {"0", "1"} and "_" in column.name:
            return owner, "detected"
        if re.fullmatch(r"p\d{5}", stem) and name == f"r{stem[1:]}":
            return owner, "flag"
    return None


def _analyte_and_role(column: Column, catalog: Catalog) -> tuple[str, str] | None:
    """Read a name such as `TCE_Q` as a known analyte, in its spelling there, and a role."""
    name = split_unit(column.name, catalog)[0]
    cuts = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[\s_]+", name)]
    for analyte, word in (*cuts, *(cut[::-1] for cut in cuts)):
        role = None if fold(word) in catalog.folded_words["any_limit"] else _role_of_word(fold(word), catalog)
        if role and can_be(role, column, catalog) and read_label(analyte, catalog).known:
            return analyte, role
    return None


def _nearest(column: Column, others: Collection[Column], table: Table) -> Column:
    """Give the last of some columns that stands before one, or else the first that stands after it."""
    at = table.columns.index(column)
    return next(other for other in (*table.columns[at::-1], *table.columns[at:]) if other in others)


def _by_alias(column: Column, results: Sequence[Column], table: Table, catalog: Catalog) -> tuple[Column, str] | None:
    """Find the one column of results whose analyte a companion spells in another way, as `As_DL` does `Arsenic`."""
    if not (said := _analyte_and_role(column, catalog)):
        return None
    spelling, role = said
    analyte = read_label(spelling, catalog)
    labels = {one: read_label(without_value_word(one.name, catalog), catalog) for one in results if one is not column}
    owners = [
        other
        for other, label in labels.items()
        if label.name == analyte.name and analyte.fraction in ("", label.fraction)
    ]
    if len(owners) != 1:
        return None
    if len(spelling) == 1:  # the B of `B_flag` may be boron's symbol, or short for benzene
        names = {other: stem_of(other, catalog) for other, label in labels.items() if label.known}
        alike = [
            other for other, name in names.items() if len(name) > _LONGEST_SYMBOL and name.startswith(fold(spelling))
        ]
        if _nearest(column, [*owners, *alike], table) not in owners:
            return None
    return owners[0], role


def _by_their_place(
    of_roles: Iterable[Unnamed], optional: Collection[Column], read: list[Column], unread: list[Column]
) -> Companions:
    """Pair unnamed companions with results. Limits must come first, so that no flag is given to one.

    The `optional` ones have an owner already, and one such as `RL2` may hold results itself. Those take part only
    where they complete a pattern, in which each column of their kind stands beside results of its own.
    """
    found: Companions = {}
    for kind in (kind for of_role in of_roles for kind in of_role.kinds([*read, *unread])):
        if not kind.is_a_pattern([*read, *unread]):
            kind = replace(kind, columns=[one for one in kind.columns if one not in (*optional, *read)])
        read = [column for column in read if column not in kind.columns]
        if kind.columns and read:
            owners = kind.for_one(read[0], unread) if len(read) == 1 else kind.for_several(read, unread)
            found |= {column: (owner, kind.role) for column, owner in owners.items()}
    return found


def _in_precedence(companions: Companions, named: Collection[Column], catalog: Catalog) -> Companions:
    """Put the `named` first, and otherwise an RL before an MDL. A limit that may be a legal one comes last."""
    order = list(map(fold, catalog.roles["limit"]))

    def rank(column: Column) -> tuple[bool, bool, int]:
        is_limit = companions[column][1] == "limit"
        kind = kind_of_limit(column, catalog) if is_limit else None
        return (
            is_limit and may_be_legal(column, catalog),
            column not in named,
            order.index(kind) if kind else len(order),
        )

    return {column: companions[column] for column in sorted(companions, key=rank)}


def _roles_by_place(
    columns: Iterable[Column], aliased: Companions, read: list[Column], catalog: Catalog
) -> dict[Column, str]:
    """Give the role of each column that may be paired by where it stands. Of results, only a limit can be one."""
    said = {
        column: aliased[column][1] if column in aliased else _role_if_unnamed(column, catalog) for column in columns
    }
    return {
        column: role
        for column, role in said.items()
        if role and (role == "limit" or column not in read) and (role != "unit" or holds_units(column, catalog))
    }


def _by_their_names(
    candidates: list[Column], results: list[Column], table: Table, catalog: Catalog
) -> tuple[Companions, Companions]:
    """Pair the companions that have their results' name, and then those that spell it in another way."""
    stems = _stems_of(results, catalog)
    by_name = {column: pair for column in candidates if (pair := _by_name(column, stems, catalog))}
    others = (column for column in candidates if column not in by_name)
    return by_name, {column: pair for column in others if (pair := _by_alias(column, results, table, catalog))}


def _paired(
    roles: Roles, with_role: Collection[Column], read: list[Column], unread: list[Column], catalog: Catalog
) -> Companions:
    """Pair companions by their names, and the rest by their place."""
    candidates = [*with_role, *roles.free]
    by_name, by_alias = _by_their_names(candidates, [*read, *unread], roles.table, catalog)
    named = by_name | by_alias
    read = [column for column in read if column not in named]
    unread = [column for column in unread if column not in named]

    to_place = _roles_by_place([column for column in candidates if column not in by_name], by_alias, read, catalog)
    fellows = {*with_role, *named, *to_place}
    descriptions = [column for column in unread if describes_well_or_visit(column, catalog)]
    of_roles = (
        Unnamed(roles.table, role, [one for one in to_place if to_place[one] == role], fellows, descriptions, catalog)
        for role in _WORDS
    )
    by_place = _by_their_place(of_roles, {*roles.chosen, *by_alias}, read, unread)
    return _in_precedence(by_place | named, named, catalog)


def find_companions(roles: Roles, read: list[Column], unread: list[Column], catalog: Catalog) -> Companions:
    """Map each companion to its column of results and its role.

    The user's choice leads, and then those that are named after their results. The results that are `unread` have
    theirs too, so that those go to no other.
    """
    with_role = {column: role for role in _MOVABLE for column in roles.all(role)}
    unread = [column for column in unread if not _role_if_unnamed(column, catalog)]
    found = _paired(roles, with_role, read, unread, catalog)
    read = [column for column in read if column not in found]
    # A column that the user has chosen is for all that is read, unless it belongs to one of several that are.
    owners = {column: found.pop(column)[0] for column in with_role if column in roles.chosen and column in found}
    chosen = {column: (owner, with_role[column]) for column, owner in owners.items() if owner in read}
    return chosen | found if len(read) > 1 else found


def results_beside_named(roles: Roles, catalog: Catalog) -> list[Column]:
    """Give the other analytes' columns, if the user has named one of a wide table's as the `value`.

    A column such as `Result` or `Conc` makes the table a long one, whatever stands beside it.
    """
    values = roles["value"]
    if values is None or "value" not in roles.named or roles["analyte"] or roles["code"]:
        return []
    is_generic = has_word_of("value", values, catalog) or is_compound_for("value", values.name, catalog)
    if is_generic and not read_label(without_value_word(values.name, catalog), catalog).known:
        return []

    def holds_results(column: Column) -> bool:
        label = read_label(without_value_word(column.name, catalog), catalog)
        if label.known or is_named_like_product(label.name):
            return not holds_marks(column, catalog)
        return holds_measurements(column, catalog) and not is_named_as_no_analyte(column.name, catalog)

    return list(filter(holds_results, roles.free))


def keep_own_companions(roles: Roles, catalog: Catalog) -> list[Column]:
    """Give the roles of flag, unit and limit to the companions of the named `value`, and return the other analytes'."""
    if not (others := results_beside_named(roles, catalog)):
        return []
    (values,) = roles.all("value")
    companions = find_companions(roles, [values], others, catalog)
    for column in (*roles.all("censored"), *roles.all("detected")):
        if column not in (*companions, *roles.chosen):
            warn(
                f"{roles.table.name}: the column '{column.name}' is taken to say which results of '{values.name}' are "
                "non-detects. If it is about something else, rename it."
            )
    for column, (owner, role) in reversed(companions.items()):
        is_remark = role == "flag" and qualifiers_in(column, catalog).isdisjoint({BELOW, ABOVE, WITHDRAWN})
        if owner is not values:
            roles.release(column)
        elif column in roles.free and role not in roles.named and not is_remark:  # a free one is read for dry wells
            roles.columns[role] = [column, *roles.all(role)]
    return [column for column, (owner, _) in companions.items() if owner is not values]
