"""One figure for paper or a notebook: a map, all periods on a page, or wells' samples over time."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gwcube.analysis.facts.table import last_round
from gwcube.analysis.ions import PIPER_IONS, by_sample
from gwcube.cube.analytes import find_analyte
from gwcube.cube.derived.evaluation import Samples
from gwcube.cube.derived.formula import FormulaError
from gwcube.cube.layout import Cube, analyte_record, analyte_variables, cube_crs, cube_wells, measured, well_bounds
from gwcube.cube.options import SelectionOptions
from gwcube.cube.periods import read_span
from gwcube.cube.selecting import select_sampled
from gwcube.cube.store import CubeLike, as_cube
from gwcube.cube.well_labels import wells_meant
from gwcube.errors import InputError, OptionError, counted, listing, suggestion
from gwcube.export.records import read_record
from gwcube.mapping.driver import make_maps
from gwcube.mapping.options import MapOptions
from gwcube.mapping.store import by_period_and_cell, open_maps, recipe_of, shown_layer
from gwcube.modeling.options import LimitOptions
from gwcube.modeling.thresholds import Limits, read_limits
from gwcube.notices import tell, warn
from gwcube.options.groups import declared, only, part, several, takes_options, tell_of_no_effect
from gwcube.report.content.history import History, heads_in, water_levels
from gwcube.report.content.scene import Scene, Wells
from gwcube.report.content.water_table import WaterTable
from gwcube.report.content.water_tables import WaterTables
from gwcube.report.figures.canvas import Backdrop
from gwcube.report.figures.drawing import Sheet, missing_letters, tell_of_missing_letters, with_unit
from gwcube.report.figures.maps import draw_map, draw_periods
from gwcube.report.figures.piper import draw_piper
from gwcube.report.figures.series import draw_series
from gwcube.report.options import PlotOptions
from gwcube.spatial.overlays import Overlay, read_overlay
from gwcube.storage.paths import Location, PathLike, existing_location, safe_name, shown_path

_ENDINGS, _DPI = (".png", ".pdf", ".svg"), 200
_MOST_WELLS, _MOST_PERIODS = 60, 80
_LIMITS = ("threshold", "standard", "lower_limit")


def read_overlays(sources: Any, cube: Cube) -> list[Overlay]:
    """Read the parts of some site plans that lie around the cube's wells."""
    if not (bounds := well_bounds(cube)):
        tell_of_no_effect(["overlay"] if sources else [], "while no well has a position")
        return []
    west, south, east, north = bounds
    return [read_overlay(source, cube_crs(cube), (west, south, east, north)) for source in sources or ()]


def _folders_of(given: Location, analyte: str) -> list[Location]:
    """List where an analyte's stores may lie, given a store, its folder, or the `output` of `map` or of a project."""
    stem = safe_name(analyte)
    beside_store = [given.parent.parent / stem] if given.suffix == ".zarr" else []
    return [given / stem, given / "maps" / stem, given, given.parent, given.parent / stem, *beside_store]


def _store_of(maps: Any, analyte: str) -> Location | None:
    """Find the analyte's own store from the option `maps`."""
    if maps is None or isinstance(maps, xr.Dataset):
        return None
    given = existing_location(maps)
    stores = [given] if given.suffix == ".zarr" else []
    stores += [folder / f"{safe_name(analyte)}.zarr" for folder in _folders_of(given, analyte)]
    return next((store for store in stores if read_record(store.with_suffix(".json")).get("analyte") == analyte), None)


def _earlier_maps(source: Any, analyte: str) -> xr.Dataset:
    if not isinstance(source, xr.Dataset):
        if (store := _store_of(source, analyte)) is None:
            hint = " Of several groups or depths, name one's .zarr store."
            raise OptionError(f"`maps`: {shown_path(source)} holds no maps of {analyte}.{hint}", "maps")
        source = open_maps(store)
    source = by_period_and_cell(source)
    recipe = recipe_of(source)
    if recipe["analyte"] != analyte or "product" in recipe:
        raise OptionError(f"`maps` are not those of {analyte}, as `gwcube map` makes them.", "maps")
    return source


def _within(maps: xr.Dataset, time: str | int | None) -> xr.Dataset:
    """Select the periods that begin within `time`, or the one that it names."""
    labels = list(maps["period"].to_numpy())
    if time is None or (span := read_span(time)).label == "all":
        return maps
    inside = np.equal(labels, span.label) if span.label in labels else span.holds(maps["time"].to_numpy())
    if not inside.any():
        raise OptionError(f"`time`: there is no map in {span.label}. There are {listing(labels, 40)}.", "time")
    return maps.isel(time=np.flatnonzero(inside))


