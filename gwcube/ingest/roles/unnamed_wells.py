"""Wells without an id, which are known by their positions."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog, fold
from gwcube.ingest.roles.positions import Positions
from gwcube.ingest.tables.table import Column, categorical, text_of
from gwcube.notices import tell_count


def names_from_positions(positions: Positions) -> pd.Categorical:
    """Name each distinct position as a well, for a table without a column of wells."""
    codes, places = pd.factorize(positions.x + 1j * positions.y, use_na_sentinel=False)
    return categorical(
        codes, [f"{place.real:.12g} {place.imag:.12g}" if np.isfinite(place) else "" for place in places]
    )


def is_position(well: str) -> bool:
    """Tell whether a well's id was made from its coordinates. Two short whole numbers may be an id of the user's."""
    return re.fullmatch(r"-?[\d.]+ -?[\d.]+", well) is not None and not re.fullmatch(r"\d{1,3} \d+|\d+ \d{1,3}", well)


def with_positions_for_ids(
    column: Column, positions: Positions, file: str, listed: Collection[str], catalog: Catalog
) -> Column:
    """Name by its position each row whose id is blank or a mark such as `NA`, unless that mark is a well's name.

    It is one if it is `listed`, or keeps to one position. A blank row at a named well's position is left as it is:
    it may be that well's, or another screen's.
    """
    marks = catalog.folded_words["no_id"]
    lacking = column.each(lambda cell: fold(text_of(cell)) in marks and text_of(cell) not in listed)
    if not lacking.any():
        return column
    places = np.array(names_from_positions(positions), object)
    wanders = pd.Series(places).groupby(column.codes).transform("nunique").to_numpy() > 1
    lacking &= (places != "") & np.where(column.filled, wanders, ~pd.Index(places).isin(places[~lacking]))
    if not lacking.any():
        return column
    tell_count(lacking.sum(), f"{file}: ", "row", f" with no id in '{column.name}'. Each of their positions is a well.")
    return Column.from_values(column.name, np.where(lacking, places, np.array(column.labels(), object)))
