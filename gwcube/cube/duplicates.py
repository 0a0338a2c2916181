"""Field duplicates: the results that one file has for the same well, day and analyte."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from gwcube.cube.counts import Counts
from gwcube.cube.merging import by_day
from gwcube.cube.replaced import sample_in_words
from gwcube.errors import counted
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.samples.repeats import LARGE_DIFFERENCE, relative_difference
from gwcube.ingest.tables.table import group_keys
from gwcube.notices import warn

_MOST_DUPLICATES = 4  # more results in a day are a series
_LIMITS_APART = 2  # near its reporting limit a result is imprecise, so a large difference is also so many limits


def duplicates_in(
    parts: Iterable[pd.DataFrame], analytes: Mapping[str, Kept], counts: Mapping[str, Counts]
) -> pd.DataFrame:
    """Compare the lowest and the highest result of each set of duplicates, the greatest difference first.

    Only amounts that cannot be negative have a relative difference. A non-detect counts as its limit, unless that is
    above the other result, with which it then agrees. No set may lie in two of the `parts`.
    """
    amounts, found = [name for name, kept in analytes.items() if kept.from_zero and not kept.signed], []
    for part in parts:
        keys = pd.Series(group_keys(by_day(part), ["well", "time", "analyte", "file"]))
        is_repeated = keys.duplicated(keep=False).to_numpy()
        own = part[is_repeated].assign(key=keys[is_repeated].to_numpy())
        own = own[own["analyte"].isin(amounts) & own["time"].notna() & (own["value"] > 0)]
        own = own.assign(
            low=own["value"].mask(own["censored"] == ABOVE_LIMIT),
            high=own["value"].mask(own["censored"] == BELOW_LIMIT),
        )
        firsts = {name: (name, "first") for name in ("well", "time", "analyte", "file", "row")}
        found.append(
            own.groupby("key").agg(**firsts, results=("key", "size"), low=("low", "min"), high=("high", "max"))
        )
    table = pd.concat(found).query(f"1 < results <= {_MOST_DUPLICATES}").dropna(subset=["low", "high"])
    names = table["analyte"].astype(object)
    difference = relative_difference(table["low"], table["high"])
    limit = names.map(lambda name: counts[name].lowest_limit or 0).astype(float)
    table = table.assign(
        unit=names.map(lambda name: analytes[name].unit),
        relative_difference=np.round(difference, 4),
        large=(difference > LARGE_DIFFERENCE) & (table["high"] - table["low"] > _LIMITS_APART * limit),
    )
    return table.sort_values(["large", "relative_difference"], ascending=False, kind="stable", ignore_index=True)


def warn_of_large_differences(duplicates: pd.DataFrame) -> None:
    if len(large := duplicates[duplicates["large"]]):
        worst = large.iloc[0]
        warn(
            f"{len(large):,} of {counted(len(duplicates), 'set')} of field duplicates differ by over "
            f"{LARGE_DIFFERENCE:.0%}; the most, {sample_in_words(worst)}: {worst['low']:g} and {worst['high']:g} "
            f"{worst['unit']}. They are pooled. `gwcube export --duplicates` lists all, "
            "and `corrections` can withdraw one.",
            gist="Some field duplicates differ widely",
        )
