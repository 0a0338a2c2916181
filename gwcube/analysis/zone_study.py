"""Choosing a zone size: success rate against coverage."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import pandas as pd

from gwcube.analysis.options import ZoneStudyOptions
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.geostats.flow import lattice
from gwcube.geostats.methods.base import Fitted
from gwcube.geostats.methods.idw import InverseDistance
from gwcube.geostats.methods.zones import Zoning, usual_radii
from gwcube.kernels.arrays import Floats
from gwcube.modeling.fitting import heads_of, job_of, request_for
from gwcube.modeling.heads import with_flow
from gwcube.modeling.options import ModelOptions
from gwcube.modeling.preparation import select_for
from gwcube.modeling.recipe import Recipe, recipe_for
from gwcube.modeling.settings import settled
from gwcube.modeling.thresholds import read_limits
from gwcube.notices import collect, tell
from gwcube.options.groups import only, takes_options, tell_of_no_effect
from gwcube.spatial.boundaries import places_in, read_boundary


class ZoneSummary(Recipe, total=False):
    """What was compared, with the ellipses' `mean_ratio`, and the rows of the study's table as `zones`."""

    mean_ratio: float
    zones: list[dict[str, float | str]]


@dataclass(frozen=True, eq=False, repr=False)
class ZoneStudy(Readable):
    """The outcome of `compare_zones`.

    Attributes:
        table: a row per zone and size. `coverage` is the share of the area that gets a value, and
            `scored_share` that of the wells' values which do when left out.
    """

    summary: ZoneSummary
    table: pd.DataFrame


def _sweep(zoning: Zoning, sizes: Sequence[float], places: tuple[Floats, Floats]) -> pd.DataFrame:
    """Find the success rate and the coverage of each shape and size of zone."""
    shapes = ["circle"] if zoning.data.flow is None else ["circle", "ellipse", "equal-area"]
    rows = []
    for zone, size in [("none", None), *itertools.product(shapes, sizes)]:
        sized = zoning.with_zone(zone, size)
        scores = sized.scores()
        row = {"zone": zone, "size": size, "radius": sized.method.radius, "success_rate": scores["success_rate"]}
        rows.append(
            row | {"coverage": sized.covered_share(*places)} | only(scores, ("scored_share", "scored", "n", "rmse"))
        )
    return pd.DataFrame(rows).astype(dict.fromkeys(("size", "radius", "success_rate", "rmse"), float))


@takes_options(tolerates=ModelOptions)
def compare_zones(cube: CubeLike, analyte: str, **options: Unpack[ZoneStudyOptions]) -> ZoneStudy:
    """Score inverse distance with no zone and with circles; with `heads`, also with ellipses and circles of equal area.

    The sizes are the circles' radii and the ellipses' short semi-axes. Coverage is a share of the `boundary`, or
    else of the box around the wells.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.

    Returns:
        A `ZoneStudy`, whose table has a row per shape and size.

    Example:
        >>> import gwcube as gw
        >>> study = gw.compare_zones(gw.synthetic_cube(), "nitrate", standard="who", radii=[1000, 2000])
        >>> list(study.table["zone"])
        ['none', 'circle', 'circle']
    """
    given, cube = settled({**options, "method": InverseDistance.name}), as_cube(cube)
    with collect() as notices:
        selection = select_for(cube, analyte, given)
        limits = read_limits(selection.analyte, selection.record, given)
        heads = heads_of(given) if "heads" in given else None
        if heads:
            selection = with_flow(cube, selection, given["heads"], heads)
        else:
            tell_of_no_effect(only(given, ("head_unit", "max_ratio")), "without `heads`")
        zoning = InverseDistance.zoning(request_for(selection, given, limits)).with_working_brackets()
        data = selection.data
        if not limits.brackets:
            tell(
                f"No threshold is given, so the classes end at {' and '.join(f'{end:g}' for end in zoning.brackets)}: "
                "zero, and the median detection. Give `standard`, `threshold` or `brackets`."
            )
        sizes = sorted({*(options.get("radii") or ()), *filter(None, [options.get("radius")])}) or usual_radii(data)
        if given.get("power") == "auto":
            power, reason = zoning.with_zone("ellipse", sizes[len(sizes) // 2]).best_power()
            zoning = zoning.with_power(power)
            tell(reason)
        places = lattice(data.x, data.y)
        if "boundary" in options:
            places = places_in(read_boundary(options["boundary"], selection.crs), 15_000)
        table = _sweep(zoning, sizes, places)
    job = job_of(selection, Fitted(zoning.method), limits._replace(brackets=zoning.brackets))
    recipe = recipe_for(replace(job, model=replace(job.model, heads=heads)))
    del recipe["zone"], recipe["radius"], recipe["model"], recipe["reasons"]  # no one zone is the study's
    return ZoneStudy(
        {**recipe, "mean_ratio": zoning.mean_ratio, "zones": table.to_dict("records"), "notices": notices}, table
    )
