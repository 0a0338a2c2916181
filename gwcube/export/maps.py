"""Writing maps: the store, then rasters, styles and the other formats from it.

All is made in a draft, which takes the place of the earlier maps as a whole or not at all.
"""

import shutil
from pathlib import Path
from typing import Unpack

import dask
import geopandas as gpd
import pandas as pd
import shapely
import xarray as xr
from dask.utils import format_bytes

from gwcube.cube.layout import cube_crs
from gwcube.errors import InputError, OptionError, counted, listing
from gwcube.export import model_grids
from gwcube.export.classes import SIDE_FILE
from gwcube.export.map_caveats import tell_of_caveats
from gwcube.export.map_rasters import write_rasters, write_styles
from gwcube.export.options import WriteOptions
from gwcube.export.own_rasters import as_maps, is_as_mapped
from gwcube.export.qgis.project import has_project, renew_project, write_project
from gwcube.export.records import GridRecord, WrittenMaps, part_ending, read_record
from gwcube.export.stac import write_catalog
from gwcube.export.stale import keep_users_files, retire_other_data, warn_of_stale_changes
from gwcube.export.tables import write_table
from gwcube.mapping.areas import area_above, areas, can_give_area_above
from gwcube.mapping.canvas import BOUNDARY
from gwcube.mapping.parts import part_in_words, parts_of, slice_in_words
from gwcube.mapping.schedulers import Progress, scheduled
from gwcube.mapping.store import (
    footprint_of,
    open_maps,
    read_maps,
    recipe_of,
    regular,
    shown_layer,
    store_token,
    write_store,
)
from gwcube.mapping.wells import wells_behind
from gwcube.notices import Passing, collect, labeled, lasting, tell
from gwcube.options.groups import several, takes_options
from gwcube.spatial.crs import crs_name
from gwcube.storage.drafts import AnyDraft, Draft, new_files, recover_files
from gwcube.storage.paths import Location, PathLike, local, location, safe_name, shown_path
from gwcube.storage.text import to_json
from gwcube.storage.undo import all_or_nothing

_BYTES_PER_VALUE = {"store": 7, "geotiff": 4, "netcdf": 7, "zarr2": 7, "ascii": 10}


def _is_free(folder: Location, stem: str) -> bool:
    """Say whether a folder holds nothing, only drafts, or else realizations or maps of some groups or depths."""
    if any(map(read_record, folder.glob(f"{stem}_*.json"))) or any(folder.glob(f"{stem}_realizations*.zarr")):
        return True
    if any(folder.glob(f".{stem}*.gwcube-writer")):  # in object storage, a first commit was cut short
        return True
    return all(path.name.startswith((f"{stem}_realization", f".{stem}_")) for path in folder.iterdir())


def check_folder(output: PathLike, stem: str) -> Location:
    """Give an analyte's folder, and refuse it if something that gwcube did not make is in its place."""
    folder = location(output) / stem
    if isinstance(folder, Path):
        recover_files(folder, stem)
    if folder.parent.is_file():
        raise InputError(f"{output} is a file, but `output` needs a folder.")
    if folder.exists() and not (folder.is_dir() and (read_record(folder / f"{stem}.json") or _is_free(folder, stem))):
        raise InputError(
            f"{folder} exists and was not made by gwcube, so it is left alone. Choose another folder as `output`."
        )
    return folder


def _check_room(maps: xr.Dataset, formats: set[str], draft: Path) -> None:
    """Refuse maps that the disk cannot hold. Real numbers hardly compress, and masked cells take next to no room."""
    cells = maps.sizes["y"] * maps.sizes["x"]
    real_layers = sum(layer.dtype.kind == "f" for layer in maps.data_vars.values())
    values = cells * maps.sizes["time"] * real_layers * recipe_of(maps).get("inside_share", 1)
    per_value = sum(_BYTES_PER_VALUE.get(name, 0) for name in {"store", "geotiff", *formats})
    needed = values * per_value + 8 * cells  # and two plain rasters under way
    free = shutil.disk_usage(draft).free + sum(file.stat().st_size for file in draft.rglob("*") if file.is_file())
    if needed > free:
        raise InputError(
            f"The maps need about {format_bytes(int(needed))} of disk, and {shown_path(draft.parent)} has "
            f"{format_bytes(free)} free. Give a coarser `resolution`, fewer periods or layers, or another disk."
        )


