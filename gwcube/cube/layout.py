"""The cube's layout.

The root holds (time, well) arrays. The groups `samples` and `set_aside` hold tables; there, a text column
`c` is stored as `c_code`, an index into `c_labels`. The attribute `sources` has a digest of each file
that was read, `clocks` the column of times that a file had beside its dates, and `coarsest_date` the months that its
vaguest date spans; a cube may lack all three. The group `under_limit` is there only if some results lie far under
their own limit; it holds their cells and limits. The attribute `derived` has the formulas of any derived
analytes, whose values are among the samples. Their `column` is the formula, or what decides a limit ratio.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pyproj import CRS

from gwcube.catalog.loading import load_catalog
from gwcube.cube.periods import period_numbers
from gwcube.errors import InputError
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.samples.under_limit import no_cells
from gwcube.ingest.tables.table import categorical
from gwcube.spatial.crs import read_crs
from gwcube.spatial.vectors import points_at

TABLE_CHUNK = 2**18  # rows
SUFFIXES = ("", "_censored", "_count", "_filled", "_variance")
DERIVED = "(derived)"  # in place of the file, for a sample of a derived analyte
OWN_ARRAY = "gwcube_array_over"  # the attribute of a user's own variable that stands as an analyte

Cube = xr.DataTree | xr.Dataset


def table_node(cube: Cube, group: str) -> xr.DataTree:
    """Give the group `samples` or `set_aside`."""
    if not isinstance(cube, xr.DataTree) or group not in cube.children:
        raise InputError(
            "This needs the cube's samples, which a plain Dataset lacks. "
            "Pass the cube's path, or what gwcube.open_cube gives."
        )
    return cube.children[group]


def table_length(cube: Cube, group: str) -> int:
    return table_node(cube, group).variables["row"].size


def table_parts(cube: Cube, group: str, **tests: Callable[[Any], Any]) -> Iterator[pd.DataFrame]:
    """Give the rows of a table that meet tests of some columns, a chunk at a time. The first comes even if empty.

    Of a chunk without such a row, only the tested columns are read.
    """
    node, length = table_node(cube, group), table_length(cube, group)
    stored, names = dict(node.variables), node.attrs["columns"]
    labels = {name: stored[f"{name}_labels"].to_numpy() for name in names if f"{name}_code" in stored}
    texts = {name: categorical(np.arange(own.size), list(own)) for name, own in labels.items()}
    step = max(stored["row"].encoding.get("preferred_chunks", {}).values(), default=TABLE_CHUNK)

    def column(name: str, rows: slice) -> Any:
        variable = stored[f"{name}_code" if name in texts else "sampled_at" if name == "time" else name]
        values = variable.to_numpy()[rows] if length <= step else variable[rows].to_numpy()  # a short one stays read
        if name in texts:
            return pd.Categorical.from_codes(texts[name].codes[values], dtype=texts[name].dtype, validate=False)
        return values.astype("datetime64[s]", copy=False) if name == "time" else values

    for start in range(0, max(length, 1), step):
        rows = slice(start, min(start + step, length))
        keep, read = np.ones(rows.stop - start, bool), {}
        for name, test in tests.items():
            if keep.any():
                read[name] = column(name, rows)
                keep &= np.asarray(test(read[name]))
        if keep.any():
            columns = {name: read[name] if name in read else column(name, rows) for name in names}
            part = pd.DataFrame(columns, pd.RangeIndex(start, rows.stop), copy=False)
            yield part if keep.all() else part[keep]
        elif start == 0:
            yield pd.DataFrame({name: column(name, slice(0, 0)) for name in names})


def in_one(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Join the parts that `table_parts` gives."""
    parts = list(parts)
    return parts[0] if len(parts) == 1 else pd.concat(parts)


def stored_table(cube: Cube, group: str) -> pd.DataFrame:
    """Read all of the table `samples` or `set_aside`. `narrowing.cube_samples` gives the samples that count."""
    return in_one(table_parts(cube, group))


def under_limit_table(cube: Cube) -> pd.DataFrame:
    """Read the cells and limits of the results that lie far under their own limit."""
    has_any = isinstance(cube, xr.DataTree) and "under_limit" in cube.children
    return stored_table(cube, "under_limit") if has_any else no_cells()


def cube_crs(cube: Cube) -> CRS:
    """Give the CRS of a cube or of maps."""
    return read_crs(cube["spatial_ref"].attrs["crs_wkt"])


