"""Whether a plume's 90% intervals hold the truth, on synthetic sites with everything fitted.

The doubt about a fitted model was sized on seeds under 120.
"""

import numpy as np
import pandas as pd

import gwcube as gw
from tests.plumes import CELL, GRID, KINDS, cube_at, site

COLUMNS = (
    "sites",
    "count",
    "area held",
    "mass held",
    "median area over the truth",
    "smooth map's area over the truth",
)
SIZES, SEEDS = (12, 25, 50, 100, 200), range(120, 130)


def scored(kind, wells, seed, options):
    truth = site(kind, wells, seed)
    cube, options = cube_at(truth.wells), options | ({"flow": truth.bearing} if "flow" in options else {})
    found = gw.plume(cube, "z", threshold=truth.threshold, seed=seed, **GRID, **options).table.iloc[0]
    median = gw.make_maps(cube, "z", layers="median", **GRID, **options)["median"]
    true_area = truth.area or np.nan
    return {
        "kind": kind,
        "wells": wells,
        "area": found["area_lower"] <= truth.area <= found["area_upper"],
        "mass": found["mass_lower"] <= truth.mass <= found["mass_upper"],
        "simulated": found["area"] / true_area,
        "smooth": float((median > truth.threshold).sum()) * CELL**2 / true_area,
    }


def row(name, sites):
    def ratios(column):
        return "{:.2f} ({:.2f} to {:.2f})".format(*sites[column].quantile([0.5, 0.25, 0.75]))

    held = (f"{sites[column].mean():.0%}" for column in ("area", "mass"))
    return name, str(len(sites)), *held, ratios("simulated"), ratios("smooth")


def all_sites(**options):
    return pd.DataFrame(scored(kind, wells, seed, options) for kind in KINDS for wells in SIZES for seed in SEEDS)


def default_method(_):
    sites = all_sites()
    yield from (row(f"{wells} wells", own) for wells, own in sites.groupby("wells"))
    yield from (row(kind, own) for kind, own in sites.groupby("kind", sort=False))
    yield row("all", sites)


def along_the_flow(_):
    sites = all_sites(flow=True)
    yield row("the three kinds of plume, with `--flow`", sites[sites["kind"].str.contains("plume")])
    yield row("all, with `--flow`", sites)


def ordinary_kriging(_):
    yield row("all, with `--method ordinary`", all_sites(method="ordinary"))


CASES = (default_method, along_the_flow, ordinary_kriging)
