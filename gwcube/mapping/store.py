"""The map store: lazy maps written to Zarr one chunk at a time, so that a killed run can go on.

Every chunk is a file, masked ones too, and a file appears only when it is whole. So the files are the
record of what is complete, and an unwritten chunk cannot pass for a masked one.
"""

import json
import shutil
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, cast

import dask.array as da
import numpy as np
import rioxarray  # noqa: F401 (gives the maps their .rio)
import shapely
import xarray as xr
import zarr
from affine import Affine
from dask.base import tokenize
from dask.optimization import cull
from dask.task_spec import Task, TaskRef
from odc.geo.geobox import GeoBox
from pyproj import CRS

from gwcube.cube.layout import cube_crs
from gwcube.errors import InputError, counted, listing
from gwcube.geostats.data import Mask
from gwcube.mapping.parts import nodata_of, one_part
from gwcube.mapping.schedulers import Progress, run_graph
from gwcube.modeling.layer_kinds import WHOLE_NODATA
from gwcube.modeling.recipe import Recipe
from gwcube.notices import Passing, tell
from gwcube.spatial.boundaries import cells_inside
from gwcube.spatial.crs import same_crs, transform
from gwcube.storage.paths import Location, PathLike, existing_location, files_under
from gwcube.storage.plain_zarr import root_with, write_chunk, write_root
from gwcube.storage.zarr_stores import CODECS, check_store, chunk_file, root_metadata, zarr_store
from gwcube.version import program_digest

FORMAT = 1
_READ_AT_ONCE = 2**27  # bytes
FOOTPRINT, FOOTPRINT_CRS = "footprint", "footprint_crs"  # the attributes with the area around the wells, as WKT


class MapRecipe(Recipe, total=False):
    """What maps were made from.

    Attributes:
        fingerprint: changes with the data, the model and the grid.
        product: `change`, for a map of change, whose `ends` are its two periods.
        inside_share: the share of the grid inside the boundary, if there is one.
    """

    layers: list[str]
    block: bool
    fingerprint: str
    product: str
    ends: list[str]
    inside_share: float


def _create(maps: xr.Dataset, path: Location, token: str, kind: str) -> None:
    if isinstance(path, Path):
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.delete_all()
    frame = maps.coords.to_dataset().reset_coords().assign_attrs(maps.attrs).drop_encoding()
    frame.to_zarr(zarr_store(path), zarr_format=3, consolidated=False, write_empty_chunks=True)
    group = zarr.open_group(zarr_store(path), mode="r+")
    for name, layer in maps.data_vars.items():
        # A GDAL that can read the store looks for the CRS in _CRS.
        attrs: dict[str, Any] = layer.attrs | {
            "grid_mapping": "spatial_ref",
            "coordinates": "period spatial_ref",
            "_CRS": {"wkt": maps["spatial_ref"].attrs["crs_wkt"]},
        }
        chunks = layer.data.chunksize
        group.create_array(
            str(name),
            shape=layer.shape,
            chunks=chunks,
            dtype=layer.dtype,
            fill_value=nodata_of(layer),
            compressors=CODECS,
            dimension_names=list(map(str, layer.dims)),
            attributes=attrs,
        )
    group.update_attributes(
        {"gwcube_kind": kind, "gwcube_format": FORMAT, "gwcube_complete": False, "gwcube_token": token}
    )


def stored_layer(store: Location, name: str) -> zarr.Array:
    """Open one array of a store."""
    return zarr.open_array(zarr_store(store), path=name, mode="r", zarr_format=3)


def _members(path: Location, names: Iterable[str]) -> dict[str, Any]:
    """Read the metadata of some arrays of a store."""
    return {name: json.loads((path / name / "zarr.json").read_bytes()) for name in names}


def _write_chunks(path: Location, members: Mapping[str, Any], index: tuple[int, ...], *blocks: np.ndarray) -> None:
    if not (path / "zarr.json").is_file():
        raise InputError(
            f"A worker cannot see {path}. The output must be on a disk that all workers share, or in object storage "
            "that they have the same settings for."
        )
    for (name, member), block in zip(members.items(), blocks, strict=True):
        write_chunk(path, name, member, index, np.asarray(block, member["data_type"]))


def store_token(maps: xr.Dataset) -> str:
    """Make a digest that changes with anything that lazy layers would store."""
    return str(tokenize(program_digest(), [layer.data.name for layer in maps.data_vars.values()], maps.attrs))


