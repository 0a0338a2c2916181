"""Where a table keeps its results: in one column (long), a column per analyte (wide), per well, or per date."""

import re
from collections import Counter
from collections.abc import Collection

from gwcube.catalog.entries import Catalog, words
from gwcube.catalog.labels import read_label, split_unit
from gwcube.catalog.water_levels import DEPTH
from gwcube.errors import InputError, listing, setting
from gwcube.ingest.roles.arrangement import NOT_ASKED_FOR, Arrangement, ResultColumn, with_companions
from gwcube.ingest.roles.assignment import Roles, named_column
from gwcube.ingest.roles.companions import keep_own_companions
from gwcube.ingest.roles.evidence import counts_rounds, has_word_of, holds_measurements, stem_of
from gwcube.ingest.roles.titles import analyte_in_title
from gwcube.ingest.roles.wide import check_wide, why_not_analyte, wide_arrangement
from gwcube.ingest.tables.dates import looks_like_dates, parse_date
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Column
from gwcube.ingest.tables.well_names import loose_key
from gwcube.notices import tell, warn


def _one_analyte(roles: Roles, asked: list[str], catalog: Catalog, values: Column | None = None) -> dict[str, str]:
    """Find the one analyte of all results, unless a column names each result's own."""
    if roles["analyte"] or roles["code"]:
        return {}
    if len(asked) == 1:
        return {"analyte": asked[0]}
    if values is not None and (
        stem_of(values, catalog) not in catalog.role_names or read_label(values.name, catalog).name == DEPTH
    ):
        return {"analyte": values.name}
    if title := analyte_in_title(roles.table, catalog):
        return {"analyte": title}
    raise roles.missing("analyte", "the analyte", ", or name the one analyte in the file with `analyte`")


def _is_wide_after_all(roles: Roles, asked: list[str], numbers: NumberReader, catalog: Catalog) -> bool:
    """Tell whether analytes have columns of their own, though some other column is called `Reading` or the like."""
    if roles["analyte"] or roles["code"] or "value" in roles.named or (roles["unit"] and asked):
        return False
    analytes = (column for column in roles.free if len(column.name) > 1 and read_label(column.name, catalog).known)
    return any(numbers.share_of_results(column) > 0.5 for column in analytes)


def _headers_must_be_wells(roles: Roles, asked: list[str], numbers: NumberReader, catalog: Catalog) -> bool:
    """Tell whether a dated table without positions has several columns of the one analyte that the user has named."""
    table = roles.table
    if len(asked) != 1 or roles.pairs or table.geometry or named_column(table, asked[0]):
        return False
    results = [column for column in roles.free if numbers.share_of_results(column) > 0.5]
    is_dated = roles["time"] is not None or looks_like_dates(table.columns[0])
    return is_dated and len(results) > 1 and not any(read_label(column.name, catalog).known for column in results)


def _wells_across(
    roles: Roles,
    asked: list[str],
    known_wells: Collection[str],
    numbers: NumberReader,
    catalog: Catalog,
    is_given: bool,
) -> Arrangement | None:
    """Arrange the results as a column per well, if the headers name wells."""
    keys, first = set(map(loose_key, known_wells)), roles.table.columns[0]

    def well_of(column: Column) -> str:
        is_whole = loose_key(column.name) in keys if keys else not column.name.endswith((")", "]"))  # MW-C has no unit
        return column.name if is_whole else split_unit(column.name, catalog)[0]

    are_listed = any(loose_key(well_of(column)) in keys for column in roles.free)
    if is_given:
        roles.columns.pop("well", None)
    elif roles["well"] or not (are_listed if keys else _headers_must_be_wells(roles, asked, numbers, catalog)):
        return None
    if roles["time"] is None and looks_like_dates(first):
        roles.assign("time", first)
    # A column that is named like its neighbors, as MW-A beside MW-B, is a well even if it holds 1, 2 and 3.
    stems = Counter(tuple(words(column.name)[:1]) for column in roles.free)
    unlike = [column for column in roles.free if keys or stems[tuple(words(column.name)[:1])] == 1]
    unlisted = [column for column in unlike if loose_key(well_of(column)) not in keys]
    counters = {column: "numbers of rounds or rows" for column in unlisted if counts_rounds(column, catalog)}
    of_wells = [
        column
        for column in roles.free
        if column.name
        and column not in counters
        and (loose_key(column.name) in keys or numbers.share_of_results(column) > 0.5)
    ]
    if not of_wells:
        return None
    analyte = _one_analyte(roles, asked, catalog)
    series = [ResultColumn(column, {"well": well_of(column), **analyte}) for column in of_wells]
    return with_companions(Arrangement("wells across", series, counters), roles, catalog)


def _analyte_and_well(name: str, keys: Collection[str], catalog: Catalog) -> dict[str, str] | None:
    """Cut a heading such as `DTW_MW-1` or `MW-1 DTW (m)` into a known analyte and a listed well, if one cut does it."""
    bare = split_unit(name, catalog)[0]
    cuts = [(bare[: gap.start()], bare[gap.end() :]) for gap in re.finditer(r"[\s_:,]+", bare)]
    found = [
        {"well": well, "analyte": analyte + name[len(bare) :]}
        for cut in cuts
        for analyte, well in (cut, cut[::-1])
        if loose_key(well) in keys and read_label(analyte + name[len(bare) :], catalog).known
    ]
    return found[0] if len(found) == 1 and not read_label(name, catalog).known else None