def _write_others(
    stored: xr.Dataset,
    draft: AnyDraft,
    stem: str,
    recipe: WrittenMaps,
    formats: set[str],
    options: WriteOptions,
) -> None:
    base = draft.path / stem
    with dask.config.set(scheduler="threads"):
        if recipe.get("brackets") and shown_layer(stored) and "adjusted" in stored:
            write_table(areas(stored), f"{base}_areas.csv")
        if can_give_area_above(stored):
            above = area_above(stored)
            write_table(above, f"{base}_area_above.csv")
            recipe["area_above"] = above.to_dict("records")
    if "storage" in recipe:
        write_table(
            pd.DataFrame(recipe["storage"]),
            draft.path / f"{safe_name(recipe['analyte'])}{part_ending(recipe)}_storage.csv",
        )
    if "model" in recipe:
        Path(f"{base}_model.json").write_text(to_json(recipe["model"], 1), "utf-8")
    if "contours" in formats:
        from gwcube.export.contours import chosen_interval, usual_levels, write_contours

        if not (levels := options.get("levels")):
            if interval := options.get("interval") or chosen_interval(stored, recipe):
                recipe["contour_interval"] = interval
            levels = usual_levels(stored, recipe)
        write_contours(stored, levels, Path(f"{base}_contours.gpkg"))


def _write_outlines(stored: xr.Dataset, boundary: shapely.Geometry | None, folder: Path, stem: str) -> None:
    """Write the user's boundary; or without one, the part of the grid that lies outside the wells' footprint."""
    footprint = footprint_of(stored)
    far = None if footprint is None else shapely.box(*_grid(stored)["bounds"]).difference(footprint)
    for name, shape in {"boundary": boundary, "far": far}.items():
        if shape is not None and not shape.is_empty:
            write_table(gpd.GeoDataFrame(geometry=[shape], crs=cube_crs(stored)), folder / f"{stem}_{name}.gpkg")


def _write_copies(store: Location, draft: AnyDraft, stem: str, formats: set[str]) -> None:
    """Copy the whole store into other formats, a chunk at a time."""
    if "netcdf" in formats:
        model_grids.write_netcdf(open_maps(store), draft.path / f"{stem}.nc")
    if "zarr2" in formats:
        model_grids.write_zarr2(open_maps(store), local(draft.store(f"{stem}_v2.zarr")))


def _grid(stored: xr.Dataset) -> GridRecord:
    crs, transform = cube_crs(stored), stored.rio.transform()
    height, width = stored.sizes["y"], stored.sizes["x"]
    bounds = [transform.c, transform.f + transform.e * height, transform.c + transform.a * width, transform.f]
    return {
        "width": width,
        "height": height,
        "resolution": transform.a,
        "bounds": bounds,
        "transform": list(transform)[:6],
        "crs": crs_name(crs),
        "wkt": crs.to_wkt(),
    }


def _settle_earlier(draft: AnyDraft, stem: str, written: WrittenMaps, new: set[str], keep_earlier: bool) -> None:
    """Mark what an earlier run wrote as outdated, and nothing else; and enter in the record what stays of it.

    Its rasters of other periods and layers can stay if they are of the same data, model and grid.
    """
    earlier = read_record(draft.folder / f"{stem}.json")
    same = "fingerprint" in written and all(earlier.get(key) == written.get(key) for key in ("fingerprint", "grid"))
    kept = [raster for raster in earlier.get("rasters", ()) if keep_earlier and same and raster["file"] not in new]
    kept_stems = {Path(raster["file"]).stem for raster in kept}
    old = {Path(name).name for name in earlier.get("files", ())} - {"", ".."}  # no name can lead out of the folder
    stay = {name for name in old if Path(name.removesuffix(SIDE_FILE)).stem in kept_stems}
    other_periods = {raster["period"] for raster in kept} - {raster["period"] for raster in written["rasters"]}
    written["rasters"] += kept
    written["files"] = sorted(new | stay)
    draft.outdated |= old - stay
    draft.outdated |= {name + SIDE_FILE for name in (old - stay) | new} - new  # a GIS's statistics of the old raster
    if keep_earlier and (stale := sum(name.endswith(".tif") for name in old - new - stay)):
        rasters = f"{counted(stale, 'raster')} of an earlier run from {shown_path(draft.folder)}"
        tell(Passing(f"Removed {rasters}, since the data, the model or the grid has changed."))
    if other_periods:
        tell(
            Passing(
                f"The earlier rasters of {listing(sorted(other_periods), 5)} stay in {shown_path(draft.folder)}, but "
                "its store, tables, wells and contours are of this run alone. For all periods, map them in one run."
            )
        )
    if keep_earlier and isinstance(draft, Draft):
        keep_users_files(draft, new - old)
    if keep_earlier and earlier.get("at_depth") not in (None, written.get("at_depth")):
        replaced = f"The maps at {slice_in_words(earlier)} in {shown_path(draft.folder)} are replaced."
        tell(Passing(f"{replaced} To keep several, give all as `at_depth`."))
    if keep_earlier and earlier and earlier.get("season") != written.get("season"):
        tell(
            Passing(f"The maps of other months in {shown_path(draft.folder)} are replaced. Give each season a folder.")
        )


