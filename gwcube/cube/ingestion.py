"""Making a cube from lab files, or adding to one."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import NamedTuple, TypedDict, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from gwcube.catalog.loading import load_catalog
from gwcube.cube.building import Built, build_cube
from gwcube.cube.counts import Counts, count_samples, dated_span
from gwcube.cube.derived.definitions import definitions_in
from gwcube.cube.derived.renewal import built_with_derived, stored_without_derived
from gwcube.cube.duplicates import duplicates_in, warn_of_large_differences
from gwcube.cube.format import reading_cube
from gwcube.cube.joining import Tally
from gwcube.cube.layout import analyte_variables, table_length
from gwcube.cube.options import IngestOptions
from gwcube.cube.periods import MONTHS
from gwcube.cube.store import open_cube
from gwcube.cube.stored import Stored, records_of, to_add_to
from gwcube.cube.updating import updated
from gwcube.cube.writing import check_replaceable, holds_cube, in_turn, writing_cube
from gwcube.errors import InputError, OptionError, column_setting, counted, listing
from gwcube.ingest.files.sources import Source
from gwcube.ingest.samples.accounts import FileAccount
from gwcube.ingest.samples.ledger import reasons
from gwcube.ingest.samples.records import Records, read_records
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import takes_options
from gwcube.storage.paths import Location, PathLike, location
from gwcube.storage.scratch import scratch_beside

_MOST_IN_A_SURVEY = 12  # samples of one well and analyte


class Account(TypedDict):
    """An account of how an ingest read its files, and where their results went."""

    files: list[FileAccount]
    results: Tally


class Ingested(NamedTuple):
    """A cube, and the account of its last files."""

    built: Built
    account: Account

    @property
    def as_stored(self) -> Stored:
        """The cube in the form that more files can be added to."""
        return Stored(self.built.cube, records_of(self.built.cube), self.built.counts, self.built.info)


def _settle_period(
    asked: str | None, earlier: str | None, new: Records, whole: Records, counts: Mapping[str, Counts]
) -> str:
    """Choose the cube's period, and refuse one that the dates do not fit. `counts` are of all samples."""
    period, soon = asked or earlier or "year", np.datetime64("now") + np.timedelta64(2, "D")
    undated, files, future = 0, dict[str, None](), 0
    for batch in new.samples.batches(["time", "file"]):
        undated += int(batch["time"].isna().sum())
        files |= dict.fromkeys(batch["file"][batch["time"].isna()].unique())
        future += int(np.sum(batch["time"].to_numpy() > soon))
    if undated == len(new.samples) and earlier in (None, "all"):
        if period != "all":
            warn(
                "The files have no dates, so all samples make one period, 'all'. If they have, "
                f"give {column_setting('time')}."
            )
        return "all"
    if undated and period != "all":
        raise InputError(
            f"{listing(files)} has no dates, but the other samples have. "
            f"Name its dates with {column_setting('time')}, or give `period='all'`."
        )
    if period != "all" and any(own.undated for own in counts.values()):
        raise InputError(f"The cube holds samples without dates, so its period must stay 'all', not '{period}'.")
    if whole.months_long > MONTHS.get(period, 12):
        raise InputError(
            f"Some {'dates' if new.months_long == whole.months_long else 'stored dates'} give only a span of "
            f"{whole.months_long} months, which cannot be put into one {period}. Choose a longer `period`."
        )
    if future:
        last = dated_span(counts)[1].astype("datetime64[D]")
        warn(f"{counted(future, 'sample')} dated in the future, up to {last}. Check the dates.")
    return period


def is_one_survey(cube: xr.DataTree) -> bool:
    """Say whether a cube has several periods, but hardly any well that was sampled in two, or often in one."""
    if cube.sizes["time"] < 2 or cube.sizes["well"] < 20:
        return False
    sampled, often = np.zeros((cube.sizes["time"], cube.sizes["well"]), bool), np.zeros(cube.sizes["well"], bool)
    for name in analyte_variables(cube).values():
        counts = cube.variables[f"{name}_count"].to_numpy()
        sampled |= counts > 0
        often |= counts.max(axis=0) > _MOST_IN_A_SURVEY
        if np.mean(often | (sampled.sum(axis=0) > 1)) >= 0.05:
            return False
    return True