def by_period_and_cell(maps: xr.Dataset) -> xr.Dataset:
    """Give maps the dimensions (time, y, x), whatever the user has selected from them."""
    maps = one_part(maps)
    if "time" not in maps.dims:
        maps = maps.expand_dims("time").assign_coords(period=("time", np.atleast_1d(maps["period"]).astype(object)))
    return maps.transpose("time", "y", "x")


def regular(maps: xr.Dataset) -> xr.Dataset:
    """Make the layers (time, y, x) dask arrays with one period per chunk, whatever the user has done to them."""
    maps = by_period_and_cell(maps)
    maps = maps.assign({name: layer.astype("uint8") for name, layer in maps.data_vars.items() if layer.dtype == bool})
    first = next(iter(maps.data_vars.values())).data
    sides = first.chunksize[1:] if isinstance(first, da.Array) else (512, 512)
    return maps.assign(
        {name: layer.copy(data=da.asarray(layer.data).rechunk((1, *sides))) for name, layer in maps.data_vars.items()}
    )


def _mark_complete(path: Location) -> None:
    """Mark a store as complete, in one write with its list of contents, so that no other writer undoes it."""
    group = zarr.open_group(zarr_store(path), mode="r", use_consolidated=False)
    write_root(path, root_with(_members(path, sorted(group.array_keys())), {**group.attrs, "gwcube_complete": True}))


def store_attributes(path: Location) -> dict[str, Any]:
    """Read a Zarr store's own attributes; empty if there is no store."""
    return dict(root_metadata(path).get("attributes", {}))


def _is_under_way(maps: xr.Dataset, path: Location, token: str) -> bool:
    """Say whether all that `_create` writes is there. A clean-up that was cut off can leave the root alone."""
    if store_attributes(path).get("gwcube_token") != token:
        return False
    if not all((path / str(name) / "zarr.json").is_file() for name in maps.variables):
        return False
    coordinates = (stored_layer(path, str(name)) for name in maps.coords)
    return all(array.nchunks_initialized == array.nchunks for array in coordinates)


def write_store(maps: xr.Dataset, path: Location, progress: Progress, kind: str = "map store") -> None:
    """Compute `regular` maps, or another `kind` of lazy layers, into a store.

    If the same maps were under way there, only their missing chunks are computed.
    """
    layers = {str(name): layer.data for name, layer in maps.data_vars.items()}
    token = store_token(maps)
    if not _is_under_way(maps, path, token):
        _create(maps, path, token, kind)
    write = partial(_write_chunks, path, _members(path, layers))
    indices = list(np.ndindex(next(iter(layers.values())).numblocks))
    present = files_under(path)
    missing = [index for index in indices if any(chunk_file(name, index) not in present for name in layers)]
    if len(missing) < len(indices):
        finished = f"{len(indices) - len(missing):,} of {counted(len(indices), 'chunk')}"
        tell(Passing(f"Going on from an earlier run, which finished {finished}."))
    graph: dict[Any, Any] = {}
    for layer in layers.values():
        graph.update(layer.dask)
    stem = f"write-{tokenize(token, str(path), missing)}"
    for index in missing:
        blocks = (TaskRef((layer.name, *index)) for layer in layers.values())
        graph[stem, *index] = Task((stem, *index), partial(write, index), *blocks)
    keys = [(stem, *index) for index in missing]
    done = iter(range(len(indices) - len(missing) + 1, len(indices) + 1))
    progress("Mapping", len(indices) - len(missing), len(indices))
    run_graph(cull(graph, keys)[0], keys, lambda: progress("Mapping", next(done), len(indices)))
    for leftover in list(path.rglob("*.partial")) if isinstance(path, Path) else ():  # of writers that were killed
        leftover.unlink()
    _mark_complete(path)


def open_maps(path: PathLike) -> xr.Dataset:
    """Open stored maps lazily. A store with a chunk missing is refused.

    Args:
        path: the path or URL of a map store, or of the analyte's folder that holds it.

    Returns:
        The layers, as `make_maps` gave them.

    Example:
        >>> import gwcube as gw
        >>> cube = gw.synthetic_cube()
        >>> maps = gw.make_maps(cube, "nitrate", time=2023, resolution=500, standard="who")
        >>> written = gw.write_maps(maps, "maps")
        >>> gw.open_maps("maps/nitrate")["period"].item()
        '2023'
    """
    return opened(path, with_dask=True)


def read_maps(path: PathLike) -> xr.Dataset:
    """Open a map store for several passes over it. A small one is read at once, and a large one stays lazy."""
    maps = opened(path, with_dask=False)
    return maps.load() if maps.nbytes <= _READ_AT_ONCE else open_maps(path)


