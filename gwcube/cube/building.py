"""From plain records to a cube."""

import itertools
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr

from gwcube.cube.binning import Binned, no_samples
from gwcube.cube.contents import contents
from gwcube.cube.counts import Counts, dated_span
from gwcube.cube.format import FORMAT
from gwcube.cube.layout import SUFFIXES, analyte_variables, cube_periods, table_length
from gwcube.cube.narrowing import sample_parts
from gwcube.cube.periods import Times, period_label, period_numbers, period_starts
from gwcube.cube.stored import Stored
from gwcube.cube.summary import CubeInfo
from gwcube.cube.table_groups import sample_group, table_group
from gwcube.cube.values import Axes, bin_all, stored_samples_in, stored_values, touched_cells
from gwcube.errors import InputError, counted, listing
from gwcube.geostats.data import Mask
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.samples.records import Records
from gwcube.ingest.tables.spool import Spool
from gwcube.kernels.arrays import Integers
from gwcube.notices import tell
from gwcube.storage.paths import safe_name
from gwcube.version import __version__

MOST_VALUES = 400_000_000
RESERVED = ("time", "period", "well", "x", "y", "spatial_ref", "samples", "set_aside", "under_limit", "zarr")


@dataclass(frozen=True)
class Built:
    """A cube whose values follow from its samples, and what is known of it.

    Attributes:
        extends: the stored cube that it continues, if that is on a disk or at a URL.
        unchanged: the number of first rows that are as in the stored cube, for some arrays.
        has_repeats: whether any of the values that were made rests on several samples of one day.
    """

    cube: xr.DataTree
    info: CubeInfo
    counts: dict[str, Counts]
    extends: Stored | None = None
    unchanged: Mapping[str, int] = field(default_factory=dict)
    has_repeats: bool = False


def free_name(wanted: str, taken: set[str], suffixes: Iterable[str] = ("",)) -> str:
    """Find a name that is safe as a folder, and that nothing else has, even where case is ignored."""
    name = safe_name(wanted)
    while any(f"{name}{suffix}".casefold() in taken for suffix in suffixes):
        name += "_"
    taken.update(f"{name}{suffix}".casefold() for suffix in suffixes)
    return name


def _coordinates(wells: gpd.GeoDataFrame, steps: Integers, period: str, span: Times) -> dict[str, Any]:
    starts = period_starts(steps, period)
    if period == "all" and span.size:
        starts = span[:1].astype("datetime64[D]").astype("datetime64[ns]")
    axes = {axis.get("axis"): axis for axis in wells.crs.cs_to_cf()} if wells.crs.is_projected else {}
    return {
        "time": ("time", starts, {"standard_name": "time", "long_name": "start of the period"}),
        "period": ("time", np.array([period_label(step, period) for step in steps], object)),
        "well": ("well", wells.index.to_numpy(object), {"cf_role": "timeseries_id"}),
        "x": ("well", wells.geometry.x.to_numpy(), axes.get("X", {})),
        "y": ("well", wells.geometry.y.to_numpy(), axes.get("Y", {})),
        "spatial_ref": ((), 0, wells.crs.to_cf()),
    }


def variables_for(name: str, variable: str, kept: Kept, arrays: Sequence[Any]) -> dict[str, Any]:
    """Make an analyte's variables from the `arrays` of its values, their censoring and their counts."""
    attrs: dict[str, Any] = {
        "analyte": name,
        "units": kept.unit,
        "grid_mapping": "spatial_ref",
        "gwcube_analyte": json.dumps(kept.as_dict),
        "ancillary_variables": f"{variable}_censored {variable}_count",
    }
    flags: dict[str, Any] = {"flag_values": [0, 1, 2], "flag_meanings": "measured below_limit above_limit"}
    variables = {}
    for suffix, array, own in zip(SUFFIXES, arrays, (attrs, flags, {"long_name": "number of samples"}), strict=False):
        is_unread = isinstance(array, xr.Variable)
        variables[variable + suffix] = array.copy(deep=False) if is_unread else xr.Variable(("time", "well"), array)
        variables[variable + suffix].attrs = own
    return variables


def _tell_of_binning(arrays: Sequence[Binned], counts: Mapping[str, Counts], analytes: Mapping[str, Kept]) -> None:
    tally = {key: sum(getattr(binned, key) for binned in arrays) for key in ("repeats", "mixed", "passed_over")}
    assumed_limits = [
        f"{name} {own.assumed_limit:g} {analytes[name].unit}".strip() + f" ({own.without_limit:,})"
        for name, own in sorted(counts.items())
        if own.without_limit
    ]
    if tally["repeats"]:
        tell(
            f"{counted(tally['repeats'], 'same-day repeat')}: every sample is stored, and the samples of one well "
            "and day count as one visit."
        )
    if tally["mixed"]:
        tell(
            f"{counted(tally['mixed'], 'value')} made from both detections and non-detects, in which a non-detect "
            "counts as half its limit, and a bound on a level as itself."
        )
    if tally["passed_over"]:
        tell(
            f"{counted(tally['passed_over'], 'non-detect')} with a limit above every detection of the same well and "
            "period: stored, but not counted in the period's value."
        )
    if assumed_limits:
        tell(
            "Non-detects without a limit were given the analyte's lowest stated limit, or else its lowest "
            f"detection: {listing(assumed_limits)}."
        )


