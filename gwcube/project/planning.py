"""A project's one plan for all its analytes."""

from collections.abc import Sequence
from functools import partial
from typing import cast

import xarray as xr

from gwcube.catalog.entries import LEVELS
from gwcube.cube.layout import analyte_record
from gwcube.errors import InputError, OptionError, listing
from gwcube.network.design.groups import study_groups
from gwcube.network.monitoring.monitored import Monitored, monitored
from gwcube.network.options import PlanOptions, PlanOwnOptions
from gwcube.network.plan import as_one_plan, plan_for
from gwcube.notices import muted, tell
from gwcube.options.groups import declared, defaults, only
from gwcube.project.file import Project, Section
from gwcube.project.state import Written
from gwcube.project.steps import AnalyteSteps, Step
from gwcube.report.results import write_into


def _own_options(project: Project) -> Section:
    """Gather the plan's options. What [plan] does not say comes from the tables of the steps that it joins."""
    tables, known = project.tables, declared(PlanOwnOptions)
    costs = only(tables["sampling"], known.keys() - {"time"})
    wells = only(tables["network"], known.keys() - {"tolerance"})
    return costs | wells | tables["frequency"] | tables["plan"] | only(tables["grid"], ["boundary"])


def _with_history(analytes: Sequence[Monitored]) -> list[Monitored]:
    """Keep the analytes whose records are long enough for a plan."""
    covered = []
    for one in analytes:
        try:
            one.rates  # noqa: B018 (an analyte without a history is refused here)
            covered.append(one)
        except InputError as error:
            tell(f"The plan does not cover {one.name}. {error}")
    return covered


def _grouping(analytes: Sequence[Monitored]) -> str | None:
    """Give the attribute `by`. A well gets one action, so the groups of any analyte hold for all."""
    attributes = {one.options["by"].casefold(): one.options["by"] for one in analytes if "by" in one.options}
    if len(attributes) > 1:
        names = listing(attributes.values())
        raise OptionError(f"One plan covers all analytes, so they need the same `by`, and have {names}.", "by")
    by = next(iter(attributes.values()), None)
    if by and (others := [one.name for one in analytes if "by" not in one.options]):
        tell(f"The plan is made for each {by}, for {listing(others)} too.")
    return by


def _plan(project: Project, cube: xr.DataTree, settings: Section) -> Written:
    options, analytes = cast(PlanOptions, defaults(declared(PlanOptions)) | settings["options"]), []
    for name, watched in settings["analytes"].items():
        try:
            with muted():
                followed = monitored(cube, name, watched | only(options, ["time"]))
            analytes += _with_history(followed)
        except InputError as error:
            tell(f"The plan does not cover {name}. {error}")
    if not analytes:
        return {}, []
    if by := _grouping(analytes):
        options["by"] = by
        plans = study_groups(
            cube,
            analytes,
            options,
            lambda own, given: plan_for(cube, _with_history(own) or own, given),
            with_unknown=True,
        )
        plan = as_one_plan(plans)
    else:
        plan = plan_for(cube, analytes, options)
    written = write_into(project.output / "analysis", plan, catalog=True, options={})
    return only(plan.summary, plan.summary.keys() - {"notices"}), written


def plan_step(project: Project, cube: xr.DataTree, analytes: Sequence[AnalyteSteps]) -> Step | None:
    """Make the step if an analyte asks for a plan or a network. It covers all but water levels, the askers first."""
    asking = [one for one in analytes if {"network", "plan"} & set(one.wanted)]
    if not asking:
        return None
    every = [*asking, *(one for one in analytes if one not in asking)]
    chemistry = [one for one in every if analyte_record(cube, one.name).substance not in LEVELS]
    watched = {one.name: one.watched | one.auxiliary | one.grouped_by for one in chemistry or asking}
    settings = {"analytes": watched, "order": list(watched), "options": _own_options(project)}
    return Step("plan", partial(_plan, project, cube), settings)
