"""Results of a well that was dry. A level there is that of the well's bottom, and the water is lower."""

from collections import Counter

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import split_unit
from gwcube.catalog.units import Unit, conversion, length_and_mark
from gwcube.catalog.water_levels import DEPTH, HEAD
from gwcube.errors import counted, listing
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED, Mask
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import has_word_among
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import Column, text_of
from gwcube.notices import ToCheck, tell_tally, warn


def _bottoms(results: pd.DataFrame, is_dry: Mask) -> Mask:
    """Mark the levels in dry rows. If all of a well's are in such rows and yet vary, the remark is not of one visit."""
    series = results.assign(is_dry=is_dry).groupby(["well", "analyte", "unit", "datum"], observed=True)
    describes_well = series["is_dry"].transform("all") & (series["value"].transform("nunique") > 1)
    return np.asarray(is_dry & results["analyte"].isin([DEPTH, HEAD]) & ~describes_well)


def _tell(file: str, column: str, bounds: Mask, kept: Mask) -> None:
    def wording(tally: Counter[str]) -> str:
        parts = {
            "bounds": f" Taken for the well's bottom, with the water below it: {counted(tally['bounds'], 'level')}."
            " If water was measured, blank that cell.",
            "kept": f" Kept as measured: {counted(tally['kept'], 'result')}."
            " Blank such results, or write a depth to water with '>'.",
        }
        said = "".join(text for kind, text in parts.items() if tally[kind])
        return ToCheck(f"{file}: '{column}' shows that the well was dry in rows that have results.{said}")

    tell_tally((file, column, "dry"), {"bounds": int(bounds.sum()), "kept": int(kept.sum())}, wording)


def _dry_by(column: Column, results: pd.DataFrame, numbers: NumberReader) -> Mask:
    """Mark the results in the rows that a column shows to be dry: by a remark, or as the depth of the bottom."""
    catalog, row = numbers.catalog, results["position"].to_numpy()
    known = catalog.folded_words
    if has_word_among("remark", column, catalog):
        return np.asarray(column.each(lambda cell: fold(text_of(cell)) in known["dry"])[row])
    name, unit = split_unit(column.name, catalog)
    if fold(name) in known["well_bottom"]:
        bottom, length = numbers.numbers(column)[row], length_and_mark(unit.name)[0]
        is_alike = results["unit"].astype(object).map(lambda own: length_and_mark(own)[0]) == length
        is_deeper = is_alike & (results["value"] > bottom) & (bottom > 0)
        is_at_bottom = (results["analyte"] == DEPTH) & ((results["value"] == bottom) | is_deeper)
        return np.isin(row, row[is_at_bottom]) & (results["column"] != column.name).to_numpy()
    return np.zeros(row.size, bool)


def with_bounds_in_dry_wells(results: pd.DataFrame, roles: Roles, numbers: NumberReader) -> pd.DataFrame:
    """Make bounds of the depths to water and heads of dry wells, and warn of these and of any other results there."""
    for column in roles.free:
        is_dry = _dry_by(column, results, numbers)
        if (is_doubtful := is_dry & (results["censored"] == MEASURED).to_numpy()).any():
            is_of_one_well = results.groupby("position")["well"].transform("nunique").to_numpy() == 1
            is_bound = is_doubtful & is_of_one_well & _bottoms(results, is_dry)
            side = np.where(results["analyte"] == DEPTH, ABOVE_LIMIT, BELOW_LIMIT)
            results = results.assign(censored=np.where(is_bound, side, results["censored"]).astype(np.int8))
            _tell(roles.table.name, column.name, is_bound, is_doubtful & ~is_bound)
    return results


def warn_of_levels_at_the_bottom(samples: Spool, wells: pd.DataFrame, depth_unit: str, catalog: Catalog) -> None:
    """Warn of depths to water that reach a well's listed depth. They stay as they are, since wells are deepened."""
    for heading, listed in wells.select_dtypes("number").items():
        name, unit = split_unit(str(heading), catalog)
        own, of_depths = (Unit(length_and_mark(text)[0]) for text in (unit.name or depth_unit, depth_unit))
        if fold(name) not in catalog.folded_words["well_bottom"] or not (
            how := conversion(own, of_depths, None, catalog)
        ):
            continue
        bottoms, found = listed[listed > 0] * how.factor, list[str]()
        for batch in samples.batches(["well", "analyte", "value", "censored"]):
            depths = batch[(batch["analyte"] == DEPTH) & (batch["censored"] == MEASURED)].astype({"well": object})
            found += list(depths["well"][depths["value"] >= depths["well"].map(bottoms)])
        if found:
            warn(
                f"{counted(len(found), 'reading')} of the depth to water at or under the well's '{heading}', at "
                f"{listing(dict.fromkeys(found), 4)}. If a well was dry, write its depth with '>'."
            )
