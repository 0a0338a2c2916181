"""Whether the 90% intervals of `zonal` hold the truth, on synthetic regions with everything fitted."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import gwcube as gw
from gwcube.cube.layout import cube_wells
from tests.plumes import CELL, CELLS, GRID, SIDE, cube_at, site

COLUMNS = ("regions", "districts", "mean held", "share held")
KINDS, SIZES, SEEDS = ("lognormal", "clustered lognormal"), (30, 100, 300), range(200, 215)
DISTRICTS = 8


def scored(kind, wells, seed):
    truth, region = site(kind, wells, seed), shapely.box(0, 0, SIDE, SIDE)
    seats = shapely.multipoints(np.random.default_rng(seed).uniform(0, SIDE, (DISTRICTS, 2)))
    shapes = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seats, extend_to=region)), region)
    cube = cube_at(truth.wells)
    districts = gpd.GeoDataFrame({"name": range(DISTRICTS)}, geometry=shapes, crs=cube_wells(cube).crs)
    found = gw.zonal(cube, "z", boundary=districts, threshold=truth.threshold, seed=seed, **GRID).table
    x, y = np.meshgrid(*[(np.arange(CELLS) + 0.5) * CELL] * 2)
    for row in found.itertuples():
        own = truth.truth[shapely.contains_xy(row.geometry, x, y)]
        yield {
            "kind": kind,
            "wells": wells,
            "mean": row.mean_lower <= own.mean() <= row.mean_upper,
            "share": row.share_lower - 1e-9 <= np.mean(own > truth.threshold) <= row.share_upper + 1e-9,
        }


def intervals(_):
    rows = pd.DataFrame(row for kind in KINDS for wells in SIZES for seed in SEEDS for row in scored(kind, wells, seed))
    parts = [*((f"{wells} wells", own) for wells, own in rows.groupby("wells")), *rows.groupby("kind"), ("all", rows)]
    for name, own in parts:
        yield name, str(len(own)), f"{own['mean'].mean():.0%}", f"{own['share'].mean():.0%}"


CASES = (intervals,)
