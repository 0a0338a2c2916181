"""Results without a flag that lie far under their own limit, as when the two are in different units."""

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.catalog.labels import split_unit
from gwcube.catalog.units import Unit, conversion, read_unit
from gwcube.errors import counted, listing
from gwcube.geostats.data import Mask
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import combinations, stack
from gwcube.kernels.arrays import Floats
from gwcube.notices import warn

CELL = ["file", "row", "column"]
FAR_UNDER = 10  # times; labs do report between the detection limit and a reporting limit several times as high
CAUSE = "the results and the limits may be in different units, or non-detects may have lost their mark"
_PLACES_OF_UNIT = ["value_unit", "unit", "header", "analyte"]


def no_cells() -> pd.DataFrame:
    """Give an empty table of such results. Each has its cell, and its `limit` in the unit that it was reported in."""
    texts = pd.Categorical([])
    return pd.DataFrame({"file": texts, "row": np.empty(0, np.int64), "column": texts, "limit": np.empty(0)})


def _to_unit_of_result(written: tuple[str, ...], catalog: Catalog) -> float:
    """Give the factor from a limit's unit to its result's; NaN if that is unknown. A bare limit is in its result's."""
    of_limit, of_cell, of_column, *names = written
    if not (limit_unit := read_unit(of_limit, catalog).name):
        return 1.0
    stated = [read_unit(text, catalog) for text in (of_cell, of_column)]
    stated += [split_unit(name, catalog)[1] for name in names]
    unit = next((unit.name for unit in stated if unit.name), "")
    how = conversion(Unit(limit_unit), Unit(unit), None, catalog)
    return how.factor if how else np.nan


def to_units_of(results: pd.DataFrame, units: pd.Categorical, catalog: Catalog) -> Floats:
    """Give the factors from the `units` of some limits to those of their results."""
    codes, written = combinations(results[_PLACES_OF_UNIT].assign(limit_unit=units), ["limit_unit", *_PLACES_OF_UNIT])
    return np.array([_to_unit_of_result(one, catalog) for one in written])[codes]


def with_own_limits(
    results: pd.DataFrame, unflagged: Mask, limit: Floats, limit_unit: pd.Categorical, catalog: Catalog
) -> pd.DataFrame | None:
    """Give one column's unflagged results that have a `limit`, with that in their own unit; or None if none has."""
    if not (compared := unflagged & (limit > 0)).any():
        return None
    results = results[[*CELL, *_PLACES_OF_UNIT, "value"]][compared]
    return results.assign(limit=limit[compared] * to_units_of(results, limit_unit[compared], catalog))


def cells_far_under(compared: pd.DataFrame) -> pd.DataFrame:
    return compared.loc[is_far_under(compared["value"], compared["limit"]), [*CELL, "limit"]]


def is_far_under(reported: "pd.Series[float]", limit: "pd.Series[float]") -> "pd.Series[bool]":
    return (reported >= 0) & (reported * FAR_UNDER <= limit)


def with_limits(samples: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """Give the samples that came from some cells, each with its `limit`."""
    found = samples[samples["row"].isin(cells["row"])].merge(cells, on=CELL)
    return found[is_far_under(found["reported"], found["limit"])]


def how_far_under(found: pd.DataFrame) -> str:
    """Say how far some results lie under their limits, as in `12 to 100 times`."""
    ratios = (found["limit"] / found["reported"])[found["reported"] > 0]
    if len(ratios) < len(found):  # some are zero
        return "far"
    return " to ".join(dict.fromkeys(f"{ratio:,.0f}" for ratio in (ratios.min(), ratios.max()))) + " times"


def _is_activity(unit: str, catalog: Catalog) -> bool:
    return conversion(Unit(read_unit(unit, catalog).name), Unit("Bq/L"), None, catalog) is not None


def kept_under_limit(samples: Spool, parts: list[pd.DataFrame], catalog: Catalog) -> pd.DataFrame:
    """Warn of the cells that became samples, and give them. An activity is reported as counted, however low."""
    if (cells := stack([no_cells(), *parts])).empty:
        return cells
    columns = [*CELL, "analyte", "reported", "unit"]
    found = pd.concat(with_limits(batch, cells) for batch in samples.batches(columns))
    found = found[~found["unit"].isin([unit for unit in found["unit"].unique() if _is_activity(unit, catalog)])]
    for file, own in found.groupby("file", observed=True):
        first = own.iloc[0]
        warn(
            f"{file}: {counted(len(own), 'unflagged result')} of {listing(own['analyte'].unique(), 5)}, "
            f"{how_far_under(own)} under the lab's limit, such as {first['reported']:g} under "
            f"{first['limit']:g} in row {first['row']}: {CAUSE}. They are kept as measured. State the limits' unit "
            "in their header, mend the results, or flag them with '<'."
        )
    return found[[*CELL, "limit"]].astype({"file": "category", "column": "category"})
