"""The table of a single well, whose name and position stand in the lines above it, as loggers and agencies write it."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.catalog.labels import read_label
from gwcube.catalog.units import known_unit
from gwcube.errors import InputError, column_setting, listing
from gwcube.ingest.roles.assignment import Roles, find_roles
from gwcube.ingest.roles.coordinates import axis_of, written_points
from gwcube.ingest.roles.evidence import holds_measurements, mostly
from gwcube.ingest.roles.unusual import sampling_dates
from gwcube.ingest.tables.dates import seconds_of
from gwcube.ingest.tables.header import header_keys, is_data
from gwcube.ingest.tables.preamble import first_key
from gwcube.ingest.tables.stretches import with_later
from gwcube.ingest.tables.table import Column, Fact, Table, text_of
from gwcube.ingest.tables.well_names import loose_key
from gwcube.notices import tell
from gwcube.spatial.crs import read_crs

_SERIAL_NUMBERS = re.compile(r"\s*\([^()]*S/N:[^()]*\)$")  # with which HOBO ends each column's name
_SIDES = ("north", "south", "east", "west")
_WELL_ID = re.compile(r"[^\W\d]{0,12}[ _-]?\d[\w./-]*")  # a heading such as MW-1
_NUMBER_AND_UNIT = re.compile(r"([+-]?\d[\d.,]*)\s*([^\W\d].*)")


def _constant(name: str, text: str, unit: str = "") -> Column:
    return Column(name, [text], np.zeros(1, np.int32), unit)


def _is_called(fact: Fact, names: Collection[str], catalog: Catalog) -> bool:
    return not set(map(fold, names)).isdisjoint(header_keys(fact.key, catalog))


def _names_of_the_well(facts: Sequence[Fact], catalog: Catalog, listed: Collection[str]) -> list[Fact]:
    """Find the facts that name the well: first any that the wells file knows, and then the most telling."""
    numbered = [f"{well} {word}" for well in catalog.words["kinds_of_well"] for word in catalog.words["id_words"]]
    keys = [*catalog.words["well_keys"], *numbered, *catalog.roles["well"], *catalog.words["vague_well_keys"]]
    ranks = {fold(key): rank for rank, key in reversed(list(enumerate(keys)))}
    names = [fact for fact in facts if fold(fact.key) in ranks and not _point(fact, "", catalog)]
    return sorted(names, key=lambda fact: (loose_key(fact.values[0]) not in listed, ranks[fold(fact.key)]))


def _point(fact: Fact, separator: str, catalog: Catalog) -> Column | None:
    """Give both coordinates as one column, if a fact states them. The separator may have cut them apart."""
    column = _constant(fact.key, ("," if separator == "," else " ").join(fact.values))
    return column if written_points(column, catalog) else None


def _hemisphere(fact: Fact, after: str, catalog: Catalog) -> str:
    """Give the letter of the hemisphere that the words after some degrees name, if any. O is east in German only."""
    said = set(words(after))
    if "o" in said:
        raise InputError(f"'{fact.key}' in row {fact.row} ends in O, which may be east or west. Write E or W.")
    return next((f" {side[0].upper()}" for side in _SIDES if said & catalog.folded_words[side]), "")


def _number(fact: Fact, separator: str, catalog: Catalog) -> Column:
    """Make a column of a coordinate or an elevation. Its unit may follow it, and its comma may have cut it in two."""
    text, *others = fact.values
    while separator == "," and others and re.fullmatch(r"[+-]?[\d,]+", text) and others[0][0].isdigit():
        text = f"{text},{others.pop(0)}"
    text = " ".join([text, *(other for other in others[:1] if len(other) == 1 or known_unit(other, catalog))])
    if (match := _NUMBER_AND_UNIT.fullmatch(text)) and not re.fullmatch("[NSEW]", match[2]):
        text, unit = match.groups()
    else:
        unit = ""
    axis = axis_of(_constant(fact.key, text), catalog)
    if axis and axis.role in ("longitude", "latitude"):  # degrees have no thousands, which a fourth decimal shows
        text, unit = re.sub(r"^[+-]?\d+[.,]\d{3}$", r"\g<0>0", text) + _hemisphere(fact, unit, catalog), ""
    return _constant(fact.key, text, unit)


def _is_crs(text: str) -> bool:
    try:
        return bool(re.search(r"[^\W\d]", text) and re.search(r"\d", text) and read_crs(text))
    except InputError:
        return False


def _position(facts: Sequence[Fact], separator: str, catalog: Catalog) -> list[Column]:
    """Make the columns of the coordinates, and of their CRS, which may also follow them without a key."""
    columns, systems = list[Column](), list[str]()
    for fact in facts:
        text = fact.values[0]
        if point := _point(fact, separator, catalog):
            columns.append(point)
        elif axis_of(_constant(fact.key, text), catalog) and re.search(r"\d", text):
            columns.append(_number(fact, separator, catalog))
            systems += filter(_is_crs, fact.values[1:])
        elif _is_called(fact, catalog.roles["datum"], catalog) and (fold(fact.key) != "datum" or _is_crs(text)):
            systems.insert(0, text)
    return columns + [_constant("CRS", text) for text in systems[:1] if columns]


def _with_units(roles: Roles, catalog: Catalog) -> list[Column]:
    """Give the columns the units that the lines state: under a column's name, or for the only column of results."""
    table = roles.table
    measured = [column for column in roles.free if holds_measurements(column, catalog)] or roles.all("value")
    by_name, units = {fold(column.name): column for column in table.columns}, {}
    for above, fact in itertools.pairwise([Fact(0, "", ()), *table.preamble]):
        if fact.values and _is_called(fact, catalog.roles["unit"], catalog):
            subject = by_name.get(fold((above.values or [above.key])[0])) if above.key else None
            if column := subject or (measured[0] if len(measured) == 1 else None):
                units[column] = fact.values[0]
            else:
                tell(f"{table.name}, row {fact.row}: the unit '{fact.values[0]}' names no column, and was not used.")
    return [
        replace(column, name=_SERIAL_NUMBERS.sub("", column.name), unit=column.unit or units.get(column, ""))
        for column in table.columns
    ]


