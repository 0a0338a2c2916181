"""Tables that serve others: they list wells, samples or units, and hold no results of their own."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog, fold
from gwcube.errors import InputError, counted
from gwcube.ingest.roles.assignment import Roles, find_roles
from gwcube.ingest.roles.evidence import analyte_columns, holds_measurements
from gwcube.ingest.roles.unusual import sampling_dates
from gwcube.ingest.tables.dates import is_plainly_a_date, looks_like_dates
from gwcube.ingest.tables.table import Column, Table, text_of
from gwcube.notices import tell


@dataclass
class Related:
    """The tables of one ingest, sorted by what they are for."""

    results: list[Roles] = field(default_factory=list)  # with the columns that other tables have added to them
    wells: list[Table] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # by analyte


def _first_row(table: Table) -> str:
    return f"row {table.rows[0]}" if table.rows.size else "a header"


def table_of_places(tables: Sequence[Table], catalog: Catalog, named: Mapping[str, str]) -> Table:
    """Pick the one of a file's blocks that has coordinates."""
    if len(tables) == 1:
        return tables[0]
    placed = [table for table in tables if find_roles(table, catalog, named).pairs]
    if len(placed) > 1:
        raise InputError(f"{placed[0].name} has several tables with coordinates. Join them into one.")
    table = (placed or tables)[0]
    tell(f"{table.name} holds {len(tables)} tables. The one with coordinates was read, from {_first_row(table)}.")
    return table


def _units(roles: Roles) -> dict[str, str]:
    """Read the units by analyte from a table that only lists them. Any other table gives none."""
    names = [column for column in roles.table.columns if fold(column.name).startswith(("param", "analyte"))]
    if not roles["unit"] or roles.pairs or any(roles[role] for role in ("well", "value", "time")):
        return {}
    units = roles.all("unit")[0].labels()
    return {
        name: unit
        for column in reversed(names)
        for name, unit in zip(column.labels(), units, strict=True)
        if name and unit
    }


def _has_results(roles: Roles, catalog: Catalog) -> bool:
    """Tell whether a table surely has results. One with only unknown analytes may have them too."""
    of_layout = roles.layout and roles.layout.results
    return bool(of_layout or roles["value"] or roles["analyte"] or analyte_columns(roles.free, catalog))


def _has_dates(roles: Roles) -> bool:
    """Tell whether a table has dates of sampling, in a column or in its header."""
    return bool(roles["time"] or sampling_dates(roles) or any(is_plainly_a_date(column.name) for column in roles.free))


def _is_placed(roles: Roles) -> bool:
    return bool(roles["well"] or roles.pairs or roles.table.geometry)


def _texts(column: Column) -> set[str]:
    return set(map(text_of, column.cells)) - {""}


def _shared_key(results: Table, samples: Table) -> tuple[float, Column, Column] | None:
    """Find the two columns that match best, and the share of the results' keys that they match.

    A key tells the samples apart. Dates are none, and plain numbers count only under the same name.
    """
    keys = {column: _texts(column) for column in samples.columns if not looks_like_dates(column)}
    keys = {column: texts for column, texts in keys.items() if 2 * len(texts) > samples.rows.size}
    lettered = {column for column, texts in keys.items() if any(map(str.isalpha, "".join(texts)))}
    matches = []
    for ours in results.columns:
        used = _texts(ours)
        for theirs, texts in keys.items():
            same_name = fold(ours.name) == fold(theirs.name)
            if used and (same_name or theirs in lettered):
                matches.append(((len(used & texts) / len(used), len(texts), same_name), ours, theirs))
    best = max(matches, key=lambda match: match[0], default=None)
    return (best[0][0], *best[1:]) if best and best[0][0] > 0.5 else None


def _with_columns(results: Table, columns: Sequence[Column], rows: np.ndarray) -> Table:
    """Add another table's columns at its `rows`, where -1 means none. The results' own columns of a name stay."""
    own = {fold(column.name) for column in results.columns}
    added = [
        Column(column.name, [*column.cells, ""], np.append(column.codes, len(column.cells)), column.unit).take(rows)
        for column in columns
        if fold(column.name) not in own
    ]
    return replace(results, columns=[*results.columns, *added], rearranged=True)


def _joined(results: Table, samples: Roles, ours: Column, theirs: Column, catalog: Catalog) -> Table:
    measured = analyte_columns(samples.free, catalog)
    columns = [column for column in samples.table.columns if column not in (theirs, *measured)]
    listed = pd.DataFrame({at: column.codes for at, column in enumerate(columns)}, np.asarray(theirs.labels()))
    rows = pd.Series(np.arange(len(listed)), listed.index)[~listed.reset_index().duplicated().to_numpy()]
    rows = rows[rows.index != ""]
    if rows.index.has_duplicates:
        raise InputError(
            f"{samples.table.name} lists the sample '{rows.index[rows.index.duplicated()][0]}' twice, and not alike. "
            "Keep one of its rows."
        )
    unused = len(_texts(theirs) - _texts(ours))
    tell(
        f"{results.name} was joined to the samples in {samples.table.name}, on '{ours.name}'."
        + (f" {counted(unused, 'sample')} there without results." if unused else "")
    )
    return _with_columns(results, columns, rows.reindex(np.asarray(ours.labels()), fill_value=-1).to_numpy())


