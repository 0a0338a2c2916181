"""Making a cube from lab files, or adding to one."""

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from gwcube.cube.building import build_cube
from gwcube.cube.layout import SUFFIXES, analyte_record, analyte_variables, cube_sources, cube_wells, stored_table
from gwcube.cube.merging import Tally, join
from gwcube.cube.narrowing import cube_samples, edited_values, placed_samples
from gwcube.cube.options import IngestOptions
from gwcube.cube.periods import MONTHS
from gwcube.cube.store import check_replaceable, holds_cube, in_turn, open_cube, writing_cube
from gwcube.errors import InputError, OptionError, column_setting, counted, listing
from gwcube.ingest.files.sources import Source
from gwcube.ingest.samples.ledger import reasons
from gwcube.ingest.samples.reader import FileAccount
from gwcube.ingest.samples.records import Records, read_records
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import takes_options
from gwcube.spatial.crs import read_crs
from gwcube.storage.paths import Location, PathLike, location


class Account(TypedDict):
    """How an ingest read its files, and where their results went."""

    files: list[FileAccount]
    results: Tally


def _coarsest_date(cube: xr.DataTree, samples: pd.DataFrame) -> int:
    """In months. A cube that does not record it may have bare years, if a file's dates are all New Year's Day."""
    if "coarsest_date" in cube.attrs:
        return int(cube.attrs["coarsest_date"])
    times = samples["time"].to_numpy()
    new_year = pd.Series(times == times.astype("datetime64[Y]")).groupby(samples["file"].to_numpy()).all()
    return MONTHS.get(cube.attrs["period"], 12) if new_year.any() else 0


def stored_records(cube: xr.DataTree) -> Records:
    """The records that a cube was built from, to build it again with more."""
    samples, names = cube_samples(cube), list(analyte_variables(cube))
    if edited := [name for name in names if edited_values(cube, name, placed_samples(cube, name))]:
        raise InputError(
            f"The cube's values of {listing(edited)} were changed after ingest, and appending builds all values from "
            "the samples again, which would undo that. Make the changes in the lab files, and ingest those afresh."
        )
    own = {variable + suffix for variable in analyte_variables(cube).values() for suffix in SUFFIXES}
    if added := [name for name in cube.data_vars if name not in own]:
        raise InputError(
            f"The cube holds {listing(added)}, which no lab file gave, and appending would lose that. "
            "Drop it with `drop_vars`, write the cube, append, and then add it again."
        )
    if orphans := cube["samples"].sizes["sample"] - len(samples):
        tell(f"The cube was stored without some wells, periods or values; their {counted(orphans, 'sample')} stay out.")
    return Records(
        samples=samples,
        wells=cube_wells(cube),
        analytes={name: analyte_record(cube, name) for name in names},
        set_aside=stored_table(cube, "set_aside"),
        source_crs=read_crs(cube.attrs["source_crs"]),
        sources=dict.fromkeys(samples["file"].unique(), "") | cube_sources(cube),
        months_long=_coarsest_date(cube, samples),
    )


def _settle_period(asked: str | None, earlier: str | None, new: Records, whole: Records) -> str:
    undated, period = new.samples["time"].isna(), asked or earlier or "year"
    if undated.all() and earlier in (None, "all"):
        if period != "all":
            warn(
                "The files have no dates, so all samples make one period, 'all'. If they have, "
                f"give {column_setting('time')}."
            )
        return "all"
    if undated.any() and period != "all":
        raise InputError(
            f"{listing(new.samples['file'][undated].unique())} has no dates, but the other samples have. "
            f"Name its dates with {column_setting('time')}, or give `period='all'`."
        )
    if period != "all" and whole.samples["time"].isna().any():
        raise InputError(f"The cube holds samples without dates, so its period must stay 'all', not '{period}'.")
    if whole.months_long > MONTHS.get(period, 12):
        raise InputError(
            f"Some {'dates' if new.months_long == whole.months_long else 'stored dates'} give only a span of "
            f"{whole.months_long} months, which cannot be put into one {period}. Choose a longer `period`."
        )
    if future := int((new.samples["time"] > pd.Timestamp.now() + pd.Timedelta(days=2)).sum()):
        warn(
            f"{counted(future, 'sample')} dated in the future, up to {new.samples['time'].max():%Y-%m-%d}. "
            "Check the dates."
        )
    return period


