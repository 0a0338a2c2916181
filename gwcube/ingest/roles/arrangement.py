"""Where a table keeps its results: in one column (long), a column per analyte (wide), per well, or per date."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.catalog.labels import Label, is_named_as_no_analyte, read_label, read_labels, split_unit
from gwcube.catalog.product_names import is_named_like_product
from gwcube.catalog.units import Unit
from gwcube.catalog.water_levels import DEPTH
from gwcube.errors import InputError, column_setting, listing, setting, suggestion
from gwcube.ingest.roles.assignment import Roles, named_column
from gwcube.ingest.roles.companions import find_companions, holds_marks, keep_own_companions
from gwcube.ingest.roles.evidence import counts_rounds, counts_rows_or_years, has_word_of, holds_measurements
from gwcube.ingest.roles.titles import analyte_in_title
from gwcube.ingest.tables.dates import looks_like_dates, parse_date
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Column, text_of
from gwcube.ingest.tables.well_names import loose_key
from gwcube.notices import tell, warn

_EMPTY, _NOT_ASKED_FOR = "empty", "not asked for"  # two reasons why a column is left out
_PLUS_MINUS = re.compile(r"±|\+/-")
_FEWEST_TWINS = 3  # distinct cells; zeros, or a reporting limit, can be alike in two units


@dataclass(eq=False)
class ResultColumn:
    """One column of results, with what its header says and the columns that go with it.

    Attributes:
        companions: by role. All flags hold. Of several units or limits, the first in the list does.
    """

    values: Column
    says: dict[str, str] = field(default_factory=dict)  # analyte, well or time
    companions: dict[str, list[Column]] = field(default_factory=dict)

    @property
    def columns(self) -> list[Column]:
        return [self.values, *itertools.chain(*self.companions.values())]


@dataclass
class Arrangement:
    """A table's layout, by name, and its columns of results."""

    name: str
    series: list[ResultColumn]
    left_out: dict[Column, str] = field(default_factory=dict)  # with the reason

    @property
    def analytes(self) -> set[str]:
        """The analytes that the headers or the user name."""
        return {one.says["analyte"] for one in self.series if "analyte" in one.says}

    @property
    def unasked(self) -> list[Column]:
        """The columns of the results that are not read, and their companions."""
        return [column for column, reason in self.left_out.items() if reason == _NOT_ASKED_FOR]

    def unused(self, roles: Roles) -> list[Column]:
        """Give the columns that have no role, and belong to no results, whether those are read or not."""
        used = {*self.unasked, *(column for one in self.series for column in one.columns)}
        return [column for column in roles.free if column not in used]


def _why_not_analyte(
    column: Column, known: bool, has_unit: bool, numbers: NumberReader, catalog: Catalog
) -> str | None:
    if not column.filled.any():
        return _EMPTY
    if column.name in numbers.table.shared:
        return "under none of the header's dates or wells"
    if fold(column.name) in catalog.folded_words["logger_columns"]:
        return "a logger's count of time"
    if _PLUS_MINUS.search(column.name) and not any(_PLUS_MINUS.search(text_of(cell)) for cell in column.examples()):
        return "an uncertainty"
    bare, units = numbers.without_units(column)
    if units is not None and (known or any("/" in text_of(unit) for unit in units.cells)):  # `10 m` may be a screen
        column, has_unit = bare, True
    if numbers.share_of_results(column) < (1e-9 if known else 0.6):
        return "text"
    if known:
        return None
    if is_named_as_no_analyte(column.name, catalog):
        return "not a measurement, by its name"
    if not has_unit and counts_rows_or_years(column, numbers.table.rows):
        return "row numbers or years"
    cells = [numbers.cell(cell)[0] for cell in column.examples()]
    if not has_unit and column.filled.sum() >= 30 and len(cells) <= 4 and all(cell in range(10) for cell in cells):
        return "a code, by its few whole numbers"
    return None


