"""How much area lies in each class, and beyond the limit."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import dask
import numpy as np
import pandas as pd
import xarray as xr

from gwcube.cube.layout import cube_crs
from gwcube.errors import InputError
from gwcube.geostats.data import Mask
from gwcube.kernels.arrays import Floats
from gwcube.mapping.store import by_period_and_cell, footprint_mask, recipe_of, regular, shown_layer
from gwcube.modeling.layer_kinds import LAYERS
from gwcube.modeling.recipe import Recipe
from gwcube.modeling.thresholds import bracket_names
from gwcube.spatial.crs import has_length_unit, warn_of_distortion
from gwcube.spatial.true_area import TrueArea, area_unit


def area_brackets(recipe: Recipe) -> tuple[float, ...]:
    """Give the brackets, and each quarter of the threshold if the brackets are the usual ones."""
    threshold, brackets = recipe.get("threshold"), tuple(recipe.get("brackets", ()))
    usual = threshold is not None and brackets == (0, threshold, 3 * threshold)
    return (*(threshold * quarter / 4 for quarter in range(5)), 3 * threshold) if usual and threshold else brackets


class _CountedCells(NamedTuple):
    """The cells of a chunk that count, in a row.

    Attributes:
        shown: their median, or else their estimate. NaN if the maps have neither.
        chance: the probability of exceeding the limit, or None if the maps have no such layer.
        true_area: the square meters that a square unit of the grid stands for.
    """

    shown: Floats
    chance: Floats | None
    covered: Mask
    true_area: Floats


def _of_chunk(
    tally: Callable[[_CountedCells], Floats],
    in_footprint: Callable[[], Mask],
    cell_scales: Callable[[], Floats],
    layers: dict[str, np.ndarray],
) -> Floats:
    """Tally the periods of a chunk of (time, y, x) layers. Periods are the last axis of the result."""
    counted, scale, tallies = in_footprint(), cell_scales(), []
    for period, marks in enumerate(layers["adjusted"]):
        inside = counted & (marks < LAYERS["adjusted"].nodata)  # the user's `where` leaves NaN beside that
        cells = {name: layer[period][inside] for name, layer in layers.items()}
        nothing = np.full(inside.sum(), np.nan)
        shown, covered = cells.get(shown_layer(cells) or "", nothing), cells.get("coverage", nothing) == 1
        if "exceedance" in cells:  # where the data cannot tell a cell's side of the limit, nor can its median
            shown = np.where(np.isnan(cells["exceedance"]), np.nan, shown)
        tallies.append(tally(_CountedCells(shown, cells.get("exceedance"), covered, scale[inside])))
    return np.stack(tallies, axis=-1)


def _by_period(maps: xr.Dataset, tally: Callable[[_CountedCells], Floats], names: list[str | None]) -> Floats:
    """Sum a tally of some layers over each period's chunks. Periods are the last axis."""
    maps = maps[[name for name in ("adjusted", "coverage", *names) if name in maps]]
    x, y, crs = maps["x"].to_numpy(), maps["y"].to_numpy(), cube_crs(maps)
    warn_of_distortion(crs, x, y)
    true_area, in_footprint = TrueArea.over(crs, x, y), footprint_mask(maps)

    def tally_in(rows: slice, columns: slice) -> Callable[[dict[str, np.ndarray]], Floats]:
        return partial(
            _of_chunk, tally, partial(in_footprint, rows, columns), partial(true_area.at, x[columns], y[rows])
        )

    if not any(layer.chunks for layer in maps.data_vars.values()):
        whole = {str(name): layer.to_numpy() for name, layer in maps.data_vars.items()}
        return tally_in(slice(0, y.size), slice(0, x.size))(whole)
    maps = regular(maps)
    rows, columns = (
        list(itertools.starmap(slice, itertools.pairwise(np.cumsum([0, *maps.chunks[axis]])))) for axis in "yx"
    )
    layers = {name: layer.data.to_delayed(optimize_graph=False) for name, layer in maps.data_vars.items()}
    tallies = [
        dask.delayed(tally_in(rows[i], columns[j]))({name: layer[period, i, j] for name, layer in layers.items()})
        for period, i, j in np.ndindex(maps["adjusted"].data.numblocks)
    ]
    found = np.array(dask.compute(*tallies))[..., 0]
    return np.moveaxis(found.reshape(maps.sizes["time"], -1, *found.shape[1:]).sum(axis=1), 0, -1)


def _per_class(brackets: tuple[float, ...], cells: _CountedCells) -> Floats:
    """Tally the cells of each class, as (all or covered, counted or weighed by their true area, classes)."""
    classes = np.where(np.isnan(cells.shown), 0, 1 + np.searchsorted(brackets, cells.shown))
    return np.array(
        [
            [np.bincount(classes[which], weights, len(brackets) + 2) for weights in (None, cells.true_area[which])]
            for which in (slice(None), cells.covered)
        ]
    )


