"""Analytes that no sample has shown. They get one table between them, since there is nothing to fit or to map."""

from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gwcube.catalog.loading import load_catalog
from gwcube.cube.layout import analyte_records, cube_wells
from gwcube.cube.narrowing import sample_parts
from gwcube.cube.summary import AnalyteInfo
from gwcube.cube.well_labels import wells_meant
from gwcube.cube.where import matching_wells
from gwcube.errors import InputError, listing
from gwcube.export.tables import write_table
from gwcube.ingest.samples.naming import Kept
from gwcube.modeling.options import LimitOptions, RangeOptions
from gwcube.modeling.thresholds import Limits, read_limits
from gwcube.notices import muted, warn
from gwcube.options.groups import declared, only, part, several
from gwcube.project.file import Project, Section
from gwcube.project.state import Written
from gwcube.project.steps import Step
from gwcube.report.content.never_detected import NEVER_DETECTED
from gwcube.storage.reads import input_file


def _limits_of(name: str, record: Kept, options: Section) -> tuple[Limits, str]:
    """Give an analyte's limits; or else why the standard's cannot be applied, if it has one."""
    standard = load_catalog(options.get("catalogs")).standards.get(options.get("standard", "").lower())
    if standard and record.substance not in standard.limits:
        return Limits(), ""
    try:
        with muted():
            return read_limits(name, record, part(options, LimitOptions)), ""
    except InputError as error:
        return Limits(), str(error)


def never_detected(project: Project, cube: xr.DataTree, summaries: Mapping[str, AnalyteInfo]) -> dict[str, Section]:
    """Find the analytes without a detection. Each has its `limit`, or an `obstacle`.

    If a project names its analytes, only those count for which it asks nothing but a description.
    Where a value must not be too low, as for oxygen, a non-detect is a finding, and the analyte is run like any other.
    """
    described = [name for name, own in project.analytes.items() if own.keys() == {"steps"} and not own["steps"]]
    own = only(project.tables["defaults"], declared(RangeOptions))
    options = (own or only(project.options, ["standard"])) | only(project.options, ["catalogs"])
    found = {}
    for name, record in analyte_records(cube).items():
        is_meant = name in described or not project.analytes
        if is_meant and record.from_zero and summaries[name]["nondetects"] == summaries[name]["samples"]:
            limits, obstacle = _limits_of(name, record, options)
            if limits.lower is None:
                found[name] = {"limit": limits.threshold, "obstacle": obstacle}
    return found


def _chosen_wells(cube: xr.DataTree, settings: Section) -> pd.Index:
    wells = cube_wells(cube)
    wells = wells.assign(well=wells.index, x=wells.geometry.x, y=wells.geometry.y)
    excluded = wells_meant(wells, several(settings.get("exclude")), "exclude") if settings.get("exclude") else []
    return wells.index[matching_wells(wells, several(settings.get("where"))) & ~wells.index.isin(excluded)]


def _samples_of(cube: xr.DataTree, names: Collection[str]) -> pd.DataFrame:
    parts = sample_parts(cube, analyte=lambda analytes: analytes.isin(names))
    samples = pd.concat(part[["analyte", "well", "time", "value"]] for part in parts)
    return samples.astype({"analyte": object}).sort_values("time", kind="stable")


def _tabulate(cube: xr.DataTree, output: Path, settings: Section) -> Written:
    """Write a row per analyte. A non-detect says nothing if its reporting limit is too high, or not known."""
    input_file(output / "cube.zarr")
    analytes = settings["analytes"]
    if obstacles := {name: own["obstacle"] for name, own in analytes.items() if own["obstacle"]}:
        warn(f"Never detected, and compared with no standard: {listing(obstacles)}. {next(iter(obstacles.values()))}")
    limits = pd.Series({name: own["limit"] for name, own in analytes.items()}, dtype=float)
    samples = _samples_of(cube, limits.index)
    samples = samples[samples["well"].isin(_chosen_wells(cube, settings))].copy()
    lowest_stated = samples.groupby("analyte")["value"].transform("min")
    reporting_limit = samples["value"].fillna(lowest_stated).fillna(0).replace(0, np.inf)  # as the cube assumes it
    samples["undecided"] = reporting_limit > samples["analyte"].map(limits).astype(float)
    latest = samples.drop_duplicates(["analyte", "well"], keep="last")
    table = samples.groupby("analyte").agg(
        samples=("value", "size"),
        wells=("well", "nunique"),
        first_sampled=("time", "min"),
        last_sampled=("time", "max"),
        lowest_reporting_limit=("value", "min"),
        highest_reporting_limit=("value", "max"),
        samples_undecided=("undecided", "sum"),
    )
    records = analyte_records(cube, table.index)
    table.insert(0, "unit", [record.unit for record in records.values()])
    table = table.assign(
        wells_undecided=latest.groupby("analyte")["undecided"].sum(), limit=limits[table.index]
    ).reset_index()
    if len(undecided := table["analyte"][table["wells_undecided"] > 0]):
        warn(f"Never detected, but the lab's reporting limit is too high or missing: {listing(undecided)}.")
    write_table(table, path := output / "analysis" / "never_detected.csv")
    return {"analytes": table.drop(columns=["first_sampled", "last_sampled"]).to_dict("records")}, [path]


def never_detected_step(project: Project, cube: xr.DataTree, analytes: Mapping[str, Section]) -> Step | None:
    """Give the step that tabulates what `never_detected` has found, if it has found any."""
    settings = {"analytes": analytes, **only(project.tables["defaults"], ["where", "exclude"])}
    return Step(NEVER_DETECTED, partial(_tabulate, cube, project.output), settings) if analytes else None
