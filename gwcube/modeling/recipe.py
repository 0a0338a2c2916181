"""The record of what a result was made from."""

from typing import Any

from gwcube.geostats.verdict import SPEAKS_FOR
from gwcube.modeling.job import Job
from gwcube.modeling.model import ModelSummary
from gwcube.spatial.rasters import Raster
from gwcube.version import __version__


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
    """

    gwcube_kind: str
    gwcube_version: str
    analyte: str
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
    ground: str
    notices: list[str]


def _surfaces(job: Job) -> Recipe:
    found: Recipe = {"ground": job.ground.raster.name} if job.ground else {}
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


def _datum(job: Job) -> Recipe:
    return {"vertical_datum": datum} if (datum := job.selection.record.datum) else {}


def recipe_for(job: Job) -> Recipe:
    selection = job.selection
    return {
        "gwcube_kind": "recipe",
        "gwcube_version": __version__,
        "analyte": selection.analyte,
        "data_digests": selection.data_digests,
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
        **_datum(job),
        "model": job.model.to_dict(),
    }
