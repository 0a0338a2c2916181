"""Naming the analytes, and bringing each to one unit. A census of all results decides, and each batch follows."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.catalog.units import Conversion, conversion, read_unit
from gwcube.catalog.water_levels import DEPTH
from gwcube.errors import counted, listing
from gwcube.geostats.data import Mask
from gwcube.ingest.samples.bases import with_evident_bases
from gwcube.ingest.samples.datums import apart_by_datum
from gwcube.ingest.samples.ledger import Ledger
from gwcube.ingest.samples.naming import Kept, as_stored, name_analytes
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import categorical, combinations
from gwcube.kernels.arrays import Floats
from gwcube.kernels.rounding import without_noise
from gwcube.notices import tell, warn

SAMPLE_COLUMNS = ["well", "time", "analyte", "value", "censored", "reported", "unit", "file", "row", "column"]
_WRITTEN = ["analyte", "fraction", "spelling", "unit", "datum"]
_PLACEHOLDERS = (-9999, -99999, -999999, -9999999, -999.9, -999.99, -9999.9, -9999.99, -999.25, -8888, -32768)
_SMALL_PLACEHOLDERS = (-99, -99.9, -99.99, -999, -888)  # real results for tritium or a redox potential
_ALL_NINES = (9999, 99999, 999999, 9999999)


def _is_among(value: "pd.Series[float]", numbers: tuple[float, ...]) -> Mask:
    """Mark the values that are among some numbers. Few lie in their range, so only those are looked up."""
    values = value.to_numpy()
    found = (values >= min(numbers)) & (values <= max(numbers))
    found[found] = np.isin(values[found], numbers)
    return np.asarray(found)


def _is_placeholder(value: "pd.Series[float]") -> Mask:
    return np.asarray(_is_among(value, _PLACEHOLDERS) | (np.abs(value.to_numpy()) >= 1e30))


def _may_be_placeholder(value: "pd.Series[float]") -> Mask:
    return _is_among(value, _SMALL_PLACEHOLDERS)


def _census(results: Spool) -> pd.DataFrame:
    """Count the results and their placeholders, by how the analyte and the unit are written."""
    return results.census(
        _WRITTEN,
        stated=pd.notna,
        placeholders=_is_placeholder,
        suspects=_may_be_placeholder,
        negative=lambda value: (value < 0) & ~_is_placeholder(value) & ~_may_be_placeholder(value),
        nines=lambda value: _is_among(value, _ALL_NINES),
    ).set_index(_WRITTEN, drop=False)


def _with_placeholders(census: pd.DataFrame, kept: Mapping[str, Kept]) -> pd.DataFrame:
    """Take the placeholders out of a census's counts, and add `drop_suspects` for where -99 or the like is one.

    Such a value is real only among other negative results of an analyte that can have them.
    """
    unsigned = np.array([kept[name].signed is False for name in census["analyte"]], bool)
    has_negative = census["negative"] > 0
    drop_suspects = unsigned | ~census["analyte"].isin(census["analyte"][has_negative])
    if len(negative := census[unsigned & has_negative]):
        warn(
            f"{counted(int(negative['negative'].sum()), 'negative result')} kept for "
            f"{listing(negative['analyte'].unique())}, which cannot be negative. If they stand for non-detects, write "
            "them with '<'."
        )
    depths = census[census["analyte"] == DEPTH]
    if 2 * depths["negative"].sum() > depths["stated"].sum():
        warn(
            "Most depths to water are negative, which puts the water above the ground. They are kept as written. "
            "Unless the wells are artesian, remove the minus signs."
        )
    if nines := int(census["nines"].sum()):
        warn(
            f"{counted(nines, 'result')} of all nines, such as 9999, kept as measured. "
            "If they stand for missing values, blank them."
        )
    gone = census["placeholders"] + census["suspects"] * drop_suspects
    return census.assign(drop_suspects=drop_suspects, rows=census["rows"] - gone, stated=census["stated"] - gone)


def _commonest_unit(counts: Mapping[str, int], substance: str, catalog: Catalog) -> str:
    """Pick the commonest stated unit, with a basis if one is required. In a tie, a known unit or a basis wins."""
    units = {text: read_unit(text, catalog) for text in sorted(counts)}
    stated = [text for text, unit in units.items() if unit.name] or list(units)
    if substance in catalog.analytes and catalog.analytes[substance].basis_required:
        stated = [text for text in stated if units[text].basis or "g/" not in text] or stated
    return max(stated, key=lambda text: (counts[text], units[text].name in catalog.units, bool(units[text].basis)))


def _tell_of_conversion(results_of: str, old: str, new: str, how: Conversion, catalog: Catalog) -> None:
    names = [read_unit(unit, catalog).name for unit in (old, new)]
    assumed = {catalog.units[name].assumes for name in names if name in catalog.units} - {""}
    times = "" if how.offset else f" (times {how.factor:.6g})"
    assuming = "".join(f", assuming that {what}" for what in assumed)
    if old.casefold() != new.casefold():
        tell(f"{results_of} converted from {old} to {new}{times}{assuming}.")


def _why_not_converted(name: str, old: str, new: str, catalog: Catalog) -> str:
    if not old:
        return f"no unit, while other results of {name} are in {new}; give `unit`"
    reason = f"{old} cannot be converted to {new or 'the unknown unit'}, which {name} is kept in"
    if not new or read_unit(old, catalog).name == read_unit(new, catalog).name:
        reason += "; give `unit` for the results that lack a unit or basis, and ingest all afresh"
    return reason


def _without_rounding_error(values: Floats) -> Floats:
    """Remove the rounding error of a conversion: 0.07 mg/L is 70 ug/L."""
    distinct, inverse = np.unique(values, return_inverse=True)
    return np.array([without_noise(number) for number in distinct])[inverse]


def _with_conversions(census: pd.DataFrame, kept: dict[str, Kept], stored: set[str], catalog: Catalog) -> pd.DataFrame:
    """Add the `factor` and `offset` to each analyte's unit, or the `fault` that bars it. Set new units in `kept`."""
    by_unit = census[census["rows"] > 0].reset_index(drop=True).groupby(["analyte", "unit"], sort=False)
    totals = by_unit[["rows", "stated"]].sum()
    counts: dict[str, dict[str, int]] = {}
    for (name, unit), rows in totals["rows"].items():
        counts.setdefault(name, {})[unit] = rows
    for name in counts.keys() - stored:
        kept[name].unit = _commonest_unit(counts[name], kept[name].substance, catalog)
    conversions = {}
    for name, unit in totals.index[totals["stated"] > 0]:
        target, entry = kept[name].unit, catalog.analytes.get(kept[name].substance)
        if unit == target:
            continue
        if how := conversion(read_unit(unit, catalog), read_unit(target, catalog), entry, catalog):
            conversions[name, unit] = how.factor, how.offset, ""
            _tell_of_conversion(f"{name}: {counted(counts[name][unit], 'result')}", unit, target, how, catalog)
        else:
            conversions[name, unit] = 1.0, 0.0, _why_not_converted(name, unit, target, catalog)
    each = [conversions.get(key, (1.0, 0.0, "")) for key in zip(census["analyte"], census["unit"], strict=True)]
    return pd.concat([census, pd.DataFrame(each, census.index, ["factor", "offset", "fault"])], axis=1)


