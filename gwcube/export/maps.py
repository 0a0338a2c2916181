"""Writing maps: the store, then rasters, styles and the other formats from it.

All is made in a draft, which takes the place of the earlier maps as a whole or not at all.
"""

import itertools
import shutil
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Unpack, cast

import dask
import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from dask.utils import format_bytes

from gwcube.cube.layout import cube_crs
from gwcube.errors import InputError, OptionError, counted
from gwcube.export import model_grids
from gwcube.export.classes import SIDE_FILE, side_file
from gwcube.export.colors import ColorScale, classes_of, color_scale
from gwcube.export.geotiff import Frame, Windowed, windows, write_cog
from gwcube.export.options import WriteOptions
from gwcube.export.own_rasters import as_maps, is_as_mapped
from gwcube.export.qgis.project import renew_project, write_project
from gwcube.export.qgis.styles import style
from gwcube.export.rasters import folder_for, write_each
from gwcube.export.records import Band, GridRecord, RasterRecord, WrittenMaps, part_ending, read_record
from gwcube.export.stac import write_catalog
from gwcube.export.stale import keep_users_files, retire_other_data, warn_of_stale_changes
from gwcube.export.tables import write_table
from gwcube.geostats.layers import count_adjustments, count_far_means, tell_of_far_means
from gwcube.mapping.areas import area_above, areas, can_give_area_above
from gwcube.mapping.canvas import BOUNDARY
from gwcube.mapping.parts import part_in_words, parts_of, slice_in_words
from gwcube.mapping.schedulers import Progress, scheduled
from gwcube.mapping.store import (
    MapRecipe,
    open_maps,
    read_maps,
    recipe_of,
    regular,
    shown_layer,
    store_token,
    stored_layer,
    write_store,
)
from gwcube.mapping.wells import wells_behind
from gwcube.modeling.ground import tell_of_water_above_ground
from gwcube.modeling.recipe import SITE_KEYS
from gwcube.notices import Passing, collect, labeled, lasting, tell
from gwcube.options.groups import only, several, takes_options
from gwcube.spatial.crs import crs_name
from gwcube.storage.drafts import AnyDraft, Draft, new_files, recover_files
from gwcube.storage.paths import Location, PathLike, local, location, safe_name, shown_path
from gwcube.storage.text import to_json
from gwcube.storage.undo import all_or_nothing

_BYTES_PER_VALUE = {"store": 7, "geotiff": 4, "netcdf": 7, "zarr2": 7, "ascii": 10}
_TAGS = (
    "analyte",
    "method",
    "transform",
    "variogram",
    "smooth",
    "time_variogram",
    "k",
    "noise",
    "trend",
    "covariate",
    "covariates",
    "other_analytes",
    "depth",
    "at_depth",
    "domains",
    "by",
    "group",
    "power",
    "zone",
    "heads",
    "neighbors",
    "radius",
    "nondetect",
    "aggregate",
    "season",
    "vertical_datum",
    *SITE_KEYS,
    "conductivity",
    "porosity",
    "where",
    "exclude",
    "verdict",
    "threshold",
    "lower_limit",
    "brackets",
    "block",
    "gwcube_version",
    "model",
)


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


def _windowed(stored: xr.Dataset, store: Location, name: str) -> Windowed:
    """Give the layer in memory if it is there, or else the store's own, which spares dask's work for each window."""
    return stored_layer(store, name) if stored.chunks else stored.variables[name]


def _write_raster(
    layer: Windowed,
    period: int,
    frame: Frame,
    tags: dict[str, str],
    file: Location,
    classes: ColorScale | None,
    as_ascii: bool,
) -> Band:
    with folder_for(file.parent) as folder:
        band = write_cog(layer, period, frame, tags, folder / file.name, classes)
        if as_ascii:
            model_grids.write_ascii(folder / file.name)
    return band


def _write_rasters(
    stored: xr.Dataset, store: Location, recipe: MapRecipe, formats: set[str], progress: Progress
) -> list[RasterRecord]:
    frame = Frame(stored.rio.transform(), stored.rio.crs)
    analyte, part = safe_name(recipe["analyte"]), part_ending(recipe)
    stated = {key: value for key, value in only(recipe, _TAGS).items() if value not in (None, [])}
    if "domains" in recipe:  # their outlines would swell every raster
        del stated["model"]
    tags = {key: value if isinstance(value, str) else to_json(value) for key, value in stated.items()}
    names = [name for name in recipe["layers"] if name in stored]
    names += [str(name) for name in stored.data_vars if name not in (*names, "adjusted")]  # the user's own
    periods = zip(stored["period"].to_numpy(), np.datetime_as_string(stored["time"].to_numpy(), "D"), strict=True)
    # For object storage the workers write the rasters, and they read the store themselves.
    layers = {
        name: _windowed(stored, store, name) if isinstance(store, Path) else stored_layer(store, name) for name in names
    }
    records, writers = [], []
    for (index, (period, start)), name in itertools.product(enumerate(periods), names):
        file = f"{analyte}_{safe_name(name)}_{safe_name(period)}{part}.tif"
        records.append({"file": file, "layer": name, "period": period, "start": start})
        own_tags = tags | {"layer": name, "period": period}
        path, classes = store.parent / file, classes_of(name, recipe)
        writers.append(partial(_write_raster, layers[name], index, frame, own_tags, path, classes, "ascii" in formats))
    bands = write_each(writers, store, progress)
    return [cast(RasterRecord, {**record, **band}) for record, band in zip(records, bands, strict=True)]


