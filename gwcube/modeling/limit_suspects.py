"""Suspects that have to do with reporting limits: a spike among non-detects, and non-detects without their mark."""

import numpy as np
import pandas as pd

from gwcube.catalog.entries import fold
from gwcube.catalog.loading import load_catalog
from gwcube.catalog.units import Unit, conversion, read_unit
from gwcube.cube.selection import Selection
from gwcube.errors import counted, listing
from gwcube.geostats import anomalies
from gwcube.geostats.data import BELOW_LIMIT, MEASURED
from gwcube.geostats.transforms import Transform
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.samples.under_limit import CAUSE, how_far_under, with_limits
from gwcube.kernels.arrays import Floats, Integers
from gwcube.modeling.well_results import OddResult, WellResults, in_figures

LIMIT = "limit"
_OF_SUBSTANCES = ("mg/L", "mmol/L", "meq/L", "Bq/L")
_FEWEST_ALIKE, _FEWEST_WELLS = 5, 3  # results with one value, and their wells
_LEAST_SHARE, _MOST_UNDER = 0.2, 0.1  # of the measured results: those with that value, and those under it
_TIMES_THE_NEXT = 4  # rounding makes the next value nearly as common


def spikes_among_nondetects(results: WellResults, scale: Transform, least: float) -> anomalies.Apart:
    """Find detections far above a well's record, in which each non-detect counts as its limit.

    A non-detect is at most its limit, so such a detection stands out at least that far. Only those beside a non-detect
    are given: the rule for a well's history sees the others.
    """
    below, values = results.censored == BELOW_LIMIT, scale.forward(results.value)
    shared = anomalies.shared_shifts(results.well, results.survey, values)
    rows, usual = anomalies.beyond_history(results.well, values, shared, least)
    same_well = np.diff(results.well) == 0
    is_beside = np.append(False, below[:-1] & same_well) | np.append(below[1:] & same_well, False)
    is_spike = (is_beside & (results.censored == MEASURED))[rows] & (values[rows] > usual)
    return anomalies.Apart(rows[is_spike], scale.inverse(usual[is_spike]))


def _has_reporting_limit(record: Kept) -> bool:
    """Tell whether an analyte is a substance that a lab reports down to a limit, and that is never exactly zero."""
    catalog = load_catalog()
    unit = Unit(read_unit(record.unit, catalog).name)
    is_amount = any(conversion(unit, Unit(name), None, catalog) for name in _OF_SUBSTANCES)
    is_substance = is_amount if record.unit else record.quantity == "concentration"
    return is_substance and fold(record.substance) not in catalog.folded_words["truly_zero"]


def _rows_at_floor(results: WellResults) -> Integers:
    """Find the measured results that pile up on one value at the low end, as a limit or a zero in its place does.

    A lab that marks its non-detects has detections that round to the limit too, but fewer than it has non-detects.
    """
    rows = np.flatnonzero(results.censored == MEASURED)
    if rows.size < _FEWEST_ALIKE:
        return rows[:0]
    distinct, counts = np.unique(results.value[rows], return_counts=True)
    floor = int(counts.argmax())
    alike, count = rows[results.value[rows] == distinct[floor]], counts[floor]
    is_floor = (
        count >= max(_FEWEST_ALIKE, _LEAST_SHARE * rows.size, _TIMES_THE_NEXT * counts[floor + 1 : floor + 2].sum())
        and counts[:floor].sum() <= _MOST_UNDER * rows.size
        and np.unique(results.well[alike]).size >= _FEWEST_WELLS
        and (distinct[floor] == 0 or count > np.sum(results.censored == BELOW_LIMIT))
    )
    return alike if is_floor else rows[:0]


def _floors(results: WellResults) -> Floats:
    """Find the values that all results pile up on, or those of one file: each lab has its own limit and habits."""
    sources = np.unique(results.source)
    parts = [results, *(results.only(results.source == source) for source in (sources if sources.size > 1 else ()))]
    return np.unique(np.concatenate([part.value[_rows_at_floor(part)[:1]] for part in parts]))


def limits_as_values(selection: Selection, results: WellResults) -> list[OddResult]:
    """Find the values that seem to be non-detects without their mark. Each is given once, at its first well."""
    if not _has_reporting_limit(selection.record):
        return []
    found, measured = [], results.measured
    for value in _floors(results).tolist():
        wells = measured.well[measured.value == value]
        names = np.array(selection.names, object)[np.unique(wells)]
        reason = (
            f"{wells.size:,} of {counted(results.value.size, 'result')} are exactly "
            f"{in_figures(value, selection.record.unit)}, at {listing(names, 3)}: they are probably non-detects "
            "without their mark, and count as measured. If so, write them as '<' and the reporting limit."
        )
        found.append(OddResult(wells[0], None, LIMIT, reason, value))
    return found


def under_own_limit(samples: pd.DataFrame, cells: pd.DataFrame) -> list[OddResult]:
    """Give each well with some of the `cells` that an ingest found far under their limits, at the first of them."""
    found = []
    for _, own in with_limits(samples, cells).groupby("well"):
        first = own.iloc[0]
        reason = (
            f"{counted(len(own), 'unflagged result')} {how_far_under(own)} under the lab's limit, such as "
            f"{in_figures(first['reported'], first['unit'])} under {in_figures(first['limit'])} "
            f"({first['file']}, row {first['row']}): {CAUSE}."
        )
        found.append(OddResult(first["well"], first["period"], LIMIT, reason, first["value"]))
    return found