def areas(maps: xr.Dataset) -> pd.DataFrame:
    """Measure the area of each class in each period.

    The classes are those of the median, or of the estimate if there is none. No value, zero and low are three
    classes. Cells outside the boundary or the footprint are in none.

    Args:
        maps: what `make_maps` or `open_maps` gave.

    Returns:
        A row per period and class, with its cells, its area, its share of the mapped area, and the area that wells
        support. `area` and `covered_area` are measured on the grid, in `area_unit`. The columns that end in `_m2`
        are true areas, whatever the CRS.

    Example:
        >>> import gwcube as gw
        >>> cube = gw.synthetic_cube()
        >>> maps = gw.make_maps(cube, "nitrate", time=2023, resolution=500, standard="who")
        >>> round(float(gw.areas(maps)["share"].sum()), 6)
        1.0
    """
    recipe = recipe_of(maps)
    brackets = area_brackets(recipe)
    if not brackets or not shown_layer(maps) or "adjusted" not in maps:
        raise InputError(
            "Areas need the layer median or estimate, and classes. Map with `threshold`, `standard` or `brackets`."
        )
    maps, crs = by_period_and_cell(maps), cube_crs(maps)
    tallies = _by_period(maps, partial(_per_class, brackets), [shown_layer(maps), "exceedance"])
    (cells, true_area), (covered, covered_true_area) = np.swapaxes(tallies, 2, 3)
    cell_area = abs(maps.rio.transform().determinant)
    names = ["no value", *bracket_names(brackets, recipe["signed"])]
    covered_cell = cell_area if "coverage" in maps else np.nan
    on_earth = 1.0 if has_length_unit(crs) else np.nan
    return pd.DataFrame(
        {
            "period": np.repeat(maps["period"].to_numpy(), len(names)),
            "bracket": np.tile(names, len(cells)),
            "above": np.tile([np.nan, np.nan, *brackets], len(cells)),
            "up_to": np.tile([np.nan, *brackets, np.nan], len(cells)),
            "cells": cells.reshape(-1).astype(np.int64),
            "area": cells.reshape(-1) * cell_area,
            "share": (cells / np.maximum(cells.sum(axis=1, keepdims=True), 1)).reshape(-1),
            "covered_area": covered.reshape(-1) * covered_cell,
            "area_unit": area_unit(crs),
            "area_m2": true_area.reshape(-1) * cell_area * on_earth,
            "covered_area_m2": covered_true_area.reshape(-1) * covered_cell * on_earth,
        }
    )


_PARTS = ("area", "median_area", "covered_area", "mapped_area", "no_value_area")


def _beyond(threshold: float | None, lower: float | None, cells: _CountedCells) -> Floats:
    """Tally the `_PARTS`, as (counted or weighed by their true area, parts)."""
    high, low = np.inf if threshold is None else threshold, -np.inf if lower is None else lower
    by_median, known = (cells.shown > high) | (cells.shown < low), np.isfinite(cells.shown)
    chance = 1.0 * by_median
    if cells.chance is not None:
        by_median = np.where(known, by_median, cells.chance > 0.5)
        chance, known = np.nan_to_num(cells.chance), np.isfinite(cells.chance)
    parts = np.array([chance, by_median, chance * cells.covered, np.ones(chance.size), ~known])
    return np.array([parts.sum(axis=1), parts @ cells.true_area])


def can_give_area_above(maps: xr.Dataset) -> bool:
    """Say whether maps have a limit, and a layer to compare with it."""
    recipe = recipe_of(maps)
    limited = recipe.get("threshold") is not None or recipe.get("lower_limit") is not None
    return limited and "adjusted" in maps and bool(shown_layer(maps) or "exceedance" in maps)


def area_above(maps: xr.Dataset) -> pd.DataFrame:
    """Measure the area that exceeds the limit in each period, beside the wells that do and the map's verdict.

    Args:
        maps: what `make_maps` or `open_maps` gave, with a limit.

    Returns:
        A row per period. `area` is the sum of the cells' probabilities, and so the area to expect. `median_area` is
        where the median exceeds the limit, which misses hot spots between wells. Maps without the layer `exceedance`
        have only the latter, and `basis` says so. `covered_area` is the part of `area` that wells support, and
        `share` is its part of `mapped_area`. Units are as in `areas`.

    Example:
        >>> import gwcube as gw
        >>> cube = gw.synthetic_cube()
        >>> maps = gw.make_maps(cube, "nitrate", time=2023, resolution=500, standard="who")
        >>> list(gw.area_above(maps)["period"])
        ['2023']
    """
    if not can_give_area_above(maps):
        raise InputError("The area above a limit needs maps of values or exceedance, with `threshold` or `standard`.")
    maps, recipe, crs = by_period_and_cell(maps), recipe_of(maps), cube_crs(maps)
    if "exceedance" in maps:  # then a mean need not stand in for the median
        maps = maps.drop_vars("estimate", errors="ignore")
    tally = partial(_beyond, recipe["threshold"], recipe.get("lower_limit"))
    on_grid, on_ground = _by_period(maps, tally, [shown_layer(maps), "exceedance"]) * abs(
        maps.rio.transform().determinant
    )
    periods, counts = maps["period"].to_numpy(), recipe.get("wells_beyond_limit", {})
    wells = np.array([counts.get(period, [None, None]) for period in periods])
    table = pd.DataFrame({"period": periods, **dict(zip(_PARTS, on_grid, strict=True))})
    table = table.assign(
        share=table["area"] / table["mapped_area"],
        area_unit=area_unit(crs),
        **{
            f"{part}_m2": area * (1 if has_length_unit(crs) else np.nan)
            for part, area in zip(_PARTS, on_ground, strict=True)
        },
        basis="probability" if "exceedance" in maps else shown_layer(maps),
        wells_above=wells[:, 0],
        wells=wells[:, 1],
        verdict=recipe.get("verdict"),
    )
    return table if "coverage" in maps else table.assign(covered_area=np.nan, covered_area_m2=np.nan)
