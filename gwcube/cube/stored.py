"""A cube that is to be added to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from gwcube.cube.counts import Counts, count_samples
from gwcube.cube.format import stored_summary
from gwcube.cube.layout import (
    SUFFIXES,
    analyte_records,
    analyte_variables,
    cube_sources,
    cube_wells,
    stored_table,
    table_length,
)
from gwcube.cube.narrowing import cube_samples, edited_values, placed_samples, sample_parts
from gwcube.cube.periods import MONTHS
from gwcube.cube.store import lazy_cube
from gwcube.cube.summary import CubeInfo
from gwcube.errors import InputError, counted, listing
from gwcube.ingest.samples.records import Records
from gwcube.ingest.tables.spool import Spool
from gwcube.notices import tell
from gwcube.spatial.crs import read_crs
from gwcube.storage.editions import Edition


@dataclass(frozen=True)
class Stored:
    """The records that it was built from. Their samples stay in the cube.

    Attributes:
        info: what it holds, if it is just as an ingest built it. Then its values need not be made again.
        edition: where it lies, if so.
    """

    cube: xr.DataTree
    records: Records
    counts: dict[str, Counts]
    info: CubeInfo | None = None
    edition: Edition | None = None


def _coarsest_date(cube: xr.DataTree) -> int:
    """In months. A cube that does not record it may have bare years, if a file's dates are all New Year's Day."""
    if "coarsest_date" in cube.attrs:
        return int(cube.attrs["coarsest_date"])
    samples = cube_samples(cube)
    times = samples["time"].to_numpy()
    new_year = pd.Series(times == times.astype("datetime64[Y]")).groupby(samples["file"].to_numpy()).all()
    return MONTHS.get(cube.attrs["period"], 12) if np.any(new_year) else 0


def records_of(cube: xr.DataTree) -> Records:
    """Without the samples."""
    return Records(
        samples=Spool(),
        wells=cube_wells(cube),
        analytes=analyte_records(cube),
        set_aside=stored_table(cube, "set_aside"),
        source_crs=read_crs(cube.attrs["source_crs"]),
        sources=dict.fromkeys(cube["samples"]["file_labels"].to_numpy(), "") | cube_sources(cube),
        months_long=_coarsest_date(cube),
    )


def _refuse_changes(cube: xr.DataTree) -> None:
    names = list(analyte_variables(cube))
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


def to_add_to(edition: Edition) -> Stored:
    """A stored cube, under its writer's lock."""
    edition.let_go()
    edition.check_held()
    cube = lazy_cube(edition)
    if summary := stored_summary(edition):
        counts = {name: Counts(**own) for name, own in summary["counts"].items()}
        return Stored(cube, records_of(cube), counts, summary["info"], edition)
    _refuse_changes(cube)
    counts = count_samples(sample_parts(cube))
    if orphans := table_length(cube, "samples") - sum(own.samples for own in counts.values()):
        tell(f"The cube was stored without some wells, periods or values; their {counted(orphans, 'sample')} stay out.")
    return Stored(cube, records_of(cube), counts)
