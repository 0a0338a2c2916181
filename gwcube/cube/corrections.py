"""Applying corrections, so that a log of them gives the same record whether it is applied at once or as it grows.

A correction has a target: the number that the lab reported, or else all of a sample's results. The result that it adds
is stored with that target in its `column`, as in `in place of 90`. So a later correction of the same target finds it.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache

import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.catalog.units import Conversion, Unit, conversion, length_and_mark, read_unit
from gwcube.cube.computed_heads import datum_offset_of
from gwcube.cube.merging import SAMPLE, by_day
from gwcube.cube.replaced import Row, marked_replaced, sample_in_words, samples_of, written
from gwcube.errors import InputError, listing
from gwcube.ingest.samples.harmony import sample_table
from gwcube.ingest.samples.ledger import BY_HAND, CORRECTED, RETRACTED
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.samples.records import Records
from gwcube.ingest.tables.numbers import WITHDRAWN
from gwcube.ingest.tables.table import group_numbers, stack
from gwcube.kernels.rounding import without_noise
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
    raise InputError(f"{unit} cannot be converted to {cubes_unit}, which {substance} is kept in. Give it in that unit.")


def _datum_offset(correction: Row, targets: list[Row], kept: Kept, catalog: Catalog) -> float:
    """Find what was added to the head that a correction replaces."""
    if not targets:
        warn(
            f"{sample_in_words(correction)} was withdrawn, so any offset of its vertical datum is not on record. "
            "Its correction is taken to be on the cube's datum."
        )
        return 0.0
    if offset := datum_offset_of(targets[0], kept, catalog):
        tell(f"The correction of {sample_in_words(correction)} gets the offset of its vertical datum, {offset:+g}.")
    return offset


def _completed(stated: Unit, cubes: Unit) -> Unit:
    """Fill in from the cube's unit what a correction leaves unsaid: the unit, or the mark that a depth is below."""
    if not stated.name:
        return Unit(cubes.name, stated.basis or cubes.basis)
    (length, mark), cubes_mark = length_and_mark(stated.name), length_and_mark(cubes.name)[1]
    return Unit(f"{length} below {cubes_mark}") if cubes_mark and not mark else stated


def _as_result(correction: Row, targets: list[Row], kept: Kept, catalog: Catalog) -> Row:
    """Make the result that a correction gives. It is stated as the lab's was, so a head gets its datum's offset."""
    stated = read_unit(correction["unit"], catalog)
    labs_units = {result["unit"] for result in targets if result["of_lab"]}
    if not stated.name and (others := labs_units - {kept.unit}):
        raise InputError(
            f"the lab gave {sample_in_words(correction)} in {listing(others)}, and the cube has it in {kept.unit}. "
            f"Write the unit after the value, as in '{correction['text']} {kept.unit}'."
        )
    unit = str(_completed(stated, read_unit(kept.unit, catalog)))
    how = _conversion(unit, kept.unit, kept.substance, catalog)
    shift = _datum_offset(correction, targets, kept, catalog) if kept.quantity == "elevation" else 0.0
    value = without_noise(correction["reported"] * how.factor + how.offset + shift)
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


def _logs(rows: pd.DataFrame) -> dict[int, list[Row]]:
    """List the corrections of each `sample`. One for all results of a day overrules those before it."""
    days = by_day(sample_table(rows))
    rows = rows.assign(sample=group_numbers(days, SAMPLE), has_clock=rows["time"] > days["time"])
    logs: dict[int, list[Row]] = defaultdict(list)
    for row in rows.to_dict("records"):
        if not row["has_clock"] and math.isnan(row["replaces"]):
            logs[row["sample"]].clear()
        logs[row["sample"]].append(row)
    return logs


@dataclass
class _Part:
    """A part of a sample's day, with its `present` and `past` results and the `log` of corrections that concern it."""

    present: list[Row] = field(default_factory=list)
    past: list[Row] = field(default_factory=list)
    log: list[Row] = field(default_factory=list)

    def is_meant_by(self, correction: Row) -> bool:
        """Tell whether a correction without a time of day concerns this part."""
        numbers = [_as_listed(result["reported"]) for result in (*self.present, *self.past, *self.log)]
        return bool(numbers) if math.isnan(correction["replaces"]) else _as_listed(correction["replaces"]) in numbers


def _parts_of_day(log: list[Row], present: list[Row], past: list[Row]) -> list[_Part]:
    """Divide a sample's day into the times that its corrections name, and the rest. No result is in two parts."""
    timed, rest = {row["time"]: _Part() for row in log if row["has_clock"]}, _Part()
    parts = [*timed.values(), rest]
    for result in present:
        timed.get(result["time"], rest).present.append(result)
    for result in past:
        timed.get(result["time"], rest).past.append(result)
    for row in log:
        meant = [timed[row["time"]]] if row["has_clock"] else [part for part in parts if part.is_meant_by(row)]
        for part in meant or [rest]:
            part.log.append(row)
    return parts


def corrected(
    rows: pd.DataFrame, results: pd.DataFrame, records: Records, catalog: Catalog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give those of some results that the `correction_rows` replace, and the results that they add."""
    entries, replaced, added = records.set_aside, list[Row](), list[Row]()
    standing = _by_sample(rows, results.assign(place=range(len(results))))
    history = _by_sample(rows, samples_of(entries[entries["status"].isin(BY_HAND)]))
    parts = (_parts_of_day(log, standing[sample], history[sample]) for sample, log in _logs(rows).items())
    for part in itertools.chain.from_iterable(parts):
        for correction in _last_words(part.log, [*part.present, *part.past]):
            try:
                gone, new = _applied(correction, part.present, part.past, records, catalog)
            except InputError as error:
                raise InputError(f"{correction['file']}, row {correction['row']}: {error}") from None
            replaced += gone
            added += new
            places = {result["place"] for result in gone}
            part.present = [result for result in part.present if result["place"] not in places]
    statuses, reasons = ([result[name] for result in replaced] for name in ("status", "reason"))
    return marked_replaced(pd.DataFrame(replaced), statuses, reasons), sample_table(pd.DataFrame(added))
