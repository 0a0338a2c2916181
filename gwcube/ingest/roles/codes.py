"""Numbers in a wide table that are no measurements: codes, the parts of a date, and properties of the wells.

Only a column that the catalog lacks, and that has no unit, flag or limit, can be one of these.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import read_labels
from gwcube.catalog.product_names import is_named_like_product
from gwcube.catalog.water_levels import kind_of_level
from gwcube.errors import listing, setting
from gwcube.ingest.roles.arrangement import Arrangement
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import contents, has_word_among
from gwcube.ingest.tables.table import Column
from gwcube.notices import tell, warn

_YEARS, _MONTHS, _DAYS = range(1300, 2700), range(1, 13), range(1, 32)  # the years span the Hijri and Buddhist eras
_FEWEST_ROWS = 4  # in fewer, any measurement may look like a code
_FEWEST_REVISITS = 6  # with the same number, before that is taken for more than chance
_PART_OF_A_DATE = "a part of a date"


def _undescribed(found: Arrangement, vouched_for: Collection[str], catalog: Catalog) -> list[Column]:
    """List the columns of results of which nothing says that they were measured."""
    labels = read_labels((one.says["analyte"] for one in found.series), catalog)
    undescribed = []
    for one in found.series:
        column, label = one.values, labels[one.says["analyte"]]
        is_described = label.known or label.unit.name or column.unit or column.limit or one.companions
        has_non_detects = any(text.startswith(("<", ">")) for text in contents(column, catalog))
        is_a_level = kind_of_level(label.name, "", catalog)
        if not (is_described or has_non_detects or is_a_level or fold(label.name) in vouched_for):
            undescribed.append(column)
    return undescribed


def _holds_only(allowed: range, column: Column, catalog: Catalog) -> bool:
    texts = contents(column, catalog)
    return bool(texts) and all(text.isdecimal() and allowed.start <= float(text) < allowed.stop for text in texts)


def _parts_of_dates(neighbors: Sequence[Column], columns: Collection[Column], catalog: Catalog) -> list[Column]:
    """Find the `columns` that stand side by side as a year, a month and a day, or in the reverse order."""
    found: list[Column] = []
    for first, month, last in zip(neighbors, neighbors[1:], neighbors[2:], strict=False):
        for year, day in ((first, last), (last, first)):
            parts = {year: _YEARS, month: _MONTHS, day: _DAYS}
            if all(column in columns and _holds_only(allowed, column, catalog) for column, allowed in parts.items()):
                found += parts
    return found


def _is_property_of_wells(column: Column, roles: Roles) -> bool:
    """Tell whether a column differs between the wells that were visited again, and never within one."""
    well, time = roles["well"], roles["time"]
    if well is None or time is None:
        return False
    cells = pd.DataFrame({"well": well.codes, "time": time.codes, "cell": column.codes})
    visits = cells[column.filled & well.filled].drop_duplicates()
    revisits = visits[visits.duplicated("well")]
    is_steady = len(visits.drop_duplicates(["well", "cell"])) == visits["well"].nunique()
    return is_steady and len(revisits) >= _FEWEST_REVISITS and revisits["cell"].nunique() > 1


def _why_not_measured(column: Column, dates: Collection[Column], roles: Roles, catalog: Catalog) -> str:
    texts = contents(column, catalog)
    if column in dates:
        return _PART_OF_A_DATE
    if has_word_among("code", column, catalog):
        return "not a measurement, by its name"
    if all(map(str.isdecimal, texts)) and any(len(text) > 1 and text.startswith("0") for text in texts):
        return "a code, by its leading zeros"
    return "the same at every visit of a well" if _is_property_of_wells(column, roles) else ""


def _may_be_a_code(column: Column, catalog: Catalog) -> bool:
    texts = contents(column, catalog)
    return bool(column.filled.sum() >= _FEWEST_ROWS) and (len(texts) == 1 or all(map(str.isdecimal, texts)))


def _tell_of_left_out(reasons: dict[Column, str], roles: Roles) -> None:
    file, first = roles.table.name, next(iter(reasons)).name
    told = listing(f"'{column.name}' ({reason})" for column, reason in reasons.items())
    tell(
        f"{file}: these numbers were not taken for results: {told}. "
        f"If one is measured, give its unit, as with {setting('unit', {first: 'mg/L'})}."
    )
    dates = [repr(column.name) for column, reason in reasons.items() if reason == _PART_OF_A_DATE]
    if dates and roles["time"] is None:
        warn(
            f"{file}: the dates in {listing(dates)} are not read. "
            "Add a column 'date' in the Gregorian calendar, with cells such as 2020-03-14."
        )


def without_codes(found: Arrangement, roles: Roles, with_units: Collection[str], catalog: Catalog) -> Arrangement:
    """Leave out the columns that are evidently no measurements, and warn of those that may be none.

    `with_units` names the analytes whose unit the user has given, which shows that they are measured.
    """
    columns = _undescribed(found, set(map(fold, with_units)), catalog) if found.name == "wide" else []
    if not (columns := [column for column in columns if not is_named_like_product(column.name)]):
        return found
    has_enough_rows = roles.table.rows.size >= _FEWEST_ROWS
    dates = _parts_of_dates(roles.table.columns, {*columns, *found.left_out}, catalog) if has_enough_rows else []
    reasons = {column: why for column in columns if (why := _why_not_measured(column, dates, roles, catalog))}
    doubtful = [column for column in columns if column in reasons or _may_be_a_code(column, catalog)]
    if 0 < len(reasons) < len(found.series):  # a table of results has some
        _tell_of_left_out(reasons, roles)
        doubtful = [column for column in doubtful if column not in reasons]
        series = [one for one in found.series if one.values not in reasons]
        found = replace(found, series=series, left_out=found.left_out | reasons)
    if doubtful:
        first = doubtful[0].name
        warn(
            f"{roles.table.name}: the numbers under {listing(repr(column.name) for column in doubtful)} are kept as "
            f"results, but may be codes. If one is, end its heading in 'code', as in '{first} code', or name the "
            f"columns to take with `analyte`. If it is measured, give its unit, as with "
            f"{setting('unit', {first: 'mg/L'})}."
        )
    return found
