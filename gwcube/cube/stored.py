"""A cube that is to be added to."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from gwcube.cube import layout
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
    under_limit_table,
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
    """A stored cube, and the records that it was built from. Their samples stay in the cube.

    Attributes:
        info: the cube's summary, if it is just as an ingest built it. Then its values need not be made again.
        edition: the store that the cube lies in, if it has such a summary.
        latest: the last time in each chunk of samples, as in `latest_times`, if the cube has such a summary.
    """

    cube: xr.DataTree
    records: Records
    counts: dict[str, Counts]
    info: CubeInfo | None = None
    edition: Edition | None = None
    latest: Sequence[int] = ()

    def since(self, moment: np.datetime64) -> xr.DataTree:
        """Give the cube without those first chunks of samples that are wholly older than a moment."""
        seconds = moment.astype("datetime64[s]").astype(np.int64)
        older = int(np.searchsorted(np.maximum.accumulate(np.array(self.latest, np.int64)), seconds))
        tables = {name: node.to_dataset(inherit=False) for name, node in self.cube.children.items()}
        tables["samples"] = tables["samples"].isel(sample=slice(older * layout.TABLE_CHUNK, None))
        return xr.DataTree.from_dict({"/": self.cube.to_dataset(), **tables}) if older else self.cube


def latest_times(cube: xr.DataTree, known: Sequence[int]) -> list[int]:
    """Give the last time in each full chunk of samples, in seconds. Those of the first chunks may be `known`."""
    times, size = cube["samples"].variables["sampled_at"], layout.TABLE_CHUNK
    chunks = (times[start : start + size].values for start in range(len(known) * size, times.size - size + 1, size))
    return [*known, *(int(chunk.astype("datetime64[s]").view(np.int64).max()) for chunk in chunks)]


def coarsest_date(cube: layout.Cube) -> int:
    """Give the months that the vaguest date spans. If that is not recorded, a file of New Year's Days has years."""
    if "coarsest_date" in cube.attrs:
        return int(cube.attrs["coarsest_date"])
    samples = cube_samples(cube)
    times = samples["time"].to_numpy()
    new_year = pd.Series(times == times.astype("datetime64[Y]")).groupby(samples["file"].to_numpy()).all()
    return MONTHS.get(cube.attrs["period"], 12) if np.any(new_year) else 0


def records_of(cube: xr.DataTree) -> Records:
    """Give the records that a cube was built from, without the samples."""
    return Records(
        samples=Spool(),
        wells=cube_wells(cube),
        analytes=analyte_records(cube),
        set_aside=stored_table(cube, "set_aside"),
        source_crs=read_crs(cube.attrs["source_crs"]),
        sources=dict.fromkeys(cube["samples"]["file_labels"].to_numpy(), "") | cube_sources(cube),
        months_long=coarsest_date(cube),
        clocks=json.loads(cube.attrs.get("clocks", "{}")),
        under_limit=under_limit_table(cube),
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
    """Open a stored cube for an append, under its writer's lock."""
    edition.check_held()
    cube = lazy_cube(edition)
    if summary := stored_summary(edition):
        counts = {name: Counts(**own) for name, own in summary["counts"].items()}
        return Stored(cube, records_of(cube), counts, summary["info"], edition, summary["latest"])
    _refuse_changes(cube)
    counts = count_samples(sample_parts(cube))
    if orphans := table_length(cube, "samples") - sum(own.samples for own in counts.values()):
        tell(f"The cube was stored without some wells, periods or values; their {counted(orphans, 'sample')} stay out.")
    return Stored(cube, records_of(cube), counts)
