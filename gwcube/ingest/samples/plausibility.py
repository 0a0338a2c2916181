"""A last look at the samples before they are stored: do they look like groundwater that was read right?"""

from collections.abc import Mapping

import pandas as pd

from gwcube.catalog.entries import Analyte, Catalog
from gwcube.catalog.units import Unit, conversion, read_unit
from gwcube.errors import column_setting, counted, listing
from gwcube.geostats.data import BELOW_LIMIT, MEASURED
from gwcube.ingest.samples.naming import Kept
from gwcube.notices import warn

_OF_AMOUNTS = ("mg/L", "mmol/L", "meq/L", "Bq/L")
_ALWAYS_THERE = ("calcium", "sodium", "chloride", "specific_conductance", "total_dissolved_solids", "ph", "temperature")
_NEARLY_ALL, _MANY_VISITS = 0.8, 0.2  # the shares of a visit's results, and of the visits
_FEWEST = 5  # results, for a median or a share to mean anything
_CROWDED = 3  # different values of one analyte at one well and time; duplicates give two
# Results that are left out for these reasons were understood.
_MEANT_TO_GO = ("not groundwater", "a blank or another", "no result", "the row holds no result", "by its USGS code")


def _tell_of_censored_visits(samples: pd.DataFrame, kept: Mapping[str, Kept]) -> None:
    """Clean wells lack every solvent, but no water lacks its salts."""
    below = samples["censored"] == BELOW_LIMIT
    salts = below & samples["analyte"].isin([name for name in kept if kept[name].substance in _ALWAYS_THERE])
    if not salts.any():
        return
    by_visit = samples.assign(below=below, salts=salts).groupby(["well", "time"], observed=True, dropna=False)
    visits = by_visit.agg(results=("below", "size"), below=("below", "mean"), salts=("salts", "any"))
    blank = visits["salts"] & (visits["below"] >= _NEARLY_ALL) & (visits["results"] > 2)
    if blank.mean() >= _MANY_VISITS:
        warn(
            f"In {blank.sum():,} of {counted(len(visits), 'visit')}, nearly every analyte is a non-detect, even "
            f"{listing(samples['analyte'][salts].unique(), 3)}. One analyte's flags may have been taken for all: "
            "name that column after its results, like 'Cl flag'. If these are blanks, mark them in a column "
            "'sample type'."
        )


def _can_be_in(unit: Unit, entry: Analyte, catalog: Catalog) -> bool:
    """False only for a unit that the catalog knows to measure something else."""
    usual = [read_unit(code.unit, catalog).name for code in entry.usgs if code.unit]
    usual += _OF_AMOUNTS if entry.molar_mass else ()
    if not usual or unit.name in usual or unit.name not in catalog.units or not catalog.units[unit.name].means:
        return True
    return any(conversion(Unit(unit.name), Unit(name), None, catalog) for name in usual)


def _tell_of_range(name: str, own: pd.DataFrame, record: Kept, catalog: Catalog) -> None:
    bounds, unit = catalog.ranges.get(record.substance), read_unit(record.unit, catalog).name
    how = conversion(Unit(unit), Unit(bounds.unit), None, catalog) if bounds else None
    detections = own[own["censored"] == MEASURED]
    if bounds is None or how is None or detections.empty:
        return
    values = detections["value"] * how.factor + how.offset
    if len(values) >= _FEWEST and not bounds.median_from <= values.median() <= bounds.median_to:
        warn(
            f"{name}: the median is {detections['value'].median():g} {record.unit}, which groundwater hardly ever has. "
            "Check the unit and the column. The results are kept."
        )
    elif len(beyond := detections[~values.between(bounds.lowest, bounds.highest)]):
        first = beyond.iloc[0]
        warn(
            f"{name}: {counted(len(beyond), 'result')} that no water can have, such as {first['value']:g} "
            f"{record.unit} ({first['file']}, row {first['row']}). They are kept: mend or delete them."
        )


def _tell_of_crowded_wells(samples: pd.DataFrame) -> None:
    identity = ["well", "time", "analyte"]
    if samples.duplicated(identity).mean() < 1 / 3:
        return
    values = samples.groupby(identity, observed=True, dropna=False)["value"].transform("nunique")
    if (crowded := values >= _CROWDED).mean() > 0.5:
        warn(
            f"{counted(len(samples), 'result')} fall on {counted(samples['well'].nunique(), 'well')}, and most share "
            f"their well, time and analyte with others: {samples['well'][values.idxmax()]} has {values.max():,} "
            f"different values of {samples['analyte'][values.idxmax()]} at once. Unless these {crowded.sum():,} are "
            f"repeats, name the columns that tell them apart with {column_setting('well')} and "
            f"{column_setting('time')}."
        )


def _tell_of_losses(samples: pd.DataFrame, set_aside: pd.DataFrame) -> None:
    reasons = set_aside["reason"][set_aside["status"] == "rejected"].value_counts()
    reasons = reasons[[not reason.startswith(_MEANT_TO_GO) for reason in reasons.index]]
    if reasons.sum() > len(samples):
        warn(
            f"Most results are rejected: {reasons.sum():,}, against {len(samples):,} that are kept. The file was "
            f"probably misread. The commonest reason: {reasons.idxmax()}."
        )


def tell_of_implausible(
    samples: pd.DataFrame, set_aside: pd.DataFrame, kept: Mapping[str, Kept], catalog: Catalog
) -> None:
    """Say what points to a misread file. Nothing is changed."""
    _tell_of_losses(samples, set_aside)
    _tell_of_censored_visits(samples, kept)
    _tell_of_crowded_wells(samples)
    for name, own in samples.groupby("analyte", observed=True):
        record = kept[name]
        entry = catalog.analytes.get(record.substance)
        if entry and not _can_be_in(read_unit(record.unit, catalog), entry, catalog):
            warn(
                f"{name} is in {record.unit}, which is no unit for it in water. Check that the file means "
                f"{entry.title or name}, and not another thing of that name. The results are kept."
            )
        else:
            _tell_of_range(name, own, record, catalog)
