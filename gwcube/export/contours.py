"""Contour lines and the ground above a threshold, traced tile by tile."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import contourpy
import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from affine import Affine
from rasterio.features import shapes

from gwcube.cube.layout import cube_crs
from gwcube.export.colors import Scale
from gwcube.export.tables import write_layers
from gwcube.mapping.store import FOOTPRINT, footprint_of, recipe_of, within_footprint
from gwcube.modeling.job import Recipe
from gwcube.spatial.ground import area_unit

_TILE = 2048
_PROBABILITIES = (0.05, 0.5, 0.95)


def round_levels(scale: Scale, recipe: Recipe) -> list[float]:
    """Round numbers along a color scale, and the limits."""
    inside = set(scale.values[1:-1])
    return sorted(
        inside | {limit for limit in (recipe.get("threshold"), recipe.get("lower_limit")) if limit is not None}
    )


def traced_layer(maps: xr.Dataset) -> str | None:
    """The layer that gets contour lines."""
    return next((name for name in ("median", "estimate", "change") if name in maps), None)


def _tiles(layer: xr.DataArray, overlap: int) -> Iterator[tuple[int, int, xr.DataArray]]:
    side = _TILE + overlap
    for top in range(0, layer.shape[0], _TILE):
        for left in range(0, layer.shape[1], _TILE):
            yield top, left, layer[top : top + side, left : left + side].compute(scheduler="synchronous")


def _lines(layer: xr.DataArray, levels: Sequence[float]) -> Iterator[tuple[float, shapely.Geometry]]:
    found: dict[float, list[Any]] = {level: [] for level in levels}
    for _, _, tile in _tiles(layer, 1):
        if min(tile.shape) > 1:
            tracer = contourpy.contour_generator(
                tile["x"].to_numpy(),
                tile["y"].to_numpy(),
                np.ma.masked_invalid(tile.to_numpy()),
                line_type="Separate",
            )
            for level in levels:
                found[level] += [shapely.LineString(line) for line in tracer.lines(level) if len(line) > 1]
    return ((level, shapely.MultiLineString(lines)) for level, lines in found.items() if lines)


def _above(layer: xr.DataArray, level: float, transform: Affine) -> shapely.Geometry:
    """The cells above a level, so that the polygons' area is that of the table of areas."""
    parts = []
    for top, left, tile in _tiles(layer, 0):
        inside = tile.to_numpy() > level
        outlines = shapes(inside.astype(np.uint8), inside, transform=transform @ Affine.translation(left, top))
        parts += [shapely.geometry.shape(outline) for outline, _ in outlines]
    if not parts:
        return shapely.MultiPolygon()
    if max(layer.shape) > _TILE:  # join what the tiles have cut
        parts = list(shapely.get_parts(shapely.union_all(parts)))
    return shapely.multipolygons(parts)


def _contours(maps: xr.Dataset, levels: Sequence[float]) -> gpd.GeoDataFrame:
    rows = []
    if name := traced_layer(maps):
        for period, layer in zip(maps["period"].to_numpy(), maps[name], strict=True):
            rows += [(period, level, layer.attrs["units"], name, line) for level, line in _lines(layer, levels)]
    return gpd.GeoDataFrame(rows, columns=["period", "level", "unit", "layer", "geometry"], crs=cube_crs(maps))


def _exceedance(maps: xr.Dataset, threshold: float | None, lower: float | None) -> gpd.GeoDataFrame:
    crs, transform, rows = cube_crs(maps), maps.rio.transform(), []
    limit = lower if threshold is None else threshold
    # Each has its words, the layer, the side (1 for above), the level, and the limit that it is about.
    rules: list[tuple[str, str, int, float, float | None]] = []
    for name in ("median", "estimate"):
        rules += [] if threshold is None else [(f"{name} above the threshold", name, 1, threshold, threshold)]
        rules += [] if lower is None else [(f"{name} below the lower limit", name, -1, lower, lower)]
    rules += [(f"probability above {chance}", "exceedance", 1, chance, limit) for chance in _PROBABILITIES]
    for index, period in enumerate(maps["period"].to_numpy()):
        one = maps.drop_vars(maps.data_vars.keys() - {"median", "estimate", "exceedance"}).isel(time=index)
        if max(one.sizes.values(), default=0) <= _TILE:  # read once for all rules
            one = one.compute(scheduler="synchronous")
        for rule, name, side, level, about in rules:
            if name in one and not (ground := _above(side * one[name], side * level, transform)).is_empty:
                rows.append((period, rule, about, ground.area, area_unit(crs), ground))
    return gpd.GeoDataFrame(rows, columns=["period", "rule", "threshold", "area", "area_unit", "geometry"], crs=crs)


def write_contours(maps: xr.Dataset, levels: Sequence[float], path: Path) -> None:
    """A GeoPackage with the layer `contours`; with `exceedance` if there is a limit; and with any `footprint`."""
    recipe, drawn = recipe_of(maps), within_footprint(maps)
    layers, limits = {"contours": _contours(drawn, levels)}, (recipe.get("threshold"), recipe.get("lower_limit"))
    if limits != (None, None):
        layers["exceedance"] = _exceedance(drawn, *limits)
    if (outline := footprint_of(maps)) is not None:
        layers[FOOTPRINT] = gpd.GeoDataFrame(geometry=[outline], crs=cube_crs(maps))
    write_layers(layers, path)
