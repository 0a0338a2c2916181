"""A synthetic aquifer with a known truth. Nothing in it was ever measured."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from xarray import DataTree

from gwcube.cube.ingestion import make_cube
from gwcube.errors import require_choice
from gwcube.kernels.arrays import Floats
from gwcube.notices import muted

CRS = "EPSG:32631"
WEST, SOUTH, WIDTH, HEIGHT = (
    500_000.0,
    1_000.0,
    12_000.0,
    9_000.0,
)  # in the Gulf of Guinea, where no aquifer is
YEARS = range(2004, 2024)
UNITS = {"nitrate": "mg/L as NO3", "specific_conductance": "uS/cm", "trichloroethylene": "ug/L", "head": "m"}
LIMITS = {"nitrate": 2.0, "trichloroethylene": 0.5}
# For each of UNITS, the relative scatter of a well about the truth, and of a sample about its well.
_SCATTER = ((0.2, 0.1), (0.02, 0.02), (0.2, 0.2), (3e-4, 5e-4))
_SPILLS = ((2200, 6300, 900), (3200, 2500, 250), (6900, 5600, 60))  # east, north, and ug/L at the source


@dataclass(frozen=True)
class SyntheticAquifer:
    """Clustered wells over twenty years, with gaps, in a valley that drains to the east.

    Nitrate is lognormal and drifts, conductance follows it, and a solvent is zero but for three plumes that
    grow along the flow. A well adds a lasting offset to the truth, and each sample its own noise.
    """

    seed: int = 0
    well_count: int = 110

    def _random(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])

    def _field(
        self, stream: int, length: float, x: Floats, y: Floats, year: float = 0, years: float = np.inf
    ) -> Floats:
        """Evaluate a standard normal Matern field, as a sum of waves whose phases drift slowly."""
        random = self._random(stream)
        waves = random.normal(size=(2, 150)) / np.sqrt(random.chisquare(2, 150)) / length
        phase = random.uniform(0, 2 * np.pi, 150) + random.normal(size=150) * year / years
        return np.asarray(np.sqrt(2 / 150) * np.cos(np.outer(x, waves[0]) + np.outer(y, waves[1]) + phase).sum(axis=1))

    @staticmethod
    def _head(x: Any, y: Any) -> Any:
        return 120 - 0.0012 * x - 1.1e-7 * x**2 + 1.3e-7 * (y - 4500 - 1300 * np.sin(x / 2600)) ** 2

    def _flow_line(self, x: float, y: float, length: float) -> shapely.LineString:
        points = [(x, y)]
        for _ in range(int(length / 50)):
            east = self._head(x - 1, y) - self._head(x + 1, y)
            north = self._head(x, y - 1) - self._head(x, y + 1)
            x, y = x + 50 * east / np.hypot(east, north), y + 50 * north / np.hypot(east, north)
            points.append((x, y))
        return shapely.LineString(points)

    def _solvent(self, x: Floats, y: Floats, age: float) -> Floats:
        total, places = np.zeros(x.size), shapely.points(x, y)
        for east, north, source in _SPILLS:
            line = self._flow_line(east, north, 1800 + 70 * age)
            along = shapely.line_locate_point(line, places)
            across = shapely.distance(line, places)
            total += (
                source * np.exp(-4 * along / line.length) * np.maximum(1 - (across / (260 + 0.07 * along)) ** 2, 0) ** 2
            )
        return total

    def truth(self, analyte: str, x: Floats, y: Floats, year: int) -> Floats:
        """Give the true value at places in `CRS`, in the analyte's unit in `UNITS`."""
        require_choice("The synthetic analyte", analyte, UNITS)
        x, y, age = np.ravel(x) - WEST, np.ravel(y) - SOUTH, year - YEARS[0]
        if analyte == "head":
            return np.asarray(self._head(x, y) + 0.4 * np.sin(age / 2))
        if analyte == "trichloroethylene":
            return self._solvent(x, y, age)
        lasting, drifting = self._field(1, 1500, x, y), self._field(2, 1200, x, y, age, 2.5)
        nitrate = np.exp(2.85 + 0.025 * age + 0.85 * lasting + 0.25 * drifting)
        if analyte == "nitrate":
            return nitrate
        return 430 + 5.5 * nitrate + 45 * self._field(3, 2500, x, y)

    @cached_property
    def boundary(self) -> gpd.GeoDataFrame:
        """The aquifer's outline."""
        angle = np.linspace(0, 2 * np.pi, 90, endpoint=False)
        rounded_box = (np.cos(angle) ** 4 + np.sin(angle) ** 4) ** 0.25
        reach = (0.955 + 0.03 * np.sin(3 * angle + 1) + 0.015 * np.cos(7 * angle)) / rounded_box
        x = WEST + WIDTH / 2 * (1 + reach * np.cos(angle))
        y = SOUTH + HEIGHT / 2 * (1 + reach * np.sin(angle))
        outline = shapely.Polygon(np.column_stack([x, y]))
        return gpd.GeoDataFrame({"name": ["synthetic aquifer"]}, geometry=[outline], crs=CRS)

    @cached_property
    def wells(self) -> gpd.GeoDataFrame:
        """The wells, half of which crowd around the plumes, as in a real network."""
        random, count = self._random(4), self.well_count
        lines = np.array([self._flow_line(east, north, 3000) for east, north, _ in _SPILLS])
        near = shapely.get_coordinates(
            shapely.line_interpolate_point(lines[np.arange(count // 2) % 3], random.uniform(0, 3000, count // 2))
        )
        points = np.vstack(
            [
                near + random.normal(0, 280, near.shape),
                random.uniform((0, 0), (WIDTH, HEIGHT), (3 * count, 2)),
            ]
        ) + np.array([WEST, SOUTH])
        points = random.permutation(points[shapely.contains_xy(self.boundary.geometry[0], *points.T)][:count].round(1))
        table = {
            "well": [f"SYN-{number:03}" for number in range(1, count + 1)],
            "depth_m": random.integers(15, 90, count),
        }
        return gpd.GeoDataFrame(table, geometry=shapely.points(points), crs=CRS)

    @cached_property
    def samples(self) -> pd.DataFrame:
        """A row per result: well, date, analyte, value, unit and censored. A non-detect's value is its limit."""
        random, wells = self._random(5), self.wells
        x, y, count = wells.geometry.x.to_numpy(), wells.geometry.y.to_numpy(), len(wells)
        first = np.where(random.random(count) < 0.7, YEARS[0], random.integers(YEARS[0], YEARS[-5], count))
        last = np.where(random.random(count) < 0.9, YEARS[-1], random.integers(YEARS[-5], YEARS[-2], count))
        visits = random.choice([1, 2, 4], count, p=[0.5, 0.3, 0.2])
        offsets = random.normal(size=(len(UNITS), count))
        parts = []
        for year in YEARS:
            well = np.flatnonzero((first <= year) & (year <= last) & (random.random(count) < 0.75))
            share = np.concatenate(
                [(np.arange(number) + random.uniform(0.1, 0.9, number)) / number for number in visits[well]]
            )
            well = np.repeat(well, visits[well])
            dates = np.datetime64(f"{year}-01-01") + (share * 364).astype("timedelta64[D]")
            for offset, (analyte, unit), (lasting, noise) in zip(offsets, UNITS.items(), _SCATTER, strict=True):
                scatter = lasting * offset[well] + noise * random.normal(size=well.size)
                value = self.truth(analyte, x, y, year)[well] * np.exp(scatter)
                limit = LIMITS.get(analyte, 0)
                rows = {
                    "well": wells["well"].to_numpy()[well],
                    "date": dates,
                    "analyte": analyte,
                    "value": np.maximum(value, limit).round(2),
                    "unit": unit,
                    "censored": value < limit,
                }
                parts.append(pd.DataFrame(rows))
        return pd.concat(parts).sort_values(["date", "well", "analyte"], ignore_index=True)


def synthetic_cube() -> DataTree:
    """Make a small cube to try things on, from 30 wells of the `SyntheticAquifer` in the years 2016 to 2023.

    Returns:
        A cube with nitrate, specific_conductance, trichloroethylene and head. Its wells have the attribute `depth_m`.

    Example:
        >>> import gwcube as gw
        >>> gw.info(gw.synthetic_cube())["wells"]
        30
    """
    aquifer = SyntheticAquifer(well_count=30)
    with muted():
        return make_cube(aquifer.samples[aquifer.samples["date"] >= "2016"], wells=aquifer.wells)
