"""Telling apart the wells of one name in different places, such as two villages in two states."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.errors import counted, listing
from gwcube.ingest.roles.evidence import has_word_among
from gwcube.ingest.roles.positions import Positions
from gwcube.ingest.tables.table import Column, text_of
from gwcube.notices import tell
from gwcube.spatial.crs import transform

_FAR_IN_DEGREES, _FAR_IN_LENGTH = 0.1, 10_000


def _spans(rows: pd.DataFrame, by: list[str]) -> "pd.Series[float]":
    groups = rows.groupby(by, observed=True)[["x", "y"]]
    return (groups.max() - groups.min()).max(axis=1)


def may_have_namesakes(places: pd.DataFrame) -> bool:
    """Tell whether one `well` has positions far apart, by an `x` and `y` whose CRS is not yet known."""
    in_degrees = places[["x", "y"]].abs().max(axis=None) <= 360
    return bool((_spans(places, ["well"]) > (_FAR_IN_DEGREES if in_degrees else _FAR_IN_LENGTH)).any())


def as_stored(column: Column, positions: Positions, stored: gpd.GeoSeries | None) -> Column:
    """Give the cube's longer name, such as `Alphapur (Bihar)`, to each row at such a well."""
    if stored is None or len(positions.systems) != 1:
        return column
    names = np.array(column.labels(), object)
    for well, point in stored[stored.index.str.endswith(")") & stored.notna()].items():
        if (rows := np.flatnonzero(names == well.rpartition(" (")[0])).size and names[rows[0]] not in stored.index:
            x, y = transform(positions.systems[0], stored.crs, positions.x[rows], positions.y[rows])
            names[rows[np.hypot(x - point.x, y - point.y) <= _FAR_IN_LENGTH]] = well
    return Column.from_values(column.name, names)


def namesakes_apart(
    column: Column, positions: Positions, others: Sequence[Column], listed: Sequence[str], catalog: Catalog
) -> pd.Categorical:
    """Give each row's well. A name at positions far apart becomes several wells, if a column of places separates them.

    That column holds text, or is named like a map sheet or a district. It must describe the other wells too, so a date
    or a remark does not. Without one, the likelier cause is a typo in one row's coordinates. A name that is `listed`,
    as in the cube, stays one well.
    """
    names = column.labels()
    if len(positions.systems) != 1:
        return names
    far = _FAR_IN_DEGREES if positions.systems[0].is_geographic else _FAR_IN_LENGTH
    rows = pd.DataFrame({"well": names, "x": positions.x, "y": positions.y})
    spans = _spans(rows, ["well"])
    doubled = np.asarray(names.isin(spans.index[spans > far]) & ~names.isin(["", *listed]))
    if not doubled.any() or doubled.all():
        return names
    for other in others:
        told = rows.assign(place=other.labels())
        is_named_as_place = has_word_among("place", other, catalog)
        in_words = all(text_of(cell)[:1].isalpha() for cell in other.examples())
        steady = told[~doubled].groupby("well", observed=True)["place"].nunique().max() == 1
        is_place = (is_named_as_place or in_words) and other.filled[doubled].all() and steady
        if is_place and _spans(told[doubled], ["well", "place"]).max() <= far:
            longer = told["well"].astype(str) + " (" + told["place"].astype(str) + ")"
            tell(
                f"{counted(int((spans > far).sum()), 'name')} used for wells far apart, which are told apart by the "
                f"column '{other.name}': {listing(longer[doubled].unique(), 4)}."
            )
            return pd.Categorical(longer.where(doubled, told["well"].astype(str)).astype(object))
    return names