def _with_companions(found: Arrangement, roles: Roles, catalog: Catalog) -> Arrangement:
    """Give each column of results its flags, unit and limit."""
    by_column = {one.values: one for one in found.series if not holds_marks(one.values, catalog)}
    empty = [one for one, reason in found.left_out.items() if reason == _EMPTY and read_label(one.name, catalog).known]
    unread = [*found.unasked, *empty]
    companions = find_companions(roles, list(by_column), unread, catalog)
    for column, (owner, _) in companions.items():
        if owner in empty and holds_marks(column, catalog):  # it was never detected
            by_column[owner] = ResultColumn(owner, {"analyte": owner.name})
            found.left_out.pop(owner, None)
    for column, (owner, role) in companions.items():
        roles.release(column)
        if owner in by_column:
            by_column[owner].companions.setdefault(role, []).append(column)
            by_column.pop(column, None)
            found.left_out.pop(column, None)
        elif owner in unread:
            found.left_out[column] = _NOT_ASKED_FOR
    found.series = list(by_column.values())
    names = [(one.values.name, one.values.unit) for one in found.series]
    if twice := [name for name, unit in names if names.count((name, unit)) > 1]:
        name = twice[0]
        raise InputError(
            f"{roles.table.name} has two columns of results named '{name}'. "
            f"Give each a name of its own, such as '{name} total' and '{name} dissolved'."
        )
    return found


def _tell_of_duplicates(found: Arrangement, labels: Mapping[str, Label], file: str) -> None:
    """Tell of two columns that are read as one analyte in one unit, since they may be two things."""
    alike = defaultdict(list)
    for one in found.series:
        alike[labels[one.values.name], one.values.unit].append(one.values)
    for (label, _), columns in alike.items():
        if (np.sum([column.filled for column in columns], axis=0) > 1).any():
            tell(
                f"{file}: the columns {listing(repr(column.name) for column in columns)} are read as {label.name}, "
                "and count as repeats. If they are different things, rename one."
            )


def _are_twins(one: Column, other: Column) -> bool:
    """Tell whether two columns have the same cells wherever both are filled, and enough to rule out chance."""
    both = one.filled & other.filled
    cells, others = (np.asarray(column.labels())[both] for column in (one, other))
    return len(set(cells)) >= _FEWEST_TWINS and np.array_equal(cells, others)


def _share_units(found: Arrangement, labels: Mapping[str, Label], file: str) -> None:
    """Give a column without a unit that of another, which has the same analyte and the same numbers."""
    for bare, stated in itertools.permutations(found.series, 2):
        own, other = labels[bare.values.name], labels[stated.values.name]
        unit = stated.values.unit or (str(other.unit) if other.unit.name else "")
        lacks_unit = own.unit == Unit() and not bare.values.unit and "unit" not in bare.companions
        is_same_analyte = own.known and (own.name, own.fraction) == (other.name, other.fraction)
        if unit and lacks_unit and is_same_analyte and _are_twins(bare.values, stated.values):
            bare.says["analyte"] = f"{bare.values.name} ({unit})"
            tell(f"{file}: '{bare.values.name}' repeats the numbers of '{stated.values.name}', so it is in {unit} too.")


def _add_top_of_casing(roles: Roles, catalog: Catalog) -> None:
    """Take a bare `TOC` beside depths to water for the top of the casing, unless other analytes lack a unit too."""
    labels = {column: read_label(column.name, catalog) for column in roles.free}
    known = {column: label for column, label in labels.items() if label.known}
    amounts = [column for column, label in known.items() if catalog.analytes[label.name].quantity == "concentration"]
    bare = [column for column in amounts if not (column.unit or known[column].unit.name)]
    has_depths = any(label.name == "depth_to_water" for label in known.values())
    if has_depths and [fold(column.name) for column in bare] == ["toc"] and not roles["reference"]:
        roles.assign("reference", bare[0])
        warn(f"{roles.table.name}: 'TOC' was taken for the top of the casing. If it is carbon, write 'TOC (mg/L)'.")