def _axes(period: str, counts: Mapping[str, Counts], wells: gpd.GeoDataFrame) -> Axes:
    first, last = (0, 0) if period == "all" else period_numbers(dated_span(counts), period)
    axes = Axes(period, np.arange(first, last + 1), wells.index)
    if (size := axes.steps.size * len(wells) * len(counts)) > MOST_VALUES:
        raise InputError(
            f"{axes.steps.size:,} periods x {len(wells):,} wells x {len(counts):,} analytes make {size:,} values, and "
            f"a cube holds at most {MOST_VALUES:,}. Choose a longer `period`, or split the analytes over several cubes."
        )
    return axes


def _tree(
    records: Records, axes: Axes, aggregate: str, span: Times, arrays: Mapping[str, Sequence[Any]], table: xr.Dataset
) -> xr.DataTree:
    taken, wells = set(RESERVED), records.wells.loc[axes.wells]
    variables: dict[str, Any] = {}
    for name in sorted(arrays):
        variables |= variables_for(name, free_name(name, taken, SUFFIXES), records.analytes[name], arrays[name])
    coordinates = _coordinates(wells, axes.steps, axes.period, span)
    for name, values in wells.drop(columns=wells.active_geometry_name).items():
        array = values.to_numpy(float) if values.dtype == float else values.fillna("").to_numpy(object)
        coordinates[free_name(str(name), taken)] = ("well", array, {"well_attribute": str(name)})
    attrs = {
        "Conventions": "CF-1.11",
        "featureType": "timeSeries",
        "gwcube_kind": "cube",
        "gwcube_format": FORMAT,
        "gwcube_version": __version__,
        "period": axes.period,
        "aggregate": aggregate,
        "source_crs": records.source_crs.to_wkt(),
        "sources": json.dumps(records.sources),
        "coarsest_date": records.months_long,
        "clocks": json.dumps(records.clocks),
    }
    groups = {"samples": table, "set_aside": table_group([records.set_aside], "entry")}
    if len(records.under_limit):
        groups["under_limit"] = table_group([records.under_limit], "cell")
    return xr.DataTree.from_dict({"/": xr.Dataset(variables, coordinates, attrs), **groups})


def _afresh(records: Records, samples: Spool, counts: dict[str, Counts], period: str, aggregate: str) -> Built:
    axes = _axes(period, counts, records.wells[records.wells.index.isin(samples.census(["well"])["well"])])
    arrays = {name: no_samples(axes.shape) for name in counts}
    bin_all(arrays, map(axes.placed, samples.batches()), aggregate, counts, records.analytes)
    _tell_of_binning(list(arrays.values()), counts, records.analytes)
    table = sample_group(samples.batches(), None, samples.is_on_disk)
    cube = _tree(records, axes, aggregate, dated_span(counts), arrays, table)
    return Built(cube, contents(cube, counts), counts, has_repeats=any(binned.repeats for binned in arrays.values()))


def _unchanged_rows(old: xr.DataTree, new: xr.DataTree, touched: Mapping[str, Mask]) -> dict[str, int]:
    columns = [name for name, column in new["samples"].variables.items() if column.dims == ("sample",)]
    unchanged = {f"samples/{name}": table_length(old, "samples") for name in columns}
    if old.sizes["well"] == new.sizes["well"] and cube_periods(old)[0] == cube_periods(new)[0]:
        for name, variable in analyte_variables(old).items() & analyte_variables(new).items():
            first_changed = int(touched[name].any(axis=1).argmax()) if name in touched else old.sizes["time"]
            unchanged |= {variable + suffix: min(first_changed, old.sizes["time"]) for suffix in SUFFIXES[:3]}
    return unchanged


def _continued(records: Records, counts: dict[str, Counts], stored: Stored, known: CubeInfo) -> Built:
    old, added, aggregate = stored.cube, records.samples, known["aggregate"]
    sampled = [*old["well"].to_numpy(), *added.census(["well"])["well"]]
    axes = _axes(known["period"], counts, records.wells[records.wells.index.isin(sampled)])
    touched = touched_cells(added, axes, counts, stored)
    has_grown = axes.shape != (old.sizes["time"], old.sizes["well"])
    binned = {name: stored_values(old, name, axes) for name in (counts if has_grown else touched)}
    placed = itertools.chain(stored_samples_in(touched, axes, stored), map(axes.placed, added.batches()))
    bin_all(binned, placed, aggregate, counts, records.analytes)
    _tell_of_binning(list(binned.values()), counts, records.analytes)
    unread = {
        name: [old.variables[variable + suffix] for suffix in SUFFIXES[:3]]
        for name, variable in analyte_variables(old).items()
    }
    table = sample_group(added.batches(), old.children["samples"], added.is_on_disk)
    cube = _tree(records, axes, aggregate, dated_span(counts), {**unread, **binned}, table)
    wells_of = {name: found["wells"] for name, found in known["analytes"].items() if name not in touched}
    return Built(
        cube,
        contents(cube, counts, wells_of),
        counts,
        stored if stored.edition else None,
        _unchanged_rows(old, cube, touched),
        any(own.repeats for own in binned.values()),
    )


def build_cube(
    records: Records, counts: dict[str, Counts], period: str, aggregate: str, stored: Stored | None = None
) -> Built:
    """Bin the records' samples, and those of a stored cube. `counts` are of both."""
    if stored is None:
        return _afresh(records, records.samples, counts, period, aggregate)
    if stored.info and (stored.info["period"], stored.info["aggregate"]) == (period, aggregate):
        return _continued(records, counts, stored, stored.info)
    both = Spool(itertools.chain(sample_parts(stored.cube), records.samples.batches()))
    return _afresh(records, both, counts, period, aggregate)