def _can_complete(samples: Roles, results: Roles, catalog: Catalog) -> bool:
    """Tell whether a table has the dates or the wells that some results lack. It may have field readings too."""
    if samples is results or samples["value"] or samples["analyte"] or not _has_dates(samples):
        return False
    if _is_placed(results):
        return not _has_dates(results) and not _has_results(samples, catalog)
    return bool(results["value"] or not _has_dates(results))


def _with_samples(found: list[Roles], catalog: Catalog, named: Mapping[str, str]) -> list[Roles]:
    """Give results that name only their sample its well and date from a table of samples, as in an ESdat pair."""
    done, used_up = [], []
    for roles in found:
        sample_tables = [
            other for other in found if _can_complete(other, roles, catalog) and _has_results(roles, catalog)
        ]
        keys = [(key, other) for other in sample_tables if (key := _shared_key(roles.table, other.table))]
        if keys:
            (_, ours, theirs), samples = max(keys, key=lambda pair: pair[0][0])
            used_up += [] if _has_results(samples, catalog) else [samples]
            roles = find_roles(_joined(roles.table, samples, ours, theirs, catalog), catalog, named)
        done.append(roles)
    return [roles for roles in done if roles not in used_up]


def _has_wells_and_dates(roles: Roles) -> bool:
    return _is_placed(roles) and _has_dates(roles)


def _kind_of_block(roles: Roles, blocks: list[Roles], sure: list[Roles], catalog: Catalog) -> str:
    """Classify a block as `results`, `wells`, `heading` or `nothing`. `sure` are those that surely have results."""
    if roles in sure or len(blocks) == 1:
        return "results"
    placed = [other for other in blocks if other.pairs]
    if roles in placed and len(placed) < len(blocks) and set(sure).isdisjoint(placed):
        return "wells"
    if not sure:
        return "results"
    if roles.table.rows.size == 1 and not all(map(_has_wells_and_dates, sure)):
        return "heading"
    has_numbers = any(holds_measurements(column, catalog) for column in roles.free)
    return "results" if _has_wells_and_dates(roles) and has_numbers and roles.table.rows.size > 1 else "nothing"


def _sort_blocks(blocks: list[Roles], related: Related, catalog: Catalog, named: Mapping[str, str]) -> None:
    """Add one file's tables. A block of one row describes the results below it, if they lack a well or a date."""
    sure = [roles for roles in blocks if _has_results(roles, catalog)]
    heading: Table | None = None
    for roles in blocks:
        table, kind = roles.table, _kind_of_block(roles, blocks, sure, catalog)
        if kind == "nothing":
            tell(f"{table.name}: the block from {_first_row(table)} holds no results, and was left out.")
        elif kind == "heading":
            heading = table
        elif kind == "wells":
            related.wells.append(table)
            names_the_well = table.rows.size == 1 and not all(other["well"] for other in sure)
            heading = table if names_the_well else None
        elif heading and not _has_wells_and_dates(roles):
            tell(f"{table.name}: row {heading.rows[0]} was taken to describe the results from {_first_row(table)}.")
            described = _with_columns(table, heading.columns, np.zeros(table.rows.size, int))
            related.results.append(find_roles(described, catalog, named))
        else:
            related.results.append(roles)


def _needs_whole(roles: Roles, found: list[Roles], catalog: Catalog) -> bool:
    """Tell whether a long table may be joined to another, or is one of a file's several blocks."""
    return bool(roles.table.later) and any(
        other.table.name == roles.table.name
        or _can_complete(other, roles, catalog)
        or _can_complete(roles, other, catalog)
        for other in found
        if other is not roles
    )


def relate(tables: Sequence[Table], catalog: Catalog, named: Mapping[str, str]) -> Related:
    """Tell what each table is for. The blocks of one file or sheet come in a row, under one name."""
    related, found = Related(), [find_roles(table, catalog, named) for table in tables]
    found = [
        find_roles(roles.table.whole(), catalog, named) if _needs_whole(roles, found, catalog) else roles
        for roles in found
    ]
    for roles in found[:] if len(found) > 1 else ():
        if units := _units(roles):
            related.units = units | related.units
            found.remove(roles)
            tell(f"{roles.table.name}: a table was read as a list of the analytes' units.")
    for _, blocks in itertools.groupby(_with_samples(found, catalog, named), lambda roles: roles.table.name):
        before = len(related.results)
        _sort_blocks(list(blocks), related, catalog, named)
        for number, roles in enumerate(related.results[before + 1 :], 2):
            roles.table.name += f"[block {number}]"
    return related
