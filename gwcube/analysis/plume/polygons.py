"""What a plume and the figures of districts have in common: their realizations, and each polygon's sums."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from gwcube.analysis.plume.caveats import FEWEST_CELLS
from gwcube.analysis.plume.metrics import polygon_table
from gwcube.analysis.plume.site import Site
from gwcube.analysis.plume.sums import Totals, sums_by_period
from gwcube.analysis.plume.uncertainty import uncertainty_of_model
from gwcube.errors import InputError, counted, listing
from gwcube.modeling.job import Job
from gwcube.modeling.settings import gives_variogram
from gwcube.modeling.simulation import Simulation
from gwcube.notices import tell, warn


def with_model_uncertainty(simulation: Simulation, site: Site, options: Mapping[str, Any]) -> Simulation:
    """Let realizations vary a model that was fitted. A variogram that the options give is taken as it is."""
    if gives_variogram(options):
        return simulation
    return replace(simulation, plan=simulation.plan._replace(uncertainty=uncertainty_of_model(simulation.job, site)))


def summed(site: Site, simulation: Simulation, count: int) -> list[Totals]:
    """Sum so many realizations of each period."""
    found = sums_by_period(site, simulation, count)
    if any(one is None for one in found):
        raise InputError("No cell has its center in the area that counts. Give a finer `resolution`.")
    return [one for one in found if one is not None]


def by_polygon(site: Site, job: Job, sums: list[Totals]) -> pd.DataFrame:
    """Give a row per period and polygon, and tell of the polygons that have too few cells."""
    table = polygon_table(job.labels, site.names, sums, job.undecided[job.selection.periods])
    if len(empty := table["polygon"][table["polygon_area"] == 0].unique()):
        tell(f"{counted(len(empty), 'polygon')} without any cell that has a value: {listing(empty, 5)}.")
    small = table["polygon_area"].between(0, (FEWEST_CELLS - 0.5) * site.cell_area, "neither")
    if len(coarse := table["polygon"][small].unique()):
        warn(
            f"{counted(len(coarse), 'polygon')} with under {FEWEST_CELLS} cells, too few for their figures: "
            f"{listing(coarse, 5)}. Give a finer `resolution`."
        )
    return table
