"""Telling which samples of two sets are the same, and joining new records to stored ones.

A file is known by its content. Labs give every export the same name, and users rename files.
"""

from dataclasses import replace
from typing import TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.errors import InputError, counted, listing
from gwcube.ingest.samples.ledger import Ledger
from gwcube.ingest.samples.records import Records
from gwcube.ingest.tables.table import stack
from gwcube.notices import warn

_SAMPLE = ["well", "time", "analyte"]
_RESULT = [*_SAMPLE, "value", "censored"]
_ENTRY = ["row", "column", "status", "reason", "well", "time", "analyte", "value"]
_SAMPLES_KEPT, _RESULTS_KEPT = 0.8, 0.5  # the shares of a file that a corrected edition of it still has


class Tally(TypedDict):
    """Where the results of an ingest went."""

    kept: int
    already_stored: int
    merged: int
    rejected: int


def _repeated(table: pd.DataFrame, identity: list[str], source: np.ndarray) -> NDArray[np.bool_]:
    """Which rows an earlier source has too. Equal rows within a source are replicates, and pair off one by one."""
    same = table.groupby(identity, observed=True, dropna=False, sort=False).ngroup().to_numpy()
    occurrence = pd.Series(same).groupby([same, source], sort=False).cumcount().to_numpy()
    return np.asarray(pd.Series(same * (occurrence.max(initial=0) + 1) + occurrence).duplicated())


def _also_in(table: pd.DataFrame, other: pd.DataFrame, identity: list[str]) -> NDArray[np.bool_]:
    """Which rows of a table have a row of their own in another."""
    both = stack([other[identity], table[identity]])
    return _repeated(both, identity, np.arange(len(both)) >= len(other))[len(other) :]


def lost_results(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The old samples that the new ones lack, or have with another value."""
    return old[~_also_in(old, new, _RESULT)]


def _keeps_its_outline(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Whether every well, analyte and month is still there. A rolling export drops its oldest months."""
    then, now = (table["time"].to_numpy().astype("datetime64[M]").astype(np.int64) for table in (old, new))
    return bool(np.isin(then, now).all()) and all(
        set(old[name].unique()) <= set(new[name].unique()) for name in ("well", "analyte")
    )


def corrected_files(old: pd.DataFrame, new: pd.DataFrame) -> set[str]:
    """The files of the old samples of which the new ones hold an edition: nearly all samples, most unchanged."""
    same_sample, same_result = _also_in(old, new, _SAMPLE), _also_in(old, new, _RESULT)
    return {
        name
        for name, rows in old.groupby("file", observed=True).indices.items()
        if same_sample[rows].mean() >= _SAMPLES_KEPT
        and same_result[rows].mean() >= _RESULTS_KEPT
        and _keeps_its_outline(old.iloc[rows], new)
    }


def holds_all_samples(table: pd.DataFrame, others: pd.DataFrame) -> bool:
    """Whether a table has the well, time and analyte of each of some others, whatever their values."""
    return not others.empty and bool(_also_in(others, table, _SAMPLE).all())


def _still_set_aside(stored: Records, new: Records, added: pd.DataFrame) -> pd.DataFrame:
    """The stored entries, but for those that the same file, or a corrected edition, now has as a sample."""
    entries, place = stored.set_aside, ["row", "column"]
    same_file = _also_in(entries, added, ["file", *place])  # a name is given again only to the same content
    same_place = _also_in(entries, added, ["well", *place])
    if same_place.any():
        same_place = same_place & entries["file"].isin(corrected_files(stored.samples, new.samples)).to_numpy()
    return entries[~(same_file | same_place)]


def _refuse_second_readings(added: pd.DataFrame, stored: Records) -> None:
    """One cell of a file is one sample, however it is read. A name is given again only to the same content."""
    of_known_files = added[added["file"].isin(stored.sources)]
    if of_known_files.empty:
        return
    if len(again := of_known_files[_also_in(of_known_files, stored.samples, ["file", "row", "column"])]):
        raise InputError(
            f"{counted(len(again), 'result')} of {listing(again['file'].unique())} are in the cube already, read with "
            "other options, and would count twice. To read a file another way, ingest afresh, without `append`."
        )


def _tell_of_rivals(added: pd.DataFrame, stored: pd.DataFrame) -> None:
    if rivals := int(_also_in(added, stored, _SAMPLE).sum()):
        warn(
            f"{counted(rivals, 'new result')} with the well, time and analyte of a stored one, but another value. "
            "Both are kept, as repeats. To correct a value, ingest afresh."
        )


def join(stored: Records | None, new: Records) -> tuple[Records, Tally]:
    """The stored records with the new ones, each result once; and where the new results went."""
    samples, entries = new.samples, new.set_aside
    if len(samples["file"].unique()) > 1:
        ledger = Ledger()
        repeated = _repeated(samples, _RESULT, samples["file"].cat.codes.to_numpy())
        samples = ledger.set_aside(samples, repeated, "the same result is in an earlier file", "merged")
        entries = stack([entries, ledger.table()])
    added = samples if stored is None else samples[~_also_in(samples, stored.samples, _RESULT)]
    tally = Tally(
        kept=len(added),
        already_stored=len(samples) - len(added),
        merged=int((entries["status"] == "merged").sum()),
        rejected=int((entries["status"] == "rejected").sum()),
    )
    if stored is None:
        return replace(new, samples=samples, set_aside=entries), tally
    _refuse_second_readings(added, stored)
    _tell_of_rivals(added, stored.samples)
    earlier = _still_set_aside(stored, new, added)
    joined = replace(
        new,
        samples=stack([stored.samples, added]),
        set_aside=stack([earlier, entries[~_also_in(entries, earlier, _ENTRY)]]),
        sources=stored.sources | new.sources,
        months_long=max(stored.months_long, new.months_long),
    )
    return joined, tally
