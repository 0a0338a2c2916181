"""The record of what a result was made from."""

from pathlib import Path
from typing import Any, cast

import numpy as np

from gwcube.catalog.entries import LEVELS
from gwcube.geostats.verdict import SPEAKS_FOR
from gwcube.modeling.job import Job
from gwcube.modeling.model import ModelSummary
from gwcube.spatial.rasters import Raster
from gwcube.version import __version__

# The keys that say what was known of a site besides its wells. Rasters and reports state them.
SITE_KEYS = ("ground", "unconfined", "control", "pumping", "flow", "source", "free_product", "product_density")


class Recipe(ModelSummary, total=False):
    """What a result was made from.

    Attributes:
        data_digests: digests of all the analyte's values, selected or not, and of each attribute of its wells.
        wells_beyond_limit: by period, how many wells exceed the limit, and how many were sampled; of those
            near its depth, if it has one.
        verdict: the grade, beside what it speaks for, its reason and its `skill`; see `Verdict`.
        model: what `Model.save` would write.
        group: its value of the attribute `by`.
        at_depth: a number, or a raster's name.
        depths_near: the least and the greatest of the wells that lie near a number; `wells_near`, those near a raster.
        part: what file names carry, if it is one of several groups or depths.
        level: `head` or `depth_to_water`, if the analyte is a water level.
        control_outline: the controls' shapes in the cube's CRS, as WKT.
        pumps: the x and y of each.
        flow: the heads or the bearing that plumes are shaped along; and `flow_direction`, that bearing.
        releases: the x and y of each known `source`.
        free_product: the analyte that the option `product` names.
        product_wells: the well, its name, the period and the thickness, wherever there is free product.
        storage: the rows of `gwcube.storage_change`.
    """

    gwcube_kind: str
    gwcube_version: str
    analyte: str
    of_user: bool  # true for an array that the user has computed
    data_digests: dict[str, str]
    unit: str
    vertical_datum: str
    periods: list[str]
    wells: int
    time: str | None
    aggregate: str
    where: list[str]
    exclude: list[str]
    pools_periods: bool
    threshold: float | None
    lower_limit: float | None
    threshold_name: str
    wells_beyond_limit: dict[str, list[int]]
    verdict: str
    verdict_for: str
    verdict_reason: str
    skill: float | None
    brackets: list[float]
    signed: bool
    model: dict[str, Any]
    by: str
    group: str
    at_depth: float | str
    depths_near: list[float]
    wells_near: list[str]
    part: str
    level: str
    season: str
    ground: str
    unconfined: bool
    control: str
    control_points: int
    control_outline: str
    pumping: str
    pumps: list[list[float]]
    flow: str
    flow_direction: float
    source: str
    releases: list[list[float]]
    free_product: str
    product_unit: str
    product_density: float
    product_wells: list[dict[str, Any]]
    conductivity: float | str
    porosity: float | str
    specific_yield: float | str
    storage: list[dict[str, Any]]
    notices: list[str]


def _surfaces(job: Job) -> Recipe:
    found: Recipe = {}
    if isinstance(job.at_depth, Raster):
        found |= {"at_depth": job.at_depth.name, "wells_near": job.selection.wells[job.near_slice].tolist()}
    elif job.at_depth is not None and job.model.depth:
        near = job.selection.depths(job.model.depth)[job.near_slice]
        found |= {"at_depth": job.at_depth, "depths_near": [float(near.min()), float(near.max())]}
    return found


def _findings(job: Job) -> Recipe:
    """Give the wells' exceedances and the verdict, which must stand beside any figure from the map."""
    found: Recipe = {}
    if job.limits.given:
        data = job.data.only(job.near_slice)
        beyond, sampled = job.limits.broken(data).sum(axis=1), data.present.sum(axis=1)
        found["wells_beyond_limit"] = {
            job.selection.labels[period]: [int(beyond[period]), int(sampled[period])]
            for period in job.selection.periods
        }
    if job.verdict:
        found |= {"verdict": job.verdict.grade, "verdict_for": SPEAKS_FOR}
        found |= {"verdict_reason": job.verdict.reason, "skill": job.verdict.skill}
    return found


def _of_levels(job: Job) -> Recipe:
    record, season = job.selection.record, job.selection.season
    found: Recipe = {"vertical_datum": record.datum} if record.datum else {}
    if record.substance in LEVELS:
        found["level"] = record.substance
    if season:
        found["season"] = str(season)
    return found | cast(Recipe, job.seepage.summary if job.seepage else {})


def _of_site(job: Job) -> Recipe:
    (sources, ground, controls), pumps, found = job.site, job.data.pumps, Recipe()
    if ground:
        found |= {"ground": ground.name, "unconfined": ground.is_ceiling}
    if controls:
        found |= {
            "control": controls.name,
            "control_points": controls.points.x.size,
            "control_outline": controls.outline,
        }
    if pumps and sources and sources.pumping:
        found |= {"pumping": Path(sources.pumping).name, "pumps": np.column_stack([pumps.x, pumps.y]).tolist()}
    return found


def _of_contamination(job: Job) -> Recipe:
    sources, transport, product, found = job.site.sources, job.data.transport, job.selection.product, Recipe()
    if transport and sources and sources.flow:
        found |= {"flow": sources.flow, "flow_direction": round(transport.bearing, 1)}
    if transport and sources and sources.source:
        found |= {"source": Path(sources.source).name, "releases": [[x, y] for x, y, _ in transport.releases]}
    if product:
        table = product.thickness.reset_index()
        rows: Any = table.assign(name=table["well"].map(product.names)).to_dict("records")
        found |= {"free_product": product.name, "product_unit": product.unit, "product_wells": rows}
    if product and product.density:
        found["product_density"] = product.density
    return found


def _digest_of_flow(job: Job) -> dict[str, str]:
    """Give the bearing under the name of its `flow`, so that maps from heads that have turned count as outdated."""
    transport, sources = job.data.transport, job.site.sources
    return {f"flow {sources.flow}": f"{transport.bearing:.3f}"} if transport and sources else {}


def recipe_for(job: Job) -> Recipe:
    selection = job.selection
    return {
        "gwcube_kind": "recipe",
        "gwcube_version": __version__,
        "analyte": selection.analyte,
        "data_digests": selection.data_digests | _digest_of_flow(job),
        "unit": selection.record.unit,
        "periods": job.labels,
        "wells": int(job.informing.any(axis=0).sum()),
        "time": None if selection.time is None else str(selection.time),
        "aggregate": selection.aggregate,
        "where": selection.where,
        "exclude": list(selection.excluded),
        **job.model.summary(),
        **job.method.summary_on(job.data),
        "pools_periods": job.model.kind.pools_periods,
        "threshold": job.limits.threshold,
        "lower_limit": job.limits.lower,
        "threshold_name": job.limits.title,
        "brackets": list(job.limits.brackets),
        "signed": selection.signed,
        **_findings(job),
        **_surfaces(job),
        **_of_levels(job),
        **_of_site(job),
        **_of_contamination(job),
        "model": job.model.to_dict(),
    }
