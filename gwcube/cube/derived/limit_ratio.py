"""Each sample's worst result over its limit, and the analyte that has it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gwcube.catalog.entries import LEVELS, LIMIT_RATIO, Catalog, Limit
from gwcube.catalog.units import conversion, read_unit
from gwcube.cube.derived.bounds import Bounds, rounded
from gwcube.cube.derived.evaluation import Samples
from gwcube.cube.derived.formula import FormulaError
from gwcube.cube.layout import Cube, analyte_records
from gwcube.errors import counted, listing
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED
from gwcube.ingest.samples.naming import Kept
from gwcube.notices import tell, warn

Ends = tuple[float | None, float | None]  # a lower and an upper limit
_NO_RESULTS = (*LEVELS, LIMIT_RATIO)  # of a lab, which a standard could limit


def _ends(record: Kept, limit: Limit, catalog: Catalog) -> Ends | None:
    """Give a limit in an analyte's own unit, or None if that would take a guess."""
    own = read_unit(record.unit or ("pH" if limit.unit == "pH" else ""), catalog)
    how = conversion(read_unit(limit.unit, catalog), own, catalog.analytes.get(record.substance), catalog)
    if how is None:
        return None
    lower, upper = (None if end is None else how.of_limit(end) for end in (limit.minimum, limit.value))
    return lower, upper


def _ratio(results: Bounds, lower: float | None, upper: float | None) -> Bounds:
    """Scale results so that 1 is their limit. Under a lower limit, they rise to 2 at zero.

    In a range, they count by their distance from its middle.
    """
    if lower is None:
        return results.through(lambda end: np.maximum(end / upper, 0))
    if upper is None:
        return results.negated().through(lambda end: np.maximum(2 + end / lower, 0))
    return results.through(lambda end: (2 * end - lower - upper) / (upper - lower)).absolute()


def _judged(cube: Cube, name: str, limits: Mapping[str, Limit], catalog: Catalog) -> dict[str, Ends]:
    """Give the limits of the analytes that can be held against one, and tell of the others."""
    records = {own: record for own, record in analyte_records(cube).items() if record.substance not in _NO_RESULTS}
    with_limit = {own: record for own, record in records.items() if record.substance in limits}
    every = {own: _ends(record, limits[record.substance], catalog) for own, record in with_limit.items()}
    if hindered := [own for own, ends in every.items() if ends is None]:
        warn(
            f"{name} leaves out {listing(hindered, 20)}, whose limits do not convert to their units. "
            "Give `unit` at ingest."
        )
    if not (usable := {own: ends for own, ends in every.items() if ends}):
        raise FormulaError("that standard has no limit for any of the cube's analytes, in a unit that converts.")
    others = [own for own in records if own not in with_limit]
    without = f" The standard has no limit for {listing(others, 20)}." if others else ""
    tell(f"{name} is over {listing(usable, 20)}.{without}")
    return usable


def _worst(lows: pd.DataFrame, highs: pd.DataFrame) -> pd.DataFrame:
    """Give each sample's ratio, from the least and the most that each of its analytes' may be.

    | The sample                                    | Its ratio                                     |
    | surely fails                                  | the worst low end; with > if that has no high |
    | may fail, by a result above a range           | > the worst low end                           |
    | may fail by a non-detect, or has no detection | < the worst high end                          |
    | surely passes                                 | the worst low end                             |
    """
    low, high = lows.max(axis=1), highs.max(axis=1)
    may_fail = (low <= 1) & (high > 1)
    is_worst_open = (lows.eq(low, axis=0) & (highs == np.inf)).any(axis=1)
    is_over = (low > 0) & (is_worst_open | (may_fail & (high == np.inf)))
    is_under = ~is_over & (may_fail | (low == 0))
    return pd.DataFrame(
        {
            "value": high.where(is_under, low).replace(np.inf, np.nan),
            "censored": np.select([is_over, is_under], [ABOVE_LIMIT, BELOW_LIMIT], MEASURED).astype(np.int8),
            "column": highs.idxmax(axis=1).where(is_under | may_fail, lows.idxmax(axis=1)),
        }
    )


def _lacks_the_worse(lows: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the samples that lack an analyte which, on another day of their well and period, is worse than they are.

    A visit that measured only the pH must not outvote the year's nitrate.
    """
    of_period = lows.groupby(level=["well", "period"]).transform("max")
    return of_period.where(lows.isna()).max(axis=1) > lows.max(axis=1)


def _by_substance(present: pd.DataFrame, substances: Mapping[str, str]) -> pd.DataFrame:
    """Turn a column for each analyte into one for each substance, which a sample has if it has any of those."""
    return present.T.groupby(substances).any().T


def limit_ratios(
    cube: Cube, name: str, limits: Mapping[str, Limit], derived: list[str], catalog: Catalog
) -> pd.DataFrame:
    """Give a table as `Evaluated.table` does, with the analyte that decides each sample as `column`.

    A `derived` analyte counts only in the samples for which the lab has not reported the same.
    """
    judged, records = _judged(cube, name, limits, catalog), analyte_records(cube)
    samples = Samples.of_analytes(cube, judged)
    with np.errstate(all="ignore"):
        ratios = {own: _ratio(samples.bounds(own, records[own]), *ends) for own, ends in judged.items()}
    substances = {own: records[own].substance for own in judged}
    present = pd.DataFrame({own: ratio.present for own, ratio in ratios.items()}, samples.index)
    tested, reported = (
        _by_substance(own, substances) for own in (present, present[present.columns.difference(derived)])
    )
    for own in present.columns.intersection(derived):
        present[own] &= ~reported.get(substances[own], np.False_)
    lows = pd.DataFrame({own: rounded(ratio.low) for own, ratio in ratios.items()}, samples.index).where(present)
    highs = pd.DataFrame({own: rounded(ratio.high) for own, ratio in ratios.items()}, samples.index).where(present)
    table, fails, passes = _worst(lows, highs), lows.max(axis=1) > 1, highs.max(axis=1) <= 1
    is_outvoting = passes & _lacks_the_worse(lows)

    deciders = (f"{own} ({count:,})" for own, count in table["column"][fails].value_counts().items())
    by = f", decided by {listing(deciders, 8)}" if fails.any() else ""
    tell(f"{name} exceeds 1 in {counted(int(fails.sum()), 'sample')}{by}.")
    if is_outvoting.any():
        tell(
            f"{name}: {counted(int(is_outvoting.sum()), 'sample')} without a value, for lack of an analyte "
            "that is worse on another day of the period."
        )
    if undecided := int(np.sum(~fails & ~passes)):
        causes = listing(table["column"][~fails & ~passes].unique())
        warn(f"{name}: {counted(undecided, 'sample')} cannot be judged, for a bound of {causes} that spans its limit.")
    if incomplete := int(np.sum(passes & ~is_outvoting & ~tested.all(axis=1))):
        warn(f"{name} is within 1 in {counted(incomplete, 'sample')} without a result for some of its analytes.")
    samples.warn_of_missing_limits(name)
    return table[~is_outvoting].reset_index()
