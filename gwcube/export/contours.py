"""Contour lines and the area above a threshold, traced tile by tile."""

import itertools
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import contourpy
import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from affine import Affine
from rasterio.features import shapes

from gwcube.cube.layout import cube_crs
from gwcube.export.colors import color_scale, range_over_periods
from gwcube.export.intervals import multiples, round_interval
from gwcube.export.records import WrittenMaps
from gwcube.export.tables import write_layers
from gwcube.kernels.arrays import Floats
from gwcube.mapping.store import FOOTPRINT, footprint_mask, footprint_of, recipe_of
from gwcube.spatial.true_area import area_unit

_TILE, _SAMPLED_SIDE, _SAMPLED_ROWS = 2048, 100, 10
_PROBABILITIES = (0.05, 0.5, 0.95)


class _Rule(NamedTuple):
    """A rule for the cells where a layer lies beyond a level. `limit` is the limit that the rule is about."""

    words: str
    layer: str
    is_beyond: np.ufunc
    level: float
    limit: float | None


def _sample(maps: xr.Dataset, name: str) -> Floats:
    """Read a layer at some thousand cells of each period, inside the footprint if there is one."""
    step, in_footprint = -(-max(maps.rio.shape) // _SAMPLED_SIDE), footprint_mask(maps)
    rows, (height, width) = maps[name][:, ::step, ::step].to_numpy(), maps.rio.shape
    strips = [slice(top, min(top + _SAMPLED_ROWS * step, height)) for top in range(0, height, _SAMPLED_ROWS * step)]
    return np.where(np.vstack([in_footprint(some, slice(0, width))[::step, ::step] for some in strips]), rows, np.nan)


def chosen_interval(maps: xr.Dataset, recipe: WrittenMaps) -> float | None:
    """Give the interval between the contours of a water level; None for any other analyte."""
    return round_interval(_sample(maps, name)) if "level" in recipe and (name := traced_layer(maps)) else None


def usual_levels(maps: xr.Dataset, recipe: WrittenMaps) -> list[float]:
    """Choose contour levels: at the recipe's interval, or else round numbers along a color scale; and the limits."""
    if (name := traced_layer(maps)) is None:
        return []
    if interval := recipe.get("contour_interval"):
        inside = multiples(interval, *range_over_periods(name, recipe["rasters"])[:2])
    else:
        inside = list(color_scale(name, recipe["rasters"], recipe).values[1:-1])
    return sorted({*inside, *(one for one in (recipe.get("threshold"), recipe.get("lower_limit")) if one is not None)})


def traced_layer(maps: xr.Dataset) -> str | None:
    """Choose the layer that gets contour lines."""
    return next(
        (name for name in ("median", "estimate", "change", "trend", "depth_to_water", "value") if name in maps), None
    )


class _Tiles:
    """A reader of one period of a layer, a tile at a time, with no value outside the maps' footprint."""

    def __init__(self, maps: xr.Dataset) -> None:
        self.maps, self.transform = maps, maps.rio.transform()
        self.x, self.y = maps["x"].to_numpy(), maps["y"].to_numpy()
        self._in_footprint = footprint_mask(maps)
        self._read = lru_cache(1)(self._read_anew)  # several rules in a row ask for the same layer

    def _read_anew(self, name: str, period: int, top: int, left: int, side: int) -> tuple[slice, slice, Floats]:
        rows, columns = slice(top, min(top + side, self.y.size)), slice(left, min(left + side, self.x.size))
        values = self.maps.variables[name][period, rows, columns].compute(scheduler="synchronous").data
        return rows, columns, np.where(self._in_footprint(rows, columns), values, np.nan)

    def read(self, name: str, period: int, overlap: int = 0) -> Iterator[tuple[slice, slice, Floats]]:
        """Yield each tile's rows, columns and values."""
        for top, left in itertools.product(range(0, self.y.size, _TILE), range(0, self.x.size, _TILE)):
            yield self._read(name, period, top, left, _TILE + overlap)


def _lines(tiles: _Tiles, name: str, period: int, levels: Sequence[float]) -> Iterator[tuple[float, shapely.Geometry]]:
    found: dict[float, list[Any]] = {level: [] for level in levels}
    for rows, columns, values in tiles.read(name, period, overlap=1):
        if min(values.shape) > 1:
            tracer = contourpy.contour_generator(
                tiles.x[columns], tiles.y[rows], np.ma.masked_invalid(values), line_type="Separate"
            )
            for level in levels:
                found[level] += [shapely.linestrings(line) for line in tracer.lines(level) if len(line) > 1]
    return ((level, shapely.multilinestrings(lines)) for level, lines in found.items() if lines)


def _beyond(tiles: _Tiles, period: int, rule: _Rule) -> shapely.Geometry:
    """Outline the whole cells that meet a rule, so that the polygons' area is that of the table of areas."""
    parts = []
    for rows, columns, values in tiles.read(rule.layer, period):
        if (inside := rule.is_beyond(values, rule.level)).any():
            corner = tiles.transform @ Affine.translation(columns.start, rows.start)
            outlines = shapes(inside.astype(np.uint8), inside, transform=corner)
            parts += [shapely.geometry.shape(outline) for outline, _ in outlines]
    if not parts:
        return shapely.MultiPolygon()
    if max(tiles.x.size, tiles.y.size) > _TILE:  # join what the tiles have cut
        parts = list(shapely.get_parts(shapely.union_all(parts)))
    return shapely.multipolygons(parts)


def _contours(tiles: _Tiles, levels: Sequence[float]) -> gpd.GeoDataFrame:
    maps, rows = tiles.maps, []
    if name := traced_layer(maps):
        unit = maps[name].attrs.get("units", "")
        for period, label in enumerate(maps["period"].to_numpy()):
            rows += [(label, level, unit, name, line) for level, line in _lines(tiles, name, period, levels)]
    return gpd.GeoDataFrame(rows, columns=["period", "level", "unit", "layer", "geometry"], crs=cube_crs(maps))


def _rules(threshold: float | None, lower: float | None) -> Iterator[_Rule]:
    for name in ("median", "estimate"):
        if threshold is not None:
            yield _Rule(f"{name} above the threshold", name, np.greater, threshold, threshold)
        if lower is not None:
            yield _Rule(f"{name} below the lower limit", name, np.less, lower, lower)
    for chance in _PROBABILITIES:
        limit = lower if threshold is None else threshold
        yield _Rule(f"probability above {chance}", "exceedance", np.greater, chance, limit)


def _exceedance(tiles: _Tiles, threshold: float | None, lower: float | None) -> gpd.GeoDataFrame:
    maps, rows = tiles.maps, []
    crs, rules = cube_crs(maps), [rule for rule in _rules(threshold, lower) if rule.layer in maps]
    unit = area_unit(crs)
    for (period, label), rule in itertools.product(enumerate(maps["period"].to_numpy()), rules):
        if not (cells := _beyond(tiles, period, rule)).is_empty:
            rows.append((label, rule.words, rule.limit, cells.area, unit, cells))
    return gpd.GeoDataFrame(rows, columns=["period", "rule", "threshold", "area", "area_unit", "geometry"], crs=crs)


def write_contours(maps: xr.Dataset, levels: Sequence[float], path: Path) -> None:
    """Write a GeoPackage with the layer `contours`, with `exceedance` if there is a limit, and any `footprint`."""
    recipe, tiles = recipe_of(maps), _Tiles(maps)
    layers, limits = {"contours": _contours(tiles, levels)}, (recipe.get("threshold"), recipe.get("lower_limit"))
    if limits != (None, None):
        layers["exceedance"] = _exceedance(tiles, *limits)
    if (outline := footprint_of(maps)) is not None:
        layers[FOOTPRINT] = gpd.GeoDataFrame(geometry=[outline], crs=cube_crs(maps))
    write_layers(layers, path)
