"""Applying corrections, so that a log of them gives the same record whether it is applied at once or as it grows.

A correction has a target: the number that the lab reported, or else all of a sample's results. The result that it adds
names that target in its `column`, as in `in place of 90`. So a later correction of the same target finds it.
"""

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.catalog.units import Conversion, conversion, read_unit
from gwcube.cube.replaced import as_reported, by_day, less, marked_replaced, sample_in_words, samples_of
from gwcube.errors import InputError, listing
from gwcube.ingest.samples.harmony import sample_table
from gwcube.ingest.samples.ledger import BY_HAND, CORRECTED, RETRACTED
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.samples.records import Records
from gwcube.ingest.tables.numbers import WITHDRAWN
from gwcube.ingest.tables.table import stack
from gwcube.notices import tell

IN_PLACE_OF = "in place of "
_ALL = "all"


def is_correction(results: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the results that a correction gave, and the heads that were computed from those."""
    return results["column"].astype(str).str.contains(IN_PLACE_OF)


def _targets(results: pd.DataFrame) -> "pd.Series[str]":
    """Give the target that each result stands for."""
    of_correction = results["column"].astype(str).map(lambda column: column.rpartition(IN_PLACE_OF)[2])
    return of_correction.where(is_correction(results), results["reported"].map("{:.15g}".format))


def _of_sample(results: pd.DataFrame, correction: pd.Series) -> pd.DataFrame:
    """Pick the results of a correction's well, analyte and day; or of its very time, if it gives one."""
    moment = correction["time"]
    times = results["time"] if pd.notna(moment) and moment > moment.floor("D") else by_day(results)["time"]
    at_time = times.isna() if pd.isna(moment) else times == moment
    return results[at_time & (results["well"] == correction["well"]) & (results["analyte"] == correction["analyte"])]


def _last_words(log: pd.DataFrame, known: pd.DataFrame) -> list[pd.Series]:
    """Keep the last of one sample's corrections for each target. `known` are its present and replaced results.

    A row may name a value that an earlier correction gave, and then has that one's target.
    """
    of_lab = set(_targets(known[~is_correction(known)]))
    target_of = dict(zip(known["reported"].map("{:.15g}".format), _targets(known), strict=True))
    last: dict[str, pd.Series] = {}
    for _, row in log.iterrows():
        target = _ALL if _ALL in last or np.isnan(row["replaces"]) else f"{row['replaces']:.15g}"
        if target not in of_lab:
            target = target_of.get(target, target)
        if target == _ALL:
            last.clear()
        target_of[f"{row['reported']:.15g}"] = target
        last[target] = pd.Series({**row, "column": IN_PLACE_OF + target, "target": target})
    return list(last.values())


def _to_cubes_unit(unit: str, kept: Kept, catalog: Catalog) -> Conversion:
    entry = catalog.analytes.get(kept.substance)
    if how := conversion(read_unit(unit, catalog), read_unit(kept.unit, catalog), entry, catalog):
        return how
    raise InputError(f"{unit} cannot be converted to {kept.unit}, which {kept.substance} is kept in.")


def _as_result(correction: pd.Series, targets: pd.DataFrame, kept: Kept, catalog: Catalog) -> pd.DataFrame:
    """Make the result that a correction gives. It is stated as the lab's was, so a head gets its datum's offset."""
    if not correction["unit"] and (others := set(targets["unit"]) - {kept.unit}):
        raise InputError(
            f"the lab gave {sample_in_words(correction)} in {listing(others)}, and the cube has it in {kept.unit}. "
            f"Write the unit after the value, as in '{correction['text']} {kept.unit}'."
        )
    unit = str(read_unit(correction["unit"] or kept.unit, catalog))
    how, shift = _to_cubes_unit(unit, kept, catalog), 0.0
    if kept.quantity == "elevation" and len(targets):
        old = targets.iloc[0]
        if shift := round(old["value"] - old["reported"] * _to_cubes_unit(old["unit"], kept, catalog).factor, 6):
            tell(f"The correction of {sample_in_words(old)} gets the offset of its vertical datum, {shift:+g}.")
    value = float(f"{correction['reported'] * how.factor + how.offset + shift:.12g}")
    return sample_table([pd.Series({**correction, "value": value, "unit": unit})])


def _applied(
    correction: pd.Series, present: pd.DataFrame, past: pd.DataFrame, records: Records, catalog: Catalog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give those of a sample's `present` results that a correction replaces, and the result that it adds, if any."""
    target = correction["target"]
    targets, earlier = (own if target == _ALL else own[_targets(own).isin([target, _ALL])] for own in (present, past))
    if targets.empty and earlier.empty:
        others = f"It has {listing(as_reported(present))}" if len(present) else "Check the well and the date"
        raise InputError(f"there is no such result of {sample_in_words(correction)} to correct. {others}.")
    why = f"in {correction['file']}, row {correction['row']}: {correction['reason'] or 'no reason given'}"
    if correction["censored"] == WITHDRAWN:
        return marked_replaced(targets, RETRACTED, f"withdrawn {why}"), sample_table()
    if correction["well"] not in records.wells.index or correction["analyte"] not in records.analytes:
        raise InputError("its well or analyte left the cube with its last result. Ingest the lab's files afresh.")
    new = _as_result(correction, targets, records.analytes[correction["analyte"]], catalog)
    new["time"] = (targets if len(targets) else earlier)["time"].to_numpy()[:1]
    is_right = (targets["value"] == new["value"].item()) & (targets["censored"] == correction["censored"])
    replaced = marked_replaced(targets[~is_right], CORRECTED, f"corrected to {as_reported(new)[0]} {why}")
    return replaced, sample_table() if is_right.any() else new


def corrected(
    rows: pd.DataFrame, results: pd.DataFrame, records: Records, catalog: Catalog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give those of some results that the `correction_rows` replace, and the results that they add."""
    entries, replaced, added = records.set_aside, [marked_replaced(sample_table(), [], [])], [sample_table()]
    history, identity = samples_of(entries[entries["status"].isin(BY_HAND)]), ["column", "reported"]
    for _, log in rows.groupby(["well", "analyte", "time"], dropna=False, sort=False):
        past = _of_sample(history, log.iloc[0])
        known = stack([_of_sample(results, log.iloc[0])[identity], past[identity]])
        for correction in _last_words(log, known):
            try:
                gone, new = _applied(correction, _of_sample(results, correction), past, records, catalog)
            except InputError as error:
                raise InputError(f"{correction['file']}, row {correction['row']}: {error}") from None
            replaced, added, results = [*replaced, gone], [*added, new], less(results, gone)
    return stack(replaced), stack(added)
