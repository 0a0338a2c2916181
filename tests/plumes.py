"""Synthetic plumes and lognormal fields with a known area and mass. gwcube has no part in making them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import gwcube as gw
from tests.fields import clustered_points

KINDS = ("lognormal", "clustered lognormal", "plume", "investigated plume", "plume in a clean aquifer")
CELLS, CELL = 80, 10.0
SIDE, POROSITY = CELLS * CELL, 0.25
GRID = {"bounds": (0, 0, SIDE, SIDE), "resolution": CELL}


class Site(NamedTuple):
    wells: pd.DataFrame
    threshold: float
    area: float
    mass: float  # kg per meter
    bearing: float  # of the flow, in degrees; any one where there is no plume
    truth: np.ndarray  # (rows from the south, columns)


def normal_field(random, reach, nugget, smoothness):
    """A standard normal field on the cells, filtered from white noise on a far larger grid."""
    number = 2 * np.pi * np.fft.fftfreq(4 * CELLS, CELL)
    power = (8 * smoothness / reach**2 + number[:, None] ** 2 + number**2) ** -(smoothness + 1)
    field = np.fft.ifft2(np.fft.fft2(random.normal(size=power.shape)) * np.sqrt(power / power.mean())).real
    return np.sqrt(1 - nugget) * field[:CELLS, :CELLS] + np.sqrt(nugget) * random.normal(size=(CELLS, CELLS))


def plume_shape(random):
    """1 at a source, falling downstream and widening; and the source and the direction of flow."""
    turn, length = random.uniform(0, 2 * np.pi), random.uniform(0.06, 0.14) * SIDE
    way = np.array([np.cos(turn), np.sin(turn)])
    source = SIDE / 2 - 0.22 * SIDE * way + random.normal(0, 0.04 * SIDE, 2)
    x, y = np.meshgrid(*[(np.arange(CELLS) + 0.5) * CELL] * 2)
    along, across = (
        (x - source[0]) * way[0] + (y - source[1]) * way[1],
        (y - source[1]) * way[0] - (x - source[0]) * way[1],
    )
    first = random.uniform(0.03, 0.06) * SIDE
    width = np.sqrt(first**2 + random.uniform(2, 8) * along.clip(0))
    fading = np.where(along > 0, along / length, along**2 / (2 * first**2))
    return first / width * np.exp(-fading - across**2 / (2 * width**2)), source, way


def bell(random):
    """A Gaussian cloud, as a single spill becomes; and the direction of its long axis."""
    x, y = np.meshgrid(*[(np.arange(CELLS) + 0.5) * CELL - SIDE / 2 + shift for shift in random.normal(0, 30, 2)])
    turn, length = random.uniform(0, np.pi), random.uniform(0.07, 0.12) * SIDE
    along, across = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
    return np.exp(-(along**2 + (random.uniform(1.2, 2.5) * across) ** 2) / (2 * length**2)), (
        np.cos(turn),
        np.sin(turn),
    )


def even_points(random, count):
    """One in each of some squares of a grid."""
    side = int(np.ceil(np.sqrt(count)))
    squares = np.column_stack(np.divmod(random.choice(side**2, count, replace=False), side))
    return (squares + random.uniform(0.1, 0.9, (count, 2))) * SIDE / side


def site(kind, wells, seed):
    """In an investigated plume, half the wells stand along it, as they do at real sites."""
    random = np.random.default_rng([seed, KINDS.index(kind), wells])
    normal = normal_field(
        random, random.uniform(0.15, 0.6) * SIDE, random.uniform(0, 0.2), random.choice([0.5, 1, 1.5])
    )
    points = clustered_points(random, wells, SIDE) if "clustered" in kind else random.uniform(0, SIDE, (wells, 2))
    if "lognormal" in kind:
        deviation, limit, way = random.uniform(0.6, 1.5), 0, (1, 0)
        truth, threshold = 10 * np.exp(deviation * normal), 10 * np.exp(deviation * random.uniform(0, 1))
    elif "clean" in kind:
        peak, (cloud, way) = 10 ** random.uniform(2, 4), bell(random)
        truth, threshold, limit = peak * cloud, 10.0, 1.0
        truth, points = truth * np.exp(random.uniform(0.05, 0.4) * normal), even_points(random, wells)
    else:
        shape, source, way = plume_shape(random)
        truth = (10 ** random.uniform(2, 3.3) * shape + 1) * np.exp(random.uniform(0.2, 0.6) * normal)
        threshold, limit = 10.0, random.choice([0, 1.0])
        if "investigated" in kind:
            downstream = random.uniform(-0.05, 0.45, (wells // 2, 1)) * SIDE * way
            points[: wells // 2] = source + downstream + random.normal(0, 0.07 * SIDE, (wells // 2, 2))
    column, row = (points.clip(0, SIDE - 1e-6) // CELL).astype(int).T
    found = truth[row, column]
    table = pd.DataFrame(
        {
            "well": [f"W{index}" for index in range(wells)],
            "x": (column + random.uniform(0.4, 0.6, wells)) * CELL,
            "y": (row + random.uniform(0.4, 0.6, wells)) * CELL,
            "z (mg/L)": np.where(found < limit, f"<{limit}", found.round(4).astype(str)),
        }
    )
    inside = truth > threshold
    area, mass = inside.sum() * CELL**2, POROSITY * truth[inside].sum() * CELL**2 / 1000
    return Site(table, threshold, area, mass, float(np.degrees(np.arctan2(*way)) % 360), truth)


def cube_at(wells, **options):
    return gw.make_cube(wells, crs="local:m", **options)


SOURCE = (40, 100)
WELLS = pd.DataFrame(
    {
        "well": [f"MW-{number:02}" for number in range(14)],
        "x": [10.0, 55, 60, 70, 130, 140, 150, 220, 230, 240, 295, 100, 20, 20],
        "y": [100.0, 102, 150, 50, 96, 135, 60, 108, 170, 40, 100, 118, 30, 180],
    }
)


def eastward(x, y):
    """Give a steady plume that runs east from `SOURCE`, in ug/L."""
    along, across = np.asarray(x) - SOURCE[0], np.asarray(y) - SOURCE[1]
    variance = 64 + 0.8 * along.clip(0)
    return (
        4000
        * np.sqrt(64 / variance)
        * np.exp(-(across**2 + along.clip(max=0) ** 2) / (2 * variance) - along.clip(0) / 30)
    )


def site_table(wells=WELLS, plume=eastward, years=(2020, 2021)):
    """Sample a plume with some noise, and heads that fall eastward by 0.002."""
    table = pd.concat([wells.assign(date=f"{year}-06-01") for year in years], ignore_index=True)
    values = plume(table["x"], table["y"]) * np.exp(np.random.default_rng(0).normal(0, 0.1, len(table)))
    stated = np.where(values < 0.5, "<0.5", values.round(2).astype(str))
    return table.assign(**{"benzene (ug/L)": stated, "head (m)": 10 - 0.002 * table["x"]})
