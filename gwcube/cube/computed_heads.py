"""Keeping a head in step with the depth to water that it was computed from.

Such a head has its depth's file and row, and a `column` such as `top of casing - depth`.
"""

import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.catalog.units import Unit, conversion, length_and_mark
from gwcube.catalog.water_levels import DEPTH
from gwcube.cube.merging import by_day
from gwcube.cube.replaced import Row, marked_replaced
from gwcube.ingest.samples.harmony import sample_table
from gwcube.ingest.samples.levels import HEAD_CENSORING, LESS
from gwcube.ingest.samples.naming import Kept

_CELL = ["well", "time", "file", "row", "of_depth"]


def _paired(heads: pd.DataFrame, depths: pd.DataFrame) -> pd.DataFrame:
    """Join each computed head to its depth, whose columns get the ending `_depth`."""
    heads = heads.assign(
        of_depth=[column.rpartition(LESS)[2] if LESS in column else None for column in heads["column"]]
    )
    depths = depths.assign(of_depth=[column.rpartition(LESS)[2] for column in depths["column"]])
    return heads.astype({"of_depth": object}).merge(
        depths.astype({"of_depth": object}), on=_CELL, suffixes=("", "_depth")
    )


def _factor(unit: str, other: str, catalog: Catalog) -> float:
    """Give the factor from one unit of length to another. If either is missing, they are taken to be alike."""
    how = conversion(Unit(length_and_mark(unit)[0]), Unit(length_and_mark(other)[0]), None, catalog)
    return how.factor if how else 1.0


def datum_offset_of(head: Row, kept: Kept, catalog: Catalog) -> float:
    """Find what was added to a head as it was reported, to put it on the cube's vertical datum."""
    return float(round(head["value"] - head["reported"] * _factor(head["unit"], kept.unit, catalog), 6))


def _head_of(depth: Row, old: Row, analytes: dict[str, Kept], catalog: Catalog) -> Row:
    """Make the head of a depth, from the same elevation as an `old` head that is `_paired` with its own depth."""
    kept = analytes[old["analyte"]]
    rise = (old["value_depth"] - depth["value"]) * _factor(analytes[DEPTH].unit, kept.unit, catalog)
    value = round(old["value"] + rise, 6)
    return {
        **depth,
        "analyte": old["analyte"],
        "value": value,
        "reported": round(value - datum_offset_of(old, kept, catalog), 6),
        "unit": length_and_mark(kept.unit)[0],
        "censored": HEAD_CENSORING[depth["censored"]],
        "column": old["column"].rpartition(LESS)[0] + LESS + depth["column"],
    }


def renewed_heads(
    replaced: pd.DataFrame, present: pd.DataFrame, analytes: dict[str, Kept], catalog: Catalog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the heads that were computed from replaced depths, and new ones for the depths that took their place.

    `present` holds the depths and heads that stand, at the wells of those that are replaced.
    """
    heads, depths = present[present["analyte"] != DEPTH], present[present["analyte"] == DEPTH]
    outdated, renewed = _paired(heads, replaced[replaced["analyte"] == DEPTH]), []
    has_head = _paired(heads, depths.reset_index(names="place"))["place"]
    outdated_on = {(old["well"], old["time"]): old for old in by_day(outdated)[::-1].to_dict("records")}
    depths = depths.assign(day=by_day(depths)["time"]).drop(has_head)
    for depth in depths[depths["day"].isin(by_day(outdated)["time"])].to_dict("records"):
        if old := outdated_on.get((depth["well"], depth["day"])):
            renewed.append(_head_of(depth, old, analytes, catalog))
    reasons = [f"its depth to water is {why}" for why in outdated["reason"]]
    return marked_replaced(outdated, list(outdated["status"]), reasons), sample_table(pd.DataFrame(renewed))
