"""Applying corrections, so that a log of them gives the same record whether it is applied at once or as it grows.

A correction has a target: the number that the lab reported, or else all of a sample's results. The result that it adds
is stored with that target in its `column`, as in `in place of 90`. So a later correction of the same target finds it.
"""

import math
from collections import defaultdict
from functools import lru_cache

import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.catalog.units import Conversion, conversion, read_unit
from gwcube.cube.merging import SAMPLE, by_day
from gwcube.cube.replaced import Row, marked_replaced, sample_in_words, samples_of, written
from gwcube.errors import InputError, listing
from gwcube.ingest.samples.harmony import sample_table
from gwcube.ingest.samples.ledger import BY_HAND, CORRECTED, RETRACTED
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.samples.records import Records
from gwcube.ingest.tables.numbers import WITHDRAWN
from gwcube.ingest.tables.table import group_numbers, stack
from gwcube.notices import tell, warn

IN_PLACE_OF = "in place of "
_ALL = math.inf  # the target that stands for all of a sample's results


def is_correction(results: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the results that a correction gave, and the heads that were computed from those."""
    return results["column"].astype(str).str.contains(IN_PLACE_OF)


def _as_listed(number: float) -> float:
    """Round a number to the digits that messages and the ledger give it with."""
    return float(f"{number:.15g}")


def _with_targets(results: pd.DataFrame) -> pd.DataFrame:
    """Add whether each result is `of_lab`, and the `target` that it stands for."""
    of_lab, columns = ~is_correction(results), results["column"].astype(object)
    named = [column.rpartition(IN_PLACE_OF)[2] for column in columns[~of_lab]]
    results = results.assign(of_lab=of_lab, target=results["reported"].map(_as_listed))
    results.loc[~of_lab, "target"] = [_ALL if text == "all" else float(text) for text in named]
    return results


def _by_sample(rows: pd.DataFrame, results: pd.DataFrame) -> dict[int, list[Row]]:
    """List the results of the well, analyte and day of each correction. The key is that of its `sample`."""
    numbers = group_numbers(by_day(stack([sample_table(rows)[SAMPLE], results[SAMPLE]])), SAMPLE)
    results, found = results.assign(sample=numbers[len(rows) :]), defaultdict(list)
    for result in _with_targets(results[results["sample"].isin(numbers[: len(rows)])]).to_dict("records"):
        found[result["sample"]].append(result)
    return found


def _at_its_time(results: list[Row], correction: Row) -> list[Row]:
    """Narrow a day's results to a correction's time, if it gives one."""
    return [result for result in results if not correction["has_clock"] or result["time"] == correction["time"]]


def _last_words(log: list[Row], known: list[Row]) -> list[Row]:
    """Keep the last of one sample's corrections for each target. `known` are its present and replaced results.

    A row may name a value that an earlier correction gave, and then has that one's target.
    """
    of_lab = {result["target"] for result in known if result["of_lab"]}
    target_of = {_as_listed(result["reported"]): result["target"] for result in known}
    last: dict[float, Row] = {}
    for row in log:
        target = _ALL if _ALL in last or math.isnan(row["replaces"]) else _as_listed(row["replaces"])
        if target not in of_lab:
            target = target_of.get(target, target)
        if target == _ALL:
            last.clear()
        target_of[_as_listed(row["reported"])] = target
        named = "all" if target == _ALL else f"{target:.15g}"
        last[target] = {**row, "target": target, "column": IN_PLACE_OF + named}
    return list(last.values())


@lru_cache(maxsize=64)
def _conversion(unit: str, cubes_unit: str, substance: str, catalog: Catalog) -> Conversion:
    entry = catalog.analytes.get(substance)
    if how := conversion(read_unit(unit, catalog), read_unit(cubes_unit, catalog), entry, catalog):
        return how
    raise InputError(f"{unit} cannot be converted to {cubes_unit}, which {substance} is kept in.")


def _datum_offset(correction: Row, targets: list[Row], kept: Kept, catalog: Catalog) -> float:
    """Find what was added to the head that a correction replaces."""
    if not targets:
        warn(
            f"{sample_in_words(correction)} was withdrawn, so any offset of its vertical datum is not on record. "
            "Its correction is taken to be on the cube's datum."
        )
        return 0.0
    old = targets[0]
    factor = _conversion(old["unit"], kept.unit, kept.substance, catalog).factor
    if offset := round(old["value"] - old["reported"] * factor, 6):
        tell(f"The correction of {sample_in_words(old)} gets the offset of its vertical datum, {offset:+g}.")
    return float(offset)


def _as_result(correction: Row, targets: list[Row], kept: Kept, catalog: Catalog) -> Row:
    """Make the result that a correction gives. It is stated as the lab's was, so a head gets its datum's offset."""
    if not correction["unit"] and (others := {result["unit"] for result in targets} - {kept.unit}):
        raise InputError(
            f"the lab gave {sample_in_words(correction)} in {listing(others)}, and the cube has it in {kept.unit}. "
            f"Write the unit after the value, as in '{correction['text']} {kept.unit}'."
        )
    unit = str(read_unit(correction["unit"] or kept.unit, catalog))
    how = _conversion(unit, kept.unit, kept.substance, catalog)
    shift = _datum_offset(correction, targets, kept, catalog) if kept.quantity == "elevation" else 0.0
    value = float(f"{correction['reported'] * how.factor + how.offset + shift:.12g}")
    return {**correction, "value": value, "unit": unit}


def _written(result: Row) -> str:
    return written(result["censored"], result["reported"], result["unit"])


def _applied(
    correction: Row, present: list[Row], past: list[Row], records: Records, catalog: Catalog
) -> tuple[list[Row], list[Row]]:
    """Give those of a sample's `present` results that a correction replaces, and the result that it adds, if any."""
    target = correction["target"]
    targets, earlier = (
        [result for result in results if target == _ALL or result["target"] in (target, _ALL)]
        for results in (present, past)
    )
    if not targets and not earlier:
        others = f"It has {listing(map(_written, present))}" if present else "Check the well and the date"
        raise InputError(f"there is no such result of {sample_in_words(correction)} to correct. {others}.")
    why = f"in {correction['file']}, row {correction['row']}: {correction['reason'] or 'no reason given'}"
    if correction["censored"] == WITHDRAWN:
        return [{**result, "status": RETRACTED, "reason": f"withdrawn {why}"} for result in targets], []
    if correction["well"] not in records.wells.index or correction["analyte"] not in records.analytes:
        raise InputError("its well or analyte left the cube with its last result. Ingest the lab's files afresh.")
    new = _as_result(correction, targets, records.analytes[correction["analyte"]], catalog)
    wrong = [result for result in targets if (result["value"], result["censored"]) != (new["value"], new["censored"])]
    replaced: list[Row] = [
        {**result, "status": CORRECTED, "reason": f"corrected to {_written(new)} {why}"} for result in wrong
    ]
    return replaced, [] if len(wrong) < len(targets) else [{**new, "time": (targets or earlier)[0]["time"]}]


def _logs(rows: pd.DataFrame) -> list[list[Row]]:
    """Sort the corrections by their sample and time. One of a whole day overrules those of its times before it."""
    days = by_day(sample_table(rows))
    rows = rows.assign(sample=group_numbers(days, SAMPLE), has_clock=rows["time"] > days["time"])
    logs: dict[int, dict[object, list[Row]]] = defaultdict(dict)
    for row in rows.to_dict("records"):
        by_time = logs[row["sample"]]
        if not row["has_clock"] and math.isnan(row["replaces"]):
            by_time.clear()
        by_time.setdefault(row["time"], []).append(row)
    return [log for by_time in logs.values() for log in by_time.values()]


def corrected(
    rows: pd.DataFrame, results: pd.DataFrame, records: Records, catalog: Catalog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give those of some results that the `correction_rows` replace, and the results that they add."""
    entries, replaced, added = records.set_aside, list[Row](), list[Row]()
    standing = _by_sample(rows, results.assign(place=range(len(results))))
    history = _by_sample(rows, samples_of(entries[entries["status"].isin(BY_HAND)]))
    for log in _logs(rows):
        sample = log[0]["sample"]
        past = _at_its_time(history[sample], log[0])
        for correction in _last_words(log, [*_at_its_time(standing[sample], log[0]), *past]):
            try:
                gone, new = _applied(correction, _at_its_time(standing[sample], correction), past, records, catalog)
            except InputError as error:
                raise InputError(f"{correction['file']}, row {correction['row']}: {error}") from None
            replaced += gone
            added += new
            places = {result["place"] for result in gone}
            standing[sample] = [result for result in standing[sample] if result["place"] not in places]
    statuses, reasons = ([result[name] for result in replaced] for name in ("status", "reason"))
    return marked_replaced(pd.DataFrame(replaced), statuses, reasons), sample_table(pd.DataFrame(added))