def _maps_for(cube: Cube, analyte: str, kind: str, options: PlotOptions) -> xr.Dataset:
    of_maps = only(options, declared(MapOptions, without=["time"]))
    if "maps" in options:
        tell_of_no_effect(of_maps.keys() - {*_LIMITS, "catalogs"}, "with `maps`")
        return _within(_earlier_maps(options["maps"], analyte), options.get("time"))
    if layer := options.get("layer"):
        of_maps["layers"] = ["all"] if layer != "median" else None
    if kind == "map":  # there, a range is a window, as for any map
        return make_maps(cube, analyte, time=options.get("time"), **of_maps)
    return _within(make_maps(cube, analyte, **of_maps), options.get("time"))


def _head_maps_beside(maps: Any, heads: str, part: str) -> list[xr.Dataset]:
    """Open the maps of heads, of every group and depth, from the first folder near the option `maps` that has any."""
    if maps is None or isinstance(maps, xr.Dataset):
        return []
    stem = safe_name(heads)
    for folder in _folders_of(existing_location(maps), heads):
        stores: list[Location] = [folder / f"{stem}.zarr"]
        if isinstance(folder, Path):
            stores += sorted(folder.glob(f"{stem}_*.zarr"))
        elif part:  # a server may not list its files
            stores.append(folder / f"{stem}_{part}.zarr")
        records = ((store, read_record(store.with_suffix(".json"))) for store in stores)
        if found := [store for store, record in records if record.get("analyte") == heads and "product" not in record]:
            return [_earlier_maps(store, heads) for store in found]
    return []


def _water_table(cube: Cube, maps: xr.Dataset, scene: Scene, options: PlotOptions) -> WaterTable | None:
    if (heads := heads_in(cube)) is None:
        return None
    head_maps = [maps] if scene.recipe["analyte"] == heads else []
    head_maps += _head_maps_beside(options.get("maps"), heads, scene.recipe.get("part", ""))
    return WaterTables(cube, head_maps, scene.starts[-1], options.get("interval")).for_scene(scene)


def _limits(cube: Cube, analyte: str, options: PlotOptions) -> Limits:
    """Read the limits from the options, or else from the maps."""
    if "maps" in options and options.keys().isdisjoint(_LIMITS):
        recipe = recipe_of(_earlier_maps(options["maps"], analyte))
        return Limits(recipe["threshold"], lower=recipe.get("lower_limit"))
    return read_limits(analyte, analyte_record(cube, analyte), part(options, LimitOptions))


def _one_period(cube: Cube, maps: xr.Dataset, time: str | int | None) -> xr.Dataset:
    """Select the period of the last round of sampling."""
    labels = list(maps["period"].to_numpy())
    last = last_round(Wells.from_recipe(cube, recipe_of(maps), labels).data.present.sum(axis=1))
    if time is not None and len(labels) > 1:
        warn(f"These maps are by period, so that of {labels[last]} is drawn. To pool {time}, leave out `maps`.")
    return maps.isel(time=[last])


def _tell_of_unplaced(cube: Cube, analyte: str) -> None:
    is_sampled = measured(cube, analyte_variables(cube)[analyte]).any(axis=0)
    if (wells := cube["well"].to_numpy()[is_sampled & cube["x"].isnull().to_numpy()]).size:
        warn(f"{analyte}: {counted(wells.size, 'well')} without a position, not drawn: {listing(wells, 30)}.")


def _map(cube: Cube, analyte: str, kind: str, options: PlotOptions) -> Sheet:
    tell_of_no_effect(only(options, ["wells"]), "on a map")
    overlays, limits = read_overlays(options.get("overlay"), cube), _limits(cube, analyte, options)
    if len(cast(list[Any], options.get("at_depth", []))) > 1:
        raise OptionError("A figure is of one depth. Give one as `at_depth`.", "at_depth")
    maps = _maps_for(cube, analyte, kind, options)
    layer = options.get("layer") or shown_layer(maps) or str(next(iter(maps)))
    if layer not in maps:
        raise OptionError(
            f"`layer`: the maps have no '{layer}'. {suggestion(layer, set(map(str, maps)) - {'adjusted'})}", "layer"
        )
    if layer in ("exceedance", "class") and limits.threshold != recipe_of(maps)["threshold"]:
        raise OptionError(f"The layer {layer} of these `maps` is for another limit. Make them again.", "maps")
    maps = _one_period(cube, maps, options.get("time")) if kind == "map" else maps
    if (count := maps.sizes["time"]) > _MOST_PERIODS:
        raise OptionError(f"{count} periods do not fit on a page. Give a range of {_MOST_PERIODS} in `time`.", "time")
    scene = Scene.from_maps(cube, maps, [layer], options.get("thresholds") or (), 1400 if count == 1 else 400, limits)
    if "maps" in options:  # new maps have said so themselves
        _tell_of_unplaced(cube, analyte)
    if store := _store_of(options.get("maps"), analyte):
        scene = replace(scene, rasters=read_record(store.with_suffix(".json"))["rasters"])
    view = (options.get("view") != "all" and scene.plume_view(range(count))) or scene.whole_view
    if count > 1:
        return draw_periods(scene, layer, range(count), view, Backdrop(overlays), options.get("title") or "")
    backdrop = Backdrop(overlays, _water_table(cube, maps, scene, options))
    return draw_map(scene, layer, 0, view, backdrop, options.get("title") or "")