def analyte_variables(cube: Cube) -> dict[str, str]:
    """Map each analyte's name to the name of its variable. One that was computed from it may have its attributes."""
    arrays = cube.variables
    return {
        array.attrs["analyte"]: str(name)
        for name, array in arrays.items()
        if "gwcube_analyte" in array.attrs and (name == array.attrs["analyte"] or f"{name}_count" in arrays)
    }


def formulas_of(cube: Cube) -> list[dict[str, Any]]:
    """Give the definitions of the derived analytes, in the order in which they are computed."""
    return list(json.loads(cube.attrs.get("derived", "[]")))


def derived_names(cube: Cube) -> list[str]:
    return [definition["name"] for definition in formulas_of(cube)]


def analyte_record(cube: Cube, name: str) -> Kept:
    return analyte_records(cube, [name])[name]


def analyte_records(cube: Cube, names: Iterable[str] | None = None) -> dict[str, Kept]:
    variables, arrays = analyte_variables(cube), cube.variables
    return {name: _record(arrays[variables[name]]) for name in (variables if names is None else names)}


def _record(array: xr.Variable) -> Kept:
    stored = json.loads(array.attrs["gwcube_analyte"])
    if "quantity" not in stored and (entry := load_catalog().analytes.get(stored["substance"])):
        stored["quantity"] = entry.quantity  # the first release did not record it
    return Kept(**stored)


def _attribute(values: np.ndarray, index: pd.Index) -> "pd.Series[Any]":
    """Give an attribute as numbers, or as text with None for a blank."""
    if values.dtype.kind in "fiu":
        return pd.Series(values, index, float)
    texts = pd.Series(values, index).astype(str).astype(object)
    return texts.where(pd.notna(values) & (texts != ""), None)


def well_attributes(cube: Cube) -> pd.DataFrame:
    """Give the wells' attributes, indexed by name. A coordinate that the user has added is one too."""
    index = pd.Index(cube.variables["well"].to_numpy(), dtype=object, name="well")
    columns = {
        array.attrs.get("well_attribute", name): _attribute(array.to_numpy(), index)
        for name, array in cube.coords.variables.items()
        if array.dims == ("well",) and name not in ("well", "x", "y")
    }
    return pd.DataFrame(columns, index).sort_index(axis=1)


def cube_wells(cube: Cube) -> gpd.GeoDataFrame:
    """Give the wells as points, with their attributes. A well without a position has no geometry."""
    places = points_at(cube["x"], cube["y"])
    return gpd.GeoDataFrame(well_attributes(cube), geometry=places, crs=cube_crs(cube))


def well_bounds(cube: Cube) -> list[float]:
    """Give the west, south, east and north of the wells; nothing if none has a position."""
    places = np.column_stack([cube["x"], cube["y"]])
    places = places[np.isfinite(places).all(axis=1)]
    return [*places.min(axis=0).tolist(), *places.max(axis=0).tolist()] if places.size else []


def cube_periods(cube: Cube) -> NDArray[np.int64]:
    """Give the number of each period, counted from 1970."""
    return period_numbers(cube["time"].to_numpy(), cube.attrs["period"])


def cube_sources(cube: Cube) -> dict[str, str]:
    """Give the digest of each file that was read, by the name that its samples carry."""
    return dict(json.loads(cube.attrs.get("sources", "{}")))


def measured(cube: Cube, variable: str) -> NDArray[np.bool_]:
    """Mark where an analyte has a value that rests on samples, as (time, well). Filled values do not."""
    arrays = cube.variables
    if not {f"{variable}_count", f"{variable}_censored"} <= arrays.keys():
        raise InputError(
            f"{variable} has lost the marks of its non-detects or its counts. Keep {variable}_censored and "
            f"{variable}_count with it."
        )
    return (arrays[f"{variable}_count"].to_numpy() > 0) & np.isfinite(arrays[variable].to_numpy())


def with_root(cube: xr.DataTree, root: xr.Dataset) -> xr.DataTree:
    """Give a cube with other arrays, and the same tables."""
    return xr.DataTree.from_dict({"/": root} | {name: _table_alone(node) for name, node in cube.children.items()})


def _table_alone(node: xr.DataTree) -> xr.Dataset:
    """Give a table without the label that selecting one well or period leaves in its group."""
    return node.to_dataset(inherit=False).reset_coords(drop=True)
