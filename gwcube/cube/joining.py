"""Joining new records to stored ones, so that each result counts once.

A file is known by its content. Labs give every export the same name, and users rename files.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.cube.counts import count_samples, dated_span
from gwcube.cube.layout import in_one
from gwcube.cube.merging import RESULT, SAMPLE, also_in, by_day, corrected_files, repeated_rows, side_by_side
from gwcube.cube.narrowing import sample_parts
from gwcube.cube.periods import Times
from gwcube.cube.stored import Stored
from gwcube.errors import InputError, counted, listing
from gwcube.ingest.samples.ledger import REPLACED, Ledger
from gwcube.ingest.samples.records import Records
from gwcube.ingest.samples.under_limit import CELL
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import relabel, stack

_ENTRY = ["row", "column", "status", "reason", "well", "time", "analyte", "value"]


class Tally(TypedDict):
    """The numbers of an ingest's results, by where they went. `replaced` counts stored ones too."""

    kept: int
    already_stored: int
    merged: int
    rejected: int
    replaced: NotRequired[int]


def among(labels: Iterable[str]) -> Callable[[pd.Categorical], Any]:
    wanted = list(labels)
    return lambda column: column.isin(wanted)


def _still_set_aside(stored: Stored, new: Spool, added: Spool) -> pd.DataFrame:
    """Give the stored entries, but for those that the same file, or a corrected edition, now has as a sample."""
    entries, place = stored.records.set_aside, ["row", "column"]
    same_file, same_place = np.zeros((2, len(entries)), bool)
    for batch in added.batches(["file", "well", *place]) if len(entries) else ():
        batch = batch[batch["row"].isin(entries["row"])]
        same_file |= also_in(entries, batch, ["file", *place])  # a name is given again only to the same content
        same_place |= also_in(entries, batch, ["well", *place])
    if same_place.any():
        old = in_one(sample_parts(stored.cube, file=among(entries["file"][same_place].unique())))
        same_place &= entries["file"].isin(corrected_files(old, new.whole())).to_numpy()
    return entries[~(same_file | same_place) | entries["status"].isin(REPLACED).to_numpy()]


def _refuse_second_readings(added: Spool, stored: Stored) -> None:
    """Refuse a cell of a file that is stored already. A file's name is given again only to the same content."""
    cell = ["file", "row", "column"]
    for batch in added.batches(cell):
        batch = batch[batch["file"].isin(stored.records.sources)]
        is_again = np.zeros(len(batch), bool)
        for part in sample_parts(stored.cube, file=among(batch["file"].unique())) if len(batch) else ():
            is_again |= also_in(batch, part, cell)
        if len(again := batch[is_again]):
            raise InputError(
                f"{counted(len(again), 'result')} of {listing(again['file'].unique())} are in the cube already, read "
                "with other options, and would count twice. To read a file another way, ingest afresh, without "
                "`append`."
            )


def _stored_by_day(new: pd.DataFrame, old: pd.DataFrame, clocked: list[str]) -> NDArray[np.bool_]:
    """Mark the results of the `clocked` files that are stored at midnight, from a file whose times were not read."""
    has_clock, found = new["file"].isin(clocked).to_numpy(), np.zeros(len(new), bool)
    if has_clock.any() and len(old := old[~old["file"].isin(clocked)]):
        found[has_clock] = also_in(by_day(new[has_clock]), old, RESULT)
    return found


def heads_as_one(records: Records) -> dict[str, str]:
    """Give the heads on all vertical datums one name."""
    return {name: kept.substance for name, kept in records.analytes.items() if kept.quantity == "elevation"}


def stored_near(samples: Spool, new: Records, stored: Stored) -> Spool:
    """Give the stored samples of the same analytes, span of days and wells as some of the `new` records.

    That includes the heads on other datums, and the wells and screens that are `pooled_in` each other.
    """
    found, counts = samples.census(["analyte", "well"]), count_samples(samples.batches())
    analytes, heads = set(found["analyte"]), heads_as_one(new).keys()
    if not analytes.isdisjoint(heads):
        analytes.update(heads)
    days = dated_span(counts).astype("datetime64[D]")
    cube = stored.since(days[0]) if days.size and not any(own.undated for own in counts.values()) else stored.cube

    def within(times: Times) -> Any:
        return np.isnat(times) | ((times >= days[0]) & (times < days[1] + 1) if days.size else False)

    wells = {*found["well"], *new.pooled_in, *new.pooled_in.values()}
    return Spool(sample_parts(cube, analyte=among(analytes), time=within, well=among(wells)))


def _without_screens(results: pd.DataFrame, pooled_in: Mapping[str, str]) -> pd.DataFrame:
    return results.assign(well=relabel(results["well"], lambda well: pooled_in.get(well, well)))


