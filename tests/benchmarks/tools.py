"""What the benchmarks share."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import gwcube as gw
from tests.fields import clustered_points
from tests.helpers import DATA

SIDE, CRS = 50_000.0, "local"
MODEL = "exponential(psill=0.9,range=5000,nugget=0.1)"
BOUNDS = (0, 0, SIDE, SIDE)


def network(count):
    """Wells clustered in a 50 km square, with synthetic values."""
    random = np.random.default_rng(count)
    x, y = (clustered_points(random, count, SIDE - 20, 20, 0.03) + random.uniform(1, 19, (count, 2))).T
    waves = random.standard_cauchy((2, 60)) / 5000
    value = np.cos(np.outer(x, waves[0]) + np.outer(y, waves[1]) + random.uniform(0, 7, 60)).sum(axis=1) / np.sqrt(33)
    return pd.DataFrame(
        {
            "well": [f"W{index:06}" for index in range(count)],
            "x": x,
            "y": y,
            "value": value + random.normal(0, 0.3, count),
        }
    )


def cube_of(table):
    return gw.make_cube(table, crs=CRS, analyte="z")


def inl_cube(output=None):
    """The INL network, or None if the public data are not at hand."""
    if not DATA.is_dir():
        return None
    files = [DATA / "inl/samples.csv", DATA / "inl/water_levels.csv"]
    return gw.make_cube(files, output, wells=DATA / "inl/wells.csv", crs="EPSG:4269", to_crs="EPSG:26912")


def timed(function):
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def in_turn(repeats, *programs):
    """Run programs in turn. Each gives (seconds, result); returns their median times and last results."""
    runs = [[program() for program in programs] for _ in range(repeats)]
    return [statistics.median(run[index][0] for run in runs) for index in range(len(programs))], [
        result for _, result in runs[-1]
    ]


@contextmanager
def folder():
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


# A child inherits its parent's peak memory, so a small process in between does the measuring.
_MEASURE = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def process(*command, **environment):
    """A whole process's seconds, and its peak memory in GB."""
    run = subprocess.run(
        [sys.executable, "-c", _MEASURE, *map(str, command)],
        capture_output=True,
        text=True,
        env=os.environ | environment,
        check=False,
    )
    if run.returncode:
        raise RuntimeError(run.stderr)
    seconds, peak = map(float, run.stdout.split())
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def gwcube(*arguments, **environment):
    return process(Path(sys.executable).with_name("gwcube"), *arguments, **environment)


def write_lab_file(path, millions):
    """Synthetic results of eight analytes at 5,000 wells, in no order. Returns the arguments that ingest them."""
    random, wells, size = np.random.default_rng(0), network(5000), 1_000_000
    analytes = np.array(["Chloride", "Sulfate", "Nitrate as N", "Arsenic", "Iron", "Sodium", "Calcium", "Benzene"])
    days = np.datetime_as_string(np.arange("1990-01-01", "2024-01-01", dtype="datetime64[D]"))
    wells.drop(columns="value").to_csv(path / "wells.csv", index=False)
    for million in range(millions):
        value = random.lognormal(2, 1.5, size).round(3).astype(str)
        table = {
            "well": random.choice(wells["well"].to_numpy(), size),
            "date": random.choice(days, size),
            "analyte": random.choice(analytes, size),
            "value": np.where(random.random(size) < 0.1, "<0.5", value),
            "unit": "mg/L",
        }
        pd.DataFrame(table).to_csv(path / "lab.csv", index=False, mode="a", header=million == 0)
    return path / "lab.csv", "--wells", path / "wells.csv", "--crs", CRS


def write_logger_file(path, wells, first, count):
    """Synthetic heads every quarter of an hour from 2020 on, well after well, each logger on its own clock."""
    random, steps = np.random.default_rng(first), first + np.arange(count)
    with path.open("wb") as file:
        file.write(b"well,datetime,head (m)\n")
        for well, value in zip(wells["well"], wells["value"], strict=True):
            times = np.datetime64("2020-01-01T00:00:00") + steps * 900 + random.integers(900)
            heads = 50 + value + np.sin(steps / 5577) + random.normal(0, 0.02, count)
            table = pa.table({"well": [well] * count, "time": times, "head": heads.round(3)})
            csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))