def _wide(roles: Roles, asked: list[str], numbers: NumberReader, catalog: Catalog) -> Arrangement:
    _add_top_of_casing(roles, catalog)
    table, free = roles.table, roles.free
    labels = read_labels((column.name for column in free), catalog)
    found = Arrangement("wide", [])
    wanted = {
        name: named_column(table, name)
        or next(
            (column for column in free if fold(labels[column.name].name) == fold(read_label(name, catalog).name)),
            None,
        )
        for name in asked
    }
    for column in free:
        label = labels[column.name]
        known = label.known or is_named_like_product(label.name)
        reason = _why_not_analyte(column, known, bool(label.unit.name or column.unit), numbers, catalog)
        if column in wanted.values():
            reason = None
        elif any(wanted.values()) and (known or not reason):
            reason = _NOT_ASKED_FOR
        if reason:
            found.left_out[column] = reason
        else:
            found.series.append(ResultColumn(column, {"analyte": column.name}))
    _tell_of_duplicates(_with_companions(found, roles, catalog), labels, table.name)
    _share_units(found, labels, table.name)
    for name in (name for name, column in wanted.items() if column is None):
        if len(asked) > 1 or len(found.series) != 1 or labels[found.series[0].values.name].known:
            raise InputError(
                f"{setting('analyte', name)}: {table.name} has no such column. "
                f"{suggestion(name, [column.name for column in free])}"
            )
        found.series[0].says["analyte"] = name
    return found


def _one_analyte(roles: Roles, asked: list[str], catalog: Catalog, values: Column | None = None) -> dict[str, str]:
    """Find the one analyte of all results, unless a column names each result's own."""
    if roles["analyte"] or roles["code"]:
        return {}
    if len(asked) == 1:
        return {"analyte": asked[0]}
    if values is not None and (
        fold(split_unit(values.name, catalog)[0]) not in catalog.role_names
        or read_label(values.name, catalog).name == DEPTH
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
    return _with_companions(Arrangement("wells across", series, counters), roles, catalog)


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
    found = _with_companions(Arrangement("wells across", series, left_out), roles, catalog)
    if measured := [repr(column.name) for column in found.left_out if holds_measurements(column, catalog)]:
        warn(
            f"{roles.table.name}: the numbers under {listing(measured)} were left out. "
            "To read them, name a known analyte and a well of the wells file in each heading."
        )
    return found


def _check_wide(found: Arrangement, roles: Roles, asked: list[str], catalog: Catalog) -> None:
    """Refuse a table without results, or a long one whose analytes were not found."""
    if not found.series:
        if roles["unit"] or not found.left_out:
            raise roles.missing("value", "the results")
        passed = listing(f"'{column.name}' ({reason})" for column, reason in found.left_out.items())
        raise InputError(
            f"{roles.table.name} has no column of results. Passed over: {passed}. "
            f"Name one with {column_setting('value')} or `analyte='NAME'`; if it lists wells, give it with `wells`."
        )
    several_units = roles["unit"] and len(np.unique(roles.all("unit")[0].codes)) > 1
    one_unknown = len(found.series) == 1 and not read_label(found.series[0].values.name, catalog).known
    if several_units and one_unknown and not asked:
        raise roles.missing("analyte", "the analyte", f", and that of the results with {column_setting('value')}")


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
        numeric = [column for column in roles.free if not _why_not_analyte(column, False, True, numbers, catalog)]
        numeric = [column for column in numeric if has_word_of("value", column, catalog)] or numeric
        if len(numeric) != 1:
            raise roles.missing("value", "the results")
        roles.assign("value", numeric[0])
    of_others = dict.fromkeys(keep_own_companions(roles, catalog), _NOT_ASKED_FOR)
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
    found = _wide(roles, asked, numbers, catalog)
    _check_wide(found, roles, asked, catalog)
    return found
