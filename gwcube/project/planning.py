"""A project's one plan for all its analytes."""

from collections.abc import Sequence
from functools import partial
from typing import cast

import xarray as xr

from gwcube.catalog.entries import LEVELS
from gwcube.cube.layout import analyte_record
from gwcube.errors import InputError
from gwcube.network.monitoring.monitored import monitored
from gwcube.network.options import PlanOptions, PlanOwnOptions
from gwcube.network.plan import plan_for
from gwcube.notices import muted, tell
from gwcube.options.groups import declared, defaults, only
from gwcube.project.file import Project, Section
from gwcube.project.state import Written
from gwcube.project.steps import AnalyteSteps, Step
from gwcube.report.results import write_result


def _own_options(project: Project) -> Section:
    """What [plan] does not say is taken from the tables of the steps that it joins."""
    tables, known = project.tables, declared(PlanOwnOptions)
    costs = only(tables["sampling"], known.keys() - {"time"})
    wells = only(tables["network"], known.keys() - {"tolerance"})
    return costs | wells | tables["frequency"] | tables["plan"] | only(tables["grid"], ["boundary"])


def _plan(project: Project, cube: xr.DataTree, settings: Section) -> Written:
    options, analytes = defaults(declared(PlanOptions)) | settings["options"], []
    for name, watched in settings["analytes"].items():
        try:
            with muted():
                (one,) = monitored(cube, name, watched | only(options, ["time"]))
                one.rates  # noqa: B018 (an analyte without a history is refused here)
            analytes.append(one)
        except InputError as error:
            tell(f"The plan does not cover {name}. {error}")
    if not analytes:
        return {}, []
    plan = plan_for(cube, analytes, cast(PlanOptions, options))
    return only(plan.summary, plan.summary.keys() - {"notices"}), write_result(plan, project.output / "analysis")


def plan_step(project: Project, cube: xr.DataTree, analytes: Sequence[AnalyteSteps]) -> Step | None:
    """If any analyte asks for it, or for its network. It covers all but water levels, with those that ask first."""
    asking = [one for one in analytes if {"network", "plan"} & set(one.wanted)]
    if not asking:
        return None
    every = [*asking, *(one for one in analytes if one not in asking)]
    chemistry = [one for one in every if analyte_record(cube, one.name).substance not in LEVELS]
    watched = {one.name: one.watched for one in chemistry or asking}
    settings = {"analytes": watched, "order": list(watched), "options": _own_options(project)}
    return Step("plan", partial(_plan, project, cube), settings)