def _checked_store(path: PathLike) -> Location:
    path = existing_location(path)
    path = path / f"{path.name}.zarr" if (path / f"{path.name}.zarr").exists() else path
    parts = path.glob(f"{path.name}_*.zarr") if path.is_dir() else ()
    if stores := sorted(part.name for part in parts if store_attributes(part).get("gwcube_kind") == "map store"):
        raise InputError(
            f"{path} holds the maps of several groups or depths. Name one of its stores: {listing(stores)}."
        )
    repair = "Make it again with `gwcube map`."
    if store_attributes(path).get("gwcube_complete") is False:
        raise InputError(f"{path} is not finished. Run the same `gwcube map` command again, and it will go on.")
    check_store(path, "map store", FORMAT, repair)
    return path


def opened(path: PathLike, with_dask: bool) -> xr.Dataset:
    """Open a map store lazily. Without dask, a selection is read in one go, which is quicker for many small chunks."""
    store = _checked_store(path)
    maps = xr.open_zarr(zarr_store(store), decode_coords="all", mask_and_scale=False, chunks={} if with_dask else None)
    for layer in maps.data_vars.values():
        layer.attrs.pop("_CRS", None)
        layer.attrs |= {WHOLE_NODATA: nodata_of(layer)} if layer.dtype.kind in "iu" else {}  # older stores lack it
        layer.encoding = {"grid_mapping": "spatial_ref"}
    for coordinate in maps.coords.values():
        coordinate.encoding = {}
    for key in ("gwcube_kind", "gwcube_format", "gwcube_complete", "gwcube_token"):
        maps.attrs.pop(key, None)
    return maps.assign_coords(period=("time", maps["period"].to_numpy().astype(object)))


def recipe_of(maps: xr.Dataset) -> MapRecipe:
    """Give what maps were made from."""
    if "recipe" not in maps.attrs:
        raise InputError(
            "These maps have no recipe. Pass what gwcube.make_maps or gwcube.open_maps gives, with its attributes."
        )
    return cast(MapRecipe, json.loads(one_part(maps).attrs["recipe"]))


def recipe(maps: xr.Dataset | PathLike) -> dict[str, Any]:
    """Give what maps or realizations were made from, which their attribute `recipe` holds as JSON.

    Args:
        maps: what `make_maps`, `change` or `simulate` gave; or the path of stored maps.

    Returns:
        The analyte, the method, the model and every setting that bears on the values.

    Example:
        >>> import gwcube as gw
        >>> gw.recipe(gw.make_maps(gw.synthetic_cube(), "nitrate", method="idw", resolution=500))["method"]
        'idw'
    """
    if isinstance(maps, xr.DataArray | xr.DataTree):
        raise InputError("A cube or a single layer has no recipe. Pass the maps.")
    return dict(recipe_of(maps if isinstance(maps, xr.Dataset) else open_maps(maps)))


def shown_layer(names: Collection[Hashable]) -> str | None:
    """Give the layer of values that people see first: the median if there is one."""
    return next((name for name in ("median", "estimate") if name in names), None)


def footprint_of(maps: xr.Dataset) -> shapely.Geometry | None:
    """Give the area around the maps' wells if they record it, in their CRS, even if they were reprojected."""
    if FOOTPRINT not in maps.attrs:
        return None
    outline, then, now = shapely.from_wkt(maps.attrs[FOOTPRINT]), CRS(maps.attrs[FOOTPRINT_CRS]), cube_crs(maps)
    if same_crs(then, now):
        return outline
    return shapely.transform(outline, lambda points: np.column_stack(transform(then, now, *points.T)))


def footprint_mask(maps: xr.Dataset) -> Callable[[slice, slice], Mask]:
    """Give a function that says which cells of some rows and columns count: all, if the maps have no footprint."""
    return partial(cells_in_outline, footprint_of(maps), maps.rio.transform(recalc=min(maps.rio.shape) > 1))


def cells_in_outline(outline: shapely.Geometry | None, placement: Affine, rows: slice, columns: slice) -> Mask:
    """Mark the cells of some rows and columns of a grid that lie inside an outline, or all if there is none."""
    shape = rows.stop - rows.start, columns.stop - columns.start
    if outline is None:
        return np.ones(shape, bool)
    return cells_inside(outline, GeoBox(shape, placement @ Affine.translation(columns.start, rows.start), None))
