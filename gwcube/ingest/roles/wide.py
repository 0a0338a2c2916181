"""Which columns of a wide table are analytes, and why the others are left out."""

import itertools
import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import Label, is_named_as_no_analyte, read_label, read_labels
from gwcube.catalog.product_names import is_named_like_product
from gwcube.catalog.units import Unit
from gwcube.errors import InputError, column_setting, listing, setting, suggestion
from gwcube.ingest.roles.arrangement import (
    EMPTY,
    NOT_ASKED_FOR,
    ONLY_LETTERS,
    Arrangement,
    ResultColumn,
    with_companions,
)
from gwcube.ingest.roles.assignment import Roles, named_column
from gwcube.ingest.roles.evidence import counts_rows_or_years, has_digits
from gwcube.ingest.roles.meanings import Meaning, meaning_of
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Column, text_of
from gwcube.notices import tell, warn

_PLUS_MINUS = re.compile(r"±|\+/-")
_FEWEST_TWINS = 3  # distinct cells; zeros, or a reporting limit, can be alike in two units


def _holds_other_letters(column: Column, is_like_analyte: bool, catalog: Catalog) -> bool:
    """Tell whether a column has no number, and its U or ND is no result: by its name, or as the U of U and L."""
    if has_digits(column):
        return False
    meaning = meaning_of(column, catalog)
    return meaning is Meaning.DESCRIPTION or (meaning is Meaning.LETTERS and not is_like_analyte)


def why_not_analyte(column: Column, known: bool, has_unit: bool, numbers: NumberReader, catalog: Catalog) -> str | None:
    if not column.filled.any():
        return EMPTY
    if column.name in numbers.table.shared:
        return "under none of the header's dates or wells"
    if fold(column.name) in catalog.folded_words["logger_columns"]:
        return "a logger's count of time"
    if _PLUS_MINUS.search(column.name) and not any(_PLUS_MINUS.search(text_of(cell)) for cell in column.examples()):
        return "an uncertainty"
    bare, units = numbers.without_units(column)
    if units is not None and (known or any("/" in text_of(unit) for unit in units.cells)):  # `10 m` may be a screen
        column, has_unit = bare, True
    share = numbers.share_of_results(column)
    if share < (1e-9 if known else 0.6):
        return "text"
    if not has_unit and _holds_other_letters(column, known or share == 1, catalog):
        return ONLY_LETTERS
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


def wide_arrangement(roles: Roles, asked: list[str], numbers: NumberReader, catalog: Catalog) -> Arrangement:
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
        reason = why_not_analyte(column, known, bool(label.unit.name or column.unit), numbers, catalog)
        if column in wanted.values():
            reason = None
        elif any(wanted.values()) and (known or reason in (None, ONLY_LETTERS)):
            reason = NOT_ASKED_FOR
        if reason:
            found.left_out[column] = reason
        else:
            found.series.append(ResultColumn(column, {"analyte": column.name}))
    _tell_of_duplicates(with_companions(found, roles, catalog), labels, table.name)
    _share_units(found, labels, table.name)
    for name in (name for name, column in wanted.items() if column is None):
        if len(asked) > 1 or len(found.series) != 1 or labels[found.series[0].values.name].known:
            raise InputError(
                f"{setting('analyte', name)}: {table.name} has no such column. "
                f"{suggestion(name, [column.name for column in free])}"
            )
        found.series[0].says["analyte"] = name
    return found


def check_wide(found: Arrangement, roles: Roles, asked: list[str], catalog: Catalog) -> None:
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