def _may_hold_several_wells(roles: Roles, catalog: Catalog, listed: Collection[str]) -> bool:
    """Tell whether a table has its own wells: in a column, in its header, or as texts that tell a day's rows apart."""
    if well := roles["well"]:
        return len(well.examples()) > 1
    times = roles.all("time") or sampling_dates(roles)
    unknown = [column for column in roles.free if not read_label(column.name, catalog).known]
    if roles.pairs or not times or any(loose_key(column.name) in listed for column in unknown):
        return True
    measured = [column for column in roles.free if holds_measurements(column, catalog)]
    if len(measured) > 1 and all(column in unknown and _WELL_ID.fullmatch(column.name) for column in measured):
        return True
    clocks = [column for column in roles.free if mostly(column, seconds_of, 0.5)]
    keys = [*times, *clocks, *(column for role in ("analyte", "month", "day") for column in roles.all(role))]
    readings = pd.DataFrame(dict(enumerate(column.codes for column in keys)))
    repeats = readings.duplicated().sum()
    return any(
        2 * readings.assign(name=column.codes).duplicated().sum() < repeats > len(readings) / 4
        or mostly(column, lambda cell: loose_key(cell) in listed and not cell.isdecimal(), 0.5)
        for column in unknown
        if not holds_measurements(column, catalog) or catalog.folded_words["id_words"] & set(words(column.name))
    )


def _check_one_well(table: Table, keys: Collection[str]) -> None:
    """Refuse a table among whose rows the lines of another well begin."""
    for stretch in itertools.chain([table], table.later):
        first = stretch.columns[0]
        lines = [(row, text.split(table.separator or None)[0]) for row, _, text in stretch.broken]
        worded = np.flatnonzero(first.each(lambda cell: isinstance(cell, str) and not cell[:1].isdigit()))
        lines += [(int(stretch.rows[at]), text_of(first.cells[first.codes[at]])) for at in worded[:1000]]
        for row, text in lines:
            if first_key((row, [text])) in keys:
                raise InputError(
                    f"{table.name}, row {row}: '{text}' begins the lines of another well. "
                    "Repeat the header below them, or save each well as a file of its own."
                )


def _check_one_position(table: Table, facts: Sequence[Fact], catalog: Catalog) -> None:
    """Refuse a line that gives a coordinate for each column of results."""
    for fact in facts:
        is_a_row = len(fact.values) == len(table.columns) - 1 > 1 and all(map(is_data, fact.values))
        if is_a_row and axis_of(_constant(fact.key, ""), catalog):
            raise InputError(
                f"{table.name}, row {fact.row}: the header of several rows gives '{fact.key}' for each column. "
                "List the wells' positions in a file of their own, and give it with `wells`."
            )