def publish(
    maps: xr.Dataset,
    draft: AnyDraft,
    stem: str,
    options: WriteOptions,
    progress: Progress | None = None,
    keep_earlier: bool = True,
) -> WrittenMaps:
    """Write maps into a draft, with their record in `<stem>.json`, and return that record."""
    maps = regular(maps)
    progress = progress or (lambda *_: None)
    if options.keys() >= {"levels", "interval"}:
        raise OptionError("Contours lie at `levels` or at an `interval`. Leave out one of them.", "interval")
    formats = set(several(options.get("formats")))
    if options.keys() & {"levels", "interval"} or "qgis" in formats:
        formats.add("contours")
    if "ascii" in formats:
        model_grids.check_square(maps)
    if isinstance(draft, Draft):
        _check_room(maps, formats, draft.path)
    recipe, others, store = recipe_of(maps), draft.names, draft.store(f"{stem}.zarr", store_token(maps))
    with collect() as notices:
        with scheduled(options.get("scheduler")):
            write_store(maps, store, progress)
            stored = read_maps(store)
            rasters = write_rasters(stored, store, recipe, formats, progress)
        written: WrittenMaps = {**recipe, "gwcube_kind": "recipe", "grid": _grid(stored), "rasters": rasters}
        written["layers"] = list(dict.fromkeys(raster["layer"] for raster in rasters))
        if "model" in recipe:  # the user may have picked some periods since
            written["periods"] = list(stored["period"].to_numpy())
        write_styles(draft.path, written)
        tell_of_caveats(stored, store, recipe)
        _write_others(stored, draft, stem, written, formats, options)
        if (wells := wells_behind(maps, written.get("periods", ()))) is not None:
            write_table(wells, draft.path / f"{stem}_wells.gpkg")
        if "contours" in formats:
            _write_outlines(stored, maps.encoding.get(BOUNDARY), draft.path, stem)
        _write_copies(store, draft, stem, formats)
    written["notices"] = lasting([*recipe.get("notices", ()), *notices])
    _settle_earlier(draft, stem, written, draft.names - others, keep_earlier)
    if keep_earlier:
        retire_other_data(draft, stem, written)
    (draft.path / f"{stem}.json").write_text(to_json(written, 1), "utf-8")
    return written


def write_map_folder(
    maps: xr.Dataset,
    output: Location,
    options: WriteOptions,
    progress: Progress | None = None,
    of_project: bool = False,
) -> WrittenMaps:
    """Write maps into their own folder under `output`.

    A project's folder is its own whatever lies in it, and no raster of an earlier run stays there.
    """
    recipe = recipe_of(maps)
    stem = safe_name(recipe["analyte"]) + (f"_{safe_name(recipe['product'])}" if "product" in recipe else "")
    folder = output / stem if of_project else check_folder(output, stem)
    if recipe.get("of_user") and "model" in read_record(folder / f"{stem}.json"):
        raise InputError(f"{shown_path(folder)} holds the maps of {recipe['analyte']}. Give your array another `name`.")
    stem += part_ending(recipe)
    with new_files(folder, stem) as draft, labeled(part_in_words(recipe)):
        written = publish(maps, draft, stem, options, progress, keep_earlier=not of_project)
    if "data_digests" in recipe and "product" not in recipe:
        warn_of_stale_changes(output, recipe)
    return written | {"folder": str(folder), "stem": stem}


@takes_options()
def write_maps(
    maps: xr.Dataset | xr.DataArray,
    output: PathLike,
    *,
    name: str | None = None,
    catalog: bool = True,
    progress: Progress | None = None,
    **options: Unpack[WriteOptions],
) -> WrittenMaps:
    """Compute maps and write them: a Zarr store, and a GeoTIFF with a QGIS style for each layer and period.

    A run that was killed goes on from its finished chunks. Earlier maps are replaced all or not at all.

    Args:
        maps: what `make_maps` or `change` gave, or a part of that; or any array over x and y that has a CRS.
        output: a folder or URL. The files go into its subfolder `<analyte>`.
        name: the subfolder for an array of your own. Default: its name.
        catalog: whether to list all rasters under `output` in a STAC `catalog.json`.
        progress: called with a stage's name, the steps done and the steps in all.

    Returns:
        What was written, as `<analyte>.json` in that folder records it. Several groups or depths have their names in
        their files' names; the record is then that of the first, and its `parts` has all.

    Example:
        >>> import gwcube as gw
        >>> cube = gw.synthetic_cube()
        >>> maps = gw.make_maps(cube, "nitrate", time=2023, resolution=500, standard="who")
        >>> gw.write_maps(maps, "maps")["rasters"][0]["file"]
        'nitrate_estimate_2023.tif'
    """
    if name or not is_as_mapped(maps):
        maps = as_maps(maps, name)
    assert isinstance(maps, xr.Dataset)
    if has_project(output := location(output)):  # it shows the contours of all maps
        options["formats"] = [*several(options.get("formats")), "contours"]
    with all_or_nothing(output):
        parts = [write_map_folder(part, output, options, progress) for part in parts_of(maps)]
        if catalog:
            write_catalog(output)
        if "qgis" in several(options.get("formats")):
            write_project(output)
        else:
            renew_project(output)
    return parts[0] | {"parts": parts} if len(parts) > 1 else parts[0]