def _write_styles(folder: Path, written: WrittenMaps) -> None:
    """Put a QGIS style beside each raster, and the names of any classes."""
    rasters = written["rasters"]
    for layer, unit in {raster["layer"]: raster["unit"] for raster in rasters}.items():
        scale = color_scale(layer, rasters, written)
        for_qgis = style(scale, "" if unit == "1" else unit)
        for raster in (raster for raster in rasters if raster["layer"] == layer):
            (folder / raster["file"]).with_suffix(".qml").write_bytes(for_qgis)
            if scale.labels:
                (folder / f"{raster['file']}{SIDE_FILE}").write_bytes(side_file(scale))


def _in_windows(stored: xr.Dataset, store: Location, name: str) -> Iterator[np.ndarray]:
    """Read all periods of a layer, a window at a time."""
    layer = _windowed(stored, store, name)
    for period, window in itertools.product(range(layer.shape[0]), windows(layer.shape)):
        yield np.asarray(layer[period, *window.toslices()])


def _tell_of_adjustments(stored: xr.Dataset, store: Location) -> None:
    if "adjusted" not in stored:
        return
    counts = sum(map(count_adjustments, _in_windows(stored, store, "adjusted")), Counter[str]())
    total = stored["adjusted"].size
    for what, count in counts.items():
        tell(
            f"{stored.attrs['analyte']}: in {counted(count, 'cell')} ({count / total:.2%} of all), {what}. "
            "The layer `adjusted` shows where."
        )


def _tell_of_far_means(stored: xr.Dataset, store: Location) -> None:
    count = total = 0
    for mean, median in zip(*(_in_windows(stored, store, name) for name in ("estimate", "median")), strict=True):
        count, total = count + count_far_means(mean, median), total + int(np.isfinite(median).sum())
    tell_of_far_means(stored.attrs["analyte"], count, total, "cell")


def _tell_of_water_above_ground(stored: xr.Dataset) -> None:
    if "depth_to_water" in stored:
        depths = stored["depth_to_water"].data
        count, total = dask.compute((depths < 0).sum(), np.isfinite(depths).sum(), scheduler="threads")
        tell_of_water_above_ground(stored.attrs["analyte"], int(count), int(total), "cell")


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
    written["rasters"] += kept
    written["files"] = sorted(new | stay)
    draft.outdated |= old - stay
    draft.outdated |= {name + SIDE_FILE for name in (old - stay) | new} - new  # a GIS's statistics of the old raster
    if keep_earlier and (stale := sum(name.endswith(".tif") for name in old - new - stay)):
        rasters = f"{counted(stale, 'raster')} of an earlier run from {shown_path(draft.folder)}"
        tell(Passing(f"Removed {rasters}, since the data, the model or the grid has changed."))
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
            rasters = _write_rasters(stored, store, recipe, formats, progress)
        written: WrittenMaps = {**recipe, "gwcube_kind": "recipe", "grid": _grid(stored), "rasters": rasters}
        written["layers"] = list(dict.fromkeys(raster["layer"] for raster in rasters))
        if "model" in recipe:  # the user may have picked some periods since
            written["periods"] = list(stored["period"].to_numpy())
        _write_styles(draft.path, written)
        _tell_of_adjustments(stored, store)
        _tell_of_water_above_ground(stored)
        if {"estimate", "median"} <= set(stored) and recipe.get("transform", "none") != "none":
            _tell_of_far_means(stored, store)
        _write_others(stored, draft, stem, written, formats, options)
        if (wells := wells_behind(maps, recipe.get("fingerprint", ""), written.get("periods", ()))) is not None:
            write_table(wells, draft.path / f"{stem}_wells.gpkg")
        if "contours" in formats and (outline := maps.encoding.get(BOUNDARY)) is not None:
            write_table(
                gpd.GeoDataFrame(geometry=[outline], crs=cube_crs(stored)), draft.path / f"{stem}_boundary.gpkg"
            )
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
    with all_or_nothing(output := location(output)):
        parts = [write_map_folder(part, output, options, progress) for part in parts_of(maps)]
        if catalog:
            write_catalog(output)
        if "qgis" in several(options.get("formats")):
            write_project(output)
        else:
            renew_project(output)
    return parts[0] | {"parts": parts} if len(parts) > 1 else parts[0]