def _as_decided(results: pd.DataFrame, census: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    codes, written = combinations(results, _WRITTEN)
    decided = census.loc[written]
    names = {name: categorical(codes, decided[name].tolist()) for name in ("analyte", "unit")}
    results = results.assign(**names, reported=results["value"]).filter([*SAMPLE_COLUMNS, "rank"])
    drop_suspects = decided["drop_suspects"].to_numpy()[codes]
    gone = _is_placeholder(results["value"]) | (_may_be_placeholder(results["value"]) & drop_suspects)
    results, codes = ledger.set_aside(results, gone, "a placeholder for a missing value"), codes[~gone]
    factor, offset = decided["factor"].to_numpy(), decided["offset"].to_numpy()
    if (converted := (factor != 1) | (offset != 0)).any():
        value, rows = results["value"].to_numpy().copy(), converted[codes]
        value[rows] = _without_rounding_error(value[rows] * factor[codes[rows]] + offset[codes[rows]])
        results = results.assign(value=value)
    fault = categorical(codes, decided["fault"].tolist())
    return ledger.set_aside(results, fault != "", fault[fault != ""])


def _merge_duplicates(results: pd.DataFrame, kept: Mapping[str, Kept], ledger: Ledger) -> pd.DataFrame:
    """Count only once a measurement that is listed in two units, such as nitrate as N and as NO3.

    The one in the cube's unit stays, unless it is the other rounded to one digit. Between ranks, `prefer` decides.
    """
    codes, described = combinations(results, ["analyte", "unit"])
    foreign = np.array([unit != kept[name].unit for name, unit in described], bool)[codes]
    if not foreign.any():
        return results
    sample = [name for name in ("well", "time", "analyte", "censored", "rank") if name in results]
    involved = results[[*sample, "unit", "value"]].assign(foreign=foreign, at=np.arange(len(results)))
    involved = involved[involved["analyte"].isin(involved["analyte"][foreign].unique())].sort_values(
        "value", kind="stable"
    )
    involved["order"] = involved.groupby([*sample, "unit"], observed=True, dropna=False).cumcount()
    pairs = involved[involved["foreign"]].merge(involved[~involved["foreign"]], on=[*sample, "order"])
    is_duplicate = np.zeros(len(results), bool)
    converted, listed = pairs["value_x"].to_numpy(), pairs["value_y"].to_numpy()
    rounds_to = [np.isclose(converted.round(digits), listed, atol=0) for digits in (2, 3)]  # labs round each on its own
    is_rounded = np.any(rounds_to, axis=0)
    is_coarse = (
        is_rounded
        & (np.abs(listed) < 0.1)
        & np.isclose(listed.round(2), listed, atol=0)
        & ~np.isclose(converted, listed, atol=0)
    )
    agree = is_rounded | np.isclose(converted, listed, rtol=0.12, atol=0, equal_nan=True)
    is_duplicate[np.where(is_coarse, pairs["at_y"], pairs["at_x"])[agree]] = True
    return ledger.set_aside(results, is_duplicate, "the same result is also listed in another unit or basis", "merged")


def harmonize(
    results: Spool, kept: dict[str, Kept], offsets: Mapping[str, object], catalog: Catalog, ledger: Ledger
) -> Spool:
    """Name the analytes and convert each to one unit: the cube's, or else that of most results. Extends `kept`.

    `offsets` are what the user adds to the heads on some vertical datums.
    """
    results = with_evident_bases(results, kept, catalog)
    stored, census = set(kept), as_stored(_census(results), kept, catalog)
    census["analyte"] = name_analytes(census, kept, catalog)
    census = apart_by_datum(census, kept, stored, offsets, catalog)
    census = _with_conversions(_with_placeholders(census, kept), kept, stored, catalog)
    census["offset"] += census["shift"]
    return results.map(lambda batch: _merge_duplicates(_as_decided(batch, census, ledger), kept, ledger))


@cache  # every ingest needs several, and pandas is slow to set types
def _no_samples() -> pd.DataFrame:
    return sample_table([])


def sample_table(rows: pd.DataFrame | Sequence[pd.Series] | None = None) -> pd.DataFrame:
    """Make a table of some samples, or of none, with the columns and types that `harmonize` gives."""
    if rows is None:
        return _no_samples().copy()
    texts = dict.fromkeys(("well", "analyte", "unit", "file", "column"), "category")
    numbers = {"time": "datetime64[s]", "value": float, "censored": np.int8, "reported": float, "row": np.int64}
    return pd.DataFrame(rows, columns=SAMPLE_COLUMNS).astype(texts | numbers)
