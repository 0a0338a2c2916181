"""Cross-validation: how well a model predicts what it has not seen."""

from dataclasses import dataclass
from typing import Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from gwcube.analysis.forecast import RivalScores, forecast
from gwcube.analysis.options import ValidationOptions
from gwcube.cube.selection import Selection
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.geostats.data import MEASURED
from gwcube.geostats.fitting.in_space import warn_of_band
from gwcube.geostats.scores import Comparison, Scores, score
from gwcube.kernels.threads import one_blas_thread
from gwcube.modeling.cross_validation import cross_validate, judged
from gwcube.modeling.job import Recipe
from gwcube.modeling.preparation import prepare, select_for
from gwcube.modeling.settings import settled, settled_over_time
from gwcube.notices import collect, tell
from gwcube.options.groups import takes_options
from gwcube.spatial.vectors import with_points


class ValidationSummary(Recipe, Scores, total=False):
    """The scores, with the model's choices.

    Attributes:
        scored_unit: of the errors; none where the method predicts a probability.
        comparison: for a forecast, the scores of rival methods.
    """

    scheme: str
    scored_unit: str
    comparison: list[RivalScores]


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


@takes_options()
def validate(cube: CubeLike, analyte: str, **options: Unpack[ValidationOptions]) -> Validation:
    """Leave values out, predict them, and score the predictions.

    The scheme `well` leaves out all of a well's values, as a map must do without them. `sample` leaves out one
    value. `block` leaves out a tenth of the network at a time. All three keep the model that was fitted to
    everything. `forecast` fits a space-time model without the last period, and predicts it.
    """
    cube, scheme = as_cube(cube), options["scheme"]
    rivals: list[RivalScores] = []
    with collect() as notices, one_blas_thread():
        if scheme == "forecast":
            job, scored, columns, rivals = forecast(cube, analyte, settled_over_time(options, "A forecast"))
        else:
            given = settled(options)
            job = judged(prepare(cube, select_for(cube, analyte, given), given))
            scored, columns = job.selection, cross_validate(job, scheme)
        scores, table = score(columns), _table(scored, columns)
        if not scores["scored"]:
            tell("No value could be predicted without itself: there are too few wells, or the zones are too small.")
        warn_of_band(scored.analyte, scores["coverage_90"], table["well"].nunique())
    unit = scored.record.unit if job.method.own_threshold is None else ""
    summary: ValidationSummary = {**job.recipe(), "scheme": scheme, **scores, "scored_unit": unit, "notices": notices}
    if rivals:
        summary["comparison"] = rivals
    return Validation(summary, table)
