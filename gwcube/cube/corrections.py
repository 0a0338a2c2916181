"""A file of corrections: the results that a person has changed or withdrawn, each with the reason."""

from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.catalog.units import conversion, read_unit
from gwcube.cube.analytes import analyte_named
from gwcube.cube.revisions import as_reported, less, replaced_by, sample_in_words, samples_of
from gwcube.cube.well_labels import wells_meant
from gwcube.errors import InputError, listing
from gwcube.geostats.data import ABOVE_LIMIT
from gwcube.ingest.files.sources import read_tables
from gwcube.ingest.files.text import TextFormat
from gwcube.ingest.options import ReadOptions
from gwcube.ingest.roles.assignment import find_roles, named_column
from gwcube.ingest.samples.harmony import sample_table
from gwcube.ingest.samples.ledger import BY_HAND, CORRECTED, RETRACTED
from gwcube.ingest.samples.levels import HEAD_CENSORING
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.samples.records import Records
from gwcube.ingest.tables.dates import read_dates
from gwcube.ingest.tables.header import HeaderFinder
from gwcube.ingest.tables.numbers import BLANK, WITHDRAWN, NumberReader
from gwcube.ingest.tables.table import Column, Table, stack

_NEEDED = {"well": "well", "date": "time", "analyte": "analyte", "value": "value", "reason": "reason"}  # and its role

Lookup = Callable[[Collection[str], Collection[str]], pd.DataFrame]  # the present results of some wells and analytes


def read_corrections(options: ReadOptions, catalog: Catalog) -> Table:
    source = options["corrections"]
    assert source is not None
    name = "the corrections" if isinstance(source, pd.DataFrame) else Path(source).name
    tables = read_tables(source, name, HeaderFinder(catalog, ["reason"]), (), TextFormat(options.get("encoding")))
    if len(tables) > 1 or tables[0].broken:
        problem = (
            "row {} does not fit, since {}".format(*tables[0].broken[0]) if tables[0].broken else "there are several"
        )
        raise InputError(f"{name} must be one table, but {problem}. Put a reason with a comma in quotation marks.")
    return tables[0].whole()


def _columns(table: Table, catalog: Catalog) -> dict[str, Column]:
    roles = find_roles(table, catalog, {})
    found = {name: named_column(table, name) or roles[role] for name, role in _NEEDED.items()}
    if missing := [name for name, column in found.items() if column is None]:
        raise InputError(f"{table.name} has no column {listing(missing)}. Corrections need {listing(_NEEDED)}.")
    found |= {"unit": roles["unit"], "replaces": named_column(table, "replaces")}
    return {name: column for name, column in found.items() if column}


def _rows(table: Table, records: Records, options: ReadOptions, catalog: Catalog) -> pd.DataFrame:
    """Read the corrections as samples with a `reason`. `value` is still as reported, and `unit` may be empty."""
    columns, numbers = _columns(table, catalog), NumberReader(table, table.columns, catalog, options.get("decimal"))
    bare, units_in_cells = numbers.without_units(columns["value"])
    value, kind = numbers.results(bare)
    time = read_dates(table, columns["date"], options.get("date_order")).moments
    rows = pd.DataFrame({name: column.labels() for name, column in columns.items()}).astype(object)
    rows = rows.assign(text=rows["value"], time=time, value=value, reported=value, file=table.name, row=table.rows)
    rows["unit"] = rows.get("unit", "")
    if units_in_cells:
        rows["unit"] = np.where(units_in_cells.filled, units_in_cells.labels(), rows["unit"])
    rows["old"] = numbers.results(columns["replaces"]).value if "replaces" in columns else np.nan
    faults = {
        "the value is no number, such as 0.9 or <0.5. Leave it empty to withdraw the result": (kind != BLANK)
        & ((kind > ABOVE_LIMIT) | np.isnan(value)),
        "the date cannot be read": np.isnat(time) & columns["date"].filled,
        "`replaces` is no number": rows["old"].isna().to_numpy() & (rows.get("replaces", "") != ""),
    }
    for fault, is_faulty in faults.items():
        if is_faulty.any():
            raise InputError(f"{table.name}, row {table.rows[is_faulty.argmax()]}: {fault}.")
    rows = rows.assign(censored=np.where(kind == BLANK, WITHDRAWN, kind).astype(np.int8), column=columns["value"].name)
    return _with_cubes_names(rows, records)


def _with_cubes_names(rows: pd.DataFrame, records: Records) -> pd.DataFrame:
    """Name the wells and analytes as the cube does, even those whose every result has been withdrawn."""
    past = records.set_aside[records.set_aside["status"].isin(BY_HAND)]
    wells = pd.DataFrame(records.wells).reindex(records.wells.index.union(past["well"].astype(object).unique()))
    analytes = {name: Kept("", name) for name in past["analyte"]} | records.analytes
    meant: dict[str, Callable[[str], str]] = {
        "well": lambda text: "".join(wells_meant(wells, [text], "corrections")),
        "analyte": lambda text: analyte_named(analytes, text),
    }
    for name, find in meant.items():
        found = {}
        for text, row in rows.groupby(name)["row"].first().items():
            try:
                found[text] = find(text)
            except InputError as error:
                raise InputError(f"{rows['file'].iloc[0]}, row {row}: {error}") from None
        rows[name] = rows[name].map(found)
    return rows