def _analytes_and_wells_across(roles: Roles, known_wells: Collection[str], catalog: Catalog) -> Arrangement | None:
    """Arrange the results of a table without wells or positions, if its headings name an analyte and a well each."""
    keys = set(map(loose_key, known_wells))
    has_bare_wells = any(loose_key(split_unit(column.name, catalog)[0]) in keys for column in roles.free)
    if has_bare_wells or roles["well"] or roles["analyte"] or roles.pairs or roles.table.geometry:
        return None
    said = {column: _analyte_and_well(column.name, keys, catalog) for column in roles.free}
    series = [ResultColumn(column, says) for column, says in said.items() if says]
    if not series:
        return None
    left_out = {column: "no listed well and known analyte" for column, says in said.items() if not says}
    found = with_companions(Arrangement("wells across", series, left_out), roles, catalog)
    if measured := [repr(column.name) for column in found.left_out if holds_measurements(column, catalog)]:
        warn(
            f"{roles.table.name}: the numbers under {listing(measured)} were left out. "
            "To read them, name a known analyte and a well of the wells file in each heading."
        )
    return found


def _dates_across(roles: Roles, asked: list[str], catalog: Catalog, is_given: bool) -> Arrangement | None:
    """Arrange the results as a column per date, if the headers are dates."""
    dated = [column for column in roles.free if parse_date(column.name) and not read_label(column.name, catalog).known]
    if not (dated if is_given else roles["time"] is None and len(dated) > 1):
        return None
    roles.columns.pop("time", None)
    analyte = _one_analyte(roles, asked, catalog)
    return Arrangement("dates across", [ResultColumn(column, {"time": column.name, **analyte}) for column in dated])


def _long(roles: Roles, asked: list[str], numbers: NumberReader, catalog: Catalog) -> Arrangement:
    """Arrange the results as one column: the one with that role, or else the only one that can hold them."""
    if not roles["value"]:
        numeric = [column for column in roles.free if not why_not_analyte(column, False, True, numbers, catalog)]
        numeric = [column for column in numeric if has_word_of("value", column, catalog)] or numeric
        if len(numeric) != 1:
            raise roles.missing("value", "the results")
        roles.assign("value", numeric[0])
    of_others = dict.fromkeys(keep_own_companions(roles, catalog), NOT_ASKED_FOR)
    values = roles.all("value")[0]
    return Arrangement("long", [ResultColumn(values, _one_analyte(roles, asked, catalog, values))], of_others)


def _not_in_layout(roles: Roles, layout: str, lacking: str) -> InputError:
    return InputError(
        f"{roles.table.name} cannot be read with {setting('layout', layout)}: it has no {lacking}. "
        "Give another `layout`, or none."
    )


def find_arrangement(
    roles: Roles,
    asked: list[str],
    known_wells: Collection[str],
    numbers: NumberReader,
    catalog: Catalog,
    layout: str | None = None,
) -> Arrangement:
    """Find a table's results. `asked` holds the names given with `analyte`, and `layout` overrides the guess."""
    table = roles.table
    if table.rearranged and (layout == "certificate" or table.shared):
        layout = None  # its samples have been turned into rows
    if layout == "certificate":
        raise _not_in_layout(roles, layout, "column of known analytes under rows with the samples' wells or dates")
    if roles.layout and roles.layout.results and layout in (None, "wide"):
        columns = {label: named_column(table, name) for name, label in roles.layout.results.items()}
        return Arrangement(
            "wide", [ResultColumn(column, {"analyte": label}) for label, column in columns.items() if column]
        )
    if layout == "wide":
        roles.columns |= {"analyte": [], "code": []}
    if asked and (roles["analyte"] or roles["code"]):
        tell(f"{table.name} names its analytes itself, so `analyte` is not used for it.")
    if layout != "long" and (layout or _is_wide_after_all(roles, asked, numbers, catalog)):
        roles.columns.pop("value", None)
    if layout == "long" or roles["value"]:
        return _long(roles, asked, numbers, catalog)
    if layout in (None, "wells-across"):
        if found := _analytes_and_wells_across(roles, known_wells, catalog):
            return found
        if found := _wells_across(roles, asked, known_wells, numbers, catalog, bool(layout)):
            return found
        if layout:
            raise _not_in_layout(roles, layout, "columns of results under the names of wells")
    if layout in (None, "dates-across"):
        if found := _dates_across(roles, asked, catalog, bool(layout)):
            return found
        if layout:
            raise _not_in_layout(roles, layout, "dates in its header")
    if roles["analyte"]:
        return _long(roles, asked, numbers, catalog)
    found = wide_arrangement(roles, asked, numbers, catalog)
    check_wide(found, roles, asked, catalog)
    return found
