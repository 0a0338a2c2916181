"""Which column names the wells, judged by the positions and by the wells that are listed elsewhere."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gwcube.catalog.compounds import is_compound_for
from gwcube.catalog.entries import Catalog, fold, words
from gwcube.errors import column_setting, counted
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import has_word_among
from gwcube.ingest.roles.positions import Positions
from gwcube.ingest.tables.dates import looks_like_dates
from gwcube.ingest.tables.table import Column, Table, text_of
from gwcube.ingest.tables.well_names import loose_key
from gwcube.notices import tell

_BARE = ("id", "identifier", "code", "name", "clave", "codigo", "codice")
_GPS_ERROR, _METERS_PER_DEGREE = 30, 111_000  # how far a handheld GPS may put a well from itself
MOST_NAMED = 2 / 3  # of the rows, where names are written once
_LEAST_STEADY = 0.8  # the share of names with one position; some wells are surveyed anew


def _fit(column: Column, positions: Positions) -> tuple[float, float]:
    """Give the share of a column's names that keep to one position, and its names per position."""
    rows = pd.DataFrame({"name": column.codes, "x": positions.x, "y": positions.y})[column.filled]
    pairs = rows.dropna().drop_duplicates()
    if pairs.empty:
        return 0.0, 0.0
    places = pairs.groupby("name")
    spans = (places.max() - places.min()).max(axis=1)
    tolerance = _GPS_ERROR / _METERS_PER_DEGREE if positions.systems[0].is_geographic else _GPS_ERROR
    return float((spans <= tolerance).mean()), len(spans) / len(pairs[["x", "y"]].drop_duplicates())


def _sounds_like_wells(column: Column, catalog: Catalog) -> bool:
    """Tell whether a column is named like one of wells: `GM_WELL_ID` is, and `well depth` is not."""
    parts, known = set(words(column.name)), catalog.folded_words
    usual = fold(column.name) in catalog.folded_roles["well"] or is_compound_for("well", column.name, catalog)
    return usual or bool(parts & known["well_words"] and parts & (known["id_words"] | known["name_words"]))


def drop_unlisted_guess(roles: Roles, listed: Sequence[str], named_by_position: bool) -> None:
    """Give up a column of wells with no usual name, if it has none of the wells that a cube or a wells file lists.

    It stays if nothing else could name them, as in a file of new wells.
    """
    if "well" not in roles.by_compound or not listed or best_match(roles.all("well"), listed):
        return
    headers = Column.from_values("", np.array([column.name for column in roles.free], object))
    texts = [column for column in roles.free if _holds_words(column)]
    ids = [column for column in roles.free if fold(column.name) in _BARE]
    if named_by_position or best_match([headers, *texts, *ids], listed):
        roles.columns["well"] = []


def _is_bare_id(column: Column, catalog: Catalog) -> bool:
    """Tell whether a column is named as an id, but not of what: `id` or `obs_id` may be the well's or the sample's."""
    parts, modifiers = set(words(column.name)), set(map(fold, catalog.compounds["well"].modifiers))
    is_qualified_id = len(parts) > 1 and parts <= modifiers and bool(parts & catalog.folded_words["id_words"])
    return fold(column.name) in _BARE or (is_qualified_id and _holds_words(column))


def _holds_words(column: Column) -> bool:
    return any(re.search(r"[^\W\d]", text_of(cell)) for cell in column.examples())


def _has_one_date_per_position(roles: Roles, positions: Positions) -> bool:
    if (time := roles["time"]) is None:
        return True
    visits = pd.DataFrame({"x": positions.x, "y": positions.y, "time": time.codes}).dropna().drop_duplicates()
    return not visits.duplicated(["x", "y"]).any()


def by_positions(roles: Roles, positions: Positions, listed: Sequence[str], catalog: Catalog) -> Column | None:
    """Find the column of wells as the one whose names each keep to one position.

    One that was found by its name gives way only if its names change position, and are not those of `listed` wells.
    """
    named = roles["well"]
    if named and ("well" in roles.named or roles.layout or best_match([named], listed)):
        return named
    if named and _fit(named, positions)[0] >= _LEAST_STEADY:
        return named
    candidates = []
    for column in roles.free:
        bare = _is_bare_id(column, catalog)
        if ((bare and not named) or _sounds_like_wells(column, catalog)) and column.filled.mean() > _LEAST_STEADY:
            steady, per_position = _fit(column, positions)
            # Nested wells share a position. But many names at each, or a bare id for each date, are those of samples.
            may_be_nested = not bare or (_holds_words(column) and _has_one_date_per_position(roles, positions))
            if (steady, per_position) == (1, 1) or (may_be_nested and steady >= _LEAST_STEADY and per_position < 2):
                candidates.append(column)
    ids = [column for column in candidates if has_word_among("id", column, catalog)]
    found = next(iter(ids or candidates), None)
    if named and found:
        tell(
            f"{roles.table.name}: the names in '{named.name}' do not keep to one position, so the wells are the "
            f"names in '{found.name}'. "
            f"If not, give {column_setting('well', named.name)}."
        )
    is_refuted = "well" in roles.by_compound and np.isfinite(positions.x).any()
    return found or (None if is_refuted else named)


def likeliest_id(roles: Roles, catalog: Catalog) -> str:
    """Name the column to suggest for the wells' names when none is found."""
    is_id = catalog.folded_words["id_words"].intersection
    return next((column.name for column in roles.free if is_id(words(column.name)) and column.filled.all()), "NAME")


def best_match(columns: Sequence[Column], names: Sequence[str]) -> Column | None:
    """Find the column whose cells are most often among some well names."""
    keys = set(map(loose_key, names))
    shares = {
        column: np.mean([loose_key(text_of(cell)) in keys for cell in cells])
        for column in columns
        if (cells := column.examples(2000)) and not looks_like_dates(column)
    }
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best is not None and shares[best] > 0 else None


def join_key(roles: Roles, columns: Sequence[Column], results: list[Roles]) -> Column | None:
    """Find the wells file's column that has most of the results' wells.

    In a tie it is the one with the header that the results use, and then the one that is named as a well.
    """
    used, titles = set[str](), {fold(column.name) for column in columns if not looks_like_dates(column)}
    for one in results:
        cells = one.all("well")[0].cells if one["well"] else [column.name for column in one.free]
        if not one["well"]:  # a column that both files have may hold them
            cells += [cell for column in one.free if fold(column.name) in titles for cell in column.cells]
        used |= {loose_key(text_of(cell)) for cell in cells}
    headers = {fold(column.name) for one in results for column in one.all("well")}

    def merit(column: Column) -> tuple[int, bool, bool]:
        found = used & {loose_key(text_of(cell)) for cell in column.cells if cell != ""}
        return len(found), fold(column.name) in headers, column is roles["well"]

    best = max(columns, key=merit, default=None)
    return best if best is not None and merit(best)[0] else None


def filled_down(column: Column, table: Table, positions: Positions | None) -> Column:
    """Copy each well's name down its rows, if it is written only once, above them."""
    filled = column.filled
    once_each = np.unique(column.codes[filled]).size == filled.sum()
    own_places = positions is not None and np.isfinite(positions.x[~filled]).any()
    if filled.mean() > MOST_NAMED or not filled.any() or not once_each or own_places or table.rearranged:
        return column
    unnamed = int(np.sum(~filled[filled.argmax() :]))
    tell(f"{table.name}: {counted(unnamed, 'row')} without a well's name, taken to be of the well above.")
    return column.take(np.maximum.accumulate(np.where(filled, np.arange(filled.size), 0)))