def _of_sample(results: pd.DataFrame, correction: pd.Series) -> pd.DataFrame:
    """Pick the results of a correction's well, analyte and day; or of its very time, if it gives one."""
    moment = correction["time"]
    times = results["time"] if pd.notna(moment) and moment > moment.floor("D") else results["time"].dt.floor("D")
    at_time = times.isna() if pd.isna(moment) else times == moment
    return results[at_time & (results["well"] == correction["well"]) & (results["analyte"] == correction["analyte"])]


def _in_cubes_unit(correction: pd.Series, results: pd.DataFrame, kept: Kept, catalog: Catalog) -> pd.Series:
    """Convert a correction's value. Without a unit, the cube's must be the one that the lab reported in."""
    if not correction["unit"] and (others := set(results["unit"]) - {kept.unit}):
        raise InputError(
            f"the lab gave {sample_in_words(correction)} in {listing(others)}, and the cube has it in {kept.unit}. "
            f"Write the unit after the value, as in '{correction['text']} {kept.unit}'."
        )
    unit, target = (read_unit(text, catalog) for text in (correction["unit"] or kept.unit, kept.unit))
    if not (how := conversion(unit, target, catalog.analytes.get(kept.substance), catalog)):
        raise InputError(f"{unit} cannot be converted to {kept.unit}, which {correction['analyte']} is kept in.")
    value = float(f"{correction['reported'] * how.factor + how.offset:.12g}")
    return pd.Series({**correction, "value": value, "unit": str(unit)})


def _applied(
    correction: pd.Series, results: pd.DataFrame, kept: Kept, catalog: Catalog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give those of a sample's results that a correction replaces, and the result that it adds, if any."""
    status, change = RETRACTED, "withdrawn"
    if correction["censored"] != WITHDRAWN:
        correction = _in_cubes_unit(correction, results, kept, catalog)
        status, change = CORRECTED, f"corrected to {as_reported(sample_table([correction]))[0]}"
    successor = sample_table([correction]).assign(time=results["time"].iloc[:1].to_numpy())
    outdated = results[(results["value"] != correction["value"]) | (results["censored"] != correction["censored"])]
    reason = f"{change} in {correction['file']}, row {correction['row']}: {correction['reason'] or 'no reason given'}"
    count = len(outdated)
    replaced = replaced_by(outdated, successor.iloc[[0] * count], [status] * count, [reason] * count)
    return replaced, successor[: int(status == CORRECTED and count == len(results))]


def corrected(
    table: Table, records: Records, present: Lookup, options: ReadOptions, catalog: Catalog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the results that the corrections replace, and those that they add. Applied again, they change nothing.

    Of several rows for one result, the last holds.
    """
    rows = _rows(table, records, options, catalog).drop_duplicates(["well", "analyte", "time", "old"], keep="last")
    results, entries = present(set(rows["well"]), set(rows["analyte"])), records.set_aside
    past = samples_of(entries[entries["status"].isin(BY_HAND)])
    replaced, added = [replaced_by(results[:0], results[:0], [], [])], [sample_table([])]
    for _, correction in rows.iterrows():
        own = whole = _of_sample(results, correction)
        if pd.notna(correction["old"]):
            own = own[own["reported"] == correction["old"]]
        try:
            if len(own):
                gone, new = _applied(correction, own, records.analytes[correction["analyte"]], catalog)
                replaced, added, results = [*replaced, gone], [*added, new], less(results, gone)
            elif _of_sample(past, correction).empty:
                others = f"It has {listing(as_reported(whole))}" if len(whole) else "Check the well and the date"
                raise InputError(f"there is no such result of {sample_in_words(correction)} to correct. {others}.")
        except InputError as error:
            raise InputError(f"{table.name}, row {correction['row']}: {error}") from None
    return stack(replaced), stack(added)


def renewed_heads(
    replaced: pd.DataFrame, records: Records, present: Lookup, catalog: Catalog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the heads that were computed from replaced depths to water, and the heads that their successors give."""
    depths = replaced[replaced["analyte"] == "depth_to_water"]
    names = [name for name, kept in records.analytes.items() if kept.substance == "head"]
    if depths.empty or not names:
        return replaced[:0], sample_table([])
    heads = present(set(depths["well"]), names)
    pairs = heads.merge(depths, on=["well", "time", "file", "row"], suffixes=("", "_of_depth"))
    pairs = pairs.loc[
        [head.endswith(f" - {depth}") for head, depth in zip(pairs["column"], pairs["column_of_depth"], strict=True)]
    ]
    depth_unit, renewed = read_unit(records.analytes["depth_to_water"].unit.partition(" below")[0], catalog), []
    for _, pair in pairs.drop_duplicates(["analyte", "new_file", "new_row"]).iterrows():
        unit = records.analytes[pair["analyte"]].unit
        how = conversion(depth_unit, read_unit(unit, catalog), None, catalog)
        if pair["new_censored"] != WITHDRAWN and (how or not depth_unit.name):
            value = round(pair["value"] + (pair["value_of_depth"] - pair["new_value"]) * (how.factor if how else 1), 6)
            column = f"{pair['column'].removesuffix(pair['column_of_depth'])}{pair['new_column']}"
            kind = HEAD_CENSORING[pair["new_censored"]]
            source = {"file": pair["new_file"], "row": pair["new_row"], "column": column}
            renewed.append(
                pd.Series({**pair, **source, "value": value, "reported": value, "unit": unit, "censored": kind})
            )
    reasons = [f"its depth to water is {why}" for why in pairs["reason"]]
    return replaced_by(pairs, pairs, pairs["status"], reasons), sample_table(renewed)
