"""What `flow` does to a map: on synthetic sites beside their truth, and on real ones at wells that are left out."""

import numpy as np
import pandas as pd
from scipy import stats

import gwcube as gw
from gwcube.mapping.store import recipe_of
from tests.benchmarks.league import LEVELS
from tests.benchmarks.tools import inl_cube
from tests.helpers import DATA
from tests.plumes import GRID, KINDS, cube_at, site

COLUMNS = (
    "sites",
    "error with `--flow`, over that without",
    "with a flow that is 90 degrees off",
    "the shape's weight",
)
SIZES, SEEDS = (12, 25, 50), range(120, 130)
MOST_FOLDS = 10
ANALYTES = {
    "gwsdat": ("benzene", "toluene", "xylenes"),
    "depot": ("TPH", "ethylbenzene", "toluene", "nitrate", "sulfate"),
    "inl": ("chloride", "chromium", "nitrate_nitrite", "tritium"),
}


def _row(name, ratios, weights):
    return name, *(f"{ratio:.3f}" for ratio in np.atleast_2d(stats.gmean(ratios))[0]), f"{np.mean(weights):.0%}"


def _beside_truth(truth):
    """Give the mean absolute errors of log(1 + median) along the flow and across it, over that without."""
    flows = ({}, {"flow": truth.bearing}, {"flow": (truth.bearing + 90) % 360})
    maps = [gw.make_maps(cube_at(truth.wells), "z", layers="median", **GRID, **flow) for flow in flows]
    errors = [np.abs(np.log1p(one["median"].to_numpy()[0, ::-1]) - np.log1p(truth.truth)).mean() for one in maps]
    return np.array(errors[1:]) / errors[0], recipe_of(maps[1])["plume_weight"]


def synthetic(_):
    for kind in KINDS:
        yield _row(
            kind, *zip(*(_beside_truth(site(kind, wells, seed)) for wells in SIZES for seed in SEEDS), strict=True)
        )


def _cube(name):
    if name == "inl":
        return inl_cube()
    (results,), (wells,) = ((DATA / name).glob(f"*_Well{kind}.csv") for kind in ("Data", "Coords"))
    return gw.make_cube(results, wells=wells, crs="local:m", period="quarter")


def _loss(cube, analyte, **options):
    """Give the league's quantile loss, with wells left out by position and the model fitted anew."""
    rows = (
        cube.to_dataset()[[analyte, f"{analyte}_censored"]].to_dataframe().reset_index().dropna(subset=[analyte, "x"])
    )
    below = rows[f"{analyte}_censored"] == 1
    floor = rows[analyte][below].median() if below.any() else 0
    floor = max(floor, rows[analyte][rows[analyte] > 0].quantile(0.05))
    rows = rows.assign(z=np.log(np.maximum(rows[analyte].where(~below, 0), floor)))[~below | (rows[analyte] <= floor)]
    position, loss = rows.groupby(["x", "y"]).ngroup(), 0.0
    for _, gone in rows.groupby(np.random.default_rng(0).permutation(position.max() + 1)[position] % MOST_FOLDS):
        wells = gone[["well", "x", "y"]].drop_duplicates()
        found = gw.predict(cube, analyte, wells, exclude=list(wells["well"]), layers=list(LEVELS), **options)
        both = gone[["well", "period", "z"]].merge(pd.DataFrame(found))
        for name, level in LEVELS.items():
            miss = both["z"] - np.log(np.maximum(both[name], floor))
            loss += np.maximum(level * miss, (level - 1) * miss).sum()
    return loss


def real(_):
    every = []
    for name, analytes in ANALYTES.items():
        cube = _cube(name)
        for analyte in analytes:
            recipe = gw.predict(
                cube, analyte, cube.to_dataset()[["x", "y"]].to_dataframe().dropna()[:1], flow="head"
            ).attrs
            losses = [_loss(cube, analyte, flow=flow) for flow in ("head", (recipe["flow_direction"] + 90) % 360)]
            every.append((np.array([losses]) / _loss(cube, analyte), recipe["plume_weight"]))
            yield _row(f"{name}, {analyte}", *every[-1])
    ratios, weights = zip(*every, strict=True)
    yield _row("all real ones", np.vstack(ratios), weights)


CASES = (synthetic, real)
