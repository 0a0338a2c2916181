"""Dates, analytes, units and flags under unusual names. Passing over them would misread the file."""

import numpy as np

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.catalog.labels import read_label
from gwcube.errors import InputError, column_setting, listing
from gwcube.ingest.roles.assignment import Roles, has_only_years
from gwcube.ingest.roles.clocks import add_clock
from gwcube.ingest.roles.companions import results_beside_named
from gwcube.ingest.roles.evidence import OTHER_DATES, has_word_of, holds_ratios, is_named_as_unit_of, unit_in_header
from gwcube.ingest.roles.meanings import Meaning, meaning_of
from gwcube.ingest.roles.status import add_status
from gwcube.ingest.tables.dates import looks_like_dates
from gwcube.ingest.tables.header import NO_VALUE
from gwcube.ingest.tables.table import Column, text_of

_ROLE_OF_ANSWERS = {Meaning.CENSORED: "censored", Meaning.DETECTED: "detected"}


def _is_of_sampling(column: Column) -> bool:
    """Tell whether a name says both that it is a date and that it is the sample's, as `Sampled Date Time` does."""
    parts = words(column.name)
    says_date = not {"date", "dt", "time", "timestamp", "datetime"}.isdisjoint(parts)
    return says_date and any(word.startswith(("sampl", "collect")) for word in parts)


def sampling_dates(roles: Roles) -> list[Column]:
    """Find the columns without a role that may hold the dates of sampling."""
    dated = [column for column in roles.free if looks_like_dates(column) and not OTHER_DATES.search(fold(column.name))]
    return [column for column in dated if _is_of_sampling(column)] or dated


def _add_time(roles: Roles) -> None:
    """Take the one column of full dates for the time, even in place of one of bare years."""
    years = has_only_years(roles) and "time" not in roles.named
    if roles["time"] and not years:
        return
    dated = sampling_dates(roles)
    if dated and all(np.array_equal(column.labels(), dated[0].labels()) for column in dated):
        roles.columns |= {"time": dated[:1], "month": [], "day": [], "quarter": []}
    elif dated and not years:
        names = listing(f"'{column.name}'" for column in dated)
        raise InputError(
            f"{roles.table.name} has several columns of dates: {names}. "
            f"Name that of the sampling with {column_setting('time')}."
        )


def _add_analyte(roles: Roles, catalog: Catalog) -> None:
    """Take the column with most known analytes. A word such as `determinand` in its name makes up for few."""
    shares = {}
    for column in roles.free:
        cells = [text for text in column.example_texts() if text not in NO_VALUE]
        known = sum(len(cell) > 1 and not cell.isdecimal() and read_label(cell, catalog).known for cell in cells)
        enough = 0.1 if has_word_of("analyte", column, catalog) else 0.6
        # In a wide file, one word such as `iron` all down a column of remarks names no analyte.
        if known and known >= enough * len(cells) and (roles["value"] or len(cells) > 1):
            shares[column] = known / len(cells)
    if shares:
        roles.assign("analyte", max(shares, key=shares.__getitem__))


def _units_of_limits(roles: Roles, catalog: Catalog) -> list[Column]:
    """Find the columns without a role that are named after a long table's limits, such as `LOQ unit`."""
    if not roles["value"] or "limit_unit" in roles.named:
        return []
    limits = roles.all("limit")
    return [column for column in roles.free if any(is_named_as_unit_of(one, column, catalog) for one in limits)]


def _add_units(roles: Roles, catalog: Catalog) -> None:
    """Give results the first column of units such as mg/L, or the only one of any. Without any, the limits' serve."""
    of_limits, values = _units_of_limits(roles, catalog), roles["value"]
    if roles["unit"] is None:
        units = [column for column in roles.free if meaning_of(column, catalog) is Meaning.UNITS]
        results_have_own = not set(units) <= set(of_limits) or (values and unit_in_header(values, catalog))
        units = [column for column in units if not (results_have_own and column in of_limits)]
        ratios = [column for column in units if holds_ratios(column, catalog)]
        roles.columns["unit"] = ratios[:1] or (units if len(units) == 1 else [])
    for column in of_limits:
        roles.assign("limit_unit", column)


def _add_media(roles: Roles, catalog: Catalog) -> None:
    for column in roles.free:
        cells = [fold(text_of(cell)) for cell in column.examples()]
        foreign = any(word in cell for cell in cells for word in catalog.folded_words["not_groundwater"])
        if foreign and len(cells) <= 12 and "groundwater" in cells:
            roles.assign("medium", column)


def _add_flags(roles: Roles, catalog: Catalog) -> None:
    """In a long table, take the columns that mark non-detects. One that is named as flags may hold yes and no."""
    flags, of_others = list(roles.all("flag")), results_beside_named(roles, catalog)
    for column in (*flags, *(column for column in roles.free if column not in of_others)):
        meaning = meaning_of(column, catalog)
        if meaning in _ROLE_OF_ANSWERS:
            roles.release(column)
            roles.assign(_ROLE_OF_ANSWERS[meaning], column)
        elif meaning is Meaning.FLAGS and column not in flags:
            roles.assign("flag", column)


def add_roles_by_content(roles: Roles, catalog: Catalog) -> None:
    """Give the roles that no usual name has taken. An agency's layout leaves none open."""
    if roles.layout is not None:
        return
    _add_time(roles)
    if roles["analyte"] is None:
        _add_analyte(roles, catalog)
    add_clock(roles)
    _add_media(roles, catalog)
    add_status(roles, catalog)
    if roles["value"] or roles["analyte"]:
        _add_units(roles, catalog)
        _add_flags(roles, catalog)
