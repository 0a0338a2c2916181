"""Each sample's worst result over its limit, and the analyte that has it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog, Limit
from gwcube.catalog.units import conversion, read_unit
from gwcube.cube.derived.bounds import Bounds
from gwcube.cube.derived.evaluation import Samples
from gwcube.cube.derived.formula import FormulaError
from gwcube.cube.layout import Cube, analyte_records
from gwcube.errors import counted, listing
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED
from gwcube.ingest.samples.naming import Kept
from gwcube.notices import tell, warn

Ends = tuple[float | None, float | None]  # a lower and an upper limit


def _ends(record: Kept, limit: Limit, catalog: Catalog) -> Ends | None:
    """Give a limit in an analyte's own unit, or None if that would take a guess."""
    own = read_unit(record.unit or ("pH" if limit.unit == "pH" else ""), catalog)
    if (
        how := conversion(read_unit(limit.unit, catalog), own, catalog.analytes.get(record.substance), catalog)
    ) is None:
        return None
    lower, upper = (
        None if end is None else float(f"{end * how.factor + how.offset:.12g}") for end in (limit.minimum, limit.value)
    )
    return lower, upper


def _ratio(results: Bounds, lower: float | None, upper: float | None) -> Bounds:
    """Scale results so that 1 is their limit. For a range, that is their distance from its middle over half of it."""
    if lower is None:
        return results.through(lambda end: np.maximum(end / upper, 0))
    if upper is None:
        return results.inverted().through(lambda end: end * lower)
    return results.through(lambda end: (2 * end - lower - upper) / (upper - lower)).absolute()


def limit_ratios(cube: Cube, name: str, limits: Mapping[str, Limit], catalog: Catalog) -> pd.DataFrame:
    """Give a table as `Evaluated.table` does, with each sample's worst analyte as `column`.

    A result that surely exceeds its limit decides. Otherwise a bound that may exceed one makes the ratio a bound too.
    """
    records = {own: record for own, record in analyte_records(cube).items() if record.substance in limits}
    every = {own: _ends(record, limits[record.substance], catalog) for own, record in records.items()}
    if hindered := [own for own, ends in every.items() if ends is None]:
        warn(
            f"{name} leaves out {listing(hindered, 20)}, whose limits do not convert to their units. "
            "Give `unit` at ingest."
        )
    if not (usable := {own: ends for own, ends in every.items() if ends}):
        raise FormulaError("that standard has no limit for any of the cube's analytes, in a unit that converts.")
    samples = Samples.of_analytes(cube, usable)
    with np.errstate(all="ignore"):
        ratios = [_ratio(samples.bounds(own, records[own]), *ends) for own, ends in usable.items()]
    lows, highs = (np.array([np.where(one.present, one[end], -1) for one in ratios]) for end in (0, 1))
    low, high = lows.max(axis=0), highs.max(axis=0)
    is_below = (low == 0) & (high > 0) | (low <= 1) & (high > 1)
    is_above = (high == np.inf) & (low > 0) & (is_below | (highs[lows.argmax(axis=0), np.arange(low.size)] == np.inf))
    censored = np.select([is_above, is_below], [ABOVE_LIMIT, BELOW_LIMIT], MEASURED).astype(np.int8)
    worst = np.where(censored == BELOW_LIMIT, highs.argmax(axis=0), lows.argmax(axis=0))
    value = np.where(censored == BELOW_LIMIT, high, low)
    table = samples.index.to_frame(index=False).assign(
        value=np.where(np.isfinite(value), value, np.nan), censored=censored, column=np.array(list(usable))[worst]
    )
    _tell_of_deciders(name, table, list(usable), int(np.sum((lows < 0).any(axis=0) & (low <= 1))))
    return table


def _tell_of_deciders(name: str, table: pd.DataFrame, analytes: list[str], incomplete: int) -> None:
    deciders = table["column"][(table["value"] > 1) & (table["censored"] != BELOW_LIMIT)].value_counts()
    by = (
        f", decided by {listing((f'{own} ({count:,})' for own, count in deciders.items()), 8)}" if len(deciders) else ""
    )
    tell(f"{name} is over {listing(analytes, 20)}. It exceeds 1 in {counted(int(deciders.sum()), 'sample')}{by}.")
    if incomplete:
        warn(f"{name} is within 1 in {counted(incomplete, 'sample')} without a result for some of those analytes.")
