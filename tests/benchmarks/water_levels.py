"""Heads, gradients and storage beside the known truths of synthetic aquifers."""

import numpy as np
import pandas as pd

import gwcube as gw
from tests.aquifers import KINDS, POLYGONS, SIDE, YEARS, Pumped, cube_of_heads, declining

COLUMNS = ("synthetic aquifers", "figure", "gwcube", "beside")
SEEDS, YIELD = range(1000, 1120), 0.1


def storage_errors(seed):
    """Give a row per later year and polygon, in meters of mean change."""
    aquifer = declining(seed)
    cube = cube_of_heads(aquifer.readings.drop(columns="year"))
    maps = gw.change(cube, "head", YEARS[0], YEARS[-1], season="3-5", specific_yield=YIELD, boundary=POLYGONS)
    table, truth = gw.storage_change(maps)[len(POLYGONS) :], aquifer.change[1:].ravel()
    return table.assign(
        kind=KINDS[seed % len(KINDS)],
        error=table["storage"] / table["area"] / YIELD - truth,
        margin=(table["storage_upper"] - table["storage"]) / table["area"] / YIELD,
        by_hand=np.ravel([aquifer.by_hand(year) for year in YEARS[1:]]) - truth,
    )


def _rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def storage(_, seeds=SEEDS):
    table = pd.concat(map(storage_errors, seeds))
    last = table[table["period"] == str(YEARS[-1])]
    parts = (
        {"all": table, "the last year": last} | dict(list(table.groupby("polygon"))) | dict(list(table.groupby("kind")))
    )
    for name, own in parts.items():
        held, width = (own["error"].abs() <= own["margin"]).mean(), 2 * own["margin"].median()
        figure = f"inside the 90% interval: {held:.0%}; its median width: {width:.2f} m. RMSE of the mean change"
        yield name, figure, f"{_rms(own['error']):.3f} m", f"{_rms(own['by_hand']):.3f} m by hand"


def pumping_errors(seed, with_pumping):
    """Give the errors at places all over the aquifer, with their distance to the nearest pump."""
    random = np.random.default_rng([28, seed])
    aquifer = Pumped.drawn(random)
    cube, pumps = cube_of_heads(aquifer.wells(random, 30)), aquifer.pumps[["x", "y"]].to_numpy()
    near = np.repeat(pumps, 50, axis=0) + random.normal(0, 250, (50 * len(pumps), 2))
    x, y = np.vstack([random.uniform(0.1 * SIDE, 0.9 * SIDE, (400, 2)), near]).T
    layers, options = "median,lower,upper,gradient,direction", {"pumping": aquifer.pumps} if with_pumping else {}
    found = gw.predict(cube, "head", pd.DataFrame({"x": x, "y": y}), layers=layers, **options)
    truth, (east, north) = aquifer.head(x, y), aquifer.downhill(x, y)
    return pd.DataFrame(
        {
            "is_near": np.arange(x.size) >= 400,
            "head": found["median"] - truth,
            "held": (found["lower"] <= truth) & (truth <= found["upper"]),
            "gradient": np.abs(found["gradient"] / np.hypot(east, north) - 1),
            "direction": np.abs((found["direction"] - np.degrees(np.arctan2(east, north)) + 180) % 360 - 180),
        }
    )


def pumping(_):
    both = [pd.concat(pumping_errors(seed, given) for seed in range(20)) for given in (True, False)]
    figures = {
        "RMSE of heads": lambda own: f"{_rms(own['head']):.3f} m",
        "inside the 90% band": lambda own: f"{own['held'].mean():.0%}",
        "median error of the gradient": lambda own: f"{own['gradient'].median():.1%}",
        "median error of the direction": lambda own: f"{own['direction'].median():.1f} degrees",
    }
    for is_near, where in ((False, "anywhere"), (True, "near the pumps")):
        for name, figure in figures.items():
            ours, plain = (figure(own[own["is_near"] == is_near]) for own in both)
            yield f"pumped, {where}", name, ours, f"{plain} without `pumping`"


CASES = (storage, pumping)
