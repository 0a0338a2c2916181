"""Telling which samples of two sets are the same."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import group_numbers, stack

SAMPLE = ["well", "time", "analyte"]
RESULT = [*SAMPLE, "value", "censored"]
_SAMPLES_KEPT, _RESULTS_KEPT = 0.8, 0.5  # the shares of a file that a corrected edition of it still has


def repeated_rows(table: pd.DataFrame, identity: list[str], source: np.ndarray) -> NDArray[np.bool_]:
    """Mark the rows that an earlier source has too. Equal rows in a source are replicates, and pair off one by one."""
    same = group_numbers(table, identity)
    occurrence = pd.Series(same).groupby([same, source], sort=False).cumcount().to_numpy()
    pair = same * (occurrence.max(initial=0) + 1) + occurrence  # one number for both is faster to compare
    return np.asarray(pd.Series(pair).duplicated())


def also_in(table: pd.DataFrame, other: pd.DataFrame, identity: list[str]) -> NDArray[np.bool_]:
    """Mark the rows of a table that have a row of their own in another."""
    both = stack([other[identity], table[identity]])
    return repeated_rows(both, identity, np.arange(len(both)) >= len(other))[len(other) :]


def by_day(results: pd.DataFrame) -> pd.DataFrame:
    """Drop the results' times of day."""
    return results.assign(time=results["time"].dt.floor("D"))


def side_by_side(
    old: Iterable[pd.DataFrame], new: Iterable[pd.DataFrame]
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Go through two sets of samples, some days of both at a time."""
    both = Spool(
        itertools.chain((part.assign(is_new=False) for part in old), (part.assign(is_new=True) for part in new))
    )
    for batch in both.batches():
        is_new, batch = batch["is_new"].to_numpy(), batch.drop(columns="is_new")
        yield batch[~is_new], batch[is_new]


def lost_results(old: Iterable[pd.DataFrame], new: Iterable[pd.DataFrame]) -> Counter[str]:
    """Count by file the old samples that the new ones lack, or have with another value."""
    lost: Counter[str] = Counter()
    for before, after in side_by_side(*((part[[*RESULT, "file"]] for part in parts) for parts in (old, new))):
        lost.update(before["file"][~also_in(before, after, RESULT)].value_counts(sort=False).to_dict())
    return +lost


def _keeps_its_outline(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Say whether every well, analyte and month is still there. A rolling export drops its oldest months."""
    then, now = (table["time"].to_numpy().astype("datetime64[M]").astype(np.int64) for table in (old, new))
    return bool(np.isin(then, now).all()) and all(
        set(old[name].unique()) <= set(new[name].unique()) for name in ("well", "analyte")
    )


def corrected_files(old: pd.DataFrame, new: pd.DataFrame) -> set[str]:
    """Find the old files of which the new samples hold an edition: nearly all samples, most unchanged."""
    same_sample, same_result = also_in(old, new, SAMPLE), also_in(old, new, RESULT)
    return {
        name
        for name, rows in old.groupby("file", observed=True).indices.items()
        if same_sample[rows].mean() >= _SAMPLES_KEPT
        and same_result[rows].mean() >= _RESULTS_KEPT
        and _keeps_its_outline(old.iloc[rows], new)
    }


def holds_all_samples(table: pd.DataFrame, others: pd.DataFrame) -> bool:
    """Say whether a table has the well, time and analyte of each of some others, whatever their values."""
    return not others.empty and bool(also_in(others, table, SAMPLE).all())