def _has_screen_in(results: pd.DataFrame, others: pd.DataFrame, pooled_in: Mapping[str, str]) -> NDArray[np.bool_]:
    """Mark the results without a screen that some others have with one."""
    screened = others[others["well"].isin(pooled_in.keys())]
    return (
        also_in(results, _without_screens(screened, pooled_in), RESULT)
        if len(screened)
        else np.zeros(len(results), bool)
    )


def _refuse_other_names(added: pd.DataFrame, old: pd.DataFrame, records: Records) -> None:
    """Refuse the results that are among some `old` ones with another datum or offset.

    Also refuse those whose sample is among them without its screen, whatever its value: they may be its reissue.
    """
    wells, heads = records.pooled_in, heads_as_one(records)
    added = added[added["well"].isin(wells.keys()) | added["analyte"].isin(heads.keys())]
    if added.empty or old.empty:
        return
    now, before = (
        part.assign(analyte=relabel(part["analyte"], lambda name: heads.get(name, name)))
        for part in (_without_screens(by_day(added), wells), by_day(old))
    )
    # The same result at another time of its day is a further reading, and no other name for it.
    is_renamed = ~also_in(by_day(added), by_day(old), RESULT)
    is_stored = is_renamed & also_in(now, before, [*SAMPLE, "reported", "censored"])
    is_pooled = added["well"].isin(wells.keys()).to_numpy() & also_in(now, before, SAMPLE)
    if len(again := added[is_stored | is_pooled]):
        first = again.iloc[0]
        raise InputError(
            f"The cube has some samples of {listing(again['file'].unique())} without their screen, or with another "
            f"vertical datum or offset, such as {first['analyte']} at {first['well']} in row {first['row']}. They "
            "would count twice. Ingest all files afresh, with `overwrite` in place of `append`."
        )


def _not_yet_stored(records: Records, stored: Stored, near: Iterable[pd.DataFrame]) -> Spool:
    added, clocked = Spool(), list(records.clocks)
    for old, new in side_by_side(near, records.samples.batches()):
        unmatched, new = old[~also_in(old, new, RESULT)], new[~also_in(new, old, RESULT)]
        new = new[~_stored_by_day(new, unmatched, clocked)]
        new = new[~_has_screen_in(new, unmatched, records.pooled_in)]
        _refuse_other_names(new, unmatched, records)
        added.add(new)
    _refuse_second_readings(added, stored)
    return added


def with_entries(ledger: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
    """Add the entries that a ledger lacks."""
    return stack([ledger, entries[~also_in(entries, ledger, _ENTRY)]])


def _each_once(batch: pd.DataFrame, pooled_in: Mapping[str, str], ledger: Ledger) -> pd.DataFrame:
    """Keep one of the results that several files have. One that states its screen goes before one that does not."""
    if batch["file"].nunique() < 2:
        return batch
    repeated = repeated_rows(batch, RESULT, batch["file"].cat.codes.to_numpy())
    batch = ledger.set_aside(batch, repeated, "the same result is in an earlier file", "merged")
    for file in batch["file"][batch["well"].isin(pooled_in.values())].unique():
        is_own = (batch["file"] == file).to_numpy()
        repeated = is_own.copy()
        repeated[is_own] = _has_screen_in(batch[is_own], batch[~is_own], pooled_in)
        batch = ledger.set_aside(batch, repeated, "another file has the same result with its screen", "merged")
    return batch


def join(stored: Stored | None, new: Records, near: Iterable[pd.DataFrame]) -> tuple[Records, Tally]:
    """Join new records to the stored ones, with only the samples to add, and count where the new results went.

    `near` are those of the `stored_near` samples that the new records do not supersede.
    """
    samples, entries = new.samples, new.set_aside
    if len(new.sources) > 1:
        ledger = Ledger()
        samples = samples.map(lambda batch: _each_once(batch, new.pooled_in, ledger))
        entries = stack([entries, ledger.table()])
    added = samples if stored is None else _not_yet_stored(replace(new, samples=samples), stored, near)
    tally = Tally(
        kept=len(added),
        already_stored=len(samples) - len(added),
        merged=int((entries["status"] == "merged").sum()),
        rejected=int((entries["status"] == "rejected").sum()),
    )
    if stored is None:
        return replace(new, samples=samples, set_aside=entries), tally
    joined = replace(
        new,
        samples=added,
        set_aside=with_entries(_still_set_aside(stored, new.samples, added), entries),
        sources=stored.records.sources | new.sources,
        under_limit=stack([stored.records.under_limit, new.under_limit]).drop_duplicates(CELL),
        months_long=max(stored.records.months_long, new.months_long),
    )
    return joined, tally
