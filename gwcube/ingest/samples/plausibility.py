"""A last look at the samples before they are stored: do they look like groundwater that was read right?"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Analyte, Catalog, Range
from gwcube.catalog.units import Conversion, Unit, conversion, read_unit
from gwcube.errors import column_setting, counted, listing
from gwcube.geostats.data import BELOW_LIMIT, MEASURED
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import group_keys
from gwcube.kernels.arrays import Floats, Integers
from gwcube.notices import warn

_OF_AMOUNTS = ("mg/L", "mmol/L", "meq/L", "Bq/L")
_ALWAYS_THERE = ("calcium", "sodium", "chloride", "specific_conductance", "total_dissolved_solids", "ph", "temperature")
_NEARLY_ALL, _MANY_VISITS = 0.8, 0.2  # the shares of a visit's results, and of the visits
_FEWEST = 5  # results, for a median or a share to mean anything
_MOST_FOR_MEDIANS = 2_000_000
_CROWDED = 3  # different values of one analyte at one well and time; duplicates give two
# Results that are left out for these reasons were understood.
_MEANT_TO_GO = ("not groundwater", "a blank or another", "no result", "the row holds no result", "by its USGS code")


def _occurrences(keys: Integers, among_sorted: Integers) -> Integers:
    return np.searchsorted(among_sorted, keys, "right") - np.searchsorted(among_sorted, keys)


def _tell_of_censored_visits(samples: Spool, kept: Mapping[str, Kept]) -> None:
    """Warn of many visits that are nearly all non-detects. Clean wells lack solvents, but no water lacks its salts."""
    salts = [name for name in kept if kept[name].substance in _ALWAYS_THERE]
    visits = blanks = 0
    absent: dict[str, None] = {}
    for batch in samples.batches(["well", "time", "analyte", "censored"]) if salts else ():
        below = batch["censored"].to_numpy() == BELOW_LIMIT
        no_salt = below & batch["analyte"].isin(salts).to_numpy()
        visit = group_keys(batch, ["well", "time"])
        suspects = np.sort(pd.unique(visit[no_salt]))
        results, belows = (_occurrences(suspects, np.sort(keys)) for keys in (visit, visit[below]))
        visits += int(np.count_nonzero(np.diff(np.sort(visit), prepend=-1)))
        blanks += int(np.sum((belows / results >= _NEARLY_ALL) & (results > 2)))
        absent |= dict.fromkeys(batch["analyte"][no_salt].unique())
    if blanks and blanks / visits >= _MANY_VISITS:
        warn(
            f"In {blanks:,} of {counted(visits, 'visit')}, nearly every analyte is a non-detect, even "
            f"{listing(absent, 3)}. One analyte's flags may have been taken for all: "
            "name that column after its results, like 'Cl flag'. If these are blanks, mark them in a column "
            "'sample type'."
        )


def _can_be_in(unit: Unit, entry: Analyte, catalog: Catalog) -> bool:
    """Tell whether an analyte can be in a unit. Only one that the catalog knows to measure something else fails."""
    usual = [read_unit(code.unit, catalog).name for code in entry.usgs if code.unit]
    usual += _OF_AMOUNTS if entry.molar_mass else ()
    if not usual or unit.name in usual or unit.name not in catalog.units or not catalog.units[unit.name].means:
        return True
    return any(conversion(Unit(unit.name), Unit(name), None, catalog) for name in usual)


@dataclass
class _Detections:
    """An analyte's detections, beside the range that it has in water. Of very many, `values` has an even sample."""

    bounds: Range
    how: Conversion
    values: list[Floats] = field(default_factory=list)
    beyond: int = 0
    first_beyond: "pd.Series[Any] | None" = None

    def add(self, batch: pd.DataFrame, rows: Integers, step: int) -> None:
        values = batch["value"].to_numpy()[rows]
        converted = values * self.how.factor + self.how.offset
        beyond = rows[(converted < self.bounds.lowest) | (converted > self.bounds.highest)]
        if beyond.size and not self.beyond:
            self.first_beyond = batch.iloc[beyond[0]]
        self.beyond += beyond.size
        self.values.append(values[::step].copy())

    def tell(self, name: str, unit: str) -> None:
        values = pd.Series(np.concatenate([[], *self.values]))
        median = values.median() * self.how.factor + self.how.offset
        if values.size >= _FEWEST and not self.bounds.median_from <= median <= self.bounds.median_to:
            warn(
                f"{name}: the median is {values.median():g} {unit}, which groundwater hardly ever has. "
                "Check the unit and the column. The results are kept."
            )
        elif (first := self.first_beyond) is not None:
            warn(
                f"{name}: {counted(self.beyond, 'result')} that no water can have, such as {first['value']:g} "
                f"{unit} ({first['file']}, row {first['row']}). They are kept: mend or delete them."
            )


