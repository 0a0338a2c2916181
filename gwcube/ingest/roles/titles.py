"""The analyte that a title names, above a table whose header has only dates, wells or a word such as `Result`."""

import itertools

from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import read_label, split_unit
from gwcube.catalog.water_levels import kind_of_level
from gwcube.errors import InputError
from gwcube.ingest.tables.table import Table, text_of
from gwcube.notices import tell


def _names_analyte(text: str, catalog: Catalog) -> bool:
    """Tell whether a whole text is an analyte or a water level. A symbol such as `B` or `GW` needs its unit."""
    label = read_label(text, catalog)
    is_named = label.known or kind_of_level(split_unit(text, catalog)[0], "", catalog) is not None
    is_symbol = len(text) <= len("GW") or text.isdecimal()
    return is_named and not is_symbol


def _check_one_title(table: Table, catalog: Catalog) -> None:
    """Refuse a table with another title among its rows, since the results below that are of another analyte."""
    for stretch in itertools.chain([table], table.later):
        first = stretch.columns[0]
        is_title = first.each(lambda cell: text_of(cell)[:1].isalpha() and _names_analyte(text_of(cell), catalog))
        if is_title.any():
            raise InputError(
                f"{table.name}, row {stretch.rows[is_title][0]}: the title of another analyte seems to stand here. "
                "Save each part as a file of its own."
            )


def analyte_in_title(table: Table, catalog: Catalog) -> str | None:
    """Give the one line above a table that names an analyte: by itself, or after a key such as `Parameter:`."""
    keys = catalog.folded_roles["analyte"]
    lines = [fact.key for fact in table.preamble if not fact.values]
    lines += [fact.values[0] for fact in table.preamble if fact.values and fold(fact.key) in keys]
    titles = {line for line in lines if _names_analyte(line, catalog)}
    if len(titles) != 1:
        return None
    _check_one_title(table, catalog)
    title = titles.pop()
    tell(f"{table.name}: the title '{title}' was taken for the analyte of all results.")
    return title