def _series(cube: Cube, analyte: str, options: PlotOptions) -> Sheet:
    used = {*declared(SelectionOptions, LimitOptions), "wells", "maps", "kind", "thresholds", "title"} - {"aggregate"}
    tell_of_no_effect(sorted(options.keys() - used), "on wells' series")
    chosen = part(only(options, ("where", "exclude")), SelectionOptions)
    selection = select_sampled(cube, analyte, chosen, with_unplaced=True)
    history = History.from_selection(cube, selection, _limits(cube, analyte, options), options.get("thresholds") or ())
    history = history.within(options.get("time"))
    dated = set(history.visits["well"][history.visits["year"].notna()])
    if not dated:
        raise InputError(f"There are no dated samples of {analyte} to draw over time.")
    asked, wells = several(options.get("wells")), [well for well in history.in_order() if well in dated]
    if asked not in ([], ["all"]):
        ids = np.array(wells_meant(cube_wells(cube), asked, "wells"), object)
        wells = list(selection.well_indices(ids))
        if lacking := [well for well, index in zip(ids, wells, strict=True) if index not in dated]:
            raise OptionError(f"`wells`: there are no samples of {analyte} to draw at {listing(lacking)}.", "wells")
    if len(wells) > _MOST_WELLS:
        tell(f"Of {len(wells):,} wells, the first {_MOST_WELLS} are drawn. Name others in `wells`.")
    return draw_series(history, wells[:_MOST_WELLS], water_levels(cube), options.get("title") or "")


def _piper(cube: Cube, analyte: str | None, options: PlotOptions) -> Sheet:
    """Draw the samples that have all major ions: in the colors of an analyte, or else by well or by period."""
    tell_of_no_effect(
        sorted(options.keys() - {"kind", "time", "where", "exclude", "wells", "title"}), "on a Piper diagram"
    )
    try:
        ions = by_sample(cube, PIPER_IONS, "The Piper diagram")
    except FormulaError as error:
        raise InputError(f"A Piper diagram needs the major ions, but {error}") from None
    chosen = select_sampled(
        cube, "chloride", part(only(options, ("where", "exclude")), SelectionOptions), with_unplaced=True
    )
    asked = [name for name in several(options.get("wells")) if name != "all"]
    named = wells_meant(cube_wells(cube), asked, "wells") if asked else chosen.wells
    is_kept = ions["well"].isin(chosen.wells) & ions["well"].isin(named)
    ions = ions[is_kept & read_span(options.get("time") or "all").holds(ions["time"].to_numpy())].reset_index(drop=True)
    if ions.empty:
        raise InputError("No sample of those wells and that time has all major ions, so there is no Piper diagram.")
    colors = ions["well"].map(dict(zip(chosen.wells, chosen.names, strict=True))) if asked else ions["period"]
    if analyte is not None:
        own = Samples.of_analytes(cube, [analyte]).results[analyte].reset_index()
        own = own.assign(well=cube["well"].to_numpy()[own["well"]])[["well", "time", "value"]]
        colors = ions.merge(own, "left")["value"].rename(with_unit(analyte, analyte_record(cube, analyte).unit))
    return draw_piper(ions, colors, options.get("title") or "Major ions")


def _kind(options: PlotOptions) -> str:
    if kind := options.get("kind"):
        return kind
    if "wells" in options:
        return "series"
    time = str(options.get("time", ""))
    return "periods" if time.lower() == "all" or "/" in time else "map"


@takes_options()
def plot(
    cube: CubeLike, analyte: str | None = None, output: PathLike | None = None, **options: Unpack[PlotOptions]
) -> Figure:
    """Draw a map, all periods on a page, wells' samples over time, or a Piper diagram.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias. A Piper diagram needs none, and is colored by any.
        output: a PNG, PDF or SVG file to write.

    Returns:
        A matplotlib figure, which shows itself in a notebook.

    Example:
        >>> import gwcube as gw
        >>> figure = gw.plot(gw.synthetic_cube(), "nitrate", "wells.png", wells="SYN-001,SYN-002")
    """
    if output is not None and Path(output).suffix.lower() not in _ENDINGS:
        raise InputError(f"{output}: the ending does not say which format to write. Use {listing(_ENDINGS)}.")
    cube, kind = as_cube(cube), _kind(options)
    if analyte == "piper" and analyte not in analyte_variables(cube):  # as users will try `gwcube plot CUBE piper`
        analyte, kind = None, "piper"
    name = None if analyte is None else find_analyte(cube, analyte)
    if kind == "piper":
        figure = _piper(cube, name, options)
    elif name is None:
        raise InputError("Name the analyte to draw. Only `kind='piper'` needs none.")
    else:
        figure = _series(cube, name, options) if kind == "series" else _map(cube, name, kind, options)
    tell_of_missing_letters(missing_letters(figure), "this figure")
    if output is not None:
        figure.write(output, _DPI)
    return figure
