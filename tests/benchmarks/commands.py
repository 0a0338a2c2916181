"""Whole commands, with start-up and files."""

import shutil
import sys

import gwcube as gw
from tests.benchmarks.tools import (
    BOUNDS,
    CRS,
    MODEL,
    folder,
    gwcube,
    in_turn,
    inl_cube,
    network,
    process,
    write_lab_file,
)
from tests.helpers import DATA

COLUMNS = ("command", "time", "peak memory")

PYKRIGE_SCRIPT = """
import sys, numpy as np, pandas as pd, rasterio
from pykrige.ok import OrdinaryKriging
table, steps = pd.read_csv(sys.argv[1]), np.arange(25, 50000, 50.0)
peer = OrdinaryKriging(table.x, table.y, table.value, "exponential", {"psill": 0.9, "range": 15000, "nugget": 0.1})
for index, layer in enumerate(peer.execute("grid", steps, steps[::-1], backend="C", n_closest_points=32)):
    transform = rasterio.Affine(50, 0, 0, 0, -50, 50000)
    with rasterio.open(f"{sys.argv[1]}{index}.tif", "w", "COG", 1000, 1000, 1, None, transform, "float32") as file:
        file.write(np.asarray(layer), 1)
"""


def help_text(repeats):
    (seconds,), (peak,) = in_turn(3 * repeats, lambda: gwcube("--help"))
    yield "`gwcube --help`", f"{seconds:.2f} s", f"{peak:.2f} GB"


def ingest_and_info(repeats):
    with folder() as path:
        given, cube = write_lab_file(path, 1), path / "cube.zarr"

        def ingest(*arguments):
            shutil.rmtree(cube, ignore_errors=True)
            return gwcube("ingest", *arguments, "-o", cube)

        (read, *own), (read_peak, *peaks) = in_turn(
            3 * repeats,
            lambda: process(sys.executable, "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", given[0]),
            lambda: ingest(*given),
            lambda: gwcube("info", cube),
        )
        yield "a script that reads 1 million rows with pandas", f"{read:.2f} s", f"{read_peak:.2f} GB"
        for name, seconds, peak in zip(("`ingest` of those rows", "`info` on that cube"), own, peaks, strict=True):
            yield name, f"{seconds:.2f} s, {seconds / read:.2f} times as long", f"{peak:.2f} GB"
        for file in DATA.glob("usgs-wqx3/*.csv"):
            (seconds,), (peak,) = in_turn(3 * repeats, lambda file=file: ingest(file))
            yield "`ingest`: a USGS download of 1,566 rows and 181 columns", f"{seconds:.1f} s", f"{peak:.2f} GB"


def local_map(repeats):
    with folder() as path:
        network(2000).to_csv(path / "wells.csv", index=False)
        gw.make_cube(path / "wells.csv", path / "cube.zarr", crs=CRS, analyte="z")

        def ours():
            return gwcube(
                "map",
                path / "cube.zarr",
                "z",
                "-o",
                path,
                "--variogram",
                MODEL,
                "--neighbors",
                32,
                "--resolution",
                50,
                "--bounds",
                *BOUNDS,
                NUMBA_CACHE_DIR=str(path / "kernels"),
            )

        first, first_peak = ours()
        (own, other), peaks = in_turn(
            repeats, ours, lambda: process(sys.executable, "-c", PYKRIGE_SCRIPT, path / "wells.csv")
        )
    yield "`map`: 2,000 wells, 32 neighbors, 1000 x 1000", f"{own:.1f} s", f"{peaks[0]:.2f} GB"
    yield (
        "the same as a PyKrige script",
        f"{other:.1f} s, {other / own:.1f} times as long",
        f"{peaks[1]:.2f} GB",
    )
    yield "compiling, in the first run of that `map`", f"{first - own:.1f} s", f"{first_peak:.2f} GB"


def inl_maps(repeats):
    with folder() as path:
        for method in ("auto", "ordinary", "spacetime") if inl_cube(path / "inl.zarr") else ():
            (seconds,), (peak,) = in_turn(
                repeats,
                lambda method=method: gwcube(
                    "map", path / "inl.zarr", "chloride", "-o", path, "--method", method, "--resolution", 250
                ),
            )
            yield (
                f"`map --method {method}`: INL chloride, 34 years at 250 m, with the fit",
                f"{seconds:.1f} s",
                f"{peak:.2f} GB",
            )


def demo(_):
    with folder() as path:
        for name in ("first run", "once compiled"):
            seconds, peak = gwcube("demo", path / name, NUMBA_CACHE_DIR=str(path / "kernels"))
            yield f"`demo`, {name}", f"{seconds:.0f} s", f"{peak:.2f} GB"


CASES = (help_text, ingest_and_info, local_map, inl_maps, demo)
