"""The demo: a synthetic aquifer, written as lab files and run as a project."""

from pathlib import Path
from typing import Unpack

import numpy as np
import rasterio
from odc.geo.geobox import GeoBox

from gwcube.errors import InputError
from gwcube.export.tables import write_layers, write_table
from gwcube.mapping.schedulers import Progress
from gwcube.options.groups import takes_options
from gwcube.project import aquifer
from gwcube.project.aquifer import SyntheticAquifer
from gwcube.project.options import DemoOptions
from gwcube.project.runner import RunSummary, run
from gwcube.spatial.grid import cell_centers
from gwcube.storage.paths import PathLike

_FIRST_LINE = "# The gwcube demo. All of its data are synthetic."
_RESOLUTION = 100
_BOUNDS = (aquifer.WEST, aquifer.SOUTH, aquifer.WEST + aquifer.WIDTH, aquifer.SOUTH + aquifer.HEIGHT)
_PROJECT = f"""{_FIRST_LINE}
# Change a setting and run `gwcube run project.toml`: only what the change touches is done again.
title = "Synthetic aquifer"
steps = ["maps", "validation"]

[[inputs]]
files = ["data/lab_results.csv", "data/water_levels.csv"]
wells = "data/wells.csv"
crs = "EPSG:4326"

[grid]
resolution = {_RESOLUTION}
bounds = {list(_BOUNDS)}
boundary = "data/boundary.geojson"

# Space-time kriging, and the design of the network.
[analytes.nitrate]
method = "spacetime"
transform = "log"
variogram = "spherical"
anisotropy = "none"
standard = "who"
steps = ["maps", "validation", "plume", "entropy", "network", "sampling"]

# Kriging of one year, with a model that is chosen from the data.
[analytes.specific_conductance]
method = "ordinary"
time = "{aquifer.YEARS[-1]}"

# Inverse distance in ellipses that follow the flow, from each well's maximum over five years.
[analytes.trichloroethylene]
heads = "head"
radius = 400
time = "{aquifer.YEARS[-5]}/{aquifer.YEARS[-1]}"
aggregate = "max"
standard = "epa"

[network]
add = 3

[sampling]
cell_size = 4000
accuracy = 20
alpha = 0.1
bound = "normal"
well_cost = 500
visit_cost = 100
sample_cost = 40
data_cost = 10
exponents = [0.9, 0.8, 0.9, 0.7]
"""


def _write_lab_files(synthetic: SyntheticAquifer, folder: Path) -> None:
    samples, places = synthetic.samples, synthetic.wells.to_crs(4326)
    levels, lab = samples[samples["analyte"] == "head"], samples[samples["analyte"] != "head"]
    names = {"nitrate": "Nitrate", "specific_conductance": "EC", "trichloroethylene": "TCE"}
    result = np.where(lab["censored"], "<", "") + lab["value"].map("{:g}".format)
    write_table(
        lab[["well", "date"]].assign(parameter=lab["analyte"].map(names), result=result, unit=lab["unit"]),
        folder / "lab_results.csv",
    )
    write_table(levels[["well", "date", "value"]].rename(columns={"value": "head (m)"}), folder / "water_levels.csv")
    write_table(
        places.assign(longitude=places.geometry.x.round(8), latitude=places.geometry.y.round(8)),
        folder / "wells.csv",
    )
    write_layers({"boundary": synthetic.boundary}, folder / "boundary.geojson")


def _write_truth(synthetic: SyntheticAquifer, folder: Path) -> None:
    """Write the last year's truth, on the grid of the maps."""
    grid, year = GeoBox.from_bbox(_BOUNDS, aquifer.CRS, resolution=_RESOLUTION), aquifer.YEARS[-1]
    x, y = np.meshgrid(*cell_centers(grid))
    folder.mkdir(exist_ok=True)
    for analyte, unit in aquifer.UNITS.items():
        path = folder / f"{analyte}_truth_{year}.tif"
        with rasterio.open(path, "w", "COG", *grid.shape.xy, 1, aquifer.CRS, grid.affine, "float32", np.nan) as file:
            file.write(synthetic.truth(analyte, x, y, year).reshape(x.shape), 1)
            file.set_band_description(1, f"synthetic truth of {analyte}, {year}")
            file.set_band_unit(1, unit)


@takes_options()
def demo(output: PathLike, *, progress: Progress | None = None, **options: Unpack[DemoOptions]) -> RunSummary:
    """Write a synthetic aquifer's lab files, its truth and a project file into a folder, and `run` that.

    Args:
        output: a new folder, or that of an earlier demo.
        progress: called with a stage's name, the steps done and the steps in all.

    Returns:
        What `run` gives.

    Example:
        >>> import gwcube as gw
        >>> summary = gw.demo("demo")
        >>> summary["failed"]
        {}
    """
    folder, project = Path(output), Path(output) / "project.toml"
    ours = project.is_file() and project.read_bytes().startswith(_FIRST_LINE.encode())
    if folder.exists() and not ours and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an earlier demo, so it is left alone. Name a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    if not ours:  # an earlier demo's project file may hold the user's changes
        project.write_text(_PROJECT, "utf-8")
    synthetic = SyntheticAquifer(options["seed"])
    _write_lab_files(synthetic, folder / "data")
    _write_truth(synthetic, folder / "truth")
    return run(project, progress=progress)