def _with_constants(table: Table, heads: Sequence[Column], constants: Sequence[Column]) -> Table:
    """Give a stretch the names and units of `heads`, and add the columns that hold one cell throughout."""
    own = [replace(column, name=head.name, unit=head.unit) for column, head in zip(table.columns, heads, strict=True)]
    added = [replace(column, codes=np.zeros(table.rows.size, np.int32)) for column in constants]
    return replace(table, columns=[*own, *added], later=())


def _naming_columns(names: Sequence[Fact], heading: str, catalog: Catalog) -> list[Column]:
    """Make the column of the well's id from the first of its names, and that of its label from a later one."""
    labels = [fact for fact in names[1:] if catalog.folded_words["name_words"] & set(words(fact.key))]
    ids = [_constant(heading, fact.values[0]) for fact in names[:1]]
    return ids + [_constant("Well name", fact.values[0]) for fact in labels[:1]]


def _other_columns(facts: Sequence[Fact], asked: Collection[str], roles: Roles, catalog: Catalog) -> list[Column]:
    """Make the columns of the elevations, of the keys that the user has `asked` for, and of a lacking analyte."""
    elevations = [*catalog.words["casing_elevation"], *catalog.words["ground_elevation"]]
    columns = []
    for fact in facts:
        if _is_called(fact, elevations, catalog) or fold(fact.key) in asked:
            columns.append(_number(fact, roles.table.separator, catalog))
        elif roles["value"] and not roles["analyte"] and _is_called(fact, catalog.roles["analyte"], catalog):
            columns.append(_constant(fact.key, fact.values[0]))
    return columns


def _new_to(table: Table, columns: Sequence[Column]) -> list[Column]:
    """Keep the first column of each name, unless the table has that name itself."""
    own, first = {fold(column.name) for column in table.columns}, dict[str, Column]()
    for column in columns:
        if fold(column.name) not in own:
            first.setdefault(column.name, column)
    return list(first.values())


def _with_its_well(table: Table, catalog: Catalog, named: Mapping[str, str], listed: Collection[str]) -> Table:
    """Add to the table of a single well what the lines above it state, as columns.

    `listed` holds the loose keys of the wells file's cells. A key that the user has named as a column becomes one.
    """
    if not (facts := [fact for fact in table.preamble if fact.values]):
        return table
    roles = find_roles(table, catalog, named)
    asked = {fold(name) for role, name in named.items() if role not in roles.named}
    chosen = [fact for fact in facts if fold(fact.key) == fold(named.get("well", "")) in asked]
    if roles.layout or (not chosen and _may_hold_several_wells(roles, catalog, listed)):
        return table
    _check_one_position(table, facts, catalog)
    names = [] if roles["well"] else chosen or _names_of_the_well(facts, catalog, listed)
    placed = [] if roles.pairs else _position(facts, table.separator, catalog)
    if not names and not placed:
        return table
    naming = _naming_columns(names, chosen[0].key if chosen else "Well", catalog)
    others = _other_columns([fact for fact in facts if fact not in names], asked, roles, catalog)
    stated = _new_to(table, [*naming, *placed, *others])
    _check_one_well(table, {*(fact.key for fact in names), *(column.name for column in placed)})
    other = f" If '{names[1].key}' names the well, give {column_setting('well', names[1].key)}." if names[1:] else ""
    said = listing(f"{column.name} = {column.cells[0]} {column.unit}".strip() for column in stated)
    tell(f"{table.name}: the lines above the table were taken to describe all its rows: {said}.{other}")
    heads = _with_units(roles, catalog)
    return with_later(_with_constants(stretch, heads, stated) for stretch in itertools.chain([table], table.later))


def with_their_wells(
    tables: Sequence[Table], wells_file: Sequence[Table], catalog: Catalog, named: Mapping[str, str]
) -> list[Table]:
    """Give each table of a single well the name, position and elevations that the lines above it state."""
    columns = (column for table in wells_file for column in table.columns if any(one.preamble for one in tables))
    listed = {loose_key(text_of(cell)) for column in columns for cell in column.cells} - {""}
    return [_with_its_well(table, catalog, named, listed) for table in tables]
