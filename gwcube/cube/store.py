"""Opening a cube. Its arrays and samples are read when they are needed."""

from pathlib import Path

import numpy as np
import xarray as xr

from gwcube.cube.format import REPAIR, reading_cube
from gwcube.cube.layout import Cube, with_root
from gwcube.cube.own_variables import with_own_variables
from gwcube.errors import InputError
from gwcube.storage.editions import Edition
from gwcube.storage.paths import PathLike
from gwcube.storage.zarr_stores import SUMMARY

CubeLike = Cube | PathLike
_READ_AT_ONCE = 2**28  # bytes


def open_cube(path: PathLike) -> xr.DataTree:
    """Open a stored cube, and check that no part is missing.

    Samples are read when they are used, and so are the values if they are at a URL or over 256 MB. `cube.load()`
    reads all.

    Args:
        path: the path or URL of its Zarr store.

    Returns:
        The cube. Its root has the dimensions (time, well), with a variable per analyte beside its `_censored` and
        `_count`. `cube.sel(well=..., time=...)` narrows what later functions see.

    Example:
        >>> import gwcube as gw
        >>> gw.write_cube(gw.synthetic_cube(), "site.zarr")
        >>> gw.open_cube("site.zarr").sizes["well"]
        30
    """

    def checked(edition: Edition) -> xr.DataTree:
        edition.check_held()
        cube = lazy_cube(edition)
        if isinstance(edition.store, Path) and cube.to_dataset().nbytes <= _READ_AT_ONCE:
            for array in cube.variables.values():  # so that a change to a slice changes the cube, as with numpy
                array.load()
        return cube

    return reading_cube(path, checked)


def _with_labels_read(group: xr.Dataset) -> xr.Dataset:
    texts = {key: array.astype(object) for key, array in group.variables.items() if array.dtype.kind in "TU"}
    for key, array in group.variables.items():
        array.encoding = {"preferred_chunks": array.encoding.get("preferred_chunks", {})} if array.ndim == 1 else {}
        if key in group.coords:
            array.load()
    for array in texts.values():
        array.encoding = {}
    group.encoding = {}
    group.attrs.pop(SUMMARY, None)
    return group.assign(texts).set_coords(list(group.coords))


def lazy_cube(edition: Edition) -> xr.DataTree:
    """Open a stored cube with only its coordinates and texts read."""
    from gwcube.storage.edition_store import EditionStore

    edition.pin()
    try:
        stored = xr.open_groups(EditionStore(edition), engine="zarr", chunks=None, zarr_format=3, consolidated=True)  # type: ignore[arg-type]
        return xr.DataTree.from_dict({name: _with_labels_read(group) for name, group in stored.items()})
    except InputError:
        raise
    except (ValueError, RuntimeError, KeyError) as error:
        raise InputError(
            f"{edition.path} is damaged: its metadata cannot be read ({str(error).partition('.')[0]}). {REPAIR}"
        ) from None


def as_cube(cube: CubeLike) -> Cube:
    """Give a cube to study: `as_it_is`, but with the user's own variables as analytes."""
    return with_own_variables(as_it_is(cube))


def as_it_is(cube: CubeLike) -> Cube:
    """Give a cube, opened if it is a path, with the dimensions (time, well) whatever was selected from it."""
    if not isinstance(cube, xr.DataTree | xr.Dataset):
        return reading_cube(cube, lazy_cube)
    if cube.attrs.get("gwcube_kind") != "cube":
        raise InputError(
            "This is not a gwcube cube. Make one with gwcube.make_cube, or open one with gwcube.open_cube."
        )
    root = cube.to_dataset() if isinstance(cube, xr.DataTree) else cube
    if all(root.variables[name].dims == ("time", "well") for name in root.data_vars):
        return cube
    of_wells = ["x", "y", *(str(name) for name, array in root.coords.items() if "well_attribute" in array.attrs)]
    for dimension, along in (("time", ["period"]), ("well", of_wells)):
        if dimension not in root.dims:  # as after cube.sel(time="2020-01-01")
            root = root.expand_dims(dimension)
            root = root.assign_coords(
                {name: (dimension, np.atleast_1d(root[name]), root[name].attrs) for name in along}
            )
    root = root.transpose("time", "well", ...)
    return with_root(cube, root) if isinstance(cube, xr.DataTree) else root