def _detections(samples: Spool, kept: Mapping[str, Kept], catalog: Catalog) -> dict[str, _Detections]:
    """Gather the detections of the analytes whose range is known."""
    found = {}
    for name, record in kept.items():
        bounds, unit = catalog.ranges.get(record.substance), read_unit(record.unit, catalog).name
        if bounds and (how := conversion(Unit(unit), Unit(bounds.unit), None, catalog)):
            found[name] = _Detections(bounds, how)
    for batch in samples.batches(["analyte", "value", "censored", "file", "row"]) if found else ():
        is_detected = batch["censored"].to_numpy() == MEASURED
        for name, rows in batch.groupby("analyte", observed=True).indices.items():
            if name in found:
                found[name].add(batch, rows[is_detected[rows]], 1 + len(samples) // _MOST_FOR_MEDIANS)
    return found


def _tell_of_crowded_wells(samples: Spool) -> None:
    identity, crowded, worst = ["well", "time", "analyte"], 0, (0, "", "")
    for batch in samples.batches([*identity, "value"]):
        sample = group_keys(batch, identity)
        if np.count_nonzero(np.diff(np.sort(sample)) == 0) < len(batch) / 3:
            continue
        values = batch["value"].groupby(sample).transform("nunique")
        crowded += int(np.sum(values >= _CROWDED))
        if values.max() > worst[0]:
            worst = values.max(), batch["well"][values.idxmax()], batch["analyte"][values.idxmax()]
    if crowded > len(samples) / 2:
        most, well, analyte = worst
        warn(
            f"{counted(len(samples), 'result')} fall on {counted(len(samples.census(['well'])), 'well')}, and most "
            f"share their well, time and analyte with others: {well} has {most:,} different values of {analyte} at "
            f"once. Unless these {crowded:,} are repeats, name the columns that tell them apart with "
            f"{column_setting('well')} and {column_setting('time')}."
        )


def _tell_of_losses(samples: Spool, set_aside: pd.DataFrame) -> None:
    reasons = set_aside["reason"][set_aside["status"] == "rejected"].value_counts()
    reasons = reasons[[not reason.startswith(_MEANT_TO_GO) for reason in reasons.index]]
    if reasons.sum() > len(samples):
        warn(
            f"Most results are rejected: {reasons.sum():,}, against {len(samples):,} that are kept. The file was "
            f"probably misread. The commonest reason: {reasons.idxmax()}."
        )


def tell_of_implausible(samples: Spool, set_aside: pd.DataFrame, kept: Mapping[str, Kept], catalog: Catalog) -> None:
    """Say what points to a misread file. Nothing is changed. `kept` has the analytes of the samples."""
    _tell_of_losses(samples, set_aside)
    _tell_of_censored_visits(samples, kept)
    _tell_of_crowded_wells(samples)
    detections = _detections(samples, kept, catalog)
    for name, record in kept.items():
        entry = catalog.analytes.get(record.substance)
        if entry and not _can_be_in(read_unit(record.unit, catalog), entry, catalog):
            warn(
                f"{name} is in {record.unit}, which is no unit for it in water. Check that the file means "
                f"{entry.title or name}, and not another thing of that name. The results are kept."
            )
        elif name in detections:
            detections[name].tell(name, record.unit)
