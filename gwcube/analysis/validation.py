"""Cross-validation: how well a model predicts what it has not seen."""

from dataclasses import dataclass
from typing import TypedDict, Unpack, cast

import geopandas as gpd
import numpy as np
import pandas as pd

from gwcube.analysis.by_group import ByGroup, whole_or_by_group
from gwcube.analysis.forecast import RivalScores, forecast
from gwcube.analysis.options import ValidationOptions
from gwcube.analysis.over_time import Contest, changes, skipped_visits
from gwcube.cube.layout import Cube
from gwcube.cube.selection import Selection
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.geostats.data import MEASURED
from gwcube.geostats.fitting.in_space import warn_of_band
from gwcube.geostats.methods.scores import Comparison, Scores, score
from gwcube.kernels.threads import one_blas_thread
from gwcube.modeling.cross_validation import cross_validate, judged
from gwcube.modeling.job import Job
from gwcube.modeling.preparation import prepare, select_for
from gwcube.modeling.recipe import Recipe, recipe_for
from gwcube.modeling.settings import settled, settled_over_time
from gwcube.notices import collect, muted, tell
from gwcube.options.groups import only, takes_options
from gwcube.spatial.vectors import with_points


class _ScoresOverTime(TypedDict, total=False):
    """How the maps do over time. Each is None without enough repeated samples."""

    skipped_visits: Contest | None
    changes: Contest | None


class ValidationSummary(Recipe, Scores, _ScoresOverTime, total=False):
    """The scores, with the model's choices.

    Attributes:
        scored_unit: the unit of the errors, or none where the method predicts a probability.
        comparison: for a forecast, the scores of rival methods.
        groups: with `by`, the summary of each. The scores beside them are those of all values together.
    """

    scheme: str
    scored_unit: str
    comparison: list[RivalScores]
    groups: dict[str, "ValidationSummary"]


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Readable):
    """The outcome of `validate`.

    Attributes:
        table: a row per observation, with its prediction.
    """

    summary: ValidationSummary
    table: gpd.GeoDataFrame


def _table(selection: Selection, columns: Comparison) -> gpd.GeoDataFrame:
    data = selection.data
    period, well = np.nonzero(data.in_periods(selection.periods))
    where_and_when = {
        "well": selection.wells[well],
        "x": data.x[well],
        "y": data.y[well],
        "period": np.array(selection.labels)[period],
        "observed": columns["observed"],
        "censored": data.censored[period, well] != MEASURED,
    }
    return with_points(pd.DataFrame(where_and_when | columns), selection.crs)


def _over_time(job: Job, scheme: str, columns: Comparison) -> _ScoresOverTime:
    """Score skipped visits and changes. To a method of single periods, a skipped well is like a new one."""
    if not job.predicts_values or job.data.present.sum(axis=0).max() < 2:
        return {"skipped_visits": None, "changes": None}
    with muted():
        serves_both = scheme != "block" and not (job.draws_on_other_periods or job.covariates or job.data.others)
        without_wells = cross_validate(job) if scheme == "sample" and not serves_both else columns
        visits = skipped_visits(job, columns if scheme == "sample" or serves_both else None)
    return {"skipped_visits": visits, "changes": changes(job, without_wells)}


def _validation(cube: Cube, analyte: str, options: ValidationOptions) -> Validation:
    scheme, rivals, over_time = options["scheme"], list[RivalScores](), _ScoresOverTime()
    with collect() as notices, one_blas_thread():
        if scheme == "forecast":
            job, scored, columns, rivals = forecast(cube, analyte, settled_over_time(options, "A forecast"))
        else:
            given = settled(options)
            job = judged(prepare(cube, select_for(cube, analyte, given), given))
            scored, columns = job.selection, cross_validate(job, scheme)
            over_time = _over_time(job, scheme, columns)
        scores, table = score(columns), _table(scored, columns)
        if not scores["scored"]:
            tell("No value could be predicted without itself: there are too few wells, or the zones are too small.")
        warn_of_band(scored.analyte, scores["coverage_90"], table["well"].nunique())
    unit = scored.record.unit if job.predicts_values else ""
    summary: ValidationSummary = {
        **recipe_for(job),
        "scheme": scheme,
        **scores,
        "scored_unit": unit,
        "notices": notices,
    }
    if rivals:
        summary["comparison"] = rivals
    return Validation({**summary, **over_time}, table)


def _together(found: ByGroup[Validation]) -> Validation:
    """Score the values of all groups together."""
    table = pd.concat([own.table.assign(group=value) for value, own in found.groups.items()], ignore_index=True)
    scores = score({name: table[name].to_numpy() for name in table if table[name].dtype == float})
    first = next(iter(found.groups.values())).summary
    of_all = only(
        first, ("gwcube_kind", "gwcube_version", "analyte", "unit", "method", "transform", "scheme", "scored_unit")
    )
    of_all |= {"periods": sorted(table["period"].unique()), "wells": table["well"].nunique()}
    return Validation(cast(ValidationSummary, {**of_all, **scores, **found.summary}), table)


@takes_options()
def validate(cube: CubeLike, analyte: str, **options: Unpack[ValidationOptions]) -> Validation:
    """Leave values out, predict them, and score the predictions.

    The scheme `well` leaves out all of a well's values, as a map must do without them. `sample` leaves out one
    value, and keeps its well's other analytes. `block` leaves out a tenth of the network at a time. All three keep
    the model that was fitted to everything, and also score the maps over time: at skipped visits, and in their
    changes. `forecast` fits the model without the last period, and predicts that period.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.

    Returns:
        A `Validation`, with the scores and a row per value. With `by`, it covers all groups, and its summary also
        holds that of each.

    Example:
        >>> import gwcube as gw
        >>> gw.validate(gw.synthetic_cube(), "head").summary["r2"] > 0.9
        True
    """
    found = whole_or_by_group(_validation, as_cube(cube), analyte, options)
    return _together(found) if isinstance(found, ByGroup) else found