def ingest(sources: Sequence[Source], options: IngestOptions, stored: Stored | None = None) -> Ingested:
    """Build a cube of some sources, added to any stored one."""
    settings = {} if stored is None else stored.cube.attrs
    need_dates = (options.get("period") or settings.get("period")) != "all"
    new = read_records(sources, options, stored.records if stored else None, need_dates)
    records, base, tally = updated(stored, new, options)
    counts = count_samples(
        records.samples.batches(["analyte", "time", "value", "censored"]), base.counts if base else {}
    )
    period = _settle_period(options.get("period"), settings.get("period"), new, records, counts)
    built = build_cube(records, counts, period, options.get("aggregate") or settings.get("aggregate", "median"), base)
    if built.has_repeats and not records.months_long:
        of_new_files = (batch[batch["file"].isin(new.sources)] for batch in records.samples.batches())
        warn_of_large_differences(duplicates_in(of_new_files, records.analytes, counts))
    if is_one_survey(built.cube):
        warn(
            "Nearly every well was sampled in one period only, so each period's map would see only part of them. "
            "If this is one survey, give `period='all'`."
        )
    for status, say in (("rejected", warn), ("merged", tell)):
        for line in reasons(new.set_aside, status)[:12]:
            say(f"{status.capitalize()} {line}")
    return Ingested(built, {"files": new.files, "results": tally})


def _adds_nothing(old: xr.DataTree, new: xr.DataTree, account: Account) -> bool:
    return (
        account["results"]["kept"] == 0
        and all(table_length(old, group) == table_length(new, group) for group in ("samples", "set_aside"))
        and all(old.attrs[key] == new.attrs[key] for key in ("period", "aggregate"))
        and old.coords.to_dataset().equals(new.coords.to_dataset())
    )


def _sources(files: Source | Sequence[Source], options: IngestOptions) -> list[Source]:
    sources = [files] if isinstance(files, str | pd.DataFrame) or not isinstance(files, Sequence) else list(files)
    if not all(isinstance(source, str | os.PathLike | pd.DataFrame) for source in sources):
        raise InputError("The files must be paths or data frames, or a list of them.")
    if not sources and not (options["append"] and options.keys() & {"corrections", "wells"}):
        raise InputError(
            "Name at least one file. To correct a stored cube without one, give `append` and `corrections`."
        )
    return sources


def _stored_at(path: Location) -> Stored | None:
    if holds_cube(path):
        return reading_cube(path, to_add_to)
    tell(f"There is no cube at {path} to append to, so a new one is made.")
    return None


def _made(sources: list[Source], path: Location | None, options: IngestOptions) -> Built:
    with collect() as notices, scratch_beside(path), ExitStack() as stack:
        # An append holds the lock from its reading to its writing, so that a second writer's samples are not lost.
        to_write = None if options["dry_run"] else path
        writer = stack.enter_context(writing_cube(to_write)) if to_write and options["append"] else None
        stored = _stored_at(path) if path and options["append"] else None
        built, account = ingest(sources, options, stored and stored_without_derived(stored))
        if stored is not None:
            built = built_with_derived(built, definitions_in(stored.cube), load_catalog(options.get("catalogs")))
        if stored is not None and _adds_nothing(stored.cube, built.cube, account):
            to_write = None
        built.cube.attrs["ingest"] = json.dumps({**account, "written": to_write is not None, "notices": notices})
        if to_write is not None:
            writer = writer or stack.enter_context(writing_cube(to_write))
            writer.write(built, options["overwrite"], stored.cube if stored else None)
    return built


@takes_options()
def ingest_files(files: Source | Sequence[Source], output: PathLike | None, **options: Unpack[IngestOptions]) -> Built:
    """Make a cube as `make_cube` does, and give it with its summary and counts."""
    sources = _sources(files, options)
    path = None if output is None else location(output).resolve()
    if options["append"] and (options["overwrite"] or path is None):
        raise OptionError("`append` needs the cube to add to as `output`, and excludes `overwrite`.", "append")
    if path is not None:
        check_replaceable(path)
    return in_turn(lambda: _made(sources, path, options))


@takes_options()
def make_cube(
    files: Source | Sequence[Source], output: PathLike | None = None, **options: Unpack[IngestOptions]
) -> xr.DataTree:
    """Turn lab files or data frames into a cube, and store it if `output` is given.

    docs/inputs.md has the forms that files can take.

    Args:
        files: one or several paths or data frames.
        output: the path or URL of the Zarr store to write.

    Returns:
        The cube, an xarray DataTree. Its attribute `ingest` is a JSON account of how the files were read.

    Example:
        >>> import gwcube as gw
        >>> aquifer = gw.SyntheticAquifer(well_count=12)
        >>> cube = gw.make_cube(aquifer.samples, "site.zarr", wells=aquifer.wells)
        >>> cube["nitrate"].dims
        ('time', 'well')
    """
    built = ingest_files(files, output, **options)
    if built.extends is None or output is None or not json.loads(built.cube.attrs["ingest"])["written"]:
        return built.cube
    cube = open_cube(output)  # the built one still reads from the cube that it has replaced
    cube.attrs["ingest"] = built.cube.attrs["ingest"]
    return cube
