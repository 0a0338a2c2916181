"""Small synthetic inputs, and slow, obvious twins of the kernels."""

import os
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine

import gwcube as gw
from gwcube.notices import collect, muted, tell
from tests.fields import clustered_points, gaussian_values
from tests.peers import has_gstat

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("GWCUBE_DATA", ROOT.parent / "shared" / "data"))
CRS, ORIGIN = "EPSG:32633", np.array([400_000.0, 5_000_000.0])
MODEL = "exponential(psill=0.9,range=1500,nugget=0.1)"
BOUNDS = (*ORIGIN, *(ORIGIN + np.array([10_000, 8_000])))

needs_gstat = pytest.mark.skipif(not has_gstat(), reason="R's gstat is not installed (Debian: r-cran-gstat)")


def wells_table(count=60, seed=0):
    """Clustered wells with a standard normal field `value`, of an analyte that can be negative."""
    random = np.random.default_rng(seed)
    points = clustered_points(random, count).clip(1, 9999) + random.uniform(-1, 1, (count, 2))
    x, y = (points + ORIGIN).T
    return pd.DataFrame(
        {
            "well": [f"W{index:04}" for index in range(count)],
            "x": x,
            "y": y,
            "value": gaussian_values(random, points, 4500, 0.1),
        }
    )


def places(count=40, seed=1):
    return pd.DataFrame(ORIGIN + np.random.default_rng(seed).uniform(0, 10_000, (count, 2)), columns=["x", "y"])


@cache
def _cube_and_notices(pickled):
    table, options = pickle.loads(pickled)
    with muted(), collect() as notices:
        return gw.make_cube(table, **options), notices


def cube_of(table, analyte="z", **options):
    """Make a table's cube. Each is made once, and a test gets its own copy and the notices, unless files are named.

    A test that patches the ingest must therefore call `make_cube` itself.
    """
    options = {"crs": CRS} | ({} if "analyte" in table else {"analyte": analyte}) | options
    if not options.keys() <= {"analyte", "crs", "to_crs", "period", "unit"}:
        return gw.make_cube(table, **options)
    cube, notices = _cube_and_notices(pickle.dumps((table, options)))
    for notice in notices:
        tell(notice)
    return cube.copy(deep=True)


def series_table(wells=25, periods=6, seed=0, kept=0.75):
    """Wells over years with gaps: a lasting field, a drifting one, and noise."""
    random, table = np.random.default_rng(seed), wells_table(wells, seed)
    drift = np.cumsum(
        [gaussian_values(random, table[["x", "y"]].to_numpy(), 4000, 0.3) for _ in range(periods)], axis=0
    )
    years = [
        table.assign(year=2010 + step, value=table["value"] + 0.2 * drift[step] + random.normal(0, 0.05, wells))
        for step in range(periods)
    ]
    whole = pd.concat(years, ignore_index=True)
    return whole[random.random(len(whole)) < kept].reset_index(drop=True)


def write_raster(path, function, cell=50.0, margin=1000, crs=CRS, unit=None):
    """A raster of function(x, y) over the wells' square, with x and y measured from ORIGIN."""
    steps = np.arange(-margin + cell / 2, 10_000 + margin, cell)
    transform = Affine(cell, 0, ORIGIN[0] - margin, 0, -cell, ORIGIN[1] + steps[-1] + cell / 2)
    with rasterio.open(path, "w", "GTiff", steps.size, steps.size, 1, crs, transform, "float64", np.nan) as file:
        file.write(function(*np.meshgrid(steps, steps[::-1])), 1)
        file.set_band_unit(1, unit or "")
    return path


def nearest(wx, wy, x, y, neighbors, radius):
    squared = (x - wx) ** 2 + (y - wy) ** 2
    order = np.argsort(squared, kind="stable")[:neighbors]
    return order[squared[order] <= radius**2]


def solve_kriging(matrix, terms, values, cross, own_terms, own):
    """The bordered system of the textbooks: estimate and variance."""
    system = np.block([[matrix, terms], [terms.T, np.zeros((terms.shape[1],) * 2)]])
    right = np.r_[cross, own_terms]
    weights = np.linalg.solve(system, right)
    return weights[: len(values)] @ values, own - weights @ right


def krige_twin(wx, wy, values, x, y, neighbors=None, radius=np.inf, sill=0.9, reach=1500, nugget=0.1):
    """Ordinary kriging with an exponential model, one target at a time."""
    found = np.full((2, len(x)), np.nan)
    for index, (px, py) in enumerate(zip(x, y, strict=True)):
        if (at := nearest(wx, wy, px, py, neighbors, radius)).size:
            matrix = sill * np.exp(-np.hypot(wx[at, None] - wx[at], wy[at, None] - wy[at]) / reach) + nugget * np.eye(
                at.size
            )
            cross = sill * np.exp(-np.hypot(wx[at] - px, wy[at] - py) / reach)
            found[:, index] = solve_kriging(matrix, np.ones((at.size, 1)), values[at], cross, [1], sill + nugget)
    return found


def idw_twin(wx, wy, values, x, y, power=2, neighbors=None, radius=np.inf, direction=None, ratio=None):
    found = np.full(len(x), np.nan)
    for index, (px, py) in enumerate(zip(x, y, strict=True)):
        if direction is None:
            at = nearest(wx, wy, px, py, neighbors, radius)
        else:
            turn = np.radians(np.nan_to_num(direction[index]))
            along = (wx - px) * np.sin(turn) + (wy - py) * np.cos(turn)
            across = (wx - px) * np.cos(turn) - (wy - py) * np.sin(turn)
            at = np.flatnonzero((along / ratio[index]) ** 2 + across**2 <= radius**2)
        distance = np.hypot(wx[at] - px, wy[at] - py)
        if at.size:
            found[index] = (
                values[at][distance == 0].mean()
                if distance.min() == 0
                else np.average(values[at], weights=distance**-power)
            )
    return found


def columns(table, *names):
    return [table[name].to_numpy(float) for name in names]


def centers(maps):
    return [axis.reshape(-1) for axis in np.meshgrid(maps["x"], maps["y"])]


def close(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(np.asarray(found, float), np.asarray(expected, float), rtol=tolerance, atol=tolerance)


def refused(match):
    return pytest.raises(gw.InputError, match=match)


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def hold_open(monkeypatch, path):
    """As on Windows, where a file that another program has open cannot be deleted or moved, nor can its folder."""
    held = Path(path).absolute()

    def guarded(real):
        def call(*paths, **more):
            for touched in (Path(one).absolute() for one in paths[:2] if isinstance(one, str | Path)):
                if touched == held or touched in held.parents:
                    raise PermissionError(13, "The file is being used by another process", str(touched))
            return real(*paths, **more)

        return call

    for name in ("unlink", "rename", "replace"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


def followers(seed=0, wells=30, years=8):
    """Nitrate that follows chloride, which changes from year to year, to within 0.3. All wells are alike."""
    random, table, parts = np.random.default_rng(seed), wells_table(wells, seed), []
    for year in range(2012, 2012 + years):
        chloride = 50 + 8 * table["value"] + 6 * gaussian_values(random, table[["x", "y"]].to_numpy(), 6000, 0.05)
        nitrate = chloride / 2 + random.normal(0, 0.3, wells)
        parts += [
            table.assign(year=year, analyte="chloride", value=chloride),
            table.assign(year=year, analyte="nitrate", value=nitrate),
        ]
    return pd.concat(parts, ignore_index=True).assign(unit="mg/L")
