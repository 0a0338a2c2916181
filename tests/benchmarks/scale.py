"""Large inputs, each run once, as whole commands on synthetic data."""

import os
import shutil

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

import gwcube as gw
from tests.benchmarks.tools import (
    BOUNDS,
    CRS,
    cube_of,
    folder,
    gwcube,
    network,
    timed,
    write_lab_file,
    write_logger_file,
)

COLUMNS = ("work", "time", "peak memory")


def row(work, measured):
    return work, f"{measured[0]:.1f} s", f"{measured[1]:.2f} GB" if measured[1] else ""


def ingest(_):
    with folder() as path:
        yield row("`ingest`: 10 million rows", gwcube("ingest", *write_lab_file(path, 10), "-o", path / "cube.zarr"))


def loggers(_):
    wells = network(500)
    with folder() as path:
        cube = path / "cube.zarr"
        wells.drop(columns="value").to_csv(path / "wells.csv", index=False)
        write_logger_file(path / "all.csv", wells, 0, 100_000)
        write_logger_file(path / "day.csv", wells, 100_000, 96)
        given = ("--wells", path / "wells.csv", "--crs", CRS, "--period", "month", "-o", cube)
        yield row("`ingest`: 50 million rows of 500 loggers", gwcube("ingest", path / "all.csv", *given))
        before = {file.stat().st_ino: file.stat().st_size for file in cube.rglob("*") if file.is_file()}
        measured = gwcube("ingest", path / "day.csv", "--append", *given)
        written = sum(file.stat().st_size for file in cube.rglob("*") if file.stat().st_ino not in before)
        yield row(
            f"appending one day, which writes {written / 1e6:.0f} of {sum(before.values()) / 1e6:.0f} MB", measured
        )
        yield row("`info` on that cube", gwcube("info", cube))
        yield row("`map` of one month from it", gwcube("map", cube, "head", "--time", "2022-03", "-o", path))


def large_map(_):
    with folder() as path:
        gw.make_cube(network(100_000), path / "cube.zarr", crs=CRS, analyte="z")
        cases = (("auto", 3162), ("ordinary", 3162), ("ordinary", 10_000))
        for method, cells in cases:
            measured = gwcube(
                "map",
                path / "cube.zarr",
                "z",
                "-o",
                path / str(cells),
                "--method",
                method,
                "--bounds",
                *BOUNDS,
                "--resolution",
                BOUNDS[2] / cells,
            )
            yield row(f"`map --method {method}`: 100,000 wells, {cells:,} x {cells:,}", measured)


def million_wells(_):
    """There is a worker thread for each core that the process may use."""
    cores = sorted(os.sched_getaffinity(0))
    with folder() as path:
        gw.make_cube(network(1_000_000), path / "cube.zarr", crs=CRS, analyte="z")
        for count in (2, 1):
            os.sched_setaffinity(0, cores[:count])
            grid = ("--bounds", *BOUNDS, "--resolution", BOUNDS[2] / 10_000)
            measured = gwcube("map", path / "cube.zarr", "z", "-o", path / str(count), *grid)
            os.sched_setaffinity(0, cores)
            yield row(f"`map`: 1 million wells, 10,000 x 10,000, {count} of the cores", measured)


def realizations(_):
    with folder() as path:
        gw.make_cube(network(500), path / "cube.zarr", crs=CRS, analyte="z")
        common = (path / "cube.zarr", "z", "-o", path, "--bounds", *BOUNDS, "--resolution", BOUNDS[2] / 400)
        for command, own in (("simulate", ()), ("plume", ("--threshold", 1))):
            for count in (100, 1000):
                measured = gwcube(command, *common, *own, "--realizations", count)
                yield row(f"`{command}`: {count:,} realizations of the default, 500 wells, 400 x 400", measured)


def report(_):
    """The page is timed from its address to its first map and charts."""
    random, table = np.random.default_rng(0), network(5000)
    years = (
        table.assign(year=1984 + year, value=np.exp(table["value"] + random.normal(-year / 50, 0.2, 5000)).round(3))
        for year in range(40)
    )
    with folder() as path:
        pd.concat(years).to_csv(path / "lab.csv", index=False)
        (path / "project.toml").write_text(
            """steps = ["maps"]
            inputs = [{ files = "lab.csv", crs = "local:m", analyte = "nitrate", unit = "mg/L as N" }]
            analytes.nitrate = { threshold = 3, method = "ordinary", neighbors = 16 }"""
        )
        yield row("`run`: 5,000 wells over 40 periods, with `--method ordinary`", gwcube("run", path / "project.toml"))
        page = path / "results/report.html"
        page.unlink()
        yield row("its three reports alone", gwcube("run", path / "project.toml"))
        with sync_playwright() as playwright:
            tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
            seconds, _ = timed(lambda: (tab.goto(page.as_uri()), tab.wait_for_selector("body.ready"), tab.screenshot()))
        yield row(f"opening its page of {page.stat().st_size / 1e6:.0f} MB in Chromium", (seconds, 0))


def choosing(_):
    table = network(500)
    gw.fit(cube_of(table[:20]), "z")  # compiles
    for name, values in (("symmetric", table["value"]), ("skewed", np.exp(table["value"]))):
        cube = cube_of(table.assign(value=values))
        yield row(
            f"fitting the default to 500 wells, {name} values", (timed(lambda cube=cube: gw.fit(cube, "z"))[0], 0)
        )


def networks(_):
    random, table = np.random.default_rng(0), network(2000)
    years = [
        table.assign(
            year=1980 + year,
            value=table["value"]
            + 0.3 * np.sin(table["x"] / 3000 + year * table["y"] / 9000)
            + random.normal(0, 0.1, 2000),
        )
        for year in range(40)
    ]
    cube, few = cube_of(pd.concat(years)), cube_of(pd.concat(year[:30] for year in years))
    gw.entropy(few)  # compiles
    yield row(
        "entropy of all pairs of 2,000 wells over 40 periods, in memory",
        (timed(lambda: gw.entropy(cube))[0], 0),
    )
    yield row(
        "ranking 2,000 wells, with the fit and the held-out curve",
        (timed(lambda: gw.design_network(cube, "z"))[0], 0),
    )


def plan(_):
    random, table, analytes = np.random.default_rng(0), network(5000), list("abcde")
    rounds = [
        table.assign(
            date=f"{2010 + year}-06-01",
            analyte=name,
            unit="mg/L",
            value=np.exp(table["value"] * (1 - index / 10) + random.normal(0, 0.05, len(table))),
        )
        for index, name in enumerate(analytes)
        for year in range(10)
    ]
    with folder() as path:
        gw.make_cube(pd.concat(rounds), path / "cube.zarr", crs=CRS)
        limits = [word for name in analytes for word in ("--limit", f"{name}=12")]
        measured = gwcube("plan", path / "cube.zarr", *analytes, *limits)
        yield row("`plan`: 5,000 wells, five analytes, 10 yearly rounds", measured)


CASES = (ingest, loggers, large_map, million_wells, realizations, report, choosing, networks, plan)
