"""Synthetic aquifers whose cells' true means are known, to hold sampling programs to their word."""

import numpy as np
import pandas as pd
import shapely

import gwcube as gw
from tests.fields import clustered_points

SIDE, YEARS, COSTS = 20_000, 6, {"well_cost": 500, "visit_cost": 100, "sample_cost": 40, "data_cost": 10}
# The deviation of a smooth field, whether that is of logarithms, and whether the wells are clustered.
KINDS = {
    "a plane, and wells that deviate independently": (0, False, False),
    "a correlated field": (12, False, False),
    "a lognormal field": (0.5, True, False),
    "a lognormal field with clustered wells": (0.5, True, True),
}


def errors_of_cells(kind, seed, wells=150, **options):
    """Plan from six years, sample a seventh as proposed, and give each cell's promise beside its error."""
    (deviation, logarithmic, clustered), random = KINDS[kind], np.random.default_rng(seed)
    x, y = (clustered_points(random, wells, SIDE, 8, 0.05) if clustered else random.uniform(0, SIDE, (wells, 2))).T
    waves, phases = random.standard_t(3, (2, 200)) / 2500, random.uniform(0, 2 * np.pi, 200)

    def field(x, y):
        smooth = deviation * np.cos(np.outer(x, waves[0]) + np.outer(y, waves[1]) + phases).sum(axis=1) / 10
        return 60 * np.exp(smooth) if logarithmic else 80 + x / 500 + smooth

    size = field(x, y) if logarithmic else np.full(wells, 80)
    lasting, names = field(x, y) + size * random.normal(0, 0.1, wells), np.array([f"W{at}" for at in range(wells)])

    def sampled(count):
        return lasting + size * random.normal(0, 0.15, (count, wells))

    dates = pd.date_range("2010-02-01", periods=2 * YEARS, freq="6MS")
    rows = zip(dates, sampled(dates.size), strict=True)
    lab = pd.concat(pd.DataFrame({"well": names, "x": x, "y": y, "date": date, "value": own}) for date, own in rows)
    cube = gw.make_cube(lab, crs="local", analyte="chloride", unit="mg/L")
    cells, found = gw.plan_sampling(cube, "chloride", **COSTS, **options).cells.query("k > 0"), []
    for cell in cells.itertuples():
        chosen = np.isin(names, cell.wells.split("; "))
        means = sampled(cell.n).mean(axis=0)[chosen]
        terms = np.column_stack([np.ones(cell.k), x[chosen] - cell.x, y[chosen] - cell.y])
        estimate = means.mean() if np.isnan(cell.phi) else np.linalg.lstsq(terms, means)[0][0]
        places = random.uniform(cell.geometry.bounds[:2], cell.geometry.bounds[2:], (1500, 2))
        found.append(estimate - field(*places[shapely.contains_xy(cell.geometry, *places.T)].T).mean())
    return pd.DataFrame(cells[["k", "reachable", "standard_error_proposed", "accuracy_proposed"]]).assign(error=found)