def is_one_survey(cube: xr.DataTree) -> bool:
    """Whether a cube has several periods, but hardly any well that was sampled in two."""
    sampled = np.any([cube[f"{name}_count"].to_numpy() > 0 for name in analyte_variables(cube).values()], axis=0)
    return bool(len(sampled) > 1 and sampled.shape[1] >= 20 and np.mean(sampled.sum(axis=0) > 1) < 0.05)


def ingest(
    sources: Sequence[Source], options: IngestOptions, earlier: xr.DataTree | None = None
) -> tuple[xr.DataTree, Account]:
    """A cube of some sources, added to an `earlier` one; and the account of how they were read."""
    stored = None if earlier is None else stored_records(earlier)
    settings = {} if earlier is None else earlier.attrs
    need_dates = (options.get("period") or settings.get("period")) != "all"
    new = read_records(sources, options, stored, need_dates)
    records, tally = join(stored, new)
    period = _settle_period(options.get("period"), settings.get("period"), new, records)
    cube = build_cube(records, period, options.get("aggregate") or settings.get("aggregate", "median"))
    if is_one_survey(cube):
        warn(
            "Nearly every well was sampled in one period only, so each period's map would see only part of them. "
            "If this is one survey, give `period='all'`."
        )
    for status, say in (("rejected", warn), ("merged", tell)):
        for line in reasons(new.set_aside, status)[:12]:
            say(f"{status.capitalize()} {line}")
    return cube, {"files": new.files, "results": tally}


def _adds_nothing(old: xr.DataTree, new: xr.DataTree, account: Account) -> bool:
    return (
        account["results"]["kept"] == 0
        and old["set_aside"].sizes["entry"] == new["set_aside"].sizes["entry"]
        and all(old.attrs[key] == new.attrs[key] for key in ("period", "aggregate"))
        and old.coords.to_dataset().equals(new.coords.to_dataset())
    )


def _sources(files: Source | Sequence[Source]) -> list[Source]:
    sources = [files] if isinstance(files, str | pd.DataFrame) or not isinstance(files, Sequence) else list(files)
    if not all(isinstance(source, str | os.PathLike | pd.DataFrame) for source in sources):
        raise InputError("The files must be paths or data frames, or a list of them.")
    if not sources:
        raise InputError("Name at least one file.")
    return sources


def _earlier_cube(path: Location) -> xr.DataTree | None:
    if holds_cube(path):
        return open_cube(path)
    tell(f"There is no cube at {path} to append to, so a new one is made.")
    return None


def _made(sources: list[Source], path: Location | None, options: IngestOptions) -> xr.DataTree:
    with collect() as notices, ExitStack() as stack:
        # An append holds the lock from its reading to its writing, so that a second writer's samples are not lost.
        to_write = None if options["dry_run"] else path
        writer = stack.enter_context(writing_cube(to_write)) if to_write and options["append"] else None
        earlier = _earlier_cube(path) if path and options["append"] else None
        cube, account = ingest(sources, options, earlier)
        if earlier is not None and _adds_nothing(earlier, cube, account):
            to_write = None
        cube.attrs["ingest"] = json.dumps({**account, "written": to_write is not None, "notices": notices})
        if to_write is not None:
            writer = writer or stack.enter_context(writing_cube(to_write))
            writer.write(cube, options["overwrite"], just_read=not options["append"], earlier=earlier)
    return cube


@takes_options()
def make_cube(
    files: Source | Sequence[Source], output: PathLike | None = None, **options: Unpack[IngestOptions]
) -> xr.DataTree:
    """Turn lab files or data frames into a cube, and store it at `output` if that is given.

    docs/inputs.md has the forms that files can take. The cube's attribute `ingest` is a JSON account of how they
    were read.
    """
    sources = _sources(files)
    path = None if output is None else location(output).resolve()
    if options["append"] and (options["overwrite"] or path is None):
        raise OptionError("`append` needs the cube to add to as `output`, and excludes `overwrite`.", "append")
    if path is not None:
        check_replaceable(path)
    return in_turn(lambda: _made(sources, path, options))
