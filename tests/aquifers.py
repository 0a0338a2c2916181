"""Synthetic aquifers whose heads are known everywhere, made without any of gwcube's code."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

import gwcube as gw
from tests.fields import SIDE, clustered_points, gaussian_values

CRS, YEARS = "local:m", np.arange(2012, 2022)
KINDS = ("a regional decline", "growing cones", "a wandering water table", "patchy declines")
POLYGONS = gpd.GeoDataFrame(
    {"name": ["basin", "district"]}, geometry=[shapely.box(0, 0, SIDE, SIDE), shapely.box(0, 0, SIDE / 2, SIDE / 2)]
)
_CELLS = np.stack(np.meshgrid(*[(np.arange(20) + 0.5) * SIDE / 20] * 2), axis=-1).reshape(-1, 2)
_INSIDE = np.array([shapely.contains_xy(shape, *_CELLS.T) for shape in POLYGONS.geometry])


def cube_of_heads(table, **options):
    return gw.make_cube(table.rename(columns={"head": "head (m)"}), **{"crs": CRS} | options)


def _changes(random, kind, points):
    """Give the change since the first spring, as (years, points)."""
    age = YEARS - YEARS[0]

    def field(reach, kappa):
        return gaussian_values(random, points, reach * SIDE, 1e-6, kappa)

    if kind == "a regional decline":
        own = np.outer(age, -0.3 + 0.15 * field(random.uniform(0.6, 1.5), 2.0))
    elif kind == "growing cones":
        near = np.exp(-((cdist(random.uniform(0, SIDE, (4, 2)), points) / random.uniform(1000, 2500, (4, 1))) ** 2))
        own = -np.maximum(age[:, None] - random.integers(0, 5, 4), 0) * random.uniform(0.2, 0.8, 4) @ near
    elif kind == "a wandering water table":
        own = np.cumsum([0.3 * field(0.6, 1.0) for _ in age], axis=0)
    else:
        own = np.outer(age, -0.2 + 0.2 * field(random.uniform(0.2, 0.5), 0.5))
    wet_years = np.outer(random.normal(0, 0.4, age.size), 1 + 0.3 * field(0.8, 1.5))
    return own + wet_years - (own + wet_years)[0]


class Declining(NamedTuple):
    """Readings in spring and fall, and the true mean change of each of the `POLYGONS` from spring to spring."""

    readings: pd.DataFrame
    change: np.ndarray  # (years, polygons)

    def by_hand(self, year):
        """Contour the changes of the wells that were read in both springs, by inverse distance."""
        spring = self.readings[self.readings["date"].dt.month < 7]
        heads = spring.pivot(index=["x", "y"], columns="year", values="head")
        changes = (heads[year] - heads[YEARS[0]]).dropna()
        weights = cdist(_CELLS, changes.index.to_frame()) ** -2
        return _INSIDE @ (weights @ changes.to_numpy() / weights.sum(axis=1)) / _INSIDE.sum(axis=1)


def declining(seed, wells=None):
    """Make an aquifer with seasons and noise, whose wells come, go and are skipped."""
    random, kind = np.random.default_rng([28, seed]), KINDS[seed % len(KINDS)]
    count = wells or int(random.integers(20, 80))
    placed = clustered_points(random, count) if random.random() < 0.4 else random.uniform(0, SIDE, (count, 2))
    changes = _changes(random, kind, np.vstack([placed, _CELLS]))
    level = 100 - placed[:, 0] / 500 + 3 * gaussian_values(random, placed, SIDE / 2, 0.02, 1.5)
    swing = random.uniform(0.5, 2) * np.exp(0.3 * gaussian_values(random, placed, SIDE / 2, 0.2))
    own_walk = np.cumsum(random.normal(0, random.uniform(0, 0.08), (YEARS.size, count)), axis=0)
    first = np.where(random.random(count) < 0.7, 0, random.integers(1, 7, count))
    last = np.where(random.random(count) < 0.7, YEARS.size, first + random.integers(2, 7, count))
    noise, rounds = random.uniform(0.03, 0.25), []
    for age, year in enumerate(YEARS):
        for middle in (105, 288):
            day = middle + random.integers(-20, 21, count)
            season = swing * np.cos(2 * np.pi * (day - 105) / 365)
            head = level + changes[age, :count] + own_walk[age] + season + random.normal(0, noise, count)
            dates = np.datetime64(f"{year}-01-01") + day.astype("timedelta64[D]")
            table = pd.DataFrame({"x": placed[:, 0], "y": placed[:, 1], "year": year, "date": dates, "head": head})
            rounds.append(table[(first <= age) & (age <= last) & (random.random(count) < 0.85)])
    readings = pd.concat(rounds).rename(index="W{}".format).reset_index(names="well")
    return Declining(readings, changes[:, count:] @ _INSIDE.T / _INSIDE.sum(axis=1))


class Pumped(NamedTuple):
    """A confined aquifer with a regional gradient, pumps, and a river along x = 0: Thiem's cones and their images."""

    pumps: pd.DataFrame
    transmissivity: float = 400.0

    @classmethod
    def drawn(cls, random, count=3):
        x, y = random.uniform(0.25 * SIDE, 0.8 * SIDE, (2, count))
        return cls(pd.DataFrame({"well": range(count), "x": x, "y": y, "rate": random.uniform(1000, 5000, count)}))

    def head(self, x, y, share=1.0):
        """Give the exact head, with the pumps at a share of their rates."""
        pumps, places = self.pumps[["x", "y"]].to_numpy(), np.column_stack([x, y])
        cones = self.pumps["rate"].to_numpy() @ np.log(cdist(pumps, places) / cdist(pumps * [-1, 1], places))
        return 50 + 0.001 * np.asarray(x) + share * cones / (2 * np.pi * self.transmissivity)

    def downhill(self, x, y):
        """Give the exact fall per meter, to the east and the north."""
        return np.array([self.head(x - 0.5, y) - self.head(x + 0.5, y), self.head(x, y - 0.5) - self.head(x, y + 0.5)])

    def wells(self, random, count, noise=0.02):
        """Scatter wells everywhere, with one more some hundred meters from each pump."""
        near = self.pumps[["x", "y"]].to_numpy() + random.normal(0, 250, (len(self.pumps), 2))
        x, y = np.vstack([random.uniform(0, SIDE, (count, 2)), near]).T
        head = self.head(x, y) + random.normal(0, noise, x.size)
        return pd.DataFrame({"well": [f"W{index}" for index in range(x.size)], "x": x, "y": y, "head": head})
