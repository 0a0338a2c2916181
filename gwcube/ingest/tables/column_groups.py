"""Stacking the groups of columns that a header repeats for each date or each well, so that they become rows."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gwcube.catalog.entries import fold
from gwcube.errors import InputError, listing
from gwcube.ingest.tables.dates import YEAR_NAMES, is_part_of_a_year, is_plainly_a_date, is_time_heading
from gwcube.ingest.tables.header import NO_VALUE, HeaderFinder, header_keys, is_data
from gwcube.ingest.tables.table import Cell, Column, Table, check_size, gather_columns, text_of
from gwcube.ingest.tables.tier_names import ColumnHeading, UnclearHeaderError
from gwcube.kernels.arrays import Integers
from gwcube.notices import tell, tell_count

Group = dict[tuple[str, str, int], Column]  # by name, unit, and how many of that name stand before it


def _groups(table: Table, headings: Sequence[ColumnHeading], finder: HeaderFinder) -> dict[tuple[str, str, str], Group]:
    groups: dict[tuple[str, str, str], Group] = defaultdict(dict)
    summaries = []
    for column, heading in zip(table.columns, headings, strict=True):
        if any(heading.key) and heading.is_summary:
            summaries.append(f"{column.name} {heading.time or heading.well}")
        elif any(heading.key) and column.filled.any():
            group, name = groups[heading.key], column.name or "Result"
            before = sum(other[:2] == (name, column.unit) for other in group)
            if before and not finder.names_role(name, "flag", "limit", "unit"):
                raise UnclearHeaderError(f"'{name}' stands twice under '{' '.join(filter(None, heading.key))}'")
            group[name, column.unit, before] = column
    if summaries:
        tell(f"{table.name}: the columns that sum up others were left out: {listing(summaries)}.")
    return groups


def _check_fit(shared: Sequence[Column], groups: Sequence[Group], is_dated: bool, finder: HeaderFinder) -> None:
    """Refuse groups whose rows would be given a wrong date, limit or elevation."""
    words, names = finder.catalog.folded_words, {name for group in groups for name, _, _ in group}
    for column in shared:
        if column.name in names:
            raise UnclearHeaderError(f"one column '{column.name}' has no heading above it, and others have")
        if is_dated and finder.names_role(column.name, "time") and fold(column.name) not in YEAR_NAMES:
            raise UnclearHeaderError(f"it gives dates, and so does the column '{column.name}'")
    for name in names:
        if not (words["casing_elevation"] | words["ground_elevation"]).isdisjoint(header_keys(name, finder.catalog)):
            raise UnclearHeaderError(f"the elevation '{name}' is repeated across the table")
    limits = Counter(name for name, _ in {(key, column.limit) for group in groups for key, column in group.items()})
    if differing := [name for (name, _, _), count in limits.items() if count > 1]:
        raise UnclearHeaderError(f"the columns '{differing[0]}' have different limits")


def _check_later_headings(table: Table, groups: Sequence[Group], is_dated: bool) -> None:
    """Refuse a row among the results that gives other dates or wells, since the rows below it would keep the first."""
    columns = [column for group in groups for column in group.values()]
    filled = np.sum([column.filled for column in columns], axis=0)
    if is_dated:
        times = np.sum([column.each(lambda cell: is_time_heading(text_of(cell))) for column in columns], axis=0)
        has_year = table.columns[0].each(lambda cell: re.search(r"(^|\s)(19|20)\d\d$", text_of(cell)))
        is_alone = np.sum([column.filled for column in table.columns], axis=0) == 1
        is_heading = (has_year & is_alone) | ((filled > 0) & (times == filled) & ~table.columns[0].filled)
    else:
        dates = [column for column in columns if any(map(is_plainly_a_date, column.examples(5)))]
        names = np.sum([column.each(lambda cell: cell != "" and not is_data(cell)) for column in dates], axis=0)
        is_heading = (filled > 1) & (names == filled)
    if is_heading[:-1].any():
        raise InputError(
            f"{table.name}, row {table.rows[is_heading][0]}: the header of several rows seems to change here. "
            "Repeat the whole header with it, or save each part as a file of its own."
        )


def _rows_with_results(table: Table, groups: Sequence[Group], finder: HeaderFinder) -> list[Integers]:
    """Give each group's rows with results. A row with none at all stays in the first, to be accounted for."""
    no_result = {"", *finder.catalog.folded_words["no_result"]} - {"na"}

    def is_result(cell: Cell) -> bool:
        return cell not in NO_VALUE and (fold(text_of(cell)) not in no_result or cell in ("<", ">"))

    used = np.array([np.any([column.each(is_result) for column in group.values()], axis=0) for group in groups])
    used[0] |= ~used.any(axis=0)
    marks = sum(
        np.sum(column.filled & ~rows) for group, rows in zip(groups, used, strict=True) for column in group.values()
    )
    tell_count(marks, f"{table.name}: ", "cell", " with a mark for no result, such as NA or a dash, read as blank.")
    return list(map(np.flatnonzero, used))


def stack_groups(table: Table, headings: Sequence[ColumnHeading], finder: HeaderFinder) -> Table:
    """Give each row of a table once for each group of columns, with the group's date or well in a column."""
    if not any(any(heading.key) for heading in headings):
        return table
    table = table.whole()
    if not (groups := _groups(table, headings, finder)):
        return table
    shared = [column for column, heading in zip(table.columns, headings, strict=True) if not any(heading.key)]
    shared = [column for column in shared if column.name or column.filled.any()]
    times, wells, _ = zip(*groups, strict=True)
    _check_fit(shared, list(groups.values()), any(times), finder)
    _check_later_headings(table, list(groups.values()), any(times))
    used = _rows_with_results(table, list(groups.values()), finder)
    rows, of_group = np.concatenate(used), np.repeat(np.arange(len(used)), [own.size for own in used])
    models = {key: column for group in groups.values() for key, column in group.items()}
    check_size(table.name, rows.size, len(shared) + len(models))
    parts = (
        [(group[key].cells, group[key].codes[own]) if key in group else ([""], np.zeros_like(own)) for key in models]
        for group, own in zip(groups.values(), used, strict=True)
    )
    order = np.argsort(rows, kind="stable")
    stacked = [
        replace(column, unit=model.unit, limit=model.limit).take(order)
        for column, model in zip(gather_columns([name for name, _, _ in models], parts), models.values(), strict=True)
    ]
    said = {"Well": wells, "Month" if any(map(is_part_of_a_year, times)) else "Date": times}
    keys = [
        Column.from_values(name, np.array(texts, object)[of_group[order]]) for name, texts in said.items() if any(texts)
    ]
    if any(times):
        tell(f"{table.name}: the header dates its columns as {listing(dict.fromkeys(filter(None, times)), 4)}.")
    return replace(
        table,
        columns=[*(column.take(rows[order]) for column in shared), *keys, *stacked],
        rows=table.rows[rows[order]],
        rearranged=True,
        shared=frozenset(column.name for column in shared),
    )
